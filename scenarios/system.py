"""An energy system over a horizon, as tables of frozen arrays in MW, MWh, tonnes and money.

The tables know no kinds of plant. A generator is an asset and a flow with one port. A line is an
asset and two flows with two ports each. A battery is two assets, two flows and a level. A
*vintage* is the period in which capacity was built, and an index of -1 stands for none.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sweep.scenarios.arrays import Arrays, axes, axes_of, in_any_case
from sweep.scenarios.calendar import Periods, Steps
from sweep.scenarios.planning_tables import (
    Cohorts,
    Committables,
    Margins,
    OutageRates,
    Providers,
    Reserves,
    TimedLimits,
    Units,
)
from sweep.scenarios.project_tables import Peaks, PriceItems, WornAssets
from sweep.scenarios.series import Series, hourly

_ABSENT: Any = None  # in place of a table that the system does not need


@dataclass(frozen=True, eq=False)
class Components(Arrays):
    """The plants, stores and lines under which results add up assets and flows.

    The LP does not depend on this table.
    """

    technology: np.ndarray = axes("component")  # str
    node: np.ndarray = axes("component")  # str; for a line, the node that it starts from
    kind: np.ndarray = axes("component")  # str, as in the table ``plan``
    name: np.ndarray = axes("component", fill="")  # str: its own, where a network gives it one
    curtails: np.ndarray = axes("component", fill=False)  # what it leaves unused is reported
    sheds_load: np.ndarray = axes("component", fill=False)  # a generator that stands for lost load


@dataclass(frozen=True, eq=False)
class Buses(Arrays):
    """Where supply must meet demand."""

    node: np.ndarray = axes("bus")  # str
    carrier: np.ndarray = axes("bus", fill="electricity")  # str
    demand: Series = hourly(0.0)  # MW
    sheds: np.ndarray = axes("bus", fill=False)  # its lost load is reported
    value_of_lost_load: np.ndarray = axes("bus", "period", fill=np.inf)  # inf: it must be met


@dataclass(frozen=True, eq=False)
class Assets(Arrays):
    """Capacities. Their costs are fixed when they are built, and so go by vintage."""

    component: np.ndarray = axes("asset")
    energy: np.ndarray = axes("asset", fill=False)  # it is in MWh, not MW
    capital_cost: np.ndarray = axes("asset", "period", fill=0.0)  # money/MW/year: the annuity
    fixed_om: np.ndarray = axes("asset", "period", fill=0.0)  # money/MW/year
    lifetime: np.ndarray = axes("asset", "period", fill=np.inf)  # years
    existing: np.ndarray = axes("asset", "period", fill=0.0)  # MW alive without any build
    existing_cost: np.ndarray = axes("asset", "period", fill=0.0)  # money/year, for all of those
    min_capacity: np.ndarray = axes("asset", "period", fill=0.0)  # MW alive, existing included
    max_capacity: np.ndarray = axes("asset", "period", fill=np.inf)
    min_build: np.ndarray = axes("asset", "period", fill=0.0)  # MW built in the period
    max_build: np.ndarray = axes("asset", "period", fill=np.inf)
    buildable: np.ndarray = axes("asset", "period", fill=True)
    follows: np.ndarray = axes("asset", fill=-1)  # its builds are ``ratio`` × those of this asset
    ratio: np.ndarray = axes("asset", "period", fill=0.0)
    priced: np.ndarray = axes("asset", fill=False)  # even if fixed, it keeps its rows and duals
    # The MW of a network's extendable asset that stand already. ``built`` includes them.
    nominal: np.ndarray = axes("asset", "period", fill=0.0)
    unit_size: np.ndarray = axes("asset", "period", fill=0.0)  # if above 0, builds are multiples

    @cached_property
    def most_built(self) -> np.ndarray:
        return np.where(self.buildable, self.max_build, 0.0)

    @cached_property
    def tied(self) -> np.ndarray:
        """The numbers of the assets that follow another."""
        return np.flatnonzero(self.follows >= 0)


@dataclass(frozen=True, eq=False)
class Rated(Arrays):
    """A quantity in each step, between two shares of an asset. With no asset, those are in MW."""

    component: np.ndarray = axes("rated")
    asset: np.ndarray = axes("rated", fill=-1)
    lower: Series = hourly(0.0)
    upper: Series = hourly(1.0)
    running: np.ndarray = axes("rated", "period", fill=True)  # if not, it is held at zero
    cost: Series = hourly(0.0)  # money/MWh, carbon price included
    setpoint: Series = hourly(np.nan)  # MW or MWh that it must have; NaN where it is free


@dataclass(frozen=True, eq=False)
class Flows(Rated):
    """Power in each step, in MW: a plant's output, a store's charging, or what a line sends."""

    role: np.ndarray = axes("rated", fill="")  # str: tells it from its component's other flows
    sign: np.ndarray = axes("rated", fill=1.0)  # with which it counts in its component's power
    shares: np.ndarray = axes("rated", fill=-1)  # a flow whose upper bound holds for their sum
    emission_factor: Series = hourly(0.0)  # t/MWh
    ramp_up: Series = hourly(np.inf)  # share of its asset, from the step before in its period
    ramp_down: Series = hourly(np.inf)

    @cached_property
    def ramped(self) -> np.ndarray:
        """The numbers of the flows that have a limit on ramping, in either direction."""
        return np.union1d(self.ramp_up.rows_unlike(np.inf), self.ramp_down.rows_unlike(np.inf))


@dataclass(frozen=True, eq=False)
class Levels(Rated):
    """The energy in a store at the end of each step, in MWh.

    A period that ``opens`` starts from ``start`` plus ``start_share`` of the asset. Any other
    starts where the period ``lag`` before it ends: with 0, it ends where it began.
    """

    decay: Series = hourly(0.0)  # the share lost in an hour; it spares an opening level
    inflow: Series = hourly(0.0)  # MW
    opens: np.ndarray = axes("rated", "period", fill=False)
    start: np.ndarray = axes("rated", "period", fill=0.0)
    start_share: np.ndarray = axes("rated", "period", fill=0.0)
    lag: np.ndarray = axes("rated", "period", fill=0)
    emission_factor: np.ndarray = axes("rated", "period", fill=0.0)  # t/MWh that a period uses up

    def before(self, steps: Steps) -> np.ndarray:
        """Return (level, period): the step whose end a period starts from, unless it opens."""
        return steps.ends[np.arange(len(steps.counts)) - self.lag]


@dataclass(frozen=True, eq=False)
class Limits(Arrays):
    """Bounds on sums: in each year, or over the horizon, and then the same in every period."""

    name: np.ndarray = axes("limit")  # str: the study key that sets it
    node: np.ndarray = axes("limit", fill="")  # str, if there is one such limit at each node
    yearly: np.ndarray = axes("limit", fill=False)
    pays: np.ndarray = axes("limit", fill=False)  # its shadow price counts in revenue
    co2: np.ndarray = axes("limit", fill=False)  # its shadow price is a price of CO2
    lower: np.ndarray = axes("limit", "period", fill=-np.inf)
    upper: np.ndarray = axes("limit", "period", fill=np.inf)


class LimitLayout(NamedTuple):
    """How the limits lie in the LP's rows. Each array is (limit, period)."""

    starts: np.ndarray  # whether a new row starts with this period
    row: np.ndarray  # the row in which the period counts
    years: np.ndarray  # how many of the period's years count in that row


@dataclass(frozen=True, eq=False)
class Coefficients(Arrays):
    """A sparse matrix between two tables."""

    row: np.ndarray = axes("coefficient")
    column: np.ndarray = axes("coefficient")
    value: Series = hourly(1.0)


@dataclass(frozen=True, eq=False)
class System(Arrays):
    """One case or a batch of cases: all that the LP is made from."""

    periods: Periods
    steps: Steps
    components: Components
    buses: Buses
    assets: Assets
    flows: Flows
    levels: Levels
    limits: Limits
    ports: Coefficients  # bus × flow: the MW that arrive for each MW of the flow
    feeds: Coefficients  # level × flow: likewise
    loops: Coefficients  # loop × flow: each loop's flows, times these, add up to zero in each step
    limited_flows: Coefficients  # limit × flow: what each MWh counts
    limited_levels: Coefficients  # limit × level: each MWh at a period's end, in each of its years
    limited_capacities: Coefficients  # limit × asset: each MW alive in a period
    limited_builds: Coefficients  # limit × asset: each MW built in a period
    purchases: Coefficients = _ABSENT  # flow × flow: what a market buys, and all that it trades
    peaks: Peaks = _ABSENT
    price_items: PriceItems = _ABSENT
    worn_assets: WornAssets = _ABSENT
    limited_usable: Coefficients = _ABSENT  # limit × asset: each MW that age has left
    timed_limits: TimedLimits = _ABSENT
    timed_flows: Coefficients = _ABSENT  # timed limit × flow
    timed_capacities: Coefficients = _ABSENT  # timed limit × asset
    margins: Margins = _ABSENT
    credits: Coefficients = _ABSENT  # margin × asset: the firm MW for each MW
    reserves: Reserves = _ABSENT
    reserve_drivers: Coefficients = _ABSENT  # reserve × flow: the MW that each MW calls for
    providers: Providers = _ABSENT
    units: Units = _ABSENT
    committables: Committables = _ABSENT
    cohorts: Cohorts = _ABSENT
    outages: OutageRates = _ABSENT
    learning: Any = None  # the learning curves, as ``Arrays``; the plain LP ignores them
    # The years that a myopic plan sees, its own included.
    foresight: np.ndarray = field(default_factory=lambda: np.ones(()), metadata={"axes": ()})
    from_network: bool = False  # whether messages should use PyPSA's names for things

    @cached_property
    def alive(self) -> np.ndarray:
        """(..., asset, vintage, period): the share of the period in which a build is there.

        It is boolean where periods are run as their first years.
        """
        periods, lifetime = self.periods, self.assets.lifetime[..., None]
        age = periods.year - periods.year[:, None]
        if periods.inside is None:
            return (age >= 0) & (age < lifetime)
        return (age >= 0) * np.clip((lifetime - age) / periods.length, 0.0, 1.0)

    @cached_property
    def paid(self) -> np.ndarray:
        """The same as ``alive``, with a period's years weighted by their discount factors."""
        if (inside := self.periods.inside) is None or inside.weight.shape[-1] == 1:
            return self.alive
        years, weight = self.alive * self.periods.length, inside.weight[..., None, None, :, :]
        each = (weight[..., at] * np.clip(years - at, 0.0, 1.0) for at in range(weight.shape[-1]))
        return np.asarray(sum(each))

    @cached_property
    def paying(self) -> np.ndarray:
        """(..., asset, vintage): the sum of the discount factors of the years it pays in."""
        return np.einsum("...avp,...p->...av", self.paid.astype(float), self.periods.discount)

    @cached_property
    def fixed(self) -> np.ndarray:
        """(asset,): whether its capacity is settled beforehand, in every case."""
        free = (self.assets.most_built > self.assets.min_build).any(axis=-1)
        return ~(in_any_case(free | self.assets.priced, 1) | self.retiring)

    @cached_property
    def retiring(self) -> np.ndarray:
        """(asset,): whether its plants may close early."""
        retiring = np.zeros(len(self.assets), bool)
        if self.cohorts is not None:
            retiring[self.cohorts.asset] = True
        return retiring

    @property
    def unavoidable(self) -> np.ndarray:
        """(..., asset, period): the existing MW that no plan can be rid of."""
        return self.assets.existing * ~self.retiring[:, None]

    @cached_property
    def limit_rows(self) -> LimitLayout:
        yearly, length = self.limits.yearly[:, None], self.periods.length
        starts = yearly | (np.arange(len(length)) == 0)
        row = starts.cumsum().reshape(starts.shape) - 1
        return LimitLayout(starts, row, np.where(yearly, 1.0, length))

    @cached_property
    def step_discount(self) -> np.ndarray:
        """(..., step): the present value of one money unit an hour in each step."""
        return self.steps.spread(self.periods.discount) * self.steps.weight

    @cached_property
    def step_hours(self) -> np.ndarray:
        """(step,): the hours of the whole horizon that each step stands for."""
        return self.steps.spread(self.periods.length) * self.steps.counted

    @cached_property
    def demand(self) -> np.ndarray:
        """(..., bus, step) in MW."""
        return self.buses.demand.by_step(self.steps)

    @cached_property
    def availability(self) -> np.ndarray:
        """(..., flow, step): the upper bound, closures counted."""
        return self.while_running(self.flows, self.flows.upper)

    @cached_property
    def existing_cost(self) -> np.ndarray:
        """The present value of what the existing assets pay."""
        return (self.assets.existing_cost.sum(axis=-2) * self.periods.discount).sum(axis=-1)

    def table(self, axis: str) -> Any:
        """Return the table whose rows lie along an axis, such as ``flows`` for "flow"."""
        return getattr(self, "buses" if axis == "bus" else f"{axis}s")

    def shape(self, names: tuple[str, ...]) -> tuple[int, ...]:
        """Return the shape of one case's array over these axes."""
        return tuple(len(self.table(axis)) for axis in names)

    def on_steps(self, **tables: Any) -> "System":
        """Return the system with other ``steps`` and series. What needs neither stays cached."""
        system = System(**{name: getattr(self, name) for name in axes_of(System)} | tables)
        for name in ("alive", "paid", "paying", "fixed", "limit_rows", "existing_cost"):
            vars(system)[name] = getattr(self, name)
        return system

    def while_running(self, table: Rated, share: Series) -> np.ndarray:
        """Return one of a table's bounds in each step, with zero where it is not running."""
        values = share.by_step(self.steps)
        if table.running.all():
            return values
        return np.where(self.steps.spread(table.running), values, 0.0)

    def technology_of(self, table: Assets | Rated) -> np.ndarray:
        return self.components.technology[table.component]

    def kind_of(self, table: Assets | Rated) -> np.ndarray:
        return self.components.kind[table.component]
