"""Turn text into rows of cells."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import chain, compress, count, islice, repeat
from statistics import median_low
from typing import NamedTuple

from armillary import DataError

from .._cells import PLUS_MINUS, measurement, number
from .._limits import check_line, check_size

SAMPLE_ROWS = 200
HEAD_ROWS = 2 * SAMPLE_ROWS
# A spreadsheet's #N/A or #REF! is a bad cell, and must not hide its row.
COMMENT = re.compile(r"\s*(?!#[A-Z/0]+[!?]|#N/A)[#%]+")
_NO_DIGITS = re.compile(r"\n[^0-9\n]*\n")
_NOT_BARE = re.compile(r'^\s|\s$|"')
_BRACKETS = r"[(\[][^()\[\]]{0,80}[)\]]"
# Among spaces, a cell is: text in quotes; a unit in brackets; a value with its error; or a word
# with any unit that follows it.
_WORD = re.compile(
    rf'"((?:[^"]|"")*)"(?!\S)|(#.*)|({_BRACKETS}(?!\S)'
    rf"|[-+−]?[\d.,]{{1,40}}\s*\$?(?:{PLUS_MINUS})\$?\s*[\d.,]+(?!\S)"
    rf"|\S+(?:\s+{_BRACKETS}(?!\S))?)"
)


class Row(NamedTuple):
    """``text`` is the whole line, without the sign that makes it a comment."""

    line: int
    cells: list[str]
    comment: bool = False
    text: str = ""


class Bulk(NamedTuple):
    """Rows of one width, as columns, with the number of each row's line."""

    lines: list[int]
    columns: list[list[str]]


NO_BULK = Bulk([], [])


def split(text: str, separator: str) -> tuple[Iterator[Row], Bulk]:
    """The rows. Those that follow the first ``HEAD_ROWS`` come as columns, if they are regular."""
    lines = text.split("\n")
    check_line(max(map(len, lines)))
    head = list(islice(filter(_is_content, lines), HEAD_ROWS))
    if len(head) == HEAD_ROWS:
        *_, cut = islice(compress(count(1), map(_is_content, lines)), HEAD_ROWS)
        outside_quotes = all(line.count('"') % 2 == 0 for line in head)
        width = len(cells_of(head[-1], separator))
        if outside_quotes and (bulk := _bulk(lines[cut:], cut + 1, separator, width)):
            remarks = (
                Row(place, [], True, line[found.end() :])
                for place, line in enumerate(lines[cut:], cut + 1)
                if (found := COMMENT.match(line))
            )
            skipped = len(lines) - cut - len(bulk.lines) > 1 or lines[-1]
            return chain(rows_of(lines[:cut], separator), remarks if skipped else ()), bulk
    return rows_of(lines, separator), NO_BULK


def head_of(text: str) -> list[str]:
    """The lines down to the last of the first ``HEAD_ROWS`` rows."""
    lines, rows = [], 0
    for found in re.finditer(r"(?m)^.*", text):
        check_line(len(line := found[0]))
        lines.append(line)
        if (rows := rows + _is_content(line)) == HEAD_ROWS:
            break
    return lines


def _is_content(line: str) -> bool:
    return bool(line.strip()) and not COMMENT.match(line)


def _bulk(lines: list[str], first: int, separator: str, width: int) -> Bulk | None:
    """Columns from one split of the whole text; or None if any line needs a closer look."""
    places, text = list(range(first, first + len(lines))), "\n".join(lines).rstrip("\n")
    if _irregular(text, separator):
        places = list(compress(places, map(_is_content, lines)))
        text = "\n".join(lines[place - first] for place in places)
        if _irregular(text, separator):
            return None
    lines = text.split("\n")
    check_size(len(lines), (len(lines) + HEAD_ROWS) * width)
    if separator == " ":
        widths = set(map(len, map(str.split, lines)))
    else:
        widths = {gaps + 1 for gaps in set(map(str.count, lines, repeat(separator)))}
    if widths != {width}:
        return None
    cells = text.split() if separator == " " else text.replace("\n", separator).split(separator)
    if separator != " " and (not text.isascii() or any(gap in text for gap in " \t\v\f")):
        cells = list(map(str.strip, cells))
    columns = [cells[k::width] for k in range(width)]
    for column in columns if '"' in text else ():
        bare = {cell: cell[1:-1] for cell in set(column) if '"' in cell}
        if any(cell != f'"{inner}"' or _NOT_BARE.search(inner) for cell, inner in bare.items()):
            return None
        column[:] = map(bare.get, column, column)
    return Bulk(places[: len(lines)], columns)


def _irregular(text: str, separator: str) -> bool:
    """Whether there may be a comment, a unit, or a row that is blank or a rule."""
    signs = "#%([`±/\\" if separator == " " else "#%`"
    return any(sign in text for sign in signs) or bool(_NO_DIGITS.search(f"\n{text}\n"))


def separator_of(head: list[str]) -> str:
    """Of the separators that most lines have, the one that gives most numbers; else a space."""
    content = list(filter(_is_content, head))
    # Below a long title or description, it is the rows of numbers that tell.
    numeric = [line for line in content if 2 * sum(map(str.isalpha, line)) < len(line.strip())]
    sample = (numeric if 1 < len(numeric) < len(content) - 2 else content)[:SAMPLE_ROWS]
    scores = {}
    for separator in "\t;|,":
        rows = [cells_of(line, separator) for line in sample if separator in line]
        widths = [len(row) for row in rows]
        if 2 * len(rows) < len(sample) or not rows or median_low(widths) < 2:
            continue
        # In a table split by spaces, tabs may be there to align and commas may be decimal.
        if separator == "\t" and _tabs_align(rows, head):
            continue
        if separator == "," and 2 * sum(map(_commas_are_decimal, sample)) > len(rows):
            continue
        between_digits = not re.search(r"(?<!\d),|,(?!\d)", "\n".join(sample))
        if separator == "," and ";" in scores and (between_digits or len(rows) < len(sample)):
            continue
        cells = [cell for row in rows for cell in row]
        scores[separator] = sum(number(x) is not None or 2 * bool(measurement(x)) for x in cells)
    return max(scores, key=scores.__getitem__, default=" ")


def _tabs_align(rows: list[list[str]], head: list[str]) -> bool:
    """Whether tabs are only more spaces: they are uneven, or leave several numbers in a cell."""

    def reach(row: list[str]) -> int:
        return max((place for place, cell in enumerate(row, 1) if cell), default=0)

    valued = [row for row in rows if any(number(cell) is not None for cell in row)] or rows
    if len(set(map(len, valued))) > 1 and len(set(map(reach, valued))) > 1:
        return True
    wordy = [line for line in head if sum(map(str.isalpha, line)) > sum(map(str.isdigit, line))]
    named = [cells_of(line, "\t") for line in wordy if "\t" in line.strip()]
    if any(max(map(reach, valued)) <= reach(each) <= len(valued[0]) for each in named):
        return False
    words = [cell.split() for cell in valued[-1]]
    crowded = any(sum(number(word) is not None for word in each) > 1 for each in words)
    return crowded or any(not all(each[: reach(each)]) for each in [*named, valued[-1]] if named)


def _commas_are_decimal(line: str) -> bool:
    words = line.partition("#")[0].split()
    with_commas = [word for word in words if "," in word]
    return len(words) > 1 and set(map(type, map(number, with_commas))) == {float}


def rows_of(lines: list[str], separator: str) -> Iterator[Row]:
    numbered = enumerate(lines, 1)
    for line_number, line in numbered:
        if comment := COMMENT.match(line):
            text = line[comment.end() :]
            yield Row(line_number, cells_of(text, separator), True, text)
            continue
        try:
            cells = cells_of(line, separator, (following for _, following in numbered))
        except csv.Error:
            raise DataError(f"line {line_number} opens a quote that is not closed.") from None
        yield row_of(line_number, cells, line)


def row_of(line: int, cells: list[str], text: str = "") -> Row:
    """A row that may be a comment in its first cell, which is how spreadsheets keep one."""
    if cells and (comment := COMMENT.match(cells[0])):
        cells = [cells[0][comment.end() :].strip(), *cells[1:]]
        return Row(line, cells, True, ", ".join(filter(None, cells)))
    return Row(line, cells, False, text)


def cells_of(line: str, separator: str, following: Iterable[str] | None = None) -> list[str]:
    if separator == " ":
        words = _WORD.findall(line)
        return [bare or quoted.replace('""', '"') for quoted, remark, bare in words if not remark]
    if '"' not in line:
        if "#" in line:  # a remark after the last number
            line = re.sub(rf"([{separator}]\s*[-+\d.,eE]*)\s#.*", r"\1", line)
        return [cell.strip() for cell in line.split(separator)]
    unclosed = following is not None and line.count('"') % 2 == 1
    lines = chain([line], ("\n" + each for each in following or ()) if unclosed else ())
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=unclosed)
    return [cell.strip() for cell in next(reader)]
