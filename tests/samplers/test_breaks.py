"""A test of the tests: each fault, put into a copy of the engine's source, must be caught."""

import functools
import importlib
import inspect
from typing import NamedTuple

import numba
import pytest
from numba.core import types

from armillary_samplers._engine.scan import run_scans
from samplers import invariance
from samplers.invariance import CASES, LIMIT, MOVES


class Break(NamedTuple):
    case: str
    module: str
    right: str
    wrong: str


BREAKS = {
    "swap at the cold rung's beta": Break(
        "swap", "_moves.swap", "(betas[cold] - betas[hot]) * gain", "betas[cold] * gain"
    ),
    "swap leaves the coordinates": Break(
        "swap", "_moves.swap", "range(states.shape[1])", "range(states.shape[1] - 1)"
    ),
    "prior's rung avoids zero likelihood": Break(
        "swap_with_prior",
        "_engine.scan",
        "if proposal[LOG_PRIOR] > -math.inf",
        "if proposal[LOG_LIKELIHOOD] > -math.inf",
    ),
    "stretch without its Jacobian": Break(
        "stretch", "_moves.stretch", "(len(periods) - 1) * math.log(factor)", "0.0"
    ),
    "stretch with one dimension too many": Break(
        "stretch", "_moves.stretch", "(len(periods) - 1) *", "len(periods) *"
    ),
    "stretch past the far side of a circle": Break(
        "stretch", "_moves.stretch", "0 < periods[k] < 2 * abs(reach)", "periods[k] < 0"
    ),
    "jump without its Hastings factor": Break("jump", "_moves.jump", "here - there)", "0.0)"),
    "jump with a stale density": Break("jump", "_moves.jump", "here = there", "pass"),
    "jump past the far side of a circle": Break(
        "jump", "_moves.mixtures", "return within_circles", "return True"
    ),
    "evolution with unequal picks": Break(
        "evolution",
        "_moves.evolution",
        "one = below(rng, len(others))",
        "one = below(rng, len(others) - 1)",
    ),
    "evolution towards a partner": Break(
        "ensemble_evolution", "_moves.evolution", "- others[other, k]", "- state[Z + k]"
    ),
    "single step with a drift": Break(
        "single", "_moves.single", "* normal(rng)", "* (normal(rng) + 0.05)"
    ),
    "single step at the posterior's temperature": Break(
        "single", "_moves.single", "uniform(rng), site.beta,", "uniform(rng), 1.0,"
    ),
    "mirror by a third of a turn": Break(
        "mirror", "_moves.mirror", "periods[k] / 2", "periods[k] / 3"
    ),
    "rescaling without its Jacobian": Break(
        "rescale", "_moves.rescale", "log_jacobian += growth", "pass"
    ),
    "prior tempered too": Break(
        "single",
        "_moves.common",
        "change = proposal[LOG_PRIOR] - state[LOG_PRIOR]",
        "change = beta * (proposal[LOG_PRIOR] - state[LOG_PRIOR])",
    ),
    "NUTS's energy at the posterior's temperature": Break(
        "nuts", "_moves.leapfrog", "+ beta * tree.out", "+ tree.out"
    ),
    "NUTS always takes the new subtree": Break(
        "nuts", "_moves.nuts", "uniform(rng) * weight < subweight", "subweight > 0"
    ),
    "NUTS only goes forward": Break(
        "nuts", "_moves.nuts", "uniform(rng) < 0.5", "uniform(rng) < 1"
    ),
    "NUTS ignores weights within a subtree": Break(
        "nuts_low_rank", "_moves.nuts", "uniform(rng) * subweight <= leaf_weight", "leaf_weight > 0"
    ),
    "NUTS crosses to another mode's metric": Break(
        "nuts_two_modes", "_moves.nuts", "work.mixture) == mode", "work.mixture) >= 0"
    ),
    "low-rank step that is not reversible": Break(
        "nuts_low_rank", "_moves.mass", "along = step * factor", "along = abs(step) * factor"
    ),
    "split step with no check of the way back": Break(
        "nuts_split", "_moves.nuts", "if not is_reversible:", "if False:"
    ),
    "split step whose way back is checked in part": Break(
        "nuts_split", "_moves.leapfrog", "range(splits):", "range(splits - 1):"
    ),
    "leg at the posterior's temperature": Break(
        "reference", "_moves.reference", "< beta * (proposal", "< (proposal"
    ),
    "leg's component drawn by its weight": Break(
        "reference",
        "_moves.reference",
        "math.exp(work[len(periods), c] - state[LOG_Q])",
        "site.tuning.mixtures.weights[0, c]",
    ),
    "leg's step with a wrong memory": Break(
        "reference", "_moves.mixtures", "math.sqrt(1 - novelty**2)", "1 - novelty**2"
    ),
    "leg hands over a state without its density": Break(
        "reference",
        "_moves.reference",
        "call_value(site.handle, states[0, Z:], site.state)",
        "pass",
    ),
}
QUICK = ("stretch without its Jacobian", "single step with a drift")


def module(name):
    return importlib.import_module(f"armillary_samplers.{name}")


@functools.cache
def with_fault(function, fault):
    """A copy of a compiled function, if it or one that it calls holds the fault. Or else itself."""
    real = function.py_func
    used = {name: real.__globals__.get(name) for name in real.__code__.co_names}
    called = {name: each for name, each in used.items() if numba.extending.is_jitted(each)}
    copies = {name: with_fault(each, fault) for name, each in called.items()}
    source = inspect.getsource(real)
    if inspect.getmodule(real) is module(fault.module) and fault.right in source:
        source = source.replace(fault.right, fault.wrong)
    elif copies == called:
        return function
    # A copy belongs to no module. So the disk cache has no key for it, and its machine code cannot
    # be linked in place of the real code.
    scope = real.__globals__ | copies | {"__name__": None}
    exec(source, scope)
    return scope[real.__name__]


class MoveInMemory:
    def __init__(self, make):
        self._compiled = numba.njit(lambda at, count, own: make(at, count, own))

    def address(self, site):
        self._compiled.compile((types.CPointer(numba.typeof(site)), types.int64, types.int64))
        (outcome,) = self._compiled.overloads.values()
        return types.CompileResultWAP(outcome).__wrapper_address__()


def loop_in_memory(loop, *example):
    return numba.njit(lambda *arguments: loop(*arguments))


def passes(fault):
    case = CASES[fault.case]
    if case.move in MOVES:
        broken = MoveInMemory(with_fault(MOVES[case.move].make, fault))
        _, after = invariance.apply(case, {case.move: broken})
    else:
        _, after = invariance.apply(case, {}, with_fault(run_scans, fault), loop_in_memory)
    sigmas = invariance.sigmas_off(after, case.betas).max()
    print(f"{sigmas:.1f} sigma")
    return sigmas < LIMIT and invariance.have_their_densities(after)


@pytest.mark.parametrize("name", BREAKS)
def test_a_break_changes_one_place_in_the_code_that_its_case_runs(name):
    fault = BREAKS[name]
    assert inspect.getsource(module(fault.module)).count(fault.right) == 1
    move = CASES[fault.case].move
    real = MOVES[move].make if move in MOVES else run_scans
    copy = with_fault(real, fault)
    assert copy is not real
    assert copy.py_func.__module__ is None


@pytest.mark.parametrize(
    "name", [n if n in QUICK else pytest.param(n, marks=pytest.mark.slow) for n in BREAKS]
)
def test_a_break_is_caught(name):
    assert not passes(BREAKS[name])


@pytest.mark.parametrize(
    "name",
    [
        QUICK[0],
        pytest.param("swap leaves the coordinates", marks=pytest.mark.slow),
        pytest.param("leg at the posterior's temperature", marks=pytest.mark.slow),
        pytest.param("split step with no check of the way back", marks=pytest.mark.slow),
    ],
)
def test_a_copy_with_no_break_passes(name):
    assert passes(BREAKS[name]._replace(wrong=BREAKS[name].right))
