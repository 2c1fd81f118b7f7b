"""A few simplex steps, from the optimum of one small LP to that of a similar one.

The LP is  min cost · x  with  A x = 0  and  lower <= x <= upper,  where A ends in an identity: a
slack for each row. The dual simplex first makes the old basis feasible for the new bounds, steered
by the old reduced costs. The primal simplex then makes it optimal for the new costs. There is no
guard against cycling: after too many steps it gives up, and the caller asks a solver.
"""

from typing import NamedTuple

import numpy as np

from sweep.kernels.compiler.exponentials import bits_of, from_bits
from sweep.kernels.compiler.jit import inline, kernel, leaf
from sweep.kernels.compiler.ranks import UNRANKED, place_of, rank
from sweep.kernels.lp.basis import (
    NEGLIGIBLE,
    Inverse,
    Sparse,
    exchange,
    invert,
    solve,
    solve_column,
    solve_transposed,
)

OPTIMAL, INFEASIBLE, GAVE_UP = 0, 1, 2

_TOLERANCE = 1e-8  # primal and dual, in scaled units
_SMALLEST_PIVOT = 1e-7
_CLEAR_BREACH = 1e-5  # a smaller infeasibility is left to the solver
_PIVOTS_AN_INVERSION = 40
_MOST_PIVOTS = 600  # over longer ways, a solver with better pricing is faster


class Vertex(NamedTuple):
    """The state of the simplex method."""

    basic: np.ndarray  # the variable at each row of the basis
    values: np.ndarray
    reduced: np.ndarray  # costs; a slack's is minus its row's dual
    # 1 where a variable outside the basis may rise, or fall; else 0
    rises: np.ndarray
    falls: np.ndarray


@kernel
def reoptimise(
    columns: Sparse,
    rows: Sparse,
    cost: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    vertex: Vertex,
    inverse: Inverse,
) -> int:
    """Move ``vertex`` towards the optimum, and return OPTIMAL, INFEASIBLE or GAVE_UP.

    On entry it holds the old basis and reduced costs, and ``falls`` marks the upper bounds.
    If the first reduced cost is NaN, they are all worked out from ``cost``.
    """
    basic, values, reduced, rises, falls = vertex
    column, work, row = np.empty(len(basic)), np.empty(len(basic)), np.empty(len(values))
    listed, feasible, stale = np.empty(len(basic), np.uint32), False, True
    for pivots in range(_MOST_PIVOTS):
        if stale:
            if not invert(inverse, columns, rows, basic):
                return GAVE_UP
            if np.isnan(reduced[0]):
                _reduced_costs(rows, cost, vertex, inverse, work)
            _rest_on_bounds(lower, upper, vertex)
            _basic_values(columns, vertex, inverse, work)
        leaving = -1 if feasible else _most_infeasible(lower, upper, vertex)
        if leaving >= 0:
            old = basic[leaving]
            bound = lower[old] if values[old] < lower[old] else upper[old]
            _tableau_row(rows, inverse, leaving, work, row)
            entering = _dual_ratio_test(vertex, row, 1.0 if values[old] > bound else -1.0)
            if entering < 0:
                return INFEASIBLE if _cannot_be_zero(row, lower, upper) else GAVE_UP
            solve_column(inverse, columns, entering, column)
        else:
            if stale or not feasible:
                _reduced_costs(rows, cost, vertex, inverse, work)
            feasible = True
            entering = _most_profitable(vertex)
            if entering < 0:
                return OPTIMAL
            solve_column(inverse, columns, entering, column)
            direction = 1.0 if reduced[entering] < 0 else -1.0
            leaving, length = _primal_ratio_test(
                lower, upper, vertex, column, direction, listed, work
            )
            if upper[entering] - lower[entering] <= length:  # it meets its own other bound first
                bound = upper[entering] if direction > 0 else lower[entering]
                if np.isinf(bound):
                    return GAVE_UP
                _move(vertex, column, entering, bound - values[entering])
                _rest(lower, upper, vertex, entering, bound)
                stale = False
                continue
            old = basic[leaving]
            bound = lower[old] if direction * column[leaving] > 0 else upper[old]
            _tableau_row(rows, inverse, leaving, work, row)

        _move(vertex, column, entering, (values[old] - bound) / column[leaving])
        ratio = reduced[entering] / column[leaving]
        for variable in range(len(reduced)):
            reduced[variable] -= ratio * row[variable]
        _rest(lower, upper, vertex, np.int64(old), bound)
        basic[leaving], rises[entering], falls[entering] = entering, 0.0, 0.0
        stale = not exchange(inverse, column, leaving) or (pivots + 1) % _PIVOTS_AN_INVERSION == 0
    return GAVE_UP


@leaf
def _cannot_be_zero(row: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> bool:
    """Farkas's proof: ``row`` is a sum of rows of A, so row · x is zero for any feasible x."""
    least = most = largest = 0.0
    for variable in range(len(row)):
        entry = row[variable]
        if abs(entry) > NEGLIGIBLE:
            least += entry * (lower[variable] if entry > 0 else upper[variable])
            most += entry * (upper[variable] if entry > 0 else lower[variable])
            largest = max(largest, abs(entry))
    return least > _CLEAR_BREACH * largest or most < -_CLEAR_BREACH * largest


@leaf
def _rest_on_bounds(lower: np.ndarray, upper: np.ndarray, vertex: Vertex) -> None:
    basic, values, reduced, rises, falls = vertex
    for variable in range(len(values)):
        low, high = lower[variable], upper[variable]
        value = high if ((falls[variable] > 0) & (high < np.inf)) | (low == -np.inf) else low
        value = value if value < np.inf else 0.0
        values[variable], rises[variable], falls[variable] = value, value < high, value > low
    for variable in basic:
        rises[variable] = falls[variable] = reduced[variable] = 0.0


@leaf
def _rest(lower: np.ndarray, upper: np.ndarray, vertex: Vertex, variable: int, at: float) -> None:
    vertex.values[variable] = at
    vertex.rises[variable], vertex.falls[variable] = at < upper[variable], at > lower[variable]


@leaf
def _basic_values(columns: Sparse, vertex: Vertex, inverse: Inverse, work: np.ndarray) -> None:
    basic, values = vertex.basic, vertex.values
    work.fill(0.0)
    for variable in basic:
        values[variable] = 0.0
    for variable in range(len(values)):
        if values[variable] != 0.0:
            for entry in range(columns.start[variable], columns.start[variable + 1]):
                work[columns.place[entry]] -= columns.value[entry] * values[variable]
    solve(inverse, work)
    for at in range(len(basic)):
        values[basic[at]] = work[at]


@leaf
def _reduced_costs(
    rows: Sparse, cost: np.ndarray, vertex: Vertex, inverse: Inverse, work: np.ndarray
) -> None:
    for at in range(len(work)):
        work[at] = -cost[vertex.basic[at]]
    solve_transposed(inverse, work)
    reduced = vertex.reduced
    for variable in range(len(cost)):
        reduced[variable] = cost[variable]
    _add_rows(rows, work, reduced)


@leaf
def _tableau_row(
    rows: Sparse, inverse: Inverse, at: int, work: np.ndarray, row: np.ndarray
) -> None:
    work.fill(0.0)
    work[at] = 1.0
    solve_transposed(inverse, work)
    row.fill(0.0)
    _add_rows(rows, work, row)


@leaf
def _add_rows(rows: Sparse, weights: np.ndarray, total: np.ndarray) -> None:
    start, place, value = rows
    for at in range(len(weights)):
        weight = weights[at]
        if abs(weight) > NEGLIGIBLE:
            for entry in range(start[at], start[at + 1]):
                total[place[entry]] += weight * value[entry]


@leaf
def _most_infeasible(lower: np.ndarray, upper: np.ndarray, vertex: Vertex) -> int:
    basic, values = vertex.basic, vertex.values
    chosen, worst = -1, _TOLERANCE
    for at in range(len(basic)):
        variable = basic[at]
        outside = max(lower[variable] - values[variable], values[variable] - upper[variable])
        if outside > worst:
            chosen, worst = at, outside
    return chosen


@leaf
def _most_profitable(vertex: Vertex) -> int:
    _, _, reduced, rises, falls = vertex
    best = UNRANKED
    for variable in range(len(reduced)):
        gain = max(-reduced[variable] * rises[variable], reduced[variable] * falls[variable])
        best = max(best, rank(gain if gain > _TOLERANCE else -1.0, variable))
    return place_of(best)


@leaf
def _dual_ratio_test(vertex: Vertex, row: np.ndarray, sign: float) -> int:
    """Harris's rule: the largest pivot among those whose ratio is least within the tolerance."""
    _, _, reduced, rises, falls = vertex
    least, best = bits_of(np.inf), UNRANKED
    for variable in range(len(row)):
        entry = sign * row[variable]
        size, room = _dual_room(entry, reduced[variable], rises[variable], falls[variable])
        least = min(
            least, bits_of((room + _TOLERANCE) / size if size > _SMALLEST_PIVOT else np.inf)
        )
    longest = from_bits(least)
    for variable in range(len(row)):
        entry = sign * row[variable]
        size, room = _dual_room(entry, reduced[variable], rises[variable], falls[variable])
        fits = (size > _SMALLEST_PIVOT) & (room <= longest * size)
        best = max(best, rank(size if fits else -1.0, variable))
    return place_of(best)


@inline
def _dual_room(entry: float, reduced: float, rises: float, falls: float) -> tuple[float, float]:
    """How fast a reduced cost moves towards the wrong sign, and how far it may."""
    return max(entry * rises, -entry * falls), max(reduced if entry > 0 else -reduced, 0.0)


@leaf
def _primal_ratio_test(
    lower: np.ndarray,
    upper: np.ndarray,
    vertex: Vertex,
    column: np.ndarray,
    direction: float,
    listed: np.ndarray,
    rooms: np.ndarray,
) -> tuple[int, float]:
    """The row whose variable first meets a bound, by Harris's rule, and the step to it.

    ``listed`` and ``rooms`` are room to work in.
    """
    basic, values = vertex.basic, vertex.values
    count, best, longest = np.uint64(0), UNRANKED, np.inf
    for at in range(len(basic)):  # a branch here would be guessed wrong too often
        listed[count] = at
        count += np.uint64(abs(column[at]) > _SMALLEST_PIVOT)
    for at in listed[:count]:
        variable = basic[at]
        below, above = values[variable] - lower[variable], upper[variable] - values[variable]
        rooms[at] = max(below if direction * column[at] > 0 else above, 0.0)
        longest = min(longest, (rooms[at] + _TOLERANCE) / abs(column[at]))
    for at in listed[:count]:
        fits = (rooms[at] <= longest * abs(column[at])) & (rooms[at] < np.inf)
        best = max(best, rank(abs(column[at]) if fits else -1.0, np.int64(at)))
    chosen = place_of(best)
    return chosen, rooms[chosen] / abs(column[chosen]) if chosen >= 0 else np.inf


@leaf
def _move(vertex: Vertex, column: np.ndarray, entering: int, step: float) -> None:
    basic, values = vertex.basic, vertex.values
    if step != 0.0:
        values[entering] += step
        for at in range(len(basic)):
            values[basic[at]] -= step * column[at]
