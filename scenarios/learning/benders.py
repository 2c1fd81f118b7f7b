"""Branch and cut over the builds alone (Benders 1962), where the LP is too slow for every box.

The cost with every learner at its floor is known only through the LPs solved so far, each of which
gives one cut. When some builds look cheaper than the best plan, the LP is solved at their marginal
costs. Its cut rules them out or, where the cost is concave, its plan is as cheap as they looked.
"""

import numpy as np

from sweep.scenarios.constraints.capacity import add_ties
from sweep.scenarios.learning.branching import SearchLimits, Tree
from sweep.scenarios.learning.objective import LearningCost
from sweep.scenarios.learning.optima import LocalOptima
from sweep.scenarios.learning.relaxation import BoxOptimum, Relaxation
from sweep.scenarios.learning.underestimators import Box, CostTerms
from sweep.scenarios.programme import Builder
from sweep.scenarios.solution import Status

_MOST_CUTS = 500  # Each takes a slow LP, so the search ends here.
_LEAST_PROGRESS = 1e-7  # A cut that raises the estimate by a smaller share of the cost is rounding.


class CutTree(Tree):
    """A tree whose relaxation has only the builds and the cuts. Better plans go to ``optima``.

    ``floor_cost`` is the least cost of any plan if every learner is at its floor.
    """

    def __init__(
        self,
        optima: LocalOptima,
        objective: LearningCost,
        floor_cost: float,
        bound: float,
        limits: SearchLimits,
    ) -> None:
        self._optima = optima
        self._objective = objective
        self._floor_cost = floor_cost
        self._terms = CostTerms(objective)
        self.cost = optima.best.cost_under(objective)
        super().__init__(self._master_problem(), self.cost, bound, limits)
        self.stalled = False  # whether cuts stopped helping, as they can if the cost is not concave

    def _solve(self, box: Box, parent: BoxOptimum | None) -> BoxOptimum | Status:
        """Solve a box, and add cuts for as long as its builds look cheaper than the best plan."""
        while True:
            self.solves += 1
            optimum = self._relaxation.solve(box, None, self._limits.deadline)
            if isinstance(optimum, Status) or optimum.cost >= (self.cost + self._cutoff()) / 2:
                return optimum
            if self._must_stop():
                return optimum
            self.stalled = not self._add_cut(optimum)

    def _must_stop(self) -> bool:
        return self.stalled or len(self._optima.descent.cuts) >= _MOST_CUTS or super()._must_stop()

    def _add_cut(self, optimum: BoxOptimum) -> bool:
        """Solve the LP at the marginal costs of a box's builds, and return whether that helped."""
        objective = self._objective
        descent = self._optima.descent
        cost_before = self.cost
        built = self._relaxation.programme.columns["built"].of(optimum.values)
        learnable, gradient = objective.learnable(objective.amounts(built))
        plan = descent.solve(objective.surcharge(gradient), self._limits.deadline, built)
        self._optima.offer(plan, self._limits.deadline)
        self.cost = min(cost_before, self._optima.best.cost_under(objective))
        self._relaxation = self._master_problem()
        at_floor = max(least - (surcharge * built).sum() for surcharge, least in descent.cuts)
        ruled_out = at_floor + learnable > optimum.cost + _LEAST_PROGRESS * abs(cost_before)
        return bool(ruled_out or self.cost < cost_before)

    def _master_problem(self) -> Relaxation:
        """Return the relaxation in which one column, held up by the cuts, stands for the system."""
        objective = self._objective
        system = objective.system
        surcharges, least_costs = map(np.array, zip(*self._optima.descent.cuts, strict=True))
        money_per_mw = objective.weight.max()  # The scaling expects every column to be in MW.
        lp = Builder(power=objective.peak)
        over = {"asset": len(system.assets), "period": len(system.periods)}
        built = lp.add_columns("built", over, upper=objective.most_built)
        above_floor_cost = lp.add_columns("above_floor_cost", {}, cost=money_per_mw)
        lp.offset = self._floor_cost
        heights = (least_costs - self._floor_cost) / money_per_mw
        rows = lp.add_rows("cuts", {"cut": len(heights)}, lower=heights)
        lp.add_entries(rows, above_floor_cost, 1.0)
        lp.add_entries(rows[:, None, None], built, surcharges / money_per_mw)
        add_ties(lp, system)
        return Relaxation(lp, objective, self._terms, self.cost)
