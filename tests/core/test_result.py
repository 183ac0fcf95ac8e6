"""Sampling, summaries on the line and the circle, and the result file."""

import dataclasses

import h5py
import numpy as np
import pytest
from scipy import stats

import armillary as am

X = np.array([0.0, 1.0, 2.0])


def from_the_prior(target, *, seed, draws=1000, drift=0.0):
    z = target.draw_prior(2 * draws, seed).reshape(2, draws, -1)
    z[0] += drift
    diverging = np.arange(2 * draws).reshape(2, -1) < 3
    return target.result(
        z, stats={"diverging": diverging}, info={"n": np.int64(1)}, evidence=(-1.5, 0.1)
    )


def posterior_of(**parameters):
    return am.Posterior(am.LogLikelihood(lambda **_: 0.0, **parameters))


def sample(posterior, **settings):
    return am.sample(posterior, from_the_prior, backend="numpy", **settings)


@pytest.fixture(scope="module")
def result():
    odd = {"β Pic b.ω": am.Circular(), 'a, "b" ': am.Normal(3, 2, unit="d"), "k": am.Fixed(2)}
    return sample(posterior_of(**odd), seed=4)


def summary_of_angles(degrees, prior=None):
    target = am.Target(posterior_of(x=prior or am.Circular()))
    z = target.from_point({"x": np.radians(degrees)})
    return target.result(z.reshape(2, -1, 1)).summary().loc["x"]


def scattered(sd, *centres):
    rng = np.random.default_rng(0)
    return rng.choice(centres, 8000) + sd * rng.standard_normal(8000)


def test_the_summary_on_the_line(result):
    row, x = result.summary().loc['a, "b" '], result['a, "b" ']
    assert (row["unit"], row["mean"], row["sd"]) == ("d", x.mean(), x.std(ddof=1))
    np.testing.assert_allclose(list(row["q2.5":"q97.5"]), np.percentile(x, [2.5, 16, 50, 84, 97.5]))
    assert 1600 < row["ess_bulk"] < 2400
    assert result.converged


@pytest.mark.parametrize("centre", [1, 90, 180, 358])
def test_one_mode_anywhere_on_the_circle(centre):
    row = summary_of_angles(scattered(10, centre))
    assert (row["mean"], row["q50"], row["sd"]) == pytest.approx((centre, centre, 10), abs=0.4)


@pytest.mark.parametrize("centres", [(0, 180), (100, 280), (175, 355), (20, 20, 20, 20, 200)])
def test_opposite_modes_are_both_kept_whole(centres):
    row = summary_of_angles(scattered(5, *centres))
    assert 180 < row["q97.5"] - row["q2.5"] < 200
    assert 0 <= row["q50"] <= 360


def test_a_uniform_angle_is_not_turned():
    row = summary_of_angles(np.random.default_rng(0).uniform(0, 360, 8000))
    assert list(row["q2.5":"q97.5"]) == pytest.approx([9, 57.6, 180, 302.4, 351], abs=5)


def test_an_inclination_stays_between_0_and_180():
    row = summary_of_angles(scattered(1, 8, 172), am.Sine())
    assert (row["q16"], row["q84"]) == pytest.approx((8, 172), abs=1)


def test_derived_angles():
    first, second, small = am.Circular(), am.Circular(), am.Normal(0, 0.01)
    target = am.Target(
        posterior_of(
            first=first,
            second=second,
            total=am.Derived(np.add, first, second, unit="rad"),
            in_degrees=am.Derived(np.degrees, first, unit="deg"),
            narrow=am.Derived(np.arctan, small, unit="rad"),
            winding=am.Derived(lambda x: 1000 * x, small, unit="rad"),
        )
    )
    angles = np.radians(scattered(3, 0)).reshape(2, -1)
    z = np.stack([angles, angles[::-1], angles], axis=-1)
    spread = target.result(z).summary()["sd"]
    assert list(spread["total":"winding"]) == pytest.approx([3 * 2**0.5, 3, 3, 3000], rel=0.03)


@pytest.mark.parametrize("settings", [{"draws": 100}, {"drift": 0.5}, {"draws": 2}])
def test_poor_draws_are_flagged(settings):
    with pytest.warns(am.ConvergenceWarning, match="NOT converged.*For x"):
        result = sample(posterior_of(x=am.Normal(0, 1)), **settings)
    assert "NOT CONVERGED" in str(result)


def test_printing(result):
    assert "ln evidence: -1.500 +- 0.100\nDivergent transitions: 3 of 2000." in str(result)
    assert "Divergent" not in str(dataclasses.replace(result, stats={}))
    precise = sample(posterior_of(t=am.Normal(59000.123456, 1e-5)))
    assert "59000.12345" in str(precise)


def test_provenance(result):
    record = result.provenance
    assert (record["sampler"], record["seed"], record["backend"]) == ("from_the_prior", 4, "numpy")
    assert record["versions"]["numpy"] == np.__version__
    assert record["priors"]["β Pic b.ω"] == "Circular(period=6.283185307)"


@pytest.mark.parametrize(
    ("settings", "told"),
    [({"drws": 5}, "Did you mean draws"), ({"seed": -1}, "seed"), ({"resume": True}, "Resuming")],
)
def test_bad_settings(settings, told):
    with pytest.raises(am.ArmillaryError, match=told):
        sample(posterior_of(x=am.Normal(0, 1)), **settings)


def test_a_faulty_derived_parameter_is_met_before_the_run():
    x = am.Normal(0, 1)
    posterior = posterior_of(x=x, y=am.Derived(lambda x: {}["table"], x))
    with pytest.raises(KeyError, match="table"):
        am.sample(posterior, lambda target, seed: pytest.fail("it ran"), backend="numpy")


def test_the_file_holds_everything(result, tmp_path):
    result.save(tmp_path / "résult.nc")
    again = am.Result.open(tmp_path / "résult.nc")
    np.testing.assert_equal(dataclasses.asdict(again), dataclasses.asdict(result))
    assert list(again.draws) == list(result.draws)
    assert again.stats["diverging"].dtype == bool
    assert str(again) == str(result)


def test_pointwise_log_likelihoods(tmp_path):
    angle = am.Circular()
    terms = [am.Gaussian(lambda x, t: np.sin(x + t), x, x, 2, t=angle) for x in (X, X[:2])]
    posterior = am.Posterior(*terms, weights=[1, 0.5])
    posterior.with_pointwise(sample(posterior)).save(tmp_path / "result.nc")
    result = am.Result.open(tmp_path / "result.nc")
    expected = stats.norm(np.sin(X + np.radians(result.draws["t"])[..., None]), 2).logpdf(X)
    np.testing.assert_allclose(result.log_likelihood["term1"], expected)
    np.testing.assert_allclose(result.log_likelihood["term2"], 0.5 * expected[..., :2])
    with pytest.raises(am.ArmillaryError, match="a column"):
        posterior_of(t=angle).with_pointwise(result)


def test_a_file_is_never_overwritten_unasked(result, tmp_path):
    path = tmp_path / "result.nc"
    path.write_text("precious")
    with pytest.raises(am.ArmillaryError, match="overwrite=True"):
        result.save(path)
    dataclasses.replace(result, is_copy=True).save(path, overwrite=True)
    assert path.read_text() == "precious"
    result.save(path, overwrite=True)
    assert am.Result.open(path).evidence == (-1.5, 0.1)
    with pytest.raises(am.ArmillaryError, match="Cannot write"):
        result.save(tmp_path / "missing" / "result.nc")
    assert list(tmp_path.iterdir()) == [path]


def set_version(version):
    def change(path):
        with h5py.File(path, "r+") as file:
            file.attrs["armillary_format"] = version

    return change


def flip_a_draw(path):
    content = bytearray(path.read_bytes())
    content[content.index(am.Result.open(path)["β Pic b.ω"][:4].tobytes())] ^= 1
    path.write_bytes(content)


@pytest.mark.parametrize(
    ("spoil", "told"),
    [
        (lambda path: path.unlink(), "no file"),
        (lambda path: path.write_text(""), "not an Armillary result"),
        (lambda path: path.write_text("a,b\n1,2\n"), "not an Armillary result"),
        (lambda path: path.write_bytes(path.read_bytes()[:-5000]), "damaged"),
        (lambda path: h5py.File(path, "w").close(), "not an Armillary result"),
        (flip_a_draw, "damaged"),
        (set_version("one"), "damaged"),
        (set_version(3), "has format 3.*Upgrade"),
    ],
)
def test_files_that_cannot_be_read(result, tmp_path, spoil, told):
    result.save(tmp_path / "result.nc")
    spoil(tmp_path / "result.nc")
    with pytest.raises(am.ArmillaryError, match=told):
        am.Result.open(tmp_path / "result.nc")
