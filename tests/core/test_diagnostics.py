"""The summary's diagnostics are ArviZ's, for all elements at once."""

import tracemalloc

import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy.signal import lfilter

from stored_results import result_of

COLUMNS = ["ess_bulk", "ess_tail", "r_hat"]


def awkward(chains, length):
    """Shape (chains, length, kinds)."""
    rng = np.random.default_rng([chains, length])
    noise, chain = rng.standard_normal((8, chains, length)), np.arange(chains)[:, None]
    kinds = [lfilter([1], [1, -rho], x) for rho in (0, 0.5, 0.99, -0.9) for x in noise]
    kinds += [x.round() for x in noise] + [1.0 * (x > 0) for x in noise]  # ties
    kinds += [np.repeat(noise[0], 5, axis=1)[:, :length], np.minimum(noise[1], 0.5)]
    kinds += [noise[2] + chain, noise[3] * (1 + 3 * chain), noise[4] / noise[5]]
    kinds += [1e-30 * noise[6], 59000 + 1e-6 * noise[7], np.arange(length) % 2 + 0.0 * chain]
    kinds += [np.where(chain == 1, 0.3, noise[0])]  # one chain is stuck
    return np.stack(kinds, axis=-1)


def by_arviz(x):
    halves = x if len(x) > 1 else x[0, : x.size // 2 * 2].reshape(2, -1)
    with np.errstate(all="ignore"):
        tail = array_stats.ess(x, method="tail", prob=(0.05, 0.95))
        return array_stats.ess(x, method="bulk"), tail, array_stats.rhat(halves)


@pytest.mark.parametrize("chains", [1, 2, 5])
@pytest.mark.parametrize("length", [8, 9, 11, 14, 101, 1000])
def test_the_numbers_are_those_of_arviz(chains, length):
    draws = awkward(chains, length)
    draws = draws[..., np.ptp(draws, axis=(0, 1)) > 0]
    table, flat = result_of(x=draws).summary(), draws.reshape(chains * length, -1)
    expected = [by_arviz(x) for x in np.moveaxis(draws, -1, 0)]
    np.testing.assert_allclose(table[COLUMNS], np.array(expected, float), rtol=1e-9)
    np.testing.assert_allclose(table["mean"], flat.mean(axis=0), rtol=1e-9)
    np.testing.assert_allclose(table["sd"], flat.std(axis=0, ddof=1), rtol=1e-6)
    quantiles = np.percentile(flat, [2.5, 16, 50, 84, 97.5], axis=0)
    np.testing.assert_array_equal(table.loc[:, "q2.5":"q97.5"], quantiles.T)


@pytest.mark.filterwarnings("error")
def test_what_has_no_diagnostics_leaves_its_neighbours_alone():
    draws = np.random.default_rng(0).standard_normal((4, 100, 6))
    draws[..., 1], draws[2, 5, 2], draws[0, 0, 3] = 0.0, np.nan, np.inf
    draws[..., 4] = np.sin(draws[..., 4]) ** 2 + np.cos(draws[..., 4]) ** 2
    table = result_of(x=draws).summary()[COLUMNS].to_numpy()
    assert np.isnan(table[1:5]).all()
    np.testing.assert_allclose(table[[0, 5]], [by_arviz(draws[..., k]) for k in (0, 5)])
    assert result_of(x=draws[:, :7]).summary()[COLUMNS].isna().all(axis=None)


def test_chains_stuck_apart_have_a_huge_r_hat():
    assert result_of(x=np.arange(4.0)[:, None] + np.zeros(100)).summary().r_hat["x"] > 100


def test_a_summary_takes_far_less_memory_than_the_draws():
    result = result_of(x=np.random.default_rng(0).standard_normal((4, 1000, 1000)))
    tracemalloc.start()
    result.summary()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < result.draws["x"].nbytes / 4
