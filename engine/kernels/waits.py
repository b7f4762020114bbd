"""Time spent on getting kernels ready, which is no part of a run's own."""

import gc
import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event

COMPILING = "Compiling the numerical kernels. Each is compiled once on a machine, and then kept."
_PAUSE = 0.5  # seconds from one kernel to the next, at the most


class _Stopwatch(event.Listener):
    """Runs while any thread is within one kind of numba's events."""

    def __init__(self, kind: str) -> None:
        self._lock, self._depth = threading.Lock(), 0
        self._total, self._changed = 0.0, -math.inf
        event.register(kind, self)

    def on_start(self, event: Any) -> None:
        self.turn(1)

    def on_end(self, event: Any) -> None:
        self.turn(-1)

    def turn(self, step: int) -> None:
        with self._lock:
            now = time.perf_counter()
            self._total += now - self._changed if self._depth else 0.0
            self._depth, self._changed = self._depth + step, now

    def rest(self) -> float:
        with self._lock:
            return (self._changed if self._depth else time.perf_counter()) - self._total

    def is_busy(self) -> bool:
        return self._depth > 0 or time.perf_counter() < self._changed + _PAUSE


class _Compiling(_Stopwatch):
    """The collector rests meanwhile: it would spend a tenth of the time, and find little."""

    _collects = False

    def turn(self, step: int) -> None:  # numba compiles under a lock of its own
        if not self._depth:
            self._collects = gc.isenabled()
            gc.disable()
        super().turn(step)
        if self._collects and not self._depth:
            gc.enable()


_watches = _Compiling("numba:compile"), _Stopwatch("numba:compiler_lock")
compiling = _watches[0].is_busy
clock = _watches[1].rest  # in seconds; it stands still for loading too


@contextmanager
def elsewhere() -> Iterator[None]:
    """This block waits for another process to compile."""
    for watch in _watches:
        _Stopwatch.turn(watch, 1)
    try:
        yield
    finally:
        for watch in _watches:
            _Stopwatch.turn(watch, -1)
