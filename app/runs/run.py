"""One computation, which advances in short turns and only as far as its viewers want."""

import math
import threading
import time
from collections.abc import Callable, Hashable, Iterator
from concurrent.futures import CancelledError
from dataclasses import dataclass
from typing import Any

import fesmc
from fesmc.app.capacity import limits
from fesmc.app.frames import Frame, Framer
from fesmc.app.frames.in_step import frames_in_step
from fesmc.app.runs.history import History
from fesmc.app.runs.stopping import Allowance, report
from fesmc.app.runs.turns import NOTICEABLE, Turn, Turns
from fesmc.kernels import waits

SLICE = 0.1  # seconds, after which a turn ends with the iteration under way


@dataclass(frozen=True, eq=False)
class Job:
    """What to compute.

    `target` is an array of observations or a model. `public_name` identifies a target that
    comes with the package, and is None for a visitor's own data. With `stages`, frames also
    show the inside of each iteration. With a `leader`, they keep in step with that job, which
    is computed alongside for its temperatures. Only a `portable` target can be sent to a cluster.
    """

    target: Any
    settings: fesmc.Settings
    public_name: str | None = None
    stages: bool = False
    leader: "Job | None" = None
    portable: bool = True

    @property
    def key(self) -> Hashable | None:
        """Equal for jobs with equal frames. None for one that must not be shared."""
        chosen, leader = repr(self.settings.values()), self.leader and self.leader.key
        return self.public_name and (self.public_name, chosen, self.stages, leader)

    @property
    def footprint(self) -> int:
        return sum(limits.footprint(job.target, job.settings) for job in (self, self.leader) if job)

    def frames(self) -> Iterator[tuple[fesmc.Snapshot, Frame]]:
        """Raises ValueError at once if the settings do not suit the target."""
        leader = self.leader.snapshots() if self.leader else None
        return frames_in_step(self.snapshots(), leader, Framer(self.stages))

    def snapshots(self) -> Iterator[fesmc.Snapshot]:
        return fesmc.iterate(self.target, **self.settings.values())


class Computation:
    """A history that grows in the background. It holds no slot while nobody wants more.

    The first turn of an `urgent` one goes to the front of the line, so a newcomer soon has a frame.
    """

    def __init__(self, job: Job, turns: Turns, seconds: float, urgent: bool = False) -> None:
        self._engine: Iterator[tuple[fesmc.Snapshot, Frame]] | None = job.frames()
        self.key = job.key
        self.history = History()
        self.result: fesmc.Result | None = None
        self.error = ""
        self.done = False
        self._footprint = job.footprint
        self._wishes: dict[Run, float] = {}
        self._allowance = Allowance(seconds)
        self._turns, self._urgent = turns, urgent
        self._turn: Turn | None = None  # queued or under way
        self._lock = threading.Lock()

    @property
    def nbytes(self) -> int:
        return self._footprint + self.history.nbytes

    @property
    def viewers(self) -> list["Run"]:
        with self._lock:
            return list(self._wishes)

    @property
    def status(self) -> str:
        return waits.COMPILING if waits.compiling() else self._turns.status(self._turn)

    def want(self, viewer: "Run", iteration: float) -> None:
        with self._lock:
            self._wishes[viewer] = iteration
            self._queue()

    def forget(self, viewer: "Run") -> None:
        """The last viewer to go stops an unfinished computation for good."""
        with self._lock:
            del self._wishes[viewer]
            if not self._wishes:
                self._allowance.set()
            turn = self._turn
            if turn and (turn.owner == viewer.owner or not self._wishes):
                self._turn = None if self._turns.withdraw(turn) else turn
            self._queue()

    def _sponsor(self) -> "Run | None":
        """A viewer who wants another frame, and whose turn pays for it."""
        return next((run for run, last in self._wishes.items() if len(self.history) <= last), None)

    def _queue(self) -> None:
        if self._turn:
            return
        if self.done or not self._wishes:
            self.done, self._engine = True, None
        elif sponsor := self._sponsor():
            self._turn = Turn(sponsor.owner, self._advance, urgent=self._urgent)
            self._urgent = False
            self._turns.add(self._turn)

    def _advance(self) -> None:
        assert self._engine is not None
        try:
            until = time.monotonic() + SLICE
            while self.result is None and time.monotonic() < until and self._is_wanted():
                with self._allowance.spending():
                    snapshot, frame = next(self._engine)
                self.history.model = snapshot.model
                self.history.append(frame)
                self.result = snapshot.result
        except CancelledError:
            pass
        except Exception as error:
            self.error = report("run", error)
        finally:
            with self._lock:
                self._turn, self.done = None, bool(self.error or self.result is not None)
                self._queue()

    def _is_wanted(self) -> bool:
        with self._lock:
            return self._sponsor() is not None


class Run:
    """One visitor's hold on a computation that others may be watching too."""

    def __init__(
        self, computation: Computation, owner: object, on_release: Callable[[Computation], None]
    ) -> None:
        self.owner = owner
        self.key, self.history = computation.key, computation.history
        self._computation, self._on_release = computation, on_release
        self._wanted: float = -math.inf
        self._released = False
        self._status, self._status_at = "", -math.inf
        self.want(0)

    @property
    def result(self) -> fesmc.Result | None:
        return self._computation.result

    @property
    def error(self) -> str:
        """Text for the page, or empty."""
        return self._computation.error

    @property
    def done(self) -> bool:
        return self._computation.done

    @property
    def status(self) -> str:
        """Why wanted frames are not coming, in words for the page; empty when all is well."""
        if self.done or len(self.history) > self._wanted:
            return ""
        # The line moves many times a second, and each new text costs the page a redraw.
        if (now := time.monotonic()) - self._status_at >= NOTICEABLE:
            self._status, self._status_at = self._computation.status, now
        return self._status

    def want(self, iteration: float) -> None:
        """Compute up to this iteration, which may be infinite, and then wait."""
        if not self._released and iteration != self._wanted:
            self._wanted = iteration
            self._computation.want(self, iteration)

    def release(self) -> None:
        """Let go for good. The frames so far stay readable."""
        if not self._released:
            self._released = True
            self._computation.forget(self)
            self.owner = None
            self._on_release(self._computation)
