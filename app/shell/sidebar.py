"""The sidebar: the data and the main settings in view, and the rest folded away."""

from collections.abc import Callable
from typing import Any

import panel as pn

from fesmc import Settings
from fesmc.app.state import registry, sources
from fesmc.app.state.visitor import Visitor
from fesmc.app.style.markup import callout, escape_html, prose
from fesmc.app.widgets.fields import MAIN, MORE, Field, fold
from fesmc.app.widgets.inputs import Input

_MOST_WATCHED = 2000


def forecast(chosen: Settings, source: sources.Source) -> list[str]:
    """What to expect of a run that will be long to watch."""
    one_by_one = chosen.sequence == "ibis" and not source.is_table(chosen)
    if one_by_one and source.dataset and source.dataset.observations > _MOST_WATCHED:
        return ["IBIS has an iteration for each observation, so choose top speed."]
    return []


class Sidebar:
    def __init__(self, visitor: Visitor, redraw: Callable[[], None]) -> None:
        self._visitor, self._redraw = visitor, redraw
        self._data = Input("select", "Data", self._choose_data, about="What the sampler runs on.")
        self._about = prose(margin=(0, 2, 2, 2))
        self._strip = Input("checkbox", "Compare bin counts", self._compare, margin=(0, 0, 10, 0))
        self._fields: dict[str, Field] = {}
        self._dials, self._main, self._more = (
            pn.Column(sizing_mode="stretch_width", margin=0) for _ in range(3)
        )
        self._fold = fold("More settings", self._more, self._show)
        self.layout = pn.Column(
            self._data, self._about, self._dials, self._main, self._fold, self._more,
            sizing_mode="stretch_width", margin=(16, 14),
        )  # fmt: skip
        self._show()
        visitor.param.watch(self._show, ["source", "own", "settings", "hide", "options"])

    def _submit(self, name: str, value: Any) -> None:
        if not self._visitor.change(**{name: value}):
            self._show()
        self._redraw()

    def _compare(self, ticked: bool) -> None:
        self._visitor.set_option("strip", "on" if ticked else None)
        if ticked:
            self._visitor.view = registry.FIRST
        self._redraw()

    def _choose_data(self, key: str) -> None:
        theirs = self._visitor.drawn if key == sources.DRAWN else self._visitor.own
        self._submit("source", sources.bundled().get(key) or theirs)

    def _show(self, *events: object) -> None:
        visitor, source = self._visitor, self._visitor.source
        choices = {f"Yours: {visitor.own.title}": sources.OWN} if visitor.own else {}
        choices |= {visitor.drawn.title: sources.DRAWN} if visitor.drawn else {}
        choices |= {each.title: key for key, each in sources.bundled().items()}
        self._data.put(choices=choices, value=source.key)
        self._data.visible = "data" not in visitor.hide
        about = f'<p class="muted small">{escape_html(source.description)}</p>'
        self._about.object = about + callout("info", *forecast(visitor.settings, source))
        changed = len(visitor.settings.changed().keys() & set(MORE))
        self._fold.label = "More settings" + f" ({changed} changed)" * bool(changed)

        values = visitor.settings.values() | source.dials
        unused = source.idle(visitor.settings)
        hidden = (*visitor.hide, *["components"] * bool(source.dials))  # to make room for them
        for holder, names in ((self._dials, source.dials), (self._main, MAIN), (self._more, MORE)):
            if holder.visible and not holder.objects:  # late, as they are most of a page's cost
                self._fields |= {name: Field(name, values[name], self._submit) for name in names}
                widgets = [self._fields[name].widget for name in names]
                if "bins" in names:
                    widgets.insert([*names].index("bins") + 1, self._strip)
                holder.objects = widgets
        self._strip.put(value=visitor.strip, enabled=visitor.has_bins)
        self._strip.visible = "bins" not in hidden
        for name, field in self._fields.items():
            field.widget.visible = name in values and name not in hidden
            if name in values:
                field.show(values[name], enabled=name not in unused)
