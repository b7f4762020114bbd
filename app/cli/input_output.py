"""Where a command's data come from, and where its files go."""

import argparse
import os
import re
import signal
import sys
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path

from fesmc import Model, data
from fesmc.app.cli import terminal
from fesmc.app.cli.arguments import UsageError, chosen, flag
from fesmc.app.state import own_models
from fesmc.app.state.reader_options import OPTIONS
from fesmc.export import atomic
from fesmc.models.base import CATALOGUE


def target(given: argparse.Namespace, covariates: Iterable[str] = ()) -> data.Dataset | Model:
    """A file of that name comes before a bundled set."""
    name, options = given.source, chosen(given, OPTIONS)
    if re.search(r"\.py(:\w+)?$", name):
        if options:
            raise UsageError(f"{flag(next(iter(options)))} is for files of data.")
        return own_models.load(name).model
    if name == "-" or (Path(name).exists() and not (Path(name).is_dir() and name in data.NAMES)):
        if named := [*options.get("covariates", ()), *covariates]:
            options["covariates"] = list(dict.fromkeys(named))
        return _read(name, options, given.quiet, getattr(given, "by", None))
    if name not in (*data.NAMES, *CATALOGUE):
        known = ", ".join((*data.NAMES, *CATALOGUE))
        raise ValueError(f"There is no file {name!r}, and it is not one of {known}.")
    columns = options.pop("columns", None) if name in data.NAMES else None
    if options:
        raise UsageError(f"{flag(next(iter(options)))} is for files, and {name} is bundled.")
    if name in CATALOGUE:
        return CATALOGUE[name]()
    whole = data.load(name)
    by_position = {str(number): column for number, column in enumerate(whole.columns, 1)}
    names = [by_position.get(word, word) for word in _split(columns or whole.columns)]
    return whole.select(*names)


def _read(name: str, options: dict, quiet: bool, by: str | None) -> data.Dataset:
    read = partial(data.preview, name)
    if name == "-":
        content = sys.stdin.buffer.read(data.Limits().file_bytes + 1)
        read = partial(data.preview, content, name="standard input")
    seen, asked = read(**options), options.get("columns", [])
    if seen.problem and seen.problem.option == "columns" and _split(asked) != asked:
        options["columns"] = _split(asked)  # the comma was no part of a name
        seen = read(**options)
    if seen.problem and seen.problem.option == "columns" and not asked and by:
        rest = [each for each in seen.problem.choices if each != by]  # samples may be numbered
        seen = read(**options, columns=rest) if len(rest) == 1 else seen
    if seen.dataset is None:
        raise seen.problem or data.DataError("The data could not be read.")
    for sentence in seen.warnings if quiet else seen.describe():
        terminal.say(terminal.with_flags(sentence))
    return seen.dataset


def _split(words: Iterable[str]) -> list[str]:
    return [part.strip() for word in words for part in word.split(",")]


def check_writable(paths: Iterable[Path], source: str, new_folder: bool = False) -> None:
    """Before the run, so that none is wasted, and the data are never overwritten."""
    for path in (path.expanduser() for path in paths):
        if path.is_file() and Path(source).is_file() and path.samefile(source):
            raise ValueError(f"{path} is the data. Choose another name for --output.")
        folder = path.parent
        while new_folder and not folder.exists():
            folder = folder.parent
        if not folder.is_dir():
            raise ValueError(f"Cannot write {path}: there is no folder {folder}.")
        # A file is written beside its place, and that of a link is where it leads.
        needed = [path] * path.exists()
        if not atomic.is_stream(path):
            needed.append(path.resolve().parent if path.is_symlink() else folder)
        if not all(os.access(each, os.W_OK) for each in needed):
            raise ValueError(f"Cannot write {path}: permission denied.")


def write(files: Mapping[Path, bytes], quiet: bool) -> None:
    """Meanwhile a signal to stop raises KeyboardInterrupt, so that nothing is left behind."""
    known = (getattr(signal, name, None) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT"))
    stops = [number for number in known if number and signal.getsignal(number) is signal.SIG_DFL]
    try:
        for number in stops:
            signal.signal(number, signal.default_int_handler)
        for path in files:
            path.expanduser().parent.mkdir(parents=True, exist_ok=True)
        atomic.write_all(files)
        for path in () if quiet else files:
            terminal.say(f"Wrote {path}")
    finally:
        for number in stops:
            signal.signal(number, signal.SIG_DFL)
