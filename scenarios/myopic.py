"""Myopic foresight: each period is planned alone, with the earlier builds as existing plants.

A limit on the whole horizon is rationed. Each period may use the share of what is left that its
years make of the years left.
"""

from collections.abc import Callable
from dataclasses import fields, replace

import numpy as np

from scenarios.plan import Plan
from scenarios.solution import Status
from scenarios.system import System

# (the period's own system, the whole system, the plans of the earlier periods) -> that to solve
Carry = Callable[[System, System, list[Plan]], System]


class Myopic:
    """``method`` solves each period; ``carry`` passes on what else the past changes."""

    def __init__(self, method: Callable[[System, float], Plan], carry: Carry | None = None) -> None:
        self.method, self.carry = method, carry

    def __call__(self, system: System, deadline: float = np.inf) -> Plan:
        past: list[Plan] = []
        for year in system.periods.year:
            now = _next_period(system, past)
            plan = self.method(self.carry(now, system, past) if self.carry else now, deadline)
            if np.isnan(plan.built).any():
                reason = f"With myopic foresight, the plan fails in {year}. {plan.reason or ''}"
                return Plan.failed(system, Status(int(plan.status)), reason.strip())
            past.append(plan)
        return _joined(system, past)


def _next_period(system: System, past: list[Plan]) -> System:
    period = len(past)
    now = system.take(period=np.array([period]), step=np.flatnonzero(system.steps.period == period))
    existing, cost = now.assets.existing, now.assets.existing_cost
    budget, resources = system.policy.co2_budget, system.policy.resource_limit
    for vintage, plan in enumerate(past):
        alive = plan.built * system.alive[:, vintage, period, None]
        existing = existing + alive
        cost = cost + alive * (plan.capital_cost + plan.system.assets.fixed_om)
        budget = budget - plan.emissions
        used = (system.policy.resource_users * plan.generation[:, 0]).sum(axis=1)
        resources = np.maximum(resources - used * system.periods.length[vintage], 0.0)
    share = system.periods.length[period] / system.periods.length[period:].sum()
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
