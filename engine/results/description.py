"""How a model describes a run, so that summaries, exports and views need not know the model."""

import math
import re
from typing import Any, ClassVar, NamedTuple

import numpy as np

from fesmc.arrays import Array, weighted_quantiles
from fesmc.results import checks
from fesmc.results.names import kept_apart
from fesmc.results.numbers import change, rounded
from fesmc.results.provenance import printable
from fesmc.results.record import Record
from fesmc.settings import MIXTURES_ONLY

_FOR_DATA = ("components", "grid", "sequence", "move", "repair", *MIXTURES_ONLY)


class _Interval(NamedTuple):
    component: int  # from 1; 0 in a model without components
    parameter: str
    mean: float
    lower: float
    upper: float


class Estimate(_Interval):
    """A posterior mean and an equal-tailed credible interval. It unpacks as those five fields."""

    median: float
    value: float  # the one of the two to quote; NaN for the place of a component that has none
    status = ""  # "empty" or "redundant" for such a component

    @classmethod
    def of(
        cls, component: int, name: str, draws: Array, weights: Array, level: float
    ) -> "Estimate":
        made = cls(component, name, *map(float, band(draws, weights, level)))
        low, made.median, high = map(float, weighted_quantiles(draws, weights, [0.025, 0.5, 0.975]))
        spread = math.sqrt(np.einsum("n,n->", weights, (draws - made.mean) ** 2))
        # A normal law's standard deviation is a quarter of that interval.
        skewed = spread > 0.5 * (high - low) or abs(made.mean - made.median) > 0.06 * (high - low)
        made.value = made.median if skewed and np.ptp(draws) else made.mean
        return made

    def texts(self) -> tuple[str, str, str]:
        """`value` and the interval, to two figures of its width. A median has a star."""
        value, lower, upper = (rounded(v, self.upper - self.lower) for v in (self.value, *self[3:]))
        return (
            "–" if math.isnan(self.value) else value + "*" * (self.value != self.mean),
            lower,
            upper,
        )


def median_note(estimates: list[Estimate]) -> list[str]:
    starred = any(each.texts()[0].endswith("*") for each in estimates)
    return [
        "* The median, since the posterior is far from a bell curve and its mean would mislead."
    ] * starred


class Section(NamedTuple):
    """A further table of a summary. `name` is its key in files."""

    name: str
    title: str
    columns: list[str]
    rows: dict[str, list[Estimate]]
    note: str = ""
    leads: bool = False  # whether it comes before the table of estimates

    @property
    def estimates(self) -> list[Estimate]:
        return [each for row in self.rows.values() for each in row]

    def records(self) -> list[dict[str, Any]]:
        names = "value", "lower", "upper", "mean", "median"
        return [
            {"row": label, "column": column} | {name: getattr(each, name) for name in names}
            for label, row in self.rows.items()
            for column, each in zip(self.columns, row, strict=True)
        ]

    def table(self) -> list[list[str]]:
        """As text, under a row of headings."""
        texts = {k: ["{} ({} to {})".format(*e.texts()) for e in v] for k, v in self.rows.items()}
        return [[self.title, *self.columns], *([name, *row] for name, row in texts.items())]


class Table(NamedTuple):
    rows: list[list[str]]  # the first has the headings
    words: int  # how many of the columns are words, and not numbers
    note: str


class Evidence(NamedTuple):
    """Of one number of components. The error is NaN where no honest figure can be given."""

    log_evidence: float
    log_evidence_se: float


class Band(NamedTuple):
    """A posterior mean and a credible interval at each point."""

    mean: Array
    lower: Array
    upper: Array


def band(draws: Array, weights: Array, level: float) -> Band:
    if not 0 < level < 1:
        raise ValueError(f"level must be between 0 and 1, not {level!r}.")
    lower, upper = weighted_quantiles(draws, weights, [(1 - level) / 2, (1 + level) / 2])
    return Band(np.einsum("n,n...->...", weights, draws), lower, upper)


class Variable(NamedTuple):
    """An array of a saved run."""

    dimensions: tuple[str, ...]
    values: Array


class Description:
    """This one suits any model. A subclass says more, and is named by a model's `described_by`."""

    kind = "other"  # in a saved run
    about = ""  # under the model's name on the page
    mode_name = "mode"
    coordinate_note = ""  # why this reaction coordinate
    pictures: ClassVar[tuple[str, ...]] = ("particles", "free_energy", "trace", "coordinate")
    # Whether it is a mixture; and if so, whether K varies, or else labels can be followed.
    mixture = varying = labelled = False
    fixed_settings: ClassVar[tuple[str, ...]] = _FOR_DATA

    def __init__(self, run: Record) -> None:
        self.run, self.model = run, run.model
        self.name: str = getattr(run.model, "saved_name", type(run.model).__name__)
        names: Any = getattr(run.model, "parameter_names", None)
        self.names = tuple(map(str, names)) if isinstance(names, list | tuple) else ()

    def drawable(self) -> tuple[str, ...]:
        """Those of `pictures` that this run has, and any that are drawn only when asked for."""
        return *self.pictures, "biased"

    def title(self) -> str:
        return printable(self.name)

    def final_cloud(self) -> Any:
        """Relabelled if the `labels` setting says so."""
        cloud, settings = self.run.sampled, self.run.settings
        if settings.labels == "permuted":
            return cloud.permuted(np.random.default_rng([settings.seed, 2]))
        return cloud.sorted() if settings.labels == "sorted" else cloud

    def answer(self) -> list[str]:
        """Sentences to lead with."""
        return []

    def caveat(self) -> str:
        return ""

    def summarised(self) -> Any:
        """The final cloud, as estimates see it."""
        return self.run.sampled

    def estimates(self, level: float) -> list[Estimate]:
        cloud = self.summarised()
        draws = zip(self.names, cloud.particles.T, strict=False)
        return [Estimate.of(0, name, values, cloud.weights, level) for name, values in draws]

    def sections(self, level: float) -> list[Section]:
        return []

    def against_labels(self) -> Table | None:
        """The rows' known labels, counted against what the fit sorts them into."""
        return None

    def measures(self, parameter: str) -> tuple[str, str, str]:
        """What an estimated parameter is, of which column, and in what unit."""
        return parameter, "", ""

    def headings(self) -> tuple[dict[str, str], str]:
        """For the page's table: a heading for each parameter, and a note."""
        return {name: name for name in self.names}, ""

    def comparisons(self) -> tuple[list[tuple[str, Any, Any]], str]:
        """Figures whose true value is known, as (name, found, exact), and a note."""
        return [], ""

    def separation(self) -> str:
        """Of a table: which columns tell the components apart."""
        return ""

    def verdict(self) -> str:
        """What a check of the finished run found, as a clause."""
        changed = f"changed the log evidence by {change(self.run.shortfall)}"
        return {
            "agrees": "a search for peaks and bridge sampling agree with the sampler",
            "corrected": f"a search for peaks and bridge sampling {changed}",
            "repaired": f"a search for peaks and bridge sampling mended the sample, and {changed}",
        }.get(self.run.second_opinion, "")

    def facts(self) -> dict[str, str]:
        facts = {"Check": self.verdict(), "Unseen modes": self.unseen_modes()}
        return {name: text for name, text in facts.items() if text}

    def unseen_modes(self) -> str:
        """Return a clause on how small a mode could have escaped the check's search."""
        if not self.run.search_draws:
            return ""
        # All of n draws miss a region of probability 3/n one time in twenty.
        odds = float(f"{self.run.search_draws / 3:.2g}")
        return f"one that fewer than 1 in {odds:,.0f} draws of the prior lead to could be missed"

    def notes(self) -> list[str]:
        return []

    def details(self) -> dict[str, Any]:
        """For the summary in JSON."""
        return {}

    def figures(self) -> list[tuple[str, str, str, float, str]]:
        """For the summary in CSV: (name, column, unit, value, note)."""
        return []

    def warnings(self) -> list[str]:
        return checks.general(self.run)

    def wider_range(self) -> str:
        """What to do when the posterior lies off the grid."""
        return "Widen coordinate_range."

    def pointwise(self, cloud: Any, rng: np.random.Generator) -> dict[str, dict[str, Variable]]:
        """ArviZ's groups that have an entry for each observation."""
        return {}

    def axes(self, columns: list[str]) -> tuple[str, ...]:
        """The names of the axes of a cloud's `plane`, given labels for any columns of data."""
        return self.names[:2] or ("parameter 1", "parameter 2")

    def columns(self, cloud: Any) -> dict[str, Array]:
        """The particles as a table."""
        named = self._named(cloud)
        headings = kept_apart(named, ["weight", "coordinate"])
        return dict(zip(headings, named.values(), strict=True)) | {"coordinate": cloud.coordinate}

    def _named(self, cloud: Any) -> dict[str, Array]:
        names = self.names or [f"parameter_{i + 1}" for i in range(cloud.particles.shape[1])]
        return dict(zip(names, cloud.particles.T, strict=False))

    def draws(self) -> dict[str, Array]:
        """Equally weighted, in random order."""
        cloud, rng = self.summarised(), np.random.default_rng([self.run.settings.seed, 5])
        return self._named(cloud.thinned(len(cloud.weights), rng))

    def variables(self, cloud: Any, posterior: bool = False) -> dict[str, Variable]:
        """What a saved run holds of a cloud, besides its weights and states."""
        found = {"coordinate": Variable(("particle",), cloud.coordinate)}
        if not posterior:
            if cloud.modes is not None:
                found["mode"] = Variable(("particle",), np.asarray(cloud.modes, dtype=np.int64))
            return found
        found["state"] = Variable(("particle", "parameter"), cloud.particles)
        # A parameter keeps its name, unless netCDF forbids it or has a dimension of that name.
        allowed = (re.sub(r"\W", "_", name) or "_" for name in self.names)
        names = kept_apart(allowed, ["chain", "draw", "parameter"])
        rows = (Variable(("particle",), row) for row in cloud.particles.T)
        ours = zip(kept_apart(found, names), found.values(), strict=True)
        return dict(zip(names, rows, strict=False)) | dict(ours)

    def saved(self) -> tuple[dict[str, Any], dict[str, dict[str, Variable]]]:
        """What restores the model: keys for a saved run's header, and groups of arrays."""
        return {"kind": self.kind} | ({"parameter_names": self.names} if self.names else {}), {}

    def attributes(self) -> dict[str, dict[str, Any]]:
        """By group of a saved run, for people who open it with other programs."""
        return {}

    def code(self, most_rows: int | None = None) -> tuple[str, str] | None:
        """Python that makes the model again: imports, and lines that define `target`."""
        return None
