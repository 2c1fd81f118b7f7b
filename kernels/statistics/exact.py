"""Exact statistics of sorted rows, in which NaN comes last and stands for no answer.

Moments use the shifted-data algorithm (Chan, Golub and LeVeque, 1983). A tail's mean is the
conditional value at risk, or expected shortfall (Rockafellar and Uryasev, 2002).
"""

import math

import numpy as np

from sweep.kernels.compiler.jit import kernel

# The columns of a row of moments: the number of finite values, their mean, and the sum of their
# squares about it; the numbers of -inf and of inf; and the least and the greatest finite value.
FINITE, MEAN, SQUARES, LOWEST, HIGHEST, LEAST, MOST = range(7)
MOMENTS = 7

_PIECE = 128  # values that are summed on their own, which keeps rounding errors small


@kernel
def _sums(values: np.ndarray, centre: float) -> tuple[float, float]:
    """Return the sum of the values' distances from ``centre``, and the sum of their squares."""
    total = squares = 0.0
    for start in range(0, len(values), _PIECE):
        piece = values[start : start + _PIECE]
        part = part_squares = 0.0
        for i in range(len(piece)):
            part += piece[i] - centre
            part_squares += (piece[i] - centre) * (piece[i] - centre)
        total += part
        squares += part_squares
    return total, squares


@kernel
def sorted_moments(rows: np.ndarray) -> np.ndarray:
    """Return the moments of each sorted row, in the columns from FINITE to MOST."""
    out = np.zeros((len(rows), MOMENTS))
    for r in range(len(rows)):
        row = rows[r]
        count = len(row)
        while count and math.isnan(row[count - 1]):
            count -= 1
        start, stop = 0, count
        while start < stop and row[start] == -math.inf:
            start += 1
        while start < stop and row[stop - 1] == math.inf:
            stop -= 1
        out[r, FINITE] = stop - start
        out[r, LOWEST] = start
        out[r, HIGHEST] = count - stop
        out[r, LEAST], out[r, MOST] = math.inf, -math.inf
        if start < stop:
            median = row[(start + stop) // 2]
            total, squares = _sums(row[start:stop], median)
            out[r, MEAN] = median + total / (stop - start)
            out[r, SQUARES] = max(0.0, squares - total * (total / (stop - start)))
            out[r, LEAST], out[r, MOST] = row[start], row[stop - 1]
    return out


@kernel
def tail_means(rows: np.ndarray, counts: np.ndarray, share: float) -> np.ndarray:
    """Return the means of the lowest and of the highest ``share`` of each sorted row.

    ``counts`` has each row's number of values that are not NaN. Where the share is no whole number
    of values, the innermost value counts in part.
    """
    out = np.full((len(rows), 2), np.nan)
    for r in range(len(rows)):
        count = counts[r]
        if count:
            size = share * count
            touched = min(count, math.ceil(size * (1 - 1e-12)))
            for upper in range(2):
                tail = rows[r, count - touched : count] if upper else rows[r, :touched]
                edge = tail[0] if upper else tail[-1]
                if abs(edge) < math.inf:
                    # The edge is the value that counts in part, and its distance is zero.
                    out[r, upper] = edge + _sums(tail, edge)[0] / size
                else:
                    out[r, upper] = tail[0] + tail[-1]
    return out


@kernel
def count_up_to(rows: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Count the values of each sorted row that are at most each of that row's rising ``edges``."""
    out = np.empty(edges.shape)
    for r in range(len(rows)):
        low = 0
        for k in range(edges.shape[1]):
            high = rows.shape[1]
            while low < high:
                middle = (low + high) // 2
                if rows[r, middle] <= edges[r, k]:
                    low = middle + 1
                else:
                    high = middle
            out[r, k] = low
    return out
