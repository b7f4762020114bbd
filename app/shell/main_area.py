"""The main area of the page: tabs, notices, the play bar, the current view and the aside."""

import time
from collections.abc import Callable

from fesmc.app.runs.stopping import report
from fesmc.app.shell.layout import Layout, introduction
from fesmc.app.state import registry
from fesmc.app.state.visitor import Visitor
from fesmc.app.style.markup import callout, prose, stack
from fesmc.app.views.base import View, view_classes
from fesmc.app.widgets.playbar import PlayBar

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
        self._playbar = PlayBar(visitor, redraw)
        self._playbar.stylesheets = [_PLAYBAR]

        def choose(key: str) -> None:
            if key != visitor.view:
                visitor.view = key
                self._arrange()
                self._guarded(self._shown["views"].picked)
                redraw()

        self.layout = Layout(choose, bar=self._playbar)
        visitor.param.watch(self._note_change, list(visitor.param))

    def tick(self, may_advance: bool) -> bool:
        """Advance the cursor if the browser is ready, and redraw. True if anything changed."""
        visitor, cursor = self._visitor, self._visitor.cursor
        self._arrange()
        view = self._shown["views"]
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
        self._surround()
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
        self._place("asides", registry.ASIDE if visitor.lesson else None)
        self._place("views", next(each for each in registry.tabs() if each.key == visitor.view))

    def _place(self, slot: str, entry: registry.Entry | None) -> None:
        if entry and entry.key not in self._built:
            self._built[entry.key] = self._build(entry)
            setattr(self.layout, slot, [*getattr(self.layout, slot), self._built[entry.key].layout])
        old, new = self._shown.get(slot), entry and self._built[entry.key]
        if new is old:
            return
        self._seen = None
        if old:
            self._guarded(self._shown.pop(slot).hide)
            old.layout.visible = False
        if new:
            self._shown[slot] = new
            new.layout.visible = True
            self._guarded(new.show)

    def _build(self, entry: registry.Entry) -> View:
        try:
            return _VIEWS[entry.key](self._visitor)
        except Exception as error:
            view = View(self._visitor)
            view.layout = stack(prose(callout("error", report("view", error))))
            return view

    def _guarded(self, hook: Callable[[], None]) -> None:
        """A fault in one view is reported once, and leaves the rest of the page working."""
        try:
            hook()
        except Exception as error:
            self._failure = self._failure or report("view", error)

    def _surround(self) -> None:
        visitor = self._visitor
        errors = [run.error for run in visitor.cursor.runs] + [self._failure]
        around = {
            "tab": "" if "tabs" in visitor.hide else visitor.view,
            "welcome": introduction(visitor),
            "notices": callout("error", *dict.fromkeys(filter(None, [*visitor.notices, *errors]))),
            "beside": bool(visitor.lesson),
        }
        if any(getattr(self.layout, name) != value for name, value in around.items()):
            self.layout.param.update(**around)  # even no change is dear
