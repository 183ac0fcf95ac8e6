"""The named checks that a result carries, and the statement of what the search covered."""

import re

import numpy as np
import pytest

import armillary as am
from armillary_samplers._mpi import World
from armillary_samplers._tuning.peaks import Surface, find_peaks, search_note
from samplers import known

unconverged = pytest.mark.filterwarnings("ignore::armillary.ConvergenceWarning")


def statuses(result):
    return {check.name: check.status for check in result.checks}


@pytest.mark.parametrize(
    ("sampler", "own"),
    [
        ("auto", ["runs_agree_on_modes", "runs_agree_on_evidence", "divergences"]),
        ("tempered", ["round_trips"]),
    ],
)
def test_each_goal_is_a_check_and_is_saved(sampler, own, tmp_path):
    result = am.sample(known.smooth().target, sampler, evidence_error=0.2)
    goals = ("r_hat", "bulk_ess", "tail_ess", "evidence_error", *own)
    assert statuses(result) == {"peaks": "note"} | dict.fromkeys(goals, "pass")
    said = {check.name: check.message for check in result.checks}
    assert f"{result.summary().r_hat.max():.3f}" in said["r_hat"]
    assert f"{result.summary().ess_bulk.min():.0f}" in said["bulk_ess"]
    assert str(result).endswith(f"draws.\n{said['peaks']}")
    result.save(tmp_path / "result.nc")
    assert am.Result.open(tmp_path / "result.nc").checks == result.checks


@unconverged
def test_the_checks_that_failed_are_the_problems():
    result = am.sample(known.smooth().target, ess=1e9, max_seconds=0.1)
    assert statuses(result)["bulk_ess"] == "fail"
    failed = [check.message for check in result.checks if check.status == "fail"]
    assert result.problems == (*failed, "Raise max_seconds, or resume.")
    assert all(str(result).count(message) == 1 for message in failed)


def test_a_set_number_of_draws_is_not_held_to_the_goals():
    result = am.sample(known.smooth().target, "nuts", draws=300, chains=2)
    assert 400 < result.summary().ess_bulk.min() < 1000
    assert result.converged
    assert statuses(result)["r_hat"] == statuses(result)["divergences"] == "pass"
    assert "bulk_ess" not in statuses(result)


def test_the_search_counts_the_starts_in_each_basin():
    def two_peaks(x):
        return np.logaddexp(-50 * (x - 1) ** 2, -50 * (x + 1) ** 2 - 1)

    target = am.Posterior(am.LogLikelihood(two_peaks, x=am.Normal(0, 1))).target("numpy")

    def said(*starts, most=4):
        z = target.from_point({"x": np.array(starts)})
        peaks = find_peaks(Surface(target, World(False)), z, np.full(1, 0.3), 100, most)
        return search_note(peaks)[0].message

    starts = (0.7, 0.9, 1.2, 1.3, -0.8, -1.1)
    assert said(*starts) == "Search: 6 starts found 2 peaks, the rarest of which 2 reached."
    assert said(*starts[:3]) == "Search: 3 starts found 1 peak, which 3 reached."
    assert said(*starts, most=1).endswith("4 reached. Another 2 ended on lower peaks or on none.")


@unconverged
@pytest.mark.parametrize("sampler", ["tempered", "laplace", "pyblocxs"])
def test_a_sampler_that_searches_says_what_it_found(sampler):
    printed = str(am.sample(known.unequal_modes().target, sampler))
    starts, rarest = re.search(r"(\d+) starts found 2 peaks, \D+ (\d+) reached", printed).groups()
    assert 0 < int(rarest) <= int(starts) / 2
