"""Find the title, the header, the units and the data among rows of cells."""

import functools
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import compress, takewhile, zip_longest
from statistics import median_high
from typing import NamedTuple

from armillary import ArmillaryWarning, DataError

from .._cells import as_text, decimal_mark, measurement, number, typed, unescape
from .._dates import CLOCK, DATE
from .._limits import check_size
from .._sheet import Field, Sheet
from .heading import Heading, filled, heading, values
from .lines import NO_BULK, SAMPLE_ROWS, Bulk, Row

MOST_ABOVE = 1000
_RULE = re.compile(r"[-=+:_]{3,}|```\w*|")
_FOOTER = re.compile(r"\W*(notes?|references?|only a portion|this table is)\b", re.I)


class Layout(NamedTuple):
    """``places`` are those of the sheet's columns, among the ``width`` cells of a row."""

    sheet: Sheet
    places: list[int]
    width: int
    regular: bool


def arrange(all_rows: Iterable[Row], bulk: Bulk = NO_BULK, spaced: bool = False) -> Layout:
    """Every row below the header is data, so a faulty one is reported and never passed over."""
    rows = [row for row in _counted(all_rows) if row.comment or not _is_empty(row.cells)]
    content = [row for row in rows if not row.comment]
    if not content:
        raise DataError("the file is empty, or holds only comments.")
    footer = [] if bulk.lines else _footer(content)
    content = content[: len(content) - len(footer)]
    first = _first_data_row(content)
    above = list(takewhile(lambda row: row.line < first.line, rows))[-MOST_ABOVE:]
    above = [row for row in above if not _is_empty(row.cells)]
    regroup, (header, units, used) = _best_heading(above, first, spaced and not bulk.lines)
    if header and not (
        header.comment and any(row.line < header.line for row in _likes(content, first))
    ):
        start = max(used) + 1
    else:
        start = min(row.line for row in [first, *_likes(content, first)])
    body = [row for row in content if row.line >= start and row.line not in used]
    # Prose between the names and the data is a subtitle only where the names are a comment.
    if header and header.comment:
        body = [row for row in body if row.line >= first.line or _like(row, first)]
    if regroup:
        body, first = list(map(regroup, body)), regroup(first)
    width = _common_width(header if header and header.line else first, body)
    for extra in bulk.columns[width:]:
        if line := next(compress(bulk.lines, extra), None):
            _common_width(header or first, [Row(line, ["filled"] * len(bulk.columns))])
    layout = _columns(header.cells if header else [], units, body, bulk, width)
    top = body[0].line if body else start
    title = [row for row in content if row.line < top and row.line not in used]
    if title:
        note = f"The text down to line {title[-1].line} was taken for a title."
        doubtful = not header or any(map(_mostly_values, title))
        layout.sheet.notes.append(ArmillaryWarning(note) if doubtful else note)
    if footer:
        layout.sheet.notes.append(f"The text from line {footer[0].line} on was taken for notes.")
    remarks = [row for row in rows if row.comment and row.line not in used] + title + footer
    layout.sheet.comments += [row.text or " ".join(filled(row)) for row in sorted(remarks)]
    layout.sheet.comments += [row.text.partition(" #")[2] for row in above if row.line in used]
    return layout._replace(regular=not (regroup or footer))


def _columns(
    labels: list[str], units: list[str], body: list[Row], bulk: Bulk, width: int
) -> Layout:
    mark = decimal_mark(cell for row in body[:SAMPLE_ROWS] for cell in row.cells)
    sheet, places = (
        Sheet([], lines=[row.line for row in body] + bulk.lines, decimal_mark=mark),
        list[int](),
    )
    columns = zip_longest(*(row.cells for row in body), fillvalue="")
    for index in range(width):
        label, cells = _cell(labels, index), [*next(columns, [""] * len(body))]
        cells += bulk.columns[index] if index < len(bulk.columns) else [""] * len(bulk.lines)
        if label or any(cells):
            label = " ".join(unescape(label).split()) or f"col{len(places) + 1}"
            numbers = typed(cells, mark)
            column = as_text(cells) if numbers is None else numbers
            sheet.fields.append(Field(label, column, _cell(units, index)))
            places.append(index)
            if numbers is None and typed(cells, "") is not None:
                doubt = "its commas or points could be decimal marks or separators"
                sheet.notes.append(ArmillaryWarning(f"Kept column {label!r} as text: {doubt}."))
    return Layout(sheet, places, width, True)


def _counted(rows: Iterable[Row]) -> Iterator[Row]:
    cells = 0
    for row in rows:
        cells += len(row.cells)
        check_size(row.line, cells)
        yield row


def _cell(cells: list[str], index: int) -> str:
    return cells[index] if index < len(cells) else ""


def _is_empty(cells: list[str]) -> bool:
    """Whether a row is blank, or only a rule or a code fence."""
    if cells and cells[0][:1].isalnum():  # as nearly every row does
        return False
    return all(map(_RULE.fullmatch, cells)) or (len(cells) > 1 and not "".join(cells).strip("-"))


def _mostly_values(row: Row) -> bool:
    return 2 * values(row) > len(filled(row))


def _like(row: Row, first: Row) -> bool:
    """Whether a row may be data, however faulty, in a file with no header to say so."""
    fits = len(row.cells) == len(first.cells) and values(row) > 0
    return row is first or fits or _mostly_values(row)


def _likes(content: list[Row], first: Row) -> list[Row]:
    return [row for row in content[:SAMPLE_ROWS] if _like(row, first)]


def _footer(content: list[Row]) -> list[Row]:
    """A journal's notes below its table, if nothing among them looks like a row of it."""
    last = content[-50:]
    for place, row in enumerate(last):
        if place and _FOOTER.match(row.cells[0]) and values(last[place - 1]):
            fewer = 2 * max(map(values, last[place:])) <= values(last[place - 1])
            wordy = not any(_mostly_values(each) for each in last[place:])
            if wordy and (fewer or all(len(x.cells) != len(last[0].cells) for x in last[place:])):
                return last[place:]
    return []


def _first_data_row(content: list[Row]) -> Row:
    """The first row with about as many numbers as most have: a title may hold one or two."""
    usual = median_high(map(values, content[len(content) // 2 :][:SAMPLE_ROWS]))
    if usual == 0:  # only text, or more heading than data
        after_header = content[:2][-1]._replace(line=content[0].line + 1)
        return next(filter(_mostly_values, content), after_header)
    last = content[-1]

    def is_data(row: Row) -> bool:
        # A title may have as many numbers as a narrow table, but among more words.
        wordy = len(row.cells) > len(last.cells) + 1 and not _mostly_values(row)
        return 2 * values(row) > usual and not (wordy and _mostly_values(last))

    return next(filter(is_data, content), last)


def _best_heading(
    above: list[Row], first: Row, spaced: bool
) -> tuple[Callable[[Row], Row] | None, Heading]:
    """Among spaces, a date may be several words and ``1.5 ± 0.1`` two columns: the names tell."""
    plainly = heading(above, first, spaced)
    if spaced and not _fits(plainly, first):
        for regroup in REGROUPINGS:
            if (other := regroup(first)) != first and _fits(
                found := heading(above, other, True), other
            ):
                return regroup, found
    return None, plainly


def _fits(found: Heading, first: Row) -> bool:
    return found.header is not None and len(found.header.cells) == len(first.cells)


def _regrouped(dates: str, errors: bool, row: Row) -> Row:
    """With the words of each date that fits a pattern in one cell; and perhaps errors apart."""
    cells, rest = list[str](), row.cells
    while rest:
        size = next((k for k in (4, 3, 2) if re.fullmatch(dates, " ".join(rest[:k]))), 1)
        cell, rest = " ".join(rest[:size]), rest[size:]
        cells += (errors and number(cell) is None and measurement(cell)) or (cell,)
    return row._replace(cells=cells)


REGROUPINGS = [
    functools.partial(_regrouped, dates, errors)
    for errors in (False, True)
    for dates in ("", DATE, f"(?:{DATE})(?: {CLOCK})?")
][1:]


def _common_width(model: Row, body: list[Row]) -> int:
    """The number of columns. A row with more or fewer cells may be shifted, so it is refused."""
    named = max(index for index, cell in enumerate(model.cells, 1) if cell)
    width = len(model.cells)
    for row in body:
        if len(row.cells) < named or any(row.cells[width:]):
            raise DataError(
                f"line {row.line} does not have the {named} cells of line {model.line}, but "
                f"{len(row.cells)}. Give every row a cell for each column, even if blank or NaN, "
                "and start any other text with #."
            )
    return width
