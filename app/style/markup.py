"""Text, tables and panes. Names from people's files must stay text wherever they are shown."""

import html
import math
import re
from collections.abc import Iterable, Sequence
from functools import partial

import panel as pn
from panel.viewable import Viewable

from fesmc.app.style.theme import static
from fesmc.app.style.words import reworded

_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_BREAK = "\u200b"  # a space of no width


def plain(text: str) -> str:
    """For Bokeh's labels, which read TeX delimiters."""
    return re.sub(r"(\$(?=\$)|\\(?=[\[(]))", rf"\1{_BREAK}", text)


def escape_html(text: str) -> str:
    """For HTML panes, which also look for TeX."""
    return html.escape(plain(text))


def subscript(number: int) -> str:
    return str(number).translate(_SUBSCRIPTS)


def fixed(value: float, digits: int = 2) -> str:
    """A number with a true minus sign, or a dash when there is none."""
    return f"{value:z.{digits}f}".replace("-", "−") if math.isfinite(value) else "–"


def rounded_count(count: float) -> str:
    """Three figures and a word, such as "1.25 billion"."""
    count = float(f"{count:.3g}")
    for size, word in ((1e12, "trillion"), (1e9, "billion"), (1e6, "million")):
        if count >= size:
            return f"{count / size:g} {word}"
    return f"{count:,.0f}"


def prose(markup: str = "", style: str = "", **params: object) -> pn.pane.HTML:
    """An HTML pane in the page's style. See static/prose.css for its classes."""
    defaults = {"sizing_mode": "stretch_width", "margin": 0, "disable_math": True}
    sheets = [static(name) for name in ("prose.css", style) if name]
    return pn.pane.HTML(markup, stylesheets=sheets, **(defaults | params))


def say(pane: pn.pane.HTML, markup: str) -> None:
    """Set a pane's text. Without any, its margins take no room either.

    Never use a pane's `visible` for this. Panel's script fails if that turns true while the browser
    is still building the view.
    """
    pane.param.update(object=markup, styles={} if markup else {"display": "none"})


def callout(kind: str, *messages: str) -> str:
    """HTML for messages in boxes of one kind: "error", "warning" or "info".

    They are put in the page's words.
    """
    role = "alert" if kind == "error" else "status"
    return "".join(
        f'<p class="callout {kind}" role="{role}">{escape_html(reworded(text))}</p>'
        for text in messages
    )


def table(titles: Sequence[str], rows: Iterable[Sequence[str]], note: str = "") -> str:
    """HTML for a `table_pane`. `titles` and `note` are plain text; the cells are HTML."""
    head = "".join(f'<th scope="col">{escape_html(title)}</th>' for title in titles)
    body = "".join(f"<tr><td>{'</td><td>'.join(row)}</td></tr>" for row in rows)
    return (
        f'<div class="card"><div class="scroll" tabindex="0"><table><thead><tr>{head}</tr></thead>'
        f"<tbody>{body}</tbody></table></div>{small(note)}</div>"
    )


table_pane = partial(prose, style="tables.css")
pane = partial(prose, style="preview.css")
stack = partial(pn.Column, sizing_mode="stretch_width")
row = partial(pn.FlexBox, sizing_mode="stretch_width")  # which wraps


def side_by_side(*columns: list[Viewable]) -> pn.FlexBox:
    """Columns of equal width, which stack where there is no room."""
    styles = {"flex": "1 1 420px", "min-width": "0", "max-width": "100%"}
    return row(*(pn.Column(*each, styles=styles) for each in columns), gap="12px")


def status(text: str) -> str:
    """HTML for a quiet line that says what is being waited for."""
    return f'<p class="muted" role="status">{escape_html(text)}</p>'


def small(text: str) -> str:
    """HTML for a footnote."""
    return f'<p class="muted small">{escape_html(text)}</p>'
