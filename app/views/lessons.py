"""The lessons, in a panel beside whichever view their example opens."""

import json
from collections.abc import Callable
from html import escape
from typing import ClassVar
from urllib.parse import urlencode

import param

from fesmc.app.component import Component
from fesmc.app.lessons import Lesson, Shelf, shelf
from fesmc.app.lessons.figures import measure
from fesmc.app.state.links import CONTENTS
from fesmc.app.state.visitor import Visitor
from fesmc.app.style import theme
from fesmc.app.style.markup import callout
from fesmc.app.views.base import View
from fesmc.app.widgets.slow_calls import SlowCall

_INTRODUCTION = (
    "Sequential Monte Carlo (SMC) explores a distribution with a crowd of weighted guesses. "
    "These lessons show how, where it goes wrong, and what a free energy bias does about it. "
    "Each loads a live example and takes about five minutes."
)


class Reader(Component):
    """Shows HTML, and reports the links that are followed. static/lessons.js is its other half."""

    markup = param.String()
    figures = param.String("{}", doc="Their texts, by the query of their run and by name.")

    _esm = theme.static("lessons.js")
    _stylesheets: ClassVar = [theme.static("prose.css"), theme.static("lessons.css")]

    def __init__(
        self, go: Callable[[str], None], load: Callable[[str], None], quote: Callable[[], None]
    ) -> None:
        super().__init__(sizing_mode="stretch_width", margin=0)
        self._go, self._load, self._quote = go, load, quote

    def hear(self, message: object) -> None:
        match message:
            case {"lesson": str(name)}:
                self._go(name)
            case {"query": str(query)}:
                self._load(query)
            case {"figures": True}:
                self._quote()


class Lessons(View):
    """A lesson's figures are measured once one is in sight, a link at a time."""

    def __init__(self, visitor: Visitor) -> None:
        super().__init__(visitor)
        self._name = ""
        self._reader = self.layout = Reader(self._go, visitor.apply_query, self._quote)
        self._measuring = SlowCall(visitor, self._note, lambda reason: self._note({}))
        self._wanted: dict[str, tuple[str, ...]] = {}
        self._measured: dict[str, dict[str, str]] = {}

    def update(self) -> None:
        if self._name != self.visitor.lesson:
            self._name, found = self.visitor.lesson, shelf()
            lesson = found.lessons.get(self._name)
            self.close()
            self._reader.markup = page(lesson, found) if lesson else contents(found, self._name)

    def poll(self) -> None:
        self._measuring.poll()
        if self._wanted and not self._measuring.busy:
            self._measuring.start(measure, *next(iter(self._wanted.items())))

    def close(self) -> None:
        self._measuring.cancel()
        self._wanted, self._measured, self._reader.figures = {}, {}, "{}"

    def hide(self) -> None:
        self.close()
        self._name = self._reader.markup = ""

    def _note(self, figures: dict[str, str]) -> None:
        """A run that was refused has none, and its link says why when it is followed."""
        query = next(iter(self._wanted))
        self._measured[query] = dict.fromkeys(self._wanted.pop(query), "–") | figures
        self._reader.figures = json.dumps(self._measured)

    def _quote(self) -> None:
        if not self._wanted and (lesson := shelf().lessons.get(self._name)):
            self._wanted = dict(lesson.figures)

    def _go(self, name: str) -> None:
        """Open a lesson or the contents, or with no name close the panel."""
        self.visitor.lesson = name[:200]
        if lesson := shelf().lessons.get(name):
            self.visitor.apply_query(lesson.example)


def _to(name: str, markup: str, kind: str = "") -> str:
    address = escape(urlencode({"lesson": name}))
    return f'<a class="{kind}" href="?{address}" data-lesson="{escape(name)}">{markup}</a>'


def _frame(top: str, body: str) -> str:
    close = '<button data-lesson="" aria-label="Close the lessons" title="Close">×</button>'
    return f'<article class="card" aria-label="Lessons"><nav>{top}{close}</nav>{body}</article>'


def contents(found: Shelf, asked: str) -> str:
    unknown = [f"There is no lesson “{asked:.40}”. These are the ones here."] * (asked != CONTENTS)
    items = "".join(
        f"<li>{_to(name, escape(each.title))}<span>{escape(each.summary)}</span></li>"
        for name, each in found.lessons.items()
    )
    return _frame(
        '<h2 tabindex="-1">Lessons</h2>',
        f"{callout('error', *unknown, *found.problems)}<p>{_INTRODUCTION}</p>"
        f'<ol class="contents">{items}</ol>',
    )


def page(lesson: Lesson, found: Shelf) -> str:
    names = list(found.lessons)
    number = names.index(lesson.name) + 1
    onward = _to(CONTENTS, "Back to all lessons", "next")
    if number < len(names):
        following = found.lessons[names[number]]
        onward = _to(following.name, f"Next: {escape(following.title)}", "next")
    query = escape(lesson.example)
    return _frame(
        f'{_to(CONTENTS, "‹ All lessons")}<span class="muted">{number} of {len(names)}</span>',
        f'<h2 tabindex="-1">{escape(lesson.title)}</h2>{lesson.idea}'
        f'<section class="try"><h3>Try it</h3>{lesson.question}'
        f"<details><summary>Show the answer</summary>{lesson.answer}</details></section>"
        f'<footer><a href="?{query}" data-query="{query}">Restart the example</a>{onward}</footer>',
    )
