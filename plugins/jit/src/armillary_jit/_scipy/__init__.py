"""Stand-ins for the parts of SciPy that bypass NumPy's protocols, as formulas in NumPy.

Each module is named for the subpackage of SciPy that it covers, and is imported only when a user
calls something from there. It has a table, ``FUNCTIONS``, and for methods and callable objects
may have a function, ``method(owner, name)``.
"""

import functools
import importlib
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from .._graph.graph import Untraceable

MODULES = {
    **{name: name for name in ("fft", "fftpack", "linalg", "spatial", "stats")},
    **{name: name for name in ("integrate", "interpolate", "ndimage", "signal")},
    "special": "special_functions",
}
HARMLESS = {"check_finite", "copy", "workers"}


def stand_in(thing: Any) -> Callable[..., Any] | None:
    """What to call in place of one of SciPy's callables when an argument holds a symbol."""
    owner, name = (thing.__self__, thing.__name__) if inspect.ismethod(thing) else (thing, "")
    package, _, rest = _home(owner).partition(".")
    subpackage = rest.partition(".")[0]
    if package != "scipy" or subpackage not in MODULES:
        return None
    module = importlib.import_module(f"{__name__}.{MODULES[subpackage]}")
    formula = next((new for old, new in module.FUNCTIONS.items() if old is thing), None)
    if formula is not None:
        return formula if isinstance(thing, np.ufunc) else _called_like(thing, formula)
    if hasattr(module, "method") and not inspect.isclass(owner):
        return module.method(owner, name or "__call__")
    return None


def _home(thing: Any) -> str:
    # Ufuncs name no module, and only scipy.special's are in a table.
    return (
        "scipy.special" if isinstance(thing, np.ufunc) else getattr(thing, "__module__", "") or ""
    )


def _called_like(original: Any, formula: Callable[..., Any]) -> Callable[..., Any]:
    """Take SciPy's signature, and refuse each argument that the formula has no name for."""
    signature, honoured = inspect.signature(original), inspect.signature(formula).parameters
    if any(each.kind is each.VAR_POSITIONAL for each in honoured.values()):
        return formula

    @functools.wraps(formula)
    def call(*args: Any, **options: Any) -> Any:
        given = signature.bind(*args, **options).arguments
        for name, parameter in signature.parameters.items():
            if parameter.kind is parameter.VAR_KEYWORD:
                given |= given.pop(name, {})
        for name in given.keys() - honoured.keys():
            value = given.pop(name)
            if not _changes_nothing(name, value, signature):
                raise Untraceable(f"SciPy's {original.__name__} cannot be compiled with {name}=")
        return formula(**given)

    return call


def _changes_nothing(name: str, value: Any, signature: inspect.Signature) -> bool:
    if name in HARMLESS or name.startswith("overwrite_"):
        return True
    is_plain = value is None or isinstance(value, str | int | float)
    return is_plain and name in signature.parameters and value == signature.parameters[name].default
