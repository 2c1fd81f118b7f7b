"""Solve an LP over time one window after another, and keep the first part of each optimum.

Each column and each row belongs to one step. A window's LP has the columns and the rows of the
steps in view. The columns of earlier steps are settled, so they only shift the bounds of the rows.
A *spanning row*, such as a yearly limit, belongs to no step, and is in every window that lists it.
"""

from typing import NamedTuple

import numpy as np

from sweep.kernels.compiler.jit import kernel
from sweep.kernels.lp.basis import EtaFile, Sparse
from sweep.kernels.lp.batch_simplex import Ensemble, Vertices, solve_in_turn

# The columns of an array of edges: where a window starts, where its kept part ends, and its end.
START, KEPT, END = range(3)


class LongLP(NamedTuple):
    """The scaled LP of all the steps, with its matrix compressed by column."""

    matrix: Sparse
    cost: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    row_lower: np.ndarray
    row_upper: np.ndarray


class Timetable(NamedTuple):
    """The columns, or the rows, that each window holds."""

    members: np.ndarray  # their numbers in the long LP, sorted by step
    edges: np.ndarray  # (window, 3): places in ``members``


class SpanningRows(NamedTuple):
    """The spanning rows of all windows, one window's after another's.

    In a window, such a row's bound is ``share`` × (its bound − what is settled − ``reserved``).
    """

    start: np.ndarray  # (window + 1,): the place of the window's first row in the other arrays
    row: np.ndarray
    share: np.ndarray
    reserved: np.ndarray  # what the steps beyond the window are expected to add to the row
    price: np.ndarray  # a dual that is charged in the window's costs, beside the row's own
    weight: np.ndarray  # with which the window's dual counts in the joined one


class Settled(NamedTuple):
    """What the windows so far have kept. All is zero for the steps to come."""

    values: np.ndarray  # (column,)
    duals: np.ndarray  # (row,)
    activity: np.ndarray  # (row,): the matrix times ``values``


class Windows(NamedTuple):
    """A long LP, the windows into which it is cut, and the solution so far."""

    lp: LongLP
    columns: Timetable
    rows: Timetable
    spanning: SpanningRows
    settled: Settled
    local_row: np.ndarray  # (row,): work space, which is -1 between calls


@kernel
def rows_in(windows: Windows, window: int) -> np.ndarray:
    """Return the long LP's number for each row of a window. The spanning rows come last."""
    edges, spanning = windows.rows.edges[window], windows.spanning
    of_steps = edges[END] - edges[START]
    first_spanning = spanning.start[window]
    rows = np.empty(of_steps + spanning.start[window + 1] - first_spanning, np.int64)
    for local in range(of_steps):
        rows[local] = windows.rows.members[edges[START] + local]
    for local in range(of_steps, len(rows)):
        rows[local] = spanning.row[first_spanning + local - of_steps]
    return rows


@kernel
def cut(windows: Windows, window: int) -> Ensemble:
    """Return the LP of one window, given what is settled, as an ensemble of one case."""
    lp, spanning, local_row = windows.lp, windows.spanning, windows.local_row
    rows = rows_in(windows, window)
    row_lower, row_upper = np.empty((1, len(rows))), np.empty((1, len(rows)))
    price = np.zeros(len(rows))
    for local, row in enumerate(rows):
        local_row[row] = local
        share, used = 1.0, windows.settled.activity[row]
        listed = spanning.start[window + 1] - len(rows) + local
        if listed >= spanning.start[window]:
            share = spanning.share[listed]
            used += spanning.reserved[listed]
            price[local] = spanning.price[listed]
        row_lower[0, local] = share * (lp.row_lower[row] - used)
        row_upper[0, local] = share * (lp.row_upper[row] - used)

    edges = windows.columns.edges[window]
    columns = windows.columns.members[edges[START] : edges[END]]
    room = 0
    for column in columns:
        room += lp.matrix.start[column + 1] - lp.matrix.start[column]
    start = np.zeros(len(columns) + 1, np.uint32)
    entry_row, entry_column = np.empty(room, np.uint32), np.empty(room, np.uint32)
    entries = np.empty(room)
    size = (1, len(columns))
    cost, lower, upper = np.empty(size), np.empty(size), np.empty(size)
    count = 0
    for local, column in enumerate(columns):
        cost[0, local] = lp.cost[column]
        lower[0, local], upper[0, local] = lp.lower[column], lp.upper[column]
        for entry in range(lp.matrix.start[column], lp.matrix.start[column + 1]):
            row = local_row[lp.matrix.place[entry]]
            if row >= 0:
                entry_row[count], entry_column[count] = row, local
                entries[count] = lp.matrix.value[entry]
                cost[0, local] -= price[row] * entries[count]
                count += 1
        start[local + 1] = count
    for row in rows:
        local_row[row] = -1
    matrix = start, entry_row[:count], entry_column[:count], entries[:count].reshape(1, count)
    return Ensemble(*matrix, cost, lower, upper, row_lower, row_upper)


@kernel
def settle(windows: Windows, window: int, values: np.ndarray, duals: np.ndarray) -> None:
    """Keep the first steps of a window's optimum."""
    lp, spanning, settled = windows.lp, windows.spanning, windows.settled
    edges = windows.columns.edges[window]
    for local in range(edges[KEPT] - edges[START]):
        column = windows.columns.members[edges[START] + local]
        value = min(max(values[local], lp.lower[column]), lp.upper[column])
        settled.values[column] = value
        for entry in range(lp.matrix.start[column], lp.matrix.start[column + 1]):
            settled.activity[lp.matrix.place[entry]] += lp.matrix.value[entry] * value
    edges = windows.rows.edges[window]
    for local in range(edges[KEPT] - edges[START]):
        settled.duals[windows.rows.members[edges[START] + local]] = duals[local]
    for listed in range(spanning.start[window], spanning.start[window + 1]):
        dual = duals[edges[END] - edges[START] + listed - spanning.start[window]]
        dual += spanning.price[listed]
        settled.duals[spanning.row[listed]] += spanning.weight[listed] * dual


@kernel
def roll(
    windows: Windows,
    first: int,
    stop: int,
    room: Vertices,
    columns: Sparse,
    rows: Sparse,
    etas: EtaFile,
    max_gap: float,
    min_cost: float,
) -> int:
    """Solve and settle the windows from ``first`` to before ``stop``, and return where it stopped.

    That is ``stop``, or the first window for which the simplex method proves no optimum. A window
    starts from the basis of the one before, which suits a pattern that repeats each day. If their
    shapes differ, or that start fails, it starts from the slacks. ``room``, ``columns``, ``rows``
    and ``etas`` are work space for the largest window. The rest is as in ``solve_in_turn``.
    """
    only_case = np.zeros(1, np.int64)
    previous_shape = (-1, -1)
    for window in range(first, stop):
        lp = cut(windows, window)
        row_count, column_count = lp.row_lower.shape[1], lp.cost.shape[1]
        vertex = _sized(room, row_count, column_count)
        by_column = Sparse(columns.start[: column_count + row_count + 1], *columns[1:])
        by_row = Sparse(rows.start[: row_count + 1], *rows[1:])
        is_cold = (row_count, column_count) != previous_shape
        while True:
            if is_cold:
                _start_from_slacks(vertex)
            solved = solve_in_turn(
                lp, only_case, only_case, 0, vertex, by_column, by_row, etas, max_gap, min_cost
            )
            if solved and not vertex.infeasible[0]:
                break
            if is_cold:
                return window
            is_cold = True
        settle(windows, window, vertex.values[0], vertex.duals[0])
        previous_shape = (row_count, column_count)
    return stop


@kernel
def _sized(room: Vertices, rows: int, columns: int) -> Vertices:
    """Return the front of one case's vertex, as the vertex of a smaller LP."""
    variables = columns + rows
    return Vertices(
        room.solved,
        room.infeasible,
        room.basic[0, :rows].reshape(1, rows),
        room.at_upper[0, :variables].reshape(1, variables),
        room.reduced[0, :variables].reshape(1, variables),
        room.values[0, :columns].reshape(1, columns),
        room.duals[0, :rows].reshape(1, rows),
    )


@kernel
def _start_from_slacks(vertex: Vertices) -> None:
    """Make the slacks the basis of the vertex's one case."""
    for row in range(vertex.basic.shape[1]):
        vertex.basic[0, row] = vertex.values.shape[1] + row
    vertex.reduced.fill(1.0)
    vertex.at_upper.fill(False)
    vertex.solved[0] = True
    vertex.infeasible[0] = False
