"""The reader's messages spell options as Python does. The page and the command line do not."""

import re
from collections.abc import Callable
from dataclasses import fields

from fesmc.data import Options

OPTIONS = {option.name: option.metadata for option in fields(Options)}
_KEYWORD = re.compile(
    rf"""(?<![\w'"])({"|".join(OPTIONS)})=(?:\[?"([^"]*)"\]?|\[?'([^']*)'\]?|(\d+)|(?=[\s.,]|$))"""
)


def respell(message: str, spell: Callable[[str, str], str]) -> str:
    """Replace each `option="value"` with `spell(option, value)`."""
    return _KEYWORD.sub(lambda m: spell(m[1], m[2] or m[3] or m[4] or ""), message)
