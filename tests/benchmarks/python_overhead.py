"""What Armillary adds to each call of a likelihood that cannot be compiled.

It is timed as the compiled samplers call it, and in batches as the others do. The comparison is
with the NumPy backend, which works out the priors in Python too.
"""

import time
import warnings

import numba
import numpy as np
import table

import armillary as am
from armillary_jit import FallbackWarning, Native, call_value

CALLS, REPEATS = 2000, 7
warnings.simplefilter("ignore", FallbackWarning)


def of_vector(theta):
    return -0.5 * memoryview(theta)[0] ** 2  # no symbol has a buffer


def of_scalars(x0, **others):
    return -0.5 * memoryview(x0)[()] ** 2


@numba.njit
def as_sampled(handle, z):
    out = np.empty(2)
    for k in range(len(z)):
        call_value(handle, z[k], out)


def seconds_a_call(run, *arguments):
    times = []
    for _ in range(REPEATS):
        started = time.process_time()
        run(*arguments)
        times.append(time.process_time() - started)
    return min(times) / CALLS


def directly(function, inputs):
    for _ in range(CALLS):
        function(**inputs)


for size in 2, 10, 20:
    scalars = {f"x{k}": am.Uniform(-5, 5) for k in range(size)}
    for kind, function, priors in (
        (f"{size} scalars", of_scalars, scalars),
        (f"a vector of {size}", of_vector, {"theta": am.Uniform(-5, 5, shape=size)}),
    ):
        posterior = am.Posterior(am.LogLikelihood(function, **priors))
        target = posterior.target()
        assert target.backend == "numpy"
        z, native = target.draw_prior(CALLS, seed=0), Native(target)
        own = seconds_a_call(directly, function, target.to_point(z[0]))
        reference = seconds_a_call(posterior.target("numpy").evaluate, z) - own
        for way, seconds in (
            ("one by one", seconds_a_call(as_sampled, native.handle(), z)),
            ("in batches", seconds_a_call(target.evaluate, z)),
        ):
            case = f"Overhead of a Python call, {kind}, {way}"
            table.times(case, seconds - own, "NumPy backend", reference, "under 20 µs")
