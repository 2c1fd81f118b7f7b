"""Unit commitment of a fleet, in MW online (Palmintier and Webster 2014).

    min_stable × online <= output <= availability × online,    online <= capacity
    started >= online - online in the step before

With a size for each unit, what is online is a whole number of units. The first step of a period
starts nothing. The column ``starting`` is a rate in MW an hour, so that its cost is weighted as
every other is.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sweep.scenarios.arrays import in_any_case
from sweep.scenarios.calendar import Steps
from sweep.scenarios.constraints.blocks import Columns, Role, Rows, Summary
from sweep.scenarios.constraints.family import Family, Footprint, Handover
from sweep.scenarios.constraints.wear import usable_columns
from sweep.scenarios.programme import Builder
from sweep.scenarios.system import System

_AXES = ("unit", "step")
_ROUNDING = 1e-9  # hours
TOKEN_COST = 1e-5  # money/MW started: enough for the solver to see, and too little to matter


def _started(system: System, online: np.ndarray) -> np.ndarray:
    """Return the MW started in a year. A free start leaves the column ``starting`` undetermined."""
    steps = system.steps
    rise = np.maximum(online - np.roll(online, 1, axis=-1), 0.0) * ~steps.is_first
    return steps.yearly(rise / steps.duration, money=True)


class UnitCommitment(Family):
    name = "unit commitment"
    handover = Handover.STATE
    columns = (
        Columns(
            "online",
            _AXES,
            cost=lambda system: system.units.stand_by_cost,
            unit_size=lambda system: system.units.size,
            reported=True,
            summary=Summary("started", "MW/year", _started),
        ),
        Columns("starting", _AXES, cost=lambda system: system.units.start_cost),
    )
    rows = (
        Rows("max_online", _AXES, None),
        Rows("online_output", _AXES, None),
        Rows("starts", _AXES, None),
        Rows(
            "min_stable",
            _AXES,
            "min_stable of {who} in {years}",
            Role.OPERATION,
            network_reason="the least output while on (p_min_pu, min_stable) of {who} in {years}",
        ),
        Rows("min_up", _AXES, "min_up_hours of {who} in {years}", Role.OPERATION),
        Rows("min_down", _AXES, "min_down_hours of {who} in {years}", Role.OPERATION),
    )

    def is_active(self, system: System) -> bool:
        return system.units is not None

    def add(self, lp: Builder, system: System) -> None:
        units, steps = system.units, system.steps
        over = {"unit": len(units), "step": len(steps)}
        online = lp.add_columns("online", over)
        output = lp.columns["dispatch"].index[units.flow]
        capacity = steps.spread(usable_columns(lp, system)[system.flows.asset[units.flow]])

        rows = lp.add_rows("max_online", over, upper=0.0)
        lp.add_entries(rows, online, 1.0)
        lp.add_entries(rows, capacity, -1.0)
        rows = lp.add_rows("online_output", over, upper=0.0)
        lp.add_entries(rows, output, 1.0)
        lp.add_entries(rows, online, -system.availability[..., units.flow, :])
        if len(chosen := np.flatnonzero(units.min_stable.nonzero)):
            rows = lp.add_rows("min_stable", over | {"unit": chosen}, lower=0.0)
            lp.add_entries(rows, output[chosen], 1.0)
            lp.add_entries(rows, online[chosen], -units.min_stable.select(chosen).by_step(steps))
        if len(chosen := _counts_starts(system)):
            _add_starts(lp, system, chosen, online[chosen], capacity[chosen])

    def footprint(self, system: System) -> Footprint:
        starting = len(_counts_starts(system))
        return Footprint(columns=len(system.units) + starting, linked=starting)

    def links_distant_steps(self, system: System) -> str:
        for key in ("min_up_hours", "min_down_hours"):
            if _outlasts_a_step(getattr(system.units, key), system.steps).any():
                return key
        return ""

    def for_windows(self, system: System) -> System:
        """A free start could be counted without being made, and would then bind later windows."""
        units = system.units
        binds = _outlasts_a_step(np.maximum(units.min_up_hours, units.min_down_hours), system.steps)
        is_free = binds[:, None] & (units.start_cost.base == 0)
        cost = replace(units.start_cost, base=np.where(is_free, TOKEN_COST, units.start_cost.base))
        return replace(system, units=replace(units, start_cost=cost))


def _outlasts_a_step(hours: np.ndarray, steps: Steps) -> np.ndarray:
    """Return, for each unit, whether a least time ever reaches into the next step."""
    followed = ~np.roll(steps.is_first, -1)
    shortest = steps.duration[followed].min() if followed.any() else steps.duration.min()
    return in_any_case((hours > shortest + _ROUNDING).any(axis=-1), 1)


def _counts_starts(system: System) -> np.ndarray:
    """Return the numbers of the units whose starts cost money or bind later steps."""
    units, steps = system.units, system.steps
    stays_up = _outlasts_a_step(units.min_up_hours, steps)
    stays_down = _outlasts_a_step(units.min_down_hours, steps)
    return np.flatnonzero(units.start_cost.nonzero | stays_up | stays_down)


def _add_starts(
    lp: Builder, system: System, chosen: np.ndarray, online: np.ndarray, capacity: np.ndarray
) -> None:
    units, steps = system.units, system.steps
    over: dict[str, int | np.ndarray] = {"unit": chosen, "step": len(steps)}
    later = ~steps.is_first
    starting = lp.add_columns("starting", over, upper=np.where(later, np.inf, 0.0))
    rows = lp.add_rows("starts", over, upper=np.where(later, 0.0, np.inf))
    lp.add_entries(rows, online, 1.0 * later)
    lp.add_entries(rows, np.roll(online, 1, axis=1), -1.0 * later)
    lp.add_entries(rows, starting, -steps.duration * later)

    # What was started within min_up_hours is still online. These rows also bound a free start.
    up_hours = units.min_up_hours[..., chosen, :]
    is_free = in_any_case((units.start_cost.base[..., chosen, :] <= 0).any(axis=-1), 1)
    if (held := _outlasts_a_step(up_hours, steps) | is_free).any():
        rows = lp.add_rows("min_up", over | {"unit": chosen[held]}, upper=0.0)
        lp.add_entries(rows, online[held], -1.0)
        for lag, within in _window(up_hours[..., held, :], steps):
            started = np.roll(steps.duration, lag) * within
            lp.add_entries(rows, np.roll(starting[held], lag, axis=1), started)

    # What was online just before the window, and what was started within it, are different units.
    down_hours = units.min_down_hours[..., chosen, :]
    if (held := _outlasts_a_step(down_hours, steps)).any():
        rows = lp.add_rows("min_down", over | {"unit": chosen[held]}, upper=0.0)
        lp.add_entries(rows, capacity[held], -1.0)
        window = list(_window(down_hours[..., held, :], steps))
        for lag, within in window:
            earlier = window[lag + 1][1] if lag + 1 < len(window) else False
            started = np.roll(steps.duration, lag) * within
            lp.add_entries(rows, np.roll(starting[held], lag, axis=1), started)
            is_oldest = within & ~np.asarray(earlier)
            lp.add_entries(rows, np.roll(online[held], lag + 1, axis=1), 1.0 * is_oldest)


def _window(hours: np.ndarray, steps: Steps) -> Iterator[tuple[int, np.ndarray]]:
    """Yield each lag, and where (..., unit, step) a start so many steps ago is still recent.

    A step itself always counts. The first step of a period never does, as it starts nothing.
    """
    begins = steps.duration.cumsum() - steps.duration
    place = np.arange(len(steps)) - steps.starts[steps.period]
    limit = np.maximum(steps.spread(hours) - _ROUNDING, _ROUNDING)
    for lag in range(len(steps)):
        within = (begins - np.roll(begins, lag) < limit) & (place > lag)
        if not within.any():
            return
        yield lag, within
