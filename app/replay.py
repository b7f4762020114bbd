"""A run to watch without the server: in a notebook's cell, or as one HTML file to hand out."""

import html
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import fesmc
from fesmc import Result, Settings, Snapshot, data
from fesmc.app.frames import Frame
from fesmc.app.runs import History, Job
from fesmc.app.state import sources
from fesmc.app.views.recording import Finished, Recording, reveals
from fesmc.export import atomic
from fesmc.plan import Plan, plan
from fesmc.results.provenance import Provenance
from fesmc.settings import NAMES

__all__ = ["Replay", "record"]


@dataclass(frozen=True)
class Replay:
    """Leave it last in a notebook's cell to show it.

    `result` is what `fesmc.fit` returns, and `reveals` says what `html` gives away of the data.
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
    **settings: Any,
) -> Replay:
    """Run `fesmc.fit` with these arguments, and keep the dashboard's Run view of it.

    With `versus`, such as `{"bias": "none"}`, it is a comparison with a run that differs so.
    """
    return Recorder(values, versus, settings | {"counts": counts, "errors": errors}).replay()


class Recorder:
    """Checks its arguments at once. Iterating over `snapshots` shows the main run's progress."""

    def __init__(
        self, values: Any, versus: Mapping[str, Any] | None, keywords: dict[str, Any]
    ) -> None:
        if not (versus is None or (isinstance(versus, Mapping) and versus)):
            raise ValueError('versus must be a dict of settings, such as {"bias": "none"}.')
        planned = plan(values, keywords)
        settings = {name: each for name, each in keywords.items() if name in NAMES}
        self._source, chosen = (
            _source(planned, getattr(values, "truth", None)),
            Settings(**settings),
        )
        chosen = chosen.replace(particles=planned.settings.particles)
        jobs, self._versus = [self._source.job(chosen)], {}
        if versus:
            other = chosen.replace(**versus)
            self._versus = {name: other[name] for name in versus}
            jobs.append(replace(jobs[0], settings=other, leader=jobs[0]))
        self._runs = [_Framed(job, planned.origin) for job in jobs]
        self.snapshots = self._runs[0].snapshots

    def replay(self) -> Replay:
        chosen = [run.settings for run in self._runs]
        main, *other = (run.finish() for run in self._runs)
        page = Recording(self._source, chosen[0], main, {}, self._versus, *other).as_html()
        assert main.result is not None
        return Replay(main.result, reveals(self._source, *chosen), page)


class _Framed:
    """A run outside the server. Its frames are kept as its `snapshots` go by."""

    def __init__(self, job: Job, origin: Provenance) -> None:
        self.settings, self._origin, self._history = job.settings, origin, History()
        self._result: Result | None = None
        self.snapshots = self._keep(job.frames())

    def finish(self) -> Finished:
        for _ in self.snapshots:
            pass
        return Finished(self._history, self._result)

    def _keep(self, frames: Iterator[tuple[Snapshot, Frame]]) -> Iterator[Snapshot]:
        for snapshot, frame in frames:
            self._history.model = snapshot.model
            self._history.append(frame)
            if snapshot.result:
                self._result = replace(snapshot.result, origin=self._origin)
            yield replace(snapshot, result=self._result)


def _source(planned: Plan, truth: data.Truth | None) -> sources.Source:
    subject, origin = planned.subject, planned.origin
    if isinstance(subject, fesmc.Model):
        return sources.Source(sources.OWN, type(subject).__name__, subject, "")
    size = subject.table.shape[1]
    named = data.Dataset(
        origin.name or "Your data", subject.rows, map(origin.column, range(size)),
        origin.units, origin.description, origin.credit, truth, counts=subject.counts,
        intervals=subject.intervals, errors=subject.errors,
    )  # fmt: skip
    return replace(sources.own(named), target=subject)
