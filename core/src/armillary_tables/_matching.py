"""Which of a table's columns are those that a loader asks for."""

import functools
import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from armillary import DataError

from ._columns import TIME, Column
from ._names import error_pattern, has_error_word, is_sided_error, key, time_name
from ._overrides import Override, Overrides
from ._table import Table
from ._units import known_unit, listed_conversion, split_unit


class Match(NamedTuple):
    """``suffix`` is the unit that the name ends in. ``sided`` marks an upper or a lower error.

    ``told`` is the ``--column`` that chose it, and ``evident`` says that its values did.
    """

    name: str
    suffix: str = ""
    sided: bool = False
    told: Override | None = None
    evident: bool = False


def matches(table: Table, column: Column, overrides: Overrides) -> list[Match]:
    """The columns that fit, in the order of the names that they fit."""
    for told in overrides.find("column", _roles(column)):
        if not told.value:
            told.used = True
            return []
        if name := named(table, told):
            suffixes = filter(None, _readings(name, column.unit).values())
            return [Match(name, next(suffixes, ""), told=told)]
    taken = {named(table, each) for each in overrides if each.flag == "column" and each.value}
    free = [name for name in table.data.columns if name not in taken]
    errors = _errors(table, column, free, overrides) if column.error_of else []
    spellings = (column.name, *column.aliases)
    if column.kind == "time":
        found = _fitting(free, column, (*spellings, *column.fallbacks))
        return found or (
            _evident_times(table, free)
            if column == replace(TIME, any_origin=column.any_origin)
            else []
        )
    return errors or _fitting(free, column, spellings) or _fitting(free, column, column.fallbacks)


def _evident_times(table: Table, names: list[str]) -> list[Match]:
    """The one column that holds JDs or is said to, whatever its name. A header it must have."""

    def is_evident(name: str) -> bool:
        said = time_name(table.data.units.get(name, ""))
        cells = table.sample(name)
        are_jds = cells.dtype == float and np.all(abs(cells - 2.45e6) < 5e4) and np.any(cells % 1)
        return bool(are_jds or (said and "jd" in said.system)) and not re.fullmatch(r"col\d+", name)

    found = list(filter(is_evident, names))
    return [Match(found[0], evident=True)] if len(found) == 1 else []


def _roles(column: Column) -> list[str]:
    """What ``--column`` may call it. Other aliases may be shared with other roles."""
    return [column.name, *(("time", "epoch") if column.kind == "time" else ())]


def named(table: Table, told: Override) -> str | None:
    """The column that a ``--column`` names: by its name, its whole label, or its place."""
    names, wanted = table.data.columns, told.value
    labels = {name: table.fields[name].label for name in names}
    place = re.fullmatch(r"(?:col)?([1-9]\d*)", wanted)
    for found in (
        [name for name in names if wanted in (name, labels[name])],
        [name for name in names if key(wanted) in (key(name), key(labels[name]))],
        names[int(place[1]) - 1 :][:1] if place else [],
    ):
        if len(found) == 1:
            return found[0]
    if told.shared:
        return None
    raise DataError(f"{told} names no one column. The columns are: {', '.join(names)}.")


@functools.lru_cache(maxsize=2**16)
def _readings(label: str, wanted: str, timed: bool = False) -> dict[str, str]:
    """The keys that a label may have, each with the unit that it then ends in."""
    name = split_unit(label)[0]
    readings = [(name, ""), (label, "")]
    for joint in list(re.finditer(r"[_\s/.,(\[-]+", name))[-4:]:
        end = name[joint.end() :].rstrip(")]")
        convertible = wanted and len(end) > 1 and listed_conversion(end, wanted)
        if unit := known_unit(end) or (end if convertible else ""):
            readings.append((re.sub(r"(?i)[\s_]in$", "", name[: joint.start()]), unit))
    if name.lower().endswith("kms") and len(readings) == 2:
        readings.append((name[:-3], "km/s"))
    if timed and (parts := time_name(name)):
        readings += [(parts.system, ""), (parts.word, "")]
    keys: dict[str, str] = {}
    for stem, unit in readings:
        if stem:
            keys.setdefault(key(stem), unit)
    return keys


def _fitting(names: list[str], column: Column, spellings: tuple[str, ...]) -> list[Match]:
    keys, found, timed = [key(each) for each in spellings], [], column.kind == "time"
    wanted = set(keys)
    for name in names:
        if not wanted.isdisjoint(readings := _readings(name, column.unit, timed)):
            stem = next(each for each in readings if each in wanted)
            found.append((keys.index(stem), name, readings[stem]))
    return [Match(name, unit) for _, name, unit in sorted(found)]


def _errors(table: Table, column: Column, free: list[str], overrides: Overrides) -> list[Match]:
    """Those named after the very column of values, or else after any of its names, or else bare."""
    value = column.error_of
    assert value is not None
    owners = matches(table, value, overrides)[:1]
    names = [k for k in free if has_error_word(k) and not (owners and k == owners[0].name)]
    readings = [reading for each in owners for reading in _readings(each.name, value.unit).items()]
    # In rv_kms_err, the unit is in the middle.
    own = [([stem], "" if unit else owners[0].suffix) for stem, unit in reversed(readings)]
    for group in (own, [([value.name, *value.aliases], "")]):
        found = []
        for name in names:
            fits = [
                Match(name, unit or inner, bool(fit["side"]))
                for spellings, inner in group
                for stem, unit in _readings(name, column.unit).items()
                if (fit := error_pattern(tuple(spellings)).fullmatch(stem))
            ]
            found += fits[:1]
        if found:
            return _paired(found)
    if _fitting(free, column, (column.name, *column.aliases)):
        return []
    bare = [k for k in names if owners and table.owners.get(k) == owners[0].name]
    numbered = len(bare) == 1 and bare[0][-1].isdigit()  # as pandas tells repeated names apart
    return _paired([Match(name, sided=is_sided_error(name) and not numbered) for name in bare])


def _paired(found: list[Match]) -> list[Match]:
    """CDS's ``E_RV`` and ``e_RV`` are two sides, as are ``RV_err+`` and ``RV_err-``."""
    if len(found) == 2 and key(found[0].name) == key(found[1].name):
        marks = {each.name[:2] for each in found}, [set(each.name) & set("+") for each in found]
        if marks[0] == {"E_", "e_"} or marks[1][0] != marks[1][1]:
            return [each._replace(sided=True) for each in found]
    # A whole error needs no help from a side.
    return [each for each in found if not each.sided] or found
