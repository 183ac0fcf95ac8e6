"""A Posterior and a Target travel by the standard pickle, whatever functions they hold."""

import copy
import pickle
import subprocess
import sys
import threading

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import armillary as am
import armillary_exoplanet as exoplanet
import armillary_vlbi as vlbi
import armillary_xray as xray

SCRIPT = """
import multiprocessing, pickle, sys
import numpy as np
import armillary as am

def evaluate(target, z):
    return np.array(target.evaluate(z))

if __name__ == "__main__":  # so the new process does not define what follows
    OFFSET = 3.0

    def shifted(x):
        return x + OFFSET

    class Term(am.Likelihood):
        def pointwise(self, values):
            return -shifted(values[self.models[0]].x) ** 2

    own = am.Target(am.Posterior(Term(am.Model("m", x=am.Normal(0, 1, shape=2)))))
    others = pickle.load(sys.stdin.buffer)
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        found = pool.starmap(evaluate, [(own, [1.0, 2.0]), *others])
    pickle.dump(found, sys.stdout.buffer)
"""


def hierarchy():
    weight, frozen = 2.0, stats.gamma(3)
    mu = am.Normal(0, 5, name="mu")
    theta = am.Normal(mu, frozen, shape=3, name="theta")
    first = am.LogLikelihood(lambda theta, mu: -weight * (theta - mu) ** 2, theta=theta, mu=mu)
    second = am.Gaussian(lambda x, d: x * d, [1, 2], [3, 4], 1, d=am.Derived(np.sum, theta))
    return am.Posterior(first, second, priors=[am.Constraint(lambda mu: mu > -1, mu)])


def orbit():
    planet = exoplanet.Planet("b", a=am.LogUniform(1, 100), mass=am.LogUniform(1, 200))
    star = exoplanet.System(mass=am.Normal(1, 0.05), parallax=am.Normal(40, 0.1), planets=[planet])
    sky = {
        "epoch": [2015.3, 2018.1, 2021.6],
        "ra": 99,
        "dec": [9, 49, 99],
        "ra_err": 8,
        "dec_err": 8,
    }
    velocities = {"epoch": np.linspace(2005, 2023, 5), "rv": np.arange(5), "rv_err": 20}
    return am.Posterior(
        exoplanet.Astrometry(pd.DataFrame(sky), star),
        exoplanet.RadialVelocity(pd.DataFrame(velocities), star),
    )


def visibilities():
    times = 57854 + np.array([4, 6]) / 24
    night = vlbi.plan_observation(
        vlbi.EHT_2017, ra=3.276, dec=0.216, times=times, frequency=230e9, integration=120
    )
    data = vlbi.observe(vlbi.Gaussian("core", flux=2, sigma=8), night, seed=1)
    core = vlbi.Gaussian("core", flux=am.Uniform(0.5, 5), sigma=am.Uniform(1, 20))
    return am.Posterior(vlbi.GainMarginalisedAmplitudes(data, core, gain_sd=0.1))


def counts():
    y, x = np.mgrid[-2:3, -2:3]
    image = np.random.default_rng(1).poisson(0.5, (12, 12))
    return xray.source_posterior(image, psf=np.exp(-(x**2) - y**2))


@pytest.mark.slow
def test_targets_give_the_same_numbers_in_a_new_process(tmp_path):
    targets = [am.Target(make()) for make in (hierarchy, orbit, visibilities, counts)]
    jobs = [(target, target.draw_prior(3, seed=0)) for target in targets]
    (tmp_path / "script.py").write_text(SCRIPT)
    run = [sys.executable, tmp_path / "script.py"]
    own, *found = pickle.loads(subprocess.check_output(run, input=pickle.dumps(jobs)))
    assert own[1] == -(4**2) - 5**2
    for (target, z), numbers in zip(jobs, found, strict=True):
        assert np.isfinite(numbers).all()
        np.testing.assert_allclose(numbers, target.evaluate(z), rtol=1e-13)


def test_shared_parameters_stay_shared():
    posterior = hierarchy()
    posterior.terms[0].owner = posterior
    twin = pickle.loads(pickle.dumps(posterior))
    assert twin.free["theta"].mean is twin.free["mu"] is twin.terms[0].models[0]["mu"]
    assert twin.terms[0].owner is twin
    assert am.Target(twin).describe() == am.Target(posterior).describe()
    np.testing.assert_equal(twin.draw_prior(5, seed=0), posterior.draw_prior(5, seed=0))


class Rebuilt(am.Target):
    def __init__(self, posterior, *, precision=64):
        super().__init__(posterior)
        self.precision, self.lock = precision, threading.Lock()

    def rebuild_options(self):
        return {"precision": self.precision}


class Unaware(am.Target):
    def __init__(self, posterior, precision=64):
        super().__init__(posterior)
        self.precision = precision


@pytest.mark.parametrize("kind", [Rebuilt, Unaware])
def test_a_subclass_keeps_its_options(kind):
    target = kind(hierarchy(), precision=32)
    twin = pickle.loads(pickle.dumps(target))
    assert (type(twin), twin.precision) == (kind, 32)
    assert twin.evaluate(np.ones(5)) == target.evaluate(np.ones(5))


def test_a_copy_shares_its_parts():
    target = Rebuilt(hierarchy())
    assert copy.copy(target).lock is target.lock
    assert copy.copy(target.posterior).terms is target.posterior.terms


def test_what_cannot_travel_is_named():
    term = am.LogLikelihood(lambda x, lock: x, x=am.Flat(), lock=threading.Lock())
    with pytest.raises(am.ArmillaryError, match=r"cannot be pickled.*lock"):
        pickle.dumps(am.Posterior(term))
