"""The fields of the Your data view: how to read a file, and what mixture to simulate from."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from panel.viewable import Viewable

from fesmc import data
from fesmc.app.capacity import limits
from fesmc.app.state.reader_options import OPTIONS
from fesmc.app.style.markup import row, stack
from fesmc.app.widgets.button import Button
from fesmc.app.widgets.inputs import Input
from fesmc.settings import MOST_COLUMNS

_FIELD = {"width": 164, "margin": (8, 0, 0, 0)}
_AUTOMATIC = "Automatic"
OF_HISTOGRAMS = ("counts", "total", "open_class", "cumulative")
TYPED_ANSWERS = ("total", "detection_limit")  # a field for each appears when it is asked for
_ELSEWHERE = ("columns", "errors", "covariates", "sheet", *TYPED_ANSWERS)
_ANSWERS = {
    ("counts", "none"): "Not a histogram",
    ("nil", "zero"): "It means zero",
    ("nil", "missing"): "Nothing was recorded",
    ("open_class", "close"): "Make it as wide as its neighbour",
    ("open_class", "skip"): "Leave it out",
}
_MOST_CHOICES, _MOST_TICKS = 300, 60
_NO_NUMBERS = ("text", "empty")
_MOST_COMPONENTS = 20
_wrapping = partial(row, gap="6px 8px")


def _named(names: Sequence[str]) -> dict[str, int]:
    """Choices by position, since names may repeat or look like positions."""
    return {f"{i}: {name[:40]}": i for i, name in enumerate(names[:_MOST_CHOICES], 1)}


class Overrules:
    """`options` is what the visitor has told the reader. Any edit calls `changed`."""

    def __init__(self, changed: Callable[[], None]) -> None:
        self.options: dict[str, Any] = {}
        self._changed, self._asked = changed, ""
        self._columns = [
            Input("select", name, self._choose_columns, **_FIELD)
            for name in ("Column", "Second column")
        ]
        self._sheet = self._field("sheet")
        self._fields = {name: self._field(name) for name in TYPED_ANSWERS}
        self._errors = self._field("errors")
        self._answers, self._more = _wrapping(visible=False), _wrapping(visible=False)
        self._ticks, self._listed = _wrapping(visible=False), dict[str, int]()
        self._ticked: list[int] = []
        self._measured: list[int] = []
        unfold = Input("fold", "Read it differently", self._unfold, value=False, sizing_mode=None)
        first = _wrapping(self._sheet, *self._columns, self._errors, *self._fields.values(), unfold)
        self.layout = stack(self._answers, self._ticks, first, self._more, margin=(0, 0, 12, 0))

    def show(self, seen: data.Preview | None, problem: Exception | None) -> None:
        self._asked = getattr(problem, "option", "")
        self._show_table(seen)
        self._show_answers(problem)
        self._show_options()

    def _show_table(self, seen: data.Preview | None) -> None:
        sheets, names = (seen.sheets, [c.name for c in seen.columns]) if seen else ((), [])
        used = seen.options.sheet if seen else None
        number = sheets.index(used) + 1 if used in sheets[:_MOST_CHOICES] else 0
        self._sheet.put(choices={"Choose…": 0} | _named(sheets), value=number)
        self._sheet.visible = len(sheets) > 1
        choices = _named(names)
        chosen = (seen and seen.options.columns) or self.options.get("columns", ())
        places = [names.index(c) + 1 if c in names else c for c in chosen] + [0, 0]
        refused = bool(seen and seen.columns and seen.columns[0].kind == "row numbers")
        ticked = self._show_ticks(seen, places)
        for select, blank, place in zip(self._columns, ("Choose…", "None"), places, strict=False):
            select.put(
                choices={blank: 0} | choices, value=place if place in choices.values() else 0
            )
            select.visible = len(names) > 1 or (refused and select is self._columns[0])
            select.visible &= not ticked
        place = self.options.get("errors", 0)
        self._errors.put(choices={"None": 0} | choices, value=place * (place in choices.values()))
        spare = seen and len(seen.candidates) > 1 + (seen.options.counts not in (None, "none"))
        self._errors.visible = bool(place or (spare and not places[1]))

    def _show_ticks(self, seen: data.Preview | None, chosen: Sequence[object]) -> bool:
        """With three or more columns of numbers, each has a box in place of the two lists."""
        columns = seen.columns if seen and len(seen.candidates) > 2 else ()
        if seen is None and len(chosen) > MOST_COLUMNS + 2:  # refused, and so to be unticked
            return True
        named = _named([column.name for column in columns])
        listed = {name: i for name, i in named.items() if columns[i - 1].kind not in _NO_NUMBERS}
        if len(listed) > _MOST_TICKS:
            listed = {}
        measured = [place for place in listed.values() if columns[place - 1].candidate]
        if (listed, measured) != (self._listed, self._measured):
            self._listed, self._measured = listed, measured
            boxes: list[Viewable] = [
                Input("checkbox", name, partial(self._tick, i), value=False, width=164, margin=0)
                for name, i in listed.items()
            ]
            if len(measured) <= MOST_COLUMNS:  # made whole: one that is loading misses a change
                label = f"Tick {len(measured)} columns of numbers"
                boxes.append(Button(label, partial(self._set, "columns", measured)))
            self._ticks.param.update(objects=boxes, visible=bool(listed))
        for box, place in zip(self._ticks.objects, listed.values(), strict=False):
            box.put(value=place in chosen)
        self._ticked = [place for place in listed.values() if place in chosen]
        return bool(listed)

    def _tick(self, place: int, ticked: bool) -> None:
        others = {*self._ticked} - {place}
        self._ticked = sorted(others | {place} if ticked else others)
        self._set("columns", self._ticked or None)

    def _show_answers(self, problem: Exception | None) -> None:
        option, buttons = getattr(problem, "option", ""), []
        choices = getattr(problem, "choices", ())[:8] if option else ()
        choices = () if option == "columns" and self._listed else choices
        for choice in choices:
            usual = f"{OPTIONS[option]['label'].removesuffix('s')}: {choice!s:.40}"
            label = _ANSWERS.get((option, choice), usual)
            answer = partial(self._set, option, choice)
            buttons.append(Button(label, answer, look="outlined", margin=(0, 0, 6, 0)))
        self._answers.param.update(objects=buttons, visible=bool(buttons))

    def _unfold(self, opened: bool) -> None:
        self._more.visible = opened
        self._show_options()

    def _show_options(self) -> None:
        if self._more.visible and not self._more.objects:
            more = {name: self._field(name) for name in OPTIONS if name not in _ELSEWHERE}
            self._fields, self._more.objects = self._fields | more, [*more.values()]
        for name, field in self._fields.items():
            value = self.options.get(name, "")
            text = "; ".join(value) if isinstance(value, list) else str(value)
            listed = {each: each for each in [*OPTIONS[name]["choices"], text] if each}
            field.put(
                value=text, choices={_AUTOMATIC: ""} | listed if field.kind == "select" else {}
            )
        for name in TYPED_ANSWERS:
            self._fields[name].visible = name in (self._asked, *self.options) or self._more.visible

    def _field(self, name: str) -> Input:
        about = OPTIONS[name]
        return Input(
            "select" if about["choices"] or name in ("sheet", "errors") else "text",
            about["label"], partial(self._edited, name), about=about["help"],
            placeholder=_AUTOMATIC * (name not in TYPED_ANSWERS), **_FIELD,
        )  # fmt: skip

    def _choose_columns(self, place: int) -> None:
        self._set("columns", [*dict.fromkeys(s.value for s in self._columns if s.value)] or None)

    def _edited(self, name: str, value: Any) -> None:
        value = value.strip() if isinstance(value, str) else value
        if name == "missing":
            value = [code.strip() for code in re.split(r";|, ", value) if code.strip()]
        self._set(name, value or None)

    def _set(self, name: str, value: object) -> None:
        if name == "sheet":
            self.options = {}
        elif name in ("layout", "delimiter"):  # these number the columns anew
            self.options = {k: v for k, v in self.options.items() if k not in ("columns", "errors")}
        elif name == "columns" and isinstance(value, str | int):
            value = [value]
        self.options = {k: v for k, v in (self.options | {name: value}).items() if v is not None}
        self._changed()


class Simulator:
    """`texts` is what the fields hold, for `simulate`. Any edit calls `changed`."""

    def __init__(self, changed: Callable[[], None]) -> None:
        start = {
            "Observations": "1000", "Proportions": "0.5, 0.3, 0.2", "Means": "10, 17, 25",
            "Standard deviations": "1.2, 0.8, 1", "Draw number": "1",
            "Means of y": "10, 15, 12", "Standard deviations of y": "1",
            "Correlations": "0.5, 0, -0.5",
        }  # fmt: skip
        self._changed = changed
        self._fields = [Input("text", k, self._edited, value=v, **_FIELD) for k, v in start.items()]
        self._two = Input("checkbox", "Two columns", self._edited, value=False, **_FIELD)
        self._two.margin = (18, 0, 0, 0)
        self.layout = _wrapping(*self._fields[:5], self._two, *self._fields[5:])
        self._show()

    @property
    def texts(self) -> dict[str, str]:
        return {field.shown.label: field.value for field in self._fields if field.visible}

    def _show(self) -> None:
        for field in self._fields[5:]:
            field.visible = self._two.value

    def _edited(self, value: object) -> None:
        self._show()
        self._changed()


def simulate(texts: dict[str, str]) -> data.Dataset:
    """A list has a number for each component, or one for all."""
    size, seed = (_whole(label, texts[label]) for label in ("Observations", "Draw number"))
    most = limits.current().rows
    if not 3 <= size <= most:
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
