"""Value and gradient of the eight inference problems, against JAX. Both run in a compiled loop."""

import table1  # isort: skip

table1.use_one_core()

import json
import sys

import inference_in_jax
import numpy as np
from against_jax import compare
from process import DATA, ROOT

sys.path.append(str(ROOT / "tests"))
from inference_problems import PROBLEMS

CALLS = 4000
# K's condition number passes 1e10, so both sides are up to 1e-8 from the value in 50 digits.
RTOL = {"gp_pois_regr": 1e-7}


for name in sys.argv[1:] or PROBLEMS:
    data = json.loads((DATA / "inference" / f"{name}.json").read_text())["data"]
    target = PROBLEMS[name](data).target()
    density = getattr(inference_in_jax, name)(**{key: np.array(x) for key, x in data.items()})
    # Some priors are improper, so these are the points from which Stan would start.
    z = np.random.default_rng(0).uniform(-2, 2, (CALLS, target.size))
    density, rtol = inference_in_jax.of_one_vector(density, target.names), RTOL.get(name, 1e-9)
    compare(f"{name}, value and gradient", target, density, z, "1x", rtol=rtol)
