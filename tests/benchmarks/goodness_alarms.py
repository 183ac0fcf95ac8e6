"""How often the checks of a fit speak: on healthy simulated data, and on planted faults."""

import sys
import warnings
from collections import Counter

import numpy as np

import armillary as am
import armillary_exoplanet as exo
import armillary_vlbi as vlbi
import armillary_xray as xray

REPEATS = int(sys.argv[1]) if len(sys.argv) > 1 else 40


def line(rng, fault):
    x = np.linspace(0, 1, 30)
    y = 1 + 2 * x + rng.normal(0, 0.1 * (2 if fault == "errors halved" else 1), 30)
    y[rng.integers(30)] += fault == "10 sigma row"
    slope = am.Uniform(-5, 1.9 if fault == "prior cut" else 5)
    return am.Gaussian(lambda x, a, b: a + b * x, x, y, 0.1, a=am.Uniform(-5, 5), b=slope)


def positions(rng, fault):
    orbit = exo.Orbit(a=10, e=0.3, i=1.0, omega=2.0, Omega=1.0, tau=0.3, mass=1, parallax=50)
    epoch = np.linspace(55000, 64000, 12)
    east, north = orbit.offset(epoch) + rng.normal(0, 3, (2, 12))
    east[rng.integers(12)] += 30 * bool(fault)
    errors = dict.fromkeys(("raoff_err", "decoff_err"), np.full(12, 3.0))
    b = exo.Planet("b", a=am.LogUniform(1, 100))
    star = exo.System(mass=am.Normal(1, 0.1, lower=0), parallax=50, planets=[b])
    return exo.Astrometry({"epoch": epoch, "raoff": east, "decoff": north} | errors, star)


def velocities(rng, fault):
    epoch, jitter = np.sort(rng.uniform(58000, 58400, 40)), rng.choice([0, 3])
    sigma = np.hypot(2, jitter)
    rv = 30 * np.sin(2 * np.pi * epoch / 41) + rng.normal(0, sigma, 40)
    rv[rng.integers(40)] += 10 * sigma * bool(fault)
    b = exo.RVPlanet(
        "b", period=am.Uniform(39, 43), K=am.Uniform(0, 99), e=0, reference_epoch=58200
    )
    table = {"epoch": epoch, "rv": rv, "rv_err": np.full(40, 2.0)}
    priors = {"offset": am.Normal(0, 100), "jitter": am.LogUniform(0.02, 600)}
    return exo.RadialVelocity(table, exo.System(planets=[b]), marginalise=True, **priors)


def closures(rng, fault):
    first, second = np.tile(np.triu_indices(5, 1), 8)
    scan = np.arange(8).repeat(10)
    places = np.random.default_rng(0).normal(0, 1.5e9, (8, 5, 2))
    u, v = (places[scan, first] - places[scan, second]).T
    names, ones = np.array(list("ABCDE")), np.ones(80)
    plan = {"time": 58000 + scan / 50, "scan": scan, "frequency": 230e9 * ones, "u": u, "v": v}
    plan |= {"station1": names[first], "station2": names[second]}
    plan |= {"re": ones, "im": 0 * ones, "sigma": 0.005 * ones}
    true = vlbi.Gaussian("g", fwhm=20, axis_ratio=0.7, pa=1)
    true = true + vlbi.Point("p", flux=0.02).shifted(30, 10) if fault else true
    data = vlbi.observe(true, am.Data(plan, kind="visibilities"), seed=int(rng.integers(2**31)))
    shape = {"fwhm": am.Uniform(5, 40), "axis_ratio": am.Uniform(0.1, 1), "pa": am.Circular(np.pi)}
    return vlbi.Closures(data, vlbi.Gaussian("g", **shape))


def counts(rng, fault):
    y, x = np.indices((32, 32))
    light = sum(
        total / (2 * np.pi) * np.exp(-((x - at) ** 2 + (y - at) ** 2) / 2)
        for total, at in ((100, 15.3), (20 * bool(fault), 23))
    )
    return xray.source_posterior(rng.poisson(light + 0.05)).terms[0]


CASES = {
    line: ("", "10 sigma row", "errors halved", "prior cut"),
    positions: ("", "10 sigma row"),
    velocities: ("", "10 sigma row"),
    closures: ("", "2% companion"),
    counts: ("", "second source of 20 counts"),
}
warnings.simplefilter("ignore", am.ArmillaryWarning)
for make, faults in CASES.items():
    for fault in faults:
        told, p_values = Counter(), []
        for seed in range(repeats := REPEATS // 4 if fault else REPEATS):
            posterior = am.Posterior(make(np.random.default_rng(seed), fault))
            result = am.sample(posterior, "laplace", seed=seed, starts=32, draws=4000)
            kinds = {check.name.split(".")[0] for check in result.checks if check.status != "pass"}
            told.update([*kinds, *["any"] * bool(kinds), *["unconverged"] * (not result.converged)])
            p_values.append(result.info["goodness"][0]["p_value"])
        low = [int(np.sum(np.array(p_values) < level)) for level in (0.1, 0.5)]
        print(f"{make.__name__}, {fault or 'healthy'}: {repeats} fits, {dict(told)};", end=" ")
        print(f"p < 0.1 in {low[0]}, p < 0.5 in {low[1]}", flush=True)
