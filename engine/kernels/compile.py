"""How the kernels are compiled: without the GIL, and cached on disk."""

import hashlib
import os
import pickle
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from llvmlite import binding

try:
    from fesmc.kernels.numba_internals import OPTIONS, Inner
except ImportError:  # the same results, after a longer first start
    OPTIONS, Inner = {}, numba.njit  # type: ignore[misc, assignment]


def processor() -> tuple[str, str]:
    """Return the name and the features of the processor that numba compiles for."""
    if stated := os.environ.get("NUMBA_CPU_NAME"):
        return stated, ""
    return binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten()


# Numba refreshes a cached function only when its own file changes, yet each kernel inlines code
# from its neighbours. So the name of a cache's file has a digest of all that its code depends on.
_SOURCES = [path.read_bytes() for path in sorted(Path(__file__).parents[1].glob("**/kernels/*.py"))]
_DIGEST = hashlib.sha256(repr([_SOURCES, processor(), numba.__version__]).encode()).hexdigest()[:10]
_DISK_TROUBLE = OSError, EOFError, pickle.UnpicklingError


class Kernel:
    """A compiled function for Python to call. A cache that fails costs only the time to compile."""

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        function.__qualname__ += f"_{_DIGEST}"
        self._function = function
        self._options: dict[str, Any] = options | {"nogil": True, "error_model": "numpy"}
        self.compiled = self._dispatcher(cache=True)

    def __call__(self, *arguments: Any) -> Any:
        for cache in (True, False):
            with suppress(*_DISK_TROUBLE):
                return self.compiled(*arguments)
            for path in self._files():
                with suppress(OSError):
                    path.unlink()
            self.compiled = self._dispatcher(cache)
        return self.compiled(*arguments)

    def awaits_caching(self) -> bool:
        """Say whether it has a cache, and is neither in it nor compiled."""
        return bool(self.compiled.stats.cache_path) and not (self.is_ready() or self._files())

    def is_ready(self) -> bool:
        return bool(self.compiled.signatures)

    def _dispatcher(self, cache: bool) -> Any:
        with suppress(RuntimeError):  # no folder to cache in is writable
            return numba.njit(self._function, cache=cache, **self._options)
        return numba.njit(self._function, **self._options)

    def _files(self) -> list[Path]:
        folder = self.compiled.stats.cache_path
        return [*Path(folder).glob(f"*.{self._function.__name__}_{_DIGEST}-*")] if folder else []


def kernel(function: Callable[..., Any]) -> Kernel:
    """Compile an entry point that makes no arrays. `Kernel` itself compiles one that may."""
    return Kernel(function, **OPTIONS)


def part(function: Callable[..., Any], **options: Any) -> Any:
    """Compile a function that only kernels call."""
    return Inner(function, error_model="numpy", **OPTIONS, **options)


def adding(function: Callable[..., Any]) -> Any:
    """A `part` whose sums may be taken in any order, so that they vectorise."""
    return part(function, fastmath={"reassoc", "contract"})


def inline(function: Callable[..., Any]) -> Any:
    """Compile a small function into each of its callers."""
    return part(function, forceinline=True)
