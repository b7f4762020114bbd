"""The progress bar of a long run, in a terminal or a notebook."""

import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from tqdm import tqdm

from fesmc.kernels import waits
from fesmc.smc.snapshot import Snapshot

DELAY = 2.0  # seconds before the bar appears
_REDRAW = 0.2  # seconds
_LAYOUT = "{percentage:3.0f}% |{bar:30}| {desc}"

Step = TypeVar("Step")


def of_run(snapshots: Iterable[Snapshot], wanted: bool) -> Iterator[Snapshot]:
    """Yield a run's snapshots, and show its progress if that is wanted."""
    return shown(snapshots, lambda each: (each.progress, f"iteration {each.iteration:,}"), wanted)


def shown(
    steps: Iterable[Step], describe: Callable[[Step], tuple[float, str]], wanted: bool
) -> Iterator[Step]:
    """Yield the steps, and keep a bar on standard error until the last.

    `describe` returns the share of the work that is done at a step, and a few words about it.
    The bar has a thread of its own, so that it appears and its clock runs during a slow step.
    """
    in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    if not (wanted and sys.stderr and (in_notebook or sys.stderr.isatty())):
        yield from steps
        return
    began, over, latest = time.monotonic(), threading.Event(), (0.0, "starting")

    def draw() -> None:
        if over.wait(DELAY):
            return
        # A notebook would show standard error in red, as if something were wrong.
        stream = sys.stdout if in_notebook else sys.stderr
        with tqdm(total=1, bar_format=_LAYOUT, file=stream, leave=False) as bar:
            while not over.is_set():
                bar.n, words = latest
                words = "compiling kernels" if waits.compiling() else words
                bar.set_description_str(f"{words}, {bar.format_interval(time.monotonic() - began)}")
                over.wait(_REDRAW)

    (drawing := threading.Thread(target=draw, name="fesmc-progress", daemon=True)).start()
    try:
        for step in steps:
            latest = describe(step)
            yield step
    finally:
        over.set()
        drawing.join()
