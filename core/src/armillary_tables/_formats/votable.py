"""The Virtual Observatory's tables."""

import io
import math
import re
import warnings

from armillary import DataError

from .._dates import MJD_ZERO
from .._limits import check_bytes, check_size, check_xml
from .._sheet import Field, Format, Sheet, optional
from .._source import Source

ORIGINS = {"MJD-origin": MJD_ZERO, "JD-origin": 0.0}


class VOTable(Format):
    def recognises(self, source: Source) -> bool:
        opening = source.opening().lstrip()
        return opening.startswith("<") and bool(re.search(r"<\?xml|VOTABLE", opening))

    def read(self, source: Source) -> Sheet:
        # It is given to the parser in UTF-8, whatever it was saved in.
        xml = re.sub(r"^<\?xml[^>]*>", "", source.text().lstrip()).encode()
        _check(xml)
        with warnings.catch_warnings(action="ignore"):
            file = optional("astropy.io.votable").parse(io.BytesIO(xml), verify="ignore")
        tables = [each for each in file.iter_tables() if len(each.array)]
        if len(tables) != 1:
            raise DataError(
                f"there are {len(tables)} tables with rows here, not one. Choose in Python: "
                "armillary.load(astropy.table.Table.read(path, table_id=...))."
            )
        (table,), sheet = tables, Sheet([])
        origins = {each.ID: each.timeorigin for each in file.iter_timesys()}
        for field, name in zip(table.fields, table.array.dtype.names, strict=True):
            values, description = table.array[name], field.description or ""
            stated = origins.get(field.ref) or 0
            if origin := float(ORIGINS.get(str(stated), stated)):
                description = f"JD - {origin:.12g}"
            if values.ndim == 1:
                sheet.fields.append(
                    Field(field.name or name, values, _unit(field.unit), description)
                )
            else:
                sheet.notes.append(f"Left out the column {name!r}, whose cells are arrays.")
        sheet.comments = (table.description or "").splitlines()
        sheet.comments += [f"{each.name} = {each.value}" for each in (*table.params, *table.infos)]
        return sheet


def _unit(unit: object) -> str:
    return "" if unit is None or str(unit) == "---" else str(unit)


def _check(xml: bytes) -> None:
    """Refuse what would make the parser fetch another file, or reserve memory on a promise."""
    check_xml(xml)
    if b"VOTABLE" not in xml[: 2**16]:
        raise DataError("this is XML, but not a VOTable. Save the table as VOTable or CSV.")
    if re.search(rb"<(\w+:)?STREAM\b[^>]*\bhref|<(\w+:)?(FITS|PARQUET)\b", xml):
        raise DataError("the rows are in another file, which is not fetched. Load that one.")
    promised = map(int, re.findall(rb"""nrows\s*=\s*["']\s*(\d{1,30})""", xml))
    rows = max([xml.count(b"<TR"), *promised])
    sizes = re.findall(rb"""arraysize\s*=\s*["']([^"']*)""", xml)
    cells = xml.count(b"<FIELD")
    check_size(rows, max(rows * cells, xml.count(b"<TD")))
    width = sum(math.prod(map(int, re.findall(rb"\d{1,30}", each))) for each in sizes)
    check_bytes(max(rows, 1000) * (cells + width))
