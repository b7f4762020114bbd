"""The likelihood of records, and its slopes, for Gaussian or Student t components, on lanes.

A term is held as a factor times 2 to a power, so that none underflows. An interval that is narrow
against a component has its density at the middle, with a correction for curvature; any other has a
difference of normal tails. Limits under a t are first turned into normal scores (Hill 1970).
"""

import math
from typing import Any

import numpy as np
from numba.extending import overload
from scipy import special

from fesmc.arrays import Array
from fesmc.kernels import vector_math
from fesmc.kernels.blocks import load, store
from fesmc.kernels.compile import inline, kernel
from fesmc.kernels.lanes import WIDTH, Vector, convert, numbers, scratch, sqrt, where
from fesmc.kernels.vector_math import LN2, LOG2E, double, fitted, maximum, minimum, polynomial

_PEAK = (2 * math.pi) ** -0.5
_FARTHEST = 1e15  # in a component's scale: its square is still a float32
# Q(x) exp(x²/2) / u in u = 1 / (1 + x/4), and the log of a t's peak over a normal's in 1/ν.
_TAIL = fitted(lambda u: special.erfcx((4 / u - 4) / 2**0.5) / (2 * u), 0, 1, 13)
_LEVEL = fitted(lambda e: np.log(special.poch(0.5 / e, 0.5) * (2 * e) ** 0.5), 0, 0.5, 10)
_LEVEL_SLOPE = tuple(np.polyder(_LEVEL).tolist())


def _in_either_precision(single: Any, double: Any) -> Any:
    def function(x: Any) -> Any: ...

    @overload(function, jit_options={"forceinline": True, "error_model": "numpy"})
    def _(x: Any) -> Any:
        return (single if x.dtype.bitwidth == 32 else double).py_func

    return function


exp2 = _in_either_precision(vector_math.exp2_single, vector_math.exp2_double)
log2 = _in_either_precision(vector_math.log2_single, vector_math.log2_double)


@inline
def _power(bits: Vector) -> Vector:
    """Smaller results count for nothing, and their products would be subnormal, and slow."""
    return where(bits > -60, exp2(bits), 0)


@inline
def _size(x: Vector) -> Vector:
    return maximum(x, 0 - x)


@inline
def _held(z: Vector) -> Vector:
    return minimum(maximum(z, -_FARTHEST), _FARTHEST)


@inline
def _tail(x: Vector) -> Vector:
    u = 4 / (4 + x)
    return u * polynomial(u, _TAIL)


@inline
def _log_ratio(x: Vector) -> Vector:
    """log(1 + x) / x."""
    near = x + 1
    return where(near > 1, log2(near) * LN2 / (near - 1), 1)


@inline
def _normal_score(z: Vector, inverse: Vector) -> tuple[Vector, Vector, Vector]:
    """Of z under a t with 1/ν = `inverse`; and roughly, its slopes along z and log(ν/2 − 1)."""
    x, kept = z * z * inverse, 1 - 0.5 * inverse
    ratio, near = _log_ratio(x), 1 / (1 + x)
    root = sqrt(ratio * kept)
    square = minimum(z * z * ratio * kept, 1e4)
    small = inverse * inverse / (48 * kept * kept)
    rest = (((0.4 * square + 3.3) * square + 24) * square + 85.5) * small
    stretch = 1 + small * (square + 3 - rest / (1 + small * (0.8 * square * square + 100)))
    growth = (stretch + 2 * (stretch - 1) * square / (square + 3)) / root
    of_freedom = 0.5 * growth * (ratio - kept * near) - 2 * root * (stretch - 1) / kept
    return z * root * stretch, growth * kept * near, z * (1 - 2 * inverse) * of_freedom


@inline
def _point(z: Vector, inverse: Vector, heavy: bool) -> tuple[Vector, ...]:
    """The power; the slopes along μ, log scale and the freedom; f″/f, and a bound on it."""
    square = z * z
    if not heavy:
        return square * (-0.5 * LOG2E), z, square - 1, 0 * z, square - 1, square + 1
    x = square * inverse
    ratio, near = _log_ratio(x), 1 / (1 + x)
    steep = (1 + inverse) * near
    of_freedom = 0.5 * (1 - 2 * inverse) * square * (steep - ratio)
    bend = steep * (square * steep - (1 - x) * near)
    bits = square * ratio * (1 + inverse) * (-0.5 * LOG2E)
    return bits, z * steep, square * steep - 1, of_freedom, bend, steep * (square * steep + 1)


@inline
def _interval(low: Vector, high: Vector, inverse: Vector, heavy: bool) -> tuple[Vector, ...]:
    """The power, the slopes, and the factor."""
    a, b = low, high
    along_a = along_b = 1 + 0 * low
    free_a = free_b = 0 * low
    if heavy:
        a, along_a, free_a = _normal_score(low, inverse)
        b, along_b, free_b = _normal_score(high, inverse)
    nearest = maximum(maximum(a, 0 - b), 0)
    size_a, size_b = _size(a), _size(b)
    at_a = _power((nearest - size_a) * (nearest + size_a) * (0.5 * LOG2E))
    at_b = _power((nearest - size_b) * (nearest + size_b) * (0.5 * LOG2E))
    beyond_a, beyond_b = at_a * _tail(size_a), at_b * _tail(size_b)
    factor = where(nearest > 0, _size(beyond_a - beyond_b), 1 - beyond_a - beyond_b)
    factor = maximum(factor, 1e-18)
    at_a, at_b = at_a * (_PEAK / factor), at_b * (_PEAK / factor)
    of_mean = at_a * along_a - at_b * along_b
    of_scale = at_a * along_a * low - at_b * along_b * high
    of_freedom = at_b * free_b - at_a * free_a
    return nearest * nearest * (-0.5 * LOG2E), of_mean, of_scale, of_freedom, factor


@inline
def _any(mask: Vector, room: Any) -> bool:
    room[0], flat, found = where(mask, 1.0, 0.0), numbers(room), 0.0
    for lane in range(WIDTH):
        found += flat[lane]
    return found > 0


@kernel
def survey(
    table: Array, rows: Array, counts: Array, narrow: float, logs: Array, sums: Array, start: int,
    stop: int,
) -> None:  # fmt: skip
    """The log likelihoods of particles `start` to `stop`, in the precision that `counts` has.

    `table` is (1 + parameters, K, N), with log q first. `sums` is alike, or else empty, and gets
    each component's members and slopes. Intervals under `narrow` scales wide count as narrow.
    """
    real, heavy, size = counts.dtype, len(table) > 3, table.shape[1]
    state, room = scratch(np.float64), scratch(np.float64)
    own, held, totals = scratch(real), scratch(real), scratch(real)
    for first in range(start, stop, WIDTH):
        for k in range(size):
            for j in range(len(table)):
                load(state, 4 * k + j, table[j, k], first)
                totals[4 * k + j] = convert(0, real)
            variance = vector_math.exp(minimum(maximum(0 - state[4 * k + 2], -60.0), 60.0))
            inverse = level = of_level = double(0)
            if heavy:
                inverse = 0.5 / (1 + vector_math.exp(minimum(state[4 * k + 3], 30.0)))
                level = polynomial(inverse, _LEVEL)
                of_level = polynomial(inverse, _LEVEL_SLOPE) * inverse * (2 * inverse - 1)
            own[6 * k] = convert(maximum(state[4 * k] * LOG2E, -1e37), real)
            own[6 * k + 1], own[6 * k + 2] = convert(variance, real), convert(inverse, real)
            own[6 * k + 3] = convert(vector_math.exp(level) * _PEAK, real)
            own[6 * k + 4] = convert(of_level, real)
        total, error = double(0), -1.0
        for i in range(len(rows)):
            low, high = rows[i, 1], rows[i, 2]
            if rows[i, 3] != error:
                error = rows[i, 3]
                for k in range(size):
                    own[6 * k + 5] = 1 / sqrt(own[6 * k + 1] + error * error)
            closed = high - low < np.inf
            half, middle = (0.5 * (high - low), 0.5 * (low + high)) if closed else (0.0, 0.0)
            peak = convert(-3e38, real)
            for k in range(size):
                mean, inverse_k, unit = state[4 * k + 1], own[6 * k + 2], own[6 * k + 5]
                z, reach = _held(convert(middle - mean, real) * unit), _held(unit * half)
                bits, of_mean, of_scale, of_freedom, bend, bound = _point(z, inverse_k, heavy)
                reach *= reach
                factor = own[6 * k + 3] * unit * (1 + reach * bend * (1 / 6))
                of_freedom += own[6 * k + 4]
                if low < high:
                    wide = reach * bound > (narrow * narrow if closed else -1.0)
                    if _any(wide, room):
                        a = _held(convert(low - mean, real) * unit)
                        found = _interval(
                            a, _held(convert(high - mean, real) * unit), inverse_k, heavy
                        )
                        bits, of_mean = where(wide, found[0], bits), where(wide, found[1], of_mean)
                        of_scale = where(wide, found[2], of_scale)
                        of_freedom = where(wide, found[3], of_freedom)
                        factor = where(wide, found[4] * (0.5 / half if closed else 1.0), factor)
                held[5 * k], held[5 * k + 1] = bits + own[6 * k], factor
                held[5 * k + 2], held[5 * k + 4] = of_mean * unit, of_freedom
                held[5 * k + 3] = of_scale * (-0.5 * own[6 * k + 1] * unit * unit)
                peak = maximum(held[5 * k], peak)
            mass = convert(1e-36, real)
            for k in range(size):
                held[5 * k] = _power(held[5 * k] - peak) * held[5 * k + 1]
                mass += held[5 * k]
            total += (double(peak) + double(log2(mass))) * counts[i]
            for k in range(size if len(sums) else 0):
                share = held[5 * k] / mass * counts[i]
                totals[4 * k] += share
                for j in range(1, len(table)):
                    totals[4 * k + j] += share * held[5 * k + 1 + j]
        room[0] = total * LN2
        store(room, 0, logs, first)
        for j in range(len(sums)):
            for k in range(size):
                store(totals, 4 * k + j, sums[j, k], first)
