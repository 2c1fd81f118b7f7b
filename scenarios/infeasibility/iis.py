"""An irreducible infeasible subset (IIS) of the limits that the elastic LP blames.

This is the deletion filter of Chinneck and Dravnieks (1991), with their sensitivity filter.
Each limit in turn is lifted, in all its years. Where the system stays infeasible it stays lifted,
and so does every limit that the new duals no longer blame. All cases of a batch go in step, so
that small LPs are solved together.
"""

from dataclasses import replace
from time import monotonic

import numpy as np

from sweep.scenarios import batch_simplex
from sweep.scenarios.highs import Session
from sweep.scenarios.infeasibility.elastic import Conflict, Culprit, blamable_rows
from sweep.scenarios.programme import Programme
from sweep.scenarios.system import System

_MISSED = 1e-10  # of the peak demand
_BLAMED = 1e-9  # MW missed for each MW of a limit


def find_conflicts(system: System, lp: Programme, cases: int, deadline: float) -> list[Conflict]:
    """Return each case's conflict, which is empty if the case is feasible.

    If the time runs out, a conflict may hold needless limits.
    """
    blocks = {rows.name: rows for rows in reversed(blamable_rows()) if rows.name in lp.rows}
    limits = {
        (name, owner): owned
        for name, declared in blocks.items()
        for owner, owned in declared.by_owner(system, lp.rows[name]).items()
    }
    if not limits:
        return [()] * cases
    rows, periods = (np.concatenate(parts) for parts in zip(*limits.values(), strict=True))
    counts = np.array([len(owned.rows) for owned in limits.values()])
    starts = counts.cumsum() - counts
    # A row in tonnes or MWh has a dual that is smaller by the hours that a step stands for.
    scales = {name: declared.scale(system) for name, declared in blocks.items()}
    scale = np.repeat([scales[name] for name, _ in limits], counts)
    session = Session()

    def blame(chosen: np.ndarray, held: np.ndarray) -> np.ndarray:
        """Return the rows at fault in the chosen cases, if only the ``held`` limits apply."""
        part = lp.case(chosen)
        lifted = np.zeros((len(chosen), lp.rows.count), bool)
        lifted[:, rows] = ~np.repeat(held, counts, axis=1)
        part = replace(
            part,
            row_lower=np.where(lifted, -np.inf, part.row_lower),
            row_upper=np.where(lifted, np.inf, part.row_upper),
        )
        values, duals = _solve(system, part, session, deadline)
        if "demand" in lp.rows:  # its own dual is arbitrary where no load is lost
            prices = np.abs(lp.rows["balance"].of(duals))
            dearest = np.maximum.reduceat(prices, system.steps.starts, axis=-1)
            duals[:, lp.rows["demand"].index] *= dearest > _BLAMED
        infeasible = (values * lp.cost).sum(axis=1) > _MISSED * part.power
        return (np.abs(duals[:, rows]) * scale > _BLAMED) & infeasible[:, None]

    blamed = blame(np.arange(cases), np.ones((cases, len(limits)), bool))
    for limit in range(len(limits)):
        held = np.logical_or.reduceat(blamed, starts, axis=1)
        chosen = np.flatnonzero(held[:, limit] & (held.sum(axis=1) > 1))
        if len(chosen) and monotonic() < deadline:
            held[:, limit] = False
            still_blamed = blame(chosen, held[chosen])
            needless = still_blamed.any(axis=1)
            blamed[chosen[needless]] = still_blamed[needless]

    def conflict(marks: np.ndarray) -> Conflict:
        by_limit = np.split(np.where(marks, periods, -1), starts[1:])
        at_fault = [tuple(np.unique(part[part >= 0]).tolist()) for part in by_limit]
        return tuple(
            Culprit(*key, when) for key, when in zip(limits, at_fault, strict=True) if when
        )

    distinct = {marks.tobytes(): marks for marks in blamed}
    conflicts = {key: conflict(marks) for key, marks in distinct.items()}
    return [conflicts[marks.tobytes()] for marks in blamed]


def _solve(
    system: System, lp: Programme, session: Session, deadline: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the values and duals of each case, or NaN where there is no answer."""
    cases = len(lp.row_upper)
    if batch_simplex.is_worthwhile(system, cases):
        return batch_simplex.solve_programmes(lp, cases, deadline - monotonic())[1:]
    solutions = [session.solve(lp.case(case), deadline=deadline) for case in range(cases)]
    return np.array([one.values for one in solutions]), np.array([one.duals for one in solutions])
