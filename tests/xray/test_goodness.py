"""Goodness of fit where most pixels hold no count."""

import numpy as np
import pytest
from scipy import stats

import armillary as am
from armillary_xray import Cash, PointSource
from xray import scenes

NOTHING, SHAPE = am.Values({}), (24, 30)


def goodness(counts, amplitude, level):
    source = PointSource("s", x=12.3, y=9.8, amplitude=amplitude)
    return Cash(counts, source, background=level, psf=scenes.PSF).goodness(NOTHING)


def p_values(light, amplitude, level, size):
    found = (goodness(scenes.observed(light, level, k), amplitude, level) for k in range(size))
    return [stats.chi2(each.whitened.size).sf(np.sum(each.whitened**2)) for each in found]


@pytest.mark.parametrize(("amplitude", "level"), [(0.5, 0.002), (10, 0.05), (1e4, 30)])
def test_p_values_are_uniform_however_few_the_counts(amplitude, level):
    light = scenes.gaussian(SHAPE, 12.3, 9.8, amplitude)
    assert stats.kstest(p_values(light, amplitude, level, 150), "uniform").pvalue > 0.01


def test_a_wider_source_is_found():
    assert max(p_values(scenes.gaussian(SHAPE, 12.3, 9.8, 40 / 4, 2, 2), 40, 0.05, 5)) < 1e-3


def test_a_hot_pixel_is_named():
    counts = scenes.observed(scenes.gaussian(SHAPE, 12.3, 9.8, 10))
    counts[20, 25] = 7
    found = goodness(counts, 10, 0.05)
    assert found.place(found.residuals.argmax()) == "pixel x=26 y=21"
    assert found.residuals.max() == pytest.approx(stats.norm.isf(stats.poisson(0.05).sf(6)))
