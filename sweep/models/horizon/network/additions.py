"""The plants and stores that a study adds to a network, with the keys of any horizon study.

They are compiled as a small system of their own, whose tables are then appended to the network's.
"""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from sweep.errors import Faults, InputError
from sweep.kernels.plant.costs import HOURS_PER_YEAR
from sweep.models.horizon.keys.checks import check_components
from sweep.models.horizon.keys.inventory import Entry, take_inventory
from sweep.models.horizon.keys.periods import BatchCalendar
from sweep.models.horizon.keys.schema import Inputs, Node, SystemKeys, Technology, Years
from sweep.models.horizon.keys.systems import build_system
from sweep.models.horizon.keys.timeline import Weather
from sweep.models.horizon.network.scales import technologies
from sweep.models.horizon.network.schema import (
    CARRIER_KEYS,
    CHANGING_KEYS,
    NetworkKeys,
    why_refused,
)
from sweep.readers.pypsa.network import Network
from sweep.scenarios.assembly import SystemExtender
from sweep.scenarios.system import System
from sweep.spec.sources import SeriesSource

_SIZE_KEYS = ("capex", "annual_capex", "capacity", "existing")  # any of them makes a plant new
_REFUSED = {
    "carrier": "it deals in the carrier of its bus",
    "learning": "the network's periods have no curve of experience",
}
# The tables of the additions' system, and the table to which each column of numbers refers.
_REFERENCES = {
    "components": {},
    "assets": {"component": "components", "follows": "assets"},
    "levels": {"component": "components", "asset": "assets"},
    "flows": {"component": "components", "asset": "assets", "shares": "flows"},
    "limits": {},
    "ports": {"row": "buses", "column": "flows"},
    "feeds": {"row": "levels", "column": "flows"},
    "limited_flows": {"row": "limits", "column": "flows"},
    "limited_capacities": {"row": "limits", "column": "assets"},
    "limited_usable": {"row": "limits", "column": "assets"},
    "worn_assets": {"component": "components", "asset": "assets"},
}


class Additions:
    """Finds a study's new components. ``rest`` is the study without their tables."""

    def __init__(self, study: NetworkKeys, stated: Network, faults: Faults) -> None:
        nodes = {}
        remaining = dict(study.nodes)
        for bus, node in study.nodes.items():
            plants = _new_plants(bus, node, stated, faults)
            if (plants or node.storage) and bus in stated["buses"].names:
                nodes[bus] = Node.model_construct(technologies=plants, storage=node.storage)
                others = {
                    name: keys for name, keys in node.technologies.items() if name not in plants
                }
                remaining[bus] = node.model_copy(update={"technologies": others})
        # A network in memory is left out, so that the workers are not sent it twice.
        self.rest = study.model_copy(update={"nodes": remaining, "network": None})
        self.entries: list[Entry] = []
        self.notes: list[str] = []
        if nodes:
            self._describe(study, nodes, stated, faults)
        elif study.inputs.rate is not None:
            faults.add(f"inputs.rate {why_refused('rate')} It serves only a plant that is added.")

    def _describe(
        self, study: NetworkKeys, nodes: dict[str, Node], stated: Network, faults: Faults
    ) -> None:
        """Take the inventory of a study that has only the new components, and check it."""
        calendar = stated.calendar
        self._inputs = Inputs.model_construct(
            rate=study.inputs.rate, carbon_price=study.inputs.carbon_price
        )
        years = Years.model_construct(first=int(calendar.year[0]), last=int(calendar.year[-1]))
        alone = SystemKeys.model_construct(years=years, inputs=self._inputs, nodes=nodes)
        self._inventory = inventory = take_inventory(alone, faults)
        inventory.notes.clear()  # they tell of keys of [inputs] that only the network uses
        check_components(alone, inventory, faults)
        self.entries = inventory.parts
        self.notes = inventory.notes
        for entry in self.entries:
            for key in entry.values.keys() & _REFUSED:
                faults.add(f"{entry.origins[key]} has no meaning with a network: {_REFUSED[key]}.")
            if "rate" not in entry and ("capex" in entry or "energy_capex" in entry):
                faults.add("inputs.rate is missing. It turns capex into an annual cost.")
        hours = np.bincount(calendar.period, calendar.weights["objective"])
        self._share_of_year = hours / HOURS_PER_YEAR
        if not np.allclose(hours, hours[0]):
            faults.add(
                f"{self.entries[0].key} has yearly costs, but the snapshots of the network's "
                "periods cover different numbers of hours. Add it to the network itself."
            )
        self._buses = np.array([stated["buses"].names.tolist().index(bus) for bus in nodes])

    @property
    def series(self) -> dict[str, tuple[SeriesSource, str]]:
        """The time series by their key, each with the name of its quantity."""
        return {
            entry.origins[key]: (value, key)
            for entry in self.entries
            for key, value in entry.values.items()
            if isinstance(value, SeriesSource)
        }

    def compiled(self, calendar: BatchCalendar, weather: Weather) -> System:
        """Return the system of the new components alone, with costs for the network's hours."""
        system = build_system(self._inputs, self._inventory, calendar, weather)
        costs = ("capital_cost", "fixed_om", "existing_cost")
        scaled = {key: getattr(system.assets, key) * self._share_of_year for key in costs}
        names = system.components.node + " " + system.components.technology
        return replace(
            system,
            assets=replace(system.assets, **scaled),
            components=replace(system.components, name=names),
        )

    def appended(self, system: System, added: System) -> System:
        """Return a network's system with the tables of ``added`` after its own."""
        optional = {item.name for item in fields(System) if item.default is None}
        for name in optional - _REFERENCES.keys():
            if getattr(added, name) is not None:
                raise InputError(f"A component that is added to a network can have no {name}.")
        numbers = {"buses": self._buses}
        builder = SystemExtender(system)
        for name, references in _REFERENCES.items():
            if (table := getattr(added, name)) is None:
                continue
            numbers[name] = len(getattr(system, name) or ()) + np.arange(len(table))
            columns = {item.name: getattr(table, item.name) for item in fields(table)}
            for column, target in references.items():
                columns[column] = np.append(numbers[target], -1)[columns[column]]
            builder.add(name, **columns)
        return builder.finish()


def _new_plants(bus: str, node: Any, stated: Network, faults: Faults) -> dict[str, Technology]:
    """Return the tables of a bus that describe new plants, and refuse keys in the wrong table."""
    present = {name for assets in stated.assets for name in technologies(assets)[assets.bus == bus]}
    plants = {}
    for name, keys in node.technologies.items():
        place = f"nodes.{bus}.technologies.{name}"
        given = {key: value for key, value in keys if value is not None}
        if name in present:
            for key in given.keys() - CARRIER_KEYS:
                faults.add(f"{place}.{key} {why_refused(key)} A new plant needs a new name.")
        elif given.keys() & _SIZE_KEYS:
            for key in given.keys() & CHANGING_KEYS:
                faults.add(
                    f"{place}.{key} changes a network's components, but {name} is new there."
                )
            plants[name] = Technology.model_construct(**given)
        else:
            for key in given.keys() - CARRIER_KEYS:
                faults.add(
                    f"{place}.{key} describes a new plant, which needs a capex or a capacity."
                )
    for name in node.storage.keys() & (present | plants.keys()):
        faults.add(
            f"nodes.{bus}.storage.{name} adds a store, but that bus has {name} already. Give it "
            f"a new name, or change the network's under [nodes.{bus}.technologies.{name}]."
        )
    return plants
