"""Running the sampler on data or on a model, from the settings to the result."""

import threading
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from fesmc import first_start
from fesmc.arrays import frozen
from fesmc.families.gaussian.kernels import climbing, langevin, metropolis, mixture, tree
from fesmc.kernels import population
from fesmc.mixture import columns
from fesmc.mixture.model import Mixture
from fesmc.mixture.observations import Observed, check_index, observe
from fesmc.mixture.run import FixedRun
from fesmc.mixture.setup import family_of
from fesmc.mixture.stated import StatedMixture, StatedRun
from fesmc.mixture.varying.model import VaryingMixture
from fesmc.mixture.varying.run import VaryingRun, suited
from fesmc.models import samples
from fesmc.models.base import Model, suit
from fesmc.results.provenance import Provenance
from fesmc.results.record import Trace
from fesmc.results.result import Result
from fesmc.settings import MOST_COMPONENTS, Settings
from fesmc.smc.learned.ranges import Climb, Following
from fesmc.smc.learned.run import LearnedRun
from fesmc.smc.rival import AdaptiveChains
from fesmc.smc.sampler import Run, Sampler
from fesmc.smc.snapshot import Snapshot
from fesmc.tuning import TABLES

_compiling = threading.Lock()
_OF_A_STATED_PRIOR = 4000  # particles. Its moves are dear, and its check is sharp with few.


def iterate(
    values: Any, *, counts: Any = None, errors: Any = None, by: Any = None, **settings: Any
) -> Iterator[Snapshot[Result]]:
    """Run free energy SMC, one snapshot for each iteration. The last one holds the result.

    `values` is data of shape (n,) or (n, columns) to fit a mixture to, or a `Model`.
    `counts` says how often each value occurred, and `errors` gives the standard deviation of its
    measuring error. `by` names a column of samples to compare, or gives each row's sample.
    The other keywords are those of `Settings`.
    Bad data or settings raise ValueError at once.
    """
    chosen = Settings(**settings)
    if isinstance(values, Model):
        if counts is not None or errors is not None:
            name = "errors" if counts is None else "counts"
            raise ValueError(f"{name} are for data, and mean nothing to a model.")
        if by is not None:
            raise ValueError("by is for data, and means nothing to a model.")
        return _snapshots(partial(_of_model, values), suit(chosen, values), Provenance())
    if chosen.move == "learned":
        raise ValueError("move='learned' is for a target of your own. Use move='langevin' on data.")
    if "components" not in settings and (sizes := chosen.stated_sizes.values()):
        chosen = chosen.replace(components=min(*sizes, MOST_COMPONENTS))
    values, column, labels = (values, "", None) if by is None else _set_apart(values, by)
    data = observe(values, counts, errors)
    if by is not None:
        samples.check(chosen)
        samples.sorted_out(labels, column, data)
        data = data._replace(others=(data.others or {}) | {column: np.asarray(labels, object)})
    data, origin = columns.usable(data, Provenance.of(values))
    is_table = family_of(chosen, data.rows).whole_table
    if chosen.stated and "particles" not in settings:
        chosen = chosen.replace(particles=_OF_A_STATED_PRIOR)
    if chosen.varying:
        chosen = suited(chosen.replace(sequence="annealing") if is_table else chosen)
    if is_table:
        particles = settings.get("particles", TABLES.particles)
        chosen = chosen.replace(sequence="ibis", particles=particles)
    data = Mixture.checked(data, chosen)
    return _snapshots(partial(_of_data, data), chosen, origin, column)


def _set_apart(values: Any, by: Any) -> tuple[Any, str, Any]:
    """The values to fit, the name of the samples' column, and its cells."""
    if not isinstance(by, str):
        check_index("by", by, values)
        return values, name if isinstance(name := getattr(by, "name", None), str) else "sample", by
    if hasattr(values, "iloc") and by in getattr(values, "columns", ()):
        return values.drop(columns=by), by, values[by]
    if by in (others := getattr(values, "others", None) or {}):
        return values, by or "sample", others[by]
    known = ", ".join(
        map(repr, getattr(values, "columns", ()) if hasattr(values, "iloc") else others)
    )
    advice = f"Choose from {known}" if known else "Give the sample of each row, as a list"
    raise ValueError(f"There is no column {by!r} beside the values that are fitted. {advice}.")


def _of_data(data: Observed, settings: Settings) -> Run:
    if settings.family == "gaussian" and settings.move == "langevin" and data.rows[0].size <= 2:
        first_start.prepare()
    if settings.varying:
        return VaryingRun(VaryingMixture.of(data, settings), settings)
    if settings.stated:
        return StatedRun(StatedMixture.of(data, settings), settings)
    return FixedRun(Mixture.of(data, settings), settings)


def sizes_for(values: Any, given: dict[str, Any]) -> dict[str, Any]:
    """The default that a table or a stated prior has of its own, unless these overrule it."""
    if isinstance(values, Model) or "particles" in given:
        return {}
    if Settings(**given).stated:
        return {"particles": _OF_A_STATED_PRIOR}
    rows = columns.usable(observe(values), Provenance())[0].rows
    is_table = family_of(Settings(**given), rows).whole_table
    return {"particles": TABLES.particles} if is_table else {}


def fit(
    values: Any, *, counts: Any = None, errors: Any = None, by: Any = None, **settings: Any
) -> Result:
    """Run `iterate` to its end, and return the result."""
    snapshots = iterate(values, counts=counts, errors=errors, by=by, **settings)
    result = deque(snapshots, maxlen=1)[0].result
    assert result is not None
    return result


def ready() -> bool:
    """Whether every kernel is compiled or loaded, so that a run starts at once."""
    kernels = [mixture.log_likelihoods, metropolis.run_steps, langevin.run_steps, tree.grow]
    kernels += [tree.cut, climbing.climb, population.longest_step, population.invert_evenly]
    return all(kernel.signatures for kernel in (*kernels, population.exchange))


def warm_up() -> None:
    """Compile the kernels, or load them from the cache, so that the next run starts at once."""
    with _compiling:
        if not ready():
            paper = {"preset": "paper", "sequence": "annealing", "resampling": "stratified"}
            for settings in ({}, paper):
                fit(np.arange(200) ** 2, components=1, particles=64, **settings)
            fit(np.arange(20) ** 2, components="auto", max_components=2, particles=64)


def _of_model(model: Model, settings: Settings) -> Run:
    kind = Following if model.coordinate_range is None else Sampler
    if model.coordinate_is_likelihood and settings.bias != "none":
        kind = Climb
    return (
        LearnedRun(model, settings, kind) if settings.move == "learned" else kind(model, settings)
    )


def _begin(smc: Callable[[Settings], Run], settings: Settings) -> Run:
    if settings.sampler == "smc":
        return smc(settings)
    return AdaptiveChains.matching(smc(settings.replace(sampler="smc", repair="off")), settings)


def _snapshots(
    smc: Callable[[Settings], Run], settings: Settings, origin: Provenance, by: str = ""
) -> Iterator[Snapshot[Result]]:
    rows, moves, pending = [], [], []
    sampler = _begin(smc, settings)
    for snapshot, last in sampler.iterations():
        rows.append([getattr(snapshot, name) for name in Trace._fields])
        if snapshot.on_the_way:
            pending.append(biased := snapshot)
        # The sampler counts an iteration's switches during the next move, at no cost in time.
        while pending and (last or pending[0] is not snapshot):
            if (switches := pending.pop(0).switches) is not None:
                moves.append(switches)
        if last:
            result = Result(
                model=snapshot.model,
                settings=snapshot.settings,
                sampled=snapshot.cloud,
                biased=biased.cloud,
                log_evidence=snapshot.log_evidence,
                sampler_log_evidence=snapshot.sampler_log_evidence,
                sampler_log_evidence_se=snapshot.sampler_log_evidence_se,
                bin_edges=snapshot.bin_edges,
                free_energy=snapshot.free_energy,
                bias=biased.bias,
                switches=tuple(frozen(np.stack(moves, axis=1))) if moves else None,
                trace=Trace(*(frozen(np.array(column)) for column in zip(*rows, strict=True))),
                origin=origin,
                **vars(sampler.conclusions()),
            )
            # Not `result.description`, a cycle that would keep the data until the next collection.
            warnings = result.model.described_by(result).warnings()
            result = replace(result, warnings=[*origin.left_out, *warnings])
            if by:
                result = samples.compared(result, result.model.observed.others[by], by)
            snapshot = replace(snapshot, result=result)
        yield snapshot
