"""What can meet demand in each group of a round, at what cost, and with what effects.

The offers are those of a ``Transport``. Their costs include the shadow prices of the limits.

Shadow prices make ties the rule: a CO2 price often rests just where coal and gas change places,
and the budget is met only by the right blend of the two. So costs are perturbed, as right-hand
sides are by Charnes (1952), towards the aggregated plan's own choice. The plants that it runs in
part have a tie-break.
"""

from dataclasses import dataclass

import numpy as np

from sweep.scenarios.aggregation.rounds import Round
from sweep.scenarios.aggregation.transport import Transport

ROUNDING = 1e-13  # of the peak demand
_PERTURBATION = 1e-7  # of the dearest plant's cost
_LINE_COST = 0.01  # of the perturbation: enough that no line runs both ways at once
_TIE_BREAK = 0.45  # of the perturbation: two of them together must not outweigh it
_DEAR = 1e3  # times the dearest plant's cost: lost load above this would drown the plants' costs


@dataclass(frozen=True, eq=False)
class Effects:
    """What one MWh of each offer adds to shortage, to cost, and to each limit."""

    each: np.ndarray  # (period, effect, offer), each effect scaled to one; 0 if it is not limited
    signature: np.ndarray  # (period, plant): differs between plants that the limits tell apart

    @classmethod
    def of(cls, transport: Transport) -> "Effects":
        system, plants = transport.system, slice(len(transport.plants))
        limits, value = system.limits, system.buses.value_of_lost_load.T
        lost, cost = slice(plants.stop, plants.stop + len(system.buses)), system.flows.cost.base
        each = np.zeros((len(system.periods), 2 + len(limits), len(transport.to)))
        dear = value > _DEAR * np.abs(cost).max(initial=0.0)
        each[:, 0, lost] = dear * _tamed(value, 1.0)
        each[:, 1, plants] = cost[transport.plants].T
        each[:, 1, lost] = np.where(dear, 0.0, value)
        bounded = np.isfinite(limits.lower) | np.isfinite(limits.upper)
        each[:, 2:, plants] = transport.counted * bounded.T[..., None]
        largest = np.abs(each).max(axis=2, keepdims=True)
        each /= np.where(largest > 0, largest, 1.0)
        signature = np.sqrt(np.arange(2.0, each.shape[1])) @ each[:, 2:, plants]
        return cls(each, signature / (np.abs(signature).max(initial=0.0) or 1.0))


@dataclass(frozen=True, eq=False)
class Offers:
    """Arrays are (group, offer)."""

    cost: np.ndarray  # money/MWh
    tie_break: np.ndarray  # money/MWh, to add or to take off
    size: np.ndarray  # MW; for lost load, the share of demand
    shape: np.ndarray  # the share of that on offer; for lost load, the demand
    planned: np.ndarray  # MW in the aggregated plan
    perturbation: float  # money/MWh

    @classmethod
    def of(cls, current: Round, transport: Transport, effects: Effects, peak: float) -> "Offers":
        plan, system, period = current.plan, current.plan.system, current.groups.period
        plants, lines = transport.plants, transport.lines
        own, lost = slice(len(plants)), slice(len(plants), len(plants) + len(system.buses))
        planned = np.concatenate([plan.dispatch[plants], plan.lost_load, plan.dispatch[lines]]).T
        capacity, size = plan.capacity[system.flows.asset].T[period], np.ones(planned.shape)
        size[:, own], size[:, lost.stop :] = capacity[:, plants], capacity[:, lines]
        shape = np.ones(planned.shape)
        shape[:, own], shape[:, lost] = system.availability[plants].T, system.demand.T

        rent = np.einsum("lp,plg->gp", plan.shadow_price, transport.counted)
        running = system.flows.cost.base[plants] + rent
        dearest = float(np.abs(running).max(initial=0.0)) or 1.0
        shedding = _tamed(system.buses.value_of_lost_load, _DEAR * dearest)
        perturbation = _PERTURBATION * dearest
        cost = np.full(planned.shape, _LINE_COST * perturbation)
        cost[:, : lost.stop] = np.concatenate([running, shedding]).T[period] + perturbation

        output, signature = planned[:, own], effects.signature[period]
        spare = size[:, own] * shape[:, own] - output
        side = 1.0 * (output <= ROUNDING * peak) - (spare <= ROUNDING * peak)
        cost[:, own] += perturbation * side * (signature != 0)
        tie_break = np.zeros(planned.shape)
        tie_break[:, own] = _TIE_BREAK * perturbation * signature * (side == 0)
        return cls(cost, tie_break, size, shape, planned, perturbation)


def _tamed(value: np.ndarray, dear: float) -> np.ndarray:
    """Values above ``dear``, infinite ones too, in the same order but too small to drown others."""
    return np.minimum(value, dear) + dear * np.log(np.clip(value / dear, 1.0, 1e30))
