"""The L-shaped method (Benders 1962; Van Slyke and Wets 1969), within a box-shaped trust region
(Linderoth and Wright 2003).

Each *trial* solves every future under some builds, which gives the value of those builds and some
cuts. The master problem then proposes the next builds, near the best so far, which are the
*centre*. Solved without the trust region, the master gives a lower bound on the value.

With many time steps the cost is nearly smooth, and has long valleys along which a box only creeps.
For such futures, and in any long search, the box is dropped. Each trial then goes a part of the way
from the centre to the master's optimum (the in-out method of Ben-Ameur and Neto 2007).
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sweep.scenarios.certificate import GAP
from sweep.scenarios.commitment.master import BuildSpace, FutureLP, Master, Proposal
from sweep.scenarios.commitment.objective import FEASIBILITY, NO_FUTURE, Cuts, RiskMeasure
from sweep.scenarios.highs import SolverError
from sweep.scenarios.solution import Status

_MOST_TRIALS = 2000
_FEW_TRIALS = 15  # most searches are over by then, so a search with more counts as long
# The rows of whole futures that the master may hold at first. The master's work grows with their
# square, so the allowance grows with the root of the trials. Then neither holding futures nor
# adding cuts wastes much more time than the other.
_ROWS_AT_FIRST = 4000
_FEW_BUILDS = 100  # cuts settle so many before the master could solve one future with many steps
# A gap is a share of the value, or of this much of the mean cost if that is more, as a regret
# can be zero.
_LEAST_GAP_BASE = 0.1
_NEAR_BOUND = 1e-3  # of an asset's size: a final build so near to its bound is tried at the bound

# Shares of the saving that the master predicted, which a trial must achieve:
_ENOUGH_TO_MOVE = 1e-4  # to become the centre
_ENOUGH_TO_WIDEN = 0.5  # to double the radius, or the part of the way
_AT_THE_EDGE = 0.99  # of the radius: a shorter step was not held back by the box
_WIDENING = 4  # of a box in which nothing better is left
# Linderoth and Wright's rule for narrowing the box. A loss is a multiple of the predicted saving.
_GRAVE_LOSS = 3  # narrows the box at once
_MOST_SETBACKS = 3  # after so many trials that do not move the centre, a loss above 1 does too
_MOST_NARROWING = 4
# The part of the way from the centre to the master's optimum, once there is no box.
_FIRST_PART = 0.3
_LEAST_PART = 0.1
_PART_AFTER_SETBACK = 0.7  # as a share of the part before


class Trial(NamedTuple):
    """The result of solving every future under some builds."""

    value: float  # infinite if some future has no plan; NaN if the solver failed
    cuts: Cuts


@dataclass(frozen=True, eq=False)
class Commitment:
    """The end of a search. The status is LOCAL if there are builds, but the gap stays open."""

    status: Status
    builds: np.ndarray | None = None
    gap: float = np.nan
    conflict: np.ndarray | tuple[()] = ()  # if infeasible: futures that no builds serve at once


def commit(
    space: BuildSpace,
    measure: RiskMeasure,
    run_trial: Callable[[np.ndarray], Trial],
    programme_of: Callable[[int], FutureLP],
    start: np.ndarray,
    radius: float,
    tolerance: float,
    bound: float = -np.inf,
) -> Commitment:
    """Search for the builds that minimise the measure, to a relative gap of ``tolerance``.

    ``programme_of`` returns the LP of a future. The search begins with the builds ``start``, in a
    trust region whose ``radius`` is a share of each asset's size. ``bound`` is a lower bound on
    the measure that is known already.
    """
    for build in np.flatnonzero(space.lower > space.upper):
        conflict = np.unique([space.sets_lower[build], space.sets_upper[build]])
        return Commitment(Status.INFEASIBLE, conflict=conflict)
    region = _TrustRegion(radius)
    method = _LShaped(space, measure, run_trial, programme_of, start, region, tolerance, bound)
    return method.search()


@dataclass(eq=False)
class _LShaped:
    """The state of one search, made from the arguments of ``commit``."""

    _space: BuildSpace
    _measure: RiskMeasure
    _run_trial: Callable[[np.ndarray], Trial]
    _programme_of: Callable[[int], FutureLP]
    _centre: np.ndarray  # the best builds so far
    _region: "_TrustRegion"
    _tolerance: float
    _bound: float  # no builds have a lower value

    def __post_init__(self) -> None:
        measure = self._measure
        mean_cost = float((measure.weights * np.abs(measure.foresight)).sum())
        self._mean_cost = mean_cost or self._space.power
        self._master = Master(self._space, measure, self._mean_cost)
        self._best = np.inf  # the value of the centre
        self._bound = max(self._bound, measure.floor)
        self._target = np.full(len(self._centre), np.nan)  # the master's last optimum without a box
        self._master_is_infeasible = False

    def search(self) -> Commitment:
        """Run trials until the gap is closed, or until no progress is possible."""
        conflict = self._run_trials()
        if len(conflict) > 1:  # each future has a plan of its own, so a lone one is only rounding
            return Commitment(Status.INFEASIBLE, conflict=conflict)
        if self._best == np.inf:
            return Commitment(Status.UNSOLVED)
        self._snap_to_bounds()
        # A value below its own bound shows a fault, as surely as one above it.
        gap = abs(self._gap(self._bound))
        status = Status.OK if gap <= max(self._tolerance, GAP) else Status.LOCAL
        return Commitment(status, self._centre, gap)

    def _run_trials(self) -> np.ndarray | tuple[()]:
        """Improve the centre and the bound. Return the futures in conflict, if no builds serve."""
        may_hold = not self._space.smooth or len(self._centre) > _FEW_BUILDS
        builds = self._centre
        predicted = -np.inf
        for trials in range(1, _MOST_TRIALS + 1):
            value, cuts = self._run_trial(builds)
            if np.isnan(value):
                break
            self._consider_as_centre(builds, value, predicted)
            if trials == 1 and self._gap(self._bound) <= self._tolerance:
                break
            if (self._space.smooth or trials > _FEW_TRIALS) and self._best < np.inf:
                self._region.radius = np.inf
            try:
                self._master.add(cuts, builds)
                if may_hold and self._hold_futures(cuts, trials):
                    self._region.part = 1.0
                proposal = self._propose()
                if self._master_is_infeasible and self._best == np.inf:
                    return self._master.conflict()
            except SolverError:
                break
            if proposal is None:
                break
            last_builds = builds
            builds, predicted = self._step_towards(proposal)
            if np.array_equal(builds, last_builds):
                break  # the cuts of that trial were lost in rounding
        return ()

    def _gap(self, bound: float) -> float:
        """Return how far the centre's value is above a bound, as a share."""
        return (self._best - bound) / self._gap_base() if self._best < np.inf else np.inf

    def _gap_base(self) -> float:
        return max(abs(self._best), _LEAST_GAP_BASE * self._mean_cost)

    def _consider_as_centre(self, builds: np.ndarray, value: float, predicted: float) -> None:
        """Move the centre to a trial's builds if they save enough of what was predicted."""
        change = self._space.accumulated(builds - self._centre)
        step = (np.abs(change) / self._space.size).max(initial=0.0)
        best = self._best
        if best == np.inf or self._region.accepts(best - value, best - predicted, step):
            self._centre = builds
            self._best = value
            self._master.prune()

    def _hold_futures(self, cuts: Cuts, trials: int) -> bool:
        """Give the master more whole futures, as far as they fit, and return whether it got any.

        It gets the future that is farthest from a plan. In a long search it also gets the futures
        that gave optimality cuts of their own, or only the worst if the measure is a maximum.
        """
        held = self._master.held
        held_before = len(held)
        is_feasibility = cuts.group == FEASIBILITY
        wanted = cuts.future[is_feasibility][:1].tolist()
        if trials > _FEW_TRIALS:
            costly = cuts.future[~is_feasibility].tolist()
            wanted += costly[:1] if self._measure.is_maximum else costly
        for future in wanted:
            if future != NO_FUTURE and future not in held:
                future_lp = self._programme_of(future)
                rows = sum(held.values()) + future_lp.programme.rows.count
                if rows > _ROWS_AT_FIRST * trials**0.5:
                    break
                self._master.hold(future, future_lp)
        return len(held) > held_before

    def _propose(self) -> Proposal | None:
        """Return the master's next builds; None if the gap is closed, or the master infeasible."""
        proposal = self._master.solve(self._centre, self._region.radius)
        if self._is_worth_a_trial(proposal):
            return proposal
        anywhere = self._master.solve(self._centre, np.inf)
        if anywhere is None:
            self._master_is_infeasible = True
            return None
        self._bound = max(self._bound, anywhere.value)
        if self._gap(self._bound) <= self._tolerance:
            return None
        while not self._is_worth_a_trial(proposal):
            self._region.radius *= _WIDENING
            proposal = self._master.solve(self._centre, self._region.radius)
        return proposal

    def _is_worth_a_trial(self, proposal: Proposal | None) -> bool:
        return not (proposal is None or self._gap(proposal.value) <= self._tolerance)

    def _step_towards(self, proposal: Proposal) -> Proposal:
        """Return the next trial's builds and their predicted value.

        Within a box, that is the proposal. Without one, the proposal also raises the bound, and the
        trial goes only a part of the way to it.
        """
        if self._region.radius < np.inf:
            return proposal
        self._bound = max(self._bound, proposal.value)
        self._target = proposal.builds
        remaining = 1 - self._region.part
        return Proposal(
            proposal.builds + remaining * (self._centre - proposal.builds),
            proposal.value + remaining * (self._best - proposal.value),
        )

    def _snap_to_bounds(self) -> None:
        """Put builds that are nearly at a bound on it, if the gap stays within the tolerance.

        Steps of a part of the way never quite reach a bound, and would leave tiny builds.
        """
        space = self._space
        target = self._target
        at_bound = (target == space.lower) | (target == space.upper)
        near = at_bound & (abs(target - self._centre) < _NEAR_BOUND * space.size)
        if not (target != self._centre)[near].any():
            return
        builds = np.where(near, target, self._centre)
        value = self._run_trial(builds).value
        slack = (self._tolerance - self._gap(self._bound)) * self._gap_base()
        if value - self._best <= slack:
            self._centre = builds
            self._best = value


class _TrustRegion:
    """How far from the centre the next trial may be."""

    def __init__(self, radius: float) -> None:
        self.radius = radius  # of the box, as a share of each asset's size; infinite without one
        self.part = _FIRST_PART  # of the way to the master's optimum, if there is no box
        self._setbacks = 0

    def accepts(self, saving: float, predicted_saving: float, step: float) -> bool:
        """Return whether a trial becomes the centre, and adapt the region to how well it did.

        ``step`` is the trial's distance from the centre, in the unit of the radius.
        """
        well_predicted = saving >= _ENOUGH_TO_WIDEN * predicted_saving
        if self.radius == np.inf:
            if well_predicted:
                self.part = min(2 * self.part, 1.0)
            elif not saving > 0:
                self.part = max(_PART_AFTER_SETBACK * self.part, _LEAST_PART)
            return saving > 0
        if saving >= _ENOUGH_TO_MOVE * predicted_saving:
            self._setbacks = 0
            if well_predicted and step >= _AT_THE_EDGE * self.radius:
                self.radius *= 2
            return True
        loss = -saving / predicted_saving
        if np.isfinite(loss):
            self._setbacks += 1
            if loss > _GRAVE_LOSS or (loss > 1 and self._setbacks >= _MOST_SETBACKS):
                self.radius = min(self.radius, step) / min(loss, _MOST_NARROWING)
                self._setbacks = 0
        return False
