"""A few simplex steps, from the optimum of one small LP to that of a similar one.

The LP is  min cost · x  with  A x = 0  and  lower <= x <= upper,  where A ends in an identity: a
slack for each row. The old basis is dual feasible for the old costs. So the dual simplex method,
steered by the old reduced costs, first makes it feasible for the new bounds. The primal simplex
method then makes it optimal for the new costs. Both price by Dantzig's rule, which needs no set-up,
and use Harris's ratio test. There is no guard against cycling: after too many pivots the kernel
gives up, and the caller asks HiGHS.
"""

from typing import NamedTuple

import numpy as np

from sweep.kernels.compiler.exponentials import bits_of, from_bits
from sweep.kernels.compiler.jit import inline, kernel
from sweep.kernels.compiler.ranks import UNRANKED, place_of, rank
from sweep.kernels.lp.basis import (
    NEGLIGIBLE,
    EtaFile,
    Sparse,
    exchange,
    invert,
    solve,
    solve_column,
    solve_transposed,
)

OPTIMAL, INFEASIBLE, GAVE_UP = range(3)

_TOLERANCE = 1e-8  # for primal and for dual feasibility, in scaled units
_SMALLEST_PIVOT = 1e-7  # a smaller one would make the basis nearly singular
_CLEAR_INFEASIBILITY = 1e-5  # a smaller infeasibility is left for HiGHS to judge
_REINVERSION_INTERVAL = 40  # pivots, after which a fresh eta file is quicker and more accurate
_MAX_PIVOTS = 600  # beyond this many, a solver with better pricing is faster


class Vertex(NamedTuple):
    """The state of the simplex method. The variables are the columns, and then the slacks."""

    basic: np.ndarray  # (row,): the basic variable that is pivoted on it
    values: np.ndarray  # (variable,)
    reduced: np.ndarray  # (variable,): its reduced cost; a slack's is minus its row's dual
    # (variable,): 1.0 if it is not basic and is free to move that way, and otherwise 0.0. Loops
    # multiply by these instead of branching, so that they vectorise.
    may_rise: np.ndarray
    may_fall: np.ndarray


@kernel
def reoptimise(
    columns: Sparse,
    rows: Sparse,
    cost: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    vertex: Vertex,
    etas: EtaFile,
) -> int:
    """Move ``vertex`` towards the optimum, and return OPTIMAL, INFEASIBLE or GAVE_UP.

    ``columns`` and ``rows`` are both A. On entry ``vertex`` holds the old basis and reduced costs,
    and its ``may_fall`` marks the variables at their upper bounds. If the first reduced cost is
    NaN, all of them are computed from ``cost``.
    """
    basic, values, reduced, may_rise, may_fall = vertex
    pivot_column, pivot_row = np.empty(len(basic)), np.empty(len(values))  # of the tableau B⁻¹ A
    work, work_rows = np.empty(len(basic)), np.empty(len(basic), np.uint32)
    feasible = False
    must_invert = True
    for pivots in range(_MAX_PIVOTS):
        if must_invert:
            if not invert(etas, columns, rows, basic):
                return GAVE_UP
            if np.isnan(reduced[0]):
                _compute_reduced_costs(rows, cost, vertex, etas, work)
            _put_nonbasic_on_bounds(lower, upper, vertex)
            _compute_basic_values(columns, vertex, etas, work)
        leaving_row = -1 if feasible else _most_infeasible_row(lower, upper, vertex)
        if leaving_row >= 0:  # Choose a pivot of the dual simplex method.
            leaving = basic[leaving_row]
            bound = lower[leaving] if values[leaving] < lower[leaving] else upper[leaving]
            _compute_tableau_row(rows, etas, leaving_row, work, pivot_row)
            entering = _dual_ratio_test(vertex, pivot_row, 1.0 if values[leaving] > bound else -1.0)
            if entering < 0:
                return INFEASIBLE if _proves_infeasibility(pivot_row, lower, upper) else GAVE_UP
            solve_column(etas, columns, entering, pivot_column)
        else:  # Choose a pivot of the primal simplex method.
            if must_invert or not feasible:
                _compute_reduced_costs(rows, cost, vertex, etas, work)
            feasible = True
            entering = _most_profitable_variable(vertex)
            if entering < 0:
                return OPTIMAL
            solve_column(etas, columns, entering, pivot_column)
            direction = 1.0 if reduced[entering] < 0 else -1.0
            leaving_row, step = _primal_ratio_test(
                lower, upper, vertex, pivot_column, direction, work_rows, work
            )
            if upper[entering] - lower[entering] <= step:  # A bound flip: the basis stays.
                bound = upper[entering] if direction > 0 else lower[entering]
                if np.isinf(bound):
                    return GAVE_UP
                _move(vertex, pivot_column, entering, bound - values[entering])
                _put_on_bound(lower, upper, vertex, entering, bound)
                must_invert = False
                continue
            leaving = basic[leaving_row]
            bound = lower[leaving] if direction * pivot_column[leaving_row] > 0 else upper[leaving]
            _compute_tableau_row(rows, etas, leaving_row, work, pivot_row)

        # Make the pivot: update the values, the reduced costs and the basis.
        pivot = pivot_column[leaving_row]
        _move(vertex, pivot_column, entering, (values[leaving] - bound) / pivot)
        dual_step = reduced[entering] / pivot
        for variable in range(len(reduced)):
            reduced[variable] -= dual_step * pivot_row[variable]
        _put_on_bound(lower, upper, vertex, np.int64(leaving), bound)
        basic[leaving_row] = entering
        may_rise[entering] = may_fall[entering] = 0.0
        appended = exchange(etas, pivot_column, leaving_row)
        must_invert = not appended or (pivots + 1) % _REINVERSION_INTERVAL == 0
    return GAVE_UP


@kernel
def _proves_infeasibility(row: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> bool:
    """Whether a tableau row is a Farkas certificate: row · x cannot be zero within the bounds.

    The row is a combination of the rows of A, so row · x is zero for every feasible x.
    """
    least = most = largest = 0.0
    for variable in range(len(row)):
        entry = row[variable]
        if abs(entry) > NEGLIGIBLE:
            least += entry * (lower[variable] if entry > 0 else upper[variable])
            most += entry * (upper[variable] if entry > 0 else lower[variable])
            largest = max(largest, abs(entry))
    return least > _CLEAR_INFEASIBILITY * largest or most < -_CLEAR_INFEASIBILITY * largest


@kernel
def _put_nonbasic_on_bounds(lower: np.ndarray, upper: np.ndarray, vertex: Vertex) -> None:
    """Put each variable on the bound at which it was, or else on a finite one, or else at zero."""
    basic, values, reduced, may_rise, may_fall = vertex
    for variable in range(len(values)):
        low, high = lower[variable], upper[variable]
        stays_at_upper = (may_fall[variable] > 0) & (high < np.inf)
        value = high if stays_at_upper | (low == -np.inf) else low
        value = value if value < np.inf else 0.0
        values[variable] = value
        may_rise[variable], may_fall[variable] = value < high, value > low
    for variable in basic:
        may_rise[variable] = may_fall[variable] = reduced[variable] = 0.0


@kernel
def _put_on_bound(
    lower: np.ndarray, upper: np.ndarray, vertex: Vertex, variable: int, bound: float
) -> None:
    vertex.values[variable] = bound
    vertex.may_rise[variable] = bound < upper[variable]
    vertex.may_fall[variable] = bound > lower[variable]


@kernel
def _compute_basic_values(columns: Sparse, vertex: Vertex, etas: EtaFile, work: np.ndarray) -> None:
    """Set the basic variables so that A x = 0."""
    basic, values = vertex.basic, vertex.values
    work.fill(0.0)
    for variable in basic:
        values[variable] = 0.0
    for variable in range(len(values)):
        if values[variable] != 0.0:
            for entry in range(columns.start[variable], columns.start[variable + 1]):
                work[columns.place[entry]] -= columns.value[entry] * values[variable]
    solve(etas, work)
    for row in range(len(basic)):
        values[basic[row]] = work[row]


@kernel
def _compute_reduced_costs(
    rows: Sparse, cost: np.ndarray, vertex: Vertex, etas: EtaFile, work: np.ndarray
) -> None:
    """Set the reduced costs to cost - Aᵀ y, for the duals y that make the basic ones zero."""
    for row in range(len(work)):
        work[row] = -cost[vertex.basic[row]]
    solve_transposed(etas, work)
    reduced = vertex.reduced
    for variable in range(len(cost)):
        reduced[variable] = cost[variable]
    _add_rows(rows, work, reduced)


@kernel
def _compute_tableau_row(
    rows: Sparse, etas: EtaFile, row: int, work: np.ndarray, tableau_row: np.ndarray
) -> None:
    """Fill ``tableau_row`` with one row of B⁻¹ A."""
    work.fill(0.0)
    work[row] = 1.0
    solve_transposed(etas, work)
    tableau_row.fill(0.0)
    _add_rows(rows, work, tableau_row)


@kernel
def _add_rows(rows: Sparse, weights: np.ndarray, total: np.ndarray) -> None:
    """Add Aᵀ ``weights`` to ``total``."""
    start, place, value = rows
    for row in range(len(weights)):
        weight = weights[row]
        if abs(weight) > NEGLIGIBLE:
            for entry in range(start[row], start[row + 1]):
                total[place[entry]] += weight * value[entry]


@kernel
def _most_infeasible_row(lower: np.ndarray, upper: np.ndarray, vertex: Vertex) -> int:
    """Return the row whose basic variable is furthest outside its bounds, or -1 if none is."""
    basic, values = vertex.basic, vertex.values
    chosen, worst = -1, _TOLERANCE
    for row in range(len(basic)):
        variable = basic[row]
        outside = max(lower[variable] - values[variable], values[variable] - upper[variable])
        if outside > worst:
            chosen, worst = row, outside
    return chosen


@kernel
def _most_profitable_variable(vertex: Vertex) -> int:
    """Return the variable that lowers the cost most for each unit it moves, or -1 if none does."""
    _, _, reduced, may_rise, may_fall = vertex
    best = UNRANKED
    for variable in range(len(reduced)):
        gain = max(-reduced[variable] * may_rise[variable], reduced[variable] * may_fall[variable])
        best = max(best, rank(gain if gain > _TOLERANCE else -1.0, variable))
    return place_of(best)


@kernel
def _dual_ratio_test(vertex: Vertex, row: np.ndarray, sign: float) -> int:
    """Return the entering variable for a tableau ``row``, or -1 if there is none.

    ``sign`` is 1 if the leaving variable is too high, and -1 if it is too low. Harris's first pass
    finds the longest dual step that the tolerance allows. The second takes the largest pivot among
    the variables that block within that step.
    """
    _, _, reduced, may_rise, may_fall = vertex
    least_bits = bits_of(np.inf)  # A minimum over integers vectorises, unlike one over floats.
    for j in range(len(row)):
        rate, room = _dual_rate_and_room(sign * row[j], reduced[j], may_rise[j], may_fall[j])
        ratio = (room + _TOLERANCE) / rate if rate > _SMALLEST_PIVOT else np.inf
        least_bits = min(least_bits, bits_of(ratio))
    longest = from_bits(least_bits)
    best = UNRANKED
    for j in range(len(row)):
        rate, room = _dual_rate_and_room(sign * row[j], reduced[j], may_rise[j], may_fall[j])
        blocks = (rate > _SMALLEST_PIVOT) & (room <= longest * rate)
        best = max(best, rank(rate if blocks else -1.0, j))
    return place_of(best)


@inline
def _dual_rate_and_room(
    entry: float, reduced: float, may_rise: float, may_fall: float
) -> tuple[float, float]:
    """Return how fast a reduced cost moves towards the wrong sign, and how far it is from there."""
    return max(entry * may_rise, -entry * may_fall), max(reduced if entry > 0 else -reduced, 0.0)


@kernel
def _primal_ratio_test(
    lower: np.ndarray,
    upper: np.ndarray,
    vertex: Vertex,
    column: np.ndarray,
    direction: float,
    candidates: np.ndarray,
    room: np.ndarray,
) -> tuple[int, float]:
    """Return the leaving row for a tableau ``column`` by Harris's rule, and the step length.

    The result is (-1, inf) if no variable meets a bound. ``direction`` is 1 if the entering
    variable rises, and -1 if it falls. ``candidates`` and ``room`` are work space.
    """
    basic, values = vertex.basic, vertex.values
    count = np.uint64(0)
    for row in range(len(basic)):  # A branch here would often be mispredicted.
        candidates[count] = row
        count += np.uint64(abs(column[row]) > _SMALLEST_PIVOT)
    longest = np.inf
    for row in candidates[:count]:
        variable = basic[row]
        below, above = values[variable] - lower[variable], upper[variable] - values[variable]
        room[row] = max(below if direction * column[row] > 0 else above, 0.0)
        longest = min(longest, (room[row] + _TOLERANCE) / abs(column[row]))
    best = UNRANKED
    for row in candidates[:count]:
        blocks = (room[row] <= longest * abs(column[row])) & (room[row] < np.inf)
        best = max(best, rank(abs(column[row]) if blocks else -1.0, np.int64(row)))
    chosen = place_of(best)
    return chosen, (room[chosen] / abs(column[chosen]) if chosen >= 0 else np.inf)


@kernel
def _move(vertex: Vertex, column: np.ndarray, entering: int, step: float) -> None:
    """Change the entering variable by ``step``, and the basic ones along its tableau ``column``."""
    basic, values = vertex.basic, vertex.values
    if step != 0.0:
        values[entering] += step
        for row in range(len(basic)):
            values[basic[row]] -= step * column[row]
