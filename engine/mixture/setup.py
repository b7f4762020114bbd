"""All that defines one mixture's posterior, and what follows from that alone."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from fesmc.arrays import Array, systematic_rows
from fesmc.mixture import likelihood, records, refusals
from fesmc.mixture.computing.backend import Backend, Batch
from fesmc.mixture.computing.cells import Cells
from fesmc.mixture.computing.compiled import Compiled
from fesmc.mixture.covariates.design import Design, nodes
from fesmc.mixture.family import Family
from fesmc.mixture.likelihood import Kind, Window
from fesmc.mixture.prior import Prior
from fesmc.mixture.values import Tally, distinct, fitted_steps, logarithms, step_of, tallies_of
from fesmc.observations import Data
from fesmc.results.outlines import Sketch

# These hold machine code, which no pickle can.
_MACHINE_CODE = ("backend", "cells", "all_rows", "_plain", "_recent", "_under")


@dataclass(eq=False, repr=False)
class Setup:
    """`building.build` makes one from data and settings, and `building.restore` from a file."""

    data: Data  # as given
    prior: Prior
    # The rows that are fitted, in the order that IBIS adds them:
    values: Array  # perhaps logarithms
    standard: Array  # (values − centre) / spread, which is what the family sees
    repeats: Array | None  # how many observations each stands for
    records: Array | None  # in the data's units, unless points will do
    samples: Array | None  # the sample of each
    covariates: Array | None  # what `design` takes from each
    design: Design
    centre: Array
    spread: Array
    resolution: tuple[float, ...]  # the rounding step assumed for each column, as given
    logarithmic: bool
    seen: Array | None  # under truncation, the record of all that could be seen
    coordinate_range: tuple[float, float]
    along: str | Callable[..., Array] = "beta"  # the reaction coordinate, as the setting has it
    threads: int = 0

    def __post_init__(self) -> None:
        self.dimensions, self.in_batches = len(self.spread), self.family.whole_table
        self.observations = len(self.values) if self.repeats is None else int(self.repeats.sum())
        self.beta_unit = self.family.beta_unit(self.spread)
        self.coordinate_unit = self.beta_unit if self.along == "beta" else 1.0
        self.window: Window = None
        if self.seen is not None:
            self.window = tuple(self._standardised(self.seen)[0, 1:3].tolist())
        rows, units = self._as_rows(self.standard, self.values, self.records)
        self.rows = _joined(rows, self.covariates)
        self.log_unit = float(np.average(units, 0, self.repeats))

    def __getstate__(self) -> dict[str, Any]:
        return {name: each for name, each in vars(self).items() if name not in _MACHINE_CODE}

    def __copy__(self) -> Self:
        vars(made := object.__new__(type(self))).update(vars(self))
        return made

    @property
    def family(self) -> Family:
        return self.prior.family

    @property
    def components(self) -> int:
        return self.prior.components

    def split(self, particles: Array) -> Array:
        return self.prior.split(particles)

    # The data, in the units of the family.

    def fitted(self, given: Any) -> Any:
        """Return values on the scale that the mixture is fitted on."""
        return logarithms(given) if self.logarithmic else given

    def given(self, fitted: Any) -> Any:
        return np.exp(fitted) if self.logarithmic else fitted

    def _standardised(self, given: Array) -> Array:
        return records.standardised(given, self.centre, self.spread, self.logarithmic)

    def _as_rows(self, standard: Array, fitted: Array, given: Array | None) -> tuple[Array, Array]:
        """Return rows for `likelihood`, and what each one's log loses in the data's own units."""
        # The density of a value is that of its logarithm, over the value.
        units = ~np.isnan(standard) @ np.log(self.spread)
        units += np.nansum(fitted.reshape(standard.shape), axis=1) if self.logarithmic else 0
        if given is None:
            return standard, units
        rows = self._standardised(given)
        stretch = np.log(records.widths(given) / records.widths(rows))
        return rows, np.where(given[:, records.LOW] == given[:, records.HIGH], units, stretch)

    def remarks(self) -> list[str]:
        """Say how the data were recorded, rounding aside."""
        said = self.data.remarks()
        if self.logarithmic and self.data.errors is not None:
            said.append("The error of a logarithm is taken to be the value's relative error.")
        if self.seen is None:
            return said
        low, high = self.given(np.array(self.possible))
        span = f"from {low:.6g} " if low > -np.inf else ""
        span += f"up to {high:.6g} " if high < 1e11 else ""
        return [
            *said,
            f"Only values {span}could be seen: proportions are of those, and means and standard "
            "deviations are of whole components.",
        ]

    def rows_of(self, data: Data) -> tuple[Array, Array]:
        """Return the same for any data."""
        fitted, given = self.fitted(data.table), None
        if self.records is not None or not data.has_only_values:
            given = records.of(data, self.resolution[0], self.family.discrete)
        if given is not None and self.seen is not None:
            low, high = self.seen[0, 1:3]
            refusals.check_truncation(self.family, data, (low, high))
            given[:, 1:3] = given[:, 1:3].clip(low, high)
        rows, units = self._as_rows((fitted - self.centre) / self.spread, fitted, given)
        return _joined(rows, self.design.covariates(data)), units

    def log_terms(self, theta: Array, rows: Array) -> Array:
        """Return the log likelihood of each row under each component. Rows are the last axis."""
        return likelihood.log_terms(self.family, self.window, theta, rows)

    @property
    def possible(self) -> tuple[float, float]:
        """The least and the greatest value that can be observed, as fitted."""
        if self.family.period:
            return self.family.start, self.family.start + self.family.period
        low, high = self.family.support
        if self.window is None:
            return low, high
        ends = self.window * self.spread + self.centre
        ends = np.ceil(ends) - [0, 1] if self.family.discrete else ends
        return max(low, ends[0]), min(high, ends[1])

    @cached_property
    def measured(self) -> tuple[float, float]:
        """The limits, as fitted, beyond which observations were only counted."""
        if self.records is None:
            return -np.inf, np.inf
        lows, highs = (self.rows[:, 1:3] * self.spread + self.centre).T
        low = highs.min() if lows[highs.argmin()] == -np.inf else -np.inf
        return low, lows.max() if highs[lows.argmax()] == np.inf else np.inf

    @cached_property
    def sample_shares(self) -> Array:
        """Each sample's share of the observations."""
        if self.samples is None:
            return np.ones(1)
        return np.bincount(self.samples, self.repeats, self.prior.samples) / self.observations

    @property
    def on_a_line(self) -> bool:
        """Whether each component is one density along a line, which has peaks and cut-offs."""
        return self.dimensions == 1 and not (self.design.conditional or self.family.period)

    @cached_property
    def share_nodes(self) -> tuple[Array, Array]:
        """Covariates of the shares that stand for those of all rows, and their weights."""
        return nodes(self.rows[:, -len(self.family.share_slopes) :], self.repeats)

    @cached_property
    def tallies(self) -> list[Tally]:
        """The different values of each column, as given."""
        return tallies_of(self.data.informative())

    @cached_property
    def steps(self) -> tuple[float, ...]:
        """`resolution`, as fitted."""
        return fitted_steps(self.resolution, self.tallies, self.logarithmic)

    @cached_property
    def apparent_steps(self) -> tuple[float, ...]:
        """The step that each column looks rounded to, whatever is assumed, as fitted."""
        if self.family.discrete:
            return (1.0,)
        return fitted_steps(tuple(map(step_of, self.tallies)), self.tallies, self.logarithmic)

    @cached_property
    def sketches(self) -> list[Sketch]:
        """How each column of `values` is drawn."""
        columns = self.values.reshape(len(self.values), -1).T
        steps = np.where(self.resolution, self.resolution, self.apparent_steps)
        steps = steps * (not self.logarithmic)  # whose steps are not even
        ends = None if self.records is None else self.rows[:, 1:3] * self.spread + self.centre
        return [Sketch(*each, self.repeats, ends) for each in zip(columns, steps, strict=True)]

    # The model that the search for modes takes.

    @property
    def plain(self) -> "Setup":
        """The same with the samples pooled, and one prior for all components."""
        is_plain = self.samples is None and not self.prior.labelled and self.prior.shared is None
        return self if is_plain else self._plain

    @cached_property
    def _plain(self) -> "Setup":
        return replace(self, prior=Prior(self.family, self.components), samples=None)

    def mixture_at(self, plain: Array) -> Array:
        """Return this model's mixture that is nearest to one of the `plain` model."""
        theta = plain[:, 1:].copy()
        if (shared := self.prior.shared) is not None:
            theta[:, shared] = np.exp(plain[:, 0]) @ theta[:, shared]
        return np.hstack([plain[:, [0] * self.prior.samples], theta])

    # How the likelihood is computed, none of which changes it.

    def by_sample(self, rows: slice) -> list[tuple[Array, Array]]:
        """Return the different ones of these `rows` in each sample, and how often each occurs."""
        chosen, counts = self.rows[rows], None if self.repeats is None else self.repeats[rows]
        parts = [(chosen, counts)]
        if self.samples is not None:
            own = (self.samples[rows] == sample for sample in range(self.prior.samples))
            parts = [(chosen[each], counts if counts is None else counts[each]) for each in own]
        if self.in_batches:
            return [(each, np.ones(len(each))) for each, _ in parts]
        return [distinct(*part) for part in parts]

    @cached_property
    def distinct(self) -> list[tuple[Array, Array]]:
        return self.by_sample(slice(None))

    @cached_property
    def backend(self) -> Backend:
        family, rows = self.family, self.rows
        blur = 0 if self.records is None else records.typical_blur(rows, self.repeats)
        given = self.prior, family.blurred(blur), self.window, self.threads
        if family.backend:
            return family.backend(*given)
        kinds = [kind for kind, _, _ in likelihood.by_kind(family, rows)]
        kinds += [Kind("cell", kinds[0].with_errors)] if family.takes_cells else []
        kinds += [Kind("shares")] if family.share_slopes else []
        return compiled if (compiled := Compiled(*given)).suits(kinds) else Backend(*given)

    @cached_property
    def all_rows(self) -> Batch:
        return self.backend.pack(self.distinct)

    @cached_property
    def cells(self) -> list[Cells]:
        """The tree of cells of each sample."""
        if self.plain is not self and self.samples is None:
            return self.plain.cells
        return [Cells(self.backend, *part, sample) for sample, part in enumerate(self.distinct)]

    def in_cells(self, size: int) -> Batch:
        """Return roughly so many cells or rows of each sample, which stand for it."""
        if not self.family.takes_cells:
            return self.backend.pack([self.landmarks(size)])
        return self.backend.batch([b for x in self.cells for b in x.blocks(x.about(size))])

    def landmarks(self, size: int, mixtures: Array | None = None) -> tuple[Array, Array]:
        """Return about so many rows that stand for all, and their counts. Samples are pooled.

        They resolve the components of any `mixtures`, which have one sample's proportions.
        """
        plain = self.plain
        ((rows, counts),) = plain.distinct
        if len(rows) <= size:
            return rows, counts
        if self.in_batches:
            return rows[np.random.default_rng(0).permutation(len(rows))[:size]], counts[
                :size
            ] * len(rows) / size
        if not self.family.takes_cells:
            picked = np.union1d(systematic_rows(counts / counts.sum(), size), [0, len(rows) - 1])
            return rows[picked], np.add.reduceat(
                counts, np.append(0, (picked[:-1] + picked[1:]) // 2 + 1)
            )
        (cells,), tolerance = plain.cells, 0.02
        if mixtures is None:
            return cells.centres(cells.about(size))
        cut = cells.cutter(mixtures)
        while len(chosen := cut(np.full(len(mixtures), tolerance))) > size:
            tolerance *= 2
        return cells.centres(chosen)


def _joined(rows: Array, covariates: Array | None) -> Array:
    return rows if covariates is None else np.hstack([rows, covariates])
