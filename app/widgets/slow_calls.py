"""A view's slow calls, made off the server's loop in the visitor's turn."""

from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any

from fesmc.app import runs
from fesmc.app.runs.stopping import report


def explained(what: str, error: Exception) -> str:
    """Return words for the page. A ValueError is a refusal, and anything else is logged too."""
    return str(error) if isinstance(error, ValueError) else report(what, error)


def outcome(future: Future, what: str) -> Any:
    """A finished call's value, or a ValueError for the page. No one's data reach the log."""
    try:
        return future.result()
    except Exception as error:
        raise ValueError(explained(what, error)) from None


class SlowCall:
    """Only the latest call counts: at most one is under way, and at most one waits for it."""

    def __init__(self, owner: object) -> None:
        self._owner = owner
        self._running: Future | None = None
        self._next: Callable[[], Any] | None = None
        self.busy = False

    def start(self, call: Callable[..., Any], *arguments: Any) -> None:
        self.cancel()
        self._next, self.busy = partial(call, *arguments), True
        self._advance()

    def cancel(self) -> None:
        self._next, self.busy = None, False
        if self._running and (self._running.cancel() or self._running.done()):
            self._running = None

    def finished(self) -> Future | None:
        """The latest call's future, once. Call this from `poll`."""
        self._advance()
        if not (self._running and self._running.done()) or self._next:
            return None
        future, wanted = self._running, self.busy
        self._running, self.busy = None, False
        return future if wanted else None

    def _advance(self) -> None:
        if self._next and (self._running is None or self._running.done()):
            self._running, self._next = runs.executor(self._owner).submit(self._next), None
