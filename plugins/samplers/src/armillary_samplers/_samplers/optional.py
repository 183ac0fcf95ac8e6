"""Import a library that is an extra of this package."""

import importlib
from typing import Any

from armillary import ArmillaryError


def require(library: str, distribution: str = "") -> Any:
    try:
        return importlib.import_module(library)
    except ImportError as error:
        raise ArmillaryError(
            f"This sampler needs the library {library} ({error}). Install it: "
            f"pip install {distribution or library}"
        ) from error
