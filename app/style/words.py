"""Settings as the page names them. The engine's messages name them as Python does."""

import re
from functools import cache
from typing import Any

import param

from fesmc import Settings, settings

DECIDE = "Let the data decide"
LISTS = ("family", "coordinate")  # in Python these also take code, and on the page only their words
_WORDS = {
    ("coordinate", "beta"): "β",
    ("coordinate", "proportion"): "Proportion q₁",
    ("coordinate", "mean"): "Mean μ₁",
    ("coordinate", "energy"): "Energy E",
    ("components", "auto"): DECIDE,
    ("bias", "abp"): "ABP",
    ("bias", "abf"): "ABF",
    ("bias", "none"): "None (plain SMC)",
    ("sequence", "ibis"): "IBIS",
    ("sampler", "smc"): "SMC",
    ("sampler", "mcmc"): "Adaptive MCMC",
    ("order", "van_der_corput"): "Van der Corput",
}
_NAMES = "|".join(settings.NAMES)
_COMPOUND = "|".join(name for name in settings.NAMES if "_" in name)
# Not within a quotation or a link, which are someone's own words.
_IN_PYTHON = re.compile(
    rf"(?<![\w&?.'“])(?:({_NAMES})=(?:'(\w+)'|(\([^)]*\)|\d+(?:\.\d+)?))|({_COMPOUND})\b)"
)


def in_words(name: str, value: Any) -> str:
    """A setting's value, as its field shows it."""
    if not isinstance(value, str):
        return f"{value:,}" if isinstance(value, int) else settings.as_text(value)
    listed = name in LISTS or isinstance(Settings.param[name], param.Selector)
    return _WORDS.get((name, value), value.replace("_", " ").capitalize() if listed else value)


def reworded(message: str) -> str:
    """Turn advice such as `grid='log'` into the sidebar's words."""

    def setting(match: re.Match[str]) -> str:
        name, word, number, alone = match.groups()
        if alone:
            return f"“{Settings.param[alone].label}”"
        return f"“{Settings.param[name].label}: {number or in_words(name, word)}”"

    return _IN_PYTHON.sub(setting, message)


@cache
def about(name: str) -> str:
    """What a setting does."""
    text = reworded(Settings.param[name].doc or "")
    return re.sub(
        r"(?<!\w)'(\w+)'", lambda word: f"“{in_words(name, word[1]).split(' (')[0]}”", text
    )
