"""NumPy's functions on arrays of several axes, against NumPy and finite differences."""

import numpy as np
import pytest

from armillary_jit._trace.functions import FUNCTIONS
from jit.harness import assert_like_numpy, compiled, in_numpy, interpret, trace
from jit.test_operations import ARRAY_FUNCTIONS, of_three_numbers

RNG = np.random.default_rng(2)
U, V = RNG.normal(size=(2, 3, 4, 5))
WIDE, TALL = RNG.normal(size=(5, 19)), RNG.normal(size=(37, 5))
GRID = np.sort(RNG.uniform(0, 3, 5))


def positive(x):
    """Positive definite matrices, one for each of the leading axis."""
    return x @ x.mT + np.eye(x.shape[-2])


def filled(x):
    matrix = x[0, :, :4].copy()
    np.fill_diagonal(matrix, x[1, 0, :4])
    matrix[np.diag_indices_from(matrix)] += 1
    matrix[np.triu_indices_from(matrix, 1)] *= matrix[np.tril_indices_from(matrix, -1)]
    np.copyto(matrix, 2.0, where=matrix > 1.5)
    return matrix


def assigned(x):
    out = np.zeros((4, 6))
    out[1:3, ::2] = x[0, :2, :3]
    out[:, 5] = x[1, :, 0]
    out[U[0, :, 0] > 0] += x[2, 0, 0]
    out[[0, 0, 3], [1, 1, 2]] = x[2, 1, :3]
    out.T[1] -= 1
    out[x[0, :, 1] > 0.3] = x[1, 1, 1]
    out[:, np.resize(x[2], 6) > 0.5] = 0.125
    out.reshape(-1)[::7] *= 2
    out[(4 * np.sin(x[0, 0, 0])).astype(int)] = 0.25
    np.add.at(out, (np.abs(x[0, 0]).astype(int) % 4, [0, 1, 1, 2, 5]), x[1, 1])
    return out


def selected(x):
    y, high = np.ones_like(U), x > 0.1
    y[high] = np.log(x[high]) * U[high]
    y[~high] -= np.where(x[~high] < -1, 0, x[~high] ** 2)
    (rows,) = np.nonzero(x[0, 0] < 0)
    total = GRID[rows].sum() + np.mean(x[high]) + x[high].max() + len(x[high])
    return y + total + np.sum(GRID[np.flatnonzero(x[1, 0] > 0)])


def whole(x):
    return np.abs(3 * x).astype(int) % 3


# Of an array of shape (3, 4, 5).
CASES = {
    "broadcast": lambda x: x[:, None, 0] * x[0, :, :1] + x[..., :1, :] / (2 + np.sin(x[1])),
    "index": lambda x: x[::-1, [0, 2, 2], 1:4] + x[U[:, 0, 0] < 9][..., [[1], [0], [3]], [0, 4, 2]],
    "index by parameters": lambda x: (
        x[whole(x[0, 0]), :, whole(x[1, 1])] + x[..., whole(x[0, 0, 0])][0]
    ),
    "table by parameters": lambda x: TALL[whole(x[0])] * x[0, 0] + np.take(GRID, whole(x[1, 0])),
    "take": lambda x: np.take_along_axis(x, np.argsort(x, axis=1), 1) + np.take(x, [1], axis=2),
    "assign": assigned,
    "fill": filled,
    "select": selected,
    "reshape": lambda x: x.reshape(6, 10).T.ravel("F") + np.transpose(x, (2, 0, 1)).flatten(),
    "axes": lambda x: np.moveaxis(x, 0, 2) + np.rollaxis(x, 0, 3) + np.swapaxes(x.T, 0, 1),
    "squeeze": lambda x: np.squeeze(np.expand_dims(x, (0, 2))) + np.matrix_transpose(x).mT,
    "flip": lambda x: np.fliplr(x) + np.flipud(x) + np.rot90(x, 2) + np.roll(x, (1, 2), (0, 2)),
    "triangles": lambda x: np.tril(x, 1) - np.triu(x) + np.diagonal(x, 0, 1, 2)[..., None],
    "diagonals": lambda x: np.diag(np.diag(x[0])) + np.diagflat(x[1, 0, :3], 1) + np.trace(x).sum(),
    "split": lambda x: [*np.split(x, 2, 1), *np.hsplit(x, 2), *np.array_split(x, 2, 1)],
    "split others": lambda x: np.vsplit(x, 3)[1] + np.dsplit(x, [2])[1].sum(),
    "resize": lambda x: (
        np.resize(x, (2, 7)) + np.delete(x[0, 0], 2).sum() + np.insert(x[0, 0], [1, 3], x[1, 1, 1])
    ),
    "join": lambda x: (
        np.concatenate([x, U[:, :1], x[:, ::-1]], 1) + np.stack([x[0, 0], GRID], 1).sum()
    ),
    "stacks": lambda x: (
        np.vstack([x[0], GRID]) @ np.column_stack([x[1, 0], GRID]) + np.dstack([x[0], V[0]])[0, 0]
    ),
    "block": lambda x: np.block([[x[0], np.eye(4)], [np.zeros((1, 8)), x[1, 1, 1]]]),
    "pad": lambda x: np.pad(x[0], 2, "reflect") + np.pad(x[1], 2, constant_values=x[2, 0, 0]),
    "at least": lambda x: (
        np.atleast_3d(x[0, 0])
        + np.atleast_2d(x[0, 0, 0])
        + np.broadcast_arrays(x[0, 0, 0], U)[0][..., :1, :1]
    ),
    "mesh": lambda x: (
        np.hypot(*np.meshgrid(x[0, 0], GRID[:3]))
        + np.r_[x[0, 0, :4], 1.0]
        + np.c_[x[0, :3], GRID[:3]][:, 1:]
    ),
    "windows": lambda x: np.lib.stride_tricks.sliding_window_view(x, 3, axis=2),
    "array": lambda x: (
        np.array([[x[0, 0, 0], 1], [2j, x[1, 1, 1]]], ndmin=3) + np.asanyarray([x[0, 0, 0]])
    ),
    "conversions": lambda x: (
        np.ascontiguousarray(x.T).T + np.asarray(x > 0, float) + np.full(5, x[0, 0, 0])
    ),
    "from iterator": lambda x: np.fromiter((each**2 for each in x[0, 0]), float),
    "form": lambda x: (
        x * np.isscalar(x[0, 0, 0]) + np.isrealobj(x) + np.iterable(x[0, 0, 0]) + np.size(x, 1)
    ),
    "along": lambda x: np.apply_along_axis(lambda row: row[:2] * row.sum(), 1, x),
    "sum": lambda x: x.sum(0) + np.sum(x, (0, 2), keepdims=True) + np.sum(x, where=U > 0),
    "long sums": lambda x: (
        np.sum(x[0, 0, :, None] * WIDE, 0)[:5] + np.sum(x[0, 0, :, None] * WIDE, 1)
    ),
    "moments": lambda x: (
        x.mean(1) + x.std(axis=1, ddof=1) + np.average(x, 1, GRID[:4]) + np.ptp(x, 1)
    ),
    "extremes": lambda x: (
        x.max(-1) + np.min(x, axis=2) + x.argmax(2) + np.argmin(x, -1) + x.prod(2)
    ),
    "without nan": lambda x: (
        np.nanmax(y := np.log(x + 1), 1)
        + np.nanmin(y, 1)
        + np.nanmean(y, 1)
        + np.nanprod(y, 1)
        + np.nanstd(y, 1)
    ),
    "logic": lambda x: (
        np.any(x > 1, 0) ^ np.all(x > -1, axis=0) | np.isclose(x[0], x[1], 0.5) & np.allclose(x, x)
    ),
    "running": lambda x: (
        x.cumsum(1) + np.cumprod(x, 0) + np.maximum.accumulate(x, 2) + np.logaddexp.reduce(x, 0)
    ),
    "sort": lambda x: (
        np.sort(x, 1) + np.median(x, 0) + np.percentile(x, 30) + np.quantile(x, [0.1, 0.7], 0)[1]
    ),
    "segments": lambda x: np.add.reduceat(x, [0, 1, 3], axis=1),
    "diff": lambda x: (
        np.diff(x, 2, 1, prepend=0, append=x[:, :1]) + np.ediff1d(x)[:5] + np.unwrap(4 * x)
    ),
    "gradient": lambda x: np.gradient(x, GRID, axis=2) + sum(np.gradient(x, x[0, 0, 0] + 3)),
    "trapezoid": lambda x: (
        np.trapezoid(x, GRID[:4], axis=1) + np.trapezoid(U, np.cumsum(x, 1), axis=1)
    ),
    "interp": lambda x: (
        np.interp(x, GRID, x[0, 0], left=x[1, 1, 1]) + np.interp(3 * x, GRID, V[0, 0], period=3.1)
    ),
    "bins": lambda x: np.digitize(x, GRID)[0, 0, :4] + np.histogram(x, GRID, weights=x)[0],
    "polynomials": lambda x: (
        np.polyval(x[0, 0], x) + np.polyval(x.ravel(), 0.5) + np.vander(x[0, :, 0], 5)
    ),
    "fits": lambda x: (
        np.polyder(np.polyfit(GRID, x[0, 0], 3, w=1 + GRID)) + np.poly1d(x[0, 0])(0.3)
    ),
    "series": lambda x: (
        np.polynomial.chebyshev.chebval(GRID, x[0, 0])
        + np.polynomial.legendre.legval(x[1], [1, 2, 3])
    ),
    "convolve": lambda x: np.concatenate(
        [
            np.convolve(x[0].ravel(), x[1, 1, :n], mode)
            for mode in ("full", "same", "valid")
            for n in (4, 5)
        ]
    ),
    "correlate": lambda x: np.concatenate(
        [
            np.correlate(x[0, 0, :n], x[1, 1] + 1j * GRID, mode)
            for mode in ("full", "same", "valid")
            for n in (2, 3, 5)
        ]
    ),
    "spaces": lambda x: (
        np.linspace(x[0, 0], 2, 4)
        + np.logspace(0, x[0, 0, 0], 5)
        + np.geomspace(1, 3 + x[0, 0, 0], 5)
    ),
    "tidy": lambda x: (
        np.nan_to_num(np.log(x), nan=2)
        + np.around(x, 1)
        + np.fix(x)
        + np.isposinf(x)
        + np.isneginf(x)
    ),
    "piecewise": lambda x: (
        np.piecewise(x, [x < 0, x > 1], [np.sin, 2.0, lambda y: y * y])
        + np.choose(whole(x), x[:, 0])
    ),
    "covariance": lambda x: np.cov(x[0]) + np.corrcoef(x[1].T, rowvar=False),
    "matmul": lambda x: (
        x @ x.mT + x[0] @ x[1].T + (x @ WIDE)[..., :4] + np.linalg.matmul(x[0].T, x[1])[1:, 1:]
    ),
    "large stacks": lambda x: (x @ WIDE).mT @ (x + 1j * V),
    "constant matrix": lambda x: (
        (TALL @ x[0, 0]) @ TALL + WIDE @ (x[0, 1] @ WIDE) + x[0, 0] @ (x[1].T @ x[2])
    ),
    "dot": lambda x: (
        np.dot(x, x.mT)[..., 0] + np.inner(x, x[:, 0]) + np.tensordot(x, x, (2, 2))[..., 1]
    ),
    "outer": lambda x: (
        np.outer(x[0, 0], GRID)
        + np.subtract.outer(x[1, 0], x[0, 1])
        + np.kron(x[0, :1], x[1, :, 0])[0, :5]
    ),
    "vectors": lambda x: (
        np.cross(x[..., :3], x[0, 0, 2:])
        + np.linalg.cross(U[..., 2:], x[..., :3])
        + np.vecdot(x, x)[..., None]
    ),
    "chain": lambda x: (
        np.linalg.multi_dot([x[0], WIDE, WIDE.T]) + np.linalg.trace(x[..., :4]).sum()
    ),
    "einsum": lambda x: np.einsum("ijk,ilk,l->ji", x, x, GRID[:4]) + np.einsum("...jj", x[..., :4]),
    "einsum broadcasts": lambda x: (
        np.einsum("...k,...k->...", x[:, :1], x[0]) + np.einsum("ij,j", x[0], GRID)
    ),
    "cholesky": lambda x: (
        np.linalg.cholesky(positive(x) + np.triu(U[..., :4], 1))
        + np.linalg.cholesky(positive(x[0]), upper=True)
    ),
    "large cholesky": lambda x: np.linalg.cholesky(positive(np.resize(x, (70, 7))))[::3, ::2],
    "pseudo-inverse": lambda x: np.linalg.pinv(x[0]) + np.linalg.pinv(x[1].T).T,
    "with where": lambda x: (
        np.max(x, 1, where=U > 0, initial=-0.3)
        + np.mean(x, 1, where=-(x[0, 0, 0] ** 2) < GRID)
        + np.mean(x, where=U > 0)
    ),
    "complex table": lambda x: np.interp(x, GRID, x[0, 0] + 1j * GRID),
    "by a factor": lambda x: (
        np.linalg.solve((root := np.linalg.cholesky(positive(x[0]))).T, np.linalg.solve(root, x[1]))
        + np.linalg.solve(root, x[2, :, 0])[:, None]
    ),
    "solve": lambda x: (
        np.linalg.solve(x[..., :4] + np.eye(4), x) + np.linalg.solve(positive(U[0]), x[1])
    ),
    "complex solve": lambda x: np.linalg.solve(positive(x[0]) + 1j * x[1, :, 1:], x[2, :, 0]),
    "inverse": lambda x: (
        np.linalg.inv(positive(x) + x[..., 1:]) + np.linalg.matrix_power(positive(x[0]), -3)
    ),
    "determinants": lambda x: (
        np.prod(np.linalg.slogdet(x[..., :4]), 0)
        + np.linalg.det(x[:, :3, :3])
        + np.linalg.det(x[:, :2, :2])
    ),
    "eigenvalues": lambda x: (
        np.linalg.eigvalsh(x[..., :4], "U")[..., None]
        + np.linalg.eigh(positive(x)).eigenvectors ** 2
    ),
    "least squares": lambda x: (
        np.linalg.lstsq(x[0].T[:, :3], GRID)[0] + np.linalg.lstsq(TALL[:5, :3], x[0, 0])[1]
    ),
    "norms": lambda x: (
        np.linalg.norm(x, axis=1)
        + np.linalg.norm(x, 1, 1)
        + np.linalg.norm(x[0])
        + np.linalg.norm(x, np.inf, 1)
    ),
    "fft": lambda x: np.fft.fft(x, 7, 1, "ortho") + np.fft.ifft(x + 1j * x[0], 7, axis=1),
    "real fft": lambda x: (
        np.fft.irfft(np.fft.rfft(x) ** 2, 5) + np.fft.irfft(x[..., :4] * (1 + 1j))[..., :5]
    ),
    "fft2": lambda x: (
        np.fft.fftshift(np.fft.fft2(x)) + np.fft.ifftshift(np.fft.ifft2(x, norm="forward"))
    ),
    "real fft2": lambda x: (
        np.fft.irfft2(np.fft.rfft2(x, (6, 8)) * 1j)
        + np.fft.irfftn(np.fft.rfftn(x), (3, 6, 8), (0, 1, 2))
    ),
    "fftn": lambda x: np.fft.fftn(x) + np.fft.ifftn(x, axes=(2, 0)),
}


def of_an_array(name):
    case = CASES[name]
    return lambda a, b, c: np.asarray(case(a * U + np.sin(b * V + c)))


@pytest.mark.parametrize("name", CASES)
def test_values_and_gradients(name):
    assert_like_numpy(compiled(of_an_array(name)), of_an_array(name))


@pytest.mark.parametrize("name", CASES)
def test_other_plugins_get_only_the_first_releases_nodes(name):
    formula = of_an_array(name)
    assert interpret(formula) == pytest.approx(in_numpy(formula)[0], rel=1e-11, abs=1e-11)


def test_every_array_function_has_a_case(monkeypatch):
    met = set()
    for function, implementation in FUNCTIONS.items():

        def spy(*args, _own=(function, implementation), **options):
            met.add(_own[0])
            return _own[1](*args, **options)

        monkeypatch.setitem(FUNCTIONS, function, spy)
    trace([*map(of_an_array, CASES), *map(of_three_numbers, ARRAY_FUNCTIONS)])
    assert [function.__name__ for function in FUNCTIONS.keys() - met] == []


def test_an_ill_conditioned_constant_matrix_is_solved_and_not_inverted():
    t = np.linspace(0, 10, 100)
    covariance = np.exp(-((t[:, None] - t) ** 2) / 4) + 1e-10 * np.eye(100)

    def formula(a, b, c):
        return (a * t + b) @ np.linalg.solve(covariance, a * t + b)

    assert compiled(formula)[0] == pytest.approx(in_numpy(formula)[0], rel=1e-5)


def test_least_squares_keeps_its_digits_with_a_poorly_scaled_design():
    t = 500 + np.linspace(0, 20, 11)

    def formula(a, b, c):
        design = np.column_stack([t**0, t, t**2, np.sin(c * t)])
        return design @ np.linalg.lstsq(design, np.cos(t))[0]

    assert compiled(formula)[0] == pytest.approx(in_numpy(formula)[0], rel=1e-7)
