"""Say why a window has no feasible operation: which of the user's limits conflict in it."""

from dataclasses import replace

import numpy as np

from sweep.scenarios.highs import Session
from sweep.scenarios.infeasibility.elastic import Culprit, blamable_rows
from sweep.scenarios.infeasibility.wording import describe
from sweep.scenarios.programme import Programme
from sweep.scenarios.solution import Status
from sweep.scenarios.system import System

_IN_WHOLE_UNITS = "It could be run with fractions of units, but not in whole ones."
_DEMAND = "The plants, and what the stores hold by then, cannot meet the demand."
_SURPLUS = "Output that cannot be turned down has nowhere to go, or a store cannot keep its bounds."


def explain_window(
    system: System, lp: Programme, window: Programme, rows: np.ndarray, period: int, deadline: float
) -> str:
    """Return a sentence on an infeasible ``window``, which has these ``rows`` of the long ``lp``.

    This is a deletion filter (Chinneck and Dravnieks 1991): limits are lifted for good wherever
    the window stays infeasible without them, and those that remain conflict.
    """
    session = Session()
    is_balance = np.isin(rows, lp.rows["balance"].index)
    feasibility = replace(window, cost=np.zeros(len(window.cost)))

    def is_infeasible(lifted: np.ndarray) -> bool:
        # Without its lower bound, a balance lets demand go unserved, but takes no surplus.
        lower = np.where(lifted, -np.inf, window.row_lower)
        upper = np.where(lifted & ~is_balance, np.inf, window.row_upper)
        trial = replace(feasibility, row_lower=lower, row_upper=upper)
        return session.solve(trial, deadline=deadline).status != Status.OK

    lifted = np.zeros(len(rows), bool)
    if not is_infeasible(lifted):
        return _IN_WHOLE_UNITS
    conflict = []
    for block, owners in reversed(_liftable_rows(system, lp, rows).items()):
        whole_block = np.isin(rows, np.concatenate(list(owners.values())))
        if is_infeasible(lifted | whole_block):
            lifted |= whole_block
            continue
        for owner, owned in owners.items():
            trial = lifted | np.isin(rows, owned)
            if is_infeasible(trial):
                lifted = trial
            else:
                conflict.append(Culprit(block, owner, (period,)))
    if all(culprit.block == "demand" for culprit in conflict):
        return _DEMAND if conflict else _SURPLUS
    return describe(system, tuple(conflict))


def _liftable_rows(
    system: System, lp: Programme, rows: np.ndarray
) -> dict[str, dict[int, np.ndarray]]:
    """Return the rows that a reason can name, by block and owner, for the owners in a window."""
    is_in_window = np.zeros(lp.rows.count, bool)
    is_in_window[rows] = True
    blocks = {"demand": dict(enumerate(lp.rows["balance"].index))}
    for declared in (declared for declared in blamable_rows() if declared.name in lp.rows):
        by_owner = declared.by_owner(system, lp.rows[declared.name]).items()
        owners = {owner: owned.rows for owner, owned in by_owner if is_in_window[owned.rows].any()}
        if owners:
            blocks[declared.name] = owners
    return blocks
