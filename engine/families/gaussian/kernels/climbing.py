"""Climbing to a mode of a mixture's posterior by EM, and finding where to add a component.

A `fit` has a row for each component: q, μ₁, μ₂, 1/d₁, r and 1/d₂, before the variance floor.
With one column 1/d₁ is the variance, and μ₂, r and 1/d₂ are unused. β is summed out.
"""

import math
from typing import NamedTuple

import numpy as np

from fesmc.arrays import Array
from fesmc.families.gaussian.kernels.cut import mean_term
from fesmc.kernels.compile import Kernel, inline, kernel
from fesmc.mixture.kernels.tree import COUNT, XX, XY, YY, X, Y

_TAU = 2 * math.pi


class Constants(NamedTuple):
    """A Gaussian family's standardised hyperparameters. Pairs hold one number for each column."""

    dimensions: int
    delta: float
    alpha: float
    g: float
    h: float
    mean: tuple[float, float]
    kappa: tuple[float, float]
    floor: tuple[float, float]  # added to each component's variance


@Kernel
def seen(fit: Array, model: Constants) -> Array:
    """The mixture that the likelihood sees, as `tree` describes."""
    mixture = fit.copy()
    for part in mixture:
        if model.dimensions == 1:
            part[2], part[4], part[5] = 0.0, 0.0, _TAU
            part[3] = 1 / (part[3] + model.floor[0])
        else:
            slope = part[4] * part[5] / (part[5] + model.floor[1])
            part[3] = 1 / (part[3] + part[4] * slope * model.floor[1] + model.floor[0])
            part[4], part[5] = slope, 1 / (part[5] + model.floor[1])
        part[0] = math.log(part[0] * math.sqrt(part[3] * part[5]) / _TAU)
    return mixture


_seen = seen.compiled  # for other kernels to call


@inline
def _rate(first: float, slope: float, second: float, model: Constants) -> float:
    """What a component adds to the rate of β's Gamma law."""
    return 1 / first if model.dimensions == 1 else (1 + slope * slope / 2) / first + 1 / second


@inline
def _total_rate(fit: Array, model: Constants) -> float:
    total = model.h
    for part in fit:
        total += _rate(part[3], part[4], part[5], model)
    return total


@inline
def _own_terms(members: float, first: float, second: float, model: Constants) -> float:
    """A component's own terms of the log prior, and the log of the volume that it may vary in."""
    alpha, wide = model.alpha, first + model.floor[0]
    precision = (members + model.delta) * (members / wide + model.kappa[0])
    if model.dimensions == 1:
        precision *= 0.5 * members * (first / wide) ** 2 + alpha
        return -alpha * math.log(first) - 0.5 * math.log(precision)
    tall = second + model.floor[1]
    precision *= (members / tall + model.kappa[1]) * (members * tall / wide + 1)
    precision *= (members * (first / wide) ** 2 + alpha) * (members * (second / tall) ** 2 + alpha)
    prior = (alpha + 1) * math.log(first) + (alpha - 1) * math.log(second)
    return -0.5 * (prior + math.log(precision))


@inline
def _variance(
    old: float, floor: float, squares: float, spare: float, beta: float, a: float
) -> float:
    """One EM step for a variance that is seen with a floor added, under a Gamma(a / 2, β) prior."""
    share = old / (old + floor)
    return max((2 * beta + share * share * squares) / (a + share * spare), 1e-40)


@Kernel
def climb(cells: Array, fit: Array, model: Constants, steps: int) -> tuple[float, float, bool]:
    """Improve `fit` in place. Returns a rough log evidence of its mode, β, and if it has settled.

    The evidence leaves out a constant that depends on K.
    """
    size, total = len(fit), 0.0
    for row in range(len(cells)):  # `sum`, and looping over rows themselves, are slow to compile
        total += cells[row, COUNT]
    sums, terms = np.empty((size, 6)), np.empty(size)
    shape, score, before = model.g + size * model.alpha, -np.inf, -np.inf
    for step in range(steps + 1):
        mixture, rate = _seen(fit, model), _total_rate(fit, model)
        sums[:], score = 0.0, -shape * math.log(rate)
        for row in range(len(cells)):
            cell, peak, mass = cells[row], -np.inf, 0.0
            for k in range(size):
                terms[k] = mean_term(cell, mixture[k])
                peak = max(peak, terms[k])
            for k in range(size):
                terms[k] = math.exp(terms[k] - peak) if terms[k] > peak - 30 else 0.0
                mass += terms[k]
            score += cell[COUNT] * (peak + math.log(mass))
            for k in range(size):
                share = cell[COUNT] * terms[k] / mass
                if share > 0:
                    x, y = cell[X] - mixture[k, 1], cell[Y] - mixture[k, 2]
                    sums[k, 0] += share
                    sums[k, 1] += share * x
                    sums[k, 2] += share * y
                    sums[k, 3] += share * (x * x + cell[XX])
                    sums[k, 4] += share * (x * y + cell[XY])
                    sums[k, 5] += share * (y * y + cell[YY])
        for k in range(size):
            part = fit[k]
            score += model.delta * math.log(part[0]) + _own_terms(
                sums[k, 0], part[3], part[5], model
            )
            for j in range(model.dimensions):
                score -= 0.5 * model.kappa[j] * (part[1 + j] - model.mean[j]) ** 2
        if step == steps or abs(score - before) < 2e-3:
            return score, shape / rate, step < steps
        before = score
        for k in range(size):
            _update(fit[k], mixture[k], sums[k], shape / rate, model)
            fit[k, 0] = (sums[k, 0] + model.delta) / (total + size * model.delta)
    return score, 0.0, False


@inline
def _update(part: Array, old: Array, sums: Array, beta: float, model: Constants) -> None:
    members, floor = sums[0], model.floor
    if members < 1e-3:  # an empty component stays out of the way, as wide as the prior expects
        part[3], part[4] = beta / model.alpha * model.dimensions, 0.0
        part[5] = 2 * beta / (model.alpha - 1) if model.dimensions == 2 else part[5]
        return
    held = members * old[3]
    x = (sums[1] * old[3] + model.kappa[0] * (model.mean[0] - part[1])) / (held + model.kappa[0])
    xx, spare = max(sums[3] - x * (2 * sums[1] - members * x), 0.0), max(members - 1, 0.0)
    part[1] += x
    if model.dimensions == 1:
        part[3] = _variance(part[3], floor[0], xx, spare, beta, 2 * model.alpha)
        return
    held = members * old[5]
    y = (sums[2] * old[5] + model.kappa[1] * (model.mean[1] - part[2])) / (held + model.kappa[1])
    yy = max(sums[5] - y * (2 * sums[2] - members * y), 0.0)
    xy = sums[4] - x * sums[2] - y * sums[1] + members * x * y
    part[2] += y
    part[5] = _variance(part[5], floor[1], yy, spare, beta, model.alpha - 1)
    slope = -xy / (yy + beta)
    part[4] = slope * min(1 + floor[1] / part[5], 10.0)
    squares = max(xx + slope * (2 * xy + slope * yy), 0.0)
    beta *= 1 + part[4] ** 2 / 2
    floored = floor[0] + part[4] * slope * floor[1]
    part[3] = _variance(part[3], floored, squares, max(members - 2, 0.0), beta, model.alpha)


@kernel
def same(one: Array, other: Array) -> bool:
    """Whether each component of either fit has a near twin in the other."""
    twinned = 0  # a bit for each of the other's
    for a in one:
        found = 0
        for k, b in enumerate(other):
            apart = (a[1] - b[1]) ** 2 / (a[3] + b[3]) + (a[2] - b[2]) ** 2 / (a[5] + b[5])
            sizes = math.log(a[0] / b[0]) ** 2 + math.log(a[3] / b[3]) ** 2
            if apart < 0.1 and sizes + math.log(a[5] / b[5]) ** 2 < 0.5:
                found |= 1 << k
        if not found:
            return False
        twinned |= found
    return twinned == (1 << len(other)) - 1


@Kernel
def promise(
    nodes: Array, fit: Array, model: Constants, found: Array, start: int, stop: int
) -> None:
    """For each cell, the component that would fit it, with q replaced by about what that gains.

    A cell gains by being denser than the present mixture has it. A component narrower than the
    others also lowers β, which they all pay for. A last column has the gain before any such cost.
    """
    mixture, rate, total = _seen(fit, model), _total_rate(fit, model), nodes[0, COUNT]
    shape = model.g + (len(fit) + 1) * model.alpha
    for row in range(start, stop):
        node, count, peak, mass = nodes[row], nodes[row, COUNT], -np.inf, 0.0
        for k in range(len(mixture)):
            term = mean_term(node, mixture[k])
            mass = mass * math.exp(peak - term) + 1 if term > peak else mass + math.exp(term - peak)
            peak = max(peak, term)
        # Too few points have no width of their own, and take the one that the prior expects.
        few = count <= 1 + model.dimensions
        least = (shape / rate / model.alpha) if few else 0.01 * model.floor[0]
        second = max(node[YY], least if few else 0.01 * model.floor[1])
        slope = -node[XY] / second
        first = max(node[XX] + slope * node[XY], least)
        area = _TAU * math.e * (first + model.floor[0])
        if model.dimensions == 2:
            area *= _TAU * math.e * (second + model.floor[1])
        excess = max(math.log(count / total / math.sqrt(area) / mass) - peak, 0.0)
        found[row, 6] = gain = count * (excess - 1 + math.exp(-excess))
        gain += model.delta * math.log(count / total)
        gain += _own_terms(count, first, second, model)
        gain -= shape * math.log(rate + _rate(first, slope, second, model))
        found[row, 0], found[row, 1], found[row, 2] = gain, node[X], node[Y]
        found[row, 3], found[row, 4], found[row, 5] = first, slope, second
