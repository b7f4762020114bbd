"""One pool of threads, shared by every run in the process, and a way to call a run off."""

import contextlib
import math
import os
import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextvars import ContextVar
from functools import cache

import numpy as np

from fesmc.kernels.lanes import WIDTH

# In likelihood terms. Less than the first is not worth waking a thread for, and the second takes
# some 30 ms, which bounds the wait for Ctrl-C or a cancellation.
_SMALLEST_PIECE = 1e6
_LARGEST_PIECE = 1e8

_stop: ContextVar[threading.Event | None] = ContextVar("stop", default=None)
_chores: ContextVar[list[Callable[[], object]] | None] = ContextVar("chores", default=None)


@cache
def available_cores() -> int:
    """Count the cores that this process can use, within its affinity and a container's quota."""
    import joblib

    return joblib.cpu_count()


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(max(1, available_cores() - 1), thread_name_prefix="fesmc-kernel")


if hasattr(os, "register_at_fork"):  # a forked child has none of its parent's threads
    os.register_at_fork(after_in_child=_pool.cache_clear)


@contextlib.contextmanager
def cancellable(stop: threading.Event) -> Iterator[None]:
    """Let another thread stop any run in this block, which then raises `CancelledError`.

    Parameters
    ----------
    stop : threading.Event
        Setting it stops the run soon, even in the middle of a move.

    Examples
    --------
    >>> import threading
    >>> import fesmc
    >>> stop = threading.Event()
    >>> stop.set()
    >>> with fesmc.cancellable(stop):
    ...     fesmc.fit(fesmc.data.load("galaxy"))
    Traceback (most recent call last):
    concurrent.futures._base.CancelledError
    """
    token = _stop.set(stop)
    try:
        yield
    finally:
        _stop.reset(token)


def check_cancelled() -> None:
    stop = _stop.get()
    if stop is not None and stop.is_set():
        raise CancelledError


@contextlib.contextmanager
def meanwhile(chore: Callable[[], object]) -> Iterator[None]:
    """Do `chore` while other threads work for this block, or else when it ends."""
    token = _chores.set(waiting := _chores.get() or [])
    waiting.append(chore)
    try:
        yield
    finally:
        _chores.reset(token)
    if chore in waiting:
        waiting.remove(chore)
        chore()


def in_blocks(
    task: Callable[[slice], None], size: int, block: int, terms: float, threads: int
) -> None:
    """`share_out` in the same blocks whatever the threads, and with no warnings of overflow."""

    def blocks(start: int, stop: int) -> None:
        with np.errstate(all="ignore"):
            for first in range(start, stop, block):
                task(slice(first, min(first + block, stop)))

    share_out(blocks, size, terms, threads, block)


def share_out(
    task: Callable[[int, int], None], size: int, terms: float, threads: int, block: int = WIDTH
) -> None:
    """Call `task(start, stop)` over `size` particles that cost about `terms` each.

    The caller works too and takes whatever no idle thread has, so a busy pool never blocks it.
    """
    threads = max(1, min(threads or available_cores(), int(size * terms / _SMALLEST_PIECE)))
    pieces = _pieces(size, terms, threads, block)

    def work(take: Callable[[], tuple[int, int]] = pieces.popleft) -> bool:
        check_cancelled()
        try:
            piece = take()
        except IndexError:
            return False
        task(*piece)
        return True

    def work_to_the_end() -> None:
        while work():
            pass

    others = [_pool().submit(work_to_the_end) for _ in range(threads - 1)]
    try:
        if others and (waiting := _chores.get()):
            chores, waiting[:] = waiting[:], []  # at once, since a task may share out work too
            work(pieces.pop)  # a chore holds the GIL, which the others need to get going
            for chore in chores:
                chore()
        work_to_the_end()
    finally:
        pieces.clear()
        for other in others:
            if not other.cancel():
                other.result()


def _pieces(size: int, terms: float, threads: int, block: int) -> deque[tuple[int, int]]:
    """Ever smaller, so that no thread is left waiting long for another's last piece."""
    pieces, start = deque[tuple[int, int]](), 0
    while start < size:
        share = (size - start) * terms / (2 * threads - 1)
        cost = min(max(share, _SMALLEST_PIECE / 4), _LARGEST_PIECE)
        stop = min(start + block * math.ceil(cost / terms / block), size)
        pieces.append((start, stop))
        start = stop
    return pieces
