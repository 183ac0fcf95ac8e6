"""The formulas for scipy.special on plain numbers, against SciPy and mpmath."""

import ctypes
import itertools

import mpmath as mp
import numpy as np
import pytest
from scipy import special as sp

from armillary_jit._graph.graph import Untraceable
from armillary_jit._scipy import stand_in
from armillary_jit._scipy.polynomials import POLYNOMIALS
from armillary_jit._scipy.special import COMPOSITE, LIBRARY, address

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
GRID = np.array([-20.3, -3, -1.5, -0.4, -1e-9, 0, 1e-9, 1e-3, 0.3, 0.5, 1, 1.7, 2, 9.1, 60, np.nan])


def same(got, expected, rtol=1e-12, atol=0.0):
    assert np.shape(got) == np.shape(expected)
    np.testing.assert_allclose(got, expected, rtol=rtol, atol=atol)


@pytest.mark.parametrize(
    "f", [f for f in COMPOSITE if f not in POLYNOMIALS], ids=lambda f: f.__name__
)
def test_composites_equal_scipy(f):
    args = np.meshgrid(*[GRID] * f.nin)
    if f in (sp.kn, sp.yn):
        args = np.meshgrid([0, 1, 2, 5], GRID[GRID > 0])
    if f in (sp.pdtr, sp.pdtrc):
        args = np.meshgrid(GRID[:-1], GRID)
    if f in (sp.voigt_profile, sp.pseudo_huber):
        args = np.meshgrid(GRID[:-1], *[GRID[GRID >= 0]] * (f.nin - 1))
    same(COMPOSITE[f](*args), f(*args), atol=1e-15 if f in (sp.kl_div, sp.ellipj) else 0)


@pytest.mark.parametrize("f", [sp.fresnel, sp.sici, sp.airy, sp.ellipj], ids=lambda f: f.__name__)
def test_several_results_across_the_joins_of_their_formulas(f):
    args = [np.linspace(-12, 12, 961), 1 - np.logspace(-8, 0, 9)[:, None]][: f.nin]
    same(COMPOSITE[f](*args), f(*args), atol=1e-11 if f is sp.ellipj else 1e-13)


def test_each_part_of_the_faddeeva_function_keeps_its_digits():
    rng = np.random.default_rng(0)
    x = np.concatenate([rng.uniform(-9, 9, 400), 10 ** rng.uniform(-6, 8, 100), np.arange(60) / 8])
    z = x + 1j * np.append(10 ** np.linspace(-14, 6, 81), [0, 6.28, 6.29])[:, None]
    w = COMPOSITE[sp.wofz](z)
    same(w.real, sp.wofz(z).real, 2e-13, 1e-300)
    same(w.imag, sp.wofz(z).imag, 1e-12)
    below = rng.uniform(-5, 5, 300) - 1j * rng.uniform(0, 5, 300)
    same(COMPOSITE[sp.wofz](below), sp.wofz(below))


@pytest.mark.parametrize("f", POLYNOMIALS, ids=lambda f: f.__name__)
@pytest.mark.parametrize("n", [0, 1, 2, 7, 40, np.arange(5)[:, None], np.array([[30], [0], [3]])])
def test_polynomials_equal_scipy(f, n):
    args = (n, *[0.7] * (f.nin - 2), np.linspace(-0.97, 1.3, 9))
    same(stand_in(f)(*args), f(*args), 1e-11)


def lower_gamma(a, x):
    return mp.gammainc(a, 0, x, regularized=True)


def upper_gamma(a, x):
    return mp.gammainc(a, x, mp.inf, regularized=True)


def lower_beta(a, b, x):
    return mp.betainc(a, b, 0, x, regularized=True)


def upper_beta(a, b, x):
    return lower_beta(b, a, 1 - x)


def student(df, t):
    return 0.5 + t * mp.hyp2f1(0.5, (df + 1) / 2, 1.5, -t * t / df) / mp.sqrt(df) / mp.beta(
        0.5, df / 2
    )


def inverse(exact, approximate):
    def f(*args):
        start = mp.mpf(approximate(*map(float, args)))
        return mp.findroot(lambda x: exact(*args[:-1], x) - args[-1], (start, start * (1 + 1e-9)))

    return f


def owens_t(h, a):
    return mp.quad(lambda x: mp.exp(-h * h * (1 + x * x) / 2) / (1 + x * x), [0, a]) / (2 * mp.pi)


ORDERS, POSITIVE, REAL, UNIT = [0.0, 5 / 3], [0.05, 2.3, 30.0], [-2.1, 0.0, 0.6], [0.02, 0.7]
PARAMETER = [-3.0, 0.0, 1e-9, 0.9]
EXACT = {
    "gammainc": (lower_gamma, [0.1, 3.0, 200.0], [0.4, 5.0, 190.0]),
    "gammaincc": (upper_gamma, [0.1, 3.0, 200.0], [0.4, 5.0, 190.0]),
    "gammaincinv": (inverse(lower_gamma, sp.gammaincinv), [0.7, 8.0], UNIT),
    "gammainccinv": (inverse(upper_gamma, sp.gammainccinv), [0.7, 8.0], UNIT),
    "betainc": (lower_beta, [0.3, 40.0], [1.0, 7.0], UNIT),
    "betaincc": (upper_beta, [0.3, 4.0], [1.0, 7.0], UNIT),
    "betaincinv": (inverse(lower_beta, sp.betaincinv), [2.5], [1.3], UNIT),
    "betainccinv": (inverse(upper_beta, sp.betainccinv), [2.5], [1.3], UNIT),
    "stdtr": (student, [0.8, 30.0], REAL),
    "stdtrit": (inverse(student, sp.stdtrit), [4.0], UNIT),
    "betaln": (lambda a, b: mp.log(mp.beta(a, b)), POSITIVE, POSITIVE),
    "beta": (mp.beta, POSITIVE, POSITIVE),
    "binom": (mp.binomial, [7.0, 9.3], [0.0, 2.5]),
    "poch": (mp.rf, POSITIVE, ORDERS),
    "ndtri": (lambda p: mp.sqrt(2) * mp.erfinv(2 * p - 1), UNIT),
    "ndtri_exp": (lambda x: mp.sqrt(2) * mp.erfinv(2 * mp.exp(x) - 1), [-9.0, -0.1]),
    "erfinv": (mp.erfinv, UNIT),
    "erfi": (mp.erfi, REAL),
    "dawsn": (lambda x: mp.sqrt(mp.pi) / 2 * mp.exp(-x * x) * mp.erfi(x), REAL),
    "owens_t": (owens_t, [-1.2], [0.4]),
    "jv": (mp.besselj, ORDERS, POSITIVE),
    "yv": (mp.bessely, ORDERS, POSITIVE),
    "iv": (mp.besseli, ORDERS, POSITIVE),
    "ive": (lambda v, x: mp.besseli(v, x) * mp.exp(-x), ORDERS, POSITIVE),
    "kv": (mp.besselk, [0.3, 5 / 3], POSITIVE),
    "kve": (lambda v, x: mp.besselk(v, x) * mp.exp(x), [0.3, 5 / 3], POSITIVE),
    "y0": (lambda x: mp.bessely(0, x), POSITIVE),
    "y1": (lambda x: mp.bessely(1, x), POSITIVE),
    "k0e": (lambda x: mp.besselk(0, x) * mp.exp(x), POSITIVE),
    "k1e": (lambda x: mp.besselk(1, x) * mp.exp(x), POSITIVE),
    "struve": (mp.struveh, ORDERS, [0.05, 2.3]),
    "modstruve": (mp.struvel, ORDERS, [0.05, 2.3]),
    "expi": (mp.ei, [-2.0, 0.3]),
    "exp1": (mp.e1, POSITIVE),
    "expn": (lambda n, x: mp.expint(int(n + 0.5), x), [0.0, 1.0, 3.0], POSITIVE),
    "spence": (lambda x: mp.polylog(2, 1 - x), [0.4, 1.0, 1.6]),
    "zetac": (lambda x: mp.zeta(x) - 1, [-1.5, 1.01, 6.0]),
    "wrightomega": (lambda x: mp.lambertw(mp.exp(x)), REAL),
    "hyp2f1": (mp.hyp2f1, [0.5, 1.0], [1 / 3, 2.0], [0.1, 4 / 3, 3.0], [-7.0, -0.5, 0.6]),
    "hyp1f1": (mp.hyp1f1, [-0.5, 2.0], [0.1, 3.0], REAL),
    "hyp0f1": (mp.hyp0f1, [0.1, 3.0], REAL),
    "ellipk": (mp.ellipk, PARAMETER),
    "ellipe": (mp.ellipe, PARAMETER),
    "ellipkm1": (lambda p: mp.ellipk(1 - p), UNIT),
    "ellipkinc": (mp.ellipf, [-5.0, 0.7, 2.0], PARAMETER),
    "ellipeinc": (mp.ellipe, [-5.0, 0.7, 2.0], PARAMETER),
    "elliprf": (mp.elliprf, UNIT, [1.0], [3.0]),
    "elliprc": (mp.elliprc, UNIT, [1.0]),
    "elliprd": (mp.elliprd, UNIT, [1.0], [3.0]),
    "elliprg": (mp.elliprg, UNIT, [1.0], [3.0]),
    "elliprj": (mp.elliprj, UNIT, [1.0], [3.0], [0.5]),
}


@pytest.mark.parametrize("name", LIBRARY)
def test_partials_equal_mpmaths(name):
    exact, *grids = EXACT[name]
    operation = LIBRARY[name]
    for point in itertools.product(*grids):
        args = np.array(point)
        value = operation.function(*args)
        for k, got in zip(range(len(args)), operation.partials(value, *args), strict=True):
            with mp.workdps(40):
                up, down = (
                    [mp.mpf(x) + h * (j == k) for j, x in enumerate(point)] for h in (1e-12, -1e-12)
                )
                expected = float(mp.re(exact(*up) - exact(*down)) / 2e-12)
            assert (got or 0.0) == pytest.approx(expected, rel=2e-8, abs=1e-11 * abs(value)), (
                point,
                k,
            )


@pytest.mark.parametrize("name", LIBRARY)
def test_the_address_is_that_of_the_ufunc(name):
    f = LIBRARY[name].function
    c = ctypes.CFUNCTYPE(ctypes.c_double, *[ctypes.c_double] * f.nin, ctypes.c_int)(address(name))
    for point in itertools.product(*EXACT[name][1:]):
        assert c(*point, 0) == pytest.approx(f(*point), rel=1e-14, abs=0)


TABLE = np.array([[1.0, -np.inf, 800.0], [-np.inf, -np.inf, -np.inf], [-900.0, -901.0, -899.5]])
X = np.concatenate([-np.geomspace(1e-200, 1e9, 300), np.linspace(-3, 3, 601), [1e5, 1e200]])
CALLS = [
    (sp.logsumexp, (TABLE,), {}),
    (sp.logsumexp, (TABLE, 1), {"keepdims": True}),
    (sp.logsumexp, (TABLE,), {"axis": (0, 1), "b": [0.5, 2.0, 0.0]}),
    (sp.logsumexp, (TABLE[2] + 900,), {"b": [[1, 2, -3], [1, 2, 3]], "axis": -1}),
    (sp.logsumexp, (TABLE[2],), {"b": [1, 2, -3], "return_sign": True}),
    (sp.logsumexp, (3.0,), {}),
    (sp.softmax, (TABLE, 1), {}),
    (sp.log_softmax, (TABLE,), {"axis": 1}),
    (sp.factorial, (GRID,), {"exact": False}),
    (sp.comb, (GRID[:, None], GRID), {}),
    (sp.perm, (GRID[:, None], GRID), {}),
    (sp.multigammaln, ([2.5, 7.0], 3), {}),
    (sp.zeta, ([-1.5, 0.5, 1.0, 3.0],), {}),
    (
        sp.zeta,
        (np.array([0.5, 1, 1.01, 2, 2.5, 3, 14, 40])[:, None], [*GRID[GRID != -1.5], 1e4]),
        {},
    ),
    (sp.polygamma, (np.arange(4)[:, None], [-2.3, 0.1, 3.0, 500.0]), {}),
    (sp.lambertw, (X,), {}),
    (sp.lambertw, (X, -1), {}),
    *(
        (f, (np.arange(4)[:, None], GRID), {})
        for f in (sp.spherical_jn, sp.spherical_yn, sp.spherical_in)
    ),
]


@pytest.mark.parametrize(("f", "args", "options"), CALLS, ids=lambda f: getattr(f, "__name__", ""))
def test_functions_equal_scipy(f, args, options):
    same(stand_in(f)(*args, **options), f(*args, **options))


def test_an_argument_that_is_not_honoured_is_refused():
    with pytest.raises(Untraceable, match="derivative="):
        stand_in(sp.spherical_jn)(1, 2.0, True)
    with pytest.raises(Untraceable, match="whole degrees"):
        stand_in(sp.eval_legendre)(1.5, 0.2)
    assert stand_in(sp.roots_legendre) is stand_in(np.sum) is stand_in(np.exp) is None
