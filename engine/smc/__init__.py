"""The paper's algorithm, for any `problem.Problem`. Start with `sampler`."""
