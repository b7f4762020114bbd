"""The density of the cells that a row has, under each component.

With precision Λ and missing cells M, the squared distance of the rest is that of the whole row,
whatever fills the gaps, less bᵀ Λ_MM⁻¹ b. Here b is the part in M of Λ (row − μ).
"""

import math

import numpy as np

from fesmc.arrays import Array
from fesmc.families.table.kernels.room import BLOCK, Room, Rows
from fesmc.kernels.compile import adding, inline, kernel, part
from fesmc.mixture.kernels.target import ABSENT

LOG_TAU = math.log(2 * math.pi)
NORMAL = 1e7  # a t with more degrees of freedom is a Gaussian
FAR = -37.0  # a term so far under the largest changes no sum


@inline
def _log_diagonal(matrix: Array, size: int) -> float:
    """Return the log of the diagonal's product, which itself may be beyond a float."""
    found = 0.0
    for first in range(0, size, 10):
        product = 1.0
        for j in range(first, min(first + 10, size)):
            product *= matrix[j, j]
        found += math.log(product)
    return found


@adding
def cholesky(matrix: Array, size: int, least: float, diagonal: bool) -> float:
    """In place, of the lower triangle, with no pivot under `least`. Returns its log det."""
    for j in range(size):
        first, row = j * diagonal, matrix[j]
        for i in range(first, j + 1):
            total, other = row[i], matrix[i]
            for h in range(first, i):
                total -= row[h] * other[h]
            if i < j:
                row[i] = total / other[i]
            else:  # what rounding has left of a far smaller pivot must not count in its favour
                row[j] = math.sqrt(max(total, least, 1e-13 * row[j]))
    return _log_diagonal(matrix, size)


@part
def square(room: Room, k: int) -> None:
    """Work out a component's precision from its root."""
    roots, columns = room.roots, room.columns
    for j in range(columns):
        for i in range(j + 1):
            total = 0.0
            for h in range(j, columns):
                total += roots[k, h, j] * roots[k, h, i]
            room.precisions[k, j, i] = room.precisions[k, i, j] = total


@part
def load(room: Room, particle: Array, width: int) -> int:
    """Take in a particle that has `width` numbers for each component. Returns its K."""
    size, columns, samples = 0, room.columns, room.samples
    while size < len(particle) // width and particle[size * width] > ABSENT:
        at = size * width + samples + columns
        for j in range(columns):
            room.means[size, j] = particle[size * width + samples + j]
            for i in range(j + 1):
                room.roots[size, j, i] = particle[at + i]
            at += j + 1
        heavy = at < (size + 1) * width
        room.freedom[size] = 2 + 2 * math.exp(min(max(particle[at], -30), 30)) if heavy else np.inf
        room.sureness[size] = np.inf
        size += 1
    for sample in range(samples):
        peak, total = -np.inf, 0.0
        for k in range(size):
            peak = max(peak, particle[k * width + sample])
        for k in range(size):
            total += math.exp(particle[k * width + sample] - peak)
        for k in range(size):
            room.levels[k, sample] = particle[k * width + sample] - peak - math.log(total)
    return size


@part
def factor_gaps(room: Room, k: int, gaps: int) -> tuple[int, float]:
    """List the missing cells and factor Λ_MM. Returns how many, and the factor's log det."""
    count = 0
    for j in range(room.columns):
        if gaps >> j & 1:
            room.missing[count] = j
            for i in range(count + 1):
                room.factor[count, i] = room.precisions[k, j, room.missing[i]]
            count += 1
    return count, cholesky(room.factor, count, 1e-300, False)


@inline
def pull_on_gaps(room: Room, k: int, cells: Array, row: int, count: int) -> float:
    """Leave the factor's inverse times b in `pull`, and return its squared length."""
    found = 0.0
    for j in range(count):
        total, column = 0.0, room.missing[j]
        for i in range(room.columns):
            total += room.precisions[k, column, i] * (cells[i, row] - room.means[k, i])
        for i in range(j):
            total -= room.factor[j, i] * room.pull[i]
        room.pull[j] = total / room.factor[j, j]
        found += room.pull[j] ** 2
    return found


@part
def log_level(freedom: float, columns: int) -> float:
    """Of the standard t, or Gaussian, at its centre."""
    if freedom > NORMAL:
        return -columns * LOG_TAU / 2
    gammas = math.lgamma((freedom + columns) / 2) - math.lgamma(freedom / 2)
    return gammas - columns / 2 * math.log(freedom * math.pi)


@inline
def log_fall(freedom: float, columns: int, distance: float) -> float:
    """From the centre to this squared distance."""
    if freedom > NORMAL:
        return distance / 2
    return (freedom + columns) / 2 * math.log(1 + distance / freedom)


@part
def evaluate(room: Room, k: int, rows: Rows, start: int, stop: int) -> None:
    """Fill in a component's `terms` and `squares`, for at most a block of rows."""
    columns, size, line = room.columns, stop - start, room.line
    squares, terms = room.squares[k], room.terms[k]
    for r in range(size):
        squares[r] = 0.0
    for j in range(columns):
        offset = 0.0
        for i in range(j + 1):
            offset -= room.roots[k, j, i] * room.means[k, i]
        for r in range(size):
            line[r] = offset
        for i in range(0, j, 2):
            one, other = rows.cells[i, start:stop], rows.cells[i + 1, start:stop]
            a, b = room.roots[k, j, i], room.roots[k, j, i + 1] * (i + 1 < j)
            for r in range(size if a or b else 0):
                line[r] += a * one[r] + b * other[r]
        one, a = rows.cells[j, start:stop], room.roots[k, j, j]
        for r in range(size):
            squares[r] += (line[r] + a * one[r]) ** 2

    if rows.gaps[stop - 1] or rows.blurred:
        square(room, k)
    tails, first = 1 / (1 / room.freedom[k] + 1 / room.sureness[k]), start
    whole = (room.levels[k, 0] if room.samples == 1 else 0.0) + _log_diagonal(
        room.roots[k], columns
    )
    while first < stop:
        gaps, last, blur = rows.gaps[first], stop, 0.0
        if rows.gaps[stop - 1] != gaps:
            last = first + 1
            while rows.gaps[last] == gaps:
                last += 1
        count, lost = factor_gaps(room, k, gaps) if gaps else (0, 0.0)
        for j in range(columns * rows.blurred):
            blur += room.precisions[k, j, j] * rows.blur[j] * (1 - (gaps >> j & 1))
        level = whole - lost + log_level(tails, columns - count)
        near, found = squares[first - start : last - start], terms[first - start : last - start]
        for r in range(len(near) * (count > 0)):
            near[r] = max(near[r] - pull_on_gaps(room, k, rows.cells, first + r, count), 0.0)
        for r in range(len(near)):
            near[r] += blur
            found[r] = level - near[r] / 2
        for r in range(len(near) * (tails <= NORMAL)):
            found[r] = level - log_fall(tails, columns - count, near[r])
        first = last
    for r in range(size if room.samples > 1 else 0):
        terms[r] += room.levels[k, rows.samples[start + r]]


@inline
def _exp(x: float) -> float:
    """For x ≤ 0, in a form that vectorises. It is right to 1e-13, and 0 where under e^FAR."""
    y = max(x, FAR) / 256
    y = 1 + y * (1 + y * (1 / 2 + y * (1 / 6 + y * (1 / 24 + y * (1 / 120 + y * (1 / 720))))))
    for _ in range(8):
        y *= y
    return y if x > FAR else 0.0


@part
def share(room: Room, size: int, rows: Rows, start: int, stop: int) -> None:
    """For a block of rows: their largest terms, all as odds against those, and the odds' totals."""
    peaks, totals, count = room.peaks, room.totals, stop - start
    for r in range(count):
        peaks[r], totals[r] = -np.inf, 0.0
    for k in range(size):
        evaluate(room, k, rows, start, stop)
        terms = room.terms[k]
        for r in range(count):
            peaks[r] = terms[r] if terms[r] > peaks[r] else peaks[r]
    for k in range(size):
        terms = room.terms[k]
        for r in range(count):
            terms[r] = _exp(terms[r] - peaks[r])
            totals[r] += terms[r]


@kernel
def log_likelihoods(particles: Array, width: int, rows: Rows, rooms: Array, out: Array) -> None:
    room = rooms[0]
    for n in range(len(particles)):
        size, found = load(room, particles[n], width), 0.0
        for start in range(0, len(rows.gaps), BLOCK):
            stop, product = min(start + BLOCK, len(rows.gaps)), 1.0
            share(room, size, rows, start, stop)
            for r in range(stop - start):
                found += room.peaks[r]
                product *= room.totals[r]
            found += math.log(product)
        out[n] = found


@kernel
def log_densities(particles: Array, rows: Rows, rooms: Array, out: Array) -> None:
    """Of each row, for particles of one component."""
    room = rooms[0]
    for n in range(len(particles)):
        load(room, particles[n], particles.shape[1] - 1)
        for start in range(0, len(rows.gaps), BLOCK):
            stop = min(start + BLOCK, len(rows.gaps))
            evaluate(room, 0, rows, start, stop)
            for r in range(stop - start):
                out[n, start + r] = room.terms[0, r]
