"""Bessel functions: a polynomial near the origin, and the asymptotic form beyond a split."""

from math import nan

from .. import coefficients as fitted
from ..calls import elementwise, subroutine
from ..control import repeat, uniformly
from ..floats import flip_sign
from ..polynomial import Polynomial
from ..values import Real, fma, select
from .exact import ceil, sqrt, trunc
from .exponential import exp
from .trigonometric import sincos

# Above this order the scaled recurrence would underflow.
MAX_ORDER = 1000


def _wave(size: Real, p_fit: Polynomial, q_fit: Polynomial, along: Real, across: Real) -> Real:
    """Return Hankel's form (P along - Q across) / sqrt(pi x)."""
    inverse = 1.0 / size
    square = inverse * inverse
    return fma(p_fit(square), along, -inverse * across * q_fit(square)) * sqrt(inverse)


@subroutine
def _j0(x: Real, sine: Real, cosine: Real) -> Real:
    size, square = abs(x), x * x
    far = _wave(size, fitted.J0_P, fitted.J0_Q, sine + cosine, sine - cosine)
    return select(size < fitted.J_SPLIT, fma(square, fitted.J0_NEAR(square), 1.0), far)


@subroutine
def _j1(x: Real, sine: Real, cosine: Real) -> Real:
    size = abs(x)
    far = _wave(size, fitted.J1_P, fitted.J1_Q, sine - cosine, -(sine + cosine))
    return select(size < fitted.J_SPLIT, x * fitted.J1_NEAR(x * x), flip_sign(far, x.as_bits()))


# The public functions are not subroutines: LLVM then sees their calls side by side, and computes
# the sine, the cosine, J0 and J1 only once for all the orders at one argument.
@elementwise
def j0(x: Real) -> Real:
    return _j0(x, *sincos(abs(x)))


@elementwise
def j1(x: Real) -> Real:
    return _j1(x, *sincos(abs(x)))


@elementwise
def jv(n: Real, x: Real) -> Real:
    """Return J_n(x) for a scalar n. It is NaN unless n is an integer, at most MAX_ORDER in size."""
    return _jv(n, x, j0(x), j1(x))


@subroutine
def _jv(n: Real, x: Real, zeroth: Real, first: Real) -> Real:
    valid = trunc(n).equals(n) & (abs(n) <= MAX_ORDER)
    order = select(valid, abs(n), 0.0)
    # The recurrence is stable upwards while the order is below |x|, and downwards above it.
    higher = select(
        abs(x) < order, _downwards(order, x, zeroth, first), _upwards(order, x, zeroth, first)
    )
    result = select(order.equals(0.0), zeroth, select(order.equals(1.0), first, higher))
    odd = ~trunc(0.5 * order).equals(0.5 * order)
    return select(valid, select(odd & (n < 0.0), -result, result), nan)


def _upwards(order: Real, x: Real, zeroth: Real, first: Real) -> Real:
    # Written so as to share the division in J0 and J1.
    inverse = flip_sign(1.0 / abs(x), x.as_bits())

    def step(k: Real, previous: Real, current: Real) -> tuple[Real, ...]:
        return k + 1.0, current, fma(2.0 * k * inverse, current, -previous)

    return repeat(order - 1.0, step, x.like(1.0), zeroth, first)[-1]


def _downwards(order: Real, x: Real, zeroth: Real, first: Real) -> Real:
    """Run Miller's recurrence on J_k / ((x/2)**k / k!), which stays in range however small x is."""
    square, one = x * x, x.like(1.0)

    def step(k: Real, above: Real, current: Real) -> tuple[Real, ...]:
        weight = uniformly(lambda k: -0.25 / (k * (k + 1.0)), k)
        return k - 1.0, current, fma(square * weight, above, current)

    def step_with_factor(factor: Real, k: Real, above: Real, current: Real) -> tuple[Real, ...]:
        return factor * (x * uniformly(lambda k: 0.5 / k, k)), *step(k, above, current)

    # Enough steps for the arbitrary start to be forgotten, even at |x| = order.
    run_up = ceil(fma(sqrt(order), 3.5, 5.0))
    state = repeat(run_up, step, order + run_up, one, one)
    factor, _, scaled_first, like_zeroth = repeat(order, step_with_factor, one, *state)
    # J0 and J1 never vanish together, so matching both gives a safe normalisation.
    like_first = 0.5 * x * scaled_first
    overlap = fma(zeroth, like_zeroth, first * like_first)
    norm = fma(like_zeroth, like_zeroth, like_first * like_first)
    return factor * (state[-1] * overlap / norm)


def _scaled_modified(size: Real, near: Real, far_fit: Polynomial) -> Real:
    return select(size < fitted.I_SPLIT, near * exp(-size), far_fit(1.0 / size) / sqrt(size))


@elementwise
@subroutine
def i0e(x: Real) -> Real:
    return _scaled_modified(abs(x), fitted.I0_NEAR(x * x), fitted.I0_FAR)


@elementwise
@subroutine
def i1e(x: Real) -> Real:
    size = abs(x)
    result = _scaled_modified(size, size * fitted.I1_NEAR(x * x), fitted.I1_FAR)
    return select(x < 0.0, -result, result)
