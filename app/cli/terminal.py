"""Notes and errors. They go to standard error, which leaves standard output to results."""

import shlex
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from tqdm import tqdm

from fesmc.app.cli.arguments import flag
from fesmc.app.state.reader_options import respell
from fesmc.data import DataError
from fesmc.kernels import waits
from fesmc.results.provenance import printable


def say(text: str) -> None:
    tqdm.write(printable(text), file=sys.stderr)  # above any progress bar


def with_flags(message: str) -> str:
    """One of the reader's messages, with its options spelled as flags."""
    return respell(
        message, lambda name, value: f"{flag(name)} {value and shlex.quote(value)}".strip()
    )


def explain(error: Exception) -> str:
    if isinstance(error, DataError):
        message = with_flags(str(error))
        if error.option and flag(error.option) not in message:
            message += f" Use {flag(error.option)}."
        return message
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}."
    if isinstance(error, MemoryError):
        return "There is not enough memory. Use fewer particles."
    if isinstance(error, ValueError | OSError):
        return str(error)
    return f"{type(error).__name__}: {error} (set FESMC_TRACEBACK=1 to see where)"


@contextmanager
def explaining_waits(quiet: bool) -> Iterator[None]:
    """Say once that kernels are being compiled, if they are."""
    over = threading.Event()

    def watch() -> None:
        while not over.wait(0.2):
            if waits.compiling():
                return say(waits.COMPILING)

    if not quiet:
        threading.Thread(target=watch, name="fesmc-waits", daemon=True).start()
    try:
        yield
    finally:
        over.set()
