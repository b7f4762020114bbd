"""Tables of results, which scroll sideways on a narrow screen."""

from collections.abc import Iterable, Sequence

import panel as pn

from fesmc.app.text import escape_html, prose
from fesmc.app.theme import static

_STYLE = static("tables.css")


def table(titles: Sequence[str], rows: Iterable[Sequence[str]], note: str = "") -> str:
    """HTML for a `table_pane`. `titles` and `note` are plain text; the cells are HTML."""
    head = "".join(f'<th scope="col">{escape_html(title)}</th>' for title in titles)
    body = "".join(f"<tr><td>{'</td><td>'.join(row)}</td></tr>" for row in rows)
    return (
        f'<div class="card"><div class="scroll" tabindex="0"><table><thead><tr>{head}</tr></thead>'
        f'<tbody>{body}</tbody></table></div><p class="muted small">{escape_html(note)}</p></div>'
    )


def table_pane(**params: object) -> pn.pane.HTML:
    pane = prose("", **params)
    pane.stylesheets = [*pane.stylesheets, _STYLE]
    return pane
