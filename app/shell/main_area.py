"""The main area of the page: tabs, notices, the play bar, the current view and the aside."""

import time
from collections.abc import Callable

import panel as pn
import panel_material_ui as pmui

from fesmc.app.runs.stopping import report
from fesmc.app.shell.welcome import Welcome, introduction
from fesmc.app.state import registry
from fesmc.app.state.visitor import Visitor
from fesmc.app.style.markup import callout, prose
from fesmc.app.views.base import View, view_classes
from fesmc.app.widgets.playbar import PlayBar

_COLUMN = {"sizing_mode": "stretch_width", "margin": 0}
_ROW = {"flex-wrap": "wrap", "gap": "0 14px", "padding": "0 14px 20px", "box-sizing": "border-box"}
# The aside stays in sight beside the view, or above it when there is no room.
_ASIDE = """:host { flex: 0 0 340px !important; position: sticky; top: 10px; order: 2;
  max-height: calc(100vh - 84px) !important; overflow-y: auto; margin-top: 10px !important }
@media (max-width: 900px) { :host { flex-basis: 100% !important; position: static; order: 0;
  max-height: none !important; min-width: 0 } }"""
_PLAYBAR = """@media (min-width: 700px) and (min-height: 600px) {
  :host { position: sticky; top: 0; z-index: 5 } }"""

# All are imported before any page is made. A browser learns of the classes that exist as it loads,
# and Panel cannot send it a later one.
_VIEWS = view_classes()


class MainArea:
    """Builds each view when it is first shown, and updates it only while it is in sight."""

    def __init__(self, visitor: Visitor, redraw: Callable[[], None]) -> None:
        self._visitor = visitor
        self._built: dict[str, View] = {}
        self._shown: dict[str, View] = {}
        self._seen: object = None
        self._changes = 0
        self._failure = ""
        self.serial = 0  # counts redraws, so that the browser can say which it has painted
        self._tabs = pmui.TabMenu(
            items=[entry.title for entry in registry.tabs()], active=0, variant="scrollable",
            sx={"minHeight": 42, "borderBottom": 1, "borderColor": "divider",
                "& .MuiTab-root": {"minHeight": 42, "minWidth": 0, "fontSize": 14}},
            **_COLUMN,
        )  # fmt: skip
        self._notices = prose(margin=(10, 0, 0, 0), visible=False)
        self._welcome = Welcome(**_COLUMN)
        self._playbar = PlayBar(visitor, redraw)
        self._playbar.stylesheets = [_PLAYBAR]
        self._views = pn.Column(**_COLUMN)
        self._aside = pn.Column(margin=0, stylesheets=[_ASIDE], css_classes=["aside"])
        main = pn.Column(
            self._tabs, self._welcome, self._notices, self._playbar, self._views,
            styles={"flex": "1 1 0", "min-width": "0", "order": "1"}, margin=0,
        )  # fmt: skip
        self.layout = pn.Row(main, self._aside, styles=_ROW, **_COLUMN)

        def choose(event: object) -> None:
            if (key := registry.tabs()[self._tabs.active or 0].key) != visitor.view:
                visitor.view = key
                self._arrange()
                self._guarded(self._shown["view"].picked)
                redraw()

        self._tabs.param.watch(choose, "active")
        visitor.param.watch(self._note_change, list(visitor.param))

    def tick(self, may_advance: bool) -> bool:
        """Advance the cursor if the browser is ready, and redraw. True if anything changed."""
        visitor, cursor = self._visitor, self._visitor.cursor
        self._arrange()
        view = self._shown["view"]
        cursor.eager = any(shown.needs_result for shown in self._shown.values())
        cursor.advance(time.monotonic(), may_advance and view.playbar)
        visitor.refresh()
        for shown in self._shown.values():
            self._guarded(shown.poll)
        if (state := self._state()) == self._seen:
            return False
        self._seen = state  # from before the drawing, during which a run may get further
        for shown in self._shown.values():
            self._guarded(shown.update)
        self._show_notices()
        if (words := introduction(visitor)) != self._welcome.words:
            self._welcome.words = words
        visible = view.playbar and "playbar" not in visitor.hide
        if (self._playbar.visible, self._playbar.keys) != (visible, view.playbar):
            self._playbar.param.update(visible=visible, keys=view.playbar)
        if view.playbar:
            self.serial += 1
            self._playbar.draw(self.serial, view.describe(), view.readout)
        return True

    def close(self) -> None:
        for view in self._built.values():
            self._guarded(view.close)

    def _state(self) -> object:
        cursor = self._visitor.cursor
        # While playing, each frame carries the news of how far the run has got.
        computed = None if cursor.playing else cursor.last
        ends = [(run, run.done) for run in cursor.runs]
        place = cursor.position, cursor.place, cursor.ready, cursor.playing, computed
        return self._changes, self._playbar.ticket, self._failure, self._visitor.status, place, ends

    def _note_change(self, *events: object) -> None:
        self._changes += 1
        self._failure = ""

    def _arrange(self) -> None:
        visitor = self._visitor
        aside = next((entry for entry in registry.REGISTRY if entry.aside and visitor.lesson), None)
        self._place("aside", aside, self._aside)
        position = [entry.key for entry in registry.tabs()].index(visitor.view)
        if self._place("view", registry.tabs()[position], self._views):
            self._tabs.active = position
        if self._state() != self._seen:
            self._aside.visible = aside is not None
            self._tabs.visible = "tabs" not in visitor.hide

    def _place(self, slot: str, entry: registry.Entry | None, holder: pn.Column) -> bool:
        if entry and entry.key not in self._built:
            self._built[entry.key] = self._build(entry)
            holder.append(self._built[entry.key].layout)
        old, new = self._shown.get(slot), entry and self._built[entry.key]
        if new is old:
            return False
        self._seen = None
        if old:
            self._guarded(self._shown.pop(slot).hide)
            old.layout.visible = False
        if new:
            self._shown[slot] = new
            new.layout.visible = True
            self._guarded(new.show)
        return True

    def _build(self, entry: registry.Entry) -> View:
        try:
            return _VIEWS[entry.key](self._visitor)
        except Exception as error:
            view = View(self._visitor)
            view.layout = prose(callout("error", report("view", error)))
            return view

    def _guarded(self, hook: Callable[[], None]) -> None:
        """A fault in one view is reported once, and leaves the rest of the page working."""
        try:
            hook()
        except Exception as error:
            self._failure = self._failure or report("view", error)

    def _show_notices(self) -> None:
        errors = [run.error for run in self._visitor.cursor.runs] + [self._failure]
        messages = dict.fromkeys(filter(None, [*self._visitor.notices, *errors]))
        if (text := callout("error", *messages)) != self._notices.object:  # even no change is dear
            self._notices.param.update(object=text, visible=bool(text))
