"""Tell whether running a function has changed anything that its caller can see."""

import collections
import contextlib
import types
import zlib
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from .libraries import is_library

CONTAINERS = (list, tuple, set, frozenset, collections.deque)


class Snapshot:
    """The contents of every container and object that can be reached from ``roots``."""

    def __init__(self, roots: Iterable[Any]) -> None:
        self._taken: dict[int, tuple[Any, list[Any]]] = {}
        pending = list(roots)
        while pending:
            thing = pending.pop()
            if id(thing) not in self._taken and (contents := _contents(thing)) is not None:
                self._taken[id(thing)] = thing, contents
                pending += contents

    def __contains__(self, thing: Any) -> bool:
        return id(thing) in self._taken

    def has_changed(self) -> bool:
        return not all(_same(_contents(thing) or [], old) for thing, old in self._taken.values())


def _same(new: list[Any], old: list[Any]) -> bool:
    pairs = zip(new, old, strict=False)
    return len(new) == len(old) and all(
        a is b or (type(a) is type(b) is int and a == b) for a, b in pairs
    )


def _contents(thing: Any) -> list[Any] | None:
    if isinstance(thing, dict):
        return [*thing, *thing.values()]
    if isinstance(thing, CONTAINERS):
        return list(thing)
    if isinstance(thing, np.ndarray):
        return list(thing.flat) if thing.dtype == object else [zlib.crc32(thing.tobytes())]
    if isinstance(thing, types.CellType):
        with contextlib.suppress(ValueError):  # it is not yet assigned
            return [thing.cell_contents]
        return []
    if isinstance(thing, types.MethodType):
        return [thing.__self__]
    if isinstance(thing, types.FunctionType):
        is_own = not is_library(thing.__globals__.get("__name__"))
        return list(thing.__closure__ or ()) if is_own else None
    if isinstance(thing, Iterator):  # how far it has got cannot be seen
        return [object()]
    if isinstance(thing, types.SimpleNamespace) or _is_users(type(thing)):
        slots = [getattr(thing, name, None) for name in getattr(type(thing), "__slots__", ())]
        return [*getattr(thing, "__dict__", {}).values(), *slots]
    return None


def _is_users(kind: type) -> bool:
    return any(not is_library(each.__module__) for each in kind.__mro__)
