"""What a fit says of single rows, fitted or new: their density, and where they belong."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from fesmc.arrays import Array
from fesmc.mixture.cloud import MixtureCloud
from fesmc.mixture.covariates import cells
from fesmc.mixture.refusals import check_recorded, possible
from fesmc.mixture.reporting import predictive
from fesmc.mixture.reporting.groups import Grouping
from fesmc.observations import Data, as_data, by_name, with_others
from fesmc.results.description import Band, Variable
from fesmc.results.record import Record


def density(run: Record, points: Any, level: float) -> Band:
    design = run.model.design
    if design.conditional or (design.columns and cells.columns_in(points, design.columns)):
        rows, units = run.model.rows_of(_new(run, points))
        return predictive.density_of_rows(run.sampled, rows, units, level)
    points = _points(run, by_name(points, run.origin.columns))
    # Logarithms put no density at zero or below.
    kept = ~((points.reshape(len(points), -1) <= 0).any(axis=1) & run.model.logarithmic)
    fitted = run.model.fitted(np.where(kept, points.T, 1).T)
    fitted = run.model.family.near(fitted, run.model.family.start + run.model.family.period / 2)
    kept &= possible(run.model.family, fitted) | np.isnan(fitted).reshape(len(kept), -1).any(1)
    if run.model.window is not None:
        kept &= ~((fitted < run.model.possible[0]) | (fitted > run.model.possible[1]))
    found = predictive.density(run.sampled, predictive.observable(run.sampled, fitted), level)
    return Band(*(kept * np.exp(_log_jacobian(run, fitted)) * part for part in found))


def memberships(run: Record, points: Any, parts: MixtureCloud | Grouping) -> Array:
    model, data = run.model, run.model.data
    cloud, members = (parts.cloud, parts.members) if isinstance(parts, Grouping) else (parts, None)
    if points is not None and points is not data:
        data = _new(run, points)
    rows, shares = model.rows_of(data)[0], np.empty((len(data.rows), parts.shares.shape[2]))
    for own, part in _by_sample(cloud, data):
        first, places = _distinct(rows[own])
        shares[own] = predictive.memberships(part, rows[own][first], members)[places]
    one_by_one = data.tallied and type(points) is not Data
    return np.repeat(shares, data.counts, axis=0) if one_by_one else shares


def pointwise(
    run: Record, cloud: MixtureCloud, rng: np.random.Generator
) -> dict[str, dict[str, Variable]]:
    model, data = run.model, run.model.data.one_by_one()
    given, (rows, units) = data.rows, model.rows_of(data)
    logs = np.empty((len(cloud.weights), len(given)))
    new = np.empty((len(logs), *given.shape), int if model.family.discrete else float)
    for own, part in _by_sample(cloud, data):
        logs[:, own] = predictive.log_likelihoods(part, rows[own]) - units[own]
        new[:, own] = model.given(predictive.replicas(part, len(rows[own]), rng, rows[own]))
    if data.errors is not None:
        noise = data.errors * rng.standard_normal(new.shape)
        new = new * np.exp(noise / given) if model.logarithmic else new + noise
    sides = ("particle", "observation", "column")
    return {
        "log_likelihood": {"y": Variable(sides[:2], logs)},
        "posterior_predictive": {"y": Variable(sides[: new.ndim], new)},
        "observed_data": {"y": Variable(sides[1 : new.ndim], given)},
    }


def _new(run: Record, points: Any) -> Data:
    """Return the record of rows that were not fitted, with any covariates that they need."""
    model, fitted = run.model, run.origin.columns
    others = cells.columns_in(points, model.design.columns)
    if lacking := [name for name in model.design.columns if name not in others]:
        raise ValueError(
            f"This fit needs each row's {lacking[0]!r}. Give a data frame that has that column "
            "beside the values."
        )
    labels = getattr(points, "index", None) if others else None
    if labels is not None:
        points = points.drop(columns=[*others])
    points = by_name(points, fitted)
    data = as_data(points if isinstance(points, Data) else _points(run, points))
    data = replace(data, rows=_points(run, data.rows))
    data = data if labels is None else with_others(replace(data, row_labels=labels), others)
    check_recorded(model.family, data, model.logarithmic)
    return data


def _points(run: Record, points: Any) -> Array:
    points = points.one_by_one().rows if isinstance(points, Data) else points
    array = np.atleast_1d(np.asarray(points, dtype=float))
    columns, origin = run.model.dimensions, run.origin
    if columns > 1 and array.ndim == 1:
        array = array[None]
    if origin.kept and array.shape[1:] == (columns + len(origin.left_out),):
        array = array[:, origin.kept]
    if run.model.dimensions == 1 and array.shape[1:] == (1,):
        array = array[:, 0]
    if array.shape[1:] != run.model.data.rows.shape[1:] or not len(array):
        shape = f"(m, {columns})" if columns > 1 else "(m,)"
        raise ValueError(f"points must have the columns of the data: shape {shape}.")
    return array


def _log_jacobian(run: Record, fitted: Array) -> Array | float:
    return -np.nansum(fitted.reshape(len(fitted), -1), axis=1) if run.model.logarithmic else 0.0


def _by_sample(cloud: MixtureCloud, data: Data) -> Iterator[tuple[Array | slice, MixtureCloud]]:
    """Yield each sample's rows, and the cloud with its proportions."""
    if data.samples is None:
        yield slice(None), cloud
        return
    for sample in range(len(data.samples.names)):
        yield data.samples.of_rows == sample, cloud.in_sample(sample)


def _distinct(rows: Array) -> tuple[Array, Array]:
    """Return the first of each different row, and which of those each row is."""
    if rows.shape[1] > 2 or np.isnan(rows).any():
        _, first, places = np.unique(rows, True, True, axis=0)
    else:  # a complex number is the fastest key for a pair
        _, first, places = np.unique(rows[:, 0] + 1j * rows[:, -1], True, True)
    return first, places.ravel()
