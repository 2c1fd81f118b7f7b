"""Myopic foresight: each period is planned in turn, with the earlier builds as existing plants.

It is planned together with the periods that start within ``system.foresight`` years, by default
alone. A limit on the whole horizon is rationed: the periods in view may use the share of what is
left that their years make of the years left.
"""

from collections.abc import Callable
from dataclasses import fields, replace

import numpy as np

from scenarios.infeasibility import explain
from scenarios.plan import Plan
from scenarios.solution import Status
from scenarios.system import System

# (the system in view, the whole system, the plans of the earlier periods) -> that to solve
Carry = Callable[[System, System, list[Plan]], System]


class Myopic:
    """``method`` solves each period; ``carry`` passes on what else the past changes."""

    def __init__(self, method: Callable[[System, float], Plan], carry: Carry | None = None) -> None:
        self.method, self.carry = method, carry

    def __call__(self, system: System, deadline: float = np.inf) -> Plan:
        past: list[Plan] = []
        years = system.periods.year
        if years[-1] < years[0] + system.foresight:
            return self.method(system, deadline)
        for year in years:
            seen = np.flatnonzero((years >= year) & (years < year + system.foresight))
            now = _in_view(system, past, seen)
            plan = self.method(self.carry(now, system, past) if self.carry else now, deadline)
            if np.isnan(plan.built).any():
                why = plan.reason
                if why is None and plan.status == Status.INFEASIBLE:
                    (why,) = explain(now, 1, deadline)
                reason = f"With myopic foresight, the plan fails in {year}. {why or ''}"
                return Plan.failed(system, Status(int(plan.status)), reason.strip())
            if len(seen) > 1 and years[seen[-1]] == years[-1]:  # nothing new can come into view
                return _joined(system, [*past, plan])
            first = {"period": np.array([0]), "step": np.flatnonzero(now.steps.period == 0)}
            past.append(plan.take(**first) if len(seen) > 1 else plan)
        return _joined(system, past)


def _in_view(system: System, past: list[Plan], seen: np.ndarray) -> System:
    period = len(past)
    now = system.take(period=seen, step=np.flatnonzero(np.isin(system.steps.period, seen)))
    existing, cost = now.assets.existing, now.assets.existing_cost
    budget, resources = system.policy.co2_budget, system.policy.resource_limit
    for vintage, plan in enumerate(past):
        alive = plan.built * system.alive[:, vintage, seen]
        existing = existing + alive
        cost = cost + alive * (plan.capital_cost + plan.fixed_om)
        budget = budget - plan.emissions
        used = (system.policy.resource_users * plan.generation[:, 0]).sum(axis=1)
        resources = np.maximum(resources - used * system.periods.length[vintage], 0.0)
    share = system.periods.length[seen].sum() / system.periods.length[period:].sum()
    return replace(
        now,
        steps=replace(now.steps, period=now.steps.period - period),
        assets=replace(now.assets, existing=existing, existing_cost=cost),
        policy=replace(now.policy, co2_budget=budget * share, resource_limit=resources * share),
    )


def _joined(system: System, plans: list[Plan]) -> Plan:
    arrays = {
        item.name: np.concatenate([getattr(plan, item.name) for plan in plans], axis=-1)
        for item in fields(Plan)
        if item.metadata.get("axes")
    }
    return Plan(
        system,
        status=np.max([plan.status for plan in plans]),
        gap=np.max([plan.gap for plan in plans]),
        reason=None,
        detail=None,
        **arrays,
    )
