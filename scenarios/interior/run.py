"""One run along the central path: steer it, and decide when and how it ends."""

from dataclasses import dataclass
from enum import Enum, auto
from time import monotonic

import numpy as np

from sweep.kernels.lp.certificate import TOLERANCE
from sweep.kernels.lp.interior import settings
from sweep.scenarios import watch
from sweep.scenarios.interior.answers import (
    ACCEPTED_GAP,
    NO_ANSWER,
    Answer,
    better,
    certified,
    snapped,
)
from sweep.scenarios.interior.equations import Equations, Errors
from sweep.scenarios.interior.path import (
    PathControl,
    StallDetector,
    duals_after_cost_change,
    follow,
)
from sweep.scenarios.interior.presolve import Presolved
from sweep.scenarios.interior.saved_iterates import SavedIterates
from sweep.scenarios.scaling import units
from sweep.scenarios.solution import Status


class End(Enum):
    """Why a run ended."""

    PROVEN = auto()
    OUT_OF_TIME = auto()
    DIVERGED = auto()  # The duals outgrew their start, as they also do if there is no plan.
    NEAR_TIE = auto()  # The plan is optimal with the token cost, but is not proven so without it.
    STUCK = auto()  # The run jammed or stalled, or rounding broke it.


@dataclass(eq=False)
class Runner:
    """Makes the runs on one programme, and keeps the best feasible plan that any of them finds."""

    equations: Equations
    presolved: Presolved
    deadline: float
    tolerance: float  # a proven gap at which to stop early, or 0 to go on to the optimum
    saved: SavedIterates
    best: Answer = NO_ANSWER
    iterations: int = 0  # of all runs
    gross_cost: float = 0.0  # at the last iterate

    def run(self, outlier_share: float, token_cost: float, most_growth: float) -> End:
        """Iterate from the current point until there is an answer, or no hope or time for one.

        ``token_cost`` is the cost of waste that the equations' costs include. The run has diverged
        once μ has grown by the factor ``most_growth``.
        """
        equations, saved = self.equations, self.saved
        lp = self.presolved.original
        _, unit_cost = units(lp, np.ones(len(lp.cost)))
        dual_tolerance = TOLERANCE * float(unit_cost) / equations.cost_unit
        control = PathControl(outlier_share, dual_tolerance)
        progress = StallDetector()
        least_gap = np.inf
        began = monotonic()
        for iteration, errors in enumerate(follow(equations, control)):
            if iteration > 0:
                self.iterations += 1
            now = monotonic()
            self.gross_cost = errors.gross_cost
            scale = max(errors.gross_cost, 1.0)
            gap = errors.gap / scale
            watch.current().tell(f"iteration {self.iterations}, gap {min(gap, 1.0):.0e}")

            # Steer the next iteration.
            saved.update(equations, gap, iteration)
            hurried = _is_short_of_time(began, now, self.deadline, iteration)
            wants_a_plan = hurried or gap < self.tolerance or control.feasibility_first
            if gap < settings.RESTART_GAP:
                control.outlier_share = min(control.outlier_share, settings.OUTLIER_SHARE)
            if gap < settings.NO_OUTLIERS_GAP or wants_a_plan:
                control.outlier_share = 0.0
                control.feasibility_first = wants_a_plan and gap >= settings.NEARLY_OPTIMAL_GAP
            if token_cost and control.feasibility_first:
                equations.set_costs(0.0)  # A bound is now worth more than a clean plan.
                token_cost = 0.0
            if token_cost:  # At the end, each wasteful column is about μ over its token cost.
                gap_per_waste = token_cost * equations.layout.inequalities
                target_gap = settings.TARGET_WASTE * gap_per_waste
                enough_gap = settings.PRIMAL_TOLERANCE * gap_per_waste
            else:
                target_gap = enough_gap = settings.TARGET_GAP * scale
            # Without the pause at the warm start's gap, each programme of an ensemble would save a
            # later iterate than the one that it started from.
            awaits_warm_start = saved.warm_start is None and gap < 1
            aim = settings.WARM_START_GAP * scale if awaits_warm_start else target_gap
            control.min_gap = aim / settings.GAP_MARGIN

            # Certify the point if it is as good as it will get, or if any plan is wanted.
            progress.update(errors, enough_gap, dual_tolerance)
            still_cleaning = bool(token_cost) and errors.gap > enough_gap
            finished = progress.converged and errors.gap <= target_gap
            finished |= _has_stalled_at_an_optimum(progress, errors, gap, still_cleaning)
            if token_cost and (finished or now >= self.deadline):
                equations.set_costs(0.0)
                if any(map(self._is_proven, duals_after_cost_change(equations))):
                    return End.PROVEN
                return End.OUT_OF_TIME if now >= self.deadline else End.NEAR_TIE
            may_serve = finished or (errors.primal < TOLERANCE and wants_a_plan)
            if not token_cost and may_serve and self._is_proven(equations.row_duals()):
                return End.PROVEN
            if finished and self.best.gap > 0:
                # The plan is feasible, but a tiny dual residual on huge columns spoils its bound.
                control.dual_tolerance = 0.0

            # Give up if there is no time or no hope.
            if now >= self.deadline:
                return End.OUT_OF_TIME
            least_gap = min(least_gap, errors.gap)
            # A dear column inflates the gross cost as the duals climb, and so would hide the gap.
            is_wide = errors.gap > settings.WARM_START_GAP * min(scale, equations.layout.steps)
            if is_wide and errors.gap > most_growth * least_gap:
                return End.DIVERGED
            stalled = progress.stalled_iterations > settings.MAX_STALLED_ITERATIONS
            if stalled or not errors.usable or iteration > settings.MAX_ITERATIONS:
                break
            if saved.restart is not None and _is_jammed(control):
                break
        return End.STUCK

    def values(self) -> np.ndarray:
        """Return the columns of the current point."""
        return snapped(self.presolved.original, self.equations.values())

    def _is_proven(self, duals: np.ndarray) -> bool:
        """Certify the current point with the presolved programme's ``duals``. Keep the best."""
        duals = self.presolved.original_duals(duals)
        limit = max(ACCEPTED_GAP, self.tolerance)
        answer = certified(self.presolved.original, self.values(), duals, limit)
        self.best = better(answer, self.best)
        return self.best.status == Status.OK


def _is_short_of_time(began: float, now: float, deadline: float, iterations: int) -> bool:
    """Whether the reserved iterations, at the pace so far, would end after the deadline."""
    if iterations == 0:
        return False
    return now + settings.RESERVED_ITERATIONS * (now - began) / iterations > deadline


def _has_stalled_at_an_optimum(
    progress: StallDetector, errors: Errors, gap: float, still_cleaning: bool
) -> bool:
    """Whether a run makes no more progress, and its point is good enough."""
    patience = settings.MAX_STALLED_CLEANING_ITERATIONS if still_cleaning else 1
    good_enough = errors.primal < TOLERANCE and gap < ACCEPTED_GAP / settings.GAP_MARGIN
    return good_enough and progress.stalled_iterations > patience


def _is_jammed(control: PathControl) -> bool:
    """Whether a run that allows outliers is taking only short steps."""
    return control.outlier_share > 0 and control.mean_step < settings.JAMMED_STEP
