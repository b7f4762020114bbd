"""How the kernels are compiled: without the GIL, and cached on disk."""

import hashlib
import pickle
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache

from fesmc.kernels.inner import Inner

# Numba refreshes a cached function only when its own file changes, yet each kernel inlines code
# from its neighbours. Putting a digest of them all in the cache's name covers those too.
_SOURCES = sorted(Path(__file__).parents[1].glob("**/kernels/*.py"))
_DIGEST = hashlib.sha256(b"".join(path.read_bytes() for path in _SOURCES)).hexdigest()[:10]

# Kernels allocate nothing, so they run without reference counting, whose atomic updates of
# shared arrays would make the threads wait for each other.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


class _OptionalCache(FunctionCache):
    """A disk that is full, or a file that it has cut short, costs only the time to compile."""

    def _guard_against_spurious_io_errors(self) -> Any:
        return suppress(OSError, EOFError, pickle.UnpicklingError)

    def _save_overload(self, sig: Any, data: Any) -> None:
        try:
            super()._save_overload(sig, data)
        except (EOFError, pickle.UnpicklingError):  # it reads the old index before it writes one
            self.flush()
            super()._save_overload(sig, data)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile an entry point that Python calls."""
    return allocating(function, **_OPTIONS)


def allocating(function: Callable[..., Any], **options: Any) -> Any:
    """Compile an entry point that may make arrays."""
    function.__qualname__ += f"_{_DIGEST}"
    options |= {"nogil": True, "error_model": "numpy"}
    compiled = numba.njit(**options)(function)
    with suppress(RuntimeError):  # no folder to cache in is writable
        compiled._cache = _OptionalCache(function)
    return compiled


def awaits_caching(compiled: Any) -> bool:
    """Whether this kernel has a cache, and is neither in it nor compiled."""
    if compiled.signatures or not isinstance(cache := compiled._cache, _OptionalCache):
        return False
    with cache._guard_against_spurious_io_errors():
        magic = compiled.targetctx.codegen().magic_tuple()  # which names the processor
        return not any(magic in key for key in cache._cache_file._load_index())
    return False


def part(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call."""
    return Inner(function, **_OPTIONS)


def adding(function: Callable[..., Any]) -> Any:
    """A `part` whose sums may be taken in any order, so that they vectorise."""
    return Inner(function, fastmath={"reassoc", "contract"}, **_OPTIONS)


def inline(function: Callable[..., Any]) -> Any:
    """Compile a small function into each of its callers."""
    return Inner(function, forceinline=True, **_OPTIONS)
