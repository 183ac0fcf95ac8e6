"""The summary of an array, from a process's first call, against arviz-stats' diagnostics alone.

Each has 4 chains of 1,000 draws. The time to import arviz-stats is left out.
"""

import time

import numpy as np
import table

import armillary as am

for size, aim in (1000, "under 1 s"), (10_000, ""):
    draws = np.random.default_rng(0).standard_normal((4, 1000, size))
    empty = {"fixed": {}, "periods": {}, "stats": {}, "info": {}, "problems": (), "evidence": None}
    result = am.Result(draws={"x": draws}, free=("x",), units={"x": ""}, **empty)
    started = time.process_time()
    summary = result.summary()
    ours = time.process_time() - started

    from arviz_stats.base import array_stats

    axes = {"chain_axis": 0, "draw_axis": 1}
    started = time.process_time()
    expected = [
        array_stats.ess(draws, method="bulk", **axes),
        array_stats.ess(draws, method="tail", prob=(0.05, 0.95), **axes),
        array_stats.rhat(draws, **axes),
    ]
    theirs = time.process_time() - started
    np.testing.assert_allclose(summary[["ess_bulk", "ess_tail", "r_hat"]].T, expected, rtol=1e-9)
    table.times(f"Summary of {size:,} values", ours, "arviz-stats", theirs, aim)
