"""Choose how to solve a system, and solve a batch of its cases in turn."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from time import monotonic

import numpy as np

from sweep.scenarios import batch_simplex, myopic, single_store
from sweep.scenarios.aggregation import method as aggregation
from sweep.scenarios.constraints import active, with_integers
from sweep.scenarios.infeasibility import explain
from sweep.scenarios.integers import MixedInteger
from sweep.scenarios.interior.effort import Effort
from sweep.scenarios.interior.method import Interior
from sweep.scenarios.learning.method import LearningSearch, carry_experience
from sweep.scenarios.myopic import Myopic, cannot_be_myopic
from sweep.scenarios.plan import Plan
from sweep.scenarios.prices import AS_FOUND, Levelling
from sweep.scenarios.solution import Status
from sweep.scenarios.system import System
from sweep.scenarios.whole import WholeLP

# (one case, deadline on time.monotonic()) -> its plan. A method is made afresh for each batch,
# and may keep what it learns from one case for the next.
Method = Callable[[System, float], Plan]

_LEARNING_GAP = 1e-3
_INTEGER_GAP = 1e-4  # as in HiGHS, and so in PyPSA
_OUT_OF_MEMORY = "The solver ran out of memory. Use fewer workers, or fewer or longer time steps."


@dataclass(frozen=True)
class Options:
    """What a study asks of the solvers."""

    myopic: bool = False
    whole: bool = False  # HiGHS alone, even where another method would be quicker
    time_limit: float = np.inf  # seconds for each case
    tolerance: float | None = None  # the gap at which a plan counts as proven
    prove: bool = True  # with learning: search for a proof, or take the best local optimum
    merge_steps: bool = True  # whether aggregation may be used, whose duals are for merged steps

    @property
    def integer_gap(self) -> float:
        """The gap at which a plan in whole units counts as proven."""
        return self.tolerance or _INTEGER_GAP


@dataclass(frozen=True)
class Choice:
    """Which methods suit a system. Solving, batch sizes and memory estimates all go by this."""

    integer: bool  # HiGHS solves a MILP
    aggregated: bool  # the steps are merged
    interior: Effort | None  # the interior point method takes what is not merged
    pivoted: bool  # a batch of enough cases goes to the kernel for small LPs
    slowed_by: str = ""  # the key that keeps a large LP from the interior point method

    @classmethod
    def of(cls, system: System, options: Options, steps: int | None = None) -> "Choice":
        """Choose for a system or, given ``steps``, for one like it with so many in all periods."""
        steps = steps or len(system.steps)
        if with_integers(system):
            return cls(integer=True, aggregated=False, interior=None, pivoted=False)
        periods = len(system.periods)
        if options.myopic:
            effort = Effort.of(system, steps // periods, 1)
        else:
            effort = Effort.of(system, steps, periods)
        interior = effort if not options.whole and effort.is_worthwhile else None
        slowed_by = ""
        if interior:
            keys = (family.links_distant_steps(system) for family in active(system))
            slowed_by = next(filter(None, keys), "")
            interior = None if slowed_by else interior
        may_merge = options.merge_steps and not options.whole
        aggregated = may_merge and aggregation.is_worthwhile(system, steps)
        one_at_a_time = system.learning is not None or np.ndim(system.foresight) > 0
        small = batch_simplex.is_small(system, steps)
        pivoted = small and not (aggregated or interior or one_at_a_time)
        return cls(False, aggregated, interior, pivoted, slowed_by)


def refusals(system: System, options: Options, needs_duality: str = "") -> list[str]:
    """Return why the system's constraints cannot be solved as the study asks, if they cannot.

    ``needs_duality`` is a key of the study, such as ``commit``, whose method works only on an LP.
    """
    reasons = []
    if options.myopic and len(system.periods) > 1:
        reasons += [
            f"Myopic foresight cannot be combined with {family.name}, which links the periods. "
            'Use foresight = "perfect".'
            for family in cannot_be_myopic(system)
        ]
    if key := needs_duality or ("learning" if system.learning is not None else ""):
        reasons += [
            f"{key} cannot be combined with {family.name} in whole units, as its method needs an "
            "LP. Allow fractions of units, or remove it."
            for family in with_integers(system)
        ]
    return reasons


def choose(system: System, options: Options) -> Method:
    """Return the method for every case of ``system``, which may be a batch."""
    choice = Choice.of(system, options)
    method: Method
    if choice.integer:
        method = MixedInteger(options.integer_gap)
    else:
        # A search with learning needs the optimum of each of its LPs.
        tolerance = options.tolerance if system.learning is None else None
        method = Interior(tolerance) if choice.interior else WholeLP()
    if choice.interior and single_store.suits(system):
        method = single_store.SingleStore(otherwise=method)
    if choice.aggregated:
        method = aggregation.Aggregation(otherwise=method)
    carry = None
    if system.learning is not None:
        method = LearningSearch(method, options.tolerance or _LEARNING_GAP, options.prove)
        carry = carry_experience
    return Myopic(method, carry) if options.myopic else method


def solve_batch(
    system: System, order: np.ndarray, options: Options, level: Levelling = AS_FOUND
) -> Plan:
    """Return the plan of every case. They are solved in ``order``, which puts like beside like."""
    cases = len(order)
    if cases >= batch_simplex.FEWEST_CASES and Choice.of(system, options).pivoted:
        if options.myopic:
            return myopic.solve_together(system, cases, options.time_limit, level)
        plan = batch_simplex.solve_together(system, cases, options.time_limit)
        return explained(level(plan), options)
    method = choose(system, options)

    def solve(case: int) -> Plan:
        nonlocal method
        levelling, deadline = level.of_case(case), monotonic() + options.time_limit
        try:
            if isinstance(method, Myopic):
                return method(system.case(case), deadline, levelling)
            return levelling(method(system.case(case), deadline))
        except MemoryError:
            method = choose(system, options)  # This frees what the old one holds.
            return Plan.failed(system.case(case), Status.UNSOLVED, _OUT_OF_MEMORY)

    # No array has a case axis if only such inputs vary as dispatch.look_ahead, which no LP holds.
    if cases > 1 and level.cases is None and system.case(0) is system:
        plans = dict.fromkeys(order, solve(0))
    else:
        plans = {case: solve(case) for case in order}
    return explained(Plan.stack(system, [plans[case] for case in sorted(plans)]), options)


def explained(plan: Plan, options: Options) -> Plan:
    """Return a batch's plan with a reason for each infeasible case."""
    infeasible = np.flatnonzero(plan.status == Status.INFEASIBLE)
    cases = [case for case in infeasible if not plan.reason[case]]
    if not cases:
        return plan
    deadline = monotonic() + options.time_limit * len(cases)
    reasons = np.array(plan.reason, object)
    reasons[cases] = explain(plan.system.case(np.array(cases)), len(cases), deadline)
    return replace(plan, reason=tuple(reasons))
