"""The vector type and the translator: operators, broadcasting, memory and control flow."""

import ctypes

import numpy as np
import pytest

from armillary_jit import _simd
from armillary_jit._machine.build import link, object_code, optimised
from armillary_jit._machine.translate import translate
from armillary_jit._simd import WIDTH

# Odd offsets, so that no access is aligned to a vector.
X, Y, OUT = 1, 1 + WIDTH, 1 + 2 * WIDTH


def module_of(*statements):
    lines = [f"x, y, s = load(memory, {X}), load(memory, {Y}), memory[0]", *statements]
    return translate("\n    ".join(["def function(memory: Pointer):", *lines]), vars(_simd))


def execute(memory, *statements):
    address = link(object_code(module_of(*statements)), "function")
    ctypes.CFUNCTYPE(None, ctypes.c_void_p)(address)(memory.ctypes.data)


def run(expressions, x=0.0, y=0.0, s=0.0):
    """Return one row of lanes for each expression in the lanes x and y and the scalar s."""
    memory = np.full(OUT + len(expressions) * WIDTH + 1, -1.0)
    memory[0], memory[X:Y], memory[Y:OUT] = s, x, y
    execute(memory, *(f"store(memory, {OUT + k * WIDTH}, {e})" for k, e in enumerate(expressions)))
    assert memory[-1] == -1.0
    return memory[OUT:-1].reshape(-1, WIDTH)


@pytest.fixture
def x():
    return np.random.default_rng(1).normal(size=WIDTH)


def test_operators_on_any_mix_of_lanes_and_scalars(x):
    values = {"x": x, "y": np.resize([0.0, -0.0, np.inf, np.nan, 3.0], WIDTH), "s": 0.3}
    pairs = [("x", "y"), ("y", "s"), ("s", "y"), ("x", "2"), ("2", "x")]
    expressions = ["-y", *(f"{a} {sign} {b}" for sign in "+-*/" for a, b in pairs)]
    with np.errstate(all="ignore"):
        expected = np.array([eval(expression, dict(values)) for expression in expressions])
    found = run(expressions, **values)
    np.testing.assert_array_equal(found, expected)
    np.testing.assert_array_equal(
        np.signbit(found[expected == 0]), np.signbit(expected[expected == 0])
    )


def test_functions_broadcast_scalars(x):
    found = run(["maximum(x, s)", "maximum(s, x)", "where(s, 2, x)", "spread(s)"], x, s=0.3)
    expected = np.broadcast_arrays(np.maximum(x, 0.3), np.maximum(0.3, x), 2.0, 0.3)
    np.testing.assert_array_equal(found, expected)


def test_lanes_accumulate_in_a_loop(x):
    memory = np.concatenate([[0.0], x, np.ones(WIDTH)])
    execute(memory, "for _ in range(3):", "    y += x", f"store(memory, {X}, y)")
    np.testing.assert_array_equal(memory[X:Y], 1 + x + x + x)


def test_gather_by_lanes_and_by_a_scalar(x):
    index = np.random.default_rng(2).integers(WIDTH, size=WIDTH)
    found = run([f"gather(memory, {X}, y)", f"gather(memory, {X}, s)"], x, index, 2.0)
    np.testing.assert_array_equal(found, np.broadcast_arrays(x[index], x[2]))


def test_integer_reads_the_bits():
    assert run(["integer(memory, 0)"], s=np.int64(12345).view(float))[0, 0] == 12345


def test_total_adds_the_halves_in_a_fixed_order(x):
    expected = x = x * np.logspace(0, 15, WIDTH)
    while len(expected) > 1:
        expected = np.add(*np.split(expected, 2))
    assert run(["total(x)"], x)[0, 0] == expected[0]


def test_first_zeroes_the_other_lanes_even_if_they_are_nan(x):
    x[2:] = np.nan
    counts = np.array([-1, 0, 2, WIDTH, WIDTH + 1, 2**40])
    expected = np.where(np.arange(WIDTH) < counts[:, None], x, 0.0)
    np.testing.assert_array_equal(run([f"first({n}, x)" for n in counts], x), expected)


@pytest.mark.parametrize("start", [1, 6, 27])
def test_control_flow_is_pythons(start):
    collatz = """
    n, steps = int(memory[0]), 0
    while n != 1 and not steps >= 100:
        if n - n // 2 * 2 == 0:
            n = n // 2
        else:
            n = 3 * n + 1
        steps += 1
    memory[0], memory[1] = steps, -n if steps < 100 else n / 2
    """
    found, expected = np.full((2, OUT), float(start))
    execute(found, collatz)
    exec(f"if True:{collatz}", {"memory": expected})
    np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize("statement", ["memory[0] = x", "s = x", "s = [1]"])
def test_what_cannot_be_translated_is_refused(statement):
    with pytest.raises(TypeError):
        module_of(statement)


def body_of(statement):
    return str(optimised(module_of(statement)).get_function("function"))


def test_booleans_fold_back_into_masks():
    body = body_of("store(memory, 0, where(logical_or(less(x, y), logical_not(isnan(x))), x, y))")
    assert "select" in body
    assert "1.000000e+00" not in body


def test_bessel_orders_share_their_work():
    body = body_of("store(memory, 0, j0(x) + j1(x) + jv(2.0, x) + jv(3.0, x))")
    assert body.count("@armillary.libm.sin") == 1
    assert body.count("@llvm.sqrt") == 1
