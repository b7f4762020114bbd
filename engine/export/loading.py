"""Reading a saved run. Nothing is inferred again, sampled again or unpickled."""

import json
import os
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from fesmc.arrays import Array, frozen
from fesmc.export import format
from fesmc.export.atomic import Place
from fesmc.mixture.building import restore
from fesmc.mixture.model import Mixture
from fesmc.mixture.varying.model import VaryingMixture
from fesmc.models.base import CATALOGUE
from fesmc.results.description import Description, Evidence
from fesmc.results.provenance import Provenance
from fesmc.results.record import Trace
from fesmc.results.result import Result
from fesmc.settings import COORDINATES, Settings, word_or_value
from fesmc.smc.problem import Cloud, Problem

_HDF5 = b"\x89HDF\r\n\x1a\n"

# For each setting that is younger than the format: the value that behaves as fesmc did without it.
_BEFORE_IT_EXISTED: dict[str, Any] = {
    "repair": "off",
    "compression": "off",
    "transform": "none",
    "sampler": "smc",
    "max_components": 20,
    "family": "gaussian",
    "truncation": "none",
    "coordinate": "beta",
    "max_calls": 0,
    **dict.fromkeys(("trials", "exposure", "period", "means", "shares"), "none"),
}
# Before version 4, a family's constants stood among the model's other keys.
_LOOSE = ("dimensions", "delta", "alpha", "g", "h", "mean", "kappa", "floor")


@dataclass(frozen=True)
class SavedModel:
    """Stands in for a model of the user's, whose code no file holds."""

    saved_name: str
    coordinate_name: str
    coordinate_range: tuple[float, float]
    coordinate_unit: float
    observations: int
    log_unit: float
    parameter_names: tuple[str, ...]

    described_by = Description
    cloud = Problem.cloud


def own_function(*components: Array) -> Array:
    """Stand in for a coordinate of the user's. Its values are saved, and its code is not."""
    raise LookupError("a saved run does not hold its code")


class _Refusal(ValueError):
    """A file that is sound, but not for this reader."""


def load(path: Place, family: Any = None) -> Result:
    """Open a run that `Result.save` wrote.

    Parameters
    ----------
    path : str or path
        The netCDF file.
    family : Family or its class, optional
        The family of the run, if it was one of your own. Code is never saved.

    Returns
    -------
    Result
        The result as it was saved.

    Raises
    ------
    ValueError
        If the file is not a saved run, is damaged, or has a newer format.

    Examples
    --------
    >>> import fesmc
    >>> fesmc.fit(fesmc.data.load("galaxy"), particles=500).save("run.nc")
    >>> fesmc.load("run.nc").settings.particles
    500
    """
    import h5py

    name = repr(os.fspath(path))
    with Path(path).expanduser().open("rb") as stream:
        try:
            if stream.read(len(_HDF5)) != _HDF5:
                raise _Refusal("is not a run saved by fesmc.")
            with h5py.File(stream, "r") as file:
                header, arrays = _read(file)
            return _restore(header, arrays, family)
        except _Refusal as refusal:
            raise ValueError(f"{name} {refusal}") from None
        except Exception as error:  # HDF5 reports damage as errors of nearly every type
            raise ValueError(f"{name} is damaged or incomplete, so cannot be loaded.") from error


def _read(file: Any) -> tuple[dict[str, Any], dict[str, Array]]:
    def text(key: str) -> str:
        value = file.attrs[key]
        return value.decode() if isinstance(value, bytes) else str(value)

    if "format" not in file.attrs or text("format") != format.NAME:
        raise _Refusal("is netCDF or HDF5, but not a run saved by fesmc.")
    if (found := int(np.ravel(file.attrs["format_version"])[0])) > format.VERSION:
        raise _Refusal(
            f"has format version {found}, and this fesmc reads up to {format.VERSION}. "
            "Upgrade fesmc."
        )
    header = json.loads(text("run"))
    arrays = {path: frozen(file[path][()]) for path in header["variables"]}
    if format.checksum(text("run"), arrays) != text("checksum"):
        raise _Refusal("is damaged or has been edited: its checksum does not match.")
    return header, arrays


def _restore(header: dict[str, Any], arrays: dict[str, Array], family: Any) -> Result:
    chosen = _BEFORE_IT_EXISTED | header["settings"]
    chosen.setdefault("covariance", "free" if header["model"].get("table") else "auto")
    if "(" in (own := chosen["family"]):  # its code is in no file
        chosen["family"] = word_or_value.family(family)
        if str(chosen["family"]) != own.partition("(")[0]:
            raise _Refusal(f"has the family {own}. Load it with fesmc.load(path, family=...).")
    if chosen["coordinate"] not in COORDINATES:
        chosen["coordinate"] = own_function
    try:
        settings = Settings(**chosen)
    except ValueError as error:
        raise _Refusal(f"has a setting that this fesmc lacks. Upgrade fesmc. {error}") from None
    if "samples/shares" in arrays:
        arrays = arrays | _from_version_7(header["model"], arrays)
    model = _model(_with_tuples(header["model"]), arrays, settings)
    trace = {name: arrays[f"trace/{name}"] for name in Trace._fields}
    trace["phase"] = frozen(np.array(format.PHASES)[trace["phase"]])
    trace["resampled"] = frozen(trace["resampled"].astype(bool))
    moved = arrays.get("bins/moved")
    findings: dict[str, Any] = {"second_opinion": "unchecked"}  # as in version 1
    findings |= {name: header[name] for name in format.FINDINGS if header.get(name) is not None}
    if "sampler_log_evidence" not in header:  # before version 8
        added = 0 if findings["second_opinion"] == "differs" else findings.get("shortfall", 0)
        findings["sampler_log_evidence"] = header["log_evidence"] - added
    if isinstance(model, VaryingMixture):
        columns = [arrays[f"components/{name}"] for name in Evidence._fields]
        findings["evidences"] = frozen(np.column_stack(columns))
    result = Result(
        model=model,
        settings=settings,
        sampled=_cloud(model, arrays, "particles"),
        biased=_cloud(model, arrays, "biased"),
        log_evidence=header["log_evidence"],
        bin_edges=arrays["bins/edges"],
        free_energy=arrays["bins/free_energy"],
        bias=arrays["bins/bias"],
        switches=None if moved is None else (arrays["bins/switched"], moved),
        trace=Trace(**trace),
        **findings,
        pooled_evidences=arrays.get("samples/pooled_evidence"),
        reduced_evidences=arrays.get("covariates/reduced_evidence"),
        unused_settings=tuple(header.get("unused_settings", ())),
        warnings=header["warnings"],
        origin=Provenance(**_with_tuples(header["origin"])),
    )
    if result.relabelled:  # as stored, since another numpy may shuffle differently
        summarised = result.at().model if isinstance(model, VaryingMixture) else model
        vars(result)["cloud"] = _cloud(summarised, arrays, "relabelled")
    return result


def _from_version_7(about: dict[str, Any], arrays: dict[str, Array]) -> dict[str, Array]:
    """Put each sample's proportions into the states. They were kept apart, by the means' ranks."""
    shares, found = np.log(np.maximum(arrays["samples/shares"], 1e-300)), {}
    for name in (name for name in arrays if name.endswith("/state")):
        parts = arrays[name][:, :-1].reshape(len(arrays[name]), about["components"], -1)
        if name == "biased/state":  # which is of the pooled run
            weights = parts[..., [0] * shares.shape[1]]
        else:
            ranks = parts[..., 1].argsort(axis=1).argsort(axis=1)
            weights = np.take_along_axis(shares.swapaxes(1, 2), ranks[..., None], axis=1)
        mixtures = np.dstack([weights, parts[..., 1:]]).reshape(len(parts), -1)
        found[name] = np.hstack([mixtures, arrays[name][:, -1:]])

    # The fitted rows may be in another order, and may have been repeated by their counts.
    given, fitted = arrays["observed_data/y"], arrays["sequence/y"]
    counts = arrays.get("observed_data/count", np.ones(len(given), int))
    rows = np.arange(len(given)).repeat(counts > 0 if "sequence/count" in arrays else counts)
    old, new = (np.lexsort(np.atleast_2d(each.T)) for each in (given[rows], fitted))
    found["sequence/sample"] = arrays["samples/of_rows"][rows][old][new.argsort()]
    pooled = [about["samples"][f"pooled_log_evidence{end}"] for end in ("", "_se")]
    return found | {"samples/pooled_evidence": np.array([pooled], float)}


def _with_tuples(saved: dict[str, Any]) -> dict[str, Any]:
    return {key: tuple(v) if isinstance(v, list) else v for key, v in saved.items()}


def _model(about: dict[str, Any], arrays: dict[str, Array], settings: Settings) -> Any:
    if about["kind"] == "mixture":
        constants = about["family"] if "family" in about else {n: about[n] for n in _LOOSE}
        about = about | {"family": _with_tuples(constants)}
        return restore(VaryingMixture if about.get("varying") else Mixture, about, arrays, settings)
    kind = CATALOGUE.get(about["kind"], SavedModel)
    about = {"saved_name": about["name"], "parameter_names": ()} | about
    # A keyword-only field may be newer than the file.
    names = [each.name for each in fields(kind) if each.name in about or not each.kw_only]
    return kind(**{name: about[name] for name in names})


def _cloud(model: Any, arrays: dict[str, Array], group: str) -> Cloud:
    # In the sampler's own memory order, so that sums come out the same to the last bit.
    particles = frozen(np.asfortranarray(arrays[f"{group}/state"]))
    cloud = model.cloud(particles, arrays[f"{group}/weight"])
    if (coordinate := arrays.get(f"{group}/coordinate")) is not None:  # no code may be left for it
        vars(cloud)["coordinate"] = coordinate
        if not isinstance(model, Mixture):
            vars(cloud)["modes"] = arrays.get(f"{group}/mode")
    return cloud
