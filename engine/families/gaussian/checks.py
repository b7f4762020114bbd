"""Signs that Gaussian components do not suit these data."""

from collections.abc import Iterator

import numpy as np

from fesmc.arrays import Array
from fesmc.mixture import copies
from fesmc.mixture.values import Tally, step_of
from fesmc.results.outlines import bulk
from fesmc.results.record import Record

_FAR = 10  # times the range of the other values
_COPIED = 0.15  # a smaller share of copies narrows the intervals by under a tenth


def of_the_data(result: Record) -> tuple[list[str], bool]:
    """What the data do to a mixture, and whether a component has collapsed."""
    of_data, plain = [*_copies(result)], result.model.data.plain_values().rows.size
    for column in range(result.model.dimensions):
        values, counts = result.model.tallies[column]
        of_data += _outliers(result, values, counts, _where(result, column))
        of_data += _pile(*_tallied(result, column)) if plain else ()
    collapse = list(_collapse(result)) if plain and result.model.data.errors is None else []
    explained = any(text.startswith("A pile") for text in of_data)
    return of_data + ([] if explained else collapse), bool(collapse)


def of_a_table(result: Record) -> tuple[list[str], bool]:
    """The same for a `whole_table`, whose components can collapse only onto copies of rows."""
    found = [*_copies(result)]
    for column, (values, counts) in enumerate(result.model.tallies):
        found += _outliers(result, values, counts, _where(result, column))
        found += _pile(values, counts, _where(result, column))
    return found, False


def _copies(result: Record) -> Iterator[str]:
    if (share := copies.among(result.model.data).mean()) > _COPIED:
        yield (
            f"{share:.0%} of the rows are exact copies of others. Each counts as a further "
            "observation, so the intervals are too narrow, and components gather on the copies. If "
            "they were not measured separately, remove them."
        )


def _tallied(result: Record, column: int) -> tuple[Array, Array, str]:
    """A column's different values, limits aside, their counts, and words to name it by."""
    values, counts = result.model.tallies[column]
    if result.model.data.intervals is not None:
        plain = result.model.data.plain_values()
        values, counts = Tally.of(plain.rows, plain.counts)
    return values, counts, _where(result, column)


def _where(result: Record, column: int) -> str:
    size = result.model.dimensions
    return f" of {result.origin.column(column) if size > 2 else f'column {column + 1}'}" * (
        size > 1
    )


def _outliers(result: Record, given: Array, counts: Array, where: str) -> Iterator[str]:
    values = result.model.fitted(given)
    low, high = bulk(values, counts)
    if np.ptp(values) > _FAR * (rest := high - low):
        far = (values < low) | (values > high)
        worst = given[far][np.argsort(-np.abs(values[far] - low))]
        named = ", ".join(f"{value:.10g}" for value in worst[:3]) + ", …" * (len(worst) > 3)
        subject = (
            f"The value{where} {named} is" if len(worst) == 1 else f"The values{where} {named} are"
        )
        harm = (
            f"the prior takes its scale from the range, which is {np.ptp(values) / rest:,.0f} "
            "times that of the others. So the evidence and the number of components hang on that "
            "outlier"
        )
        harm = "may take up a component" if result.model.in_batches else harm
        yield f"{subject} far from the rest, and {harm}. If it is a mistake, correct or remove it."


def _pile(values: Array, counts: Array, where: str) -> Iterator[str]:
    for end, step, limit in (("smallest", 1, "a detection limit"), ("largest", -1, "a ceiling")):
        count, beside = counts[::step][0], counts[::step][1:6]
        # Ties far from all else are a group of their own, which `_collapse` speaks of.
        near = np.ptp(values[::step][:2]) < np.ptp(values) / 4
        if near and len(beside) == 5 and count >= max(5, 4 * beside.max(), 0.01 * counts.sum()):
            value, sign = f"{values[::step][0]:.10g}", "<" if step > 0 else ">"
            remedy = f"Write those values as {sign}{value}, or read the file with censored={end!r}."
            yield (
                f"A pile of {count:,.0f} observations lies at the {end} value{where}, {value}. Is "
                f"that {limit}? If so, a component there is no real group, and the evidence "
                f"depends on the rounding step. {'Fit that column alone. ' * bool(where)}{remedy}"
            )


def _collapse(result: Record) -> Iterator[str]:
    model, cloud = result.model, result.sampled
    occupied = cloud.proportions * model.observations > 1.5
    sds, means = (cloud.parameters[name].reshape(*occupied.shape, -1) for name in ("sd", "mean"))
    for column, (step, assumed) in enumerate(zip(model.apparent_steps, model.steps, strict=True)):
        as_points = model.records is None or not assumed
        collapsed = ((sds[..., column] < step / 5) & occupied).any(axis=1)
        if as_points and cloud.weights[collapsed].sum() > 0.02:
            looks = step_of(model.tallies[column])
            yield (
                "A component has collapsed onto tied values, so the fit and the evidence mean "
                f"little. The data look rounded to {looks:.3g}: use resolution='auto'."
            )
            return
        if not assumed:
            continue
        values, counts, where = _tallied(result, column)
        fitted, mean, sd = model.fitted(values), means[..., column], sds[..., column]
        ties = np.searchsorted((fitted[1:] + fitted[:-1]) / 2, mean)
        gaps = np.minimum(np.diff(fitted, prepend=-np.inf), np.diff(fitted, append=np.inf))
        alone = (counts[ties] > 2) & (gaps[ties] > 4 * sd) & (sd < 10 * assumed)
        narrow = ((sd < assumed / (2 if as_points else 8)) | alone) & occupied
        if cloud.weights[narrow.any(axis=1)].sum() > 0.25:
            tie = np.bincount(ties[narrow]).argmax()
            yield (
                f"A component has collapsed onto one repeated value{where}, {values[tie]:.10g}, "
                f"which occurs {counts[tie]:,.0f} times. Only the assumed rounding step, "
                f"{model.resolution[column]:.3g}, gives it a width, and the evidence depends on "
                "that step. Check that those values are real, and set the resolution by hand."
            )
            return
