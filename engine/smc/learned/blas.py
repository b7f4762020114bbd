"""Small products of matrices, on one thread.

OpenBLAS's threads wait for each other by spinning. With another core busy, that made a run over
seven times as slow. A user's likelihood is left its threads.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

_controller = cache(ThreadpoolController)
_lock = threading.Lock()
_holds: list[Any] = []  # the limit is the whole process's, so the last to leave lifts it


@contextmanager
def one_thread() -> Iterator[None]:
    with _lock:
        _holds.append(_holds[0] if _holds else _controller().limit(limits=1, user_api="blas"))
    try:
        yield
    finally:
        with _lock:
            limit = _holds.pop()
            if not _holds:
                limit.restore_original_limits()
