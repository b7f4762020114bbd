"""A target with a phase transition, which annealing passes by with no sign of trouble."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from fesmc.arrays import Array
from fesmc.models.landscape import log_normal
from fesmc.models.target import Target, TargetDescription

_SIZE, _SPIKE, _SLAB, _WEIGHT = 12, 0.01, 0.1, 100


class _SpikeDescription(TargetDescription):
    about = (
        "Twelve parameters. In the middle of a wide bell curve, the slab, stands one ten times "
        "narrower, the spike, which holds 99% of the mass."
    )

    def comparisons(self) -> tuple[list[tuple[str, Any, Any]], str]:
        cloud = self.run.sampled
        share = cloud.weights @ self.model.mode(cloud.particles)
        return [
            ("Log evidence", self.run.log_evidence, self.model.exact_log_evidence),
            ("Weight in the spike", f"{share:.1%}", f"{self.model.exact_weights[1]:.1%}"),
        ], "A point counts for the spike where that is higher than the slab."


@dataclass(frozen=True)
class SpikeAndSlab(Target):
    """After Skilling (2006): N(0, 0.1²) + 100 N(0, 0.01²), under a uniform prior on a unit cube.

    Examples
    --------
    >>> from fesmc.models import SpikeAndSlab
    >>> round(SpikeAndSlab().exact_log_evidence, 2)
    4.62
    """

    described_by = _SpikeDescription
    exact_log_evidence = math.log(1 + _WEIGHT)  # but for the slab's tails, 1e-7 of it
    exact_weights = np.array([1, _WEIGHT]) / (1 + _WEIGHT)

    def __post_init__(self) -> None:
        super().__init__(_log_likelihood, {f"x{i + 1}": _Centred() for i in range(_SIZE)})

    def mode(self, particles: Array) -> Array:
        """1 in the spike, and 0 in the slab."""
        return np.argmax(_parts(particles[:, :_SIZE]), axis=0)


class _Centred:
    """Uniform from −0.5 to 0.5. Every server makes this target, and scipy.stats is slow to load."""

    def ppf(self, share: Any) -> Any:
        return share - 0.5

    def isf(self, share: Any) -> Any:
        return 0.5 - share


def _parts(points: Array) -> tuple[Array, Array]:
    slab, spike = (log_normal(points, 0, width).sum(axis=1) for width in (_SLAB, _SPIKE))
    return slab, spike + math.log(_WEIGHT)


def _log_likelihood(points: Array) -> Array:
    return np.logaddexp(*_parts(points))
