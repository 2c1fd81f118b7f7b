"""The one check of every method's answer, made from the LP's own rows and columns.

An answer is proven optimal if its values are feasible, and their cost equals the lower bound that
its duals give by weak duality. ``kernels/lp/certificate.py`` has the arithmetic.
"""

from dataclasses import dataclass

import numpy as np

from sweep.kernels.lp.certificate import add_products, verdict
from sweep.scenarios.programme import Entries, Programme
from sweep.scenarios.scaling import LARGEST_COST, units

GAP = 1e-8  # the largest relative difference between a proven plan's cost and its bound


@dataclass(frozen=True)
class Certificate:
    """Whether an answer is feasible, and how far its cost lies above the bound from its duals.

    ``gap`` is a share of the bound. In that divisor, negative costs count as positive.
    """

    feasible: bool
    gap: float

    @property
    def holds(self) -> bool:
        """Whether the answer is proven optimal. A cost far below its own bound is a fault too."""
        return self.feasible and abs(self.gap) <= GAP


def certify(
    lp: Programme, values: np.ndarray, duals: np.ndarray, entries: Entries | None = None
) -> Certificate:
    """Check the ``values`` and ``duals`` of one case, which may be scaled or not.

    If ``entries`` is given, its blocks are used in place of ``lp.matrix``. That saves joining them.
    """
    if (len(duals), len(values)) != lp.matrix.shape:
        return Certificate(False, np.nan)
    by_row, by_column = np.zeros((len(duals), 3)), np.zeros((len(values), 2))
    for row, column, value in entries or [(lp.matrix.row, lp.matrix.column, lp.matrix.value)]:
        block = np.asarray(row, np.int32), np.asarray(column, np.int32), np.asarray(value, float)
        shape = np.broadcast(*block).shape or (1,)
        two_dimensional = (np.broadcast_to(a, shape).reshape(-1, shape[-1] or 1) for a in block)
        add_products(*two_dimensional, values, duals, by_row, by_column)
    unit, unit_cost = map(float, units(lp, values))
    bounds = (lp.lower, lp.upper, lp.row_lower, lp.row_upper)
    feasible, gap, gross_cost = verdict(
        by_row, by_column, lp.cost, *bounds, values, duals, unit, unit_cost
    )
    # A plan that costs next to nothing is measured against one unit at the largest cost.
    least_bound = LARGEST_COST * unit * unit_cost
    gross_bound = gross_cost + abs(lp.offset) - gap
    return Certificate(bool(feasible), float(gap / max(gross_bound, least_bound)))
