"""Forwards the names of the package of distributions that ships with the core.

The core does not import it. ``_bundled.pyi`` shows the names to type checkers.
"""

import importlib
from typing import Any


def __getattr__(name: str) -> Any:
    if name.startswith("_"):
        raise AttributeError(name)
    return getattr(importlib.import_module("armillary_distributions"), name)
