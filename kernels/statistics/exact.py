"""Exact statistics of sorted rows, in which NaN comes last and stands for no answer.

Moments use the shifted-data algorithm (Chan, Golub and LeVeque, 1983). A tail's mean is the
conditional value at risk, or expected shortfall (Rockafellar and Uryasev, 2002).
"""

import math

import numpy as np

from sweep.kernels.compiler.jit import kernel

# The columns of a row of moments. The mean and the squares about it cover the finite values.
FINITE, MEAN, SQUARES, LOWEST, HIGHEST, LEAST, MOST = range(7)
MOMENTS = 7


@kernel
def _sums(values: np.ndarray, centre: float) -> tuple[float, float]:
    """Of the distances from a centre, and of their squares, in pieces to keep rounding small."""
    total = squares = 0.0
    for start in range(0, len(values), 128):
        piece = values[start : start + 128]
        part = part_squares = 0.0
        for i in range(len(piece)):
            part += piece[i] - centre
            part_squares += (piece[i] - centre) * (piece[i] - centre)
        total += part
        squares += part_squares
    return total, squares


@kernel
def sorted_moments(rows: np.ndarray) -> np.ndarray:
    """The moments of each row. LOWEST and HIGHEST count its -inf and its inf."""
    out = np.zeros((len(rows), MOMENTS))
    for r in range(len(rows)):
        row = rows[r]
        count = len(row)
        while count and row[count - 1] != row[count - 1]:
            count -= 1
        start, stop = 0, count
        while start < stop and row[start] == -math.inf:
            start += 1
        while start < stop and row[stop - 1] == math.inf:
            stop -= 1
        out[r, FINITE], out[r, LOWEST], out[r, HIGHEST] = stop - start, start, count - stop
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
    """The means of the lowest and the highest ``share`` of each row; one value counts in part."""
    out = np.full((len(rows), 2), np.nan)
    for r in range(len(rows)):
        count = counts[r]
        if count:
            size = share * count
            whole = min(count, math.ceil(size * (1 - 1e-12)))
            for side in range(2):
                tail = rows[r, count - whole : count] if side else rows[r, :whole]
                edge = tail[0] if side else tail[-1]
                if abs(edge) < math.inf:
                    out[r, side] = edge + _sums(tail, edge)[0] / size
                else:
                    out[r, side] = tail[0] + tail[-1]
    return out


@kernel
def count_up_to(rows: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """How many of each row's values are at most each of that row's rising edges."""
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
