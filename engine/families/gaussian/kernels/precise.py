"""A mixture's log likelihood in float64, for counts so large that they magnify any rounding."""

import math

import numpy as np

from fesmc.arrays import Array
from fesmc.kernels.compile import part
from fesmc.kernels.lanes import Rows, Vector, scratch
from fesmc.kernels.vector_math import double, exp, log, maximum


@part
def precise_log_likelihood(
    state: Rows, components: int, columns: int, floor: tuple[float, float], cells: Array
) -> Vector:
    """A row of `cells` has a count, two means and three spreads, as `Observations` describes."""
    parts, terms, stride = scratch(np.float64), scratch(np.float64), 3 * columns
    largest, omegas = state[0], double(0)
    for k in range(components):
        largest = maximum(largest, state[k * stride])
    for k in range(components):
        row = k * stride
        omegas += exp(state[row] - largest)
        first, slope, second = exp(0 - state[row + 1 + columns]), double(0), double(1)
        if columns == 2:
            second = exp(0 - state[row + 5])
            slope = state[row + 4] * second / (second + floor[1])
            first, second = first + state[row + 4] * slope * floor[1], second + floor[1]
        first += floor[0]
        parts[4 * k] = state[row] - largest - 0.5 * (log(first) + log(second))
        parts[4 * k + 1], parts[4 * k + 2], parts[4 * k + 3] = 0.5 / first, slope, 0.5 / second
    total, constant = double(0), log(omegas) + 0.5 * columns * math.log(2 * math.pi)
    for i in range(len(cells)):
        peak, ratios = double(-np.inf), double(0)
        for k in range(components):
            slope = parts[4 * k + 2]
            y = cells[i, 2] - state[k * stride + 2] if columns == 2 else double(0)
            x = cells[i, 1] - state[k * stride + 1] + slope * y
            along = cells[i, 4] + slope * cells[i, 5]
            squares = parts[4 * k + 1] * (x * x + along * along + cells[i, 3] ** 2)
            terms[k] = parts[4 * k] - squares - parts[4 * k + 3] * (y * y + cells[i, 5] ** 2)
            peak = maximum(terms[k], peak)
        for k in range(components):
            ratios += exp(terms[k] - peak)
        total += (peak + log(ratios) - constant) * cells[i, 0]
    return total
