"""Where a function's variables are held."""

import ast
import collections
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from llvmlite import ir
from numba.core.cgutils import alloca_once

from .._simd.lanes import INTEGER, VECTOR, WIDTH, convert


@dataclass
class Frame:
    """Memory for the variables that several sections of one function share."""

    names: set[str] = field(default_factory=set)
    places: dict[str, Any] = field(default_factory=dict)
    """An offset and a type, or a list of those for a tuple."""
    size: int = 0

    def place(self, value: Any) -> Any:
        if isinstance(value, tuple):
            return [self.place(each) for each in value]
        start, self.size = self.size, self.size + (WIDTH if value.type == VECTOR else 1)
        return start, value.type


class Variables:
    """One that is assigned once is simply its value. Others are on the stack, or in the frame."""

    def __init__(
        self,
        builder: ir.IRBuilder,
        statements: Sequence[ast.stmt],
        arguments: dict[str, ir.Value],
        frame: Frame | None = None,
        memory: ir.Value | None = None,
    ) -> None:
        self.builder, self._frame, self._memory = builder, frame or Frame(), memory
        self.values: dict[str, Any] = {}
        self._on_stack: dict[str, ir.Value] = {}
        self._assignments = collections.Counter([*arguments, *assigned(statements)])
        for name, value in arguments.items():
            self.assign(name, value)

    def assign(self, name: str, value: Any) -> None:
        frame = self._frame
        if name in frame.names:
            if name not in frame.places:
                frame.places[name] = frame.place(value)
            self._store(frame.places[name], value)
        elif self._assignments[name] == 1:
            self.values[name] = value
        else:
            if name not in self._on_stack:
                self._on_stack[name] = alloca_once(self.builder, value.type)
            held = self._on_stack[name]
            self.builder.store(convert(self.builder, value, held.allocated_type), held)

    def read(self, name: str) -> Any:
        if name in self._frame.places:
            return self._load(self._frame.places[name])
        if name in self._on_stack:
            return self.builder.load(self._on_stack[name])
        return self.values.get(name)

    def _pointer(self, offset: int, kind: ir.Type) -> ir.Value:
        pointer = self.builder.gep(self._memory, [INTEGER(offset)])
        return self.builder.bitcast(pointer, kind.as_pointer())

    def _store(self, place: Any, value: Any) -> None:
        if isinstance(place, list):
            for each, part in zip(place, value, strict=True):
                self._store(each, part)
        else:
            self.builder.store(
                convert(self.builder, value, place[1]), self._pointer(*place), align=8
            )

    def _load(self, place: Any) -> Any:
        if isinstance(place, list):
            return tuple(map(self._load, place))
        return self.builder.load(self._pointer(*place), align=8)


def assigned(statements: Iterable[Any]) -> list[str]:
    """The name at each assignment. Loop counters are left out."""
    names = []
    for each in statements:
        targets = [each.target] if isinstance(each, ast.AugAssign) else getattr(each, "targets", [])
        parts = [part for target in targets for part in getattr(target, "elts", [target])]
        names += [part.id for part in parts if isinstance(part, ast.Name)]
        names += assigned([*getattr(each, "body", []), *getattr(each, "orelse", [])])
    return names
