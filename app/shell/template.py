"""The HTML around the page, with its colours and fonts."""

import re
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from bokeh.document import Document
from bokeh.embed.bundle import extension_dirs
from panel.io.resources import get_dist_path

from fesmc.app.style import theme

# Roboto comes with panel-material-ui, which Panel installs. Importing that would take 0.4 s.
_PACKAGE = find_spec("panel_material_ui")
extension_dirs["fonts"] = _FONTS = Path(str(_PACKAGE and _PACKAGE.origin)).with_name("dist")
_FACE = r'(@font-face\{[^}]*?)src:url\("./(roboto-(?:latin|greek)-\d+-[^"]+woff2)[^;]*([^}]*\})'


def apply(document: Document) -> None:
    document.template = theme.static("page.html")  # type: ignore[assignment]
    # Panel sets `dist_url` only as it writes the HTML. A session that is made for a websocket,
    # as after a slow download, would take its style sheets from another host.
    document.template_variables.update(look=_look(), dist_url=get_dist_path())


@cache
def _look() -> str:
    sheet = (_FONTS / "panel-material-ui.bundle.css").read_text("utf-8")
    faces = (
        f'{before}src:url("static/extensions/fonts/{name}"){after}'
        for before, name, after in re.findall(_FACE, sheet)
    )
    return f"{theme.head()}<style>{''.join(faces)}</style>"
