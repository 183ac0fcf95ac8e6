"""Distributions that SciPy has estimated from fixed samples, evaluated at symbols."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import linalg, stats

from .special_functions import logsumexp
from .values import as_floats, look_up


def kde_logpdf(kde: Any, x: Any) -> Any:
    points = np.atleast_2d(as_floats(x))
    points = points.T if points.shape == (1, kde.d) else points
    if points.ndim != 2 or len(points) != kde.d:
        raise ValueError(f"points have shape {points.shape}, dataset has dimension {kde.d}")
    root = linalg.cholesky(kde.covariance, lower=True)
    whiten, centre = linalg.inv(root), kde.dataset.mean(axis=1, keepdims=True)
    used = kde.weights > 0
    points, samples = whiten @ (points - centre), whiten @ (kde.dataset[:, used] - centre)
    squares = sum((p[:, None] - s) ** 2 for p, s in zip(points, samples, strict=True))
    log_volume = np.sum(np.log(np.sqrt(2 * np.pi) * np.diag(root)))
    return logsumexp(np.log(kde.weights[used]) - log_volume - 0.5 * squares, axis=1)


def kde_pdf(kde: Any, points: Any = None, x: Any = None) -> Any:
    return np.exp(kde_logpdf(kde, x if points is None else points))


def histogram_pdf(histogram: Any, x: Any) -> Any:
    x, edges = as_floats(x), histogram._hbins
    density = look_up(histogram._hpdf, np.searchsorted(edges, x, side="right"))
    return np.where(np.isnan(x), np.nan, density)


def histogram_cdf(histogram: Any, x: Any) -> Any:
    return np.interp(as_floats(x), histogram._hbins, histogram._hcdf)


METHODS: dict[tuple[type, str], Callable[..., Any]] = {
    **{(stats.gaussian_kde, name): kde_pdf for name in ("__call__", "evaluate", "pdf")},
    (stats.gaussian_kde, "logpdf"): kde_logpdf,
    (stats.rv_histogram, "pdf"): histogram_pdf,
    (stats.rv_histogram, "logpdf"): lambda histogram, x: np.log(histogram_pdf(histogram, x)),
    (stats.rv_histogram, "cdf"): histogram_cdf,
}
