"""Every ufunc and array function that traces, against NumPy and finite differences."""

import numpy as np
import pytest
from scipy import special

from armillary_jit._graph.operations import OPERATIONS
from armillary_jit._trace.complex_ufuncs import COMPLEX
from armillary_jit._trace.ufuncs import COMPOSITE, LOGICAL
from jit.harness import POINT, assert_like_numpy, compile_together, compiled, in_numpy, interpret

RNG = np.random.default_rng(1)
X, Y = RNG.uniform(-2, 2, (2, 9))
GRID, MATRIX = np.linspace(-1, 1, 9), RNG.normal(size=(11, 9))
ROWS = np.array([3, 0, 0, 8, -1, 2, 5, 5, 1])
POSITIVE = ("sqrt", "log", "log1p", "log2", "log10", "power", "float_power", "logit")


def on_its_domain(function, column=True):
    name, x, y = function.__name__, *((X, Y) if column else (X[0], Y[0]))
    if name in POSITIVE:
        x = abs(x)
    if name.startswith("xlog"):
        y = abs(y)
    if name == "jv":
        return lambda a, b, c: special.jv(3, a * x + c) + special.jv(-2, b * x) + special.jv(-1, c)
    if name == "arccosh":
        return lambda a, b, c: function(c + a * abs(x))
    if function.nin == 1:
        wide = name not in ("arcsin", "arccos", "arctanh", "logit")
        return lambda a, b, c: function(a * x * (5 * b if wide else 1))
    return lambda a, b, c: function(c * x, b * y)


UFUNCS = {n: o.function for n, o in OPERATIONS.items() if n not in ("where", "times_or_zero")}


@pytest.fixture(scope="module")
def compiled_table():
    found = compile_together(map(on_its_domain, UFUNCS.values()))()
    return dict(zip(UFUNCS, found, strict=True))


@pytest.mark.parametrize("name", UFUNCS)
def test_the_table(compiled_table, name):
    assert_like_numpy(compiled_table[name], on_its_domain(UFUNCS[name]))
    of_scalars = on_its_domain(UFUNCS[name], column=False)
    assert_like_numpy(compiled(of_scalars), of_scalars)


@pytest.mark.parametrize("function", COMPOSITE, ids=lambda f: f.__name__)
def test_composite_ufuncs(function):
    assert_like_numpy(compiled(on_its_domain(function)), on_its_domain(function))


# At an infinity i0, i1 and floor_divide give NaN, and NumPy's two powers differ from each other.
PARTIAL = (special.jv, special.i0, special.i1, np.floor_divide, np.float_power)
TOTAL = [function for function in COMPOSITE if function not in PARTIAL]


@pytest.mark.parametrize("function", TOTAL, ids=lambda f: f.__name__)
@pytest.mark.parametrize("odd", [0.0, np.inf, -np.inf, np.nan])
def test_composite_ufuncs_keep_infinity_and_nan(function, odd):
    arguments = [(odd,)] if function.nin == 1 else [(odd, 0.5), (0.5, odd), (odd, odd)]
    for given in arguments:
        z = np.array([*given, 0, 0][:3])

        def formula(a, b, c):
            return function(*(a, b)[: function.nin])

        np.testing.assert_allclose(compiled(formula, z)[0], in_numpy(formula, z)[0], 1e-14)


@pytest.mark.parametrize("function", LOGICAL, ids=lambda f: f.__name__)
def test_ufuncs_of_booleans_stay_logical(function):
    def formula(a, b, c):
        return function(*(a * X > 0, b * Y > 0)[: function.nin])

    assert_like_numpy(compiled(formula), formula)


@pytest.mark.parametrize("function", COMPLEX, ids=lambda f: f.__name__)
@pytest.mark.parametrize("second", [lambda b: b * Y + 0.3j, lambda b: b * Y, lambda b: 1j * b])
def test_complex_ufuncs(function, second):
    def formula(a, b, c):
        return function(*(a * X + 1j * c * Y, second(b))[: function.nin])

    assert_like_numpy(compiled(formula), formula)


@pytest.mark.parametrize("power", [0, 1, 2, 3, 7, 16, 17, -1, -2, 0.5, -0.5, 1.5, -1.5, 2.5])
def test_fixed_powers(power):
    def formula(a, b, c):
        base = X if power == int(power) else abs(X)
        return (np.sign(base) + 0.1 * a * base) ** power + (b + 1j * c * Y / 4) ** power

    assert_like_numpy(compiled(formula), formula)


def add_at(a, b, c):
    column = a * X
    np.add.at(column, ROWS, b * Y)
    np.add.at(column, [1, 1], c)
    return column


# Of a real column x, a complex one z, and a scalar c.
ARRAY_FUNCTIONS = {
    np.where: lambda x, z, c: np.where(x > 0, z, c) + np.where(Y > 0, x, 1),
    np.sum: lambda x, z, c: z.sum() + np.sum(x > 0) + np.sum(c) + np.add.reduce(x, axis=0),
    np.take: lambda x, z, c: z[ROWS] + x[-2] + x[(4 * x).astype(int)] + z[Y > 0].sum(),
    np.choose: lambda x, z, c: np.choose((x > 0).astype(int) + 1, [3.0, 5.0, 7.0]) * c,
    np.select: lambda x, z, c: np.select([x > 0.3, x > 0], [x, c], default=-1.0),
    np.bincount: lambda x, z, c: np.bincount(ROWS % 9, weights=x, minlength=11),
    np.concatenate: lambda x, z, c: np.concatenate([x, [c, 2], z[:0], z, Y]),
    np.hstack: lambda x, z, c: np.hstack([x > 0, c > 0]),
    np.dot: lambda x, z, c: MATRIX @ z + x @ (1j * MATRIX.T) + x @ z + np.dot(c, c),
    np.searchsorted: lambda x, z, c: np.searchsorted(GRID * c, x) + np.searchsorted(GRID, c),
    np.interp: lambda x, z, c: np.interp(3 * x, GRID, Y, right=4) + np.interp(Y, GRID * c, x),
    np.clip: lambda x, z, c: np.clip(x, -0.3, c / 5) + x.clip(min=0) + np.clip(Y, None, c),
    np.sinc: lambda x, z, c: np.sinc(x) + np.sinc(c * GRID),
    np.polyval: lambda x, z, c: np.polyval([c, 2, c], x) + np.polyval(x, 0.3) + np.polyval([3], x),
    np.full_like: lambda x, z, c: np.full_like(x, c) + np.full_like(x, 2.5, dtype=int),
    np.zeros_like: lambda x, z, c: np.zeros_like(z),
    np.ones_like: lambda x, z, c: np.ones_like(x > 0),
    np.empty_like: lambda x, z, c: np.empty_like(x).size * c,
    np.copy: lambda x, z, c: z.copy() + np.copy(x),
    np.shape: lambda x, z, c: np.ones(np.shape(z)) * c,
    np.ndim: lambda x, z, c: np.ndim(x) * c + np.ndim(c),
    np.size: lambda x, z, c: np.size(x) * c + np.size(c),
    np.iscomplexobj: lambda x, z, c: c * np.iscomplexobj(z) + np.iscomplexobj(x),
    np.real: lambda x, z, c: np.real(z) + np.real(x),
    np.imag: lambda x, z, c: np.imag(z) + np.sum(x.imag + 1),
    np.angle: lambda x, z, c: np.angle(z) + np.angle(x),
    np.round: lambda x, z, c: np.round(9 * x),
    np.stack: lambda x, z, c: np.stack([c, z[0], c, 2.0]),
    np.append: lambda x, z, c: np.append(c, x),
    np.broadcast_to: lambda x, z, c: np.broadcast_to(c, 4) * np.broadcast_to(z[:1], (4,)),
    np.mean: lambda x, z, c: np.mean(z) + (x > 0).mean(),
    np.average: lambda x, z, c: np.average(z) + np.average(Y, weights=x * x),
    np.var: lambda x, z, c: np.var(z) + x.var(ddof=1),
    np.std: lambda x, z, c: np.std(x, ddof=1),
    np.any: lambda x, z, c: np.stack([np.any(x > 0), np.any(x > 9)]),
    np.all: lambda x, z, c: np.stack([np.all(x > 0), np.all(x < 9)]),
    np.count_nonzero: lambda x, z, c: np.count_nonzero(x > 0),
    np.nansum: lambda x, z, c: np.nansum(np.log(x)),
    np.diff: lambda x, z, c: np.diff(z) + np.diff(x > 0),
    np.vdot: lambda x, z, c: np.vdot(z, z * x),
    np.linalg.norm: lambda x, z, c: np.linalg.norm(z) + np.linalg.norm(x),
    np.atleast_1d: lambda x, z, c: np.atleast_1d(c),
    np.ravel: lambda x, z, c: np.ravel(x) + np.ravel(c),
    np.max: lambda x, z, c: np.max(x) + x[:1].max() + np.max(c),
    np.amax: lambda x, z, c: np.amax(x > 0),
    np.min: lambda x, z, c: x.min(axis=0),
    np.amin: lambda x, z, c: np.amin(x[:4]),
    np.ptp: lambda x, z, c: np.ptp(x),
    np.prod: lambda x, z, c: np.prod(z) + np.prod(x[:0]) + np.prod(x < 9),
    np.cumsum: lambda x, z, c: np.cumsum(z) + np.cumsum(x > 0),
    np.cumprod: lambda x, z, c: np.cumprod(x),
    np.trapezoid: lambda x, z, c: np.trapezoid(z, GRID) + np.trapezoid(x, dx=c),
    np.repeat: lambda x, z, c: np.repeat(x[:3], [1, 0, 2]) + np.repeat(c, 3),
    np.roll: lambda x, z, c: np.roll(z, 2),
    np.tile: lambda x, z, c: np.tile(x, 2),
    np.flip: lambda x, z, c: np.flip(x),
    np.i0: lambda x, z, c: np.i0(x),
    np.add.reduceat: lambda x, z, c: np.add.reduceat(x, [0, 1, 5]),
    np.logaddexp.reduce: lambda x, z, c: np.logaddexp.reduce(x - 1000),
}


def of_three_numbers(function):
    return lambda a, b, c: ARRAY_FUNCTIONS[function](a * X, a * X + 1j * b * Y, c)


@pytest.mark.parametrize("function", ARRAY_FUNCTIONS, ids=lambda f: f.__name__)
def test_array_functions(function):
    formula = of_three_numbers(function)
    assert_like_numpy(compiled(formula), formula)
    assert interpret(formula) == pytest.approx(in_numpy(formula)[0], rel=1e-12, abs=1e-12)


def test_add_at_sums_repeated_rows():
    assert_like_numpy(compiled(add_at), add_at)


def test_compiled_search_orders_ties_and_nan_as_numpy_does():
    grid = np.array([0.0, 1, 1, 2, np.inf, np.nan])
    formulas = [lambda a, b, c, s=s: np.searchsorted(grid, a, side=s) for s in ("left", "right")]
    run = compile_together([*formulas, lambda a, b, c: (b * X)[c.astype(int)]])
    for x in (-np.inf, 1, 1.5, np.inf, np.nan):
        z = np.array([x, 1, 1])
        assert list(run(z)[:2, 0]) == [in_numpy(formula, z)[0] for formula in formulas]
    for outside in (9, -10, 1e300, np.nan):
        assert np.isnan(run([0, 1, outside])[2, 0])


@pytest.mark.parametrize("rows", [1, 2, 3, 7, 8, 9, 33])
def test_reductions_of_any_length(rows):
    def formula(a, b, c):
        x = 1 + a * np.cos(np.arange(rows) * 2.3)
        return np.cumsum(x) + np.max(x) + b * np.prod(x) + np.logaddexp.reduce(c * x)

    assert_like_numpy(compiled(formula), formula)


def test_the_comparison_notices_a_wrong_slope():
    found = compiled(lambda a, b, c: a * b)
    with pytest.raises(AssertionError):
        assert_like_numpy(found, lambda a, b, c: a * b + 1e-6 * (c - POINT[2]))
