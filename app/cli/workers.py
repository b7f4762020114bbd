"""`--workers` and `--cluster`: a target's likelihood, called in other processes.

Each worker imports the target's file for itself. So the likelihood may be a lambda or a closure,
and its data never travel.
"""

import argparse
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path

from threadpoolctl import threadpool_limits

from fesmc import Model, Target, cluster, data
from fesmc.app.cli.arguments import UsageError
from fesmc.app.state import own_models

_importing = threading.Lock()


@contextmanager
def spread(
    target: data.Dataset | Model, given: argparse.Namespace
) -> Iterator[data.Dataset | Model]:
    """Yield the target, with its calls sent to any workers that the flags ask for."""
    if not (given.workers or given.cluster):
        yield target
        return
    if not (isinstance(target, Target) and ".py" in given.source):
        raise UsageError("--workers and --cluster are for a .py file that defines a fesmc.Target.")
    source = str(Path(given.source).expanduser().absolute())
    with cluster.connect(given.cluster) if given.cluster else _pool(given.workers, source) as far:
        yield target.spread_over(far, partial(_call, source))


def _pool(workers: int, source: str) -> ProcessPoolExecutor:
    return ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _begin, (source,))


def _begin(source: str) -> None:
    """Make this process a worker: it takes one core, and ends when the command does."""

    def follow_the_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=follow_the_parent, daemon=True).start()
    _log_likelihood(source)
    threadpool_limits(1)


def _call(source: str, /, *point: object, **named: object) -> object:
    with _importing:
        log_likelihood = _log_likelihood(source)
    return log_likelihood(*point, **named)


@cache
def _log_likelihood(source: str) -> Callable[..., object]:
    target = own_models.load(source).model
    assert isinstance(target, Target)
    return target.log_likelihood_function
