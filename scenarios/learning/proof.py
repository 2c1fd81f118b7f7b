"""A bound under the cost of every plan, and any better plan that turns up on the way to it."""

from dataclasses import replace
from time import monotonic

import numpy as np

from sweep.scenarios.constraints import formulate
from sweep.scenarios.learning.benders import CutTree
from sweep.scenarios.learning.branching import SearchLimits, Tree
from sweep.scenarios.learning.initial_bounds import first_box
from sweep.scenarios.learning.objective import LearningCost
from sweep.scenarios.learning.optima import LocalOptima
from sweep.scenarios.learning.relaxation import Relaxation
from sweep.scenarios.learning.underestimators import Box, CostTerms
from sweep.scenarios.plan import Plan
from sweep.scenarios.solution import Status

# Without a time limit, a search ends after a number of LPs, so that every run gives one answer.
_MOST_SOLVES = 50_000
_MOST_COLUMNS_SOLVED = 3e7  # over all of those LPs, so a large LP is solved fewer times
_MOST_COLUMNS = 100_000  # An LP that is larger than this is not searched at all.
# Start-of-year pricing can be proven only with few periods, so it gets a short try. With many
# periods and capacity-years as well, the try is shorter still.
_SOLVES_START_OF_YEAR, _SOLVES_IF_HOPELESS = 250, 25
_MANY_PERIODS = 12
_INSIDE_TOLERANCE = 0.999  # The search aims at this share of the tolerance, to allow for rounding.
# A cost so many times the best plan's would drown the other coefficients of a cut.
_PROHIBITIVE = 1e5
_WIDE_BOX = 1e3  # A first box that allows so many peak demands is worth one more LP to narrow it.


class Proof:
    """The lower bound of one case. ``floor_cost`` is its optimum with each learner at its floor."""

    def __init__(self, optima: LocalOptima, floor_cost: float, tolerance: float) -> None:
        self._optima = optima
        self._descent = optima.descent
        self._bound = self._floor_cost = floor_cost
        self._tolerance = tolerance
        self._free_cost = -np.inf  # the optimum if the learners cost nothing, once it is known

    @property
    def gap(self) -> float:
        """The share of its cost by which the best plan is above the bound."""
        cost = self._optima.best.cost
        excess = cost - self._bound
        return 0.0 if excess <= 1e-12 * abs(cost) else excess / max(abs(cost), 1e-300)

    def close(self, deadline: float) -> None:
        """Search until the gap is within the tolerance, or the time or the LPs run out."""
        objective = self._optima.objective
        system = objective.system
        curves = objective.curves
        start_of_year = objective.active & ~curves.integral
        many_periods = len(system.periods) > _MANY_PERIODS
        solves = np.inf if np.isfinite(deadline) else _MOST_SOLVES
        if start_of_year.any():
            hopeless = many_periods and (objective.active & curves.capacity_years).any()
            solves = _SOLVES_IF_HOPELESS if hopeless else _SOLVES_START_OF_YEAR
        limits = SearchLimits(_INSIDE_TOLERANCE * self._tolerance, solves, deadline)

        # Integral pricing never costs more than start-of-year pricing, and is easier to bound.
        pricings = [objective]
        if (start_of_year & ~curves.capacity_years).any():
            integral = replace(curves, integral=~curves.capacity_years)
            easier = LearningCost(replace(system, learning=integral))
            pricings = [easier] if many_periods else [easier, objective]
        dearest = objective.weight.max() * objective.peak
        by_cuts = objective.hourly and dearest < _PROHIBITIVE * abs(self._optima.best.cost)
        for pricing in pricings:
            if by_cuts and self._is_open(deadline):
                stalled = self._by_cuts(pricing, limits).stalled
                if not stalled or start_of_year.any():
                    continue
            if self._is_open(deadline):
                self._by_whole_lp(pricing, limits)

    def _is_open(self, deadline: float) -> bool:
        """Return whether there is a gap to close, and time to close it."""
        return self.gap > self._tolerance and monotonic() < deadline

    def _by_whole_lp(self, objective: LearningCost, limits: SearchLimits) -> None:
        """Raise the bound by a search that solves the system's whole LP for each box."""
        terms = CostTerms(objective)
        lp = formulate(objective.floor)
        if np.isinf(limits.deadline):
            if lp.columns.count > _MOST_COLUMNS:
                return
            affordable = _MOST_COLUMNS_SOLVED / lp.columns.count
            limits = replace(limits, solves=min(limits.solves, affordable))
        cost = self._optima.best.cost_under(objective)
        relaxation = Relaxation(lp, objective, terms, cost)
        tree = Tree(relaxation, cost, self._bound, limits)
        tree.search(self._first_box(objective, terms, limits.deadline))
        self._bound = max(self._bound, tree.bound)
        if tree.best is not None:
            programme = relaxation.programme
            duals = np.full(programme.rows.count, np.nan)
            plan = Plan.read(objective.floor, programme, Status.OK, tree.best, duals)
            self._optima.offer(plan, limits.deadline)

    def _by_cuts(self, objective: LearningCost, limits: SearchLimits) -> CutTree:
        """Raise the bound by a search over the builds alone, and return its tree."""
        box = self._first_box(objective, CostTerms(objective), limits.deadline)
        tree = CutTree(self._optima, objective, self._floor_cost, self._bound, limits)
        tree.search(box)
        self._bound = max(self._bound, tree.bound)
        return tree

    def _first_box(self, objective: LearningCost, terms: CostTerms, deadline: float) -> Box:
        """Return a box that holds every plan which is cheaper than the best.

        If the learnable cost alone leaves the box wide, one more LP finds the cost with free
        learners, which limits what a plan can spend on their floor prices.
        """
        cost = self._optima.best.cost_under(objective)
        learnable_budget = max(cost - self._floor_cost, 0.0)
        box = first_box(objective, terms, learnable_budget, max(cost - self._free_cost, 0.0))
        if np.isinf(self._free_cost) and box.upper[: terms.size].max() > _WIDE_BOX * objective.peak:
            adding = objective.curves.adds_experience.sum(axis=0)[:, None]
            if self._descent.solve(-objective.floor_price * adding, deadline).status == Status.OK:
                _, self._free_cost = self._descent.cuts[-1]
                return self._first_box(objective, terms, deadline)
        return box
