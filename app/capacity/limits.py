"""What one server allows. Each limit is a variable of the environment: FESMC_MAX_ROWS and so on.

They are generous unless FESMC_LIMITS is "public", which suits two cores and 2 GB.
"""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from fesmc import Model, Settings, Target, data
from fesmc.mixture.building import family_of
from fesmc.mixture.covariates.terms import fewest_slopes
from fesmc.observations import Data
from fesmc.plan import usual_particles
from fesmc.settings import FORMULAS, SIZES
from fesmc.tuning import CHECK, ROUNDING

MEGA, GIGA = 10**6, 10**9
_COUNTED = 20_000  # rows; finding the ties among more would hold the server's loop


@dataclass(frozen=True)
class Limits:
    """docs/reference/server.md describes each."""

    particles: int = 2_000_000
    components: int = 10
    rows: int = 1_000_000
    upload_mb: int = 50
    work: int = 1_000_000  # billions of likelihood terms in one run, as `work` estimates them
    seconds: int = 86_400  # of computing for one run, in case that estimate was far out
    sweep_runs: int = 1000
    sweep_work: int = 10_000_000
    starts: int = 600  # new computations in a minute, for each visitor
    visitors: int = 200
    idle_minutes: int = 30  # after which a full server gives a visitor's place to a newcomer
    memory_mb: int = 16_000  # for all runs, in use or cached
    cache_mb: int = 500  # for finished runs that nobody is looking at

    @property
    def upload_bytes(self) -> int:
        return self.upload_mb * MEGA

    def for_reader(self) -> data.Limits:
        usual = data.Limits()
        share = self.upload_bytes / usual.file_bytes
        return data.Limits(
            file_bytes=self.upload_bytes,
            unpacked_bytes=round(share * usual.unpacked_bytes),
            rows=self.rows,
            cells=max(round(share * usual.cells), 2 * self.rows),
        )

    def check_run(self, target: Any, settings: Settings) -> float:
        """The run's `work`, or a ValueError that says what to lower."""
        sizes = {"particles": settings.particles}
        if not isinstance(target, Model):
            sizes["rows"] = _size(target).rows
            sizes |= {} if settings.varying else {"components": settings.components}
        for name, size in sizes.items():
            if size > (most := getattr(self, name)):
                raise ValueError(
                    f"This server takes at most {most:,} {name}, and this run has {size:,}. "
                    f"Use fewer {name}, or run fesmc on your own machine."
                )
        # A move cannot give up its slot halfway, so none may take over a tenth of the limit.
        if (excess := work(target, settings, fewest_moves=10) / (self.work * GIGA)) > 1:
            raise ValueError(_too_much("run", excess, settings, ""))
        return work(target, settings)

    def within_reach(self, target: Any, settings: Settings) -> Settings:
        """For a run in which K varies: fewer Ks, and then fewer particles, if it needs too much."""
        fewest = 500 if is_table(target, settings) else 2000
        while work(target, settings) > self.work * GIGA and settings.particles > fewest:
            if settings.max_components > 10:
                settings = settings.replace(max_components=10)
            else:
                settings = settings.replace(particles=settings.particles // 2)
        return settings

    def check_sweep_length(self, count: int) -> None:
        if count > self.sweep_runs:
            raise ValueError(
                f"This server takes at most {self.sweep_runs:,} runs in a sweep, and this one has "
                f"{count:,}. Use fewer values or repeats."
            )

    def check_sweep(self, target: Any, runs: list[Settings]) -> None:
        self.check_sweep_length(len(runs))
        alike = {repr(run.values() | {"seed": 0}): run for run in runs}.values()
        mean = sum(self.check_run(target, run) for run in alike) / len(alike)
        if (excess := mean * len(runs) / (self.sweep_work * GIGA)) > 1:
            raise ValueError(_too_much("sweep", excess, runs[0], "repeats, values, "))


PROFILES = {
    "private": Limits(),
    "public": Limits(
        particles=50_000, components=8, rows=200_000, upload_mb=6, work=150, seconds=120,
        sweep_runs=60, sweep_work=500, starts=30, visitors=200, memory_mb=1200, cache_mb=250,
    ),
}  # fmt: skip


def read(environment: Mapping[str, str]) -> Limits:
    """The limits that these variables set, or a ValueError that names the bad one."""
    profile = environment.get("FESMC_LIMITS") or "private"
    if profile not in PROFILES:
        raise ValueError(f"FESMC_LIMITS must be {' or '.join(PROFILES)}, not {profile!r}.")
    known = {f"FESMC_MAX_{field.name.upper()}": field.name for field in fields(Limits)}
    changes = {}
    for variable, text in environment.items():
        if not (variable.startswith("FESMC_MAX_") and text):
            continue
        if variable not in known:
            raise ValueError(f"There is no limit {variable}. The limits are {', '.join(known)}.")
        if not text.isdecimal() or int(text) < 1:
            raise ValueError(f"{variable} must be a whole number of 1 or more, not {text!r}.")
        changes[known[variable]] = int(text)
    return replace(PROFILES[profile], **changes)


@cache
def current() -> Limits:
    return read(os.environ)


class _Size(NamedTuple):
    rows: int = 0
    columns: int = 0  # none for a model
    observations: int = 0


def _size(target: Any) -> _Size:
    if isinstance(target, Model):
        return _Size(observations=target.observations)
    rows = getattr(target, "rows", target)
    return _Size(len(rows), np.size(rows[:1]), getattr(target, "observations", len(rows)))


def is_table(target: Any, settings: Settings) -> bool:
    return family_of(settings, _size(target).columns).whole_table


def work(target: Any, settings: Settings, fewest_moves: int = 0) -> float:
    """About how many likelihood terms a run takes. One core does some 4 billion a second."""
    if settings.sampler == "mcmc":  # SMC sets its budget, which it spends on the values themselves
        smc = settings.replace(sampler="smc")
        return sum(
            work(target, each, fewest_moves) for each in (smc, smc.replace(compression="off"))
        )
    if settings.varying and not isinstance(target, Model):  # its settling adds about half
        average = {"components": settings.max_components // 2 + 1, "sequence": "annealing"}
        return 1.5 * work(target, settings.replace(**average), fewest_moves)
    (rows, columns, size), parameters = _size(target), _parameters(target, settings)
    if is_table(target, settings):
        hidden = "family" in settings.changed() or np.isnan(getattr(target, "rows", target)).any()
        sweeps = 1 if settings.move_steps == "auto" else settings.move_steps
        each = settings.components * (columns + 4) * (1 + 2 * hidden) * (size + 200 * columns)
        # The check costs as much as the usual particles, and so does the search among forms.
        others = usual_particles(columns, settings) * (1 + (settings.covariance == "auto"))
        return 150 * each * max(1, columns / 10) * (settings.particles * sweeps + others)
    is_ibis, finish = bool(size) and settings.sequence == "ibis", 0.0
    terms, steps = 200.0 * parameters + 20 * size, 60  # of a model in numpy, between its modes
    if isinstance(target, Target):  # its climb is the longer, the more parameters it has
        steps = 10 * parameters
    if columns:
        steps = 4 * parameters
        points: float = rows
        errors = getattr(target, "errors", None) is not None
        if rows <= _COUNTED and not errors:  # ties are computed once
            table = np.asarray(getattr(target, "rows", target), float).reshape(rows, -1)
            points = np.unique(table[:, 0] + 1j * table[:, -1]).size
        each, family = settings.components * columns, family_of(settings)
        if family.discrete:
            points = min(points, int(np.ptp(getattr(target, "rows", target))) + 1)
        if carries := any(settings[role] != "none" for role in (*SIZES, *FORMULAS)):
            points = rows * (1 + (settings.shares != "none")) * (1 + _slopes(target, settings) / 4)
        if settings.compression == "auto" and family.takes_cells and not (is_ibis or carries):
            finish = each * min(points, 20_000**columns)
            points = min(points, 12 * size ** ((columns + errors) / 6))
        cost = _cost_of_a_term(target, settings, points)
        terms, finish = each * (cost * points / (1 + is_ibis) + 30), cost * finish
        if settings.move == "langevin":
            terms, steps = 2 * terms, 6 * parameters ** (1 / 3)
    # Moves are 20 under annealing and 150 under IBIS at the usual threshold, and more above it.
    threshold = min(max(settings.ess_threshold, 0.01), 0.9999)
    moves = 150 if is_ibis else 20 * max(1.0, math.log(size + 1, 100))
    moves *= (math.log(0.8) / math.log(threshold)) ** (0.5 + is_ibis / 2)
    iterations = size if is_ibis else moves
    if not is_ibis and (ladder := settings.temperatures) != "auto":
        iterations = ladder if isinstance(ladder, int) else len(ladder)
    steps = steps if settings.move_steps == "auto" else settings.move_steps
    moves = max(min(moves, iterations), fewest_moves)
    return settings.particles * (moves * steps * terms + 400 * iterations + finish)


def _cost_of_a_term(target: Any, settings: Settings, points: float) -> float:
    """Return it in Gaussian terms of plain values."""
    family, errors = family_of(settings), getattr(target, "errors", None) is not None
    limits = getattr(target, "intervals", None) is not None or settings.truncation != "none"
    if not isinstance(settings.family, str) or (family.discrete and limits):  # which run in numpy
        return 15 + 200 / points
    heavy, coarse = (
        len(family.parameters) > 2 or not family.single_precision,
        limits or points <= ROUNDING.steps,
    )
    return (1 + heavy) * (1 + 3 * coarse) * (1 + errors * (100 if heavy else 2))


def footprint(target: Any, settings: Settings) -> int:
    """About the most bytes that a run holds, apart from its frames."""
    rows, columns, size = _size(target)
    of_data = 160 * columns * (size if settings.sequence == "ibis" else rows)
    samples = settings.particles * (1 + (settings.sampler == "mcmc"))
    of_the_check = 120 * min(settings.particles, CHECK.most_walkers) if columns else 0
    return 200 * samples + (45 * samples + of_the_check) * _parameters(target, settings) + of_data


def dimension(model: Model) -> int:
    if isinstance(model, Target):  # a draw would call its likelihood
        return model.dimensions
    return model.sample_start(np.random.default_rng(0), 2).shape[1]


def _parameters(target: Any, settings: Settings) -> int:
    if isinstance(target, Model):
        return dimension(target)
    columns = _size(target).columns
    each = (columns + 1) * (columns + 2) // 2 + _slopes(target, settings)
    return each * settings.most_components + 1


def _slopes(target: Any, settings: Settings) -> int:
    data = target if isinstance(target, Data) else Data(np.zeros(0))
    return sum(fewest_slopes(settings[role], data) for role in FORMULAS)


def _too_much(what: str, excess: float, settings: Settings, others: str) -> str:
    fitting = settings.particles / excess
    advice = f"Lower the {others}particles, components, rows or steps in a move"
    if fitting >= 100:
        unit = 10 ** (math.floor(math.log10(fitting)) - 1)
        advice += f": {math.floor(fitting / unit) * unit:,} particles would fit"
    times = f"{math.ceil(10 * excess) / 10:,}".removesuffix(".0")
    return f"This {what} needs about {times} times the computing that this server allows. {advice}."
