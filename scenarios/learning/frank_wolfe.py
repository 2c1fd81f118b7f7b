"""Local optima by the fully corrective Frank-Wolfe method (Frank and Wolfe 1956; Holloway 1974).

Each LP charges every build the marginal cost that it has at the current plan, the savings that it
brings to later builds included. The next plan is the best mixture of the LPs' answers. Where the
cost is concave, that is simply the last answer.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from sweep.kernels.lp.experience import ADDED, improve_mixture
from sweep.scenarios.learning.objective import LearningCost
from sweep.scenarios.plan import Plan
from sweep.scenarios.solution import Status
from sweep.scenarios.system import System

PlainMethod = Callable[[System, float], Plan]

_MOST_STEPS = 60  # A descent that has not settled after so many LPs ends where it is.
_SETTLED = 1e-7  # A step that promises less than this share of the total cost is not taken.
_JOINED = 0.03  # A descent whose experience is within this share of a known optimum's ends there.
_INDEPENDENT_STEPS = (
    3  # After so many, it also ends at a known optimum that lies straight downhill.
)
_PROBES = (1e-3, 0.03, 0.1, 0.2, 0.4, 0.6, 0.8, 0.95, 1.0)  # where along that way the cost is tried


@dataclass(frozen=True, eq=False)
class CostedPlan:
    """A feasible plan with its exact cost. The costs inside ``plan`` are those of some LP."""

    plan: Plan
    amounts: np.ndarray  # See ``LearningCost.amounts``.
    at_floor: float  # the cost with every learner at its floor
    cost: float
    settled: bool = False  # whether it is a local optimum, with the prices that support it

    def cost_under(self, objective: LearningCost) -> float:
        """Return the plan's cost if builds are priced as another ``objective`` prices them."""
        return self.at_floor + objective.learnable(self.amounts)[0]


class Descent:
    """Finds local optima. ``method`` solves a system without learning, from its own warm start."""

    def __init__(self, objective: LearningCost, method: PlainMethod) -> None:
        self.objective = objective
        self.method = method
        # Each LP proves that no plan has ``at_floor + surcharge · built`` below some number.
        self.cuts: list[tuple[np.ndarray, float]] = []

    def solve(self, surcharge: np.ndarray, deadline: float, near: np.ndarray | None = None) -> Plan:
        """Solve the LP in which each build costs its floor plus ``surcharge``.

        A build whose price is then negative could be infinite. Given the builds of a plan in
        ``near``, it is held to about twice its size there, and the LP gives no cut.
        """
        system = self.objective.priced(surcharge)
        assets = system.assets
        price = self.objective.onto_leaders(self.objective.floor_price + surcharge)
        unbounded = (price < 0) & np.isinf(self.objective.most_built)
        if near is not None and unbounded.any():
            most = np.where(unbounded, 2 * near + self.objective.peak, assets.max_build)
            return self.method(replace(system, assets=replace(assets, max_build=most)), deadline)
        plan = self.method(system, deadline)
        if plan.status == Status.OK:
            total = float(plan.total_cost)
            self.cuts.append((surcharge, total - abs(total) * float(plan.gap)))
        return plan

    def costed(self, plan: Plan) -> CostedPlan:
        """Work out the exact cost of a plan for any system that ``LearningCost.priced`` made."""
        floor = self.objective.floor.assets
        above_floor = plan.capital_cost + plan.fixed_om - floor.capital_cost - floor.fixed_om
        surcharges = (above_floor * self.objective.system.paying * plan.built).sum()
        at_floor = float(plan.total_cost - surcharges)
        amounts = self.objective.amounts(plan.built)
        return CostedPlan(plan, amounts, at_floor, at_floor + self.objective.learnable(amounts)[0])

    def step_from(self, built: np.ndarray, deadline: float) -> Plan:
        """Solve the LP at the marginal costs of these builds, which need not be feasible."""
        gradient = self.objective.learnable(self.objective.amounts(built))[1]
        return self.solve(self.objective.surcharge(gradient), deadline, built)

    def descend(self, start: CostedPlan, deadline: float, known: list[CostedPlan]) -> CostedPlan:
        """Go down to a local optimum, or until the path meets one that is ``known``."""
        current = _Mixture(start)
        for step in range(_MOST_STEPS):
            for other in known:
                if not (other.settled and other.cost <= current.cost):
                    continue
                if alike(current, other, _JOINED):
                    return other
                if step >= _INDEPENDENT_STEPS and self._lies_downhill(current, other):
                    return other
            plan = self.step_from(current.built(), deadline)
            if plan.status != Status.OK:
                return current.costed()
            vertex = self.costed(plan)
            least_saving = _SETTLED * abs(current.cost)
            gradient = self.objective.learnable(current.amounts)[1]
            learnable_saving = (gradient * (current.amounts - vertex.amounts)).sum()
            if current.at_floor - vertex.at_floor + learnable_saving > least_saving:
                current.move_towards(vertex, self.objective, least_saving / 4)
            elif vertex.cost < current.cost - least_saving:
                # The way to the vertex is flat at first, as on a ridge, but then falls.
                current = _Mixture(vertex)
            else:
                break
        optimum = current.costed()
        with_prices = replace(optimum.plan, duals=plan.duals, source=plan.source)
        return replace(optimum, plan=with_prices, settled=True)

    def _lies_downhill(self, current: "_Mixture", other: CostedPlan) -> bool:
        """Return whether the cost falls all along the straight way to the other plan."""
        last_cost = current.cost
        for share in _PROBES:
            amounts = current.amounts + share * (other.amounts - current.amounts)
            at_floor = current.at_floor + share * (other.at_floor - current.at_floor)
            cost = at_floor + self.objective.learnable(amounts)[0]
            if cost > last_cost:
                return False
            last_cost = cost
        return True


class _Mixture:
    """A weighted mean of feasible plans, which is feasible too."""

    def __init__(self, start: CostedPlan) -> None:
        self._vertices = [start]
        self._weights = np.ones(1)
        self.amounts = start.amounts
        self.at_floor = start.at_floor
        self.cost = start.cost

    def built(self) -> np.ndarray:
        """Return the mixture's builds (asset, period)."""
        return self._mean([vertex.plan.built for vertex in self._vertices])

    def move_towards(self, vertex: CostedPlan, objective: LearningCost, tolerance: float) -> None:
        """Add a plan, find the cheapest weights, and drop the plans that are left with none."""
        vertices = [*self._vertices, vertex]
        weights = np.append(self._weights, 0.0)
        at_floor = np.array([each.at_floor for each in vertices])
        amounts = np.stack([each.amounts for each in vertices])
        self.cost = improve_mixture(weights, at_floor, amounts, objective.arrays, tolerance)
        self._vertices = list(compress(vertices, weights))
        self._weights = weights[weights > 0]
        self.amounts = np.einsum("k,k...", weights, amounts)
        self.at_floor = float(weights @ at_floor)

    def costed(self) -> CostedPlan:
        """Return the mixture as one plan."""
        plans = [vertex.plan for vertex in self._vertices]
        mixed = Plan.combined(plans[0].system, plans, self._mean, lambda arrays: arrays[0])
        mixed = replace(mixed, source=plans[0].source)
        return CostedPlan(mixed, self.amounts, self.at_floor, self.cost)

    def _mean(self, arrays: list[np.ndarray]) -> np.ndarray:
        return np.asarray(sum(map(np.multiply, self._weights, arrays)))


def alike(one: CostedPlan | _Mixture, other: CostedPlan, within: float) -> bool:
    """Return whether two plans' experience agrees, to this share of each curve's final value."""
    first, second = (plan.amounts[ADDED].cumsum(axis=1) for plan in (one, other))
    final = np.maximum(first, second)[:, -1:]
    return bool((np.abs(first - second) <= within * final + 1e-6).all())
