"""Exponentials, logarithms and random numbers on lanes.

The C library computes these one number at a time. Here they are made of additions,
multiplications and bit shifts, which vectorise. A float is 2ⁿ times a number near 1, with n
stored in its top bits: so `exp2` and `log2` move n in or out of those bits, and a short
polynomial does the rest. Relative errors are under 3e-7 in float32 and 1e-14 in float64.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from fesmc.kernels.compile import inline
from fesmc.kernels.lanes import Vector, convert, reinterpret, sqrt, where

LN2 = math.log(2)
LOG2E = 1 / LN2
SINGLE_BITS = 120.0  # `exp_single` stops at this power of 2


@inline
def maximum(value: Vector, bound: Vector) -> Vector:
    """The larger of the two, and `bound` where `value` is NaN."""
    return where(value > bound, value, bound)


@inline
def minimum(value: Vector, bound: Vector) -> Vector:
    return where(value < bound, value, bound)


@inline
def polynomial(x: Vector, coefficients: tuple[float, ...]) -> Vector:
    """Horner's rule, the highest power first."""
    total = x * coefficients[0] + coefficients[1]
    for coefficient in coefficients[2:]:
        total = total * x + coefficient
    return total


def fitted(function: Callable[..., Any], low: float, high: float, degree: int) -> tuple[float, ...]:
    """A polynomial through Chebyshev points, which is close to the best of its degree."""
    fitted = Chebyshev.interpolate(function, degree, domain=[low, high])
    return tuple(fitted.convert(kind=Polynomial).coef[::-1].tolist())


def _exp2_and_log2(real: Any, integer: Any, exp_degree: int, log_degree: int) -> tuple[Any, Any]:
    fraction_bits = np.finfo(real).nmant
    rounder = 1.5 * 2.0**fraction_bits  # adding this leaves the nearest integer in the low bits
    lowest = np.finfo(real).minexp + 4.0
    root_half = int(real(math.sqrt(0.5)).view(integer))
    # Both fits leave out a factor, so that exp2(0) is exactly 1 and log2(1) exactly 0.
    exp_terms = (*fitted(lambda r: np.expm1(r * LN2) / r, -0.5, 0.500001, exp_degree - 1), 1.0)
    log_terms = fitted(lambda u: 2 * LOG2E * np.arctanh(u**0.5) / u**0.5, 0, 0.0295, log_degree)

    def exp2(x: Vector) -> Vector:
        """2ˣ, for x that does not overflow. Underflow stops at a tiny positive number."""
        x = maximum(x, lowest)
        rounded = x + rounder
        near_one = polynomial(x - (rounded - rounder), exp_terms)
        exponent = reinterpret(rounded, integer) << fraction_bits
        return reinterpret(reinterpret(near_one, integer) + exponent, real)

    def log2(x: Vector) -> Vector:
        """The base-2 logarithm of positive x, from log m = 2 artanh((m − 1) / (m + 1))."""
        bits = reinterpret(x, integer)
        exponent = (bits - root_half) >> fraction_bits
        near_one = reinterpret(bits - (exponent << fraction_bits), real)
        ratio = (near_one - 1) / (near_one + 1)
        return ratio * polynomial(ratio * ratio, log_terms) + convert(exponent, real)

    return inline(exp2), inline(log2)


exp2_single, log2_single = _exp2_and_log2(np.float32, np.int32, 5, 2)
exp2_double, log2_double = _exp2_and_log2(np.float64, np.int64, 11, 6)


@inline
def exp(x: Vector) -> Vector:
    """eˣ in float64, held between about 1e-306 and 1e301."""
    return exp2_double(minimum(x * LOG2E, 1000.0))


@inline
def single(x: Vector) -> Vector:
    return convert(x, np.float32)


@inline
def double(x: Vector) -> Vector:
    return convert(x, np.float64)


@inline
def exp_single(x: Vector) -> Vector:
    """eˣ of a float64, in float32 and held between about 1e-36 and 1e36."""
    x = minimum(maximum(x * LOG2E, -SINGLE_BITS), SINGLE_BITS)
    whole = (x + 1.5 * 2.0**52) - 1.5 * 2.0**52
    exponent = convert(whole, np.int32) << 23
    return reinterpret(reinterpret(exp2_single(single(x - whole)), np.int32) + exponent, np.float32)


@inline
def log(x: Vector) -> Vector:
    return log2_double(x) * LN2


# Random numbers are counter-based: SplitMix64's output function (Steele, Lea & Flood 2014) turns
# any counter into 64 random bits. A particle's draws depend on its index and a key alone, never
# on which thread runs it.
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_FIRST, _SECOND = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)
_SINE = tuple((-1) ** i / math.factorial(2 * i + 1) for i in range(5, -1, -1))
_COSINE = tuple((-1) ** i / math.factorial(2 * i) for i in range(6, -1, -1))


@inline
def _random_bits(counter: Vector) -> Vector:
    bits = counter * _GOLDEN
    bits = (bits ^ (bits >> 30)) * _FIRST
    bits = (bits ^ (bits >> 27)) * _SECOND
    return bits ^ (bits >> 31)


@inline
def _log_uniform(bits: Vector) -> Vector:
    top = convert(convert(bits >> 33, np.int32), np.float32)
    return log2_single((top + 0.5) * 2.0**-31) * LN2


@inline
def log_uniform(counter: Vector) -> Vector:
    """The logarithm of a uniform draw on (0, 1]."""
    return double(_log_uniform(_random_bits(counter)))


@inline
def normal_pair(counter: Vector) -> tuple[Vector, Vector]:
    """Two independent standard normal draws in float32, by the Box–Muller method."""
    bits = _random_bits(counter)
    radius = sqrt(_log_uniform(bits) * -2)
    half_angle = convert(convert(bits, np.int32), np.float32) * (math.pi * 2.0**-32)
    sine = half_angle * polynomial(half_angle * half_angle, _SINE)
    cosine = polynomial(half_angle * half_angle, _COSINE)
    return radius * (cosine * cosine - sine * sine), radius * 2 * sine * cosine
