"""Choose among columns of times, and find those that complete a date."""

import re
from typing import NamedTuple

import numpy as np

from armillary import DataError

from ._cells import blanks, numbers
from ._dates import JULIAN_YEAR, MJD_ZERO, from_clocks, from_dates, from_years
from ._matching import Match
from ._names import key
from ._origins import NAMED, Origin, from_heading, stated_origin
from ._table import Table

YEAR_1950 = 33_282
_CLOCK = re.compile(r".*(time|clock|hour).*|(obs|mid|start)?(ut[c1]?|gmt|hh?mm?s*)(obs|mid|start)?")
_OTHER_CLOCK = re.compile(
    r".*(exp|int|dur|sid|lst|angle|total|dead|live|end|stop|ascension|[jb]2000|1950).*"
    r"|(tel|obj)?(ra|dec?|ha|alpha|delta|α|δ).*|st|length"
)
# Barycentric times are the ones that an orbit keeps.
_FRAMES = {"bjd": 0, "bmjd": 0, "btjd": 0, "bkjd": 0, "rjd": 1, "hjd": 1, "hmjd": 1}


class Candidate(NamedTuple):
    """``days`` are a sample of the column, and ``step`` is their resolution in days."""

    match: Match
    origin: Origin
    days: np.ndarray
    step: float
    known: bool


def by_exactness(table: Table, found: list[Match], role: str) -> list[Match]:
    """The best column of times first. Of two that are as good, the earlier one."""
    if not found or found[0].told:
        return found
    candidates = [_candidate(table, each) for each in found]
    candidates += _under_other_names(table, candidates)
    if len(candidates) < 2:
        return found
    dated = [each for each in candidates if each.known and np.isfinite(each.step)]

    def rank(each: Candidate) -> tuple:
        # A column called T or time may be a temperature or an exposure.
        in_step = [np.ptp((each.days - x.days)[np.isfinite(each.days + x.days)]) < 2 + x.step
                   for x in dated if np.isfinite(each.days + x.days).sum() > 1]  # fmt: skip
        unrelated = not (each.known or each.origin.kind or any(in_step)) and bool(dated)
        is_ours = each.match.name == role and each.origin.kind in ("", "MJD") and each.known
        return (
            np.isinf(each.step) or is_counter(table, each.match.name),
            unrelated,
            max(each.step, 0.5),
            not each.known,
            np.isnan(each.days).any(),
            not (is_ours and np.nanmax(numbers(table.sample(role), table.mark), initial=0) > 2200),
            _FRAMES.get(each.origin.system.rstrip("-"), 2),
            max(each.step, 0.001),
        )

    return [each.match for each in sorted(candidates, key=rank)]


def _under_other_names(table: Table, named: list[Candidate]) -> list[Candidate]:
    """Beside whole days or a counter, any column of JDs or MJDs that keeps to them says more."""
    if any(each.step < 0.5 for each in named):
        return []
    dated = [each.days for each in named if each.known and np.isfinite(each.step)]
    counted = any(is_counter(table, each.match.name) for each in named)
    found = []
    for name in table.data.columns:
        cells = table.sample(name)
        if cells.dtype == float and name not in {each.match.name for each in named}:
            are_jds = bool(np.all(np.abs(cells - 2.45e6) < 5e4))
            days = cells - MJD_ZERO * are_jds
            if any(np.all(np.abs(days - each) < 2) for each in dated) or (counted and are_jds):
                found.append(Candidate(Match(name), Origin(), days, _step(cells), True))
    return [each for each in found if each.step < 0.5]


def _candidate(table: Table, match: Match) -> Candidate:
    cells = table.sample(match.name)
    days = numbers(cells, table.mark)
    given = days[np.isfinite(days)]
    try:
        origin = stated_origin(table, match.name, match.suffix, given)
    except DataError:  # if this column is the best, reading it will say so
        origin = from_heading(match.name, [])
    if 2 * given.size <= (~blanks(cells)).sum():
        days = from_dates(cells, origin.order)
        step = _step(days) if np.isfinite(days).any() else np.inf
        return Candidate(
            match, origin, days, 1e-3 if clock_for(table, match.name, step) else step, True
        )
    step, largest = _step(given), given.max()
    if origin.offset is not None:
        return Candidate(match, origin, days + origin.offset - MJD_ZERO, step, True)
    if origin.kind in ("", "yr", "byear") and given.min() > 1600 and largest < 2200:
        step = 1.0 if date_parts(table, match.name) else step * JULIAN_YEAR
        return Candidate(match, origin, from_years(days), step, True)
    if largest > 1e6:
        return Candidate(match, origin, days - MJD_ZERO, step if largest < 2.6e6 else np.inf, True)
    known = origin.kind == "MJD" or (not origin.kind and largest >= YEAR_1950)
    timed = known and clock_for(table, match.name, step)
    return Candidate(match, origin, days, 1e-3 if timed else step, known)


def _step(values: np.ndarray) -> float:
    """The last decimal place that the numbers use."""
    given = values[np.isfinite(values)]
    steps = (10.0**-k for k in range(7))
    return next((x for x in steps if np.allclose(given / x, np.round(given / x), 0, 1e-3)), 1e-7)


def is_counter(table: Table, name: str) -> bool:
    """Whether a column called epoch numbers the observations, or the transits."""
    values = numbers(table.sample(name), table.mark)
    return key(name) == "epoch" and not np.any(values % 1) and np.abs(values).max() < 1600


def clock_for(table: Table, date: str, step: float = 1) -> str | None:
    """The column with the time of day, for dates that have none."""
    names = table.data.columns
    for before, name in zip(("", *names), names, strict=False) if step == 1 else ():
        named = _CLOCK.fullmatch(key(name))
        if name == date or not (before == date or named) or _OTHER_CLOCK.fullmatch(key(name)):
            continue
        cells = table.sample(name)
        if cells.dtype == object and np.isfinite(from_clocks(cells)).any():
            return name
        hours = numbers(cells, table.mark)
        longest = 2400 if "hhmm" in key(name + table.data.units.get(name, "")) else 24
        if named and np.isfinite(hours).all() and hours.min() >= 0 and hours.max() <= longest:
            return name
    return None


def date_parts(table: Table, year: str) -> tuple[str, str] | None:
    """The columns of months and days that go with one of years."""
    names = {key(name): name for name in table.data.columns}
    month = next((names[k] for k in ("month", "mon", "mo", "mm") if k in names), None)
    day = next((names[k] for k in ("day", "dd") if k in names), None)
    return (month, day) if month and day and key(year) in ("year", "yr") else None


def likely_offset(table: Table, found: list[Match], values: np.ndarray) -> float | None:
    """The round offset that brings the best column to the dates of another, if there is one."""
    own = values[:: len(values) // 200 + 1]
    for other in (_candidate(table, each) for each in found[1:]):
        gaps = (other.days + MJD_ZERO - own)[np.isfinite(other.days + own)]
        for offset in (round(np.median(gaps), -3), *NAMED.values()) if gaps.size else ():
            if other.known and np.abs(gaps - offset).max() < 2:
                return float(offset)
    return None


def disagreement(table: Table, found: list[Match], mjd: np.ndarray) -> tuple[str, float] | None:
    """A column of calendar dates that is days away from the times that were read, and how far."""
    own = mjd[:: len(mjd) // 200 + 1]
    for each in found[1:]:
        if (cells := table.sample(each.name)).dtype == object:
            gaps = np.abs(from_dates(cells) - own)
            if np.isfinite(gaps).any() and np.nanmedian(gaps) > 2:
                return each.name, float(np.nanmedian(gaps))
    return None
