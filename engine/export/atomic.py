"""Writing files whole or not at all, and never over a file that was read as data."""

import os
import secrets
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

Place: TypeAlias = str | os.PathLike[str]

_sources: set[Path] = set()
_written: set[Path] = set()


def protect(path: Place) -> None:
    """Note that data were read from this file. What fesmc wrote itself, it may write again."""
    _sources.add(Path(path).expanduser().resolve())


def write(path: Place, content: bytes) -> None:
    """Whatever goes wrong, `path` holds its old content or the new, and no other file is left."""
    write_all({path: content})


def write_all(files: Mapping[Any, bytes]) -> None:
    """Likewise, and none is replaced until all have been written beside their places."""
    for path in files:
        target = Path(path).expanduser()
        if target.is_file() and any(map(target.samefile, filter(Path.exists, _sources - _written))):
            raise ValueError(f"The data were read from {os.fspath(path)!r}. Choose another name.")
    staged: dict[Path, Path] = {}
    try:
        for path, content in files.items():
            try:
                _stage(Path(path).expanduser(), content, staged)
            except OSError as error:
                cause = f"{error.strerror}" + ". None of the files was changed" * (len(files) > 1)
                raise OSError(error.errno, cause, os.fspath(path)) from None
        for done, (partial, target) in enumerate(staged.items()):
            try:
                partial.replace(target)
                _written.add(target)
            except OSError as error:  # as on Windows, while another program has it open
                changed = ", ".join(each.name for each in [*staged.values()][:done])
                cause = f"{error.strerror}" + f". Only {changed} had been written" * bool(done)
                raise OSError(error.errno, cause, os.fspath(target)) from None
    finally:
        for partial in filter(Path.exists, staged):
            partial.unlink()


def is_stream(path: Path) -> bool:
    """A pipe or a device, which must be written to and not replaced."""
    return path.exists() and not path.is_file()


def _stage(path: Path, content: bytes, staged: dict[Path, Path]) -> None:
    if is_stream(path):
        path.write_bytes(content)
        return
    target = path.resolve()
    staged[partial := target.with_name(f".fesmc-{secrets.token_hex(8)}.part")] = target
    with partial.open("xb") as file:
        if target.exists():
            shutil.copymode(target, partial)
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
