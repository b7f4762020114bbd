"""PyMC's `sample_smc`, one chain on each of two cores, pooled."""

from collections.abc import Callable

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from posterior import Outcome, Posterior, serve


def prepare(posterior: Posterior, particles: int) -> Callable[[int], Outcome]:
    size, kappa = posterior.components, posterior.kappa
    with pm.Model() as model:
        beta = pm.Gamma("beta", alpha=0.2, beta=10)
        rows = [pt.log(pm.Exponential("omega", 1, shape=size))]
        for column in range(posterior.columns):
            rows.append(pm.Normal(f"mu{column}", posterior.mean, tau=kappa, shape=size))
        if posterior.columns == 1:
            rows.append(pt.log(pm.Gamma("lambda", alpha=2, beta=beta, shape=size)))
        else:
            first = pm.Gamma("d1", alpha=1, beta=beta, shape=size)
            slope = pm.Normal("r", 0, tau=beta * first, shape=size)
            rows += [pt.log(first), slope, pt.log(pm.Gamma("d2", alpha=0.5, beta=beta, shape=size))]
        parts = [[row[k] for row in rows] for k in range(size)]
        pm.Potential("data", posterior.log_likelihood(parts, pt))

    def run(seed: int, draws: int = particles // 2) -> Outcome:
        trace = pm.sample_smc(
            draws,
            model=model,
            chains=2,
            cores=2,
            random_seed=seed,
            progressbar=False,
            compute_convergence_checks=False,
        )
        chains = trace.sample_stats["log_marginal_likelihood"].values.reshape(2, -1)
        chains = [np.hstack(list(chain)).astype(float) for chain in chains]
        evidence = np.logaddexp(*(chain[np.isfinite(chain)][-1] for chain in chains)) - np.log(2)
        means = trace.posterior["mu0"].values.reshape(-1, size)
        return Outcome(evidence, means, np.ones(len(means)), len(chains[0]))

    # Fill PyTensor's cache of compiled C. Each run still rebuilds its graph, for a second or two.
    with model:
        pm.smc.kernels.IMH(draws=2)._initialize_kernel()
    return run


if __name__ == "__main__":
    serve(prepare)
