"""The inverse of a sparse simplex basis B, in product form (Dantzig and Orchard-Hays 1954).

B⁻¹ is kept as an *eta file*: a list of elementary matrices, or *etas*. Each divides one entry of a
vector by its pivot, and subtracts multiples of the result from other entries. A basis that is
nearly triangular, as those of the horizon LP are, needs few more multiples than it has entries.
Each change of basis appends one eta, and the caller inverts afresh when the file grows long.
"""

from typing import NamedTuple

import numpy as np

from sweep.kernels.compiler.jit import kernel

NEGLIGIBLE = 1e-12  # the drop tolerance: a smaller entry of a scaled vector counts as zero
_SINGULAR = 1e-9  # a column with no larger pivot depends on the others
_STABLE_PIVOT = 0.01  # the least pivot that sparsity alone may choose; a row's largest is about 1


class Sparse(NamedTuple):
    """A matrix, compressed by column or by row.

    Vector k has ``value[e]`` at ``place[e]``, for each e from ``start[k]`` to ``start[k + 1]``.
    """

    start: np.ndarray  # unsigned, like ``place``, so that indexing needs no test of the sign
    place: np.ndarray
    value: np.ndarray


class EtaFile(NamedTuple):
    """The etas whose product is B⁻¹, in arrays with room for more."""

    length: np.ndarray  # one number: the etas in use
    pivot_row: np.ndarray  # (eta,)
    reciprocal: np.ndarray  # (eta,): one over its pivot
    multiples: Sparse  # each eta's column, without the pivot


def empty_sparse(vectors: int, entries: int) -> Sparse:
    return Sparse(np.zeros(vectors + 1, np.uint32), np.zeros(entries, np.uint32), np.zeros(entries))


def empty_eta_file(rows: int, entries: int, spare: int) -> EtaFile:
    """Return an eta file with room for a basis of so many ``entries``, and ``spare`` dense etas."""
    etas = rows + spare
    multiples = empty_sparse(etas, entries + spare * rows)
    return EtaFile(np.zeros(1, np.int64), np.zeros(etas, np.uint32), np.zeros(etas), multiples)


@kernel
def solve(etas: EtaFile, vector: np.ndarray) -> None:
    """Replace ``vector`` by B⁻¹ vector (FTRAN)."""
    length, pivot_row, reciprocal, (start, place, value) = etas
    for eta in range(length[0]):
        if vector[pivot_row[eta]] != 0.0:
            quotient = vector[pivot_row[eta]] * reciprocal[eta]
            vector[pivot_row[eta]] = quotient
            for entry in range(start[eta], start[eta + 1]):
                vector[place[entry]] -= value[entry] * quotient


@kernel
def solve_transposed(etas: EtaFile, vector: np.ndarray) -> None:
    """Replace ``vector`` by B⁻ᵀ vector (BTRAN)."""
    length, pivot_row, reciprocal, (start, place, value) = etas
    for from_end in range(length[0]):
        eta = np.uint64(length[0] - 1 - from_end)
        total = vector[pivot_row[eta]]
        for entry in range(start[eta], start[eta + np.uint64(1)]):
            total -= value[entry] * vector[place[entry]]
        vector[pivot_row[eta]] = total * reciprocal[eta]


@kernel
def solve_column(etas: EtaFile, columns: Sparse, column: int, vector: np.ndarray) -> None:
    """Fill ``vector`` with B⁻¹ times one column of the matrix."""
    vector.fill(0.0)
    for entry in range(columns.start[column], columns.start[column + 1]):
        vector[columns.place[entry]] = columns.value[entry]
    solve(etas, vector)


@kernel
def exchange(etas: EtaFile, solved: np.ndarray, row: int) -> bool:
    """Append the eta that makes a column basic at ``row``. Return False if out of room.

    ``solved`` is B⁻¹ times the entering column.
    """
    length, pivot_row, reciprocal, (start, place, value) = etas
    eta = length[0]
    end = np.uint64(start[eta])
    if eta == len(pivot_row) or start[eta] + len(solved) > len(place):
        return False
    # Every entry is written, and only some are kept, because a branch would often be mispredicted.
    for other in range(len(solved)):
        place[end], value[end] = other, solved[other]
        end += np.uint64((abs(solved[other]) > NEGLIGIBLE) & (other != row))
    pivot_row[eta] = row
    reciprocal[eta] = 1 / solved[row]
    start[eta + 1] = end
    length[0] += 1
    return True


@kernel
def invert(etas: EtaFile, columns: Sparse, rows: Sparse, basic: np.ndarray) -> bool:
    """Rebuild the eta file for the columns ``basic``. Return False if it has no room.

    ``columns`` and ``rows`` are the same matrix, which ends in an identity. ``basic`` is reordered
    so that each column stands at the row of its pivot. A column that makes the basis singular is
    replaced by one of the identity.

    A row or column is *open* until it is pivoted on. Row singletons, which have one entry in the
    open columns, are eliminated first, and column singletons last. Neither kind causes any fill.
    The few columns that spoil this triangular form are *spikes*, and are eliminated in between.
    """
    size = len(basic)
    # (column,): its entries in open rows. This is not above zero for a column that is not open.
    open_entries = np.zeros(len(columns.start) - 1, np.int32)
    is_open_row = np.ones(size, np.bool_)
    last, last_rows = np.empty(size, np.uint32), np.empty(size, np.uint32)
    last_count = _column_singletons(
        columns, rows, basic, open_entries, is_open_row, last, last_rows
    )

    etas.length[0] = 0
    column_at = np.empty(size, np.uint32)  # (row,): the column that is pivoted on it
    spikes = np.empty(size, np.uint32)
    spike_count = _row_singletons(
        etas, columns, rows, basic, open_entries, is_open_row, column_at, spikes
    )
    solved = np.empty(size)
    for column in spikes[:spike_count]:
        solve_column(etas, columns, np.int64(column), solved)
        row, largest = -1, _SINGULAR
        for other in range(size):
            if is_open_row[other] and abs(solved[other]) > largest:
                row, largest = other, abs(solved[other])
        if row >= 0:
            if not exchange(etas, solved, row):
                return False
            column_at[row] = column
            is_open_row[row] = False
    if not _append_columns(etas, columns, last[:last_count], last_rows[:last_count], True):
        return False
    for i in range(last_count):
        column_at[last_rows[i]] = last[i]
    first_slack = len(open_entries) - size
    for row in range(size):
        basic[row] = first_slack + row if is_open_row[row] else column_at[row]
    return True


@kernel
def _column_singletons(
    columns: Sparse,
    rows: Sparse,
    basic: np.ndarray,
    open_entries: np.ndarray,
    is_open_row: np.ndarray,
    singletons: np.ndarray,
    pivot_rows: np.ndarray,
) -> int:
    """List each basic column that has one open row left, and close that row. Return their number.

    The columns go to ``singletons``, which also serves as the queue, and the rows to
    ``pivot_rows``. ``open_entries`` is set up on the way.
    """
    queued = taken = count = 0
    for column in basic:
        open_entries[column] = columns.start[column + 1] - columns.start[column]
        if open_entries[column] == 1:
            singletons[queued] = column
            queued += 1
    while taken < queued:
        column = singletons[taken]
        taken += 1
        for entry in range(columns.start[column], columns.start[column + 1]):
            row = columns.place[entry]
            if is_open_row[row]:
                is_open_row[row] = False
                singletons[count], pivot_rows[count] = column, row
                count += 1
                for row_entry in range(rows.start[row], rows.start[row + 1]):
                    other = rows.place[row_entry]
                    open_entries[other] -= 1
                    if open_entries[other] == 1:
                        singletons[queued] = other
                        queued += 1
                break
    return count


@kernel
def _row_singletons(
    etas: EtaFile,
    columns: Sparse,
    rows: Sparse,
    basic: np.ndarray,
    open_entries: np.ndarray,
    is_open_row: np.ndarray,
    column_at: np.ndarray,
    spikes: np.ndarray,
) -> int:
    """Pivot on each row that has one open column left. Return the number of ``spikes``.

    When no row is a singleton, the longest open column is set aside as a spike. So is a column
    whose pivot would be too small.
    """
    size = len(basic)
    row_entries = np.zeros(size, np.int32)  # (row,): its entries in open columns
    queue = np.empty(size, np.uint32)
    pivot_columns, pivot_rows = np.empty(size, np.uint32), np.empty(size, np.uint32)
    open_columns = queued = taken = pivots = spike_count = 0
    for column in basic:
        if open_entries[column] > 0:
            open_columns += 1
            for entry in range(columns.start[column], columns.start[column + 1]):
                row_entries[columns.place[entry]] += is_open_row[columns.place[entry]]
    for row in range(size):
        if row_entries[row] == 1:
            queue[queued] = row
            queued += 1
    while open_columns:
        column = row = -1
        stable = False
        if taken < queued:
            row = queue[taken]
            taken += 1
            for entry in range(rows.start[row], rows.start[row + 1]):
                if open_entries[rows.place[entry]] > 0:
                    column = rows.place[entry]
                    stable = abs(rows.value[entry]) >= _STABLE_PIVOT
                    break
            if column < 0:
                continue
        else:
            longest = 0
            for other in basic:
                if open_entries[other] > longest:
                    column, longest = other, open_entries[other]
        if stable:
            pivot_columns[pivots], pivot_rows[pivots] = column, row
            pivots += 1
            column_at[row] = column
            is_open_row[row] = False
        else:
            spikes[spike_count] = column
            spike_count += 1
        open_entries[column] = 0
        open_columns -= 1
        for entry in range(columns.start[column], columns.start[column + 1]):
            other = columns.place[entry]
            row_entries[other] -= 1
            if row_entries[other] == 1:
                queue[queued] = other
                queued += 1
    _append_columns(etas, columns, pivot_columns[:pivots], pivot_rows[:pivots], False)
    return spike_count


@kernel
def _append_columns(
    etas: EtaFile, columns: Sparse, chosen: np.ndarray, rows: np.ndarray, backwards: bool
) -> bool:
    """Append the ``chosen`` columns as etas that pivot on ``rows``. Return False if out of room.

    The earlier etas must leave these columns unchanged, as they do in a triangular part.
    """
    length, pivot_row, reciprocal, (start, place, value) = etas
    eta = length[0]
    end = np.int64(start[eta])
    for turn in range(len(chosen)):
        i = len(chosen) - 1 - turn if backwards else turn
        column, row = chosen[i], rows[i]
        begin, stop = columns.start[column], columns.start[column + 1]
        if stop - begin == 1 and columns.value[begin] == 1.0:
            continue  # A unit column's eta would be the identity.
        if end + (stop - begin) > len(place):
            return False
        for entry in range(begin, stop):
            if columns.place[entry] == row:
                reciprocal[eta] = 1 / columns.value[entry]
            else:
                place[end], value[end] = columns.place[entry], columns.value[entry]
                end += 1
        pivot_row[eta] = row
        start[eta + 1] = end
        eta += 1
    length[0] = eta
    return True
