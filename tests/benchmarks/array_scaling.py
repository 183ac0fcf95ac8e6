"""Compile time, gradient time and working memory of a hierarchy, from 10 to 10,000 parameters.

Each size runs in a process of its own, with an empty cache. Another model is compiled first, so
that imports and numba's own start do not count. Each figure is the best of three processes.
"""

import os
import sys
import tempfile
import time

import numba
import numpy as np
import table
from process import measure

import armillary as am
from armillary_jit import Native, call_gradient

SIZES = (10, 100, 1000, 10_000)
ROWS_PER_GROUP, REPEATS = 5, 3


def hierarchy(parameters):
    """A line with an intercept for each group, and four parameters that all groups share."""

    def log_likelihood(x, y, group, intercept, slope, sigma):
        return -0.5 * ((y - intercept[group] - slope * x) / sigma) ** 2 - np.log(sigma)

    rng, groups = np.random.default_rng(0), parameters - 4
    group = rng.permutation(np.repeat(np.arange(groups), ROWS_PER_GROUP))
    x = rng.normal(size=group.size)
    term = am.LogLikelihood(
        log_likelihood,
        x=x,
        y=rng.normal(rng.normal(size=groups)[group] + 2 * x, 0.5),
        group=group,
        intercept=am.Normal(am.Normal(0, 5), am.LogNormal(0, 1), shape=groups),
        slope=am.Normal(0, 5),
        sigma=am.LogNormal(0, 1),
    )
    return am.Posterior(term)


@numba.njit
def loop(handle, z, out, calls):
    for _ in range(calls):
        call_gradient(handle, z, 1.0, out)


def seconds(function, *arguments):
    started = time.perf_counter()
    return function(*arguments), time.perf_counter() - started


def check(posterior, z, out):
    """Hold the value, and the slope along one direction, to NumPy's."""
    plain, step = posterior.target("numpy"), 1e-6 * np.random.default_rng(2).normal(size=z.size)
    np.testing.assert_allclose(out[:2], plain.evaluate(z), rtol=1e-9)
    rise = sum(plain.evaluate(z + step)) - sum(plain.evaluate(z - step))
    np.testing.assert_allclose(out[2:] @ step, rise / 2, rtol=1e-5)


def run(parameters):
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    warm_up = am.Gaussian(lambda x, a: np.exp(a * x), [1, 2], [3, 4], 1.0, a=am.Uniform(0, 1))
    Native(am.Posterior(warm_up).target())
    posterior = hierarchy(parameters)
    native, compiling = seconds(lambda: Native(posterior.target()))
    assert native.target.has_gradient
    handle, calls = native.handle(), 2_000_000 // parameters
    z, out = np.random.default_rng(1).normal(size=parameters), np.empty(parameters + 2)
    loop(handle, z, out, 1)
    check(posterior, z, out)
    gradient = min(seconds(loop, handle, z, out, calls)[1] for _ in range(REPEATS)) / calls
    print(compiling, gradient, handle.gradient_memory.nbytes)


def costs(parameters):
    with tempfile.TemporaryDirectory() as cache:
        printed = measure(__file__, parameters, ARMILLARY_CACHE=cache)[2]
    return [float(each) for each in printed.split()[-3:]]


def main():
    runs = [[costs(size) for size in SIZES] for _ in range(REPEATS)]
    compiling, gradient, memory = np.min(runs, axis=0).T
    # Compiling is set against the smallest model, and the rest against the size before.
    for task, found, show, against, aim in (
        ("compiling", compiling, table.duration, lambda k: 0, "at most 1.5x"),
        ("value and gradient", gradient, table.duration, lambda k: k - 1, "about 10x"),
        ("working memory", memory, lambda n: f"{n / 1000:,.1f} kB", lambda k: k - 1, "about 10x"),
    ):
        for k in range(1, len(SIZES)):
            base = against(k)
            table.row(
                f"A hierarchy of {SIZES[base]:,} parameters, {task}",
                show(found[base]),
                f"{SIZES[k]:,} parameters: {show(found[k])}",
                found[k] / found[base],
                aim,
            )


if sys.argv[1:]:
    run(int(sys.argv[1]))
else:
    main()
