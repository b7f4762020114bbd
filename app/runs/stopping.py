"""How background work ends early: called off, out of time, or failed."""

import logging
import math
import threading
import traceback
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager

import fesmc
from fesmc.kernels.waits import clock

logger = logging.getLogger(__name__)


class OutOfTime(ValueError):
    """A run has used all the computing time that the server allows."""


class Allowance(threading.Event):
    """Seconds of computing. The engine sees it as set once they are spent, or after `set`."""

    def __init__(self, seconds: float) -> None:
        super().__init__()
        self._seconds = self._left = seconds
        self._deadline = math.inf

    def is_set(self) -> bool:
        return super().is_set() or clock() > self._deadline

    @contextmanager
    def spending(self) -> Iterator[None]:
        """Runs in this block raise CancelledError after `set`, or OutOfTime."""
        self._deadline = clock() + self._left
        try:
            with fesmc.cancellable(self):
                yield
        except CancelledError:
            if super().is_set() or clock() <= self._deadline:
                raise
            raise OutOfTime(
                f"this server allows {self._seconds:,g} seconds of computing for a run. "
                "Lower the particles, components, rows or steps in a move."
            ) from None
        finally:
            self._left, self._deadline = self._deadline - clock(), math.inf


def report(what: str, error: Exception) -> str:
    """Text for the page. The log gets no exception's message, which might quote someone's data."""
    if not isinstance(error, OutOfTime):
        where = "".join(traceback.format_tb(error.__traceback__))
        logger.error("A %s failed with %s. Traceback:\n%s", what, type(error).__name__, where)
    return f"The {what} stopped: {str(error) or type(error).__name__}"
