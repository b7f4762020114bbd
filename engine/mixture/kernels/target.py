"""A mixture's biased target, its slopes and the scale of a step, on lanes.

A state has a row for each parameter, laid out as `mixture.prior` describes. All that depends on
the family is in functions that `computing.generated` compiles, and that are called by address.
"""

from typing import NamedTuple

import numpy as np

from fesmc.arrays import Array
from fesmc.kernels.blocks import load, store
from fesmc.kernels.compile import inline, kernel, part
from fesmc.kernels.lanes import WIDTH, Rows, Vector, call, convert, lookup, scratch, sqrt, where
from fesmc.kernels.vector_math import double, exp, exp_single, maximum, minimum, single

ABSENT = -1e4  # the log ω of the places that a particle with fewer components leaves unused


class PackedRows(NamedTuple):
    """Data in blocks. A block's rows are of one kind and one sample, in groups of one count."""

    # For each block: its function, its sample, where its numbers, fields, bounds and counts start,
    # and how many groups it has.
    blocks: Array
    sizes: Array  # the observations in each block
    numbers: Array
    fields: Array
    bounds: Array
    counts: Array
    observations: Array  # in each sample
    stride: int  # the rows of a state that a component has


class PackedPrior(NamedTuple):
    components: int
    delta: float
    shape: float  # of β's Gamma law, given the rest
    g: float
    h: float
    functions: Array  # for each component: the address of its log prior, and of its information
    numbers: Array  # (components, 2, any): those functions' own
    # For each row of a state:
    precisions: Array  # float32: roughly, under the prior
    shifts: Array  # float32: how far the prior moves it when log β rises by 1
    leaders: Array  # the row that it is a copy of, or else itself
    free: Array  # the rows that are no copies


class PackedBias(NamedTuple):
    """The bias as a step function of the coordinate, which is log β unless it has a `function`."""

    values: Array  # below the grid, in each bin, and above it
    slopes: Array  # float32: of a smooth curve through them
    even: bool  # whether the bins are equally wide in the coordinate, and not in its exponential
    origin: float
    width: float
    function: int  # from a state and its log density to the coordinate
    numbers: Array  # that function's own
    is_energy: bool


@part
def bin_of(coordinate: Vector, bias: PackedBias) -> Vector:
    position = ((coordinate if bias.even else exp(coordinate)) - bias.origin) * (1 / bias.width)
    return convert(minimum(maximum(position + 1, 0.0), len(bias.values) - 1.0), np.int32)


@part
def bias_at(state: Rows, last: int, density: Vector, bias: PackedBias, slopes: Rows) -> Vector:
    """Return the bias, and add its slopes to those of the log density. `state` has a spare row.

    Along other coordinates than β and the energy, a step can span most of the range. The slope at
    one place would then mislead it, and leave the particle stuck.
    """
    if not bias.function:
        place = bin_of(state[last], bias)
        slopes[last] += lookup(bias.slopes, place)
        return lookup(bias.values, place)
    found, state[last + 1] = scratch(np.float64, 1), density
    call(bias.function, (state, np.int64(0), bias.numbers, found))
    place = bin_of(found[0], bias)
    for row in range(last + 1 if bias.is_energy else 0):
        slopes[row] -= lookup(bias.slopes, place) * slopes[row]
    return lookup(bias.values, place)


@part
def log_likelihood(
    state: Rows, components: int, data: PackedRows, power: float, slopes: Rows
) -> Vector:
    """Return the log likelihood. If the data were packed for slopes, add `power` times those."""
    total = scratch(np.float64, 1)
    total[0] = double(0)
    for b in range(len(data.blocks)):
        block = data.blocks[b]
        call(
            block[0],
            (
                state, components, data.stride, block[1], len(data.observations),
                data.numbers[block[2] :], data.fields[block[3] :], data.bounds[block[4] :],
                data.counts[block[5] :], block[6], data.sizes[b], power, total, slopes,
            ),
        )  # fmt: skip
    return maximum(total[0], -1e300)


@part
def log_prior(
    state: Rows, prior: PackedPrior, data: PackedRows, slopes: Rows, weights: Rows
) -> tuple[Vector, Vector]:
    """Return the log prior up to a constant, and β times the rate of its law given the rest.

    `slopes` gets the slope along each parameter, and `weights` each ω.
    """
    samples, last = len(data.observations), prior.components * data.stride
    found = scratch(np.float64, 2 * data.stride)  # the log prior, the penalty, and their slopes
    beta, rate, total = exp(state[last]), double(prior.h), prior.shape * state[last]
    omegas = single(0)
    for k in range(prior.components):
        first = k * data.stride + samples
        for row in range(first - samples, first):
            weights[row] = exp_single(state[row])
            total, omegas = total + prior.delta * state[row], omegas + weights[row]
            slopes[row] = prior.delta - weights[row]
        call(prior.functions[k, 0], (state, first, prior.numbers[k, 0], found))
        total, rate = total + found[0], rate + found[1]
        for j in range(data.stride - samples):
            slopes[first + j] = single(found[2 + 2 * j] - beta * found[3 + 2 * j])
    slopes[last] = single(prior.shape - beta * rate)
    return total - beta * rate - double(omegas), beta * rate


@inline
def _precisions(
    state: Rows, prior: PackedPrior, data: PackedRows, power: float, held: Rows, shear: Rows
) -> None:
    """Say how tightly the data hold each parameter, as if the allocations were known.

    `held` comes with each ω in its row.
    """
    samples, stride, last = len(data.observations), data.stride, prior.components * data.stride
    information = scratch(np.float32, stride)  # for each parameter, and then the tilt
    for sample in range(samples):
        total = single(0)
        for row in range(sample, last, stride):
            total += held[row]
        each = (power * data.observations[sample]) / total
        for row in range(sample, last, stride):
            held[row] *= each
    for k in range(prior.components):
        first, members = k * stride + samples, single(0)
        for row in range(first - samples, first):
            members += held[row]
        call(prior.functions[k, 1], (state, first, prior.numbers[k, 1], information))
        for j in range(stride - samples):
            held[first + j] = members * information[j]
        if stride - samples > 2:  # the second parameter may follow the first
            share = held[first + 1] / (held[first + 1] + prior.precisions[first + 1])
            shear[first + 1] = share * information[stride - samples]


@part
def survey(
    state: Rows, prior: PackedPrior, data: PackedRows, bias: PackedBias, power: float, width: Rows,
    shear: Rows, drag: Rows, force: Rows,
) -> tuple[Vector, Vector]:  # fmt: skip
    """Return the log likelihood and the log of the biased target, and fill in the local scales.

    `width` gets each parameter's standard deviation, and `force` the slope in that unit. `shear`
    says how far a parameter follows the one before it, and `drag` how far it follows log β: a
    precision that the data hold loosely must fall as β rises.
    """
    last = prior.components * data.stride
    density, _ = log_prior(state, prior, data, force, width)
    likelihood = log_likelihood(state, prior.components, data, power, force)
    density += power * likelihood
    density += bias_at(state, last, density, bias, force)
    _precisions(state, prior, data, power, width, shear)
    for row in range(last):
        if prior.leaders[row] != row:
            width[prior.leaders[row]] += width[row]
            force[prior.leaders[row]] += force[row]

    of_beta, carried = single(prior.g + 0.5), single(0)
    for i in range(len(prior.free) - 2, -1, -1):
        row = prior.free[i]
        width[row] = 1 / sqrt(minimum(width[row] + prior.precisions[row], 1e34))
        force[row] += carried
        carried, pull = shear[row] * force[row], prior.shifts[row] * prior.precisions[row]
        if pull:
            drag[row] = pull * width[row] * width[row]
            of_beta += pull * (prior.shifts[row] - drag[row])
            force[last] += drag[row] * force[row]
    width[last] = 1 / sqrt(of_beta)
    for row in prior.free:
        # A force of more than six standard deviations would only overshoot.
        force[row] = minimum(maximum(force[row] * width[row], -6.0), 6.0)
    return likelihood, density


@inline
def keep(accept: Vector, proposed: Rows, current: Rows, rows: int) -> None:
    for row in range(rows):
        current[row] = where(accept, proposed[row], current[row])


@kernel
def log_likelihoods(
    states: Array, data: PackedRows, out: Array, out_slopes: Array, start: int, stop: int
) -> None:
    """Work out particles `start` to `stop`, which are columns. `out_slopes` may have no rows."""
    state, slopes = scratch(np.float64, len(states)), scratch(np.float32, len(states))
    for first in range(start, stop, WIDTH):
        components = 1  # as many as any of these particles uses
        for k in range(1, len(states) // data.stride):
            for log_weight in states[k * data.stride, first : first + WIDTH]:
                components = k + 1 if log_weight > ABSENT else components
        for row in range(components * data.stride):
            load(state, row, states[row], first)
        for row in range(len(out_slopes)):
            slopes[row] = single(0)
        state[0] = log_likelihood(state, components, data, 1.0, slopes)
        store(state, 0, out, first)
        for row in range(len(out_slopes)):
            store(slopes, row, out_slopes[row], first)
