"""A grid of plots in the browser, redrawn by one message. static/board.js is its other half."""

import json
import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import param
from cachetools import LRUCache, cached

from fesmc.app.charts.toolkit.chart import Chart
from fesmc.app.charts.toolkit.encoding import Drawing, Drawings, as_text
from fesmc.app.component import Component
from fesmc.app.state.evidence import Figures
from fesmc.app.style import theme
from fesmc.app.style.markup import plain


class Key(NamedTuple):
    """In a legend. `mark` is "line", "dash", "dot", "ring", "cross", "bar" or "triangle"."""

    label: str
    color: str
    mark: str = "line"


@dataclass(frozen=True)
class Card:
    """A chart with its words, all shown as plain text.

    With no chart it is a heading across the grid, whose drawing is a list of (name, value) texts.
    `width` is in sixtieths of the board, and doubles or fills the row on narrow screens.
    `help` opens from a button beside the title. `action` labels a button among the card's tools,
    which show while it is pointed at.
    """

    chart: Chart | None
    title: str
    x: str = ""
    y: str = ""
    help: str = ""
    legend: tuple[Key, ...] = ()
    width: int = 20
    height: int = 200
    clickable: bool = False
    action: str = ""


Pictures = Mapping[str, tuple[Card, Drawing | Figures]]


# In characters. A whole run of the paper's 487 iterations fits.
@cached(LRUCache(24 * 10**6, getsizeof=len), key=lambda key, paint: key)
def _shared(key: Hashable, paint: Callable[[], Drawings]) -> str:
    return as_text(paint())


class Board(Component):
    """Call `arrange` with cards by name, then `draw` with drawings by the same names."""

    cards = param.String("{}")
    drawings = param.String("{}")

    _esm = theme.static("board.js") + theme.static("enlarged.js")
    _stylesheets: ClassVar = [theme.static("board.css")]

    def __init__(
        self,
        on_click: Callable[[str, float], None] | None = None,
        on_action: Callable[[], None] | None = None,
        **params: object,
    ) -> None:
        """`on_click` gets the name of a clickable card and the x that was clicked."""
        super().__init__(**{"sizing_mode": "stretch_width", "margin": 0} | params)
        self._on_click, self._on_action = on_click, on_action
        self._arranged: Mapping[str, Card] = {}

    def arrange(self, cards: Mapping[str, Card]) -> None:
        """Show these cards. Costs nothing when they are the ones on show."""
        if list(cards.items()) == list(self._arranged.items()):
            return
        self._arranged = dict(cards)
        charts = list(dict.fromkeys(card.chart for card in cards.values() if card.chart))
        described = [
            vars(card)
            | {"name": name, "x": plain(card.x), "y": plain(card.y)}
            | {"chart": charts.index(card.chart) if card.chart else None}
            for name, card in cards.items()
        ]
        layout = {"cards": described, "charts": [c.json for c in charts], "dark": theme.DARK}
        self.param.update(cards=json.dumps(layout), drawings="{}")

    def draw(self, drawings: Drawings) -> None:
        """Replace what every card shows. Arrays may hold NaN; plain numbers must be finite."""
        self.drawings = as_text(drawings)

    def present(self, pictures: Pictures) -> None:
        """Arrange and draw at once."""
        self.arrange({name: card for name, (card, _) in pictures.items()})
        self.draw({name: drawing for name, (_, drawing) in pictures.items()})

    def draw_shared(self, key: Hashable | None, paint: Callable[[], Drawings]) -> None:
        """Draw what `paint` returns, which is called only once for all boards with this key.

        The key is None for anything drawn from a visitor's own data.
        """
        self.drawings = _shared(key, paint) if key else as_text(paint())

    def hear(self, message: object) -> None:
        match message:
            case {"card": str(name), "x": int(x) | float(x)} if self._on_click:
                self._on_click(name, x)
            case {"action": True} if self._on_action:
                self._on_action()


_STEPS = (1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10)


def ceiling(value: float) -> float:
    """The next round number at or above a positive value, else 1: a limit that holds still."""
    if not 0 < value < math.inf:
        return 1.0
    power = 10.0 ** math.floor(math.log10(value))
    return next((step * power for step in _STEPS if step * power >= value), 10 * power)
