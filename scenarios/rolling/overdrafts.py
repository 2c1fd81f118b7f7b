"""Let a window take more than its part of a budget, where it cannot be run otherwise."""

from dataclasses import replace

import numpy as np

from sweep.scenarios.programme import Blocks, Matrix, Programme

_LEEWAY = 1e-9  # the share that is added to an overdraft, so that rounding cannot undo it


def with_overdrafts(lp: Programme, rows: np.ndarray) -> Programme:
    """Return the LP that minimises by how much ``rows`` are missed.

    Its last columns have the amounts below the lower bounds, and then those above the upper ones.
    """
    columns = Blocks()
    columns.add("window", {"column": lp.columns.count})
    missed = columns.add("overdraft", {"side": 2, "row": len(rows)}).index.ravel()
    matrix = Matrix(
        (lp.rows.count, columns.count),
        np.concatenate([lp.matrix.row, rows, rows], dtype=np.int32),
        np.concatenate([lp.matrix.column, missed]),
        np.concatenate([lp.matrix.value, np.repeat([1.0, -1.0], len(rows))]),
    )
    appended = (0, len(missed))
    return replace(
        lp,
        columns=columns,
        matrix=matrix,
        cost=np.pad(np.zeros(lp.columns.count), appended, constant_values=1.0),
        lower=np.pad(lp.lower, appended),
        upper=np.pad(lp.upper, appended, constant_values=np.inf),
    )


def widened(lp: Programme, rows: np.ndarray, overdrafts: np.ndarray) -> Programme:
    """Return the LP with the bounds of ``rows`` moved out by ``overdrafts`` (side, row)."""
    row_lower, row_upper = lp.row_lower.copy(), lp.row_upper.copy()
    below, above = overdrafts * (1 + _LEEWAY)
    row_lower[rows] -= below
    row_upper[rows] += above
    return replace(lp, row_lower=row_lower, row_upper=row_upper)
