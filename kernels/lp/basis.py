"""The inverse of a sparse simplex basis, as a product of eliminations.

Elimination e divides entry ``pivot[e]`` of a vector by its pivot, and subtracts multiples of the
result from other entries. A basis that is nearly triangular, as those of the horizon LP are,
needs few more multiples than it has entries, and each change of basis adds one elimination.
"""

from typing import NamedTuple

import numpy as np

from sweep.kernels.compiler.jit import kernel, leaf

NEGLIGIBLE = 1e-12
_SMALLEST_PIVOT = 1e-9
_STABLE_SHARE = 0.01  # for a pivot that sparsity alone chooses; the largest in a row is about 1


class Sparse(NamedTuple):
    """Vector k has ``value[e]`` at ``place[e]``, for e from ``start[k]`` to ``start[k + 1]``."""

    start: np.ndarray  # unsigned, like ``place``, so that indexing needs no test of the sign
    place: np.ndarray
    value: np.ndarray


class Inverse(NamedTuple):
    used: np.ndarray  # one number: the eliminations in use
    pivot: np.ndarray
    reciprocal: np.ndarray  # of each pivot's value
    multiples: Sparse


def empty_sparse(vectors: int, entries: int) -> Sparse:
    return Sparse(np.zeros(vectors + 1, np.uint32), np.zeros(entries, np.uint32), np.zeros(entries))


def empty_inverse(rows: int, entries: int, spare: int) -> Inverse:
    """Room for a basis of so many ``entries``, and for ``spare`` eliminations that are dense."""
    most = rows + spare
    multiples = empty_sparse(most, entries + spare * rows)
    return Inverse(np.zeros(1, np.int64), np.zeros(most, np.uint32), np.zeros(most), multiples)


@leaf
def solve(inverse: Inverse, vector: np.ndarray) -> None:
    """Replace ``vector`` by B⁻¹ vector."""
    count, pivot, reciprocal, (start, place, value) = inverse
    for step in range(count[0]):
        if vector[pivot[step]] != 0.0:
            share = vector[pivot[step]] * reciprocal[step]
            vector[pivot[step]] = share
            for entry in range(start[step], start[step + 1]):
                vector[place[entry]] -= value[entry] * share


@leaf
def solve_transposed(inverse: Inverse, vector: np.ndarray) -> None:
    """Replace ``vector`` by B⁻ᵀ vector."""
    count, pivot, reciprocal, (start, place, value) = inverse
    for back in range(count[0]):
        step = np.uint64(count[0] - 1 - back)
        total = vector[pivot[step]]
        for entry in range(start[step], start[step + np.uint64(1)]):
            total -= value[entry] * vector[place[entry]]
        vector[pivot[step]] = total * reciprocal[step]


@leaf
def solve_column(inverse: Inverse, columns: Sparse, column: int, vector: np.ndarray) -> None:
    """Fill ``vector`` with B⁻¹ times a column."""
    vector.fill(0.0)
    for entry in range(columns.start[column], columns.start[column + 1]):
        vector[columns.place[entry]] = columns.value[entry]
    solve(inverse, vector)


@leaf
def exchange(inverse: Inverse, solved: np.ndarray, row: int) -> bool:
    """Let the column with B⁻¹ column = ``solved`` enter at ``row``. False if there is no room."""
    count, pivot, reciprocal, (start, place, value) = inverse
    step = count[0]
    end = np.uint64(start[step])
    if step == len(pivot) or start[step] + len(solved) > len(place):
        return False
    for other in range(len(solved)):  # a branch here would be guessed wrong too often
        place[end], value[end] = other, solved[other]
        end += np.uint64((abs(solved[other]) > NEGLIGIBLE) & (other != row))
    pivot[step], reciprocal[step], start[step + 1] = row, 1 / solved[row], end
    count[0] += 1
    return True


@kernel
def invert(inverse: Inverse, columns: Sparse, rows: Sparse, basic: np.ndarray) -> bool:
    """Invert the columns ``basic``, and reorder those so that each stands at its pivot's row.

    ``rows`` is the same matrix by row. Columns with a single entry in the open rows go last, and
    rows with a single entry in the open columns go first; neither fills anything in. The few
    columns that stand in the way are eliminated in between. The matrix ends in an identity, whose
    columns replace any that make the basis singular. False if there is no room.
    """
    size = len(basic)
    # The entries in open rows; not above zero for a column that is not open.
    left = np.zeros(len(columns.start) - 1, np.int32)
    open_row = np.ones(size, np.bool_)
    last, last_row = np.empty(size, np.uint32), np.empty(size, np.uint32)
    lasts = _single_columns(columns, rows, basic, left, open_row, last, last_row)

    inverse.used[0] = 0
    placed, aside = np.empty(size, np.uint32), np.empty(size, np.uint32)
    asides = _single_rows(inverse, columns, rows, basic, left, open_row, placed, aside)
    vector = np.empty(size)
    for column in aside[:asides]:
        solve_column(inverse, columns, np.int64(column), vector)
        row, largest = -1, _SMALLEST_PIVOT
        for other in range(size):
            if open_row[other] and abs(vector[other]) > largest:
                row, largest = other, abs(vector[other])
        if row >= 0:
            if not exchange(inverse, vector, row):
                return False
            placed[row], open_row[row] = column, False
    if not _append(inverse, columns, last[:lasts], last_row[:lasts], True):
        return False
    for at in range(lasts):
        placed[last_row[at]] = last[at]
    for row in range(size):
        basic[row] = len(left) - size + row if open_row[row] else placed[row]
    return True


@leaf
def _single_columns(
    columns: Sparse,
    rows: Sparse,
    basic: np.ndarray,
    left: np.ndarray,
    open_row: np.ndarray,
    last: np.ndarray,
    last_row: np.ndarray,
) -> int:
    """List each column that has one open row left, with that row; return their number."""
    found = done = kept = 0
    for column in basic:
        left[column] = columns.start[column + 1] - columns.start[column]
        if left[column] == 1:
            last[found] = column
            found += 1
    while done < found:
        column = last[done]
        done += 1
        for entry in range(columns.start[column], columns.start[column + 1]):
            row = columns.place[entry]
            if open_row[row]:
                open_row[row], last[kept], last_row[kept] = False, column, row
                kept += 1
                for beside in range(rows.start[row], rows.start[row + 1]):
                    other = rows.place[beside]
                    left[other] -= 1
                    if left[other] == 1:
                        last[found] = other
                        found += 1
                break
    return kept


@kernel
def _single_rows(
    inverse: Inverse,
    columns: Sparse,
    rows: Sparse,
    basic: np.ndarray,
    left: np.ndarray,
    open_row: np.ndarray,
    placed: np.ndarray,
    aside: np.ndarray,
) -> int:
    """Eliminate on rows that have one open column left; return how many columns were set aside."""
    size = len(basic)
    entries, queue = np.zeros(size, np.int32), np.empty(size, np.uint32)
    first, first_row = np.empty(size, np.uint32), np.empty(size, np.uint32)
    remaining = found = done = firsts = asides = 0
    for column in basic:
        if left[column] > 0:
            remaining += 1
            for entry in range(columns.start[column], columns.start[column + 1]):
                entries[columns.place[entry]] += open_row[columns.place[entry]]
    for row in range(size):
        if entries[row] == 1:
            queue[found] = row
            found += 1
    while remaining:
        column, row, stable = -1, -1, False
        if done < found:
            row = queue[done]
            done += 1
            for entry in range(rows.start[row], rows.start[row + 1]):
                if left[rows.place[entry]] > 0:
                    column, stable = rows.place[entry], abs(rows.value[entry]) >= _STABLE_SHARE
                    break
            if column < 0:
                continue
        else:
            most = 0
            for other in basic:
                if left[other] > most:
                    column, most = other, left[other]
        if stable:
            first[firsts], first_row[firsts] = column, row
            placed[row], open_row[row] = column, False
            firsts += 1
        else:
            aside[asides] = column
            asides += 1
        left[column] = 0
        remaining -= 1
        for entry in range(columns.start[column], columns.start[column + 1]):
            other = columns.place[entry]
            entries[other] -= 1
            if entries[other] == 1:
                queue[found] = other
                found += 1
    _append(inverse, columns, first[:firsts], first_row[:firsts], False)
    return asides


@leaf
def _append(
    inverse: Inverse, columns: Sparse, chosen: np.ndarray, rows: np.ndarray, backwards: bool
) -> bool:
    """Eliminate with columns that the earlier eliminations leave as they are."""
    count, pivot, reciprocal, (start, place, value) = inverse
    step = count[0]
    end = np.int64(start[step])
    for turn in range(len(chosen)):
        at = len(chosen) - 1 - turn if backwards else turn
        column, row = chosen[at], rows[at]
        begin, stop = columns.start[column], columns.start[column + 1]
        if stop - begin == 1 and columns.value[begin] == 1.0:
            continue
        if end + (stop - begin) > len(place):
            return False
        for entry in range(begin, stop):
            if columns.place[entry] == row:
                reciprocal[step] = 1 / columns.value[entry]
            else:
                place[end], value[end] = columns.place[entry], columns.value[entry]
                end += 1
        pivot[step], start[step + 1] = row, end
        step += 1
    count[0] = step
    return True
