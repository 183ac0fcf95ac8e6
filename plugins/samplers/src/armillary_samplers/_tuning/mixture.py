"""Fit a mixture of Gaussians to a rung's positions, and group its components into modes."""

from typing import NamedTuple

import numpy as np

from .._moves.mixtures import COMPONENTS, Mixtures
from .peaks import Peaks

# The other components are for peaks that the chains have not visited, each with a small weight.
FITTED = 8
PEAK_WEIGHT = 0.04
WELL_FITTED = 32
NEGLIGIBLE = 12.0
ITERATIONS = 7
POINTS_A_DIMENSION = 12
# Proposals a little wider than the fit are accepted more evenly.
WIDENING = 1.05
# Two components are one mode if NUTS crossed between them from this share of the smaller one.
CROSSING = 0.02


class Mixture(NamedTuple):
    weights: np.ndarray
    centres: np.ndarray
    roots: np.ndarray

    def log_terms(self, offsets: np.ndarray) -> np.ndarray:
        """Each component's weighted log density, (components, n), from ``offsets_from``."""
        whitened = np.linalg.inv(self.roots) @ offsets
        return np.asarray(
            self.log_peaks()[:, None] - 0.5 * np.einsum("cdn,cdn->cn", whitened, whitened)
        )

    def log_peaks(self) -> np.ndarray:
        return np.asarray(np.log(self.weights) - np.linalg.slogdet(self.roots)[1])

    def labels(self, z: np.ndarray, periods: np.ndarray) -> np.ndarray:
        """The likeliest component for each of the positions (..., size)."""
        offsets = offsets_from(z.reshape(-1, len(periods)), self.centres, periods)
        return np.asarray(self.log_terms(offsets).argmax(axis=0).reshape(z.shape[:-1]))

    def draw(self, count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """The centre that each draw is about, and its offset from that."""
        picked = rng.choice(len(self.weights), count, p=self.weights / self.weights.sum())
        offsets = rng.standard_normal((count, self.centres.shape[1]))
        for c, root in enumerate(self.roots):
            offsets[picked == c] @= root.T
        return self.centres[picked], offsets


def of_peaks(peaks: Peaks, chosen: np.ndarray) -> Mixture:
    """Half by Laplace's weights, which may be far out, and half equally."""
    shares = np.exp(peaks.log_masses[chosen] - peaks.log_masses[chosen].max())
    weights = (shares / shares.sum() + 1 / len(shares)) / 2
    return Mixture(weights, peaks.centres[chosen], peaks.roots[chosen])


def fit_mixture(points: np.ndarray, periods: np.ndarray, rng: np.random.Generator) -> Mixture:
    """By a few rounds of expectation-maximisation, from k-means++ seeds. ``points``: (n, size)."""
    count, size = points.shape
    points = np.asfortranarray(points)
    units = np.abs(offsets_from(points, points[:1], periods)[0]).mean(axis=1) + 1e-100
    seeds, nearest, labels = [points[rng.integers(count)]], np.full(count, np.inf), np.zeros(count)
    for component in range(np.clip(count // (POINTS_A_DIMENSION * size), 1, FITTED)):
        if component:
            if not nearest.any():
                break
            seeds.append(
                points[np.searchsorted(nearest.cumsum(), rng.random() * nearest.sum()) % count]
            )
        distances = units**-2 @ offsets_from(points, seeds[-1][None], periods)[0] ** 2
        labels[distances < nearest], nearest = component, np.minimum(nearest, distances)
    shares, centres = 1.0 * (labels == np.arange(len(seeds))[:, None]), np.array(seeds)
    for rounds_left in reversed(range(ITERATIONS if len(seeds) > 1 else 1)):
        counts = shares.sum(axis=1)
        alive = counts >= min(counts.max(), size + 2)
        shares, counts, centres = shares[alive] / counts[alive, None], counts[alive], centres[alive]
        offsets = offsets_from(points, centres, periods)
        shift = offsets @ shares[..., None]
        offsets -= shift
        centres = centres + shift[..., 0]
        covariances = (offsets * shares[:, None]) @ offsets.mT
        # A state that stuck repeats, and must not get a component of no width.
        floor = 1e-11 * np.diagonal(covariances, axis1=1, axis2=2) + (1e-10 * units) ** 2
        roots = np.linalg.cholesky(covariances + floor[:, None] * np.eye(size))
        mixture = Mixture(counts / counts.sum(), centres, roots)
        if rounds_left:
            logs = mixture.log_terms(offsets)
            shares = np.exp(np.maximum(logs - logs.max(axis=0), -200))
            shares /= shares.sum(axis=0)
    return mixture._replace(roots=WIDENING * mixture.roots)


def with_peaks(mixture: Mixture, peaks: Peaks, beta: float, periods: np.ndarray) -> Mixture:
    """The mixture, plus the heaviest of the peaks that it does not cover, widened for ``beta``.

    A narrow peak has almost no weight on hot rungs, so the ladder alone may never find it.
    """
    if not len(peaks.centres):
        return mixture
    masses = peaks.log_masses + (beta - 1) * peaks.log_likelihoods
    # In many dimensions a fit to the chains is so rough that the peaks must do most of the work.
    is_rough = len(periods) > WELL_FITTED
    weights = PEAK_WEIGHT + is_rough * np.exp((masses - masses.max()) / 2)
    extra = Mixture(weights, peaks.centres, peaks.roots / beta**0.5)
    covered = mixture.log_terms(offsets_from(peaks.centres, mixture.centres, periods)).max(axis=0)
    wanted = (is_rough | (extra.log_peaks() > covered + 3)) & (masses > masses.max() - NEGLIGIBLE)
    chosen = [k for k in np.argsort(-masses) if wanted[k]][: COMPONENTS - len(mixture.weights)]
    joined = Mixture(
        *(np.concatenate([own, more[chosen]]) for own, more in zip(mixture, extra, strict=True))
    )
    return joined._replace(weights=joined.weights / joined.weights.sum())


def group_into_modes(
    mixture: Mixture, ends: np.ndarray, jumps: np.ndarray, periods: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The mode of each component and of each NUTS transition, given where these ended."""
    before, after = (mixture.labels(z, periods) for z in (ends - jumps, ends))
    crossings = np.zeros((COMPONENTS, COMPONENTS))
    np.add.at(crossings, (before, after), 1)
    crossings += crossings.T
    visits = crossings.sum(axis=1)
    linked = (crossings > CROSSING * np.minimum.outer(visits, visits)) | np.eye(
        COMPONENTS, dtype=bool
    )
    modes = (np.linalg.matrix_power(1.0 * linked, COMPONENTS) > 0).argmax(axis=1)
    return modes, modes[after]


def blank_mixtures(rungs: int, size: int) -> Mixtures:
    return Mixtures(
        weights=np.zeros((rungs, COMPONENTS)),
        log_peaks=np.zeros((rungs, COMPONENTS)),
        centres=np.zeros((rungs, size, COMPONENTS)),
        roots=np.zeros((rungs, COMPONENTS, size, size)),
        inverse_roots=np.zeros((rungs, size, size, COMPONENTS)),
        modes=np.zeros((rungs, COMPONENTS), dtype=np.int64),
    )


def install(mixtures: Mixtures, rung: int, mixture: Mixture) -> None:
    used = slice(len(mixture.weights))
    mixtures.weights[rung], mixtures.log_peaks[rung], mixtures.modes[rung] = 0, -np.inf, 0
    mixtures.weights[rung, used] = mixture.weights
    mixtures.log_peaks[rung, used] = mixture.log_peaks()
    mixtures.centres[rung, :, used] = mixture.centres.T
    mixtures.roots[rung, used] = mixture.roots
    mixtures.inverse_roots[rung, :, :, used] = np.moveaxis(np.linalg.inv(mixture.roots), 0, -1)


def installed(mixtures: Mixtures, rung: int) -> Mixture:
    used = mixtures.weights[rung] > 0
    centres = mixtures.centres[rung].T
    return Mixture(mixtures.weights[rung, used], centres[used], mixtures.roots[rung, used])


def offsets_from(points: np.ndarray, centres: np.ndarray, periods: np.ndarray) -> np.ndarray:
    """Of each point from the nearest image of each centre: (components, size, n)."""
    offsets = np.ascontiguousarray(points.T) - centres[..., None]
    for k in np.flatnonzero(periods):
        offsets[:, k] -= periods[k] * np.rint(offsets[:, k] / periods[k])
    return np.asarray(offsets)
