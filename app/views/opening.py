"""A recording of the opening run, for Run to play while the kernels are being compiled."""

import gzip
import json
import time
from functools import cache
from pathlib import Path

from fesmc.app.state import sources
from fesmc.app.state.visitor import Visitor
from fesmc.kernels.waits import COMPILING

FILE = Path(__file__).parents[1] / "static" / "opening.json.gz"  # docs/tools/record.py writes it
NOTE = "This is a recording of the same run. The live one begins once its kernels are compiled."
_SECONDS = 0.3  # for each iteration


@cache
def frames() -> list[str]:
    """A board's drawings, for each iteration."""
    return json.loads(gzip.decompress(FILE.read_bytes()))


class Opening:
    def __init__(self, visitor: Visitor) -> None:
        self._visitor, self._since = visitor, 0.0

    def drawings(self) -> str:
        """What to show now, or nothing if it is not the time for a recording."""
        visitor, run = self._visitor, self._visitor.run
        if not run or len(run.history) or run.done or not (self._since or run.status == COMPILING):
            return ""
        if visitor.source.key != sources.DEFAULT or visitor.settings.changed():
            return ""
        self._since = self._since or time.monotonic()
        if not visitor.cursor.playing:
            return frames()[0]
        return frames()[int((time.monotonic() - self._since) / _SECONDS) % len(frames())]
