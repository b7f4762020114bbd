"""A tree of ever smaller cells of data, and cuts through it that some mixtures cannot tell from it.

A node is a row of `COLUMNS`, and its subtree follows it, up to the row that `NEXT` names. One
column of data is held as pairs whose y is 0.

A mixture here has a row for each component: its log height, μ₁, μ₂, d₁, r and d₂, so that its log
density is the height − (d₁ (x + r y)² + d₂ y²) / 2, with x and y measured from μ.
"""

import math

import numpy as np

from fesmc.arrays import Array
from fesmc.kernels.compile import allocating, inline

# The cell's observations, their means and covariance, and how far they reach from the means.
COUNT, X, Y, XX, XY, YY, REACH_X, REACH_Y, NEXT = range(COLUMNS := 9)


@allocating
def grow(points: Array, scale_x: float, scale_y: float, leaf: int) -> Array:
    """Split cells at their mean, along their longer side, until each has at most `leaf` points.

    `points` has the rows x, y and count, and is reordered. A split at the mean soon parts a tight
    cluster or an outlier from what surrounds it.
    """
    x, y, counts = points[0], points[1], points[2]
    nodes, size = np.empty((min(2 * len(x), 8 * len(x) // leaf + 64), COLUMNS)), 0
    ends = np.empty(len(nodes), np.int64)
    waiting, opened = [(0, len(x))], [0][:0]
    while waiting:
        start, stop = waiting.pop()
        while opened and ends[opened[-1]] <= start:
            nodes[opened.pop(), NEXT] = size
        count = sum_x = sum_y = 0.0
        for i in range(start, stop):  # from the first point, so that nothing cancels
            count += counts[i]
            sum_x += counts[i] * (x[i] - x[start])
            sum_y += counts[i] * (y[i] - y[start])
        mean_x, mean_y = x[start] + sum_x / count, y[start] + sum_y / count
        xx = xy = yy = reach_x = reach_y = 0.0
        for i in range(start, stop):
            u, v = x[i] - mean_x, y[i] - mean_y
            xx, xy, yy = xx + counts[i] * u * u, xy + counts[i] * u * v, yy + counts[i] * v * v
            reach_x, reach_y = max(reach_x, abs(u)), max(reach_y, abs(v))
        node = nodes[size]
        node[COUNT], node[X], node[Y] = count, mean_x, mean_y
        node[XX], node[XY], node[YY] = xx / count, xy / count, yy / count
        node[REACH_X], node[REACH_Y], ends[size] = reach_x, reach_y, stop
        opened.append(size)
        size += 1
        if stop - start <= leaf or size + len(waiting) + 2 > len(nodes):
            continue
        side, middle = (x, mean_x) if xx * scale_x**2 >= yy * scale_y**2 else (y, mean_y)
        split = start
        for i in range(start, stop):
            if side[i] < middle:
                for row in range(3):
                    points[row, i], points[row, split] = points[row, split], points[row, i]
                split += 1
        if start < split < stop:
            waiting.append((split, stop))
            waiting.append((start, split))
    for index in opened:
        nodes[index, NEXT] = size
    return nodes[:size].copy()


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


@allocating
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
