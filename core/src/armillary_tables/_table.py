"""A sheet's columns under names of their own, with what the file says of each."""

import copy
import re
from collections import Counter
from collections.abc import Iterator, Sized
from dataclasses import replace
from itertools import islice

import numpy as np

from armillary import Data, DataError

from ._cells import BLANKS, blanks, column_of, decimal_mark, distinct, measurement
from ._names import is_bare_error, is_sided_error
from ._sheet import Field, Sheet
from ._units import dimension, known_unit, split_unit

MOST_COMMENTS = 1000
LONGEST_COMMENT = 2000
_WITH_UNIT = re.compile(r"(.*\d)\s*([^\d\s.,].{0,11})")


class Table:
    """``data`` has the values, and ``fields`` each column's label, unit and description.

    ``owners`` has, for a column such as ``err`` that does not say whose it is, the one before it.
    """

    def __init__(self, sheet: Sheet, source: str) -> None:
        self.mark = sheet.decimal_mark
        wordy = (each for each in dict.fromkeys(sheet.comments) if re.search("[A-Za-z]{2}", each))
        self.comments = [each[:LONGEST_COMMENT].strip() for each in islice(wordy, MOST_COMMENTS)]
        labels = {split_unit(each.label)[0] for each in sheet.fields}
        fields = [part for each in sheet.fields for part in _parts(each, labels)]
        self.fields: dict[str, Field] = {}
        self.owners: dict[str, str] = {}
        self._name(fields)
        rows = len(fields[0].values) if fields and isinstance(fields[0].values, Sized) else 0
        counted = ("row", np.arange(1, rows + 1)) if sheet.lines is None else ("line", sheet.lines)
        self.data = Data(
            {name: each.values for name, each in self.fields.items()},
            units={k: x.unit or split_unit(x.label)[1] for k, x in self.fields.items()},
            source=source,
            notes=sheet.notes,
            origins=counted,
        )
        if len(self.data) == 0:
            raise DataError("the table has no rows of data.")
        for name, each in self.fields.items():  # Data keeps its own copy
            own = self.data.units[name] if _has_unit(each.values, self.data, name) else each.unit
            self.fields[name] = replace(each, values=None, unit=own)

    def _name(self, fields: list[Field]) -> None:
        stems = [split_unit(each.label.strip())[0] for each in fields]
        counts, owner = Counter(stems), ""
        for each, stem in zip(fields, stems, strict=True):
            name = each.label if counts[stem] > 1 else stem
            if owner and (is_bare_error(stem) or is_sided_error(stem)):
                if counts[stem] > 1:
                    sign = {"+": "_plus", "-": "_minus"}.get(stem[0], "") * is_sided_error(stem)
                    name = f"{owner}_err{sign}"
                    name += "_2" * (name in self.fields)
                self.owners[name] = owner
            else:
                owner = name
            if name in self.fields:
                raise DataError(f"two columns are named {name!r}. Rename or remove one.")
            self.fields[name] = each

    def select(self, rows: np.ndarray) -> "Table":
        part = copy.copy(self)
        part.data = self.data.select(rows)
        return part

    def sample(self, name: str) -> np.ndarray:
        """Up to a few hundred cells from all along a column, at the same rows for each."""
        return self.data[name][:: len(self.data) // 200 + 1]

    def without_unit(self, name: str) -> tuple[np.ndarray, str]:
        """A column's cells, and the unit that follows the number in every one, as in 224.9°."""
        cells = self.data[name]
        first = _WITH_UNIT.fullmatch(cells[0]) if isinstance(cells[0], str) else None
        if not first or dimension(first[2]) not in ("angle", "speed"):
            return cells, ""
        values, codes = distinct(cells)
        found = [_WITH_UNIT.fullmatch(str(each)) for each in values]
        bare = np.array([each and each[1] for each in found], object)[codes]
        units = {known_unit(each[2]) for each in found if each}
        alike = len(units) == 1 and np.array_equal(blanks(bare), blanks(cells))
        return (bare, first[2]) if alike else (cells, "")


def _has_unit(values: object, data: Data, name: str) -> bool:
    """Whether a column in memory brought a unit of its own, as an astropy one does."""
    return name in data.units and (hasattr(values, "jd1") or bool(getattr(values, "unit", None)))


def _parts(field: Field, labels: set[str]) -> Iterator[Field]:
    """The column; or its values and errors apart, if its cells hold both."""
    stem, unit = split_unit(field.label)
    kind = getattr(getattr(field.values, "dtype", None), "kind", "O")
    listed = (
        kind in "OUS" and isinstance(field.values, Sized) and getattr(field.values, "ndim", 1) == 1
    )
    first = [each for each in islice(field.values, 200) if isinstance(each, str)] if listed else []
    if not any(map(measurement, first)) or f"{stem}_err" in labels:
        yield field
        return
    texts = [str(each).strip() for each in field.values]
    split = [("",) if text.lower() in BLANKS else measurement(text) or (text,) for text in texts]
    count = max(map(len, split))
    if 2 * sum(len(each) > 1 for each in split) < sum(each != ("",) for each in split):
        yield field
        return
    mark = decimal_mark(cell for each in split[:200] for cell in each)
    own = field.unit or str(getattr(field.values, "unit", None) or "")
    for place, suffix in enumerate(("", "_err") if count == 2 else ("", "_err1", "_err2")):
        # One error among pairs stands for both sides.
        cells = [
            each[min(place, len(each) - 1)] if len(each) > 1 or not place else "" for each in split
        ]
        label = f"{stem}{suffix} ({unit})" if unit else stem + suffix
        yield Field(label, column_of(cells, mark), own, field.description)
