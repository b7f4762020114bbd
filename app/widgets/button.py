"""Panel's button, in the page's style."""

from collections.abc import Callable

import panel as pn

from fesmc.app.style import theme


def button(
    label: str, pressed: Callable[[], object], look: str = "bare", **params: object
) -> pn.widgets.Button:
    """`look` is "bare", "outlined" or "filled"."""

    @pn.io.with_lock
    async def on_click(event: object) -> None:  # a coroutine, for the reason that `Component` gives
        pressed()

    style = {"stylesheets": [theme.static("button.css")], "css_classes": [look], "margin": 0}
    return pn.widgets.Button(label=label, on_click=on_click, **style | params)
