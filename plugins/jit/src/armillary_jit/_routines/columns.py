"""What generated source calls to move and sum the rows of columns."""

from math import inf

from .._machine.translate import Lanes, Pointer
from .._simd import WIDTH, first, integer, load, spread, store, total


def copy(out: Pointer, x: Pointer, count: int) -> None:
    whole = count // WIDTH * WIDTH
    for row in range(0, whole, WIDTH):
        store(out, row, load(x, row))
    for row in range(whole, count):
        out[row] = x[row]


def clear(out: Pointer, count: int) -> None:
    for row in range(count):
        out[row] = 0.0


def add_to(out: Pointer, x: Pointer, count: int) -> None:
    whole = count // WIDTH * WIDTH
    for row in range(0, whole, WIDTH):
        store(out, row, load(out, row) + load(x, row))
    for row in range(whole, count):
        out[row] += x[row]


def scatter(out: Pointer, length: int, values: Pointer, count: int, index: Pointer) -> None:
    clear(out, length)
    for k in range(count):
        out[int(index[k])] += values[k]


def scatter_by_plan(
    out: Pointer, length: int, values: Pointer, count: int, plan: Pointer, runs: int
) -> None:
    """The plan is each value's row. With ``runs``, it is instead three integers a run of values:
    their number, their first row, and 1 if the rows follow one another or 0 if they are the same.
    """
    clear(out, length)
    if runs == 0:
        for k in range(count):
            out[integer(plan, k)] += values[k]
    for run in range(runs):
        size, row = integer(plan, 3 * run), integer(plan, 3 * run + 1)
        if integer(plan, 3 * run + 2) == 1:
            add_to(out + row, values, size)
        else:
            sums = spread(0.0)
            for k in range(0, size, WIDTH):
                sums += first(size - k, load(values, k))
            out[row] += total(sums)
        values += size


def combine(block: Pointer, x: Pointer, columns: int) -> Lanes:
    """``WIDTH`` rows of a matrix times x. The block holds a vector for each column."""
    # Several sums, so that one need not wait for another.
    a, b, c, d = spread(0.0), spread(0.0), spread(0.0), spread(0.0)
    fours = columns // 4 * 4
    for k in range(0, fours, 4):
        at = block + k * WIDTH
        a, b = a + load(at, 0) * x[k], b + load(at, WIDTH) * x[k + 1]
        c, d = c + load(at, 2 * WIDTH) * x[k + 2], d + load(at, 3 * WIDTH) * x[k + 3]
    for k in range(fours, columns):
        a += load(block, k * WIDTH) * x[k]
    return (a + b) + (c + d)


def project(sums: Pointer, block: Pointer, y: Lanes, columns: int) -> None:
    """Add those rows' share of the transpose times y to a vector of sums for each column."""
    for at in range(0, columns * WIDTH, WIDTH):
        store(sums, at, load(sums, at) + load(block, at) * y)


def totals(out: Pointer, sums: Pointer, columns: int) -> None:
    """Finish ``project``, and leave its sums at zero for the next call."""
    for k in range(columns):
        out[k] = total(load(sums, k * WIDTH))
        store(sums, k * WIDTH, 0.0)


def search(out: Pointer, count: int, grid: Pointer, size: int, x: Pointer, right: int) -> None:
    """In NumPy's order, in which NaN comes last."""
    for k in range(count):
        value, low, span = x[k], 0, size
        while span > 0:
            half = span // 2
            edge = grid[low + half]
            before = edge < value or (value != value and edge == edge)
            not_after = edge <= value or value != value
            passed = not_after if right == 1 else before
            low, span = low + half + 1 if passed else low, span - half - 1 if passed else half
        out[k] = low


def fail(z: Pointer, size: int, out: Pointer, flag: Pointer, point: Pointer) -> None:
    """Leave the point behind, so that Python can run it again and raise the true exception."""
    flag[0] = 1.0
    copy(point, z, size)
    out[0] = out[1] = -inf
