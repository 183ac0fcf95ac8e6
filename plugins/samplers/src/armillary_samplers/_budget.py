"""``max_seconds``: one clock for the whole of a fit, and a search that stops when it runs out."""

import contextlib
import math
from collections.abc import Iterator
from time import perf_counter
from typing import Any

import numpy as np

from armillary import Target

from ._checkpoint import Arrays, Checkpoint
from ._engine.plan import require_positive
from ._mpi import World

SECONDS_A_BATCH = 0.2
# A search goes on past its budget until it has this many points of finite density to show.
FEWEST_POINTS = 4
SEARCH_CUT_SHORT = " during the search for starting points"


class Budget(World):
    """A World with a time limit. Every rank gets the leader's reading of the clock."""

    def __init__(self, comm: Any, max_seconds: float | None, spent: float = 0.0) -> None:
        if max_seconds not in (None, math.inf):
            require_positive("max_seconds", max_seconds)
        super().__init__(comm)
        self.seconds = max_seconds or math.inf
        self.seconds_each = 0.0
        """What one point of the latest batch took."""
        self.cut_short = False
        """Whether the time ran out during the search, which is then incomplete."""
        self._started = perf_counter() - spent
        self._search: _Search | None = None

    def spent(self) -> float:
        return float(self.decide(perf_counter() - self._started))

    def left(self) -> float:
        return self.seconds - self.spent()

    def allows(self, evaluations: int) -> bool:
        """Whether there is time for so many, at the pace of the latest, or nearly so."""
        return evaluations * self.seconds_each < max(self.left(), 0) + SECONDS_A_BATCH

    def ran_out(self, when: str = "") -> str:
        return f"The time budget of {self.seconds:g} s ran out{when}."

    @contextlib.contextmanager
    def compiling(self) -> Iterator[None]:
        """Off the clock, or the same fit would stop elsewhere on its second run."""
        paused = perf_counter()
        yield
        self._started += perf_counter() - paused

    @contextlib.contextmanager
    def searching(self, store: Checkpoint | None, saved: Arrays | None) -> Iterator[None]:
        """In here, points that there is no time for get zero density.

        A search that is cut short leaves its values in the checkpoint, and the next one replays
        them. So short runs add up to the search, and the draws, of an unbroken one.
        """
        self._search = search = _Search(saved, keeps=bool(store and store.path))
        self.evaluations = 0
        yield
        self._search = None
        if self.cut_short and store:
            store.save_if_due(search.to_arrays, search.witnesses, now=True)

    def must_stop(self) -> bool:
        if self._search and self._search.has_something and not self.cut_short:
            self.cut_short = self.left() <= 0
        return self.cut_short

    def evaluate(self, target: Target, z: np.ndarray) -> np.ndarray:
        search = self._search
        if search is None:
            return self._timed(target, z)
        out = np.full((len(z), 2), -math.inf)
        done = search.replay(z, out)
        self.evaluations += done
        if done:  # gradients are not saved, and catching up on them must not take the whole budget
            self._started = perf_counter()
        while done < len(z) and not self.must_stop():
            pace = SECONDS_A_BATCH / self.seconds_each if self.seconds_each else math.inf
            batch = slice(done, done + max(self.size, int(min(pace, 8 * search.new))))
            out[batch] = self._timed(target, z[batch])
            search.new += len(out[batch])
            search.record(z[batch], out[batch])
            done = batch.stop
        return out

    def _timed(self, target: Target, z: np.ndarray) -> np.ndarray:
        started = perf_counter()
        values = super().evaluate(target, z)
        self.seconds_each = self.decide(perf_counter() - started) / max(len(z), 1)
        return values


def is_search(saved: Arrays) -> bool:
    """Whether a checkpoint is of a search that was cut short, and so holds no chains yet."""
    return "search" in saved


class _Search:
    """The values found so far, in order. A row: log prior, log-likelihood, the point's mark."""

    def __init__(self, saved: Arrays | None, keeps: bool) -> None:
        self._earlier = saved["search"] if saved else np.empty((0, 3))
        self._rows: list[np.ndarray] | None = [] if keeps else None
        self.witnesses = np.empty((0, 0))
        self.new = 0
        """How many points were evaluated, not replayed."""

    @property
    def has_something(self) -> bool:
        return self.new > 0 and len(self.witnesses) >= FEWEST_POINTS

    def replay(self, z: np.ndarray, out: np.ndarray) -> int:
        """Fill in the leading points that an earlier search evaluated, and say how many."""
        earlier = self._earlier[: len(z)]
        if not len(earlier):
            return 0
        # Rounding can take a search another way on another processor.
        count = int(np.cumprod(earlier[:, 2] == _marks(z[: len(earlier)])).sum())
        self._earlier = self._earlier[count:] if count == len(z) else earlier[:0]
        out[:count] = earlier[:count, :2]
        self.record(z[:count], out[:count])
        return count

    def record(self, z: np.ndarray, values: np.ndarray) -> None:
        if self._rows is not None:
            self._rows.append(np.column_stack([values, _marks(z)]))
        if len(self.witnesses) < FEWEST_POINTS:
            states = np.hstack([values, z])
            earlier = self.witnesses.reshape(-1, states.shape[1])
            self.witnesses = np.vstack([earlier, states[np.isfinite(states).all(axis=1)]])

    def to_arrays(self) -> Arrays:
        return {"search": np.concatenate(self._rows or [])}


def _marks(z: np.ndarray) -> np.ndarray:
    """A hash of each point's bits, small enough to be exact as a float."""
    odd = 2 * np.arange(z.shape[1], dtype=np.uint64) + 1
    return np.asarray(np.ascontiguousarray(z).view(np.uint64) @ odd % (2**53 - 111), dtype=float)
