"""Text for the page. Names from people's files must stay text wherever they are shown."""

import html
import math
import re

import panel as pn

from fesmc.app.theme import static

_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_BREAK = "\u200b"  # a space of no width
_PROSE = static("prose.css")


def plain(text: str) -> str:
    """For Bokeh labels and Material widgets, which read TeX delimiters and `:material/icon:`."""
    return re.sub(r"(\$(?=\$)|\\(?=[\[(])|:(?=material/))", rf"\1{_BREAK}", text)


def escape_html(text: str) -> str:
    """For HTML panes, which also look for TeX."""
    return html.escape(plain(text))


def escape_markdown(text: str) -> str:
    """For Markdown panes: every sign becomes a character reference, so none is markup."""
    return re.sub(r"[^\w ]|_", lambda sign: f"&#{ord(sign[0])};", plain(" ".join(text.split())))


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


def prose(markup: str = "", **params: object) -> pn.pane.HTML:
    """An HTML pane in the page's style. See static/prose.css for its classes."""
    defaults = {"sizing_mode": "stretch_width", "margin": 0, "disable_math": True}
    return pn.pane.HTML(markup, stylesheets=[_PROSE], **(defaults | params))


def callout(kind: str, *messages: str) -> str:
    """HTML for messages in boxes of one kind: "error", "warning" or "info"."""
    role = "alert" if kind == "error" else "status"
    return "".join(
        f'<p class="callout {kind}" role="{role}">{escape_html(text)}</p>' for text in messages
    )
