"""Where a mixture's reaction coordinate is flattened, when nobody has said."""

import math

import numpy as np

from fesmc.mixture.checking.search import Mode, leading
from fesmc.mixture.model import Mixture
from fesmc.mixture.prior import covering_range
from fesmc.smc.grid import NO_BIAS
from fesmc.smc.problem import Distribution, Walk
from fesmc.tuning import RANGES, SEARCH, TABLES


def find(model: Mixture, modes: list[Mode]) -> tuple[float, float]:
    modes = leading(modes, SEARCH.aimed)
    if model.along == "energy":
        sd = math.sqrt((model.prior.stride * model.components + 1) / 2)
        return RANGES.energy[0] * sd, RANGES.energy[1] * sd
    if model.along != "beta":
        return _of_a_warm_walk(model, modes)
    if not (betas := [_beta_at(model, mode) for mode in modes]):
        return model.family.beta_range
    if model.in_batches:
        return TABLES.betas[0] * min(betas), TABLES.betas[1] * max(betas)
    return covering_range(model.family, 0.4 * min(betas), 2 * max(betas))


def _beta_at(model: Mixture, mode: Mode) -> float:
    """Return the mean of β at this mode. A shared parameter counts once in its law."""
    if (prior := model.prior).shared is None:
        return mode.beta
    theta = model.mixture_at(mode.mixture).T[prior.samples :, :, None]
    return prior.beta_shape / float(prior.beta_rate(theta)[0])


def _of_a_warm_walk(model: Mixture, modes: list[Mode]) -> tuple[float, float]:
    """Take in the modes, and what lies between them at a temperature where labels swap freely."""
    rng, mixtures = np.random.default_rng(0), [model.mixture_at(mode.mixture) for mode in modes]
    if mixtures:
        start = model.prior.particles(np.repeat(mixtures, RANGES.walkers // len(modes), 0), rng)
    else:
        start = model.sample_start(rng, RANGES.walkers)
    temperature = min(1.0, RANGES.members * model.components / model.observations)
    warm = Distribution(temperature, stand_in=model.in_cells(SEARCH.landmarks))
    end = model.mover(RANGES.steps, rng)(Walk(start), warm, NO_BIAS)[0].particles
    at_modes, on_the_way = model.coordinate(start), model.coordinate(end)
    values = [*np.quantile(on_the_way, [0.05, 0.95]), *np.quantile(at_modes, [0.05, 0.95])]
    low, high = min(values), max(values)
    if not 1e-12 * abs(high) < high - low < 1e290:
        raise ValueError("The coordinate is constant or infinite, so there is nothing to flatten.")
    # A margin, but not beyond all that was seen, which may be a limit such as a proportion of 0.
    margin, seen = 0.1 * (high - low), np.append(at_modes, on_the_way)
    return float(max(low - margin, seen.min())), float(min(high + margin, seen.max()))
