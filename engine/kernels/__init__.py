"""The compiled inner loops."""

from fesmc.kernels import climbing, jumps, langevin, metropolis, mixture, population, tree


def ready() -> bool:
    """Whether every kernel is compiled or loaded, so that a run starts at once."""
    kernels = [mixture.log_likelihoods, metropolis.run_steps, langevin.run_steps]
    kernels += [tree.grow, tree.cut, climbing.climb, jumps.run_jumps]
    kernels += [population.longest_step, population.invert_evenly, population.covariance]
    kernels += [population.normalise, population.add_up]
    return all(kernel.signatures for kernel in kernels)
