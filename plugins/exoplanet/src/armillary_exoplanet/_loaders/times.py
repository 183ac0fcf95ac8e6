"""Times, including those from which someone has subtracted an offset."""

import re
import unicodedata
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import armillary as am

EPOCH = am.Column("epoch", ("mjd", "jd", "bjd", "date", "time", "year", "obs_date"), kind="time")
ANY_EPOCH = replace(EPOCH, aliases=(*EPOCH.aliases, "hjd", "t", "rjd", "jdb", "bkjd", "btjd"))
ADD_THE_OFFSET = (
    "Add the offset back, or say what it is in the column's name, such as 'BJD - 2454833'."
)
NAMED_OFFSETS = {"bkjd": 2_454_833.0, "btjd": 2_457_000.0}
STATED_OFFSET = re.compile(r"[bh]?jd\w*\W*?-\s*(2\d{6}(?:\.\d*)?)")
YEAR_1900 = 15_020


def as_mjd(date: Any) -> float:
    """One date, given as MJD, JD, a decimal year, ISO text or an astropy Time."""
    if hasattr(date, "mjd"):
        return float(date.mjd)
    try:
        return float(am.Source({"epoch": [date]}).read(EPOCH)["epoch"][0])
    except am.DataError:
        raise am.ArmillaryError(
            f"{date!r} is not a date. Give MJD, JD, a decimal year or YYYY-MM-DD."
        ) from None


def has_unknown_origin(data: Any) -> bool:
    return isinstance(data, am.Data) and data.meta.get("time_origin") == "unknown"


def read_with_times(source: am.Source, *columns: am.Column, time: am.Column = ANY_EPOCH) -> am.Data:
    """As ``source.read`` with ``epoch`` first, for data that are of use with any origin of time."""
    name = time_column(source, time)
    offset = _offset(source, name) if name else None
    if name is None or (offset is None and not _looks_reduced(source, name, time)):
        return source.read(time, *columns)
    data = source.read(am.Column("epoch", (name,)), *columns)
    if offset is None:
        note = (
            "The times seem to have an offset subtracted, and were kept as they are. That does "
            "for velocities alone."
        )
        epoch, meta = data["epoch"], {"time_origin": "unknown"}
    else:
        if (data["epoch"] > 1e6).any():
            raise source.error(f"the column {name!r} holds whole JDs. Correct its name.")
        note = f"Times given as JD - {offset:.10g} were converted to MJD."
        epoch, meta = data["epoch"] + (offset - 2_400_000.5), {}
    table = {key: data[key] for key in data.columns} | {"epoch": epoch}
    units = {**data.units, "epoch": "d" if meta else "MJD"}
    notes = [*data.notes, note]
    return am.Data(
        table, units=units, meta=meta, source=data.source, notes=notes, origins=data.origins
    )


def time_column(source: am.Source, time: am.Column = ANY_EPOCH) -> str | None:
    return next((name for name in source.data.columns if _offset(source, name)), source.find(time))


def _offset(source: am.Source, name: str) -> float | None:
    label = unicodedata.normalize("NFKC", f"{name} {source.data.units.get(name, '')}").casefold()
    stated = STATED_OFFSET.search(label.replace("−", "-").replace("–", "-").replace(",", ""))
    return float(stated[1]) if stated else NAMED_OFFSETS.get(name.casefold())


def _looks_reduced(source: am.Source, name: str, time: am.Column) -> bool:
    unit = source.unit(time)
    numbers = pd.to_numeric(pd.Series(source.data[name]), errors="coerce").dropna()
    if numbers.empty or numbers.max() > 1e6 or unit in ("MJD", "yr"):
        return False
    if unit == "JD" or name.casefold() in ("rjd", "jdb"):
        return True
    # Days from Kepler's or TESS's origin pass through the range of years.
    return bool(numbers.max() < YEAR_1900 and not np.all(numbers.between(1880, 2040)))
