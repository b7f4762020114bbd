"""The fitted mixture, from an equally weighted sample of the cloud."""

from typing import Any

import numpy as np

from fesmc.app.frames.cells import Floats
from fesmc.app.frames.types import Fit
from fesmc.families.gaussian.family import Gaussian
from fesmc.mixture.reporting import predictive, trends
from fesmc.mixture.reporting.alignment import align
from fesmc.results.outlines import covariances

POINTS = 240


class FitSample:
    """Holds what each sampled particle contributes, so that new weights cost one product."""

    def __init__(self, cloud: Any) -> None:
        # Aligning takes a few milliseconds, which curves on the way can do without.
        rough = cloud.model.dimensions == 1 and len(cloud.weights) < 1000
        cloud = cloud.sorted() if rough else align(cloud).cloud
        found = cloud.parameters
        self._flat = cloud.model.dimensions == 1
        self._lines = cloud.model.design.conditional
        if self._lines:
            along = trends.axis(cloud.model)
            self._span, (low, high) = along.span, along.heights
            self._parts = along.means(cloud).clip(2 * low - high, 2 * high - low)
        elif self._flat:
            self._span = cloud.model.sketches[0].span()
            bells = isinstance(cloud.model.family, Gaussian) and len(cloud.theta) == 2
            bells = bells and cloud.model.window is None
            self._parts = self._bells(*found.values()) if bells else self._densities(cloud)
        else:
            self._parts = np.dstack([found["mean"], found["sd"], found["correlation"]])
            self._columns = cloud.model.dimensions

    def fit(self, weights: Floats) -> Fit:
        """`weights` has one entry for each sampled particle, and sums to 1."""
        if self._lines:
            return Fit(span=self._span, curves=np.einsum("n,nkp->kp", weights, self._parts))
        if self._flat:
            curves = np.einsum("n,nkp->kp", weights.astype(np.float32), self._parts)
            return Fit(span=self._span, curves=curves / np.float64(self._span[1] - self._span[0]))
        medians = np.quantile(self._parts, 0.5, axis=0, weights=weights, method="inverted_cdf")
        centres, *spreads = np.split(medians, [self._columns, 2 * self._columns], axis=1)
        return Fit(centres=centres, covariances=covariances(*spreads))

    def _densities(self, cloud: Any) -> np.ndarray:
        """Shape (particles, K, points), on a scale where the span has width 1."""
        x, family = np.linspace(self._span[0], self._span[1], POINTS), cloud.model.family
        points, where = np.unique(predictive.observable(cloud, x), return_inverse=True)
        logs = np.clip(predictive.log_terms(cloud, points) + np.log(x[-1] - x[0]), -60, 60)
        inside = np.abs(points[where] - x) <= family.discrete / 2
        return np.exp(logs, dtype=np.float32)[..., where] * inside

    def _bells(self, proportions: Floats, means: Floats, sds: Floats) -> np.ndarray:
        """The same for Gaussians, and several times as fast."""
        low, width = self._span[0], self._span[1] - self._span[0]
        # A component narrower than the gap between points would otherwise fall through it.
        deviations = np.maximum(sds / width, 0.6 / POINTS)
        centre, slope, height = (
            part.astype(np.float32)[..., None]
            for part in ((means - low) / width, 1 / deviations, proportions / deviations)
        )
        z = np.linspace(0, 1, POINTS, dtype=np.float32) - centre
        z *= slope
        z *= z
        np.minimum(z, 60, out=z)  # far smaller results would be subnormal, and slow
        z *= -0.5
        np.exp(z, out=z)
        z *= height / np.float32(np.sqrt(2 * np.pi))
        return z
