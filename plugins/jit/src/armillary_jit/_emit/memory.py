"""The one float64 array that holds a compiled function's data and its working columns.

    flags | slots: scalars, and integers such as lengths | tables of raw bytes | columns

The source holds only slot numbers. Lengths and the places of columns are read from slots, so the
same machine code serves data of any size. A vector may be read past the end of a column, so the
tables, whose integers would be slow subnormals there, come first.
"""

import copy
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from .._simd import WIDTH

FAILED = 0
DEFERRED = 1
"""Not zero if the last point was left to Python."""
FAILED_POINT = 2
"""The slot that holds the place of the point at which the model raised."""
CACHE_LINE = 64


class _Place(int):
    """A position in one region, which becomes an offset once the regions are all measured."""

    is_raw: bool


class Layout:
    def __init__(self, size: int) -> None:
        self._slots: list[float | int] = [0.0, 0.0]
        self._slot_of: dict[Hashable, int] = {}
        self._places: dict[Hashable, _Place] = {}
        self._contents: list[tuple[_Place, np.ndarray]] = []
        self._space = {True: 0, False: 0}
        self.slot("failed point", self.reserve("failed point", size))

    def slot(self, key: Hashable, *values: float | int) -> int:
        """The first of the consecutive slots that hold ``values``."""
        if key not in self._slot_of:
            self._slot_of[key] = len(self._slots)
            self._slots += values
        return self._slot_of[key]

    def holds(self, key: Hashable) -> bool:
        return key in self._places

    def reserve(
        self, key: Hashable, length: int, content: np.ndarray | None = None, is_raw: bool = False
    ) -> int:
        """The place of a column, to be put in a slot. It is padded to a whole number of vectors."""
        if key not in self._places:
            self._places[key] = place = _Place(self._space[is_raw])
            place.is_raw = is_raw
            if content is not None:
                self._contents.append((place, content))
            self._space[is_raw] += padded(length)
        return self._places[key]

    def reserve_bytes(self, key: Hashable, array: np.ndarray) -> int:
        """The place of an array of any type, stored bit for bit."""
        words = np.frombuffer(array.tobytes() + bytes(-array.nbytes % 8))
        return self.reserve(key, len(words), words, is_raw=True)

    def replaced(self, contents: Mapping[Any, Any]) -> "Layout":
        """A copy in which the slots and columns of these keys hold other numbers."""
        twin = copy.copy(self)
        twin._slots, twin._contents = self._slots.copy(), self._contents.copy()
        for key, content in contents.items():
            if key in self._slot_of:
                twin._slots[self._slot_of[key]] = content
            elif key in self._places:
                twin._contents.append((self._places[key], content))
        return twin

    def allocate(self) -> np.ndarray:
        """Fresh memory, for one thread."""
        starts = {True: padded(len(self._slots))}
        starts[False] = starts[True] + self._space[True]
        spare = np.zeros(starts[False] + self._space[False] + WIDTH + CACHE_LINE // 8)
        memory = spare[-spare.ctypes.data % CACHE_LINE // 8 :]
        integers = memory.view(np.int64)
        for slot, value in enumerate(self._slots):
            view = integers if isinstance(value, int) else memory
            view[slot] = value + starts[value.is_raw] if isinstance(value, _Place) else value
        for place, content in self._contents:
            memory[starts[place.is_raw] + place :][: len(content)] = content
        return memory


def failed_point(memory: np.ndarray, size: int) -> np.ndarray:
    return memory[memory.view(np.int64)[FAILED_POINT] :][:size]


def padded(length: int) -> int:
    return -(-length // WIDTH) * WIDTH
