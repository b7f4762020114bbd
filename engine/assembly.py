"""Putting a sampler together for a plan: its model, path, moves, shortcuts and check."""

from functools import partial
from pathlib import Path

import numpy as np
from numpy.random import Generator

from fesmc import first_start
from fesmc.mixture import building, ranges
from fesmc.mixture.checking.check import check
from fesmc.mixture.checking.regions import free_numbers
from fesmc.mixture.checking.search import Mode, Search, leading
from fesmc.mixture.computing.compression import Compressor
from fesmc.mixture.model import Mixture
from fesmc.mixture.varying.check import check as check_each_size
from fesmc.mixture.varying.flattening import AcrossSizes, AnnealingWithinSizes
from fesmc.mixture.varying.model import VaryingMixture
from fesmc.mixture.varying.moves import Jumper
from fesmc.mixture.varying.settling import Settler
from fesmc.models.base import Model
from fesmc.models.checkpoint import Checkpoint
from fesmc.models.target import Target
from fesmc.observations import Data
from fesmc.plan import is_table
from fesmc.settings import COVARIANCES, Settings, as_text
from fesmc.smc.learned.check import check as check_peaks
from fesmc.smc.learned.moves import LearnedMover
from fesmc.smc.learned.ranges import Climb, following
from fesmc.smc.moves import Mover
from fesmc.smc.paths import usual_parts
from fesmc.smc.sampler import Sampler
from fesmc.tuning import COMPRESSION, JUMPS, TABLES


def sampler_for(
    subject: Data | Model | Mixture, settings: Settings, checkpoint: Path | None = None
) -> Sampler:
    """This is the slow part of getting ready, since a mixture's modes are searched for."""
    rng = np.random.default_rng(settings.seed)
    if isinstance(subject, Model):
        return _for_a_model(subject, settings, rng, checkpoint)
    if isinstance(subject, Data):
        if subject.table.shape[1] <= 2:
            first_start.prepare()
        model, search = _best_searched(subject, settings)
    else:
        model, search = subject, Search(subject)
    if isinstance(model, VaryingMixture):
        return _for_unknown_k(model, search, settings, rng)
    return _for_one_k(model, search, settings, rng)


def _best_searched(data: Data, settings: Settings) -> tuple[Mixture, Search]:
    """If a table's covariances are left to the data, take the form whose modes score best."""
    choices = [settings]
    if is_table(data, settings) and settings.covariance == "auto":
        choices = [settings.replace(covariance=form) for form in COVARIANCES]
    kind = VaryingMixture if settings.varying else Mixture
    found = [(model := building.build(kind, data, each), Search(model)) for each in choices]

    def score(pair: tuple[Mixture, Search]) -> float:
        prior, search = pair[0].prior, pair[1]
        best = (
            [each[0] for each in search.modes_by_size[0] if each]
            if settings.varying
            else search.modes[:1]
        )
        sizes = [free_numbers(prior.of_size(len(mode.fit))).sum() for mode in best]
        return np.max(
            [mode.score for mode in best] - TABLES.thrift * np.array(sizes), initial=-np.inf
        )

    return max(found, key=score) if found[1:] else found[0]


def _for_a_model(
    model: Model, settings: Settings, rng: Generator, checkpoint: Path | None
) -> Sampler:
    reweight, flatten = usual_parts(model, settings)
    parts = reweight, following(flatten) if model.coordinate_range is None else flatten
    if model.coordinate_is_likelihood and settings.bias != "none":
        parts = (climb := Climb(settings.bins)).reweight, climb.flatten
    if settings.move != "learned":
        return Sampler(model, settings, rng, *parts, Mover(model, settings, rng))
    called = model
    if isinstance(model, Target):
        about = {"parameters": model.parameter_names} | settings.values() | {"threads": 0}
        words = {name: as_text(value) for name, value in about.items()}
        kept = Checkpoint(checkpoint, words) if checkpoint else None
        called = model.for_a_run(kept, settings.max_calls)
    move = LearnedMover(called, settings, rng)
    check = partial(check_peaks, move, settings)
    return Sampler(model, settings, rng, *parts, move, check=check, draw=called.weighted_start)


def _for_one_k(model: Mixture, search: Search, settings: Settings, rng: Generator) -> Sampler:
    modes, backend = search.modes, model.backend
    if aimed := settings.beta_range == "auto" or model.along != "beta":
        model.coordinate_range = ranges.find(model, modes)
    reweight, flatten = usual_parts(model, settings, gentle=aimed)
    return Sampler(
        model,
        settings,
        rng,
        reweight=backend.path(model, settings, rng) or reweight,
        flatten=flatten,
        move=backend.mover(model, settings, rng),
        stand_ins=_cells(model, settings, leading(modes)),
        check=partial(check, model, settings, modes),
    )


def _for_unknown_k(
    model: VaryingMixture, search: Search, settings: Settings, rng: Generator
) -> Sampler:
    (modes, promising), backend = search.modes_by_size, model.backend
    if backend.jumper:
        jumper = backend.jumper(model, settings, rng)
    else:
        best = (mode for i in (0, 1) for each in modes[1:] for mode in leading(each)[i : i + 1])
        jumper = Jumper(
            model, settings, rng, search.components_of(best)[: JUMPS.library], promising
        )
    flatten = AcrossSizes(settings, promising=promising)
    settle = Settler(model, settings, flatten, jumper, rng)
    return Sampler(
        model,
        settings,
        rng,
        reweight=backend.path(model, settings, rng) or AnnealingWithinSizes(settings),
        flatten=flatten,
        move=jumper,
        stand_ins=_cells(model, settings, [each[0] for each in modes if each]),
        settle=settle,
        check=partial(check_each_size, settle, modes[: promising + 1]),
    )


def _cells(model: Mixture, settings: Settings, modes: list[Mode]) -> Compressor | None:
    wanted = settings.compression == "auto" and settings.sequence == "annealing"
    if wanted and model.family.takes_cells and model.all_rows.cost > COMPRESSION.fewest_values:
        return Compressor(model, [mode.mixture for mode in modes])
    return None
