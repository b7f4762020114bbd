"""A second estimate of a mixture's evidence, which is weighed one region at a time.

    Z = Z_1 + … + Z_J + s_0 L

Z_j is the mass of the region around mode j, by bridge sampling between that region's t and a sample
of it: the run's particles there, or walkers from the mode if it has too few. s_0 is the run's share
outside all regions, and L the geometric mean of Z_j / s_j, weighted by the run's shares s_j. So
the run's own evidence plays no part, and is corrected as readily down as up.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from fesmc.arrays import Array, systematic_rows
from fesmc.mixture.checking.regions import Region, locate
from fesmc.mixture.checking.search import Mode
from fesmc.mixture.model import Mixture
from fesmc.mixture.prior import as_particles
from fesmc.smc.bridge import bridge_estimate
from fesmc.smc.grid import NO_BIAS
from fesmc.smc.problem import Cloud, Distribution, Walk
from fesmc.smc.verdict import SecondEstimate
from fesmc.tuning import CHECK


class Weighed(NamedTuple):
    """The second estimate, and a sample of the posterior with each region at its own weight."""

    estimate: SecondEstimate
    mixtures: Array  # as `prior` describes
    weights: Array
    lacking: Array | None  # the components of the mode that the run lacks most, if any


def tolerance(particles: int) -> float:
    """About three times the error of a healthy run of this size."""
    return max(0.15, 3 * math.sqrt(40 / particles))


def weigh_modes(
    cloud: Cloud, log_evidence: float, healthy: bool, modes: Sequence[Mode], target: Distribution,
    rng: Generator, fewest: int = 0, most: int = CHECK.modes + CHECK.own_regions,
) -> Weighed | None:  # fmt: skip
    """Return None if the estimate is too rough to tell anything.

    A run that is not `healthy` has collapsed to a few lineages, and is a sample of no region.
    At least the `fewest` of its particles are looked at. `most` limits the number of regions.
    """
    model: Mixture = cloud.model  # type: ignore[assignment]
    sizes, peaks = model.backend.check, [_particle_at(model, mode, rng) for mode in modes[:most]]
    rows = systematic_rows(
        cloud.weights, max(sizes.walkers, round(CHECK.share * cloud.ess), fewest)
    )
    # Moved, the copies of a particle part, and a hasty run's come to rest.
    mover = model.mover(max(sizes.steps // 2, sizes.fitted // 2), rng)
    particles = mover(Walk(cloud.particles[rows]), target, NO_BIAS)[0].particles
    mixtures = model.prior.mixtures(particles)

    def distinct(inside: Array) -> int:
        return np.unique(rows[inside]).size * healthy

    region_at = model.backend.region or Region
    regions = [region_at(model, target, peak, rng) for peak in peaks]
    places, best, new = locate(mixtures, regions), log_evidence, range(len(regions))
    wanted = len(modes) + CHECK.own_regions
    while True:
        for j in new:
            if distinct(places == j) < CHECK.fewest:
                best = max(best, regions[j].spread_out(best - CHECK.negligible))
                places = locate(mixtures, regions)
        enough = np.mean(places < 0) <= CHECK.uncovered or log_evidence < best - CHECK.negligible
        if enough or len(regions) == min(wanted, most):
            break
        regions.append(region_at(model, target, rng.choice(particles[places < 0]), rng))
        places, new = locate(mixtures, regions), range(len(regions) - 1, len(regions))

    found = np.array([distinct(places == j) >= CHECK.fewest for j in range(len(regions))], bool)
    samples, masses = [], []
    for j, region in enumerate(regions):
        if found[j]:
            sample, size = mixtures[places == j], distinct(places == j)
        else:
            walkers = region.walkers()
            size = len(sample := walkers[locate(walkers, regions) == j])
        draws, ratios = region.draw(CHECK.draws * max(len(mixtures), region.size))
        ratios[locate(draws, regions) != j] = -np.inf
        samples.append(sample)
        masses.append(
            bridge_estimate(ratios, region.log_ratios(sample), size) if size else (-np.inf, 0)
        )
    logs, errors = np.reshape(masses, (-1, 2)).T
    if not (weighed := np.isfinite(logs)).any():
        return None

    shares = np.bincount(places + 1, minlength=len(regions) + 1) / len(places)
    # With nothing to measure the level by, a healthy run's own is taken on trust.
    level, doubt = log_evidence if healthy else -math.inf, 1.0
    if (known := weighed & found).any():
        mix = shares[1:][known] / shares[1:][known].sum()
        level = mix @ (logs[known] - np.log(shares[1:][known]))
        doubt = math.hypot(*mix * errors[known], max(distinct(places < 0), 1) ** -0.5)
    logs = np.append(level + math.log(shares[0]) if shares[0] else -np.inf, logs)
    total = float(np.logaddexp.reduce(logs))
    weights, samples = np.exp(logs - total), [mixtures[places < 0], *samples]
    # A region that came out far too light may still hold what the run gives it.
    stakes = np.maximum(weights, np.append(0, shares[1:]))
    error = math.hypot(*stakes * np.append(doubt, np.where(weighed, errors, 0)))
    # Where lesser modes hold much that only their own walkers reach, so may those not followed up.
    alone = [w * len(s) / r.size for w, s, r in zip(weights[1:], samples[1:], regions, strict=True)]
    scattered = len(peaks) >= CHECK.modes and sum(alone) - max(alone) > CHECK.unseen
    cut_short = len(modes) > most or (wanted > most and not enough)
    partial = not healthy and (scattered or cut_short)
    if (partial or not error < CHECK.roughest) and not total - log_evidence > 3 * error:
        return None
    each = [np.full(len(s), w / max(len(s), 1)) for s, w in zip(samples, weights, strict=True)]
    lacks = (weights - shares * math.exp(min(log_evidence - total, 0)))[1:]
    return Weighed(
        SecondEstimate(total, error, float(np.abs(weights - shares).sum() / 2), partial),
        np.concatenate(samples),
        np.concatenate(each),
        regions[lacks.argmax()].centres if lacks.max() > 0.1 else None,
    )


def _particle_at(model: Mixture, mode: Mode, rng: Generator) -> Array:
    prior, mixture = model.prior, model.mixture_at(mode.mixture)[None]
    if prior.labelled or prior.shared is not None:  # whose labels and β are not the search's
        return prior.particles(mixture, rng)[0]
    mixture[..., : prior.samples] += math.log(prior.components)
    return as_particles(mixture, math.log(mode.beta))[0]
