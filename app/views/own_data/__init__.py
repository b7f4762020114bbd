"""Bringing data: a file, pasted text or a simulation, which wait for "Fit", or a drawing."""

from dataclasses import dataclass, field
from typing import Any

from fesmc import Settings, data
from fesmc.app.capacity import limits
from fesmc.app.charts.toolkit import Board, Card, Drawing
from fesmc.app.state import registry, sources
from fesmc.app.state.visitor import Visitor
from fesmc.app.style.markup import callout, escape_html, pane, side_by_side, small, stack
from fesmc.app.style.words import DECIDE, about
from fesmc.app.views.base import View
from fesmc.app.views.own_data import forms, preview, roles
from fesmc.app.views.own_data.pad import Pad
from fesmc.app.widgets.button import Button
from fesmc.app.widgets.fields import label
from fesmc.app.widgets.files import Inbox
from fesmc.app.widgets.inputs import Input
from fesmc.app.widgets.slow_calls import SlowCall
from fesmc.mixture.covariates.design import columns_named
from fesmc.plan import usual_particles
from fesmc.settings import FAMILY_FOR, FOR_COUNTS

FILE, PASTE, SIMULATE, DRAW = WAYS = "File", "Paste", "Simulate", "Draw"
_DRAWING = "The other tabs show the same run, and the link carries your drawing."
_PRIVACY = (
    "Your data stay in this server's memory until you leave. Those that you fitted wait "
    f"{sources.KEPT_MINUTES} minutes more, in case this tab is reloaded. Links do not carry them."
)
_SIMULATING = "Give a number for each component, or one for all. The truth is drawn on the plots."


@dataclass
class _Table:
    """What was brought in one way, with all that was said of it. Another table starts afresh."""

    name: str = ""
    content: bytes | str | None = None
    fitted: data.Dataset | None = None  # in place of the content, after a reload
    options: dict[str, Any] = field(default_factory=dict)
    logarithms: bool = False
    counts: bool = False
    roles: dict[str, str | float] = field(default_factory=dict)  # the settings that they stand for

    def becomes(self, content: bytes | str) -> bool:
        """Whether this is the same text, edited: most of the lines are as they were."""
        if not (isinstance(content, str) and isinstance(self.content, str)):
            return False
        old, new = ({*text.split("\n", 1000)[:1000]} - {""} for text in (self.content, content))
        return len(old & new) > max(len(old), len(new)) / 2


@dataclass(frozen=True)
class _Found:
    """What came of reading or simulating."""

    dataset: data.Dataset | None = None
    problem: Exception | None = None
    seen: data.Preview | None = None
    reading: str = ""
    sketch: tuple[Card, Drawing] | None = None
    left_out: tuple[str, ...] = ()


class OwnData(View):
    def __init__(self, visitor: Visitor) -> None:
        super().__init__(visitor)
        self._finding = SlowCall(visitor, self._show, self._show_fault)
        self._forecasting = SlowCall(visitor, self._show_forecast, self._refuse_to_fit)
        self._tables = {way: _Table() for way in WAYS}
        self._found = _Found()
        self._forecast_for: object = None
        self._planned = visitor.settings
        self._fit_wanted = False
        self._simulator: forms.Simulator | None = None
        self._pad: Pad | None = None
        self._seen: object = None
        self._own: sources.Source | None = None

        self._way = Input(
            "radio", "How to bring data", self._pick, choices={way: way for way in WAYS},
            value=FILE, labelled=False, margin=(0, 0, 10, 0), width=330,
        )  # fmt: skip
        self._inbox = Inbox(self._receive, self._refuse)
        self._entry = stack(self._inbox)
        self._note, self._refusal, self._messages = pane(margin=(6, 2, 2, 2)), pane(), pane()
        self._overrules = forms.Overrules(self._overrule)
        self._roles = roles.Roles(self._give_roles)
        self._reading, self._board = pane(), Board()
        self._fit = Button(
            "Fit these data", lambda: setattr(self, "_fit_wanted", True), look="filled",
            margin=(0, 0, 4, 0),
        )  # fmt: skip
        # It starts ticked, unless the visitor has chosen a K or a method that needs one.
        self._components = (settings := visitor.settings).components
        able = settings.sequence == "annealing" or visitor.source.is_table(settings)
        free = self._components == Settings().components and able
        self._decide = Input(
            "checkbox", f"{DECIDE} how many components", lambda ticked: self.update(),
            value=settings.varying or (free and settings.bias != "abf"), margin=(5, 0),
        )  # fmt: skip
        self._logarithms = Input(
            "checkbox", "Fit the logarithms", self._take_logarithms, value=False,
            about=about("transform"), margin=(5, 0, 8, 0),
        )  # fmt: skip
        self._counts = Input(
            "checkbox", "These are counts", self._take_as_counts, value=False,
            about=about("family"), margin=(5, 0, 8, 0),
        )  # fmt: skip
        self._forecast = pane()
        self._below = side_by_side(
            [self._fit, self._decide, self._logarithms, self._counts, self._forecast, self._board],
            [self._reading],
        )
        self.layout = stack(
            self._way, self._entry, self._note, self._refusal, self._messages,
            self._overrules.layout, self._roles.layout, self._below, margin=(12, 0),
        )  # fmt: skip
        self._choose_way(FILE)

    @property
    def _table(self) -> _Table:
        return self._tables[self._way.value]

    def update(self) -> None:
        visitor = self.visitor
        if self._seen != (seen := (visitor.followed, visitor.source)):
            self._seen = seen
            if visitor.options.get("way") == "draw" or visitor.source.points:
                self._pick(DRAW)
            elif self._way.value == DRAW:
                self._pick(FILE)
        if self._own is not visitor.own:
            self._own = visitor.own
            self._recall()
        self.needs_result = self._way.value == DRAW and bool(visitor.source.points)
        if self._pad:
            self._pad.update()
        dataset, settings = self._found.dataset, self.visitor.settings
        if self._components != settings.components:  # chosen in the sidebar
            self._components = settings.components
            self._decide.put(value=settings.varying)
        asked = settings, self._decide.value, self._logarithms.value, self._counts.value
        if dataset and self._forecast_for != asked:
            self._forecast_for = asked
            fresh = self.visitor.settings_for(sources.own(dataset))
            chosen = fresh.replace(transform="log" if self._logarithms.value else "none")
            chosen = chosen.replace(**(given := self._table.roles))
            width = len(dataset.columns)
            if fresh.particles == usual_particles(width, fresh):  # which nobody has chosen
                chosen = chosen.replace(particles=usual_particles(width, chosen))
            families = [FAMILY_FOR[name] for name in given if name in FAMILY_FOR]
            if families := families + [FOR_COUNTS] * self._counts.value:
                chosen = chosen.replace(family=families[0], prior=Settings().prior)
            self._forecasting.start(preview.forecast, dataset, chosen, self._decide.value)

    def poll(self) -> None:
        if self._pad and self._way.value == DRAW:
            self._pad.poll()
        self._finding.poll()
        self._forecasting.poll()
        # A click that follows an edit at once waits for what the edit brings.
        busy = self._inbox.busy or self._finding.busy or self._forecasting.busy
        if self._fit_wanted and not busy:
            self._fit_wanted, dataset = False, self._found.dataset
            changes = self._planned.values()
            if dataset and not self._fit.disabled and self.visitor.use_data(dataset, **changes):
                self.visitor.view = registry.FIRST

    def hide(self) -> None:
        if self._pad:
            self._pad.hide()
        self._fit_wanted = False

    def close(self) -> None:
        self._tables = {way: _Table() for way in WAYS}
        self._found, self._reading.object = _Found(), ""
        self._inbox.forget()
        self._board.draw({})
        for chore in (self._finding, self._forecasting):
            chore.cancel()

    def _show_forecast(self, forecast: tuple[Settings, str]) -> None:
        now, (planned, text) = self.visitor.settings, forecast
        left = (
            name for name in ("prior", "resolution", "truncation") if now[name] != planned[name]
        )
        names = [f"“{label(name)}”" for name in left]
        text += f" Set {' and '.join(names)} again after fitting." * bool(names)
        self._planned, self._forecast.object = planned, f"<p>{escape_html(text)}</p>"
        self._fit.disabled = False

    def _refuse_to_fit(self, reason: str) -> None:
        self._forecast.object, self._fit.disabled = callout("error", reason), True

    def _recall(self) -> None:
        """After a reload there is no file any more, but the data that were fitted are kept."""
        visitor = self.visitor
        brought = self._simulator or any(table.name for table in self._tables.values())
        if visitor.own and not brought:
            settings = visitor.settings if visitor.source is visitor.own else Settings()
            self._tables[FILE] = _Table(
                visitor.own.title, fitted=visitor.own.dataset,
                logarithms=settings.transform == "log", counts=settings.family == FOR_COUNTS,
                roles={name: settings[name] for name in roles.NAMES if settings[name] != "none"},
            )  # fmt: skip
            self._find()

    def _pick(self, way: str) -> None:
        self.visitor.set_option("way", "draw" if way == DRAW else None)
        self._choose_way(way)

    def _choose_way(self, way: str) -> None:
        simulating = way == SIMULATE
        if simulating and self._simulator is None:
            self._simulator = forms.Simulator(self._find)
            self._entry.append(self._simulator.layout)
        if self._simulator:
            self._simulator.layout.visible = simulating
        if way == DRAW and self._pad is None:
            self._pad = Pad(self.visitor)
            self._entry.append(self._pad.layout)
        if self._pad:
            self._pad.layout.visible = way == DRAW
        self._way.put(value=way)
        self._inbox.param.update(visible=way in (FILE, PASTE), pasting=way == PASTE)
        note = {SIMULATE: _SIMULATING, DRAW: _DRAWING}.get(way, _PRIVACY)
        self._note.object = small(note)
        self._refusal.object, self._overrules.options = "", self._table.options
        self._show(_Found())
        self._find()

    def _receive(self, name: str, content: bytes | str) -> None:
        way = PASTE if isinstance(content, str) else FILE
        if self._tables[way].becomes(content):
            self._tables[way].content = content
            return self._find()
        blank = isinstance(content, str) and not content.strip()
        self._tables[way] = _Table(name, None if blank else content)
        # A file may be dropped on the box for text, but text may also arrive late.
        self._choose_way(FILE if way == FILE else self._way.value)

    def _refuse(self, reason: str) -> None:
        self._refusal.object = callout("error", reason)

    def _overrule(self) -> None:
        self._table.options = self._overrules.options
        self._find()

    def _give_roles(self, chosen: roles.Chosen) -> None:
        self._table.roles = chosen
        self._find()

    def _take_logarithms(self, ticked: bool) -> None:
        self._table.logarithms, self._table.counts = ticked, False
        self._find()

    def _take_as_counts(self, ticked: bool) -> None:
        self._table.logarithms, self._table.counts = False, ticked
        self._find()

    def _find(self) -> None:
        table = self._table
        if self._simulator and self._way.value == SIMULATE:
            self._finding.start(_simulate, self._simulator.texts, table.logarithms)
        elif table.content is not None:
            options = table.options | {"covariates": columns_named(table.roles) or None}
            self._finding.start(_read, table.name, table.content, options, table.logarithms)
            if len(table.content) > 200_000:
                self._messages.object = callout("info", "Reading…")
        elif table.fitted:
            self._finding.start(_recalled, table.fitted, table.logarithms)
        else:
            self._finding.cancel()

    def _show_fault(self, reason: str) -> None:
        self._show(_Found(problem=ValueError(reason)))

    def _show(self, found: _Found) -> None:
        self._found, self._forecast_for = found, None
        self._forecasting.cancel()
        problem, seen = found.problem, found.seen
        questions = ("columns", "sheet", "nil", *forms.TYPED_ANSWERS, *forms.OF_HISTOGRAMS)
        asks = getattr(problem, "option", None) in questions
        self._messages.object = callout(
            "info" if asks else "error", *[preview.in_page_words(str(problem))] * bool(problem)
        ) + callout(
            "warning", *map(preview.in_page_words, seen.warnings if seen else ()), *found.left_out
        )
        self._overrules.layout.visible = bool(seen or problem) and self._way.value != SIMULATE
        self._overrules.show(seen, problem)
        self._roles.show(self._table.roles, _other_columns(found))
        self._reading.object = found.reading
        self._logarithms.visible = positive = preview.is_positive(found.dataset)
        self._logarithms.put(value=positive and self._table.logarithms)
        self._counts.visible = whole = preview.could_be_counts(found.dataset)
        self._counts.put(value=whole and self._table.counts)
        left, right = self._below.objects
        left.visible, right.visible = found.dataset is not None, bool(found.reading)
        self._board.present({"values": found.sketch} if found.sketch else {})
        if not found.dataset:
            self._forecast.object = ""
        self.update()


def _other_columns(found: _Found) -> list[str] | None:
    """Return those beside the values, if the values are one column that was brought."""
    if not (dataset := found.dataset) or len(dataset.columns) > 1 or dataset.truth:
        return None
    names = [each.name for each in found.seen.columns] if found.seen else dataset.others
    return [name for name in names if name not in dataset.columns]


def _read(name: str, content: bytes | str, options: dict[str, Any], logarithms: bool) -> _Found:
    given: dict[str, Any] = {"text" if isinstance(content, str) else "source": content}
    try:
        seen = data.preview(name=name, limits=limits.current().for_reader(), **given, **options)
    except data.DataError as error:  # a copy, since its traceback holds the whole file
        return _Found(problem=data.DataError(str(error), error.option, error.choices))
    try:
        dataset, left_out = preview.usable(seen.dataset) if seen.dataset else (None, ())
    except ValueError as error:
        return _Found(None, ValueError(str(error)), seen, preview.reading(seen))
    sketch = preview.sketch(dataset, logarithms) if dataset else None
    return _Found(dataset, seen.problem, seen, preview.reading(seen), sketch, left_out)


def _recalled(dataset: data.Dataset, logarithms: bool) -> _Found:
    sketch = preview.sketch(dataset, logarithms)
    return _Found(dataset, reading=preview.recalled(dataset), sketch=sketch)


def _simulate(texts: dict[str, str], logarithms: bool) -> _Found:
    dataset = forms.simulate(texts)
    return _Found(dataset, sketch=preview.sketch(dataset, logarithms))
