"""Pairing each mixture's components with those of a mode."""

import math

from fesmc.arrays import Array
from fesmc.kernels.compile import kernel


@kernel
def match_greedily(
    mixtures: Array,
    centres: Array,
    scales: Array,
    order: Array,
    labels: Array,
    likeness: Array,
    start: int,
    stop: int,
) -> None:
    """In this `order`, each of the mode's components takes the nearest one that is still free.

    Fills in `labels` (N, K), and `likeness` with the log density of a Student t for each pair.
    """
    _, components, width = mixtures.shape
    for n in range(start, stop):
        taken, total = 0, 0.0
        for k in order:
            nearest, least = -1, math.inf
            for j in range(components):
                if taken >> j & 1:
                    continue
                distance = 0.0
                for f in range(width):
                    distance += ((mixtures[n, j, f] - centres[k, f]) / scales[k, f]) ** 2
                if nearest < 0 or distance < least:
                    nearest, least = j, distance
            labels[n, k] = nearest
            taken |= 1 << nearest
            total += math.log1p(least / 4)
        likeness[n] = -(2 + width / 2) * total
