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

_FEWEST_STEPS = 100  # in a period; below this the whole LP is as quick
_FEWEST_IN_ALL = 400  # likewise, counted over the periods, and over the buses
# Combinations of marginal plants multiply with the buses, so networks gain only on long series.
_MOST_BUSES, _FEWEST_WITH_LINES = 3, 2000
_MOST_ROUNDS = 100
_MOST_GROUPS = 0.6  # for each step; beyond this, one round on all the steps is quicker
# After groups have been split, primal simplex takes half the time of dual simplex. From nothing,
# it is the other way round.
_PRIMAL = {"simplex_strategy": 4}


def is_worthwhile(system: System, steps: int) -> bool:
    """Whether so many steps, in all periods together, may merge and are enough to gain by it."""
    buses, fewest = (
        len(system.buses),
        _FEWEST_WITH_LINES if len(system.buses) > 1 else _FEWEST_STEPS,
    )
    enough = steps * buses >= _FEWEST_IN_ALL and steps >= fewest * len(system.periods)
    return enough and buses <= _MOST_BUSES and merging(system) == Merging.ANY


class Aggregation:
    """Each case starts from the groups and the basis of the one before."""

    def __init__(self, otherwise: Callable[[System, float], Plan] | None = None) -> None:
        self.otherwise = otherwise or WholeLP()
        self.last: Round | None = None  # the latest round that was solved
        self._dual, self._primal = Session(), Session(_PRIMAL, True)

    def __call__(self, system: System, deadline: float = np.inf) -> Plan:
        if self.last and not np.array_equal(
            self.last.groups.system.steps.period, system.steps.period
        ):
            self.last = None
        transport = Transport.of(system) if merging(system) == Merging.ANY else None
        plan = self._solve(transport, deadline) if transport else None
        return plan or self.otherwise(system, deadline)

    def _solve(self, transport: Transport, deadline: float) -> Plan | None:
        """None if it can prove nothing."""
        system, refiner = transport.system, MeritOrder(transport)
        profiles, whole = Profiles(system), cache(lambda: formulate(system))
        groups = Groups.of(profiles, self.last.groups.of_step if self.last else system.steps.period)
        best: Plan | None = None
        repeated = False
        for number in count():
            if number == _MOST_ROUNDS or len(groups) > _MOST_GROUPS * len(system.steps):
                groups = Groups.of(profiles, np.arange(len(system.steps)))
            status = self._solve_round(number, groups, deadline)
            if status == Status.INFEASIBLE:
                return Plan.failed(system, status, explain(groups.aggregated(), 1, deadline)[0])
            if status != Status.OK or (current := self.last) is None:
                break
            merged = len(groups) < len(system.steps)
            finer = refiner.refine(current) if merged else None
            if finer is None or np.isfinite(deadline):
                plan = _certified(current, whole(), refiner.flows() if merged else {})
                if plan and finer is None and plan.gap <= GAP:
                    return with_smaller_source(plan, current)
                if plan and (best is None or plan.total_cost <= best.total_cost):
                    best = plan
            if finer is not None:
                groups = finer
            elif repeated:
                break
            else:  # the rounding of many warm pivots can spoil the duals, so it solves afresh
                self.last, self._dual, repeated = None, Session(), True
        return Plan.out_of_time(system, best) if monotonic() >= deadline else None

    def _solve_round(self, number: int, groups: Groups, deadline: float) -> Status:
        small, last = groups.aggregated(), self.last
        programme = formulate(small).finish()
        start = last.basis.inherited(programme, groups.parents(last.groups)) if last else None
        session = self._dual if start is None else self._primal
        solution = session.solve(programme, deadline=deadline, basis=start)
        if solution.status == Status.OK:
            plan = Plan.read(small, programme, solution.status, solution.values, solution.duals)
            basis = Basis.read(session, programme, solution.values)
            self.last = Round(number, groups, programme, solution, plan, basis)
        return solution.status


def _certified(current: Round, lp: Builder, flows: dict[str, np.ndarray]) -> Plan | None:
    """The round's capacities and duals with real ``flows``, unless the whole LP refutes them."""
    groups, small, solution = current.groups, current.programme, current.solution
    whole = lp.finish(join=False)
    if (list(small.columns), list(small.rows)) != (list(whole.columns), list(whole.rows)):
        return None
    columns = Blocks((name, block) for name, block in small.columns.items() if name not in flows)
    parts = flows | groups.spread(columns, solution.values, duals=False)
    values = np.concatenate([parts[name] for name in whole.columns], axis=None)
    duals = np.concatenate([*groups.spread(small.rows, solution.duals, duals=True).values()], None)
    found = certify(whole, values, duals, lp.entries)
    if not (found.feasible and found.gap >= -GAP):
        return None
    plan = Plan.read(groups.system, whole, Status.OK, values, duals, lp)
    return replace(plan, gap=np.asarray(abs(found.gap)))
