"""What a file says of a column of times: its system, and what was subtracted."""

import re
from typing import NamedTuple

import numpy as np

from armillary import DataError

from ._comments import Mention, origin_mentions
from ._dates import MJD_ZERO, ORDERS
from ._names import key, time_name
from ._table import Table
from ._units import split_unit

NAMED = {"rjd": 2_400_000.0, "bkjd": 2_454_833.0, "btjd": 2_457_000.0}
KINDS = {"mjd": "MJD", "bmjd": "MJD", "hmjd": "MJD", "year": "yr", "byear": "byear"}
PER_DAY = {"s": 86_400, "sec": 86_400, "min": 1440, "h": 24, "hr": 24, "hour": 24, "hours": 24}
YEAR_1980, YEAR_2100 = 44_239, 88_069
_CALENDAR = re.compile(r"isot?|iso8601|(y+m+d+|d+m{3}y+)?t?(h+m+s*)?|a|datime|calendar")
# In brackets after a time, these say which moment it is, and leave its unit alone.
_REMARK = re.compile(
    r"(at|of|mid(dle|point)?|mean|exp(osure)?|obs(ervation)?|start|flux|photon|weighted"
    r"|(bary|helio|geo)centric|tdb|utc?){1,5}"
)


class Origin(NamedTuple):
    """``kind`` is MJD, JD, yr, byear or "". ``offset`` is the JD at which the column is 0."""

    kind: str = ""
    offset: float | None = None
    why: str = ""
    system: str = ""
    order: str = ""
    per_day: float = 1


def from_heading(name: str, units: list[str], why: str = "its name") -> Origin:
    """By a column's name and its units, which may be such as ``BJD - 2450000`` or ``+2400000``."""
    units = ["byear" if key(unit) == "by" else unit for unit in units]
    parts = [each for each in map(time_name, [split_unit(name)[0], *units]) if each]
    systems = [each.system for each in parts if each.system]
    numbers = {each.number for each in parts if each.number}
    order, per_day = "", 1
    for unit in units:
        order = key(unit) if key(unit) in ORDERS else order
        per_day = PER_DAY.get(unit.lower(), per_day)
        is_form = time_name(unit) or _CALENDAR.fullmatch(key(unit))
        if not (is_form or order or per_day > 1 or _REMARK.fullmatch(key(unit))):
            raise DataError(
                f"column {name!r} is in {unit!r}. Give MJD, JD, years or dates. If it holds one of "
                f"those, say so: --unit {name}=MJD"
                " (or choose another column: --column epoch=NAME)."
            )
    # A unit says more than a name, and BTJD more than BJD.
    system = next((each for each in systems if each in NAMED), systems[-1] if systems else "")
    kind = KINDS.get(system, "JD" if system else "")
    offset = NAMED.get(system)
    if len(numbers) > 1 or (numbers and kind in ("yr", "byear")):
        raise DataError(f"the offset of column {name!r} is unclear. Give it with --time-offset.")
    if number := next(iter(numbers), None):
        is_jd = 2.3e6 < number < 2.6e6
        kind, offset = "JD", number if is_jd else number + MJD_ZERO if kind == "MJD" else None
        system = f"{system or 'jd'}-"
    return Origin(kind, offset, why if kind else "", system, order, per_day)


def stated_origin(table: Table, name: str, suffix: str, values: np.ndarray) -> Origin:
    """By the heading, the description and the comments. ``values`` are some of its numbers."""
    field = table.fields[name]
    units = [each for each in (suffix, split_unit(field.label)[1], field.unit) if each]
    heading = from_heading(name, units)
    if not values.size or values.max() > 1e6 * heading.per_day or heading.kind == "byear":
        return heading
    others = {key(each) for each in table.data.columns if each != name}
    described = [f"{name}: {field.description}".replace(";", ",")] * bool(field.description)
    mentions = list(origin_mentions([*described, *table.comments], name, others))
    besselian = [each for each in mentions if each.value == "byear"]
    if besselian and heading.kind in ("", "yr") and values.min() > 1600 and values.max() < 2200:
        return heading._replace(kind="byear", why=_quoted(besselian[0]))
    if heading.kind == "yr":
        return heading
    mentions = [each for each in mentions if each not in besselian]
    # A number says more than a system does, and what is said of this column more than the rest.
    said = [each for each in mentions if each.value[0].isdigit() or each.value in NAMED]
    said = [each for each in said if each.about == "column"] or said
    if not said:
        kinds = {KINDS.get(each.value, "JD"): each for each in mentions}
        if heading.kind or len(kinds) != 1:
            return heading
        return heading._replace(kind=next(iter(kinds)), why=_quoted(mentions[0]))
    return _reconciled(name, heading, said, values / heading.per_day)


def _reconciled(name: str, heading: Origin, said: list[Mention], values: np.ndarray) -> Origin:
    numbered = [each for each in said if each.value not in NAMED] or said
    offsets = {NAMED.get(each.value) or float(each.value): each for each in numbered}
    own = MJD_ZERO if heading.kind == "MJD" else heading.offset
    # People give these two names to any shortened JD, and then say which.
    loose = heading.system in ("mjd", "bmjd", "hmjd", "rjd") and said[0].about == "column"
    possible = {k: x for k, x in offsets.items() if values.max() + k - MJD_ZERO < YEAR_2100}
    if own is not None and not loose:
        if set(possible) <= {own}:
            return heading
        possible = {own: Mention("", "", "")} | possible
    if not possible and not heading.kind and values.min() > YEAR_1980:
        return heading  # the comment tells where these MJDs came from
    if len(possible) != 1:
        claims = [f"JD - {k:.12g} by {_quoted(x)}" for k, x in (possible or offsets).items()]
        problem = "" if possible else ", which puts them after the year 2100"
        raise DataError(
            f"the times in column {name!r} are {', but '.join(claims)}{problem}. "
            "Say what was subtracted from them with --time-offset DAYS."
        )
    ((offset, mention),) = possible.items()
    if values.min() > 1880 and values.max() < 2040 and values.max() + offset - MJD_ZERO < YEAR_1980:
        raise DataError(
            f"the times in column {name!r} look like years, but are JD - {offset:.12g} by "
            f"{_quoted(mention)}. Give --unit {name}=yr, or --time-offset {offset:.12g}."
        )
    if offset == MJD_ZERO and heading.per_day == 1:
        return heading._replace(kind="MJD", offset=None, why=heading.why or _quoted(mention))
    return heading._replace(kind="JD", offset=offset, why=_quoted(mention))


def _quoted(mention: Mention) -> str:
    return f"the text {mention.comment[:70]!r}" if mention.comment else "its name"
