"""The master problem: the builds that look best by all the cuts so far.

It can also hold some futures whole (Zeng and Zhao 2013), each of which stands for all the cuts
that it could give. If it holds them all, it is the extensive form.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from highspy import HighsModelStatus

from sweep.scenarios.commitment.objective import FEASIBILITY, NONE, Cuts, RiskMeasure
from sweep.scenarios.highs import SolverError, check, new_highs
from sweep.scenarios.programme import Programme
from sweep.scenarios.scaling import PEAK_DEMAND, scale

# Tighter than in a future's own LP, so that builds which are feasible here are so there too.
_OPTIONS = {
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    "presolve": "off",
    "simplex_dual_edge_weight_strategy": 1,
}
_TYPICAL_COST = 2.0**10  # once scaled
_LEAST_DEPTH = 1e-8  # of a cut of feasibility, scaled: a shallower one might cut nothing off
_ROUNDING = 1e-10  # scaled builds below this are zero
_FAR = 0.6  # a share of all that is built
_PATIENCE = 10  # steps in which a cut did not bind, after which it may go


class BuildSpace(NamedTuple):
    """The builds that are to be chosen. Those of one asset stand together, in the order of time."""

    lower: np.ndarray
    upper: np.ndarray
    sets_lower: np.ndarray  # the future from which each bound comes
    sets_upper: np.ndarray
    asset: np.ndarray
    size: np.ndarray  # MW: a large capacity of that asset
    power: float  # MW: the size of the smallest system
    smooth: bool  # whether the futures have so many steps that their costs have few sharp corners

    def accumulated(self, builds: np.ndarray) -> np.ndarray:
        """What has been built of the asset so far. Costs follow this, more than a year's builds."""
        total = builds.cumsum()
        return total - (total - builds)[self.asset.searchsorted(self.asset)]

    def is_far(self, old: np.ndarray, new: np.ndarray) -> bool:
        return bool(np.abs(self.accumulated(new - old)).sum() > _FAR * self.accumulated(new).sum())


class FutureLP(NamedTuple):
    """One future's LP, in which these ``columns`` are these of the committed ``builds``."""

    programme: Programme
    columns: np.ndarray
    builds: np.ndarray


class Master:
    """Its first columns are the builds, each θ, and t. Its first rows hold the trust region."""

    def __init__(self, space: BuildSpace, objective: RiskMeasure, money: float) -> None:
        self._space, self._objective, self._count = space, objective, len(space.lower)
        self._unit = 2.0 ** np.floor(np.log2(space.power / PEAK_DEMAND))
        self._money = money / _TYPICAL_COST
        self._highs: Any = new_highs(_OPTIONS)
        self._idle = np.zeros(0)  # for each row; those that are not optimality cuts stay for ever
        self._owner = np.zeros(0, int)  # the future that a row keeps feasible
        self.held: dict[int, int] = {}  # the futures that it has whole, with their rows
        count, groups = self._count, objective.groups
        lower = np.concatenate([space.lower / self._unit, np.zeros(groups), [-np.inf]])
        upper = np.concatenate([space.upper / self._unit, np.full(groups + 1, np.inf)])
        cost = np.concatenate([np.zeros(count), np.ones(groups), [objective.aversion]])
        check(self._highs.addCols(len(cost), cost, lower, upper, 0, [], [], []), "add columns")
        self._add_dense(np.tril(space.asset == space.asset[:, None]), np.full(count, -np.inf))
        self._add_dense(cost[None], np.zeros(1))  # nothing beats foresight

    def add(self, cuts: Cuts, at: np.ndarray) -> None:
        barrier, count = cuts.group == FEASIBILITY, self._count
        unit = np.where(barrier, self._unit, self._money)
        rows = np.zeros((len(unit), count + self._objective.groups + 1))
        rows[:, :count] = -cuts.slopes * (self._unit / unit[:, None])
        rows[np.flatnonzero(~barrier), count + cuts.group[~barrier]] = 1.0
        rows[:, -1] = cuts.tail
        height = np.where(barrier, np.maximum(cuts.height / unit, _LEAST_DEPTH), cuts.height / unit)
        lower = height + (rows[:, :count] * (at / self._unit)).sum(axis=1)
        self._add_dense(rows, lower, np.where(barrier, cuts.future, NONE))
        self._idle[len(self._idle) - len(rows) :][~barrier] = 0

    def hold(self, future: int, whole: FutureLP) -> None:
        """Add a future's rows and, if it has a θ of its own, its cost."""
        lp, first = whole.programme, self._highs.getNumCol()
        scaled = scale(replace(lp, power=np.asarray(self._space.power))).programme
        own = np.delete(np.arange(len(lp.cost)), whole.columns)
        place = np.empty(len(lp.cost), int)
        place[own], place[whole.columns] = first + np.arange(len(own)), whole.builds
        bounds = scaled.lower[own], scaled.upper[own]
        check(self._highs.addCols(len(own), 0.0 * own, *bounds, 0, [], [], []), "add columns")
        _, row, column, value = scaled.matrix.by_column
        self._add(row, place[column], value, scaled.row_lower, scaled.row_upper, future)
        for group, tail, share, constant in self._objective.pieces(future):
            dense = np.zeros((1, first + len(own)))
            dense[0, place] = -share * lp.cost * (self._unit / self._money)
            dense[0, [self._count + group, self._count + self._objective.groups]] = 1.0, tail
            self._add_dense(dense, np.array([(share * lp.offset + constant) / self._money]))
        self.held[future] = len(lp.row_lower)

    def prune(self) -> None:
        """Drop the cuts that have long been idle. The rest still give a bound."""
        if len(old := np.flatnonzero(self._idle > _PATIENCE)):
            check(self._highs.deleteRows(len(old), old.astype(np.int32)), "delete rows")
            self._idle, self._owner = np.delete(self._idle, old), np.delete(self._owner, old)

    def solve(self, centre: np.ndarray, radius: float) -> tuple[np.ndarray, float] | None:
        """The best builds near the centre, and a bound on their value. None if there are none."""
        space, highs, count = self._space, self._highs, self._count
        middle, reach = space.accumulated(centre) / self._unit, radius * space.size / self._unit
        box = np.arange(count, dtype=np.int32)
        check(highs.changeRowsBounds(count, box, middle - reach, middle + reach), "set the region")
        if not self._is_feasible():
            return None
        found = highs.getSolution()
        self._idle += 1
        self._idle[(np.array(found.row_dual) != 0) & (self._idle > 0)] = 0
        builds = np.array(found.col_value[:count])
        builds = np.where(builds < _ROUNDING, 0.0, builds * self._unit)
        value = self._objective.floor + highs.getObjectiveValue() * self._money
        return np.clip(builds, space.lower, space.upper), value

    def conflict(self) -> np.ndarray:
        """Futures that no builds serve at once, by a deletion filter (Chinneck and Dravnieks 1991).

        It spoils the master, whose last solve must have been infeasible without a trust region.
        """
        space, highs, lp = self._space, self._highs, self._highs.getLp()
        rows, columns = (np.arange(n, dtype=np.int32) for n in (len(self._owner), self._count))
        lower, upper = np.array(lp.row_lower_), np.array(lp.row_upper_)
        kept = np.unique(np.concatenate([self._owner, space.sets_lower, space.sets_upper]))
        for future in kept[kept != NONE]:
            rest = kept[kept != future]
            free = np.where(np.isin(self._owner, [NONE, *rest]), 0.0, np.inf)
            highs.changeRowsBounds(len(rows), rows, lower - free, upper + free)
            least = np.where(np.isin(space.sets_lower, rest), space.lower / self._unit, 0.0)
            most = np.where(np.isin(space.sets_upper, rest), space.upper / self._unit, np.inf)
            highs.changeColsBounds(len(columns), columns, least, most)
            kept = kept if self._is_feasible() else rest
        return kept[kept != NONE]

    def _add_dense(self, rows: np.ndarray, lower: np.ndarray, owner: Any = NONE) -> None:
        row, column = np.nonzero(rows)
        self._add(row, column, rows[row, column], lower, np.full(len(rows), np.inf), owner)

    def _add(
        self,
        row: np.ndarray,
        column: np.ndarray,
        value: np.ndarray,
        lower: np.ndarray,
        upper: np.ndarray,
        owner: Any,
    ) -> None:
        order, count = row.argsort(kind="stable"), len(lower)
        starts = row[order].searchsorted(np.arange(count)).astype(np.int32)
        entries = starts, column[order].astype(np.int32), value[order].astype(float)
        check(self._highs.addRows(count, lower, upper, len(row), *entries), "add rows")
        self._idle = np.append(self._idle, np.full(count, -np.inf))
        self._owner = np.append(self._owner, np.broadcast_to(owner, count))

    def _is_feasible(self) -> bool:
        """Solve it. Any verdict but an optimum is tried again from nothing, and rescaled."""
        highs, verdicts = self._highs, []
        for strategy in (0, 2):
            highs.setOptionValue("simplex_scale_strategy", strategy)
            highs.run()
            if highs.getModelStatus() == HighsModelStatus.kNotset:  # see ``Session``
                highs.setOptionValue("threads", 0)
                highs.run()
            verdicts.append(highs.getModelStatus())
            if verdicts[-1] == HighsModelStatus.kOptimal:
                return True
            highs.clearSolver()
        if HighsModelStatus.kInfeasible not in verdicts:
            raise SolverError("HiGHS could not solve the master problem")
        return False
