"""Formulas of three numbers that use all that the jit can trace, as programs."""

import functools

import numpy as np
from scipy import special

from armillary_gpu._devices.device import open_device
from armillary_gpu._devices.loaded import LoadedProgram
from armillary_gpu._emit.program import emit
from armillary_jit.graph import trace
from jit import test_operations as cases
from jit.harness import weighted
from jit.test_tracing import FOLLOWED

ELEMENTWISE = {name: f for name, f in cases.UFUNCS.items() if name != "jv"}
ORDERS = (2, -3, 12)
TABLE = [*ELEMENTWISE, "where", *(f"jv {n}" for n in ORDERS)]
FORMULAS = {f.__name__: cases.on_its_domain(f) for f in [*cases.UFUNCS.values(), *cases.COMPOSITE]}
FORMULAS |= {f"scalar {n}": cases.on_its_domain(f, column=False) for n, f in cases.UFUNCS.items()}
FORMULAS |= {f"array {f.__name__}": cases.of_three_numbers(f) for f in cases.ARRAY_FUNCTIONS}
FORMULAS |= {f"corner {k}": each for k, each in enumerate([*FOLLOWED, cases.add_at])}


def program(function, size, precision="float64", lanes=1):
    """``function`` of ``size`` scalars gives the outputs, which follow two zero densities."""
    return emit(size, trace(lambda z: [0.0, 0.0, *function(*z)], size), precision, lanes)


def run(program, device, z):
    return LoadedProgram(program, open_device(device)).evaluate(np.array(z, float))[..., 2:]


def all_formulas(a, b, c):
    return [weighted(formula(a, b, c)) for formula in FORMULAS.values()]


@functools.cache
def all_formulas_program(precision, lanes):
    return program(all_formulas, 3, precision, lanes)


def table(a, b):
    """Each operation of the jit's table on a column, where float32 applies."""
    x, y = (np.copysign(column, column) for column in (np.stack([a, b]), np.stack([b, a])))
    ordinary = [f(*(x, y)[: f.nin]) for f in ELEMENTWISE.values()]
    columns = [*ordinary, np.where(x, y, 2), *(special.jv(n, x) for n in ORDERS)]
    return [each[0] for each in columns]


@functools.cache
def table_program(precision):
    return program(table, 2, precision)
