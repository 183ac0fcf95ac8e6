"""Every call of the likelihood: shared out, counted, timed, and saved so as not to be repeated."""

import hashlib
import math
from collections.abc import Callable
from time import perf_counter
from typing import Any

import numpy as np

from armillary import Target

from .._budget import Budget
from .._checkpoint import Checkpoint
from .._schema import Arrays

# Processes wait for each other after each portion, and checkpoints and the clock wait for it.
SECONDS_A_PORTION = 1.0
WITNESSES = 4
# The array that marks a checkpoint as one of saved calls: a hash of each point.
KEYS = "called_at"


class OutOfTimeError(Exception):
    """The budget is spent."""


class UnsuitedError(Exception):
    """The posterior is not one for importance sampling. The message says why."""


class Calls:
    """``evaluator`` is the target, or a pool of ``workers`` that stands for it."""

    def __init__(
        self, evaluator: Any, workers: int, budget: Budget, store: Checkpoint, saved: Arrays | None
    ) -> None:
        self._evaluator, self._budget, self._store = evaluator, budget, store
        self._at_once = self._portion = workers * budget.size
        saved = saved or {KEYS: np.empty(0, np.uint64), "values": np.empty((0, 2))}
        self._keys, self._values = [saved[KEYS]], [saved["values"]]
        self._saved = {key: row for row, key in enumerate(saved[KEYS].tolist())}
        self._replaying = bool(self._saved)
        self._replay_seconds = 0.0
        self.count, self.nans = budget.evaluations, 0
        self.seconds_each = 0.0
        """What a call has lately taken of one process's time."""
        self.witnesses = np.empty((0, 2 + store.target.size))
        """The first states of finite density."""
        self.on_portion: Callable[[], None] = lambda: None

    def __call__(self, z: np.ndarray) -> np.ndarray:
        """Log prior and log-likelihood, (n, 2). Both are -inf where either is not finite."""
        values, real = np.full((len(z), 2), -math.inf), np.isfinite(z).all(axis=1)
        values[real] = self.evaluate(None, z[real])
        values[~np.isfinite(values).all(axis=1)] = -math.inf
        return values

    def evaluate(self, _: Target | None, z: np.ndarray) -> np.ndarray:
        """As ``World.evaluate``."""
        values, waiting = np.empty((len(z), 2)), np.arange(len(z))
        keys = _keys(z) if self._store.path else np.zeros(len(z), np.uint64)
        if self._saved:
            rows = np.array([self._saved.get(key, -1) for key in keys.tolist()], dtype=int)
            known, waiting = rows >= 0, waiting[rows < 0]
            values[known] = self._values[0][rows[known]]
            self._note(z[known], values[known])
        while len(waiting):
            if self._replaying:  # off the clock, or short runs would never add up to a whole one
                self._replaying, self._replay_seconds = False, self._budget.spent()
            self.pause()
            now, waiting = np.split(waiting, [self._next_portion()])
            started = perf_counter()
            values[now] = self._budget.evaluate(self._evaluator, z[now])
            seconds = self._budget.decide(perf_counter() - started)
            self.seconds_each = seconds / math.ceil(len(now) / self._at_once)
            self._note(z[now], values[now])
            if self._store.path:
                self._keys.append(keys[now])
                self._values.append(values[now])
                self.save(now=False)
            self.on_portion()
        return values

    def must_stop(self) -> bool:
        """As ``World.must_stop``. Here the end of the budget is an exception."""
        return False

    def left(self) -> float:
        return (
            self._budget.seconds if self._replaying else self._budget.left() + self._replay_seconds
        )

    def pause(self) -> None:
        """Stop here if the time is up, and there is a point to show for it."""
        if len(self.witnesses) and self.left() <= 0:
            raise OutOfTimeError

    def save(self, now: bool = True) -> None:
        if len(self.witnesses) and len(self._keys) > 1:
            self._store.save_if_due(self._arrays, self.witnesses, now=now)

    def _arrays(self) -> dict[str, np.ndarray]:
        return {KEYS: np.concatenate(self._keys), "values": np.concatenate(self._values)}

    def _next_portion(self) -> int:
        if self.seconds_each:
            left = max(self.left() / 2, 0)
            each = max(SECONDS_A_PORTION / self.seconds_each, 8 if self._at_once > 1 else 1)
            rounds = max(int(min(each, left / self.seconds_each)), 1)
            self._portion = min(rounds * self._at_once, 4 * self._portion)
        return self._portion

    def _note(self, z: np.ndarray, values: np.ndarray) -> None:
        called = values[:, 0] > -math.inf
        self.count += int(called.sum())
        self.nans += int(np.sum(called & ~(values[:, 1] < math.inf)))
        if len(self.witnesses) < WITNESSES:
            finite = np.hstack([values, z])[np.isfinite(values).all(axis=1)]
            self.witnesses = np.vstack([self.witnesses, finite])[:WITNESSES]


def _keys(z: np.ndarray) -> np.ndarray:
    digests = (hashlib.blake2b(row.tobytes(), digest_size=8).digest() for row in z)
    return np.frombuffer(b"".join(digests), dtype=np.uint64)
