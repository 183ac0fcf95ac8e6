"""Minimum bulk ESS per CPU second on Table 1, against NumPyro and orbitize. It takes 20 minutes.

Warm-up counts and compiling does not. The peers start inside the posterior; we start from nothing.
"""

import table1  # isort: skip

table1.use_one_core()

import contextlib
import io
from types import SimpleNamespace

import jax
import numpy as np
import table
from numpyro.infer.hmc import hmc
from orbitize import read_input, sampler, system
from table1_in_jax import DENSITIES

import armillary as am

SEEDS = (1, 2, 3)
CHAINS, WARMUP, DRAWS = 4, 1000, 2000
TEMPERATURES, WALKERS, BURN, STEPS = 5, 40, 300, 900
ORBITIZE_NAMES = ["b.a", "b.e", "b.i", "b.omega", "b.Omega", "b.tau", "star.parallax", "star.mass"]


def ours(name):
    target = table1.posterior().target()
    am.sample(target, name)
    for seed in SEEDS:
        result, seconds = table1.cpu_seconds(lambda: am.sample(target, name, seed=seed, threads=1))  # noqa: B023
        yield table1.least_ess(table1.points_of(result)), seconds


def numpyro_nuts(coordinates, seeds, chains=CHAINS):
    """The whole run is one compiled scan, which is NumPyro at its fastest."""
    target = table1.posterior(coordinates).target()
    start, step = hmc(lambda z: -DENSITIES[coordinates](z), algo="NUTS")

    @jax.jit
    def chain(z, key):
        state = start(z, WARMUP, dense_mass=True, rng_key=key)
        return jax.lax.scan(lambda s, _: (step(s), s.z), state, length=WARMUP + DRAWS)[1][WARMUP:]

    def run(seed):
        starts = [target.from_point(point) for point in REFERENCE.points(chains, seed)]
        np.testing.assert_allclose(
            DENSITIES[coordinates](starts[0]), sum(target.evaluate(starts[0]))
        )
        keys = jax.random.split(jax.random.PRNGKey(seed), chains)
        return table1.cpu_seconds(lambda: np.array(list(map(chain, starts, keys))))

    chain = chain.lower(np.zeros(target.size), jax.random.PRNGKey(0)).compile()
    for seed in seeds:
        z, seconds = run(seed)
        yield table1.least_ess(target.to_point(z)), seconds


def orbitize_mcmc():
    from astropy.table import Table

    columns = ["epoch", "object", "sep", "sep_err", "pa", "pa_err"]
    rows = read_input.read_file(Table({name: table1.DATA[name] for name in columns}))
    star = system.System(1, rows, 1.5, 100, mass_err=0.1, plx_err=0.1)
    mcmc = sampler.MCMC(star, num_temps=TEMPERATURES, num_walkers=WALKERS, num_threads=1)
    points = REFERENCE.points(TEMPERATURES * WALKERS, 0)
    starts = np.array([[point[name] for name in ORBITIZE_NAMES] for point in points])
    # It measures position angles in degrees, which changes the likelihood by a constant.
    gaps = [
        mcmc._logl(x) - table1.posterior().log_likelihood(p)
        for x, p in zip(starts[:9], points, strict=False)
    ]
    assert np.ptp(gaps) < 1e-5
    mcmc.curr_pos = starts.reshape(TEMPERATURES, WALKERS, -1)
    np.random.seed(0)  # noqa: NPY002
    # Its pool of one process would only add pickling, and hide the time from our clock.
    sampler.mp = SimpleNamespace(Pool=lambda **_: contextlib.nullcontext(SimpleNamespace(map=map)))
    with contextlib.redirect_stdout(io.StringIO()), np.errstate(all="ignore"):
        _, seconds = table1.cpu_seconds(lambda: mcmc.run_sampler(WALKERS * (BURN + STEPS)))
    draws = mcmc.results.post.reshape(WALKERS, BURN + STEPS, -1)[:, BURN:]
    points = dict(zip(ORBITIZE_NAMES, np.moveaxis(draws, -1, 0), strict=True))
    return [
        table1.least_ess(points, ess) / seconds for ess in (table1.bulk_ess, table1.ensemble_ess)
    ]


def rate(runs):
    ess, seconds = np.mean(list(runs), axis=0)
    return ess / seconds


REFERENCE = am.sample(table1.posterior())
default, nuts = rate(ours("auto")), rate(ours("nuts"))
CASE = "Table 1, default sampler"
for label, theirs in zip(("by walker", "of the ensemble"), orbitize_mcmc(), strict=True):
    table.rates(CASE, default, f"orbitize PT-MCMC, ESS {label}", theirs, "1000x")
unhelped = rate(numpyro_nuts("tau", SEEDS[:1], chains=1))
table.rates(CASE, default, "NumPyro, Campbell elements", unhelped, "5x")
helped = rate(numpyro_nuts("state", SEEDS))
table.rates(CASE, default, "NumPyro, given our coordinates", helped, "5x")
table.rates("Table 1, NUTS", nuts, "NumPyro, given our coordinates", helped, "5x")
