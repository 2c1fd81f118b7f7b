"""Solve many small LPs of one pattern, each from the optimal basis of an earlier, similar one.

Each case is put in the form that ``simplex`` takes, with a slack that is minus each row's activity.
An optimum counts only if it passes the certificate. At the first case that it cannot solve and
prove, the kernel returns, so that the caller can solve that case another way and call again.
"""

from typing import NamedTuple

import numpy as np

from sweep.kernels.compiler.jit import kernel
from sweep.kernels.lp.basis import EtaFile, Sparse
from sweep.kernels.lp.certificate import add_products, verdict
from sweep.kernels.lp.simplex import GAVE_UP, INFEASIBLE, Vertex, reoptimise


class Ensemble(NamedTuple):
    """Scaled LPs that share the pattern of their matrix, whose entries are sorted by column."""

    start: np.ndarray  # (column + 1,): its first entry
    place: np.ndarray  # (entry,): its row
    column: np.ndarray  # (entry,)
    # Each of the other arrays has a row for each case, or one row for all.
    entries: np.ndarray
    cost: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    row_lower: np.ndarray
    row_upper: np.ndarray


class Vertices(NamedTuple):
    """The last basis and solution of each case. The variables are the columns, then the slacks."""

    solved: np.ndarray  # (case,): whether it has a basis that other cases can start from
    infeasible: np.ndarray  # (case,): whether the kernel has proven it infeasible
    basic: np.ndarray  # (case, row): the basic variables
    at_upper: np.ndarray  # (case, variable): whether it is at its upper bound
    reduced: np.ndarray  # (case, variable): its reduced cost
    values: np.ndarray  # (case, column)
    duals: np.ndarray  # (case, row)


def empty_vertices(cases: int, rows: int, columns: int) -> Vertices:
    """Return room for the vertices of so many cases, none of which is solved."""
    return Vertices(
        solved=np.zeros(cases, bool),
        infeasible=np.zeros(cases, bool),
        basic=np.empty((cases, rows), np.uint32),
        at_upper=np.empty((cases, columns + rows), bool),
        reduced=np.empty((cases, columns + rows)),
        values=np.empty((cases, columns)),
        duals=np.empty((cases, rows)),
    )


@kernel
def solve_in_turn(
    lps: Ensemble,
    order: np.ndarray,
    parents: np.ndarray,
    first: int,
    optima: Vertices,
    columns: Sparse,
    rows: Sparse,
    etas: EtaFile,
    max_gap: float,
    min_cost: float,
) -> int:
    """Solve the cases ``order[first:]`` into ``optima``, and return the position where it stopped.

    That is ``len(order)``, or the position of the first case that it could not solve and prove.
    Each case starts from its parent's basis or, if the parent has none, from the latest one that
    there is. A case's gap may be ``max_gap`` times its gross cost, or times ``min_cost`` if that is
    more. ``columns``, ``rows`` and ``etas`` are work space.
    """
    column_count, row_count = optima.values.shape[1], optima.duals.shape[1]
    variables = column_count + row_count
    cost, lower, upper = np.zeros(variables), np.empty(variables), np.empty(variables)
    values, may_rise, may_fall = np.empty(variables), np.empty(variables), np.empty(variables)
    for turn in range(first, len(order)):
        case = order[turn]
        parent = parents[case]
        earlier = turn
        while earlier > 0 and not optima.solved[parent]:
            earlier -= 1
            parent = order[earlier]
        if not optima.solved[parent]:
            return turn

        # Load the case, and the parent's basis.
        entries, case_cost = of_case(lps.entries, case), of_case(lps.cost, case)
        case_lower, case_upper = of_case(lps.lower, case), of_case(lps.upper, case)
        row_lower, row_upper = of_case(lps.row_lower, case), of_case(lps.row_upper, case)
        if turn == first or len(lps.entries) > 1:
            _with_slacks(lps.start, lps.place, entries, columns)
            _transpose(columns, rows)
        for column in range(column_count):
            cost[column] = case_cost[column]
            lower[column], upper[column] = case_lower[column], case_upper[column]
        basic, reduced = optima.basic[case], optima.reduced[case]
        for row in range(row_count):
            lower[column_count + row], upper[column_count + row] = -row_upper[row], -row_lower[row]
            basic[row] = optima.basic[parent, row]
        for variable in range(variables):
            reduced[variable] = optima.reduced[parent, variable]
            may_fall[variable] = optima.at_upper[parent, variable]

        vertex = Vertex(basic, values, reduced, may_rise, may_fall)
        outcome = reoptimise(columns, rows, cost, lower, upper, vertex, etas)
        if outcome == GAVE_UP:
            return turn
        for variable in range(variables):
            optima.at_upper[case, variable] = may_fall[variable] > 0
        if outcome == INFEASIBLE:
            optima.solved[case] = optima.infeasible[case] = True
            continue

        # Store the optimum, and certify it.
        case_values, duals = optima.values[case], optima.duals[case]
        for column in range(column_count):
            case_values[column] = values[column]
        for row in range(row_count):
            duals[row] = -reduced[column_count + row]
        by_row, by_column = np.zeros((row_count, 3)), np.zeros((column_count, 2))
        matrix = lps.place[None, :], lps.column[None, :], entries[None, :]
        add_products(*matrix, case_values, duals, by_row, by_column)
        feasible, gap, gross_cost = verdict(
            by_row,
            by_column,
            case_cost,
            case_lower,
            case_upper,
            row_lower,
            row_upper,
            case_values,
            duals,
            1.0,  # The LP is scaled, so both units are 1.
            1.0,
        )
        if not (feasible and abs(gap) <= max_gap * max(gross_cost, min_cost)):
            return turn
        optima.solved[case] = True
    return len(order)


@kernel
def of_case(array: np.ndarray, case: int) -> np.ndarray:
    """Return a case's row of an array that has a row for each case, or one row for all."""
    return array[min(case, len(array) - 1)]


@kernel
def _with_slacks(start: np.ndarray, place: np.ndarray, entries: np.ndarray, out: Sparse) -> None:
    """Fill ``out`` with one case's columns, without their zeros, and then with an identity."""
    column_count = len(start) - 1
    end = 0
    for column in range(column_count):
        for entry in range(start[column], start[column + 1]):
            if entries[entry] != 0.0:
                out.place[end], out.value[end] = place[entry], entries[entry]
                end += 1
        out.start[column + 1] = end
    for row in range(len(out.start) - 1 - column_count):
        out.place[end], out.value[end] = row, 1.0
        end += 1
        out.start[column_count + row + 1] = end


@kernel
def _transpose(columns: Sparse, rows: Sparse) -> None:
    """Fill ``rows`` with the matrix ``columns``, compressed by row."""
    cursor = np.zeros(len(rows.start) - 1, np.uint32)  # each row's length, then its next free entry
    for entry in range(columns.start[-1]):
        cursor[columns.place[entry]] += 1
    for row in range(len(cursor)):
        rows.start[row + 1] = rows.start[row] + cursor[row]
        cursor[row] = rows.start[row]
    for column in range(len(columns.start) - 1):
        for entry in range(columns.start[column], columns.start[column + 1]):
            row = columns.place[entry]
            rows.place[cursor[row]], rows.value[cursor[row]] = column, columns.value[entry]
            cursor[row] += 1
