"""A checkpoint: every value that a run's likelihood has given, in order.

A seeded run is decided by those values. So it resumes by starting again, and reading them back in
place of calling the likelihood. The file has a line of text, a line of JSON with the settings, and
then records of numbers. Records are only ever added, and one that a kill cut short is dropped.
"""

import json
import os
import struct
import zlib
from collections import deque
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fesmc.arrays import Array
from fesmc.models.likelihood import Function

_TITLE = b"fesmc checkpoint 1\n"
# A record's head: the calls before it, its calls, and the checksums of their points and values.
_HEAD = struct.Struct("<QIII")


class _Record(NamedTuple):
    points: int  # their checksum
    values: Array


class Checkpoint:
    """Opens the file, or begins it. Raises ValueError if it is not of a run with these settings."""

    def __init__(self, path: str | os.PathLike[str], settings: Mapping[str, str]) -> None:
        self._path, self._name = Path(path).expanduser().resolve(), repr(os.fspath(path))
        self._records: deque[_Record] = deque()  # that are still to be read back
        self._calls = self._read_back = 0
        heading = _TITLE + json.dumps(settings).encode() + b"\n"
        if self._path.exists() and not self._path.is_file():
            raise ValueError(f"The checkpoint must be a file, and {self._name} is not one.")
        with self._path.open("a+b") as file:
            file.seek(0)
            begins = file.read(len(heading))
            if begins == heading:
                file.truncate(len(heading) + self._read(file.read()))
            elif heading.startswith(begins):
                file.write(heading[len(begins) :])
            else:
                raise self._refusal(_difference(begins + file.readline(10_000), settings))

    def recalled(self, function: Function, points: Array) -> Array:
        """Return the values at as many of the first points as the file holds."""
        found, done = [np.zeros(0)], 0
        while self._records and done < len(points):
            checksum, values = self._records.popleft()
            own = points[done : done + len(values)]
            if len(own) != len(values) or _checksum(own) != checksum:
                raise self._refusal(
                    "is of another prior, or was made with another version or kind of processor"
                )
            # The likelihood itself is asked at the last record, and at the 1st, 4th, 16th, ...
            self._read_back += 1
            if not self._records or self._read_back.bit_count() == self._read_back % 3 == 1:
                best = [values.argmax()]
                if values.max() > -np.inf and not function.gives(own[best], values[best]):
                    raise self._refusal("is of another likelihood, or of other data")
            found.append(values)
            done += len(values)
        return np.concatenate(found)

    def keep(self, points: Array, values: Array) -> None:
        content = values.astype("<f8").tobytes()
        head = _HEAD.pack(self._calls, len(values), _checksum(points), zlib.crc32(content))
        with self._path.open("ab") as file:
            file.write(head + content)
        self._calls += len(values)

    def _read(self, content: bytes) -> int:
        """Take in the records up to the first that is not whole. Return their length in bytes."""
        end = 0
        while end + _HEAD.size <= len(content):
            before, calls, points, checksum = _HEAD.unpack_from(content, end)
            values = content[end + _HEAD.size : end + _HEAD.size + 8 * calls]
            if not calls or (before, 8 * calls, checksum) != (
                self._calls, len(values), zlib.crc32(values),
            ):  # fmt: skip
                break
            self._records.append(_Record(points, np.frombuffer(values, "<f8")))
            self._calls += calls
            end += _HEAD.size + len(values)
        return end

    def _refusal(self, cause: str) -> ValueError:
        return ValueError(f"The file {self._name} {cause}. Give the checkpoint another name.")


def _difference(heading: bytes, settings: Mapping[str, str]) -> str:
    """Say how a file that begins so differs from a checkpoint with these settings."""
    try:
        saved = dict(json.loads(heading.split(_TITLE)[1].partition(b"\n")[0]))
    except (ValueError, TypeError, IndexError):
        return "is not a checkpoint"
    for name, value in settings.items():
        if saved.get(name, value) != value:
            return f"is of a run with {name}={saved[name]!s:.80}, not {value}"
    return "is of another version of fesmc"


def _checksum(points: Array) -> int:
    return zlib.crc32(points.astype("<f8").tobytes())
