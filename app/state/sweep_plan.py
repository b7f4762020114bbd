"""What a sweep varies: as typed, as keys of a link, and as a call in Python."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from fesmc import Settings, settings, sweeps
from fesmc.app.state import links, sources
from fesmc.app.style import theme

KINDS = {
    "seed": "Seeds",
    "bins": "Bins",
    "coordinate": "Coordinates",
    "components": "Components",
    sweeps.FORM: "Forms",
}
TYPED = {"bins": "Numbers of bins", "components": "Values of K"}  # whose values the visitor gives
KEYS = ("sweep", "values", "repeats")
MOST_VALUES = len(theme.LABELS)  # each has a colour
MOST_REPEATS = 100


@dataclass(frozen=True)
class Plan:
    """`repeats` seeds for each of the `values` of the setting `over`. Seeds and forms take none."""

    over: str
    values: tuple[int | str, ...]
    repeats: int

    def options(self) -> dict[str, str]:
        """Its keys in a link. Usual values are left out."""
        texts = {"sweep": self.over}
        for key in KEYS[1:]:
            if getattr(self, key) != getattr(usual(self.over), key):
                texts[key] = settings.as_text(getattr(self, key))
        return texts

    def python(self, source: sources.Source, chosen: Settings) -> str:
        """A script that gives the same numbers."""
        keywords: dict[str, Any] = {"values": list(self.values)} if self.values else {}
        keywords |= {"repeats": self.repeats} | links.chosen(chosen)
        if source.is_table(chosen):  # which has a default of its own
            keywords["particles"] = chosen.particles
        if self.values:
            keywords.pop(self.over, None)
        arguments = "".join(f", {name}={value!r}" for name, value in keywords.items())
        call = f"fesmc.sweep(target, over={self.over!r}{arguments})".replace("'", '"')
        return f"import fesmc\n{source.python()}\nsweep = {call}\nprint(sweep.summary())"


def usual(over: str) -> Plan:
    if over == sweeps.FORM:
        return Plan(over, (), 1)
    values = sweeps.USUAL_VALUES.get(over, ())
    return Plan(over, values, len(sweeps.plan(Settings(), over)) // max(len(values), 1))


def read_values(over: str, text: str) -> tuple[int | str, ...]:
    if over not in TYPED:
        return sweeps.USUAL_VALUES.get(over, ())
    try:
        values = sorted({_number(over, word) for word in text.replace(",", " ").split()})
    except ValueError:
        number = settings.expects(over).removeprefix("'auto' or ")
        raise ValueError(f"Each must be {number}.") from None
    if not 1 <= len(values) <= MOST_VALUES:
        raise ValueError(f"Give 1 to {MOST_VALUES} values, with commas between them.")
    return tuple(values)


def _number(over: str, word: str) -> int:
    return int(settings.parse(over, word))  # which refuses "auto" too


def read_repeats(text: str) -> int:
    if not (text.strip().isdecimal() and len(text) < 10 and 1 <= int(text) <= MOST_REPEATS):
        raise ValueError(f"Give a whole number from 1 to {MOST_REPEATS}.")
    return int(text)


def from_options(options: Mapping[str, str]) -> tuple[Plan | None, list[str]]:
    """The sweep that a link asks for, if any, and a sentence for each key that was left out."""
    if "sweep" not in options:
        return None, []
    over = options["sweep"]
    if over not in KINDS:
        choices = ", ".join(KINDS)
        return None, [f"The link's “sweep” was ignored: {over!r:.40} is not one of {choices}."]
    parts, problems = vars(usual(over)).copy(), []
    for key, read in (("values", lambda text: read_values(over, text)), ("repeats", read_repeats)):
        try:
            if key in options:
                parts[key] = read(options[key])
        except ValueError as error:
            problems.append(f"The link's “{key}” was ignored. {error}")
    return Plan(**parts), problems
