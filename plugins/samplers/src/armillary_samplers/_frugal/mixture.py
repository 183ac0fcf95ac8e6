"""Mixtures of components, fitted by splitting weighted points for as long as that pays."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .calls import UnsuitedError
from .component import Component, fit_bent, fit_plain
from .space import Space, moments
from .weights import worth

MOST_COMPONENTS = 32
TRIAL_STEPS, FURTHER_STEPS = 3, 8
LEAST_GAIN = 0.02


class Mixture(NamedTuple):
    components: Sequence[Component]
    shares: np.ndarray

    def log_parts(self, z: np.ndarray) -> np.ndarray:
        """Each component's part of the density, shape (components, n)."""
        parts = np.array([each.to_latent(z)[1] for each in self.components])
        return np.asarray(parts + np.log(self.shares)[:, None])

    def log_density(self, z: np.ndarray) -> np.ndarray:
        return np.asarray(np.logaddexp.reduce(self.log_parts(z), axis=0))

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        counts = rng.multinomial(count, self.shares)
        drawn = [each.draw(n, rng) for each, n in zip(self.components, counts, strict=True) if n]
        return rng.permutation(np.concatenate(drawn))

    def evened(self) -> "Mixture":
        """With more of the small components, which would otherwise be starved of points."""
        return self._replace(shares=0.8 * self.shares + 0.2 / len(self.shares))

    def around(self, z: np.ndarray) -> "Mixture":
        """Components centred on these points, each bent as the one that is densest there."""
        nearest = [self.components[k] for k in self.log_parts(z).argmax(axis=0)]
        moved = [
            each._replace(offset=each.to_latent(point[None])[0][0], width=0.8)
            for each, point in zip(nearest, z, strict=True)
        ]
        return Mixture(moved, np.full(len(z), 1 / len(z)))

    def changed(self, **fields: object) -> "Mixture":
        return self._replace(components=[each._replace(**fields) for each in self.components])  # type: ignore[arg-type]


def blend(*parts: tuple[float, Mixture]) -> Mixture:
    shares = np.concatenate([share * each.shares for share, each in parts])
    return Mixture([one for _, each in parts for one in each.components], shares / shares.sum())


class _Part(NamedTuple):
    component: Component
    z: np.ndarray
    weights: np.ndarray
    share: float
    worth: float


def fit_mixture(
    space: Space,
    z: np.ndarray,
    weights: np.ndarray,
    *,
    bent: bool,
    repeats: float = 1.0,
    pause: Callable[[], None] = lambda: None,
) -> Mixture:
    """``repeats`` points are worth one independent one. ``pause`` is called between fits."""

    def fitted(z: np.ndarray, weights: np.ndarray) -> _Part:
        pause()
        kept = weights > 1e-4 * weights.max()
        z, own = z[kept], weights[kept] / weights[kept].sum()
        count = worth(own) / repeats
        try:
            component = fit_bent(space, z, own, count) if bent else fit_plain(space, z, own)
        except np.linalg.LinAlgError as error:
            raise UnsuitedError("the points lie too nearly in a plane to fit a proposal") from error
        return _Part(component, z, own, weights.sum(), count)

    waiting, done = [fitted(z, weights)], list[_Part]()
    while waiting:
        whole = waiting.pop(0)
        room = len(waiting) + len(done) + 2 <= MOST_COMPONENTS
        if room and (sides := _sides(space, whole, repeats)) is not None:
            halves = [fitted(whole.z, whole.share * whole.weights * side) for side in sides]
            if _gain(whole, halves) > LEAST_GAIN:
                waiting += halves
                continue
        done.append(whole)
    shares = np.array([each.share for each in done])
    return Mixture([each.component for each in done], shares / shares.sum())


def _gain(whole: _Part, halves: list[_Part]) -> float:
    shares = np.array([each.share for each in halves]) / whole.share
    both = Mixture([each.component for each in halves], shares)
    optimism = shares @ [each.component.optimism(each.worth) for each in halves]
    before = whole.component.score(whole.z, whole.weights, whole.worth)
    return float(whole.weights @ both.log_density(whole.z) - optimism - before)


def _sides(space: Space, part: _Part, repeats: float) -> np.ndarray | None:
    """How much each point belongs to each of two Gaussians, (2, n), if two are better than one."""
    y, weights = part.component.whitened(part.z), part.weights
    size = y.shape[1]
    fewest = (2 * size + 6) * repeats

    def improved(sides: np.ndarray, steps: int) -> tuple[float, np.ndarray]:
        for _ in range(steps):
            if min(worth(weights * side) for side in sides) < fewest:
                return -math.inf, sides
            logs = np.array([_log_gaussian(y, weights * side) for side in sides])
            total = np.logaddexp(*logs)
            sides = np.exp(logs - total)
        return weights @ total + size / 2, sides

    cuts = _cuts(y, weights, part.component.root / space.widths)
    trials = [improved(np.array([cut, ~cut], dtype=float), TRIAL_STEPS) for cut in cuts]
    gain, sides = improved(max(trials, key=lambda trial: trial[0])[1], FURTHER_STEPS)
    return sides if gain > size * (size + 3) / 2 / part.worth else None


def _log_gaussian(y: np.ndarray, weights: np.ndarray) -> np.ndarray:
    mean, covariance = moments(y, weights / weights.sum())
    root = np.linalg.cholesky(covariance + 1e-12 * np.eye(len(mean)))
    white = (y - mean) @ np.linalg.inv(root).T
    squares = np.einsum("nk,nk->n", white, white)
    return np.asarray(math.log(weights.sum()) - np.log(root.diagonal()).sum() - squares / 2)


def _cuts(y: np.ndarray, weights: np.ndarray, root: np.ndarray) -> Iterator[np.ndarray]:
    """First guesses: across the longest axis, across the most two-humped one, and by radius."""
    axes = np.column_stack([np.linalg.svd(root)[0][:, 0], root / np.linalg.norm(root, axis=0)])
    x = y @ axes
    squares = x**2
    skew = weights @ (squares * x)
    # Kurtosis less squared skew is least, at 1, for two points. Their middle is half the skew.
    for k in {0, int(np.argmin(weights @ squares**2 - skew**2))}:
        yield x[:, k] > skew[k] / 2
    radii = np.einsum("nk,nk->n", y, y)
    yield radii > weights @ radii
