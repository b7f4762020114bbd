"""One clock for all pages. On a busy server their frames slow down, and nothing else does."""

import asyncio
from collections import deque
from collections.abc import Callable, Coroutine
from contextvars import Context
from typing import Any

Tick = Callable[[], Coroutine[Any, Any, None]]

arrivals: deque[Any] = deque()  # those who wait for a page, to whom frames give way
_GIVING_WAY = 0.1  # seconds between ticks meanwhile

_due: dict[Tick, None] = {}
_timers: dict[Tick, asyncio.TimerHandle] = {}
_running: set[asyncio.Task] = set()


def schedule(tick: Tick, seconds: float) -> None:
    """Call this once, after that time and any ticks that are due by then. Replaces its last."""
    if tick in _due:
        return
    cancel(tick)
    loop = asyncio.get_running_loop()
    _timers[tick] = loop.call_later(seconds, _queue, tick, context=Context())


def cancel(tick: Tick) -> None:
    _due.pop(tick, None)
    if timer := _timers.pop(tick, None):
        timer.cancel()


def _queue(tick: Tick) -> None:
    del _timers[tick]
    if not _due:
        _next_turn()
    _due[tick] = None


def _next_turn() -> None:
    asyncio.get_running_loop().call_later(_GIVING_WAY * bool(arrivals), _start_one)


def _start_one() -> None:
    """One in each turn of the event loop, and none waits for another, whose socket may be stuck."""
    if not _due:
        return
    del _due[tick := next(iter(_due))]
    _running.add(task := asyncio.create_task(tick()))
    task.add_done_callback(_running.discard)
    if _due:
        _next_turn()
