"""The multivariate families of scipy.stats. Each takes the arguments that freeze SciPy's."""

import math
from typing import Any

import numpy as np
import scipy
from scipy import special as sp

from .._graph.graph import Untraceable
from .linalg import solve_lower
from .values import Substitute, as_floats, is_symbol, replace


class Density(Substitute):
    def pdf(self, x: Any) -> Any:
        return np.exp(self.logpdf(x))


class Elliptical(Density):
    """A density that depends on the Mahalanobis distance from a centre."""

    def __init__(self, centre: Any, matrix: Any, allow_singular: bool) -> None:
        if hasattr(type(matrix), "whiten"):
            matrix = matrix.covariance
        matrix = as_floats(1.0 if matrix is None else matrix)
        if centre is None:
            centre = np.zeros(len(matrix) if matrix.ndim == 2 else 1)
        self._centre = np.atleast_1d(as_floats(centre))
        self._size = size = self._centre.size
        if size == 1:
            self._centre, matrix = self._centre.reshape(1), matrix.reshape(1)
        if self._centre.ndim != 1 or matrix.shape not in [(), (size,), (size, size)]:
            raise ValueError(f"a mean of shape {self._centre.shape} has no {matrix.shape} matrix")
        if allow_singular and (is_symbol(matrix) or _is_singular(matrix)):
            raise Untraceable(f"SciPy's {self.stands_for} cannot be compiled with allow_singular=")
        if matrix.ndim == 2:
            self._factor = np.linalg.cholesky(matrix)
            self._log_volume = np.sum(np.log(np.diag(self._factor)))
        else:
            self._factor = np.sqrt(matrix) * np.ones(size)
            self._log_volume = np.sum(np.log(self._factor))

    def _squared_distance(self, x: Any) -> Any:
        x = as_floats(x)
        offset = (x[..., None] if self._size == 1 and x.ndim < 2 else x) - self._centre
        if self._factor.ndim == 1:
            return np.squeeze(np.sum((offset / self._factor) ** 2, axis=-1))
        columns = offset if offset.ndim == 1 else offset.reshape(-1, self._size).T
        total = np.sum(solve_lower(self._factor, columns) ** 2, axis=0)
        return np.squeeze(np.reshape(total, offset.shape[:-1]))


def _is_singular(matrix: Any) -> bool:
    """By the threshold below which SciPy drops an eigenvalue."""
    values = np.linalg.eigvalsh(matrix) if matrix.ndim == 2 else matrix
    return bool(values.min() <= 1e6 * np.finfo(float).eps * values.max())


class Normal(Elliptical):
    stands_for = "multivariate_normal"

    def __init__(
        self, mean: Any = None, cov: Any = 1, allow_singular: bool = False, seed: Any = None
    ) -> None:
        super().__init__(mean, cov, allow_singular)

    def logpdf(self, x: Any) -> Any:
        constant = 0.5 * self._size * math.log(2 * math.pi) + self._log_volume
        return -0.5 * self._squared_distance(x) - constant


class Student(Elliptical):
    stands_for = "multivariate_t"

    def __init__(
        self,
        loc: Any = None,
        shape: Any = 1,
        df: Any = 1,
        allow_singular: bool = False,
        seed: Any = None,
    ) -> None:
        super().__init__(loc, shape, allow_singular)
        self._df = as_floats(1 if df is None else df)

    def logpdf(self, x: Any) -> Any:
        df, half, distance = self._df, 0.5 * self._size, self._squared_distance(x)
        constant = sp.gammaln(df / 2 + half) - sp.gammaln(df / 2) - half * np.log(math.pi * df)
        value = constant - (df / 2 + half) * np.log1p(distance / df)
        normal = -0.5 * distance - half * math.log(2 * math.pi)
        return replace(value, df == np.inf, normal) - self._log_volume


class Dirichlet(Density):
    stands_for = "dirichlet"

    def __init__(self, alpha: Any, seed: Any = None) -> None:
        self._alpha = as_floats(alpha)

    def logpdf(self, x: Any) -> Any:
        alpha, x = self._alpha, as_floats(x)
        if alpha.ndim != 1 or x.shape[0] not in (alpha.size, alpha.size - 1):
            raise ValueError(f"dirichlet with alpha of shape {alpha.shape} has no x of {x.shape}")
        if x.shape[0] < alpha.size:
            x = np.concatenate([x, 1 - np.sum(x, axis=0, keepdims=True)])
        x = x.T
        wrong = (alpha <= 0) | (x < 0) | (x > 1) | ((x == 0) & (alpha < 1))
        if np.any(wrong | (abs(np.sum(x, axis=-1, keepdims=True) - 1) > 1e-9)):
            raise ValueError("dirichlet needs a positive alpha, and x on the simplex")
        constant = sp.gammaln(np.sum(alpha)) - np.sum(sp.gammaln(alpha))
        terms = np.where((x == 0) & (alpha == 1), 0.0, (alpha - 1) * np.log(x))
        return np.squeeze(constant + np.sum(terms, axis=-1).T)


class Multinomial(Substitute):
    stands_for = "multinomial"

    def __init__(self, n: Any, p: Any, seed: Any = None) -> None:
        self._n, p = np.trunc(as_floats(n)), as_floats(p)
        # If the sum is not 1, the last probability makes it up; from SciPy 1.18, NaN results.
        missing = 1 - np.sum(p, axis=-1, keepdims=True)
        is_last = np.arange(p.shape[-1]) == p.shape[-1] - 1
        last = p + missing if np.lib.NumpyVersion(scipy.__version__) < "1.18.0.dev0" else -1.0
        self._p = np.where(is_last & (abs(missing) > 10 * np.finfo(float).eps), last, p)

    def logpmf(self, x: Any) -> Any:
        n, p, x = self._n, self._p, as_floats(x)
        value = sp.gammaln(n + 1) + np.sum(sp.xlogy(x, p) - sp.gammaln(x + 1), axis=-1)
        impossible = np.any((x < 0) | (x != np.floor(x)), axis=-1) | (np.sum(x, axis=-1) != n)
        value = replace(value, impossible, -np.inf)
        return replace(value, np.any((p < 0) | (p > 1), axis=-1) | (n < 0), np.nan)

    def pmf(self, x: Any) -> Any:
        return np.exp(self.logpmf(x))
