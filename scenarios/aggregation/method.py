"""Aggregate and iterative disaggregate (Park and Klabjan 2016), on the time steps of the LP.

Each round solves the aggregated LP, a lower bound, and runs its capacities in every real step.
Groups in which the real prices differ are split. Once none needs to be, the real dispatch costs
what the bound says, so it is optimal. Each step then takes its group's price: the aggregated
duals are feasible in the whole LP, and with no gap they are optimal there too. The
certificate checks all that against the whole LP. Another method takes over if it fails.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from itertools import count
from time import monotonic

import numpy as np

from sweep.scenarios.aggregation.basis import Basis
from sweep.scenarios.aggregation.dispatch import MeritOrder
from sweep.scenarios.aggregation.face import with_smaller_source
from sweep.scenarios.aggregation.partition import Groups, Profiles
from sweep.scenarios.aggregation.rounds import Round
from sweep.scenarios.aggregation.transport import Transport
from sweep.scenarios.certificate import GAP, certify
from sweep.scenarios.constraints import formulate, merging
from sweep.scenarios.constraints.family import Merging
from sweep.scenarios.highs import Session
from sweep.scenarios.infeasibility import explain
from sweep.scenarios.plan import Plan
from sweep.scenarios.programme import Blocks, Builder
from sweep.scenarios.solution import Status
from sweep.scenarios.system import System
from sweep.scenarios.whole import WholeLP

# The whole LP is as quick with fewer steps in a period, or with fewer over all periods and buses.
_FEWEST_STEPS, _FEWEST_IN_ALL = 100, 400
# Combinations of marginal plants multiply with the buses, so networks gain only on long series.
_MOST_BUSES, _FEWEST_WITH_LINES = 3, 2000
# After so many rounds, or with more groups for each step, one round on all the steps is quicker.
_MOST_ROUNDS = 100
_MOST_GROUPS = 0.6
# After groups have been split, primal simplex takes half the time of dual simplex. From nothing,
# it is the other way round.
_PRIMAL = {"simplex_strategy": 4}


def is_worthwhile(system: System, steps: int) -> bool:
    """Return whether aggregation suits the system, if it has so many steps in all its periods."""
    buses = len(system.buses)
    fewest = _FEWEST_WITH_LINES if buses > 1 else _FEWEST_STEPS
    enough = steps * buses >= _FEWEST_IN_ALL and steps >= fewest * len(system.periods)
    return enough and buses <= _MOST_BUSES and merging(system) == Merging.ANY


class Aggregation:
    """Solves cases by aggregation, and gives any that it cannot prove to the method ``otherwise``.

    Each case starts from the groups and the basis of the case before.
    """

    def __init__(self, otherwise: Callable[[System, float], Plan] | None = None) -> None:
        self.otherwise = otherwise or WholeLP()
        self.last: Round | None = None  # the latest round that was solved
        self._dual = Session()
        self._primal = Session(_PRIMAL, trusting=True)

    def __call__(self, system: System, deadline: float = np.inf) -> Plan:
        period = system.steps.period
        if self.last and not np.array_equal(self.last.groups.system.steps.period, period):
            self.last = None
        transport = Transport.of(system) if merging(system) == Merging.ANY else None
        plan = self._solve(transport, deadline) if transport else None
        return plan or self.otherwise(system, deadline)

    def _solve(self, transport: Transport, deadline: float) -> Plan | None:
        """Return the plan, or None if the rounds end without a proof."""
        system = transport.system
        refiner = MeritOrder(transport)
        profiles = Profiles(system)
        whole = cache(lambda: formulate(system))
        groups = Groups.of(profiles, self.last.groups.of_step if self.last else system.steps.period)
        best: Plan | None = None
        solved_afresh = False
        for number in count():
            if number == _MOST_ROUNDS or len(groups) > _MOST_GROUPS * len(system.steps):
                groups = Groups.of(profiles, np.arange(len(system.steps)))
            status = self._solve_round(number, groups, deadline)
            if status == Status.INFEASIBLE:
                return Plan.failed(system, status, explain(groups.aggregated(), 1, deadline)[0])
            current = self.last
            if status != Status.OK or current is None:
                break
            merged = len(groups) < len(system.steps)
            finer = refiner.refine(current) if merged else None
            # With a time limit, each round's plan is checked, in case it is the last.
            if finer is None or np.isfinite(deadline):
                plan = _certified(current, whole(), refiner.flows() if merged else {})
                if plan and finer is None and plan.gap <= GAP:
                    return with_smaller_source(plan, current)
                if plan and (best is None or plan.total_cost <= best.total_cost):
                    best = plan
            if finer is not None:
                groups = finer
            elif solved_afresh:
                break
            else:  # The rounding of many warm pivots can spoil the duals, so solve once afresh.
                self.last = None
                self._dual = Session()
                solved_afresh = True
        return Plan.out_of_time(system, best) if monotonic() >= deadline else None

    def _solve_round(self, number: int, groups: Groups, deadline: float) -> Status:
        """Solve the aggregated LP, and return its status. A solved round is kept as ``last``."""
        aggregated = groups.aggregated()
        last = self.last
        programme = formulate(aggregated).finish()
        start = last.basis.inherited(programme, groups.parents(last.groups)) if last else None
        session = self._dual if start is None else self._primal
        solution = session.solve(programme, deadline=deadline, basis=start)
        if solution.status == Status.OK:
            plan = Plan.read(
                aggregated, programme, solution.status, solution.values, solution.duals
            )
            basis = Basis.read(session, programme, solution.values)
            self.last = Round(number, groups, programme, solution, plan, basis)
        return solution.status


def _certified(current: Round, lp: Builder, flows: dict[str, np.ndarray]) -> Plan | None:
    """Return the plan of the round's capacities and duals with real ``flows``, and its gap.

    Return None if the certificate of the whole LP refutes it.
    """
    groups = current.groups
    aggregated = current.programme
    solution = current.solution
    whole = lp.finish(join=False)
    if (list(aggregated.columns), list(aggregated.rows)) != (list(whole.columns), list(whole.rows)):
        return None
    columns = Blocks(
        (name, block) for name, block in aggregated.columns.items() if name not in flows
    )
    parts = flows | groups.spread(columns, solution.values, duals=False)
    values = np.concatenate([parts[name] for name in whole.columns], axis=None)
    duals_by_block = groups.spread(aggregated.rows, solution.duals, duals=True)
    duals = np.concatenate(list(duals_by_block.values()), axis=None)
    certificate = certify(whole, values, duals, lp.entries)
    if not (certificate.feasible and certificate.gap >= -GAP):
        return None
    plan = Plan.read(groups.system, whole, Status.OK, values, duals, lp)
    return replace(plan, gap=np.asarray(abs(certificate.gap)))
