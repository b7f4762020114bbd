"""What a visitor can run the sampler on: a bundled data set, their own, or a model."""

from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from functools import cache, cached_property
from typing import Any, NamedTuple

from fesmc import Result, Settings, Target, data
from fesmc.app.capacity.limits import dimension, is_table
from fesmc.app.runs import Job
from fesmc.app.state import drawing, own_models
from fesmc.mixture import Mixture, coordinates
from fesmc.mixture.building import family_of
from fesmc.mixture.covariates import formulas
from fesmc.mixture.varying.description import VaryingDescription
from fesmc.models.base import CATALOGUE, import_of
from fesmc.models.landscape import Landscape
from fesmc.observations import MOST_SAMPLES, as_data
from fesmc.plan import default_particles, idle_settings, usual_particles
from fesmc.results.description import Description
from fesmc.results.provenance import Provenance
from fesmc.settings import FOR_COUNTS, FORMULAS, SIZES
from fesmc.tuning import TABLES

DEFAULT = "hidalgo"
OWN, DRAWN = "own", "drawn"
KEPT_MINUTES = 10  # for which a visitor's own data outlast their page
_DECIDE = "“Components K: Let the data decide”"
_SUITED: dict[str, dict[str, Any]] = {
    "deaths": {"family": FOR_COUNTS},
    "lines": {"means": "x", "components": 2, "particles": TABLES.particles},
}
_TITLES = {"iris4": "Iris: all four columns", "lines": "Crossing lines (simulated)"}


class Dial(NamedTuple):
    """A field of a playground's target that visitors may set. A link may go beyond the slider."""

    label: str
    about: str
    low: float
    high: float
    step: float


DIALS = {
    "barrier": Dial(
        "Barrier", "How far the log density falls on the way to the other wells.", 1, 30, 1
    ),
    "angle": Dial(
        "Angle", "The direction of the reaction coordinate, in degrees: 0 is x, and 90 is y.",
        0, 180, 5,
    ),
}  # fmt: skip


@dataclass(frozen=True, eq=False)
class Source:
    """A model without data, and what the page needs of it before there is a run.

    `key` is its name in links, or `OWN`.
    """

    key: str
    title: str
    target: Any
    description: str
    dataset: Any = None
    family: Any = None  # of the components, once `plotted` has said
    means: str = "none"  # likewise, the formula that their means follow,
    size: str | float = "none"  # and the rows' trials or exposure
    points: str = ""  # of a drawing, as in its link
    column: int = 0  # of a table: the one whose means and precisions are drawn
    pair: tuple[int, int] = (0, 1)  # of a model: the parameters that are drawn
    by: str = ""  # the key of the column whose samples are compared

    def coordinate_note(self, settings: Settings) -> str:
        """Why this reaction coordinate might help."""
        return self.kind.coordinate_note

    @property
    def height(self) -> str:
        """What a plot of the data has on its vertical axis."""
        return "probability" if self.family and self.family.discrete else "density"

    @property
    def is_conditional(self) -> bool:
        """Whether the fit is drawn as lines through the rows, and not as a density."""
        return (self.means, self.size) != ("none", "none")

    @property
    def trend_labels(self) -> tuple[str, str]:
        """The axes of those lines."""
        sizes = getattr(self.target, "others", {}).get(self.size, ())
        across = [*formulas.columns_of(self.means), str(self.size) if len({*sizes}) > 1 else "row"]
        return across[0], self.dataset.labels[0] + f" / {self.size}" * (self.size != "none")

    @property
    def suited(self) -> dict[str, Any]:
        """The settings that choosing it brings."""
        if isinstance(self.target, Target):
            return default_particles(self.target, {})
        if self.points:  # small, so that it keeps up with the hand
            return {"components": "auto", "max_components": 8, "particles": 4000}
        if self.is_table(Settings()):
            particles = usual_particles(len(self.dataset.columns), Settings())
            return {"particles": particles, "sequence": "ibis"}
        return dict(_SUITED.get(self.key, {}))

    def is_same(self, other: "Source") -> bool:
        """Whether both stand for the same data or model."""
        names = [(each.key, each.points, each.dials, each.by) for each in (self, other)]
        return self is other or (self.key != OWN and names[0] == names[1])

    def is_table(self, settings: Settings) -> bool:
        return is_table(self.target, settings)

    @property
    def kind(self) -> type[Description]:
        return self.target.described_by

    @property
    def truth(self) -> data.Truth | None:
        """The mixture that simulated data came from, to be drawn on the plots."""
        return self.dataset and self.dataset.truth

    def exact(self, name: str) -> Any:
        """The model's `exact_free_energy` or `exact_log_evidence`, if it knows them."""
        return getattr(self.target, f"exact_{name}", None)

    @property
    def dials(self) -> dict[str, float]:
        """Where each of `DIALS` stands, if the target has them."""
        return {}

    @property
    def turned(self) -> dict[str, float]:
        """The dials that do not stand where they start."""
        usual = self.dials and type(self.target)()
        return {name: value for name, value in self.dials.items() if value != getattr(usual, name)}

    def with_dials(self, **dials: float) -> "Source":
        """The same with these dials set. Raises ValueError."""
        if dials and not self.dials:
            raise ValueError(f"only the playground's targets have that, and {self.title} is none.")
        if dials.items() <= self.dials.items():
            return self
        return replace(self, target=replace(self.target, **dials))

    def job(self, settings: Settings, stages: bool = False) -> Job:
        name = " ".join(
            [self.key + self.points + self.by, *(f"{n}={v:.17g}" for n, v in self.turned.items())]
        )
        return Job(self.target, settings, None if self.key == OWN else name, stages)

    def named(self, result: Result) -> Result:
        """The page runs on bare values, and its results may be shared. A run may add notes."""
        origin = Provenance.of(self.dataset)
        notes = tuple(dict.fromkeys([*origin.notes, *result.origin.notes]))
        return replace(result, origin=replace(origin, notes=notes))

    @cached_property
    def sample_columns(self) -> dict[str, str]:
        """Those that samples could be compared by, under their keys in links."""
        others = enumerate(self.dataset.others.items() if self.dataset else (), start=1)
        few = range(2, MOST_SAMPLES + 1)
        return {str(key): name for key, (name, cells) in others if len(set(cells)) in few}

    def compared_by(self, key: str | None) -> "Source":
        """Return the same with the samples of this column, or with none. Raises ValueError."""
        name = self.sample_columns.get(key or "")
        if (key := key if key and name is not None else "") == self.by:
            return self
        return replace(self, by=key, target=as_data(self.dataset, by=name) if key else self.dataset)

    def idle(self, chosen: Settings) -> dict[str, str]:
        """Return the settings that make no difference, given the others, and what each needs."""
        needs = idle_settings(self.dataset or self.target, chosen)
        if self.dataset is None:
            return needs | dict.fromkeys(self.kind.fixed_settings, "a data set")
        needs |= {"transform": "another family"} if family_of(chosen).discrete else {}
        needs |= {"truncation": "fewer columns"} if len(self.dataset.columns) > 1 else {}
        if len(self.dataset.columns) > 1 or not self.dataset.others:
            needs |= dict.fromkeys(FORMULAS, "one column of values, and another beside it")
        return needs | ({} if chosen.varying else {"max_components": _DECIDE})

    def plotted(self, settings: Settings) -> "Source":
        """The same, with the names and the truth that plots under these settings should show."""
        if settings.transform == "none" or self.dataset is None:
            return self
        return self._logged

    @cached_property
    def _logged(self) -> "Source":
        return replace(self, dataset=logged(self.dataset, self.dataset.rows, self.dataset.counts))

    def heading(self, settings: Settings) -> str:
        """The title, with any columns that are fitted."""
        if (dataset := self.plotted(settings).dataset) is None:
            return self.title
        name = self.title if self.key == OWN else self.title.partition(":")[0]
        size = len(dataset.labels)
        return f"{name}: {f'{size} columns' if size > 2 else ' and '.join(dataset.labels)}"

    def panels(self, settings: Settings) -> int:
        return 1

    def axes(self, label: str, brief: bool = False) -> tuple[str, ...]:
        """Of the particles' plot, where `label` is a panel's subscript."""
        if len(names := self.parameters) == 1:
            return names[0], "scattered, to be seen"
        return tuple(names[place] for place in self.pair)

    @cached_property
    def parameters(self) -> tuple[str, ...]:
        """The names of a model's."""
        if self.dataset is not None:
            return ()
        names, size = tuple(self.target.parameter_names), dimension(self.target)
        usual = ("x", "y") if size < 3 else [f"parameter {i + 1}" for i in range(size)]
        return (*names, *usual[len(names) :])[:size]

    def scale(self, settings: Settings) -> tuple[str, str, bool]:
        """The reaction coordinate's name, its axis label, and whether that axis is logarithmic."""
        name = self.target.coordinate_name
        span = self.target.coordinate_range
        return name, name, settings.grid == "log" and span is not None and span[0] > 0

    def python(self) -> str:
        """The lines that define `target`."""
        given = ", ".join(f"{name}={value!r}" for name, value in self.turned.items())
        return f"{import_of(self.target)}\n\ntarget = {type(self.target).__name__}({given})"


class Playground(Source):
    """A target in the plane, whose barrier and coordinate are the visitor's to set."""

    @property
    def dials(self) -> dict[str, float]:
        return {name: getattr(self.target, name) for name in DIALS}


@dataclass(frozen=True, eq=False)
class Hosted(Source):
    """A model of whoever started the server. `code` makes it again."""

    code: str = ""

    def job(self, settings: Settings, stages: bool = False) -> Job:
        return replace(super().job(settings, stages), portable=False)

    def python(self) -> str:
        return self.code


class DataSource(Source):
    """A data set, to fit a mixture to."""

    kind: Any = Mixture.described_by

    def plotted(self, settings: Settings) -> Source:
        size = next((settings[role] for role in SIZES if settings[role] != "none"), "none")
        source = replace(
            super().plotted(settings), family=family_of(settings), means=settings.means, size=size
        )
        parts = (getattr(source, each.name) for each in fields(source))
        return _Varying(*parts) if settings.varying else source

    def panels(self, settings: Settings) -> int:
        return 1 if settings.varying else settings.components

    def axes(self, label: str, brief: bool = False) -> tuple[str, ...]:
        if len(names := self.dataset.labels) == 2:
            return f"μ{label}, {names[0]}", f"μ{label}, {names[1]}"
        if self.means != "none":
            return f"intercept{label}", f"slope{label} of {formulas.parse(self.means)[0][0].column}"
        names = self.trend_labels[1:] if self.is_conditional else names
        if self.family and len(self.family.parameters) == 1:
            return f"mean μ{label}, {names[0]}", f"proportion q{label}"
        return f"mean μ{label}, {names[self.column]}", "log precision " * (
            not brief
        ) + f"log λ{label}"

    def coordinate(self, settings: Settings) -> str:
        return "beta" if "coordinate" in self.idle(settings) else settings.coordinate

    def coordinate_note(self, settings: Settings) -> str:
        if (chosen := self.coordinate(settings)) != "beta":
            return coordinates.NOTES.get(chosen, "")
        return self.kind.coordinate_note or family_of(settings).about_beta

    def scale(self, settings: Settings) -> tuple[str, str, bool]:
        if settings.varying:
            return "K", "components K", False
        if (chosen := self.coordinate(settings)) != "beta":
            name = coordinates.symbol_of(chosen)
            labels = {
                "proportion": "proportion q₁",
                "mean": f"mean μ₁, {self.dataset.labels[0]}",
                "energy": "energy E, from its median",
            }
            return name, labels.get(chosen, name), False
        log = settings.grid == "log"
        notes = ["standardised"] * (len(self.dataset.columns) > 1) + ["log scale"] * log
        return "β", f"β ({', '.join(notes)})" if notes else "β", log

    def python(self) -> str:
        if self.points:
            return f"\ntarget = {self.dataset.values.tolist()}"
        if self.key == OWN:
            return f"\ntarget = ...  # your data, an array of shape {self.dataset.rows.shape}"
        if self.target is self.dataset:
            return f'from fesmc import data\n\ntarget = data.load("{self.key}")'
        name, _, column = self.key.partition(".")
        pick = f"[:, {int(column) - 1}]" if column else ""
        return f'from fesmc import data\n\ntarget = data.load("{name}").values{pick}'


class _Varying(DataSource):
    """A data set, as plots see it when K is left to it."""

    kind = VaryingDescription

    def axes(self, label: str, brief: bool = False) -> tuple[str, ...]:
        return super().axes("", brief)


def logged(dataset: data.Dataset, rows: Any, counts: Any = None) -> data.Dataset:
    """These rows, under the names and the truth that the data's logarithms have."""
    names, truth = [f"log {label}" for label in dataset.labels], dataset.truth
    more = {"truth": truth and truth.logged(), "counts": counts, "classes": dataset.classes}
    return data.Dataset(dataset.name, rows, names, **more)  # type: ignore[arg-type]


def own(dataset: data.Dataset) -> Source:
    description = dataset.description or f"{dataset.observations:,} observations."
    return DataSource(OWN, dataset.name, dataset, description, dataset)


def drawn(points: str) -> Source:
    """Raises ValueError."""
    dataset = drawing.dataset(points)
    about = f"{dataset.observations} points, drawn under Your data."
    return DataSource(DRAWN, dataset.name, dataset.values, about, dataset, points=points)


_hosted: list[Source] = []
_opening = [DEFAULT]


def opening() -> str:
    """The key of what a link with no query shows."""
    return _opening[0]


def offer(names: Iterable[str], opens: bool = False) -> list[Source]:
    """Import these models, as `own_models.load` names them, and put them on the page.

    If it `opens` on them, the first is what a visitor sees first.

    Only a server that is starting may call this. Raises ValueError.
    """
    others, new = [each for each in bundled().values() if each not in _hosted], list[Source]()
    for name in names:
        key, model, code = own_models.load(name)
        if key in (OWN, DRAWN) or any(key == o.key or _title(key) == o.title for o in others + new):
            raise ValueError(
                f"The model {name!r} cannot be served: the page has a {key!r} already. Rename it."
            )
        new.append(Hosted(key, _title(key), model, own_models.about(model), code=code))
    _hosted[:], _opening[0] = new, new[0].key if opens else DEFAULT
    bundled.cache_clear()
    return new


def _title(key: str) -> str:
    return key.replace("_", " ").capitalize()


@cache
def bundled() -> dict[str, Source]:
    """Everything that the server offers, by key. `faithful.2` is a second column alone."""
    sources = list(_hosted)
    for name in data.NAMES:
        whole = data.load(name)
        about = f"{whole.description} {whole.credit}"
        title = _TITLES.get(name, name.capitalize()) + " (simulated)" * bool(whole.truth)
        target = whole if "means" in _SUITED.get(name, ()) else whole.values
        sources.append(DataSource(name, title, target, about, whole))
        for number, column in enumerate(whole.columns if len(whole.columns) == 2 else (), start=1):
            part, title = whole.select(column), f"{name.capitalize()}: {column}"
            sources.append(DataSource(f"{name}.{number}", title, part.values, about, part))
    for key, kind in CATALOGUE.items():
        title = kind.described_by.label or _title(key)
        make = Playground if issubclass(kind, Landscape) else Source
        sources.append(make(key, title, kind(), kind.described_by.about))
    return {source.key: source for source in sources}
