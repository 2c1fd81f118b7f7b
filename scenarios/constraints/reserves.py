"""Operating reserves: in every step, plants and stores keep room to move up or down.

For an upward reserve, a plant's output plus its reserve stays within what is available, or online.
A store may also stop charging, and must hold the energy to deliver its reserve for some hours. A
downward reserve is the mirror image. All the reserves of one direction share that room.
"""

import numpy as np

from sweep.scenarios.constraints.blocks import Columns, Rows
from sweep.scenarios.constraints.family import Family, Footprint, Merging
from sweep.scenarios.constraints.wear import usable_columns
from sweep.scenarios.programme import Builder
from sweep.scenarios.system import System

_WAYS = ("up", "down")


class OperatingReserves(Family):
    name = "an operating reserve"
    columns = tuple(Columns(f"reserve_{way}", ("provider", "step"), reported=True) for way in _WAYS)
    rows = (
        Rows(
            "reserves",
            ("reserve", "step"),
            "reserves.{who} in {years}",
            price_unit="money/MW/hour",
            pays="reserve",
        ),
        *(Rows(f"room_{way}", ("flow", "step"), None) for way in _WAYS),
        *(Rows(f"energy_{way}", ("level", "step"), None) for way in _WAYS),
        Rows("room_above_stable", ("flow", "step"), None),
    )

    def is_active(self, system: System) -> bool:
        return system.reserves is not None

    def add(self, lp: Builder, system: System) -> None:
        reserves, providers, steps = system.reserves, system.providers, system.steps
        over = {"reserve": len(reserves), "step": len(steps)}
        required, drivers = reserves.required.by_step(steps), system.reserve_drivers
        # Holding more than is called for is free, and would make what a plant holds arbitrary. So
        # the rows are equations, unless what is called for can be negative.
        may_be_negative = (required < 0).any() or (
            drivers is not None
            and (system.flows.lower.select(drivers.column).by_step(steps) < 0).any()
        )
        rows = lp.add_rows(
            "reserves", over, lower=required, upper=np.inf if may_be_negative else required
        )
        if drivers is not None:
            output = lp.columns["dispatch"].index[drivers.column]
            lp.add_entries(rows[drivers.row], output, -drivers.value.by_step(steps))
        downward = reserves.downward[providers.reserve]
        for way, chosen in zip(_WAYS, map(np.flatnonzero, (~downward, downward)), strict=True):
            if len(chosen):
                held = lp.add_columns(f"reserve_{way}", {"provider": chosen, "step": len(steps)})
                lp.add_entries(rows[providers.reserve[chosen]], held, 1.0)
                _add_room(lp, system, way, chosen, held)
                _add_energy(lp, system, way, chosen, held)

    def merging(self, system: System) -> Merging:
        """A run of steps knows a store's level only at its end."""
        drivers = system.reserve_drivers
        hourly = system.providers.gain.shapes or (drivers and drivers.value.shapes)
        return Merging.NEVER if hourly or (system.providers.level >= 0).any() else Merging.RUNS

    def footprint(self, system: System) -> Footprint:
        return Footprint(columns=len(system.providers), equations=len(system.reserves))


def _add_room(lp: Builder, system: System, way: str, chosen: np.ndarray, held: np.ndarray) -> None:
    """Add a row for each plant or store: its reserves fit between its output and its limit."""
    providers, flows, steps = system.providers, system.flows, system.steps
    flow, first, plant = np.unique(providers.flow[chosen], return_index=True, return_inverse=True)
    gain = providers.gain.select(chosen[first]).by_step(steps)
    dispatch = lp.columns["dispatch"].index
    capacity = steps.spread(usable_columns(lp, system)[flows.asset[flow]])
    sign = 1.0 if way == "up" else -1.0

    def add_rows(name: str, which: np.ndarray, size: np.ndarray, share: np.ndarray) -> np.ndarray:
        """The output and the reserves of ``which`` plants stay on one side of share × size."""
        rows = lp.add_rows(name, {"flow": flow[which], "step": len(steps)}, upper=0.0)
        theirs = np.isin(plant, which)
        lp.add_entries(rows[which.searchsorted(plant[theirs])], held[theirs], 1.0)
        lp.add_entries(rows, dispatch[flow[which]], sign * gain[..., which, :])
        lp.add_entries(rows, size, -sign * gain[..., which, :] * share)
        return rows

    unit = np.full(len(flows), -1)
    if system.units is not None:
        unit[system.units.flow] = np.arange(len(system.units))
    committed = np.flatnonzero(unit[flow] >= 0)
    online = lp.columns["online"].index[unit[flow[committed]]] if len(committed) else capacity[:0]
    everyone = np.arange(len(flow))
    if way == "up":
        size = np.array(capacity)
        size[committed] = online
        rows = add_rows("room_up", everyone, size, system.availability[..., flow, :])
    else:
        floor = system.while_running(flows, flows.lower)[..., flow, :]
        rows = add_rows("room_down", everyone, capacity, floor)
        if len(committed):
            stable = system.units.min_stable.select(unit[flow[committed]]).by_step(steps)
            add_rows("room_above_stable", committed, online, stable)

    charge = providers.charge[chosen[first]]
    if (stores := charge >= 0).any():
        lp.add_entries(rows[stores], dispatch[charge[stores]], -sign * gain[..., stores, :])
        if way == "down":
            most = system.availability[..., charge[stores], :] * gain[..., stores, :]
            lp.add_entries(rows[stores], capacity[stores], -most)


def _add_energy(
    lp: Builder, system: System, way: str, chosen: np.ndarray, held: np.ndarray
) -> None:
    """Add a row for each store: its level stays within its bounds if its reserves are called."""
    providers, levels, steps = system.providers, system.levels, system.steps
    limited = providers.level[chosen] >= 0
    if way == "down" and limited.any():  # a store without an energy rating can take any amount
        limited &= levels.asset[providers.level[chosen]] >= 0
    if not limited.any():
        return
    stores = chosen[limited]
    level, store = np.unique(providers.level[stores], return_inverse=True)
    rows = lp.add_rows(f"energy_{way}", {"level": level, "step": len(steps)}, upper=0.0)
    hours = steps.spread(system.reserves.hours[..., providers.reserve[stores], :])
    moved = hours * providers.level_per_mwh.select(stores).by_step(steps)
    lp.add_entries(rows[store], held[limited], moved)
    sign, bound = (-1.0, levels.lower) if way == "up" else (1.0, levels.upper)
    lp.add_entries(rows, lp.columns["level"].index[level], sign)
    capacity = steps.spread(usable_columns(lp, system)[levels.asset[level]])
    share = system.while_running(levels, bound)[..., level, :] * (levels.asset[level, None] >= 0)
    lp.add_entries(rows, capacity, -sign * share)
