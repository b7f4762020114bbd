"""A tree of ever smaller cells of points in the plane. One column of data has a y of 0.

A node is a row of `COLUMNS`, and its subtree follows it, up to the row that `NEXT` names.
"""

import numpy as np

from fesmc.arrays import Array
from fesmc.kernels.compile import Kernel

# The cell's observations, their means and covariance, and how far they reach from the means.
COUNT, X, Y, XX, XY, YY, REACH_X, REACH_Y, NEXT = range(COLUMNS := 9)


@Kernel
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
