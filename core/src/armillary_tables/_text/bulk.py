"""Read the rest of a long, regular table with pandas's parser, a piece at a time.

Whatever that might read in another way than the rules for single rows do is left to them.
"""

import inspect
import io
import warnings
from typing import IO, Any

import numpy as np
import pandas as pd

from .._cells import BLANKS, as_text, typed
from .._limits import MAX_LINE, check_bytes, check_size
from .layout import Layout
from .lines import COMMENT

PIECE = 2**18
_NULLS = [*BLANKS, *map(str.upper, BLANKS), "NaN", "None"]
_ODD = (b"\0", b"\x1a", b"\v", b"\f", b"\x1c", b"\x1d", b"\x1e", b"\x1f")
# Before version 3.1, pandas rounds the last digit correctly only if it is asked to.
_ASKS = "float_precision" in inspect.signature(pd.read_csv).parameters
_EXACT: dict[str, Any] = {"float_precision": "round_trip"} if _ASKS else {}


class IrregularError(ValueError):
    """Some line needs a closer look."""


class Rows(io.RawIOBase):
    """A file's rows without the comments and blank lines among them, checked as they pass."""

    def __init__(self, file: IO[bytes], line: int, width: int, separator: str) -> None:
        self.file, self.line, self.width, self.separator = file, line, width, separator
        self.size = 0
        self.skipped: list[int] = []
        self.comments: list[str] = []

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1) -> bytes:
        while piece := self.file.read(PIECE):
            piece += self.file.readline(MAX_LINE)
            self.size += len(piece)
            check_bytes(self.size)
            if rows := self._rows(piece if piece.endswith(b"\n") else self._last(piece)):
                return rows
        return b""

    def _last(self, piece: bytes) -> bytes:
        if self.file.read(1):
            raise IrregularError
        return piece + b"\n"

    def _rows(self, piece: bytes) -> bytes:
        piece = piece.replace(b"\r\n", b"\n") if b"\r" in piece else piece
        ends = np.frombuffer(piece, np.uint8) == ord("\n")
        lines = count = int(np.count_nonzero(ends))
        check_size(self.line + count, (self.line + count) * self.width)
        half = MAX_LINE // 2
        too_long = any(piece.find(b"\n", k, k + half) < 0 for k in range(0, len(piece), half))
        if too_long or any(sign in piece for sign in (b"\r", *_ODD)):
            raise IrregularError
        if ends[0] or (ends[1:] & ends[:-1]).any() or b"#" in piece or b"%" in piece:
            kept = self._without_comments(piece.decode().split("\n")[:-1])
            piece, count = "".join(kept).encode(), len(kept)
        self.line += lines
        codes = np.frombuffer(piece, np.uint8)
        if self.separator == " ":
            gaps = codes <= ord(" ")
            cells = np.count_nonzero(gaps[1:] > gaps[:-1])
            odd = not piece.isascii() or any(sign in piece for sign in (b'"', b"(", b"["))
        else:
            cells = np.count_nonzero(codes == ord(self.separator)) + count
            odd = not piece.isascii() and any(x in piece.decode() for x in "\ufeff\u200b")
        # pandas refuses a row that is too long, but would fill one that is too short.
        if odd or cells != count * self.width or b"#" in piece:
            raise IrregularError
        return piece

    def _without_comments(self, lines: list[str]) -> list[str]:
        kept = []
        for place, line in enumerate(lines, self.line):
            if (comment := COMMENT.match(line)) or not line.strip():
                self.skipped.append(place)
                self.comments += [line[comment.end() :]] if comment else []
            else:
                kept.append(line + "\n")
        return kept


def extend(layout: Layout, file: IO[bytes], line: int, separator: str) -> bool:
    """Add to the sheet the rest of ``file``, which is at the start of ``line``, if possible."""
    sheet, places, width, _ = layout
    heads = {place: field.values for place, field in zip(places, sheet.fields, strict=True)}
    numeric = [k for k, head in heads.items() if head.dtype != object and not pd.isna(head).all()]
    rows = Rows(file, line, width, separator)
    options: dict[str, Any] = {
        "sep": r"\s+" if separator == " " else separator,
        "dtype": {k: "category" for k in range(width) if k not in numeric},
        "na_values": dict.fromkeys(numeric, _NULLS),
        "decimal": sheet.decimal_mark,
    }
    try:
        with warnings.catch_warnings(action="ignore"):
            stream: Any = rows
            frame = pd.read_csv(stream, header=None, keep_default_na=False, **options, **_EXACT)
        lines = np.arange(line - len(sheet.lines), rows.line)
        lines = np.delete(lines, np.array(rows.skipped) - lines[0]) if rows.skipped else lines
        if frame.shape != (len(lines) - len(sheet.lines), width) or not numeric:
            return False
        columns = {k: _column(frame[k], heads.get(k), sheet.decimal_mark) for k in range(width)}
    except ValueError:
        return False
    # A row without a number may be blank, or a rule.
    if np.logical_and.reduce([np.isnan(columns[k][len(sheet.lines) :]) for k in numeric]).any():
        return False
    for place, field in zip(places, sheet.fields, strict=True):
        field.values = columns[place]
    lines[: len(sheet.lines)] = sheet.lines
    sheet.lines = lines
    sheet.comments += rows.comments
    return True


def _column(cells: pd.Series, head: np.ndarray | None, mark: str) -> Any:
    """The whole of a column, of which ``head`` is the start; or None for one that is blank."""
    if not isinstance(cells.dtype, pd.CategoricalDtype):
        assert head is not None
        whole = np.concatenate([head, cells.to_numpy()])
        rounded = whole.dtype == float and np.int64 in (head.dtype, cells.dtype)
        if cells.dtype not in (np.int64, float) or (rounded and np.nanmax(abs(whole)) > 2**53):
            raise IrregularError
        return whole
    texts = [each.strip() for each in cells.cat.categories]
    codes = cells.cat.codes.to_numpy()
    if '"' in "".join(texts) or codes.min() < 0 or (head is None and any(texts)):
        raise IrregularError
    if head is None:
        return None
    is_text = any(isinstance(each, str) for each in head)
    if (values := as_text(texts) if is_text else typed(texts, mark)) is None:
        raise IrregularError
    places = np.concatenate([np.arange(len(head), dtype=np.int32), codes + np.int32(len(head))])
    return np.concatenate([head, values])[places]
