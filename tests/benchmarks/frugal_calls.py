"""Calls of a plain Python likelihood for a given ESS: the default's, against nautilus's.

    python tests/benchmarks/frugal_calls.py [DIRECTORY]

nautilus runs by itself at its own defaults, so its count includes no overhead of ours, and its ESS
includes the points that shaped its bounds. It takes most of an hour of CPU. With a directory it
keeps its state there, and a second run of this script costs it nothing.
"""

import json
import sys
import warnings
from pathlib import Path

import nautilus
import numpy as np
import table
from frugal_boxes import BOXES

import armillary as am
from armillary_jit import FallbackWarning

SIZES, SEEDS = (1000, 10_000), (1, 2, 3)
# In standard deviations of the posterior, and in ln Z, where keeping those points biases nautilus.
SAME_MEAN, SAME_EVIDENCE = 0.15, 0.2
warnings.simplefilter("ignore", FallbackWarning)


def by_nautilus(make):
    """For each ESS: the calls, ln Z and the means."""
    stem = Path(sys.argv[1], make.__name__) if sys.argv[1:] else None
    if stem and stem.with_suffix(".json").exists():
        return json.loads(stem.with_suffix(".json").read_text())
    box, found = make(), []
    sampler = nautilus.Sampler(
        lambda u: box.low + u * (box.high - box.low),
        box,
        n_dim=len(box.low),
        seed=1,
        filepath=stem and stem.with_suffix(".h5"),
    )
    for ess in SIZES:
        sampler.run(n_eff=ess)
        points, log_weights, _ = sampler.posterior()
        means = np.average(points, axis=0, weights=np.exp(log_weights))
        found.append([int(sampler.n_like), float(sampler.log_z), means.tolist()])
    if stem:
        stem.with_suffix(".json").write_text(json.dumps(found))
    return found


for name, make in BOXES.items():
    box = make()
    target = box.posterior().target()
    for ess, (theirs, log_evidence, means) in zip(SIZES, by_nautilus(make), strict=True):
        counts = []
        for seed in SEEDS:
            box.calls = 0
            result = am.sample(target, seed=seed, ess=ess, progress=False)
            theta = result["theta"]
            assert result.converged
            assert np.all(abs(theta.mean(axis=0) - means) < SAME_MEAN * theta.std(axis=0))
            assert abs(result.evidence[0] - log_evidence) < SAME_EVIDENCE
            counts.append(box.calls)
        ours = np.mean(counts)
        case = f"Calls for an ESS of {ess:,}: {name}"
        table.row(case, f"{ours:,.0f}", f"nautilus: {theirs:,}", theirs / ours, "at least 0.67x")
