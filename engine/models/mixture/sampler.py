"""What a mixture's run does besides the paper's algorithm: finding β's range."""

from collections import deque

from fesmc.arrays import weighted_quantiles
from fesmc.models.mixture.model import Mixture
from fesmc.models.mixture.prior import covering_range
from fesmc.settings import Settings
from fesmc.smc.sampler import Sampler

_PILOT = Settings(
    particles=512, bias="none", bins=2, ess_threshold=0.6, move_steps=15, seed=0, threads=1
)
_PILOT_OBSERVATIONS = 300


class MixtureSampler(Sampler):
    """Aims the bias before it starts."""

    def __init__(self, model: Mixture, settings: Settings) -> None:
        if settings.beta_range == "auto":
            model.coordinate_range = pilot_range(model)
        super().__init__(model, settings)


def pilot_range(model: Mixture) -> tuple[float, float]:
    """The paper's range of β, widened to hold the bulk of a short plain run's posterior.

    The pilot ignores the seed, so runs that differ in nothing else share their bins.
    """
    snapshot, _ = deque(Sampler(model.thinned(_PILOT_OBSERVATIONS), _PILOT).iterations(), 1)[0]
    beta = model.coordinate(snapshot.cloud.particles)
    return covering_range(*weighted_quantiles(beta, snapshot.cloud.weights, [0.05, 0.95]))
