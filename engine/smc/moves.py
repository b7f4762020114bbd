"""The move after each resampling: Metropolis steps that tune their own size and number.

Resampling leaves many copies of the same particles. A Metropolis step proposes a small jump and
accepts it so that the target is left as it was: the copies part, and their weights stay valid.
Tiny jumps go nowhere and large ones are refused, so the size is tuned by the acceptance rate.
"""

import math

import numpy as np

from fesmc.arrays import Array, by_parameter
from fesmc.kernels.population import covariance
from fesmc.kernels.threads import check_cancelled
from fesmc.settings import Settings
from fesmc.smc.grid import Bias
from fesmc.smc.problem import Problem, Proposal, Target, Walk

ROUND = 5  # steps between two adjustments of the scale

# With move_steps="auto", a move ends once the accepted steps add up to this squared distance for
# each parameter, in its standard deviations. More parameters or a harder target take more steps.
TRAVEL = 8.0
FEWEST_STEPS, MOST_STEPS = 10, 300


class Mover:
    """Moves clouds. The scale c, which multiplies the proposal's variance, carries over."""

    def __init__(self, model: Problem, settings: Settings, rng: np.random.Generator) -> None:
        self._model, self._rng = model, rng
        self._local = settings.move == "local"
        self._steps = settings.move_steps
        self._scale = 0.3

    def __call__(self, walk: Walk, target: Target, bias: Bias) -> tuple[Walk, int]:
        """The moved particles, with the acceptance rate of the whole move, and its steps."""
        root = None if self._local else covariance_root(walk.particles)
        automatic = self._steps == "auto"
        limit = MOST_STEPS if automatic else self._steps
        done, accepted, travelled = 0, 0.0, 0.0
        while done < limit and not (automatic and done >= FEWEST_STEPS and travelled >= TRAVEL):
            check_cancelled()
            steps = min(ROUND, limit - done)
            proposal = Proposal(math.sqrt(self._scale), root)
            walk = self._model.metropolis(walk, target, bias, proposal, steps, self._rng)
            done += steps
            accepted += steps * walk.acceptance
            travelled += steps * walk.acceptance * self._scale
            self._tune(walk.acceptance)
        return walk._replace(acceptance=accepted / done), done

    def _tune(self, acceptance: float) -> None:
        if self._local:
            self._scale *= math.exp(3 * (acceptance - 0.25))
        elif acceptance < 0.15:
            self._scale /= 2
        elif acceptance > 0.5:
            self._scale *= 2
        self._scale = min(max(self._scale, 1e-12), 1e6)


def covariance_root(particles: Array) -> Array:
    """A lower-triangular square root of the cloud's covariance, even if that is singular."""
    size = particles.shape[1]
    matrix = np.empty((size, size))
    covariance(by_parameter(particles), matrix)
    spread = np.sqrt(np.maximum(matrix.diagonal(), 0))
    spread[spread == 0] = 1e-3  # copies of a single particle must still be able to part
    return spread[:, None] * np.linalg.cholesky(
        matrix / np.outer(spread, spread) + 1e-8 * np.eye(size)
    )
