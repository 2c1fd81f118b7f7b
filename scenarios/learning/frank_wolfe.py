"""Local optima by the fully corrective Frank-Wolfe method (Frank and Wolfe 1956; Holloway 1974).

Each LP charges every build the marginal cost that it has at the current plan, the savings that it
brings to later builds included. The next plan is the best mixture of the LPs' answers. Where the
cost is concave, that is simply the last answer.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np

from sweep.kernels.lp.experience import ADDED, improve_mixture
from sweep.scenarios.learning.objective import Objective
from sweep.scenarios.plan import Plan
from sweep.scenarios.solution import Status
from sweep.scenarios.system import System

PlainMethod = Callable[[System, float], Plan]

_MOST_STEPS = 60
_SETTLED = 1e-7  # of the total cost: a step that promises less is not taken
_JOINED = 0.03  # a descent that comes this close to a known optimum ends there
_OWN_STEPS = 3  # after which it also ends at one that lies straight downhill


@dataclass(frozen=True, eq=False)
class Point:
    """A feasible plan, whose own costs and prices mean nothing until it is ``settled``."""

    plan: Plan
    amounts: np.ndarray
    rest: float  # the cost with every learner at its floor
    cost: float  # exact
    settled: bool = False  # a local optimum, with the prices that support it

    def cost_under(self, objective: Objective) -> float:
        """With another pricing."""
        return self.rest + objective.learnable(self.amounts)[0]


class Descent:
    """``method`` solves a system without learning, and keeps its own warm start."""

    def __init__(self, objective: Objective, method: PlainMethod) -> None:
        self.objective, self.method = objective, method
        # What each LP proves: no plan has rest + surcharge · built below this number.
        self.cuts: list[tuple[np.ndarray, float]] = []

    def solve(self, surcharge: np.ndarray, deadline: float, near: np.ndarray | None = None) -> Plan:
        """The LP at these prices. A build that pays for itself is held ``near`` another plan's."""
        system = self.objective.priced(surcharge)
        assets = system.assets
        price = self.objective.onto_leaders(self.objective.floor_price + surcharge)
        endless = (price < 0) & np.isinf(self.objective.most_built)
        if near is not None and endless.any():
            most = np.where(endless, 2 * near + self.objective.peak, assets.max_build)
            return self.method(replace(system, assets=replace(assets, max_build=most)), deadline)
        plan = self.method(system, deadline)
        if plan.status == Status.OK:
            total = float(plan.total_cost)
            self.cuts.append((surcharge, total - abs(total) * float(plan.gap)))
        return plan

    def point(self, plan: Plan) -> Point:
        """Of a plan for any system that ``Objective.priced`` made."""
        floor = self.objective.floor.assets
        above = plan.capital_cost + plan.fixed_om - floor.capital_cost - floor.fixed_om
        rest = float(plan.total_cost - (above * self.objective.system.paying * plan.built).sum())
        amounts = self.objective.amounts(plan.built)
        return Point(plan, amounts, rest, rest + self.objective.learnable(amounts)[0])

    def step_from(self, built: np.ndarray, deadline: float) -> Plan:
        """The LP at the marginal costs of these builds, which need not be feasible."""
        gradient = self.objective.learnable(self.objective.amounts(built))[1]
        return self.solve(self.objective.surcharge(gradient), deadline, built)

    def descend(self, start: Point, deadline: float, known: list[Point]) -> Point:
        """Go down to a local optimum, or until the path meets one that is ``known``."""
        here = _Mixture(start)
        for step in range(_MOST_STEPS):
            for other in (point for point in known if point.settled and point.cost <= here.cost):
                if alike(here, other, _JOINED) or (step >= _OWN_STEPS and self._falls(here, other)):
                    return other
            plan = self.step_from(here.blend(lambda corner: corner.plan.built), deadline)
            if plan.status != Status.OK:
                return here.point()
            corner, enough = self.point(plan), _SETTLED * abs(here.cost)
            gradient = self.objective.learnable(here.amounts)[1]
            promised = here.rest - corner.rest + (gradient * (here.amounts - corner.amounts)).sum()
            if promised > enough:
                here.move_towards(corner, self.objective, enough / 4)
            elif corner.cost < here.cost - enough:  # level at first, as on a ridge, but then down
                here = _Mixture(corner)
            else:
                break
        found = here.point()
        supported = replace(found.plan, duals=plan.duals, source=plan.source)
        return replace(found, plan=supported, settled=True)

    def _falls(self, here: "_Mixture", other: Point) -> bool:
        """Whether the straight way to the other plan leads downhill throughout."""
        last = here.cost
        for part in (1e-3, 0.03, 0.1, 0.2, 0.4, 0.6, 0.8, 0.95, 1.0):
            amounts = here.amounts + part * (other.amounts - here.amounts)
            cost = (
                here.rest + part * (other.rest - here.rest) + self.objective.learnable(amounts)[0]
            )
            if cost > last:
                return False
            last = cost
        return True


class _Mixture:
    """A weighted mean of plans, which is feasible since they are."""

    def __init__(self, start: Point) -> None:
        self._corners, self._mix = [start], np.ones(1)
        self.amounts, self.rest, self.cost = start.amounts, start.rest, start.cost

    def blend(self, of: Callable[[Point], Any]) -> Any:
        return sum(part * of(corner) for corner, part in zip(self._corners, self._mix, strict=True))

    def move_towards(self, corner: Point, objective: Objective, enough: float) -> None:
        corners, mix = [*self._corners, corner], np.append(self._mix, 0.0)
        rest = np.array([each.rest for each in corners])
        amounts = np.stack([each.amounts for each in corners])
        self.cost = improve_mixture(mix, rest, amounts, objective.arrays, enough)
        self._corners, self._mix = list(compress(corners, mix)), mix[mix > 0]
        self.amounts, self.rest = np.einsum("k,k...", mix, amounts), float(mix @ rest)

    def point(self) -> Point:
        def mean(arrays: list[np.ndarray]) -> np.ndarray:
            return np.asarray(sum(map(np.multiply, self._mix, arrays)))

        plans = [corner.plan for corner in self._corners]
        mixed = Plan.combined(plans[0].system, plans, mean, lambda arrays: arrays[0])
        return Point(replace(mixed, source=plans[0].source), self.amounts, self.rest, self.cost)


def alike(one: Point | _Mixture, other: Point, within: float) -> bool:
    """Whether the paths of experience agree, to this share of each curve's final value."""
    mine, theirs = one.amounts[ADDED].cumsum(axis=1), other.amounts[ADDED].cumsum(axis=1)
    return bool((np.abs(mine - theirs) <= within * np.maximum(mine, theirs)[:, -1:] + 1e-6).all())
