"""The L-shaped method (Benders 1962; Van Slyke and Wets 1969), within a trust region that is a box
(Linderoth and Wright 2003).

Each trial runs every future under some builds, which gives their value and some cuts. The master
problem then proposes the next, near the best so far. Without the box it gives a lower bound.

Many hours make the cost nearly smooth, with long valleys along which a box only creeps. There, and
in any long search, a trial goes part of the way to the master's optimum (Ben-Ameur and Neto 2007).
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sweep.scenarios.certificate import GAP
from sweep.scenarios.commitment.master import BuildSpace, FutureLP, Master
from sweep.scenarios.commitment.objective import FEASIBILITY, NONE, Cuts, RiskMeasure
from sweep.scenarios.highs import SolverError
from sweep.scenarios.solution import Status

_MOST_TRIALS = 2000
_FEW_TRIALS = 15  # most searches are over by then
# The rows of whole futures that the master may hold. Its work grows with their square, so they
# grow with the root of the trials, and neither way wastes much more time than the other.
_ROWS_AT_FIRST = 4000
_FEW_BUILDS = 100  # cuts settle so many before the master could solve one future with many steps
_ENOUGH, _GOOD = 1e-4, 0.5  # shares of the promised saving: to move, and to widen the region
_LEAST_PART, _SHORTER = 0.1, 0.7  # of the way to the master's optimum; and after a setback
_CRUMB = 1e-3  # of an asset's size
_LEAST_SHARE = 0.1  # a gap is a share of the value, or of this much of the mean cost if more


class Trial(NamedTuple):
    value: float  # infinite if some future has no plan; NaN if the solver failed
    cuts: Cuts


@dataclass(frozen=True, eq=False)
class Commitment:
    status: Status
    builds: np.ndarray | None = None
    gap: float = np.nan
    conflict: np.ndarray | tuple[()] = ()  # futures


def commit(
    space: BuildSpace,
    objective: RiskMeasure,
    attempt: Callable[[np.ndarray], Trial],
    whole: Callable[[int], FutureLP],
    centre: np.ndarray,
    radius: float,
    tolerance: float,
) -> Commitment:
    """The best builds, which are LOCAL if the gap stays open.

    The search starts at ``centre``, within a ``radius`` that is a share of each asset's size.
    """
    money = float((objective.weights * np.abs(objective.foresight)).sum()) or space.power
    for at in np.flatnonzero(space.lower > space.upper):
        pair = np.unique([space.sets_lower[at], space.sets_upper[at]])
        return Commitment(Status.INFEASIBLE, conflict=pair)
    master, region = Master(space, objective, money), _Region(radius)
    best, bound, promised, builds = np.inf, objective.floor, -np.inf, centre
    holds = not space.smooth or len(centre) > _FEW_BUILDS
    aim = np.full(len(centre), np.nan)  # the master's last optimum without the box

    def gap(bound: float) -> float:
        return (best - bound) / max(abs(best), _LEAST_SHARE * money) if best < np.inf else np.inf

    for trials in range(1, _MOST_TRIALS + 1):
        value, cuts = attempt(builds)
        if np.isnan(value):
            break
        step = (np.abs(space.accumulated(builds - centre)) / space.size).max(initial=0.0)
        if best == np.inf or region.moves(best - value, best - promised, step):
            centre, best = builds, value
            master.prune()
        if (space.smooth or trials > _FEW_TRIALS) and best < np.inf:
            region.radius = np.inf
        try:
            master.add(cuts, builds)
            if holds and _hold_some(master, objective, cuts, whole, trials):
                region.part = 1.0
            found = master.solve(centre, region.radius)
            if found is None or gap(found[1]) <= tolerance:
                if (anywhere := master.solve(centre, np.inf)) is None:
                    if best < np.inf or len(conflict := master.conflict()) < 2:
                        break  # each future has a plan of its own, so this is rounding
                    return Commitment(Status.INFEASIBLE, conflict=conflict)
                if gap(bound := max(bound, anywhere[1])) <= tolerance:
                    break
                while found is None or gap(found[1]) <= tolerance:
                    region.radius *= 4
                    found = master.solve(centre, region.radius)
        except SolverError:
            break
        last, (builds, promised) = builds, found
        if region.radius == np.inf:
            bound, aim = max(bound, promised), builds
            builds = aim + (1 - region.part) * (centre - aim)
            promised += (1 - region.part) * (best - promised)
        if np.array_equal(builds, last):
            break  # its cuts are lost in rounding
    if best == np.inf:
        return Commitment(Status.UNSOLVED)
    # Going part of the way leaves crumbs between a build and its bound.
    near = ((aim == space.lower) | (aim == space.upper)) & (abs(aim - centre) < _CRUMB * space.size)
    if (aim != centre)[near].any():
        value = attempt(builds := np.where(near, aim, centre)).value
        if value - best <= (tolerance - gap(bound)) * max(abs(best), _LEAST_SHARE * money):
            centre, best = builds, value
    # A value below its own bound shows a fault, as surely as one above it.
    status = Status.OK if abs(gap(bound)) <= max(tolerance, GAP) else Status.LOCAL
    return Commitment(status, centre, abs(gap(bound)))


def _hold_some(
    master: Master,
    objective: RiskMeasure,
    cuts: Cuts,
    whole: Callable[[int], FutureLP],
    trials: int,
) -> bool:
    """The future that fails worst; and in a long search, those whose own cost counts."""
    barrier, before = cuts.group == FEASIBILITY, len(master.held)
    wanted = cuts.future[barrier][:1].tolist()
    if trials > _FEW_TRIALS:
        wanted += cuts.future[~barrier][: 1 if objective.is_maximum else None].tolist()
    for future in wanted:
        if future != NONE and future not in master.held:
            found = whole(future)
            rows = sum(master.held.values()) + found.programme.rows.count
            if rows > _ROWS_AT_FIRST * trials**0.5:
                break
            master.hold(future, found)
    return len(master.held) > before


class _Region:
    def __init__(self, radius: float) -> None:
        self.radius, self._setbacks = radius, 0
        self.part = 0.3  # of the way, once the radius is infinite

    def moves(self, saved: float, promised: float, step: float) -> bool:
        """Whether a trial becomes the centre. The radius follows how well it was foreseen."""
        if self.radius == np.inf:
            change = 2.0 if saved >= _GOOD * promised else 1.0 if saved > 0 else _SHORTER
            self.part = min(max(self.part * change, _LEAST_PART), 1.0)
            return saved > 0
        if saved >= _ENOUGH * promised:
            self._setbacks = 0
            if saved >= _GOOD * promised and step >= 0.99 * self.radius:
                self.radius *= 2
            return True
        if np.isfinite(loss := -saved / promised):
            self._setbacks += 1
            if loss > 3 or (loss > 1 and self._setbacks >= 3):
                self.radius, self._setbacks = min(self.radius, step) / min(loss, 4), 0
        return False
