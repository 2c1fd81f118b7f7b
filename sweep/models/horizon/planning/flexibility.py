"""The tables ``[flexibility.NAME]``. Demand that waits is a store of what is owed."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from sweep.errors import Faults
from sweep.models.horizon.planning.keys import FlexibilityKeys
from sweep.models.horizon.planning.parts import Parts, some_of
from sweep.models.horizon.planning.reader import Reader
from sweep.scenarios.assembly import SystemExtender
from sweep.scenarios.calendar import Steps
from sweep.scenarios.series import Series


class FlexibleDemand:
    """Finds the demand that can wait once, and adds it to the system of each batch."""

    def __init__(self, tables: Mapping[str, FlexibilityKeys], parts: Parts, faults: Faults) -> None:
        self._tables = tables
        self._buses: dict[str, np.ndarray] = {}
        shares: Counter[int] = Counter()
        buses = parts.system.buses
        for name, keys in tables.items():
            key = f"flexibility.{name}"
            if name in parts.technology or name == "lost_load":
                faults.add(f"{key} shares its name with another part of the results. Rename it.")
            carriers = keys.carrier and [keys.carrier]
            if not parts.check_names(key, faults, nodes=keys.nodes, carrier=carriers):
                continue
            of_carrier = buses.carrier == (keys.carrier or parts.demand_carrier())
            chosen = np.flatnonzero(parts.buses_at(keys.nodes) & of_carrier & parts.has_demand)
            if not len(chosen):
                demanded = some_of(buses.carrier[parts.has_demand]) or "nothing"
                faults.add(
                    f"{key} finds no demand for its carrier at its nodes. There is demand for "
                    f"{demanded}."
                )
            self._buses[name] = chosen
            if isinstance(keys.share, float):
                shares.update(dict.fromkeys(chosen.tolist(), keys.share))  # type: ignore[arg-type]
        if max(shares.values(), default=0) > 1 + 1e-9:
            faults.add("The shares under flexibility add up to more than all of the demand.")

    def add(self, builder: SystemExtender, reader: Reader) -> None:
        system, steps = builder.system, builder.steps
        for name, buses in self._buses.items():
            keys, key = self._tables[name], f"flexibility.{name}"
            demand = system.buses.demand.select(buses)
            flexible = demand.times(reader.series(keys.share, f"{key}.share"), steps).by_step(steps)
            flexible = np.maximum(flexible, 0.0)
            component = builder.add(
                "components", node=system.buses.node[buses], technology=name, kind="flexibility"
            )
            most_owed = _recent_energy(flexible, reader.by_period(keys.hours), steps)
            owed = builder.add(
                "levels", component=component, upper=Series.of_steps(most_owed, steps)
            )
            put_off = builder.add(
                "flows",
                component=component,
                role="put_off",
                upper=Series.of_steps(flexible, steps),
                cost=reader.series(keys.variable_om or 0.0, f"{key}.variable_om", money=True),
            )
            fastest = reader.by_period(np.inf if keys.capacity is None else keys.capacity)
            made_up = builder.add(
                "flows", component=component, role="made_up", sign=-1.0, upper=fastest
            )
            for flows, sign in ((put_off, 1.0), (made_up, -1.0)):
                builder.add("ports", column=flows, row=buses, value=sign)
                builder.add("feeds", column=flows, row=owed, value=sign)


def _recent_energy(power: np.ndarray, hours: np.ndarray, steps: Steps) -> np.ndarray:
    """Return the MWh of (..., row, step) in the ``hours`` that end with each step.

    Each period is a cycle, so its first steps look back on its last ones.
    """
    power, window = np.broadcast_arrays(power, steps.spread(hours))
    recent = np.empty(power.shape)
    for first, count in zip(steps.starts, steps.counts, strict=True):
        period = slice(first, first + count)
        edges = np.append(0.0, steps.duration[period].cumsum())
        for row in np.ndindex(power.shape[:-1]):
            so_far = np.append(0.0, (power[row][period] * steps.duration[period]).cumsum())
            cycles, start = np.divmod(edges[1:] - window[row][period], edges[-1])
            recent[row][period] = so_far[1:] - np.interp(start, edges, so_far) - cycles * so_far[-1]
    return np.maximum(recent, 0.0)
