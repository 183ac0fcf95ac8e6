"""Which sampler wrote a checkpoint."""

import json
import os
import zipfile

import numpy as np

from .._plugins.registry import installed

DEFAULT_SAMPLER = "auto"


def default_sampler() -> str:
    """Plugins that were written before it may offer only the earlier default."""
    names = installed().names("sampler")
    return "tempered" if "tempered" in names and DEFAULT_SAMPLER not in names else DEFAULT_SAMPLER


def sampler_of(checkpoint: str | os.PathLike[str] | None) -> str | None:
    """The name in the file's header, or None if there is no such file or header.

    Words after the name, such as a precision, are for the sampler itself to compare.
    """
    try:
        with open(checkpoint or "", "rb") as stream, np.load(stream, allow_pickle=False) as file:
            return str(json.loads(str(file["header"]))["identity"]["sampler"]).split()[0]
    except (OSError, EOFError, LookupError, ValueError, TypeError, zipfile.BadZipFile):
        return None
