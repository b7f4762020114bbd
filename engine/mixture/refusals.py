"""Data that a mixture of some family cannot be fitted to, and why."""

from typing import Any

import numpy as np

from fesmc.arrays import Array
from fesmc.mixture import records
from fesmc.mixture.family import Family
from fesmc.mixture.observations import Observed
from fesmc.settings import Settings

MOST_TABLE_ROWS = 200_000
_ALL = -np.inf, np.inf

_MOST_STATED = 8  # each evaluation of such a prior sums over the subsets of the components


def check_spread(table: Array, counts: Array | None, components: int) -> None:
    if (size := len(table) if counts is None else counts.sum()) < (fewest := max(3, components)):
        raise ValueError(f"Too few points: {size}, where K = {components} needs at least {fewest}.")
    for number, column in enumerate(table.T, start=1):
        subject = "The data are" if table.shape[1] == 1 else f"Column {number} is"
        if not len(column := column[~np.isnan(column)]):
            raise ValueError(f"{subject} empty: every cell is missing.")
        if column.min() == column.max():
            raise ValueError(f"{subject} constant: every value is {column[0]:g}.")
        if np.abs(column).max() > 1e100 or np.ptp(column) < 1e-100:
            raise ValueError(f"{subject} too large or too small to square. Change the units.")
    if table.shape[1] == 2 and len(table := table[~np.isnan(table).any(axis=1)]) > 2:
        with np.errstate(invalid="ignore"):
            unexplained = 1 - np.corrcoef((table / np.ptp(table, axis=0)).T)[0, 1] ** 2
        if unexplained < 1e-14:
            raise ValueError("The two columns lie on one straight line. Fit one of them alone.")


def check_table(rows: int, settings: Settings) -> None:
    if rows > MOST_TABLE_ROWS:
        raise ValueError(
            f"A table may have at most {MOST_TABLE_ROWS:,} rows, and this has {rows:,}. Fit a "
            "random sample of them, and then classify the rest with that fit."
        )
    if settings.sampler == "mcmc":
        raise ValueError("sampler='mcmc' is for one or two columns without missing cells.")


def possible(family: Any, values: Array) -> Array:
    """Which rows the family can give rise to."""
    table, (low, high) = values[:, None] if values.ndim == 1 else values, family.support
    whole = (table == np.round(table)) | (not family.discrete)
    sound = (low <= table) & (table <= high) & whole
    return (sound | (np.isnan(table) & (family.dimensions > 1 or family.whole_table))).all(axis=1)


def _check_possible(family: Any, values: Array, observed: Observed) -> None:
    if values.size > family.most_columns * len(values):
        raise ValueError(f"{family} components are for one column of data. Choose one.")
    if len(bad := np.flatnonzero(~possible(family, values))):
        raise ValueError(
            f"{family} components need {'whole numbers' if family.discrete else 'values'} from "
            "{:,.12g} to {:,.12g}, ".format(*family.support)
            + f"and the data hold {np.ravel(values[bad[0]])[0]:.12g} "
            + f"{observed.where(bad[0])}. Choose another family."
        )


def check_recorded(family: Family, observed: Observed, logarithmic: bool) -> None:
    if observed.errors is not None and (logarithmic or not family.takes_errors):
        raise ValueError("Errors need Gaussian components, and transform='none'.")
    if observed.intervals is not None and type(family).cdf is Family.cdf:
        raise ValueError(f"These data have classes or limits, for which {family} needs a cdf.")
    (low, high), values = family.support, observed.rows
    if observed.intervals is not None:  # any possible value in a class will stand for it
        lows, highs = observed.intervals.T
        inside = np.maximum(np.ceil(lows) if family.discrete else lows, low).clip(-1e300, high)
        values = np.where((lows < highs) & (lows <= inside) & (inside < highs), inside, values)
    if logarithmic:
        values = np.log(values.clip(1e-300))
    if observed.counts is not None:
        values = np.where(observed.counts > 0, values.T, values[observed.counts.argmax(), None].T).T
    _check_possible(family, values, observed)


def check_truncation(family: Family, observed: Observed, limits: tuple[Any, ...]) -> None:
    if observed.rows.ndim > 1 or observed.errors is not None or type(family).cdf is Family.cdf:
        raise ValueError("Truncation needs one column without errors, and a family with a cdf.")
    low, high = (far if end is None else end for end, far in zip(limits, _ALL, strict=True))
    lows, highs = records.of(observed, 0.0, family.discrete)[:, 1:3].T
    beyond = np.where(lows < highs, (highs <= low) | (lows >= high), (lows < low) | (lows > high))
    if len(bad := np.flatnonzero(beyond & (observed.counts is None or observed.counts > 0))):
        raise ValueError(
            f"The value {observed.rows[bad[0]]:.12g} {observed.where(bad[0])} is outside "
            f"the truncation, from {low:g} to {high:g}."
        )


def check_stated(settings: Settings) -> None:
    """A prior that tells components apart, or ties their variances."""
    sizes = settings.stated_sizes
    if len(set(sizes.values())) > 1:
        listed = " and ".join(f"{size} for {name}" for name, size in sizes.items())
        raise ValueError(f"The prior has {listed}. Give one for each component, or one for all.")
    for name, size in sizes.items():
        if size > _MOST_STATED:
            raise ValueError(f"A prior can tell up to {_MOST_STATED} components apart, not {size}.")
        if size != settings.components:
            raise ValueError(
                f"The prior's {name} has a number for each of {size} components, and K is "
                f"{settings.components}. Use components={size}, or change the prior."
            )
    if settings.varying or settings.components > 2 * _MOST_STATED:
        raise ValueError(
            f"Equal variances need a fixed K of up to {2 * _MOST_STATED}. To choose it, sweep over "
            "components."
        )
    unsuited = {"sampler": "smc"} if settings.sampler == "mcmc" else {}
    unsuited |= {"bias": "abp"} if settings.bias == "abf" else {}
    unsuited |= {"labels": "as_sampled"} if sizes and settings.labels != "as_sampled" else {}
    for name, value in unsuited.items():
        raise ValueError(f"This prior cannot have {name}={settings[name]!r}. Use {name}={value!r}.")
