"""What generated source calls to move and sum the rows of columns."""

from math import inf

from .._machine.translate import Pointer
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


def matvec(out: Pointer, rows: int, x: Pointer, columns: int, matrix: Pointer, tall: int) -> None:
    """The matrix is stored by padded columns if it is ``tall``, and else by padded rows."""
    stride = ((rows if tall == 1 else columns) + WIDTH - 1) // WIDTH * WIDTH
    if tall == 1:
        _combine_columns(out, stride, x, columns, matrix)
    else:
        _dot_rows(out, rows, x, columns, matrix, stride)


def _dot_rows(out: Pointer, rows: int, x: Pointer, n: int, matrix: Pointer, stride: int) -> None:
    """Four rows a pass, from the last: a product with the transpose has left those in the cache."""
    last = stride - WIDTH
    for done in range(0, rows, 4):
        i = rows - 1 - done
        j, k, m = i - 1 if i > 0 else 0, i - 2 if i > 1 else 0, i - 3 if i > 2 else 0
        a, b, c, d = (
            matrix + i * stride,
            matrix + j * stride,
            matrix + k * stride,
            matrix + m * stride,
        )
        end = first(n - last, load(x, last))
        s, t, u, v = (
            load(a, last) * end,
            load(b, last) * end,
            load(c, last) * end,
            load(d, last) * end,
        )
        for at in range(0, last, WIDTH):
            y = load(x, at)
            s, t = s + load(a, at) * y, t + load(b, at) * y
            u, v = u + load(c, at) * y, v + load(d, at) * y
        out[i], out[j], out[k], out[m] = total(s), total(t), total(u), total(v)


def _combine_columns(out: Pointer, stride: int, x: Pointer, columns: int, matrix: Pointer) -> None:
    """Four columns a pass: more streams than that defeat the processor's prefetching."""
    clear(out, stride)
    fours = columns // 4 * 4
    for k in range(0, fours, 4):
        a, b, c, d, at = x[k], x[k + 1], x[k + 2], x[k + 3], matrix + k * stride
        for row in range(0, stride, WIDTH):
            near = load(out, row) + load(at, row) * a + load(at, stride + row) * b
            far = load(at, 2 * stride + row) * c + load(at, 3 * stride + row) * d
            store(out, row, near + far)
    for k in range(fours, columns):
        for row in range(0, stride, WIDTH):
            store(out, row, load(out, row) + load(matrix, k * stride + row) * x[k])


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
