"""Finds the components, ports and buses of a system that the names in a study refer to."""

from collections.abc import Collection, Iterable, Sequence

import numpy as np

from sweep.errors import Faults, did_you_mean
from sweep.scenarios.arrays import in_any_case
from sweep.scenarios.system import System
from sweep.scenarios.terminals import Terminals

PLANTS = ("generator", "converter")
ELECTRIC = ("electricity", "AC", "DC", "low voltage")  # the last three are PyPSA's names
_MOST_LISTED = 12


class Parts:
    """The structure of a study's outline, which all its cases share. Results are masks."""

    def __init__(self, outline: System, never_firm: Sequence[int] = ()) -> None:
        self._never_firm = list(never_firm)
        self.system = outline
        self.technology, self.kind = outline.components.technology, outline.components.kind
        buses, ports = outline.buses, outline.ports
        self.is_electric = np.isin(buses.carrier, ELECTRIC)  # (bus,)
        self.port_component = outline.flows.component[ports.column]
        self.port_carrier = buses.carrier[ports.row]
        self.port_kind = self.kind[self.port_component]
        terminals = Terminals.of(outline)
        self.main_carrier = terminals.carrier[terminals.outlet]  # (component,)
        self.input_carrier = terminals.carrier[terminals.inlet]
        values = ports.value.by_step(outline.steps)
        gives = in_any_case((values > 0).any(axis=-1), 1)
        self.is_output = gives & (self.port_kind != "line")  # (port,)
        self.is_input = ~gives & (self.port_kind != "line")
        self.has_demand = buses.demand.nonzero
        self.power_asset = np.full(len(self.kind), -1)  # (component,)
        rated = np.flatnonzero(~outline.assets.energy)
        self.power_asset[outline.assets.component[rated]] = rated

    def buses_at(self, nodes: Collection[str] | None) -> np.ndarray:
        """Return which buses lie at these nodes. No nodes means all."""
        names = self.system.buses.node
        return np.isin(names, list(nodes)) if nodes else np.ones(len(names), bool)

    def ports_at(self, nodes: Collection[str] | None) -> np.ndarray:
        return self.buses_at(nodes)[self.system.ports.row]

    def components_at(self, nodes: Collection[str] | None) -> np.ndarray:
        """Return which components touch these nodes. A line is at both its ends."""
        return np.isin(np.arange(len(self.kind)), self.port_component[self.ports_at(nodes)])

    def electric_outputs(self, nodes: Collection[str] | None) -> np.ndarray:
        """Return the ports at which plants and stores deliver electricity to these nodes.

        A converter that also takes electricity only passes it on, and so is left out.
        """
        on_grid = self.is_electric[self.system.ports.row]
        passes_on = (self.kind == "converter") & np.isin(self.input_carrier, ELECTRIC)
        supplies = np.isin(self.kind, (*PLANTS, "storage")) & ~passes_on & (self.power_asset >= 0)
        supplies[self._never_firm] = False
        return self.is_output & on_grid & self.ports_at(nodes) & supplies[self.port_component]

    def check_names(self, key: str, faults: Faults, **given: Iterable[str] | None) -> bool:
        """Return whether all the names exist. Each argument is a key of the table at ``key``."""
        buses = self.system.buses
        known_by_key = {"nodes": buses.node, "carrier": buses.carrier}
        all_known = True
        for name_of_key, names in given.items():
            known = list(dict.fromkeys(known_by_key.get(name_of_key, self.technology)))
            for name in (name for name in names or () if name not in known):
                hint = did_you_mean(name, known) or f" It has {some_of(known)}."
                faults.add(f"{key}.{name_of_key} has {name!r}, which the study does not.{hint}")
                all_known = False
        return all_known

    def demand_carrier(self) -> str | None:
        """Return the carrier that "demand" means if none is named, or None if that is unclear."""
        carriers = self.system.buses.carrier
        demanded = list(dict.fromkeys(carriers[self.has_demand]))
        electric = list(dict.fromkeys(carriers[self.has_demand & self.is_electric]))
        return next((names[0] for names in (demanded, electric) if len(names) == 1), None)


def some_of(names: Iterable[str]) -> str:
    """Return distinct names as a list for a message, which is cut short if they are many."""
    distinct = list(dict.fromkeys(names))
    return ", ".join(distinct[:_MOST_LISTED]) + (", ..." if len(distinct) > _MOST_LISTED else "")
