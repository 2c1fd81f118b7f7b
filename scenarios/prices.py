"""Level prices: one choice among an LP's optimal duals, whichever method found the plan.

1. The prices have the least sum of discounted hours × price².
2. Given those, the other shadow prices have the least sum of discounted time × price².

Each sum is strictly convex in what it counts, so both choices are unique. Only an optimal solution
is needed, which need not be a vertex: by complementary slackness, any one describes all the
optimal duals.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from sweep.kernels.lp.dual_face import MOVED, TOO_LARGE, UNIQUE
from sweep.kernels.lp.level import REFUTED, Optima, level_in_turn
from sweep.scenarios.certificate import GAP, certify
from sweep.scenarios.constraints import declared_rows
from sweep.scenarios.highs import Session
from sweep.scenarios.interior.effort import Effort
from sweep.scenarios.interior.method import Interior
from sweep.scenarios.interior.pattern import Unfit
from sweep.scenarios.plan import Plan, PriceStatus, SolvedLP
from sweep.scenarios.programme import Programme
from sweep.scenarios.scaling import LARGEST_COST, units
from sweep.scenarios.system import System

# The operations that one LP may take; a core does about 1e9 a second. They are counted and not
# timed, so that the machine has no say in which cases are levelled.
LITTLE_WORK, SOME_WORK, MUCH_WORK = 5e7, 2e9, 1e11
_WORK_A_COLUMN = 2e4  # for HiGHS, on an LP whose steps and plants are all but independent


@dataclass(frozen=True)
class Levelling:
    """Which cases of a batch get level prices."""

    work: float = SOME_WORK  # 0 for none
    cases: np.ndarray | None = None  # whether each does; by default all
    # Picks them instead from the batch's plan, where a method has that before it needs to know.
    pick: Callable[[Plan], np.ndarray] | None = None
    limits_only: bool = False  # only the shadow prices will be read

    def in_advance(self) -> "Levelling":
        """For a method that cannot wait for ``pick``, and so levels every case."""
        return replace(self, pick=None)

    def of_case(self, case: int) -> "Levelling":
        work = self.work if self.cases is None or self.cases[case] else 0.0
        return Levelling(work, limits_only=self.limits_only)

    def __call__(self, plan: Plan) -> Plan:
        """The plan of a case or a batch, with level prices and without its source."""
        source, wanted = plan.source, np.isfinite(plan.price[..., 0, 0]) & (self.work > 0)
        if self.pick or self.cases is not None:
            wanted &= self.pick(plan) if self.pick else self.cases
        if source is None or not wanted.any():
            return replace(plan, source=None)
        ends, duals = level_duals(source, wanted * self.work, self.limits_only)
        if ends.ndim == 0 and ends == TOO_LARGE:
            ends, duals = _around_the_unbuilt(source, self.work) or (ends, duals)
        status = np.where(wanted, PriceStatus.LEVEL, plan.price_status).astype(np.uint8)
        status[ends == TOO_LARGE] = PriceStatus.TOO_LARGE
        status[ends == REFUTED] = PriceStatus.FAILED
        plan = replace(plan, source=None, price_status=status)
        if not (ends == MOVED).any():
            return plan
        levelled = Plan.read(source.system, source.programme, plan.status, source.values, duals)
        if source.steps is not None:
            group = source.steps
            by_step = levelled.duals.mapped(
                lambda it, axes: it[..., group] if "step" in axes else it
            )
            return replace(plan, duals=by_step)
        return replace(plan, duals=levelled.duals)


AS_FOUND = Levelling(0.0)


def level_duals(
    source: SolvedLP, work: np.ndarray, limits_only: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """How the kernel ended in each case, and the duals. Only those that ``MOVED`` are new."""
    lp, duals = source.programme, source.duals.copy()
    matrix = source.builder.matrix() if source.builder else lp.matrix
    unit, unit_cost = np.broadcast_arrays(*units(lp, source.values))
    sizes = np.stack([unit, unit_cost, LARGEST_COST * unit * unit_cost + np.abs(lp.offset)], -1)
    bounds = (lp.lower, lp.upper, lp.row_lower, lp.row_upper)
    arrays = (matrix.value, lp.cost, *bounds, source.values, sizes, _weights(source.system, lp))
    ends = level_in_turn(
        matrix.row.astype(np.uint32),
        matrix.column.astype(np.uint32),
        Optima(*(np.require(np.atleast_2d(array), float, ["C", "W"]) for array in arrays)),
        np.atleast_2d(duals),
        np.array(work, float, ndmin=1),
        not limits_only,
        GAP,
    )
    return ends.reshape(np.shape(work)), duals


def without_the_unbuilt(source: SolvedLP) -> SolvedLP:
    """Of one case: what has no capacity is held at zero by bounds, and so has no say in prices."""
    system, lp = source.system, source.programme
    capacity, lower, upper = (
        lp.columns["capacity"].of(source.values),
        lp.lower.copy(),
        lp.upper.copy(),
    )
    absent = np.concatenate([capacity == 0, np.zeros((1, len(system.periods)), bool)])
    for name, table in (("dispatch", system.flows), ("level", system.levels)):
        if block := lp.columns.get(name):
            idle = system.steps.spread(absent[table.asset])
            block.of(lower)[idle] = block.of(upper)[idle] = 0.0
    return source._replace(programme=replace(lp, lower=lower, upper=upper))


def _around_the_unbuilt(source: SolvedLP, work: float) -> tuple[np.ndarray, np.ndarray] | None:
    """A store that is not built has several free duals in each step, which seldom matter.

    So level the prices without all that is unbuilt. If they are still optimal with it, they are
    the level ones, and the LP in which they stand in for their rows gives the other duals.
    """
    lp = source.programme
    if work < _WORK_A_COLUMN * lp.columns.count:
        return None
    lp = replace(lp, matrix=source.builder.matrix()) if source.builder else lp
    source = source._replace(programme=lp, builder=None)
    end, duals = level_duals(without_the_unbuilt(source), np.array(work))
    if end != MOVED:
        return (end, duals) if end == UNIQUE else None
    priced = _weights(source.system, lp).reshape(2, -1).any(axis=0)
    rest = replace(
        lp,
        cost=lp.cost - lp.matrix.priced(duals * priced),
        # Rounding must not make a plant that just breaks even infinitely large.
        upper=np.minimum(lp.upper, 2 * np.abs(source.values) + lp.power),
        row_lower=np.where(priced, -np.inf, lp.row_lower),
        row_upper=np.where(priced, np.inf, lp.row_upper),
    )
    for found in _duals_of(rest, source.system):
        joined = np.where(priced, duals, found)
        if certify(lp, source.values, joined).holds:
            return end, joined
    return None


def _duals_of(lp: Programme, system: System) -> Iterator[np.ndarray]:
    """By the quicker method, and then by HiGHS."""
    steps = system.steps
    if Effort.of(system, len(steps), len(system.periods)).is_worthwhile:
        with suppress(Unfit):
            yield next(Interior().attempts(lp, steps.counts, np.zeros(len(lp.cost)), np.inf)).duals
    yield Session(trusting=True).solve(lp).duals


def _weights(system: System, lp: Programme) -> np.ndarray:
    """Return the weights of the rows in the first rule, followed by those in the second."""
    weights = np.zeros((*system.periods.discount.shape[:-1], 2, lp.rows.count))
    for name, rows in declared_rows().items():
        if rows.price_unit and (block := lp.rows.get(name)):
            rule = 0 if name == "balance" else 1
            block.of(weights[..., rule, :])[...] = rows.price_weights(system, block)
    return weights.reshape(*weights.shape[:-2], -1)
