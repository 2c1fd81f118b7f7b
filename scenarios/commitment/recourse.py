"""The second stage: what each future costs under some committed builds, and how that changes.

A future's least cost is convex in the builds, and their reduced costs are a subgradient. If the
builds leave a future without a plan, its *distance* takes the place of its cost: the least sum of
changes to the builds that would give it one. The distance is convex too.

A *place* is the position of a committed build in the flattened array (asset, period).
"""

from dataclasses import replace
from functools import cached_property
from time import monotonic
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sweep.kernels.lp.batch_simplex import Vertices, empty_vertices
from sweep.scenarios import batch_simplex
from sweep.scenarios.constraints import formulate, peak_power
from sweep.scenarios.highs import Session
from sweep.scenarios.interior.attempts import InteriorSession
from sweep.scenarios.interior.effort import Effort
from sweep.scenarios.interior.solver import Request
from sweep.scenarios.likeness import features
from sweep.scenarios.methods import Choice, Options, choose
from sweep.scenarios.programme import Programme
from sweep.scenarios.scaling import Scaled, scale
from sweep.scenarios.solution import Solution, Status
from sweep.scenarios.system import System

_MANY_STEPS = 100  # With so many steps in a period, the cost is nearly smooth in the builds.
_ROUNDING = 1e-9  # The share by which a build may pass its bound.
# A distance above this share of the system's size proves a future infeasible. It is ten times the
# tolerance of an LP.
_SURELY_INFEASIBLE = 1e-7


class Answers(NamedTuple):
    """The solved futures, with a row for each future and a column for each committed build."""

    status: np.ndarray
    cost: np.ndarray  # For an infeasible future, its distance in MW, or NaN if that is not known.
    builds: np.ndarray
    slopes: np.ndarray  # The subgradient of ``cost``.
    # The warm start for the next trial. Small LPs keep their bases, in two bits for each variable.
    # Larger ones keep only whether each future has ever been infeasible.
    bases: np.ndarray | None = None


def with_builds(system: System, places: np.ndarray, builds: np.ndarray) -> System:
    """Return the system with ``builds`` (..., place) fixed. A build that is NaN stays free."""
    assets = system.assets
    asset, period = np.unravel_index(places, assets.lifetime.shape[-2:])

    def fixed(bound: np.ndarray) -> np.ndarray:
        cases = max(bound.shape[:-2], builds.shape[:-1])
        bound = np.array(np.broadcast_to(bound, cases + bound.shape[-2:]))
        bound[..., asset, period] = np.where(np.isnan(builds), bound[..., asset, period], builds)
        return bound

    bounds = {"min_build": fixed(assets.min_build), "max_build": fixed(assets.most_built)}
    return replace(system, assets=replace(assets, buildable=assets.buildable | True, **bounds))


class Recourse:
    """Solves a batch of futures. It keeps no warm start, so answers depend on arguments alone."""

    def __init__(self, system: System, cases: int, places: np.ndarray, options: Options) -> None:
        self.system = system
        self.cases = cases
        self._places = places
        self._options = replace(options, tolerance=None)  # The cuts need each future's optimum.
        self._choice = Choice.of(system, options)
        # The same futures are solved so often that the simplex kernel pays for any number of them.
        self.pivoted = self._choice.pivoted
        small = batch_simplex.is_small(system, len(system.steps))
        self.smooth = not small and len(system.steps) >= _MANY_STEPS * len(system.periods)

    @property
    def interior(self) -> Effort | None:
        """The effort for one future, if the interior point method is what solves it."""
        return None if self._choice.aggregated else self._choice.interior

    @property
    def time_limit(self) -> float:
        """The seconds that one future may take."""
        return self._options.time_limit

    def alone(self) -> Answers:
        """Solve each future with the builds that suit it best."""
        if self.pivoted:
            return self._solve_together(None, None)
        return self._solve_in_turn(self.system)

    def under(self, builds: np.ndarray, bases: np.ndarray | None, distances: bool) -> Answers:
        """Solve each future with these builds, starting from the ``bases`` of an earlier answer.

        Ask for the ``distances`` of infeasible futures only if the builds lie within the
        ``bounds`` of every future.
        """
        if self.pivoted:
            answers = self._solve_together(builds, bases)
            failed = np.flatnonzero(answers.status == Status.INFEASIBLE)
            if distances and len(failed):
                answers.cost[failed], answers.slopes[failed] = self._distances(failed, builds)
        else:
            answers = self._each_under(builds, bases, distances)
        lower, upper = self.bounds
        margin = _ROUNDING * (1 + builds)
        outside = (builds + margin < lower) | (builds - margin > upper)
        answers.status[np.broadcast_to(outside.any(axis=-1), self.cases)] = Status.INFEASIBLE
        return answers

    @cached_property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """The least and the most of each build (..., place) that the assets' own limits allow.

        Feasibility cuts would find the same bounds, but only one at a time.
        """
        assets = self.system.assets
        share_alive = self.system.alive.diagonal(axis1=-2, axis2=-1)
        # After the first period, earlier builds may meet a minimum capacity.
        is_first = np.arange(share_alive.shape[-1]) == 0
        missing = (assets.min_capacity - assets.existing) / share_alive * is_first
        room = (assets.max_capacity - self.system.unavoidable) / share_alive
        lower = np.maximum(assets.min_build, missing)
        upper = np.maximum(np.minimum(assets.most_built, room), 0.0)
        return self._at_places(lower), self._at_places(upper)

    @property
    def ratios(self) -> np.ndarray:
        """(..., place): the MWh that come with each MW of a store whose duration is given."""
        assets = self.system.assets
        ratios = np.zeros(assets.ratio.shape)
        ratios[..., assets.follows[assets.tied], :] = assets.ratio[..., assets.tied, :]
        return self._at_places(ratios)

    @property
    def power(self) -> float:
        """The size of the smallest future's system, in MW."""
        return float(peak_power(self.system).min())

    def programme(self) -> tuple[Programme, np.ndarray]:
        """Return the LP of the first future, and the columns of the committed builds in it."""
        lp = formulate(self.system.case(0)).finish()
        return lp, lp.columns["built"].start + self._places

    def _at_places(self, values: np.ndarray) -> np.ndarray:
        """Return (..., place): the committed builds' entries of an array (..., asset, period)."""
        return values.reshape(*values.shape[:-2], -1)[..., self._places]

    @cached_property
    def _scaled(self) -> tuple[Scaled, np.ndarray, np.ndarray, np.ndarray]:
        """The batch's scaled LP, its constant cost, its ``features`` and the committed columns."""
        lp = formulate(self.system).finish()
        columns = lp.columns["built"].start + self._places
        return scale(lp), lp.offset, features(lp, self.cases), columns

    def _solve_together(self, builds: np.ndarray | None, bases: np.ndarray | None) -> Answers:
        """Solve all the futures in the simplex kernel. Without ``builds``, each chooses its own."""
        scaled, offset, points, columns = self._scaled
        lp = scaled.programme
        time_limit = self._options.time_limit
        if builds is not None:
            lp = _with_fixed_columns(lp, columns, builds / scaled.column)
        starts = None if bases is None else _unpack_bases(bases, *lp.matrix.shape)
        status, optima = batch_simplex.pivot(lp, points, time_limit, starts)
        values, duals = optima.values, optima.duals
        solved = status == Status.OK
        values[~solved] = duals[~solved] = np.nan
        # A huge cost that is never paid may have pushed the real costs below the tolerances.
        again = np.flatnonzero(solved & (scaled.finer_money(values) > 0))
        if len(again):
            exact = batch_simplex.solve_programmes(lp.case(again), len(again), time_limit)
            status[again], values[again], duals[again] = exact
        cost = np.einsum("...c,...c->...", values, lp.cost) * scaled.money + offset
        slopes = _reduced_costs(lp, duals, columns) * (scaled.money[..., None] / scaled.column)
        return Answers(status, cost, scaled.values(values[:, columns]), slopes, _pack_bases(optima))

    def _each_under(
        self, builds: np.ndarray, failed_before: np.ndarray | None, distances: bool
    ) -> Answers:
        """Solve the futures one by one with these builds.

        A future that has ``failed_before`` gets its distance first, because proving its LP
        infeasible takes much longer.
        """
        system = with_builds(self.system, self._places, builds)
        system = replace(system, assets=replace(system.assets, priced=~self.system.fixed))
        if failed_before is None or not distances:
            failed_before = np.zeros(self.cases, bool)
        distance = np.full(self.cases, np.nan)
        slopes = np.zeros((self.cases, len(builds)))
        if len(suspects := np.flatnonzero(failed_before)):
            distance[suspects], slopes[suspects] = self._distances(suspects, builds, needed=False)
        answers = self._solve_in_turn(system, distance > _SURELY_INFEASIBLE * self.power)
        fails = answers.status == Status.INFEASIBLE
        if distances:
            if len(unmeasured := np.flatnonzero(fails & np.isnan(distance))):
                distance[unmeasured], slopes[unmeasured] = self._distances(unmeasured, builds)
            answers.cost[fails] = distance[fails]
            answers.slopes[fails] = slopes[fails]
        return answers._replace(bases=failed_before | fails)

    def _solve_in_turn(self, system: System, infeasible: ArrayLike = False) -> Answers:
        """Solve each future that is not known to be ``infeasible``, as an ordinary run would."""
        method = choose(system, self._options)
        status = np.full(self.cases, Status.INFEASIBLE, np.uint8)
        cost = np.full(self.cases, np.nan)
        builds = np.full((self.cases, len(self._places)), np.nan)
        slopes = np.full_like(builds, np.nan)
        for case in np.flatnonzero(~np.broadcast_to(infeasible, self.cases)).tolist():
            plan = method(system.case(case), monotonic() + self._options.time_limit)
            status[case] = plan.status
            if plan.status == Status.OK:
                lp = plan.source.programme  # This may be an aggregated LP, with fewer steps.
                if plan.source.builder:
                    lp = replace(lp, matrix=plan.source.builder.matrix())
                columns = lp.columns["built"].start + self._places
                cost[case] = plan.total_cost
                builds[case] = plan.built.ravel()[self._places]
                slopes[case] = _reduced_costs(lp, plan.source.duals, columns)
        return Answers(status, cost, builds, slopes)

    def _distances(
        self, cases: np.ndarray, builds: np.ndarray, needed: bool = True
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the distance of each of these futures, and its slope in each build.

        Unless the answer is ``needed``, it is NaN where only HiGHS could find it.
        """
        builder = formulate(self.system.case(cases))
        over = {"build": len(builds)}
        rows = builder.add_rows("committed", over, lower=builds, upper=builds)
        builder.add_entries(rows, builder.columns["built"].start + self._places, 1.0)
        builder.add_entries(rows, builder.add_columns("more", over), -1.0)
        builder.add_entries(rows, builder.add_columns("less", over), 1.0)
        builder.expressions["distance"] = {"more": 1.0, "less": 1.0}
        lp = builder.finish("distance")
        if self.pivoted:
            time_limit = self._options.time_limit
            _, values, duals = batch_simplex.solve_programmes(lp, len(cases), time_limit)
        else:
            # The offset makes the gap of a short distance a share of the system's size.
            lp = replace(lp, offset=lp.power)
            optima = [self._solve_distance(lp.case(case), needed) for case in range(len(cases))]
            values, duals = map(np.stack, zip(*optima, strict=True))
        return (values * lp.cost).sum(axis=-1), duals[:, rows]

    def _solve_distance(self, lp: Programme, needed: bool) -> tuple[np.ndarray, np.ndarray]:
        """Return the values and duals of one distance LP. HiGHS is tried only if ``needed``."""
        deadline = monotonic() + self._options.time_limit
        solution = Solution.failed(Status.UNSOLVED, lp.matrix.shape)
        if self._choice.interior:
            request = Request(deadline, waste=lp.cost)
            solution = InteriorSession().optimum(lp, self.system.steps.counts, request)
        if needed and solution.status != Status.OK:
            solution = Session().solve(lp, deadline=deadline)
        return solution.values, solution.duals


def _with_fixed_columns(lp: Programme, columns: np.ndarray, values: np.ndarray) -> Programme:
    """Return the LP with both bounds of some columns set to ``values``."""

    def fixed(bound: np.ndarray) -> np.ndarray:
        changed = np.empty(max(bound.shape[:-1], values.shape[:-1]) + bound.shape[-1:])
        changed[...] = bound
        changed[..., columns] = values
        return changed

    return replace(lp, lower=fixed(lp.lower), upper=fixed(lp.upper))


def _reduced_costs(lp: Programme, duals: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Return the reduced costs of some columns, which must be in ascending order."""
    matrix = lp.matrix
    entries = np.flatnonzero(np.isin(matrix.column, columns, kind="table"))
    terms = matrix.value[..., entries] * duals[..., matrix.row[entries]]
    earnings = np.zeros((*terms.shape[:-1], len(columns)))
    np.add.at(earnings.T, columns.searchsorted(matrix.column[entries]), terms.T)
    return lp.cost[..., columns] - earnings


def _pack_bases(optima: Vertices) -> np.ndarray:
    """Return two bits for each variable: whether it is basic, and whether at its upper bound.

    A case without a basis is given the basis of all the slacks.
    """
    cases, rows = optima.basic.shape
    columns = optima.values.shape[1]
    optima.basic[~optima.solved] = np.arange(columns, columns + rows)
    is_basic = np.zeros(optima.at_upper.shape, bool)
    is_basic[np.arange(cases)[:, None], optima.basic] = True
    return np.packbits([is_basic, optima.at_upper & optima.solved[:, None]], axis=-1)


def _unpack_bases(bases: np.ndarray, rows: int, columns: int) -> Vertices:
    """Return the kernel's starting points from the bits that ``_pack_bases`` made."""
    is_basic, at_upper = np.unpackbits(bases, axis=-1, count=columns + rows).view(bool)
    optima = empty_vertices(len(is_basic), rows, columns)
    case_starts = np.arange(len(is_basic))[:, None] * (columns + rows)
    optima.basic[:] = np.flatnonzero(is_basic).reshape(-1, rows) - case_starts
    optima.at_upper[:] = at_upper
    optima.solved[:] = True
    optima.reduced[:, 0] = np.nan  # The reduced costs were not kept.
    return optima
