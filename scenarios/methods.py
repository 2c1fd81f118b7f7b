"""Choose how to solve a system, and solve a batch of its cases in turn."""

from collections.abc import Callable
from dataclasses import dataclass
from time import monotonic

import numpy as np

from scenarios import ensemble
from scenarios.myopic import Myopic
from scenarios.plan import Plan
from scenarios.system import System
from scenarios.whole import WholeLP

# (one case, deadline on time.monotonic()) -> its plan. A method is made afresh for each batch,
# and may keep what it learns from one case for the next.
Method = Callable[[System, float], Plan]


@dataclass(frozen=True)
class Options:
    myopic: bool = False
    whole: bool = False  # solve the whole LP, even where aggregation would serve
    time_limit: float = np.inf  # seconds for each case
    tolerance: float = 1e-3  # the relative gap at which a plan with learning counts as proven


def choose(system: System, options: Options) -> Method:
    """The method for every case of ``system``, which may be a batch."""
    method: Method = WholeLP()
    return Myopic(method) if options.myopic else method


def solve_batch(system: System, order: np.ndarray, options: Options) -> Plan:
    """The plan of every case. They are solved in ``order``, which puts like beside like."""
    method = choose(system, options)
    if isinstance(method, WholeLP) and ensemble.pays(system, len(order)):
        return ensemble.solve_together(system, len(order), options.time_limit)
    plans = {case: method(system.case(case), monotonic() + options.time_limit) for case in order}
    return Plan.stack(system, [plans[case] for case in sorted(plans)])
