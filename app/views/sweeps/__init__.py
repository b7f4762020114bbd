"""Many runs that differ in their seed, their bins, or their components' number or form."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from fesmc import Settings
from fesmc.app import runs
from fesmc.app.charts.toolkit import Board
from fesmc.app.state import sweep_plan
from fesmc.app.state.sources import Source
from fesmc.app.state.sweep_plan import Plan
from fesmc.app.state.visitor import Visitor
from fesmc.app.style.markup import callout, escape_html, prose, stack, table_pane
from fesmc.app.views.base import View
from fesmc.app.views.sweeps import report
from fesmc.app.views.sweeps.form import SweepForm
from fesmc.app.views.sweeps.plots import SweepPainter
from fesmc.mixture.reporting import forms
from fesmc.sweeps import FORM

_NO_COMPONENTS = "The {} has no components. Choose a data set, or another sweep."
_MOST_KEPT = 12


@dataclass(eq=False)
class Started:
    plan: Plan
    source: Source
    settings: Settings
    work: runs.Sweeping
    values: Sequence[int | str]
    cancelled: bool = False  # by the visitor

    def suits(self, visitor: Visitor) -> bool:
        return self.source.is_same(visitor.source) and self.settings == visitor.settings


class Sweeps(View):
    """The link decides: while it names a sweep, that sweep runs on the visitor's settings.

    It goes on behind other views until the settings change. The last few are kept, so that Back
    and Forward show their results, and never restart one that the visitor has cancelled.
    """

    def __init__(self, visitor: Visitor) -> None:
        super().__init__(visitor)
        self._kept: deque[Started] = deque(maxlen=_MOST_KEPT)  # the newest first
        self._current: Started | None = None
        self._followed: object = None
        self._links = 0
        self._drawn: object = None
        self._problems: list[str] = []
        self._form = SweepForm(self._choose, self._press, self._cancel)
        self._purpose, self._errors, self._warnings = prose(), prose(), prose()
        self._progress = table_pane(margin=(0, 0, 10, 0))
        self._board = Board(margin=(0, 0, 10, 0))
        self._table, self._python = table_pane(margin=(0, 0, 10, 0)), table_pane()
        self._results = stack(self._progress, self._board, self._table, self._warnings)
        self.layout = stack(
            self._form.layout, self._purpose, self._errors, self._results, self._python
        )
        visitor.param.watch(self._drop_outdated, ["source", "settings", "options"])

    def update(self) -> None:
        visitor = self.visitor
        self._form.layout.visible = "settings" not in visitor.hide
        asked = {key: text for key, text in visitor.options.items() if key in sweep_plan.KEYS}
        again, self._links = self._links != visitor.followed, visitor.followed
        if again or (asked, visitor.source, visitor.settings) != self._followed:
            self._followed = asked, visitor.source, visitor.settings
            plan, self._problems = sweep_plan.from_options(asked)
            if plan:
                self._form.show(plan)
            if not (plan and self._run(plan, again and not visitor.returned)):
                self._show(None)
        self.poll()

    def poll(self) -> None:
        work = self._current and self._current.work
        news = work and (work, work.done, len(work.latest.runs), work.status)
        state = news, self._form.plan, self._followed, [*self._problems]
        if state != self._drawn:
            self._drawn = state
            self._draw()

    @property
    def busy(self) -> bool:
        return bool(self._current and not self._current.work.done)

    def close(self) -> None:
        self._stop()
        self._kept.clear()

    def _run(self, plan: Plan, again: bool) -> bool:
        """Show the sweep that is kept, or start it; `again` even if it was cancelled."""
        kept = self._find(lambda other: other == plan)
        if not kept or (kept.work.stopped and (again or not kept.cancelled)):
            try:
                self._kept.appendleft(kept := self._start(plan))
            except ValueError as error:
                self._problems.append(str(error))
                return False
        self._show(kept)
        return True

    def _find(self, wanted: Callable[[Plan], bool]) -> Started | None:
        """The newest sweep with such a plan, on the visitor's present data and settings."""
        return next((s for s in self._kept if wanted(s.plan) and s.suits(self.visitor)), None)

    def _show(self, started: Started | None) -> None:
        if started is not self._current:
            self._stop()
        self._current = started

    def _start(self, plan: Plan) -> Started:
        visitor, source = self.visitor, self.visitor.source
        if {FORM: "family"}.get(plan.over, plan.over) in source.kind.fixed_settings:
            raise ValueError(_NO_COMPONENTS.format(source.title.lower()))
        job = source.job(visitor.settings)
        values = forms.suitable(job.target, job.settings) if plan.over == FORM else plan.values
        work = runs.sweep(job, visitor, plan.over, values or None, plan.repeats)
        return Started(plan, source, visitor.settings, work, values)

    def _stop(self) -> None:
        if self._current:
            self._current.work.cancel()

    def _cancel(self) -> None:
        if self._current:
            self._current.cancelled = True
        self._stop()

    def _drop_outdated(self, *events: object) -> None:
        if self._current and not self._current.suits(self.visitor):
            self._show(None)
            self._followed = None
        elif "sweep" not in self.visitor.options:
            self._stop()

    def _ask(self, plan: Plan | None) -> None:
        others = {k: v for k, v in self.visitor.options.items() if k not in sweep_plan.KEYS}
        self.visitor.options = others | (plan.options() if plan else {})

    def _choose(self, over: str) -> None:
        self._cancel()
        kept, self._problems = self._find(lambda plan: plan.over == over), []
        self._form.show(kept.plan if kept else sweep_plan.usual(over))
        self._ask(kept.plan if kept else None)
        self.update()

    def _press(self) -> None:
        """A sweep that is refused leaves the last one on show."""
        self._problems = []
        if self._form.valid and self._run(self._form.plan, again=True):
            self._ask(self._form.plan)
        self.update()

    def _draw(self) -> None:
        visitor, plan, current = self.visitor, self._form.plan, self._current
        running = bool(current and not current.work.done)
        self._form.cancel.visible = running
        total = plan.repeats * max(len(plan.values), 1)
        self._purpose.object = (
            f'<p class="muted">{report.PURPOSES[plan.over]} '
            f"{escape_html(visitor.source.title)}: {total} run{'s' * (total > 1)} of "
            f"{visitor.settings.particles:,} particles{' for each' * (plan.over == FORM)}.</p>"
        )
        errors = [*self._problems, current.work.error if current else ""]
        self._errors.object = callout("error", *filter(None, errors))
        script = escape_html(plan.python(visitor.source, visitor.settings))
        self._python.object = (
            f'<div class="card"><h3>The same in Python</h3><pre>{script}</pre></div>'
        )
        self._results.visible = current is not None
        if current:
            self._draw_results(current, running)

    def _draw_results(self, current: Started, running: bool) -> None:
        plan, sweep, first = current.plan, current.work.latest, current.settings.seed
        self._progress.object = report.progress(sweep, not running, current.work.status)
        values = current.values or range(first, first + plan.repeats)
        self._board.visible = bool(sweep.runs)
        self._board.present(
            SweepPainter(current.source, plan.over, values)(sweep) if sweep.runs else {}
        )
        self._table.object = report.summary(sweep, current.source.kind.labelled)
        self._warnings.object = report.warnings(sweep)
