"""Logarithms and exponentials without calls or branches, so that loops around them vectorise.

Each reduces its argument by a power of two and sums a short series. They are good to a few units
in the last place, and treat NaN and infinity as the C library does.
"""

import math

import numpy as np

from sweep.kernels.compiler.floats import bits_of, from_bits
from sweep.kernels.compiler.jit import inline

# ln 2 in two parts; the first has so few digits that its product with an exponent is exact.
_LN2_HIGH = math.floor(math.log(2) * 2**32) / 2**32
_LN2_LOW = 1.9082149292705877e-10
_LOG2_E = 1 / math.log(2)
# Adding this rounds a number to a whole one, and leaves that in the lowest bits.
_ROUNDER = 1.5 * 2**52
_ROUNDER_BITS = int(np.float64(_ROUNDER).view(np.int64))
_SQRT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_SMALLEST_NORMAL = 2.0**-1022

# Polynomials through Chebyshev's nodes, which each need two terms fewer than Taylor's series:
# (exp(r) - 1 - r) / r² for |r| <= ln 2 / 2; and (2 atanh(s) / s - 2) / s², in s², for |s| < 0.172.
_EXP = (
    0.5000000000000001, 0.16666666666666669, 0.04166666666662413, 0.008333333333330062,
    0.0013888888917213717, 0.00019841269863053618, 2.4801521295954376e-05, 2.7557268459997064e-06,
    2.7620088445409746e-07, 2.510038549551032e-08,
)  # fmt: skip
_ATANH = (
    0.666666666666667, 0.39999999999899444, 0.2857142862600327, 0.22222211130259878,
    0.18182889455674947, 0.15331710618210773, 0.14616585424888623,
)  # fmt: skip


@inline
def _log_of_sum(rounded: float, lost: float, shift: float) -> float:
    """Return log((rounded + lost) × 2^shift), for a positive normal number and its error."""
    power = (bits_of(rounded) - _SQRT_HALF_BITS) >> 52
    mantissa = from_bits(bits_of(rounded) - (power << 52))  # from √½ to √2
    excess = (mantissa - 1.0) + lost * from_bits(max(1023 - power, 0) << 52)
    # log(1 + excess) = 2 atanh(s), and 2s = excess - s × excess.
    s = excess / (2.0 + excess)
    c, z = _ATANH, s * s
    z2 = z * z
    z4 = z2 * z2
    low = (c[0] + c[1] * z) + (c[2] + c[3] * z) * z2
    high = (c[4] + c[5] * z) + c[6] * z2
    twos = from_bits(power + _ROUNDER_BITS) - _ROUNDER + shift
    return twos * _LN2_HIGH + (excess - (s * (excess - z * (low + high * z4)) - twos * _LN2_LOW))


@inline
def _with_log_edges(x: float, value: float) -> float:
    """Return ``value``, which stands for log(x), unless x is not positive and finite."""
    value = value if x < math.inf else x
    value = -math.inf if x == 0.0 else value
    return math.nan if x < 0.0 else value


@inline
def log(x: float) -> float:
    """Return the natural logarithm. A subnormal ``x`` is first scaled up by 2^54."""
    tiny = x < _SMALLEST_NORMAL
    return _with_log_edges(x, _log_of_sum(x * 2.0**54 if tiny else x, 0.0, -54.0 if tiny else 0.0))


@inline
def log1p(x: float) -> float:
    """Return log(1 + x), which stays accurate for a small ``x``."""
    return _with_log_edges(1.0 + x, bare_log1p(x))


@inline
def bare_log1p(x: float) -> float:
    """Return log(1 + x), faster than `log1p`, but only for a finite ``x`` above -1."""
    rounded = 1.0 + x
    return _log_of_sum(rounded, x - (rounded - 1.0), 0.0)


@inline
def _reduced_exp(x: float) -> tuple[int, float]:
    """Return ``power`` and ``excess`` such that exp(x) = 2^power × (1 + excess)."""
    shifted = x * _LOG2_E + _ROUNDER
    twos = shifted - _ROUNDER
    r = (x - twos * _LN2_HIGH) - twos * _LN2_LOW
    c, r2 = _EXP, r * r
    r4 = r2 * r2
    low = (c[0] + c[1] * r) + (c[2] + c[3] * r) * r2
    middle = (c[4] + c[5] * r) + (c[6] + c[7] * r) * r2
    high = c[8] + c[9] * r
    return bits_of(shifted) - _ROUNDER_BITS, r + r2 * (low + (middle + high * r4) * r4)


@inline
def _clamped(x: float, low: float, high: float) -> float:
    """Return ``x`` limited to the range from ``low`` to ``high``. NaN stays NaN."""
    x = low if x < low else x
    return high if x > high else x


@inline
def exp(x: float) -> float:
    """Return e^x. Beyond the limits to which ``x`` is clamped, that is zero or infinity."""
    power, excess = _reduced_exp(_clamped(x, -746.0, 710.0))
    half = power >> 1  # two factors reach past both ends of the normal range
    return (1.0 + excess) * from_bits((half + 1023) << 52) * from_bits((power - half + 1023) << 52)


@inline
def expm1(x: float) -> float:
    """Return e^x - 1, which stays accurate for a small ``x``."""
    return x if abs(x) < 1e-17 else bare_expm1(x)


@inline
def bare_expm1(x: float) -> float:
    """Return e^x - 1, faster than `expm1`. A subnormal may lose a bit, and a zero its sign."""
    power, excess = _reduced_exp(_clamped(x, -40.0, 710.0))
    half_scale = from_bits((power + 1022) << 52)  # 2^power itself may overflow
    return 2.0 * (half_scale * excess + (half_scale - 0.5))
