"""A visitor's place in a run: play, pause, step, speed and rewind. No Panel here."""

import math

from fesmc.app.frames import Frame
from fesmc.app.runs import Run

SPEEDS = ("slow", "normal", "top")
END = 10**9  # an iteration beyond the last of any run
_LAST_STAGE = 9  # more than any iteration has
LOOKAHEAD = 12  # iterations computed ahead of the cursor, so that a long move causes no stutter
STAGE_SECONDS = {"slow": 4.0, "normal": 2.0, "top": 0.5}


class Cursor:
    """Points at one iteration of `run`, and of `companion` too when a view has added one.

    With `staged`, it also points at one of the stages in the companion's frame. A place that was
    sought is kept as a goal, so the cursor finds it again whichever runs come and go.
    """

    def __init__(self) -> None:
        self.run: Run | None = None
        self.companion: Run | None = None
        self.position = 0
        self.stage = 0
        self.staged = False
        self.playing = True
        self.speed = "normal"
        self.eager = False  # compute to the end, wherever the cursor is
        self._goal: tuple[int, int] | None = None
        self._due = 0.0

    @property
    def runs(self) -> list[Run]:
        return [run for run in (self.run, self.companion) if run is not None]

    @property
    def last(self) -> int:
        """The newest iteration that every run can show, or -1. A short run waits at its end."""
        unfinished = [len(run.history) for run in self.runs if not run.done]
        lengths = [len(run.history) for run in self.runs]
        if not lengths or min(lengths) == 0:
            return -1
        return (min(unfinished) if unfinished else max(lengths)) - 1

    @property
    def ready(self) -> bool:
        """Whether the iteration under the cursor has been computed."""
        return self.position <= self.last

    @property
    def place(self) -> tuple[int, int]:
        """The iteration and stage of the cursor, or those that it is waiting for."""
        return self._goal if self._goal and self.waiting else (self.position, self.stage)

    @property
    def goal(self) -> int:
        return self.place[0]

    @property
    def waiting(self) -> bool:
        """Whether the place that was sought has yet to be computed."""
        return self._goal is not None and self._goal[0] > self.last and not self._done

    @property
    def at_end(self) -> bool:
        return self._done and self.position == self.last and self.stage >= self._stages() - 1

    @property
    def _done(self) -> bool:
        return all(run.done for run in self.runs)

    @property
    def frame(self) -> Frame | None:
        """The main run's frame under the cursor."""
        return self.run.history.frame(self.position) if self.run and self.ready else None

    def pair(self, companion: Run | None, staged: bool = False) -> None:
        self.companion, self.staged, self.stage = companion, staged, 0
        self._reach_goal()

    def play(self) -> None:
        if self.at_end:
            self.seek(0)
        self.playing, self._goal = True, None

    def pause(self) -> None:
        self.playing, self._goal = False, None

    def seek(self, iteration: int, stage: int = 0) -> None:
        """Pause at an iteration, as soon as it has been computed."""
        self.playing, self._goal = False, (max(iteration, 0), stage)
        self._reach_goal()

    def step(self, direction: int) -> None:
        """Pause one iteration, or one stage, further on (+1) or back (-1)."""
        if self.run is None:
            return
        start, stage = self.place
        if 0 <= stage + direction < self._stages():
            self.seek(start, stage + direction)
        elif direction > 0 and not self.at_end:
            self.seek(self.run.history.after(start))
        elif direction < 0 and start > 0:
            self.seek(self._kept(start - 1), _LAST_STAGE)

    def restart(self) -> None:
        """Play from the start."""
        self.position, self.stage, self._goal, self._due = 0, 0, None, math.inf
        self.playing = True

    def advance(self, now: float, allowed: bool = True) -> None:
        """Move on if it is allowed and time to, and tell the runs how far to compute."""
        if self._done and self.last >= 0:
            self.position = min(self.position, self.last)
        self._reach_goal()
        if self._due == math.inf:
            self._due = now + self._dwell() if self.ready and allowed else math.inf
        elif allowed and self.playing and self.ready and now >= self._due:
            self._play_on(now)
        if self.at_end and self.playing:
            self.seek(END)
        flat_out = self.eager or (self.playing and self.speed == "top" and not self.staged)
        for run in self.runs:
            run.want(math.inf if flat_out else self.goal + LOOKAHEAD)

    def _play_on(self, now: float) -> None:
        assert self.run is not None
        if self.stage + 1 < self._stages():
            self.stage += 1
        elif self.position == self.last:
            return
        elif self.speed == "top" and not self.staged:
            self.position = self.last
        else:
            self.position = min(self.run.history.after(self.position), self.last)
            self.stage = 0
        self._due = now + self._dwell()

    def _reach_goal(self) -> None:
        if self._goal and self.last >= 0 and not self.waiting:
            iteration, stage = min(self._goal, (self.last, _LAST_STAGE))
            self.position = self._kept(iteration)
            self.stage = min(stage, self._stages() - 1)

    def _kept(self, iteration: int) -> int:
        if self.run is None or iteration >= len(self.run.history):
            return iteration
        return self.run.history.frame(iteration).iteration

    def _stages(self) -> int:
        if not (self.staged and self.companion and self.ready):
            return 1
        return max(len(self.companion.history.frame(self.position).stages), 1)

    def _dwell(self) -> float:
        """Seconds on this frame. At normal speed a run of few iterations lingers on each."""
        if self.staged:
            return STAGE_SECONDS[self.speed]
        if self.speed != "normal" or (frame := self.frame) is None:
            return 1.0 if self.speed == "slow" else 0.0
        if frame.temperature < 1 or not frame.on_the_way or frame.progress == 0:
            return 0.3
        return min(0.3, 10 * frame.progress / max(frame.iteration, 1))
