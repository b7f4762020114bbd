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


def _material(accent: str, ink: str, muted: str, paper: str, ground: str, line: str) -> dict:
    return {
        "palette": {
            "primary": {"main": accent},
            "background": {"default": ground, "paper": paper},
            "text": {"primary": ink, "secondary": muted},
            "divider": line,
        },
        "shape": {"borderRadius": 8},
        "typography": {"fontFamily": FONT, "fontSize": 13, "button": {"textTransform": "none"}},
    }


MATERIAL = {
    "light": _material(ACCENT, INK, MUTED, PAPER, "#f6f7f9", "#e2e5eb"),
    "dark": _material(DARK[ACCENT], DARK[INK], DARK[MUTED], DARK[PAPER], "#12151b", "#2e3441"),
}

# Material's header is a coloured band; a plain one leaves the colour to the plots.
SHELL = {
    "& .header": {
        "bgcolor": "background.paper",
        "color": "text.secondary",
        "backgroundImage": "none",
        "boxShadow": "none",
        "borderBottom": 1,
        "borderColor": "divider",
    },
    "& .MuiToolbar-root": {"minHeight": "50px !important", "height": 50, "margin": 0},
    "& .title": {"color": "text.primary", "fontSize": {"xs": 15, "sm": 19}, "whiteSpace": "nowrap"},
    "& .main, & .main-scroll": {"bgcolor": "background.default"},
    "& .header .MuiToolbar-root": {"paddingInline": {"xs": "12px 2px", "sm": "24px 12px"}},
    "& .header .MuiIconButton-edgeStart": {"marginRight": {"xs": 0, "sm": 0.5}},
}
NO_HEADER = {"& .header, & .main .MuiToolbar-root, & nav .MuiToolbar-root": {"display": "none"}}


@cache
def static(name: str) -> str:
    """The text of a script or style sheet in app/static."""
    return (files("fesmc.app") / "static" / name).read_text(encoding="utf-8")


def of_label(label: int) -> str:
    """A component's colour. Beyond ten they repeat."""
    return LABELS[label % len(LABELS)]
