"""A weighted sample."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

from fesmc.arrays import Array, effective_size, frozen

if TYPE_CHECKING:
    from fesmc.models.base import Model


@dataclass(frozen=True, eq=False)
class Cloud:
    """`particles` (N, d), in the sampler's coordinates, with `weights` (N) that sum to 1."""

    model: "Model" = field(repr=False)
    particles: Array = field(repr=False)
    weights: Array = field(repr=False)

    @cached_property
    def coordinate(self) -> Array:
        """Each particle's reaction coordinate, in the units of the bin edges."""
        return frozen(self.model.coordinate(self.particles) * self.model.coordinate_unit)

    @cached_property
    def ess(self) -> float:
        """The effective sample size."""
        return effective_size(self.weights)

    @cached_property
    def modes(self) -> Array | None:
        """A whole number for the mode that each particle is in, if the model can tell."""
        return self.model.mode(self.particles)
