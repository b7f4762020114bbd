"""From a path, an upload or a paste to bytes, and from bytes to text."""

import gzip
import io
import os
import re
import zlib
from pathlib import Path
from typing import IO, TYPE_CHECKING, TypeAlias

from fesmc.data.dataset import DataError
from fesmc.data.reader.options import Limits
from fesmc.data.reader.report import Report, quote
from fesmc.export import atomic

if TYPE_CHECKING:
    import pandas as pd

Content: TypeAlias = "bytes | str | pd.DataFrame | pd.Series"
Source: TypeAlias = "Content | os.PathLike[str] | bytearray | memoryview | IO[bytes] | IO[str]"

# A table has too few words for a detector to tell one code page from another.
_ENCODINGS = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
_MARKUP = re.compile(r'\s*(?:<\?xml|<!doctype|<html|<table|\{\\rtf|%PDF|\[?\s*\{\s*")', re.I)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1e]")


def name_of(source: "Source | None") -> str:
    if source is None or hasattr(source, "iloc"):
        return "pasted data" if source is None else "data frame"
    return path.name if (path := _path_of(source)) else "data"


def _path_of(source: object) -> Path | None:
    path = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    return Path(path) if isinstance(path, str | os.PathLike) else None


def content_of(source: "Source | None", text: str | None, limits: Limits) -> Content:
    """Take in the source, but never more of a file than the limit allows."""
    if (source is None) == (text is None):
        raise DataError("Give either a file or text=, and not both.")
    if hasattr(source, "iloc"):
        return source
    content: object = source if text is None else text
    try:
        if isinstance(source, str | os.PathLike):
            with Path(source).expanduser().open("rb") as file:
                content = file.read(limits.file_bytes + 1)
        elif hasattr(content, "read"):
            pieces, left = [], limits.file_bytes + 1
            while left > 0 and (piece := content.read(left)):  # a pipe gives a little at a time
                pieces.append(piece)
                left -= len(piece)
            content = pieces[0][:0].join(pieces) if pieces else b""
    except (OSError, ValueError, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or error
        hint = " Pass the data itself as text=." if "\n" in str(source) else ""
        raise DataError(f"Cannot read {quote(name_of(source))}: {cause}.{hint}") from None
    if not isinstance(content, str | bytes | bytearray | memoryview):
        wanted = "a path, bytes, an open file or a data frame"
        raise DataError(f"Expected {wanted}, not {type(content).__name__}.")
    if len(content) > limits.file_bytes:
        raise DataError(
            f"The data is larger than the limit of {limits.file_bytes / 1e6:g} MB. "
            "Save a copy with only the columns that you need."
        )
    if path := _path_of(source):
        atomic.protect(path)
    return content if isinstance(content, str) else _unpacked(bytes(content), limits)


def _unpacked(content: bytes, limits: Limits) -> bytes:
    if not content.startswith(b"\x1f\x8b"):
        return content
    try:
        unpacked = gzip.GzipFile(fileobj=io.BytesIO(content)).read(limits.unpacked_bytes + 1)
    except (OSError, EOFError, zlib.error):
        raise DataError("The compressed file is damaged or cut short. Make it again.") from None
    limits.check_unpacked(len(unpacked))
    return unpacked


def text_of(content: bytes | str, report: Report) -> str:
    """Decode the content, and refuse what is not a table in plain text."""
    text = content if isinstance(content, str) else _decoded(content, report)
    text = text.replace("\ufeff", "").replace("\u200b", "").rstrip("\0\x1a")
    if len(_CONTROL.findall(text[:10_000])) > 2 + len(text[:10_000]) // 100:
        raise DataError("This is not plain text. Save the data as CSV or .xlsx.")
    if _MARKUP.match(text[:1000]):
        raise DataError("This is JSON, HTML, XML, PDF or rich text. Save the data as CSV or .xlsx.")
    # A paste can hold half of a surrogate pair, which no file or page can.
    return _CONTROL.sub("\ufffd", text.encode(errors="replace").decode())


def _decoded(content: bytes, report: Report) -> str:
    import chardet

    if (encoding := report.asked.encoding) is None:
        found = chardet.detect(
            content, max_bytes=len(content) + 1, include_encodings=_ENCODINGS, compat_names=False
        )
        encoding = found["encoding"] or "utf-8"
        if encoding == "cp1252":
            report.assumed.append(
                "The encoding is taken to be cp1252. If names look wrong, set it."
            )
    report.settle(encoding=encoding)
    try:
        return content.decode(encoding, "strict" if report.asked.encoding else "replace")
    except ValueError:
        remedy = "Set its encoding, or save it again as UTF-8."
        raise DataError(f"The file is not valid {encoding} text. {remedy}", "encoding") from None
