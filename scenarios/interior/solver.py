"""Solve one programme after another by the interior point method, and recover from failed runs.

Columns are in units of the peak demand here, and costs in units of a typical price.

An interior point method ends in the middle of all the optimal plans. There a store charges and
discharges at once whenever power is free. So such *waste* is given a token cost as a tie-break,
which leads to a *clean* plan. A Newton step then takes the token cost out of the duals, and the
plan and the duals are certified against the true costs.

Each way in which a run can fail has one remedy:

* If it diverges because prices are far above the typical one, it starts again with larger duals.
* If its long steps get stuck near the end, that end is repeated with plain steps.
* If the token cost has decided a near tie, the end is repeated without it, for the duals.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sweep.kernels.lp.interior import settings
from sweep.scenarios.certificate import GAP
from sweep.scenarios.interior.answers import Answer, certified, out_of_time
from sweep.scenarios.interior.equations import Equations
from sweep.scenarios.interior.layout import VectorLayout
from sweep.scenarios.interior.pattern import Items
from sweep.scenarios.interior.presolve import Presolved
from sweep.scenarios.interior.run import End, Runner
from sweep.scenarios.interior.saved_iterates import SavedIterates
from sweep.scenarios.programme import Programme
from sweep.scenarios.solution import Status


class Request(NamedTuple):
    """What is asked of a solve, beside the optimum."""

    deadline: float = np.inf  # on time.monotonic()
    waste: np.ndarray | None = None  # each column's weight in the choice among the optima
    tolerance: float = 0.0  # a proven gap at which to stop early
    cost_unit: float | None = None  # a typical price, if the costs themselves do not show it


class Solver:
    """Solves programmes of one pattern. Each starts from an early iterate of the one before."""

    def __init__(self, lp: Programme, counts: np.ndarray) -> None:
        """``counts`` has the number of time steps in each period. Raises UnknownShape."""
        self.layout = VectorLayout(lp, Items.of(lp, int(counts.sum())), counts)
        self.iterations = 0  # of all runs in the last call of ``solve``
        self.ends: list[End] = []  # of those runs
        self._equations = Equations(self.layout)
        self._warm_start: np.ndarray | None = None
        self._dual_growth = 1.0  # the last run's starting duals, as a multiple of the typical cost

    @np.errstate(all="ignore")  # A run that diverges is given up.
    def solve(self, lp: Presolved, request: Request, plain: bool) -> Answer:
        """Return an optimum of ``lp`` that has as little waste as can be certified.

        A ``plain`` solve starts cold, with larger duals, and allows no step-length outliers.
        That is slower but surer. It follows a solve of the same programme that has failed.
        """
        equations = self._equations
        runner = Runner(equations, lp, request.deadline, request.tolerance, SavedIterates())
        typical, dearest = _costs_of_a_step(lp.original, self.layout.steps)
        typical = request.cost_unit or typical
        waste = np.zeros(len(lp.original.cost)) if request.waste is None else request.waste
        is_large = self.layout.tilings[0].has_dense_front
        token_cost = settings.LARGE_TIE_BREAK_COST if is_large else settings.TIE_BREAK_COST
        if request.tolerance or not waste.any():
            token_cost = 0.0
        outlier_share = 0.0 if plain else self._first_outlier_share()
        start = None if plain else self._warm_start
        growth = self._first_growth(plain, max(dearest / typical, 1.0))
        self.ends = []

        def run(start: np.ndarray | None, most_growth: float = settings.DUAL_GROWTH) -> End:
            equations.set_costs(token_cost * waste)
            dual_size = typical * growth / equations.cost_unit
            equations.move_to(self._cold_start(dual_size) if start is None else start)
            self.ends.append(runner.run(outlier_share, token_cost, most_growth))
            return self.ends[-1]

        while True:
            # The unit of cost is smaller than the starting duals, by up to the square root of
            # DUAL_GROWTH. With a unit as large as they are, the ordinary costs would be scaled down
            # to the size of the regularisation.
            unit = typical * max(growth / np.sqrt(settings.DUAL_GROWTH), 1.0)
            equations.load(lp.programme, unit)
            room = min(dearest / (typical * growth), settings.DUAL_GROWTH)
            # A second growth must be a whole one, as the first leaves most runs near enough.
            may_grow = room >= settings.DUAL_GROWTH ** (0.5 if growth == 1 else 1.0)
            end = run(start, settings.DIVERGENCE) if may_grow else run(start)
            if not (end == End.DIVERGED and may_grow):
                break
            start, growth = None, growth * room
            runner.saved = SavedIterates()
        restart = runner.saved.restart
        if end == End.STUCK and restart is not None and outlier_share:
            outlier_share = 0.0
            end = run(restart)
        if end == End.NEAR_TIE and restart is not None:
            clean_values = runner.values()
            token_cost = 0.0
            # The last attempt goes back to an earlier iterate, which the token cost shaped less.
            end = run(runner.saved.warm_start if plain else restart)
            if end == End.PROVEN:  # As a rule the clean plan is optimal too, within the limit.
                clean = certified(lp.original, clean_values, runner.best.duals, GAP)
                runner.best = clean if clean.status == Status.OK else runner.best

        self.iterations = runner.iterations
        # Larger duals are handed on only while the costs bear them out.
        mean_cost = runner.gross_cost * unit / self.layout.steps
        duals_suit = growth == 1 or mean_cost > typical * np.sqrt(growth)
        self._warm_start = runner.saved.warm_start if end == End.PROVEN and duals_suit else None
        self._dual_growth = growth
        if end == End.OUT_OF_TIME:
            return out_of_time(runner.best)
        if np.isnan(runner.best.gap):
            return replace(runner.best, values=runner.values(), duals=equations.row_duals())
        return runner.best

    def _first_growth(self, plain: bool, dearest: float) -> float:
        """Return the first run's starting duals, as a multiple of the typical cost.

        ``dearest`` is the programme's largest cost, also as a multiple of the typical one.
        """
        if not plain:
            return 1.0 if self._warm_start is None else min(self._dual_growth, dearest)
        if self.ends[-1:] == [End.DIVERGED]:  # A tight limit can raise prices above any cost.
            return min(self._dual_growth, dearest) * settings.DUAL_GROWTH
        # A shortage can be too slight to make a run diverge, and still leave it stuck.
        return min(self._dual_growth * settings.DUAL_GROWTH, dearest)

    def _first_outlier_share(self) -> float:
        """Return the share of the time steps that may be outliers in the first part of a run."""
        inequalities = len(self.layout.tilings[0].pattern.starts) - 1
        return max(settings.OUTLIER_SHARE, 1 - (1 - settings.OUTLIER_CHANCE) ** inequalities)

    def _cold_start(self, dual_size: float) -> np.ndarray:
        """Return a point with u = 0, large slacks, and the same product s z everywhere.

        Most of its duals are ``dual_size``.
        """
        layout, q_and_h = self.layout, self._equations.q_and_h
        size = settings.INITIAL_SLACK
        slacks = np.maximum(-q_and_h[layout.nodes :], size)
        point = np.append(np.zeros(layout.nodes), slacks)
        # A dear column, such as lost load, starts near its lower bound with its cost as the dual.
        # The border's bounds come last, and there may be none.
        in_tiles = slice(len(layout.lower_bounds.variable) - len(layout.items.border))
        cost = q_and_h[layout.place[layout.lower_bounds.variable[in_tiles]]] / dual_size
        dear = cost > 1
        point[layout.lower_bounds.slack[in_tiles][dear]] = size / cost[dear]
        return np.append(point, dual_size * size / point[layout.nodes :])


def _costs_of_a_step(lp: Programme, steps: int) -> tuple[float, float]:
    """Return a typical cost of one unit for one time step, and the largest such cost.

    The typical one is the upper quartile over the flows and capacities that cost anything, which
    lies above the token costs and below the penalties.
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
    if not len(ranked):
        return 1.0, 1.0
    return float(ranked[3 * (len(ranked) - 1) // 4]), float(ranked[-1])
