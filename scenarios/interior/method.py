"""The method for systems with many steps that aggregation cannot merge, above all with storage."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sweep.scenarios.aggregation.relaxation import refuted
from sweep.scenarios.constraints import formulate
from sweep.scenarios.highs import refusal
from sweep.scenarios.interior.pattern import UnknownShape
from sweep.scenarios.interior.presolve import Presolved
from sweep.scenarios.interior.solver import Answer, Solver
from sweep.scenarios.plan import Plan
from sweep.scenarios.programme import Programme
from sweep.scenarios.solution import Status
from sweep.scenarios.system import System
from sweep.scenarios.whole import WholeLP


class Interior:
    """Solves cases by the interior point method, and gives HiGHS any that it cannot certify."""

    def __init__(self) -> None:
        self.whole = WholeLP()
        self.solver: Solver | None = None

    def __call__(self, system: System, deadline: float = np.inf) -> Plan:
        try:
            plan = self._solve(system, deadline)
        except UnknownShape:
            plan = None
        return plan or self.whole(system, deadline)

    def attempts(
        self, lp: Programme, counts: np.ndarray, waste: np.ndarray, deadline: float
    ) -> Iterator[Answer]:
        """Yield the answer of a quick run, and then that of a slower but surer one.

        ``counts`` has the number of steps in each period, and ``waste`` the weight of each column
        in the choice among optima. Raises UnknownShape if the LP does not suit the method.
        """
        presolved = Presolved(lp)
        if self.solver is None or not self.solver.layout.fits(presolved.programme, counts):
            self.solver = None  # Free the old solver's memory before the new one takes its own.
            self.solver = Solver(presolved.programme, counts)
        for plain in False, True:
            yield self.solver.solve(presolved, waste, deadline, plain)

    def _solve(self, system: System, deadline: float) -> Plan | None:
        """Return the plan, or None if the method can prove nothing and HiGHS must take over."""
        lp = formulate(system).finish()
        if refusal(lp):
            return None
        attempts = self.attempts(lp, system.steps.counts, _waste(system, lp), deadline)
        answer = next(attempts)
        if answer.status == Status.UNSOLVED:
            diverged_prices = lp.rows["balance"].of(answer.duals)
            if infeasible := refuted(system, diverged_prices, deadline):
                return infeasible
            answer = next(attempts)
            if answer.status == Status.UNSOLVED:
                return None
        if np.isnan(answer.gap):  # The time ran out before any iterate was feasible.
            return Plan.out_of_time(system, None)
        plan = Plan.read(system, lp, Status.OK, answer.values, answer.duals)
        plan = replace(plan, gap=np.asarray(answer.gap))
        return plan if answer.status == Status.OK else Plan.out_of_time(system, plan)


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
