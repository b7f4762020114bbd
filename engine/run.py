"""`fit` and `iterate`: make a plan, run the sampler, and keep a result."""

import os
import threading
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, Unpack

import numpy as np

from fesmc.arrays import Array, frozen
from fesmc.assembly import sampler_for
from fesmc.families.gaussian.kernels import climbing, cut
from fesmc.kernels import population
from fesmc.mixture.covariates import formulas
from fesmc.mixture.kernels import moves, target, tree
from fesmc.observations import Data
from fesmc.plan import Plan, plan
from fesmc.progress import of_run
from fesmc.results.record import Trace
from fesmc.results.result import Result
from fesmc.settings.keywords import SettingKeywords, lists_the_settings
from fesmc.smc import watching
from fesmc.smc.rival import AdaptiveChains
from fesmc.smc.snapshot import Snapshot

_compiling = threading.Lock()
# Of the runs that a fit is compared with. The check makes their evidence sharp.
_POOLED_PARTICLES, _REDUCED_PARTICLES = 5000, 1000


@lists_the_settings
def fit(
    values: Any, *, columns: Any = None, counts: Any = None, errors: Any = None, by: Any = None,
    checkpoint: str | os.PathLike[str] | None = None, progress: bool = True,
    **settings: Unpack[SettingKeywords],
) -> Result:  # fmt: skip
    """Fit a mixture to data, or sample a target of your own, by free energy SMC.

    Parameters
    ----------
    values : array, data frame, Dataset, Target or Model
        Data of shape (n,) or (n, columns), or what is to be sampled.
    columns : str or list of str, optional
        The columns of a data frame or data set that are to be fitted.
    counts : array or str, optional
        How often each row occurred, or the column of a data frame that says so.
    errors : float or array or str, optional
        The standard deviation of each value's measuring error, or the column that has it.
    by : array or str, optional
        Each row's sample, or the column that has it. The samples share the components, and each
        has its own proportions.
    checkpoint : path, optional
        For a `Target`: a file in which the run is kept as it goes. The same call resumes from it.
    progress : bool, default True
        Whether a terminal or a notebook shows a progress bar once the run has taken two seconds.
    **settings
        Any of `Settings`, such as ``components="auto"`` or ``particles=2000``. Those that name
        other columns are `trials` and `exposure`, which also take arrays, `means` and `shares`.

    Returns
    -------
    Result
        A weighted sample from the posterior, with the evidence. Print it for a summary.

    Raises
    ------
    ValueError
        Before any work is done, if the data or the settings cannot be used.

    Examples
    --------
    >>> import fesmc
    >>> galaxy = fesmc.data.load("galaxy")
    >>> result = fesmc.fit(galaxy, components=3, particles=500)
    >>> result.means.shape
    (500, 3)
    """
    of_rows = {"columns": columns, "counts": counts, "errors": errors, "by": by}
    snapshots = iterate(values, **of_rows, checkpoint=checkpoint, **settings)
    result = deque(of_run(snapshots, progress), maxlen=1)[0].result
    assert result is not None
    return result


def iterate(
    values: Any, *, columns: Any = None, counts: Any = None, errors: Any = None, by: Any = None,
    checkpoint: str | os.PathLike[str] | None = None, **settings: Unpack[SettingKeywords],
) -> Iterator[Snapshot[Result]]:  # fmt: skip
    """Run the sampler as `fit` does, and hand over each iteration as it is computed.

    Parameters
    ----------
    values, columns, counts, errors, by, checkpoint, **settings
        The same as for `fit`.

    Yields
    ------
    Snapshot
        One for each iteration. The last one holds the `result`.

    Examples
    --------
    >>> import fesmc
    >>> galaxy = fesmc.data.load("galaxy")
    >>> first, *others, last = fesmc.iterate(galaxy, particles=500)
    >>> first.phase, last.phase
    ('start', 'check')
    """
    of_rows = {"columns": columns, "counts": counts, "errors": errors, "by": by}
    return carry_out(plan(values, {**settings, **of_rows, "checkpoint": checkpoint}))


def _snapshots(plan: Plan) -> Iterator[Snapshot]:
    if plan.settings.sampler == "smc":
        return watching.snapshots(
            partial(sampler_for, plan.subject, plan.settings, plan.checkpoint)
        )
    # The rival gets the budget of SMC, which chooses its own steps and so has to be run too.
    smc = sampler_for(plan.subject, plan.settings.replace(sampler="smc", repair="off"))
    return AdaptiveChains.matching(smc, plan.settings).snapshots()


def carry_out(plan: Plan) -> Iterator[Snapshot[Result]]:
    """Yield a plan's snapshots. Keep the trace as they pass, and put the result in the last."""
    rows, switches, previous = [], [], None
    for snapshot in _snapshots(plan):
        rows.append([getattr(snapshot, name) for name in Trace._fields])
        # A move's switches are counted during the next, at no cost in time.
        counted = [previous, snapshot if snapshot.verdict else None]
        switches += [
            each.switches for each in counted if each and each.on_the_way and each.switches
        ]
        if (previous := snapshot).on_the_way:
            biased = snapshot
        if snapshot.verdict:
            trace = Trace(*(frozen(np.array(column)) for column in zip(*rows, strict=True)))
            snapshot = replace(snapshot, result=_result(plan, snapshot, biased, trace, switches))
        yield snapshot


def _result(plan: Plan, last: Snapshot, biased: Snapshot, trace: Trace, switches: list) -> Result:
    assert last.verdict is not None
    checked: dict[str, Any] = vars(last.verdict) | {"warnings": [*last.verdict.warnings]}
    result = Result(
        model=last.model,
        settings=last.settings,
        sampled=last.cloud,
        biased=biased.cloud,
        log_evidence=last.log_evidence,
        sampler_log_evidence=last.sampler_log_evidence,
        sampler_log_evidence_se=last.sampler_log_evidence_se,
        bin_edges=last.bin_edges,
        free_energy=last.free_energy,
        bias=biased.bias,
        switches=tuple(frozen(np.stack(switches, axis=1))) if switches else None,
        trace=trace,
        origin=plan.origin,
        unused_settings=plan.unused,
        pooled_evidences=_pooled_evidences(plan),
        **checked,
    )
    # Not `result.description`, a cycle that would keep the data until the next collection.
    warnings = [*plan.origin.left_out, *result.model.described_by(result).warnings()]
    return replace(result, warnings=warnings, reduced_evidences=_reduced_evidences(plan, result))


def _pooled_evidences(plan: Plan) -> Array | None:
    """The Bayes factor for a difference between samples needs the evidence for no difference."""
    if not (isinstance(plan.subject, Data) and plan.subject.samples):
        return None
    particles = min(plan.settings.particles, _POOLED_PARTICLES)
    settings = plan.settings.replace(particles=particles, repair="auto")
    last = deque(_snapshots(Plan(replace(plan.subject, samples=None), settings)), maxlen=1)[0]
    assert last.verdict is not None
    each = [] if last.verdict.evidences is None else last.verdict.evidences.tolist()
    return frozen(np.array([[last.log_evidence, last.verdict.log_evidence_se], *each]))


def _reduced_evidences(plan: Plan, result: Result) -> Array | None:
    """The Bayes factor for a covariate needs the evidence without it, at the same K."""
    if not (
        isinstance(plan.subject, Data)
        and result.model.design.terms
        and result.log_evidence < np.inf
    ):
        return None
    usual, found = result.model.described_by(result).at(None).settings, []
    usual = usual.replace(particles=min(usual.particles, _REDUCED_PARTICLES), repair="auto")
    for role, column in result.model.design.effects:
        settings = usual.replace(**{role: formulas.without(usual[role], column)})
        last = deque(_snapshots(Plan(plan.subject, settings)), maxlen=1)[0]
        assert last.verdict is not None
        found.append([last.log_evidence, last.verdict.log_evidence_se])
    return frozen(np.array(found))


def ready() -> bool:
    """Say whether every kernel is compiled or loaded, so that a run starts at once."""
    kernels = [target.log_likelihoods, moves.langevin, moves.random_walk, tree.grow, cut.cut]
    kernels += [climbing.climb, population.longest_step, population.invert_evenly]
    return all(kernel.is_ready() for kernel in (*kernels, population.exchange))


def warm_up() -> None:
    """Compile the code of the usual runs now, so that the next run starts at once.

    It is never needed, since a run compiles what it lacks. The compiled code is kept on the disk.

    Examples
    --------
    >>> import fesmc
    >>> fesmc.warm_up()
    """
    with _compiling:
        if not ready():
            paper: dict[str, Any] = {
                "preset": "paper",
                "sequence": "annealing",
                "resampling": "stratified",
            }
            small_fit = partial(fit, particles=64, progress=False)
            for settings in ({}, paper):
                small_fit(np.arange(200) ** 2, components=1, **settings)
            small_fit(np.arange(20) ** 2, components="auto", max_components=2)
