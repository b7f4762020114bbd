"""Data and settings that make no mixture, and why."""

import numpy as np

from fesmc.arrays import Array
from fesmc.mixture import records, values
from fesmc.mixture.family import Family
from fesmc.mixture.labellings import MOST_LABELS
from fesmc.observations import Data
from fesmc.settings import FAMILY_FOR, FORMULAS, Settings
from fesmc.settings.word_or_value import SLOPES

MOST_TABLE_ROWS = 200_000
_MOST_IBIS_STEPS = 1_000_000
_TO_GIVE = {
    "trials": "the column with each row's number of trials, or one number for all",
    "period": "the length of a full turn, such as 360 for degrees or 24 for hours",
}


def check(family: Family, data: Data, settings: Settings) -> None:
    """Raise a ValueError for the first reason that applies."""
    used, logarithmic = data.informative(), settings.transform == "log"
    _check_roles(family, data, settings)
    _check_spread(used, 1 if settings.varying else settings.components)
    if logarithmic and family.discrete:
        raise ValueError(f"{family} components are for whole numbers. Use transform='none'.")
    if logarithmic and family.period:
        raise ValueError("Angles have no logarithms. Use transform='none'.")
    if logarithmic and not np.ptp(values.logarithms(values.ends_of(used.table)), axis=0).all():
        raise ValueError("The values differ too little for their logarithms to differ.")
    if settings.resolution not in ("auto", 0) and not family.rounds:
        raise ValueError(f"{family} components take values as exact. Use resolution='auto'.")
    check_recorded(family, data, logarithmic)
    if settings.truncation != "none":
        check_truncation(family, data, settings.truncation)
    _check_stated(settings)
    if data.samples and settings.components == 1:
        raise ValueError("One component has no proportions to compare. Use components=2 or more.")
    if data.samples and settings.sampler == "mcmc":
        raise ValueError("Comparing samples takes the evidence, which needs sampler='smc'.")
    _check_cost(family, used, settings)


def _check_roles(family: Family, data: Data, settings: Settings) -> None:
    """Refuse trials, an exposure, a period or covariates that are lacking, or of no use."""
    given = [name for name in (*FAMILY_FOR, *FORMULAS) if settings[name] != "none"]
    if given and (columns := data.table.shape[1]) > 1:
        raise ValueError(
            f"{given[0]}= is for one column of values, and these data have {columns}. Choose one."
        )
    for name, usual in FAMILY_FOR.items():
        if name in given and name not in family.takes:
            raise ValueError(
                f"{family} components take no {name}. Use family={usual!r}, or leave {name}= out."
            )
        if name in family.needs and name not in given:
            raise ValueError(f"{family} components need {name}=, which is {_TO_GIVE[name]}.")
    if "means" in given and not family.link:
        raise ValueError(
            f"{family} components have no link by which a mean could follow covariates."
        )
    if "shares" in given and data.samples:
        raise ValueError(
            f"Leave by= out, and add {data.samples.column!r} to the formula of shares=."
        )
    if SLOPES in settings.prior and not set(given) & set(FORMULAS):
        raise ValueError(f"The prior's {SLOPES} needs covariates, in means= or shares=.")


def _check_spread(data: Data, components: int) -> None:
    if (size := data.observations) < (fewest := max(3, components)):
        raise ValueError(f"Too few points: {size}, where K = {components} needs at least {fewest}.")
    table = data.table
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


def _check_cost(family: Family, data: Data, settings: Settings) -> None:
    size = data.observations
    if family.whole_table and size > MOST_TABLE_ROWS:
        raise ValueError(
            f"A table may have at most {MOST_TABLE_ROWS:,} rows, and this has {size:,}. Fit a "
            "random sample of them, and then classify the rest with that fit."
        )
    if family.whole_table and settings.sampler == "mcmc":
        raise ValueError("sampler='mcmc' is for one or two columns.")
    if settings.sequence == "ibis" and data.counts is not None and size > _MOST_IBIS_STEPS:
        raise ValueError(
            f"IBIS adds one observation at a time, and {size:,} are too many. "
            "Use sequence='annealing'."
        )


def possible(family: Family, given: Array) -> Array:
    """Say which rows the family can give rise to."""
    table, (low, high) = given[:, None] if given.ndim == 1 else given, family.support
    whole = (table == np.round(table)) | (not family.discrete)
    sound = (low <= table) & (table <= high) & whole
    return (sound | (np.isnan(table) & (table.shape[1] > 1))).all(axis=1)


def check_recorded(family: Family, data: Data, logarithmic: bool) -> None:
    family = family.core
    if data.table.shape[1] > family.most_columns:
        raise ValueError(f"{family} components are for one column of data. Choose one.")
    if data.errors is not None and type(family).with_error is Family.with_error:
        why = "Counts are exact" if family.discrete else f"{family} has no law with an error added"
        raise ValueError(f"{why}. Errors need Gaussian or Student t components.")
    if data.intervals is not None and family.period:
        if len(bad := np.flatnonzero(~(np.diff(data.intervals)[:, 0] <= family.period))):
            raise ValueError(f"The class {data.where(bad[0])} is open, or longer than the period.")
    elif data.intervals is not None and type(family).cdf is Family.cdf:
        raise ValueError(f"These data have classes or limits, for which {family} needs a cdf.")
    (low, high), given = family.support, data.rows
    if data.intervals is not None:  # any possible value in a class will stand for it
        lows, highs = data.intervals.T
        inside = np.maximum(np.ceil(lows) if family.discrete else lows, low).clip(-1e300, high)
        given = np.where((lows < highs) & (lows <= inside) & (inside < highs), inside, given)
    given = np.log(given.clip(1e-300)) if logarithmic else given
    if len(bad := np.flatnonzero(~possible(family, given) & _counted(data))):
        raise ValueError(
            f"{family} components need {'whole numbers' if family.discrete else 'values'} from "
            f"{low:,.12g} to {high:,.12g}, and the data hold {np.ravel(given[bad[0]])[0]:.12g} "
            f"{data.where(bad[0])}. Choose another family."
        )


def check_truncation(family: Family, data: Data, limits: tuple[float | None, ...]) -> None:
    if data.rows.ndim > 1 or type(family.core).cdf is Family.cdf:
        raise ValueError("Truncation needs one column, and a family with a cdf.")
    low = -np.inf if limits[0] is None else limits[0]
    high = np.inf if limits[1] is None else limits[1]
    lows, highs = records.of(data, 0.0, family.discrete)[:, 1:3].T
    beyond = np.where(lows < highs, (highs <= low) | (lows >= high), (lows < low) | (lows > high))
    if len(bad := np.flatnonzero(beyond & _counted(data))):
        raise ValueError(
            f"The value {data.rows[bad[0]]:.12g} {data.where(bad[0])} is outside "
            f"the truncation, from {low:g} to {high:g}."
        )


def _counted(data: Data) -> Array | bool:
    return data.counts is None or data.counts > 0


def _check_stated(settings: Settings) -> None:
    """A prior that lists a number for each component says how many there are."""
    sizes = settings.stated_sizes
    if len(set(sizes.values())) > 1:
        listed = " and ".join(f"{size} for {name}" for name, size in sizes.items())
        raise ValueError(f"The prior has {listed}. Give one for each component, or one for all.")
    for name, size in sizes.items():
        if size > MOST_LABELS:
            raise ValueError(
                f"A prior can tell up to {MOST_LABELS} components apart, not {size}, since the "
                "check sums over every way to label them."
            )
        if size != settings.components:
            raise ValueError(
                f"The prior's {name} has a number for each of {size} components, and K is "
                f"{settings.components}. Use components={size}, or change the prior."
            )
        if settings.labels != "as_sampled":
            raise ValueError(
                f"The prior gives the labels their meaning, so it cannot have "
                f"labels={settings.labels!r}. Use labels='as_sampled'."
            )
