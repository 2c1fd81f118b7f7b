"""Limits that are as tight as they can be, such as a CO2 cap of zero.

No plan could meet a tighter bound, so every shadow price above some least one supports the plan.
Only the least has a meaning: it is the saving from the first unit by which the limit is loosened.
The duals of the LP in which the limit is loosened a little have that price.
"""

from dataclasses import replace

import numpy as np

from sweep.scenarios.arrays import summed
from sweep.scenarios.certificate import GAP
from sweep.scenarios.programme import Programme
from sweep.scenarios.scaling import LARGEST_COST, units

_ROUNDING = 1e-12  # A bound within this share of a limit's size from its extreme is at the extreme.


def directions_to_loosen(lp: Programme) -> np.ndarray:
    """Return (..., row of a limit): the direction in which each extreme limit's bound is looser.

    A limit is extreme if the bounds of its columns allow no smaller sum than its upper bound, or no
    larger sum than its lower bound. It then gets plus or minus its *size*, which is its sum with
    every column as large as the system. Any other limit gets zero.
    """
    block = lp.rows["limit"]
    matrix = lp.matrix
    entries = np.flatnonzero((matrix.row >= block.start) & (matrix.row < block.stop))
    rows = matrix.row[entries] - block.start
    value = matrix.value[..., entries]
    lower = lp.lower[..., matrix.column[entries]]
    upper = lp.upper[..., matrix.column[entries]]

    def by_row(terms: np.ndarray) -> np.ndarray:
        return summed(terms[..., None], rows, block.stop - block.start)[..., 0]

    def sum_at(if_positive: np.ndarray, if_negative: np.ndarray) -> np.ndarray:
        bound = np.where(value > 0, if_positive, np.where(value < 0, if_negative, 0.0))
        is_finite = np.isfinite(bound)
        total = by_row(value * np.where(is_finite, bound, 0.0))
        return np.where(by_row(1.0 * ~is_finite) > 0, np.nan, total)

    size = by_row(np.abs(value)) * lp.power[..., None]
    at_least = block.of(lp.row_upper) <= sum_at(lower, upper) + _ROUNDING * size
    at_most = block.of(lp.row_lower) >= sum_at(upper, lower) - _ROUNDING * size
    return size * (1.0 * at_least - at_most)


def loosened(lp: Programme, shift: np.ndarray) -> Programme:
    """Return the LP with its limits loosened by ``shift`` (..., row of a limit).

    A positive shift raises the upper bound, and a negative one lowers the lower bound.
    """
    by_row = np.zeros((*shift.shape[:-1], lp.rows.count))
    lp.rows["limit"].of(by_row)[...] = shift
    return replace(
        lp,
        row_lower=lp.row_lower + np.minimum(by_row, 0.0),
        row_upper=lp.row_upper + np.maximum(by_row, 0.0),
    )


def supports(
    lp: Programme,
    values: np.ndarray,
    shift: np.ndarray,
    loose_values: np.ndarray,
    loose_duals: np.ndarray,
) -> np.ndarray:
    """Return whether certified duals of the loosened LP prove ``values`` optimal in ``lp`` too.

    The two LPs differ only in bounds, so the duals are feasible in both. They are optimal in ``lp``
    if the shadow prices account for all that the shift saves.
    """
    saved = (lp.cost * (values - loose_values)).sum(axis=-1)
    accounted_for = np.maximum(-lp.rows["limit"].of(loose_duals) * shift, 0.0).sum(axis=-1)
    unit, unit_cost = units(lp, values)
    turnover = np.abs(lp.cost * values).sum(axis=-1) + np.abs(lp.offset)
    return np.abs(saved - accounted_for) <= GAP * (turnover + LARGEST_COST * unit * unit_cost)
