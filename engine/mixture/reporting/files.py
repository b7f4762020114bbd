"""The parts of exported files that only a mixture has: its particles as a table, and its data."""

import re

import numpy as np

from fesmc.arrays import Array
from fesmc.mixture.cloud import MixtureCloud, pairs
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
    labels = np.broadcast_to(result.settings.labels, len(cloud.particles))
    return columns | {"beta": cloud.beta, "labels": labels}


def _suffixes(origin: Provenance, dimensions: int) -> list[str]:
    """Ends of headings, such as "_thickness_mm", that other programs take as names."""
    words = ["_".join(re.findall(r"\w+", origin.label(i))) for i in range(dimensions)]
    if origin.columns and all(words) and len(set(words)) == dimensions:
        return [f"_{word}" for word in words]
    return {1: [""], 2: ["_x", "_y"]}.get(dimensions, [f"_x{i + 1}" for i in range(dimensions)])


def own_data(result: Record, most_rows: int | None) -> str:
    origin, values, data = result.origin, result.model.data.rows, result.model.data
    more, width = "", result.model.dimensions
    if data.counts is not None:
        more = f"    counts={data.counts[:most_rows].tolist()!r},\n"
    if data.counts is not None or data.resolution:  # a file's classes may have told it
        more += f"    resolution={result.model.resolution!r},\n"
    if samples := data.samples:
        more += f"    others={ {samples.column: samples.labels[:most_rows].tolist()}!r},\n"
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
