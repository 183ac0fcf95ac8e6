"""The stand-ins for integrals, distances, convolutions and filters, against SciPy."""

import itertools
import subprocess
import sys

import numpy as np
import pytest
from scipy import integrate, ndimage, signal
from scipy.spatial import distance

from armillary_jit._graph.graph import Untraceable
from armillary_jit._scipy import stand_in
from armillary_jit._scipy.resampling import MODES


def noise(*shape):
    return np.random.default_rng(shape).normal(size=shape)


def agree(f, *args, **options):
    got, expected = stand_in(f)(*args, **options), f(*args, **options)
    pairs = zip(got, expected, strict=True) if isinstance(expected, tuple) else [(got, expected)]
    for mine, theirs in pairs:
        assert np.shape(mine) == np.shape(theirs)
        if theirs is not None:
            np.testing.assert_allclose(mine, theirs, rtol=1e-11, atol=1e-12)


@pytest.mark.parametrize(
    "f", [integrate.trapezoid, integrate.cumulative_trapezoid, integrate.simpson]
)
@pytest.mark.parametrize("n", [2, 3, 4, 9, 10])
def test_rules_on_samples(f, n):
    agree(f, noise(n))
    agree(f, noise(2, n), dx=0.3)
    agree(f, noise(n, 2, 3), x=np.sort(noise(n)), axis=0)
    agree(f, noise(n, 3), x=np.sort(noise(3, n)).T, axis=0)


def test_other_integrals():
    agree(integrate.cumulative_trapezoid, noise(5, 2), noise(5), axis=0, initial=0)
    agree(integrate.fixed_quad, lambda x, k: np.sin(k * x), 0.2, 3.0, (2.0,), 12)
    with pytest.raises(Untraceable, match="use fixed_quad"):
        stand_in(integrate.nquad)(np.sin, [(0, 1)])


def test_distances():
    for metric in ("euclidean", "sqeuclidean", "cityblock"):
        agree(distance.cdist, noise(4, 2), noise(5, 2), metric)
        agree(distance.pdist, noise(4, 3), metric=metric)
    agree(distance.squareform, noise(6))
    agree(distance.squareform, distance.squareform(noise(6)))
    agree(distance.euclidean, noise(3), [1, 2, 3])
    with pytest.raises(Untraceable, match="w="):
        stand_in(distance.pdist)(noise(4, 2), w=[1, 2])


@pytest.mark.parametrize("mode", ["full", "same", "valid"])
@pytest.mark.parametrize(
    "shapes",
    [
        [(9,), (4,)],
        [(4,), (9,)],
        [(400,), (151,)],
        [(7, 8), (2, 3)],
        [(9, 8), (4, 5)],
        [(3, 4), (9, 7)],
    ],
)
def test_signal_convolutions(mode, shapes):
    a, b = (noise(*shape) for shape in shapes)
    for f in (signal.convolve, signal.correlate, signal.fftconvolve, signal.oaconvolve):
        agree(f, a, b, mode)
        agree(f, a, b * (1 + 2j), mode=mode)
    for boundary in ("fill", "wrap", "symm") if a.ndim == 2 else ():
        agree(signal.convolve2d, a, b, mode, boundary, 0.7)


def test_a_gap_in_an_image_stays_local():
    image = noise(12, 12)
    image[2, 3] = np.nan
    agree(signal.convolve2d, image, noise(4, 5), "same")
    agree(ndimage.convolve, image, noise(4, 5))
    agree(ndimage.gaussian_filter, image, 0.7)


@pytest.mark.parametrize(("b", "a"), [([1], [2, -1]), ([1, 2, 3], [2]), ([1, 2], [3, 1, -1, 0.5])])
def test_recursive_filters(b, a):
    order = max(len(a), len(b)) - 1
    agree(signal.lfilter, b, a, noise(20))
    agree(signal.lfilter, b, a, noise(2), zi=noise(order))
    agree(signal.lfilter, b, a, noise(2, 9, 3), 1, noise(2, order, 3))


@pytest.mark.parametrize("mode", ["reflect", "constant", "nearest", "mirror", "wrap"])
@pytest.mark.parametrize("cval", [0.0, 0.4])
def test_image_filters(mode, cval):
    edges = {"mode": mode, "cval": cval}
    for shape, size, origin in itertools.product([(9,), (8, 7), (300, 4)], [3, 4], [-1, 0, 1]):
        image, placed = noise(*shape), edges | {"origin": origin}
        for f in (ndimage.convolve, ndimage.correlate):
            agree(f, image, noise(*[size] * len(shape)), **placed)
        for f in (ndimage.convolve1d, ndimage.correlate1d):
            agree(f, image, noise(size), 0, **placed)
        agree(ndimage.uniform_filter1d, image, size, **placed)
        agree(ndimage.uniform_filter, image, size, **placed)
        agree(ndimage.gaussian_filter1d, image, size, 0, origin + 1, **edges)
        agree(ndimage.gaussian_filter, image, 1.3, radius=size, **edges)
    agree(ndimage.gaussian_filter, noise(5, 6, 7), [1, 0], [1, 0], truncate=2, axes=(2, 0), **edges)


@pytest.mark.parametrize("order", range(6))
@pytest.mark.parametrize("mode", sorted(MODES))
def test_resampling(mode, order):
    image, options = noise(5, 7), {"order": order, "mode": mode, "cval": 0.3}
    ties = np.arange(-30, 30, 0.5)
    for points in (12 * noise(2, 300), [ties, np.full(120, 2)], [np.ones(120), ties]):
        agree(ndimage.map_coordinates, image, points, **options)
        agree(ndimage.map_coordinates, image, points, prefilter=False, **options)
    for by in (0, 1, (0.5, -2.5), (-0.3, 21.7)):
        agree(ndimage.shift, image, by, **options)
    for factor in (2, (0.2, 1.7)):
        agree(ndimage.zoom, image, factor, **options)


def test_a_filter_that_would_round_is_refused():
    with pytest.raises(Untraceable, match="integers"):
        stand_in(ndimage.convolve1d)(np.arange(5), [0.5, 0.5])
    with pytest.raises(Untraceable, match="output="):
        stand_in(ndimage.gaussian_filter)(noise(5), 1.0, output=np.empty(5))


def test_only_what_the_user_has_imported_is_imported():
    code = (
        "import sys; from scipy import ndimage; from armillary_jit._scipy import special, stand_in;"
        "assert stand_in(ndimage.convolve);"
        "assert not {'scipy.stats', 'scipy.signal', 'scipy.interpolate'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
