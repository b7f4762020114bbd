"""The Gaussian mixture that simulated data was drawn from."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtri

_NODES = 200  # quantiles along each column, for the moments of logarithms


@dataclass(frozen=True, eq=False)
class Truth:
    """The mixture of K components behind simulated data.

    Attributes
    ----------
    proportions, means, sds : array
        One for each component. With two columns, `means` and `sds` have shape (K, 2).
    correlations : array or None
        One for each component, if there are two columns.
    labels : array
        The component that gave each observation, counted from 0.

    Examples
    --------
    >>> from fesmc import data
    >>> data.simulate(100, 1, means=[0, 4], sds=2).truth.covariances.tolist()
    [4.0, 4.0]
    """

    proportions: NDArray[np.float64]
    means: NDArray[np.float64]
    sds: NDArray[np.float64]
    correlations: NDArray[np.float64] | None
    labels: NDArray[np.int64]

    def __post_init__(self) -> None:
        for array in vars(self).values():
            if isinstance(array, np.ndarray):
                array.flags.writeable = False

    @property
    def covariances(self) -> NDArray[np.float64]:
        """Variances, of shape (K,), or covariance matrices, of shape (K, 2, 2)."""
        if self.correlations is None:
            return self.sds**2
        matrices = self.sds[:, :, None] * self.sds[:, None, :]
        matrices[:, [0, 1], [1, 0]] *= self.correlations[:, None]
        return matrices

    @property
    def precisions(self) -> NDArray[np.float64]:
        """The inverses of `covariances`."""
        if self.correlations is None:
            return 1 / self.covariances
        return np.asarray(np.linalg.inv(self.covariances), dtype=np.float64)

    def component_densities(self, x: ArrayLike) -> NDArray[np.float64]:
        """Each component's density times its proportion at m points, of shape (m, K)."""
        points = np.asarray(x, dtype=np.float64).reshape(-1, 1, *self.means.shape[1:])
        z = (points - self.means) / self.sds
        if self.correlations is None:
            return self.proportions * np.exp(-(z**2) / 2) / (np.sqrt(2 * np.pi) * self.sds)
        unexplained = 1 - self.correlations**2
        distance = ((z**2).sum(axis=2) - 2 * self.correlations * z.prod(axis=2)) / unexplained
        area = 2 * np.pi * self.sds.prod(axis=1) * np.sqrt(unexplained)
        return self.proportions * np.exp(-distance / 2) / area

    def density(self, x: ArrayLike) -> NDArray[np.float64]:
        """The mixture's density at each point."""
        return self.component_densities(x).sum(axis=1)

    def marginal(self, positions: list[int]) -> Self:
        """The mixture that the columns at these positions follow."""
        if self.correlations is None:
            return self
        if len(positions) == 2:
            return replace(self, means=self.means[:, positions], sds=self.sds[:, positions])
        (kept,) = positions
        return replace(self, means=self.means[:, kept], sds=self.sds[:, kept], correlations=None)

    def logged(self) -> "Truth":
        """The same components, as seen in the logarithms of their positive values."""
        size, columns = len(self.means), self.means.ndim
        quantiles = ndtri((np.arange(_NODES) + 0.5) / _NODES) + np.zeros((columns, 1))
        standard = np.reshape(np.meshgrid(*quantiles / quantiles.std()), (columns, -1))
        roots = np.linalg.cholesky(self.covariances.reshape(size, columns, columns))
        values = self.means.reshape(size, columns, 1) + roots @ standard
        logs = [np.log(each[:, (each > 0).all(axis=0)]) for each in values]
        seen = [each.shape[1] > 1 for each in logs]  # the others gave none of the data
        logs = [each for each in logs if each.shape[1] > 1]
        shape = -1, *self.means.shape[1:]
        means, sds = (
            np.reshape([f(each, axis=1) for each in logs], shape) for f in (np.mean, np.std)
        )
        rho = np.array([np.corrcoef(each)[0, 1] for each in logs]) if columns == 2 else None
        return _Logged(self.proportions[seen], means, sds, rho, self.labels, self)


@dataclass(frozen=True, eq=False)
class _Logged(Truth):
    """Its means and spreads are those of the logarithms, whose density is not Gaussian."""

    plain: Truth

    def component_densities(self, x: ArrayLike) -> NDArray[np.float64]:
        values = np.exp(np.asarray(x, dtype=np.float64)).reshape(-1, self.means.ndim)
        return self.plain.component_densities(values) * values.prod(axis=1, keepdims=True)

    def marginal(self, positions: list[int]) -> Any:
        return self.plain.marginal(positions).logged()
