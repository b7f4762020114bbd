"""`fesmc.watch`: the page's Run view of one run, in a notebook or in another Panel app."""

import threading
import time
import weakref
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any, ClassVar

import panel as pn
import param
from panel.custom import Child

from fesmc import Result, cancellable
from fesmc.app.charts.toolkit import Board
from fesmc.app.component import Component
from fesmc.app.replay import Recorder
from fesmc.app.runs.own import OwnRun
from fesmc.app.style import theme
from fesmc.app.style.markup import callout, prose
from fesmc.app.views.recording import Spectator
from fesmc.app.views.run import RunView
from fesmc.app.widgets.playbar import PlayBar


class Watch(Component):
    """A run that is computed to its end on a thread of its own, whatever the play bar shows.

    static/watch.js asks for each frame once it has painted the last. So the view needs no timer in
    Python, and costs nothing while it is paused or nobody looks at it.
    """

    done = param.Boolean(False, doc="Whether the run has finished, failed or been closed.")
    bar = Child()
    body = Child()
    round = param.Integer(0, doc="Goes up whenever the browser should ask for another frame.")

    _esm = theme.static("watch.js")
    _stylesheets: ClassVar = [theme.static("watch.css"), f".watch {{ {theme.colors()} }}"]

    def __init__(self, values: Any, keywords: dict[str, Any]) -> None:
        super().__init__(sizing_mode="stretch_width", margin=0)
        # A change reaches a notebook in several messages, which two threads must not interleave.
        self._sending = threading.RLock()
        keywords.pop("progress", None)  # the play bar shows it
        recorder = Recorder(values, None, keywords)
        self._run, self._visitor = recorder.run, Spectator(recorder.recording)
        self._visitor.cursor.restart()
        self._seen: object = None
        self._view, self._notice = RunView(self._visitor), prose()
        self.bar = PlayBar(self._visitor, self._redraw)
        self.bar.keys = False  # except while the watch has the focus
        self.body = pn.Column(
            self._notice, self._view.layout, sizing_mode="stretch_width", margin=0
        )
        self._visitor.param.watch(self._wake, "options")
        for board in self.body.select(Board):  # a click on one may move the cursor
            board.on_msg(self._wake)
        self._redraw()

        # The thread must not keep the watch alive, or dropping the watch would not stop it.
        stop = threading.Event()
        self._stop = weakref.finalize(self, stop.set)
        self._document = pn.state.curdoc
        if self._document and self._document.session_context:
            pn.state.on_session_destroyed(lambda context: stop.set())
        thread = threading.Thread(
            target=_compute,
            args=(self._run, stop, weakref.WeakMethod(self._announce)),
            name="fesmc-watch",
            daemon=True,
        )
        thread.start()

    @property
    def result(self) -> Result:
        """What `fesmc.fit` returns. It waits for the end of the run, and raises what `fit` would.

        If the run was closed before its end, it raises `concurrent.futures.CancelledError`.
        """
        self._wait()
        if self._run.result is None:
            raise self._run.failure or CancelledError()
        return self._run.result

    def close(self) -> None:
        """Stop computing. The iterations so far can still be played."""
        self._stop()
        self._wait()

    def hear(self, message: object) -> None:
        self._redraw(advance=True)

    def _wake(self, event: object) -> None:
        self._seen = None
        self.round += 1

    def _wait(self) -> None:
        while not self._run.done:
            time.sleep(0.02)  # which Ctrl-C interrupts on any system
        self._end()

    def _announce(self) -> None:
        """Set `done` from the run's thread. A served page would drop the change while it loads."""
        if self._document and self._document.session_context:
            self._document.add_next_tick_callback(lambda: pn.state.onload(self._end))
        else:
            self._end()

    def _end(self) -> None:
        with self._sending:
            self.done = True

    def _redraw(self, advance: bool = False) -> None:
        visitor, cursor, run = self._visitor, self._visitor.cursor, self._run
        with self._sending, pn.io.hold():
            done = run.done  # from before the drawing, during which the run may end
            cursor.advance(time.monotonic(), advance)
            visitor.refresh()
            state = done, run.status, cursor.place, cursor.playing, cursor.playing or cursor.last
            if not advance or state != self._seen:
                self._seen = state
                self._notice.object = callout("error", run.error) if run.error else ""
                self._view.update()
                self.bar.draw(0, self._view.describe(), self._view.readout)
            self.round += not done or (cursor.playing and cursor.last >= 0)

    def _repr_mimebundle_(self, include: Any = None, exclude: Any = None) -> Any:
        """Load Panel's scripts too, from the kernel, so that a classroom needs no network."""
        with pn.config.set(inline=True, browser_info=False):
            pn.extension()
            return super()._repr_mimebundle_(include, exclude)


def _compute(run: OwnRun, stop: threading.Event, ended: weakref.WeakMethod) -> None:
    try:
        with cancellable(stop), suppress(Exception):  # the run keeps it, to show and to raise
            run.finish()
    finally:
        if end := ended():
            end()
