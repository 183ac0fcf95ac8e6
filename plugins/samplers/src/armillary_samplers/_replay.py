"""What a search has evaluated, so that one which was cut short need not do it again."""

import numpy as np

from armillary import Target

from ._schema import Arrays

# A search goes on past its budget until it has this many points of finite density to show.
FEWEST_POINTS = 4


class Replay:
    """The values found so far, in order (log prior, log-likelihood, the point's mark); and the
    compiled climbs, by the marks of their starts.
    """

    def __init__(self, saved: Arrays | None, keeps: bool) -> None:
        saved = saved or {}
        self._earlier = saved.get("search", np.empty((0, 3)))
        self._climbs = {row[0]: row[1:] for row in saved.get("climbs", [])}
        self._rows: list[np.ndarray] | None = [np.empty((0, 3))] if keeps else None
        self.witnesses = np.empty((0, 0))
        self.coordinates: Target | None = None
        """Those of the witnesses."""
        self.new = 0
        """How many points were evaluated, not replayed."""

    @property
    def has_something(self) -> bool:
        return self.new > 0 and len(self.witnesses) >= FEWEST_POINTS

    def replay(self, target: Target, z: np.ndarray, out: np.ndarray) -> int:
        """Fill in the leading points that an earlier search evaluated, and say how many."""
        earlier = self._earlier[: len(z)]
        if not len(earlier):
            return 0
        # Rounding can take a search another way on another processor.
        count = int(np.cumprod(earlier[:, 2] == _marks(z[: len(earlier)])).sum())
        self._earlier = self._earlier[count:] if count == len(z) else earlier[:0]
        out[:count] = earlier[:count, :2]
        self.record(target, z[:count], out[:count])
        return count

    def record(self, target: Target, z: np.ndarray, values: np.ndarray) -> None:
        if self._rows is not None:
            self._rows.append(np.column_stack([values, _marks(z)]))
        if len(self.witnesses) < FEWEST_POINTS:
            states = np.hstack([values, z])
            same = self.witnesses if target is self.coordinates else states[:0]
            self.witnesses = np.vstack([same, states[np.isfinite(states).all(axis=1)]])
            self.coordinates = target

    def replay_climbs(self, given: np.ndarray, found: np.ndarray) -> np.ndarray:
        """Fill in the rows of ``found`` that are known, and say which those are."""
        known = np.zeros(len(given), dtype=bool)
        for row, mark in enumerate(_marks(given) if self._climbs else ()):
            if mark in self._climbs:
                known[row], found[row] = True, self._climbs[mark]
        return known

    def record_climbs(self, given: np.ndarray, found: np.ndarray) -> None:
        self.new += len(given)
        if self._rows is not None:
            self._climbs.update(zip(_marks(given), found, strict=True))

    def to_arrays(self) -> Arrays:
        arrays = {"search": np.concatenate([*(self._rows or []), self._earlier])}
        if self._climbs:
            arrays["climbs"] = np.column_stack([list(self._climbs), list(self._climbs.values())])
        return arrays


def _marks(z: np.ndarray) -> np.ndarray:
    """A hash of each point's bits, small enough to be exact as a float."""
    bits = np.ascontiguousarray(z).view(np.uint64)
    odd = 2 * np.arange(z.shape[1], dtype=np.uint64) + 1
    # Folded, or two changes of sign would cancel.
    return np.asarray((bits ^ bits >> np.uint64(29)) @ odd % (2**53 - 111), dtype=float)
