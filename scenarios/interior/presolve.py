"""Fix the columns of forcing rows (Andersen and Andersen 1995), such as solar power at night.

A row is *forcing* if it can hold only with each of its columns at a bound. It leaves the LP no
interior, and the duals of an interior point would grow without limit.

A capacity that is not chosen is the only free column of its equation. It is fixed too, since a
large network has thousands of them.
"""

from dataclasses import replace

import numpy as np

from sweep.kernels.lp.activity import add_ranges
from sweep.scenarios.programme import Blocks, Programme


class Presolved:
    """The same matrix, with those columns fixed and those rows free."""

    def __init__(self, lp: Programme) -> None:
        self.original, matrix = lp, lp.matrix
        self._rounds: list[tuple[np.ndarray, np.ndarray | None]] = []  # entries, their rows' sides
        lower, upper = lp.lower.copy(), lp.upper.copy()
        row_lower, row_upper = lp.row_lower.copy(), lp.row_upper.copy()
        border, rows = _stepless(lp.columns), _stepless(lp.rows) & (row_lower == row_upper)
        own = np.flatnonzero(rows.take(matrix.row))
        while True:  # only a column of the border is worth another round once it is fixed
            while len(entries := _fix_singletons(lp, own, lower, upper)):
                row_lower[matrix.row[entries]], row_upper[matrix.row[entries]] = -np.inf, np.inf
                self._rounds.append((entries, None))
            least, most = np.zeros(len(row_lower)), np.zeros(len(row_lower))
            add_ranges(matrix.row, matrix.column, matrix.value, lower, upper, least, most)
            at_upper, at_lower = least == row_upper, most == row_lower
            forcing, free = at_upper | at_lower, lower != upper
            entries = np.flatnonzero(forcing.take(matrix.row))
            entries = entries[free[matrix.column[entries]] & (matrix.value[entries] != 0)]
            column, side = (
                matrix.column[entries],
                np.where(at_upper[matrix.row[entries]], -1.0, 1.0),
            )
            rises = side * matrix.value[entries] > 0
            lower[column] = upper[column] = np.where(rises, upper[column], lower[column])
            row_lower[forcing], row_upper[forcing] = -np.inf, np.inf
            self._rounds.append((entries, side))
            if np.array_equal(free[border], lower[border] != upper[border]):
                break
        self.programme = replace(
            lp, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper
        )

    def duals(self, found: np.ndarray) -> np.ndarray:
        """Each freed row gets the least dual that holds all its columns where they are."""
        lp, matrix, duals = self.original, self.original.matrix, found.copy()
        for entries, side in reversed(self._rounds):
            if len(entries):
                reduced = (lp.cost - matrix.priced(duals))[matrix.column[entries]]
                row, size = matrix.row[entries], np.zeros(len(duals))
                if side is None:
                    duals[row] = reduced / matrix.value[entries]
                    continue
                np.maximum.at(size, row, side * reduced / matrix.value[entries])
                duals[row] = side * size[row]
        return duals


def _stepless(blocks: Blocks) -> np.ndarray:
    sizes = [block.stop - block.start for block in blocks.values()]
    return np.repeat(["step" not in block.axes for block in blocks.values()], sizes)


def _fix_singletons(
    lp: Programme, entries: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> np.ndarray:
    """Fix each column that is alone free in an equation of ``entries``; return their entries."""
    column, value = lp.matrix.column[entries], lp.matrix.value[entries]
    rows, row = np.unique(lp.matrix.row[entries], return_inverse=True)
    free = lower[column] != upper[column]
    settled = np.bincount(row, value * np.where(free, 0.0, lower[column]), len(rows))
    size = (lp.row_lower[rows] - settled)[row] / value
    alone = free & (np.bincount(row, free, len(rows)) == 1)[row]
    found = np.flatnonzero(alone & (size >= lower[column]) & (size <= upper[column]))
    found = found[np.unique(column[found], return_index=True)[1]]
    lower[column[found]] = upper[column[found]] = size[found]
    return entries[found]
