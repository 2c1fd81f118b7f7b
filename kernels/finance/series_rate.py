"""The internal rate of return of yearly flows plus geometric series, which may be endless.

With u = log(1 + rate), a series of ``count`` payments from the year ``start`` is worth

    amount × exp(-start × u) × (1 - y^count) / (1 - y),     y = (1 + growth) × exp(-interval × u)

The logarithms of the value of all inflows, and of all outflows, are both convex in u. So the larger
lies above its tangent and the smaller below its chord, and there is no root until those two lines
meet. The search walks down from above the largest root by such steps, and cannot pass one by.
This is the tangent and chord bound for a difference of convex functions, here two log-sum-exps.
"""

import math

import numpy as np

from sweep.kernels.compiler.exponentials import exp, expm1, log, log1p
from sweep.kernels.compiler.jit import kernel

_LOWEST, _HIGHEST = -36.0, 700.0  # the range of u in which a float can tell the rate
_CONCAVITY = 1 / 12  # the most by which a count below 1 can bend the wrong way
_TOUCH = 1e-14  # the relative gap at which inflows and outflows count as equal
_PAST_ROOT = 1e-8  # the step in u past a root at which the value does not fall
_MOST_STEPS = 5000  # only a guard against a walk that never ends

# ``sides`` has a table of terms for the inflows, and one for the outflows. Of a side's ``used``
# columns, the first ``singles`` are single payments and the rest are series. These are the rows.
# _SIZE is log |amount|, _GROWTH is log(1 + growth), and the last two are scratch.
_SIZE, _START, _INTERVAL, _GROWTH, _COUNT, _WORTH, _SLOPE = range(7)


@kernel
def series_rates(flows: np.ndarray, first: float, series: np.ndarray, out: np.ndarray) -> None:
    """Write to ``out`` the largest rate at which the value of each case falls through zero.

    If it falls at none, that is the largest root, and NaN if there is no root. ``flows`` has the
    shape (cases, years), from the year ``first``. ``series`` has the shape (cases, series, 5), for
    amount, start, interval, growth and count. A count may be fractional, and a series is left out
    unless its count is positive.
    """
    sides = np.empty((2, 7, flows.shape[1] + series.shape[1]))
    singles, used = np.empty(2, np.int64), np.empty(2, np.int64)
    for case in range(len(out)):
        used[0] = used[1] = 0
        known = True
        for year in range(flows.shape[1]):
            amount = flows[case, year]
            known &= math.isfinite(amount)
            if amount != 0:
                side = int(amount < 0)
                sides[side, _SIZE, used[side]] = abs(amount)
                sides[side, _START, used[side]] = first + year
                used[side] += 1
        singles[0], singles[1] = used[0], used[1]
        lowest = _LOWEST
        for k in range(series.shape[1]):
            amount, count = series[case, k, 0], series[case, k, 4]
            known &= math.isfinite(amount) and not math.isnan(count)
            if amount != 0 and count > 0:
                side = int(amount < 0)
                terms = sides[side]
                column = used[side]
                for field in range(5):
                    terms[field, column] = series[case, k, field]
                terms[_SIZE, column] = abs(amount)
                terms[_GROWTH, column] = log1p(terms[_GROWTH, column])
                used[side] += 1
                if count == math.inf:  # worth a finite sum only above its growth
                    lowest = max(lowest, terms[_GROWTH, column] / terms[_INTERVAL, column])
        out[case] = math.nan
        if known and used[0] and used[1]:
            for side in range(2):
                sizes = sides[side, _SIZE]
                for i in range(used[side]):
                    sizes[i] = log(sizes[i])
            out[case] = expm1(_walk_down(sides, singles, used, lowest))


@kernel
def _walk_down(sides: np.ndarray, singles: np.ndarray, used: np.ndarray, lowest: float) -> float:
    """Return the u of the rate of return, walking down from above all roots to ``lowest``."""
    u = _above_all_roots(sides, singles, used, lowest)
    reach = 0.25  # the length of the next step to try
    largest_root = math.nan
    for _ in range(_MOST_STEPS):
        inflows = _log_value(sides[0], singles[0], used[0], u)
        outflows = _log_value(sides[1], singles[1], used[1], u)
        smaller = int(inflows[0] > outflows[0])
        high, low = (inflows, outflows) if smaller else (outflows, inflows)
        gap = high[0] - low[0]
        closing = high[1] - low[1]  # how fast the gap closes as u falls

        if gap <= _TOUCH * (1 + abs(high[0]) + abs(u * closing)):
            falls = inflows[1] - outflows[1] < -_PAST_ROOT
            root = u - gap / closing if abs(closing) > _PAST_ROOT else u
            if falls:
                return root
            largest_root = root if math.isnan(largest_root) else largest_root
            u -= _PAST_ROOT
            continue
        if u - lowest < 1e-15 * (1 + abs(lowest)) or math.isnan(gap):
            break

        step = min(reach, 0.9 * (u - lowest))
        step = min(step, gap / closing) if closing > 0 else step
        smaller_at_step = _log_value(sides[smaller], singles[smaller], used[smaller], u - step)[0]
        overlap = smaller_at_step + _CONCAVITY * step**2 / 2 - (high[0] - high[1] * step)
        safe_step = step * gap / (gap + overlap) if overlap > 0 else step
        reach = 2 * step if safe_step > step / 2 else step / 3
        u -= safe_step
    return largest_root


@kernel
def _above_all_roots(
    sides: np.ndarray, singles: np.ndarray, used: np.ndarray, lowest: float
) -> float:
    """Return a u from which on the earliest flow outweighs the whole of the other side."""
    side, size, start = 0, 0.0, math.inf
    for candidate in range(2):
        for i in range(used[candidate]):
            if sides[candidate, _START, i] < start:
                side, size, start = (
                    candidate,
                    sides[candidate, _SIZE, i],
                    sides[candidate, _START, i],
                )
    u = max(lowest, 0.0) + 0.125
    while u < _HIGHEST:
        if size - start * u > _log_value(sides[1 - side], singles[1 - side], used[1 - side], u)[0]:
            break
        u *= 2
    return u


@kernel
def _log_value(terms: np.ndarray, singles: int, used: int, u: float) -> tuple[float, float]:
    """Return the logarithm of one side's present value, and its derivative in u."""
    sizes, starts, worth, slopes = terms[_SIZE], terms[_START], terms[_WORTH], terms[_SLOPE]
    for i in range(used):
        worth[i] = sizes[i] - starts[i] * u
        slopes[i] = -starts[i]
    for i in range(singles, used):
        interval = terms[_INTERVAL, i]
        log_sum, mean = _geometric(terms[_GROWTH, i] - interval * u, terms[_COUNT, i])
        worth[i] += log_sum
        slopes[i] -= interval * mean
    peak = -math.inf
    for i in range(used):
        peak = worth[i] if worth[i] > peak else peak
    for i in range(used):
        worth[i] = exp(worth[i] - peak)
    value = slope = 0.0
    for i in range(used):
        value += worth[i]
        slope += worth[i] * slopes[i]
    return peak + log(value), slope / value


@kernel
def _geometric(z: float, count: float) -> tuple[float, float]:
    """Return log((1 - exp(count × z)) / (1 - exp(z))) and its derivative, without overflow."""
    if count == 1:
        return 0.0, 0.0
    if abs(z) * max(count, 1.0) < 1e-5:
        bend = (count**2 - 1) * z / 12
        return log(count) + z * ((count - 1) + bend) / 2, (count - 1) / 2 + bend
    denominator = -expm1(-abs(z))
    numerator = -expm1(-abs(z) * count)
    log_sum = log(numerator / denominator)
    mean = (1 - denominator) / denominator - (
        count * (1 - numerator) / numerator if numerator < 1 else 0.0
    )
    return (log_sum, mean) if z < 0 else (log_sum + (count - 1) * z, count - 1 - mean)
