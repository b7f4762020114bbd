"""One run of the engine on its own thread, computing only as far as it is wanted."""

import logging
import threading
from collections.abc import Iterator
from concurrent.futures import CancelledError
from dataclasses import dataclass
from typing import Any

import fesmc
from fesmc.app.frames import Framer
from fesmc.app.runs.history import History

logger = logging.getLogger(__name__)

COMPILING = "Compiling the numerical kernels. This happens once, and can take a minute."


@dataclass(frozen=True, eq=False)
class Job:
    """What to compute.

    `target` is an array of observations or a model. `public_name` identifies a target that
    comes with the package, and is None for a visitor's own data. With `stages`, frames also
    show the inside of each iteration.
    """

    target: Any
    settings: fesmc.Settings
    public_name: str | None = None
    stages: bool = False


class Run:
    """A history that grows in the background. `error` is text for the page, or empty."""

    def __init__(self, job: Job) -> None:
        snapshots = fesmc.iterate(job.target, **job.settings.values())
        self.history = History()
        self.result: fesmc.Result | None = None
        self.error = ""
        self.done = False
        self._wanted: float = 0
        self._released = threading.Event()
        self._changed = threading.Condition()
        threading.Thread(
            target=self._work, args=(snapshots, job.stages), name="fesmc-run", daemon=True
        ).start()

    @property
    def status(self) -> str:
        """Why frames are not coming, in words for the page; empty when all is well."""
        return "" if self.done or fesmc.kernels.ready() else COMPILING

    def want(self, iteration: float) -> None:
        """Compute up to this iteration, which may be infinite, and then wait."""
        with self._changed:
            self._wanted = iteration
            self._changed.notify()

    def release(self) -> None:
        """Stop computing for good. The frames so far stay readable."""
        with self._changed:
            self._released.set()
            self._changed.notify()

    def _work(self, snapshots: Iterator[fesmc.Snapshot], stages: bool) -> None:
        try:
            fesmc.warm_up()
            framer = Framer(stages)
            while self.result is None and self._is_next_wanted():
                with fesmc.cancellable(self._released):
                    snapshot = next(snapshots)
                self.history.model = snapshot.model
                self.history.append(framer(snapshot))
                self.result = snapshot.result
        except CancelledError:
            pass
        except Exception as error:
            logger.exception("A run failed")
            self.error = f"The run stopped: {str(error) or type(error).__name__}"
        finally:
            self.done = True

    def _is_next_wanted(self) -> bool:
        with self._changed:
            self._changed.wait_for(
                lambda: self._released.is_set() or len(self.history) <= self._wanted
            )
            return not self._released.is_set()


def request(job: Job, owner: object) -> Run:
    """Start a run for the visitor `owner`, or raise a ValueError that says why not."""
    return Run(job)
