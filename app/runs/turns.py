"""The queue that shares the processor: a few slots, and visitors served in rotation."""

import logging
import os
import sys
import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache

from fesmc.kernels.threads import available_cores

logger = logging.getLogger(__name__)

NOTICEABLE = 1.0  # seconds in the queue before a visitor is told of it


@dataclass(eq=False)
class Turn:
    """A piece of work that holds a slot until it returns.

    A `long` one is a whole run. An `urgent` one is served before all that are not.
    """

    owner: object
    work: Callable[[], None]
    long: bool = False
    urgent: bool = False
    since: float = field(default_factory=time.monotonic)


class Turns:
    """After each turn its owner goes to the back of the line, however much more they have queued.

    Long turns never fill more than `long_slots`, so short ones always get through. There is a
    thread for each slot in use, and none while there is nothing to do. On Linux those threads
    lower their priority by `niceness`.
    """

    def __init__(self, slots: int, long_slots: int) -> None:
        self._slots, self._long_slots = slots, long_slots
        self.niceness = 0
        self._threads = 0
        self._running: set[Turn] = set()
        self._line: dict[object, deque[Turn]] = {}
        self._lock = threading.Lock()

    def add(self, turn: Turn) -> None:
        with self._lock:
            self._line.setdefault(turn.owner, deque()).append(turn)
            if self._threads < self._slots:
                threading.Thread(target=self._serve, name="fesmc-turn", daemon=True).start()
                self._threads += 1

    def withdraw(self, turn: Turn) -> bool:
        """Take a turn out of the line. False if it has already begun."""
        with self._lock:
            if waiting := turn in self._line.get(turn.owner, ()):
                self._remove(turn)
            return waiting

    def place(self, turn: Turn) -> int:
        """Its owner's place among those who wait for the same slots, from 1; 0 once it begins."""
        with self._lock:
            if turn not in self._line.get(turn.owner, ()):
                return 0
            rivals = [o for o, ts in self._line.items() if any(t.long == turn.long for t in ts)]
            served = {running.owner for running in self._running}  # about to go to the back
            return sorted(rivals, key=served.__contains__).index(turn.owner) + 1

    def status(self, turn: Turn | None) -> str:
        """For the page: the place of a turn that has waited a while, or nothing."""
        if turn and time.monotonic() - turn.since >= NOTICEABLE and (place := self.place(turn)):
            return f"The server is busy. You are number {place} in line."
        return ""

    def _serve(self) -> None:
        if self.niceness and sys.platform == "linux":  # elsewhere it would be the whole process
            os.setpriority(
                os.PRIO_PROCESS, 0, os.getpriority(os.PRIO_PROCESS, os.getpid()) + self.niceness
            )
        turn = None
        while turn := self._next(turn):
            try:
                turn.work()
            except Exception:
                logger.exception("A turn failed")

    def _next(self, ended: Turn | None) -> Turn | None:
        with self._lock:
            if ended:
                self._running.remove(ended)
                self._to_the_back(ended.owner)
            room = sum(turn.long for turn in self._running) < self._long_slots
            queued = (turn for turns in self._line.values() for turn in turns)
            waiting = sorted(queued, key=lambda turn: not turn.urgent)
            if (turn := next((t for t in waiting if room or not t.long), None)) is None:
                self._threads -= 1
                return None
            # An owner's own short turns come before their long ones.
            turn = next((t for t in self._line[turn.owner] if not t.long), turn)
            self._remove(turn)
            self._to_the_back(turn.owner)
            self._running.add(turn)
            return turn

    def _remove(self, turn: Turn) -> None:
        self._line[turn.owner].remove(turn)
        if not self._line[turn.owner]:
            del self._line[turn.owner]

    def _to_the_back(self, owner: object) -> None:
        if owner in self._line:
            self._line[owner] = self._line.pop(owner)


@cache
def local() -> Turns:
    """This machine's queue: a slot for each core, and at least two."""
    slots = max(2, available_cores())
    return Turns(slots, slots - 1)
