"""The lessons, in a panel beside whichever view their example opens."""

from collections.abc import Callable
from html import escape
from typing import Any, ClassVar
from urllib.parse import urlencode

import param
from panel.custom import JSComponent

from fesmc.app.lessons import Lesson, Shelf, shelf
from fesmc.app.lessons.shelf import CONTENTS
from fesmc.app.state import links
from fesmc.app.state.visitor import Visitor
from fesmc.app.style import theme
from fesmc.app.style.markup import callout
from fesmc.app.views.base import View

_INTRODUCTION = (
    "Sequential Monte Carlo (SMC) explores a distribution with a crowd of weighted guesses. "
    "These lessons show how, where it goes wrong, and what a free energy bias does about it. "
    "Each loads a live example and takes about five minutes."
)


class Reader(JSComponent):
    """Shows HTML, and reports the links that are followed. static/lessons.js is its other half."""

    markup = param.String()

    _esm = theme.static("lessons.js")
    _stylesheets: ClassVar = [theme.static("prose.css"), theme.static("lessons.css")]

    def __init__(self, go: Callable[[str], None], load: Callable[[str], None]) -> None:
        super().__init__(sizing_mode="stretch_width", margin=0)
        self._go, self._load = go, load

    def _handle_msg(self, data: Any) -> None:
        match data:
            case {"lesson": str(name)}:
                self._go(name)
            case {"query": str(query)}:
                self._load(query)


class Lessons(View):
    def __init__(self, visitor: Visitor) -> None:
        super().__init__(visitor)
        self._name = ""
        self._reader = self.layout = Reader(self._go, visitor.apply_query)

    def show(self) -> None:
        """A link that names nothing but a lesson also loads its example."""
        visitor, self._name = self.visitor, ""
        bare = links.Link(lesson=visitor.lesson, hide=visitor.hide).query()
        if visitor.query() == bare and visitor.lesson in shelf().lessons:
            notices = visitor.notices
            self._go(visitor.lesson)
            visitor.notices = tuple(dict.fromkeys(notices + visitor.notices))

    def update(self) -> None:
        if self._name != self.visitor.lesson:
            self._name, found = self.visitor.lesson, shelf()
            lesson = found.lessons.get(self._name)
            self._reader.markup = _page(lesson, found) if lesson else _contents(found, self._name)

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


def _contents(found: Shelf, asked: str) -> str:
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


def _page(lesson: Lesson, found: Shelf) -> str:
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
