"""The local optima of one case, and where the descents to them start."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sweep.kernels.lp.experience import ADDED, UNLEARNED
from sweep.scenarios.learning.frank_wolfe import CostedPlan, Descent, alike
from sweep.scenarios.learning.objective import LearningCost
from sweep.scenarios.plan import Plan
from sweep.scenarios.solution import Status

# Each start imagines some experience, in peak demands, that is there from some share of the way
# through the horizon.
_STARTS = [(size, date) for size in (100.0, 1.0) for date in (0.0, 0.15, 0.3, 0.5, 0.75)]
_FEW_STARTS = [(1.0, 0.0), (1.0, 0.4)]
# Two starts are the same, or two optima count as one, within these shares of cost and experience.
_SAME_START_COST, _SAME_START_EXPERIENCE = 1e-9, 1e-6
_SAME_OPTIMUM_COST, _SAME_OPTIMUM_EXPERIENCE = 1e-6, 0.05


def starts(objective: LearningCost, few: bool) -> Iterator[np.ndarray]:
    """Yield the surcharges from whose LPs the descents start.

    In the first, nothing is ever learned. In the others, much has been learned from some date on.
    With several curves, each learns alone as well as with all the others.
    """
    curves, periods = objective.experience.shape
    unlearned = objective.learnable(np.zeros((2, curves, periods)))[1]
    yield objective.surcharge(unlearned)
    active = objective.active
    groups = [active]
    if active.sum() > 1:
        groups.extend(np.eye(curves, dtype=bool)[active])
    dated = [
        (size, round(date * (periods - 1))) for size, date in (_FEW_STARTS if few else _STARTS)
    ]
    for size, first_period in dict.fromkeys(dated):
        amounts = np.zeros((2, curves, periods))
        amounts[ADDED, :, 0] = size * objective.peak
        learned = objective.learnable(amounts)[1][UNLEARNED]
        # The first period's own share still includes the way down the curve.
        learned[:, 0] = learned[:, min(1, periods - 1)]
        for group in groups:
            gradient = unlearned.copy()
            gradient[UNLEARNED, group, first_period:] = learned[group, first_period:]
            yield objective.surcharge(gradient)


class LocalOptima:
    """The ends of a case's descents, which start from plans of ``LearningCost.priced`` systems."""

    def __init__(self, descent: Descent) -> None:
        self.descent = descent
        self.objective = descent.objective
        self._ends: list[CostedPlan] = []
        self._starts: list[CostedPlan] = []

    @property
    def best(self) -> CostedPlan:
        return min(self._ends, key=lambda end: end.cost)

    def start(self, plan: Plan, deadline: float) -> None:
        """Descend from the plan, unless it has no answer or an earlier descent started there."""
        if np.isnan(plan.built).any():
            return
        start = self.descent.costed(plan)
        same_cost = start.cost + _SAME_START_COST * abs(start.cost)
        for other in self._starts:
            if other.cost <= same_cost and alike(start, other, _SAME_START_EXPERIENCE):
                return
        self._starts.append(start)
        self._descend(start, deadline)

    def offer(self, plan: Plan, deadline: float) -> None:
        """Descend from the plan if it beats the best."""
        if plan.status == Status.OK:
            start = self.descent.costed(plan)
            if start.cost < self.best.cost:
                self._descend(start, deadline)

    def finish(self, deadline: float) -> None:
        """Give the best plan the prices that support it, or NaN if its descent does not settle."""
        best = self.best
        if best.settled:
            return
        self._ends.remove(best)
        best = self.descent.descend(best, deadline, [])
        if not best.settled:
            unknown = best.plan.duals.mapped(lambda duals, _: duals * np.nan)
            best = replace(best, plan=replace(best.plan, duals=unknown))
        self._ends.insert(0, best)

    def distinct(self) -> list[CostedPlan]:
        """Return the optima, cheapest first. Those of like cost or experience count as one."""
        optima = [self.best]
        for end in sorted(self._ends, key=lambda end: end.cost):
            if not end.settled or end.cost - optima[-1].cost <= _SAME_OPTIMUM_COST * abs(end.cost):
                continue
            if not any(alike(end, other, _SAME_OPTIMUM_EXPERIENCE) for other in optima):
                optima.append(end)
        return optima

    def _descend(self, start: CostedPlan, deadline: float) -> None:
        end = self.descent.descend(start, deadline, self._ends)
        if end not in self._ends:
            self._ends.append(end)
