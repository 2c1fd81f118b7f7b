"""Decide whether prices can be levelled in the aggregated LP, which is quicker than in the whole.

The aggregated LP's optimal duals are optimal in the whole LP too. But the whole LP may have more,
because the price in one step of a group can be free to differ from the others. Two cases rule that
out. If a plant runs between its bounds in all of a group's steps, its cost sets all their prices.
And if the steps of a group are all alike, so are their level prices.
"""

from dataclasses import replace

import numpy as np

from sweep.scenarios.aggregation.partition import Groups
from sweep.scenarios.aggregation.rounds import Round
from sweep.scenarios.plan import Plan, PriceStatus
from sweep.scenarios.prices import LITTLE_WORK, Levelling, without_the_unbuilt

# Other blocks could hold a plant between its bounds, and its cost would then not set the price.
_PLAIN_ROWS = {"vintages", "ties", "balance", "max_dispatch", "limit"}
_PLAIN_COLUMNS = {"built", "capacity", "dispatch", "lost_load"}
_CLEARANCE = 1e-7  # This share of the peak demand is well beyond the tolerance on being at a bound.
_ROUNDING = 1e-11  # Numbers that differ by less than this share are the same.


def with_smaller_source(plan: Plan, current: Round) -> Plan:
    """Return the whole LP's plan, with the round's LP as its source if that has the same prices."""
    if not _is_plain(plan, current):
        return plan
    system = plan.system
    groups = current.groups
    # A flow without an asset has the index -1, which picks the row of ones.
    capacity = np.concatenate([plan.capacity, np.ones((1, len(system.periods)))])
    available = system.steps.spread(capacity[system.flows.asset]) * system.availability
    has_one_price = _has_one_price(plan, groups, available)
    if not has_one_price.all():
        alike = has_one_price | _steps_are_alike(groups, available, plan.dispatch, system.demand)
        if not (alike.all() and _prices_ignore_the_unbuilt(current.plan)):
            return plan
    return replace(plan, source=current.plan.source._replace(steps=groups.of_step))


def _is_plain(plan: Plan, current: Round) -> bool:
    """Return whether the system is one bus whose plants have only their capacities and limits."""
    system = plan.system
    return (
        len(system.buses) == 1
        and current.programme.rows.keys() <= _PLAIN_ROWS
        and current.programme.columns.keys() <= _PLAIN_COLUMNS
        and len(system.ports) == len(system.flows)
        and bool(system.ports.value.base.all())
        and not (system.flows.shares >= 0).any()
    )


def _has_one_price(plan: Plan, groups: Groups, available: np.ndarray) -> np.ndarray:
    """Return whether each group is one step, or has a plant that is marginal in all its steps.

    ``available`` (flow, step) is the most that each plant can give, in MW. Lost load counts as a
    plant.
    """
    lp = plan.source.programme
    clearance = _CLEARANCE * lp.power
    least = lp.columns["dispatch"].of(lp.lower)
    marginal = list((plan.dispatch > least + clearance) & (plan.dispatch < available - clearance))
    if lost_load := lp.columns.get("lost_load"):
        most_lost = lost_load.of(lp.upper)
        marginal.extend((plan.lost_load > clearance) & (plan.lost_load < most_lost - clearance))
    has_one_price = groups.sizes == 1
    for by_step in marginal:
        has_one_price |= np.logical_and.reduceat(by_step.take(groups.members), groups.starts[:-1])
    return has_one_price


def _steps_are_alike(groups: Groups, *series: np.ndarray) -> np.ndarray:
    """Return, for each group, whether all the ``series`` (row, step) are constant within it."""
    values = np.concatenate(series).take(groups.members, axis=1)
    low = np.minimum.reduceat(values, groups.starts[:-1], axis=1)
    high = np.maximum.reduceat(values, groups.starts[:-1], axis=1)
    return np.logical_and.reduce(high - low <= _ROUNDING * np.abs(high))


def _prices_ignore_the_unbuilt(plan: Plan) -> bool:
    """Return whether the level prices are the same without the plants that have no capacity.

    Steps that are otherwise alike may differ in the weather of such a plant. If the plant nearly
    pays for itself, it holds down the prices of the steps in which it could run.
    """
    level = Levelling(LITTLE_WORK)
    with_all = level(plan)
    without = level(replace(plan, source=without_the_unbuilt(plan.source)))
    pairs = (with_all.price, without.price), (with_all.shadow_price, without.shadow_price)
    same = all(np.allclose(*pair, rtol=_ROUNDING, atol=_ROUNDING) for pair in pairs)
    return same and bool(with_all.price_status == without.price_status == PriceStatus.LEVEL)
