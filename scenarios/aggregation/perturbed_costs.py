"""What can meet demand in each group of a round, at what cost, and with what effects.

The offers are those of a ``Transport``. Their costs include the shadow prices of the limits.

Shadow prices make ties the rule: a CO2 price often rests just where coal and gas change places,
and the budget is met only by the right blend of the two. So costs are perturbed, as right-hand
sides are by Charnes (1952), towards the aggregated plan's own choice. The plants that it runs at
part load get a tie-break, which can be added or taken off.
"""

from dataclasses import dataclass

import numpy as np

from sweep.scenarios.aggregation.rounds import Round
from sweep.scenarios.aggregation.transport import Transport

ROUNDING = 1e-13  # A power below this share of the peak demand is zero.
_PERTURBATION = 1e-7  # as a share of the dearest plant's cost
_LINE_COST = 0.01  # This share of the perturbation keeps a line from running both ways at once.
_TIE_BREAK = 0.45  # as a share of the perturbation, which two tie-breaks must not outweigh
_DEAR = 1e3  # Lost load above so many times the dearest plant's cost would drown the plants' costs.


@dataclass(frozen=True, eq=False)
class Effects:
    """What one MWh of each offer adds to the lost load that is very dear, to cost, and to limits.

    A real dispatch can stand in for the aggregated one if it has the same effects.
    """

    # (period, effect, offer). The largest of each effect is 1. A limit without a bound has none.
    by_offer: np.ndarray
    signature: np.ndarray  # (period, plant): a number that differs if plants differ in the limits

    @classmethod
    def of(cls, transport: Transport) -> "Effects":
        system = transport.system
        limits = system.limits
        plants, lost = transport.plant_offers, transport.lost_load_offers
        value_of_lost_load = system.buses.value_of_lost_load.T
        cost = system.flows.cost.base
        is_dear = value_of_lost_load > _DEAR * np.abs(cost).max(initial=0.0)
        effects = np.zeros((len(system.periods), 2 + len(limits), len(transport.to)))
        effects[:, 0, lost] = is_dear * _compressed(value_of_lost_load, 1.0)
        effects[:, 1, plants] = cost[transport.plants].T
        effects[:, 1, lost] = np.where(is_dear, 0.0, value_of_lost_load)
        bounded = np.isfinite(limits.lower) | np.isfinite(limits.upper)
        effects[:, 2:, plants] = transport.counted * bounded.T[..., None]
        largest = np.abs(effects).max(axis=2, keepdims=True)
        effects /= np.where(largest > 0, largest, 1.0)
        # With square roots as weights, different effects are unlikely to have the same sum.
        signature = np.sqrt(np.arange(2.0, effects.shape[1])) @ effects[:, 2:, plants]
        return cls(effects, signature / (np.abs(signature).max(initial=0.0) or 1.0))


@dataclass(frozen=True, eq=False)
class Offers:
    """The offers at one round's capacities and shadow prices. Arrays are (group, offer)."""

    cost: np.ndarray  # money/MWh
    tie_break: np.ndarray  # money/MWh, to add or to take off
    size: np.ndarray  # the capacity in MW; 1 for lost load
    availability: np.ndarray  # the share of the capacity on offer; for lost load, the demand in MW
    planned: np.ndarray  # MW in the aggregated plan
    perturbation: float  # money/MWh

    @classmethod
    def of(cls, current: Round, transport: Transport, effects: Effects, peak: float) -> "Offers":
        plan = current.plan
        system = plan.system
        period = current.groups.period
        plants, lost = transport.plant_offers, transport.lost_load_offers
        parts = [plan.dispatch[transport.plants], plan.lost_load, plan.dispatch[transport.lines]]
        planned = np.concatenate(parts).T
        capacity = plan.capacity[system.flows.asset].T[period]
        size = np.ones(planned.shape)
        size[:, plants] = capacity[:, transport.plants]
        size[:, transport.line_offers] = capacity[:, transport.lines]
        availability = np.ones(planned.shape)
        availability[:, plants] = system.availability[transport.plants].T
        availability[:, lost] = system.demand.T

        rent = np.einsum("lp,plg->gp", plan.shadow_price, transport.counted)
        running = system.flows.cost.base[transport.plants] + rent
        dearest = float(np.abs(running).max(initial=0.0)) or 1.0
        shedding = _compressed(system.buses.value_of_lost_load, _DEAR * dearest)
        perturbation = _PERTURBATION * dearest
        cost = np.full(planned.shape, _LINE_COST * perturbation)
        cost[:, : lost.stop] = np.concatenate([running, shedding]).T[period] + perturbation

        # A plant that the plan leaves idle gets dearer, and one at full load gets cheaper.
        output = planned[:, plants]
        spare = size[:, plants] * availability[:, plants] - output
        direction = 1.0 * (output <= ROUNDING * peak) - (spare <= ROUNDING * peak)
        signature = effects.signature[period]
        cost[:, plants] += perturbation * direction * (signature != 0)
        tie_break = np.zeros(planned.shape)
        tie_break[:, plants] = _TIE_BREAK * perturbation * signature * (direction == 0)
        return cls(cost, tie_break, size, availability, planned, perturbation)


def _compressed(value: np.ndarray, knee: float) -> np.ndarray:
    """Return values that grow only logarithmically above ``knee``, and are finite but in order."""
    return np.minimum(value, knee) + knee * np.log(np.clip(value / knee, 1.0, 1e30))
