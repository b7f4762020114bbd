"""From data and settings to all that defines a mixture's posterior; and the same from a file."""

from dataclasses import replace
from pkgutil import resolve_name
from typing import Any, TypeVar

import numpy as np

from fesmc.arrays import Array, frozen
from fesmc.mixture import records, refusals, values
from fesmc.mixture.covariates.design import Design
from fesmc.mixture.family import Family, Scale
from fesmc.mixture.prior import Prior
from fesmc.mixture.setup import Setup
from fesmc.mixture.values import Tally
from fesmc.observations import Data, Samples
from fesmc.results.outlines import bulk
from fesmc.settings import COVARIANCES, FAMILIES, Settings
from fesmc.settings.word_or_value import SLOPES
from fesmc.tuning import TABLES

Made = TypeVar("Made", bound=Setup)


def family_of(settings: Settings, columns: int = 1) -> Family:
    """Return the family for so many columns, with no prior yet."""
    chosen = settings.family
    family = resolve_name(FAMILIES[chosen])() if isinstance(chosen, str) else chosen
    if columns > family.most_columns and (table := family.for_tables()):
        stated = settings.covariance in COVARIANCES
        return table.given(form=COVARIANCES.index(settings.covariance)) if stated else table
    return family if settings.period == "none" else family.given(period=settings.period)


def check(data: Data, settings: Settings) -> None:
    """Raise any ValueError that `build` would, without its slow work."""
    family = family_of(settings, data.table.shape[1])
    refusals.check(family, data, settings)
    used = data.informative()
    Design.of(used, settings, family).covariates(used)
    ends = values.ends_of(used.table)
    _given_steps(settings, np.ptp(ends, axis=0))
    ends = values.logarithms(ends) if settings.transform == "log" else ends
    middle, spread = ends.mean(axis=0), np.ptp(ends, axis=0)
    if not family.standardised:
        middle, spread = 0 * middle, spread**0
    _with_prior(family, settings, (ends - middle) / spread, None, 0 * spread, middle, spread)


def build(kind: type[Made], data: Data, settings: Settings) -> Made:
    """Return the model of data that have passed `check`."""
    used, logarithmic = data.informative(), settings.transform == "log"
    used = used.one_by_one() if settings.sequence == "ibis" else used
    family, tallies = family_of(settings, used.table.shape[1]), values.tallies_of(used)
    table = values.logarithms(used.table) if logarithmic else used.table
    standard, centre, spread, levels = _standardised(family, used, table, tallies, logarithmic)

    # Fine rounding is allowed for by a floor under the variances, and coarse by intervals.
    resolution = _resolution(family, used, tallies, settings)
    steps = np.array(values.fitted_steps(resolution, tallies, logarithmic)) / spread
    recorded = seen = None
    if len(tallies) == 1 and (
        not used.has_only_values
        or settings.truncation != "none"
        or records.is_coarse(tallies[0], steps[0], np.ptp(standard))
    ):
        recorded, steps = records.of(used, resolution[0], family.discrete), 0 * steps
        if settings.truncation != "none":
            recorded, seen = records.truncated(recorded, settings.truncation, family.discrete)
    design, rates = Design.of(used, settings, family), standard
    covariates, data = design.covariates(used), replace(data, covariates=tuple(design.columns))
    if design.sized_by:  # a count over a tiny exposure says little of how high the rates are
        typical = float(np.average(sizes := design.sizes(used), 0, used.counts))
        family = family.given(size=typical, covariates=1, takes_cells=False)
        rates = standard / np.maximum(sizes, typical)[:, None]
    if design.means and _is_tight(standard, design.means.whitened(used)):
        family = family.given(single_precision=False)
    family = design.around(_with_prior(family, settings, rates, used.counts, steps, centre, spread))

    order: Array | slice = slice(None)
    if settings.sequence == "ibis":
        unsuited = family.whole_table and settings.order == "van_der_corput"
        rng = np.random.default_rng([settings.seed, 1])
        order = values.arrange(standard, "random" if unsuited else settings.order, rng)
    span = settings.changed().get("beta_range", "auto")
    made = kind(
        data=data,
        prior=_prior(family, settings.most_components, data.samples),
        values=frozen(table[order].reshape(-1, *data.rows.shape[1:])),
        standard=frozen(standard[order]),
        repeats=used.counts,
        records=None if recorded is None else recorded[order],
        samples=None if used.samples is None else used.samples.of_rows[order],
        covariates=None if covariates is None else frozen(covariates[order]),
        design=design,
        centre=centre,
        spread=spread,
        resolution=resolution,
        logarithmic=logarithmic,
        seen=seen,
        coordinate_range=family.beta_range if span == "auto" else span,
        along=settings.coordinate,
        threads=settings.threads,
    )
    made.tallies = tallies
    if made.rows.shape[1] == 1 and data.samples is None:  # this saves a second sort
        made.distinct = [values.distinct(levels[0][:, None], tallies[0].counts)]
    return made


def restore(
    kind: type[Made], about: dict[str, Any], arrays: dict[str, Array], settings: Settings
) -> Made:
    """Return the model of a saved run, from what `saving.of_a_mixture` gave."""
    names = {"counts": "count", "lines": "line", "intervals": "interval", "errors": "error"}
    by_row: dict[str, Any] = {
        ours: arrays.get(f"observed_data/{name}") for ours, name in names.items()
    }
    data = Data(arrays["observed_data/y"], **by_row, resolution=about.get("steps"))
    data, samples = replace(data, tallied=bool(about.get("tallied"))), None
    if compared := about.get("samples"):
        own = Samples(compared["column"], tuple(compared["names"]), arrays["samples/of_rows"])
        data, samples = replace(data, samples=own), arrays["sequence/sample"]
    if known := about.get("labels"):
        data = replace(
            data, others={known["column"]: np.take(known["names"], arrays["observed_data/label"])}
        )
    design = Design.restored(about.get("design", {}))
    read = {}
    for i, (name, levels) in enumerate(about.get("covariates", ())):
        cells = arrays[f"covariates/column_{i + 1}"]
        read[name] = np.take(levels, cells) if levels else cells
    data = replace(data, others={**data.others, **read}, covariates=tuple(read))
    family = family_of(settings)
    family = ((about.get("table") and family.for_tables()) or family).given(**about["family"])
    fitted = arrays["sequence/y"]
    return kind(
        data=data,
        prior=_prior(design.around(family), about["components"], data.samples),
        values=fitted,
        standard=arrays["sequence/standardised"].reshape(len(fitted), -1),
        repeats=arrays.get("sequence/count"),
        records=arrays.get("sequence/record"),
        samples=samples,
        covariates=arrays.get("sequence/covariate"),
        design=design,
        centre=np.array(about["centre"]),
        spread=np.array(about["spread"]),
        resolution=about["resolution"],
        logarithmic=about.get("logarithmic", False),
        seen=arrays.get("sequence/seen"),
        coordinate_range=about["coordinate_range"],
        along=settings.coordinate,
    )


def _prior(family: Family, components: int, samples: Samples | None) -> Prior:
    size = 1 if samples is None else len(samples.names)
    return Prior(family.of_size(components), components, size, family.labelled, family.shared)


def _standardised(
    family: Family, data: Data, table: Array, tallies: list[Tally], logarithmic: bool
) -> tuple[Array, Array, Array, list[Array]]:
    """Return the table as the family sees it, the centre, the spread and each column's levels."""
    levels = [np.log(each.values) if logarithmic else each.values for each in tallies]
    if family.whole_table:
        centre, spread = np.transpose([*map(_of_the_bulk, table.T)])
        return (table - centre) / spread, centre, spread, levels
    if not family.standardised:
        return table, np.zeros(len(tallies)), np.ones(len(tallies)), levels
    standard, centre, spread, levels = values.standardise(table, data.counts, levels)
    if (wider := records.hidden_range(data)) > 1:
        standard, spread = standard / wider, spread * wider
    return standard, centre, spread, levels


def _is_tight(standard: Array, covariates: Array) -> bool:
    """Say whether the values lie so close to one line that float32 would blur its residuals."""
    return bool((standard - covariates @ np.linalg.lstsq(covariates, standard)[0]).std() < 1e-3)


def _of_the_bulk(column: Array) -> tuple[float, float]:
    """Return the mean and range without outliers. One in one column would warp every component."""
    low, high = bulk(known := column[~np.isnan(column)])
    spread = max(high - low, 1e-6 * np.ptp(known))  # or sums of squares would lose the bulk
    return known[(low <= known) & (known <= high)].mean(), spread


def _with_prior(
    family: Family, settings: Settings, table: Array, counts: Array | None, steps: Array,
    centre: Array, spread: Array,
) -> Family:  # fmt: skip
    mean, ends = values.mean_of(table, counts), values.ends_of(table)
    scale = Scale(mean, ends, steps, centre, spread, table, counts)
    prior = settings.prior
    prior = prior if isinstance(prior, str) else {n: v for n, v in prior.items() if n != SLOPES}
    found = family.hyperparameters(scale, prior).items()
    return family.given(**{n: v if type(v) is tuple else np.asarray(v).item() for n, v in found})


def _resolution(
    family: Family, data: Data, tallies: list[Tally], settings: Settings
) -> tuple[float, ...]:
    """Return each column's rounding step: as given, as the reader found it, or else inferred."""
    if not family.rounds:
        return (0.0,) * len(tallies)
    if given := _given_steps(settings, np.array([np.ptp(each.values) for each in tallies])):
        return given
    plain = tallies if data.intervals is None else values.tallies_of(data.plain_values())

    def matters(ties: Array) -> bool:
        if not family.whole_table:
            return True
        return ties.max(initial=1) > TABLES.ties or ties.sum() > TABLES.mean_ties * len(ties)

    return tuple(
        (known or values.step_of(tally)) if matters(tally.counts) else 0.0
        for tally, known in zip(plain, data.resolution or [0] * len(plain), strict=True)
    )


def _given_steps(settings: Settings, ranges: Array) -> tuple[float, ...]:
    if (setting := settings.resolution) == "auto":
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
