"""What every browser downloads: the page's HTML and files, made and compressed once.

The HTML is the same for every link, and costs no session. It shows a word of welcome at once, and
starts the visit while the scripts are still arriving.
"""

import gzip
import hashlib
import mimetypes
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from bokeh.document import Document
from bokeh.embed.bundle import extension_dirs
from bokeh.embed.util import RenderItem
from bokeh.server.views.static_handler import StaticHandler
from bokeh.settings import settings
from bokeh.util.token import generate_jwt_token
from panel.io.resources import LOCAL_DIST, Resources, bundle_resources
from panel.io.server import html_page_for_render_items
from tornado.web import RequestHandler

from fesmc.app.style import theme

_COMPONENTS: Any = ["bokeh", "bokeh-widgets", "bokeh-tables"]  # Panel needs these, and no WebGL
# What Panel's components go on to ask for. Bokeh serves any other file, uncompressed.
_ASKED_LATER = ("css/*.css", "bundled/theme/*.css")
_YEAR, _DAY = "public, max-age=31536000, immutable", "public, max-age=86400"


@dataclass(frozen=True)
class _File:
    kind: str
    plain: bytes
    zipped: bytes
    tag: str

    @classmethod
    def of(cls, name: str, content: bytes) -> "_File":
        # Windows may know scripts as plain text.
        kind = "text/javascript" if name.endswith(".js") else mimetypes.guess_type(name)[0]
        tag = f'W/"{hashlib.sha256(content).hexdigest()[:24]}"'
        return cls(kind or "application/octet-stream", content, gzip.compress(content), tag)


def routes(example: Document) -> list[tuple[str, type[RequestHandler], dict[str, _File]]]:
    """Tornado's patterns for the HTML and files of pages like this one."""
    html = _html(example)
    files = {"": _File.of("page.html", html.encode())}
    files |= {address: _File.of(path.name, path.read_bytes()) for address, path in _paths(html)}
    return [
        # Some browsers escape a ^ in an address.
        ("/" + re.escape(address).replace(r"\^", r"(?:\^|%5E)"), _Download, {"file": file})
        for address, file in files.items()
    ]


def _html(example: Document) -> str:
    resources = Resources(mode="server", root_url="/", components=_COMPONENTS)
    resources.path_versioner = StaticHandler.append_version
    bundle = bundle_resources(example.roots, resources)
    variables = example.template_variables | {
        "dist_url": LOCAL_DIST,
        "channel": theme.static("channel.js"),
    }
    # Bokeh wants a token, though the channel has no use for it.
    item = RenderItem(token=generate_jwt_token("page"), elementid="page")  # type: ignore[arg-type]
    template = theme.static("page.html") + theme.static("waiting.html")
    return html_page_for_render_items(bundle, {}, [item], example.title, template, variables)


def _paths(html: str) -> Iterator[tuple[str, Path]]:
    for address in re.findall(r'[=(]"(static/[^"?]+)', html):
        match unquote(address).split("/"):
            case ["static", "extensions", name, *rest]:
                path = Path(extension_dirs[name], *rest)
            case [_, *rest]:
                path = Path(settings.bokehjs_path(), *rest)
        yield address, path
    folder = Path(extension_dirs["panel"])
    for path in (path for pattern in _ASKED_LATER for path in folder.glob(pattern)):
        yield f"static/extensions/panel/{path.relative_to(folder).as_posix()}", path


class _Download(RequestHandler):
    def initialize(self, file: _File) -> None:
        self._file = file

    def compute_etag(self) -> str:
        return self._file.tag

    def get(self) -> None:
        file, request = self._file, self.request
        keep = "no-cache" if file.kind == "text/html" else _YEAR if request.query else _DAY
        self.set_header("Cache-Control", keep)
        self.set_header("Content-Type", file.kind)
        self.set_header("Vary", "Accept-Encoding")
        if "gzip" in request.headers.get("Accept-Encoding", "") and len(file.zipped) < len(
            file.plain
        ):
            self.set_header("Content-Encoding", "gzip")
            self.write(file.zipped)
        else:
            self.write(file.plain)

    head = get
