"""Free energy Sequential Monte Carlo (Chopin & Jacob 2010)."""

from fesmc.export.loading import load
from fesmc.models.base import Model
from fesmc.result import Result
from fesmc.run import fit, iterate, warm_up
from fesmc.settings import Settings
from fesmc.snapshot import Snapshot
from fesmc.sweeps import Sweep, iterate_sweep, sweep
from fesmc.threads import cancellable

__all__ = [
    "Model",
    "Result",
    "Settings",
    "Snapshot",
    "Sweep",
    "cancellable",
    "fit",
    "iterate",
    "iterate_sweep",
    "load",
    "sweep",
    "warm_up",
]
