"""Myopic foresight: each period is planned in turn, with the earlier ones as its past.

A period is planned together with those that start within ``system.foresight`` years, by default
alone. Each family of constraints that links periods says what one period leaves to the next. The
joined plan is then checked against the LP of the whole horizon.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from time import monotonic

import numpy as np

from sweep.scenarios import batch_simplex
from sweep.scenarios.certificate import certify
from sweep.scenarios.constraints import active, formulate
from sweep.scenarios.constraints.family import Decided, Family
from sweep.scenarios.infeasibility import explain
from sweep.scenarios.plan import Plan
from sweep.scenarios.prices import AS_FOUND, Levelling
from sweep.scenarios.programme import Programme
from sweep.scenarios.solution import Status
from sweep.scenarios.system import System

# (the system in view, the whole system, the plans of the earlier periods) -> the system to solve
Carry = Callable[[System, System, list[Plan]], System]


def cannot_be_myopic(system: System) -> list[Family]:
    """Return the families that link periods, and do not say what one leaves to the next."""
    return [
        family
        for family in active(system)
        if family.links_periods(system) and type(family).carry is Family.carry
    ]


class Myopic:
    """``method`` solves each period, and ``carry`` passes on what no family does."""

    def __init__(self, method: Callable[[System, float], Plan], carry: Carry | None = None) -> None:
        self.method, self.carry = method, carry

    def __call__(
        self, system: System, deadline: float = np.inf, level: Levelling = AS_FOUND
    ) -> Plan:
        years = system.periods.year
        if years[-1] < years[0] + system.foresight:
            return level(self.method(system, deadline))

        def solve(view: System, past: list[Plan]) -> Plan:
            view = self.carry(view, system, past) if self.carry else view
            return level(self.method(view, deadline))

        past = []
        for view, plan in _roll(system, solve):
            if np.isnan(plan.dispatch).any():
                why = plan.reason
                if why is None and plan.status == Status.INFEASIBLE:
                    (why,) = explain(view, 1, deadline)
                return Plan.failed(system, Status(int(plan.status)), _failure(view, why))
            past.append(plan)
        plan = _joined(system, past)
        lp = formulate(system).finish()
        broken = _broken_constraint(system, lp, plan.as_columns(lp.columns))
        return Plan.failed(system, Status.UNSOLVED, broken) if broken else plan


def solve_together(
    system: System, cases: int, time_limit: float = np.inf, level: Levelling = AS_FOUND
) -> Plan:
    """Solve a batch of small LPs with one length of foresight, all cases period by period."""

    def solve(view: System, _: list[Plan]) -> Plan:
        return level.in_advance()(batch_simplex.solve_together(view, cases, time_limit))

    status = np.zeros(cases, np.uint8)
    reasons = np.full(cases, None)
    past = []
    for view, plan in _roll(system, solve):
        # A case that failed is NaN from then on, which the solver refuses at once.
        failed = (plan.status != Status.OK) & (status == Status.OK)
        status[failed] = plan.status[failed]
        reasons[failed] = _failure(view, None)
        if len(infeasible := np.flatnonzero(failed & (status == Status.INFEASIBLE))):
            deadline = monotonic() + time_limit * len(infeasible)
            conflicts = explain(view.case(infeasible), len(infeasible), deadline)
            reasons[infeasible] = [_failure(view, why) for why in conflicts]
        past.append(plan)

    plan = _joined(system, past)
    lp = formulate(system).finish()
    values = plan.as_columns(lp.columns)
    for case in np.flatnonzero(status == Status.OK).tolist():
        if broken := _broken_constraint(system, lp.case(case), values[case]):
            status[case] = Status.UNSOLVED
            reasons[case] = broken
    for array in (*plan.values.values(), *plan.duals.values(), plan.gap):
        array[status != Status.OK] = np.nan
    return replace(plan, status=status, reason=tuple(reasons), detail=(None,) * cases)


def _roll(
    system: System, solve: Callable[[System, list[Plan]], Plan]
) -> Iterator[tuple[System, Plan]]:
    """Yield each system in view, and the part of its plan that is carried out."""
    years = system.periods.year
    linking = [family for family in active(system) if family.links_periods(system)]
    remaining = system
    past: list[Plan] = []
    for period, year in enumerate(years):
        in_view = np.flatnonzero((years >= year) & (years < year + system.foresight))
        view = _cut_to(remaining, in_view)
        for family in linking:
            view = family.ration(view, remaining, in_view)
        plan = solve(view, past)
        if in_view[-1] == len(years) - 1:  # nothing new can come into view
            yield view, plan
            return
        if len(in_view) > 1:
            plan = plan.take(period=np.array([0]), step=np.flatnonzero(view.steps.period == 0))
        yield view, plan
        past.append(plan)
        decided = Decided(
            system, period, plan.system, plan.values, plan.capital_cost + plan.fixed_om
        )
        for family in linking:
            remaining = family.carry(remaining, decided)


def _cut_to(system: System, periods: np.ndarray) -> System:
    view = system.take(period=periods, step=np.flatnonzero(np.isin(system.steps.period, periods)))
    return replace(view, steps=replace(view.steps, period=view.steps.period - periods[0]))


def _joined(system: System, plans: list[Plan]) -> Plan:
    """Return the plan of the whole horizon. Its status and gap are the worst of its parts'."""
    return Plan.combined(system, plans, partial(np.concatenate, axis=-1), partial(np.max, axis=0))


def _broken_constraint(system: System, lp: Programme, values: np.ndarray) -> str | None:
    """Return why one case's joined plan is not feasible over the whole horizon, if it is not."""
    family = broken_family(system, lp, values)
    if family is None:
        return None
    return (
        f"With myopic foresight, the plans of the single periods together break {family.name}. "
        'Use foresight = "perfect".'
    )


def broken_family(system: System, lp: Programme, values: np.ndarray) -> Family | None:
    """Return the family whose rows the ``values`` break most, or None if they are feasible."""
    if certify(lp, values, np.zeros(lp.rows.count)).feasible:
        return None
    activity = lp.matrix.times(values)
    size = np.bincount(lp.matrix.row, np.abs(lp.matrix.value), lp.rows.count)
    excess = np.maximum(lp.row_lower - activity, activity - lp.row_upper) / np.maximum(size, 1e-12)
    worst = int(excess.argmax())
    block = next(name for name, rows in lp.rows.items() if rows.start <= worst < rows.stop)
    return next(one for one in active(system) if block in [rows.name for rows in one.rows])


def _failure(view: System, why: str | None) -> str:
    return f"With myopic foresight, the plan fails in {view.periods.year[0]}. {why or ''}".strip()
