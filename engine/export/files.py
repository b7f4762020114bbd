"""Every file that a result can become, for Python, the command line and the page alike."""

import json
import warnings
from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

from fesmc.export import atomic, methods, tables
from fesmc.export.saving import as_netcdf
from fesmc.results.result import Result

_TEMPLATE = '''\
"""Repeats a run of fesmc {version}, whose log evidence was {evidence}.

Another version or kind of processor may differ by Monte Carlo error.
"""

{imports}

settings = dict(
{settings})

{target}

result = fesmc.fit(target, **settings)
print(result.summary())
'''


def script(result: Result, most_rows: int | None = None) -> str:
    """Names enter only through `repr`. With `most_rows` it is an excerpt, which cannot be run."""
    if (code := result.description.code(most_rows)) is None:
        raise ValueError(
            f"A script cannot hold the code of {result.description.name}. "
            "Repeat the run with fesmc.fit(model, **result.settings.values())."
        )
    idle = {*result.description.fixed_settings, "threads"} - {"grid", "sequence", "move"}
    settings = {name: v for name, v in result.settings.values().items() if name not in idle}
    if samples := result.samples:
        settings["by"] = samples.column
    return _TEMPLATE.format(
        version=version("fesmc"),
        evidence=result.evidence_text.replace("±", "+/-"),
        imports=code[0],
        settings="".join(f"    {name}={value!r},\n" for name, value in settings.items()),
        target=code[1],
    )


def as_json(content: Any) -> bytes:
    return (json.dumps(content, indent=2, allow_nan=False) + "\n").encode()


def _table(name: str, result: Result) -> bytes:
    return tables.as_csv(tables.TABLES[name](result))


def _image(kind: str, result: Result) -> bytes:
    from fesmc.export.sheet import as_image

    return as_image(result, kind)


# In a file's name, the suffix alone chooses the first entry that has it.
FILES: dict[str, Callable[[Result], bytes]] = {
    **{f"{name}.csv": partial(_table, name) for name in tables.TABLES},
    "summary.json": lambda result: as_json(result.summary().as_dict()),
    "summary.md": lambda result: result.summary().as_markdown().encode(),
    "summary.tex": lambda result: result.summary().as_latex().encode(),
    "methods.txt": lambda result: methods.paragraph(result).encode(),
    **{f"plots.{kind}": partial(_image, kind) for kind in ("png", "svg", "pdf")},
    "reproduce.py": lambda result: result.script().encode(),
    "run.nc": as_netcdf,
}


def available(result: Result) -> list[str]:
    """The names in `FILES` that this result has."""
    about = result.description
    lacks = {"memberships.csv": not about.mixture, "reproduce.py": not about.code(1)}
    return [name for name in FILES if not lacks.get(name)]


def kind_of(path: atomic.Place) -> str | None:
    """The name in `FILES` that a path asks for, or None for a folder of them all."""
    name, suffix = Path(path).name.lower(), Path(path).suffix.lower()
    if not suffix or str(path).endswith(("/", "\\")) or Path(path).expanduser().is_dir():
        return None
    for matches in (name.endswith, lambda kind: kind.endswith(suffix)):
        if kind := next(filter(matches, FILES), None):
            return kind
    if is_replay(path):
        raise ValueError(
            "A replay needs every iteration, and a result keeps only the last. Make one with "
            "fesmc.app.replay.record, which takes the arguments of fit."
        )
    known = ", ".join(dict.fromkeys(Path(kind).suffix for kind in FILES))
    raise ValueError(
        f"Cannot tell what to write to {name!r}. End it in {known}, or / for a folder."
    )


def is_replay(path: atomic.Place) -> bool:
    is_folder = str(path).endswith(("/", "\\")) or Path(path).expanduser().is_dir()
    return Path(path).suffix.lower() in (".html", ".htm") and not is_folder


def contents(result: Result, path: atomic.Place) -> dict[Path, bytes]:
    """What exporting to `path` would write."""
    if kind := kind_of(path):
        return {Path(path): FILES[kind](result)}
    names = available(result)
    for name in FILES.keys() - set(names):
        if (old := Path(path, name)).expanduser().exists():
            warnings.warn(f"{old} is not of this run, which has no such file.", stacklevel=4)
    return {Path(path, name): FILES[name](result) for name in names}


def export(result: Result, path: atomic.Place) -> None:
    files = contents(result, path)
    if kind_of(path) is None:
        Path(path).expanduser().mkdir(parents=True, exist_ok=True)
    atomic.write_all(files)
