"""Divides the capacities of a plan into units that can fail."""

from typing import NamedTuple

import numpy as np

from sweep.kernels.plant.costs import HOURS_PER_YEAR
from sweep.kernels.reliability.grid import Fleet
from sweep.scenarios.reliability.simulation import key_of
from sweep.scenarios.system import System

MOST_UNITS = 1_000_000  # each takes some hundreds of bytes in a simulated year
_ROUNDING = 1e-7  # of a unit: a smaller rest is the solver's error
_LONGEST_SCALE = 1e15  # ticks, so that no spell overflows


class CannotSimulate(Exception):
    """A case's inputs allow no simulation. The message says why."""


class Pool(NamedTuple):
    """A row of the system's table ``outages``, as a part of a pool of the grid."""

    outage: int
    pool: int
    size_per_mw: float  # what each MW of its units counts in that pool


def simulated_step(hours: float) -> float:
    """Return the hours of a step in the simulation. A year that is one step is cut into hours."""
    return 1.0 if hours >= HOURS_PER_YEAR else hours


def outage_fault(outage_rate: float, repair_hours: float, step_hours: float) -> str:
    """Return why a unit's spells cannot be followed in steps of this length, or "" if they can."""
    if repair_hours < step_hours:
        return (
            f"repair_hours is {repair_hours:g}, which is shorter than a step of {step_hours:g} "
            "hours. Use shorter steps, or a longer repair."
        )
    if (up_hours := repair_hours * (1 - outage_rate)) < step_hours * outage_rate:
        return (
            f"outage_rate is {outage_rate:g}, so with repair_hours of {repair_hours:g} a unit runs "
            f"for {up_hours / outage_rate:.3g} hours between outages, which is shorter than a step."
        )
    return ""


def fleet_of(system: System, capacity: np.ndarray, pools: list[Pool], hours: np.ndarray) -> Fleet:
    """Return the units of a system of one period, whose steps last so many ``hours``.

    A capacity is so many whole units, and one smaller unit for the rest. A unit's random numbers go
    by its component's names and its own number, so they stay the same as the plan grows.
    """
    tick = float(np.sort(hours)[len(hours) // 2])  # the usual step
    starts = np.round((hours.cumsum() - hours) / tick)
    ticks = max(round(hours.sum() / tick), int(starts[-1]) + 1)
    step_at = starts.searchsorted(np.arange(ticks + 1)).astype(np.uint32)

    table, components = system.outages, system.components
    keys, numbers = [np.zeros(0, np.uint64)], [np.zeros((0, 5))]
    for row, pool, size_per_mw in pools:
        component = table.component[row]
        technology = components.technology[component]
        rate, repair_hours = table.rate[row, 0], table.repair_hours[row, 0]
        if fault := outage_fault(rate, repair_hours, tick):
            raise CannotSimulate(f"{technology}: {fault}")
        unit_size = table.unit_size[row, 0]
        units = capacity[table.asset[row]] / unit_size
        if not units + sum(map(len, keys)) <= MOST_UNITS:
            raise CannotSimulate(
                f"{technology} has {units:,.0f} units of {unit_size:g} MW, but all technologies "
                f"together may have {MOST_UNITS:,}. Use a larger unit_size."
            )
        number = np.arange(np.ceil(units - _ROUNDING))
        sizes = np.minimum(units - number, 1.0) * unit_size * size_per_mw
        repairs = tick / repair_hours
        scales = [_spell_scale(repairs * rate / (1 - rate)), _spell_scale(repairs)]
        numbers.append(np.column_stack(np.broadcast_arrays(pool, sizes, rate, *scales)))
        names = (components.node, components.technology, components.name, components.kind)
        keys.append(key_of(*(column[component] for column in names)) + number.astype(np.uint64))
    pool_of_unit, *columns = np.concatenate(numbers).T.copy()
    return Fleet._make([np.concatenate(keys), pool_of_unit.astype(np.int64), *columns, step_at])


def _spell_scale(chance: float) -> float:
    """Return the scale of a spell that ends in each tick with this chance."""
    return 0.0 if chance >= 1 else min(-1 / np.log1p(-chance), _LONGEST_SCALE)
