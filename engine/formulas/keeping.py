"""Machine code is kept on disk, since writing it afresh would add a quarter to a first fit."""

import hashlib
from collections.abc import Callable, Hashable
from contextlib import suppress
from functools import cache, wraps
from inspect import getfile
from pathlib import Path

from llvmlite import binding

from fesmc.formulas.vectors import Code, load
from fesmc.kernels.compile import processor

_CHECKSUM = hashlib.sha256().digest_size


def kept_in(folder: str | None) -> Callable[[Callable[..., Code]], Callable[..., int]]:
    """Turn a function that writes code into one that returns that code's address."""

    def decorate(write: Callable[..., Code]) -> Callable[..., int]:
        sources = [Path(getfile(write)), *sorted(Path(__file__).parent.glob("*.py"))]
        maker = [path.read_bytes() for path in sources], processor(), binding.llvm_version_info

        @cache
        @wraps(write)
        def address(*arguments: Hashable) -> int:
            if not folder:
                return load(write(*arguments).compiled())
            name = _digest(repr((maker, write.__name__, arguments)).encode()).hex()
            path = Path(folder, f"formula-{name[:24]}.o")
            with suppress(OSError):
                content = path.read_bytes()
                if content[:_CHECKSUM] == _digest(content[_CHECKSUM:]):
                    return load(content[_CHECKSUM:])
            code = write(*arguments).compiled()
            with suppress(OSError):
                path.write_bytes(_digest(code) + code)
            return load(code)

        return address

    return decorate


def _digest(content: bytes) -> bytes:
    return hashlib.sha256(content).digest()
