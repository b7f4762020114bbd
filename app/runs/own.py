"""A run outside the server, which no queue and no limit holds back."""

from collections.abc import Iterator
from concurrent.futures import CancelledError

from fesmc import Result, Snapshot
from fesmc.app.frames import Frame
from fesmc.app.runs.history import History
from fesmc.kernels import waits


class OwnRun:
    """Keeps its frames as its `snapshots` go by. Views read it as they do a `Run`."""

    key = None  # the drawings that visitors share are for the server's loop alone

    def __init__(self, frames: Iterator[tuple[Snapshot, Frame]]) -> None:
        self.history = History()
        self.result: Result | None = None
        self.failure: BaseException | None = None
        self.done = False
        self.snapshots = self._keep(frames)

    @property
    def status(self) -> str:
        return waits.COMPILING if waits.compiling() and not self.done else ""

    @property
    def error(self) -> str:
        if isinstance(self.failure, CancelledError):
            return "The run was closed before its end."
        return f"The run stopped: {str(self.failure) or repr(self.failure)}" if self.failure else ""

    def finish(self) -> None:
        """Compute the rest of the run."""
        for _ in self.snapshots:
            pass

    def want(self, iteration: float) -> None:
        """There is no server to tell."""

    def release(self) -> None:
        """There is no server to tell."""

    def _keep(self, frames: Iterator[tuple[Snapshot, Frame]]) -> Iterator[Snapshot]:
        try:
            for snapshot, frame in frames:
                self.history.model = snapshot.model
                self.history.append(frame)
                self.result = snapshot.result
                yield snapshot
        except BaseException as failure:
            self.failure = failure
            raise
        finally:
            self.done = True
