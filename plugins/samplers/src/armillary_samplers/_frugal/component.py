"""One part of a proposal: a Student t, which may be bent."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .bend import Step, bend, fit_steps, straighten
from .space import Space, View, moments

ROTATION_STEPS = 20


class Component(NamedTuple):
    view: View
    mean: np.ndarray
    root: np.ndarray
    """White points times this, as rows, have the component's covariance."""
    whitener: np.ndarray
    freedom: float
    steps: list[Step] | None = None
    width: float = 1.0
    offset: np.ndarray | float = 0.0
    """The t's ``width`` and its centre, where it is straight and white."""
    is_diagonal: bool = False

    def to_latent(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Where the points (n, size) lie in a standard t, and their log density."""
        x, log_slopes = self.view.forward(z)
        latent, size = (x - self.mean) @ self.whitener, len(self.mean)
        log_density = log_slopes.sum(axis=1) + np.linalg.slogdet(self.whitener)[1]
        if self.steps:
            latent, log_jacobian = straighten(self.steps, latent)
            log_density += log_jacobian
        latent, power = (latent - self.offset) / self.width, (self.freedom + size) / 2
        log_density += math.lgamma(power) - math.lgamma(self.freedom / 2)
        log_density -= size / 2 * math.log(math.pi * self.freedom * self.width**2)
        log_density -= power * np.log1p(np.einsum("nk,nk->n", latent, latent) / self.freedom)
        return latent, np.where(np.isnan(log_density), -math.inf, log_density)

    def from_latent(self, latent: np.ndarray) -> np.ndarray:
        y = self.offset + self.width * latent
        y = bend(self.steps, y) if self.steps else y
        return self.view.backward(self.mean + y @ self.root)

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        scales = np.sqrt(self.freedom / rng.chisquare(self.freedom, (count, 1)))
        return self.from_latent(scales * rng.standard_normal((count, len(self.mean))))

    def whitened(self, z: np.ndarray) -> np.ndarray:
        return np.asarray((self.view.forward(z)[0] - self.mean) @ self.whitener)

    def score(self, z: np.ndarray, weights: np.ndarray, worth: float) -> float:
        """The mean log density to expect at new points, if it was fitted to these."""
        return float(weights @ self.to_latent(z)[1]) - self.optimism(worth)

    def optimism(self, worth: float) -> float:
        """Akaike's, corrected for few points, and with a margin."""
        size = len(self.mean)
        terms = 2 * size if self.is_diagonal else size * (size + 3) / 2
        terms += 2 * sum(step.terms for step in self.steps or ())
        return 1.3 * terms / max(worth - size - 2, 1)


def student(view: View, mean: np.ndarray, root: np.ndarray) -> Component:
    # With fewer degrees of freedom, most draws in many dimensions would miss a Gaussian's shell.
    return Component(view, mean, root, np.linalg.inv(root), 10.0 + 2 * len(mean))


def fit_plain(space: Space, z: np.ndarray, weights: np.ndarray) -> Component:
    view = space.view_of(z, weights)
    mean, covariance = moments(view.forward(z)[0], weights)
    return student(view, mean, np.linalg.cholesky(covariance).T)


def fit_bent(space: Space, z: np.ndarray, weights: np.ndarray, worth: float) -> Component:
    """The best of the maps along several sets of axes, if the points are enough for any."""
    plain = fit_plain(space, z, weights)
    if worth < 40 + 6 * z.shape[1]:
        return plain
    y, options = plain.whitened(z), []
    x = y @ plain.root
    order = _causes_first(x, y @ plain.whitener.T, weights)
    for rotation in (np.linalg.qr(plain.root[:, order])[0], *_rotations(space, plain, y, weights)):
        steps = fit_steps(y @ rotation, weights, worth, white=True)
        root, whitener = rotation.T @ plain.root, plain.whitener @ rotation
        options.append(plain._replace(root=root, whitener=whitener, steps=steps))
    # Correlations that are only noise would mix heavy tails, and blur a funnel's neck.
    sparse = student(plain.view, plain.mean, np.diag(np.linalg.norm(plain.root, axis=0))[order])
    steps = fit_steps(x @ sparse.whitener, weights, worth, white=False)
    options.append(sparse._replace(steps=steps, is_diagonal=True))
    return max(options, key=lambda each: each.score(z, weights, worth))


def _rotations(
    space: Space, plain: Component, y: np.ndarray, weights: np.ndarray
) -> Iterator[np.ndarray]:
    """Of the white points, such that what causes a bend may come before what shows it."""
    if y.shape[1] == 1:
        return
    # A long ridge bends into the directions in which it is thin.
    yield (rotation := np.linalg.svd(plain.root / space.widths)[0])
    # The directions of greatest skew, by the fixed point of independent component analysis.
    for _ in range(ROTATION_STEPS):
        left, _, right = np.linalg.svd(y.T * weights @ (y @ rotation) ** 2)
        rotation = left @ right
    yield rotation[:, _plainest_first(y @ rotation, weights)]


def _causes_first(x: np.ndarray, residuals: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """An order of the coordinates. One that sets the scatter of several others leads."""
    sizes = np.log(abs(residuals) / np.sqrt(weights @ residuals**2) + 0.03)
    sizes -= weights @ sizes
    links = (x.T * weights @ sizes) ** 2 / np.outer(weights @ x**2, weights @ sizes**2 + 1e-300)
    np.fill_diagonal(links, 0)
    order = _plainest_first(x, weights)
    leads = np.sum(links > 0.04 + 16 * weights @ weights, axis=1) > 2
    return order[np.argsort(~leads[order], kind="stable")]


def _plainest_first(x: np.ndarray, weights: np.ndarray) -> np.ndarray:
    x = x / np.sqrt(weights @ x**2 + 1e-300)
    squares = x**2
    skew, kurtosis = weights @ (squares * x), weights @ squares**2 - 3
    return np.argsort(skew**2 + np.maximum(kurtosis, 0) ** 2 / 4)
