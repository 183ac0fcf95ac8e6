"""Time a value and gradient, ours and JAX's. Both run in a compiled loop, and must agree."""

import jax
import numba
import numpy as np
import table
import table1

from armillary_jit import Native, call_gradient

jax.config.update("jax_enable_x64", True)
REPEATS = 5


@numba.njit
def our_loop(handle, z, out):
    for k in range(len(z)):
        call_gradient(handle, z[k], 1.0, out[k])


def compare(case, target, density, z, aim, peer="JAX", rtol=1e-9):
    """Add a row for `target` and JAX's log `density`, at each of the points `z` in turn."""
    native, out = Native(target), np.empty((len(z), target.size + 2))
    handle, their_z = native.handle(), jax.device_put(z)
    their_loop = jax.jit(lambda z: jax.lax.map(jax.value_and_grad(density), z))
    our_loop(handle, z, out)
    values, gradients = their_loop(their_z)
    assert np.isfinite(out).all()
    np.testing.assert_allclose(out[:, :2].sum(axis=1), values, rtol=rtol)
    np.testing.assert_allclose(out[:, 2:], gradients, rtol=1e-5, atol=1e-5)
    runs = (lambda: our_loop(handle, z, out), lambda: jax.block_until_ready(their_loop(their_z)))
    timings = [[table1.cpu_seconds(run)[1] for run in runs] for _ in range(REPEATS)]
    ours, theirs = np.min(timings, axis=0) / len(z)
    table.times(case, ours, peer, theirs, aim)
