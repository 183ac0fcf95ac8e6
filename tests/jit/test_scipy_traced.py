"""Every stand-in and ufunc of SciPy compiled: values as SciPy's, slopes as differences."""

import numpy as np
import pytest
from scipy import fft, fftpack, integrate, linalg, ndimage, signal, stats
from scipy import interpolate as si
from scipy import special as sp
from scipy.spatial import distance

import armillary as am
from armillary_jit._scipy.families import CONTINUOUS, DISCRETE
from armillary_jit._scipy.polynomials import POLYNOMIALS
from armillary_jit._scipy.special import COMPOSITE, LIBRARY
from jit.harness import assert_like_numpy, compile_together, compiled, weighted

RNG = np.random.default_rng(0)
X, Y = np.linspace(0.1, 0.9, 6), RNG.normal(size=6)
LONG, IMAGE, PSF = RNG.normal(size=300), RNG.normal(size=(8, 9)), RNG.normal(size=(4, 5))
FINE = np.linspace(0, 1, 70)
MATRIX = RNG.normal(size=(6, 6)) + 7 * np.eye(6)
COUNTS = np.array([0, 1, 3, 4])


def finite(value):
    return np.where(np.isnan(value), 9.0, np.where(np.isinf(value), 7 * np.sign(value), value))


def of_ufunc(f):
    if f in POLYNOMIALS:
        return lambda a, b, c: (
            f(np.array([[0], [3], [20]]), *[b] * (f.nin - 2), a * X) / [[1], [1], [1e9]]
        )
    if f in (sp.kn, sp.yn, sp.expn):
        return lambda a, b, c: f(2, c + X)
    if f is sp.ndtri_exp:
        return lambda a, b, c: f(-a * X)
    if f.nout > 1:
        return lambda a, b, c: np.stack(f(*(9 * a * Y, b * X)[: f.nin]))
    if f is sp.wofz:
        return lambda a, b, c: f(9 * a * Y + 1j * b * X)
    return lambda a, b, c: f(*(c + X, a + X, c, b * X)[-f.nin :])


def of_family(name):
    family, formulas = getattr(stats, name), (CONTINUOUS | DISCRETE)[name]
    methods = ["logpmf" if name in DISCRETE else "logpdf"]
    methods += ["logcdf", "sf"] if formulas.tails or formulas.log_tails else []
    methods += ["ppf"] if formulas.quantile else []

    def formula(a, b, c):
        if name in DISCRETE:
            x, args = COUNTS, {"binom": (4, b), "nbinom": (c, b)}.get(name, (b,))
        else:
            x, args = 3 * X + 0.02, (*(a, c)[-family.numargs :][: family.numargs], a, b)
        at = [X * b if method == "ppf" else x for method in methods]
        return finite(
            np.stack([getattr(family, m)(x, *args) for m, x in zip(methods, at, strict=True)])
        )

    return formula


def covariance(a, b):
    return np.exp(-(((X[:, None] - X) / a) ** 2)) + b * np.eye(6)


def lopsided(a):
    return MATRIX + a * np.outer(X, Y)


FROZEN, JOINT = stats.gamma(2.0, scale=3.0), stats.multivariate_normal(X, covariance(0.3, 0.1))
LU = linalg.lu_factor(MATRIX[::-1])
LINE, CURVE = si.interp1d(X, Y), si.interp1d(X, IMAGE[:2, :6], "cubic", fill_value="extrapolate")
CUBIC, SMOOTH, TCK = si.CubicSpline(X, Y), si.UnivariateSpline(X, Y, s=1), si.splrep(X, Y)
GRID = si.RegularGridInterpolator((X, X), MATRIX)
SURFACE = si.RectBivariateSpline(X, X, MATRIX)
KDE, PLANE = stats.gaussian_kde(LONG), stats.gaussian_kde(IMAGE[:2], weights=np.arange(1, 10))
HISTOGRAM = stats.rv_histogram(np.histogram(LONG, 7), density=False)

FORMULAS = {
    **{
        f.__name__: of_ufunc(f) for f in [*COMPOSITE, *(each.function for each in LIBRARY.values())]
    },
    "frozen before": lambda a, b, c: FROZEN.logpdf(a * X) + JOINT.logpdf(b * Y),
    "frozen within": lambda a, b, c: stats.t(c, loc=a, scale=b).logpdf(Y),
    "a list": lambda a, b, c: stats.norm(0, 2).logpdf([a, b]) + stats.norm(a, 2).logpdf([c, b]),
    "an open end": lambda a, b, c: stats.truncnorm.logpdf(X, -a / b, np.inf, a, b),
    "a scaled open end": lambda a, b, c: stats.truncnorm.logcdf(X, -a / b, (np.inf - a) / b, a, b),
    "a shape of 1": lambda a, b, c: stats.gamma.logpdf(X, a / 0.37),
    "no counts expected": lambda a, b, c: stats.poisson.logpmf(COUNTS, a * COUNTS),
    "multivariate_normal": lambda a, b, c: stats.multivariate_normal.logpdf(
        Y, c * X, covariance(a, b)
    ),
    "many points": lambda a, b, c: stats.multivariate_normal([a, b], [[c, a], [a, b]]).pdf(
        PSF.T[:, :2]
    ),
    "a diagonal": lambda a, b, c: stats.multivariate_normal.logpdf(Y, X, a + X),
    "multivariate_t": lambda a, b, c: stats.multivariate_t.logpdf(Y, X, covariance(a, b), df=c),
    "dirichlet": lambda a, b, c: stats.dirichlet.logpdf([a, 0.1, 0.9 - a], [b, c, 2.0]),
    "multinomial": lambda a, b, c: stats.multinomial.logpmf([1, 0, 3], 4, [a / 2, a / 2, 1 - a]),
    "logsumexp": lambda a, b, c: sp.logsumexp(a * PSF, axis=1, b=b * np.arange(5), keepdims=True),
    "logsumexp of a list": lambda a, b, c: (
        sp.logsumexp([a * X, b * Y], axis=0) + sp.logsumexp([a, a])
    ),
    "softmax": lambda a, b, c: sp.softmax(a * PSF, 0) + sp.log_softmax(b * PSF),
    "counting": lambda a, b, c: sp.factorial(a * X) + sp.comb(c + X, b) + sp.perm(c, a),
    "multigammaln": lambda a, b, c: sp.multigammaln(c + X, 3),
    "zeta": lambda a, b, c: (
        sp.zeta(c) + sp.zeta(c, a + X) + sp.polygamma(1, -b) + sp.polygamma(0, a)
    ),
    "lambertw": lambda a, b, c: sp.lambertw(a * Y) + sp.lambertw(-b * X, -1),
    "spherical": lambda a, b, c: (
        sp.spherical_jn(2, a * Y) + sp.spherical_yn(0, b) + sp.spherical_in(1, c)
    ),
    "cholesky": lambda a, b, c: linalg.cholesky(lopsided(a)) + linalg.cholesky(lopsided(b), True),
    "cho_solve": lambda a, b, c: linalg.cho_solve(linalg.cho_factor(lopsided(a)), Y),
    "cho_factor": lambda a, b, c: linalg.cho_factor(lopsided(a), lower=True)[0],
    "solve_triangular": lambda a, b, c: linalg.solve_triangular(
        lopsided(a), b * MATRIX[:, :2], "T"
    ),
    "solve": lambda a, b, c: sum(
        linalg.solve(lopsided(a), Y, assume_a=k) for k in ("gen", "sym", "pos")
    ),
    "lu_solve": lambda a, b, c: (
        linalg.lu_solve(linalg.lu_factor(lopsided(a)), Y) + linalg.lu_solve(LU, b * Y)
    ),
    "inv and det": lambda a, b, c: linalg.inv(lopsided(a)) * linalg.det(covariance(a, b)),
    "block_diag": lambda a, b, c: linalg.block_diag(a * PSF, b, [[c, 1.0]]),
    "toeplitz": lambda a, b, c: linalg.toeplitz(a**X, b * Y) + linalg.circulant(c * X),
    "norm": lambda a, b, c: linalg.norm(a + PSF, axis=0) + linalg.norm([a, b]),
    "fft": lambda a, b, c: fft.irfft(fft.rfft(a * Y) ** 2) + fftpack.fft(b + Y),
    "fft2": lambda a, b, c: fftpack.ifftn(fftpack.fft2(a + PSF, (6, 6)) * MATRIX),
    "cdist": lambda a, b, c: distance.cdist(PSF[:, :2] * [a, b], PSF[:, :2] * [a, b]),
    "pdist": lambda a, b, c: distance.squareform(distance.pdist(PSF / a, "sqeuclidean")),
    "squareform": lambda a, b, c: distance.squareform(a * abs(X[:, None] - X)),
    "trapezoid": lambda a, b, c: integrate.trapezoid(a * IMAGE, dx=b, axis=0),
    "cumulative": lambda a, b, c: integrate.cumulative_trapezoid(a**X, b * X, initial=0),
    "simpson": lambda a, b, c: integrate.simpson(a**X, x=X**b) + integrate.simpson(c * LONG[1:]),
    "fixed_quad": lambda a, b, c: integrate.fixed_quad(lambda x, k: np.sin(k * x), a, b, (c,))[0],
    "convolve": lambda a, b, c: (
        signal.convolve(a * Y, b**X, "same") + signal.correlate(Y, c**X, "same")
    ),
    "fftconvolve": lambda a, b, c: signal.fftconvolve(np.sin(a * LONG), np.cos(b * LONG)) / 99,
    "convolve2d": lambda a, b, c: signal.convolve2d(a + IMAGE, b + PSF, "same", fillvalue=c),
    "a small kernel": lambda a, b, c: signal.convolve2d(a + IMAGE, [[b, c]], boundary="symm"),
    "lfilter": lambda a, b, c: signal.lfilter([1, c], [1, -a, 0.1], LONG),
    "lfilter with a state": lambda a, b, c: np.hstack(
        signal.lfilter([c], [1, -a], PSF, zi=b * PSF[:, :1])
    ),
    "gaussian_filter": lambda a, b, c: ndimage.gaussian_filter(np.sin(a * IMAGE), [1.0, 2.0]),
    "a free width": lambda a, b, c: ndimage.gaussian_filter(IMAGE, c, radius=3),
    "gaussian_filter1d": lambda a, b, c: ndimage.gaussian_filter1d(
        a**Y, 1.5, order=1, mode="nearest"
    ),
    "ndimage.convolve": lambda a, b, c: ndimage.convolve(a + IMAGE, b + PSF, mode="wrap"),
    "ndimage.correlate1d": lambda a, b, c: ndimage.correlate1d(
        IMAGE, [a, b], 0, mode="constant", cval=c
    ),
    "uniform_filter": lambda a, b, c: ndimage.uniform_filter(np.sin(a * IMAGE), 3),
    "shift": lambda a, b, c: ndimage.shift(IMAGE, (a, -c)) + ndimage.shift(b + IMAGE, c, order=1),
    "a long shift": lambda a, b, c: ndimage.shift(np.sin(a * LONG), 9 * c, mode="nearest"),
    "map_coordinates": lambda a, b, c: (
        ndimage.map_coordinates(IMAGE, [9 * a * Y, 9 * b * X], mode="reflect")
        + ndimage.map_coordinates(c**IMAGE, [9 * X, b + Y], order=1, cval=a)
        + ndimage.map_coordinates(c**IMAGE, [9 * X, Y], order=0, mode="grid-wrap")
    ),
    "zoom": lambda a, b, c: ndimage.zoom(c**IMAGE, 1.5),
    "eigh": lambda a, b, c: (
        linalg.eigh(lopsided(a))[1] ** 2
        + linalg.eigh(lopsided(a), covariance(b, c), lower=False)[1] ** 2
        + linalg.eigvalsh(lopsided(b), covariance(a, c))
    ),
    "lstsq": lambda a, b, c: np.hstack(linalg.lstsq(lopsided(a)[:, :3], b + Y)[:2]),
    "a complex expm": lambda a, b, c: linalg.expm(1j * a * PSF[:2, :2] + b),
    "gaussian_kde": lambda a, b, c: (
        KDE(a) + KDE.pdf(b * X) + PLANE.logpdf([a, c]) + PLANE.evaluate([a * X, b + Y])
    ),
    "rv_histogram": lambda a, b, c: (
        HISTOGRAM.pdf(9 * a * Y) + HISTOGRAM.logpdf(b) + HISTOGRAM.cdf(c * Y)
    ),
    "interp1d before": lambda a, b, c: LINE(a + X / 3) + CURVE(c * X),
    "interp1d of values": lambda a, b, c: si.interp1d(X[::-1], a**Y)(0.2 + b * X / 2),
    "interp1d of knots": lambda a, b, c: si.interp1d(c * X, Y, bounds_error=False, fill_value=a)(
        FINE
    ),
    "interp1d beyond": lambda a, b, c: si.interp1d(c * X, a * MATRIX, fill_value="extrapolate")(Y),
    "interp1d cubic": lambda a, b, c: si.interp1d(c * X, Y, "cubic", fill_value="extrapolate")(X),
    "splines before": lambda a, b, c: CUBIC(c * X, 1) + SMOOTH(b * X, ext=3) + si.splev(a, TCK),
    "CubicSpline": lambda a, b, c: si.CubicSpline(X, a**Y, bc_type="natural")(b * X),
    "many knots": lambda a, b, c: si.CubicSpline(FINE, np.sin(c * FINE)).derivative()(X),
    "PchipInterpolator": lambda a, b, c: si.PchipInterpolator(X, a**Y)(b * X),
    "BSpline": lambda a, b, c: si.BSpline(np.linspace(-1, 2, 9), a**Y, 2)(X),
    "make_interp_spline": lambda a, b, c: si.make_interp_spline(X, a**Y, 2)(b),
    "UnivariateSpline": lambda a, b, c: si.InterpolatedUnivariateSpline(X, a**Y, ext=1)(FINE),
    "splrep": lambda a, b, c: si.splev(FINE, si.splrep(X, a**Y)),
    "a grid before": lambda a, b, c: GRID([a, b]) + GRID((a, X * b + 0.1)) + SURFACE.ev(a, c * X),
    "interpn": lambda a, b, c: si.interpn(
        (X, X), a * MATRIX, [[b, 0.3], [0.5, c]], bounds_error=False, fill_value=0
    ),
}


@pytest.mark.parametrize("name", FORMULAS)
def test_compiled_code_equals_scipy(name):
    assert_like_numpy(compiled(FORMULAS[name]), FORMULAS[name])


@pytest.mark.parametrize("name", CONTINUOUS | DISCRETE)
def test_compiled_families_equal_scipy_for_invalid_parameters_too(name):
    formula = of_family(name)
    run = compile_together([formula])
    assert_like_numpy(run()[0], formula)
    for point in [(0.4, -0.8, 1.4), (0.4, 0.0, 1.4), (0.4, 0.8, -1.0), (2.0, 1.1, 1.0)]:
        with np.errstate(all="ignore"):
            assert run(point)[0, 0] == pytest.approx(weighted(formula(*point)), rel=1e-10), point


def test_a_point_outside_a_table_raises_as_in_scipy():
    posterior = am.Posterior(am.LogLikelihood(lambda a: LINE(a), a=am.Normal(0.5, 0.01)))
    target = posterior.target(backend="jit")
    inside, plain = np.array([[0.5]]), posterior.target(backend="numpy")
    np.testing.assert_allclose(target.evaluate(inside), plain.evaluate(inside), rtol=1e-12)
    with pytest.raises(ValueError, match="interpolation range"):
        target.evaluate(np.array([[100.0]]))
