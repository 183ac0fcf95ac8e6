"""The default sampler, cut short at each stage of its work; and finished runs, extended."""

import dataclasses
import functools
import itertools
import shutil

import numpy as np
import pytest

import armillary as am
from armillary_samplers import _budget, _checkpoint, _schema
from armillary_samplers._auto import driver
from armillary_samplers._engine import plan, stored
from armillary_samplers._engine.run import Run
from armillary_samplers._frugal.calls import UnsuitedError

pytestmark = pytest.mark.filterwarnings("ignore::armillary.ArmillaryWarning")


@functools.cache
def schools():
    y, sigma = (
        np.array([28.0, 8, -3, 7, -1, 1, 18, 12]),
        np.array([15.0, 10, 16, 11, 9, 11, 10, 18]),
    )
    mu, tau = am.Normal(0, 5, name="mu"), am.Normal(0, 5, lower=0, name="tau")
    theta = am.Normal(mu, tau, shape=8)
    return am.Posterior(am.Gaussian(lambda _, theta: theta, y, y, sigma, theta=theta)).target()


@functools.cache
def two_peaks():
    def log_likelihood(x):
        return np.logaddexp(-8 * np.sum((x - 2) ** 2), -2 * np.sum((x + 2) ** 2))

    return am.Posterior(am.LogLikelihood(log_likelihood, x=am.Normal(0, 3, shape=2))).target()


def assert_same_fit(result, other):
    for name in other.free:
        assert np.array_equal(result[name], other[name])
    assert (result.evidence, result.checks) == (other.evidence, other.checks)


def stage_of(path):
    with np.load(path) as file:
        if "called_at" in file or "runs" not in file:
            return ("frugal" if "called_at" in file else "search",)
        doing = "warm-up" if file["run0.stage.adapting"] else "sampling"
        doing = "search" if "search" in file else doing
        return doing, int(file["run0.searches"]), int(file["run0.stage.start"])


@pytest.fixture
def check_cuts(monkeypatch, tmp_path):
    """Keeps the first and the last file of each stage of a fit, and resumes from some of them."""

    def check(target, most=8, **settings):
        files, save = {}, _checkpoint.Checkpoint.save_if_due

        def save_and_copy(store, state, witnesses, now=False, coordinates=None):
            save(store, state, witnesses, True, coordinates)
            copies = files.setdefault(stage := stage_of(store.path), [])
            copies[1:] = [shutil.copy(store.path, tmp_path / f"{stage}{bool(copies)}")]

        with monkeypatch.context() as patch:
            patch.setattr(_checkpoint.Checkpoint, "save_if_due", save_and_copy)
            patch.setattr("armillary_samplers._engine.stages.SECONDS_A_CALL", 0.01)
            whole = am.sample(target, checkpoint=tmp_path / "c", **settings)
        for _, stages in itertools.groupby(files, lambda stage: stage[:2]):
            paths = [path for stage in stages for path in files[stage]]
            for path in paths[:: -max(1, len(paths) * 3 // most)]:
                resumed = am.sample(target, checkpoint=path, resume=True, threads=1, **settings)
                assert_same_fit(resumed, whole)
        return whole, {stage[:2] for stage in files}

    return check


@pytest.mark.slow
def test_a_hierarchy_resumes_in_its_own_coordinates(check_cuts):
    _, stages = check_cuts(schools(), warmup=128, draws=100)
    assert stages >= {("search",), ("warm-up", 1), ("sampling", 1)}


@pytest.mark.slow
def test_a_run_resumes_before_and_after_it_turns_to_a_stronger_method(check_cuts, monkeypatch):
    monkeypatch.setattr(driver, "choose", lambda *_: driver.Method.ONE_PEAK)
    monkeypatch.setattr(driver, "HOPELESS", -np.inf)
    whole, stages = check_cuts(two_peaks(), most=4, warmup=64, draws=100)
    assert whole.info["method"] == "from reference"
    assert stages >= {("search", 1), ("warm-up", 2), ("sampling", 2)}


def test_a_run_resumes_before_and_after_the_frugal_way_hands_over(check_cuts, monkeypatch):
    def give_up(*_):
        raise UnsuitedError("it was told to give up")

    monkeypatch.setattr("armillary_samplers._frugal.run.Run.adapt", give_up)
    whole, stages = check_cuts(two_peaks(), most=3, costly=True, warmup=64, draws=50)
    assert "not_frugal" in {check.name for check in whole.checks}
    assert stages >= {("frugal",), ("search",), ("warm-up", 1), ("sampling", 1)}


@pytest.mark.slow
def test_wherever_the_time_runs_out_the_draws_are_the_same(monkeypatch, tmp_path):
    monkeypatch.setattr(driver, "HOPELESS", -np.inf)
    settings, told = {"warmup": 64, "draws": 60}, set()
    whole = am.sample(schools(), **settings)
    # Each look at this clock takes 20 ms.
    monkeypatch.setattr(_budget, "perf_counter", itertools.count(0, 0.02).__next__)
    for seconds in 0.5 * 1.05 ** np.arange(60):
        result = am.sample(
            schools(), checkpoint=tmp_path / "c", resume=True, max_seconds=seconds, **settings
        )
        if "budget" not in {check.name for check in result.checks}:
            break
        told.add(result.problems[0].partition("ran out")[2])
    assert told == {".", " during warm-up.", _budget.SEARCH_CUT_SHORT + "."}
    assert_same_fit(result, whole)


def test_ctrl_c_in_the_search_leaves_a_checkpoint(monkeypatch, tmp_path):
    def interrupt(*_):
        raise KeyboardInterrupt

    settings = {"warmup": 64, "draws": 50}
    with monkeypatch.context() as patch:
        patch.setattr(driver, "choose", interrupt)
        with pytest.raises(KeyboardInterrupt):
            am.sample(two_peaks(), checkpoint=tmp_path / "c", **settings)
    whole = am.sample(two_peaks(), **settings)
    with monkeypatch.context() as patch:
        patch.setattr(_budget.Replay, "record_climbs", None)  # none has to be made again
        resumed = am.sample(two_peaks(), checkpoint=tmp_path / "c", resume=True, **settings)
    assert_same_fit(resumed, whole)
    assert resumed.info["evaluations"] == whole.info["evaluations"]


@pytest.mark.parametrize(
    ("sampler", "first", "then"),
    [
        ("auto", {"ess": 400}, {"ess": 12_000}),
        ("auto", {"draws": 300}, {"draws": 1000}),
        ("auto", {}, {"evidence_error": 0.0015}),
        ("tempered", {"ess": 400}, {"ess": 4000}),
        ("metropolis", {"draws": 50, "warmup": 64}, {"draws": 400}),
        ("nuts", {"draws": 50}, {"draws": 400}),
        ("pyblocxs", {"draws": 50}, {"draws": 400}),
    ],
)
def test_a_finished_run_is_extended(sampler, first, then, tmp_path):
    short = am.sample(two_peaks(), sampler, checkpoint=tmp_path / "c", **first)
    again = am.sample(two_peaks(), checkpoint=tmp_path / "c", resume=True, **first)
    assert_same_fit(again, short)
    long = am.sample(two_peaks(), checkpoint=tmp_path / "c", resume=True, **then)
    before, after = short.draws["x"], long.draws["x"]
    before = before[:, :: long.info.get("thinning", 1) // short.info.get("thinning", 1)]
    assert after.shape[1] == then.get("draws", after.shape[1]) > before.shape[1]
    assert np.array_equal(after[:, : before.shape[1]], before)
    assert long.summary().ess_bulk.min() >= then.get("ess", 0)
    if "evidence_error" in then:
        assert long.evidence[1] < then["evidence_error"] < short.evidence[1]


def test_a_thinned_run_is_extended_at_the_same_spacing(monkeypatch, tmp_path):
    monkeypatch.setattr(plan, "MOST_KEPT", 0)
    saved = {"checkpoint": tmp_path / "c", "resume": True}
    short = am.sample(two_peaks(), "metropolis", ess=300, **saved)
    long = am.sample(two_peaks(), draws=700, **saved)
    assert long.info["thinning"] == short.info["thinning"] > 1
    assert long.draws["x"].shape[1] == 700
    assert np.array_equal(long.draws["x"][:, : short.draws["x"].shape[1]], short.draws["x"])


def test_the_schema_has_every_field_of_a_run():
    fields = {each.name for each in dataclasses.fields(Run)}
    fields |= {f"{name}.{part}" for name, kind in stored.RECORDS.items() for part in kind._fields}
    by_move = {"tuning.effort", "ladders.scales", "ladders.trials"}
    rebuilt = {"tuning.periods", "ladders.history", "leg.history"}
    assert fields - set(stored.RECORDS) - by_move - rebuilt == {"kept", *stored.FIELDS.values()}
    assert not _schema.RUN.keys() & by_move
