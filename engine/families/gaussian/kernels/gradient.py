"""The slope of a mixture's log posterior along each parameter, on lanes.

Each observation acts on each component in proportion to the probability that it came from there,
so the slopes are weighted sums of the distances that the likelihood works out anyway.
"""

import numpy as np

from fesmc.families.gaussian.kernels.mixture import Constants, distances, round_components
from fesmc.families.gaussian.kernels.packing import Observations
from fesmc.families.gaussian.kernels.precise import precise_log_likelihood
from fesmc.kernels.compile import inline, part
from fesmc.kernels.lanes import Rows, Vector, scratch, where
from fesmc.kernels.vector_math import LN2, double, exp2_single, log2_single, maximum, single


@inline
def _sum_over_values(
    centres: Rows, factors: Rows, sums: Rows, components: int, two: bool, data: Observations
) -> Vector:
    """The log likelihood. Six rows of `sums` a component get its share of 1, z, z², w, w², zw."""
    held = scratch(np.float32)
    total = double(0)
    start = 0
    for group in range(len(data.ends)):
        peaks, product = single(0), single(1)
        count = np.float32(data.counts[group])
        for i in range(np.uint64(start), np.uint64(data.ends[group])):
            peak = single(-np.inf)
            for k in range(components):
                z, w, zz, ww, zw = distances(centres, factors, k, two, data, i)
                term = factors[4 * k] - zz
                if two:
                    term -= ww
                    held[6 * k + 3], held[6 * k + 4], held[6 * k + 5] = w, ww, zw
                held[6 * k], held[6 * k + 1], held[6 * k + 2] = term, z, zz
                peak = maximum(term, peak)
            ratios = single(0)
            for k in range(components):
                below = held[6 * k] - peak
                # Smaller ratios count for nothing, and their products would be subnormal, and slow.
                held[6 * k] = ratio = where(below > -40, exp2_single(below), 0)
                ratios += ratio
            each = count / ratios
            for k in range(components):
                share = held[6 * k] * each
                sums[6 * k] += share
                for j in range(1, 6 if two else 3):
                    sums[6 * k + j] += share * held[6 * k + j]
            peaks += peak
            product *= ratios
        total += (double(peaks) + double(log2_single(product))) * data.counts[group]
        start = data.ends[group]
    return total * LN2


@part
def likelihood_and_slopes(
    state: Rows, shape: Rows, model: Constants, data: Observations, power: float, slopes: Rows
) -> Vector:
    """The log likelihood. `power` times its slopes are added to `slopes`."""
    centres, factors, sums = scratch(np.float32), scratch(np.float32), scratch(np.float32)
    total = round_components(state, shape, model, centres, factors) * -data.size
    for row in range(6 * model.components):
        sums[row] = single(0)
    if model.dimensions == 1:
        total += _sum_over_values(centres, factors, sums, model.components, False, data)
    else:
        total += _sum_over_values(centres, factors, sums, model.components, True, data)

    if len(data.precise):
        total = precise_log_likelihood(
            state, model.components, model.dimensions, model.floor, data.precise
        )

    twice = 2 * LN2 * power  # the squares are in bits
    for k in range(model.components):
        row, members = 3 * model.dimensions * k, sums[6 * k]
        of_mean = twice * sums[6 * k + 1]
        of_first = 0.5 * (power * members - twice * sums[6 * k + 2])
        slopes[row] += power * (members - data.size * shape[row])
        slopes[row + 1] += of_mean * factors[4 * k + 1]
        if model.dimensions == 1:
            slopes[row + 2] += of_first * (1 - model.floor[0] * shape[row + 2])
            continue
        second = factors[4 * k + 3]
        slopes[row + 2] += of_mean * factors[4 * k + 2]
        slopes[row + 2] += twice * sums[6 * k + 3] * second
        of_slope = sums[6 * k + 5] * factors[4 * k + 1] * -twice / second
        of_second = 0.5 * (power * members - twice * sums[6 * k + 4])
        # Those are along the parameters with the floor applied. The chain rule takes it off.
        floored = model.floor[1] * shape[row + 5]
        leak = shape[row + 4] * model.floor[1] * shape[row + 3]
        slopes[row + 3] += of_first * (
            1 - model.floor[0] * shape[row + 3] - single(state[row + 4]) * leak
        )
        slopes[row + 4] += of_slope * (1 - floored) - 2 * leak * of_first
        turn = single(state[row + 4]) * leak * of_first - shape[row + 4] * of_slope
        slopes[row + 5] += of_second * (1 - floored) + floored * turn
    return total
