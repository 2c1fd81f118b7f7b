"""How far a primal and a dual solution are from proving each other optimal, by weak duality.

For  min c·x  with  row_lower <= A x <= row_upper  and  lower <= x <= upper,  any duals y give a
lower bound on the cost. It is the sum of each dual, and each reduced cost c - Aᵀy, times the limit
towards which it pushes. The *gap* is the cost less that bound. It equals the sum of each dual and
reduced cost times the distance to its limit, which is how it is computed, without cancellation.
"""

import numpy as np

from sweep.kernels.compiler.jit import inline, kernel

TOLERANCE = 1e-6  # as a share of a unit; this is ten times the solver's own
# Rounding grows with the terms of a sum. So this share of their absolute sum is added to the unit.
TERMS_SHARE = 1e-4

# The columns of ``by_row``: A x, the absolute sum of its terms, and the row's largest entry.
ACTIVITY, ACTIVITY_TERMS, LARGEST_ENTRY = range(3)
# The columns of ``by_column``: Aᵀy, which is what the duals pay, and the absolute sum of its terms.
PAYMENT, PAYMENT_TERMS = range(2)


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

    ``by_row`` is shaped (row, 3) and ``by_column`` is shaped (column, 2). Both start at zero.
    """
    for i in range(entries.shape[0]):
        for j in range(entries.shape[1]):
            row, column = np.uint32(rows[i, j]), np.uint32(columns[i, j])
            entry = entries[i, j]
            activity = entry * values[column]
            payment = entry * duals[row]
            by_row[row, ACTIVITY] += activity
            by_row[row, ACTIVITY_TERMS] += abs(activity)
            largest = by_row[row, LARGEST_ENTRY]
            by_row[row, LARGEST_ENTRY] = abs(entry) if abs(entry) > largest else largest
            by_column[column, PAYMENT] += payment
            by_column[column, PAYMENT_TERMS] += abs(payment)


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
    """Return whether ``values`` are feasible, the gap, and the gross cost Σ |cost × value|.

    The tolerances are shares of ``unit`` for a value, and of ``unit_cost`` for a cost.
    """
    feasible = True
    gap = gross_cost = 0.0
    for column in range(len(values)):
        value = values[column]
        reduced_cost = cost[column] - by_column[column, PAYMENT]
        feasible &= _within(value, lower[column], upper[column], unit + TERMS_SHARE * abs(value))
        terms = abs(cost[column]) + by_column[column, PAYMENT_TERMS]
        negligible = abs(reduced_cost) <= TOLERANCE * (unit_cost + TERMS_SHARE * terms)
        gap += _gap_term(value, lower[column], upper[column], reduced_cost, negligible)
        gross_cost += abs(cost[column] * value)
    for row in range(len(duals)):
        activity = by_row[row, ACTIVITY]
        largest = by_row[row, LARGEST_ENTRY] if by_row[row, LARGEST_ENTRY] > 0 else 1.0
        size = unit * largest + TERMS_SHARE * by_row[row, ACTIVITY_TERMS]
        feasible &= _within(activity, row_lower[row], row_upper[row], size)
        negligible = abs(duals[row]) * largest <= TOLERANCE * unit_cost
        gap += _gap_term(activity, row_lower[row], row_upper[row], duals[row], negligible)
    return feasible, gap, gross_cost


@inline
def _within(value: float, lower: float, upper: float, size: float) -> bool:
    """Whether a value lies between its limits, to within the tolerance times ``size``."""
    return (lower - value <= TOLERANCE * size) & (value - upper <= TOLERANCE * size)


@inline
def _gap_term(value: float, lower: float, upper: float, dual: float, negligible: bool) -> float:
    """Return a dual times the distance from the value to the limit towards which the dual pushes.

    A ``negligible`` dual is a rounding error, which a far or infinite limit must not magnify. Its
    term is therefore at most |dual × value|.
    """
    term = dual * (value - (lower if dual > 0 else upper))
    return abs(dual * value) if negligible & (not term <= abs(dual * value)) else term
