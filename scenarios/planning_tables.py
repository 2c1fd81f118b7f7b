"""The tables of a system that only some studies have. Each serves one family of constraints.

As in ``system``, an index of -1 stands for none.
"""

from dataclasses import dataclass

import numpy as np

from sweep.scenarios.arrays import Arrays, axes
from sweep.scenarios.series import Series, hourly


@dataclass(frozen=True, eq=False)
class TimedLimits(Arrays):
    """Bounds on sums in each step, day or month.

    In a step, flows count in MW. Over a day or a month they count in MWh, by the real hours.
    """

    name: np.ndarray = axes("timed_limit")  # str: the study key that sets it
    node: np.ndarray = axes("timed_limit", fill="")  # str, if there is one such limit at each node
    per: np.ndarray = axes("timed_limit", fill="step")  # str: "step", "day" or "month"
    pays: np.ndarray = axes("timed_limit", fill=False)  # its shadow price counts in revenue
    lower: Series = hourly(-np.inf)  # a day or a month takes the mean of its steps' bounds
    upper: Series = hourly(np.inf)
    constant: Series = hourly(0.0)  # what the sum holds beside its columns, as if it were a flow


@dataclass(frozen=True, eq=False)
class Margins(Arrays):
    """Planning reserve margins: the firm capacity that the system, or one node, must have."""

    name: np.ndarray = axes("margin")  # str: the study key that sets it
    node: np.ndarray = axes("margin", fill="")  # str; empty for the whole system
    required: np.ndarray = axes("margin", "period", fill=0.0)  # MW


@dataclass(frozen=True, eq=False)
class Reserves(Arrays):
    """Operating reserves, which must be held in every step."""

    name: np.ndarray = axes("reserve")  # str
    downward: np.ndarray = axes("reserve", fill=False)
    required: Series = hourly(0.0)  # MW, beside the part that grows with generation
    hours: np.ndarray = axes("reserve", "period", fill=1.0)  # for which a store must sustain it


@dataclass(frozen=True, eq=False)
class Providers(Arrays):
    """A row for each pair of a reserve and a plant or store that may hold it."""

    component: np.ndarray = axes("provider")
    reserve: np.ndarray = axes("provider")
    flow: np.ndarray = axes("provider")  # its output; of a converter, its input
    gain: Series = hourly(1.0)  # the MW of electricity for each MW of that flow
    charge: np.ndarray = axes("provider", fill=-1)  # a store's flow in the other direction
    level: np.ndarray = axes("provider", fill=-1)
    # The MWh by which the level moves for each MWh of the reserve that is called.
    level_per_mwh: Series = hourly(0.0)


@dataclass(frozen=True, eq=False)
class Units(Arrays):
    """Plants whose capacity must be started before it can run."""

    component: np.ndarray = axes("unit")
    flow: np.ndarray = axes("unit")
    size: np.ndarray = axes("unit", "period", fill=0.0)  # MW of one unit; 0 allows any fraction
    min_stable: Series = hourly(0.0)  # the least output, as a share of what is online
    start_cost: Series = hourly(0.0)  # money/MW started
    stand_by_cost: Series = hourly(0.0)  # money/MW online/hour
    min_up_hours: np.ndarray = axes("unit", "period", fill=0.0)
    min_down_hours: np.ndarray = axes("unit", "period", fill=0.0)


@dataclass(frozen=True, eq=False)
class Committables(Arrays):
    """Plants that are switched on and off by PyPSA's rules. Times count steps, and not hours.

    The status of each is held in MW, as ``module`` times the number of its modules that are on.
    """

    component: np.ndarray = axes("committable")
    flow: np.ndarray = axes("committable")
    unit: np.ndarray = axes("committable")  # its row of ``Units``; -1 if it has no known size
    module: np.ndarray = axes("committable", "period", fill=1.0)  # MW
    whole: np.ndarray = axes("committable", fill=True)  # its status is a whole number of modules
    most: np.ndarray = axes("committable", "period", fill=np.inf)  # MW started or stopped at once
    # The MW of which the ramp limits are shares. Without a ``unit``: the most that it could give.
    rating: np.ndarray = axes("committable", "period", fill=0.0)
    lower: Series = hourly(0.0)  # while it is on, as a share of its size
    upper: Series = hourly(1.0)
    ramp_up: Series = hourly(np.inf)
    ramp_down: Series = hourly(np.inf)
    ramp_start: np.ndarray = axes("committable", "period", fill=1.0)
    ramp_stop: np.ndarray = axes("committable", "period", fill=1.0)
    start_cost: Series = hourly(0.0)  # money/MW for each hour of the step's weight
    stop_cost: Series = hourly(0.0)
    stand_by_cost: Series = hourly(0.0)  # money/MW/hour; ``Units`` has it where there is a row
    min_up: np.ndarray = axes("committable", fill=0)
    min_down: np.ndarray = axes("committable", fill=0)
    was_on: np.ndarray = axes("committable", fill=True)  # before the first step
    output_before: np.ndarray = axes("committable", "period", fill=np.nan)  # MW; NaN if unknown
    stays_on: np.ndarray = axes("committable", fill=0)  # the first steps, in which it must be on
    stays_off: np.ndarray = axes("committable", fill=0)
    remembers: np.ndarray = axes("committable", fill=True)  # all its rows hold in the first step
    tightened: np.ndarray = axes("committable", fill=False)


@dataclass(frozen=True, eq=False)
class Cohorts(Arrays):
    """Plants that may close early: a row for each vintage of an asset, existing or to come."""

    component: np.ndarray = axes("cohort")
    asset: np.ndarray = axes("cohort")
    size: np.ndarray = axes("cohort", "period", fill=0.0)  # MW that exist, the same in all periods
    vintage: np.ndarray = axes("cohort", "period", fill=False)  # this period's build joins it
    alive: np.ndarray = axes("cohort", "period", fill=0.0)  # the share of the period, if kept
    may_close: np.ndarray = axes("cohort", "period", fill=True)  # false until it stands
    saving: np.ndarray = axes("cohort", "period", fill=0.0)  # money/year for each MW closed
    closed: np.ndarray = axes("cohort", "period", fill=0.0)  # MW that a myopic past has closed


@dataclass(frozen=True, eq=False)
class OutageRates(Arrays):
    """Assets whose units can fail. Only the simulation of reliability reads this table.

    The bounds of their flows are already multiplied by 1 - ``rate``.
    """

    component: np.ndarray = axes("outage")
    asset: np.ndarray = axes("outage")
    rate: np.ndarray = axes("outage", "period", fill=0.0)  # the share of the time that it is down
    repair_hours: np.ndarray = axes("outage", "period", fill=0.0)  # the mean
    unit_size: np.ndarray = axes("outage", "period", fill=0.0)  # MW
