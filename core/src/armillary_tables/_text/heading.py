"""Find the header and the units among the rows above the data."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from .._cells import BLANKS, measurement, number
from .._dates import CLOCK, DATE
from .._names import NUMBER, is_time, names_a_column, time_name
from .._units import SPEED, dimension, known_unit, plain
from .lines import Row, cells_of

_PROSE = re.compile(r"\b(the|of|from|and|with|for|by|et|are|is|were|was)\b|:( |$)|\.$|=", re.I)
_DATED = re.compile(rf"(?:{DATE})(?:[T ]{CLOCK}Z?)?")
_LEAD = re.compile(
    r"\s*(col(umn)?s?|column names?|fields?|format|names?|header|units?)\s*[:=]", re.I
)
_TYPE = re.compile(r"\d*[NSns]|double|float\d*|real|int(eger)?\d*|long|char|str(ing)?|\(\d\d?\)")
_ENUMERATED = re.compile(r"\s*(?:col(?:umn)?\.?\s*)?\(?(\d+)\)?\s*[:.=)-]?\s+(\S.*)", re.I)
# Names of several words, which would pass for several names.
_PHRASE = re.compile(
    r"(?i)\b((?:(?:barycentric|heliocentric|modified|reduced) +)?julian +da(?:te|y)"
    r"|radial +velocity|position +angle"
    rf"|\w{{0,6}}jd\w{{0,6}} ?[-−–] ?(?:{NUMBER}))(?!\S)"
)
_TRAILING = re.compile(r"(?i)\b(rv|vel|velocity|sep|separation|pa) +(error|err|uncertainty)\b")


class Heading(NamedTuple):
    """``used`` are the lines that hold the names, units and types."""

    header: Row | None
    units: list[str]
    used: set[int]


def is_value(cell: str) -> bool:
    if number(cell) is not None or cell.lower() == "nan":
        return True
    return len(cell) < 60 and bool(measurement(cell) or _DATED.fullmatch(cell))


def values(row: Row) -> int:
    return sum(map(is_value, row.cells))


def filled(row: Row) -> list[str]:
    return [cell for cell in row.cells if cell.lower() not in BLANKS]


def heading(above: list[Row], first: Row, spaced: bool) -> Heading:
    """``first`` is the first row of data. ``spaced`` says that spaces split the cells."""
    width = len(first.cells)
    longest = 500 + 100 * width  # a longer comment is no list of names
    rows = [_resplit(x, first, spaced) for x in above if not x.comment or len(x.text) < longest]
    types = {row.line for row in rows[1:] if len(filled(row)) > 1 and _are_types(row)}
    rows = [row for row in rows if row.line not in types and filled(row)]
    names = [row for row in rows if _could_be_header(row, first, spaced) and not _is_units(row)]
    # A comment is the header only if no other line fits better.
    names.sort(
        key=lambda row: (len(row.cells) == width, 2 * len(filled(row)) > width, not row.comment)
    )
    listed = [row for row in rows if _is_units(row)]
    if names and names[-1].comment and any(not row.comment for row in listed):
        names = [] if len(names[-1].cells) != width else names
    if not names and listed and _names_times(listed[0]) and not _is_units(listed[0], strictly=True):
        names = [listed.pop(0)]  # such as: JD, deg, rad
    header = names[-1] if names else _enumerated(above, first)
    near = [row for row in listed if not header or row.line > header.line or row.comment]
    placed = [(row, cells) for row in near if (cells := _placed(row, header, first, spaced))]
    used = types | {row.line for row in (header, *(row for row, _ in placed[-1:])) if row}
    return Heading(header, [_bare(cell) for cell in placed[-1][1]] if placed else [], used)


def _are_types(row: Row) -> bool:
    """RDB's N and S, a program's types, or a journal's numbers for the columns."""
    return all(map(_TYPE.fullmatch, filled(row)))


def _resplit(row: Row, first: Row, spaced: bool) -> Row:
    """Names may be split in another way than the data are, or be of several words."""
    text, width = row.text, len(first.cells)
    if row.comment and (lead := _LEAD.match(text)):
        text = text[lead.end() :]
    elif not (spaced or len(filled(row)) == 1) or not text:
        return row
    elif not spaced:
        text = filled(row)[0]
    last = max((k for k, cell in enumerate(first.cells, 1) if cell), default=0)
    ways = list(_splittings(text))
    fitting = next((cells for cells in ways if len(cells) in (width, last)), None)
    if fitting and (spaced or not _PROSE.search(text)):
        return row._replace(cells=fitting + [""] * (width - len(fitting)))
    return row._replace(cells=ways[0]) if spaced else row


def _splittings(text: str) -> Iterator[list[str]]:
    def words(text: str, *phrases: re.Pattern[str]) -> list[str]:
        for phrase in phrases:
            text = phrase.sub(lambda found: found[0].replace(" ", "\0"), text)
        return [each.replace("\0", " ") for each in cells_of(text, " ")]

    speeds = re.compile(r"(?<!\S)[kc]?m s\S*[-−⁻]\S+")
    if "," in text and not re.search(r"\d,\d", text) and re.search(r"\w[)\]]?, ", text):
        yield cells_of(text, ",")
    yield words(text, _PHRASE, speeds)
    yield re.split(r"\s*\t\s*|\s{2,}(?![(\[\s])", text.strip())
    yield from (cells_of(text.strip(" |"), each) for each in ",;|" if each in text)
    yield words(text, _PHRASE, _TRAILING, speeds)


def _could_be_header(row: Row, first: Row, spaced: bool) -> bool:
    if values(row):
        return False
    if not row.comment:
        return len(filled(row)) > 1 or len(filled(first)) == 1
    cells = filled(row)
    if len(row.cells) != len(first.cells) or 2 * len(cells) <= len(filled(first)):
        return False
    if _PROSE.search(re.sub(r"\(.*?\)|\[.*?\]", "", " ".join(cells))):
        return False
    # That a comment has as many words as there are columns is no reason: they must be names.
    over_times = [name for name, cell in zip(row.cells, first.cells, strict=True) if _is_date(cell)]
    if over_times:
        if not any(re.search(r"(?i)jd|time|date|epoch|day|^t(\b|_)", x) for x in over_times):
            return False
        if any(is_time(name) and re.search("(?i)jd", name) for name in over_times):
            return True
    aligned = len(re.findall(r"\S(?:\t|  )\s*(?=\S)", row.text)) >= min(2, len(cells) - 1) > 0
    named = sum(map(names_a_column, cells))
    return not spaced or (aligned and named > 0) or named >= min(len(cells) / 2, 3)


def _is_date(cell: str) -> bool:
    value = number(cell)
    return 2.4e6 < value < 2.5e6 and isinstance(value, float) if value else bool(_DATED.match(cell))


def _names_times(row: Row) -> bool:
    return any(is_time(cell) and cell[0] not in "([" for cell in filled(row))


def _is_units(row: Row, strictly: bool = False) -> bool:
    """Mostly units; or with a unit that could be no column's name."""
    cells = [plain(cell) for cell in filled(row)]
    offsets = [cell for cell in cells if re.fullmatch(rf"[-+](?:{NUMBER})|(?:{NUMBER})\+", cell)]
    if values(row) > len(offsets) or len(offsets) > 1:
        return False
    bracketed = [cell for cell in cells if cell[0] + cell[-1] in ("()", "[]")]
    sure = any(
        re.fullmatch(SPEED, cell.lower()) or known_unit(cell) in ("mas", "arcsec")
        for cell in cells
        if cell.lower() not in ("as", "mps")
    )
    if row.comment and _PROSE.search(" ".join(cells)):
        return False
    if strictly:
        return sure or bool(bracketed)
    units = [x for x in cells if known_unit(x) or x in bracketed + offsets or _is_system(x)]
    if all(map(is_time, units)) and not bracketed:  # several columns of times
        return False
    if row.comment:
        return len(units) == len(cells)
    return 2 * len(units) > len(cells) or (sure and 3 * len(units) >= len(cells))


def _is_system(cell: str) -> bool:
    found = time_name(cell)
    return bool(found and not found.word and cell.strip("-"))


def _placed(row: Row, header: Row | None, first: Row, spaced: bool) -> list[str] | None:
    """A unit for each column. Among spaces, those of times and text may have been left out."""
    if len(row.cells) == len(first.cells) or not (spaced or row.comment):
        return row.cells
    names = header.cells if header and len(header.cells) == len(first.cells) else first.cells
    measured = [
        k
        for k, (name, cell) in enumerate(zip(names, first.cells, strict=True))
        if is_value(cell) and not (is_time(name) or _is_date(cell))
    ]
    timed = sorted({*measured, *(k for k, cell in enumerate(first.cells) if is_value(cell))})
    places = measured if dimension(_bare(row.cells[0])) in ("angle", "speed") else timed
    if len(places) != len(row.cells):
        return None
    units = dict(zip(places, row.cells, strict=True))
    return [units.get(k, "") for k in range(len(first.cells))]


def _bare(unit: str) -> str:
    unit = unit[1:-1].strip() if unit[:1] + unit[-1:] in ("()", "[]") else unit
    return "" if unit.lower() in BLANKS or not unit.strip("-") else unit


def _enumerated(above: list[Row], first: Row) -> Row | None:
    """A header from comments that name a column each, as ``# Column 2: RV (km/s)`` does."""
    found = [each for row in above if row.comment and (each := _ENUMERATED.fullmatch(row.text))]
    if [int(each[1]) for each in found] != list(range(1, len(first.cells) + 1)):
        return None
    labels = [re.sub(r"(?:,? +in|,) +(\S+)$", r" (\1)", each[2].strip()) for each in found]
    names = [label if names_a_column(label) or is_time(label) else "" for label in labels]
    return Row(0, labels, True) if len(found) > 1 and all(names) else None
