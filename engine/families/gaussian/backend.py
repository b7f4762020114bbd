"""The compiled likelihood and moves, in place of those for any family."""

from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.random import Generator

from fesmc.arrays import Array, by_parameter, frozen
from fesmc.families.gaussian.cells import Cells, as_fits
from fesmc.families.gaussian.kernels import langevin, metropolis
from fesmc.families.gaussian.kernels.mixture import Constants, log_likelihoods
from fesmc.families.gaussian.kernels.packing import Observations, pack
from fesmc.families.gaussian.kernels.steps import StepBias
from fesmc.families.gaussian.kernels.tree import COUNT, X, Y
from fesmc.kernels.threads import share_out
from fesmc.mixture.backend import Backend
from fesmc.smc.grid import Bias
from fesmc.smc.problem import Proposal, Walk

_OVERHEAD = 30  # preparing a component costs about as much as this many values


class Compiled(Backend):
    pack = staticmethod(pack)

    def constants(self, components: int = 0) -> Constants:
        return Constants(components, *(getattr(self.family, n) for n in Constants._fields[1:]))

    @cached_property
    def cells(self) -> Cells:
        return Cells(*self.distinct, self.constants())

    def landmarks(self, split: Any = None, most: int = 100) -> tuple[Array, Array]:
        chosen, tolerance, columns = self.cells.leaves, 0.02, self.family.dimensions
        while len(chosen) > most * columns:
            chosen, tolerance = self.cells.suiting(as_fits(split), tolerance), 2 * tolerance
        return chosen[:, [X, Y][:columns]], chosen[:, COUNT]

    def log_likelihood(self, particles: Array, data: Observations) -> Array:
        (model, terms), out = self._sized(particles, data), np.empty(len(particles))
        task = partial(log_likelihoods, by_parameter(particles), model, data, out)
        share_out(task, len(out), terms, self.threads)
        return out

    def steps(
        self, walk: Walk, data: Observations, temperature: float, bias: Bias, proposal: Proposal,
        steps: int, rng: Generator,
    ) -> Walk:  # fmt: skip
        states, known = by_parameter(walk.particles), walk.log_likelihood
        known = self.log_likelihood(walk.particles, data) if known is None else known
        kernel, local = langevin if proposal.persistence else metropolis, proposal.root is None
        root = np.zeros((0, 0)) if proposal.root is None else proposal.size * proposal.root
        key, kept = rng.integers(2**64, dtype=np.uint64), proposal.persistence or 0.0
        plan = metropolis.Plan(steps, temperature, local, proposal.size, root.copy(), key, kept)
        (model, terms), moved = self._sized(states.T, data), np.empty((len(states) + 2, len(known)))
        task = partial(
            kernel.run_steps, states, frozen(known), model, data, _steps(bias), plan, moved
        )
        share_out(task, len(known), steps * terms, self.threads)
        return Walk(moved[:-2].T, moved[-2], float(moved[-1].mean() / steps))

    def _sized(self, particles: Array, data: Observations) -> tuple[Constants, float]:
        """The constants, and what one particle's likelihood costs."""
        thirds = particles.shape[1] // 3
        model = self.constants(thirds // self.family.dimensions)
        return model, thirds * (len(data.points) + _OVERHEAD)


def _steps(bias: Bias) -> StepBias:
    grid, bins = bias.grid, np.arange(bias.grid.bins)
    centres, inner = np.log(grid.edges[1:] + grid.edges[:-1]), bias.values[1:-1]
    left, right = np.maximum(bins - 1, 0), np.minimum(bins + 1, bins[-1])
    slopes = np.zeros(grid.bins + 2, np.float32)
    slopes[1:-1] = (inner[right] - inner[left]) / (centres[right] - centres[left])
    return StepBias(bias.values.copy(), slopes, grid.logarithmic, grid.origin, grid.width)
