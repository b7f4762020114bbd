"""What a mixture adds to a saved run. docs/reference/format.md describes it."""

import math
from typing import Any

import numpy as np

from fesmc.arrays import Array
from fesmc.mixture.cloud import MixtureCloud
from fesmc.mixture.reporting import files
from fesmc.results.description import Variable
from fesmc.results.record import Record


def variables(run: Record, cloud: MixtureCloud) -> dict[str, Variable]:
    found, dimensions = cloud.parameters | {"beta": cloud.beta}, ("particle", "component")
    variables = {
        name: Variable((*dimensions, "pair" if name == "correlation" else "column")[: v.ndim], v)
        for name, v in found.items()
    }
    if run.samples:
        variables["share"] = Variable(("particle", "sample", "component"), cloud.shares)
    for role, each in cloud.coefficients.items():
        sides = (*dimensions, f"{role}_term")
        variables[f"{role}_coefficient"] = Variable(sides, np.moveaxis(each, 0, -1))
    return variables


def contents(run: Record) -> tuple[dict[str, Any], dict[str, dict[str, Variable]]]:
    def group(first: str, **arrays: Array | None) -> dict[str, Variable]:
        found = {name: array for name, array in arrays.items() if array is not None}
        sides = {"interval": "limit", "record": "field", "seen": "field", "covariate": "term"}
        return {n: Variable((first, sides.get(n, "column"))[: v.ndim], v) for n, v in found.items()}

    model, data = run.model, run.model.data
    about = {
        "kind": "mixture",
        "resolution": model.resolution,
        "components": model.components,
    }
    about["family"] = {n: v for n, v in model.family.constants().items() if _storable(v)}
    about |= {"centre": model.centre.tolist(), "spread": model.spread.tolist()}
    about |= {"logarithmic": model.logarithmic, "tallied": data.tallied}
    about |= {"steps": data.resolution, "table": model.in_batches}
    standard = model.standard.reshape(model.values.shape)
    given = {"count": data.counts, "line": data.lines, "error": data.errors}
    used = {"standardised": standard, "count": model.repeats, "record": model.records}
    more, used["sample"] = {}, model.samples
    if (samples := run.samples) and run.pooled_evidences is not None:
        about["samples"] = {"column": samples.column, "names": samples.names}
        more["samples"] = {
            "of_rows": Variable(("observation",), samples.of_rows),
            "pooled_evidence": Variable(("model", "figure"), run.pooled_evidences),
        }
    if model.design:
        about["design"], used["covariate"] = model.design.saved(), model.covariates
        about["covariates"], more["covariates"] = files.saved_covariates(run)
    if known := data.known_labels:
        about["labels"] = {"column": known.column, "names": known.names}
        given["label"] = known.of_rows
    return about, more | {
        "observed_data": group("observation", y=data.rows, interval=data.intervals, **given),
        "sequence": group("step", y=model.values, **used) | group("window", seen=model.seen),
    }


def _storable(value: Any) -> bool:
    numbers = value if type(value) is tuple else [value]
    return all(isinstance(each, int | float) and math.isfinite(each) for each in numbers)
