"""Writing a file whole or not at all."""

import os
import secrets
import shutil
from pathlib import Path
from typing import TypeAlias

Place: TypeAlias = str | os.PathLike[str]


def write(path: Place, content: bytes) -> None:
    """Whatever goes wrong, `path` holds its old content or the new, and no other file is left."""
    given = Path(path).expanduser()
    if given.exists() and not given.is_file():  # a pipe or a device must not be replaced
        given.write_bytes(content)
        return
    target = given.resolve()
    partial = target.with_name(f".fesmc-{secrets.token_hex(8)}.part")
    try:
        with partial.open("xb") as file:
            if target.exists():
                shutil.copymode(target, partial)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        if partial.exists():
            partial.unlink()
