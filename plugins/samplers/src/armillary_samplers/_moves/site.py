"""What a move is, and what it is given.

Each move is compiled alone, when a plan first uses it, and the loop calls it by its address.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from armillary_jit import compile_cached

from .common import move

# The widest step, in units of the posterior's own width.
LARGEST = 10.0
# Of a rung's tally: swaps offered to the hotter neighbour, the sum of their chances of refusal,
# evaluations, states that came down from the far end, and log-likelihoods of NaN or +inf.
TALLIES = 5
SWAPS, REFUSALS, EVALUATIONS, TRIPS, NANS = range(TALLIES)
# Of a rung's history.
POSITIONS, NUTS_JUMPS, GRADIENTS = range(3)

_addresses: dict[Any, int] = {}


class Site(NamedTuple):
    """One update of one rung of one chain. The last four are those of ``_engine.arrays``."""

    handle: Any
    rng: np.ndarray
    beta: float
    state: np.ndarray
    proposal: np.ndarray
    """Room for another state."""
    periods: np.ndarray
    chain: int
    rung: int
    turn: int
    """How many updates the rung has had."""
    adapting: int
    entry: int
    """Where in the history this update is remembered, unless it is negative."""
    scales: np.ndarray
    trials: np.ndarray
    tuning: Any
    ladders: Any
    leg: Any
    work: Any


class Move(NamedTuple):
    name: str
    make: Any
    """``make(at, count, own)`` moves ``count`` times at the Site ``at[0]``, and returns the
    evaluations that it took. Its scales begin at ``site.scales[own]``."""
    needs: frozenset[str] = frozenset()
    """What warm-up must learn for it: archive, funnels, leg, metric, mirrors or mixture."""
    first_scales: Callable[[np.ndarray], Any] = lambda widths: ()
    """From the prior's width along each coordinate."""

    def address(self, site: Site) -> int:
        if self.make not in _addresses:  # every Site has the same type
            _addresses[self.make] = _address(self.make, numba.typeof(site))
        return _addresses[self.make]


@move
def steer(scales: np.ndarray, trials: np.ndarray, which: int, surplus: float, most: float) -> None:
    """A Robbins-Monro step of a scale towards the wanted acceptance rate.

    It needs a limit, since a loose angle accepts any step, and a vast one rounds the angle away.
    """
    trials[which] += 1
    scales[which] = min(scales[which] * math.exp(2 * surplus * (trials[which] + 1) ** -0.6), most)


@intrinsic
def pointer_to(context: Any, site: Any) -> Any:
    """A Site is some hundreds of numbers, too many to copy for each call."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return cgutils.alloca_once_value(builder, args[0])

    return types.CPointer(site)(site), generate


@intrinsic
def make_move(context: Any, address: Any, at: Any, count: Any, own: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(args[0].type, [each.type for each in args[1:]])
        return builder.call(builder.inttoptr(args[0], kind.as_pointer()), args[1:])

    return types.int64(types.int64, at, types.int64, types.int64), generate


class _Example(NamedTuple):
    """Stands for a value that Python cannot hold."""

    kind: Any


numba.extending.typeof_impl.register(_Example, lambda example, _: example.kind)


def _address(make: Any, site: Any) -> int:
    compiled: Any = compile_cached(make, _Example(types.CPointer(site)), 0, 0)
    (outcome,) = compiled.overloads.values()
    if outcome.signature.return_type != types.int64:
        raise TypeError(f"The move {make.__module__} must return a whole number.")
    return int(types.CompileResultWAP(outcome).__wrapper_address__())
