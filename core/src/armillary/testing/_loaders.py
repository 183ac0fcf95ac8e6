"""Check a loader against the ways in which one text file gets saved."""

import gzip
import os
import tempfile
from pathlib import Path
from typing import Any

from .. import _bundled
from .._data.data import Data
from .._data.load import load, recognise
from .._errors import ArmillaryError


def check_loader(format: str, path: str | os.PathLike[str], **options: Any) -> Data:
    """The loader named ``format`` recognises a text file, and reads it alike however it is saved.

    ``path`` is a clean sample in UTF-8, and ``options`` go to the loader. Returns the sample's
    data, whose values are yours to assert.
    """
    data, text = load(path, format, **options), Path(path).read_text(encoding="utf-8")
    copies = {
        "as it is": text.encode(),
        "with a byte-order mark": text.encode("utf-8-sig"),
        "in UTF-16": text.encode("utf-16"),
        "with Windows line ends": text.replace("\n", "\r\n").encode(),
        "with blank lines": f"\n{text}\n\n".encode(),
        "with no last line end": text.rstrip("\n").encode(),
        "gzipped": gzip.compress(text.encode()),
    }
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, Path(path).name)
        for how, content in copies.items():
            copy.write_bytes(content)
            try:
                if (found := recognise(_bundled.Source(copy))) != format:
                    raise ArmillaryError(f"it is taken for {found!r}")
                if load(copy, format, **options).digest != data.digest:
                    raise ArmillaryError("it gives other data")
            except Exception as error:
                raise AssertionError(f"The loader {format!r} fails {how}: {error}") from error
    return data
