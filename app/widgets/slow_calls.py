"""A view's slow calls, made off the server's loop in the visitor's turn."""

from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Generic, TypeVar

from fesmc.app import runs
from fesmc.app.runs.stopping import report

T = TypeVar("T")


def explained(what: str, error: Exception) -> str:
    """Return words for the page. A ValueError is a refusal, and anything else is logged too."""
    return str(error) if isinstance(error, ValueError) else report(what, error)


class SlowCall(Generic[T]):
    """Only the latest call counts: at most one is under way, and at most one waits for it.

    `poll` hands its value to `done`. If it raised, `failed` gets the reason, or else `poll` raises.
    """

    def __init__(
        self, owner: object, done: Callable[[T], None], failed: Callable[[str], None] | None = None
    ) -> None:
        self._owner, self._done, self._failed = owner, done, failed
        self._running: Future[T] | None = None
        self._next: Callable[[], T] | None = None
        self.busy = False

    def start(self, call: Callable[..., T], *arguments: object) -> None:
        self.cancel()
        self._next, self.busy = partial(call, *arguments), True
        self._advance()

    def cancel(self) -> None:
        self._next, self.busy = None, False
        if self._running and (self._running.cancel() or self._running.done()):
            self._running = None

    def poll(self) -> None:
        self._advance()
        if not (self._running and self._running.done()) or self._next:
            return
        future, wanted = self._running, self.busy
        self._running, self.busy = None, False
        if wanted and self._failed and isinstance(error := future.exception(), Exception):
            self._failed(explained("computation", error))
        elif wanted:
            self._done(future.result())

    def _advance(self) -> None:
        if self._next and (self._running is None or self._running.done()):
            self._running, self._next = runs.executor(self._owner).submit(self._next), None
