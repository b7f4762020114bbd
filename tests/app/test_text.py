"""Names from people's files stay text."""

import html
import json
import re

import pytest

from fesmc import settings
from fesmc.app.charts.toolkit import Board, Card, Chart, layers
from fesmc.app.style.markup import escape_html, fixed, rounded_count
from fesmc.app.style.words import about, in_words, reworded

NAMES = ["<img src=x>", "**a** _b_ [c](d) `e`", "$$x$$ \\(y\\) \\[z\\]", "# &amp;"]


def visible(markup):
    return html.unescape(markup).replace("\u200b", "")


@pytest.mark.parametrize("name", NAMES)
def test_names_survive_html_unchanged(name):
    assert "<" not in escape_html(name)
    assert visible(escape_html(name)) == name


def test_axis_labels_are_never_read_as_tex():
    board = Board()
    board.arrange({"a": Card(Chart({"line": layers.line("red")}), "title", NAMES[2])})
    label = json.loads(board.cards)["cards"][0]["x"]
    assert not re.search(r"\$\$|\\\(|\\\[", label)
    assert visible(label) == NAMES[2]


def test_advice_names_the_controls():
    said = reworded("Try move_steps='auto', bias='abp' or ess_threshold=0.5. K=3 stays.")
    assert said == "Try “Steps in a move: auto”, “Bias: ABP” or “ESS threshold: 0.5”. K=3 stays."


def test_the_page_speaks_no_python():
    assert reworded("Use transform='none'.") == "Use “Transform: None”."
    assert reworded("or a lower max_components.") == "or a lower “Largest K”."
    assert reworded(quoted := "“data=iris&bins=5” or 'seed=3'") == quoted
    assert in_words("bias", "none") == "None (plain SMC)"
    assert not [name for name in settings.NAMES if re.search(r"=|\W'", about(name))]


def test_numbers():
    assert [fixed(x) for x in (-1.234, -1e-9, float("nan"))] == ["−1.23", "0.00", "–"]
    counts = [rounded_count(x) for x in (20_000, 999_999, 6_012_000_000)]
    assert counts == ["20,000", "1 million", "6.01 billion"]
