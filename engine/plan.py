"""The one place that decides how a request is to be run, or refuses it before any work is done."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from fesmc import frames
from fesmc.mixture import Mixture, building, columns, copies, levels
from fesmc.mixture.covariates.design import columns_named
from fesmc.models.base import Model, suit
from fesmc.models.target import Target
from fesmc.observations import Data, as_data, with_others
from fesmc.results.provenance import Provenance
from fesmc.settings import FORMULAS, MIXTURES_ONLY, MOST_COMPONENTS, Settings
from fesmc.tuning import BUDGET, JUMPS, TABLES


@dataclass(frozen=True)
class Plan:
    subject: Data | Model
    settings: Settings  # as they will be used
    origin: Provenance = field(default_factory=Provenance)
    unused: tuple[str, ...] = ()  # a sentence on each setting that was given and does nothing
    checkpoint: Path | None = None


def plan(values: Any, keywords: Mapping[str, Any]) -> Plan:
    """Take the arguments of `fesmc.fit`, or raise a ValueError that names the cause."""
    subject, origin = take_rows(values, given := dict(keywords))
    checkpoint = _checkpoint(subject, given.pop("checkpoint", None))
    asked = Settings(**given)
    if asked.max_calls and not isinstance(subject, Target):
        raise ValueError("max_calls counts the calls of a fesmc.Target, and this is not one.")
    if isinstance(subject, Model):
        settings = suit(asked, subject).replace(**default_particles(subject, given))
        if 0 < settings.max_calls < (least := BUDGET.least * settings.particles):
            raise ValueError(
                f"With {settings.particles:,} particles, max_calls must be at least {least:,}."
            )
        return Plan(subject, settings, origin, _unused(subject, asked, settings), checkpoint)
    data, origin = columns.usable(subject, origin)
    settings = _for_data(data, asked, set(given))
    building.check(data, settings)
    if settings.resolution == "auto" and building.family_of(settings).rounds:
        data, note = levels.as_classes(data)
        origin = replace(origin, notes=(*origin.notes, note)) if note else origin
    if settings.components == "auto":
        data, note = copies.counted_once(data)
        origin = replace(origin, notes=(*origin.notes, note)) if note else origin
    if callable(settings.coordinate):  # this raises if the function is unfit
        model = building.build(Mixture, data, settings)
        model.coordinate(model.sample_start(np.random.default_rng(0), MOST_COMPONENTS + 1))
    return Plan(data, settings, origin, _unused(data, asked, settings))


def _checkpoint(subject: Data | Model, path: object) -> Path | None:
    if path is None:
        return None
    if not isinstance(subject, Target):
        raise ValueError("A checkpoint keeps the calls of a fesmc.Target, and this is not one.")
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"checkpoint must be the name of a file, not {path!r:.60}.")
    return Path(path)


def default_particles(values: Data | Model, given: Mapping[str, Any]) -> dict[str, int]:
    """Return the number of particles as a keyword, unless it is given or is for a plain model."""
    if isinstance(values, Target) and "particles" not in given:
        wanted = max(BUDGET.fewest, BUDGET.per_parameter * values.dimensions)
        if max_calls := Settings(**given).max_calls:
            wanted = min(wanted, max(max_calls // BUDGET.usual, 50))
        return {"particles": wanted}
    if isinstance(values, Model) or "particles" in given:
        return {}
    width = columns.usable(values, Provenance())[0].table.shape[1]
    return {"particles": usual_particles(width, Settings(**given))}


def usual_particles(width: int, settings: Settings) -> int:
    """Return fewer where every step visits every row, as with a table or with covariates."""
    has_covariates = any(settings[name] != "none" for name in FORMULAS)
    if not (has_covariates or building.family_of(settings, width).whole_table):
        usual = Settings(preset=settings.preset).particles
        return min(usual, JUMPS.particles) if settings.varying and width > 1 else usual
    return TABLES.particles if width <= TABLES.narrow else TABLES.particles // 4


def take_rows(values: Any, keywords: dict[str, Any]) -> tuple[Data | Model, Provenance]:
    """Return the record of these values, and take the keywords that went into it from the rest."""
    of_rows = {name: keywords.pop(name, None) for name in ("counts", "errors", "by", "columns")}
    if isinstance(values, Model):
        for name in (name for name, each in of_rows.items() if each is not None):
            raise ValueError(f"{name}= is for data, and means nothing to a model.")
        return values, Provenance()
    values, arrays = frames.with_roles(values, keywords)
    values, counts, errors, by = frames.read(values, **of_rows, covariates=columns_named(keywords))
    return with_others(as_data(values, counts, errors, by), arrays), Provenance.of(values)


def _for_data(data: Data, settings: Settings, given: set[str]) -> Settings:
    """Let the defaults give way where these data need others. A choice that cannot hold fails."""
    if settings.move == "learned":
        raise ValueError("move='learned' is for a target of your own. Use move='langevin' on data.")
    if "components" not in given and (sizes := settings.stated_sizes.values()):
        settings = settings.replace(components=min(*sizes, MOST_COMPONENTS))
    table, chosen = is_table(data, settings), settings.changed()
    if settings.varying or table:  # K is flattened, or else β under Gibbs moves
        settings = settings.replace(coordinate="beta")
    elif settings.coordinate != "beta":
        settings = _for_the_coordinate(settings)
    if settings.varying:
        refused = {"bias": "abf", "sampler": "mcmc"} | ({} if table else {"sequence": "ibis"})
        for name in (name for name, value in refused.items() if chosen.get(name) == value):
            raise ValueError(f"{name}={chosen[name]!r} needs a fixed number of components.")
        one_bin_each = {"bins": settings.max_components, "grid": "linear", "smoothing": 0.0}
        settings = settings.replace(sequence="annealing", debias="direct", **one_bin_each)
    if "particles" not in given:
        settings = settings.replace(particles=usual_particles(data.table.shape[1], settings))
    return settings.replace(sequence="ibis") if table else settings


def _for_the_coordinate(settings: Settings) -> Settings:
    """Refuse what a coordinate other than β cannot have."""
    if settings.bias == "abf":
        raise ValueError("ABF has a formula only for β. Use bias='abp' or coordinate='beta'.")
    if settings.coordinate == "proportion" and settings.components == 1:
        raise ValueError("One component has a proportion of 1, so there is nothing to flatten.")
    if settings.coordinate == "energy" and settings.sampler == "mcmc":
        raise ValueError("The energy's range follows the particles of SMC. Use sampler='smc'.")
    return settings.replace(grid="linear")


def is_table(data: Data, settings: Settings) -> bool:
    return building.family_of(settings, data.table.shape[1]).whole_table


def idle_settings(subject: Data | Model, settings: Settings) -> dict[str, str]:
    """Return the settings that make no difference, given the others, and what each would need."""
    needs: dict[str, str] = {}

    def need(what: str, *names: str) -> None:
        needs.update(dict.fromkeys(names, what))

    if settings.bias == "none":
        need("a bias", "smoothing", "debias")
    if settings.sampler == "mcmc":
        need("SMC", "debias", "repair")
    if isinstance(subject, Model):
        if subject.coordinate_is_likelihood and settings.bias != "none":
            needs |= {"smoothing": "another coordinate", "temperatures": "plain SMC"}
        need("a data set", "components", *MIXTURES_ONLY)
        return needs

    family = building.family_of(settings, subject.table.shape[1])
    lacks = {"resolution": not family.rounds, "compression": not family.takes_cells}
    need("another family", *(name for name in lacks if lacks[name]))
    if columns_named(settings.values()):
        need("rows without covariates", "compression")
    if settings.coordinate != "beta":
        need("the coordinate β", "grid", "beta_range")
    if settings.varying:
        need("a fixed number of components", "bins", "grid", "beta_range", "smoothing", "debias")
        need("a fixed number of components", "coordinate")
    else:
        need("an unknown number of components", "max_components")
    if not family.whole_table:
        need("three or more columns", "covariance")
    if family.whole_table:
        need("fewer columns", "sequence", "temperatures", "compression", "move", "coordinate")
    elif settings.varying:
        need("a fixed number of components", "order")
    elif settings.sequence == "annealing":
        need("the IBIS sequence, as in the Paper preset", "order")
    else:
        need("the annealing sequence, as in the Tuned preset", "temperatures", "compression")
    return needs


def _unused(subject: Data | Model, asked: Settings, used: Settings) -> tuple[str, ...]:
    """A value that the plan would have chosen anyway is not worth a remark."""
    idle, chosen = idle_settings(subject, used), asked.changed()
    usual = Settings(
        **{"preset": asked.preset} | {n: v for n, v in chosen.items() if n not in idle}
    )
    if isinstance(subject, Data):
        usual = _for_data(subject, usual, set(chosen))
    names = (name for name in chosen if name in idle and chosen[name] != usual[name])
    return tuple(f"The setting {name} did nothing: it needs {idle[name]}." for name in names)
