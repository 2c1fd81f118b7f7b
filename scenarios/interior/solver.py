"""Solve one programme after another by the interior point method, and certify each answer.

Columns are in units of the peak demand here, and costs in units of a typical price.

An interior point method ends in the middle of all the optimal plans. There a store charges and
discharges at once whenever power is free. So such *waste* is given a token cost as a tie-break,
which leads to a *clean* plan. One more Newton step takes the token cost out of the duals, and the
plan and the duals are then certified against the true costs. If that fails, the token cost has
decided a near tie, and the last iterations are repeated without it.
"""

from dataclasses import dataclass, replace
from time import monotonic

import numpy as np

from sweep.kernels.lp.certificate import TOLERANCE
from sweep.kernels.lp.interior import settings
from sweep.scenarios import watch
from sweep.scenarios.certificate import GAP, certify
from sweep.scenarios.interior.equations import Equations, Errors
from sweep.scenarios.interior.layout import VectorLayout
from sweep.scenarios.interior.path import (
    PathControl,
    StallDetector,
    duals_after_cost_change,
    follow,
)
from sweep.scenarios.interior.pattern import Items
from sweep.scenarios.interior.presolve import Presolved
from sweep.scenarios.interior.saved_iterates import SavedIterates
from sweep.scenarios.programme import Programme
from sweep.scenarios.scaling import units
from sweep.scenarios.solution import Status


@dataclass(frozen=True, eq=False)
class Answer:
    """The outcome of a run. If ``gap`` is not NaN, ``values`` is a feasible plan within that gap.

    An UNSOLVED answer has the last iterate, whose duals may have diverged.
    """

    status: Status
    values: np.ndarray
    duals: np.ndarray
    gap: float = np.nan


class Solver:
    """Solves programmes of one pattern. Each starts from an early iterate of the one before."""

    def __init__(self, lp: Programme, counts: np.ndarray) -> None:
        """``counts`` has the number of time steps in each period. Raises UnknownShape."""
        self.layout = VectorLayout(lp, Items.of(lp, int(counts.sum())), counts)
        self.iterations = 0  # of all runs in the last call of ``solve``
        self._equations = Equations(self.layout)
        self._saved = SavedIterates()

    @np.errstate(all="ignore")  # A run that diverges is given up.
    def solve(self, lp: Presolved, waste: np.ndarray, deadline: float, plain: bool) -> Answer:
        """Return an optimum of ``lp`` that has as little waste as can be certified.

        ``waste`` has the weight of each column in that second objective. A ``plain`` run starts
        cold and allows no step-length outliers, which is slower but surer.
        """
        self._equations.load(lp.programme, _typical_cost(lp.original, self.layout.steps))
        outlier_share = 0.0 if plain else settings.OUTLIER_SHARE

        def run(start: np.ndarray | None, token_cost: float) -> Answer:
            self._equations.set_costs(token_cost * waste)
            self._equations.move_to(self._cold_start() if start is None else start)
            return self._run(lp, outlier_share, deadline, token_cost)

        warm_start = None if plain else self._saved.warm_start
        self._saved = SavedIterates()
        self.iterations = 0
        answer = run(warm_start, settings.TIE_BREAK_COST)
        restart = self._saved.restart
        if answer.status == Status.UNSOLVED and restart is not None:
            # The token cost has decided a near tie. As a rule the clean plan is still optimal
            # within the certificate's limit, and only needs duals that prove it.
            clean_values = answer.values
            answer = run(restart, 0.0)
            if answer.status == Status.OK:
                cleaned = _if_certified(answer, lp.original, clean_values)
                if cleaned is None:
                    gentler = run(restart, settings.TIE_BREAK_COST / settings.TIE_BREAK_DIVISOR)
                    cleaned = _if_certified(answer, lp.original, gentler.values)
                answer = cleaned or answer
        self._saved.restart = None
        if answer.status != Status.OK:
            self._saved.warm_start = None
        return answer

    def _cold_start(self) -> np.ndarray:
        """Return a point with u = 0, large slacks, and the same product s z everywhere."""
        layout, q_and_h = self.layout, self._equations.q_and_h
        size = settings.INITIAL_SLACK
        slacks = np.maximum(-q_and_h[layout.nodes :], size)
        point = np.append(np.zeros(layout.nodes), slacks)
        # A dear column, such as lost load, starts near its lower bound with its cost as the dual.
        in_tiles = slice(-len(layout.items.border))  # The border's bounds come last.
        cost = q_and_h[layout.place[layout.lower_bounds.variable[in_tiles]]]
        dear = cost > 1
        point[layout.lower_bounds.slack[in_tiles][dear]] = size / cost[dear]
        return np.append(point, size / point[layout.nodes :])

    def _run(
        self, presolved: Presolved, outlier_share: float, deadline: float, token_cost: float
    ) -> Answer:
        """Iterate from the current point until there is an answer, or no hope or time for one.

        ``token_cost`` is the cost of waste that the equations' costs include.
        """
        equations, saved = self._equations, self._saved
        lp = presolved.original
        _, unit_cost = units(lp, np.ones(len(lp.cost)))
        dual_tolerance = TOLERANCE * float(unit_cost) / equations.cost_unit
        factor = saved.dual_regularisation_factor or 1.0
        control = PathControl(outlier_share, dual_tolerance, factor)
        progress = StallDetector()
        best = Answer(Status.TIME_LIMIT, np.empty(0), np.empty(0))  # for when time runs out
        began = monotonic()
        for iteration, errors in enumerate(follow(equations, control)):
            if iteration > 0:
                self.iterations += 1
            now = monotonic()
            scale = max(errors.gross_cost, 1.0)
            gap = errors.gap / scale
            if token_cost:  # At the end, each wasteful column is about μ over its token cost.
                target_gap = settings.TARGET_WASTE * token_cost * self.layout.inequalities
            else:
                target_gap = settings.TARGET_GAP * scale
            watch.current().tell(f"iteration {self.iterations}, gap {min(gap, 1.0):.0e}")

            # Steer the next iteration.
            saved.update(equations, gap, iteration)
            control.dual_regularisation_factor = saved.dual_regularisation_factor or 1.0
            if saved.warm_start is None and gap < 1:
                control.min_gap = settings.WARM_START_FLOOR_GAP * scale
            else:
                control.min_gap = target_gap / settings.TARGET_GAP_DIVISOR
            hurried = _is_short_of_time(began, now, deadline, iteration)
            if gap < settings.NO_OUTLIERS_GAP or hurried:
                control.outlier_share = 0.0
                control.feasibility_first = hurried and gap >= settings.NEARLY_OPTIMAL_GAP
            if token_cost and control.feasibility_first:
                equations.set_costs(0.0)  # A bound is now worth more than a clean plan.
                token_cost = 0.0

            # Certify the point if it is as good as it will get, or if time is short.
            progress.update(errors, target_gap, dual_tolerance)
            still_cleaning = bool(token_cost) and errors.gap > target_gap
            finished = _is_finished(progress, errors, gap, still_cleaning)
            if token_cost and (finished or now >= deadline):
                equations.set_costs(0.0)
                answer = self._certified(presolved, duals_after_cost_change(equations))
                if answer.status == Status.OK or finished:
                    return answer
                return _best_at_deadline(answer, best)
            if not token_cost and (finished or (errors.primal < TOLERANCE and hurried)):
                answer = self._certified(presolved, equations.row_duals())
                if answer.status == Status.OK:
                    return answer
                best = _best_at_deadline(answer, best)

            # Give up if there is no time or no hope.
            if now >= deadline:
                return best
            if _is_jammed(control, gap):
                saved.restart = None  # A restart would jam in the same way.
                break
            stalled = progress.stalled_iterations > settings.MAX_STALLED_ITERATIONS
            if not errors.usable or stalled or iteration > settings.MAX_ITERATIONS:
                break
        return Answer(Status.UNSOLVED, _snapped(lp, equations.values()), equations.row_duals())

    def _certified(self, presolved: Presolved, duals: np.ndarray) -> Answer:
        """Return the current point as an answer, with ``duals`` of the presolved programme.

        The answer is OK if it is proven optimal, and has a gap if it is feasible and has a bound.
        """
        lp = presolved.original
        values = _snapped(lp, self._equations.values())
        duals = presolved.original_duals(duals)
        certificate = certify(lp, values, duals)
        if certificate.feasible and abs(certificate.gap) <= GAP / settings.ACCEPTED_GAP_DIVISOR:
            return Answer(Status.OK, values, duals, abs(certificate.gap))
        bounded = certificate.feasible and 0 <= certificate.gap < np.inf
        return Answer(Status.UNSOLVED, values, duals, certificate.gap if bounded else np.nan)


def _is_short_of_time(began: float, now: float, deadline: float, iterations: int) -> bool:
    """Whether the reserved iterations, at the pace so far, would end after the deadline."""
    if iterations == 0:
        return False
    return now + settings.RESERVED_ITERATIONS * (now - began) / iterations > deadline


def _is_finished(progress: StallDetector, errors: Errors, gap: float, still_cleaning: bool) -> bool:
    """Whether a run has met its targets, or has stalled at a point that is good enough."""
    patience = settings.MAX_STALLED_CLEANING_ITERATIONS if still_cleaning else 1
    good_enough = errors.primal < TOLERANCE and gap < GAP / settings.STALLED_GAP_DIVISOR
    return progress.converged or (good_enough and progress.stalled_iterations > patience)


def _is_jammed(control: PathControl, gap: float) -> bool:
    """Whether a run that allows outliers is taking only short steps near its end."""
    short_steps = control.mean_step < settings.JAMMED_STEP
    return control.outlier_share > 0 and gap < settings.JAMMED_GAP and short_steps


def _if_certified(answer: Answer, lp: Programme, values: np.ndarray) -> Answer | None:
    """Return ``answer`` with ``values`` in place of its own, if its duals still certify them."""
    certificate = certify(lp, values, answer.duals)
    if not certificate.holds:
        return None
    return replace(answer, values=values, gap=abs(certificate.gap))


def _best_at_deadline(answer: Answer, best: Answer) -> Answer:
    """Return whichever has the smaller gap, with the status TIME_LIMIT. A NaN gap is the worst."""
    better = answer.gap >= 0 and not answer.gap > best.gap
    return replace(answer, status=Status.TIME_LIMIT) if better else best


def _snapped(lp: Programme, values: np.ndarray) -> np.ndarray:
    """Put each value that is within the tolerance of zero, or of a bound, exactly there."""
    near = settings.PRIMAL_TOLERANCE * lp.power
    values = np.where(np.abs(values) < near, 0.0, values)
    values = np.where(values < lp.lower + near, lp.lower, values)
    return np.where(values > lp.upper - near, lp.upper, values)


def _typical_cost(lp: Programme, steps: int) -> float:
    """Return a typical cost of one unit for one time step, to serve as the unit of costs.

    It is the upper quartile over the flows and capacities that cost anything, which lies above the
    token costs and below the penalties.
    """
    costs = np.abs(lp.cost) * (lp.lower != lp.upper)
    per_step = []
    for block in lp.columns.values():
        block_costs = block.of(costs)
        if "step" in block.axes:
            block_costs = block_costs.sum(axis=-1)
        per_step.append(block_costs.ravel() / steps)
    ranked = np.sort(np.concatenate(per_step))
    ranked = ranked[ranked > 0]
    return float(ranked[3 * (len(ranked) - 1) // 4]) if len(ranked) else 1.0
