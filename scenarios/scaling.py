"""Bring a programme's numbers to the sizes that a solver's absolute tolerances suit.

Every factor is a power of two, so scaling loses nothing.
"""

from dataclasses import dataclass, replace

import numpy as np

from scenarios.programme import Matrix, Programme

# With tolerances of 1e-7, these resolve 1e-9 of the peak demand and 1e-12 of the largest cost.
PEAK_DEMAND = 2.0**7
LARGEST_COST = 2.0**17


@dataclass(frozen=True, eq=False)
class Scaled:
    """A scaled programme, without its offset, and the real size of one unit of each part."""

    programme: Programme
    column: np.ndarray
    row: np.ndarray
    money: np.ndarray

    def values(self, scaled: np.ndarray) -> np.ndarray:
        return scaled * self.column

    def duals(self, scaled: np.ndarray) -> np.ndarray:
        return scaled * (self.money[..., None] / self.row)


def scale(programme: Programme) -> Scaled:
    """Scale one case, or a batch that has no unitless columns."""
    power = _power_of_two(programme.power / PEAK_DEMAND)[..., None]
    relative = np.where(programme.unitless, 1 / power, 1.0) if programme.unitless.any() else None
    matrix, row = _equilibrated(programme.matrix, relative)
    column = power if relative is None else power * relative
    row = row * power
    cost = programme.cost * column
    money = _power_of_two(np.abs(cost).max(axis=-1) / LARGEST_COST)
    scaled = replace(
        programme,
        matrix=matrix,
        cost=cost / money[..., None],
        lower=programme.lower / column,
        upper=programme.upper / column,
        row_lower=programme.row_lower / row,
        row_upper=programme.row_upper / row,
        offset=np.zeros(()),
    )
    return Scaled(scaled, column, row, money)


def _equilibrated(matrix: Matrix, column: np.ndarray | None) -> tuple[Matrix, np.ndarray]:
    """Divide each row by about its largest entry."""
    value = matrix.value if column is None else matrix.value * column[matrix.column]
    size = np.abs(value)
    largest = np.zeros(matrix.shape[0])
    np.maximum.at(largest, matrix.row, size.max(axis=0) if size.ndim == 2 else size)
    row = _power_of_two(largest)
    return replace(matrix, value=value / row[matrix.row]), row


def _power_of_two(size: np.ndarray) -> np.ndarray:
    """The largest one that is not above ``size``; 1 for zero."""
    return np.where(size > 0, np.ldexp(0.5, np.frexp(size)[1]), 1.0)
