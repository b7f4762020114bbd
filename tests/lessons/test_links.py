"""Every link of every bundled lesson, followed in the order of reading."""

import json
import re
from dataclasses import replace
from html import unescape

import pytest
from app_tour import complaints
from waiting import wait_until

from fesmc import Settings
from fesmc.app.charts.toolkit import Board
from fesmc.app.lessons import shelf
from fesmc.app.shell.main_area import MainArea
from fesmc.app.state import links
from fesmc.app.state.visitor import Visitor
from fesmc.app.views.lessons import Reader

LESSONS = shelf().lessons


@pytest.fixture
def visitor():
    yield (student := Visitor("particles=100&lesson=contents"))
    student.close()


def drawn(area):
    """The titles of the plots that the view in sight has drawn."""
    area.tick(may_advance=False)
    assert complaints(area) == ""
    titles = set()
    for board in area._shown["views"].layout.select(Board):
        cards, drawings = json.loads(board.cards).get("cards", ()), json.loads(board.drawings)
        titles |= {card["title"] for card in cards if board.visible and card["name"] in drawings}
    return titles


def shown_by(query, lesson):
    link, problems = links.read(query)
    assert problems == []
    return replace(link, settings=Settings(**link.settings), lesson=lesson, at=None)


@pytest.mark.parametrize("name", LESSONS)
def test_each_link_loads_its_run_or_points_at_a_plot_in_sight(visitor, name):
    area = MainArea(visitor, lambda: None)
    area.tick(may_advance=False)
    (reader,) = area.layout.select(Reader)

    def follow(message, query):
        reader.hear(message)
        wait_until(lambda: drawn(area), pause=0.02)
        assert shown_by(visitor.query(), visitor.lesson) == shown_by(query, name)

    assert f'data-lesson="{name}"' in reader.markup
    follow({"lesson": name}, LESSONS[name].example)
    found = re.findall(r'<a [^>]*data-(?!shows)(\w+)="(.*?)"', reader.markup)
    assert len(found) == reader.markup.count("<a ")  # none leaves the page
    for kind, value in ((kind, unescape(value)) for kind, value in found):
        if kind == "query":
            follow({kind: value}, value)
        elif kind == "plot":
            assert value in drawn(area)
        else:
            assert value in (*LESSONS, "contents")
    area.close()
