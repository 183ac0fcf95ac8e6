"""What a loader is handed: a file or a table, parsed when first needed."""

import functools
import gzip
import os
import zlib
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import DataError
from . import formats, limits
from .columns import Column, blanks, convert, match, to_labels, to_mjd
from .data import Data, origins_in
from .layout import Sheet
from .units import conversion, known_unit, split_unit


class Source:
    """A path, a DataFrame, a mapping of columns, or an astropy or Arrow table.

    ``path`` is None for a table in memory. ``name`` is what messages call the source.
    """

    def __init__(self, source: Any) -> None:
        is_path = isinstance(source, str | os.PathLike)
        self.path = Path(os.path.expanduser(source)) if is_path else None
        self.name = os.fspath(source) if is_path else f"the {type(source).__name__}"
        self._given = source
        if self.path and not os.path.isfile(self.path):
            exists = os.path.exists(self.path)
            raise self.error("this is not a regular file." if exists else "there is no such file.")

    def head(self, size: int = 2880) -> bytes:
        """The first bytes of the file, after any gzip is undone; none for a table in memory."""
        if self.path is None:
            return b""
        try:
            with self.path.open("rb") as file:
                zipped = file.peek(2).startswith(b"\x1f\x8b")
                return (gzip.GzipFile(fileobj=file) if zipped else file).read(size)
        except (OSError, EOFError, zlib.error) as error:
            raise self.error(f"the file cannot be read ({error}).") from error

    @property
    def data(self) -> Data:
        """The table as it stands. Columns with no header are named col1, col2 and so on."""
        return self._parsed[1]

    def find(self, column: Column) -> str | None:
        """The name in ``data`` of the column that fits, if there is one."""
        return next(iter(self._matches(column)), None)

    def unit(self, column: Column) -> str:
        """The unit that the source states for a column, or ""."""
        for name, suffix in self._matches(column).items():
            stated = self.data.units.get(name) or split_unit(name)[1] or suffix
            unit = known_unit(stated) or stated
            # A name such as JD is a unit too, and says more than "days" does.
            return known_unit(name) if column.kind == "time" and unit in ("", "d") else unit
        return ""

    def read(self, *columns: Column, kind: str = "table") -> Data:
        """These columns, checked and converted, and then all the others as they stand."""
        notes = list(self.data.notes)
        table = {column.name: self._read(column, notes) for column in columns}
        units = {each.name: "MJD" if each.kind == "time" else each.unit for each in columns}
        notes += self._assumed_units([each for each in columns if each.unit and self.find(each)])
        taken = {*table, *map(self.find, columns)}
        table |= {name: self.data[name] for name in self.data.columns if name not in taken}
        units = {**self.data.units, **units}
        origins = self.data.origins
        return Data(table, kind=kind, units=units, source=self.name, notes=notes, origins=origins)

    def error(self, problem: str, row: int | None = None) -> DataError:
        """An error to raise, which names the source and the line of a row (counted from 0)."""
        if row is None:
            return DataError(f"{self.name}: {problem}")
        return DataError(f"{self.name}, {self.data.place(row)}: {problem}")

    @property
    def _parsed(self) -> tuple[Sheet, Data]:
        if isinstance(self._outcome, DataError):
            raise self._outcome
        return self._outcome

    @functools.cached_property
    def _outcome(self) -> tuple[Sheet, Data] | DataError:
        """A failure is kept too, so that each loader in turn does not parse the file again."""
        try:
            sheet = self._sheet()
            return sheet, self._as_data(sheet)
        except DataError as error:
            named = str(error).startswith(f"{self.name}: ")
            return error if named else self.error(str(error))

    def _sheet(self) -> Sheet:
        if self.path is None:
            return formats.from_memory(self._given)
        if self.head(9) == b"SIMPLE  =":  # told by its start, since it may be very large
            raise DataError("this is FITS, not a text table, and no installed loader claims it.")
        limits.check_bytes(self.path.stat().st_size)
        content = self.head(limits.MAX_BYTES + 1)
        limits.check_bytes(len(content))
        try:
            return formats.from_bytes(content)
        except DataError:
            raise
        except Exception as error:  # each library has its own for a damaged file
            raise self.error(f"the file is damaged or cut short ({error}).") from error

    def _as_data(self, sheet: Sheet) -> Data:
        stems = Counter(split_unit(label)[0] for label, _ in sheet.columns)
        table, units = {}, {}
        for label, values in sheet.columns:
            stem, unit = split_unit(label.strip())
            name = label if stems[stem] > 1 else stem
            if name in table:
                raise self.error(f"two columns are named {name!r}. Rename or remove one.")
            table[name], units[name] = values, sheet.units.get(label) or unit
        sheet.columns = []  # Data keeps its own copy
        data = Data(table, units=units, source=self.name, notes=sheet.notes)
        if len(data) == 0:
            raise self.error("the table has no rows of data.")
        counted = ("line", sheet.lines) if sheet.lines else ("row", np.arange(1, len(data) + 1))
        data._origins = origins_in(self.name, *counted)
        data._origins.flags.writeable = False
        return data

    def _matches(self, column: Column) -> dict[str, str]:
        """The names that fit, best first, each with the unit that it ends in."""
        found = [(fit, name) for name in self.data.columns if (fit := match(column, name))]
        return {name: suffix for (_, suffix), name in sorted(found)}

    def _read(self, column: Column, notes: list) -> np.ndarray:
        names = list(self._matches(column))
        if not names:
            if not column.required:
                return np.full(len(self.data), np.nan if column.default is None else column.default)
            others = f" (or {', '.join(column.aliases[:4])})" if column.aliases else ""
            raise self.error(
                f"the column {column.name!r}{others} is missing. Add it, or rename one of: "
                f"{', '.join(self.data.columns)}."
            )
        if len(names) > 1 and column.kind != "time":
            both = " and ".join(map(repr, names))
            raise self.error(f"{both} could each be {column.name}. Rename or remove one.")
        if len(names) > 1:
            notes.append(f"Times come from the column {names[0]!r}, not {names[1]!r}.")
        values = self._convert(column, names[0], notes)
        if column.default is not None and (blank := blanks(self.data[names[0]])).any():
            values[blank] = column.default
            notes.append(f"Blanks in the column {names[0]!r} were read as {column.default!r}.")
        return values

    def _convert(self, column: Column, name: str, notes: list) -> np.ndarray:
        cells, mark, stated = self.data[name], self._parsed[0].decimal_mark, self.unit(column)
        blank = blanks(cells)

        def refuse(bad: np.ndarray, problem: str) -> None:
            if bad.any():
                row = int(bad.argmax())
                value = "a blank or NaN" if blank[row] else repr(str(cells[row])[:40])
                more = f" ({bad.sum()} rows are like this)" if bad.sum() > 1 else ""
                raise self.error(f"{value} in column {name!r} {problem}{more}.", row)

        if column.required:
            refuse(blank, "is not allowed. Fill it in or remove the row")
        if column.kind == "text":
            texts, remarks = to_labels(name, cells, blank)
            notes += remarks
            return texts
        if column.kind == "time":
            if stated not in ("", "d", "MJD", "JD", "yr"):
                raise self.error(f"column {name!r} is in {stated!r}. Give MJD, JD, years or dates.")
            values, remarks = to_mjd(cells, stated, mark, refuse)
            notes += remarks
            return values
        factor = (
            conversion(stated or column.assume or column.unit, column.unit) if column.unit else 1
        )
        if factor is None:
            raise self.error(f"column {name!r} is in {stated!r}. Convert it to {column.unit}.")
        return convert(column, cells, factor, mark, refuse)

    def _assumed_units(self, columns: list[Column]) -> list[str]:
        """A note of the units that the source leaves unsaid, unless it gives cause for doubt."""
        filled = [each for each in columns if not blanks(self.data[self.find(each) or ""]).all()]
        unsaid = [each for each in filled if not self.unit(each)]
        for column in unsaid:
            usual = column.assume or column.unit
            for other in filled:
                if other.unit == column.unit and conversion(self.unit(other) or usual, usual) != 1:
                    raise self.error(
                        f"{self.find(other)!r} is in {self.unit(other)}, but {self.find(column)!r} "
                        f"has no unit. Put ({self.unit(other)}) or ({usual}) after its name."
                    )
        listed = ", ".join(f"{self.find(each)} in {each.assume or each.unit}" for each in unsaid)
        return [f"Units are those of the layout: {listed}."] if unsaid else []
