"""From a path, an upload or a paste to bytes, and from bytes to text."""

import codecs
import gzip
import io
import os
import re
import zlib
from itertools import islice
from pathlib import Path
from typing import IO, Any

from fesmc.data.dataset import DataError
from fesmc.data.reader.options import Limits
from fesmc.data.reader.report import Report, quote

Source = str | os.PathLike[str] | bytes | bytearray | memoryview | IO[Any]

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_GZIP = b"\x1f\x8b"
_OTHER_FORMATS = {
    b"%PDF": "a PDF document",
    _GZIP: "a file that was compressed twice",
    b"\xfd7zXZ": "compressed with xz, or R's own format",
    b"BZh91AY": "compressed with bzip2",
    b"RDX3\n": "R's own format",
    b"X\n\0\0\0": "R's own format",
    b"\x89PNG": "an image",
    b"\xff\xd8\xff": "an image",
    b"\x89HDF": "an HDF5 or netCDF file",
    b"\x93NUMPY": "a NumPy array",
    b"PAR1\x15": "a Parquet file",
    b"$FL2": "an SPSS file",
    b"<stata_dta>": "a Stata file",
}
_MARKUP = re.compile(r'\s*(?:<\?xml|<!doctype|<html|<table|\{\\rtf|\[?\s*\{\s*")', re.IGNORECASE)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1e]")
_CODE_PAGES = [
    *(f"cp{page}" for page in (850, 866, 874, 932, 949, *range(1250, 1259))),
    *("big5", "gb18030", "euc-jp", "koi8-r", "mac-roman"),
]
_WESTERN = re.compile(
    r"(?:[\x00-\x7f]|[äöüÄÖÜßéÉèêàâçñáíóúãõôåÅøØµ°²±€£–‘’“”\xa0]{1,2}(?![^\x00-\x7f]))*+"
)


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
    return content if isinstance(content, str) else _unpacked(bytes(content), limits)


def _unpacked(content: bytes, limits: Limits) -> bytes:
    if not content.startswith(_GZIP):
        return content
    pieces, size = [], 0
    try:
        with gzip.open(io.BytesIO(content)) as file:
            while piece := file.read(1 << 20):
                limits.check_unpacked(size := size + len(piece))
                pieces.append(piece)
    except (OSError, EOFError, zlib.error):
        raise DataError("The compressed file is damaged or cut short. Make it again.") from None
    return b"".join(pieces)


def _drain(file: IO[Any], most: int) -> Any:
    """Read to the end or to `most`: an unbuffered pipe hands over a little at a time."""
    pieces = [file.read(most)]
    while pieces[-1] and (most := most - len(pieces[-1])) > 0:
        pieces.append(file.read(most))
    return pieces[0][:0].join(pieces)


def text_of(content: bytes | str, report: Report) -> str:
    """Decode the content, and refuse what is not a table in plain text."""
    text = content if isinstance(content, str) else _decode(content, report)
    text = text.replace("\ufeff", "").replace("\u200b", "").rstrip("\0\x1a")
    if len(_CONTROL.findall(text[:10_000])) > 2 + len(text[:10_000]) // 100:
        raise _unsupported("not plain text")
    text = _CONTROL.sub("\ufffd", text)
    if _MARKUP.match(text[:1000]):
        raise _unsupported("JSON, HTML, XML or rich text")
    return text.encode(errors="replace").decode()  # a paste can hold half of a surrogate pair


def _unsupported(what: str) -> DataError:
    return DataError(f"This is {what}. Save the data as CSV or .xlsx.")


def _decode(content: bytes, report: Report) -> str:
    for start, what in _OTHER_FORMATS.items():
        if content.startswith(start):
            raise _unsupported(what)
    encoding = report.asked.encoding or _unicode_encoding(content)
    if encoding is None:
        encoding = _guess_encoding(content)
        if encoding != "cp1252":
            report.warnings.append(
                f"The encoding {encoding} is a guess. If names look wrong, set the encoding."
            )
        report.settle(encoding=encoding)
        return content.decode(encoding, errors="replace")
    report.settle(encoding=encoding)
    try:
        return content.decode(encoding)
    except ValueError:
        raise DataError(
            f"The file is not valid {encoding} text. Set its encoding, or save it again as UTF-8.",
            "encoding",
        ) from None


def _unicode_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    # Digits in UTF-16 leave every other byte zero.
    start = content[:4096]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        return None
    return "utf-8"


def _guess_encoding(content: bytes) -> str:
    """Guess from the words that are not ASCII; the numbers would drown them."""
    runs = islice(re.finditer(rb"[\x80-\xff][^\r\n\d]{0,80}", content), 200)
    words = b"\n".join(content[max(0, run.start() - 12) : run.end()] for run in runs)
    start = content[:1_000_000].decode("utf-8", errors="replace")
    if 2 * start.count("\ufffd") < len(re.findall(r"[^\x00-\x7f\ufffd]", start)):
        return "utf-8"  # with a stray byte
    # One accent or degree sign is too little for a statistical detector.
    if _WESTERN.fullmatch(words.decode("cp1252", errors="replace")):
        return "cp1252"
    import chardet

    guess = chardet.detect(words, include_encodings=_CODE_PAGES)["encoding"]
    return codecs.lookup(guess or "cp1252").name
