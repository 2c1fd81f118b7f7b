"""Prove a system infeasible on merged steps, which HiGHS does far sooner than on all of them."""

import numpy as np

from sweep.scenarios.aggregation.partition import Groups, Profiles
from sweep.scenarios.constraints import footprint, formulate, merging
from sweep.scenarios.highs import Session
from sweep.scenarios.infeasibility import explain
from sweep.scenarios.plan import Plan
from sweep.scenarios.solution import Status
from sweep.scenarios.system import System

_GROWTH = 4  # Each try cuts the steps at so many times as many price jumps as the one before.
_MOST_COLUMNS = 4000  # On a larger LP, HiGHS is slower than a proof on all the steps.


def refuted(system: System, prices: np.ndarray, deadline: float) -> Plan | None:
    """Return the failed plan of a case that is proven infeasible, or None if there is no proof.

    ``prices`` (bus, step) are duals that have diverged, and so are nearly a proof themselves.
    Merging consecutive steps does not weaken that proof where the prices stay the same, so the
    steps are cut at the largest jumps in price.
    """
    if not merging(system):
        return None
    steps = system.steps
    profiles = Profiles(system)
    # Only steps of one period, and with the same weight for each hour, may merge.
    kinds = np.array([steps.period, steps.weight / steps.duration])
    same_kind = np.isclose(kinds[:, 1:], kinds[:, :-1], rtol=1e-12, atol=0.0).all(axis=0)
    starts_group = np.append(True, ~same_kind)
    jump = np.abs(np.diff(prices / steps.weight)).max(axis=0)
    steps_by_jump = 1 + np.argsort(-jump, kind="stable")
    most_groups = _MOST_COLUMNS // footprint(system).columns
    cuts = 1
    while starts_group.sum() <= most_groups and cuts < _GROWTH * len(steps):
        merged = Groups.of(profiles, starts_group.cumsum() - 1).aggregated()
        solution = Session().solve(formulate(merged).finish(), deadline=deadline)
        if solution.status == Status.INFEASIBLE:
            return Plan.failed(system, Status.INFEASIBLE, explain(merged, 1, deadline)[0])
        cuts *= _GROWTH
        starts_group[steps_by_jump[:cuts]] = True
    return None
