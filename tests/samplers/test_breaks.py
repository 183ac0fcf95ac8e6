"""A test of the tests: each fault, put into a copy of the engine's source, must be caught."""

import importlib
import inspect
from typing import NamedTuple

import numba
import pytest

from armillary_samplers._moves.common import move
from samplers import invariance
from samplers.invariance import CASES, LIMIT

# Each comes after those that it imports from.
MODULES = (
    *(f"_moves.{name}" for name in ("common", "mass", "nuts", "jump", "evolution")),
    *(f"_moves.{name}" for name in ("stretch", "single", "mirror")),
    "_engine.update",
    "_engine.scan",
)


class Break(NamedTuple):
    case: str
    module: str
    right: str
    wrong: str


BREAKS = {
    "swap at the cold rung's beta": Break(
        "swap", "_engine.scan", "(betas[cold] - betas[hot]) * gain", "betas[cold] * gain"
    ),
    "swap leaves the coordinates": Break(
        "swap", "_engine.scan", "range(states.shape[1])", "range(states.shape[1] - 1)"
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
        "jump", "_moves.jump", "if within_circles:", "if True:"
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
        "single", "_moves.single", "step * normal(rng)", "step * (normal(rng) + 0.05)"
    ),
    "single step at the posterior's temperature": Break(
        "single", "_moves.single", "uniform(rng), beta,", "uniform(rng), 1.0,"
    ),
    "mirror by a third of a turn": Break(
        "mirror", "_moves.mirror", "periods[k] / 2", "periods[k] / 3"
    ),
    "prior tempered too": Break(
        "single",
        "_moves.common",
        "change = proposal[LOG_PRIOR] - state[LOG_PRIOR]",
        "change = beta * (proposal[LOG_PRIOR] - state[LOG_PRIOR])",
    ),
    "NUTS's energy at the posterior's temperature": Break(
        "nuts", "_moves.nuts", "+ beta * tree.out", "+ tree.out"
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
        "nuts_two_modes", "_engine.update", "work.mixture) == mode", "work.mixture) >= 0"
    ),
    "low-rank step that is not reversible": Break(
        "nuts_low_rank", "_moves.mass", "along = step * factor", "along = abs(step) * factor"
    ),
}
QUICK = ("swap at the cold rung's beta", "stretch without its Jacobian")


@move
def no_transition(handle, rng, beta, state, factor, periods, step, max_depth, tree):
    return 0.0, 0, False


def module(name):
    return importlib.import_module(f"armillary_samplers.{name}")


def broken_loop(fault):
    """``run_scans``, from copies of the faulty module and of all that call into it."""
    # NUTS is most of the compile time, so it is left out where it is never called.
    uses_nuts = CASES[fault.case].move == "nuts"
    copies = {} if uses_nuts else {id(module("_moves.nuts").transition): no_transition}
    for name in MODULES:
        real = module(name)
        if name == "_moves.nuts" and not uses_nuts:
            continue
        if name != fault.module and copies.keys().isdisjoint(map(id, vars(real).values())):
            continue
        source = inspect.getsource(real)
        source = source.replace(fault.right, fault.wrong) if name == fault.module else source
        # With the real module's name, its machine code could be linked in place of the real code.
        scope = {"__name__": None, "__package__": real.__package__}
        exec(compile(source, real.__file__, "exec"), scope)
        for key, value in vars(real).items():
            if id(value) in copies:
                scope[key] = copies[id(value)]
            elif numba.extending.is_jitted(value) and value is not scope[key]:
                copies[id(value)] = scope[key]
    run_scans = scope["run_scans"]

    @numba.njit
    def loop(handle, tuning, ladders, stage, batch, work, scan, first, end):
        run_scans(handle, tuning, ladders, stage, batch, work, scan, first, end)

    return loop


@pytest.mark.parametrize("name", BREAKS)
def test_a_break_changes_one_place_in_the_source(name):
    fault = BREAKS[name]
    assert inspect.getsource(module(fault.module)).count(fault.right) == 1


def sigmas_off(fault):
    case = CASES[fault.case]
    _, after = invariance.apply(case, lambda *_: broken_loop(fault))
    return invariance.sigmas_off(after, case.betas).max()


@pytest.mark.parametrize(
    "name", [n if n in QUICK else pytest.param(n, marks=pytest.mark.validation) for n in BREAKS]
)
def test_a_break_is_caught(name):
    assert sigmas_off(BREAKS[name]) > LIMIT


@pytest.mark.validation
@pytest.mark.parametrize("case", ["stretch", "nuts"])
def test_a_copy_with_no_break_passes(case):
    assert sigmas_off(Break(case, "_moves.common", "import math", "import math")) < LIMIT
