"""The lessons as a folder of web pages, with every run that they link to recorded."""

import html
import itertools
import re
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from string import Template
from urllib.parse import urlencode

from fesmc import Settings
from fesmc.app.lessons import Lesson, Shelf
from fesmc.app.lessons.figures import measure
from fesmc.app.state import links, registry
from fesmc.app.state.cursor import END
from fesmc.app.state.visitor import Visitor
from fesmc.app.style import theme
from fesmc.app.views import bins, lessons, recording
from fesmc.app.views.base import View, view_classes
from fesmc.export import atomic

_NOTE = "These runs are recorded. To change their settings, or to drag a slider, serve fesmc."


def write(
    folder: Path, wanted: dict[str, Lesson], report: Callable[[str], object] = str
) -> list[str]:
    """Write the lessons, and `index.html` to list them. `report` is told of each as it is begun.

    Returns a sentence for each lesson that was left out, because one of its runs failed.
    """
    (folder / "runs").mkdir(parents=True, exist_ok=True)
    atomic.write(folder / "runs" / "bokeh.min.js", recording.bokeh_script().encode())
    address, shelf, failures = _Recordings(folder).address, Shelf({}, []), []
    for name, lesson in wanted.items():
        report(name)
        try:
            address(lesson.example)
            _resolved(lesson.idea + lesson.question + lesson.answer, lesson, address)
            shelf.lessons[name] = lesson
        except ValueError as error:
            failures.append(f"The lesson {name} was left out. {error}")
    for name, lesson in shelf.lessons.items():
        frame = (
            f'<iframe name="example" title="The example" src="{address(lesson.example)}"></iframe>'
        )
        markup = _resolved(lessons.page(lesson, shelf), lesson, address)
        atomic.write(folder / _file(name), _page(lesson.title, markup, frame))
    markup = _resolved(lessons.contents(shelf, links.CONTENTS), None, address)
    atomic.write(folder / "index.html", _page("Lessons", markup, ""))
    return failures


class _Recordings:
    """The files in `runs`. Links that differ only in where the cursor is share one."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._numbers = folder, itertools.count(1)
        self._files: dict[str, str] = {}

    def address(self, query: str) -> str:
        """Record this link's run, unless that is done, and return its address in the site."""
        link = links.read(query)[0]
        usual = replace(link, at=None, stage=0, speed="normal", cloud=links.CLOUDS[0], hide=())
        if (run := usual.query()) not in self._files:
            self._files[run] = f"runs/{next(self._numbers)}.html"  # its cards may lead back to it
            try:
                leads = {card: f"../{self.address(to)}" for card, to in _strip(run).items()}
                atomic.write(self._folder / self._files[run], _record(run, leads).encode())
            except ValueError:
                del self._files[run]
                raise
        place = {"play": "on"} if link.at is None else {"at": min(link.at, END)}
        return f"{self._files[run]}?{urlencode(place | {'speed': link.speed, 'cloud': link.cloud})}"


def _strip(query: str) -> dict[str, str]:
    """The links that the cards of the strip of bin counts open, if this link shows it."""
    link = links.read(query)[0]
    if link.view != registry.FIRST or link.options.get("strip") != "on":
        return {}
    settings = Settings(**link.source.suited | link.settings)
    return {
        card: replace(link, settings=link.settings | changes).query()
        for card, changes in bins.opened_by_cards(settings).items()
    }


def _file(name: str) -> str:
    safe = re.sub(r"[^\w-]", lambda sign: f"_{ord(sign[0]):x}", name)
    return "index.html" if name == links.CONTENTS else f"lesson-{safe}.html"


def _resolved(markup: str, lesson: Lesson | None, address: Callable[[str], str]) -> str:
    """With its links leading to files, and its figures measured."""
    figures = {q: measure(q, names) for q, names in (lesson.figures if lesson else {}).items()}

    def link(found: re.Match[str]) -> str:
        kind, value = found[2], html.unescape(found[3])
        to = address(value) if kind == "query" else _file(value)
        to += f"&{urlencode({'plot': html.unescape(found[4])})}" if found[4] else ""
        return f'href="{html.escape(to)}"{found[1]}' + ' target="example"' * (kind == "query")

    def figure(found: re.Match[str]) -> str:
        return f"<b data-quoted>{html.escape(figures[html.unescape(found[2])][found[1]])}</b>"

    anchor = r'href="[^"]*"( class="\w+"|) data-(query|lesson)="([^"]*)"(?: data-shows="([^"]*)")?'
    markup = re.sub(anchor, link, markup)
    return re.sub(r'<b data-quoted="([^"]*)" data-of="([^"]*)">…</b>', figure, markup)


def _page(title: str, markup: str, frame: str) -> bytes:
    sheets = "".join(map(theme.static, ("prose.css", "lessons.css"))).replace(":host", "body")
    parts = {"title": html.escape(title), "lesson": markup, "frame": frame, "note": _NOTE}
    template = Template(theme.static("site.html"))
    return template.substitute(parts, sheets=sheets, theme=theme.head()).encode()


def _record(query: str, leads: dict[str, str]) -> str:
    """As a visitor who follows this link and waits for everything. Raises ValueError."""
    visitor = Visitor(query)
    view = view_classes()[visitor.view](visitor)
    try:
        _finish(visitor, view)
        if faults := [*visitor.notices, *filter(None, (run.error for run in visitor.cursor.runs))]:
            raise ValueError(f"The run ?{query} cannot be recorded: {faults[0]}")
        return recording.as_html(visitor, view, library="bokeh.min.js", leads=leads)
    finally:
        view.close()
        visitor.close()


def _finish(visitor: Visitor, view: View) -> None:
    cursor = visitor.cursor
    cursor.seek(0)
    cursor.eager = view.playbar or view.needs_result
    view.update()  # which may ask for a second run
    while True:
        ended = not cursor.eager or all(run.done for run in cursor.runs)
        view.update()
        cursor.advance(time.monotonic(), allowed=False)
        visitor.refresh()
        busy = view.busy
        view.poll()
        failed = any(run.error for run in cursor.runs)
        if failed or (ended and not busy and not view.busy):
            return
        time.sleep(0.02)
