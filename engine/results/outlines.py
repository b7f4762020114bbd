"""Shapes for drawing data and mixtures, whatever library draws them."""

from typing import Any

import numpy as np

_RADIUS = np.sqrt(-2 * np.log(0.05))  # a Gaussian has 95% of its mass this close to its centre
_CIRCLE = _RADIUS * np.array([f(np.linspace(0, 2 * np.pi, 65)) for f in (np.cos, np.sin)])


def histogram_edges(values: np.ndarray, step: float = 0.0) -> np.ndarray:
    """Bins that each hold a whole number of rounding steps, so that rounding leaves no comb."""
    low, high = float(values.min()), float(values.max())
    width = (high - low) / np.clip(3 * np.sqrt(len(values)), 10, 90)
    width = step * max(round(width / step), 1) if step else width
    start = low - (step or width) / 2
    return start + width * np.arange(min(int((high - start) / width), 200) + 2)


def mixture_density(x: np.ndarray, *components: Any) -> np.ndarray:
    """From proportions, means and variances whose last axis is the component."""
    shares, means, variances = (np.asarray(part)[..., None] for part in components)
    each = np.exp(-0.5 * (x - means) ** 2 / variances) / np.sqrt(2 * np.pi * variances)
    return (shares * each).sum(axis=-2)


def ellipses(centres: Any, covariances: Any) -> dict[str, np.ndarray]:
    """The outline that holds 95% of each Gaussian, as rows of `xs` and of `ys`."""
    variances, directions = np.linalg.eigh(np.nan_to_num(covariances))
    points = centres[..., None] + (directions * np.sqrt(np.abs(variances))[:, None]) @ _CIRCLE
    return {"xs": points[:, 0], "ys": points[:, 1]}


def covariances(sds: np.ndarray, correlations: np.ndarray) -> np.ndarray:
    return sds[:, :, None] * sds[:, None, :] * np.where(np.eye(2), 1, correlations[:, None, None])
