"""A mixture's run in words, numbers and files."""

import math
from functools import cached_property
from typing import Any, ClassVar
from weakref import WeakKeyDictionary

import numpy as np

from fesmc.arrays import Array, systematic_rows, weighted_quantiles
from fesmc.mixture.cloud import MixtureCloud
from fesmc.mixture.covariates import cells
from fesmc.mixture.prior import covering_range
from fesmc.mixture.reporting import (
    checks,
    conflict,
    derived,
    effects,
    files,
    groups,
    peaks,
    predictive,
    saved,
    single_rows,
)
from fesmc.mixture.reporting.alignment import Alignment, align, as_labelled
from fesmc.mixture.reporting.groups import Grouping
from fesmc.observations import Data, with_others
from fesmc.results.description import (
    Band,
    Description,
    Estimate,
    Evidence,
    Section,
    Table,
    Variable,
    band,
)
from fesmc.results.numbers import change
from fesmc.results.provenance import printable

_RELABELLED = {
    "permuted": "Relabelled: each particle's labels were shuffled after the run.",
    "sorted": "Relabelled: each particle's components were sorted by mean after the run.",
}
_ALIGNED = "Components are matched across particles, and then numbered by their means."
_AS_STATED = "Components are numbered as in the prior."
_TOGETHER = "These proportions are of all the samples together."
_STATUSES = {
    "empty": "Component {} is empty: it accounts for no observation.",
    "redundant": "Component {} is redundant: it only shares other components' observations.",
}
FEWER = "Fewer components would do."
_DASH = "A dash stands for a mean that keeps to no one place."
_CORRELATIONS = "The correlations are in `estimates()`, and in a summary saved as CSV or JSON."
_OPINIONS = {
    "agrees": "the run agrees with a second opinion, which weighs afresh each mode that is known",
    "none": "the run has missed no mode that a search found",
    "corrected": "a second opinion, which weighs afresh each mode that is known, changed the "
    "sampler's own log evidence by {}",
    "differs": "the run differs from a second opinion, which weighs afresh each mode that is known",
    "repaired": "repaired from the modes that a search found, which changed the log evidence by "
    "{}; that is not the bias's doing",
    "part": "this is one K of a run in which K varied, and was checked with that run",
}
_COVARIANCES = {
    "free": "each component has its own",
    "diagonal": "the columns are uncorrelated within a component",
    "shared": "all components have the same",
}
_TITLES = {"freedom": "Degrees of freedom"}
PEAK_DRAWS = 4000
_MOST_SIMULATED = 10_000
_alignments: WeakKeyDictionary[Any, Alignment] = WeakKeyDictionary()


class MixtureDescription(Description):
    kind = "mixture"
    mode_name = "ordering"
    mixture = labelled = True
    part_name, grouped = "component", False
    pictures: ClassVar[tuple[str, ...]] = (
        "fit", "particles", "free_energy", "trace", "orderings", "marginals",
    )  # fmt: skip
    fixed_settings = ()

    def drawable(self) -> tuple[str, ...]:
        unlike = self.model.prior.labelled
        found = [name for name in self.pictures if not (unlike and name == "orderings")]
        one = self.model.dimensions == 1
        found += ["original"] * (self.model.on_a_line and self.model.logarithmic)
        found += ["shares"] * bool(
            self.model.design.shares and self.summarised().model.components > 1
        )
        return *found, "biased", *["prior"] * one

    def title(self) -> str:
        model, origin = self.model, self.run.origin
        columns = origin.listing(model.dimensions)
        title = f"{self._size()}, {model.observations:,} observations"
        title += f" of {columns}" if origin.columns else ""
        title += f", by {printable(self.run.samples.column)}" if self.run.samples else ""
        for role, terms in model.design.terms.items():
            title += f", with {role} by {printable(terms.formula)}"
        return f"{printable(origin.name)}: {title}" if origin.name else title

    def _size(self) -> str:
        return f"{self.model.components}-component {self._of_family()}mixture"

    def _of_family(self) -> str:
        return f"{self.model.family} " * ("family" in self.run.settings.changed())

    def evidences(self) -> dict[int, Evidence]:
        return {self.model.components: Evidence(self.run.log_evidence, self.run.log_evidence_se)}

    def probabilities(self) -> dict[int, float]:
        logs = np.array([each.log_evidence for each in self.evidences().values()])
        shares = np.exp(logs - logs.max()) if len(logs) > 1 else np.ones(1)
        return dict(zip(self.evidences(), (shares / shares.sum()).tolist(), strict=True))

    def at(self, size: int | None) -> Any:
        if size not in (None, self.model.components):
            raise ValueError(f"This run has K = {self.model.components}. Try components='auto'.")
        return self.run

    def peaks(self) -> dict[int, float]:
        self._need_a_line("Peaks are counted")
        return dict(enumerate(self._counted[1:].tolist(), start=1))

    def _need_a_line(self, what: str) -> None:
        if self.model.dimensions > 1:
            raise ValueError(f"{what} for one column of data, and these have more.")
        if not self.model.on_a_line:
            raise ValueError(f"{what} only without trials, exposure, means or period.")

    @property
    def grouping(self) -> Grouping:
        raise ValueError("Groups are counted when the data decide K. Try components='auto'.")

    def group_estimates(self, level: float) -> list[Estimate]:
        return groups.estimates(self.grouping, level)

    @property
    def parts(self) -> MixtureCloud | Grouping:
        """What rows are sorted into, and samples compared by."""
        return self.summarised()

    @cached_property
    def _counted(self) -> Array:
        return peaks.probabilities(self.run.sampled, PEAK_DRAWS)

    def summarised(self) -> Any:
        return self._alignment.cloud

    @property
    def _alignment(self) -> Alignment:
        cloud = self.run.sampled  # copies of a result share it, and aligning takes a while
        if cloud not in _alignments:
            _alignments[cloud] = (as_labelled if self.model.prior.labelled else align)(cloud)
        return _alignments[cloud]

    @property
    def statuses(self) -> tuple[str, ...]:
        """Of each aligned component: "empty", "redundant", or nothing."""
        return self._alignment.statuses

    def answer(self) -> list[str]:
        compared = [derived.whether_different(self.run)] if self.run.samples else []
        return [*compared, *effects.sentences(self.run)]

    def coefficients(self, level: float) -> effects.Coefficients:
        if not self.model.design.terms:
            raise ValueError("This fit has no covariates. Give fit means= or shares=.")
        return effects.coefficients(self._alignment, level)

    def log_bayes_factors(self) -> dict[tuple[str, str], tuple[float, float]]:
        return effects.log_bayes_factors(self.run)

    def predicted(self, role: str, rows: Any, level: float) -> Band:
        """Return the "means" or the "shares" at these covariates, each part (rows, K)."""
        if not (terms := self.model.design.terms.get(role)):
            raise ValueError(f"This fit's {role} follow no covariates. Give fit {role}=.")
        others = cells.columns_in(rows, [*terms.levels_by_column()])
        size = max((len(each) for each in others.values()), default=1)
        data = Data(np.zeros(size), row_labels=getattr(rows, "index", None))
        own, draws = terms.whitened(with_others(data, others)), self.summarised().thinned(1000)
        if role == "shares":
            each = np.exp(draws.log_shares_at(own))
        else:
            sizes = np.ones((size, self.model.family.core.covariates))
            each = draws.means_at(np.hstack([sizes, own]))
        return band(each.mT, draws.weights, level)

    @property
    def _numbering(self) -> str:
        return _AS_STATED if self.run.settings.stated_sizes else _ALIGNED

    def sections(self, level: float) -> list[Section]:
        return [
            *self.of_covariates(level),
            *derived.samples_compared(self.run, self.parts, self.part_name, level),
            *self.in_original_units(level),
            *derived.cutoff_table(self.run, self._cutoff_draws(), self.part_name, level),
        ]

    def of_covariates(self, level: float) -> list[Section]:
        return [*effects.sections(self._alignment, level)]

    def in_original_units(self, level: float) -> list[Section]:
        return derived.in_original_units(self.run, self._alignment, level)

    def _cutoff_draws(self) -> derived.Cutoffs:
        return derived.cutoff_draws(self.summarised().thinned(PEAK_DRAWS), self._alignment.statuses)

    def cutoffs(self, level: float) -> dict[tuple[int, int], Estimate]:
        self._need_a_line("Cut-offs are")
        return derived.cutoffs(self._cutoff_draws(), level)

    def differences(self, level: float) -> dict[tuple[str, str], list[Estimate]]:
        if not self.run.samples:
            raise ValueError("This fit has no samples to compare. Give fit a by.")
        return derived.differences(self.run, self.parts, level)

    def against_labels(self) -> Table | None:
        if (known := self.model.data.known_labels) is None or self.parts.shares.shape[2] == 1:
            return None
        shares, data = self.memberships(self.model.data, self.parts), self.model.data
        counts = np.zeros((len(known.names), shares.shape[1]), int)
        weights = 1 if data.counts is None else data.counts
        np.add.at(counts, (known.of_rows, shares.argmax(axis=1)), weights)
        noun, column = self.part_name, printable(known.column)
        head = [column, *(f"{noun.capitalize()} {k + 1}" for k in range(shares.shape[1]))]
        named = zip(known.names, counts, strict=True)
        rows = [[printable(name) or "not given", *(f"{n:,}" for n in row)] for name, row in named]
        note = f"Each row is counted under its most probable {noun}. The fit did not see {column}."
        return Table([head, *rows], 1, note)

    def draws(self) -> dict[str, Array]:
        whole, rng = self.summarised(), np.random.default_rng([self.run.settings.seed, 5])
        rows = rng.permutation(systematic_rows(whole.weights, len(whole.weights)))
        cloud = whole.model.cloud(whole.particles[rows], None)
        found = files.particle_columns(self.run, cloud)
        for (a, b), each in derived.cutoff_draws(cloud, self._alignment.statuses).items():
            found[f"cutoff_{a}_{b}"] = each
        if self.run.samples:
            shares = cloud.shares
            for sample, k in np.ndindex(shares.shape[1:]):
                found[f"proportion_{k + 1}_{self.run.samples.names[sample]}"] = shares[:, sample, k]
        return {name: each for name, each in found.items() if name != "labels"}

    def from_prior(self, sets: int, rng: np.random.Generator) -> Array:
        model = self.model
        drawn = model.cloud(model.sample_start(rng, max(sets, 30))[:sets], np.ones(sets))
        with np.errstate(all="ignore"):
            size = min(model.observations, _MOST_SIMULATED)
            return model.given(predictive.replicas(drawn, size, rng))

    @property
    def _asymmetry(self) -> float:
        return math.nan if self.run.shuffled else self.run.sampled.asymmetry

    def estimates(self, level: float) -> list[Estimate]:
        cloud, columns = self.summarised(), dict[str, Array]()
        for name, draws in (cloud.parameters | {"mean": cloud.gathered(cloud.means)}).items():
            for i, places in enumerate(files.columns_of(name, self.model.dimensions)):
                whole = "_".join([name, *(str(place + 1) for place in places)])
                columns[whole] = draws[..., i] if places else draws
        found: list[Estimate] = []
        for k, status in enumerate(self._alignment.statuses):
            each = {
                n: Estimate.of(k + 1, n, v[:, k], cloud.weights, level) for n, v in columns.items()
            }
            for name, estimate in each.items():
                estimate.status = status
                if name.startswith("mean") and status and self._alignment.wanders[k]:
                    estimate.value = math.nan
            found += each.values()
        return found

    def measures(self, parameter: str) -> tuple[str, str, str]:
        (name, *numbers), origin = parameter.split("_"), self.run.fitted_origin
        if not all(number.isdecimal() for number in numbers):  # one of the family's own
            return parameter, "", ""
        if name in ("mean", "sd"):
            index = int(numbers[0]) - 1 if numbers else 0
            return name, origin.column(index), origin.unit(index)
        if name == "correlation":
            return name, " and ".join(origin.column(int(n) - 1) for n in numbers), ""
        return parameter, "", ""

    def headings(self) -> tuple[dict[str, str], str]:
        origin, titles = self.run.fitted_origin, {"proportion": "Proportion"}
        if (columns := self.model.dimensions) == 1:
            unit = f" ({origin.unit(0)})" * bool(origin.unit(0))
            unit += f" of {origin.column(0)}" * self.model.logarithmic
            titles |= {"mean": f"Mean{unit}", "sd": f"Standard deviation{unit}"}
        else:
            for name, word in (("mean", "Mean"), ("sd", "SD")):
                titles |= {
                    f"{name}_{i + 1}": f"{word} of {origin.label(i)}" for i in range(columns)
                }
            titles |= {"correlation": "Correlation"} if columns == 2 else {}
        usual = "proportion", "mean", "sd", "correlation"
        further = (name for name in self.summarised().parameters if name not in usual)
        titles |= {name: _TITLES.get(name, name.capitalize()) for name in further}
        return titles, " ".join([self._numbering, *self.spare(), *self.recording()])

    def recording(self) -> list[str]:
        model, said = self.model, self.model.remarks()
        if any(model.resolution) and model.data.plain_values().rows.size:
            lead = f"The values were taken as rounded to {self._steps('no step')}, and each "
            allowance = "standard deviation includes an allowance for that."
            exactly = "stands for all that would round to it."
            said = [lead + (allowance if model.records is None else exactly), *said]
        elif model.family.rounds and not said:
            said = ["The values were taken as exact."]
        return [*said, f"The covariances were {self._covariances()}."] if model.in_batches else said

    def facts(self) -> dict[str, str]:
        settings = self.run.settings
        asymmetry = f"{self._asymmetry:.3f}, of the labels as sampled (0 is best)"
        if 10 * math.factorial(self.model.components) > self.run.sampled.ess:
            asymmetry += "; chance inflates it at this K and N"
        rounding = "none: the values are taken as exact"
        if any(self.model.resolution):
            how = "inferred from the data" if settings.resolution == "auto" else "as given"
            rounding = f"{self._steps('none')}, {how}"
        if self.run.repaired:
            asymmetry = "not measured, since the repair copied its sample to all labellings"
        elif self.run.shuffled:
            asymmetry = "not measured, since jumps between Ks shuffle the labels"
        facts = {"Asymmetry": asymmetry, "Check": self.verdict(), "Rounding step": rounding}
        if self.model.prior.labelled:
            del facts["Asymmetry"]
        facts["Prior"] = (
            ", ".join(
                f"{name}={' '.join(f'{each:.4g}' for each in np.ravel(value))}"
                for name, value in derived.prior_numbers(self.model).items()
            )
            + " (of the logarithms)" * self.model.logarithmic
        )
        if self.model.in_batches:
            facts["Covariances"] = self._covariances()
        if self.model.logarithmic:
            facts["Scale"] = "components are of natural logarithms; the evidence is of the values"
        facts["Recorded"] = " ".join(self.model.remarks())
        if not (self.model.family.rounds and self.model.data.plain_values().rows.size):
            del facts["Rounding step"]
        if error := self.run.compression_error:
            facts["Compression"] = (
                f"its error in the log likelihood varies by {error:.1g}, by a check"
            )
        return {name: text for name, text in facts.items() if text}

    def _covariances(self) -> str:
        form, given = self.model.family.covariance, self.run.settings.covariance != "auto"
        return f"{form} ({_COVARIANCES[form]}), {'as given' if given else 'as the data favour'}"

    def separations(self) -> Array:
        """Return the share of each column's variance that lies between the components."""
        cloud = self.summarised().thinned(400)
        shares = cloud.proportions[..., None]
        offsets = cloud.means - (shares * cloud.means).sum(1, keepdims=True)
        between, within = ((shares * v).sum(1) for v in (offsets**2, cloud.parameters["sd"] ** 2))
        return np.median(between / (between + within), axis=0)

    def separation(self) -> str:
        if self.model.dimensions <= 2 or self.summarised().proportions.shape[1] < 2:
            return ""
        found, origin = self.separations(), self.run.fitted_origin
        named = ", ".join(f"{origin.column(i)} {found[i]:.0%}" for i in np.argsort(-found)[:10])
        lead = f"The components differ most in {origin.column(int(found.argmax()))}."
        lead = lead if found.max() > 0.25 else "No one column tells the components well apart."
        return f"{lead} Of each column's variance, so much lies between them: {named}."

    def _steps(self, none: str) -> str:
        return self.run.origin.steps(self.model.resolution, none)

    def notes(self) -> list[str]:
        return [
            self._numbering,
            *self.spare(),
            *filter(None, [self.separation(), _CORRELATIONS * (self.model.dimensions > 2)]),
            *filter(None, [_RELABELLED.get(self.run.settings.labels)]),
            *map(printable, self.run.origin.notes),
        ]

    def spare(self) -> list[str]:
        statuses = enumerate(self._alignment.statuses, start=1)
        said = [_STATUSES[status].format(k) for k, status in statuses if status]
        dashed = any(map(all, zip(*self._alignment[1:], strict=True)))
        said += [FEWER] * bool(said) + [_DASH] * dashed + [_TOGETHER] * bool(self.run.samples)
        return [*said, *effects.notes(self.model), *self._beyond_a_limit()]

    def _beyond_a_limit(self) -> list[str]:
        """A sentence on each component whose mean lies where no value was measured."""
        if self.model.records is None:
            return []
        means = np.median(self.summarised().thinned(400).means, axis=0)
        return [
            f"Component {k + 1} lies mostly {where}, so its mean and standard deviation rest on "
            "its assumed shape."
            for k, mean in enumerate(means)
            if (where := derived.beyond_a_limit(self.model, mean))
            and not self._alignment.statuses[k]
        ]

    def verdict(self) -> str:
        return _OPINIONS.get(self.run.second_opinion, "").format(change(self.run.shortfall))

    def details(self) -> dict[str, Any]:
        origin, indices = self.run.origin, range(self.model.dimensions)
        data = {
            "name": origin.name,
            "observations": self.model.observations,
            "columns": origin.columns or [origin.column(i) for i in indices],
            "units": origin.units or ["" for _ in indices],
            "description": origin.description,
            "notes": origin.notes,
        }
        found = {"resolution": self.model.resolution, "asymmetry": self._asymmetry}
        found |= {name: getattr(self.run, name) for name in ("second_opinion", "compression_error")}
        found |= {"covariance": self.model.family.covariance} if self.model.in_batches else {}
        found["prior"] = derived.prior_numbers(self.model)
        if samples := self.run.samples:
            value, error = derived.log_bayes_factor(self.run)
            found["samples"] = {
                "column": samples.column, "names": samples.names, "log_bayes_factor": value,
                "log_bayes_factor_se": error, "pooled_log_evidence": self.run.log_evidence - value,
            }  # fmt: skip
        if factors := self.log_bayes_factors():
            found["covariates"] = [
                {"formula": role, "column": column, "log_bayes_factor": v, "log_bayes_factor_se": e}
                for (role, column), (v, e) in factors.items()
            ]
        return {"data": data, **found, "relabelled": self.run.relabelled}

    def figures(self) -> list[tuple[str, str, str, float, str]]:
        origin, steps = self.run.origin, enumerate(self.model.resolution)
        return [
            ("second_opinion", "", "", self.run.shortfall, self.verdict()),
            ("asymmetry", "", "", self._asymmetry, "Of the labels as sampled."),
            *(
                ("log_bayes_factor", column, "", value, f"For an effect on the {role}.")
                for (role, column), (value, _) in self.log_bayes_factors().items()
            ),
            *(("rounding_step", origin.column(i), origin.unit(i), step, "") for i, step in steps),
        ]

    def warnings(self) -> list[str]:
        return conflict.warnings(self.run) + checks.diagnose(self.run)

    def wider_range(self) -> str:
        if self.model.along != "beta":
            return "Try another coordinate."
        cloud, unit = self.run.sampled, self.model.coordinate_unit
        bulk = weighted_quantiles(cloud.beta / unit, cloud.weights, [0.02, 0.98])
        return "Try beta_range=({:g}, {:g}).".format(*covering_range(cloud.model.family, *bulk))

    def density(self, points: Any, level: float) -> Band:
        return single_rows.density(self.run, points, level)

    def memberships(
        self, points: Any = None, parts: MixtureCloud | Grouping | None = None
    ) -> Array:
        """Of the components, unless `parts` are groups."""
        return single_rows.memberships(self.run, points, parts or self.summarised())

    def likeliest(self, rows: Array) -> Array:
        """Return the most probable of the `parts` for each of some rows, for a plot."""
        if isinstance(parts := self.parts, Grouping):
            return predictive.memberships(parts.cloud, rows, parts.members).argmax(axis=1)
        return predictive.memberships(parts.thinned(400), rows).argmax(axis=1)

    def simulate(self, size: int, rng: np.random.Generator) -> Array:
        return self.model.given(predictive.simulate(self.run.sampled, size, rng))

    def pointwise(self, cloud: Any, rng: np.random.Generator) -> dict[str, dict[str, Variable]]:
        return single_rows.pointwise(self.run, cloud, rng)

    def axes(self, columns: list[str]) -> tuple[str, ...]:
        if terms := self.model.design.means:
            return "intercept", f"slope of {printable(terms.labels[0])[:24]}".replace("$", "")
        other = "log precision" if len(self.model.family.core.parameters) > 1 else "proportion"
        shown = columns[: 1 + (self.model.dimensions == 2)]
        return (*(f"mean of{label}" for label in shown), other)

    def columns(self, cloud: Any) -> dict[str, Array]:
        return files.particle_columns(self.run, cloud)

    def variables(self, cloud: Any, posterior: bool = False) -> dict[str, Variable]:
        return saved.variables(self.run, cloud)

    def saved(self) -> tuple[dict[str, Any], dict[str, dict[str, Variable]]]:
        return saved.contents(self.run)

    def attributes(self) -> dict[str, dict[str, Any]]:
        posterior = {"labels": "aligned", "resolution": np.array(self.model.resolution)}
        posterior["second_opinion"], as_sampled = self.run.second_opinion, {"labels": "as_sampled"}
        return {"posterior": posterior, "particles": as_sampled, "biased": as_sampled}

    def code(self, most_rows: int | None = None) -> tuple[str, str] | None:
        imports, origin = "import fesmc\nfrom fesmc import data", self.run.origin
        if not all(isinstance(self.run.settings[name], str) for name in ("family", "coordinate")):
            return None
        beyond_values = self.run.samples or self.model.design.columns
        if not origin.bundled or beyond_values or self.model.data.errors is not None:
            return f"import numpy as np\n\n{imports}", files.own_data(self.run, most_rows)
        columns = ", ".join(map(repr, origin.columns))
        return imports, f"target = data.load({origin.name!r}).select({columns})"
