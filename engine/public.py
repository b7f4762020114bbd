"""The names that `import fesmc` offers."""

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
]
