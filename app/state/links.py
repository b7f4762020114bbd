"""Links: all that a visitor has chosen, as the query of a URL.

Each key is checked alone, so that a bad one is named and the rest still apply.
"""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import parse_qsl, urlencode

from fesmc import Settings, settings
from fesmc.app.state import registry, sources
from fesmc.app.state.cursor import END, SPEEDS

HIDEABLE = ("settings", "tabs", "header", "playbar")
CLOUDS = ("debiased", "biased")
VERSUS = "versus."
CONTENTS = "contents"  # as a lesson, the list of them
# Bokeh, Panel, a proxy and the theme switch read these; sites that pass links on add the trackers.
_NOT_OURS = ("theme", "route", "bokeh-", "_", "utm_", "fbclid", "gclid")
_LONGEST_OPTION = 200


@dataclass
class Link:
    """`settings`, `dials` and `versus` hold only what it names. `options` are the views' keys."""

    data: str = sources.DEFAULT
    settings: dict[str, Any] = field(default_factory=dict)
    versus: dict[str, Any] = field(default_factory=dict)
    view: str = registry.FIRST
    lesson: str = ""
    speed: str = "normal"
    cloud: str = CLOUDS[0]
    at: int | None = None
    hide: tuple[str, ...] = ()
    options: dict[str, str] = field(default_factory=dict)
    dials: dict[str, float] = field(default_factory=dict)
    stage: int = 0
    points: str = ""

    @property
    def source(self) -> sources.Source:
        if self.data == sources.DRAWN:
            return sources.drawn(self.points).with_dials(**self.dials)
        return sources.bundled()[self.data].with_dials(**self.dials)

    def query(self) -> str:
        """The shortest query that `read` turns back into this link."""
        usual = Link()
        # A lesson with no run named before it stands for its own example.
        needed = {self.data, sources.opening()} != {usual.data} or (
            self.lesson not in ("", CONTENTS) and not self.settings
        )
        pairs: dict[str, Any] = {"data": self.data} if needed else {}
        pairs |= self.dials | self.settings
        pairs |= {VERSUS + name: value for name, value in self.versus.items()}
        for key in ("view", "lesson", "speed", "cloud", "at", "stage", "hide"):
            if getattr(self, key) != getattr(usual, key):
                pairs[key] = getattr(self, key)
        pairs |= {"at": "end"} if self.at == END else {}
        if self.points:  # which says that the data are drawn
            pairs = {key: pairs[key] for key in pairs if key != "data"} | {"points": self.points}
        texts = {key: settings.as_text(value) for key, value in (pairs | self.options).items()}
        return urlencode(texts, safe=",")


def chosen(values: Settings, implied: dict[str, Any] | None = None) -> dict[str, Any]:
    """The least that must be said to get these settings, beside those that the data imply."""
    preset = {} if values.preset == Settings().preset else {"preset": values.preset}
    said = preset | values.changed() | {name: values[name] for name in implied or ()}
    return {name: value for name, value in said.items() if (implied or {}).get(name) != value}


def read(query: str, has_own_data: bool = False) -> tuple[Link, list[str]]:
    """The link that a query describes, and a sentence for each key that was left out."""
    link, problems = Link(), []
    pairs = parse_qsl(query.removeprefix("?"), keep_blank_values=True)
    if all(key.startswith(_NOT_OURS) for key, _ in pairs):
        link.data = sources.opening()
    for key, text in sorted(pairs, key=lambda pair: pair[0] not in ("data", "points")):
        try:
            if has_own_data and (key, text) == ("data", sources.OWN):
                link.data = text
            else:
                _read_key(link, key, text)
        except ValueError as error:
            problems.append(f"The link's “{key:.40}” was ignored: {error}")
    return link, problems


def _read_key(link: Link, key: str, text: str) -> None:
    if key.startswith(_NOT_OURS):
        return
    if key == "data":
        if text == sources.OWN:
            raise ValueError("it was made with someone's own data, which links never carry.")
        link.data, link.points = _one_of(text, sources.bundled()), ""
    elif key == "points":
        link.data, link.points = sources.drawn(text).key, text
    elif key == "view":
        link.view = _one_of(text, [entry.key for entry in registry.tabs()])
    elif key == "speed":
        link.speed = _one_of(text, SPEEDS)
    elif key == "cloud":
        link.cloud = _one_of(text, CLOUDS)
    elif key == "hide":
        hideable = (*HIDEABLE, "data", *sources.DIALS, *settings.NAMES)
        link.hide = tuple(_one_of(part, hideable) for part in text.split(",") if part)
    elif key == "at":
        link.at = END if text == "end" else _count(text, "the number of an iteration, or end")
    elif key == "stage":
        link.stage = _count(text, "the number of steps into the iteration")
    elif key == "lesson":
        link.lesson = text[:_LONGEST_OPTION]
    elif any(key in entry.options for entry in registry.REGISTRY):
        link.options[key] = text[:_LONGEST_OPTION]
    elif key in sources.DIALS:
        link.dials[key] = _dial(link, key, text)
    elif key == VERSUS + "angle":
        link.versus["angle"] = _dial(link, "angle", text)
    elif key == VERSUS + "barrier":
        raise ValueError("both sides of a comparison have the same target, and so one barrier.")
    elif (name := key.removeprefix(VERSUS)) == "threads":
        raise ValueError("the server chooses the number of threads.")
    elif key == "sampler" and text != Settings().sampler:
        raise ValueError(f"the page runs that only in Compare, with {VERSUS}sampler={text:.40}.")
    else:
        (link.settings if name == key else link.versus)[name] = settings.parse(name[:40], text)


def _dial(link: Link, name: str, text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        raise ValueError(f"it must be a number, not {text!r:.40}.") from None
    if link.data == sources.OWN:
        raise ValueError("only the playground's targets have that.")
    link.source.with_dials(**{name: value})
    return int(value) if value.is_integer() else value


def _count(text: str, what: str) -> int:
    if not (text.isdecimal() and len(text) < 10):
        raise ValueError(f"it must be {what}, not {text!r:.40}.")
    return int(text)


def _one_of(text: str, choices: Collection[str]) -> str:
    if text not in choices:
        raise ValueError(f"{text!r:.40} is not one of {', '.join(choices)}.")
    return text
