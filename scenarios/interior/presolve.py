"""Fix the columns that the rows leave no choice in (Andersen and Andersen 1995).

A row is *forcing* if it can hold only with each of its columns at a bound, as for solar power at
night. Such a row leaves the LP no interior, and the duals of an interior point would grow without
limit. So its columns are fixed, and the row is made free.

An equation is a *singleton* if only one of its columns is not fixed, as for a capacity that is not
chosen. That column is fixed too, since a large network would put thousands of them in the border.

A bound of a million times the peak demand, as networks give to mean none, is dropped. The rounding
of so large a slack would pass for a residual. The certificate still checks the original bound.

Nothing is removed, so the matrix and the numbering of rows and columns stay as they are.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sweep.kernels.lp.certificate import TOLERANCE
from sweep.kernels.lp.interior.preparation import add_activity_bounds
from sweep.scenarios.programme import Blocks, Programme


class _Reduction(NamedTuple):
    """Rows that were made free together, with what is needed to recover their duals."""

    entries: np.ndarray  # the entries of those rows in the columns that they fixed
    # (entry,): 1 if its row is forced to its lower bound, and -1 if to its upper one. This is the
    # sign of the row's dual. None for singletons, whose duals may have either sign.
    dual_sign: np.ndarray | None


class Presolved:
    """An ``original`` programme, and the presolved ``programme`` with other bounds."""

    def __init__(self, lp: Programme) -> None:
        self.original = lp
        far = np.where(lp.lower == lp.upper, np.inf, lp.power / TOLERANCE)
        self.programme = replace(
            lp,
            lower=np.where(lp.lower < -far, -np.inf, lp.lower),
            upper=np.where(lp.upper > far, np.inf, lp.upper),
            row_lower=lp.row_lower.copy(),
            row_upper=lp.row_upper.copy(),
        )
        self._reductions: list[_Reduction] = []
        border_columns = _without_steps(lp.columns)
        border_equations = _without_steps(lp.rows) & (lp.row_lower == lp.row_upper)
        border_entries = np.flatnonzero(border_equations.take(lp.matrix.row))
        while True:
            while self._fix_singletons(border_entries):
                pass
            fixed = self._fix_forced_columns()
            if not border_columns[fixed].any():  # Only those are worth another round.
                break

    def original_duals(self, presolved_duals: np.ndarray) -> np.ndarray:
        """Return duals for the original programme, by undoing the reductions in reverse order.

        Each row that was made free gets the smallest dual that holds its columns where they are.
        """
        lp = self.original
        matrix = lp.matrix
        duals = presolved_duals.copy()
        for entries, dual_sign in reversed(self._reductions):
            if not len(entries):
                continue
            reduced_cost = (lp.cost - matrix.priced(duals))[matrix.column[entries]]
            row, value = matrix.row[entries], matrix.value[entries]
            if dual_sign is None:
                duals[row] = reduced_cost / value
            else:
                size = np.zeros(len(duals))
                np.maximum.at(size, row, dual_sign * reduced_cost / value)
                duals[row] = dual_sign * size[row]
        return duals

    def _fix_singletons(self, entries: np.ndarray) -> bool:
        """Fix the singletons among the equations with these ``entries``; say if there were any."""
        matrix = self.original.matrix
        lower, upper = self.programme.lower, self.programme.upper
        column, value = matrix.column[entries], matrix.value[entries]
        equations, equation = np.unique(matrix.row[entries], return_inverse=True)
        free = lower[column] != upper[column]
        fixed_terms = value * np.where(free, 0.0, lower[column])
        fixed_activity = np.bincount(equation, fixed_terms, len(equations))
        implied = (self.original.row_lower[equations] - fixed_activity)[equation] / value
        alone = free & (np.bincount(equation, free, len(equations)) == 1)[equation]
        chosen = np.flatnonzero(alone & (implied >= lower[column]) & (implied <= upper[column]))
        chosen = chosen[np.unique(column[chosen], return_index=True)[1]]  # one row for each column
        if not len(chosen):
            return False
        lower[column[chosen]] = upper[column[chosen]] = implied[chosen]
        self._free_rows(matrix.row[entries[chosen]])
        self._reductions.append(_Reduction(entries[chosen], None))
        return True

    def _fix_forced_columns(self) -> np.ndarray:
        """Fix the columns of all forcing rows, and return the columns that were not fixed yet."""
        lp = self.programme
        matrix, lower, upper = lp.matrix, lp.lower, lp.upper
        least, most = np.zeros(len(lp.row_lower)), np.zeros(len(lp.row_lower))
        add_activity_bounds(matrix.row, matrix.column, matrix.value, lower, upper, least, most)
        at_upper = least == lp.row_upper
        forcing = at_upper | (most == lp.row_lower)
        free = lower != upper
        entries = np.flatnonzero(forcing.take(matrix.row))
        entries = entries[free[matrix.column[entries]] & (matrix.value[entries] != 0)]
        column = matrix.column[entries]
        dual_sign = np.where(at_upper[matrix.row[entries]], -1.0, 1.0)
        forced_up = dual_sign * matrix.value[entries] > 0
        lower[column] = upper[column] = np.where(forced_up, upper[column], lower[column])
        self._free_rows(forcing)
        self._reductions.append(_Reduction(entries, dual_sign))
        return column

    def _free_rows(self, rows: np.ndarray) -> None:
        self.programme.row_lower[rows] = -np.inf
        self.programme.row_upper[rows] = np.inf


def _without_steps(blocks: Blocks) -> np.ndarray:
    """Return, for each row or column, whether its block has no axis of time steps."""
    sizes = [block.stop - block.start for block in blocks.values()]
    return np.repeat(["step" not in block.axes for block in blocks.values()], sizes)
