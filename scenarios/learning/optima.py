"""The local optima of one case, and where the descents to them start."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sweep.kernels.lp.experience import ADDED, UNLEARNED
from sweep.scenarios.learning.frank_wolfe import Descent, Point, alike
from sweep.scenarios.learning.objective import Objective
from sweep.scenarios.plan import Plan
from sweep.scenarios.solution import Status

# Each start is (experience in peak demands, the part of the horizon after which it is there).
_STARTS = [(size, date) for size in (100.0, 1.0) for date in (0.0, 0.15, 0.3, 0.5, 0.75)]
_FEW_STARTS = [(1.0, 0.0), (1.0, 0.4)]


def starts(objective: Objective, few: bool) -> Iterator[np.ndarray]:
    """Surcharges to start from: nothing is ever learned; then much is, from one date or another.

    With several curves, each learns alone as well as with the others.
    """
    count, periods = objective.experience.shape
    unlearned = objective.learnable(np.zeros((2, count, periods)))[1]
    yield objective.surcharge(unlearned)
    active = objective.active
    groups = [active, *np.eye(count, dtype=bool)[active]] if active.sum() > 1 else [active]
    chosen = _FEW_STARTS if few else _STARTS
    for size, date in dict.fromkeys((size, round(part * (periods - 1))) for size, part in chosen):
        amounts = np.zeros((2, count, periods))
        amounts[ADDED, :, 0] = size * objective.peak
        learned = objective.learnable(amounts)[1][UNLEARNED]
        learned[:, 0] = learned[:, min(1, periods - 1)]
        for group in groups:
            gradient = unlearned.copy()
            gradient[UNLEARNED, group, date:] = learned[group, date:]
            yield objective.surcharge(gradient)


class Optima:
    """Takes plans of the systems that ``Objective.priced`` makes, and skips any that failed."""

    def __init__(self, descent: Descent) -> None:
        self.descent, self.objective = descent, descent.objective
        self._ends: list[Point] = []
        self._tried: list[Point] = []

    @property
    def best(self) -> Point:
        return min(self._ends, key=lambda point: point.cost)

    def start(self, plan: Plan, deadline: float) -> None:
        """Descend from the plan, unless an earlier descent started there."""
        if np.isnan(plan.built).any():
            return
        point = self.descent.point(plan)
        dearer = point.cost + 1e-9 * abs(point.cost)
        if not any(other.cost <= dearer and alike(point, other, 1e-6) for other in self._tried):
            self._tried.append(point)
            self._descend(point, deadline)

    def offer(self, plan: Plan, deadline: float) -> None:
        """Descend from the plan if it beats the best."""
        if plan.status == Status.OK and (point := self.descent.point(plan)).cost < self.best.cost:
            self._descend(point, deadline)

    def finish(self, deadline: float) -> None:
        """Give the best plan the prices that support it, or none at all."""
        if (best := self.best).settled:
            return
        self._ends.remove(best)
        best = self.descent.descend(best, deadline, [])
        if not best.settled:
            unknown = best.plan.duals.mapped(lambda duals, _: duals * np.nan)
            best = replace(best, plan=replace(best.plan, duals=unknown))
        self._ends.insert(0, best)

    def distinct(self) -> list[Point]:
        """Cheapest first. Plans that tie, or whose experience agrees to 5%, count as one."""
        kept = [self.best]
        for point in sorted(self._ends, key=lambda point: point.cost):
            tied = point.cost - kept[-1].cost <= 1e-6 * abs(point.cost)
            if point.settled and not tied and not any(alike(point, it, 0.05) for it in kept):
                kept.append(point)
        return kept

    def _descend(self, point: Point, deadline: float) -> None:
        end = self.descent.descend(point, deadline, self._ends)
        if end not in self._ends:
            self._ends.append(end)
