"""LaTeX tables, or just their rows."""

import re

import numpy as np

from armillary import DataError

from .._limits import check_line, check_size
from .._sheet import Field, Format, Sheet
from .._source import Source
from .._text.heading import filled, values
from .._text.layout import arrange
from .._text.lines import Row

_GROUP = r"\{(?:[^{}]|\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*+\})*+\})*+\}"
_TABLE = r"(?:tabular[x*]?|longtable\*?|(?:split)?deluxetable\*?|planotable)"
_BEGIN = re.compile(rf"\\begin\{{{_TABLE}\}}(?:\[\w*\])?((?:[ ]*{_GROUP})*)")
_PROSE = re.compile(
    rf"\\(?:(?:table)?caption|tablecomments|tablefoot|tablerefs|tablenotetext\{{\w*\}}"
    rf"|tablefoottext\{{\w*\}})\s*({_GROUP})"
)
_SILENT = re.compile(
    rf"\\(?:label|tablenotemark|tablefootmark|footnote|phantom|[hv]phantom|[hv]space\*?|cline"
    rf"|cmidrule(?:\(\w*\))?|noalign|table(?:width|typesize|columns|num)|rule{_GROUP}){_GROUP}"
    r"|\\(?:hline|(?:top|mid|bottom)rule|tableline|startdata|rotate|centering|ph[nds]|colnumbers"
    r"|decimals|end(?:first)?head|end(?:last)?foot|footnotesize|small|scriptsize)(?![a-z])"
)
_SYMBOLS = {
    "pm": "±", "rho": "ρ", "theta": "θ", "sigma": "σ", "Delta": "Δ", "alpha": "α", "delta": "δ",
    "mu": "μ", "circ": "°", "degr": "°", "arcdeg": "°", "degree": "°", "textdegree": "°",
    "arcsec": '"', "prime": "′", "nodata": "", "ldots": "", "dots": "", "cdots": "", "times": "×",
    "kms": "km/s", "ms": "m/s", "mps": "m/s", "cms": "cm/s", "cos": "cos", "sin": "sin",
    "textminus": "-", "textpm": "±",
}  # fmt: skip
_STYLES = re.compile(
    r"(text|math)(rm|bf|it|sc|tt|sf|normal)?|rm|bf|it|emph?|[hm]box|colhead|tablehead|object(name)?"
    r"|ensuremath|num|si|unit|left|right|[nd]colhead|makecell|quad|textsuperscript|textsubscript"
)
_POINTS = {"farcs": '"', "fdg": "°"}


class LaTeX(Format):
    def recognises(self, source: Source) -> bool:
        lines = [x for x in source.opening().split("\n") if x.strip()[:1] not in ("", "#", "%")]
        ended = sum("&" in line and "\\\\" in line for line in lines)
        return any(map(_BEGIN.search, lines)) or 0 < ended >= len(lines) / 3

    def read(self, source: Source) -> Sheet:
        text = source.text()
        check_size(text.count("\n"), text.count("&"))
        check_line(max(map(len, text.split("\n"))))
        comments = re.findall(r"(?m)^\s*[%#]+(.*)", text)
        text = re.sub(r"(?m)(?<!\\)%.*|^ *#.*", "", text)
        comments += [_cleaned(found[1]) for found in _PROSE.finditer(text)]
        text = _SILENT.sub(_line_ends, _PROSE.sub(_line_ends, text))
        body, line, joints = _body(text)
        rows, sections, section = list[Row](), {}, ""
        for piece in re.split(r"\\\\\*?(?:\[[-\d.]+\w\w\])?|\\cr\b|\\tabularnewline", body):
            start = line + piece[: len(piece) - len(piece.lstrip())].count("\n")
            line += piece.count("\n")
            row = Row(max(start, rows[-1].line + 1 if rows else 0), _cells(piece, joints))
            if len(filled(row)) == 1 and re.search(r"\\multicolumn|\\(cutin|side)head", piece):
                comments.append(section := filled(row)[0])
            elif filled(row):
                rows.append(row)
                sections[row.line] = section if values(row) else None
        width = max((len(row.cells) for row in rows if values(row)), default=0)
        # LaTeX lets a row stop short, and then leaves its last cells blank.
        sheet = arrange(
            x._replace(cells=x.cells + [""] * (width - len(x.cells))) for x in rows
        ).sheet
        if len({sections[each] for each in sheet.lines}) > 1:
            sheet.fields.append(
                Field("section", np.array([sections[k] for k in sheet.lines], object))
            )
        sheet.comments += comments
        return sheet


def _line_ends(found: re.Match[str]) -> str:
    return "\n" * found[0].count("\n")


def _body(text: str) -> tuple[str, int, dict[int, str]]:
    """The rows, the line that they start on, and what is printed between columns, by place."""
    begins = list(_BEGIN.finditer(text))
    if len(begins) > 1:
        raise DataError(f"there are {len(begins)} tables here, not one. Keep one in the file.")
    start = begins[0].end() if begins else 0
    body = re.split(rf"\\enddata|\\end\{{{_TABLE}\}}", text[start:])[0]
    body = re.sub(rf"\\(?:tablehead|cutinhead|sidehead)\s*{_GROUP}", r"\g<0>\\\\", body)
    groups = re.findall(_GROUP, begins[0][1]) if begins else []
    joints, place = {}, 0
    for found in re.finditer(rf"([@!<>])?({_GROUP})|[A-Za-z]", groups[-1][1:-1] if groups else ""):
        if found[1] == "@" and (joint := _cleaned(found[2])) in (".", "±"):
            joints[place] = joint
        place += not found[2]
    return body, text.count("\n", 0, start) + 1, joints


def _cells(row: str, joints: dict[int, str]) -> list[str]:
    cells: list[str] = []
    for cell in re.split(r"(?<!\\)&", re.sub(r"\\twocolhead", r"\\multicolumn{2}{c}", row)):
        span = re.search(rf"\\multicolumn\s*\{{(\d\d?)\}}\s*{_GROUP}", cell)
        text = re.sub(
            rf"\\multirow\s*{_GROUP}\s*{_GROUP}", "", cell.replace(span[0], "") if span else cell
        )
        cells += [_cleaned(text), *[""] * (int(span[1]) - 1 if span else 0)]
    for place in sorted(joints, reverse=True):
        if 0 < place < len(cells):
            cells[place - 1 : place + 1] = [
                joints[place].join(filter(None, cells[place - 1 : place + 1]))
            ]
    return cells


def _cleaned(cell: str) -> str:
    """What a cell shows, as plain text."""
    if re.fullmatch(r"[-+\d.\s]*", cell) and "--" not in cell:
        return cell.strip()
    for macro, unit in _POINTS.items():
        cell = re.sub(rf"\$?\\{macro}(?:\{{\}})?\$? ?(\d+)", rf".\1{unit}", cell)
    cell = re.sub(r"(?<=\d)\\[,;!](?=\d{3})|\\(?:cutin|side)head", "", cell)
    cell = re.sub(r"\\[,;:! ]|~", " ", cell)
    cell = re.sub(r"\\([A-Za-z]+)", _symbol, cell)
    cell = re.sub(r"(?<=[\w)])\$?\^(\{[a-z*,]{1,3}\}|[a-z*](?![a-z]))\$?", "", cell)  # a footnote
    cell = " ".join(re.sub(r"[${}\\]|\^(?=\{?[°′])", "", cell).split()).replace("′′", '"')
    cell = re.sub(r"(?<=\d) ?× ?10\^([-+]?\d+)", r"e\1", re.sub(r"-{2,3}(?= ?\d)", "-", cell))
    cell = re.sub(r"^([-+]) (?=\d)", r"\1", cell)
    # A unit on both a value and its error goes on neither, as they are read apart.
    return re.sub(r'(?<=\d)(["°])( ?± ?[\d.]+)\1?$', r"\2\1", cell)


def _symbol(found: re.Match[str]) -> str:
    """A macro of the author's own keeps its name, so that it is not lost in silence."""
    return "" if _STYLES.fullmatch(found[1]) else _SYMBOLS.get(found[1], found[1])
