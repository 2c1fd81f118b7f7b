"""The second stage: what each future costs under some committed builds, and how that changes.

A future's least cost is convex in the builds, and their reduced costs are a subgradient. Where the
builds leave it no plan, the same holds for their distance from the nearest builds that would.
"""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from time import monotonic
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sweep.kernels.lp.batch_simplex import Vertices, empty_optima
from sweep.scenarios import batch_simplex
from sweep.scenarios.constraints import formulate, peak_power
from sweep.scenarios.highs import Session
from sweep.scenarios.interior.method import Interior
from sweep.scenarios.interior.pattern import Unfit
from sweep.scenarios.likeness import features
from sweep.scenarios.methods import Choice, Options, choose
from sweep.scenarios.programme import Programme
from sweep.scenarios.scaling import Scaled, scale
from sweep.scenarios.solution import Solution, Status
from sweep.scenarios.system import System

_MANY_STEPS = 100  # in a period
_ROUNDING = 1e-9  # by which a build may pass its bound
_SURELY_SHORT = 1e-7  # a distance, as a share of the system's size: ten times what an LP resolves


class Answers(NamedTuple):
    """A row for each future, and a column for each committed build."""

    status: np.ndarray
    cost: np.ndarray  # for an infeasible future, the distance in MW; NaN if there is none
    builds: np.ndarray
    slopes: np.ndarray  # of ``cost``
    # For next time: two bits for each variable of a small LP; else whether the future has failed.
    bases: np.ndarray | None = None


def with_builds(system: System, places: np.ndarray, builds: np.ndarray) -> System:
    """With ``builds`` (..., place) fixed at these places in (asset, period), except where NaN."""
    assets = system.assets
    at = np.unravel_index(places, assets.lifetime.shape[-2:])

    def fixed(bound: np.ndarray) -> np.ndarray:
        cases = max(bound.shape[:-2], builds.shape[:-1])
        bound = np.array(np.broadcast_to(bound, cases + bound.shape[-2:]))
        bound[..., at[0], at[1]] = np.where(np.isnan(builds), bound[..., at[0], at[1]], builds)
        return bound

    bounds = {"min_build": fixed(assets.min_build), "max_build": fixed(assets.most_built)}
    return replace(system, assets=replace(assets, buildable=assets.buildable | True, **bounds))


class Recourse:
    """Of a batch of futures. Its answers depend on its arguments alone."""

    def __init__(self, system: System, cases: int, places: np.ndarray, options: Options) -> None:
        self.system, self.cases, self._places, self._options = system, cases, places, options
        self._choice = Choice.of(system, options)
        # The same cases are solved so often that the kernel pays for any number of them.
        self.pivoted = self._choice.pivoted
        small = batch_simplex.is_small(system, len(system.steps))
        self.smooth = not small and len(system.steps) >= _MANY_STEPS * len(system.periods)

    def alone(self) -> Answers:
        """Each future with the builds that suit it best."""
        return self._pivot(None, None) if self.pivoted else self._in_turn(self.system)

    def under(self, builds: np.ndarray, bases: np.ndarray | None, distances: bool) -> Answers:
        """``distances`` are for builds that lie within the ``bounds`` of every future."""
        if self.pivoted:
            found = self._pivot(builds, bases)
            if distances and len(failed := np.flatnonzero(found.status == Status.INFEASIBLE)):
                found.cost[failed], found.slopes[failed] = self._distances(failed, builds)
        else:
            found = self._each_under(builds, bases, distances)
        lower, upper = self.bounds
        margin = _ROUNDING * (1 + builds)
        outside = (builds + margin < lower) | (builds - margin > upper)
        found.status[np.broadcast_to(outside.any(axis=-1), self.cases)] = Status.INFEASIBLE
        return found

    @cached_property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """(..., place): what takes no LP to see. A cut would say the same, for one at a time."""
        assets = self.system.assets
        share = self.system.alive.diagonal(axis1=-2, axis2=-1)
        first = np.arange(share.shape[-1]) == 0
        lower = np.maximum(
            assets.min_build, (assets.min_capacity - assets.existing) / share * first
        )
        upper = np.minimum(assets.most_built, (assets.max_capacity - assets.existing) / share)
        return self._chosen(lower), self._chosen(np.maximum(upper, 0.0))

    @property
    def ratios(self) -> np.ndarray:
        """(..., place): the MWh that come with each MW of a store whose duration is given."""
        assets = self.system.assets
        ratios = np.zeros(assets.ratio.shape)
        ratios[..., assets.follows[assets.tied], :] = assets.ratio[..., assets.tied, :]
        return self._chosen(ratios)

    @property
    def power(self) -> float:
        """MW: the size of the smallest of the systems."""
        return float(peak_power(self.system).min())

    def programme(self) -> tuple[Programme, np.ndarray]:
        """That of the first future, and the columns of the committed builds."""
        lp = formulate(self.system.case(0)).finish()
        return lp, lp.columns["built"].start + self._places

    def _chosen(self, values: np.ndarray) -> np.ndarray:
        return values.reshape(*values.shape[:-2], -1)[..., self._places]

    @cached_property
    def _scaled(self) -> tuple[Scaled, np.ndarray, np.ndarray, np.ndarray]:
        """The LP; its offset; where its cases lie; and the columns of the committed builds."""
        lp = formulate(self.system).finish()
        columns = lp.columns["built"].start + self._places
        return scale(lp), lp.offset, features(lp, self.cases), columns

    def _pivot(self, builds: np.ndarray | None, bases: np.ndarray | None) -> Answers:
        scaled, offset, points, columns = self._scaled
        lp, limit = scaled.programme, self._options.time_limit
        if builds is not None:
            lp = _fixed(lp, columns, builds / scaled.column)
        starts = None if bases is None else _unpacked(bases, *lp.matrix.shape)
        status, optima = batch_simplex.pivot(lp, points, limit, starts)
        values, duals, solved = optima.values, optima.duals, status == Status.OK
        values[~solved] = duals[~solved] = np.nan
        if len(again := np.flatnonzero(solved & (scaled.finer_money(values) > 0))):
            exact = batch_simplex.solve_programmes(lp.case(again), len(again), limit)
            status[again], values[again], duals[again] = exact
        cost = np.einsum("...c,...c->...", values, lp.cost) * scaled.money + offset
        slopes = _reduced(lp, duals, columns) * (scaled.money[..., None] / scaled.column)
        return Answers(status, cost, scaled.values(values[:, columns]), slopes, _packed(optima))

    def _each_under(self, builds: np.ndarray, failed: np.ndarray | None, far: bool) -> Answers:
        """One that has ``failed`` before gets its distance first: a proof takes much longer."""
        system = with_builds(self.system, self._places, builds)
        system = replace(system, assets=replace(system.assets, priced=~self.system.fixed))
        failed = np.zeros(self.cases, bool) if failed is None or not far else failed
        distance, slopes = np.full(self.cases, np.nan), np.zeros((self.cases, len(builds)))
        if len(old := np.flatnonzero(failed)):
            distance[old], slopes[old] = self._distances(old, builds, needed=False)
        found = self._in_turn(system, distance > _SURELY_SHORT * self.power)
        fails = found.status == Status.INFEASIBLE
        if far:
            if len(new := np.flatnonzero(fails & np.isnan(distance))):
                distance[new], slopes[new] = self._distances(new, builds)
            found.cost[fails], found.slopes[fails] = distance[fails], slopes[fails]
        return found._replace(bases=failed | fails)

    def _in_turn(self, system: System, infeasible: ArrayLike = False) -> Answers:
        """By the method of an ordinary run, whose LP may be smaller than the whole."""
        method, shape = choose(system, self._options), (self.cases, len(self._places))
        status, cost = np.full(self.cases, Status.INFEASIBLE, np.uint8), np.full(self.cases, np.nan)
        builds, slopes = np.full(shape, np.nan), np.full(shape, np.nan)
        for case in np.flatnonzero(~np.broadcast_to(infeasible, self.cases)).tolist():
            plan = method(system.case(case), monotonic() + self._options.time_limit)
            status[case] = plan.status
            if plan.status == Status.OK:
                lp, builder = plan.source.programme, plan.source.builder
                lp = replace(lp, matrix=builder.matrix()) if builder else lp
                columns = lp.columns["built"].start + self._places
                cost[case], builds[case] = plan.total_cost, plan.built.ravel()[self._places]
                slopes[case] = _reduced(lp, plan.source.duals, columns)
        return Answers(status, cost, builds, slopes)

    def _distances(
        self, cases: np.ndarray, builds: np.ndarray, needed: bool = True
    ) -> tuple[np.ndarray, np.ndarray]:
        """The least sum of changes to the builds that gives each of these futures a plan."""
        builder, over = formulate(self.system.case(cases)), {"build": len(builds)}
        rows = builder.add_rows("committed", over, lower=builds, upper=builds)
        builder.add_entries(rows, builder.columns["built"].start + self._places, 1.0)
        builder.add_entries(rows, builder.add_columns("more", over), -1.0)
        builder.add_entries(rows, builder.add_columns("less", over), 1.0)
        builder.expressions["distance"] = {"more": 1.0, "less": 1.0}
        lp = builder.finish("distance")
        if self.pivoted:
            _, values, duals = batch_simplex.solve_programmes(
                lp, len(cases), self._options.time_limit
            )
        else:
            lp = replace(lp, offset=lp.power)  # the gap of a short distance is a share of this
            found = [self._solved(lp.case(at), needed) for at in range(len(cases))]
            values, duals = map(np.stack, zip(*found, strict=True))
        return (values * lp.cost).sum(axis=-1), duals[:, rows]

    def _solved(self, lp: Programme, needed: bool) -> tuple[np.ndarray, np.ndarray]:
        """The values and duals of an LP with the system's steps. HiGHS gets it only if needed."""
        steps, deadline = self.system.steps, monotonic() + self._options.time_limit
        if self._choice.interior:
            with suppress(Unfit):
                for answer in Interior().attempts(lp, steps.counts, lp.cost, deadline):
                    if answer.status == Status.OK:
                        return answer.values, answer.duals
        found = Solution.failed(Status.UNSOLVED, lp.matrix.shape)
        found = Session().solve(lp, deadline=deadline) if needed else found
        return found.values, found.duals


def _fixed(lp: Programme, columns: np.ndarray, values: np.ndarray) -> Programme:
    bounds = {}
    for name, bound in (("lower", lp.lower), ("upper", lp.upper)):
        bounds[name] = np.empty(max(bound.shape[:-1], values.shape[:-1]) + bound.shape[-1:])
        bounds[name][...] = bound
        bounds[name][..., columns] = values
    return replace(lp, **bounds)  # type: ignore[arg-type]


def _reduced(lp: Programme, duals: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """The reduced costs of some columns, which are in ascending order."""
    matrix = lp.matrix
    own = np.flatnonzero(np.isin(matrix.column, columns, kind="table"))
    terms = matrix.value[..., own] * duals[..., matrix.row[own]]
    priced = np.zeros((*terms.shape[:-1], len(columns)))
    np.add.at(priced.T, columns.searchsorted(matrix.column[own]), terms.T)
    return lp.cost[..., columns] - priced


def _packed(optima: Vertices) -> np.ndarray:
    """A case without a basis gets that of the slacks."""
    (cases, size), count = optima.basic.shape, optima.values.shape[1]
    basic = np.zeros(optima.at_upper.shape, bool)
    optima.basic[~optima.solved] = np.arange(count, count + size)
    basic[np.arange(cases)[:, None], optima.basic] = True
    return np.packbits([basic, optima.at_upper & optima.solved[:, None]], axis=-1)


def _unpacked(bases: np.ndarray, size: int, count: int) -> Vertices:
    basic, at_upper = np.unpackbits(bases, axis=-1, count=count + size).view(bool)
    optima = empty_optima(len(basic), size, count)
    firsts = np.arange(len(basic))[:, None] * (count + size)
    optima.basic[:] = np.flatnonzero(basic).reshape(-1, size) - firsts
    optima.at_upper[:], optima.solved[:], optima.reduced[:, 0] = at_upper, True, np.nan
    return optima
