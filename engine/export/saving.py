"""A whole run as netCDF, laid out as ArviZ expects."""

import io
import json
from dataclasses import asdict
from importlib.metadata import version
from typing import Any

import numpy as np

from fesmc.arrays import systematic_rows
from fesmc.export import format
from fesmc.export.summary import strict
from fesmc.results.description import Variable
from fesmc.results.provenance import printable
from fesmc.results.result import Result

_IN_DATA_UNITS = ("mean", "sd", "y")


Group = dict[str, Variable]


def as_netcdf(result: Result) -> bytes:
    import h5netcdf

    groups = _groups(result)
    exact = {
        f"{group}/{name}": variable.values
        for group, variables in groups.items()
        for name, variable in variables.items()
    }
    header = json.dumps(_header(result) | {"variables": sorted(exact)})
    content = io.BytesIO()
    with h5netcdf.File(content, "w") as file:
        file.attrs.update(format=format.NAME, format_version=format.VERSION, run=header)
        file.attrs.update(fesmc_version=version("fesmc"), checksum=format.checksum(header, exact))
        for name, variables in {"posterior": _posterior(result), **groups}.items():
            _write(file.create_group(name), variables, result)
        _annotate(file, result)
    return content.getvalue()


def _header(result: Result) -> dict[str, Any]:
    model = result.model
    span = result.bin_edges[[0, -1]] if model.coordinate_range is None else model.coordinate_range
    about: dict[str, Any] = {
        "name": result.description.name,
        "coordinate_name": str(model.coordinate_name),
        "coordinate_range": [float(end) for end in span],
        "coordinate_unit": float(model.coordinate_unit),
        "observations": int(model.observations),
        "log_unit": float(model.log_unit),
    } | result.description.saved()[0]
    return {
        "settings": strict(result.settings.values()),
        "log_evidence": float(result.log_evidence),
        **strict({name: getattr(result, name) for name in format.FINDINGS}),
        "warnings": result.warnings,
        "unused_settings": result.unused_settings,
        "origin": asdict(result.origin),
        "model": about,
    }


def _groups(result: Result) -> dict[str, Group]:
    """All that `load` reads."""
    trace = result.trace._asdict()
    trace["phase"] = np.array([format.PHASES.index(p) for p in trace["phase"]], dtype=np.int8)
    trace["resampled"] = trace["resampled"].astype(np.int8)
    groups = {
        "particles": _weighted(result.sampled, result),
        "biased": _weighted(result.biased, result),
        "trace": {name: Variable(("iteration",), values) for name, values in trace.items()},
        "bins": {
            "edges": Variable(("edge",), result.bin_edges),
            "free_energy": Variable(("bin",), result.free_energy),
            "bias": Variable(("cell",), result.bias),
        },
    }
    if result.switches is not None:
        for name, counts in zip(("switched", "moved"), result.switches, strict=True):
            groups["bins"][name] = Variable(("move", "bin"), counts)
    if result.relabelled:
        groups["relabelled"] = _weighted(result.cloud, result)
    return groups | result.description.saved()[1]


def _weighted(cloud: Any, result: Result) -> Group:
    group = {"weight": Variable(("particle",), cloud.weights)}
    group["state"] = Variable(("particle", "parameter"), cloud.particles)
    if result.settings.coordinate != "beta":
        group["coordinate"] = Variable(("particle",), cloud.coordinate)
    return group | result.description.variables(cloud)


def _posterior(result: Result) -> Group:
    """A systematic resample. Copies stay side by side, so ArviZ's effective size sees them."""
    cloud = result.description.summarised()
    chosen = systematic_rows(cloud.weights, len(cloud.weights))
    return {
        name: Variable(("chain", "draw", *dimensions[1:]), values[chosen][None])
        for name, (dimensions, values) in result.description.variables(cloud, True).items()
    }


def _write(group: Any, variables: Group, result: Result) -> None:
    import h5py

    origin = result.origin if group.name == "/observed_data" else result.fitted_origin
    for name, (dimensions, values) in variables.items():
        for dimension, size in zip(dimensions, values.shape, strict=True):
            if dimension in group.dimensions:
                continue
            group.dimensions[dimension] = size
            if dimension == "column":
                names = [*map(origin.label, range(size))]
                names = [n + f" {i + 1}" * (n in names[:i]) for i, n in enumerate(names)]
                group.create_variable(dimension, (dimension,), h5py.string_dtype())[:] = names
            elif dimension == "sample" and result.samples:
                names = [*result.samples.names]
                group.create_variable(dimension, (dimension,), h5py.string_dtype())[:] = names
            elif dimension in ("chain", "draw", "component", "parameter"):
                first = dimension in ("component", "parameter")
                group.create_variable(dimension, (dimension,), data=np.arange(size) + first)
        variable = group.create_variable(name, dimensions, data=values)
        # Not as `units`, which readers act on: xarray turns "days" into durations.
        if name in _IN_DATA_UNITS and "column" not in dimensions and origin.columns:
            variable.attrs["long_name"] = f"{name} of " * (name != "y") + origin.label(0)


def _annotate(file: Any, result: Result) -> None:
    """For people who open the file with other programs."""
    about = file["posterior"].attrs
    about.update(inference_library="fesmc", inference_library_version=version("fesmc"))
    about.update(log_evidence=result.log_evidence, weighted_ess=result.ess)
    about.update(log_evidence_se=result.log_evidence_se)
    if result.warnings:
        about["warnings"] = " ".join(map(printable, result.warnings))
    for group, attributes in result.description.attributes().items():
        file[group].attrs.update(attributes)
    if result.relabelled:
        file["relabelled"].attrs["labels"] = result.settings.labels
