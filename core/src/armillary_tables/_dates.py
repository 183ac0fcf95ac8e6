"""Calendar dates and times of day."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd

from ._cells import distinct
from ._units import plain

MJD_ZERO = 2_400_000.5
JULIAN_2000, JULIAN_YEAR = 51544.5, 365.25
# Lieske (1979), A&A 73, 282.
BESSELIAN_1900, BESSELIAN_YEAR = 15019.81352, 365.242198781
MONTH = r"(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\.?"
CLOCK = r"(\d{1,2})[:h] ?(\d\d)(?:[:m] ?(\d\d(?:[.,]\d*)?)s?|([.,]\d+)|m)?"
DATE = (
    rf"\d{{4}}[-/.]\d\d?[-/.]\d\d?(?:\.\d+)?|\d{{4}}[-/ ]+{MONTH}[-/ ]+\d\d?(?:\.\d+)?"
    rf"|\d\d?[-/ ]+{MONTH}[-/ ]+\d{{4}}|{MONTH} +\d\d?,? +\d{{4}}"
)
# Orders that a file, or --unit, must state, since the digits do not.
ORDERS = {"ddmmyyyy": "%d %m %Y", "mmddyyyy": "%m %d %Y", "yyyymmdd": "%Y %m %d"}
_LAYOUTS = ("%Y %m %d", "%Y %b %d", "%Y %B %d", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y")
_ZERO = datetime(1858, 11, 17, tzinfo=UTC)
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d{1,6})?)?)?Z?")


def from_years(years: np.ndarray, besselian: bool = False) -> np.ndarray:
    if besselian:
        return BESSELIAN_1900 + BESSELIAN_YEAR * (years - 1900)
    return JULIAN_2000 + JULIAN_YEAR * (years - 2000)


def from_dates(cells: np.ndarray, order: str = "") -> np.ndarray:
    """The MJD of each date; NaN for a cell that is none, or could be two."""
    values, codes = distinct(cells)
    texts = [str(each).strip() for each in values[:-1]]
    if len(texts) > 100 and not order and all(map(_ISO.fullmatch, texts)):
        with suppress(ValueError):
            stamps = np.array([text.removesuffix("Z") for text in texts], "datetime64[us]")
            days = (stamps - np.datetime64("1858-11-17", "us")).astype(np.int64) / 86_400e6
            return np.append(days, np.nan)[codes]
    return np.array([*(_from_date(text, order) for text in texts), None], float)[codes]


def _from_date(text: str, order: str) -> float | None:
    if len(text) > 60:
        return None
    text = re.sub(r"\s*\(?(UTC?|TT|TDB)\)?$|^UTC? ", "", plain(text))
    if epoch := re.fullmatch(r"([JB]) ?(\d{4}(\.\d*)?)", text):
        return float(from_years(np.array(float(epoch[2])), epoch[1] == "B"))
    day_and_more = re.fullmatch(rf"(.*?[-/. ]\d+)(?:(?:T|[ _,]+)({CLOCK}(?: ?[AaPp][Mm])?))", text)
    if fraction := re.fullmatch(r"(\d{4}\W+\w+\W+\d\d?|\d{8})(\.\d+)", text):
        text, part = fraction[1], float(fraction[2])
    elif not order and (exact := _from_iso(text)) is not None:
        return exact
    elif day_and_more:
        text, part = day_and_more[1], from_clock(day_and_more[2])
    else:
        part = 0.0
    if order == "yyyymmdd":
        text = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1 \2 \3", text)
    words = re.sub(r"[\s,./-]+", " ", text).replace("Sept ", "Sep ")
    for layout in (ORDERS[order],) if order else _LAYOUTS:
        with suppress(ValueError):
            return (datetime.strptime(words, layout).replace(tzinfo=UTC) - _ZERO).days + part
    return None


def _from_iso(text: str) -> float | None:
    with suppress(ValueError, OverflowError):
        date = datetime.fromisoformat(text)
        return (date.replace(tzinfo=date.tzinfo or UTC) - _ZERO) / timedelta(days=1)
    return None


def from_clock(text: str) -> float:
    """``06:00:00`` as a fraction of a day, or NaN."""
    found = re.fullmatch(rf"{CLOCK} ?(?:([AaPp])[Mm]|Z|UTC?)?", text.strip())
    if not found:
        return np.nan
    hour, minute, second, part = (float((x or "0").replace(",", ".")) for x in found.groups()[:4])
    if found[5]:
        hour = hour % 12 + 12 * (found[5] in "Pp") if hour <= 12 else np.nan
    valid = hour <= 24 and minute < 60 and second < 61
    return (3600 * hour + 60 * (minute + part) + second) / 86_400 if valid else np.nan


def from_clocks(cells: np.ndarray) -> np.ndarray:
    values, codes = distinct(cells)
    return np.array([from_clock(str(each)) for each in values])[codes]


def from_parts(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> np.ndarray:
    """The MJD of dates in three columns. The month may be a name, and the day have a fraction."""
    whole = np.floor(day)
    parts = zip(year, month, whole, strict=True)
    texts = [f"{y:.0f} {str(m).removesuffix('.0')} {d:.0f}" for y, m, d in parts]
    return from_dates(pd.array(texts, object).to_numpy()) + (day - whole)
