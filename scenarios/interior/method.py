"""The method for systems with many steps that aggregation cannot merge, above all with storage."""

from dataclasses import replace

import numpy as np

from sweep.scenarios import watch
from sweep.scenarios.aggregation.relaxation import refuted
from sweep.scenarios.certificate import GAP
from sweep.scenarios.constraints import formulate
from sweep.scenarios.highs import refusal
from sweep.scenarios.infeasibility import proven_conflict
from sweep.scenarios.interior.answers import NO_ANSWER, Answer, better, out_of_time
from sweep.scenarios.interior.attempts import InteriorSession
from sweep.scenarios.interior.effort import Effort
from sweep.scenarios.interior.pattern import UnknownShape
from sweep.scenarios.interior.solver import Request
from sweep.scenarios.interior.unbounded import is_unbounded
from sweep.scenarios.plan import Plan
from sweep.scenarios.programme import Programme
from sweep.scenarios.solution import Status
from sweep.scenarios.system import System
from sweep.scenarios.whole import WholeLP

_NO_PROOF = "the interior point method could prove no answer"
_OTHER_SHAPE = "the LP has a shape that the interior point method cannot take"


class Interior(InteriorSession):
    """Solves cases by the interior point method, and gives HiGHS any that it cannot certify.

    With a ``tolerance``, a solve stops at the first feasible plan whose proven gap is within it.
    """

    def __init__(self, tolerance: float | None = None) -> None:
        super().__init__()
        self.whole = WholeLP()
        self._tolerance = tolerance if tolerance and tolerance > GAP else 0.0

    def __call__(self, system: System, deadline: float = np.inf) -> Plan:
        lp = formulate(system).finish()
        if refusal(lp):  # HiGHS's session gives its status without a solve.
            return self.whole(system, deadline)
        request = Request(deadline, _waste(system, lp), self._tolerance)
        attempts = self.attempts(lp, system.steps.counts, request)
        try:
            answer = next(attempts)
        except UnknownShape:
            return self._fall_back(system, lp, deadline, _OTHER_SHAPE, NO_ANSWER)
        if answer.status == Status.UNSOLVED:
            if np.isnan(answer.gap) and (failed := _without_optimum(system, lp, answer, deadline)):
                return failed
            second = next(attempts)
            best = better(second, answer)
            if second.status == Status.UNSOLVED:
                return self._fall_back(system, lp, deadline, _NO_PROOF, best)
            answer = second if second.status == Status.OK else out_of_time(best)
        return _plan_of(system, lp, answer)

    def _fall_back(
        self, system: System, lp: Programme, deadline: float, why: str, best: Answer
    ) -> Plan:
        """Return HiGHS's plan, or the ``best`` answer so far if HiGHS runs out of time.

        If the LP is large, the run's progress and the plan both say ``why`` HiGHS has it.
        """
        self.solver = None  # HiGHS needs the memory.
        with watch.prefixed(f"As {why}: "):
            watch.current().tell("HiGHS starts")
            plan = self.whole(system, deadline)
        if plan.status == Status.TIME_LIMIT:
            plan = _plan_of(system, lp, out_of_time(best))
        return replace(plan, fallback=why) if Effort.of_system(system).is_long_in_highs else plan


def _without_optimum(system: System, lp: Programme, last: Answer, deadline: float) -> Plan | None:
    """Return the failed plan of a case that is proven unbounded or infeasible, and else None.

    ``last`` is the iterate at which the method gave up.
    """
    if is_unbounded(lp, system.steps.counts, deadline):
        return Plan.failed(system, Status.UNBOUNDED)
    if infeasible := refuted(system, lp.rows["balance"].of(last.duals), deadline):
        return infeasible
    reason = proven_conflict(system, deadline)
    return Plan.failed(system, Status.INFEASIBLE, reason) if reason else None


def _plan_of(system: System, lp: Programme, answer: Answer) -> Plan:
    """Return the plan of an answer that is OK, or at its time limit."""
    if np.isnan(answer.gap):  # The time ran out before any iterate was feasible.
        return Plan.out_of_time(system, None)
    plan = Plan.read(system, lp, Status.OK, answer.values, answer.duals)
    plan = replace(plan, gap=np.asarray(answer.gap))
    if answer.status != Status.OK:
        return Plan.out_of_time(system, plan)
    # Only an optimum has level prices.
    return plan if answer.gap <= GAP else replace(plan, source=None)


def _waste(system: System, lp: Programme) -> np.ndarray:
    """Return 1 for each column that is a build or a flow that draws on a bus, and else 0.

    Among plans of equal cost, the method prefers the one with the least sum of these columns, which
    has no idle capacity and burns no surplus in stores or lines.
    """
    ports = system.ports
    waste = np.zeros(len(lp.cost))
    draws = (ports.value.by_step(system.steps) < 0).any(axis=-1)
    lp.columns["dispatch"].of(waste)[ports.column[draws]] = 1.0
    lp.columns["built"].of(waste)[:] = 1.0
    return waste * (lp.lower >= 0)
