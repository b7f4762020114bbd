"""Colours and type, for the page and its plots alike.

Code names only the light colours. The browser swaps each for its entry in `DARK` in dark mode.
"""

from functools import cache
from importlib.resources import files

# Okabe and Ito's colour-blind-safe set, continued with three of Paul Tol's. One for each label.
LABELS = (
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00",
    "#56b4e9", "#882255", "#999933", "#332288", "#777777",
)  # fmt: skip
BLUE, RED, GREEN, _, ORANGE = LABELS[:5]
ACCENT = "#5145a8"  # the free energy, and whatever belongs to no one label
INK = "#1f2430"
MUTED = "#667085"
FAINT = "#c9ced8"
GRID = "#eceef2"
PAPER = "#fffffe"

DARK = {
    BLUE: "#4db2f0",
    RED: "#ff8a3d",
    GREEN: "#2fd1a2",
    LABELS[6]: "#e0609f",
    LABELS[8]: "#8f82f0",
    LABELS[9]: "#aaaaaa",
    ACCENT: "#b0a6ff",
    INK: "#e8eaf0",
    MUTED: "#9aa3b5",
    FAINT: "#4c5466",
    GRID: "#292e39",
    PAPER: "#1b1f27",
}

FONT = "Roboto, system-ui, sans-serif"

_PALETTE = {"accent": ACCENT, "ink": INK, "muted": MUTED, "paper": PAPER}
_LIGHT = _PALETTE | {"ground": "#f6f7f9", "line": "#e2e5eb"}
_DARK = {n: DARK[c] for n, c in _PALETTE.items()} | {"ground": "#12151b", "line": "#2e3441"}


def head() -> str:
    """HTML that gives a page's colours as CSS variables, in the link's theme or the system's."""
    light, dark = ("".join(f"--{n}: {c};" for n, c in each.items()) for each in (_LIGHT, _DARK))
    return (
        f"<style>:root {{ {light} }} [data-theme=dark] {{ color-scheme: dark; {dark} }}</style>"
        f"<script>{static('theme.js')}</script>"
    )


def colors() -> str:
    """Return the same variables for one element, whose `color-scheme` chooses light or dark."""
    return "".join(f"--{n}: light-dark({c}, {_DARK[n]});" for n, c in _LIGHT.items())


@cache
def static(name: str) -> str:
    """The text of a script or style sheet in app/static."""
    return (files("fesmc.app") / "static" / name).read_text(encoding="utf-8")


def of_label(label: int) -> str:
    """A component's colour. Beyond ten they repeat."""
    return LABELS[label % len(LABELS)]
