"""Passing a call meant for SciPy to a formula that honours only some of the arguments."""

import inspect
from collections.abc import Callable
from typing import Any

from .._graph.graph import Untraceable

HARMLESS = {"check_finite", "copy", "workers"}


def called_like(
    original: Any, formula: Callable[..., Any], graph: Any = None
) -> Callable[..., Any]:
    """Take SciPy's signature, and refuse each argument that the formula has no name for."""
    signature, honoured = inspect.signature(original), inspect.signature(formula).parameters
    if any(each.kind is each.VAR_POSITIONAL for each in honoured.values()):
        return formula

    def call(*args: Any, **options: Any) -> Any:
        given = signature.bind(*args, **options).arguments
        for name, parameter in signature.parameters.items():
            if parameter.kind is parameter.VAR_KEYWORD:
                given |= given.pop(name, {})
        for name in given.keys() - honoured.keys():
            value = given.pop(name)
            if not _changes_nothing(name, value, signature):
                raise Untraceable(
                    f"SciPy's {original.__qualname__} cannot be compiled with {name}="
                )
        return formula(graph, **given) if "graph" in honoured else formula(**given)

    return call


def _changes_nothing(name: str, value: Any, signature: inspect.Signature) -> bool:
    if name in HARMLESS or name.startswith("overwrite_"):
        return True
    is_plain = value is None or isinstance(value, str | int | float)
    return is_plain and name in signature.parameters and value == signature.parameters[name].default
