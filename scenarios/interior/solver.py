"""Solve one programme after another by the interior point method, and certify each answer.

Columns are in units of the peak demand here, and costs in those of a typical price.

An interior point ends in the middle of all the optimal plans. There a store charges and discharges
at once whenever power is free. So such *waste* is given a token cost, which leads to a *clean*
plan. One more solve takes that cost out of the duals, and both are certified without it.
"""

from dataclasses import dataclass, replace
from time import monotonic

import numpy as np

from sweep.kernels.lp.certificate import TOLERANCE
from sweep.scenarios import watch
from sweep.scenarios.certificate import GAP, certify
from sweep.scenarios.interior.equations import Equations
from sweep.scenarios.interior.layout import Layout
from sweep.scenarios.interior.path import SPARED, Pace, duals_after_change, follow
from sweep.scenarios.interior.pattern import Items
from sweep.scenarios.interior.presolve import Presolved
from sweep.scenarios.interior.waypoints import Progress, Waypoints
from sweep.scenarios.programme import Programme
from sweep.scenarios.scaling import units
from sweep.scenarios.solution import Status

_FIRST_SLACK = 30.0  # a start that is too large costs an iteration; one too small costs many
_AIM = 1e-11  # the gap: so far below GAP, even small assets earn their cost to many digits
_TIE_BREAK = 1e-6  # the cost of waste. Any more, and it would change which plan is cheapest
_GENTLER = 30  # times less, where even that does
_CLEAN = 1e-11  # the size to which that cost must drive waste
_ROUNDING = 1e-9  # of the peak demand: a column this near to a bound is there, and a row holds
_CAREFUL = 1e-9  # the gap below which no step in time is spared
_NEARLY = 1e-7  # a gap from which the optimum is no further than a feasible plan
_MOST_ITERATIONS = 400
_PATIENCE = 25  # iterations without progress, as in an infeasible case
_TIED_PATIENCE = 5  # likewise, when only a clean plan is still wanting
# Spared steps can leave a store in the wrong state for weeks, which late iterations then mend a few
# hours at a time. So a run is given up that has such a short stride below such a gap.
_JAMMED, _JAMMED_GAP = 0.15, 1e-5
_HELD_GAP = 0.05  # the least to aim for before a warm start is kept, lest each be further along
_SETTLING = 12  # iterations to keep in hand before a deadline, to make a plan feasible


@dataclass(frozen=True, eq=False)
class Answer:
    """With a ``gap``, a feasible plan. UNSOLVED has the last duals, which may have diverged."""

    status: Status
    values: np.ndarray
    duals: np.ndarray
    gap: float = np.nan


class Solver:
    """For programmes of one pattern. Each starts from an early iterate of the one before."""

    def __init__(self, lp: Programme, counts: np.ndarray) -> None:
        """``counts`` has the steps of each period. Raises Unfit."""
        self.layout = Layout(lp, Items.of(lp, int(counts.sum())), counts)
        self.iterations = 0  # for the last programme
        self._equations = Equations(self.layout)
        self._passed = Waypoints()

    @np.errstate(all="ignore")  # a run that diverges is given up
    def solve(self, lp: Presolved, waste: np.ndarray, deadline: float, plain: bool) -> Answer:
        """``waste`` is the second objective. ``plain`` steps are shorter, and surer."""
        self._equations.load(lp.programme, _typical_cost(lp.original, self.layout.steps))

        def run(start: np.ndarray | None, tie_break: float) -> Answer:
            self._equations.set_costs(tie_break * waste)
            self._equations.move_to(self._cold_start() if start is None else start)
            return self._optimum(lp, 0.0 if plain else SPARED, deadline, tie_break)

        warm, passed = None if plain else self._passed.warm, Waypoints()
        self.iterations, self._passed = 0, passed
        answer = run(warm, _TIE_BREAK)
        if answer.status == Status.UNSOLVED and (fork := passed.fork) is not None:
            # The cost of waste has decided a near tie. As a rule, only the duals are wanting.
            values, answer = answer.values, run(fork, 0.0)
            if answer.status == Status.OK:
                cleaned = _with_values(answer, lp.original, values)
                if cleaned is None:
                    values = run(fork, _TIE_BREAK / _GENTLER).values
                    cleaned = _with_values(answer, lp.original, values)
                answer = cleaned or answer
        passed.fork = None
        if answer.status != Status.OK:
            passed.warm = None
        return answer

    def _cold_start(self) -> np.ndarray:
        layout, data = self.layout, self._equations.data
        point = np.append(np.zeros(layout.slacks), np.maximum(-data[layout.slacks :], _FIRST_SLACK))
        # A dear column, such as lost load, starts near its lower bound with its cost as the dual.
        columns, slacks, _ = (own[: -len(layout.items.border)] for own in layout.bounds[0])
        cost = data[layout.place[columns]]
        point[slacks[cost > 1]] = _FIRST_SLACK / cost[cost > 1]
        return np.append(point, _FIRST_SLACK / point[layout.slacks :])

    def _optimum(self, presolved: Presolved, spared: float, deadline: float, tied: float) -> Answer:
        """``tied`` is the cost that waste has been given."""
        equations, best = self._equations, Answer(Status.TIME_LIMIT, np.empty(0), np.empty(0))
        lp = presolved.original
        faint = TOLERANCE * float(units(lp, np.ones(len(lp.cost)))[1]) / equations.money
        passed, began = self._passed, monotonic()
        pace, progress = Pace(spared, (_ROUNDING, faint), passed.ease or 1.0), Progress()
        for number, errors in enumerate(follow(equations, pace)):
            self.iterations += number > 0
            scale, now = max(errors.turnover, 1.0), monotonic()
            gap, aim = errors.gap / scale, _CLEAN * tied * self.layout.pairs or _AIM * scale
            watch.current().tell(f"iteration {self.iterations}, gap {min(gap, 1.0):.0e}")
            passed.note(equations, gap, number)
            pace.ease = passed.ease or 1.0
            pace.least_gap = _HELD_GAP * scale if passed.warm is None and gap < 1 else aim / 10
            hurried = number > 0 and now + _SETTLING * (now - began) / number > deadline
            if gap < _CAREFUL or hurried:
                pace.spared, pace.settling = 0.0, hurried and gap >= _NEARLY
            if tied and pace.settling:  # a bound is now worth more than a clean plan
                equations.set_costs(0.0)
                tied = 0.0

            progress.note((errors.gap, errors.primal, errors.dual), (aim, _ROUNDING, faint))
            patience = _TIED_PATIENCE if tied and errors.gap > aim else 1
            stalled = gap < GAP / 10 and progress.waited > patience
            ends = progress.arrived or (errors.primal < TOLERANCE and stalled)
            if tied and (ends or now >= deadline):
                equations.set_costs(0.0)
                answer = self._answer(presolved, duals_after_change(equations))
                return answer if answer.status == Status.OK or ends else _late(answer, best)
            if not tied and (ends or (errors.primal < TOLERANCE and hurried)):
                answer = self._answer(presolved, equations.row_duals())
                if answer.status == Status.OK:
                    return answer
                best = _late(answer, best)
            if now >= deadline:
                return best
            if pace.spared and gap < _JAMMED_GAP and pace.stride < _JAMMED:
                passed.fork = None
                break
            if not errors.usable or progress.waited > _PATIENCE or number > _MOST_ITERATIONS:
                break
        return Answer(Status.UNSOLVED, _rounded(lp, equations.values()), equations.row_duals())

    def _answer(self, presolved: Presolved, duals: np.ndarray) -> Answer:
        """OK if it is proven; with a gap if it is feasible and has a bound."""
        lp = presolved.original
        values, duals = _rounded(lp, self._equations.values()), presolved.duals(duals)
        found = certify(lp, values, duals)
        if found.feasible and abs(found.gap) <= GAP / 3:
            return Answer(Status.OK, values, duals, abs(found.gap))
        bounded = found.feasible and 0 <= found.gap < np.inf
        return Answer(Status.UNSOLVED, values, duals, found.gap if bounded else np.nan)


def _with_values(answer: Answer, lp: Programme, values: np.ndarray) -> Answer | None:
    """If its duals prove those too."""
    found = certify(lp, values, answer.duals)
    return replace(answer, values=values, gap=abs(found.gap)) if found.holds else None


def _late(answer: Answer, best: Answer) -> Answer:
    """The better of two to return when time runs out."""
    better = answer.gap >= 0 and not answer.gap > best.gap
    return replace(answer, status=Status.TIME_LIMIT) if better else best


def _rounded(lp: Programme, values: np.ndarray) -> np.ndarray:
    near = _ROUNDING * lp.power
    values = np.where(np.abs(values) < near, 0.0, values)
    values = np.where(values < lp.lower + near, lp.lower, values)
    return np.where(values > lp.upper - near, lp.upper, values)


def _typical_cost(lp: Programme, steps: int) -> float:
    """Of one unit for one step: above the token costs, and below the penalties."""
    costs, sizes = np.abs(lp.cost) * (lp.lower != lp.upper), []
    for block in lp.columns.values():
        own = block.of(costs)
        sizes.append((own.sum(axis=-1) if "step" in block.axes else own).ravel() / steps)
    paid = np.sort(np.concatenate(sizes))
    paid = paid[paid > 0]
    return float(paid[3 * (len(paid) - 1) // 4]) if len(paid) else 1.0
