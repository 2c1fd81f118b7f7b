"""How far a primal and a dual solution are from proving each other optimal, by weak duality.

For  min c·x  with  row_lower <= A x <= row_upper  and  lower <= x <= upper,  any duals y give a
bound under the cost: each dual, and each reduced cost c - Aᵀy, times the limit towards which it
pushes. The cost less that bound is the sum of each of them times the distance to its limit.
"""

import numpy as np

from sweep.kernels.compiler.jit import inline, kernel

TOLERANCE = 1e-6  # of a unit: ten times the solver's own
_SUMMED = 1e-4  # a sum may be off by the tolerance again for each 10,000 units in its terms


@kernel
def add_products(
    rows: np.ndarray,
    columns: np.ndarray,
    entries: np.ndarray,
    values: np.ndarray,
    duals: np.ndarray,
    by_row: np.ndarray,
    by_column: np.ndarray,
) -> None:
    """Add a two-dimensional block of A's entries to the sums that ``verdict`` needs.

    ``by_row`` has each row's activity, the size of its terms, and its largest entry.
    ``by_column`` has what the duals pay each column, and the size of those terms.
    """
    for first in range(entries.shape[0]):
        for at in range(entries.shape[1]):
            row, column = np.uint32(rows[first, at]), np.uint32(columns[first, at])
            entry = entries[first, at]
            given, paid = entry * values[column], entry * duals[row]
            by_row[row, 0] += given
            by_row[row, 1] += abs(given)
            by_row[row, 2] = abs(entry) if abs(entry) > by_row[row, 2] else by_row[row, 2]
            by_column[column, 0] += paid
            by_column[column, 1] += abs(paid)


@kernel
def verdict(
    by_row: np.ndarray,
    by_column: np.ndarray,
    cost: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    row_lower: np.ndarray,
    row_upper: np.ndarray,
    values: np.ndarray,
    duals: np.ndarray,
    unit: float,
    unit_cost: float,
) -> tuple[bool, float, float]:
    """Whether the values are feasible; their cost less the bound; and the size of their costs.

    The tolerances are shares of ``unit``, for a value, and of ``unit_cost``, for a cost.
    """
    feasible, gap, turnover = True, 0.0, 0.0
    for at in range(len(values)):
        value, reduced = values[at], cost[at] - by_column[at, 0]
        feasible &= _within(value, lower[at], upper[at], unit + _SUMMED * abs(value))
        faint = abs(reduced) <= TOLERANCE * (
            unit_cost + _SUMMED * (abs(cost[at]) + by_column[at, 1])
        )
        gap += _forgone(value, lower[at], upper[at], reduced, faint)
        turnover += abs(cost[at] * value)
    for at in range(len(duals)):
        value, largest = by_row[at, 0], by_row[at, 2] if by_row[at, 2] > 0 else 1.0
        size = unit * largest + _SUMMED * by_row[at, 1]
        feasible &= _within(value, row_lower[at], row_upper[at], size)
        faint = abs(duals[at]) * largest <= TOLERANCE * unit_cost
        gap += _forgone(value, row_lower[at], row_upper[at], duals[at], faint)
    return feasible, gap, turnover


@inline
def _within(value: float, lower: float, upper: float, size: float) -> bool:
    return (lower - value <= TOLERANCE * size) & (value - upper <= TOLERANCE * size)


@inline
def _forgone(value: float, lower: float, upper: float, dual: float, faint: bool) -> float:
    """A ``faint`` dual is rounding, so a far or infinite limit must not blow it up."""
    forgone = dual * (value - (lower if dual > 0 else upper))
    return abs(dual * value) if faint & (not forgone <= abs(dual * value)) else forgone
