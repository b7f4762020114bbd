"""Panel's websocket, which sends each message at once."""

from bokeh.server.tornado import BokehTornado
from panel.io.server import WSHandler
from tornado.httputil import HTTPServerRequest

APP = "/live"  # where Bokeh has the app, since the page's own address serves its HTML


class PromptSocket(WSHandler):
    """A message has three parts, and TCP would hold the last two back for up to 40 ms."""

    def __init__(self, server: BokehTornado, request: HTTPServerRequest) -> None:
        options = {"bokeh_websocket_path": request.path, "compression_level": 1}
        super().__init__(server, request, application_context=server.applications[APP], **options)

    def open(self, *args: str, **kwargs: str) -> None:
        self.set_nodelay(True)
        super().open(*args, **kwargs)
