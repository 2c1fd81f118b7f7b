"""Plan with learning: descend from many starts, then prove the best plan or find a better one."""

from dataclasses import dataclass, replace
from time import monotonic

import numpy as np

from scenarios.learning.curves import Curves
from scenarios.learning.descent import Descent, PlainMethod, Point, alike, starts
from scenarios.learning.objective import Objective
from scenarios.learning.proof import Proof
from scenarios.plan import Plan
from scenarios.solution import Status
from scenarios.system import System

MOST_OPTIMA = 10
_NEIGHBOURS = 3  # the previous case's best optima, from which the next one starts too
# Seconds that the first plan, the first bound and the last prices each get, however late it is.
_GRACE = 2.0


@dataclass(frozen=True, eq=False)
class Optimum:
    total_cost: float
    built: np.ndarray  # (asset, period)


class Learning:
    """``method`` solves systems without learning. A plan's ``detail`` lists the local optima."""

    def __init__(self, method: PlainMethod, tolerance: float, prove: bool = True) -> None:
        self._method, self._tolerance, self._prove = method, tolerance, prove
        self._neighbours: dict[tuple[int, ...], list[np.ndarray]] = {}  # by the years planned

    def __call__(self, system: System, deadline: float = np.inf) -> Plan:
        objective = Objective(system)
        descent = Descent(objective, self._method)
        surcharges = starts(objective)
        first = descent.solve(next(surcharges), _graced(deadline))
        if first.status != Status.OK:
            return Plan.failed(system, Status(int(first.status)), first.reason)
        if not objective.weight.any():
            plan = objective.exact(first)
            return replace(plan, detail=(Optimum(float(plan.total_cost), plan.built),))

        optima, years = _Optima(descent, deadline), tuple(system.periods.year)
        floor = descent.solve(np.zeros_like(first.built), _graced(deadline))
        floor_cost = descent.cuts[-1][1] if floor.status == Status.OK else np.nan
        for built in self._neighbours.get(years, []):
            optima.start(descent.step_from(built, deadline))
        optima.start(first)
        optima.start(floor)
        for surcharge in surcharges:
            if monotonic() < deadline:
                optima.start(descent.solve(surcharge, deadline))

        gap = np.nan
        if np.isfinite(floor_cost):
            proof = Proof(descent, optima.best, floor_cost, self._tolerance)
            if self._prove:
                proof.close(deadline, optima.settle)
            late = monotonic() >= deadline
            proof.best = optima.finish()
            gap = proof.gap if self._prove or proof.gap <= self._tolerance else np.nan
        else:
            late = monotonic() >= deadline
        best = optima.finish()
        status = (
            Status.OK if gap <= self._tolerance else Status.TIME_LIMIT if late else Status.LOCAL
        )

        plan, others = objective.exact(best.plan), optima.others()
        self._neighbours[years] = [point.plan.built for point in (best, *others)][:_NEIGHBOURS]
        detail = [Optimum(float(plan.total_cost), plan.built)]
        detail += [Optimum(point.cost, point.plan.built) for point in others]
        return replace(
            plan,
            status=np.asarray(status, np.uint8),
            gap=np.asarray(gap),
            detail=tuple(detail[:MOST_OPTIMA]),
        )


class _Optima:
    """The ends of one case's descents."""

    def __init__(self, descent: Descent, deadline: float) -> None:
        self._descent, self._deadline = descent, deadline
        self._points: list[Point] = []
        self._tried: list[Point] = []

    @property
    def best(self) -> Point:
        return min(self._points, key=lambda point: point.cost)

    def start(self, plan: Plan) -> None:
        if plan.status != Status.OK:
            return
        point = self._descent.point(plan)
        dearer = point.cost + 1e-9 * abs(point.cost)
        if not any(other.cost <= dearer and alike(point, other, 1e-6) for other in self._tried):
            self._tried.append(point)
            self.settle(point)

    def settle(self, point: Point) -> Point:
        found = self._descent.descend(point, self._deadline, self._points)
        if found not in self._points:
            self._points.append(found)
        return found

    def finish(self) -> Point:
        """The best plan, with prices that support it or none at all."""
        if not (best := self.best).settled:
            self._points.remove(best)
            best = self._descent.descend(best, _graced(self._deadline), [])
            if not best.settled:
                plan = best.plan
                unknown = {"price": plan.price * np.nan, "co2_prices": plan.co2_prices * np.nan}
                best = replace(best, plan=replace(plan, **unknown))
            self._points.insert(0, best)
        return best

    def others(self) -> list[Point]:
        """Cheapest first. Plans that tie, or whose experience agrees to 5%, count as one."""
        distinct = [self.best]
        for point in sorted(self._points, key=lambda point: point.cost):
            tied = point.cost - distinct[-1].cost <= 1e-6 * abs(point.cost)
            if point.settled and not tied and not any(alike(point, o, 0.05) for o in distinct):
                distinct.append(point)
        return distinct[1:]


def carry_experience(now: System, system: System, past: list[Plan]) -> System:
    """For myopic foresight: what the earlier periods taught is there from the start."""
    curves: Curves = now.learning
    gained = sum(curves.gained(p.built, p.capacity, p.system.periods.length) for p in past)
    return replace(now, learning=replace(curves, experience=curves.experience + gained))


def _graced(deadline: float) -> float:
    return max(deadline, monotonic() + _GRACE)
