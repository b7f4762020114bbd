"""All that defines one mixture's posterior: worked out from data, or restored as it was saved."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from fesmc.arrays import Array, frozen
from fesmc.kernels.mixture import Constants
from fesmc.kernels.packing import distinct
from fesmc.models.mixture.cells import Cells
from fesmc.models.mixture.observations import (
    Observed,
    Tally,
    arrange,
    logarithmic_step,
    observe,
    standardise,
    step_of,
)
from fesmc.models.mixture.prior import standardised_prior
from fesmc.results.outlines import Sketch
from fesmc.settings import PAPER_BETA_RANGE, Settings

# Even with resolution=0, no component is narrower than 1e-13 of the range: floats resolve no less.
SMALLEST_VARIANCE = 1e-26


_MOST_STEPS = 1_000_000  # IBIS has an iteration for each observation


@dataclass(eq=False, repr=False)
class Setup:
    observed: Observed
    values: Array  # as fitted, so perhaps logarithms, and in the order that IBIS adds them
    repeats: Array | None  # how many observations each of those stands for
    standard: Array  # those again, as the sampler sees them: (values − centre) / spread
    centre: Array
    spread: Array
    resolution: tuple[float, ...]  # the rounding step assumed for each column, as given
    constants: Constants
    coordinate_range: tuple[float, float]
    logarithmic: bool = False
    threads: int = 0

    def __post_init__(self) -> None:
        self.components, self.dimensions = self.constants[:2]
        self.data, table = self.observed.rows, self.values.reshape(len(self.values), -1)
        self.observations = len(table) if self.repeats is None else int(self.repeats.sum())
        self.coordinate_unit = float(self.spread[0]) ** 2 if self.dimensions == 1 else 1.0
        # The density of a value is that of its logarithm, divided by the value.
        self.log_unit = float((np.log(self.spread) + self.logarithmic * self.centre).sum())
        floors = np.array(self.constants.floor[: self.dimensions]) - SMALLEST_VARIANCE
        self.steps = np.sqrt(2 * math.pi * floors) * self.spread  # `resolution`, as fitted

    @staticmethod
    def checked(values: Any, settings: Settings, counts: Any = None) -> Observed:
        """A copy of the data, or the ValueError that `of` would raise, without its slow work."""
        observed = observe(values, 1 if settings.varying else settings.components, counts)
        table, counts = observed.kept
        ends = np.array([table.min(axis=0), table.max(axis=0)])
        _resolution(settings.resolution, np.ptp(ends, axis=0))
        if settings.transform == "log":
            ends = _logarithms(ends)
            if (ends[0] == ends[1]).any():
                raise ValueError("The values differ too little for their logarithms to differ.")
        middle, spread = ends.mean(axis=0), np.ptp(ends, axis=0)
        standardised_prior(settings.prior, (ends - middle) / spread, middle, spread)
        if settings.sequence == "ibis" and counts is not None and counts.sum() > _MOST_STEPS:
            raise ValueError(
                f"IBIS adds one observation at a time, and {counts.sum():,} are too many. "
                "Use sequence='annealing'."
            )
        return observed

    @classmethod
    def of(cls, values: Any, settings: Settings) -> Self:
        observed = values if isinstance(values, Observed) else cls.checked(values, settings)
        (given, counts), logarithmic = observed.kept, settings.transform == "log"
        if settings.sequence == "ibis" and counts is not None:
            given, counts = np.repeat(given, counts, axis=0), None
        tallies = [Tally.of(column, counts) for column in given.T]
        table = _logarithms(given) if logarithmic else given
        ordered = [np.log(each.values) if logarithmic else each.values for each in tallies]
        standard, centre, spread, ordered = standardise(table, counts, ordered)
        resolution = _resolution(settings.resolution, np.ptp(given, axis=0)) or tuple(
            known or step_of(tally)
            for tally, known in zip(tallies, observed.steps or (0, 0), strict=False)
        )
        steps = np.array(_as_fitted(resolution, tallies, logarithmic))
        # This much more variance caps a density at one over the step, as rounding does.
        floor = ((steps / spread) ** 2 / (2 * math.pi)).astype(np.float32)
        constants = Constants(
            settings.most_components,
            table.shape[1],
            floor=(float(floor[0]) + SMALLEST_VARIANCE, float(floor[-1]) + SMALLEST_VARIANCE),
            **standardised_prior(settings.prior, standard, centre, spread),
        )
        if settings.sequence == "ibis":
            rows = arrange(standard, settings.order, np.random.default_rng([settings.seed, 1]))
            table, standard = table[rows], standard[rows]
        fitted = frozen(table.reshape(-1, *observed.rows.shape[1:]))
        span = PAPER_BETA_RANGE if settings.beta_range == "auto" else settings.beta_range
        made = cls(
            observed, fitted, counts, frozen(standard), centre, spread, resolution, constants, span,
            logarithmic, settings.threads,
        )  # fmt: skip
        made.tallies = tallies
        if len(tallies) == 1:  # which saves sorting again
            made.distinct = distinct(ordered[0][:, None], tallies[0].counts)
        return made

    @classmethod
    def restore(cls, about: dict[str, Any], arrays: dict[str, Array]) -> Self:
        """From what `MixtureDescription.saved` gave. Nothing is worked out afresh."""
        counts, lines = (arrays.get(f"observed_data/{name}") for name in ("count", "line"))
        observed = Observed(
            arrays["observed_data/y"], counts, lines, None, bool(about.get("tallied"))
        )
        values, repeats = arrays["sequence/y"], arrays.get("sequence/count")
        standard = arrays["sequence/standardised"].reshape(len(values), -1)
        scale = np.array(about["centre"]), np.array(about["spread"]), about["resolution"]
        constants = Constants(**{name: about[name] for name in Constants._fields})
        rest = constants, about["coordinate_range"], about.get("logarithmic", False)
        return cls(observed, values, repeats, standard, *scale, *rest)

    def fitted(self, given: Any) -> Any:
        """Values on the scale that the mixture is fitted on."""
        return _logarithms(given) if self.logarithmic else given

    def given(self, fitted: Any) -> Any:
        return np.exp(fitted) if self.logarithmic else fitted

    @cached_property
    def distinct(self) -> tuple[Array, Array]:
        """The different rows of `standard`, and how often each occurs."""
        return distinct(self.standard, self.repeats)

    @cached_property
    def cells(self) -> Cells:
        return Cells(*self.distinct, self.constants)

    @cached_property
    def tallies(self) -> list[Tally]:
        """Of each column as given."""
        given, counts = self.observed.kept
        return [Tally.of(column, counts) for column in given.T]

    @cached_property
    def apparent_steps(self) -> tuple[float, ...]:
        """The step that each column looks rounded to, whatever is assumed, as fitted."""
        return _as_fitted(tuple(map(step_of, self.tallies)), self.tallies, self.logarithmic)

    @cached_property
    def sketches(self) -> list[Sketch]:
        """Of each column of `values`."""
        columns = self.values.reshape(len(self.values), -1).T
        steps = np.where(self.resolution, self.resolution, self.apparent_steps)
        steps = steps * (not self.logarithmic)  # whose steps are not even
        return [
            Sketch(column, step, self.repeats) for column, step in zip(columns, steps, strict=True)
        ]

    def split(self, particles: Array) -> Array:
        """The components' parameters, as a view of shape (parameters, N, K)."""
        return particles.T[:-1].reshape(self.components, -1, len(particles)).transpose(1, 2, 0)


def _logarithms(values: Array) -> Array:
    if (lowest := np.min(values)) <= 0:
        raise ValueError(
            f"Logarithms need positive values, and the least is {lowest:g}. Leave such values "
            "out, or use transform='none'."
        )
    return np.log(values)


def _as_fitted(
    steps: tuple[float, ...], tallies: list[Tally], logarithmic: bool
) -> tuple[float, ...]:
    pairs = zip(tallies, steps, strict=True)
    return tuple(logarithmic_step(t, step) if logarithmic and step else step for t, step in pairs)


def _resolution(setting: Any, ranges: Array) -> tuple[float, ...]:
    """A step for each column, or none if they are to be inferred."""
    if setting == "auto":
        return ()
    steps = setting if isinstance(setting, tuple) else (setting,) * len(ranges)
    if len(steps) != len(ranges):
        raise ValueError("The resolution has a step for each of two columns; the data have one.")
    if (np.array(steps) > ranges * 1.000001).any():
        raise ValueError(f"The resolution, {setting}, is larger than the range of the data.")
    return steps
