"""Tables whose columns are known by their places in a line."""

import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

from armillary import DataError

from .._cells import column_of, number
from .._limits import check_line, check_size
from .._sheet import Field, Format, Sheet
from .._source import Source
from .._units import split_unit

_BYTES = re.compile(r"(?im)^[#\t ]{0,20}byte-by-byte description of files?:?(.*)$")
_ENTRY = re.compile(r"\s*(\d+)(?:\s*-\s*(\d+))?\s+\d*[AIFE][\d.]*\s+(\S+)\s+(\S+)\s*(.*)")
_RULE = re.compile(r"\s*(-{10,}|={10,})\s*")
_RULER = re.compile(r"#?-+([ |]+-+)+[ |]*")
_DETAIL = re.compile(r"#?\s+(\S+)\s+(?:\((.*?)\)\s+)?\((?:[A-Za-z][\d.]*|\"[^\"]*\")\)\s*(.*)")


class Span(NamedTuple):
    start: int
    end: int
    label: str
    unit: str = ""
    description: str = ""
    null: str = ""


def _lines(text: str) -> list[str]:
    check_size(text.count("\n"), 0)
    lines = text.split("\n")
    check_line(max(map(len, lines)))
    return lines


def _sheet(spans: Sequence[Span], lines: list[str], first: int, comments: list[str]) -> Sheet:
    """The rows from the index ``first`` on."""
    places = [k for k in range(first, len(lines)) if lines[k].strip()]
    remarks = [k for k in places if lines[k][0] == "#" or _RULER.fullmatch(lines[k])]
    places = sorted({k for k in places if not _RULE.fullmatch(lines[k])}.difference(remarks))
    check_size(len(places), len(places) * len(spans))
    columns = _columns(spans, [lines[k] for k in places], places)
    fields = []
    for place, (span, cells) in enumerate(zip(spans, columns, strict=True), 1):
        if span.null:
            null = number(span.null)
            cells = [x if x.strip("-") else "" for x in cells]
            gone = {
                x for x in set(cells) if x == span.null or (null is not None and number(x) == null)
            }
            cells = ["" if cell in gone else cell for cell in cells]
        label = span.label if span.label.strip("-") else f"col{place}"
        unit = span.unit if span.unit.strip("-") else ""
        fields.append(Field(label, column_of(cells), unit, span.description))
    return Sheet(fields, comments + [lines[k][1:] for k in remarks], [k + 1 for k in places])


def _columns(spans: Sequence[Span], rows: list[str], places: list[int]) -> list[list[str]]:
    """Text between two columns means that they have moved. Then only spaces can tell them apart."""
    reach = 0
    for span in [*sorted(spans), Span(10**6, 10**6, "")]:
        gaps = (row[reach : span.start].strip(" |\t") for row in rows if reach < span.start)
        if stray := next(((k, gap) for k, gap in zip(places, gaps, strict=False) if gap), None):
            words = [row.replace("|", " ").split() for row in rows]
            if all(len(each) == len(spans) for each in words):
                return [list(column) for column in zip(*words, strict=True)]
            raise DataError(
                f"line {stray[0] + 1} has {stray[1][:20]!r} outside the columns that the header "
                "describes. Line the row up with the others, or start it with #."
            )
        reach = max(reach, span.end)
    return [[row[span.start : span.end].strip() for row in rows] for span in spans]


class CDS(Format):
    """A byte-by-byte description: above the rows, or in a file named ReadMe beside them."""

    def recognises(self, source: Source) -> bool:
        found = _BYTES.search(source.opening())
        return bool(found and not found[0].startswith("#")) or _readme(source) is not None

    def read(self, source: Source) -> Sheet:
        lines = _lines(source.text())
        starts = [k for k, line in enumerate(lines) if line[:1] in "Bb " and _BYTES.match(line)]
        if not starts:
            return _sheet(_described(_readme(source) or [])[0], lines, 0, [])
        if len(starts) > 1 or any(line.startswith("(End)") for line in lines[-5:]):
            raise DataError("this is a ReadMe. Give the file of data that it describes, beside it.")
        spans, end = _described(lines[starts[0] :])
        end += starts[0]
        # Notes end in a rule of their own.
        rules = [k for k in range(end, len(lines)) if _RULE.fullmatch(lines[k])]
        has_rows = [k for k in rules if any(map(_is_row, lines[k + 1 : k + 20]))]
        noted = re.match(
            r"\s*(Note|History|Ack|Ref|Global|=)",
            next(filter(str.strip, lines[end + 1 : end + 5]), ""),
        )
        last = has_rows[-1] if has_rows and noted else end
        return _sheet(spans, lines, last + 1, lines[: starts[0]] + lines[end:last])


def _is_row(line: str) -> bool:
    return bool(line.strip()) and not _RULE.fullmatch(line)


def _described(lines: list[str]) -> tuple[list[Span], int]:
    """The columns of the description that the lines start with, and the index of its last rule."""
    spans: list[Span] = []
    indent = 0
    for index, line in enumerate(lines[1:], 1):
        entry = _ENTRY.fullmatch(line.expandtabs())
        if spans and _RULE.fullmatch(line):
            return spans, index
        if entry and not (spans and entry.start(1) >= indent):
            null = re.match(r"\*?(?:\[.*?[\[\]])?\?=(\S+)", entry[5])
            start, end, indent = int(entry[1]) - 1, int(entry[2] or entry[1]), entry.start(3)
            spans.append(Span(start, end, entry[4], entry[3], entry[5], null[1] if null else ""))
        elif spans:
            spans[-1] = spans[-1]._replace(description=f"{spans[-1].description} {line.strip()}")
    raise DataError("the byte-by-byte description lists no columns, or does not end in a rule.")


def _readme(source: Source) -> list[str] | None:
    """The lines of a ReadMe beside the file, from where it describes that file."""
    with suppress(DataError):
        assert source.path
        name = source.path.name.removesuffix(".gz")
        if not source.opening() or name == "ReadMe":
            return None
        text = Source(source.path.with_name("ReadMe")).text()
        for found in _BYTES.finditer(text):
            listed = (re.escape(each) for each in re.split(r"[\s,]+", found[1].strip()))
            if any(re.fullmatch(x.replace(r"\*", ".*").replace(r"\?", "."), name) for x in listed):
                return text[found.start() :].lstrip().split("\n")
    return None


class VizieR(Format):
    """Names, which may wrap over several lines, between two rulers that mark the columns."""

    def recognises(self, source: Source) -> bool:
        lines = source.opening().split("\n")
        rulers = [k for k, line in enumerate(lines) if _RULER.fullmatch(line)][:2]
        if len(rulers) < 2 or lines[rulers[0]] != lines[rulers[1]] or lines[rulers[0]][0] == "#":
            return False
        wrapped = "|" in lines[rulers[0]] and rulers[1] - rulers[0] > 2
        named = not any(re.search(r"\d\.\d+ *\|", line) for line in lines[: rulers[1]])
        return (wrapped and named) or any(
            "Details of Columns" in line for line in lines[: rulers[0]]
        )

    def read(self, source: Source) -> Sheet:
        lines = _lines(source.text())
        if (tables := sum("Details of Columns" in line for line in lines)) > 1:
            raise DataError(f"there are {tables} tables here, not one. Ask VizieR for one of them.")
        top, bottom = [k for k, x in enumerate(lines[:5000]) if _RULER.fullmatch(x)][:2]
        details = {x[1]: x for x in map(_DETAIL.fullmatch, lines[:top]) if x}
        dashes, spans = list(re.finditer("-+", lines[top])), []
        listed = list(details.values()) if len(details) == len(dashes) else [None] * len(dashes)
        for dash, detail in zip(dashes, listed, strict=True):
            pieces = (line[dash.start() : dash.end()].rstrip() for line in lines[top + 1 : bottom])
            name, unit = split_unit(re.sub(r"(?<=\S)\(", " (", "".join(pieces).strip()))
            detail = detail or details.get(name)
            said = (detail[1], detail[2] or "", detail[3]) if detail else (name, unit, "")
            spans.append(Span(dash.start(), dash.end(), *said))
        comments = [
            line.lstrip("#")
            for line in lines[:top]
            if not _DETAIL.fullmatch(line) and not line.startswith("#INFO")
        ]
        return _sheet(spans, lines, bottom + 1, comments)


class IPAC(Format):
    """Keywords, and then lines of names, types, units and nulls, between bars."""

    def recognises(self, source: Source) -> bool:
        lines = [x for x in source.opening().split("\n") if x.strip() and x[0] not in "\\#"]
        bars = [line.startswith("|") and line.rstrip().endswith("|") for line in lines[:5]]
        rest = next((line for line in lines[:5] if not line.startswith("|")), "|")
        return bars[:1] == [True] and "|" not in rest and bool(re.search(r"\d", rest))

    def read(self, source: Source) -> Sheet:
        lines = _lines(source.text())
        top = next(k for k, line in enumerate(lines) if line.startswith("|"))
        first = next(k for k in range(top, len(lines)) if not lines[k].startswith("|"))
        bars, spans = [found.start() for found in re.finditer(r"\|", lines[top])], []
        for start, end in pairwise(bars):
            cells = [line[start + 1 : end].strip() for line in lines[top:first]]
            name, _, unit, null = [*cells, "", "", ""][:4]
            spans.append(Span(start + 1, end, name.strip("-"), unit.strip("-") and unit, "", null))
        comments = [re.sub(r"""["']""", "", line.lstrip("\\#")) for line in lines[:top]]
        return _sheet(spans, lines, first, comments)
