"""The Gaussian mixture that simulated data was drawn from."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray


@dataclass(frozen=True, eq=False)
class Truth:
    """A mixture of K components, and the component (from 0) that gave each observation.

    `means` and `sds` have shape (K,) or (K, 2). `correlations` is None in one dimension.
    """

    proportions: NDArray[np.float64]
    means: NDArray[np.float64]
    sds: NDArray[np.float64]
    correlations: NDArray[np.float64] | None
    labels: NDArray[np.int64]

    def __post_init__(self) -> None:
        for array in vars(self).values():
            if array is not None:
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
