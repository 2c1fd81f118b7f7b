"""The risk of a shortfall in one period of a plan, over its weather years and their outages."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sweep.kernels.reliability.years import ENERGY, EVENT_ENERGY, Tally
from sweep.scenarios.constraints.wear import with_usable
from sweep.scenarios.plan import Plan
from sweep.scenarios.reliability.grids import Sizes, one_period, tables_of
from sweep.scenarios.reliability.parts import SimulatedParts
from sweep.scenarios.reliability.simulation import Simulation, key_of
from sweep.scenarios.system import System

_MOST_TRIALS = 60  # of a search for a demand; halving alone needs some 20
_MOST_DOUBLINGS = 12
_SOLVER_ERROR = 1e-8  # a share of the builds, lest a plan that just meets its peak seem to miss it
_CLOSE = 1e-4  # the share by which an ELCC's unserved energy may differ: far less than its error


@dataclass(frozen=True)
class Risk:
    """The simulated years of one period. The last axis of each array is LOLE, and then EUE."""

    tallies: Sequence[Tally]  # by weather year
    draws: int  # in each weather year; 1 if no unit can fail
    is_random: bool

    @cached_property
    def means(self) -> np.ndarray:
        """(weather year, node + 1, measure). The last row is the whole system."""
        return np.array([tally.sums for tally in self.tallies]) / self.draws

    @cached_property
    def errors(self) -> np.ndarray:
        """The standard error of each of the ``means``. One random draw cannot tell it."""
        if self.draws == 1:
            return np.full(self.means.shape, np.nan if self.is_random else 0.0)
        squares = np.array([tally.squares for tally in self.tallies]) / self.draws
        return np.sqrt(np.maximum(squares - self.means**2, 0.0) / (self.draws - 1))

    @property
    def mean(self) -> np.ndarray:
        """(measure,): of the whole system, with all weather years equally likely."""
        return self.means[:, -1].mean(axis=0)

    @property
    def error(self) -> np.ndarray:
        """(measure,): the standard error of ``mean``, which comes from the outages alone."""
        return np.sqrt((self.errors[:, -1] ** 2).sum(axis=0)) / len(self.tallies)

    @property
    def short_years(self) -> int:
        """The number of simulated years that have a shortfall."""
        return int(sum(tally.short_years[0] for tally in self.tallies))

    @property
    def worst_weather(self) -> int:
        """The place of the weather year that has the event with the most MWh missing."""
        return int(np.argmax([tally.worst[EVENT_ENERGY] for tally in self.tallies]))


class ExtraDemand(NamedTuple):
    """Flat demand that is added, or taken away if it is negative."""

    mw: float
    shares: np.ndarray  # (bus,)


class Trial:
    """Simulates any sizes in one period of a case, always on the same draws.

    ``weathers`` has the case's system in each weather year, and ``stream`` names the draws. With
    ``daily_first``, the stores that last a day at most discharge before any other.
    """

    def __init__(
        self,
        weathers: Mapping[int | None, System],
        period: int,
        draws: int,
        stream: object,
        daily_first: bool = False,
    ) -> None:
        self._draws = draws
        self._daily_first = daily_first
        self._keys = [key_of(stream, year) for year in weathers]
        self._parts = [SimulatedParts(system) for system in weathers.values()]
        self.systems = [one_period(system, period) for system in weathers.values()]
        self.system = self.systems[0]

    def simulation(
        self, weather: int, sizes: Sizes, extra: ExtraDemand | None = None
    ) -> Simulation:
        """Return the simulation of the weather year in this place."""
        grid, fleet = tables_of(self.systems[weather], self._parts[weather], sizes)
        grid = grid._replace(spares_long_stores=self._daily_first)
        if extra:
            demand = grid.demand + extra.mw * extra.shares
            supply = grid.supply + np.maximum(-demand, 0.0)
            grid = grid._replace(demand=np.maximum(demand, 0.0), supply=supply)
        return Simulation(grid, fleet, self._keys[weather])

    def risk(self, sizes: Sizes, extra: ExtraDemand | None = None) -> Risk:
        tallies = []
        for weather in range(len(self.systems)):
            simulation = self.simulation(weather, sizes, extra)
            draws = self._draws if simulation.is_random else 1
            tallies.append(simulation.tally(draws))
        return Risk(tallies, draws, simulation.is_random)

    @cached_property
    def peak(self) -> float:
        """The highest demand of all buses together, in MW."""
        return float(max(np.maximum(one.demand, 0).sum(axis=0).max() for one in self.systems))

    def demand_shares(self, carriers: Sequence[str] = ()) -> np.ndarray:
        """Return each bus's share of the demand for some carriers, or for all if they have none."""
        demand = np.maximum(self.system.demand, 0.0) @ self.system.steps.duration
        chosen = demand * np.isin(self.system.buses.carrier, list(carriers))
        demand = chosen if chosen.any() else demand
        return demand / (demand.sum() or 1.0)

    def elcc(self, sizes: Sizes, risk: Risk, technology: str, shares: np.ndarray) -> float:
        """Return the flat MW that a technology lets the system add, for the same unserved energy.

        ``risk`` is that of the ``sizes``. The answer is NaN if nothing is missing even without the
        technology, as no demand is then the one that matches.
        """
        wanted = self.risk(sizes._replace(without=technology)).mean[ENERGY]
        if wanted == 0:
            return np.nan
        if risk.mean[ENERGY] >= wanted:
            return 0.0

        def ratio(mw: float) -> float:
            return self.risk(sizes, ExtraDemand(mw, shares)).mean[ENERGY] / wanted

        guess = power_of(self.system, sizes, technology) or self.peak / 10
        low, high = crossing(ratio, risk.mean[ENERGY] / wanted, guess, 1e-5 * guess, _CLOSE)
        return (low + high) / 2


def power_of(system: System, sizes: Sizes, technology: str) -> float:
    """Return a technology's capacity in MW."""
    assets = system.assets
    return float(
        sizes.capacity[(system.technology_of(assets) == technology) & ~assets.energy].sum()
    )


def crossing(
    ratio: Callable[[float], float], at_zero: float, guess: float, tolerance: float, close: float
) -> tuple[float, float]:
    """Return the points from 0 up between which a monotone ratio passes 1, or NaN if it does not.

    They are within ``tolerance`` of each other, or are one point whose ratio is ``close`` to 1.
    Risk is nearly exponential in demand, so the search is false position on the logarithm, in the
    form of Anderson and Björck (1973). It halves the interval where the ratio is zero.
    """

    def log(value: float) -> float:
        return float(np.log(value)) if value > 0 else -np.inf

    rises = at_zero < 1
    points = [0.0, guess]
    logs = [log(at_zero), log(ratio(guess))]
    for _ in range(_MOST_DOUBLINGS):
        if (logs[1] >= 0) if rises else (logs[1] <= 0):
            break
        points = [points[1], 2 * points[1]]
        logs = [logs[1], log(ratio(points[1]))]
    else:
        return np.nan, np.nan
    last_moved = 1
    for _ in range(_MOST_TRIALS):
        width = points[1] - points[0]
        if width <= tolerance:
            break
        share = logs[0] / (logs[0] - logs[1]) if np.isfinite(logs).all() else 0.5
        point = points[0] + min(max(share * width, tolerance / 2), width - tolerance / 2)
        value = log(ratio(point))
        if abs(value) < close:
            return point, point
        moved = int(value >= 0 if rises else value <= 0)
        if moved == last_moved:  # the other end is stuck, so its weight is cut
            progress = 1 - value / logs[moved] if np.isfinite(value) and logs[moved] else 0.0
            logs[1 - moved] *= progress if progress > 0 else 0.5
        points[moved], logs[moved] = point, value
        last_moved = moved
    return points[0], points[1]


def sizes_of(system: System, plan: Plan | None, with_levels: bool = True) -> list[Sizes]:
    """Return the sizes of one case in each period: its plan's, or else those that it has fixed.

    Unless ``with_levels``, only the opening levels that the study states are known.
    """
    levels = system.levels
    before = np.full(levels.opens.shape, np.nan)
    if plan is None:
        capacity = usable = system.assets.existing
        if system.worn_assets is not None:
            usable = with_usable(system, capacity, system.worn_assets.existing)
    else:
        allowance = _SOLVER_ERROR * np.maximum(plan.capacity - system.assets.existing, 0.0)
        capacity, usable = plan.capacity + allowance, plan.usable + allowance
        if with_levels:
            before = np.take_along_axis(plan.level, levels.before(system.steps), axis=1)
    unworn = np.divide(usable, capacity, out=np.ones(capacity.shape), where=capacity > 0)
    rated = np.vstack([usable, np.zeros(len(system.periods))])[levels.asset]
    opening = np.where(levels.opens, levels.start + levels.start_share * rated, before)
    return [Sizes(*columns) for columns in zip(capacity.T, unworn.T, opening.T, strict=True)]
