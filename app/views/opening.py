"""A recording of the opening run, for Run to play while the kernels are being compiled."""

import gzip
import json
import time
from functools import cache
from pathlib import Path

from fesmc.app.state import sources
from fesmc.app.state.visitor import Visitor
from fesmc.kernels.waits import COMPILING

FILE = Path(__file__).parents[1] / "static" / "opening.json.gz"  # docs/images/record.py writes it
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
        usual = visitor.source.key == sources.DEFAULT and not visitor.settings.changed()
        if not (usual and run and not (len(run.history) or run.done) and visitor.cursor.playing):
            return ""
        if not self._since and run.status != COMPILING:
            return ""
        self._since = self._since or time.monotonic()
        return frames()[int((time.monotonic() - self._since) / _SECONDS) % len(frames())]
