"""The method for systems with many steps that aggregation cannot merge, above all with storage."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sweep.scenarios.aggregation.relaxation import refuted
from sweep.scenarios.constraints import formulate
from sweep.scenarios.highs import refusal
from sweep.scenarios.interior.pattern import Unfit
from sweep.scenarios.interior.presolve import Presolved
from sweep.scenarios.interior.solver import Answer, Solver
from sweep.scenarios.plan import Plan
from sweep.scenarios.programme import Programme
from sweep.scenarios.solution import Status
from sweep.scenarios.system import System
from sweep.scenarios.whole import WholeLP


class Interior:
    """HiGHS takes every case that it cannot certify."""

    def __init__(self) -> None:
        self.whole = WholeLP()
        self.solver: Solver | None = None

    def __call__(self, system: System, deadline: float = np.inf) -> Plan:
        try:
            plan = self._solve(system, deadline)
        except Unfit:
            plan = None
        return plan or self.whole(system, deadline)

    def attempts(
        self, lp: Programme, counts: np.ndarray, waste: np.ndarray, deadline: float
    ) -> Iterator[Answer]:
        """One with long steps and then, if asked for, one with plain steps. Raises Unfit."""
        presolved = Presolved(lp)
        if self.solver is None or not self.solver.layout.fits(presolved.programme, counts):
            self.solver = None  # which frees its memory first
            self.solver = Solver(presolved.programme, counts)
        for plain in False, True:
            yield self.solver.solve(presolved, waste, deadline, plain)

    def _solve(self, system: System, deadline: float) -> Plan | None:
        lp = formulate(system).finish()
        if refusal(lp):
            return None
        attempts = self.attempts(lp, system.steps.counts, _waste(system, lp), deadline)
        if (answer := next(attempts)).status == Status.UNSOLVED:
            if infeasible := refuted(system, lp.rows["balance"].of(answer.duals), deadline):
                return infeasible
            if (answer := next(attempts)).status == Status.UNSOLVED:
                return None
        if np.isnan(answer.gap):
            return Plan.out_of_time(system, None)
        plan = Plan.read(system, lp, Status.OK, answer.values, answer.duals)
        plan = replace(plan, gap=np.asarray(answer.gap))
        return plan if answer.status == Status.OK else Plan.out_of_time(system, plan)


def _waste(system: System, lp: Programme) -> np.ndarray:
    """What a clean plan has the least of: builds, and flows that draw on a bus."""
    waste, ports = np.zeros(len(lp.cost)), system.ports
    draws = (ports.value.by_step(system.steps) < 0).any(axis=-1)
    lp.columns["dispatch"].of(waste)[ports.column[draws]] = 1.0
    lp.columns["built"].of(waste)[:] = 1.0
    return waste * (lp.lower >= 0)
