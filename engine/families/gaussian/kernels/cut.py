"""Cuts through a tree of cells that some Gaussian mixtures cannot tell from the data.

A mixture here has a row for each component: its log height, μ₁, μ₂, d₁, r and d₂, so that its log
density is the height − (d₁ (x + r y)² + d₂ y²) / 2, with x and y measured from μ.
"""

import math

import numpy as np

from fesmc.arrays import Array
from fesmc.kernels.compile import Kernel, inline
from fesmc.mixture.kernels.tree import COUNT, NEXT, REACH_X, REACH_Y, XX, XY, YY, X, Y


@inline
def mean_term(node: Array, part: Array) -> float:
    """The mean over a cell of one component's log density."""
    x, y, r = node[X] - part[1], node[Y] - part[2], part[4]
    first = (x + r * y) ** 2 + max(node[XX] + r * (2 * node[XY] + r * node[YY]), 0.0)
    return part[0] - 0.5 * (part[3] * first + part[5] * (y * y + node[YY]))


@inline
def _extremes(node: Array, part: Array) -> tuple[float, float]:
    """Bounds on one component's log density over a cell."""
    y = node[Y] - part[2]
    x, reach = abs(node[X] - part[1] + part[4] * y), node[REACH_X] + abs(part[4]) * node[REACH_Y]
    far = part[3] * (x + reach) ** 2 + part[5] * (abs(y) + node[REACH_Y]) ** 2
    near = part[3] * max(x - reach, 0.0) ** 2 + part[5] * max(abs(y) - node[REACH_Y], 0.0) ** 2
    return part[0] - 0.5 * far, part[0] - 0.5 * near


@inline
def _contrast(node: Array, one: Array, other: Array) -> float:
    """About the variance over a cell of the difference between two components' log densities."""
    of_x = of_y = xx = xy = yy = 0.0
    for part, sign in ((one, 1.0), (other, -1.0)):
        y, first, r = node[Y] - part[2], sign * part[3], part[4]
        pull = first * (node[X] - part[1] + r * y)
        of_x, of_y = of_x + pull, of_y + r * pull + sign * part[5] * y
        xx, xy, yy = xx + first, xy + first * r, yy + first * r * r + sign * part[5]
    linear = of_x * (of_x * node[XX] + 2 * of_y * node[XY]) + of_y * of_y * node[YY]
    return linear + 0.5 * (abs(xx) * node[XX] + 2 * abs(xy * node[XY]) + abs(yy) * node[YY]) ** 2


@inline
def _loss(node: Array, mixture: Array) -> float:
    """About what the log likelihood loses when a cell's values share their component."""
    lead, highest = 0, -np.inf
    for k in range(len(mixture)):
        term = mean_term(node, mixture[k])
        if term > highest:
            lead, highest = k, term
    lowest, loss = _extremes(node, mixture[lead])[0], 0.0
    for k in range(len(mixture)):
        below = _extremes(node, mixture[k])[1] - lowest
        if k != lead and below > -40:
            share = 0.25 if below > -1.4 else math.exp(below)
            at_most = max(below, 0.0) + 4 * share
            loss += min(0.5 * share * _contrast(node, mixture[lead], mixture[k]), at_most)
    return node[COUNT] * loss


@Kernel
def cut(nodes: Array, mixtures: Array, tolerances: Array) -> Array:
    """The rows of the largest cells in which no mixture loses more than its tolerance."""
    rows, size, row = np.empty(len(nodes) // 2 + 1, np.int64), 0, 0
    while row < len(nodes):
        following = int(nodes[row, NEXT])
        if following > row + 1:
            for j in range(len(mixtures)):
                if not _loss(nodes[row], mixtures[j]) <= tolerances[j]:
                    following = -1
                    break
        if following < 0:
            row += 1
        else:
            rows[size], size, row = row, size + 1, following
    return rows[:size].copy()
