"""From a path, an upload or a paste to bytes, unpacked if they are gzipped."""

import gzip
import io
import os
import zlib
from pathlib import Path
from typing import IO, Any

from fesmc.data.dataset import DataError
from fesmc.data.reader.options import Limits
from fesmc.data.reader.report import quote
from fesmc.export import atomic

Source = str | os.PathLike[str] | bytes | bytearray | memoryview | IO[Any]
GZIP, ZIP, OLE = b"\x1f\x8b", b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_PIECE = 1 << 20
_EMPTY_ROWS = 1 << 20  # a spreadsheet may export this many under its data


def name_of(source: Source | None) -> str:
    if source is None:
        return "pasted data"
    path = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    return Path(path).name if isinstance(path, str | os.PathLike) else "data"


def content_of(source: Source | None, text: str | None, limits: Limits) -> bytes | str:
    """Take in the source, but never more of it than the limit allows."""
    if (source is None) == (text is None):
        raise DataError("Give either a file or text=, and not both.")
    content: Any = source if text is None else text
    try:
        if isinstance(source, str | os.PathLike):
            with Path(source).expanduser().open("rb") as file:
                content = file.read(limits.file_bytes + 1)
        elif hasattr(content, "read"):
            content = _drain(content, limits.file_bytes + 1)
    except (OSError, ValueError, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or error
        hint = " Pass the data itself as text=." if "\n" in str(source) else ""
        raise DataError(f"Cannot read {quote(name_of(source))}: {cause}.{hint}") from None
    if not isinstance(content, str | bytes | bytearray | memoryview):
        raise DataError(f"Expected a path, bytes or an open file, not {type(content).__name__}.")
    if len(content) > limits.file_bytes:
        raise DataError(
            f"The data is larger than the limit of {limits.file_bytes / 1e6:g} MB. "
            "Save a copy with only the columns that you need."
        )
    path = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    if isinstance(path, str | os.PathLike):
        atomic.protect(path)
    return content if isinstance(content, str) else _unpacked(bytes(content), limits)


def _unpacked(content: bytes, limits: Limits) -> bytes:
    """Measure a gzipped file a piece at a time, and hold it whole only if it is within limits."""
    if not content.startswith(GZIP):
        return content
    size = lines = cells = 0
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(content)) as file:
            is_text = not file.peek(4).startswith((ZIP, OLE))
            while piece := file.read(_PIECE):
                limits.check_unpacked(size := size + len(piece))
                if is_text and size > limits.file_bytes:  # up to there, it is like any other file
                    breaks = piece.count(b"\n") or piece.count(b"\r")
                    filled = piece.rstrip(b",;\t\r\n")
                    marks = max(map(filled.count, b",;\t|")) or (
                        b" " in filled and len(filled.split())
                    )
                    if len(piece) == _PIECE and breaks + marks < 2:
                        raise DataError("The file unpacks to something that has no rows or cells.")
                    limits.check_rows(lines := lines + breaks, spare=_EMPTY_ROWS)
                    limits.check_cells((cells := cells + marks) // 2)  # a cell may hold a comma
        return gzip.decompress(content)
    except (OSError, EOFError, zlib.error):
        raise DataError("The compressed file is damaged or cut short. Make it again.") from None


def _drain(file: IO[Any], most: int) -> Any:
    """Read to the end or to `most`: an unbuffered pipe hands over a little at a time."""
    pieces = [file.read(most)]
    while pieces[-1] and (most := most - len(pieces[-1])) > 0:
        pieces.append(file.read(most))
    return pieces[0][:0].join(pieces)
