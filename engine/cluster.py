"""Sweeps on a Dask cluster. Needs the extra `dask`, and the same fesmc on every worker."""

import hashlib
import logging
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future, wait
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numba
import numpy as np
from llvmlite import binding

from fesmc.kernels.threads import cancellable

logger = logging.getLogger(__name__)

_WATCH = 0.5  # seconds between looks at the scheduler


class Lost(ValueError):
    """The scheduler no longer answers, or has no workers left."""


@contextmanager
def connect(address: str, timeout: float = 10) -> Iterator[Executor]:
    """Connect to a Dask cluster, for the length of a `with` block.

    Dask repeats the runs of a worker that dies. If the cluster is lost, calls fail with `Lost`
    until the executor has connected again by itself.

    Parameters
    ----------
    address : str
        The address of the scheduler, such as tcp://host:8786.
    timeout : float, default 10
        How many seconds to wait for it.

    Yields
    ------
    concurrent.futures.Executor
        For the `executor` of `fesmc.sweep` or `fesmc.Target`.

    Raises
    ------
    ValueError
        If the cluster cannot be used. The message says why.

    Examples
    --------
    >>> from distributed import LocalCluster
    >>> import fesmc
    >>> with LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None) as local:
    ...     with fesmc.cluster.connect(local.scheduler_address) as executor:
    ...         model = fesmc.models.DoubleWell()
    ...         swept = fesmc.sweep(model, repeats=2, particles=200, executor=executor)
    >>> len(swept.runs)
    2
    """
    executor = _Cluster(address, timeout)
    try:
        yield executor
    finally:
        executor.shutdown()


def capacity(executor: Any) -> int:
    """How many runs the cluster behind an executor from `connect` took at once when last seen."""
    return executor.threads


class _Cluster(Executor):
    """Dask's own executor waits for workers for ever, and never outlives its scheduler."""

    def __init__(self, address: str, timeout: float) -> None:
        self._address, self._timeout = address, timeout
        self._client = _open(address, timeout)  # None while it is lost
        self.threads = max(1, sum(self._client.nthreads().values()))
        self._waiting: set[Future] = set()
        self._lock, self._closed = threading.Lock(), threading.Event()
        threading.Thread(target=self._watch, name="fesmc-cluster", daemon=True).start()

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future:
        future: Future = Future()
        with self._lock:
            self._waiting.add(future)
            client = self._client
        try:
            call = partial(_until_cancelled, partial(fn, *args, **kwargs))
            far = client and client.get_executor(pure=False).submit(call)
        except Exception:
            if client.status == "running":
                self._settle(future, None)
                raise
            far = None
        if far:
            far.add_done_callback(partial(self._settle, future))
            future.add_done_callback(lambda _: far.cancel())
        else:
            self._settle(future, None)
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._closed.set()
        self._drop()

    def _settle(self, future: Future, far: Future | None) -> None:
        """Hand on what came of a call. Dask cancels those whose scheduler has gone."""
        with self._lock:
            if future not in self._waiting:
                return
            self._waiting.remove(future)
        if not future.set_running_or_notify_cancel():
            return
        from distributed.comm import CommClosedError

        signs = CancelledError | CommClosedError
        if far is None or far.cancelled() or isinstance(far.exception(), signs):
            future.set_exception(Lost(self._news()))
        elif error := far.exception():
            future.set_exception(error)
        else:
            future.set_result(far.result())

    def _news(self) -> str:
        return f"The Dask scheduler at {self._address} has stopped answering, or has no workers."

    def _watch(self) -> None:
        seen = time.monotonic()
        while not self._closed.wait(_WATCH):
            if (client := self._client) is None:
                with suppress(Exception):
                    self._client, seen = _open(self._address, self._timeout), time.monotonic()
                    logger.warning("The Dask scheduler at %s is back.", self._address)
                continue
            with suppress(Exception):
                if workers := client.sync(client.scheduler.ncores, callback_timeout=self._timeout):
                    self.threads, seen = sum(workers.values()), time.monotonic()
            gone = client.status != "running" or time.monotonic() - seen > self._timeout
            if gone and not self._closed.is_set():
                logger.warning(self._news())
                self._drop()
        self._drop()

    def _drop(self) -> None:
        with self._lock:
            client, self._client, waiting = self._client, None, list(self._waiting)
        for future in waiting:
            self._settle(future, None)
        if client:
            with suppress(Exception):
                client.close(timeout=2)


class _Unwanted(threading.Event):
    """On a worker: set once its task is cancelled. Dask only marks that, and lets it run on."""

    def __init__(self) -> None:
        from distributed import get_worker

        super().__init__()
        worker = get_worker()
        self._task = worker.state.tasks[worker.get_current_task()]

    def is_set(self) -> bool:
        return self._task.state == "cancelled"


def _until_cancelled(call: Callable[[], Any]) -> Any:
    with cancellable(_Unwanted()):
        return call()


def _client(address: str, timeout: float) -> Any:
    """Dask's own timeout does not cover a port that accepts a connection and says nothing."""
    from distributed import Client

    made: Future = Future()

    def attempt() -> None:
        try:
            client = Client(address, timeout=timeout, set_as_default=False)
        except Exception as error:
            if made.set_running_or_notify_cancel():
                made.set_exception(error)
        else:
            made.set_result(client) if made.set_running_or_notify_cancel() else client.close()

    threading.Thread(target=attempt, name="fesmc-connect", daemon=True).start()
    if not wait([made], timeout + 0.5).done and made.cancel():
        raise TimeoutError(f"none within {timeout:g} s")
    return made.result()


def _open(address: str, timeout: float) -> Any:
    try:
        client = _client(address, timeout)
    except Exception as error:
        if isinstance(error, ImportError) and error.name == "distributed":
            raise ValueError(
                "A scheduler needs Dask. Install fesmc with its extra [dask]."
            ) from None
        raise ValueError(
            f"No Dask scheduler answers at {address}: {str(error).rstrip('.')}. Give the address "
            "that the scheduler prints as tcp://…, not its dashboard's or a worker's."
        ) from None
    try:
        _check_workers(client, timeout)
    except BaseException:
        client.close()
        raise
    return client


def _check_workers(client: Any, timeout: float) -> None:
    try:
        client.wait_for_workers(1, timeout=timeout)
        theirs = client.run(_fingerprint).values()
    except TimeoutError:
        raise ValueError("The Dask cluster has no workers.") from None
    except Exception as error:
        raise ValueError(f"Every Dask worker needs fesmc installed: {error}") from None
    code, arithmetic = _fingerprint()
    if any(other != code for other, _ in theirs):
        raise ValueError("A Dask worker has another version of fesmc. Install the same on all.")
    if any(other != arithmetic for _, other in theirs):
        warnings.warn(
            "A Dask worker has another processor, numpy or numba than this machine. Its runs "
            "are as valid, but match local ones only within Monte Carlo error.",
            stacklevel=6,
        )


def _fingerprint() -> tuple[str, tuple[str, ...]]:
    """The engine's code, and what decides the last bits of its arithmetic."""
    folders = "settings", "kernels", "smc", "results", "mixture", "families", "models"
    parts = ("*.py", *(f"{folder}/**/*.py" for folder in folders))
    paths = (path for part in parts for path in sorted(Path(__file__).parent.glob(part)))
    code = hashlib.sha256("".join(path.read_text("utf-8") for path in paths).encode()).hexdigest()
    processor = getattr(numba.config, "CPU_NAME", None) or binding.get_host_cpu_name()
    return code, (processor, np.__version__, numba.__version__)
