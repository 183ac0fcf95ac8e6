"""What each of many climbs has learnt of the inverse curvature, from its steps so far."""

import numpy as np

REMEMBERED_STEPS = 8


class Bfgs:
    """A whole matrix for each climb. ``rows`` are the climbs meant."""

    def __init__(self, diagonals: np.ndarray) -> None:
        self._inverse = diagonals[:, :, None] * np.eye(diagonals.shape[1])

    def times(self, rows: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        return np.asarray((self._inverse[rows] @ slopes[..., None])[..., 0])

    def variances(self, rows: np.ndarray) -> np.ndarray:
        return np.diagonal(self._inverse, axis1=1, axis2=2)[rows]

    def double(self, rows: np.ndarray) -> None:
        self._inverse[rows] *= 2

    def learn(self, rows: np.ndarray, steps: np.ndarray, changes: np.ndarray) -> None:
        """``changes`` are the falls of the slope along the ``steps``."""
        inverse, bend = self._inverse[rows], np.vecdot(steps, changes)[:, None, None]
        step, change = steps[:, :, None], changes[:, None] / bend
        # As a product of projections it stays positive, which the expanded sum does not.
        updated = inverse - step * (change @ inverse)
        updated += (step / bend - updated @ change.mT) * step.mT
        self._inverse[rows] = np.where(bend > 0, updated, inverse)


class LimitedBfgs:
    """The same from the last few steps and a diagonal (Gilbert and Lemarechal 1989, Math. Program.
    45, 407), in time and memory proportional to the coordinates.
    """

    def __init__(self, diagonals: np.ndarray) -> None:
        self._diagonals = diagonals.copy()
        self._steps, self._changes = np.zeros((2, REMEMBERED_STEPS, *diagonals.shape))
        self._weights = np.zeros((REMEMBERED_STEPS, len(diagonals)))
        self._counts = np.zeros(len(diagonals), dtype=int)

    def times(self, rows: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        newest_first = self._counts[rows] - 1 - np.arange(REMEMBERED_STEPS)[:, None]
        where = newest_first % REMEMBERED_STEPS, rows
        pairs = list(
            zip(self._steps[where], self._changes[where], self._weights[where], strict=True)
        )
        direction, shares = slopes.copy(), []
        for step, change, weight in pairs:
            shares.append(weight * np.vecdot(step, direction))
            direction -= shares[-1][:, None] * change
        direction *= self._diagonals[rows]
        for (step, change, weight), share in zip(pairs[::-1], shares[::-1], strict=True):
            direction += (share - weight * np.vecdot(change, direction))[:, None] * step
        return direction

    def variances(self, rows: np.ndarray) -> np.ndarray:
        return np.asarray(self._diagonals[rows])

    def double(self, rows: np.ndarray) -> None:
        self._diagonals[rows] *= 2

    def learn(self, rows: np.ndarray, steps: np.ndarray, changes: np.ndarray) -> None:
        bend = np.vecdot(steps, changes)
        rows, steps, changes, bend = (each[bend > 0] for each in (rows, steps, changes, bend))
        where = self._counts[rows] % REMEMBERED_STEPS, rows
        self._steps[where], self._changes[where], self._weights[where] = steps, changes, 1 / bend
        self._counts[rows] += 1
        bend, old = bend[:, None], self._diagonals[rows]
        stiffness = (old * changes**2).sum(axis=1, keepdims=True) / (bend * old)
        pulled = stiffness * steps**2
        new = 1 / (stiffness * (1 - pulled / pulled.sum(axis=1, keepdims=True)) + changes**2 / bend)
        self._diagonals[rows] = np.where(np.isfinite(new) & (new > 0), new, old)
