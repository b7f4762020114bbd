"""What comes before the first iteration: suiting settings to a model, and finding β's range."""

import math
from collections import deque

import numpy as np

from fesmc.arrays import weighted_quantiles
from fesmc.models.base import Model
from fesmc.models.mixture import Mixture
from fesmc.sampler import Sampler
from fesmc.settings import PAPER_BETA_RANGE, Settings

_PILOT = Settings(
    particles=512, bias="none", bins=2, ess_threshold=0.6, move_steps=15, seed=0, threads=1
)
_PILOT_OBSERVATIONS = 300
MIXTURES_ONLY = ("beta_range", "order", "prior", "resolution", "labels")


def pilot_range(model: Mixture) -> tuple[float, float]:
    """The paper's range of β, widened to hold the bulk of a short plain run's posterior.

    The pilot ignores the seed, so runs that differ in nothing else share their bins.
    """
    snapshot, _ = deque(Sampler(model.thinned(_PILOT_OBSERVATIONS), _PILOT).iterations(), 1)[0]
    beta = model.coordinate(snapshot.cloud.particles)
    return covering_range(*weighted_quantiles(beta, snapshot.cloud.weights, [0.05, 0.95]))


def covering_range(low: float, high: float) -> tuple[float, float]:
    """The paper's range, extended to round numbers that take in `low` and `high`."""
    round_numbers = np.array([float(f"{d}e{e}") for e in range(-30, 6) for d in (1, 2, 5)])
    low, high = np.clip([low, high], round_numbers[0], round_numbers[-1])
    return (
        min(PAPER_BETA_RANGE[0], float(round_numbers[round_numbers <= low].max())),
        max(PAPER_BETA_RANGE[1], float(round_numbers[round_numbers >= high].min())),
    )


def suit(settings: Settings, model: Model) -> Settings:
    """Settings for a model of the user's: defaults that it cannot take give way; choices fail."""
    name, chosen = type(model).__name__, settings.changed()
    low, high = getattr(model, "coordinate_range", (math.nan, math.nan))
    if not -math.inf < low < high < math.inf:
        raise ValueError(f"{name}.coordinate_range must be two increasing numbers.")
    for setting in MIXTURES_ONLY:
        if setting in chosen:
            raise ValueError(f"The setting {setting} is for mixtures, and means nothing to {name}.")
    needs = {"move": ("random_walk", "local moves are for mixtures")}
    if low <= 0:
        needs["grid"] = ("linear", "a log grid needs a positive coordinate_range")
    if not model.observations:
        needs["sequence"] = ("annealing", "IBIS needs observations")
    for setting, (value, reason) in needs.items():
        if chosen.get(setting, value) != value:
            raise ValueError(f"{name} needs {setting}={value!r}: {reason}.")
    if settings.bias == "abf" and type(model).force is Model.force:
        raise ValueError(f"bias='abf' needs {name}.force. Define it, or use bias='abp'.")
    _check_shapes(model)
    return settings.replace(**{setting: value for setting, (value, _) in needs.items()})


def _check_shapes(model: Model) -> None:
    """A wrong shape would broadcast silently, or fill the memory."""
    name, size = type(model).__name__, 7
    particles = model.sample_start(np.random.default_rng(0), size)
    if not isinstance(particles, np.ndarray) or particles.ndim != 2 or len(particles) != size:
        raise ValueError(f"{name}.sample_start must return an array of shape (size, d).")
    for method in (model.log_start, model.log_target, model.coordinate):
        if np.shape(method(particles)) != (size,):
            raise ValueError(f"{name}.{method.__name__} must return one number for each particle.")
