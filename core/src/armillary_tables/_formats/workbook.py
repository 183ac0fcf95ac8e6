"""Excel workbooks."""

import io
import zipfile
from typing import Any

from armillary import ArmillaryWarning, DataError

from .._limits import check_bytes, check_size, check_xml
from .._sheet import Format, Sheet, optional
from .._source import Source
from .._text.layout import arrange
from .._text.lines import row_of


class Workbook(Format):
    def recognises(self, source: Source) -> bool:
        return source.head(4) in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

    def read(self, source: Source) -> Sheet:
        if source.head(2) != b"PK":
            raise DataError("old or encrypted Excel files cannot be read. Save it as xlsx or CSV.")
        content = source.content()
        _check(zipfile.ZipFile(io.BytesIO(content)))
        load = optional("openpyxl").load_workbook
        book = load(io.BytesIO(content), read_only=True, data_only=True)
        for page in book.worksheets:
            page.reset_dimensions()  # some programs write wrong ones
        pages = [page for page in book.worksheets if any(map(any, page.values))]
        pages.sort(key=lambda page: (page.sheet_state != "visible", not _has_numbers(page)))
        rows, width = [], 0
        for line, values in enumerate(pages[0].values if pages else (), 1):
            if cells := ["" if value is None else str(value).strip() for value in values]:
                rows.append(row_of(line, cells))
            check_size(line, len(rows) * (width := max(width, len(cells))))
        padded = (row._replace(cells=row.cells + [""] * (width - len(row.cells))) for row in rows)
        sheet = arrange(padded).sheet
        if len(pages) > 1:
            others = ", ".join(repr(page.title) for page in pages[1:])
            sheet.notes.append(
                ArmillaryWarning(f"Read the sheet {pages[0].title!r}, not {others}.")
            )
        return sheet


def _check(archive: zipfile.ZipFile) -> None:
    """By counting in the XML, which is a hundred times quicker than parsing it."""
    members = archive.infolist()
    if not any(member.filename.startswith("xl/") for member in members):
        raise DataError("this zip archive is not an xlsx workbook. Unpack it, or save it as CSV.")
    check_bytes(sum(member.file_size for member in members))
    for member in members:
        if member.filename.endswith((".xml", ".rels")):
            xml = archive.read(member).replace(b"\0", b"")
            check_xml(xml)
            check_size(xml.count(b"<row"), xml.count(b"<c ") + xml.count(b"<c>"))


def _has_numbers(page: Any) -> bool:
    return any(isinstance(value, int | float) for values in page.values for value in values)
