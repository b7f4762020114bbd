"""Many runs that differ in one setting: the seed, the bins, the components or any other."""

import math
import statistics
from collections import deque
from collections.abc import Generator, Iterable
from concurrent.futures import Executor, as_completed
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fesmc.arrays import Array
from fesmc.export import atomic, sweep_reports
from fesmc.mixture.reporting import forms
from fesmc.observations import Data
from fesmc.plan import default_particles, idle_settings, take_rows
from fesmc.results import checks
from fesmc.run import fit, iterate
from fesmc.settings import COORDINATES, Settings, check

FORM = "form"  # is swept like a setting, and stands for a family and a transform
USUAL_VALUES: dict[str, tuple[int | str, ...]] = {
    "bins": (5, 10, 20, 50, 100, 200),
    "components": (1, 2, 3, 4, 5, 6),
    "coordinate": COORDINATES,
}


@dataclass(frozen=True)
class Outcome:
    """What a sweep keeps of one run. Asymmetry is NaN where it is not measured."""

    value: Any  # of the swept setting
    seed: int
    log_evidence: float
    asymmetry: float
    biased_asymmetry: float
    efficiency: float  # the final EF
    warnings: tuple[str, ...]
    evaluations: int
    seconds: float = field(compare=False)
    bin_edges: Array = field(compare=False, repr=False)
    free_energy: Array = field(compare=False, repr=False)
    log_evidence_se: float = field(default=math.nan, compare=False)  # by this run's own account
    repaired: bool = False
    components: int = 0  # the most probable number, where it was left to the data
    sampler_log_evidence: float = field(default=math.nan, compare=False)  # before the check
    shortfall: float = 0.0  # how much higher the check put it, even if repair was off
    # Of the biased cloud, from 0 to 1; and about how far the bias's noise lowered the log evidence.
    flatness: float = field(default=math.nan, compare=False)
    overfit: float = field(default=math.nan, compare=False)
    component_probabilities: tuple[float, ...] = field(default=(), repr=False)  # of K = 1 and up


@dataclass(frozen=True, repr=False)
class Sweep:
    """The runs of a sweep, which `sweep` returns. Print it for a table.

    Attributes
    ----------
    over : str
        The setting that varies.
    settings : Settings
        The settings that the runs share.
    total : int
        How many runs were planned.
    runs : tuple
        Those that have finished, in the order planned. Each has its `value`, `seed`,
        `log_evidence`, `sampler_log_evidence`, `asymmetry` and `free_energy`.

    Examples
    --------
    >>> import fesmc
    >>> swept = fesmc.sweep(fesmc.data.load("galaxy"), repeats=2, particles=200)
    >>> swept.summary()[0]["runs"]
    2
    """

    over: str
    settings: Settings
    total: int
    runs: tuple[Outcome, ...] = ()

    @property
    def checked(self) -> bool:
        """Whether the check changed any run's log evidence, so that there are two to show."""
        return any(abs(run.log_evidence - run.sampler_log_evidence) > 1e-6 for run in self.runs)

    def summary(self) -> list[dict[str, Any]]:
        """One row for each value of the setting; a sweep over seeds has a single row.

        A row has the mean log evidence, its standard deviation over runs and the mean's standard
        error (NaN from one run). It has the mean and standard deviation of the sampler's own log
        evidence too, and medians of the rest. Over components or forms it also has each one's
        posterior probability, if those swept were equally probable beforehand.
        """
        groups: dict[str, list[Outcome]] = {}
        for run in self.runs:
            groups.setdefault("" if self.over == "seed" else repr(run.value), []).append(run)
        rows = []
        for runs in groups.values():
            row = {} if self.over == "seed" else {self.over: runs[0].value}
            row["runs"] = len(runs)
            for name in ("log_evidence", "sampler_log_evidence"):
                values = [getattr(run, name) for run in runs]
                row[name] = float(np.mean(values))
                row[f"{name}_sd"] = float(np.std(values, ddof=1)) if len(runs) > 1 else math.nan
            row["log_evidence_se"] = row["log_evidence_sd"] / math.sqrt(len(runs))
            if self.over == FORM and len(runs) == 1:
                row["log_evidence_se"] = runs[0].log_evidence_se
            for name in ("asymmetry", "biased_asymmetry", "efficiency", "evaluations", "seconds"):
                known = [v for run in runs if not math.isnan(v := getattr(run, name))]
                row[name] = float(np.median(known)) if known else math.nan
            row["runs_with_warnings"] = sum(bool(run.warnings) for run in runs)
            if self.settings.varying and self.over != "components":
                row["components"] = size = statistics.mode(run.components for run in runs)
                chances = (run.component_probabilities[size - 1] for run in runs)
                row["components_probability"] = statistics.fmean(chances)
            rows.append(row | {"runs_repaired": sum(run.repaired for run in runs)})
        if self.over in ("components", FORM) and rows:
            total = np.logaddexp.reduce([row["log_evidence"] for row in rows])
            rows = [row | {"probability": math.exp(row["log_evidence"] - total)} for row in rows]
        return rows

    def plot(self, figure: Any = None) -> Any:
        """Return a matplotlib figure of each run's log evidence and asymmetry."""
        return sweep_reports.plot(self, figure)

    def export(self, path: atomic.Place) -> None:
        """Write a file whose name ends in .csv (a row for each run), .json, .png, .svg or .pdf."""
        atomic.write(path, sweep_reports.maker(path)(self))

    def _repr_html_(self) -> str:
        return sweep_reports.as_html(self)

    def __repr__(self) -> str:
        return sweep_reports.as_text(self)


def sweep(
    data: Any,
    over: str = "seed",
    values: Iterable[Any] | None = None,
    *,
    repeats: int | None = None,
    executor: Executor | None = None,
    **settings: Any,
) -> Sweep:
    """Repeat a fit over several seeds, or over the values of one setting.

    Parameters
    ----------
    data : array, data frame, Dataset, Target or Model
        Whatever `fit` takes.
    over : str, default "seed"
        The setting to vary. "form" tries each form of component that suits the data.
    values : list, optional
        The values to try. "seed", "bins", "components", "coordinate" and "form" have usual ones.
    repeats : int, optional
        How many seeds each value gets, counting up from the setting `seed`. The default is 5, or
        10 in a sweep over seeds, or 1 in a sweep over forms.
    executor : concurrent.futures.Executor, optional
        Runs the fits, with the same results. By default they run here, one after another.
    **settings
        The settings that all the fits share.

    Returns
    -------
    Sweep
        Print it for a table.

    Examples
    --------
    >>> import fesmc
    >>> galaxy = fesmc.data.load("galaxy")
    >>> swept = fesmc.sweep(galaxy, "components", [1, 2], repeats=2, particles=200)
    >>> len(swept.runs)
    4
    """
    stream = iterate_sweep(data, over, values, repeats=repeats, executor=executor, **settings)
    return deque(stream, maxlen=1)[0]


def iterate_sweep(
    data: Any,
    over: str = "seed",
    values: Iterable[Any] | None = None,
    *,
    repeats: int | None = None,
    executor: Executor | None = None,
    **settings: Any,
) -> Generator[Sweep, None, None]:
    """Run a sweep, and hand it over as it grows. Closing the generator cancels the other runs.

    Parameters
    ----------
    data, over, values, repeats, executor, **settings
        The same as for `sweep`.

    Yields
    ------
    Sweep
        First an empty one, and then one after each run.

    Examples
    --------
    >>> import fesmc
    >>> galaxy = fesmc.data.load("galaxy")
    >>> [len(s.runs) for s in fesmc.iterate_sweep(galaxy, repeats=2, particles=200)]
    [0, 1, 2]
    """
    data = take_rows(data, settings)[0]
    base = Settings(**settings | default_particles(data, settings))
    if over == FORM and values is None:
        iterate(data, **base.values())
        values = forms.suitable(data, base)
    jobs: list[dict[str, Any]]
    jobs = [{"particles": base.particles} | job for job in plan(base, over, values, repeats)]
    if over == "coordinate" and over in (idle := idle_settings(data, base)):
        raise ValueError(f"A sweep over coordinate needs {idle[over]}.")
    for job in {repr(job | {"seed": 0}): job for job in jobs}.values():
        iterate(_rows_for(data, job), **job)  # refuses a bad value before any work is done
    return _stream(data, Sweep(over, base, len(jobs)), jobs, executor)


def plan(
    base: Settings, over: str, values: Iterable[Any] | None = None, repeats: int | None = None
) -> list[dict[str, Any]]:
    """The keywords of each run."""
    if repeats is None:
        repeats = {"seed": 10, FORM: 1}.get(over, 5)
    if not isinstance(repeats, int | np.integer) or not 1 <= repeats <= 10_000:
        raise ValueError(f"repeats must be a whole number from 1 to 10,000, not {repeats!r}.")
    if over in ("components", FORM) and base.sampler == "mcmc":
        what = "a form" if over == FORM else over
        raise ValueError(f"Choosing {what} takes the evidence, which needs sampler='smc'.")
    if base.varying and over in ("bins", "grid", "smoothing", "beta_range", "debias"):
        raise ValueError(f"A sweep over {over} needs a fixed number of components.")
    seeds = range(base.seed, base.seed + repeats)
    if over == FORM:
        names = list(dict.fromkeys(forms.FORMS if values is None else values))
        if not names or not set(names) <= set(forms.FORMS):
            raise ValueError(f"The forms of a mixture are {', '.join(forms.FORMS)}.")
        each = (forms.settings_of(name, base) for name in names)
        return [{"preset": s.preset, **s.changed(), "seed": seed} for s in each for seed in seeds]
    if values is None:
        values = seeds if over == "seed" else USUAL_VALUES.get(over, ())
    distinct = list({repr(v): v for v in (check(over, value) for value in values)}.values())
    if not distinct:
        raise ValueError(f"Give the values of {over!r} to sweep over.")
    if over == "components" and "auto" in distinct:
        raise ValueError("A sweep over components takes numbers. Fit components='auto' alone.")
    common = {"preset": base.preset, **base.changed()}
    if over == "seed":
        return [common | {"seed": seed} for seed in distinct]
    return [common | {over: value, "seed": seed} for value in distinct for seed in seeds]


def _rows_for(data: Any, settings: dict[str, Any]) -> Any:
    """One component has no proportions, so its model is the same with samples and without."""
    alike = isinstance(data, Data) and data.samples and settings.get("components") == 1
    return replace(data, samples=None) if alike else data


def run_one(data: Any, over: str, settings: dict[str, Any]) -> Outcome:
    result = fit(_rows_for(data, settings), progress=False, **settings)
    varied = result.component_probabilities if result.evidences is not None else {}
    return Outcome(
        value=forms.name_of(result.settings) if over == FORM else settings[over],
        seed=result.settings.seed,
        log_evidence=result.log_evidence,
        asymmetry=getattr(result, "asymmetry", math.nan),
        biased_asymmetry=getattr(result.biased, "asymmetry", math.nan),
        efficiency=result.sampled.ess / result.settings.particles,
        warnings=tuple(result.warnings),
        evaluations=int(result.trace.evaluations[-1]),
        seconds=float(result.trace.seconds[-1]),
        bin_edges=result.bin_edges,
        free_energy=result.free_energy,
        log_evidence_se=result.log_evidence_se,
        repaired=result.repaired,
        components=result.at().settings.components if result.evidences is not None else 0,
        sampler_log_evidence=result.sampler_log_evidence,
        shortfall=result.shortfall,
        flatness=checks.flatness(result),
        overfit=checks.overfit_loss(result),
        component_probabilities=tuple(varied.values()),
    )


def _stream(
    data: Any, empty: Sweep, jobs: list[dict[str, Any]], executor: Executor | None
) -> Generator[Sweep, None, None]:
    yield empty
    futures, done = {}, {}
    try:
        if executor is None:
            finished = ((i, run_one(data, empty.over, job)) for i, job in enumerate(jobs))
        else:
            for i, job in enumerate(jobs):
                futures[executor.submit(run_one, data, empty.over, job)] = i
            finished = ((futures[future], future.result()) for future in as_completed(futures))
        for i, outcome in finished:
            done[i] = outcome
            yield replace(empty, runs=tuple(done[i] for i in sorted(done)))
    finally:
        for future in futures:
            future.cancel()
