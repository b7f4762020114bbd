"""What every browser downloads: the page's HTML, made once, and its files, compressed once.

The HTML costs no session, so any replica can serve it. Bokeh makes the session when the browser
opens its websocket.
"""

import gzip
import mimetypes
from functools import cache
from pathlib import Path

from bokeh.document import Document
from bokeh.embed.bundle import extension_dirs
from bokeh.embed.util import RenderItem
from bokeh.server.views.static_handler import StaticHandler
from bokeh.settings import settings
from bokeh.util.token import generate_jwt_token, generate_session_id
from panel.io.resources import LOCAL_DIST, Resources, bundle_resources
from panel.io.server import html_page_for_render_items
from tornado.web import RequestHandler, StaticFileHandler

from fesmc.app.style import theme

_TOKEN = "the-token-of-the-session"
_DAY = 86_400  # seconds

mimetypes.add_type("text/javascript", ".js")  # Windows may know scripts as plain text


def routes(example: Document) -> list[tuple[str, type[RequestHandler], dict[str, str]]]:
    """Return Tornado's patterns for the HTML and files of pages like this one."""
    folders = {f"/static/extensions/{name}": path for name, path in extension_dirs.items()}
    folders["/static"] = settings.bokehjs_path()
    return [
        ("/", _Html, {"html": _html(example)}),
        *((f"{address}/(.*)", _Files, {"path": str(path)}) for address, path in folders.items()),
    ]


def _html(example: Document) -> str:
    # Panel needs these parts of Bokeh. No plot uses WebGL or MathJax.
    resources = Resources(
        "server", root_url="/", components=["bokeh", "bokeh-widgets", "bokeh-tables"]
    )
    resources.path_versioner = StaticHandler.append_version
    bundle = bundle_resources(example.roots, resources)
    variables = example.template_variables | {"dist_url": LOCAL_DIST}
    item = RenderItem(token=_TOKEN, elementid="page")  # type: ignore[arg-type]
    template = theme.static("page.html") + theme.static("waiting.html")
    return html_page_for_render_items(bundle, {}, [item], example.title, template, variables)


class _Html(RequestHandler):
    """Gives each page a secret token, which names its session and lets it reconnect."""

    def initialize(self, html: str) -> None:
        self._html = html

    def get(self) -> None:
        token = generate_jwt_token(generate_session_id(), expiration=365 * _DAY)
        self.set_header("Cache-Control", "no-store")
        self.write(self._html.replace(_TOKEN, token))

    head = get


class _Files(StaticFileHandler):
    """Tornado's own compression would take a tenth of a second for each visitor."""

    def get_cache_time(self, path: str, modified: object, mime_type: str) -> int:
        return 365 * _DAY if self.request.query else _DAY  # a query names the version

    async def get(self, path: str, include_body: bool = True) -> None:
        self.set_header("Vary", "Accept-Encoding")
        if not (include_body and "gzip" in self.request.headers.get("Accept-Encoding", "")):
            return await super().get(path, include_body)
        self.path, file = path, self.get_absolute_path(self.root, self.parse_url_path(path))
        self.absolute_path = self.validate_absolute_path(self.root, file)
        self.modified = self.get_modified_time()
        self.set_headers()
        if self.should_return_304():
            return self.set_status(304)
        self.set_header("Content-Encoding", "gzip")
        self.write(_compressed(file))


@cache
def _compressed(path: str) -> bytes:
    return gzip.compress(Path(path).read_bytes(), compresslevel=6)
