"""The method that suits every system: solve its whole LP."""

import numpy as np

from sweep.scenarios.constraints import formulate
from sweep.scenarios.highs import Session
from sweep.scenarios.plan import Plan
from sweep.scenarios.system import System


class WholeLP:
    """Solves each case's whole LP with HiGHS, starting from the optimum of the case before."""

    def __init__(self) -> None:
        self.session = Session()

    def __call__(self, system: System, deadline: float = np.inf) -> Plan:
        programme = formulate(system).finish()
        solution = self.session.solve(programme, deadline=deadline)
        return Plan.read(system, programme, solution.status, solution.values, solution.duals)
