"""Every node, carrier and component of a study, with the keys that hold for each.

A key in a node's table overrides the technology's table, which overrides ``[inputs]``, which
overrides the cost table.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from sweep import limits
from sweep.errors import Faults, InputError, did_you_mean
from sweep.models.horizon.keys.schema import CarrierUnit, Node, SystemKeys
from sweep.resolver import Component, with_rivals
from sweep.spec.forms import Axis, ByYear, Value, Varied
from sweep.spec.section import Section
from sweep.vocabulary import options_in

ONLY_NODE = "system"  # the node of a study that has no [nodes]
ELECTRICITY = "electricity"  # the default carrier
LOST_LOAD = "lost_load"  # the technology under which result tables list unserved demand
_COSTS = with_rivals(("capex", "energy_capex"))
# The groups of tables that hold at each node, and the kind of their entries in the results.
AT_NODES = {
    "technologies": "generator",
    "storage": "storage",
    "converters": "converter",
    "markets": "market",
}


@dataclass
class Entry(Component):
    """The keys that hold for one component, or for one carrier's demand, at one node."""

    CLASH = "{0} has both {1} and {2}. Keep one of them."

    kind: str = "bus"
    own_key: str = ""  # the key of the node's table that overrides this entry, if there is one
    existing: list[tuple[int, Value]] = field(default_factory=list)  # build year and MW
    # By place in ``existing``: the lifetime of plants that have their own, from a fleet's table.
    own_lifetimes: dict[int, float] = field(default_factory=dict)
    complete: bool = True  # False if a fault kept the cost table or the fleet from filling it in

    @property
    def carrier(self) -> str:
        """The carrier that the entry is connected to. For a converter, this is the input."""
        return self.values.get("start" if self.kind == "converter" else "carrier", ELECTRICITY)

    @property
    def products(self) -> dict[str, str]:
        """The carriers that the component supplies, the main product first.

        For a converter, each maps to the key of its efficiency, and otherwise to an empty string.
        """
        if self.kind != "converter":
            return {self.carrier: ""}
        keys = (key for key in self.table("to") if not _is_negative(self.values[key]))
        return {key.removeprefix("to."): key for key in keys}

    @property
    def priced(self) -> bool:
        """Whether the component has a capital cost, in any form."""
        return any(key in self for key in _COSTS)

    @property
    def buildable(self) -> bool:
        """Whether the plan may add capacity to the component."""
        return self.priced and "capacity" not in self


@dataclass
class Inventory:
    """All the entries of a study by kind, with the notes and assumptions from reading them."""

    nodes: list[Entry]  # the demand for electricity at each node
    carriers: list[Entry]  # each other carrier, at each node
    generators: list[Entry]
    stores: list[Entry]
    converters: list[Entry]
    markets: list[Entry]
    lines: list[Entry]
    resources: dict[str, tuple[Value, list[int]]]  # by study key: the limit, and its generators
    contracts: list[Entry] = field(default_factory=list)
    units: dict[str, CarrierUnit] = field(default_factory=dict)  # by carrier
    notes: list[str] = field(default_factory=list)
    assumptions: dict[str, float | str] = field(default_factory=dict)

    @property
    def buses(self) -> list[Entry]:
        """The demand for each carrier at each node, in the order of a System's buses."""
        return [*self.nodes, *self.carriers]

    @property
    def assets(self) -> list[Entry]:
        """The components that have a capacity and a cost, which is all but the markets."""
        return [*self.generators, *self.stores, *self.lines, *self.converters]

    @property
    def parts(self) -> list[Entry]:
        """All components, in the order in which a System lists them."""
        return [*self.assets, *self.markets]

    @property
    def carrier_names(self) -> list[str]:
        return list(dict.fromkeys(entry.carrier for entry in self.buses))

    @property
    def components(self) -> dict[str, list[Entry]]:
        """The entries by the study's name for each group, as the manifest lists them."""
        groups = {"technologies": self.generators, "storage": self.stores, "lines": self.lines}
        more = {"carriers": self.carriers, "converters": self.converters, "markets": self.markets}
        more["contracts"] = self.contracts
        present = {name: entries for name, entries in more.items() if entries}
        return groups | {"nodes": self.nodes} | present


def take_inventory(study: SystemKeys, faults: Faults) -> Inventory:
    """Return the study's entries, filled in from its tables, its cost table and its fleet."""
    places = study.nodes or {ONLY_NODE: Node()}
    per_node = sum(len(getattr(study, group)) for group in (*AT_NODES, "carriers"))
    if (count := len(places) * per_node) > limits.ASSETS:
        raise InputError(
            f"nodes × technologies and stores comes to {count:,}; the limit is {limits.ASSETS:,}. "
            "Describe a technology that few nodes have in those nodes' own tables."
        )
    # Each kind of entry takes its own selection of defaults from [inputs].
    for_demand = _keys_set(study.inputs, "load")
    for_assets = _keys_set(study.inputs, "asset")
    for_generators = _keys_set(study.inputs, "asset", "investment", "running")
    for_markets = {key: value for key, value in for_generators.items() if key == "carbon_price"}
    for_converters = for_assets | for_markets

    nodes = [Entry(name, name, f"nodes.{name}" if study.nodes else "inputs") for name in places]
    for entry, node in zip(nodes, places.values(), strict=True):
        entry.lay("inputs", for_demand, faults)
        entry.lay(entry.key, _keys_set(node, "load"), faults)
    lines = [Entry(n, line.start, f"lines.{n}", kind="line") for n, line in study.lines.items()]
    for entry in lines:
        entry.lay("inputs", for_assets, faults)
        entry.lay(entry.key, _keys_set(study.lines[entry.name]), faults)
    generators, stores, converters, markets = (
        list(_at_each_node(study, places, group, inputs, faults))
        for group, inputs in zip(
            AT_NODES, (for_generators, for_assets, for_converters, for_markets), strict=True
        )
    )
    for entry in markets:
        if entry.origins.get("carbon_price") == "inputs.carbon_price" and (
            "emission_factor" not in entry
        ):
            entry.drop(["carbon_price"])
    contracts = [Entry(name, "", f"contracts.{name}", kind="contract") for name in study.contracts]
    for entry in contracts:
        entry.lay(entry.key, _keys_set(study.contracts[entry.name]), faults)
    carriers = list(_carriers(study, places, faults))
    resources = _resources(study, generators)

    inventory = Inventory(
        nodes, carriers, generators, stores, converters, markets, lines, resources, contracts
    )
    inventory.units = {name: keys.unit for name, keys in study.carriers.items() if keys.unit}
    for entry in inventory.assets:
        entry.existing = list(entry.values.get("existing", {}).items())
    _add_costs(study, inventory, faults)
    if study.fleet:
        fleet_read = False
        with faults.at("fleet"):
            _add_fleet(study, inventory)
            fleet_read = True
        for entry in inventory.assets:
            entry.complete &= fleet_read
    _check_overridden(study, inventory, faults)
    return inventory


def is_varied(value: Any) -> bool:
    """Return whether a value, or any year of a path, differs between cases."""
    points = value.by_year if isinstance(value, ByYear) else value
    if isinstance(points, Mapping):
        return any(map(is_varied, points.values()))
    return isinstance(value, Varied)


def _is_negative(value: Any) -> bool:
    """Return whether a value is known to be negative in all years and all cases."""
    if isinstance(value, ByYear):
        return all(map(_is_negative, value.by_year.values()))
    if isinstance(value, Varied):
        return isinstance(value.form, Axis) and bool((value.form.values * value.factor < 0).all())
    return isinstance(value, float) and value < 0


def _keys_set(section: Section, *groups: str) -> dict[str, Any]:
    """Return the keys that a table sets. If ``groups`` of options are named, return only theirs."""
    wanted = options_in(*groups) if groups else type(section).model_fields
    values = {key: value for key, value in section if value is not None and key in wanted}
    if (
        isinstance(values.get("to"), dict) and values["to"]
    ):  # so that a node can override one output
        values |= {f"to.{carrier}": value for carrier, value in values.pop("to").items()}
    return values


def _carriers(study: SystemKeys, places: Mapping[str, Node], faults: Faults) -> Iterator[Entry]:
    """Yield an entry at every node for each carrier that any table declares."""
    names = [*study.carriers, *(name for node in places.values() for name in node.carriers)]
    for name in dict.fromkeys(names):
        for place, node in places.items():
            common_key = f"carriers.{name}"
            node_key = f"nodes.{place}.carriers.{name}"
            entry = Entry(name, place, common_key if name in study.carriers else node_key)
            entry.lay(entry.key, {"carrier": name}, faults)
            for key, tables in ((common_key, study.carriers), (node_key, node.carriers)):
                if name in tables:
                    entry.lay(key, _keys_set(tables[name], "load"), faults)
            yield entry


def _at_each_node(
    study: SystemKeys,
    places: Mapping[str, Node],
    group: str,
    defaults: Mapping[str, Any],
    faults: Faults,
) -> Iterator[Entry]:
    """Yield the entries of one group of tables, such as "storage", at each node.

    A component that only a node's table names exists at that node alone.
    """
    everywhere = getattr(study, group)
    for place, node in places.items():
        at_node = getattr(node, group)
        for name in everywhere | at_node:
            common_key = f"{group}.{name}"
            node_key = f"nodes.{place}.{group}.{name}"
            entry = Entry(
                name, place, common_key if name in everywhere else node_key, kind=AT_NODES[group]
            )
            entry.lay("inputs", defaults, faults)
            if name in everywhere:
                entry.lay(common_key, _keys_set(everywhere[name]), faults)
            if name in at_node:
                entry.lay(node_key, _keys_set(at_node[name]), faults)
                entry.own_key = node_key
            described = entry.priced or study.costs or "capacity" in entry or "existing" in entry
            if name in everywhere or described or group == "markets":
                yield entry
            else:
                hint = did_you_mean(name, everywhere)
                faults.add(f"{node_key} has no capex, and overrides nothing in [{group}].{hint}")


def _resources(study: SystemKeys, generators: list[Entry]) -> dict[str, tuple[Value, list[int]]]:
    """Return each ``resource_limit`` by its study key, with the generators that it bounds.

    A limit in a technology's table bounds the sum over all nodes. A limit in a node's table bounds
    that node in addition.
    """
    resources: dict[str, tuple[Value, list[int]]] = {}
    for number, entry in enumerate(generators):
        limit_by_key = {}
        if common := study.technologies.get(entry.name):
            limit_by_key[f"{entry.key}.resource_limit"] = common.resource_limit
        if "resource_limit" in entry:
            limit_by_key[entry.origins["resource_limit"]] = entry.values["resource_limit"]
        for key, limit in limit_by_key.items():
            if limit is not None:
                resources.setdefault(key, (limit, []))[1].append(number)
    return resources


def _add_costs(study: SystemKeys, inventory: Inventory, faults: Faults) -> None:
    """Fill in, from the study's cost table, the keys that the study itself does not set."""
    if study.costs is None:
        for entry in inventory.assets:
            for key in entry.values.keys() & {"fuel", "costs_row", "energy_costs_row", "length"}:
                faults.add(
                    f"{entry.origins[key]} refers to a cost table, but the study has none. "
                    'Add costs = "costs.csv", or give the costs themselves.'
                )
        return
    from sweep.readers.costs.defaults import read_costs

    for entry in (*inventory.generators, *inventory.stores, *inventory.lines):
        entry.complete = False
    with faults.at("costs"):
        costs = read_costs(study.costs)
        for entries, look_up, options in (
            (inventory.generators, costs.defaults, {"fuel": "fuel"}),
            (inventory.stores, costs.storage_defaults, {"energy_row": "energy_costs_row"}),
            (inventory.lines, costs.line_defaults, {"length": "length"}),
        ):
            for entry in sorted(entries, key=lambda entry: bool(entry.own_key)):
                with faults.at(entry.key):
                    _take_defaults(entry, look_up, options, inventory.assumptions)
                    costs.note_replaced(entry)
                    entry.complete = True
        costs.check_currencies(study.currency)
        inventory.notes += costs.notes


def _take_defaults(
    entry: Entry, look_up: Any, options: Mapping[str, str], assumptions: dict[str, float | str]
) -> None:
    """Fill in one entry from the cost table, and record the values in ``assumptions``.

    ``options`` maps each further argument of ``look_up`` to the entry's key that supplies it.
    """
    keys = {option: entry.values.get(key) for option, key in options.items()}
    defaults = look_up(entry.name, given=entry.values, row=entry.values.get("costs_row"), **keys)
    by_key: dict[str, Any] = {}
    for key, value in defaults.items():
        points: Any = value.by_year if isinstance(value, ByYear) else {None: value}
        by_key |= {key + (f".{year}" if year else ""): number for year, number in points.items()}
    # Costs that an entry takes because of a node's table are recorded under that table's key.
    row_keys = (f"{entry.own_key}.{key}" for key in ("costs_row", *options.values()))
    differs = any(
        assumptions.get(f"{entry.key}.{key}", cost) != cost for key, cost in by_key.items()
    )
    if entry.own_key and (differs or not set(entry.origins.values()).isdisjoint(row_keys)):
        entry.key = entry.own_key
    entry.take_from_files(defaults)
    assumptions |= {f"{entry.key}.{key}": number for key, number in by_key.items()}


def _add_fleet(study: SystemKeys, inventory: Inventory) -> None:
    """Add the plants of the fleet's table to the entries' existing plants."""
    from sweep.readers.fleet.plant_list import read_fleet

    assert study.fleet is not None
    entries = {(e.node, e.name): e for e in (*inventory.generators, *inventory.stores)}
    names = list(dict.fromkeys(name for _, name in entries))
    fleet = read_fleet(study.fleet, technologies=names, nodes=list(study.nodes))
    for node, name in fleet.existing | fleet.closing:
        entry = entries.get((node or inventory.nodes[0].name, name))
        if entry is None:
            raise InputError(f"has {name} at {node}, but the study has {name} only at other nodes.")
        if "capacity" in entry:
            raise InputError(f"has {name} plants, but {entry.origins['capacity']} fixes its size.")
        entry.existing += fleet.existing.get((node, name), {}).items()
        for (year, lifetime), size in fleet.closing.get((node, name), {}).items():
            entry.own_lifetimes[len(entry.existing)] = lifetime
            entry.existing.append((year, size))
    inventory.notes += fleet.notes


def _check_overridden(study: SystemKeys, inventory: Inventory, faults: Faults) -> None:
    """Note a key that is overridden everywhere, and refuse it if it is varied."""
    entries = (*inventory.buses, *inventory.parts)
    used = {origin for entry in entries for origin in entry.origins.values()}
    used |= {
        *inventory.resources,
        *(f"carriers.{name}.unit" for name in inventory.units),
        *(f"inputs.{key}" for key in ("rate", "loan", *options_in("system", "margin", "project"))),
    }
    tables: dict[str, Section] = {"inputs": study.inputs}
    for group in (*AT_NODES, "carriers"):
        tables |= {f"{group}.{name}": table for name, table in getattr(study, group).items()}
    for place, table in tables.items():
        for key, value in _keys_set(table).items():
            if f"{place}.{key}" in used or not inventory.parts:
                continue
            if is_varied(value):
                faults.add(
                    f"{place}.{key} is varied, but is overridden everywhere, so no case would "
                    "differ. Vary it where it is overridden."
                )
            else:
                inventory.notes.append(f"{place}.{key} is overridden everywhere, so has no effect.")
