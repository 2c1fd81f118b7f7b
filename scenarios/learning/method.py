"""Plan with learning: descend from many starts, then prove the best plan or find a better one."""

from dataclasses import dataclass, replace
from time import monotonic

import numpy as np

from sweep.scenarios.learning.curves import Curves
from sweep.scenarios.learning.frank_wolfe import Descent, PlainMethod
from sweep.scenarios.learning.objective import LearningCost
from sweep.scenarios.learning.optima import LocalOptima, starts
from sweep.scenarios.learning.proof import Proof
from sweep.scenarios.plan import Plan
from sweep.scenarios.solution import Status
from sweep.scenarios.system import System

MOST_OPTIMA = 10  # the local optima that a result lists for each case
_NEIGHBOURS = 3  # A case also starts from so many of the best optima of the case before.
# Seconds that the first plan, the first bound and the last prices each get, however late it is.
_GRACE = 2.0


@dataclass(frozen=True, eq=False)
class Optimum:
    """A local optimum, as a result lists it."""

    total_cost: float
    built: np.ndarray  # (asset, period)


class LearningSearch:
    """The method for systems with learning. A plan's ``detail`` lists the local optima.

    ``method`` solves systems without learning. Unless it must ``prove`` the plan, the search takes
    the best local optimum.
    """

    def __init__(self, method: PlainMethod, tolerance: float, prove: bool = True) -> None:
        self._method = method
        self._tolerance = tolerance
        self._prove = prove
        # The best builds of the last case, by its years, which differ between myopic steps.
        self._neighbours: dict[tuple[int, ...], list[np.ndarray]] = {}

    def __call__(self, system: System, deadline: float = np.inf) -> Plan:
        objective = LearningCost(system)
        descent = Descent(objective, self._method)
        years = tuple(system.periods.year)
        has_good_starts = not self._prove and years in self._neighbours
        surcharges = starts(objective, few=has_good_starts or objective.hourly)
        first = descent.solve(next(surcharges), _with_grace(deadline))
        if np.isnan(first.built).any():
            return Plan.failed(system, Status(int(first.status)), first.reason)
        if not objective.active.any():
            return objective.exact(first)
        floor = descent.solve(np.zeros_like(first.built), _with_grace(deadline))
        floor_cost = descent.cuts[-1][1] if floor.status == Status.OK else np.nan

        # The proof, which finds better plans too, gets at least half of the time.
        proving = self._prove and floor.status == Status.OK
        halfway = (monotonic() + deadline) / 2 if proving else deadline
        optima = LocalOptima(descent)
        for built in self._neighbours.get(years, []):
            optima.start(descent.step_from(built, halfway), halfway)
        optima.start(floor, halfway)
        optima.start(first, halfway)
        for surcharge in surcharges:
            if monotonic() < halfway:
                optima.start(descent.solve(surcharge, halfway), halfway)
        late = monotonic() >= halfway

        proof = Proof(optima, floor_cost, self._tolerance)
        if proving:
            proof.close(deadline)
        late = late or monotonic() >= deadline
        optima.finish(_with_grace(deadline))
        ranked = optima.distinct()
        self._neighbours[years] = [point.plan.built for point in ranked[:_NEIGHBOURS]]

        plan = objective.exact(ranked[0].plan)
        proven = proof.gap <= self._tolerance
        if_unproven = Status.TIME_LIMIT if late else Status.LOCAL
        status = Status.OK if proven else if_unproven
        others = (Optimum(point.cost, point.plan.built) for point in ranked[1:MOST_OPTIMA])
        return replace(
            plan,
            status=np.asarray(status, np.uint8),
            reason=None,
            gap=np.asarray(proof.gap if proving or proven else np.nan),
            detail=(Optimum(float(plan.total_cost), plan.built), *others),
        )


def carry_experience(now: System, system: System, past: list[Plan]) -> System:
    """Return the myopic view ``now`` with the experience that the ``past`` plans have gained."""
    curves: Curves = now.learning
    gained = sum(
        curves.gained(plan.built, plan.capacity, plan.system.periods.length) for plan in past
    )
    return replace(now, learning=replace(curves, experience=curves.experience + gained))


def _with_grace(deadline: float) -> float:
    """Return the deadline, put off if necessary so that an essential LP can still be solved."""
    return max(deadline, monotonic() + _GRACE)
