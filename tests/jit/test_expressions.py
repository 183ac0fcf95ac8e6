"""Random expressions, held to NumPy and to finite differences."""

from dataclasses import dataclass

import numpy as np
from hypothesis import HealthCheck, Phase, assume, given, settings
from hypothesis import strategies as st

from jit.harness import assert_like_numpy, compile_together, compiled, in_numpy

LENGTHS = (1, 2, 7, 8, 9, 33)
# Each keeps a moderate value moderate, and works on complex numbers too.
UNARY = {
    "negative": lambda x: -x,
    "sin": lambda x: np.sin(x.real) + x.imag,
    "phasor": lambda x: np.exp(1j * x.real),
    "soft": lambda x: x / np.sqrt(1 + abs(x) ** 2),
    "log": lambda x: np.log(2 + x * np.conjugate(x)),
    "guarded": lambda x: np.where(x.real > -0.123, (x.real + 0.2) ** 1.5, 0.0),
}
BINARY = {
    "add": np.add,
    "subtract": np.subtract,
    "multiply": np.multiply,
    "ratio": lambda x, y: x / (2 + 1j * y.real),
    "where": lambda x, y: np.where(x.real < 0.4567, x, y),
    "maximum": lambda x, y: np.maximum(x.real, y.real + 0.0789),
}
RESHAPING = {
    "gather": lambda x, n, rng: x[rng.integers(-len(x), len(x), n)],
    "segments": lambda x, n, rng: np.bincount(rng.integers(0, n, len(x)), x.real, n) / 3,
    "matvec": lambda x, n, rng: rng.normal(size=(n, len(x))) / len(x) @ x,
}
REDUCING = {"mean": np.mean, "last": lambda x: x[-1], "max": lambda x: np.max(x.real)}


@dataclass(frozen=True)
class Expression:
    op: str
    args: tuple
    rows: int | None
    seed: int

    def __call__(self, *z):
        args, rng = [each(*z) for each in self.args], np.random.default_rng(self.seed)
        if self.op == "leaf":
            return z[self.seed % 3] * rng.uniform(-1, 1, self.rows)
        if self.op == "stack":
            return np.stack([args[k] for k in rng.integers(0, len(args), self.rows)])
        if self.op in RESHAPING:
            return RESHAPING[self.op](*args, self.rows, rng)
        return (UNARY | BINARY | REDUCING)[self.op](*args)


@st.composite
def expressions(draw, rows, depth):
    others = [*REDUCING] if rows is None else [*RESHAPING, "stack"]
    op = draw(st.sampled_from([*BINARY, *others, *others, *UNARY])) if depth else "leaf"
    if op in BINARY:
        other = draw(st.sampled_from([rows, None, rows and 1]))
        shapes = draw(st.permutations([rows, other]))
    elif op in others:
        shapes = [None, None] if op == "stack" else [draw(st.sampled_from(LENGTHS))]
    else:
        shapes = [rows] * (op != "leaf")
    args = tuple(draw(expressions(each, depth - 1)) for each in shapes)
    return Expression(op, args, rows, draw(st.integers(0, 999)))


def of_depth(depth):
    return st.sampled_from([None, *LENGTHS]).flatmap(lambda rows: expressions(rows, depth))


def is_smooth(expression):
    """Finite differences mean nothing across a step."""
    return np.allclose(in_numpy(expression), in_numpy(expression, step=3e-5), 1e-9, 1e-9)


@settings(max_examples=120, suppress_health_check=list(HealthCheck))
@given(of_depth(4))
def test_graphs(expression):
    assume(is_smooth(expression))
    assert_like_numpy(compiled(expression), expression)


@settings(max_examples=3, phases=[Phase.generate], suppress_health_check=list(HealthCheck))
@given(st.tuples(*(expressions(rows, 3) for rows in (None, 1, 7, 8, 9, 33))))
def test_machine_code(batch):
    smooth = list(filter(is_smooth, batch))
    assume(len(smooth) > len(batch) / 2)
    for found, expression in zip(compile_together(smooth)(), smooth, strict=True):
        assert_like_numpy(found, expression)
