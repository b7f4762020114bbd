"""The frames of one run. One thread appends while any number of others read."""

import sys
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fesmc.app.frames import Frame

BUDGET = 32 * 2**20  # bytes of frames in one history
RECENT = 64  # the newest frames are never dropped


class Trace(NamedTuple):
    """One value for each iteration so far."""

    ess: NDArray[np.float32]
    acceptance: NDArray[np.float32]
    resampled: NDArray[np.bool_]


class History:
    """Every iteration's trace, and as many frames as fit in `budget` bytes.

    Past the budget only every second older frame is kept, then every fourth, and so on.
    `model` is the engine's model, once there is a frame.
    """

    def __init__(self, budget: int = BUDGET) -> None:
        self.model: Any = None
        self.nbytes = 0
        self._budget = budget
        self._frames: list[Frame | None] = []
        self._trace = np.empty((3, 64), np.float32)
        self._stride = 1
        self._last_biased = 0
        self.unchecked = sys.maxsize  # the last iteration before the check

    def __len__(self) -> int:
        return len(self._frames)

    def append(self, frame: Frame) -> None:
        index = len(self)
        if index == self._trace.shape[1]:
            self._trace = np.hstack([self._trace, np.empty_like(self._trace)])
        self._trace[:, index] = frame.ess, frame.acceptance, frame.resampled
        self._frames.append(frame)
        self.nbytes += frame.nbytes
        if frame.on_the_way:
            self._last_biased = index
        if frame.phase == "check":
            self.unchecked = index - 1
        self._drop(index - RECENT)
        while self.nbytes > self._budget and self._stride < index - RECENT:
            self._stride *= 2
            for older in range(index - RECENT):
                self._drop(older)

    def frame(self, index: int) -> Frame:
        """The frame of that iteration, or else the nearest earlier one that is kept."""
        index = min(index, len(self) - 1)
        while (frame := self._frames[index]) is None:
            index -= 1
        return frame

    def after(self, index: int) -> int:
        """The next iteration whose frame is kept, or is still to come."""
        index += 1
        while index < len(self) and self._frames[index] is None:
            index += 1
        return index

    def before_debiasing(self) -> Frame:
        """The newest frame that still carries the whole bias."""
        return self.frame(self._last_biased)

    def trace(self, last: int) -> Trace:
        """The trace of iterations 0 to `last`."""
        count = min(last + 1, len(self))
        ess, acceptance, resampled = self._trace[:, :count]
        return Trace(ess, acceptance, resampled > 0)

    def _drop(self, index: int) -> None:
        if index <= 0 or index % self._stride == 0 or index == self._last_biased:
            return
        if (frame := self._frames[index]) is not None:
            self._frames[index] = None
            self.nbytes -= frame.nbytes
