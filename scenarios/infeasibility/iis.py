"""An irreducible infeasible subset (IIS) of the limits that the elastic LP blames.

This is the deletion filter of Chinneck and Dravnieks (1991), with their sensitivity filter.
Each limit in turn is lifted, in all its years. Where the system stays infeasible it stays lifted,
and so does every limit that the new duals no longer blame. All cases of a batch go in step, so
that small LPs are solved together. Large LPs go to the interior point method.
"""

from dataclasses import replace
from time import monotonic

import numpy as np

from sweep.scenarios import batch_simplex
from sweep.scenarios.highs import Session
from sweep.scenarios.infeasibility.elastic import Conflict, Culprit, blamable_rows
from sweep.scenarios.interior.attempts import InteriorSession
from sweep.scenarios.interior.effort import Effort
from sweep.scenarios.interior.solver import Request
from sweep.scenarios.programme import Programme
from sweep.scenarios.solution import Solution, Status
from sweep.scenarios.system import System

_MISSED = 1e-10  # of the peak demand
_BLAMED = 1e-9  # MW missed for each MW of a limit
_SURELY_MISSED = 1e-6  # of the peak demand: a hundred times what the certificate resolves
# A price in the elastic LP is at most 1, and is far less in most steps.
_TYPICAL_PRICE = 1e-2
# The interior point method gains little from the LP before, so it tests only so many limits.
_MOST_INTERIOR_TESTS = 12


def find_conflicts(
    system: System, lp: Programme, cases: int, deadline: float, use_highs: bool = True
) -> list[Conflict]:
    """Return each case's conflict, which is empty if the case is feasible.

    If the time runs out, or a large LP has many suspects, a conflict may hold needless limits.
    Without ``use_highs``, it is also empty where the interior point method proves nothing.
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
    solver = _ElasticSolver(system, deadline, use_highs)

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
        values, duals = solver.solve(part)
        if "demand" in lp.rows:  # its own dual is arbitrary where no load is lost
            prices = np.abs(lp.rows["balance"].of(duals))
            dearest = np.maximum.reduceat(prices, system.steps.starts, axis=-1)
            duals[:, lp.rows["demand"].index] *= dearest > _BLAMED
        infeasible = (values * lp.cost).sum(axis=1) > solver.least_missed * part.power
        return (np.abs(duals[:, rows]) * scale > _BLAMED) & infeasible[:, None]

    blamed = blame(np.arange(cases), np.ones((cases, len(limits)), bool))
    tests = np.zeros(cases, int)
    for limit in range(len(limits)):
        held = np.logical_or.reduceat(blamed, starts, axis=1)
        chosen = np.flatnonzero(
            held[:, limit] & (held.sum(axis=1) > 1) & (tests < solver.most_tests)
        )
        tests[chosen] += 1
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


class _ElasticSolver:
    """Solves the elastic LPs of a batch by the method that suits their size."""

    def __init__(self, system: System, deadline: float, use_highs: bool) -> None:
        self._system = system
        self._deadline = deadline
        self._highs = Session() if use_highs else None
        is_large = not use_highs or Effort.of_system(system).is_long_in_highs
        self._interior = InteriorSession() if is_large else None
        self.most_tests = _MOST_INTERIOR_TESTS if is_large else np.inf
        self.least_missed = _MISSED if use_highs else _SURELY_MISSED

    def solve(self, lp: Programme) -> tuple[np.ndarray, np.ndarray]:
        """Return the values and duals of each case, or NaN where there is no answer."""
        cases = len(lp.row_upper)
        if self._interior is None and batch_simplex.is_worthwhile(self._system, cases):
            return batch_simplex.solve_programmes(lp, cases, self._deadline - monotonic())[1:]
        optima = [self._optimum(lp.case(case)) for case in range(cases)]
        return np.array([one.values for one in optima]), np.array([one.duals for one in optima])

    def _optimum(self, lp: Programme) -> Solution:
        solution = Solution.failed(Status.UNSOLVED, lp.matrix.shape)
        if self._interior:
            request = Request(self._deadline, cost_unit=_TYPICAL_PRICE)
            solution = self._interior.optimum(lp, self._system.steps.counts, request)
        if self._highs and solution.status == Status.UNSOLVED:
            solution = self._highs.solve(lp, deadline=self._deadline)
        return solution
