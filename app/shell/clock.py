"""One clock for all pages. On a busy server their frames slow down, and nothing else does."""

import asyncio
import logging
import time
from collections import deque
from collections.abc import Awaitable, Callable
from contextvars import Context
from typing import Any

logger = logging.getLogger(__name__)

Tick = Callable[[], Awaitable[None]]

arrivals: deque[Any] = deque()  # those who wait for a page, to whom other work gives way

_STINT = 0.004  # seconds of ticks, after which the event loop gets a turn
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
    _due[tick] = None
    if not _running:
        _running.add(asyncio.create_task(_run()))


async def _run() -> None:
    try:
        until = time.monotonic() + _STINT
        while _due:
            del _due[tick := next(iter(_due))]
            try:
                await tick()
            except Exception:
                logger.exception("A page's tick failed")
            if time.monotonic() > until:
                await asyncio.sleep(0)
                until = time.monotonic() + _STINT
    finally:
        _running.clear()
