"""The stand-ins for scipy.stats on plain numbers, against SciPy."""

import mpmath as mp
import numpy as np
import pytest
from scipy import stats

from armillary_jit._graph.graph import Untraceable
from armillary_jit._scipy import stand_in
from armillary_jit._scipy.families import CONTINUOUS, DISCRETE

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
SHAPES = {
    "truncnorm": [(-1, 2), (3, np.inf), (-np.inf, 0.5), (-np.inf, np.inf), (-40, -3), (2, 1)],
    "loguniform": [(0.5, 4), (0, 1), (3, 2)],
    "reciprocal": [(0.5, 4)],
    "skewnorm": [(-2,), (0,), (0.3,), (np.inf,)],
    "t": [(0.6,), (4,), (201,), (1e9,), (np.inf,), (0,), (-1,)],
    "beta": [(0.5, 0.7), (1, 1), (3, 40), (0, 1), (1, -1)],
    "binom": [(7, 0.3), (7, 0), (7, 1), (0, 0.5), (2.7, 0.5), (3, 1.1)],
    "nbinom": [(2.5, 0.3), (4, 1), (0, 0.5), (3, 0)],
}
ONE_SHAPE = [(0.4,), (1,), (3.5,), (0,), (-1,), (np.nan,)]
Z = np.array([-6, -3, -1, -0.2, 0, 1e-3, 0.5, 0.9, 1, 2, 2.5, 3, 4, 7, 9, np.nan])
P = np.array([-0.1, 0, 1e-4, 0.2, 0.5, 0.9, 1 - 1e-4, 1, 1.1, np.nan])


def same(got, expected, rtol=1e-10, atol=2e-15, label=""):
    assert np.shape(got) == np.shape(expected)
    np.testing.assert_allclose(got, expected, rtol=rtol, atol=atol, err_msg=label)


@pytest.mark.parametrize("name", [*CONTINUOUS, *DISCRETE])
def test_every_method_equals_scipy_inside_and_outside_the_support(name):
    family, formulas = getattr(stats, name), (CONTINUOUS | DISCRETE)[name]
    methods = ["logpmf", "pmf"] if name in DISCRETE else ["logpdf", "pdf"]
    methods += ["cdf", "sf", "logcdf", "logsf"] if formulas.tails or formulas.log_tails else []
    methods += ["ppf", "isf"] if formulas.quantile else []
    placing = (2,) if name in DISCRETE else (2, np.array([[0.5], [0.0], [-1.0]]))
    for shapes in SHAPES.get(name, ONE_SHAPE if family.shapes else [()]):
        for method in methods:
            x = P if method in ("ppf", "isf") else 2 + Z * (1 if name in DISCRETE else 0.5)
            f, args = getattr(family, method), (x, *shapes, *placing)
            got, expected = stand_in(f)(*args), f(*args)
            # Some of SciPy's logarithms are of a probability that has lost its digits.
            lost = method.startswith("log") & (expected < -12) & (got < -12)
            same(np.where(lost, 0, got), np.where(lost, 0, expected), label=f"{method} {shapes}")
            same(np.exp(got[lost]), np.exp(expected[lost]), label=f"{method} {shapes}")


def skewnorm_below(z, a):
    ends = [z - k / 8 for k in range(40, -1, -1)]
    scale = mp.npdf(z) * mp.ncdf(a * z)
    return 2 * scale * mp.quad(lambda t: mp.npdf(t) * mp.ncdf(a * t) / scale, ends)


@pytest.mark.parametrize(
    ("f", "args", "exact"),
    [
        (stats.norm.logcdf, (-60,), lambda: mp.ncdf(-60)),
        (stats.halfnorm.logsf, (60,), lambda: 2 * mp.ncdf(-60)),
        (stats.lognorm.logsf, (np.e, 0.02), lambda: mp.ncdf(-50)),
        (stats.truncnorm.logsf, (60, 50, np.inf), lambda: mp.ncdf(-60) / mp.ncdf(-50)),
        (stats.skewnorm.logcdf, (-3, 4), lambda: skewnorm_below(-3, 4)),
        (stats.skewnorm.logsf, (0.21, -10), lambda: skewnorm_below(-0.21, 10)),
        (stats.skewnorm.logsf, (2, -2), lambda: skewnorm_below(-2, 2)),
        (stats.laplace.logcdf, (-900,), lambda: mp.exp(-900) / 2),
        (stats.expon.logcdf, (40,), lambda: 1 - mp.exp(-40)),
        (stats.cauchy.logsf, (1e30,), lambda: mp.acot(1e30) / mp.pi),
        (stats.gumbel_r.logsf, (80,), lambda: -mp.expm1(-mp.exp(-80))),
        (stats.poisson.logsf, (60, 2), lambda: mp.gammainc(61, 0, 2, regularized=True)),
    ],
)
def test_logarithms_keep_their_digits_in_the_tails(f, args, exact):
    with mp.workdps(32):
        same(stand_in(f)(*args), float(mp.log(exact())), 1e-12, 0)


def test_every_way_to_give_the_arguments():
    x, expected = [1.5, 4], stats.gamma.logpdf([1.5, 4], 2, 1, 3)
    same(stand_in(stats.gamma.logpdf)(x=x, scale=3, a=2, loc=1), expected)
    same(stand_in(stats.gamma(2, 1, scale=3).logpdf)(x), expected)
    same(stand_in(stats.gamma)(2, loc=1, scale=3).logpdf(x), expected)
    same(stand_in(stats.poisson.logpmf)(k=3, mu=2), stats.poisson.logpmf(3, 2))
    same(stand_in(stats.binom(5, 0.2).pmf)(3), stats.binom.pmf(3, 5, 0.2))


def test_what_has_no_formula_is_refused():
    class Mine(type(stats.norm)):
        def _logpdf(self, x):
            return -abs(x)

    for f in (Mine(name="norm").logpdf, Mine(name="norm")().logpdf, stats.vonmises_line.logpdf):
        assert stand_in(f) is None
    assert stand_in(stats.norm.rvs) is stand_in(stats.kstest) is None
    with pytest.raises(Untraceable, match="only the density"):
        stand_in(stats.vonmises.cdf)(1.0, 2.0)
    with pytest.raises(Untraceable, match="'rvs' of SciPy's norm"):
        stand_in(stats.norm)(0, 1).rvs()
    with pytest.raises(Untraceable, match="allow_singular"):
        stand_in(stats.multivariate_normal.logpdf)([0, 0], None, np.ones((2, 2)), True)


RNG = np.random.default_rng(0)
MATRIX = np.array([[2.0, 9.0, 9.0], [0.3, 1.0, 9.0], [-0.2, 0.1, 0.5]])
SHARES = np.array([[0.2, 0.1], [0.5, 0.0], [0.3, 0.9]])


@pytest.mark.parametrize(
    ("family", "x", "args"),
    [
        *(
            (family, RNG.normal(size=shape), (*args, *more))
            for family, more in [(stats.multivariate_normal, ()), (stats.multivariate_t, (3.5,))]
            for shape, args in [
                (3, ([1, 2, 3], MATRIX)),
                ((5, 3), (None, MATRIX)),
                ((1, 3), ([1, 2, 3], [1, 2, 3])),
                ((4, 2, 3), ([1, 2, 3], 2.0)),
                ((4, 2, 3), ([1, 2, 3], MATRIX)),
                (4, (1.0, 2.0)),
                ((), (1.0, [[2.0]])),
            ]
        ),
        (stats.multivariate_normal, [1, 2], (None, stats.Covariance.from_diagonal([1, 2]))),
        (stats.dirichlet, SHARES, ([0.5, 1, 3],)),
        (stats.dirichlet, SHARES[:2, 0], ([0.5, 2, 3],)),
        (stats.multinomial, [[1, 2, 3], [6, 0, 0], [1, 1, 1], [7, -1, 0]], (6, SHARES[:, 0])),
        (stats.multinomial, [1, 0, 3], ([4, 4], SHARES.T)),
        (stats.multinomial, [1, 3], (4, [1.2, -0.2])),
    ],
)
def test_multivariate_families_equal_scipy_frozen_or_not(family, x, args):
    for method in ("logpmf", "pmf") if family is stats.multinomial else ("logpdf", "pdf"):
        expected = getattr(family, method)(x, *args)
        same(stand_in(getattr(family, method))(x, *args), expected)
        same(stand_in(getattr(family(*args), method))(x), expected)
        same(getattr(stand_in(family)(*args), method)(x), expected)


def test_a_multivariate_t_with_infinite_degrees_of_freedom_is_normal():
    got = stand_in(stats.multivariate_t.logpdf)(SHARES.T, None, MATRIX, np.inf)
    same(got, stats.multivariate_normal.logpdf(SHARES.T, None, MATRIX))
