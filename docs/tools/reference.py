"""The tables of the reference, made from the code's declarations.

A page asks for one with `<!-- table: NAME -->` and `<!-- end -->`. Run this file to rewrite them.
"""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from fesmc.app.cli import arguments
from fesmc.app.state.reader_options import OPTIONS
from fesmc.settings import NAMES, PRESETS, Settings, as_text, expects

PAGES = sorted((Path(__file__).parents[1] / "reference").glob("*.md"))


def table(*rows: Iterable[str]) -> str:
    head, *body = (f"| {' | '.join(row).replace('<', '&lt;')} |" for row in rows)
    return "\n".join([head, "|---" * head.count(" |") + "|", *body])


def settings() -> Iterator[str]:
    for name in NAMES:
        tuned, paper = (as_text(Settings(preset=preset)[name]) for preset in PRESETS)
        other = f", or `{paper}` in the paper preset" if paper != tuned and name != "preset" else ""
        yield f"## `{name}`"
        yield Settings.param[name].doc or ""
        yield f"It takes {expects(name)}. The default is `{tuned}`{other}."


def options() -> Iterator[str]:
    rows = [
        (f"`{name}`", option["help"], ", ".join(f"`{each}`" for each in option["choices"]))
        for name, option in OPTIONS.items()
    ]
    yield table(("Option", "Meaning", "Choices"), *rows)


def flags() -> Iterator[str]:
    """Leave out the settings and the reader's options, which have tables of their own."""
    (commands,) = (each for each in arguments.parser()._actions if each.dest == "command")
    for name, command in commands.choices.items():
        rows = []
        for action in command._actions:
            if action.dest not in (*NAMES, *OPTIONS, "help"):
                value = [action.metavar or action.dest.upper()] if action.nargs != 0 else []
                spelling = " ".join([", ".join(action.option_strings), *value]).strip()
                rows.append((f"`{spelling}`", action.help))
        yield f"## `fesmc {name}`"
        yield command.description
        yield table(("Argument", "Meaning"), *rows)


def filled(page: str) -> str:
    """Return the page with each of its tables made afresh."""
    makers = {maker.__name__: maker for maker in (settings, options, flags)}
    return re.sub(
        r"(<!-- table: (\w+) -->).*?(<!-- end -->)",
        lambda found: "\n\n".join([found[1], *makers[found[2]](), found[3]]),
        page,
        flags=re.DOTALL,
    )


if __name__ == "__main__":
    for path in PAGES:
        path.write_text(filled(path.read_text("utf-8")), "utf-8")
