"""What a call of a target is expected to take."""

from numbers import Real

from armillary import Target

PLAIN_PYTHON = 1e-4


def seconds_a_call(target: Target) -> float:
    """``target.cost``, unless a subclass has its own use for that name."""
    cost = target.cost
    return float(cost) if isinstance(cost, Real) and 0 < float(cost) < 1e6 else PLAIN_PYTHON
