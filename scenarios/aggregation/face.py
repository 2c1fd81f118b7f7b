"""Whether the aggregated LP has the level prices of the whole one, so that it can stand in.

Its optimal duals are optimal in the whole LP, but that may have more: the price in one step of a
group can be free to part from the others. It is not if some plant runs between its bounds in all
the group's steps, for that plant's cost then sets all their prices. And if the steps are all alike,
so are their level prices.
"""

from dataclasses import replace

import numpy as np

from sweep.scenarios.aggregation.partition import Groups
from sweep.scenarios.aggregation.rounds import Round
from sweep.scenarios.plan import Plan, PriceStatus
from sweep.scenarios.prices import LITTLE_WORK, Levelling, without_the_unbuilt

# With other rows, a plant between its bounds may be held by those and not set the price.
_PLAIN_ROWS = {"vintages", "ties", "balance", "max_dispatch", "limit"}
_PLAIN_COLUMNS = {"built", "capacity", "dispatch", "lost_load"}
_CLEAR = 1e-7  # of the peak demand: well beyond the tolerance on being at a bound
_ROUNDING = 1e-11


def with_smaller_source(plan: Plan, current: Round) -> Plan:
    """The whole LP's plan, with the round's LP as the source of its prices if that will do."""
    system, groups, flows = plan.system, current.groups, plan.system.flows
    plain = len(system.buses) == 1 and current.programme.rows.keys() <= _PLAIN_ROWS
    plain = plain and current.programme.columns.keys() <= _PLAIN_COLUMNS
    plain = plain and len(system.ports) == len(flows) and bool(system.ports.value.base.all())
    if not plain or (flows.shares >= 0).any():
        return plan
    size = np.concatenate([plan.capacity, np.ones((1, len(system.periods)))])[flows.asset]
    most = system.steps.spread(size) * system.availability
    tied = _set_by_a_plant(plan, groups, most)
    if not tied.all():
        alike = tied | _alike(groups, most, plan.dispatch, system.demand)
        if not (alike.all() and _ignores_the_unbuilt(current.plan)):
            return plan
    return replace(plan, source=current.plan.source._replace(steps=groups.of_step))


def _set_by_a_plant(plan: Plan, groups: Groups, most: np.ndarray) -> np.ndarray:
    """(group,): whether it has one step, or some plant is between its bounds in them all."""
    lp = plan.source.programme
    clear, least = _CLEAR * lp.power, lp.columns["dispatch"].of(lp.lower)
    between = [*(plan.dispatch > least + clear) & (plan.dispatch < most - clear)]
    if lost := lp.columns.get("lost_load"):
        between += [*(plan.lost_load > clear) & (plan.lost_load < lost.of(lp.upper) - clear)]
    tied = groups.sizes == 1
    for marks in between:
        tied |= np.logical_and.reduceat(marks.take(groups.members), groups.starts[:-1])
    return tied


def _alike(groups: Groups, *series: np.ndarray) -> np.ndarray:
    """(group,): whether each (row, step) is the same in all its steps."""
    values = np.concatenate(series).take(groups.members, axis=1)
    low, high = (end.reduceat(values, groups.starts[:-1], 1) for end in (np.minimum, np.maximum))
    return np.logical_and.reduce(high - low <= _ROUNDING * np.abs(high))


def _ignores_the_unbuilt(plan: Plan) -> bool:
    """Whether the level prices are the same without the plants that have no capacity.

    Like steps may differ in their weather for such a plant. That counts if it all but pays.
    """
    without = replace(plan, source=without_the_unbuilt(plan.source))
    one, other = map(Levelling(LITTLE_WORK), (plan, without))
    pairs = (one.price, other.price), (one.shadow_price, other.shadow_price)
    same = all(np.allclose(*pair, rtol=_ROUNDING, atol=_ROUNDING) for pair in pairs)
    return same and bool(one.price_status == other.price_status == PriceStatus.LEVEL)
