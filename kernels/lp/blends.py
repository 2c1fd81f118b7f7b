"""The cheapest blend of some points that keeps a few inequalities, for each of many cases.

    minimise    price · weights
    subject to  rows @ weights <= limits,  sum(weights) = 1,  weights >= 0

There are few rows and some hundred points, so this is the dual simplex method with a dense inverse.
It starts from the cheapest point alone, which is dual feasible. A blend is returned only after it
has been checked against the rows, so a failure of the method can lose a bound, but can never give
a false one.
"""

import numpy as np

from sweep.kernels.compiler.jit import kernel

_FEASIBLE = 1e-9  # by which a row may be exceeded; the caller scales the rows to about 1
_SMALLEST_PIVOT = 1e-9
_PIVOTS_A_ROW = 20


@kernel
def cheapest_blends(
    rows: np.ndarray,
    prices: np.ndarray,
    coordinates: np.ndarray,
    limits: np.ndarray,
    points: np.ndarray,
    weights: np.ndarray,
) -> np.ndarray:
    """Return the price of each case's cheapest blend, or infinity if none is found.

    ``rows`` is (row, point). A case's price of each point is its ``coordinates`` (case, direction)
    times ``prices`` (direction, point), and its ``limits`` are (case, row). The blend is written to
    ``points`` and ``weights``, which are (case, row + 1).
    """
    count, size = rows.shape
    least = np.full(len(limits), np.inf)
    price = np.empty(size)
    reduced = np.empty(size + count)  # the points come first, and then a slack for each row
    pivot_row = np.empty(size + count)
    inverse = np.empty((count + 1, count + 1))
    values, column = np.empty(count + 1), np.empty(count + 1)
    basic = np.empty(count + 1, np.int64)
    for case in range(len(limits)):
        price[:] = 0.0
        for direction in range(len(prices)):
            share = coordinates[case, direction]
            for point in range(size):
                price[point] += share * prices[direction, point]
        _start(rows, price, limits[case], reduced, inverse, values, basic)
        for _ in range(_PIVOTS_A_ROW * (count + 1)):
            leaving = values.argmin()
            if values[leaving] >= -_FEASIBLE / 4:
                least[case] = _checked(
                    rows, price, limits[case], values, basic, points[case], weights[case]
                )
                break
            entering = _entering(rows, inverse[leaving], reduced, pivot_row)
            if entering < 0:
                break
            _pivot(rows, inverse, values, column, leaving, entering)
            basic[leaving] = entering
    return least


@kernel
def _start(
    rows: np.ndarray,
    price: np.ndarray,
    limits: np.ndarray,
    reduced: np.ndarray,
    inverse: np.ndarray,
    values: np.ndarray,
    basic: np.ndarray,
) -> None:
    """Make the basis of all slacks and the cheapest point. The last row sums the weights."""
    count, size = rows.shape
    cheapest = price.argmin()
    for point in range(size):
        reduced[point] = price[point] - price[cheapest]
    reduced[size:] = 0.0
    inverse[:] = 0.0
    for row in range(count):
        basic[row] = size + row
        values[row] = limits[row] - rows[row, cheapest]
        inverse[row, row] = 1.0
        inverse[row, count] = -rows[row, cheapest]
    basic[count], values[count], inverse[count, count] = cheapest, 1.0, 1.0


@kernel
def _entering(
    rows: np.ndarray, multipliers: np.ndarray, reduced: np.ndarray, pivot_row: np.ndarray
) -> int:
    """Return the column that wins the ratio test, or -1, and update the reduced costs for it."""
    count, size = rows.shape
    pivot_row[:size] = multipliers[count]
    for row in range(count):
        multiplier = multipliers[row]
        pivot_row[size + row] = multiplier
        if multiplier != 0.0:
            for point in range(size):
                pivot_row[point] += multiplier * rows[row, point]
    entering, cost, pivot = -1, 1.0, 0.0  # the best ratio so far is cost / pivot
    for column in range(size + count):
        entry = -pivot_row[column]
        if entry > _SMALLEST_PIVOT:
            gain = cost * entry - reduced[column] * pivot
            if gain > 0.0 or (gain == 0.0 and entry > pivot):
                entering, cost, pivot = column, reduced[column], entry
    if entering >= 0:
        step = cost / pivot
        for column in range(size + count):
            reduced[column] = max(reduced[column] + step * pivot_row[column], 0.0)
    return entering


@kernel
def _pivot(
    rows: np.ndarray,
    inverse: np.ndarray,
    values: np.ndarray,
    column: np.ndarray,
    leaving: int,
    entering: int,
) -> None:
    """Update the inverse of the basis and the basic values. ``column`` is room to work in."""
    count, size = rows.shape
    for place in range(count + 1):
        if entering >= size:
            column[place] = inverse[place, entering - size]
        else:
            column[place] = inverse[place, count]
            for row in range(count):
                column[place] += inverse[place, row] * rows[row, entering]
    values[leaving] /= column[leaving]
    for row in range(count + 1):
        inverse[leaving, row] /= column[leaving]
    for place in range(count + 1):
        if place != leaving and column[place] != 0.0:
            values[place] -= column[place] * values[leaving]
            for row in range(count + 1):
                inverse[place, row] -= column[place] * inverse[leaving, row]


@kernel
def _checked(
    rows: np.ndarray,
    price: np.ndarray,
    limits: np.ndarray,
    values: np.ndarray,
    basic: np.ndarray,
    points: np.ndarray,
    weights: np.ndarray,
) -> float:
    """Write out the basis as a blend. Return its price, or infinity if it breaks a row."""
    count, size = rows.shape
    total = 0.0
    for place in range(count + 1):
        is_point = basic[place] < size and values[place] > 0.0
        points[place] = basic[place] if is_point else 0
        weights[place] = values[place] if is_point else 0.0
        total += weights[place]
    if not total > 0.0:
        return np.inf
    cost = 0.0
    for place in range(count + 1):
        weights[place] /= total
        cost += weights[place] * price[points[place]]
    for row in range(count):
        activity = 0.0
        for place in range(count + 1):
            activity += weights[place] * rows[row, points[place]]
        if not activity <= limits[row] + _FEASIBLE:
            return np.inf
    return cost
