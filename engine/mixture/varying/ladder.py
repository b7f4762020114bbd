"""The evidence of every K, from three sources.

In equilibrium as many particles jump from K to K + 1 as come back, so the two chances of jumping
give the ratio of the two evidences. That needs no particle to have travelled far in K, and is much
sharper than counting them. Where jumps are common they join the Ks into a chain. Its log evidences
are the weighted least squares fit to those ratios and to the second estimates on its Ks. A chain
without any takes its level from the SMC's total for it.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from fesmc.arrays import Array
from fesmc.smc.particle_system import FEWEST_LINEAGES, ParticleSystem
from fesmc.tuning import JUMPS

GROUPS = 20  # of lineages, which are nearly independent and so show the error


@dataclass
class Ladder:
    masses: Array  # (groups, K): the weights that the SMC ended with
    offsets: Array  # (K): with these added, the logs of their sums are log evidences
    overfit: float  # an error that all of those share; NaN if there are too few lineages to tell
    estimates: dict[int, tuple[float, float]] = field(default_factory=dict)  # K: evidence, error
    flows: list[tuple[Array, Array]] = field(default_factory=list)  # each with its bias by K

    @classmethod
    def of(cls, system: ParticleSystem, bias: Array, overfit: float) -> "Ladder":
        masses = np.zeros((GROUPS, len(bias)))
        np.add.at(masses, (system.lineages % GROUPS, system.slots - 1), system.weights)
        known = system.concentration <= 1 / FEWEST_LINEAGES
        return cls(
            masses, system.log_mass + math.log(len(bias)) - bias, overfit if known else np.nan
        )

    def with_estimates(
        self, estimates: dict[int, tuple[float, float]], doubted: list[int]
    ) -> "Ladder":
        """Add second estimates. The jumps from a K that is `doubted` no longer count."""
        kept = ~np.isin(np.arange(len(self.offsets) + 1), doubted)[:, None, None]
        return replace(
            self, estimates=estimates, flows=[(x * kept, bias) for x, bias in self.flows]
        )

    def log_evidences(self, kept: Array | None = None, noise: Array | None = None) -> Array:
        """From the groups `kept`, and with second estimates off by `noise` times their errors."""
        kept = np.ones(GROUPS, bool) if kept is None else kept
        masses, (steps, precisions) = self.masses[kept].sum(axis=0) / kept.mean(), self._steps(kept)
        found = np.empty(len(masses))
        for chain in self._chains():
            shape = np.append(0, np.cumsum(steps[chain[:-1]]))
            if anchors := [i for i, k in enumerate(chain) if k + 1 in self.estimates]:
                values, errors = np.array([self.estimates[chain[i] + 1] for i in anchors]).T
                values += 0 if noise is None else errors * noise[chain[anchors]]
                gaps, each = values - shape[anchors], np.eye(len(chain))
                roots = np.append(1 / errors, np.sqrt(precisions[chain[:-1]]))
                terms = roots[:, None] * np.vstack([each[anchors], np.diff(each, axis=0)])
                aims = roots * np.append(gaps - gaps[0], np.zeros(len(chain) - 1))
                level = gaps[0] + np.linalg.lstsq(terms, aims)[0]
            else:
                with np.errstate(divide="ignore"):
                    level = np.logaddexp.reduce(np.log(masses[chain]) + self.offsets[chain])
                level -= np.logaddexp.reduce(shape)
            found[chain] = level + shape
        return found

    @cached_property
    def errors(self) -> Array:
        """Those of each log evidence and last of their log sum, by leaving out each group."""

        def figures(kept: Array | None = None, noise: Array | None = None) -> Array:
            found = self.log_evidences(kept, noise)
            return np.append(found, np.logaddexp.reduce(found))

        size, centre = len(self.offsets), figures()
        unanchored = np.zeros(size)
        for chain in self._chains():
            unanchored[chain] = 0 if self.estimates.keys() & set(chain + 1) else self.overfit
        shares = np.exp(centre[:-1] - centre[-1])
        shared = np.append(unanchored, shares[shares > 1e-3] @ unanchored[shares > 1e-3])
        with np.errstate(all="ignore"):
            left_out = [figures(~row) for row in np.eye(GROUPS, dtype=bool)]
            of_the_run = np.sqrt((GROUPS - 1) * np.var(left_out, axis=0))
            shifts = (figures(noise=np.eye(size)[k - 1]) - centre for k in self.estimates)
            of_the_estimates = np.sqrt(sum(map(np.square, shifts)))
        # Both draw on the same particles, so they may well err the same way.
        return np.hypot(of_the_run + of_the_estimates, shared)

    def _chains(self) -> list[Array]:
        sizes = np.arange(len(self.offsets))
        if not self.flows:
            return np.split(sizes, sizes[1:])
        jumps = np.sum([flows[:, 1:, :, 1] for flows, _ in self.flows], axis=0)
        jumps = jumps.sum(axis=0) - jumps.max(axis=0)  # so that no group is needed
        joined = np.minimum(jumps[:-1, 1], jumps[1:, 0]) >= JUMPS.fewest
        return np.split(sizes, sizes[1:][~joined])

    def _steps(self, kept: Array) -> tuple[Array, Array]:
        """From each log evidence to the next, averaged over the moves; and how precise that is."""
        sums, weights = np.zeros((2, len(self.offsets) - 1))
        for flows, bias in self.flows:
            tries, jumps = np.moveaxis(flows[kept, 1:].sum(axis=0), -1, 0)
            with np.errstate(all="ignore"):
                chances = np.log(jumps / tries)
                step = chances[:-1, 1] - chances[1:, 0] - np.diff(bias)
                weight = np.where(np.isfinite(step), 1 / (1 / jumps[:-1, 1] + 1 / jumps[1:, 0]), 0)
            sums, weights = (
                sums + weight * np.nan_to_num(step, posinf=0, neginf=0),
                weights + weight,
            )
        return sums / np.maximum(weights, 1e-300), weights
