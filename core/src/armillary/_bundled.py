"""Forwards the names of the packages that ship with the core: distributions, and tables.

The core does not import them. ``_bundled.pyi`` shows the names to type checkers.
"""

import importlib
from typing import Any

_TABLES = ("Column", "Source", "add_flags", "sources")


def __getattr__(name: str) -> Any:
    if name.startswith("_"):
        raise AttributeError(name)
    package = "armillary_tables" if name in _TABLES else "armillary_distributions"
    return getattr(importlib.import_module(package), name)
