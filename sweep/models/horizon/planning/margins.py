"""The key ``reserve_margin``, and the ``capacity_credit`` with which each plant counts in it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sweep.errors import Faults
from sweep.models.horizon.planning.parts import Parts
from sweep.models.horizon.planning.reader import Reader
from sweep.resolver import Component
from sweep.scenarios.assembly import SystemExtender


class _Margin(NamedTuple):
    key: str
    node: str  # empty for the whole system
    value: Any
    buses: np.ndarray  # whose demand makes the peak
    ports: np.ndarray  # of the plants and stores that count


class MarginRows:
    """Finds a study's margins once, and adds them to the system of each batch."""

    def __init__(
        self, study: Any, entries: Sequence[Component], parts: Parts, faults: Faults
    ) -> None:
        self._entries, self._parts = entries, parts
        stated = [("reserve_margin", "", study.inputs.reserve_margin)]
        stated += [
            (f"nodes.{name}.reserve_margin", name, node.reserve_margin)
            for name, node in study.nodes.items()
        ]
        self.margins = []
        for key, node, value in stated:
            if value is None:
                continue
            nodes = [node] if node else None
            buses = np.flatnonzero(parts.buses_at(nodes) & parts.is_electric & parts.has_demand)
            if not len(buses):
                faults.add(
                    f"{key} is a margin over the peak demand for electricity, but there is none."
                )
            ports = np.flatnonzero(parts.electric_outputs(nodes))
            self.margins.append(_Margin(key, node, value, buses, ports))
        self._check_credits(faults)

    def _check_credits(self, faults: Faults) -> None:
        system, parts = self._parts.system, self._parts
        availability = system.flows.upper.shapes
        for port in dict.fromkeys(port for margin in self.margins for port in margin.ports):
            component = parts.port_component[port]
            entry = self._entries[component]
            if "capacity_credit" in entry:
                continue
            if parts.kind[component] == "storage":
                why = "a store may be empty at the peak"
            elif availability and system.ports.column[port] in availability.row:
                why = "its availability is a time series"
            else:
                continue
            faults.add(
                f"{entry.key}.capacity_credit is missing. The reserve margin needs it, as {why}. "
                "Give the share of its capacity that counts as firm, from 0 to 1."
            )

    def add(self, builder: SystemExtender, reader: Reader) -> None:
        system, steps = builder.system, builder.steps
        for key, node, value, buses, ports in self.margins:
            demand = system.buses.demand.select(buses).total().by_step(steps)
            peak = np.maximum.reduceat(demand, steps.starts, axis=-1)
            required = (1 + reader.by_period(value)) * peak
            row = builder.add("margins", name=[key], node=node, required=required)
            for port in ports:
                component, flow = self._parts.port_component[port], system.ports.column[port]
                stated = self._entries[component].values.get("capacity_credit")
                available = system.flows.upper.base[..., [flow], :]
                credit = available if stated is None else reader.by_period(stated)
                # A converter's capacity is that of its input, so its efficiency counts too.
                output = system.ports.value.select(np.array([port])).by_step(steps)
                efficiency = np.add.reduceat(output, steps.starts, axis=-1) / steps.counts
                firm = credit * np.maximum(efficiency, 0.0) * system.flows.running[..., [flow], :]
                builder.add(
                    "credits", column=[self._parts.power_asset[component]], row=row, value=firm
                )
