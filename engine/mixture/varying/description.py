"""A run in which K varies, in words, numbers and files. Estimates are of the most probable K."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from fesmc.arrays import Array, frozen
from fesmc.mixture.cloud import MixtureCloud
from fesmc.mixture.prior import covering_range
from fesmc.mixture.reporting import conflict, derived, effects, forms, peaks
from fesmc.mixture.reporting.description import FEWER, PEAK_DRAWS, MixtureDescription
from fesmc.mixture.reporting.groups import Grouping
from fesmc.mixture.varying import answer
from fesmc.mixture.varying.answer import listed, percent
from fesmc.results.description import Estimate, Evidence, Section, Variable
from fesmc.results.numbers import change, with_error
from fesmc.results.record import Record
from fesmc.settings import MOST_COMPONENTS, Settings
from fesmc.smc import free_energy
from fesmc.smc.grid import Grid

_CUT_OFF = 0.01  # a probability of the largest K that suggests more beyond it
_ROUGH = 0.1  # the probability that may rest on evidences with large errors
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
        # Lines that cross have no valley between them, and are distinct all the same.
        self.grouped = not self.model.design.means
        self.part_name = "group" if self.grouped else "component"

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
            sampler_log_evidence=math.nan, sampler_log_evidence_se=math.nan,
            pooled_evidences=None if run.samples is None else run.pooled_evidences[size, None],
            reduced_evidences=run.reduced_evidences if size == self.best else None,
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

    @property
    def grouping(self) -> Grouping:
        if not self.grouped:
            raise ValueError(
                "Where means follow covariates, components are counted and groups are not. "
                "Use component_probabilities and memberships()."
            )
        return answer.grouping(self.run)

    @property
    def parts(self) -> MixtureCloud | Grouping:
        return self.grouping if self.grouped else self.summarised()

    def sections(self, level: float) -> list[Section]:
        """Those of the groups lead, and come before the table of components."""
        if not self.grouped:
            return super().sections(level)
        found = [answer.group_table(self.run, level), *super().sections(level)]
        of_one_k = "original_units", "coefficients_of_shares"
        return [each._replace(leads=each.name not in of_one_k) for each in found]

    def of_covariates(self, level: float) -> list[Section]:
        return self.at(None).description.of_covariates(level)

    def coefficients(self, level: float) -> effects.Coefficients:
        return self.at(None).description.coefficients(level)

    def in_original_units(self, level: float) -> list[Section]:
        return self.at(None).description.in_original_units(level)

    def _cutoff_draws(self) -> derived.Cutoffs:
        return derived.group_cutoff_draws(self.grouping) if self.grouped else {}

    def draws(self) -> dict[str, Array]:
        return self.at(None).draws

    def columns(self, cloud: Any) -> dict[str, Array]:
        return self.at(None).description.columns(cloud)

    def spare(self) -> list[str]:
        lead = f"The components are for K = {self.best}."
        lead += " The groups and the density are over all K." * self.grouped
        return [lead, *(each for each in self.at(None).description.spare() if each != FEWER)]

    def _size(self) -> str:
        if not self.grouped:
            return f"{self.best} {self._of_family()}component{'s' * (self.best > 1)}"
        size, family = self.grouping.size, self._of_family()
        return f"{size} group{'s' * (size > 1)}" + f" of {family}components" * bool(family)

    @cached_property
    def _counted(self) -> Array:
        found = np.zeros(self.model.components + 1)
        for size, chance in self.probabilities().items():
            if chance > 1e-4:
                draws = math.ceil(PEAK_DRAWS * chance)
                found[: size + 1] += chance * peaks.probabilities(self.run.sampled.at(size), draws)
        return found / found.sum()

    def groups(self) -> dict[int, float]:
        return self.grouping.probabilities if self.grouped else {}

    def better_form(self) -> tuple[str, str]:
        return answer.better_form(self.run, self.grouping.size if self.grouped else 1)

    def answer(self) -> list[str]:
        of_groups = answer.of_groups(self.run) if self.grouped else []
        return [*of_groups, answer.of_components(self.run), *super().answer()]

    def caveat(self) -> str:
        return answer.caveat(self.run) if self.grouped else answer.NO_GROUPS

    def verdict(self) -> str:
        own = _OPINIONS.get(self.run.second_opinion)
        return own.format(change(self.run.shortfall)) if own else super().verdict()

    def facts(self) -> dict[str, str]:
        facts = {
            "Distinct groups": listed(self.groups()),
            "Components": listed(self.probabilities()),
        }
        facts = {name: text for name, text in facts.items() if text}
        if self.model.on_a_line:
            facts["Peaks"] = listed(self.peaks())
        if (better := self.better_form())[0]:
            facts["Better form"] = f"{better[1]} Try {forms.as_keywords(better[0])}."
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
        found["groups"] = [{"groups": n, "probability": p} for n, p in self.groups().items()]
        if self.model.on_a_line:
            found["peaks"] = [{"peaks": n, "probability": p} for n, p in self.peaks().items()]
        if self.model.dimensions == 1:
            found["better_form"] = self.better_form()[0] or None
        return super().details() | found

    def figures(self) -> list[tuple[str, str, str, float, str]]:
        found = {"summarised_components": float(self.best), "summarised_ess": self.run.cloud.ess}
        for size, chance in self.probabilities().items():
            found[f"probability_of_{size}_components"] = chance
            for name, value in self.evidences()[size]._asdict().items():
                found[f"{name}_of_{size}_components"] = value
        if self.model.on_a_line:
            found |= {f"probability_of_{n}_peaks": p for n, p in self.peaks().items()}
        found |= {f"probability_of_{n}_groups": p for n, p in self.groups().items()}
        return super().figures() + [(name, "", "", value, "") for name, value in found.items()]

    def warnings(self) -> list[str]:
        found = conflict.warnings(self.at(None)) + self.at(None).warnings
        return [*found, *(self.run.warnings or self._rough()), *self._cut_off()]

    def _rough(self) -> Iterator[str]:
        chances, errors = np.array([*self.probabilities().values()]), self.run.evidences[:, 1]
        if chances[~(errors < 0.5)].sum() > _ROUGH:
            yield (
                "The log evidences of the probable Ks have large or unknown errors, so their "
                "probabilities are rough. Try more particles, or a lower max_components."
            )

    def _cut_off(self) -> Iterator[str]:
        most = self.model.components
        if (chance := self.probabilities()[most]) > _CUT_OFF:
            remedy = f"To count components, try max_components={min(2 * most, MOST_COMPONENTS)}."
            yield (
                f"The largest K allowed, {most}, has a probability of {percent(chance)}, so that "
                "limit cuts the posterior off. "
                + "The groups depend less on it. " * self.grouped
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
