"""Level prices: one choice among an LP's optimal duals, whichever method found the plan.

1. The prices have the least sum of discounted hours × price².
2. Given those, the other shadow prices have the least sum of discounted time × price².

Each sum is strictly convex in what it counts, so both choices are unique. Only an optimal solution
is needed, which need not be a vertex: by complementary slackness, any one describes all the
optimal duals. Before either rule, each of the ``extreme_limits`` gets its least shadow price.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from sweep.kernels.lp.dual_choice import REFUTED, SolvedLPs, choose_duals_in_turn
from sweep.kernels.lp.dual_face import MOVED, TOO_LARGE, UNIQUE
from sweep.scenarios import batch_simplex, extreme_limits
from sweep.scenarios.certificate import GAP, certify
from sweep.scenarios.constraints import declared_rows
from sweep.scenarios.highs import Session
from sweep.scenarios.interior.attempts import InteriorSession
from sweep.scenarios.interior.effort import Effort
from sweep.scenarios.interior.pattern import UnknownShape
from sweep.scenarios.interior.solver import Request
from sweep.scenarios.plan import Plan, PriceStatus, SolvedLP
from sweep.scenarios.programme import Programme
from sweep.scenarios.scaling import LARGEST_COST, units
from sweep.scenarios.solution import Status
from sweep.scenarios.system import System

# The operations that one LP may take; a core does about 1e9 a second. They are counted and not
# timed, so that the machine has no say in which cases are levelled.
LITTLE_WORK, SOME_WORK, MUCH_WORK = 5e7, 2e9, 1e11
_WORK_A_COLUMN = 2e4  # what HiGHS takes for an LP whose steps and plants are nearly independent
# The shares of its size by which an extreme limit is loosened, tried in turn. Too large a share
# passes the point at which the shadow price falls, and too small a one is lost in the tolerances.
_LOOSENINGS = (1e-6, 3e-8)


@dataclass(frozen=True)
class Levelling:
    """Says which cases of a batch get level prices, and gives them those when it is called."""

    work: float = SOME_WORK  # the operations allowed for each case; with 0, none is levelled
    cases: np.ndarray | None = None  # whether each case is levelled; by default, all are
    # Chooses the cases from the batch's plan instead, for methods that solve a whole batch at once.
    pick: Callable[[Plan], np.ndarray] | None = None
    limits_only: bool = False  # whether only the shadow prices of the limits will be read

    def in_advance(self) -> "Levelling":
        """Return the levelling for a method that cannot wait for ``pick``: it takes every case."""
        return replace(self, pick=None)

    def of_case(self, case: int) -> "Levelling":
        """Return the levelling for one case of the batch."""
        work = self.work if self.cases is None or self.cases[case] else 0.0
        return Levelling(work, limits_only=self.limits_only)

    def __call__(self, plan: Plan) -> Plan:
        """Return the plan of a case or a batch, with level prices and without its source."""
        wanted = np.isfinite(plan.price[..., 0, 0]) & (self.work > 0)
        if self.pick:
            wanted &= self.pick(plan)
        elif self.cases is not None:
            wanted &= self.cases
        if plan.source is None or not wanted.any():
            return replace(plan, source=None)
        source = _with_matrix(plan.source)
        ends, duals = self._choose_duals(source, wanted)
        status = np.where(wanted, PriceStatus.LEVEL, plan.price_status).astype(np.uint8)
        status[ends == TOO_LARGE] = PriceStatus.TOO_LARGE
        status[ends == REFUTED] = PriceStatus.FAILED
        plan = replace(plan, source=None, price_status=status)
        if np.array_equal(duals, source.duals, equal_nan=True):
            return plan
        prices = Plan.read(source.system, source.programme, plan.status, source.values, duals).duals
        if source.steps is not None:  # The LP's steps are groups, and each step takes its group's.
            prices = prices.mapped(
                lambda price, axes: price[..., source.steps] if "step" in axes else price
            )
        return replace(plan, duals=prices)

    def _choose_duals(self, source: SolvedLP, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return how the levelling ended in each case, and the duals that it chose."""
        lp = source.programme
        if "limit" not in lp.rows:
            return self._by_the_rules(source, wanted)
        directions = extreme_limits.directions_to_loosen(lp) * wanted[..., None]
        # A shadow price of zero is the least already.
        pending = np.array(((directions != 0) & (lp.rows["limit"].of(source.duals) != 0)).any(-1))
        if not pending.any():
            return self._by_the_rules(source, wanted)
        # The least price takes a second solve, for which a large LP needs more than the usual work.
        if _WORK_A_COLUMN * lp.columns.count > max(self.work, SOME_WORK):
            return np.full(wanted.shape, TOO_LARGE, np.uint8), source.duals

        ends = np.zeros(wanted.shape, np.uint8)
        duals = source.duals.copy()
        remaining = np.array(wanted)
        for share in _LOOSENINGS:
            shift = share * directions
            loose = _solved_again(source, extreme_limits.loosened(lp, shift), pending)
            solved = pending & np.isfinite(loose.duals).all(axis=-1)
            loose_ends, loose_duals = self._by_the_rules(loose, solved)
            holds = extreme_limits.supports(lp, source.values, shift, loose.values, loose_duals)
            done = solved & holds
            ends[done], duals[done] = loose_ends[done], loose_duals[done]
            pending[done] = remaining[done] = False
            if not pending.any():
                break
        if remaining.any():
            other_ends, other_duals = self._by_the_rules(source, remaining)
            ends[remaining], duals[remaining] = other_ends[remaining], other_duals[remaining]
        ends[pending] = REFUTED  # Their shadow prices are valid, but may not be the least.
        return ends, duals

    def _by_the_rules(self, source: SolvedLP, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return how each case ended, and its duals, by the two rules alone."""
        ends, duals = level_duals(source, wanted * self.work, self.limits_only)
        if ends.ndim == 0 and ends == TOO_LARGE:
            return _level_around_the_unbuilt(source, self.work) or (ends, duals)
        return ends, duals


AS_FOUND = Levelling(0.0)


def level_duals(
    source: SolvedLP, work: np.ndarray, limits_only: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """Return how the kernel ended in each case, and the duals, which are new where it ``MOVED``.

    ``work`` has the operations that each case may take. A case with none is left alone.
    """
    lp = _with_matrix(source).programme
    weights = price_weights(source.system, lp)
    return level_weighted_duals(lp, source.values, source.duals, weights, work, limits_only)


def level_weighted_duals(
    lp: Programme,
    values: np.ndarray,
    duals: np.ndarray,
    weights: np.ndarray,
    work: np.ndarray,
    limits_only: bool = False,
) -> tuple[np.ndarray, np.ndarray]:
    """Do the same as ``level_duals`` for any LP, given its optimum and its ``price_weights``."""
    duals = duals.copy()
    unit, unit_cost = np.broadcast_arrays(*units(lp, values))
    least_turnover = LARGEST_COST * unit * unit_cost + np.abs(lp.offset)
    sizes = np.stack([unit, unit_cost, least_turnover], -1)
    bounds = (lp.lower, lp.upper, lp.row_lower, lp.row_upper)
    arrays = (lp.matrix.value, lp.cost, *bounds, values, sizes, weights)
    ends = choose_duals_in_turn(
        lp.matrix.row.astype(np.uint32),
        lp.matrix.column.astype(np.uint32),
        SolvedLPs(*(np.require(np.atleast_2d(array), float, ["C", "W"]) for array in arrays)),
        np.atleast_2d(duals),
        np.array(work, float, ndmin=1),
        not limits_only,
        GAP,
    )
    return ends.reshape(np.shape(work)), duals


def without_the_unbuilt(source: SolvedLP) -> SolvedLP:
    """Return one case's LP with the flows and levels that have no capacity fixed at zero.

    A fixed column has no say in the prices.
    """
    system = source.system
    lp = source.programme
    capacity = lp.columns["capacity"].of(source.values)
    # What has no asset has the index -1, which picks the last row.
    unbuilt = np.concatenate([capacity == 0, np.zeros((1, len(system.periods)), bool)])
    lower, upper = lp.lower.copy(), lp.upper.copy()
    for name, table in (("dispatch", system.flows), ("level", system.levels)):
        if block := lp.columns.get(name):
            idle = system.steps.spread(unbuilt[table.asset])
            block.of(lower)[idle] = block.of(upper)[idle] = 0.0
    return source._replace(programme=replace(lp, lower=lower, upper=upper))


def _with_matrix(source: SolvedLP) -> SolvedLP:
    """Return the source with its matrix in its programme, if the method left that unjoined."""
    if source.builder is None:
        return source
    lp = replace(source.programme, matrix=source.builder.matrix())
    return source._replace(programme=lp, builder=None)


def _solved_again(source: SolvedLP, lp: Programme, wanted: np.ndarray) -> SolvedLP:
    """Return the source with another LP, solved in the ``wanted`` cases. Failures are NaN."""
    values = np.full(source.values.shape, np.nan)
    duals = np.full(source.duals.shape, np.nan)
    if wanted.ndim:  # Only small LPs come as a batch.
        cases = np.flatnonzero(wanted)
        optima = batch_simplex.solve_programmes(lp.case(cases), len(cases), np.inf)
        _, values[cases], duals[cases] = optima
    else:
        for status, *optimum in _answers(lp, source.system):
            if status == Status.OK and certify(lp, *optimum).holds:  # type: ignore[arg-type]
                values, duals = optimum
                break
    return source._replace(programme=lp, values=values, duals=duals)


def _level_around_the_unbuilt(
    source: SolvedLP, work: float
) -> tuple[np.ndarray, np.ndarray] | None:
    """Level one case's prices as if its unbuilt assets were absent. Return None if that fails.

    A store that is not built has several free duals in each step, which seldom matter. If the
    prices that are level without it are still optimal with it, they are the level prices. The other
    duals then come from an LP in which the priced rows are replaced by their prices.
    """
    lp = source.programme
    if work < _WORK_A_COLUMN * lp.columns.count:
        return None
    end, duals = level_duals(without_the_unbuilt(source), np.array(work))
    if end == UNIQUE:
        return end, duals
    if end != MOVED:
        return None
    is_priced = price_weights(source.system, lp).reshape(2, -1).any(axis=0)
    lagrangian = replace(
        lp,
        cost=lp.cost - lp.matrix.priced(duals * is_priced),
        # Rounding must not make a plant that just breaks even infinitely large.
        upper=np.minimum(lp.upper, 2 * np.abs(source.values) + lp.power),
        row_lower=np.where(is_priced, -np.inf, lp.row_lower),
        row_upper=np.where(is_priced, np.inf, lp.row_upper),
    )
    for _, _, other_duals in _answers(lagrangian, source.system):
        joined = np.where(is_priced, duals, other_duals)
        if certify(lp, source.values, joined).holds:
            return end, joined
    return None


def _answers(lp: Programme, system: System) -> Iterator[tuple[Status, np.ndarray, np.ndarray]]:
    """Yield an LP's status, values and duals by one method after another, for the caller to check.

    The interior point method comes first if it suits the system. HiGHS comes last, unless it would
    take many times as long as the plan did.
    """
    effort = Effort.of_system(system)
    if effort.is_worthwhile:
        with suppress(UnknownShape):
            for answer in InteriorSession().attempts(lp, system.steps.counts, Request()):
                yield answer.status, answer.values, answer.duals
        if effort.is_long_in_highs:
            return
    solution = Session(trusting=True).solve(lp)
    yield solution.status, solution.values, solution.duals


def price_weights(system: System, lp: Programme) -> np.ndarray:
    """Return the weights of the rows in the first rule, followed by those in the second."""
    weights = np.zeros((*system.periods.discount.shape[:-1], 2, lp.rows.count))
    for name, rows in declared_rows().items():
        if rows.price_unit and (block := lp.rows.get(name)):
            rule = 0 if name == "balance" else 1
            block.of(weights[..., rule, :])[...] = rows.price_weights(system, block)
    return weights.reshape(*weights.shape[:-2], -1)
