"""Files to and from the browser, a piece at a time over the page's own connection.

One large message would hold the server's loop, or exceed its limit and end the visit. The server
asks for each piece, so a file over the limit is refused before any of it is sent. Nothing touches
the disk or gets an address.
"""

import asyncio
import json
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from typing import ClassVar

import param

from fesmc.app.capacity import limits
from fesmc.app.component import Component
from fesmc.app.style import theme
from fesmc.app.widgets.slow_calls import explained
from fesmc.results.provenance import printable

PIECE = 500_000  # bytes
_STYLE = theme.static("files.css")


@dataclass
class _Arrival:
    ticket: int
    name: str
    size: int
    pasted: bool
    content: bytearray = field(default_factory=bytearray, repr=False)


class Inbox(Component):
    """A place to drop a file or, with `pasting`, a box for text.

    Calls `receive(name, content)`, with bytes for a file and str for text, or `refuse(reason)`.
    """

    pasting = param.Boolean(False)
    hint = param.String()

    _esm = theme.static("inbox.js")
    _stylesheets: ClassVar = [_STYLE]

    def __init__(
        self, receive: Callable[[str, bytes | str], None], refuse: Callable[[str], None]
    ) -> None:
        most = limits.current()
        hint = (
            "CSV, TSV, text, .xlsx, .xls, .ods or .gz, "
            f"up to {most.upload_mb:,} MB and {most.rows:,} rows"
        )
        super().__init__(hint=hint, sizing_mode="stretch_width", margin=0)
        self._receive, self._refuse = receive, refuse
        self._arrival: _Arrival | None = None

    @property
    def busy(self) -> bool:
        """Whether a text is still arriving. A file is not waited for: it may be unreadable."""
        return self._arrival is not None and self._arrival.pasted

    def forget(self) -> None:
        self._arrival = None

    def hear(self, message: object) -> None:
        arrival = self._arrival
        match message:
            case {"ticket": int(ticket), "name": str(name), "size": int(size), "pasted": bool(p)}:
                arrival = _Arrival(ticket, printable(name)[-120:], size, p)
            case {"ticket": ticket, "piece": bytes(piece)} if arrival and ticket == arrival.ticket:
                arrival.content += piece
            case _:
                return
        most, have = limits.current(), len(arrival.content)
        size, self._arrival = max(arrival.size, have), None
        if size > most.upload_bytes:
            what = "The pasted text" if arrival.pasted else f"“{arrival.name}”"
            self._refuse(
                f"{what} is {-(-size // 100_000) / 10:,} MB, and this server takes at most "
                f"{most.upload_mb:,} MB. Save a copy with fewer rows or columns."
            )
        elif have < arrival.size:
            self._arrival = arrival
            self._send_msg({"ticket": arrival.ticket, "start": have, "end": have + PIECE})
            return
        elif arrival.pasted:
            self._receive(arrival.name, arrival.content.decode(errors="replace"))
        else:
            self._receive(arrival.name, bytes(arrival.content))
        self._send_msg({"ticket": arrival.ticket, "done": True})


class Downloads(Component):
    """Rows of buttons. `offers` is JSON: [title, about, {kind: button's label}] for each row.

    A click awaits `prepare(kind)`, which returns the file's name and its bytes.
    """

    offers = param.String("[]")
    disabled = param.Boolean(True)

    _esm = theme.static("downloads.js")
    _stylesheets: ClassVar = [_STYLE]

    def __init__(self, prepare: Callable[[str], Awaitable[tuple[str, bytes]]]) -> None:
        super().__init__(sizing_mode="stretch_width", margin=0)
        self._prepare = prepare
        self._sending: dict[str, asyncio.Task] = {}  # by kind

    def forget(self) -> None:
        for task in self._sending.values():
            task.cancel()

    def hear(self, message: object) -> None:
        match message:
            case {"kind": str(kind)} if any(kind in each[2] for each in json.loads(self.offers)):
                if kind in self._sending:
                    self._sending[kind].cancel()
                self._sending[kind] = asyncio.create_task(self._send(kind))

    async def _send(self, kind: str) -> None:
        try:
            name, content = await self._prepare(kind)
        except Exception as error:
            return self._send_msg({"kind": kind, "error": explained("download", error)})
        for start in range(0, len(content), PIECE):
            self._send_msg({"kind": kind, "piece": content[start : start + PIECE]})
            await asyncio.sleep(0)
        self._send_msg({"kind": kind, "name": name})
