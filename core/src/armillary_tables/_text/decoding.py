"""Turn the bytes of a text file into text."""

import codecs
import re

from armillary import DataError

from .._limits import check_size

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def decode(content: bytes, notes: list[str], whole: bool = True) -> str:
    """The text, with Unix line ends. A guess at the encoding is added to ``notes``.

    Unless the content is ``whole``, it may end in the middle of a character.
    """
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), "utf-8")
    if encoding == "utf-8" and content[:200].count(0) > len(content[:200]) / 3:
        encoding = (
            "utf-16-be" if content[:200:2].count(0) > content[1:200:2].count(0) else "utf-16-le"
        )
    try:
        text = content.decode(encoding, "strict" if whole else "replace")
    except UnicodeDecodeError:
        check_size(content.count(b"\n") + content.count(b"\r") - content.count(b"\r\n"), 0)
        # Line by line, so that one pasted remark does not garble a Greek header.
        text = "".join(map(_decode_line, content.splitlines(keepends=True)))
        notes.append("Lines that are not UTF-8 were read as Windows-1252.")
    if "\0" in text:
        raise DataError("no installed loader recognises this file, and it is not a text table.")
    for invisible in "\ufeff\u200b\x1a":
        if invisible in text:
            text = text.replace(invisible, "")
    if "\r" not in text:
        return text
    if "\r\r" not in text:
        return text.replace("\r\n", "\n").replace("\r", "\n")
    check_size(text.count("\r") // 3, 0)
    return re.sub(r"\r+\n?", lambda ends: "\n" * (ends[0][-1] == "\n" or len(ends[0])), text)


def _decode_line(line: bytes) -> str:
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
