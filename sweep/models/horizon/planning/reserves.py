"""The tables ``[reserves.NAME]``: what each reserve calls for, and who may hold it."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from sweep.errors import Faults
from sweep.models.horizon.planning.keys import ReserveKeys
from sweep.models.horizon.planning.parts import Parts
from sweep.models.horizon.planning.reader import Reader
from sweep.scenarios.assembly import SystemExtender
from sweep.scenarios.series import Series
from sweep.scenarios.system import System


class _Reserve(NamedTuple):
    name: str
    keys: ReserveKeys
    buses: np.ndarray  # whose demand counts
    drivers: dict[str, np.ndarray]  # by technology: the ports whose generation counts
    ports: np.ndarray  # of the providers


class ReserveRows:
    """Finds a study's reserves once, and adds them to the system of each batch."""

    def __init__(self, tables: Mapping[str, ReserveKeys], parts: Parts, faults: Faults) -> None:
        self._parts = parts
        self.reserves: list[_Reserve] = []
        for name, keys in tables.items():
            key = f"reserves.{name}"
            if keys.amount is None and keys.demand_share is None and not keys.generation_share:
                faults.add(
                    f"{key} calls for nothing. Give amount, demand_share or generation_share."
                )
            names = {"providers": keys.providers, "generation_share": keys.generation_share}
            if parts.check_names(key, faults, nodes=keys.nodes, **names):
                self.reserves.append(self._resolved(name, keys, faults))

    def _resolved(self, name: str, keys: ReserveKeys, faults: Faults) -> _Reserve:
        parts, key = self._parts, f"reserves.{name}"
        supplies = parts.electric_outputs(keys.nodes)
        technology = parts.technology[parts.port_component]
        for role in ("providers", "generation_share"):
            for named in getattr(keys, role) or ():
                if not (supplies & (technology == named)).any():
                    faults.add(
                        f"{key}.{role} has {named}, which is no plant or store that gives "
                        "electricity at the reserve's nodes."
                    )
        if not (keys.providers or supplies.any()):
            faults.add(f"{key} has no providers: no plant or store gives electricity at its nodes.")
        buses = np.flatnonzero(parts.buses_at(keys.nodes) & parts.is_electric & parts.has_demand)
        if keys.demand_share is not None and not len(buses):
            faults.add(f"{key}.demand_share counts nothing: its nodes demand no electricity.")
        drivers = {
            named: np.flatnonzero(supplies & (technology == named))
            for named in keys.generation_share or ()
        }
        provides = supplies & (np.isin(technology, keys.providers) if keys.providers else True)
        return _Reserve(name, keys, buses, drivers, np.flatnonzero(provides))

    def add(self, builder: SystemExtender, reader: Reader) -> None:
        system, steps = builder.system, builder.steps
        for name, keys, buses, drivers, ports in self.reserves:
            amounts = [reader.series(keys.amount or 0.0, f"reserves.{name}.amount")]
            if keys.demand_share is not None:
                demand = system.buses.demand.select(buses).total()
                amounts.append(demand.times(Series(reader.by_period(keys.demand_share)), steps))
            row = builder.add(
                "reserves",
                name=[name],
                downward=keys.direction == "down",
                required=Series.joined(amounts, [1] * len(amounts), len(system.periods)).total(),
                hours=reader.by_period(1.0 if keys.hours is None else keys.hours),
            )
            for technology, driving in drivers.items():
                share = Series(reader.by_period(keys.generation_share[technology]))
                value = system.ports.value.select(driving).times(share, steps)
                builder.add(
                    "reserve_drivers", column=system.ports.column[driving], row=row, value=value
                )
            for port in ports:
                flow = system.ports.column[[port]]
                builder.add(
                    "providers",
                    flow=flow,
                    component=system.flows.component[flow],
                    reserve=row,
                    gain=system.ports.value.select(np.array([port])),
                    **_of_a_store(system, int(flow[0]), keys.direction),
                )


def _of_a_store(system: System, discharge: int, direction: str) -> dict[str, object]:
    """Return the columns that only a store has as a provider, or none for a plant."""
    flows, feeds = system.flows, system.feeds
    siblings = flows.component == flows.component[discharge]
    charge = np.flatnonzero(siblings & (flows.role == "charge"))
    if not len(charge):
        return {}
    feed = np.flatnonzero(feeds.column == (discharge if direction == "up" else charge[0]))
    sign = Series(np.full((1, len(system.periods)), -1.0 if direction == "up" else 1.0))
    moved = feeds.value.select(feed).times(sign, system.steps)
    return {"charge": charge, "level": feeds.row[feed], "level_per_mwh": moved}
