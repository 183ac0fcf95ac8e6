"""Binary and ASCII tables in FITS."""

import io
import re
import warnings
from typing import Any

import numpy as np

from armillary import DataError

from .._dates import MJD_ZERO
from .._limits import check_bytes, check_size
from .._sheet import Field, Format, Sheet, optional
from .._source import Source
from .memory import from_memory

# Whether there is a table to read is decided from this much, without astropy.
HEADERS = 2**18


class FITS(Format):
    def recognises(self, source: Source) -> bool:
        return source.head(9) == b"SIMPLE  ="

    def read(self, source: Source) -> Sheet:
        head = source.head(HEADERS)
        is_other = re.search(rb"GROUPS  = +T|EXTNAME = '(EVENTS|STDEVT|OI_)", head)
        if is_other or not re.search(rb"XTENSION= '(BIN)?TABLE", head):
            raise DataError("this is FITS, not a text table, and no installed loader claims it.")
        fits = optional("astropy.io.fits")
        with warnings.catch_warnings(action="ignore"):
            warnings.filterwarnings("error", ".*(truncated|validating header)")
            with fits.open(io.BytesIO(source.content()), disable_image_compression=False) as file:
                tables = [hdu for hdu in file[1:] if not hdu.is_image]
                if len(tables) != 1:
                    raise DataError(
                        f"there are {len(tables)} tables here, not one. Choose in Python: "
                        "armillary.load(astropy.table.Table.read(path, hdu=...))."
                    )
                return _sheet(tables[0], file[0].header)


def _sheet(hdu: Any, primary: Any) -> Sheet:
    header = hdu.header
    check_bytes(hdu.size)
    check_size(header["NAXIS2"], header["NAXIS2"] * header["TFIELDS"])
    table = optional("astropy.table").Table.read(hdu, unit_parse_strict="silent")
    for name in ("COMMENT", "BJDREFI", "BJDREFF", "BJDREF", "MJDREF", "JDREF"):
        if name in primary and name not in header:
            table.meta[name] = list(primary[name]) if name == "COMMENT" else primary[name]
    sheet, fields = from_memory(table), []
    for place, field in enumerate(sheet.fields, 1):
        title = f"TTYPE{place}"
        remark = header.comments[title] if title in header else ""
        field.description = field.description or header.get(f"TCOMM{place}", "") or remark
        values = field.values
        if hasattr(values, "dtype") and values.dtype.kind in "SU":
            values[...] = np.char.strip(np.asarray(values))
        if len(values.shape) == 1:
            fields.append(field)
        elif values.shape[1:] == (2,) and f"TCTYP{place}" in header and header.get("JDREF") == 0:
            parts = np.asarray(values, float)  # a time, as whole days and their fraction
            fields.append(Field(field.label, parts[:, 0] - MJD_ZERO + parts[:, 1], "MJD"))
        else:
            sheet.notes.append(f"Left out the column {field.label!r}, whose cells are arrays.")
    sheet.fields = fields
    return sheet
