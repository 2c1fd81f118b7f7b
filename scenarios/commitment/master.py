"""The master problem: an LP for the builds that look best by all the cuts so far.

The master can also *hold* the whole LPs of some futures (Zeng and Zhao 2013), each of which stands
for all the cuts that its future could give. A master that holds every future is the extensive form.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from highspy import HighsModelStatus

from sweep.scenarios.commitment.objective import FEASIBILITY, NO_FUTURE, Cuts, RiskMeasure
from sweep.scenarios.highs import SolverError, check, new_highs, run
from sweep.scenarios.programme import Programme
from sweep.scenarios.scaling import PEAK_DEMAND, scale

_OPTIONS = {
    # Tighter than in a future's own LP, so that builds which are feasible here are so there too.
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    "presolve": "off",
    "simplex_dual_edge_weight_strategy": 1,  # Devex
}
_SCALE_STRATEGIES = (0, 2)  # of HiGHS, in the order in which they are tried: none, equilibration
_TYPICAL_COST = 2.0**10  # the mean cost of a future, once scaled
_LEAST_DEPTH = 1e-8  # of a feasibility cut, scaled: a shallower one might cut nothing off
_ROUNDING = 1e-10  # scaled builds below this are zero
_FAR = 0.6  # a change of the builds, as a share of all that is built, that spoils a warm start
_MOST_IDLE_SOLVES = 10  # an optimality cut that has not been binding for longer may be dropped


class BuildSpace(NamedTuple):
    """The builds that are to be chosen, ordered by asset and then by year.

    Each array has an entry for each build.
    """

    lower: np.ndarray
    upper: np.ndarray
    sets_lower: np.ndarray  # the future from which the lower bound comes
    sets_upper: np.ndarray
    asset: np.ndarray  # the number of the build's asset
    size: np.ndarray  # MW: a large capacity of that asset, by which steps are measured
    power: float  # MW: the peak demand of the smallest system
    smooth: bool  # whether the futures have so many steps that their costs have few sharp corners

    def accumulated(self, builds: np.ndarray) -> np.ndarray:
        """Return how much of each build's asset has been built up to and including that build.

        Costs depend on these sums more than on the builds of any one year.
        """
        running_total = builds.cumsum()
        first_of_asset = self.asset.searchsorted(self.asset)
        return running_total - (running_total - builds)[first_of_asset]

    def is_far(self, old: np.ndarray, new: np.ndarray) -> bool:
        """Return whether the optima under the old builds are poor starts for the new builds."""
        return bool(np.abs(self.accumulated(new - old)).sum() > _FAR * self.accumulated(new).sum())


class FutureLP(NamedTuple):
    """The whole LP of one future."""

    programme: Programme
    columns: np.ndarray  # of the LP: those that are committed builds
    builds: np.ndarray  # for each of those columns, the build's number in the BuildSpace


class Proposal(NamedTuple):
    """An optimum of the master problem."""

    builds: np.ndarray
    value: float  # a lower bound on the measure of any builds within the trust region


class Master:
    """The master problem, as a HiGHS model that is kept from one solve to the next.

    Its columns are the builds, each θ and t (see ``RiskMeasure``), and then those of the futures
    that it holds. Its first rows are the trust region, with one row for each build.
    """

    def __init__(self, space: BuildSpace, measure: RiskMeasure, mean_cost: float) -> None:
        self._space = space
        self._measure = measure
        self._builds = len(space.lower)
        self._threshold_column = self._builds + measure.groups
        # The MW and the money for which 1 stands in the master.
        self._power_unit = 2.0 ** np.floor(np.log2(space.power / PEAK_DEMAND))
        self._money_unit = mean_cost / _TYPICAL_COST
        self._highs: Any = new_highs(_OPTIONS)
        # For each row, the solves since it was last binding. A row that must stay has -inf.
        self._idle = np.zeros(0)
        self._future_of_row = np.zeros(0, int)  # the future that the row keeps feasible, if any
        self.held: dict[int, int] = {}  # the futures that are held whole, and their numbers of rows

        groups = measure.groups
        lower = np.concatenate([space.lower / self._power_unit, np.zeros(groups), [-np.inf]])
        upper = np.concatenate([space.upper / self._power_unit, np.full(groups + 1, np.inf)])
        cost = np.concatenate([np.zeros(self._builds), np.ones(groups), [measure.aversion]])
        self._add_columns(cost, lower, upper)
        accumulation = np.tril(space.asset == space.asset[:, None])
        self._add_dense_rows(accumulation, np.full(self._builds, -np.inf))
        self._add_dense_rows(cost[None], np.zeros(1))  # no builds do better than foresight

    def add(self, cuts: Cuts, builds: np.ndarray) -> None:
        """Add the cuts that the trial of these builds gave."""
        is_feasibility = cuts.group == FEASIBILITY
        optimality = np.flatnonzero(~is_feasibility)
        unit = np.where(is_feasibility, self._power_unit, self._money_unit)
        rows = np.zeros((len(unit), self._threshold_column + 1))
        rows[:, : self._builds] = -cuts.slopes * (self._power_unit / unit[:, None])
        rows[optimality, self._builds + cuts.group[optimality]] = 1.0
        rows[:, self._threshold_column] = cuts.tail
        height = cuts.height / unit
        height = np.where(is_feasibility, np.maximum(height, _LEAST_DEPTH), height)
        lower = height + (rows[:, : self._builds] * (builds / self._power_unit)).sum(axis=1)
        first_row = len(self._idle)
        self._add_dense_rows(rows, lower, np.where(is_feasibility, cuts.future, NO_FUTURE))
        self._idle[first_row + optimality] = 0

    def hold(self, future: int, future_lp: FutureLP) -> None:
        """Add all the rows of a future's LP and, if the future has a θ of its own, its cost."""
        lp = future_lp.programme
        scaled = scale(replace(lp, power=np.asarray(self._space.power))).programme
        first_new = self._highs.getNumCol()
        uncommitted = np.delete(np.arange(len(lp.cost)), future_lp.columns)
        master_column = np.empty(len(lp.cost), int)
        master_column[uncommitted] = first_new + np.arange(len(uncommitted))
        master_column[future_lp.columns] = future_lp.builds
        no_cost = np.zeros(len(uncommitted))
        self._add_columns(no_cost, scaled.lower[uncommitted], scaled.upper[uncommitted])
        _, row, column, value = scaled.matrix.by_column
        entries = row, master_column[column], value
        self._add_rows(entries, scaled.row_lower, scaled.row_upper, future)
        for group, tail, share, constant in self._measure.cost_rows(future):
            cost_row = np.zeros(first_new + len(uncommitted))
            cost_row[master_column] = -share * lp.cost * (self._power_unit / self._money_unit)
            cost_row[self._builds + group] = 1.0
            cost_row[self._threshold_column] = tail
            lower = (share * lp.offset + constant) / self._money_unit
            self._add_dense_rows(cost_row[None], np.array([lower]))
        self.held[future] = len(lp.row_lower)

    def prune(self) -> None:
        """Drop the optimality cuts that have long been idle. The rest still give a valid bound."""
        stale = np.flatnonzero(self._idle > _MOST_IDLE_SOLVES)
        if len(stale):
            check(self._highs.deleteRows(len(stale), stale.astype(np.int32)), "delete rows")
            self._idle = np.delete(self._idle, stale)
            self._future_of_row = np.delete(self._future_of_row, stale)

    def solve(self, centre: np.ndarray, radius: float) -> Proposal | None:
        """Return the best builds within the trust region, or None if the cuts leave none there.

        The region bounds how far each asset's accumulated builds are from those of ``centre``.
        ``radius`` is a share of the asset's size.
        """
        space = self._space
        middle = space.accumulated(centre) / self._power_unit
        reach = radius * space.size / self._power_unit
        rows = np.arange(self._builds, dtype=np.int32)
        status = self._highs.changeRowsBounds(len(rows), rows, middle - reach, middle + reach)
        check(status, "set the region")
        if not self._run():
            return None
        solution = self._highs.getSolution()
        self._idle += 1
        is_binding = np.array(solution.row_dual) != 0
        self._idle[is_binding & (self._idle > 0)] = 0
        scaled_builds = np.array(solution.col_value[: self._builds])
        builds = np.where(scaled_builds < _ROUNDING, 0.0, scaled_builds * self._power_unit)
        value = self._measure.floor + self._highs.getObjectiveValue() * self._money_unit
        return Proposal(np.clip(builds, space.lower, space.upper), value)

    def conflict(self) -> np.ndarray:
        """Return futures that no builds serve at once, none of which can be left out of the set.

        This is a deletion filter (Chinneck and Dravnieks 1991): a future's rows and bounds are
        lifted for good if the master is infeasible without them. The last solve must have been
        infeasible without a trust region, and the master cannot be used afterwards.
        """
        space = self._space
        lp = self._highs.getLp()
        row_lower = np.array(lp.row_lower_)
        row_upper = np.array(lp.row_upper_)
        rows = np.arange(len(self._future_of_row), dtype=np.int32)
        columns = np.arange(self._builds, dtype=np.int32)
        futures = np.unique(
            np.concatenate([self._future_of_row, space.sets_lower, space.sets_upper])
        )
        for future in futures[futures != NO_FUTURE]:
            others = futures[futures != future]
            lift = np.where(np.isin(self._future_of_row, [NO_FUTURE, *others]), 0.0, np.inf)
            self._highs.changeRowsBounds(len(rows), rows, row_lower - lift, row_upper + lift)
            lower = np.where(np.isin(space.sets_lower, others), space.lower, 0.0)
            upper = np.where(np.isin(space.sets_upper, others), space.upper, np.inf)
            unit = self._power_unit
            self._highs.changeColsBounds(len(columns), columns, lower / unit, upper / unit)
            if not self._run():
                futures = others
        return futures[futures != NO_FUTURE]

    def _add_columns(self, cost: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> None:
        check(self._highs.addCols(len(cost), cost, lower, upper, 0, [], [], []), "add columns")

    def _add_dense_rows(self, rows: np.ndarray, lower: np.ndarray, future: Any = NO_FUTURE) -> None:
        """Add the rows of a dense matrix, which have no upper bounds."""
        row, column = np.nonzero(rows)
        self._add_rows((row, column, rows[row, column]), lower, np.full(len(rows), np.inf), future)

    def _add_rows(
        self,
        entries: tuple[np.ndarray, np.ndarray, np.ndarray],
        lower: np.ndarray,
        upper: np.ndarray,
        future: Any,
    ) -> None:
        """Add rows from the row, column and value of each entry. They are never pruned."""
        row, column, value = entries
        count = len(lower)
        order = row.argsort(kind="stable")
        starts = row[order].searchsorted(np.arange(count)).astype(np.int32)
        by_row = starts, column[order].astype(np.int32), value[order].astype(float)
        check(self._highs.addRows(count, lower, upper, len(row), *by_row), "add rows")
        self._idle = np.append(self._idle, np.full(count, -np.inf))
        self._future_of_row = np.append(self._future_of_row, np.broadcast_to(future, count))

    def _run(self) -> bool:
        """Solve the master, and return whether it is feasible.

        Any verdict but an optimum is checked by a second solve, from a cold start and with scaling.
        """
        highs = self._highs
        verdicts = []
        for strategy in _SCALE_STRATEGIES:
            highs.setOptionValue("simplex_scale_strategy", strategy)
            run(highs)
            verdicts.append(highs.getModelStatus())
            if verdicts[-1] == HighsModelStatus.kOptimal:
                return True
            highs.clearSolver()
        if HighsModelStatus.kInfeasible not in verdicts:
            raise SolverError("HiGHS could not solve the master problem")
        return False
