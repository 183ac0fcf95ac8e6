"""Read the columns that a loader asks for, and keep an account of how."""

from typing import Any, NamedTuple

import numpy as np

from armillary import ArmillaryWarning, DataError

from ._cells import blanks, numbers
from ._columns import Column, Refuse, convert, to_labels
from ._exactness import by_exactness
from ._matching import Match, matches
from ._overrides import Overrides
from ._sheet import Note
from ._stated import Stated, stated_unit
from ._table import Table
from ._times import read_times
from ._units import conversion

# Sides of an error that differ by more than this share of their mean are worth a warning.
LOPSIDED = 0.5


class Reading(NamedTuple):
    """Which columns were taken for a role and why, in which unit and why."""

    columns: tuple[str, ...]
    chosen_by: str
    unit: str = ""
    unit_by: str = ""


class Reader:
    """One call of ``Source.read``."""

    def __init__(self, table: Table, overrides: Overrides) -> None:
        self.table, self.overrides = table, overrides
        self.notes: list[Note] = []
        self.readings: dict[str, Reading] = {}
        self.units: dict[str, str] = {}
        self.taken: set[str] = set()
        self._defaults: dict[str, np.ndarray] = {}

    def matches(self, column: Column) -> list[Match]:
        found = matches(self.table, column, self.overrides)
        return by_exactness(self.table, found, column.name) if column.kind == "time" else found

    def stated(self, column: Column, match: Match) -> Stated:
        return stated_unit(self.table, column, match, self.overrides)

    def read(self, column: Column) -> np.ndarray:
        data, found = self.table.data, self.matches(column)
        self.units[column.name] = "MJD" if column.kind == "time" else column.unit
        if not found:
            if not column.required:
                return self._filled(np.nan if column.default is None else column.default)
            forms = (
                [f"{x}_{column.error_of.name}" for x in ("e", "sigma")] if column.error_of else []
            )
            others = f" (or {', '.join(forms[:4])})" if (forms := [*forms, *column.aliases]) else ""
            raise DataError(
                f"the column {column.name!r}{others} is missing. Add it, or give "
                f"--column {column.name}=NAME with one of: {', '.join(data.columns)}."
            )
        name, sided = found[0].name, len(found) == 2 and all(each.sided for each in found)
        if found[0].sided and not sided:
            raise DataError(
                f"{name!r} is one side of an error, but there is not just one other. To take it "
                f"for the whole error, give --column {column.name}={name}."
            )
        if len(found) > 1 and column.kind != "time" and not sided:
            both = " and ".join(repr(each.name) for each in found)
            raise DataError(
                f"{both} could each be {column.name}. Choose one: --column {column.name}={name}."
            )
        chosen_by = "its place" if name in self.table.owners or _is_place(name) else "its name"
        chosen_by = "its values" if found[0].evident else chosen_by
        if told := found[0].told:
            told.used, chosen_by = True, "--column"
        self.readings[column.name] = Reading((name,), chosen_by)
        self.taken.add(name)
        if column.required:
            self._refuse(name)(blanks(data[name]), "is not allowed. Fill it in or remove the row")
        if column.kind == "text":
            values, remarks = to_labels(name, data[name])
            self.notes += remarks
        elif column.kind == "time":
            values = self._times(column, found)
        else:
            values = self._sides(column, found) if sided else self._numbers(column, found[0])
        if column.default is not None and (blank := blanks(data[name])).any():
            values = values.copy()
            values[blank] = column.default
            self.notes.append(f"Blanks in the column {name!r} were read as {column.default!r}.")
        return values

    def _filled(self, default: Any) -> np.ndarray:
        """Absent columns with one default share an array."""
        if repr(default) not in self._defaults:
            self._defaults[repr(default)] = np.full(len(self.table.data), default)
        return self._defaults[repr(default)]

    def _refuse(self, name: str) -> Refuse:
        cells, data = self.table.data[name], self.table.data

        def refuse(bad: np.ndarray, problem: str) -> None:
            if bad.any():
                row = int(bad.argmax())
                blank = blanks(cells[row : row + 1])[0]
                value = "a blank or NaN" if blank else repr(str(cells[row])[:40])
                more = f" ({bad.sum()} rows are like this)" if bad.sum() > 1 else ""
                place = f"{data.source}, {data.place(row)}"
                raise DataError(f"{place}: {value} in column {name!r} {problem}{more}.")

        return refuse

    def _times(self, column: Column, found: list[Match]) -> np.ndarray:
        name = found[0].name
        times = read_times(self.table, column, found, self.overrides, self._refuse(name))
        chosen_by = self.readings[column.name].chosen_by
        if others := [repr(each.name) for each in found[1:] if each.name not in times.spent]:
            chosen_by = "its exactness"
            self.notes.append(
                f"Times come from the column {name!r}, not {' or '.join(others)}. "
                f"For another, give --column {column.name}=NAME."
            )
        self.readings[column.name] = Reading((name, *times.spent), chosen_by, times.form, times.why)
        self.units[column.name] = times.unit
        self.notes += times.notes
        return times.values

    def _numbers(self, column: Column, match: Match, cells: np.ndarray | None = None) -> np.ndarray:
        name, stated = match.name, self.stated(column, match)
        unit = stated.unit or column.assume or column.unit
        factor = conversion(unit, column.unit) if column.unit else 1
        if factor is None:
            raise DataError(
                f"column {name!r} is in {unit!r}. Convert it to {column.unit}, or if that is not "
                f"its unit, give the right one: --unit {column.name}={column.unit}."
            )
        if stated.told and column.unit:
            stated.told.used = True
        if stated.doubt:
            self.notes.append(stated.doubt)
        if column.unit:
            unit, why = column.unit if factor == 1 else unit, stated.why or "assumption"
            self.readings[column.name] = self.readings[column.name]._replace(unit=unit, unit_by=why)
        if cells is None:
            cells = self.table.without_unit(name)[0] if column.unit else self.table.data[name]
        return convert(column, cells, factor, self.table.mark, self._refuse(name))

    def _sides(self, column: Column, found: list[Match]) -> np.ndarray:
        names = tuple(each.name for each in found)
        sides = []
        for each in found:
            cells = self.table.data[each.name]
            values = np.abs(numbers(cells, self.table.mark))
            if column.required or cells.dtype == object:
                unread = np.isnan(values) & (column.required | ~blanks(cells))
                self._refuse(each.name)(unread, "is not a number. Correct it or remove the row")
            sides.append(self._numbers(column, each, values))
        self.taken.update(names)
        self.readings[column.name] = self.readings[column.name]._replace(columns=names)
        mean = (sides[0] + sides[1]) / 2
        note = f"{column.name} is the mean of the errors {names[0]!r} and {names[1]!r}."
        if np.any(np.abs(sides[0] - sides[1]) > LOPSIDED * mean):
            cure = f"They differ much: to take one, give --column {column.name}=NAME."
            self.notes.append(ArmillaryWarning(f"{note} {cure}"))
        else:
            self.notes.append(note)
        return mean

    def note_assumed_units(self, columns: tuple[Column, ...]) -> None:
        """Note the units that the source leaves unsaid, unless it gives cause for doubt."""
        filled = [
            (each, reading)
            for each in columns
            if each.unit
            and (reading := self.readings.get(each.name))
            and not blanks(self.table.data[reading.columns[0]]).all()
        ]
        unsaid = [(each, reading) for each, reading in filled if reading.unit_by == "assumption"]
        for column, own in unsaid:
            for other, its in filled:
                stated = its.unit_by != "assumption" and other.unit == column.unit
                if stated and conversion(its.unit, own.unit) != 1:
                    raise DataError(
                        f"{its.columns[0]!r} is in {its.unit}, but {own.columns[0]!r} has no unit. "
                        f"Give --unit {column.name}={its.unit} or --unit {column.name}={own.unit}."
                    )
        if unsaid:
            listed = ", ".join(f"{own.columns[0]} in {own.unit}" for _, own in unsaid)
            self.notes.append(
                f"Units are those of the layout: {listed}. "
                f"For others, give --unit {unsaid[0][0].name}=UNIT and so on."
            )


def _is_place(name: str) -> bool:
    return name.startswith("col") and name[3:].isdigit()


def account(readings: dict[str, Reading]) -> str:
    """The readings in one line, without those that had nothing to decide."""
    parts = []
    for role, each in readings.items():
        if each.unit or each.columns != (role,):
            why = "assumed" if each.unit_by == "assumption" else f"by {each.unit_by}"
            why = "by a comment" if why.startswith("by the text") else why
            origin = f" from {' + '.join(map(repr, each.columns))}" * (each.columns != (role,))
            parts.append(role + origin + f" ({each.unit}, {why})" * bool(each.unit))
    return f"Read {', '.join(parts)}." if parts else ""
