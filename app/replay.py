"""A run to watch without the server: in a notebook's cell, or as one HTML file to hand out."""

import html
import os
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import fesmc
from fesmc import Result, Settings, data
from fesmc.app.frames import Framer
from fesmc.app.frames.in_step import frames_in_step
from fesmc.app.runs.own import OwnRun
from fesmc.app.state import sources
from fesmc.app.views.recording import Recording, reveals
from fesmc.export import atomic
from fesmc.models.base import CATALOGUE
from fesmc.models.landscape import Landscape
from fesmc.plan import Plan, plan
from fesmc.progress import of_run
from fesmc.run import carry_out
from fesmc.settings import FAMILY_FOR, FORMULAS, NAMES

__all__ = ["Replay", "record"]


@dataclass(frozen=True)
class Replay:
    """A recorded run that plays in a browser, with no server. `record` makes one.

    Attributes
    ----------
    result : Result
        What `fesmc.fit` returns.
    html : str
        The whole replay, as a web page.
    reveals : str
        What that page gives away of the data.

    Examples
    --------
    >>> from fesmc.app.replay import record
    >>> from fesmc.models import DoubleWell
    >>> record(DoubleWell(), particles=200, temperatures=5).result.weights.shape
    (200,)
    """

    result: Result
    reveals: str
    html: str = field(repr=False)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the HTML file."""
        atomic.write(path, self.html.encode())

    def _repr_html_(self) -> str:
        return (
            f'<iframe srcdoc="{html.escape(self.html)}" title="A replay of free energy SMC" '
            'sandbox="allow-scripts allow-downloads" allow="fullscreen *" '
            'style="width: 100%; height: 720px; border: 0"></iframe>'
        )


def record(
    values: Any,
    *,
    counts: Any = None,
    errors: Any = None,
    versus: Mapping[str, Any] | None = None,
    progress: bool = True,
    **settings: Any,
) -> Replay:
    """Run a fit, and record the dashboard's view of it.

    Parameters
    ----------
    values, counts, errors, progress, **settings
        The same as for `fesmc.fit`.
    versus : mapping, optional
        Settings such as ``{"bias": "none"}``. The replay then compares the fit with a run that
        differs in those.

    Returns
    -------
    Replay
        Save it, or leave it last in a notebook's cell.

    Examples
    --------
    >>> from fesmc.app.replay import record
    >>> from fesmc.models import DoubleWell
    >>> record(DoubleWell(), particles=200, temperatures=5).save("replay.html")
    """
    recorder = Recorder(values, versus, settings | {"counts": counts, "errors": errors})
    deque(of_run(recorder.run.snapshots, progress), maxlen=0)
    return recorder.replay()


_OF_ROWS = ("family", *FAMILY_FOR, *FORMULAS)  # which the plan may have filled in


class Recorder:
    """Checks its arguments at once. Iterating over `run.snapshots` computes the main run."""

    def __init__(
        self, values: Any, versus: Mapping[str, Any] | None, keywords: dict[str, Any]
    ) -> None:
        if not (versus is None or (isinstance(versus, Mapping) and versus)):
            raise ValueError('versus must be a dict of settings, such as {"bias": "none"}.')
        planned = plan(values, keywords)
        source = _source(planned, getattr(values, "truth", None))
        given = {name: each for name, each in keywords.items() if name in NAMES}
        settled = {name: planned.settings[name] for name in ("particles", "components", *_OF_ROWS)}
        self._chosen = [chosen := Settings(**given | settled)]
        self.run = OwnRun(frames_in_step(carry_out(planned), None, Framer(False)))
        self.recording = Recording(source, chosen, self.run, {}, {})
        self._runs = [self.run]
        if versus:
            self._chosen.append(other := chosen.replace(**versus))
            job = replace(source.job(other), leader=source.job(chosen))
            self._runs.append(beside := OwnRun(job.frames()))
            differences = {name: other[name] for name in versus}
            self.recording = replace(self.recording, versus=differences, other=beside)

    def replay(self) -> Replay:
        for run in self._runs:
            run.finish()
        assert self.run.result is not None
        said = reveals(self.recording.source, *self._chosen)
        return Replay(self.run.result, said, self.recording.as_html())


def _source(planned: Plan, truth: data.Truth | None) -> sources.Source:
    subject, origin = planned.subject, planned.origin
    if isinstance(subject, fesmc.Model):
        # A subclass may have another coordinate than the arrow that a playground draws.
        drawn = isinstance(subject, Landscape) and type(subject) in CATALOGUE.values()
        kind = sources.Playground if drawn else sources.Source
        return kind(sources.OWN, type(subject).__name__, subject, "")
    size = subject.table.shape[1]
    named = data.Dataset(
        origin.name or "Your data", subject.rows, map(origin.column, range(size)),
        origin.units, origin.description, origin.credit, truth, counts=subject.counts,
        intervals=subject.intervals, errors=subject.errors,
    )  # fmt: skip
    return replace(sources.own(named), target=subject)
