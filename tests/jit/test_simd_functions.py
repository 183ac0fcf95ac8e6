"""Each inlined function against NumPy, SciPy and mpmath, as a scalar and in lanes."""

import ctypes
import functools
import itertools
import re
from collections.abc import Callable
from typing import NamedTuple

import mpmath as mp
import numpy as np
import pytest
from scipy import special

from armillary_jit import _simd
from armillary_jit._machine.build import link, object_code
from armillary_jit._machine.translate import translate
from armillary_jit._simd import WIDTH

# Largest errors allowed. An ulp is the spacing of floats at the true value.
ELEMENTARY_ULPS = 2
COMPOSED_ULPS = 3  # Inverse hyperbolics: a logarithm of an argument that is already rounded.
SPECIAL_ULPS = 8
POWER_ULPS = 20  # Reached only where the result is near overflow or underflow.
BESSEL_ABSOLUTE = 1e-15
BESSEL_RELATIVE = 5e-15  # Before the first maximum, where the function is small.
EDGE_RELATIVE = 1e-13  # Against NumPy and SciPy themselves, which have errors of their own.

DRAWS = 300
LARGEST, SMALLEST_NORMAL = np.finfo(float).max, np.finfo(float).tiny
EDGE_SIZES = [0, 5e-324, 1e-310, SMALLEST_NORMAL, 1e-200, 1e-17, 0.5, 1 - 2**-53, 1, 1 + 2**-52]
EDGE_SIZES += [2, 2.5, 3, 27, 709.78, 709.79, 710.47, 710.48, 745.13, 745.14, 2**40, 2**52 + 1]
EDGE_SIZES += [2**53, 1e22, 1e200, LARGEST, np.inf, np.nan]
EDGES = np.concatenate([EDGE_SIZES, np.negative(EDGE_SIZES)])

LOOPS = """
def function(memory: Pointer, count: int):
    for i in range(0, count, WIDTH):
        x, y = load(memory, i), load(memory, count + i)
        store(memory, 2 * count + i, {call})
    for i in range(count):
        u, v = memory[i], memory[count + i]
        memory[3 * count + i] = {of_scalars}
"""


@functools.cache
def compiled(call):
    of_scalars = re.sub(r"\by\b", "v", re.sub(r"\bx\b", "u", call))
    module = translate(LOOPS.format(call=call, of_scalars=of_scalars), vars(_simd))
    address = link(object_code(module), "function")
    return ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_int64)(address)


def evaluate(call, x, y=0.0):
    """Return the values of an expression in x and y, having checked that lanes match scalars."""
    memory = np.ones((4, len(x) + -len(x) % WIDTH))
    memory[0, : len(x)], memory[1, : len(x)] = x, y
    compiled(call)(memory.ctypes.data, memory.shape[1])
    assert_identical(memory[2], memory[3])
    return memory[2, : len(x)]


def assert_identical(found, expected):
    np.testing.assert_array_equal(found, expected)
    assert_same_signs(found, expected)


def assert_same_signs(found, expected):
    numbers = ~np.isnan(expected)
    np.testing.assert_array_equal(np.signbit(found[numbers]), np.signbit(expected[numbers]))


def errors(found, truth, *arguments):
    """Return the absolute errors, unrounded, and the true values."""
    with mp.workdps(30):
        exact = [truth(*map(mp.mpf, point)) for point in zip(*arguments, strict=True)]
        misses = [abs(a - b) for a, b in zip(found.tolist(), exact, strict=True)]
    return misses, np.array(exact, dtype=float)


def worst(misses, allowed):
    """Return the largest error as a share of what is allowed, or NaN if there is one."""
    allowed = np.broadcast_to(allowed, len(misses)).tolist()
    return np.max([float(miss / limit) for miss, limit in zip(misses, allowed, strict=True)])


def between(low, high):
    return lambda rng: rng.uniform(low, high, DRAWS)


def sizes(low=5e-324, high=1.7e308):
    return lambda rng: np.exp(rng.uniform(np.log(low), np.log(high), DRAWS))


def signed(draw):
    return lambda rng: draw(rng) * rng.choice([-1, 1], DRAWS)


def beside(centre, draw):
    return lambda rng: centre + draw(rng)


def quarter_turns(rng):
    """Draw the floats nearest to multiples of pi/2, where argument reduction cancels most."""
    with mp.workdps(40):
        return np.array([float(int(k) * mp.pi / 2) for k in sizes(1, 1e13)(rng)])


def true_erfcx(x):
    return mp.hyperu(0.5, 0.5, x * x) / mp.sqrt(mp.pi) if x > 100 else mp.erfc(x) * mp.exp(x * x)


def true_log_ndtr(x):
    return mp.log1p(-mp.ncdf(-x)) if x > 0 else mp.log(true_erfcx(-x / mp.sqrt(2)) / 2) - x * x / 2


def true_scaled_bessel(order):
    def truth(x):
        # mpmath is slow out here, where the first asymptotic term is right to 20 digits.
        if abs(x) > 1e20:
            return mp.sign(x) ** order / mp.sqrt(2 * mp.pi * abs(x))
        return mp.besseli(order, x) * mp.exp(-abs(x))

    return truth


ANY = signed(sizes())
SMALL = signed(sizes(high=1))
MODERATE = between(-4, 4)
ANGLES = [ANY, MODERATE, between(-1e3, 1e3), signed(sizes(1, 1e14)), quarter_turns]
EXPONENTS = [SMALL, MODERATE, between(-45, 45), between(-746, 709.78), between(709, 709.78)]
HYPERBOLIC = [SMALL, MODERATE, between(-45, 45), signed(between(700, 710.47))]
UNIT = [SMALL, between(-1, 1), signed(beside(-1, sizes(1e-16, 1)))]
NEAR_ONE = beside(1, signed(sizes(1e-16, 0.5)))
PLANE = [(ANY, ANY), (MODERATE, MODERATE), (signed(sizes(high=1e-305)),) * 2]
MODIFIED = [ANY, between(-30, 30), sizes(10, 1e6)]
GAMMA = [sizes(1e-308, 1e305), between(0, 12), beside(1.4616321449683623, SMALL)]


class Case(NamedTuple):
    reference: Callable
    truth: Callable
    ulps: float
    ranges: list


CASES = {
    "sincos(x)[0]": Case(np.sin, mp.sin, ELEMENTARY_ULPS, ANGLES),
    "sincos(x)[1]": Case(np.cos, mp.cos, ELEMENTARY_ULPS, ANGLES),
    "tan(x)": Case(np.tan, mp.tan, ELEMENTARY_ULPS, ANGLES),
    "arctan(x)": Case(np.arctan, mp.atan, ELEMENTARY_ULPS, [ANY, MODERATE]),
    "arctan2(x, y)": Case(np.arctan2, mp.atan2, ELEMENTARY_ULPS, PLANE),
    "arcsin(x)": Case(np.arcsin, mp.asin, ELEMENTARY_ULPS, UNIT),
    "arccos(x)": Case(np.arccos, mp.acos, ELEMENTARY_ULPS, UNIT),
    "exp(x)": Case(np.exp, mp.exp, ELEMENTARY_ULPS, [*EXPONENTS, between(-746, -707)]),
    "expm1(x)": Case(np.expm1, mp.expm1, ELEMENTARY_ULPS, EXPONENTS),
    "log(x)": Case(np.log, mp.log, ELEMENTARY_ULPS, [sizes(), between(0, 4), NEAR_ONE]),
    "log1p(x)": Case(np.log1p, mp.log1p, ELEMENTARY_ULPS, [sizes(), between(-1, 4), *UNIT]),
    "cbrt(x)": Case(
        np.cbrt, lambda x: mp.sign(x) * mp.cbrt(abs(x)), ELEMENTARY_ULPS, [ANY, MODERATE]
    ),
    "hypot(x, y)": Case(np.hypot, mp.hypot, ELEMENTARY_ULPS, PLANE),
    "power(x, y)": Case(
        np.power,
        mp.power,
        POWER_ULPS,
        [
            (sizes(), between(-0.95, 0.95)),
            (between(0.7, 1.42), between(-1980, 1980)),
            (beside(1, between(-1e-12, 1e-12)), between(-7e14, 7e14)),
            (MODERATE, lambda rng: rng.integers(-40, 40, DRAWS).astype(float)),
        ],
    ),
    "sinh(x)": Case(np.sinh, mp.sinh, ELEMENTARY_ULPS, HYPERBOLIC),
    "cosh(x)": Case(np.cosh, mp.cosh, ELEMENTARY_ULPS, HYPERBOLIC),
    "tanh(x)": Case(np.tanh, mp.tanh, ELEMENTARY_ULPS, [*HYPERBOLIC, between(-1, 1)]),
    "arcsinh(x)": Case(np.arcsinh, mp.asinh, COMPOSED_ULPS, [ANY, MODERATE, sizes(1, 1e10)]),
    "arccosh(x)": Case(np.arccosh, mp.acosh, COMPOSED_ULPS, [sizes(1), beside(1, sizes(1e-16, 9))]),
    "arctanh(x)": Case(np.arctanh, mp.atanh, COMPOSED_ULPS, UNIT),
    "i0e(x)": Case(special.i0e, true_scaled_bessel(0), SPECIAL_ULPS, MODIFIED),
    "i1e(x)": Case(special.i1e, true_scaled_bessel(1), SPECIAL_ULPS, MODIFIED),
    "erf(x)": Case(special.erf, mp.erf, SPECIAL_ULPS, [SMALL, between(-7, 7)]),
    "erfc(x)": Case(special.erfc, mp.erfc, SPECIAL_ULPS, [SMALL, MODERATE, between(-7, 28)]),
    "erfcx(x)": Case(special.erfcx, true_erfcx, SPECIAL_ULPS, [sizes(), MODERATE, between(-26, 9)]),
    "log_ndtr(x)": Case(
        special.log_ndtr,
        true_log_ndtr,
        SPECIAL_ULPS,
        [SMALL, MODERATE, between(-20, 39), lambda rng: -sizes(1, 1e154)(rng)],
    ),
    "gammaln(x)": Case(special.gammaln, lambda x: mp.loggamma(x).real, SPECIAL_ULPS, GAMMA),
    "digamma(x)": Case(special.digamma, mp.digamma, SPECIAL_ULPS, GAMMA),
}

# Edges where SciPy underflows, overflows or cancels, so that mpmath has to be the judge.
SCIPY_IS_INEXACT = {
    "erfc(x)": [27],
    "gammaln(x)": [5e-324, -5e-324, 1e-310, -1e-310, 1 - 2**-53, 1 + 2**-52],
    "digamma(x)": [-1 + 2**-53],
}

EXACT_CALLS = {
    "absolute(x)": np.absolute,
    "sign(x)": np.sign,
    "copysign(x, y)": np.copysign,
    "floor(x)": np.floor,
    "ceil(x)": np.ceil,
    "trunc(x)": np.trunc,
    "rint(x)": np.rint,
    "sqrt(x)": np.sqrt,
    "fmod(x, y)": np.fmod,
    "remainder(x, y)": np.remainder,
    # Adding zero drops the sign of a tie between zeros, which NumPy leaves to the processor.
    "minimum(x, y) + 0.0": lambda x, y: np.minimum(x, y) + 0.0,
    "maximum(x, y) + 0.0": lambda x, y: np.maximum(x, y) + 0.0,
    "less(x, y)": np.less,
    "less_equal(x, y)": np.less_equal,
    "equal(x, y)": np.equal,
    "not_equal(x, y)": np.not_equal,
    "logical_and(x, y)": np.logical_and,
    "logical_or(x, y)": np.logical_or,
    "logical_not(x)": np.logical_not,
    "isnan(x)": np.isnan,
    "isfinite(x)": np.isfinite,
    "where(x, y, 7.0)": lambda x, y: np.where(x, y, 7.0),
    "times_or_zero(x, y)": lambda x, y: np.where(x == 0, 0.0, x * y),
}


def draw_arguments(ranges):
    rng = np.random.default_rng(1)
    rows = [[draw(rng) for draw in (r if isinstance(r, tuple) else [r])] for r in ranges]
    return np.concatenate(rows, axis=1)


def edge_arguments(call):
    return np.array(list(itertools.product(EDGES, repeat=2 if ", y" in call else 1))).T


@pytest.fixture(autouse=True)
def _ignore_floating_point_errors():
    with np.errstate(all="ignore"):
        yield


@pytest.mark.parametrize("call", EXACT_CALLS)
def test_exact_functions_give_numpys_bits(call):
    multiples = (lambda rng: 0.1 * rng.integers(-99, 99, DRAWS), lambda _: np.full(DRAWS, 0.1))
    drawn = draw_arguments([*PLANE, multiples, (signed(sizes(1, 1e18)), MODERATE)])
    edges = edge_arguments(call)
    arguments = np.hstack([edges, drawn[: len(edges)]])
    assert_identical(evaluate(call, *arguments), EXACT_CALLS[call](*arguments).astype(float))


@pytest.mark.parametrize("call", CASES)
def test_accuracy_over_the_whole_range(call):
    case = CASES[call]
    arguments = draw_arguments(case.ranges)
    misses, true = errors(evaluate(call, *arguments), case.truth, *arguments)
    assert worst(misses, np.spacing(abs(true))) <= case.ulps


@pytest.mark.parametrize("call", CASES)
def test_special_values_and_the_edges_of_the_range(call):
    arguments = edge_arguments(call)
    found, expected = evaluate(call, *arguments), CASES[call].reference(*arguments)
    for x in SCIPY_IS_INEXACT.get(call, []):
        with mp.workdps(40):
            expected[arguments[0] == x] = CASES[call].truth(mp.mpf(x))
    np.testing.assert_allclose(found, expected, rtol=EDGE_RELATIVE, atol=5e-324)
    assert_same_signs(found, expected)


def test_exact_roots_and_powers_are_exact():
    whole = np.arange(-200.0, 201.0)
    np.testing.assert_array_equal(evaluate("cbrt(x)", whole**3), whole)
    np.testing.assert_array_equal(evaluate("power(x, y)", whole, 3.0), whole**3)


def test_digamma_of_negative_numbers():
    x = draw_arguments([between(-30, 0), lambda rng: -sizes(1e-300, 1e12)(rng)])[0]
    misses, true = errors(evaluate("digamma(x)", x), mp.digamma, x)
    # Near its zeros the result is a difference of two terms the size of log(1 - x).
    assert worst(misses, np.spacing(abs(true) + np.log(2 - x))) <= SPECIAL_ULPS


@pytest.mark.parametrize(
    ("call", "order"),
    [("j0(x)", 0), ("j1(x)", 1), *((f"jv({n}.0, x)", n) for n in [0, -1, 2, -3, 4, 7, 16, 30])],
)
def test_bessel_j(call, order):
    turning = abs(order) + 0.5
    x = draw_arguments([between(-50, 50), between(0.8 * turning, turning + 6), ANY])[0, ::2]
    misses, _ = errors(evaluate(call, x), functools.partial(mp.besselj, order), x)
    assert worst(misses, BESSEL_ABSOLUTE) <= 1

    x = draw_arguments([between(-turning, turning), sizes(1e-9, 1), SMALL])[0, ::2]
    misses, true = errors(evaluate(call, x), functools.partial(mp.besselj, order), x)
    assert worst(misses, BESSEL_RELATIVE * np.maximum(abs(true), SMALLEST_NORMAL)) <= 1

    x = np.array([0.0, -0.0, np.inf, -np.inf, np.nan])
    np.testing.assert_array_equal(evaluate(call, x), special.jv(order, x))


@pytest.mark.parametrize("order", [-2, 5, 100, 1000, 1001, 0.5, np.inf, np.nan])
def test_bessel_j_of_an_order_known_only_at_run_time(order):
    x = np.linspace(0, 1200, 241)
    expected = special.jv(order, x) if order in range(-1000, 1001) else np.nan
    found = evaluate("jv(memory[count], x)", x, order)
    np.testing.assert_allclose(found, expected, rtol=0, atol=EDGE_RELATIVE)
