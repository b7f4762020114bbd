"""`panel serve app` calls this once, before it takes any visitor."""

import os
import sys

from fesmc.app.capacity import limits


def on_server_loaded(context: object) -> None:
    try:
        limits.current()  # first, since the rest cannot be imported with a bad limit
        from fesmc.app.state import own_models, sources

        sources.offer(own_models.listed(os.environ))
    except ValueError as error:
        sys.exit(f"fesmc: {error}")  # Bokeh would log any other exception, and serve on
    _draw_the_opening()


def _draw_the_opening() -> None:
    """Imports and first plots take seconds, which can pass while the browser is being opened."""
    from fesmc.app.shell.main_area import MainArea
    from fesmc.app.state.visitor import Visitor

    MainArea(visitor := Visitor(), lambda: None).tick(may_advance=False)
    visitor.close()
