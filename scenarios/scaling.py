"""Bring a programme's numbers to the sizes that a solver's absolute tolerances suit.

Columns are scaled by the peak demand, each row by its largest entry, and costs by the largest cost.
Every factor is a power of two, so scaling loses nothing.

A huge cost that is never paid, such as a penalty, would push the costs that matter below the
tolerances. That shows only in the optimum. Such a case is then solved again with a finer unit of
money, which is set by the largest cost that the optimum pays.
"""

from dataclasses import dataclass, replace

import numpy as np

from sweep.scenarios.programme import Matrix, Programme

# The sizes after scaling. With tolerances of 1e-7, a solver then resolves 1e-9 of the peak demand
# and 1e-12 of the largest cost.
PEAK_DEMAND = 2.0**7
LARGEST_COST = 2.0**17
# If the largest cost that is paid is below this share of the largest cost, money is scaled again.
_MIN_PAID_SHARE = 2.0**-12
_ROUNDING = 1e-11  # scaled values below this are zero
_MAX_SCALED_COST = 1e18  # HiGHS takes a cost of 1e20 as infinite


@dataclass(frozen=True, eq=False)
class Scaled:
    """A scaled programme, without its offset, and the factors that lead back to real units."""

    programme: Programme
    column: np.ndarray  # the real size of one unit of any column
    row: np.ndarray  # the real size of one unit of each row
    money: np.ndarray  # the real size of one unit of the objective

    def values(self, scaled: np.ndarray) -> np.ndarray:
        """Convert the values of the scaled programme's columns to real units."""
        return np.where(np.abs(scaled) < _ROUNDING, 0.0, scaled * self.column)

    def duals(self, scaled: np.ndarray) -> np.ndarray:
        """Convert the duals of the scaled programme's rows to real units."""
        return scaled * (self.money[..., None] / self.row)

    def finer_money(self, values: np.ndarray) -> np.ndarray:
        """Return the unit of money with which to solve again, or NaN where the present one serves.

        ``values`` is the optimum of the scaled programme.
        """
        paid_share = _largest_paid(self.programme.cost, values, _ROUNDING) / LARGEST_COST
        too_coarse = (paid_share > 0) & (paid_share < _MIN_PAID_SHARE)
        return np.where(too_coarse, self.money * _power_of_two(paid_share), np.nan)


def scale(programme: Programme, money: np.ndarray | None = None) -> Scaled:
    """Scale one case or a batch. ``money`` is the objective's unit, if it is not to be chosen here.

    Every column is in MW or MWh, so all columns share one factor.
    """
    column = _power_of_two(programme.power / PEAK_DEMAND)[..., None]
    matrix, row = _equilibrated(programme.matrix)
    row = row * column
    cost = programme.cost * column
    if money is None:
        money = _power_of_two(np.abs(cost).max(axis=-1) / LARGEST_COST)
        cost /= money[..., None]
    else:
        cost = np.minimum(cost / money[..., None], _MAX_SCALED_COST)
    scaled = replace(
        programme,
        matrix=matrix,
        cost=cost,
        lower=programme.lower / column,
        upper=programme.upper / column,
        row_lower=programme.row_lower / row,
        row_upper=programme.row_upper / row,
        offset=np.zeros(()),
        power=np.asarray(PEAK_DEMAND),
    )
    return Scaled(scaled, column, row, money)


def units(lp: Programme, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the value, and the cost of a column, that become 1 when a case is well scaled.

    The unit of cost disregards any huge cost that the solution ``values`` does not pay.
    """
    unit = _power_of_two(lp.power / PEAK_DEMAND)
    largest = np.maximum(lp.cost.max(axis=-1), -lp.cost.min(axis=-1))
    paid = _largest_paid(lp.cost, values, _ROUNDING * unit[..., None])
    relevant = np.where(paid == 0, largest, np.minimum(largest, paid / _MIN_PAID_SHARE))
    return unit, _power_of_two(relevant / LARGEST_COST)


def needs_finer_money(lp: Programme, values: np.ndarray) -> bool:
    """Whether a scaled case with the optimum ``values`` must be solved again with finer money."""
    return bool(0 < _largest_paid(lp.cost, values, _ROUNDING) < _MIN_PAID_SHARE * LARGEST_COST)


def _largest_paid(cost: np.ndarray, values: np.ndarray, zero: float) -> np.ndarray:
    """Return the largest cost of a column whose value exceeds ``zero``, or the largest revenue."""
    return np.maximum((cost * (np.abs(values) > zero)).max(axis=-1), -cost.min(axis=-1))


def _equilibrated(matrix: Matrix) -> tuple[Matrix, np.ndarray]:
    """Divide each row by about its largest entry. Return the new matrix, and the divisors."""
    size = np.abs(matrix.value)
    largest = np.zeros(matrix.shape[0])
    np.maximum.at(largest, matrix.row, size.max(axis=0) if size.ndim == 2 else size)
    row = _power_of_two(largest)
    return replace(matrix, value=matrix.value / row[matrix.row]), row


def _power_of_two(size: np.ndarray) -> np.ndarray:
    """Return the largest power of two that is not above ``size``, or 1 where that is zero."""
    return np.ldexp(0.5, np.frexp(size)[1] + (size == 0))
