"""All that defines one mixture's posterior: worked out from data, or restored as it was saved."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from fesmc.arrays import Array, frozen
from fesmc.kernels.mixture import Constants
from fesmc.models.mixture.observations import arrange, check_values, rounding_step, standardise
from fesmc.models.mixture.prior import standardised_prior
from fesmc.settings import PAPER_BETA_RANGE, Settings

# Even with resolution=0, no component is narrower than 1e-13 of the range: floats resolve no less.
SMALLEST_VARIANCE = 1e-26


@dataclass(eq=False, repr=False)
class Setup:
    data: Array  # as given
    values: Array  # in the order that IBIS adds them
    standard: Array  # those again, as the sampler sees them: (values − centre) / spread
    centre: Array
    spread: Array
    resolution: tuple[float, ...]  # the rounding step assumed for each column
    constants: Constants
    coordinate_range: tuple[float, float]
    threads: int = 0

    def __post_init__(self) -> None:
        self.components, self.dimensions = self.constants[:2]
        self.observations = len(self.standard)
        self.coordinate_unit = float(self.spread[0]) ** 2 if self.dimensions == 1 else 1.0
        self.log_unit = float(np.log(self.spread).sum())

    @classmethod
    def of(cls, values: Any, settings: Settings) -> Self:
        data = check_values(values, settings.components)
        table = data.reshape(len(data), -1)
        standard, centre, spread = standardise(table)
        order = settings.order if settings.sequence == "ibis" else "given"
        rows = arrange(standard, order, np.random.default_rng([settings.seed, 1]))
        steps = _resolution(settings.resolution, table, spread)
        # This much more variance caps a density at one over the step, as rounding does.
        floor = ((np.array(steps) / spread) ** 2 / (2 * math.pi)).astype(np.float32)
        constants = Constants(
            settings.components,
            data.ndim,
            floor=(float(floor[0]) + SMALLEST_VARIANCE, float(floor[-1]) + SMALLEST_VARIANCE),
            **standardised_prior(settings.prior, standard, centre, spread),
        )
        span = PAPER_BETA_RANGE if settings.beta_range == "auto" else settings.beta_range
        ordered = frozen(data[rows]), frozen(standard[rows])
        return cls(data, *ordered, centre, spread, steps, constants, span, settings.threads)

    @classmethod
    def restore(cls, about: dict[str, Any], arrays: dict[str, Array]) -> Self:
        """From what `MixtureDescription.saved` gave. Nothing is worked out afresh."""
        standard = arrays["sequence/standardised"].reshape(about["observations"], -1)
        scale = np.array(about["centre"]), np.array(about["spread"]), about["resolution"]
        constants = Constants(**{name: about[name] for name in Constants._fields})
        data = arrays["observed_data/y"], arrays["sequence/y"], standard
        return cls(*data, *scale, constants, about["coordinate_range"])

    def thinned(self, size: int) -> Self:
        """A cheaper stand-in with the same prior, on evenly spaced ranks of the first column."""
        ranks = np.linspace(0, self.observations - 1, min(size, self.observations)).round()
        rows = np.lexsort(self.standard.T[::-1])[ranks.astype(int)]
        return replace(self, standard=self.standard[rows])

    def split(self, particles: Array) -> Array:
        """The components' parameters, as a view of shape (parameters, N, K)."""
        return particles.T[:-1].reshape(self.components, -1, len(particles)).transpose(1, 2, 0)


def _resolution(setting: Any, table: Array, spread: Array) -> tuple[float, ...]:
    if setting == "auto":
        return tuple(rounding_step(column) for column in table.T)
    steps = setting if isinstance(setting, tuple) else (setting,) * len(spread)
    if len(steps) != len(spread):
        raise ValueError("resolution has a step for each of two columns; the data have one.")
    if (np.array(steps) > spread * 1.000001).any():
        raise ValueError(f"resolution {setting} is larger than the range of the data.")
    return steps
