"""Sweeps on a Dask cluster. Needs the extra `dask`, and the same fesmc on every worker."""

import hashlib
import warnings
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numba
import numpy as np
from llvmlite import binding


@contextmanager
def connect(address: str, timeout: float = 10) -> Iterator[Executor]:
    """An executor for `fesmc.sweep`, on the scheduler at an address such as tcp://host:8786.

    Dask repeats the runs of a worker that dies. A ValueError says why the cluster is of no use.
    """
    try:
        import distributed
    except ImportError:
        raise ValueError("A scheduler needs Dask. Install fesmc with its extra [dask].") from None
    try:
        client = distributed.Client(address, timeout=timeout, set_as_default=False)
    except (OSError, ValueError, AssertionError) as error:
        raise ValueError(f"No Dask scheduler answers at {address}: {error}") from None
    with client:
        _check_workers(client, timeout)
        yield client.get_executor(pure=False)


def capacity(executor: Any) -> int:
    """How many runs the cluster behind an executor from `connect` takes at once."""
    return max(1, sum(executor._client.nthreads().values()))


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
            stacklevel=4,
        )


def _fingerprint() -> tuple[str, tuple[str, ...]]:
    """The engine's code, and what decides the last bits of its arithmetic."""
    parts = ("*.py", *(f"{f}/**/*.py" for f in ("settings", "kernels", "smc", "results", "models")))
    paths = (path for part in parts for path in sorted(Path(__file__).parent.glob(part)))
    code = hashlib.sha256("".join(path.read_text("utf-8") for path in paths).encode()).hexdigest()
    processor = getattr(numba.config, "CPU_NAME", None) or binding.get_host_cpu_name()
    return code, (processor, np.__version__, numba.__version__)
