"""Check a solver's answer against the scaled programme itself."""

import numpy as np

from kernels.optimality import optimality_error
from scenarios.programme import Programme

TOLERANCE = 1e-6  # ten times the solver's own


def is_optimal(lp: Programme, values: np.ndarray, duals: np.ndarray) -> bool:
    """Whether the values are feasible, and the duals prove that nothing is cheaper."""
    return _error(lp, lp.cost, values, duals) <= TOLERANCE


def is_feasible(lp: Programme, values: np.ndarray) -> bool:
    """For a MILP, whose tolerances are ten times an LP's."""
    whole = values[lp.integer]
    error = _error(lp, np.zeros_like(values), values, np.zeros(lp.matrix.shape[0]))
    return max(error, np.abs(whole - whole.round()).max(initial=0.0)) <= 10 * TOLERANCE


def _error(lp: Programme, cost: np.ndarray, values: np.ndarray, duals: np.ndarray) -> float:
    matrix = lp.matrix.csc
    if (len(duals), len(values)) != matrix.shape:
        return np.inf
    return optimality_error(
        matrix.indptr.astype(np.uint32),
        matrix.indices.astype(np.uint32),
        matrix.data,
        cost,
        lp.lower,
        lp.upper,
        lp.row_lower,
        lp.row_upper,
        values,
        duals,
    )
