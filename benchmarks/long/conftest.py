"""The fixtures of the browser tests, of which a process may have only one set."""

from browser.conftest import browser, server, visit

__all__ = ["browser", "server", "visit"]
