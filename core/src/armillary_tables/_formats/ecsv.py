"""astropy's Enhanced CSV."""

import csv
import re

import numpy as np

from armillary import DataError

from .._dates import MJD_ZERO
from .._sheet import Field, Format, Sheet
from .._source import Source
from .._text.decoding import decode
from .text import OPENING, from_text, long_and_regular
from .yaml_header import described, keywords


class ECSV(Format):
    def recognises(self, source: Source) -> bool:
        return bool(re.match(r"\s*# ?%ECSV", source.opening()))

    def read(self, source: Source) -> Sheet:
        sheet = long_and_regular(source)
        text = decode(source.head(OPENING), [], whole=False) if sheet else source.text()
        top = re.match(r"(?:(?:#.*)?\n)*+", text)
        assert top
        header, body = re.sub(r"(?m)^# ?", "", top[0]), text[top.end() :]
        # Blank lines take its place, so that each row keeps the number of its line.
        sheet = sheet or from_text("\n" * top[0].count("\n") + body)
        said, own_lines = described(header), set(top[0].split("\n"))
        sheet.comments = [each for each in sheet.comments if f"#{each}" not in own_lines]
        if missing := said.keys() - {field.label for field in sheet.fields}:
            names = next(csv.reader([body.partition("\n")[0]], delimiter=" "))
            if not said.keys() <= set(names) or len(names) != len(sheet.fields):
                raise DataError(
                    f"the header describes a column {min(missing)!r}, but the table has only "
                    f"{', '.join(field.label for field in sheet.fields)}. Give both the same names."
                )
            for field, name in zip(sheet.fields, names, strict=True):
                field.label = name
        for field in sheet.fields:
            own = said.get(field.label, {})
            field.unit, field.description = own.get("unit", ""), own.get("description", "")
        sheet.fields = _joined(sheet.fields)
        sheet.comments += keywords(header)
        return sheet


def _joined(fields: list[Field]) -> list[Field]:
    """astropy may save a time in two parts, and a mask beside its column."""
    named = {field.label: field for field in fields}
    for label, field in list(named.items()):
        stem, _, part = label.rpartition(".")
        if part == "jd2" and f"{stem}.jd1" in named:
            whole = named[f"{stem}.jd1"]
            whole.values = whole.values - MJD_ZERO + named.pop(label).values
            whole.label, whole.unit = stem, "MJD"
        elif part == "mask" and stem in named:
            named[stem].values = np.ma.array(named[stem].values, mask=field.values == "True")
            del named[label]
    return list(named.values())
