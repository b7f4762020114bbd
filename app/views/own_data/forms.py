"""The fields of the Your data view: how to read a file, and what mixture to simulate from."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import panel as pn
import panel_material_ui as pmui

from fesmc import data
from fesmc.app.capacity import limits
from fesmc.app.state.reader_options import OPTIONS
from fesmc.app.style.markup import plain
from fesmc.app.widgets.fields import DOWN, UP

_FIELD: dict[str, Any] = {"size": "small", "width": 164, "margin": (8, 0, 0, 0)}
_AUTOMATIC = "Automatic"
OF_HISTOGRAMS = ("counts", "total", "open_class")
_IN_FIRST_ROW = ("columns", "sheet", "total")
_ANSWERS = {
    ("counts", "none"): "Not a histogram",
    ("open_class", "close"): "Make it as wide as its neighbour",
    ("open_class", "skip"): "Leave it out",
}
_MOST_CHOICES = 300
_MOST_COMPONENTS = 20


def _wrapping(*widgets: Any, **params: Any) -> pn.FlexBox:
    return pn.FlexBox(*widgets, gap="4px 8px", sizing_mode="stretch_width", margin=0, **params)


def _named(names: Any) -> dict[str, int]:
    """Choices by position, since names may repeat or look like positions."""
    return {plain(f"{i}: {name[:40]}"): i for i, name in enumerate(names[:_MOST_CHOICES], 1)}


class Overrules:
    """`options` is what the visitor has told the reader. Any edit calls `changed`."""

    def __init__(self, changed: Callable[[], None]) -> None:
        self.options: dict[str, Any] = {}
        self._changed, self._showing, self._total_wanted = changed, False, False
        self._columns = [pmui.Select(label=name, **_FIELD) for name in ("Column", "Second column")]
        self._fields: dict[str, Any] = {
            "sheet": self._field("sheet", pmui.Select),
            "total": self._field("total", pmui.TextInput, visible=False),
        }
        self._answers = _wrapping(visible=False)
        self._more = _wrapping(visible=False)
        self._fold = pmui.Button(
            label="Read it differently",
            end_icon=DOWN,
            icon_size="14px",
            variant="text",
            margin=(10, 0, 0, 0),
        )
        first = _wrapping(self._fields["sheet"], *self._columns, self._fields["total"], self._fold)
        self.layout = pn.Column(
            self._answers, first, self._more, sizing_mode="stretch_width", margin=(0, 0, 12, 0)
        )
        for select in self._columns:
            select.param.watch(self._choose_columns, "value")
        self._fold.on_click(self._toggle)

    def show(self, seen: data.Preview | None, problem: Exception | None) -> None:
        self._showing = True
        try:
            self._show_table(seen)
            self._show_answers(problem)
            self._show_options()
            asked = getattr(problem, "option", None) == "total"
            self._total_wanted = asked or "total" in self.options
            self._fields["total"].visible = self._total_wanted or self._more.visible
        finally:
            self._showing = False

    def _show_table(self, seen: data.Preview | None) -> None:
        sheets, names = (seen.sheets, [c.name for c in seen.columns]) if seen else ((), [])
        used = seen.options.sheet if seen else None
        self._fields["sheet"].param.update(
            options={"Choose…": 0} | _named(sheets), visible=len(sheets) > 1,
            value=sheets.index(used) + 1 if used in sheets[:_MOST_CHOICES] else 0,
        )  # fmt: skip
        choices = _named(names)
        chosen = (seen and seen.options.columns) or self.options.get("columns", ())
        places = [names.index(c) + 1 if c in names else c for c in chosen] + [0, 0]
        refused = bool(seen and seen.columns and seen.columns[0].kind == "row numbers")
        for select, blank, place in zip(self._columns, ("Choose…", "None"), places, strict=False):
            value = place if place in choices.values() else 0
            visible = len(names) > 1 or (refused and select is self._columns[0])
            select.param.update(options={blank: 0} | choices, value=value, visible=visible)

    def _show_answers(self, problem: Exception | None) -> None:
        option, buttons = getattr(problem, "option", ""), []
        choices = getattr(problem, "choices", ())[:8] if option else ()
        for choice in choices:
            usual = f"{OPTIONS[option]['label'].removesuffix('s')}: {choice!s:.40}"
            label = plain(_ANSWERS.get((option, choice), usual))
            buttons.append(pmui.Button(label=label, variant="outlined", margin=(0, 0, 6, 0)))
            buttons[-1].on_click(partial(self._set, option, choice))
        self._answers.param.update(objects=buttons, visible=bool(buttons))

    def _show_options(self) -> None:
        for name, field in self._fields.items():
            if name != "sheet":
                value = self.options.get(name, "")
                text = "; ".join(value) if isinstance(value, list) else str(value)
                if isinstance(field, pmui.Select):
                    field.options = list(dict.fromkeys([*field.options, text or _AUTOMATIC]))
                    text = text or _AUTOMATIC
                field.value = text

    def _field(self, name: str, kind: Any, **params: Any) -> Any:
        about = OPTIONS[name]
        field = kind(label=about["label"], description=about["help"], **_FIELD, **params)
        field.param.watch(lambda event: self._edited(name, event.new), "value")
        return field

    def _toggle(self, event: object) -> None:
        if not self._more.objects:  # built late: widgets are most of the cost of a page
            for name in (name for name in OPTIONS if name not in _IN_FIRST_ROW):
                choices = OPTIONS[name]["choices"]
                self._fields[name] = (
                    self._field(name, pmui.Select, options=[_AUTOMATIC, *choices])
                    if choices
                    else self._field(name, pmui.TextInput, placeholder=_AUTOMATIC)
                )
            self._showing = True
            self._show_options()
            self._showing = False
            self._more.objects = [f for n, f in self._fields.items() if n not in _IN_FIRST_ROW]
        self._more.visible = is_open = not self._more.visible
        self._fields["total"].visible = self._total_wanted or is_open
        self._fold.end_icon = UP if is_open else DOWN

    def _choose_columns(self, event: object) -> None:
        if not self._showing:
            self._set(
                "columns", list(dict.fromkeys(s.value for s in self._columns if s.value)) or None
            )

    def _edited(self, name: str, value: Any) -> None:
        if self._showing:
            return
        value = value.strip() if isinstance(value, str) else value
        if name == "missing":
            value = [code.strip() for code in re.split(r";|, ", value) if code.strip()]
        self._set(name, value if value and value != _AUTOMATIC else None)

    def _set(self, name: str, value: Any, *event: object) -> None:
        if name == "sheet":
            self.options = {}
        elif name in ("layout", "delimiter"):  # these number the columns anew
            self.options.pop("columns", None)
        elif name == "columns" and isinstance(value, str | int):
            value = [value]
        self.options = {k: v for k, v in (self.options | {name: value}).items() if v is not None}
        self._changed()


class Simulator:
    """`texts` is what the fields hold, for `simulate`. Any edit calls `changed`."""

    def __init__(self, changed: Callable[[], None]) -> None:
        start = {
            "Observations": "300", "Proportions": "0.5, 0.3, 0.2", "Means": "0, 4, 8",
            "Standard deviations": "1, 0.6, 1.5", "Draw number": "1",
            "Means of y": "0, 3, 1", "Standard deviations of y": "1",
            "Correlations": "0.5, 0, -0.5",
        }  # fmt: skip
        self._fields = [pmui.TextInput(label=k, value=v, **_FIELD) for k, v in start.items()]
        self._two = pmui.Checkbox(label="Two columns", margin=(8, 0, 0, 0), size="small")
        self.layout = _wrapping(*self._fields[:5], self._two, *self._fields[5:])
        self._changed = changed
        for widget in (*self._fields, self._two):
            widget.param.watch(self._edited, "value")
        self._show()

    @property
    def texts(self) -> dict[str, str]:
        return {field.label: field.value for field in self._fields if field.visible}

    def _show(self) -> None:
        for field in self._fields[5:]:
            field.visible = self._two.value

    def _edited(self, event: object) -> None:
        self._show()
        self._changed()


def simulate(texts: dict[str, str]) -> data.Dataset:
    """A list has a number for each component, or one for all."""
    size, seed = (_whole(label, texts[label]) for label in ("Observations", "Draw number"))
    if not 3 <= size <= (most := limits.current().rows):
        raise ValueError(f"Observations must be from 3 to {most:,}.")
    lists = {
        k: _numbers(k, v) for k, v in texts.items() if k not in ("Observations", "Draw number")
    }
    if (count := len(lists["Means"])) > _MOST_COMPONENTS:
        raise ValueError(f"Give at most {_MOST_COMPONENTS} means.")
    for label, numbers in lists.items():
        if len(numbers) not in (1, count):
            raise ValueError(f"{label} needs one number, or one for each of the {count} means.")
    shares, means, sds, *of_y = (np.broadcast_to(numbers, count) for numbers in lists.values())
    if of_y:
        means, sds = np.column_stack([means, of_y[0]]), np.column_stack([sds, of_y[1]])
    return data.simulate(size, shares, means, sds, of_y[2] if of_y else None, seed)


def _whole(label: str, text: str) -> int:
    if not re.fullmatch(r"\d{1,15}|\d{1,3}([, ]\d{3}){1,4}", text.strip()):
        raise ValueError(f"{label} must be a whole number.")
    return int(re.sub(r"\D", "", text))


def _numbers(label: str, text: str) -> list[float]:
    """Commas must be followed by a space, or 0,5 would silently be two numbers."""
    try:
        words = re.split(r"[,;]?\s+|;", text.strip().replace("−", "-"))
        return [float(word) for word in words]
    except ValueError:
        raise ValueError(
            f"{label} must be numbers with spaces between, such as 0.5, 1, 2."
        ) from None
