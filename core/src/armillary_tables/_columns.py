"""What a loader expects of a column, and the checks and conversions that follow from it."""

import math
import unicodedata
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

import numpy as np

from armillary import ArmillaryWarning

from ._cells import BLANKS, blanks, distinct, number, numbers
from ._names import SYSTEMS

# Raises for the first row where the mask is true, with what is wrong and the cure.
Refuse = Callable[[np.ndarray, str], None]


@dataclass(frozen=True)
class Column:
    """A column that a loader asks of ``Source.read``.

    It may be headed by ``name`` or any of ``aliases``, in any case and punctuation, or failing
    those by one of ``fallbacks``. An ``error_of`` another column has that one's name in any usual
    form (``e_RV``, ``RV error``, a bare ``err`` after it); an upper and a lower one are averaged.

    Values are converted to ``unit`` from the unit that the file states, or else from ``assume``
    (by default ``unit`` itself). ``kind="time"`` gives MJD, from the most exact of the columns
    that fit; with ``any_origin``, times with an unknown offset are kept as they are.
    A column that is not ``required`` may be absent or have blanks, which become ``default``.
    ``within`` is an open interval, in ``unit``.
    """

    name: str
    aliases: tuple[str, ...] = ()
    _: KW_ONLY
    kind: Literal["number", "integer", "time", "text"] = "number"
    unit: str = ""
    assume: str = ""
    required: bool = True
    default: Any = None
    positive: bool = False
    within: tuple[float, float] = (-math.inf, math.inf)
    fallbacks: tuple[str, ...] = ()
    error_of: "Column | None" = None
    any_origin: bool = False


TIME = Column(
    "epoch",
    tuple(dict.fromkeys(["mjd", "jd", "bjd", "date", "time", "year", "obs_date", "t", *SYSTEMS])),
    kind="time",
    fallbacks=("datetime", "timestamp", "ut", "utc", "night"),
)
"""A time of observation, under any of its usual names."""


def convert(column: Column, cells: np.ndarray, factor: float, mark: str, refuse: Refuse) -> Any:
    """A column of numbers, checked and scaled. Blanks are NaN, or None among integers."""
    is_integer = column.kind == "integer"
    ready = cells.dtype == float or (is_integer and cells.dtype.kind == "i" and factor == 1)
    values = cells if ready else numbers(cells, mark)
    values = values if factor == 1 else values * factor
    low, high = column.within
    least = max(low, 0) if column.positive else low
    if is_integer == (values.dtype.kind == "i") and least < values.min() and values.max() < high:
        return values
    blank = blanks(cells)
    if (unread := np.isnan(values) & ~blank).any():
        either_way = unread & ~np.isnan(numbers(cells, ""))
        refuse(
            either_way,
            "could have a decimal mark or a thousands separator. Write it without "
            "separators, and with the same decimal mark as the rest of the file",
        )
        refuse(unread, "is not a number. Correct it, or start the line with # to leave it out")
    refuse(np.isinf(values), "is not finite. Correct it or remove the row")
    if column.positive:
        refuse(values <= 0, "must be greater than zero. Correct it or remove the row")
    refuse(values <= low, f"must be greater than {low:g}. Correct it or remove the row")
    refuse(values >= high, f"must be less than {high:g}. Correct it or remove the row")
    if not is_integer:
        return values
    if cells.dtype.kind == "i":
        return cells.copy()
    refuse(~blank & (values != np.round(values)), "must be a whole number. Correct it")
    exact = [
        None if gap else number(str(cell).strip(), mark)
        for cell, gap in zip(cells, blank, strict=True)
    ]
    rounded = np.array([isinstance(each, float) and abs(each) > 2**53 for each in exact])
    refuse(rounded, "has lost digits by being stored as a float. Store it as an integer or text")
    return np.array([None if each is None else int(each) for each in exact], object)


def to_labels(name: str, cells: np.ndarray) -> tuple[np.ndarray, list]:
    """A column of text with None for blanks, and a warning if a label is spelt in two ways."""
    values, codes = distinct(cells)
    texts = [
        None if text.strip().lower() in BLANKS else unicodedata.normalize("NFC", text)
        for text in map(str, values)
    ]
    labels = cells if cells.dtype == object and texts == values else np.array(texts, object)[codes]
    spellings: dict[str, str] = {}
    for text in filter(None, texts):
        folded = unicodedata.normalize("NFKC", text).casefold().strip(". ")
        if (other := spellings.setdefault(folded, text)) != text:
            doubt = f"{other!r} and {text!r} in column {name!r} were kept apart."
            return labels, [ArmillaryWarning(f"{doubt} If they are one, spell them alike.")]
    return labels, []
