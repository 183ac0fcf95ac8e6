"""Times that a user types, and whether the times of several tables go together."""

import itertools
import re
import warnings
from collections.abc import Sequence
from typing import Any

import armillary as am
from armillary_tables import TIME, time_origin

ADD_THE_OFFSET = (
    "Say what was subtracted with --time-offset DAYS (in Python, armillary.load(path, "
    "time_offset=DAYS)), or in the column's name, such as 'BJD - 2454833'."
)
YEAR_1950, YEAR_2040 = 33_282, 66_154
# Offsets in use differ by thousands of days, so times this close may well share one.
SAME_OFFSET = 500
# Below this, days from JD 2440000, from 2450000, and from Kepler's and TESS's origins all overlap.
MANY_OFFSETS = 12_000


def as_mjd(date: Any) -> float:
    """One date, given as MJD, JD, a decimal year, ISO text or an astropy Time."""
    if hasattr(date, "mjd"):
        return float(date.mjd)
    try:
        return float(am.Source({"time": [date]}).read(TIME)["epoch"][0])
    except am.DataError:
        raise am.ArmillaryError(
            f"{date!r} is not a date. Give MJD, JD, a decimal year or YYYY-MM-DD."
        ) from None


def has_unknown_origin(data: Any) -> bool:
    return isinstance(data, am.Data) and time_origin(data) != "known"


def span(data: Any) -> tuple[float, float] | None:
    timed = isinstance(data, am.Data) and "epoch" in data
    return (float(data["epoch"].min()), float(data["epoch"].max())) if timed else None


def gap(first: Sequence[float], second: Sequence[float]) -> float:
    """The days between two spans of time, or 0 if they overlap."""
    return max(first[0] - second[1], second[0] - first[1], 0)


def check_origins(tables: Sequence[Any]) -> None:
    """Refuse data that are to be fitted together, if their times may count from different days."""
    for data, other in itertools.permutations(tables, 2):
        if not (own := span(data)):
            continue
        theirs, name = span(other), getattr(other, "source", "") or "the other data"
        origins = {time_origin(x) if isinstance(x, am.Data) else "known" for x in (data, other)}
        if not has_unknown_origin(data):
            if theirs and not has_unknown_origin(other):
                _check_mjds(data, own, theirs, name)
            continue
        near = theirs is not None and gap(own, theirs) < SAME_OFFSET
        alike = near and data.kind == other.kind and has_unknown_origin(other)
        alike = alike and (own[1] > MANY_OFFSETS or _time_columns(data) == _time_columns(other))
        # Positions in a simulation may start at day 0, as its images do.
        early = data.kind == "astrometry" and not has_unknown_origin(other) and near
        if not (origins == {"own"} or alike or early):
            spans = f", from {own[0]:.10g} to {own[1]:.10g},"
            raise am.ArmillaryError(
                f"{data.source}: the times{spans} have an unknown offset, so they cannot be fitted "
                f"together with {name}. {ADD_THE_OFFSET}"
            )
    unknown = [x.source for x in tables if span(x) and time_origin(x) == "unknown"]
    if len(unknown) > 1:
        _warn(
            f"The times of {' and '.join(unknown)} have unknown offsets, which were taken to be "
            "the same, since the times are alike. Give --time-offset DAYS, or FILE=DAYS for each."
        )


def _time_columns(data: am.Data) -> set[str]:
    """What the times were called. Files that agree in this are likely from one pipeline."""
    return set(re.findall(r"read epoch(?: from '(.*?)')?", " ".join(data.notes).lower()))


def _check_mjds(data: am.Data, own: Sequence[float], theirs: Sequence[float], name: str) -> None:
    """Times that are said to be MJD may still have been given the wrong offset."""
    apart = f"{data.source}: the times are {gap(own, theirs) / 365.25:.0f} years"
    if own[1] < YEAR_1950 and theirs[0] - own[1] > 15_000:
        _warn(f"{apart} before those of {name}. If an offset was subtracted, give --time-offset.")
    offset = any("by --time-offset" in note for note in data.notes)
    if offset and own[0] > max(theirs[1] + 5000, YEAR_2040):
        raise am.ArmillaryError(
            f"{apart} after those of {name}, and after 2040. If the files have different offsets, "
            "give --time-offset FILE=DAYS for each."
        )


def check_typed(name: str, times: Sequence[float], data: am.Data, leeway: float = 0) -> None:
    """Hold a time that the user gave, or the ends of its prior, against the span of some data.

    ``leeway`` is how many days beyond that span it may reasonably be, such as a period.
    """
    own = span(data)
    if not own or time_origin(data) == "own":
        return
    shown = f"{name} is near {(times[0] + times[1]) / 2:.10g}"
    there = f"the times of {data.source or 'the data'}, from {own[0]:.10g} to {own[1]:.10g},"
    if has_unknown_origin(data):
        # Only a time that could be no MJD, and is among the data's, must share their offset.
        if times[1] > YEAR_1950 or gap(own, times) > SAME_OFFSET:
            raise am.ArmillaryError(
                f"{shown}, and typed times are MJD, but {there} have an unknown offset. "
                f"{ADD_THE_OFFSET} If {name} has that same offset, give --time-offset unknown."
            )
        if own[1] < MANY_OFFSETS:
            _warn(
                f"{shown}, and was taken to share the unknown offset of {there[:-1]}. If it does, "
                "give --time-offset unknown; if not, give --time-offset DAYS, and an MJD."
            )
    elif gap(own, times) > max(15_000, leeway):
        _warn(
            f"{shown}, but {there} are MJD. Give every time as MJD, which is JD - 2400000.5: add "
            "56999.5 to a BTJD, 54832.5 to a BKJD, and 49999.5 to JD - 2450000."
        )


def _warn(message: str) -> None:
    warnings.warn(message, am.ArmillaryWarning, stacklevel=5)
