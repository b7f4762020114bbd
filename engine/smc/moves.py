"""The move after each resampling: Metropolis steps that tune their own size and number.

Resampling leaves many copies of the same particles. A Metropolis step proposes a small jump and
accepts it so that the target is left as it was: the copies part, and their weights stay valid.
Tiny jumps go nowhere and large ones are refused, so the size is tuned by the acceptance rate.
"""

import copy
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fesmc.arrays import Array
from fesmc.kernels.threads import check_cancelled
from fesmc.settings import Settings
from fesmc.smc.grid import Bias
from fesmc.smc.problem import Distribution, Problem, Proposal, Walk

ROUND = 5  # steps between two adjustments of the scale
FEWEST_STEPS, MOST_STEPS = 10, 300


class Kind(NamedTuple):
    """How one kind of step is used.

    With move_steps="auto", a move ends once the accepted steps add up to the squared distance
    `travel` for each parameter, in its standard deviations.
    """

    travel: float
    acceptance: float  # that the scale is tuned to
    persistence: float | None = None


KINDS = {
    "random_walk": Kind(8.0, math.nan),
    "local": Kind(8.0, 0.25),
    "langevin": Kind(3.2, 0.6, 0.7),  # steps in a line go further than their squares suggest
}


class Mover:
    """Moves clouds. The scale c, which multiplies the proposal's variance, carries over."""

    def __init__(self, model: Problem, settings: Settings, rng: np.random.Generator) -> None:
        self._model, self._rng = model, rng
        self._kind, self._steps = KINDS[settings.move], settings.move_steps
        self._scale = 0.3

    def using(self, rng: np.random.Generator) -> "Mover":
        """A copy, tuned as this one is."""
        (other := copy.copy(self))._rng = rng  # noqa: SLF001
        return other

    def __call__(self, walk: Walk, target: Distribution, bias: Bias) -> tuple[Walk, int]:
        """The moved particles, with the acceptance rate of the whole move, and its steps."""
        kind, automatic = self._kind, self._steps == "auto"
        root = covariance_root(walk.particles) if math.isnan(kind.acceptance) else None
        limit = MOST_STEPS if automatic else self._steps
        done, accepted, left = 0, 0.0, kind.travel
        while done < limit and not (automatic and done >= FEWEST_STEPS and left <= self._slack):
            check_cancelled()
            steps = min(self._round(left if automatic else math.inf, done), limit - done)
            proposal = Proposal(math.sqrt(self._scale), root, kind.persistence)
            walk = self._model.metropolis(walk, target, bias, proposal, steps, self._rng)
            done += steps
            accepted += steps * walk.acceptance
            left -= steps * walk.acceptance * self._scale
            self._tune(walk.acceptance)
        return walk._replace(acceptance=accepted / done), done

    @property
    def _slack(self) -> float:
        return 0.2 * self._kind.travel if self._kind.persistence else 0.0

    def _round(self, left: float, done: int) -> int:
        """Momentum is drawn afresh for each round, so those are as long as the move, if need be."""
        if not self._kind.persistence:
            return ROUND
        needed = max(left / (self._scale * self._kind.acceptance), FEWEST_STEPS + 2 - done, ROUND)
        return math.ceil(min(needed, 4 * ROUND))

    def _tune(self, acceptance: float) -> None:
        if self._kind.acceptance > 0:
            self._scale *= math.exp(
                (2 if self._kind.persistence else 3) * (acceptance - self._kind.acceptance)
            )
        elif acceptance < 0.15:
            self._scale /= 2
        elif acceptance > 0.5:
            self._scale *= 2
        self._scale = min(max(self._scale, 1e-12), 1e6)


def random_walk(
    particles: Array, log_density: Callable[[Array], Array], root: Array, steps: int,
    rng: np.random.Generator,
) -> Walk:  # fmt: skip
    """Metropolis steps of `root` times standard normals."""
    current, accepted = log_density(particles), 0.0
    for _ in range(steps):
        proposed = (
            particles + np.einsum("ij,jn->in", root, rng.standard_normal(particles.T.shape)).T
        )
        density = log_density(proposed)
        accept = current - rng.standard_exponential(len(particles)) < density
        particles = np.where(accept[:, None], proposed, particles)
        current = np.where(accept, density, current)
        accepted += accept.mean()
    return Walk(particles, None, float(accepted / steps))


def covariance_root(particles: Array) -> Array:
    """A lower-triangular square root of the cloud's covariance, even if that is singular."""
    size, centred = particles.shape[1], particles - particles.mean(axis=0)
    matrix = np.einsum("ni,nj->ij", centred, centred) / len(centred)  # a BLAS's sums would vary
    spread = np.sqrt(np.maximum(matrix.diagonal(), 0))
    spread[spread == 0] = 1e-3  # copies of a single particle must still be able to part
    return spread[:, None] * np.linalg.cholesky(
        matrix / np.outer(spread, spread) + 1e-8 * np.eye(size)
    )
