"""Stand-ins for the parts of SciPy that bypass NumPy's protocols, as formulas in NumPy.

Each module is named for the subpackage of SciPy that it covers, and is imported only when a user
calls something from there. It has a table, ``FUNCTIONS``, and for methods and callable objects
may have a function, ``method(owner, name)``. A formula that calls the user's function may have no
symbol among its arguments, and so is given the tracer, as ``graph``.
"""

import importlib
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from .arguments import called_like

MODULES = {
    **{name: name for name in ("fft", "fftpack", "linalg", "spatial", "stats")},
    **{name: name for name in ("integrate", "interpolate", "ndimage", "optimize", "signal")},
    "special": "special_functions",
}


def stand_in(thing: Any, graph: Any = None) -> Callable[..., Any] | None:
    """What to call in place of one of SciPy's callables when an argument holds a symbol."""
    owner, name = (thing.__self__, thing.__name__) if inspect.ismethod(thing) else (thing, "")
    package, _, rest = _home(owner).partition(".")
    subpackage = rest.partition(".")[0]
    if package != "scipy" or subpackage not in MODULES:
        return None
    module = importlib.import_module(f"{__name__}.{MODULES[subpackage]}")
    formula = next((new for old, new in module.FUNCTIONS.items() if old is thing), None)
    if formula is not None:
        return formula if isinstance(thing, np.ufunc) else called_like(thing, formula, graph)
    if hasattr(module, "method") and not inspect.isclass(owner):
        return module.method(owner, name or "__call__")
    return None


def _home(thing: Any) -> str:
    # Ufuncs name no module, and only scipy.special's are in a table.
    return (
        "scipy.special" if isinstance(thing, np.ufunc) else getattr(thing, "__module__", "") or ""
    )
