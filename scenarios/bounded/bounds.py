"""What a solved case leaves for the others, and the bounds that many solved cases give."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sweep.kernels.lp.blends import cheapest_blends
from sweep.scenarios.bounded.variation import Places, Variation, WholeLPs, bounds_of
from sweep.scenarios.constraints import declared_columns
from sweep.scenarios.plan import Plan
from sweep.scenarios.programme import Programme

_ROUNDING = 1e-9  # of a row, which is scaled to about 1


def dual_values(plan: Plan, lp: Programme, whole: WholeLPs) -> np.ndarray:
    """Return the dual value of one case's optimum along each direction of the bounds."""
    duals = _duals_in_all_steps(plan, lp)
    reduced = lp.cost - lp.matrix.priced(duals)
    # Each bound's multiplier is what a unit of loosening saves, in the order of ``bounds_of``.
    savings = np.maximum(np.concatenate([reduced, -reduced, duals, -duals]), 0.0)
    return -np.einsum("de,e->d", whole.bounds, savings[np.isfinite(bounds_of(lp))])


def _duals_in_all_steps(plan: Plan, lp: Programme) -> np.ndarray:
    """Return the duals of the whole LP, also if the plan's come from one on merged steps."""
    source = plan.source
    if source.steps is None:
        return np.asarray(source.duals)
    share = plan.system.steps.weight / source.system.steps.weight[source.steps]
    parts = []
    for name, block in lp.rows.items():
        merged = source.programme.rows[name].of(source.duals)
        parts.append(merged[..., source.steps] * share if "step" in block.axes else merged)
    return np.concatenate(parts, axis=None)


def cost_values(plan: Plan, lp: Programme, whole: WholeLPs) -> dict[str, np.ndarray]:
    """Return what one case's plan costs along each direction of the costs, as present values.

    "total" is (direction,). "step" and "period" are (direction, owner, period), for the declared
    costs of the columns over each of those. The owners are the components, and then the buses.
    """
    system, declared = plan.system, declared_columns()
    spent = whole.costs * plan.as_columns(lp.columns)
    components = len(system.components)
    shape = (len(spent), components + len(system.buses), len(system.periods))
    values = {"total": spent.sum(axis=1), "step": np.zeros(shape), "period": np.zeros(shape)}
    for name, block in lp.columns.items():
        if declared[name].cost:
            axis, time = declared[name].axes
            owner = block.members(axis)
            owner = components + owner if axis == "bus" else system.table(axis).component[owner]
            of_block = block.of(spent)
            if time == "step":
                of_block = np.add.reduceat(of_block, system.steps.starts, axis=-1)
            np.add.at(values[time].swapaxes(0, 1), owner, of_block.swapaxes(0, 1))
    return values


class Blends(NamedTuple):
    """For each of some cases: a feasible plan, and how far from the optimum that can be."""

    cost: np.ndarray  # infinite if no blend is feasible
    gap: np.ndarray  # infinite if either bound is missing
    anchors: np.ndarray  # (case, place): the solved cases whose plans are blended
    weights: np.ndarray  # (case, place)

    def of(self, values: np.ndarray) -> np.ndarray:
        """Blend an array that has a row for each solved case."""
        blended = np.zeros((len(self.cost), *values.shape[1:]))
        for place in np.flatnonzero(self.weights.any(axis=0)):
            weights = self.weights[:, place].reshape(-1, *[1] * (values.ndim - 1))
            blended += weights * values[self.anchors[:, place]]
        return blended

    def select(self, cases: np.ndarray) -> "Blends":
        return Blends(*(array[cases] for array in self))


@dataclass(frozen=True, eq=False)
class Anchors:
    """The solved cases of one variation. Each array is (case, direction)."""

    variation: Variation
    costs: np.ndarray
    bounds: np.ndarray
    cost_values: np.ndarray
    dual_values: np.ndarray
    infeasible_bounds: np.ndarray  # of the cases that were proven to have no plan

    def blends(self, places: Places) -> Blends:
        """Return the cheapest feasible blend for each case, with its proven gap."""
        fits = np.isfinite(places.offset)
        costs, bounds = (np.where(fits[:, None], part, 0.0) for part in places[:2])
        variation = self.variation
        upper, anchors, weights = _cheapest(
            variation.bound_rows, self.bounds, self.cost_values, costs, bounds
        )
        # A case that costs nothing has the duals zero. Blending it in scales the other duals down.
        own, values = (np.pad(array, [(0, 1), (0, 0)]) for array in (self.costs, self.dual_values))
        lower = -_cheapest(variation.cost_rows, own, -values, bounds, costs)[0]
        cost = np.where(fits, upper + places.offset, np.inf)
        with np.errstate(invalid="ignore", divide="ignore"):
            excess = np.maximum(upper - lower, 0.0)
            gap = np.where(excess > 0, excess / np.abs(lower + places.offset), 0.0)
        proven = np.isfinite(cost) & np.isfinite(lower)
        return Blends(cost, np.where(proven, gap, np.inf), anchors, weights)

    def proofs_of_infeasibility(self, places: Places) -> np.ndarray:
        """Return, for each case, an infeasible one that has no tighter bound than it, or -1."""
        proofs = np.full(len(places.offset), -1)
        rows = self.variation.bound_rows
        limits = np.einsum("rd,cd->cr", rows, places.bounds)
        for number, bounds in reversed(list(enumerate(self.infeasible_bounds))):
            is_tighter = (limits <= np.einsum("rd,d->r", rows, bounds) + _ROUNDING / 1000).all(
                axis=1
            )
            proofs[is_tighter & np.isfinite(places.offset)] = number
        return proofs


def _cheapest(
    rows: np.ndarray,
    anchors: np.ndarray,
    prices: np.ndarray,
    price_places: np.ndarray,
    row_places: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the price, the members and the weights of each case's cheapest blend."""
    members = np.zeros((len(row_places), len(rows) + 1), np.int64)
    weights = np.zeros(members.shape)
    if not len(anchors):
        return np.full(len(members), np.inf), members, weights
    arrays = (
        np.einsum("rd,ad->ra", rows, anchors),
        prices.T,
        price_places,
        np.einsum("rd,cd->cr", rows, row_places),
    )
    least = cheapest_blends(
        *(np.require(one, float, ["C", "W"]) for one in arrays), members, weights
    )
    return least, members, weights
