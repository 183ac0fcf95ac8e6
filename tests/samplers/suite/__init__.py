"""Thirty posteriors with exact answers, and the rule by which a fit of one is right or wrong.

`PROBLEMS` maps a name, which ends in the number of dimensions, to a function that makes the
problem. tests/benchmarks/verdict_suite.py samples them.
"""

from . import curved, edges, funnels, gaussians, modes, plateaus, tails
from .answers import judge

__all__ = ["PROBLEMS", "judge"]

PROBLEMS = {
    make.__name__: make
    for family in (gaussians, modes, funnels, curved, tails, plateaus, edges)
    for make in family.PROBLEMS
}
