"""A visitor's own data, kept for a while after their page ends, for the same tab to come back to.

The tab draws a key at random, and keeps it in its session storage: it is in no link, cookie or log.
"""

import asyncio

from cachetools import TTLCache

from fesmc.app.capacity import limits
from fesmc.app.state import sources
from fesmc.app.state.visitor import Visitor

_SHORTEST_KEY, _LONGEST_KEY = 32, 100
_open: dict[str, "Keeper"] = {}  # a reload may come before its old page is known to have ended
_kept = TTLCache[str, sources.Source](limits.current().visitors, ttl=60 * sources.KEPT_MINUTES)


class Keeper:
    """`query` is what the page opened on."""

    def __init__(self, visitor: Visitor, query: str) -> None:
        self.visitor, self._query, self._key = visitor, query, ""

    def close(self) -> None:
        if _open.get(key := self._key) is not self:
            return
        del _open[key]
        if own := self.visitor.own:
            _kept[key] = own
            asyncio.get_running_loop().call_later(
                _kept.ttl + 1, _kept.expire
            )  # even if nobody comes

    def open(self, key: str) -> None:
        if self._key or not _SHORTEST_KEY <= len(key) <= _LONGEST_KEY:
            return
        own = _open[key].visitor.own if key in _open else _kept.pop(key, None)
        self._key, _open[key] = key, self
        if own and not self.visitor.own:
            self.visitor.own = own
            if f"data={sources.OWN}" in self._query.split("&"):
                self.visitor.apply_query(self._query, whole=True)
