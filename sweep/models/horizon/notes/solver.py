"""The notes on cases that the solver did not treat in the usual way."""

import numpy as np

from sweep.models.base import Flag
from sweep.scenarios.certificate import GAP
from sweep.scenarios.methods import Choice, Options
from sweep.scenarios.plan import Plan
from sweep.scenarios.solution import Status

_STOPPED_EARLY = (
    "the solver stopped at tolerance, with a proven gap of up to {amount}. The plan is feasible, "
    "but may hold a little of what the optimum does not use, and its prices are approximate."
)


def solver_flags(plan: Plan, options: Options) -> dict[str, Flag]:
    """Return the notes on a batch's cases that fell to HiGHS, or that stopped at ``tolerance``."""
    causes = np.array(plan.fallback or (), object)
    flags = {
        f"HiGHS had to solve this large LP, which takes much longer, as {why}.": Flag(causes == why)
        for why in dict.fromkeys(filter(None, causes))
    }
    if (early := stopped_early(plan, options)).any():
        flags[_STOPPED_EARLY] = Flag(early, plan.gap)
    return flags


def stopped_early(plan: Plan, options: Options) -> np.ndarray:
    """Return whether the interior point method left each case at ``tolerance``."""
    system = plan.system
    if options.tolerance and system.learning is None and Choice.of(system, options).interior:
        return (plan.status == Status.OK) & (plan.gap > GAP)
    return np.zeros(len(plan.status), bool)
