"""The mixture posterior for the peers, and the harness that times any runner.

It needs only numpy, so it runs in each peer's environment. Data are standardised, ties merged,
and the coordinates are fesmc's own. `xp` is numpy, jax.numpy or pytensor.tensor.
"""

import functools
import json
import math
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np


class Posterior:
    def __init__(self, request: dict[str, Any]) -> None:
        self.values = np.array(request["values"])
        table = self.values.reshape(len(self.values), -1)
        spread = np.ptp(table, axis=0)
        standard = (table - table.mean(axis=0)) / spread
        self.points, self.counts = np.unique(standard, axis=0, return_counts=True)
        self.log_units = len(table) * np.log(spread).sum()
        self.components, self.columns = request["components"], table.shape[1]
        self.size = 3 * self.columns * self.components + 1
        self.prior = request["prior"]
        named = self.prior == "richardson_green"
        self.mean = float(standard.min() + standard.max()) / 2 if named else 0.0
        self.kappa = 1.0 if named else 4.0

    def sample_prior(self, rng: np.random.Generator, size: int) -> np.ndarray:
        log_beta = np.log(rng.gamma(1.2, 0.1, size)) - rng.exponential(5, size)
        rows = []
        for _ in range(self.components):
            rows.append(np.log(rng.exponential(1, size)))
            rows.extend(rng.normal(self.mean, self.kappa**-0.5, (self.columns, size)))
            if self.columns == 1:
                rows.append(np.log(rng.gamma(2, 1, size)) - log_beta)
            else:
                first, second = rng.gamma(1, 1, size), rng.gamma(0.5, 1, size)
                slope = rng.normal(size=size) / np.sqrt(first)
                rows += [np.log(first) - log_beta, slope, np.log(second) - log_beta]
        return np.stack([*rows, log_beta], axis=1)

    def split(self, theta: Any) -> list[list[Any]]:
        stride = 3 * self.columns
        return [[theta[..., k * stride + j] for j in range(stride)] for k in range(self.components)]

    def log_prior(self, theta: Any, xp: Any) -> Any:
        log_beta = theta[..., -1]
        total = (0.2 + 2 * self.components) * log_beta - 10 * xp.exp(log_beta)
        for part in self.split(theta):
            total += part[0] - xp.exp(part[0])
            total -= sum(self.kappa / 2 * (m - self.mean) ** 2 for m in part[1 : 1 + self.columns])
            if self.columns == 1:
                total += 2 * part[2] - xp.exp(part[2] + log_beta)
            else:
                total += 1.5 * part[3] - xp.exp(part[3] + log_beta) * (1 + part[4] ** 2 / 2)
                total += 0.5 * part[5] - xp.exp(part[5] + log_beta)
        return total

    def log_likelihood(self, parts: list[list[Any]], xp: Any) -> Any:
        terms = []
        for part in parts:
            part = [each[..., None] for each in part]
            x = self.points[:, 0] - part[1]
            if self.columns == 1:
                terms.append((part[0] + part[2] / 2) - xp.exp(part[2]) / 2 * x**2)
            else:
                y = self.points[:, 1] - part[2]
                squares = xp.exp(part[3]) / 2 * (x + part[4] * y) ** 2 + xp.exp(part[5]) / 2 * y**2
                terms.append((part[0] + (part[3] + part[5]) / 2) - squares)
        peak = functools.reduce(xp.maximum, terms)
        densities = peak + xp.log(sum(xp.exp(term - peak) for term in terms))
        each = xp.log(sum(xp.exp(part[0]) for part in parts))
        each += self.columns / 2 * math.log(2 * math.pi)
        return (densities * self.counts).sum(axis=-1) - len(self.values) * each

    def from_cube(self, cube: np.ndarray) -> np.ndarray:
        """The prior's quantiles, for nested sampling. One column only."""
        from scipy import special

        theta, cube = np.empty(cube.shape), np.clip(cube, 1e-12, 1 - 1e-12)
        theta[..., -1:] = log_beta = np.log(special.gammaincinv(0.2, cube[..., -1:]) / 10)
        theta[..., 0:-1:3] = np.log(-np.log1p(-cube[..., 0:-1:3]))
        theta[..., 1:-1:3] = self.mean + special.ndtri(cube[..., 1:-1:3]) / self.kappa**0.5
        theta[..., 2:-1:3] = np.log(special.gammaincinv(2, cube[..., 2:-1:3])) - log_beta
        return theta

    def first_means(self, theta: Any) -> np.ndarray:
        return np.asarray(theta)[:, 1 : -1 : 3 * self.columns]


class Outcome(NamedTuple):
    log_evidence: float  # of the standardised data
    means: np.ndarray  # (N, K)
    weights: np.ndarray
    stages: int = 0  # resample-moves
    finished: bool = True


def asymmetry(means: np.ndarray, weights: np.ndarray) -> float:
    orderings = np.unique(means.argsort(axis=1), axis=0, return_inverse=True)[1].ravel()
    shares = np.bincount(orderings, weights / weights.sum())
    return float(np.maximum(shares - 1 / math.factorial(means.shape[1]), 0).sum())


def peak_megabytes() -> float:
    """Of this process. Linux restarts this count at exec, unlike that of `getrusage`."""
    status = Path("/proc/self/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) / 1024


def serve(prepare: Callable[..., Callable[[int], Outcome]]) -> None:
    """Read a request and print a line for each seed. `prepare` compiles, and is timed apart."""
    request = json.load(sys.stdin)
    posterior = Posterior(request)
    start = time.perf_counter()
    run = prepare(posterior, **request["options"])
    compiling = time.perf_counter() - start
    for seed in request["seeds"]:
        start = time.perf_counter()
        outcome = run(seed)
        line = {
            "seconds": time.perf_counter() - start,
            "compiling": compiling,
            "stages": outcome.stages,
            "finished": outcome.finished,
            "log_evidence": float(outcome.log_evidence - posterior.log_units),
            "asymmetry": asymmetry(outcome.means, np.asarray(outcome.weights, dtype=float)),
            "megabytes": peak_megabytes(),
        }
        print("RESULT", json.dumps(line), flush=True)
        if not outcome.finished:
            return
