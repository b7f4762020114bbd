"""What a visitor can run the sampler on: a bundled data set, their own, or a teaching model."""

from dataclasses import dataclass
from functools import cache
from typing import Any

from fesmc import Settings, data
from fesmc.app.runs import Job
from fesmc.data import Truth
from fesmc.models import DoubleWell
from fesmc.preparation import MIXTURES_ONLY

DEFAULT = "hidalgo"
OWN = "own"
DOUBLE_WELL = "double_well"
# Settings that mean nothing to a model without data.
FOR_DATA = ("components", "grid", "sequence", "move", *MIXTURES_ONLY)


@dataclass(frozen=True, eq=False)
class Source:
    """`key` is its name in links, or `OWN`. `dataset` is None for a model that has no data."""

    key: str
    title: str
    target: Any
    description: str
    dataset: data.Dataset | None = None

    @property
    def truth(self) -> Truth | None:
        """The mixture that simulated data came from, to be drawn on the plots."""
        return self.dataset.truth if self.dataset else None

    def job(self, settings: Settings, stages: bool = False) -> Job:
        return Job(self.target, settings, None if self.key == OWN else self.key, stages)


def own(dataset: data.Dataset) -> Source:
    description = dataset.description or f"{len(dataset.values):,} observations."
    return Source(OWN, dataset.name, dataset.values, description, dataset)


@cache
def bundled() -> dict[str, Source]:
    """Everything that comes with the package, by key. `faithful.2` is a second column alone."""
    sources = []
    for name in data.NAMES:
        whole = data.load(name)
        about = f"{whole.description} {whole.credit}"
        sources.append(Source(name, name.capitalize(), whole.values, about, whole))
        for number, column in enumerate(whole.columns if whole.values.ndim == 2 else (), start=1):
            part, title = whole.select(column), f"{name.capitalize()}: {column}"
            sources.append(Source(f"{name}.{number}", title, part.values, about, part))
    about = (
        "Two wells with a barrier between them, and particles that start in the left one. "
        "There are no data, and the true free energy of x is known."
    )
    sources.append(Source(DOUBLE_WELL, "Double well", DoubleWell(), about))
    return {source.key: source for source in sources}
