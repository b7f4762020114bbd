"""BlackJAX's adaptive tempered SMC, with a random walk or HMC that is retuned at each stage."""

from collections.abc import Callable
from typing import Any

import blackjax
import jax
import jax.numpy as jnp
import numpy as np
from blackjax.smc import extend_params, resampling
from posterior import Outcome, Posterior, serve


def prepare(
    posterior: Posterior, particles: int, steps: int, leapfrogs: int = 0, single: bool = False
) -> Callable[[int], Outcome]:
    jax.config.update("jax_enable_x64", not single)
    walk = blackjax.additive_step_random_walk.build_kernel()

    def random_walk(key: Any, state: Any, density: Any, root: Any) -> Any:
        return walk(key, state, density, lambda k, x: root @ jax.random.normal(k, x.shape))

    def log_likelihood(theta: Any) -> Any:
        # float32 overflows far out in the prior, where the likelihood is as good as 0.
        return jnp.nan_to_num(
            posterior.log_likelihood(posterior.split(theta), jnp), nan=-1e30, neginf=-1e30
        )

    @jax.jit
    def stage(key: Any, state: Any, scale: Any) -> Any:
        covariance = jnp.cov(state.particles.T, aweights=state.weights)
        if leapfrogs:
            kernel, start = blackjax.hmc.build_kernel(), blackjax.hmc.init
            tuning = {"step_size": scale, "inverse_mass_matrix": jnp.diag(covariance)}

            def move(key: Any, state: Any, density: Any, **tuning: Any) -> Any:
                return kernel(key, state, density, num_integration_steps=leapfrogs, **tuning)

        else:
            move, start = random_walk, blackjax.additive_step_random_walk.init
            jitter = 1e-6 * jnp.diag(jnp.diag(covariance))
            tuning = {"root": scale * jnp.linalg.cholesky(covariance + jitter)}
        sampler = blackjax.adaptive_tempered_smc(
            lambda theta: posterior.log_prior(theta, jnp),
            log_likelihood,
            move,
            start,
            extend_params(tuning),
            resampling.systematic,
            target_ess=0.5,
            num_mcmc_steps=steps,
        )
        state, info = sampler.step(key, state)
        rate = jnp.nan_to_num(info.update_info.acceptance_rate).mean()
        scale *= jnp.exp(2 * (rate - 0.7)) if leapfrogs else jnp.exp(3 * (rate - 0.25))
        return state, scale, info.log_likelihood_increment

    def begin(seed: int) -> tuple[Any, Any]:
        draws = jnp.asarray(posterior.sample_prior(np.random.default_rng(seed), particles))
        state = blackjax.smc.tempered.init(draws)
        state = state._replace(tempering_param=jnp.zeros((), draws.dtype))
        state = state._replace(weights=state.weights.astype(draws.dtype))
        return state, jnp.asarray(0.1 if leapfrogs else 0.4, draws.dtype)

    compiled = stage.lower(jax.random.key(0), *begin(0)).compile()

    def run(seed: int) -> Outcome:
        (state, scale), key, evidence, stages = begin(seed), jax.random.key(seed), 0.0, 0
        while state.tempering_param < 1:
            stages += 1
            state, scale, increment = compiled(jax.random.fold_in(key, stages), state, scale)
            evidence += float(increment)
        return Outcome(evidence, posterior.first_means(state.particles), state.weights, stages)

    return run


if __name__ == "__main__":
    serve(prepare)
