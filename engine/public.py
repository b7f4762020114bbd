"""The names that `import fesmc` offers."""

from typing import TYPE_CHECKING, Any

from fesmc.export.loading import load
from fesmc.kernels.threads import cancellable
from fesmc.mixture.family import Family
from fesmc.mixture.trial import check_family
from fesmc.models.base import Model
from fesmc.models.target import Target
from fesmc.results.result import Result
from fesmc.robustness import sensitivity
from fesmc.run import fit, iterate, warm_up
from fesmc.settings import Settings
from fesmc.smc.snapshot import Snapshot
from fesmc.sweeps import Sweep, iterate_sweep, sweep

if TYPE_CHECKING:
    from fesmc.app.watch import Watch

__all__ = [
    "Family",
    "Model",
    "Result",
    "Settings",
    "Snapshot",
    "Sweep",
    "Target",
    "cancellable",
    "check_family",
    "fit",
    "iterate",
    "iterate_sweep",
    "load",
    "sensitivity",
    "sweep",
    "warm_up",
    "watch",
]


def watch(values: Any, **settings: Any) -> "Watch":
    """Start what `fit` does in the background, and return a live view of it.

    Parameters
    ----------
    values, **settings
        Whatever `fit` takes.

    Returns
    -------
    Watch
        A Panel object, to leave last in a notebook's cell or to put in a Panel app. Its `result`
        waits for the end of the run, `done` says whether that has come, and `close()` stops it.

    Raises
    ------
    ValueError
        Before any work is done, if the data or the settings cannot be used.

    Examples
    --------
    >>> import fesmc
    >>> run = fesmc.watch(fesmc.data.load("galaxy"), particles=500)
    >>> run.result.weights.shape
    (500,)
    """
    from fesmc.app.watch import Watch  # which imports Panel, and that takes seconds

    return Watch(values, settings)
