"""The unit of a column, from all the places where one can be stated."""

import re
from typing import NamedTuple

import numpy as np

from armillary import ArmillaryWarning, DataError

from ._cells import BLANKS, distinct, numbers
from ._columns import Column
from ._comments import Mention, unit_mentions
from ._matching import Match, matches
from ._names import error_pattern, key
from ._overrides import Override, Overrides
from ._table import Table
from ._units import conversion, known_unit, listed_conversion, split_unit


class Stated(NamedTuple):
    """A unit, or "" for none; where it is from; and a doubt, if a comment may have given one."""

    unit: str = ""
    why: str = ""
    told: Override | None = None
    doubt: ArmillaryWarning | None = None


def stated_unit(table: Table, column: Column, match: Match, overrides: Overrides) -> Stated:
    """Raises if the file contradicts itself, and the user has not settled it."""
    field = table.fields[match.name]
    # In ``--unit E_RV=``, the exact name of another column is not a spelling of this one.
    others = set(table.data.columns) - {match.name, column.name}
    given = overrides.find("unit", [match.name, field.label, column.name])
    told = next((each for each in given if each.subject not in others), None)
    heading = {
        "its name": split_unit(field.label)[1],
        "the end of its name": match.suffix,
        "its heading": field.unit,
        "its column of units": _listed_unit(table, column, match.name),
        "its cells": table.without_unit(match.name)[1] if column.unit else "",
    }
    # Beside a unit, brackets may hold anything: RV (HARPS).
    said = [Stated(known_unit(x) or x, why) for why, x in heading.items() if x]
    said = (
        [each for each in said if known_unit(each.unit)]
        if len(said) > 1 and known_unit(said[-1].unit)
        else said
    )
    mentions = _mentions(table, column, match.name)
    # Beside a heading's unit, a remark on pixels or au tells how the column was made.
    firm = [x for x in mentions if x.about == "column" and (known_unit(x.value) or not said)]
    if not firm and not said:
        firm = [each for each in mentions if each.about == "all"]
    said += [Stated(each.value, f"the text {each.comment[:70]!r}") for each in firm]
    clash = next((each for each in said[1:] if not _same(each.unit, said[0].unit, column)), None)
    if told and (clash or not said or not told.shared):
        return Stated(known_unit(told.value) or told.value, "--unit", told)
    if clash:
        raise DataError(
            f"column {match.name!r} is in {said[0].unit} by {said[0].why}, but in {clash.unit} by "
            f"{clash.why}. Say which holds: --unit {column.name}={said[0].unit}."
        )
    if said:
        return said[0]
    if inherited := _inherited(table, column, match, overrides):
        return inherited
    for each in mentions:
        if each.value != known_unit(column.assume or column.unit):
            doubt = (
                f"The text {each.comment[:70]!r} was not taken to give the unit of "
                f"{match.name!r}. If it does, give --unit {column.name}={each.value}."
            )
            return Stated(doubt=ArmillaryWarning(doubt))
    return Stated()


def _listed_unit(table: Table, column: Column, name: str) -> str:
    """The unit in a column such as ``rv_unit``, which is that of the error too."""
    stems = {key(name), key(column.name), key((column.error_of or column).name), ""}
    for other in table.data.columns if column.unit else ():
        if re.sub("units?$", "", key(other)) in stems and "unit" in key(other):
            cells = distinct(table.data[other])[0]
            units = {known_unit(str(x)) or str(x) for x in cells if str(x).lower() not in BLANKS}
            fitting = [unit for unit in units if listed_conversion(unit, column.unit)]
            if not fitting and key(other) in ("unit", "units"):
                continue
            if len(units) > 1:
                raise DataError(
                    f"the column {other!r} must give the same unit in every row, but has "
                    f"{' and '.join(sorted(units)[:3])}. Give each unit a file of its own."
                )
            return next(iter(units), "")
    return ""


def _same(first: str, second: str, column: Column) -> bool:
    if first == second or not column.unit:
        return True
    a, b = conversion(first, column.unit), conversion(second, column.unit)
    return a is not None and b is not None and bool(np.isclose(a, b, 1e-9, 0))


def _mentions(table: Table, column: Column, name: str) -> list[Mention]:
    description = table.fields[name].description
    if not column.unit or not (table.comments or description):
        return []
    place = f"col{table.data.columns.index(name) + 1}"
    own = {key(each) for each in (name, place, column.name, *column.aliases, *column.fallbacks)}
    others = {key(each) for each in table.data.columns if each != name}
    owner: set[str] = set()
    if value := column.error_of:
        owner = {key(each) for each in (value.name, *value.aliases, *value.fallbacks)}
        pattern = error_pattern((value.name, *value.aliases))
        words = re.findall(r"\w+", " ".join(table.comments))
        phrases = ("".join(words[k : k + n]) for n in (1, 2, 3) for k in range(len(words)))
        own |= set(filter(pattern.fullmatch, map(key, set(phrases))))
    # What describes a column with a unit of its own is about how it was made.
    described = [f"{name}: {description}"] * bool(description and not table.fields[name].unit)
    comments = [*described, *table.comments]
    return list(unit_mentions(comments, column.unit, own - others, others, owner))


def _inherited(table: Table, column: Column, match: Match, overrides: Overrides) -> Stated | None:
    """A bare ``err`` has its value's unit, as has any error if a comment gave that unit."""
    owners = matches(table, column.error_of, overrides) if column.error_of else []
    if not column.error_of or len(owners) != 1:
        return None
    owner = stated_unit(table, column.error_of, owners[0], overrides)
    if not owner.unit or not (match.name in table.owners or owner.why.startswith("the text")):
        return None
    # Velocities in km/s often have errors in m/s. Those would dwarf the scatter.
    values, errors = (numbers(table.sample(k), table.mark) for k in (owners[0].name, match.name))
    given = np.isfinite(values + errors)
    if given.sum() > 1 and np.median(errors[given]) > 3 * np.ptp(values[given]):
        return None
    return Stated(owner.unit, f"that of {owners[0].name!r}")
