"""Value and gradient of the posterior of Table 1, against JAX. Both run in a compiled loop."""

import table1  # isort: skip

table1.use_one_core()

import numpy as np
from against_jax import compare
from table1_in_jax import DENSITIES

import armillary as am

CALLS = 40_000

drawn = {k: x.ravel() for k, x in table1.points_of(am.sample(table1.posterior())).items()}
for name, density in DENSITIES.items():
    target = table1.posterior(name).target()
    z = np.resize(target.from_point(drawn), (CALLS, target.size))
    compare(f"Table 1, value and gradient, {name} coordinates", target, density, z, "5x")
