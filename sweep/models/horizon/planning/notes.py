"""The notes on how the planning keys were solved."""

import numpy as np

from sweep.models.base import Flag
from sweep.scenarios.methods import Choice, Options
from sweep.scenarios.plan import Plan

_CLOSE = 1e-6  # of a unit


def planning_flags(plan: Plan, options: Options) -> dict[str, Flag]:
    """Return the notes on a batch's plan."""
    system = plan.system
    if system.units is None and system.committables is None and not system.assets.unit_size.any():
        return {}
    choice, everywhere = Choice.of(system, options), np.ones(len(plan.status), bool)
    flags = {}
    if choice.slowed_by:
        flags[
            f"{choice.slowed_by} ties together steps that are far apart, which the interior point "
            "method cannot solve. So HiGHS solves this large LP, which takes much longer."
        ] = Flag(everywhere)
    if choice.integer:
        flags[
            "whole units make this a MILP, which HiGHS solves to the proven gap. The prices are "
            "those of the LP with the units fixed, so they need not cover starts or investment."
        ] = Flag(np.isfinite(plan.total_cost))
    if choice.integer and system.units is not None:
        size = system.units.size
        capacity = plan.capacity[:, system.flows.asset[system.units.flow]]
        left_over = (capacity / np.where(size > 0, size, np.inf) + _CLOSE) % 1 * size
        idle = np.where(left_over > 2 * _CLOSE * size, left_over, 0.0).sum(axis=1).max(axis=1)
        flags[
            "up to {amount} MW never run, as they are left over when a capacity is divided into "
            "units. Choose a unit_size that divides it."
        ] = Flag(idle > 0, idle)
    return flags
