"""A run in which K varies, in words, numbers and files. Estimates are of the most probable K."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from fesmc.arrays import Array, frozen
from fesmc.mixture import forms, groups, peaks
from fesmc.mixture.description import PEAK_DRAWS, MixtureDescription
from fesmc.mixture.prior import covering_range
from fesmc.results.description import Estimate, Evidence, Variable
from fesmc.results.numbers import change, rounded, with_error
from fesmc.results.record import Record
from fesmc.settings import MOST_COMPONENTS, Settings
from fesmc.smc import free_energy
from fesmc.smc.grid import Grid

_CUT_OFF = 0.01  # a probability of the largest K that suggests more beyond it
_LISTED, _LIKELY = 0.005, 0.9
_CAVEAT = (
    "Components need not be real groups, since several can share one, and their number depends "
    "on the prior."
)
_WHY_MORE = (
    "It can take several components to shape one group, and a spare one may hold next to nothing. "
    "Components that overlap into one peak count as one group."
)
_DEPENDS = "The number of components depends on the prior more than that of groups does."
_HOLD = "The data most probably hold"
_GROUP_DRAWS = 1000
_BETTER = 2.0  # in log evidence: a rough one is seldom too high by more
_NEEDED = 0.05  # with less probability than this of a component a group, other forms are tried
_found: WeakKeyDictionary[Any, dict[str, Any]] = WeakKeyDictionary()  # copies of a result share it
_OPINIONS = {
    "agrees": "the evidence of the leading Ks agrees with a second opinion",
    "repaired": "a second opinion, which weighs each mode afresh, corrected the log evidence by {}",
}


class VaryingDescription(MixtureDescription):
    coordinate_note = "Here that is minus the log evidence of each K, since the prior is uniform."
    pictures = ("fit", "particles", "free_energy", "trace", "components")
    varying, labelled = True, False
    run: Any

    def __init__(self, run: Record) -> None:
        super().__init__(run)
        self._fits: dict[int, Any] = {}

    def evidences(self) -> dict[int, Evidence]:
        return {k: Evidence(*row) for k, row in enumerate(self.run.evidences.tolist(), start=1)}

    @cached_property
    def best(self) -> int:
        return int(self.run.evidences[:, 0].argmax()) + 1

    def at(self, size: int | None) -> Any:
        size, most = self.best if size is None else size, self.model.components
        if size not in range(1, most + 1):
            raise ValueError(f"K must be a whole number from 1 to {most}, not {size!r}.")
        if not self._sample_of(int(size)):
            raise ValueError(f"No particle ended with K = {size}. Fit components={size} alone.")
        if size not in self._fits:
            self._fits[size] = self._fit_at(int(size))
        return self._fits[size]

    def _sample_of(self, size: int) -> Any:
        """The final weights cannot hold a K that is less probable than the least float."""
        holding = (c for c in (self.run.sampled, self.run.biased) if c.share_of(size) > 1e-200)
        return next(holding, None) if np.isfinite(self.run.evidences[size - 1, 0]) else None

    def _fit_at(self, size: int) -> Any:
        run, cloud, usual = self.run, self._sample_of(size).at(size), self.run.settings.preset
        names = "bins", "grid", "smoothing", "max_components"
        undone = {name: Settings(preset=usual)[name] for name in names}
        settings, model = run.settings.replace(components=size, **undone), cloud.model
        beta = cloud.beta / model.coordinate_unit
        model.coordinate_range = span = covering_range(model.family, beta.min(), beta.max())
        grid = Grid(*span, settings.bins, settings.grid == "log")
        energy = free_energy.from_histogram(grid.totals(grid.locate(beta), cloud.weights))
        evidence, error = self.evidences()[size]
        fit = replace(
            run, model=model, settings=settings, sampled=cloud, biased=cloud, evidences=None,
            log_evidence=evidence, log_evidence_se=error, second_opinion="part", shortfall=0.0,
            bin_edges=frozen(grid.edges * model.coordinate_unit),
            free_energy=frozen(free_energy.anchored(energy)), bias=frozen(np.zeros(grid.bins + 2)),
        )  # fmt: skip
        few = [
            f"The fit at K = {size} is worth about {cloud.ess:,.0f} particles, so its estimates "
            f"are noisy. Try components={size}."
        ]
        return replace(fit, warnings=model.family.warnings(fit)[0] + few * (cloud.ess < 100))

    def final_cloud(self) -> Any:
        return self.at(None).cloud

    def summarised(self) -> Any:
        return self.at(None).description.summarised()

    def estimates(self, level: float) -> list[Estimate]:
        return self.at(None).estimates(level)

    def columns(self, cloud: Any) -> dict[str, Array]:
        return self.at(None).description.columns(cloud)

    def _spare(self) -> list[str]:
        lead = f"The estimates are for K = {self.best}, and the density is averaged over K."
        return [lead, *self.at(None).description._spare()]

    def _size(self) -> str:
        return f"Mixture of 1 to {self.model.components} {self._of_family()}components"

    @cached_property
    def _counted(self) -> Array:
        found = np.zeros(self.model.components + 1)
        for size, chance in self.probabilities().items():
            if chance > 1e-4:
                draws = math.ceil(PEAK_DRAWS * chance)
                found[: size + 1] += chance * peaks.probabilities(self.run.sampled.at(size), draws)
        return found / found.sum()

    @property
    def _groups(self) -> list[tuple[float, groups.Groups]]:
        """Draws of them, each with its probability."""
        known = _found.setdefault(self.run.sampled, {})
        if "groups" not in known:
            likely = {k: p for k, p in self.probabilities().items() if p > 1e-4}
            sizes = {k: math.ceil(_GROUP_DRAWS * p) for k, p in likely.items()}
            known["groups"] = [
                (likely[k] / sum(likely.values()) / draws, each)
                for k, draws in sizes.items()
                for each in groups.of_draws(self.run.sampled.at(k), draws)
            ]
        return known["groups"]

    def groups(self) -> dict[int, float]:
        if self.model.dimensions == 2:
            raise ValueError("Groups are counted for one column of data, and these have two.")
        sizes, chances = zip(*((len(each.places), p) for p, each in self._groups), strict=True)
        return dict(enumerate(np.bincount(sizes, chances)[1:].tolist(), start=1))

    def better_form(self) -> tuple[str, str]:
        """If components outnumber the groups, any form with a higher evidence, and a sentence."""
        if self.model.dimensions == 2 or not isinstance(self.run.settings.family, str):
            return "", ""
        known, size = _found.setdefault(self.run.sampled, {}), _likeliest(self.groups())
        if sum([*self.probabilities().values()][:size]) >= _NEEDED:
            return "", ""
        if "form" not in known:
            most = min(size + 2, self.model.components)
            known["form"] = forms.best_other(self.model.observed, self.run.settings, most)
        if (trial := known["form"]) is None or trial.components >= self.best:
            return "", ""
        if (gain := trial.log_evidence - self.evidences()[self.best].log_evidence) < _BETTER:
            return "", ""
        name = forms.title(trial.form)
        return trial.form, (
            f"{name} components describe these data better: with {trial.components} of them, the "
            f"log evidence is about {gain:.0f} higher than with {self.best} here."
        )

    def answer(self) -> list[str]:
        if self.model.dimensions == 2:
            return [_how_many(self.probabilities(), _HOLD, "component"), _CAVEAT]
        chances = self.groups()
        said = [_how_many(chances, _HOLD, "distinct group"), self._which()]
        said.append(_how_many(self.probabilities(), "The mixture most probably has", "component"))
        return [*said, _WHY_MORE if self.best > _likeliest(chances) else _DEPENDS]

    def _which(self) -> str:
        places, shares = self._typical_groups()
        width = np.diff(places).min(initial=np.ptp(self.model.values) / 10)
        origin = self.run.fitted_origin
        name = f" in {origin.label(0)}" * bool(origin.columns)
        lead = f"Its peak{name} is" if len(places) == 1 else f"Their peaks{name} are"
        parts = [rounded(place, width).replace("-", "−") for place in places]
        if len(places) > 1:
            parts = [f"{at} ({percent(share)})" for at, share in zip(parts, shares, strict=True)]
            parts[0] = parts[0].removesuffix(")") + " of the observations)"
        listed = " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))
        return f"{lead} near {listed}."

    def _typical_groups(self) -> Array:
        """Medians over the draws with the most probable number."""
        size = _likeliest(self.groups())
        return np.median([each for _, each in self._groups if len(each.places) == size], axis=0)

    def notes(self) -> list[str]:
        return [*super().notes(), _CAVEAT]

    def verdict(self) -> str:
        own = _OPINIONS.get(self.run.second_opinion)
        return own.format(change(self.run.shortfall)) if own else super().verdict()

    def facts(self) -> dict[str, str]:
        facts = {"Components": _listed(self.probabilities())}
        if self.model.dimensions == 1:
            facts = {"Distinct groups": f"{_listed(self.groups())}. {self._which()}", **facts}
            facts["Peaks"] = _listed(self.peaks())
            if (better := self.better_form())[0]:
                facts["Better form"] = f"{better[1]} Try {_spelled(better[0])}."
        facts[f"Log evidence of K = {self.best}"] = with_error(*self.evidences()[self.best])
        facts[f"Effective sample size at K = {self.best}"] = f"{self.run.cloud.ess:,.0f}"
        return facts | {name: text for name, text in super().facts().items() if name != "Asymmetry"}

    def details(self) -> dict[str, Any]:
        chances = self.probabilities()
        rows = [
            {"components": size, "probability": chances[size], **evidence._asdict()}
            for size, evidence in self.evidences().items()
        ]
        found = {"summarised_components": self.best, "summarised_ess": self.run.cloud.ess}
        found["components"] = rows
        if self.model.dimensions == 1:
            found["peaks"] = [{"peaks": n, "probability": p} for n, p in self.peaks().items()]
            found["groups"] = [{"groups": n, "probability": p} for n, p in self.groups().items()]
            found["better_form"] = self.better_form()[0] or None
        return super().details() | found

    def figures(self) -> list[tuple[str, str, str, float, str]]:
        found = {"summarised_components": float(self.best), "summarised_ess": self.run.cloud.ess}
        for size, chance in self.probabilities().items():
            found[f"probability_of_{size}_components"] = chance
            for name, value in self.evidences()[size]._asdict().items():
                found[f"{name}_of_{size}_components"] = value
        if self.model.dimensions == 1:
            found |= {f"probability_of_{n}_peaks": p for n, p in self.peaks().items()}
            found |= {f"probability_of_{n}_groups": p for n, p in self.groups().items()}
        return super().figures() + [(name, "", "", value, "") for name, value in found.items()]

    def warnings(self) -> list[str]:
        return [*self.at(None).warnings, *(self.run.warnings or self._rough()), *self._cut_off()]

    def _rough(self) -> Iterator[str]:
        chances, errors = np.array([*self.probabilities().values()]), self.run.evidences[:, 1]
        if not (errors[chances > _CUT_OFF] < 0.5).all():
            yield (
                "The log evidences of the probable Ks have large or unknown errors, so their "
                "probabilities are rough. Try more particles, or a lower max_components."
            )

    def _cut_off(self) -> Iterator[str]:
        most = self.model.components
        if (chance := self.probabilities()[most]) > _CUT_OFF:
            remedy = f"Try max_components={min(2 * most, MOST_COMPONENTS)}."
            yield (
                f"The largest K allowed, {most}, has a probability of {percent(chance)}, so that "
                "limit cuts the posterior off and shapes the answer. "
                + (remedy if most < MOST_COMPONENTS else "These data set no upper bound on K.")
            )

    def variables(self, cloud: Any, posterior: bool = False) -> dict[str, Variable]:
        if cloud.model is not self.model:
            return super().variables(cloud, posterior)
        sizes = cloud.coordinate.astype(np.int64)
        return {
            "components": Variable(("particle",), sizes),
            "beta": Variable(("particle",), cloud.beta),
        }

    def saved(self) -> tuple[dict[str, Any], dict[str, dict[str, Variable]]]:
        about, groups = super().saved()
        columns = zip(Evidence._fields, self.run.evidences.T, strict=True)
        groups["components"] = {name: Variable(("component",), each) for name, each in columns}
        return about | {"varying": True}, groups


def percent(chance: float) -> str:
    """Never quite 0 or 100, which no sample can show."""
    return "over 99%" if chance > 0.99 else "under 1%" if chance < 0.01 else f"{chance:.0%}"


def _likeliest(chances: dict[int, float]) -> int:
    return max(chances, key=chances.__getitem__)


def _spelled(form: str) -> str:
    usual = Settings()
    changes = [(name, value) for name, value in forms.FORMS[form].items() if value != usual[name]]
    return ", ".join(f"{name}={value!r}" for name, value in changes or forms.FORMS[form].items())


def _listed(chances: dict[int, float]) -> str:
    return ", ".join(f"{n}: {percent(p)}" for n, p in chances.items() if p >= _LISTED)


def _how_many(chances: dict[int, float], lead: str, noun: str) -> str:
    """The most probable number, and if that is unsure, the shortest range that is not."""
    best, below = _likeliest(chances), np.cumsum([0, *chances.values()])
    said = f"{lead} {best} {noun}{'s' * (best > 1)} ({percent(chances[best])})"
    if chances[best] >= _LIKELY:
        return f"{said}."
    ranges = ((low, high) for low in range(1, best + 1) for high in range(best, len(below)))
    held = {(low, high): below[high] - below[low - 1] for low, high in ranges}
    low, high = min(
        held,
        key=lambda ends: (ends[1] - ends[0] if held[ends] >= _LIKELY else math.inf, -held[ends]),
    )
    between = "or" if high == low + 1 else "to"
    return f"{said}, and {low} {between} {high} with a probability of {percent(held[low, high])}."
