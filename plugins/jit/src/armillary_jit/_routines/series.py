"""Running sums, extremes, sorting and convolution, along the last axis of ``batch`` series."""

from typing import Any

import numpy as np

from .._graph.routines import Routine
from .._machine.translate import Pointer
from .._simd import WIDTH, first, load, spread, store, total


def running_sum(out: Pointer, x: Pointer, batch: int, n: int, backward: int) -> None:
    for series in range(batch):
        level = 0.0
        for k in range(n):
            at = series * n + (n - 1 - k if backward == 1 else k)
            level += x[at]
            out[at] = level


def _running_sum(x: Any, batch: int, n: int, backward: int) -> Any:
    step = -1 if backward else 1
    return np.cumsum(x.reshape(batch, n)[:, ::step], axis=1)[:, ::step]


CUMSUM: Routine = Routine(
    running_sum,
    _running_sum,
    lambda batch, n, backward: batch * n,
    lambda g, y, x, batch, n, backward: (CUMSUM(g, batch, n, 1 - backward),),
)


def argmax(out: Pointer, x: Pointer, batch: int, n: int) -> None:
    """As in NumPy, the first NaN wins."""
    for series in range(batch):
        where, best = 0, x[series * n]
        for k in range(1, n):
            value = x[series * n + k]
            if best == best and not value <= best:
                where, best = k, value
        out[series] = where


ARGMAX = Routine(
    argmax, lambda x, batch, n: x.reshape(batch, n).argmax(axis=1), lambda batch, n: batch
)


def argsort(out: Pointer, x: Pointer, batch: int, n: int, spare: Pointer) -> None:
    """A merge sort, which keeps ties in order and puts NaN last."""
    for series in range(batch):
        order, values = out + series * n, x + series * n
        for k in range(n):
            order[k] = k
        width = 1
        while width < n:
            for start in range(0, n, 2 * width):
                middle = start + width if start + width < n else n
                end = middle + width if middle + width < n else n
                left, right = start, middle
                for k in range(start, end):
                    a = values[int(order[left if left < middle else start])]
                    b = values[int(order[right if right < end else start])]
                    later = right < end and (left >= middle or b < a or (a != a and b == b))
                    spare[k] = order[right if later else left]
                    left, right = left if later else left + 1, right + 1 if later else right
            for k in range(n):
                order[k] = spare[k]
            width *= 2


ARGSORT = Routine(
    argsort,
    lambda x, batch, n: x.reshape(batch, n).argsort(axis=1, kind="stable"),
    lambda batch, n: batch * n,
    scratch=lambda batch, n: n,
)


def correlate(out: Pointer, x: Pointer, taps: Pointer, n: int, m: int) -> None:
    """out[i] is the sum of x[i + k] taps[k], wherever all m taps lie on the n values."""
    if n - m + 1 >= WIDTH:
        for row in range(0, n - m + 1, WIDTH):
            even, odd = spread(0.0), spread(0.0)
            for k in range(m):
                even, odd = odd, even + load(x, row + k) * taps[k]
            store(out, row, even + odd)
        return
    for row in range(n - m + 1):
        sums = spread(0.0)
        for k in range(0, m, WIDTH):
            sums += first(m - k, load(x, row + k) * load(taps, k))
        out[row] = total(sums)


def _correlate_back(g: Any, y: Any, x: Any, taps: Any, n: int, m: int) -> tuple[Any, Any]:
    return CORRELATE(np.pad(g, m - 1), taps[::-1], n + m - 1, m), CORRELATE(x, g, n, n - m + 1)


CORRELATE: Routine = Routine(
    correlate, lambda x, taps, n, m: np.correlate(x, taps), lambda n, m: n - m + 1, _correlate_back
)


def defer(out: Pointer, condition: Pointer, flag: Pointer) -> None:
    out[0] = condition[0]
    flag[0] += condition[0]


DEFER = Routine(defer, lambda condition: condition, lambda: 1, defers=True)
