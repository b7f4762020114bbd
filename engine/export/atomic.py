"""Writing files whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

Place: TypeAlias = str | os.PathLike[str]


def write(path: Place, content: bytes) -> None:
    """Whatever goes wrong, `path` holds its old content or the new, and no other file is left."""
    write_all({path: content})


def write_all(files: Mapping[Any, bytes]) -> None:
    """Likewise, and none is replaced until all have been written beside their places."""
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
