"""One case's exact cost: that of the LP with every learner at its floor, plus a learnable part."""

from dataclasses import replace

import numpy as np

from sweep.kernels.lp.experience import ADDED, UNLEARNED, learnable_cost
from sweep.scenarios.learning.curves import Curves, earlier
from sweep.scenarios.plan import Plan
from sweep.scenarios.system import System

_MANY_STEPS = 100  # With so many steps in a period, each LP is slow.


class LearningCost:
    """The cost of a case's plans. Its learnable part depends only on a plan's ``amounts``.

    A *price* is the present value of all that one MW of a build pays over the horizon.
    """

    def __init__(self, system: System) -> None:
        curves: Curves = system.learning
        assets = system.assets
        length = system.periods.length
        self.system = system
        self.curves = curves
        self.peak = float(system.demand.sum(axis=0).max()) or 1.0
        self.hourly = len(system.steps) >= _MANY_STEPS * len(length)

        # The capital cost in money/MW/year has a part that can be learned, shaped (curve, asset,
        # vintage), and a part that cannot. A flat curve learns nothing from builds.
        above_floor = curves.learns[..., None] * (assets.capital_cost - curves.floor)
        self._learnable = above_floor * curves.research[:, None]
        flat = curves.exponent == 0
        floor = assets.capital_cost - above_floor.sum(axis=0)
        self._unlearnable = floor + self._learnable[flat].sum(axis=0)
        self._learnable[flat] = 0.0
        # The price that one unit of capital cost makes, with the fixed O&M that follows it.
        self._present_value = (1 + curves.upkeep) * system.paying

        spare_capacity = assets.max_capacity - assets.existing
        room = np.full(system.alive.shape, np.inf)
        np.divide(spare_capacity[:, None], system.alive, out=room, where=system.alive > 0)
        self.most_built = np.maximum(np.minimum(assets.most_built, room.min(axis=-1)), 0.0)
        self.buildable = self.most_built > 0
        # (curve, asset, vintage): the learnable part of the price, before anything is learned.
        self.weight = self._learnable * self._present_value * self.buildable
        self.active = self.weight.any(axis=(1, 2))  # the curves that can lower a cost
        self.floor = self.priced(np.zeros_like(self._unlearnable))
        self.floor_price = sum(self._yearly_costs(self._unlearnable)) * system.paying
        # (curve, asset, vintage, period): the experience that one MW adds.
        self.gain = curves.adds_experience[..., None, None] * np.where(
            curves.capacity_years[:, None, None, None], system.alive * length, np.eye(len(length))
        )
        from_existing = curves.gained(np.zeros_like(assets.existing), assets.existing, length)
        # (curve, period): the experience at the start of each period if nothing is built.
        self.experience = curves.experience + earlier(from_existing)
        self.arrays = (  # the curves, as the kernels take them
            self.experience,
            np.array(curves.initial, float),
            np.array(curves.exponent, float),
            np.array(curves.integral, bool),
        )

    def amounts(self, built: np.ndarray) -> np.ndarray:
        """Return (2, curve, period): the experience that builds add, and their unlearned cost."""
        added = np.einsum("cavp,av->cp", self.gain, built)
        return np.stack([added, (self.weight * built).sum(axis=1)])

    def learnable(self, amounts: np.ndarray) -> tuple[float, np.ndarray]:
        """Return the learnable part of the cost, and its gradient by the amounts."""
        gradient = np.empty(amounts.shape)
        return learnable_cost(np.ascontiguousarray(amounts), self.arrays, gradient), gradient

    def surcharge(self, gradient: np.ndarray) -> np.ndarray:
        """Return (asset, vintage): the present cost of one more MW, above its floor price."""
        spillover = np.einsum("cavp,cp->av", self.gain, gradient[ADDED])
        return (self.weight * gradient[UNLEARNED][:, None]).sum(axis=0) + spillover

    def priced(self, surcharge: np.ndarray) -> System:
        """Return the system without learning in which each build costs its floor and so much."""
        capital, fixed_om = self._yearly_costs(self._unlearnable + surcharge / self._present_value)
        assets = replace(self.system.assets, capital_cost=capital, fixed_om=fixed_om)
        return replace(self.system, assets=assets, learning=None)

    def exact(self, plan: Plan) -> Plan:
        """Return the plan with each vintage at the cost that the curves give it."""
        share = self.learnable(self.amounts(plan.built))[1][UNLEARNED]
        not_yet_learned = (self._learnable * share[:, None]).sum(axis=0)
        capital, fixed_om = self._yearly_costs(self._unlearnable + not_yet_learned)
        return replace(plan, system=self.system, capital_cost=capital, fixed_om=fixed_om)

    def onto_leaders(self, cost: np.ndarray, chosen: np.ndarray | None = None) -> np.ndarray:
        """Return ``cost`` (..., asset, vintage) with that of tied assets moved to their leaders.

        A leader is the asset that a tied one follows, such as the power of a store with a given
        duration. If ``chosen`` is given, only the leaders that it marks take over costs.
        """
        assets = self.system.assets
        tied = assets.tied
        leaders = assets.follows[tied]
        moved = cost[..., tied, :] * (1 if chosen is None else chosen[..., leaders, None])
        cost = cost.copy()
        cost[..., leaders, :] += assets.ratio[tied] * moved
        cost[..., tied, :] -= moved
        return cost

    def _yearly_costs(self, capital: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return a capital cost and the fixed O&M that goes with it, in money/MW/year."""
        assets = self.system.assets
        return capital, assets.fixed_om - self.curves.upkeep * (assets.capital_cost - capital)
