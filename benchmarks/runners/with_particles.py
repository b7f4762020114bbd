"""Adaptive tempering in `particles`, standard or waste-free, with its own random walk."""

from collections.abc import Callable
from typing import Any

import numpy as np
import particles as smc
from particles import smc_samplers
from posterior import Outcome, Posterior, serve


def prepare(
    posterior: Posterior, particles: int, steps: int, waste_free: bool = False
) -> Callable[[int], Outcome]:
    fields = np.dtype([("x", float, posterior.size)])
    rows = max(1, 30_000 // len(posterior.points))  # keeps numpy's temporaries in the cache

    class Prior:
        rng = np.random.default_rng(0)

        def rvs(self, size: int) -> np.ndarray:
            theta = np.empty(size, fields)
            theta["x"] = posterior.sample_prior(self.rng, size)
            return theta

        def logpdf(self, theta: np.ndarray) -> np.ndarray:
            return posterior.log_prior(theta["x"], np)

    class Mixture(smc_samplers.StaticModel):
        def loglik(self, theta: np.ndarray, t: Any = None) -> np.ndarray:
            blocks = (theta["x"][first : first + rows] for first in range(0, len(theta), rows))
            found = [posterior.log_likelihood(posterior.split(block), np) for block in blocks]
            return np.nan_to_num(np.concatenate(found), nan=-1e300)

    def run(seed: int) -> Outcome:
        np.random.seed(seed)  # noqa: NPY002  (the library draws from numpy's global state)
        Prior.rng = np.random.default_rng(seed)
        model = Mixture(prior=Prior())
        sequence = smc_samplers.AdaptiveTempering(model, wastefree=waste_free, len_chain=steps + 1)
        sampler = smc.SMC(fk=sequence, N=particles, collect="off")
        with np.errstate(all="ignore"):
            sampler.run()
        means = posterior.first_means(sampler.X.theta["x"])
        return Outcome(sampler.logLt, means, sampler.W, sampler.t - 1)

    smc.resampling.systematic(np.full(4, 0.25))  # its one compiled function
    return run


if __name__ == "__main__":
    serve(prepare)
