"""The method that suits every system: solve its whole LP."""

import numpy as np

from scenarios.constraints import formulate
from scenarios.highs import Session
from scenarios.plan import Plan
from scenarios.system import System


class WholeLP:
    """Each case starts from the optimum of the one before."""

    def __init__(self) -> None:
        self.session = Session()

    def __call__(self, system: System, deadline: float = np.inf) -> Plan:
        programme = formulate(system).finish()
        solution = self.session.solve(programme, deadline=deadline)
        return Plan.read(system, programme, solution.status, solution.values, solution.duals)
