"""One side of inference_sampling.py, which runs in that side's own environment.

    python inference_sides.py SIDE SEEDS PROBLEM...

It prints a line of JSON for each problem.
"""

import os

CORES = 2
os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:CORES])
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import functools
import json
import math
import sys
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np
from arviz_stats.base import array_stats
from process import DATA, ROOT

sys.path.append(str(ROOT / "tests"))

CHAINS, ESS = 4, 1000
PILOT_DRAWS, PILOT_SEEDS = 1000, (101, 102, 103)
# With a diagonal metric these take minutes. They get a pilot alone, of one short chain a core.
SLOW = {("numpyro", "diamonds"), ("nutpie", "diamonds")}
SHORT_DRAWS = 500


@dataclass
class Run:
    draws: dict
    """By parameter, shape (chains, draws, ...)."""
    seconds: np.ndarray
    """Wall and CPU."""
    evaluations: int
    in_warmup: int = 0
    divergences: int = 0
    converged: bool = True

    def elements(self, reference):
        for label, expected in reference.items():
            name, _, index = label.rstrip("]").partition("[")
            yield self.draws[name][..., int(index)] if index else self.draws[name], expected

    def least_ess(self, reference):
        return min(float(array_stats.ess(x, method="bulk")) for x, _ in self.elements(reference))

    def mean_error(self, reference):
        """The largest, in the reference's SDs."""
        return max(abs(x.mean() - own["mean"]) / own["sd"] for x, own in self.elements(reference))

    def agrees(self, reference):
        """To 4.5 standard errors or 0.1 SD. Chains that have not mixed get no further slack."""
        ess = max(self.least_ess(reference), 100)
        return bool(self.mean_error(reference) < max(0.1, 4.5 / math.sqrt(ess)))


def timed(function):
    wall, cpu = time.perf_counter(), time.process_time()
    returned = function()
    return returned, np.array([time.perf_counter() - wall, time.process_time() - cpu])


def arrays(data):
    return {key: np.array(each) for key, each in data.items()}


def armillary(name, data):
    import armillary as am
    from inference_problems import PROBLEMS

    form = {"centred": True} if name in ("eight_schools", "radon") else {}
    target = PROBLEMS[name](data, **form).target()
    warnings.simplefilter("ignore", am.ArmillaryWarning)

    def run(seed):
        result, seconds = timed(lambda: am.sample(target, seed=seed, progress=False))
        divergences = np.count_nonzero(result.stats.get("diverging", 0))
        evaluations = result.info["evaluations"]
        return Run(result.draws, seconds, evaluations, 0, divergences, result.converged)

    run(seed=0)  # to compile
    return run


def numpyro(name, data, warmup=1000):
    """Each chain is one compiled loop on a thread, which is NumPyro at its fastest."""
    import jax

    jax.config.update("jax_enable_x64", True)
    import inference_in_jax
    from numpyro.infer.hmc import hmc

    from inference_problems import PROBLEMS

    target = PROBLEMS[name](data).target("numpy")
    by_name = getattr(inference_in_jax, name)(**arrays(data))
    density = inference_in_jax.of_one_vector(by_name, target.names)
    start, step = hmc(lambda z: -density(z), algo="NUTS")

    @functools.cache
    def compiled(draws):
        def advance(state, _):
            state = step(state)
            return state, (state.z, state.num_steps, state.diverging)

        def chain(z, key):
            return jax.lax.scan(advance, start(z, warmup, rng_key=key), length=warmup + draws)[1]

        return jax.jit(chain).lower(np.zeros(target.size), jax.random.PRNGKey(0)).compile()

    def run(seed, chains, draws):
        chain = compiled(draws)
        starts = np.random.default_rng(seed).uniform(-2, 2, (chains, target.size))
        keys = list(jax.random.split(jax.random.PRNGKey(seed), chains))
        with ThreadPoolExecutor(CORES) as pool:
            done, seconds = timed(
                lambda: list(pool.map(lambda *args: jax.device_get(chain(*args)), starts, keys))
            )
        z, steps, diverging = map(np.array, zip(*done, strict=True))
        found = target.result(z[:, warmup:]).draws
        return Run(
            found, seconds, steps.sum(), steps[:, :warmup].sum(), diverging[:, warmup:].sum()
        )

    return run


def nutpie(name, data, **settings):
    """The clock stops at nutpie's raw trace, before any conversion to ArviZ's form."""
    import inference_in_pymc
    import nutpie
    import pyarrow
    import pymc

    with pymc.Model() as model:
        getattr(inference_in_pymc, name)(**arrays(data))
    compiled = nutpie.compile_pymc_model(model, backend="numba")
    sample = functools.partial(
        nutpie.sample, compiled, cores=CORES, progress_bar=False, return_raw_trace=True, **settings
    )
    sample(draws=2, tune=10, chains=1, seed=0)  # whatever compiles on first use

    def column(batches, key):
        return np.array([pyarrow.record_batch(each)[key].to_pylist() for each in batches])

    def run(seed, chains, draws):
        trace, seconds = timed(lambda: sample(draws=draws, chains=chains, seed=seed))
        values, stats = trace.get_arrow_trace()
        names = [each.name for each in model.free_RVs + model.deterministics]
        found = {key: column(values, key)[:, -draws:] for key in names}
        steps, diverging = column(stats, "n_steps"), column(stats, "diverging")
        return Run(
            found, seconds, steps.sum(), steps[:, :-draws].sum(), diverging[:, -draws:].sum()
        )

    return run


PEERS = {
    "numpyro": numpyro,
    "nutpie": nutpie,
    "nutpie-low-rank": functools.partial(nutpie, low_rank_modified_mass_matrix=True),
}


def summary(runs, reference):
    wall, cpu = np.median([run.seconds for run in runs], axis=0)
    return {
        "wall": wall,
        "cpu": cpu,
        "ess": np.median([run.least_ess(reference) for run in runs]),
        "evaluations": int(np.median([run.evaluations for run in runs])),
        "divergences": int(np.median([run.divergences for run in runs])),
        "mean_error": max(run.mean_error(reference) for run in runs),
        "runs": len(runs),
        "failed": sum(not (run.converged and run.agrees(reference)) for run in runs),
        "extrapolated": False,
    }


def scaled(run, draws, warmups=1):
    """The run, with the cost of that many times its draws and its warm-up."""
    evaluations = warmups * run.in_warmup + draws * (run.evaluations - run.in_warmup)
    return replace(
        run, seconds=run.seconds * evaluations / run.evaluations, evaluations=evaluations
    )


def measure_peer(run, reference, seeds, slow):
    """A pilot, which is not charged, finds how many draws give the ESS."""
    chains, length = (CORES, SHORT_DRAWS) if slow else (CHAINS, PILOT_DRAWS)
    pilots = (run(seed, chains, length) for seed in PILOT_SEEDS)
    pilot = next((each for each in pilots if each.agrees(reference)), None)
    if pilot is None:
        sys.exit("No pilot run agrees with the reference's means.")
    longer = ESS / pilot.least_ess(reference)
    draws = math.ceil(longer * length * chains / CHAINS)
    if slow:
        whole = scaled(pilot, longer, warmups=CHAINS / chains)
        return summary([whole], reference) | {"draws": draws, "ess": ESS, "extrapolated": True}
    runs = [run(seed, CHAINS, draws) for seed in seeds]
    # Where the pilot asked for too many draws, the surplus is not charged.
    needed = min(1, ESS / np.median([each.least_ess(reference) for each in runs]))
    return summary([scaled(each, needed) for each in runs], reference) | {"draws": draws}


def measure(side, name, seeds):
    stored = json.loads((DATA / "inference" / f"{name}.json").read_text())
    data, reference = stored["data"], stored["reference"]
    if side == "armillary":
        return summary(list(map(armillary(name, data), seeds)), reference)
    return measure_peer(PEERS[side](name, data), reference, seeds, (side, name) in SLOW)


if __name__ == "__main__":
    side, count, *names = sys.argv[1:]
    for name in names:
        found = measure(side, name, range(1, int(count) + 1))
        print(json.dumps({"side": side, "problem": name} | found), flush=True)
