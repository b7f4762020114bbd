"""All that defines one mixture's posterior: worked out from data, or restored as it was saved."""

from dataclasses import dataclass
from functools import cached_property
from pkgutil import resolve_name
from typing import Any, Self

import numpy as np

from fesmc.arrays import Array, frozen
from fesmc.mixture import observations, records, refusals
from fesmc.mixture.backend import Backend
from fesmc.mixture.family import Family, Scale
from fesmc.mixture.observations import Observed, Tally, distinct, step_of
from fesmc.results.outlines import Sketch, bulk
from fesmc.settings import FAMILIES, Settings
from fesmc.tuning import TABLES

_MOST_STEPS = 1_000_000  # IBIS has an iteration for each observation


def family_of(settings: Settings, rows: Array | None = None) -> Family:
    """In the form that can take these rows, but with no prior yet."""
    chosen = settings.family
    family = resolve_name(FAMILIES[chosen])() if isinstance(chosen, str) else chosen
    if rows is None or rows.ndim == 1:
        return family
    beyond = rows.shape[1] > family.most_columns or np.isnan(rows).any()
    return (beyond and family.for_tables()) or family


@dataclass(eq=False, repr=False)
class Setup:
    observed: Observed
    values: Array  # as fitted, so perhaps logarithms, and in the order that IBIS adds them
    repeats: Array | None  # how many observations each of those stands for
    standard: Array  # those again, as the family sees them: (values − centre) / spread
    centre: Array
    spread: Array
    resolution: tuple[float, ...]  # the rounding step assumed for each column, as given
    family: Family
    components: int
    coordinate_range: tuple[float, float]
    logarithmic: bool = False
    threads: int = 0
    records: Array | None = None  # of `values`, in the data's units, unless points will do
    seen: Array | None = None  # under truncation, the record of all that could be seen

    def __post_init__(self) -> None:
        self.data, self.dimensions = self.observed.rows, len(self.spread)
        self.observations = len(self.values) if self.repeats is None else int(self.repeats.sum())
        self.coordinate_unit = self.family.beta_unit(self.spread)
        self.log_unit = float(np.log(self.spread).sum())
        if self.logarithmic:  # the density of a value is that of its logarithm, over the value
            self.log_unit += float(np.average(np.nan_to_num(self.values), 0, self.repeats).sum())
        self.in_batches = self.family.whole_table
        if self.in_batches:
            self.log_unit -= float(np.isnan(self.standard).mean(axis=0) @ np.log(self.spread))
        self.window = None if self.seen is None else records.standardised(self.seen, self)
        self.rows = self.standard  # or else the records: what the backend takes
        if self.records is not None:
            self.rows = records.standardised(self.records, self)
            self.log_unit = float(
                np.average(records.log_units(self.records, self), 0, self.repeats)
            )

    @staticmethod
    def checked(
        values: Any, settings: Settings, counts: Any = None, errors: Any = None
    ) -> Observed:
        """A copy of the data, or the ValueError that `of` would raise, without its slow work."""
        observed = observations.observe(values, counts, errors)
        family = family_of(settings, observed.rows)
        (table, counts), logarithmic = observed.kept, settings.transform == "log"
        refusals.check_spread(table, counts, 1 if settings.varying else settings.components)
        if logarithmic and family.discrete:
            raise ValueError(f"{family} components are for whole numbers. Use transform='none'.")
        if settings.resolution not in ("auto", 0) and not family.rounds:
            raise ValueError(f"{family} components take values as exact. Use resolution='auto'.")
        if family.whole_table:
            refusals.check_table(len(table) if counts is None else counts.sum(), settings)
        if settings.stated:
            refusals.check_stated(settings)
        ends = observations.ends_of(table)
        _resolution(settings.resolution, np.ptp(ends, axis=0))
        if logarithmic:
            ends = _logarithms(ends)
            if (ends[0] == ends[1]).any():
                raise ValueError("The values differ too little for their logarithms to differ.")
        refusals.check_recorded(family, observed, logarithmic)
        if settings.truncation != "none":
            refusals.check_truncation(family, observed, settings.truncation)
        middle, spread = ends.mean(axis=0), np.ptp(ends, axis=0)
        if not family.standardised:
            middle, spread = 0 * middle, spread**0
        _adapted(family, settings, (ends - middle) / spread, None, 0 * spread, middle, spread)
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
        tallies, family = _tallies(given, counts), family_of(settings, observed.rows)
        table = _logarithms(given) if logarithmic else given
        ordered = [np.log(each.values) if logarithmic else each.values for each in tallies]
        standard, centre, spread = table, np.zeros(len(tallies)), np.ones(len(tallies))
        if family.whole_table:
            centre, spread = np.transpose([*map(_of_the_bulk, table.T)])
            standard = (table - centre) / spread
        elif family.standardised:
            standard, centre, spread, ordered = observations.standardise(table, counts, ordered)
            if (wider := records.hidden_range(observed)) > 1:
                standard, spread = standard / wider, spread * wider
        ranges = np.ptp(observations.ends_of(given), axis=0)
        resolution = _resolution(settings.resolution if family.rounds else 0.0, ranges)
        fewest_ties = TABLES.ties * family.whole_table
        plain = tallies if observed.intervals is None else _tallies(*observed.plain)
        resolution = resolution or tuple(
            (known or step_of(tally)) * bool(tally.counts.max(initial=1) > fewest_ties)
            for tally, known in zip(plain, observed.steps or [0] * len(plain), strict=True)
        )
        steps, recorded = np.array(_as_fitted(resolution, tallies, logarithmic)) / spread, None
        needed, seen = observed.blurred or settings.truncation != "none", None
        needed = needed or records.is_coarse(tallies[0], steps[0], np.ptp(standard[:, 0]))
        if len(tallies) == 1 and (exact := family.for_records(needed)):
            family, steps = exact, 0 * steps
            used = observed.one_by_one if counts is None else observed
            recorded = records.of(used, resolution[0], family.discrete)
            recorded = recorded if used.counts is None else recorded[used.counts > 0]
            if settings.truncation != "none":
                recorded, seen = records.truncated(recorded, settings.truncation, family.discrete)
        family = _adapted(family, settings, standard, counts, steps, centre, spread)
        if settings.sequence == "ibis":
            rng = np.random.default_rng([settings.seed, 1])
            unsuited = family.whole_table and settings.order == "van_der_corput"
            rows = observations.arrange(standard, "random" if unsuited else settings.order, rng)
            table, standard = table[rows], standard[rows]
            recorded = recorded if recorded is None else recorded[rows]
        fitted = frozen(table.reshape(-1, *observed.rows.shape[1:]))
        span = settings.changed().get("beta_range", "auto")
        made = cls(
            observed, fitted, counts, frozen(standard), centre, spread, resolution, family,
            settings.most_components, family.beta_range if span == "auto" else span, logarithmic,
            settings.threads, recorded, seen,
        )  # fmt: skip
        made.tallies = tallies
        if len(tallies) == 1 and recorded is None:  # which saves sorting again
            made.distinct = distinct(ordered[0][:, None], tallies[0].counts)
        return made

    @classmethod
    def restore(cls, about: dict[str, Any], arrays: dict[str, Array], family: Family) -> Self:
        """From what `MixtureDescription.saved` gave. Nothing is worked out afresh."""
        names = "count", "line", "interval", "error"
        counts, lines, intervals, errors = (arrays.get(f"observed_data/{name}") for name in names)
        tallied = bool(about.get("tallied"))
        observed = Observed(
            arrays["observed_data/y"], counts, lines, about.get("steps"), tallied, intervals, errors
        )
        if about.get("table"):
            family = (family.for_tables() or family).given(**family.constants())
        if (recorded := arrays.get("sequence/record")) is not None:
            family = (family.for_records(True) or family).given(**family.constants())
        values, repeats = arrays["sequence/y"], arrays.get("sequence/count")
        standard = arrays["sequence/standardised"].reshape(len(values), -1)
        scale = np.array(about["centre"]), np.array(about["spread"]), about["resolution"]
        rest = about["components"], about["coordinate_range"], about.get("logarithmic", False)
        used = recorded, arrays.get("sequence/seen")
        return cls(observed, values, repeats, standard, *scale, family, *rest, 0, *used)

    def fitted(self, given: Any) -> Any:
        """Values on the scale that the mixture is fitted on."""
        return _logarithms(given) if self.logarithmic else given

    def given(self, fitted: Any) -> Any:
        return np.exp(fitted) if self.logarithmic else fitted

    def prior_numbers(self) -> dict[str, Any]:
        """In the units that are fitted. Each is a number, or a tuple of them."""
        found = self.family.prior_in_units(self.centre, self.spread)
        lists = {name: np.ravel(value).tolist() for name, value in found.items()}
        return {n: tuple(v) if v[1:] or n == "means" else v[0] for n, v in lists.items()}

    def remarks(self) -> list[str]:
        """How the data were recorded, rounding aside."""
        if self.seen is None:
            return self.observed.remarks()
        low, high = self.given(np.array(self.possible))
        span = f"from {low:.6g} " * bool(low > -np.inf) + f"up to {high:.6g} " * bool(high < 1e11)
        said = f"Only values {span}could be seen: proportions are of those, and means and standard "
        return [*self.observed.remarks(), f"{said}deviations are of whole components."]

    def rows_of(self, observed: Observed) -> tuple[Array, Array | float]:
        """Any data as `rows`, and what each one's log likelihood loses to be in their units."""
        fitted = self.fitted(observed.rows).reshape(len(observed.rows), -1)
        if self.records is None and not observed.blurred:
            units = np.nansum(np.log(self.spread) + fitted * self.logarithmic, axis=1)
            return (fitted - self.centre) / self.spread, units
        given = records.of(observed, self.resolution[0], self.family.discrete)
        if self.seen is not None:
            low, high = self.seen[0, 1:3]
            refusals.check_truncation(self.family, observed, (low, high))
            given[:, 1:3] = given[:, 1:3].clip(low, high)
        return records.standardised(given, self), records.log_units(given, self)

    @cached_property
    def distinct(self) -> tuple[Array, Array]:
        """The different `rows`, and how often each occurs."""
        return self.merged(self.rows, self.repeats)

    def merged(self, rows: Array, counts: Array | None = None) -> tuple[Array, Array]:
        if self.in_batches:
            return rows, np.ones(len(rows))
        return (distinct if self.records is None else records.distinct)(rows, counts)

    @cached_property
    def backend(self) -> Backend:
        made = (self.family.backend or Backend)(self.family, *self.distinct, self.threads)
        made.window = self.window
        return made

    @property
    def possible(self) -> tuple[float, float]:
        """The least and the greatest value that can be observed, as fitted."""
        low, high = self.family.support
        if self.window is None:
            return low, high
        ends = self.window[0, 1:3] * self.spread + self.centre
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

    def beyond_a_limit(self, place: float) -> str:
        """Words such as "below the limit of 0.05" for a place as fitted, or none."""
        low, high = self.measured
        if low <= place <= high:
            return ""
        assert self.observed.intervals is not None
        lows, highs = self.observed.intervals.T
        if place < low:
            return f"below the limit of {highs.min():.6g}"
        return f"above the limit of {lows.max():.6g}"

    @cached_property
    def tallies(self) -> list[Tally]:
        """Of each column as given."""
        return _tallies(*self.observed.kept)

    @cached_property
    def steps(self) -> tuple[float, ...]:
        """`resolution`, as fitted."""
        return _as_fitted(self.resolution, self.tallies, self.logarithmic)

    @cached_property
    def apparent_steps(self) -> tuple[float, ...]:
        """The step that each column looks rounded to, whatever is assumed, as fitted."""
        if self.family.discrete:
            return (1.0,)
        return _as_fitted(tuple(map(step_of, self.tallies)), self.tallies, self.logarithmic)

    @cached_property
    def sketches(self) -> list[Sketch]:
        """Of each column of `values`."""
        columns = self.values.reshape(len(self.values), -1).T
        steps = np.where(self.resolution, self.resolution, self.apparent_steps)
        steps = steps * (not self.logarithmic)  # whose steps are not even
        ends = None if self.records is None else self.rows[:, 1:3] * self.spread + self.centre
        return [Sketch(*each, self.repeats, ends) for each in zip(columns, steps, strict=True)]

    def split(self, particles: Array) -> Array:
        """The components' log ω and θ, as a view of shape (1 + parameters, N, K)."""
        return particles.T[:-1].reshape(self.components, -1, len(particles)).transpose(1, 2, 0)


def _tallies(table: Array, counts: Array | None) -> list[Tally]:
    return [Tally.of(column, counts) for column in table.T]


def _of_the_bulk(column: Array) -> tuple[float, float]:
    """The mean and the range, without outliers: one in one column would warp every component."""
    low, high = bulk(known := column[~np.isnan(column)])
    spread = max(high - low, 1e-6 * np.ptp(known))  # or sums of squares would lose the bulk
    return known[(low <= known) & (known <= high)].mean(), spread


def _adapted(family: Family, settings: Settings, values: Array, counts: Any, *rest: Any) -> Family:
    scale = Scale(observations.mean_of(values, counts), observations.ends_of(values), *rest)
    found = family.hyperparameters(scale, settings.prior).items()
    return family.given(**{n: v if type(v) is tuple else np.asarray(v).item() for n, v in found})


def _logarithms(values: Array) -> Array:
    if (lowest := np.fmin.reduce(values, axis=None)) <= 0:
        raise ValueError(
            f"Logarithms need positive values, and the least is {lowest:g}. Leave such values "
            "out, or use transform='none'."
        )
    return np.log(values)


def _as_fitted(
    steps: tuple[float, ...], tallies: list[Tally], logarithmic: bool
) -> tuple[float, ...]:
    pairs = zip(tallies, steps, strict=True)
    return tuple(observations.logarithmic_step(t, s) if logarithmic and s else s for t, s in pairs)


def _resolution(setting: Any, ranges: Array) -> tuple[float, ...]:
    """A step for each column, or none if they are to be inferred."""
    if setting == "auto":
        return ()
    steps = setting if isinstance(setting, tuple) else (setting,) * len(ranges)
    if len(steps) != len(ranges):
        raise ValueError(
            f"The resolution has a step for each of {len(steps)} columns; the data have "
            f"{len(ranges)}."
        )
    if (np.array(steps) > ranges * 1.000001).any():
        raise ValueError(f"The resolution, {setting}, is larger than the range of the data.")
    return steps
