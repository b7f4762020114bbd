"""The parts of exported files that only a mixture has: its particles as a table, and its data."""

import re

import numpy as np

from fesmc.arrays import Array
from fesmc.mixture.cloud import MixtureCloud, pairs
from fesmc.mixture.covariates import cells
from fesmc.results.description import Variable
from fesmc.results.provenance import Provenance
from fesmc.results.record import Record

_OWN_DATA = '''\
values = """
{values}
"""
target = data.Dataset(
    name={name!r},
    values={array},
    columns={columns!r},
    units={units!r},
{more})'''


def columns_of(parameter: str, dimensions: int) -> list[tuple[int, ...]]:
    """For each number that a parameter has in a component, the columns that tell it from others."""
    if parameter in ("mean", "sd") and dimensions > 1:
        return [(i,) for i in range(dimensions)]
    return [*pairs(dimensions)] if parameter == "correlation" and dimensions > 2 else [()]


def particle_columns(result: Record, cloud: MixtureCloud) -> dict[str, Array]:
    columns: dict[str, Array] = {}
    suffixes = _suffixes(result.fitted_origin, result.model.dimensions)
    for k in range(result.model.components):
        for name, values in cloud.parameters.items():
            places = columns_of(name, len(suffixes))
            ends = ["".join(suffixes[i] for i in each) for each in places]
            ends = suffixes if name in ("mean", "sd") else ends
            each = values[:, k].reshape(len(values), -1).T
            columns |= {f"{name}_{k + 1}{end}": v for end, v in zip(ends, each, strict=True)}
        for role, terms in result.model.design.terms.items():
            named = zip(["intercept", *terms.labels], cloud.coefficients[role], strict=True)
            columns |= {f"{role}_{k + 1}_{label}": each[:, k] for label, each in named}
    labels = np.broadcast_to(result.settings.labels, len(cloud.particles))
    return columns | {"beta": cloud.beta, "labels": labels}


def _suffixes(origin: Provenance, dimensions: int) -> list[str]:
    """Ends of headings, such as "_thickness_mm", that other programs take as names."""
    words = ["_".join(re.findall(r"\w+", origin.label(i))) for i in range(dimensions)]
    if origin.columns and all(words) and len(set(words)) == dimensions:
        return [f"_{word}" for word in words]
    return {1: [""], 2: ["_x", "_y"]}.get(dimensions, [f"_x{i + 1}" for i in range(dimensions)])


def saved_covariates(run: Record) -> tuple[list[tuple[str, list[str]]], dict[str, Variable]]:
    """Return the name and any levels of each column that is read, and the group that holds them."""
    about, group = [], {}
    for i, name in enumerate(run.model.design.columns, start=1):
        levels, values = [], cells.as_given(run.model.data, name)
        if values.dtype.kind != "f":
            found, values = np.unique(values, return_inverse=True)
            levels = found.tolist()
        about.append((name, levels))
        group[f"column_{i}"] = Variable(("observation",), values)
    if run.reduced_evidences is not None:
        group["reduced_evidence"] = Variable(("effect", "figure"), run.reduced_evidences)
    return about, group


def own_data(result: Record, most_rows: int | None) -> str:
    origin, values, data = result.origin, result.model.data.rows, result.model.data
    more, width = "", result.model.dimensions
    if data.counts is not None:
        more = f"    counts={data.counts[:most_rows].tolist()!r},\n"
    if data.counts is not None or data.resolution:  # a file's classes may have told it
        more += f"    resolution={result.model.resolution!r},\n"
    others = {data.samples.column: data.samples.labels} if data.samples else {}
    if others := others | {name: cells.as_given(data, name) for name in data.covariates}:
        more += f"    others={ {n: each[:most_rows].tolist() for n, each in others.items()}!r},\n"
    if origin.notes:
        more += f"    notes={origin.notes!r},\n"
    for name in ("intervals", "errors"):
        if (each := getattr(data, name)) is not None:
            more += f"    {name}={each[:most_rows].tolist()!r},\n".replace("inf", "np.inf")
    numbers = list(map(repr, values[:most_rows].ravel().tolist()))
    across = width if width > 1 else max(1, 96 // (1 + max(map(len, numbers))))
    lines = [" ".join(numbers[i : i + across]) for i in range(0, len(numbers), across)]
    if len(numbers) < values.size:
        lines.append(f"… and {len(values) - len(numbers) // width:,} more")
    return _OWN_DATA.format(
        values="\n".join(lines),
        name=origin.name,
        array="np.array(values.split(), dtype=float)" + f".reshape(-1, {width})" * (width > 1),
        columns=origin.columns or ("x", "y")[:width],
        units=origin.units,
        more=more,
    )
