"""Work other than a live run: an executor that takes turns, and sweeps on top of it."""

import threading
from collections.abc import Callable, Generator
from concurrent.futures import CancelledError, Executor, Future, wait
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import fesmc
from fesmc.app.runs.stopping import Allowance, report
from fesmc.app.runs.turns import Turn, Turns
from fesmc.cluster import Lost
from fesmc.kernels import waits

T = TypeVar("T")

NO_CLUSTER = "The Dask cluster is out of reach, so this sweep runs on the server itself."


@dataclass
class Remote:
    """A cluster, and the executor that makes its calls after all if it is lost."""

    cluster: Executor
    fallback: "FairExecutor"
    lost: bool = False


class FairExecutor(Executor):
    """Each call is one of `owner`'s turns, with `seconds` to finish in if it runs the sampler.

    With `remote`, a turn hands its call on to a cluster and waits for it.
    """

    def __init__(
        self,
        turns: Turns,
        owner: object,
        seconds: float,
        long: bool = False,
        remote: Remote | None = None,
    ) -> None:
        self._turns, self._owner, self._seconds = turns, owner, seconds
        self._long, self._remote = long, remote
        self._unfinished: dict[Future, tuple[Turn, Allowance]] = {}
        self._closed = False
        self._lock = threading.Lock()

    @property
    def status(self) -> str:
        """The place in line while none of the calls is under way, or nothing."""
        if self._remote and self._remote.lost:
            return f"{NO_CLUSTER} {self._remote.fallback.status}".strip()
        with self._lock:
            if any(future.running() for future in self._unfinished):
                return ""
            return self._turns.status(next((t for t, _ in self._unfinished.values()), None))

    def submit(self, fn: Callable[..., T], /, *args: object, **kwargs: object) -> Future[T]:
        future: Future[T] = Future()
        allowance = Allowance(self._seconds)
        call = partial(self._call, future, allowance, partial(fn, *args, **kwargs))
        turn = Turn(self._owner, call, self._long)
        with self._lock:
            if self._closed:
                raise RuntimeError("This executor has been shut down.")
            self._unfinished[future] = turn, allowance
            self._turns.add(turn)
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """With `cancel_futures`, runs under way stop too."""
        with self._lock:
            self._closed = True
            unfinished = dict(self._unfinished)
        for future, (turn, allowance) in unfinished.items() if cancel_futures else ():
            allowance.set()
            if future.cancel() and self._turns.withdraw(turn):
                turn.work()  # does nothing but wake those who wait for the future
        if self._remote:
            self._remote.fallback.shutdown(wait, cancel_futures=cancel_futures)
        if wait:
            _wait_for_all(unfinished)

    def _call(self, future: Future, allowance: Allowance, call: partial) -> None:
        try:
            if future.set_running_or_notify_cancel():
                future.set_result(self._make(call, allowance))
        except Exception as error:
            future.set_exception(error)
        finally:
            with self._lock:
                del self._unfinished[future]

    def _make(self, call: partial[T], allowance: Allowance) -> T:
        try:
            with allowance.spending():
                return _far(self._remote.cluster, call, allowance) if self._remote else call()
        except Lost:
            assert self._remote is not None
            self._remote.lost = True
        return _far(self._remote.fallback, call, allowance)  # whose own allowance counts the time


_wait_for_all = wait  # `shutdown` has an argument of that name


def _far(remote: Executor, call: partial[T], stop: threading.Event) -> T:
    future = remote.submit(call.func, *call.args, **call.keywords)
    while not wait([future], timeout=0.05).done:
        if stop.is_set():
            future.cancel()
            raise CancelledError
    return future.result()


class SweepWork:
    """A sweep in the background. `latest` is replaced after each run; `error` is for the page."""

    def __init__(self, stream: Generator[fesmc.Sweep, None, None], executor: FairExecutor) -> None:
        self.latest = next(stream)
        self.error = ""
        self.done = False
        self.viewers = 0
        self._executor = executor
        self._cancelled = False
        threading.Thread(
            target=self._follow, args=(stream,), name="fesmc-sweep", daemon=True
        ).start()

    @property
    def status(self) -> str:
        """Why results are not coming, in words for the page; empty when all is well."""
        if self.done:
            return ""
        return waits.COMPILING if waits.compiling() else self._executor.status

    @property
    def stopped(self) -> bool:
        """Whether it was cancelled, or failed, before its last run."""
        return (self._cancelled or self.done) and len(self.latest.runs) < self.latest.total

    def cancel(self) -> None:
        """Stop, and keep the runs that have finished."""
        self._cancelled = True
        self._executor.shutdown(wait=False, cancel_futures=True)

    def _follow(self, stream: Generator[fesmc.Sweep, None, None]) -> None:
        try:
            for sweep in stream:
                self.latest = sweep
        except Exception as error:
            self.error = "" if self._cancelled else report("sweep", error)
        finally:
            self._executor.shutdown(wait=False, cancel_futures=True)
            self.done = True


class Sweeping:
    """One visitor's hold on a sweep that others may be watching too."""

    def __init__(self, work: SweepWork) -> None:
        self._work = work
        self._kept: fesmc.Sweep | None = None  # what had finished when they let go
        work.viewers += 1

    @property
    def latest(self) -> fesmc.Sweep:
        return self._kept or self._work.latest

    @property
    def done(self) -> bool:
        return self._work.done or bool(self._kept and self._work.viewers)

    @property
    def error(self) -> str:
        return "" if self._kept else self._work.error

    @property
    def status(self) -> str:
        return "" if self._kept else self._work.status

    @property
    def stopped(self) -> bool:
        """Whether it was cancelled, or failed, before its last run."""
        return bool(self._kept or self.done) and len(self.latest.runs) < self.latest.total

    def cancel(self) -> None:
        """Keep the runs that have finished. The last viewer to go stops the rest."""
        if self._kept is None and not self._work.done:
            self._kept = self._work.latest
            self._work.viewers -= 1
            if not self._work.viewers:
                self._work.cancel()
