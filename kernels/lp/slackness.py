"""The conditions that complementary slackness puts on an LP's optimal duals.

Any one optimal solution describes all the optimal duals. A column between its bounds must keep its
reduced cost of zero, and a column at a bound must keep the sign of its reduced cost. The same goes
for a row and its dual. There is one *condition* for each column, and then one for each row. Duals
are scaled here by their row's largest entry.
"""

from typing import NamedTuple

import numpy as np

from sweep.kernels.compiler.jit import inline, kernel
from sweep.kernels.lp.basis import Sparse
from sweep.kernels.lp.certificate import (
    ACTIVITY,
    ACTIVITY_TERMS,
    LARGEST_ENTRY,
    PAYMENT,
    PAYMENT_TERMS,
    TERMS_SHARE,
    TOLERANCE,
)

# What a condition asks of its reduced cost or dual. The first two values serve as that sign.
NONNEGATIVE, NONPOSITIVE, HELD, FREE = 1, -1, 0, 2
_SOLVER_TOLERANCE = 0.1 * TOLERANCE  # which leaves the certificate a margin
# An interior point only nears its bounds. So a value also counts as at a bound if its distance is
# at most this share of its dual, with both measured in their tolerances.
_DISTANCE_PER_DUAL = 1e-4


class DualConditions(NamedTuple):
    """The set of optimal duals, described by conditions on a step from one of them."""

    kind: np.ndarray  # (condition,): NONNEGATIVE, NONPOSITIVE, HELD or FREE
    value: np.ndarray  # (condition,): the current reduced cost, or the current scaled dual
    tolerance: np.ndarray  # (condition,): by how much that value may have the wrong sign
    scale: np.ndarray  # (row,): its largest entry


@kernel
def fill_conditions(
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
    conditions: DualConditions,
) -> None:
    """Fill ``conditions`` from an optimum, which is given as for the certificate's ``verdict``."""
    kind, value, tolerance, scale = conditions
    for j in range(len(values)):
        x = values[j]
        value[j] = cost[j] - by_column[j, PAYMENT]
        terms = abs(cost[j]) + by_column[j, PAYMENT_TERMS]
        tolerance[j] = _SOLVER_TOLERANCE * (unit_cost + TERMS_SHARE * terms)
        near = _SOLVER_TOLERANCE * (unit + TERMS_SHARE * abs(x))
        kind[j] = _kind(x - lower[j], upper[j] - x, near, value[j] / tolerance[j])
    for row in range(len(duals)):
        j = len(values) + row
        x = by_row[row, ACTIVITY]
        scale[row] = by_row[row, LARGEST_ENTRY] if by_row[row, LARGEST_ENTRY] > 0 else 1.0
        value[j] = duals[row] * scale[row]
        tolerance[j] = _SOLVER_TOLERANCE * unit_cost
        near = _SOLVER_TOLERANCE * (unit * scale[row] + TERMS_SHARE * by_row[row, ACTIVITY_TERMS])
        kind[j] = _kind(x - row_lower[row], row_upper[row] - x, near, value[j] / tolerance[j])


@inline
def _kind(above_lower: float, below_upper: float, near: float, dual: float) -> int:
    """Return the kind of a condition, from the distances of its column or row to its bounds.

    ``near`` is the tolerance of those distances, and ``dual`` is in units of its own tolerance.
    """
    if above_lower + below_upper <= near:
        return FREE
    if above_lower <= near * max(1.0, dual * _DISTANCE_PER_DUAL):
        return NONNEGATIVE
    return NONPOSITIVE if below_upper <= near * max(1.0, -dual * _DISTANCE_PER_DUAL) else HELD


@kernel
def submatrix(
    row: np.ndarray, column: np.ndarray, value: np.ndarray, conditions: DualConditions, held: bool
) -> tuple[Sparse, Sparse]:
    """Return the entries that join the duals which may move to one class of column.

    The columns are the HELD ones if ``held``, and otherwise those whose condition is a sign. The
    entries come twice: by column, for scaled duals; and by row, unscaled.

    An entry that is tiny beside its row's largest is left out. With a capacity factor of 1e-9, say,
    the output is at both its bounds, and a huge dual there could pay for the whole plant.
    """
    kind = conditions.kind
    rows = len(conditions.scale)
    columns = len(kind) - rows
    chosen = np.empty(len(row) + 1, np.uint32)
    count = 0
    for entry in range(len(row)):  # A branch here would often be mispredicted.
        column_kind = kind[column[entry]]
        chosen[count] = entry
        in_class = ((column_kind == HELD) == held) & (column_kind != FREE)
        matters = abs(value[entry]) > _SOLVER_TOLERANCE * conditions.scale[row[entry]]
        count += in_class & (kind[columns + row[entry]] != HELD) & matters
    by_column = _compress(column, row, value, chosen[:count], columns)
    for entry in range(count):
        by_column.value[entry] /= conditions.scale[by_column.place[entry]]
    return by_column, _compress(row, column, value, chosen[:count], rows)


@kernel
def _compress(
    major: np.ndarray, minor: np.ndarray, value: np.ndarray, chosen: np.ndarray, vectors: int
) -> Sparse:
    """Return the ``chosen`` entries as sparse vectors, by a counting sort on ``major``."""
    # The counts are shifted by two, so that filling the vectors leaves their starts in place.
    start = np.zeros(vectors + 2, np.uint32)
    for entry in chosen:
        start[major[entry] + np.uint32(2)] += 1
    for vector in range(vectors):
        start[vector + 2] += start[vector + 1]
    place, sorted_value = np.empty(len(chosen), np.uint32), np.empty(len(chosen))
    for entry in chosen:
        cursor = major[entry] + np.uint32(1)
        place[start[cursor]], sorted_value[start[cursor]] = minor[entry], value[entry]
        start[cursor] += 1
    return Sparse(start[:-1], place, sorted_value)
