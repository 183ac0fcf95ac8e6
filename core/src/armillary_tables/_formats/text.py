"""CSV, RDB, and text split by spaces."""

import re

from armillary import DataError

from .._limits import check_bytes, check_size
from .._sheet import Format, Sheet
from .._source import Source
from .._text import lines
from .._text.bulk import extend
from .._text.decoding import decode
from .._text.layout import arrange

# How VizieR describes a column above a table split by tabs, bars or semicolons.
_DESCRIBED = re.compile(r"Column\s+(\S+)\s+\([A-Za-z][\d.]*\)\s+(.*)")
OPENING = 2**19
LARGE = 2**22


class Text(Format):
    def read(self, source: Source) -> Sheet:
        sheet = long_and_regular(source) or from_text(source.text())
        described = {x[1]: x[2] for x in map(_DESCRIBED.match, sheet.comments) if x}
        for field in sheet.fields:
            field.description = described.get(field.label, "")
        sheet.comments = [each for each in sheet.comments if not _DESCRIBED.match(each)]
        return sheet


def from_text(text: str) -> Sheet:
    rows = text.count("\n")
    check_size(rows, 0)
    head = lines.head_of(text)
    separator, sample = lines.separator_of(head), "\n".join(head)
    # Splitting so many cells would take long, and much memory.
    words = len(sample.split()) * len(text) // (len(sample) + 1) if len(text) > LARGE else 0
    check_size(rows, words // 2 if separator == " " else text.count(separator))
    return arrange(*lines.split(text, separator), spaced=separator == " ").sheet


def long_and_regular(source: Source) -> Sheet | None:
    """The first rows by the rules for single rows, and the others at once."""
    start, notes = source.head(OPENING), list[str]()
    start = start[: start.rfind(b"\n") + 1]
    if source.path:
        check_bytes(source.path.stat().st_size)
    if (
        start.count(b"\n") <= lines.HEAD_ROWS
        or b"\0" in start
        or start.count(b"\r") > start.count(b"\r\n")
    ):
        return None
    head = lines.head_of(decode(start, notes)[:-1])
    separator = lines.separator_of(head)
    if len(head) > 50 * lines.HEAD_ROWS or any(line.count('"') % 2 for line in head):
        return None
    try:
        layout = arrange(lines.rows_of(head, separator), spaced=separator == " ")
    except DataError:  # it is reported once the whole file has been seen
        return None
    if not layout.regular or len(layout.sheet.lines) <= lines.SAMPLE_ROWS // 2:
        return None
    layout.sheet.notes += notes
    with source.opened() as file:
        for _ in head:
            file.readline()
        return layout.sheet if extend(layout, file, len(head) + 1, separator) else None
