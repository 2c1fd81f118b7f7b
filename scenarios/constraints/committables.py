"""PyPSA's unit commitment: starts and stops, least times, and ramps that depend on the status.

    started >= status - status before,    stopped >= status before - status

A plant whose size is known, or comes in modules, is also a row of ``Units``, and its status is the
column ``online``. For any other, a large constant ties its output to a status of its own. Unlike
the rows of ``unit_commitment``, these run on from one period into the next, as they do in PyPSA.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from sweep.scenarios.arrays import in_any_case
from sweep.scenarios.constraints.blocks import Columns, Rows
from sweep.scenarios.constraints.family import Family, Footprint, Handover
from sweep.scenarios.constraints.unit_commitment import TOKEN_COST
from sweep.scenarios.programme import Builder
from sweep.scenarios.system import System

_AXES = ("committable", "step")
_DEFINITIONS = ("start_up", "shut_down", "max_when_on")
_TIGHTENINGS = ("tight_before", "tight_now", "tight_up", "tight_down")
# For each block of rows that a user could lift, the attributes behind it.
_CAUSES = {
    "up_time": "min_up_time",
    "down_time": "min_down_time",
    "stays_on": "min_up_time and up_time_before",
    "stays_off": "min_down_time and down_time_before",
    "unit_ramp_up": "ramp_limit_up or ramp_limit_start_up",
    "unit_ramp_down": "ramp_limit_down or ramp_limit_shut_down",
    "min_when_on": "p_min_pu",
    "running_ramp_up": "ramp_limit_up",
    "running_ramp_down": "ramp_limit_down",
    "start_ramp": "ramp_limit_start_up",
    "stop_ramp": "ramp_limit_shut_down",
}


def _module_if_whole(system: System) -> np.ndarray:
    return system.committables.module * system.committables.whole[:, None]


class Switching(Family):
    name = "committable units"
    handover = Handover.STATE
    columns = (
        Columns(
            "switched_on",
            _AXES,
            cost=lambda system: system.committables.stand_by_cost,
            unit_size=_module_if_whole,
        ),
        Columns("switching_on", _AXES, cost=lambda system: system.committables.start_cost),
        Columns("switching_off", _AXES, cost=lambda system: system.committables.stop_cost),
    )
    rows = (
        *(Rows(name, _AXES, None) for name in _DEFINITIONS),
        *(Rows(name, _AXES, "the ramp limits of {who} in {years}") for name in _TIGHTENINGS),
        *(Rows(name, _AXES, f"{keys} of {{who}} in {{years}}") for name, keys in _CAUSES.items()),
    )

    def is_active(self, system: System) -> bool:
        return system.committables is not None

    def add(self, lp: Builder, system: System) -> None:
        rows = _SwitchingRows(lp, system)
        rows.add_switches()
        rows.add_least_times()
        rows.add_ramps()
        rows.add_for_unknown_sizes()
        rows.add_tightening()

    def footprint(self, system: System) -> Footprint:
        count = len(system.committables)
        return Footprint(columns=2 * count, linked=2 * count)

    def links_distant_steps(self, system: System) -> str:
        plants = system.committables
        if len(system.periods) > 1:
            return "committable, with several periods,"
        if (plants.min_up > 1).any():
            return "min_up_time"
        return "min_down_time" if (plants.min_down > 1).any() else ""

    def links_periods(self, system: System) -> bool:
        return True

    def for_windows(self, system: System) -> System:
        """A free switch could be counted without being made, and would then bind later windows."""
        plants = system.committables
        costs = {key: getattr(plants, key) for key in ("start_cost", "stop_cost")}
        costs = {key: replace(cost, base=cost.base + TOKEN_COST) for key, cost in costs.items()}
        return replace(system, committables=replace(plants, **costs))


class _SwitchingRows:
    """Adds the family's columns, and then its rows. Each array is (..., committable, step)."""

    def __init__(self, lp: Builder, system: System) -> None:
        self._lp = lp
        self._plants = plants = system.committables
        self._steps = steps = system.steps
        self._position = np.arange(len(steps))
        self._running = steps.spread(system.flows.running[..., plants.flow, :])
        self._module = steps.spread(plants.module)
        self._rating = steps.spread(plants.rating)
        self._has_size = plants.unit[:, None] >= 0
        self._lower = plants.lower.by_step(steps)
        self._upper = plants.upper.by_step(steps)
        self._ramp_start = steps.spread(plants.ramp_start)
        self._ramp_stop = steps.spread(plants.ramp_stop)
        output_before = plants.output_before[..., :1]
        self._knows_before = (self._position > 0) | ~np.isnan(output_before)
        self._before = {
            "output": np.nan_to_num(output_before),
            "status": plants.was_on[:, None] * plants.module[..., :1],
        }
        over = {"committable": len(plants), "step": len(steps)}
        most = np.where(self._running, steps.spread(plants.most), 0.0)
        self._columns = {
            "output": lp.columns["dispatch"].index[plants.flow],
            "capacity": steps.spread(lp.columns["capacity"].index[system.flows.asset[plants.flow]]),
            "status": self._status_columns(most),
            "started": lp.add_columns("switching_on", over, upper=most),
            "stopped": lp.add_columns("switching_off", over, upper=most),
        }

    def _status_columns(self, most: np.ndarray) -> np.ndarray:
        unit = self._plants.unit
        status = np.empty((len(unit), len(self._steps)), np.int32)
        if (unit >= 0).any():
            status[unit >= 0] = self._lp.columns["online"].index[unit[unit >= 0]]
        if len(unsized := np.flatnonzero(unit < 0)):
            over: Any = {"committable": unsized, "step": len(self._steps)}
            status[unsized] = self._lp.add_columns("switched_on", over, upper=most[..., unsized, :])
        return status

    def _add(
        self, name: str, holds: Any, bound: Any = 0.0, window: Any = None, **terms: Any
    ) -> None:
        """Add the rows "the sum of the terms <= bound", wherever ``holds`` and the plant stands.

        Each term is named after a column, with "_before" for the step before, and gives its
        coefficient. ``window`` is a column and, for each plant, a number of steps to sum it over.
        """
        holds = holds & self._running
        chosen = np.flatnonzero(in_any_case(holds.any(axis=-1), 1))
        if not len(chosen):
            return
        is_first = self._position == 0
        entries = []
        for term, coefficient in terms.items():
            column = term.removesuffix("_before")
            if column == term:
                entries.append((column, 0, coefficient))
            else:
                entries.append((column, 1, coefficient * ~is_first))
                bound = bound - coefficient * self._before[column] * is_first
        if window:
            column, length = window
            for lag in range(min(length.max(), len(self._steps))):
                entries.append((column, lag, (lag < length[:, None]) & (lag <= self._position)))
        over: Any = {"committable": chosen, "step": len(self._steps)}
        rows = self._lp.add_rows(name, over, upper=np.where(holds, bound, np.inf)[..., chosen, :])
        for column, lag, coefficient in entries:
            columns = np.roll(self._columns[column][chosen], lag, axis=1)
            self._lp.add_entries(rows, columns, np.where(holds, coefficient, 0.0)[..., chosen, :])

    def add_switches(self) -> None:
        self._add("start_up", True, status=1, status_before=-1, started=-1)
        self._add("shut_down", True, status=-1, status_before=1, stopped=-1)

    def add_least_times(self) -> None:
        """What was started within min_up is on, and what was stopped within min_down is off."""
        plants, module = self._plants, self._module
        remembers = plants.remembers[:, None]
        stays_on = self._position < plants.stays_on[:, None]
        stays_off = self._position < plants.stays_off[:, None]
        counts = remembers | (self._position > 0)
        self._add(
            "up_time",
            counts & (plants.min_up[:, None] > 0),
            -module * (stays_on & remembers),
            window=("started", plants.min_up),
            status=-1,
        )
        self._add(
            "down_time",
            counts & (plants.min_down[:, None] > 0),
            module * ~(stays_off & remembers),
            window=("stopped", plants.min_down),
            status=1,
        )
        self._add("stays_on", stays_on & ~remembers, -module, status=-1)
        self._add("stays_off", stays_off & ~remembers, status=1)

    def _ramps(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """Return, upwards and downwards, where a ramp limit holds, and its share, or else 1."""
        follows = self._knows_before & (~self._steps.is_first | (self._position == 0))
        shares = (
            way.by_step(self._steps) for way in (self._plants.ramp_up, self._plants.ramp_down)
        )
        return [(follows & np.isfinite(s), np.where(np.isfinite(s), s, 1.0)) for s in shares]

    def add_ramps(self) -> None:
        """A plant of known size ramps by one share while it runs, and by another as it switches."""
        (limits_up, up), (limits_down, down) = self._ramps()
        per_mw = self._rating / self._module
        self._add(
            "unit_ramp_up",
            limits_up & self._has_size,
            output=1,
            output_before=-1,
            status=-self._ramp_start * per_mw,
            status_before=(self._ramp_start - up) * per_mw,
        )
        self._add(
            "unit_ramp_down",
            limits_down & self._has_size,
            output=-1,
            output_before=1,
            status=(self._ramp_stop - down) * per_mw,
            status_before=-self._ramp_stop * per_mw,
        )

    def add_for_unknown_sizes(self) -> None:
        """Each row is loosened by the plant's ``rating``, unless a status or a switch is 1."""
        unsized, large = ~self._has_size, self._rating
        per_mw = large / self._module
        # This row also serves a plant of known size that takes power whenever it is on.
        ceiling = np.where(unsized, per_mw, self._upper)
        self._add("max_when_on", unsized | (self._upper < 0), output=1, status=-ceiling)
        self._add("min_when_on", unsized, large, output=-1, capacity=self._lower, status=per_mw)
        (limits_up, up), (limits_down, down) = self._ramps()
        for name, holds, sign, share, switch in (
            ("running_ramp_up", limits_up, 1, up, "status_before"),
            ("start_ramp", limits_up, 1, self._ramp_start, "started"),
            ("running_ramp_down", limits_down, -1, down, "status"),
            ("stop_ramp", limits_down, -1, self._ramp_stop, "stopped"),
        ):
            terms = {"output": sign, "output_before": -sign, "capacity": -share, switch: per_mw}
            self._add(name, holds & unsized, large, **terms)

    def add_tightening(self) -> None:
        """Add the rows that bring a linear status nearer to a whole one."""
        plants, lower, upper = self._plants, self._lower, self._upper
        start, stop = self._ramp_start, self._ramp_stop
        (_, up), (_, down) = self._ramps()
        holds = plants.tightened[:, None] & (plants.remembers[:, None] | (self._position > 0))
        self._add("tight_now", holds, output=1, status=-upper, started=upper - start)
        holds = holds & self._knows_before
        self._add(
            "tight_before",
            holds,
            output_before=1,
            status_before=-stop,
            status=stop - upper,
            started=upper - stop,
        )
        self._add(
            "tight_up",
            holds,
            output=1,
            output_before=-1,
            status=-lower - up,
            status_before=lower,
            started=lower + up - start,
        )
        self._add(
            "tight_down",
            holds,
            output=-1,
            output_before=1,
            status=stop - down,
            status_before=-stop,
            started=stop - lower - down,
        )
