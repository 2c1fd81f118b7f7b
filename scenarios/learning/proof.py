"""A bound under the cost of every plan, and any better plan that turns up on the way to it."""

from collections.abc import Callable
from dataclasses import replace
from time import monotonic

import numpy as np

from scenarios.constraints import formulate
from scenarios.learning.branching import Effort, Tree
from scenarios.learning.descent import Descent, Point
from scenarios.learning.objective import Objective
from scenarios.learning.reach import first_box
from scenarios.learning.relaxation import Relaxation
from scenarios.learning.terms import Box, Terms
from scenarios.plan import Plan
from scenarios.programme import Builder
from scenarios.solution import Status

# Without a time limit, a search ends after this many LPs, so that every run gives the same answer.
_SOLVES = 30_000
_COLUMNS_SOLVED = 3e7  # fewer, if the LP is large
# Start-of-year pricing is proven only with few periods, so it gets a short try.
_SOLVES_START_OF_YEAR = 250
_MANY_PERIODS = 12
_MANY_STEPS = 100  # a period; from here on, the hours are kept out of the tree
_MOST_CUTS = 200


class Proof:
    """Of one case. ``floor_cost`` is the optimum with every learner at its floor."""

    def __init__(self, descent: Descent, best: Point, floor_cost: float, tolerance: float) -> None:
        self.best, self.bound = best, floor_cost
        self._descent, self._objective = descent, descent.objective
        self._floor_cost, self._tolerance = floor_cost, tolerance
        self._whole = np.inf  # the most that a better plan can pay for learners at their floor

    @property
    def gap(self) -> float:
        excess = max(self.best.cost - self.bound, 0.0)
        return excess and excess / max(abs(self.best.cost), 1e-300)

    def close(self, deadline: float, settle: Callable[[Point], Point]) -> None:
        """``settle`` takes a better plan down to its local optimum."""
        objective = self._objective
        system, curves = objective.system, objective.curves
        stepwise = (~curves.integral & objective.weight.any(axis=(1, 2))).any()
        hourly = len(system.steps) >= _MANY_STEPS * len(system.periods)
        long = len(system.periods) > _MANY_PERIODS
        solves = np.inf if np.isfinite(deadline) else _SOLVES
        if stepwise:
            solves = _SOLVES_START_OF_YEAR / (10 if long and curves.capacity_years.any() else 1)
        # Integral pricing never costs more than start-of-year pricing, and is easier to bound.
        easier = replace(curves, integral=~curves.capacity_years)
        twins = [objective]
        if (easier.integral != curves.integral).any():
            twins.insert(0, Objective(replace(system, learning=easier)))
            if long:
                twins.pop()
        for twin in twins:
            # A hair inside the tolerance, so that rounding cannot put the gap outside it.
            effort = Effort(0.999 * self._tolerance, solves, deadline)
            if hourly and self._is_open(deadline):
                self._by_cuts(twin, effort, settle)
            if self._is_open(deadline) and not (hourly and stepwise):
                self._by_whole_lp(twin, effort, settle)

    def _is_open(self, deadline: float) -> bool:
        return self.gap > self._tolerance and monotonic() < deadline

    def _by_whole_lp(
        self, objective: Objective, effort: Effort, settle: Callable[[Point], Point]
    ) -> None:
        terms, lp = Terms(objective), formulate(objective.floor)
        if np.isinf(effort.deadline):
            effort = replace(effort, solves=min(effort.solves, _COLUMNS_SOLVED / lp.columns.count))
        relaxation = Relaxation(lp, objective, terms)
        tree = Tree(relaxation, self._cost_under(objective), self.bound, effort)
        tree.search(self._box(objective, terms, effort.deadline))
        self.bound = max(self.bound, tree.bound)
        if tree.best is not None:
            programme = relaxation.programme
            duals = np.full(programme.rows.count, np.nan)
            plan = Plan.read(objective.floor, programme, Status.OK, tree.best, duals)
            self._offer(plan, settle)

    def _by_cuts(
        self, objective: Objective, effort: Effort, settle: Callable[[Point], Point]
    ) -> None:
        """Search over the builds alone, with the rest of the cost known only by the LPs so far.

        The LP at the marginal costs of the builds that look best either rules them out or, where
        the cost is concave, gives a plan that is as cheap as they looked.
        """
        terms, half = Terms(objective), effort.tolerance / 2
        box = self._box(objective, terms, effort.deadline)
        effort = replace(effort, tolerance=half, solves=min(effort.solves, _SOLVES / 10))
        for _ in range(_MOST_CUTS):
            cost = self._cost_under(objective)
            relaxation = Relaxation(self._builds_alone(), objective, terms)
            tree = Tree(relaxation, cost - half * abs(cost), self.bound, effort)
            tree.search(box)
            self.bound = max(self.bound, tree.bound)
            if tree.best is None or not self._is_open(effort.deadline):
                return
            built = relaxation.programme.columns["built"].of(tree.best)
            learnable, gradient = objective.learnable(objective.amounts(built))
            surcharge = objective.surcharge(gradient)
            plan = self._descent.solve(surcharge, effort.deadline, built)
            if plan.status != Status.OK:
                return
            self._offer(plan, settle)
            rest = max(least - (prices * built).sum() for prices, least in self._descent.cuts)
            if rest + learnable <= tree.cost + 1e-9 * abs(cost) and cost == self._cost_under(
                objective
            ):
                return

    def _builds_alone(self) -> Builder:
        objective, (prices, least) = self._objective, zip(*self._descent.cuts, strict=True)
        assets, worth = objective.system.assets, objective.weight.max()
        lp = Builder(power=objective.peak)
        over = {"asset": len(assets), "period": len(objective.system.periods)}
        built = lp.add_columns("built", over, upper=np.where(assets.buildable, assets.max_build, 0))
        rest = lp.add_columns("rest", {}, cost=worth)
        lp.offset = self._floor_cost
        rows = lp.add_rows("cuts", {"cut": len(least)}, lower=(np.array(least) - lp.offset) / worth)
        lp.add_entries(rows, rest, 1.0)
        lp.add_entries(rows[:, None, None], built, np.array(prices) / worth)
        return lp

    def _cost_under(self, objective: Objective) -> float:
        return self.best.rest + objective.learnable(self.best.amounts)[0]

    def _box(self, objective: Objective, terms: Terms, deadline: float) -> Box:
        """Where the learnable cost alone limits experience badly, the floor's cost helps."""
        spare = max(self._cost_under(objective) - self._floor_cost, 0.0)
        box = first_box(objective, terms, spare, self._whole)
        if np.isinf(self._whole) and box.upper[: terms.size].max() > 1e3 * objective.peak:
            floor, teaching = objective.floor, objective.curves.teaches.any(axis=0)[:, None]
            price = (floor.assets.capital_cost + floor.assets.fixed_om) * floor.paying
            if self._descent.solve(-price * teaching, deadline).status == Status.OK:
                self._whole = max(self.best.cost - self._descent.cuts[-1][1], 0.0)
                box = first_box(objective, terms, spare, self._whole)
        return box

    def _offer(self, plan: Plan, settle: Callable[[Point], Point]) -> None:
        point = self._descent.point(plan)
        if point.cost < self.best.cost:
            self.best = settle(point)
