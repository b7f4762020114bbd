"""The HTML around the page, with its colours and its font."""

from urllib.parse import quote

import fontpkg
from bokeh.document import Document
from bokeh.embed.bundle import extension_dirs
from panel.io.resources import get_dist_path

from fesmc.app.style import theme

_FONT = fontpkg.path("Roboto")  # one file for every weight
extension_dirs["fonts"] = _FONT.parent  # which Bokeh then serves


def apply(document: Document) -> None:
    document.template = theme.static("page.html")  # type: ignore[assignment]
    # Panel sets `dist_url` only as it writes the HTML. A session that is made for a websocket,
    # as after a slow download, would take its style sheets from another host.
    document.template_variables.update(
        look=theme.head(),
        font=f"static/extensions/fonts/{quote(_FONT.name)}",
        dist_url=get_dist_path(),
    )
