"""Every node, carrier and technology of a study, with the keys that hold for it.

A node's own table beats the technology's, which beats ``[inputs]``, which beats the cost table.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from sweep import limits
from sweep.errors import Faults, InputError, did_you_mean
from sweep.models.horizon.schema import Node, Schema
from sweep.resolver import Component, with_rivals
from sweep.spec.forms import Axis, ByYear, Value, Varied
from sweep.spec.section import Section
from sweep.vocabulary import options_in

ONLY_NODE = "system"  # the node of a study that has no [nodes]
ELECTRICITY = "electricity"  # the carrier of whatever names none
LOST_LOAD = "lost_load"  # its technology in the tables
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
    """One carrier's demand, or one technology, at one node."""

    CLASH = "{0} has both {1} and {2}. Keep one of them."

    kind: str = "bus"
    own_key: str = ""  # the node's own table for it, if there is one
    existing: list[tuple[int, Value]] = field(default_factory=list)  # build year and MW
    # By place in ``existing``: the lifetime of plants that have their own, from a fleet's table.
    own_lifetimes: dict[int, float] = field(default_factory=dict)
    complete: bool = True  # False if a fault kept the cost table or the fleet from filling it in

    @property
    def carrier(self) -> str:
        """Of a converter, its input."""
        return self.values.get("start" if self.kind == "converter" else "carrier", ELECTRICITY)

    @property
    def products(self) -> dict[str, str]:
        """The carriers that it gives, the main one first; for a converter, each with its key."""
        if self.kind != "converter":
            return {self.carrier: ""}
        keys = (key for key in self.table("to") if not _is_negative(self.values[key]))
        return {key.removeprefix("to."): key for key in keys}

    @property
    def priced(self) -> bool:
        return any(key in self for key in _COSTS)

    @property
    def buildable(self) -> bool:
        return self.priced and "capacity" not in self


@dataclass
class Inventory:
    nodes: list[Entry]  # their electricity
    carriers: list[Entry]  # each other carrier, at each node
    generators: list[Entry]
    stores: list[Entry]
    converters: list[Entry]
    markets: list[Entry]
    lines: list[Entry]
    resources: dict[str, tuple[Value, list[int]]]  # study key -> its limit and its generators
    notes: list[str] = field(default_factory=list)
    assumptions: dict[str, float | str] = field(default_factory=dict)

    @property
    def buses(self) -> list[Entry]:
        return [*self.nodes, *self.carriers]

    @property
    def assets(self) -> list[Entry]:
        """All that has a size and a cost."""
        return [*self.generators, *self.stores, *self.lines, *self.converters]

    @property
    def parts(self) -> list[Entry]:
        """The components of a System."""
        return [*self.assets, *self.markets]

    @property
    def carrier_names(self) -> list[str]:
        return list(dict.fromkeys(entry.carrier for entry in self.buses))

    @property
    def components(self) -> dict[str, list[Entry]]:
        """By the study's name for each group, as the manifest lists them."""
        groups = {"technologies": self.generators, "storage": self.stores, "lines": self.lines}
        more = {"carriers": self.carriers, "converters": self.converters, "markets": self.markets}
        return groups | {"nodes": self.nodes} | {name: own for name, own in more.items() if own}


def take_inventory(study: Schema, faults: Faults) -> Inventory:
    places = study.nodes or {ONLY_NODE: Node()}
    everywhere = sum(len(getattr(study, group)) for group in (*AT_NODES, "carriers"))
    if (count := len(places) * everywhere) > limits.ASSETS:
        raise InputError(
            f"nodes × technologies and stores comes to {count:,}; the limit is {limits.ASSETS:,}. "
            "Describe a technology that few nodes have in those nodes' own tables."
        )
    load, general = _given(study.inputs, "load"), _given(study.inputs, "asset")
    shared = _given(study.inputs, "asset", "investment", "running")
    taxed = general | {key: value for key, value in shared.items() if key == "carbon_price"}

    nodes = [Entry(name, name, f"nodes.{name}" if study.nodes else "inputs") for name in places]
    for entry, node in zip(nodes, places.values(), strict=True):
        entry.lay("inputs", load, faults)
        entry.lay(entry.key, _given(node, "load"), faults)
    lines = [Entry(n, line.start, f"lines.{n}", kind="line") for n, line in study.lines.items()]
    for entry in lines:
        entry.lay("inputs", general, faults)
        entry.lay(entry.key, _given(study.lines[entry.name]), faults)
    generators, stores, converters, markets = (
        list(_at_each_node(study, places, group, inputs, faults))
        for group, inputs in zip(AT_NODES, (shared, general, taxed, {}), strict=True)
    )
    carriers, resources = list(_carriers(study, places, faults)), _resources(study, generators)

    inventory = Inventory(
        nodes, carriers, generators, stores, converters, markets, lines, resources
    )
    for entry in inventory.assets:
        entry.existing = list(entry.values.get("existing", {}).items())
    _add_costs(study, inventory, faults)
    if study.fleet:
        read = False
        with faults.at("fleet"):
            _add_fleet(study, inventory)
            read = True
        for entry in inventory.assets:
            entry.complete &= read
    _check_overridden(study, inventory, faults)
    return inventory


def is_varied(value: Any) -> bool:
    points = value.by_year if isinstance(value, ByYear) else value
    if isinstance(points, Mapping):
        return any(map(is_varied, points.values()))
    return isinstance(value, Varied)


def _is_negative(value: Any) -> bool:
    """Whether it is known to be so in all years and cases."""
    if isinstance(value, ByYear):
        return all(map(_is_negative, value.by_year.values()))
    if isinstance(value, Varied):
        return isinstance(value.form, Axis) and bool((value.form.values * value.factor < 0).all())
    return isinstance(value, float) and value < 0


def _given(section: Section, *groups: str) -> dict[str, Any]:
    """The keys that a table sets; only those of ``groups``, if there are any."""
    wanted = options_in(*groups) if groups else type(section).model_fields
    given = {key: value for key, value in section if value is not None and key in wanted}
    if isinstance(given.get("to"), dict) and given["to"]:  # so that a node can override one
        given |= {f"to.{carrier}": value for carrier, value in given.pop("to").items()}
    return given


def _carriers(study: Schema, places: Mapping[str, Node], faults: Faults) -> Iterator[Entry]:
    """One that any table names has a balance at every node."""
    names = [*study.carriers, *(name for node in places.values() for name in node.carriers)]
    for name in dict.fromkeys(names):
        for place, node in places.items():
            common, own = f"carriers.{name}", f"nodes.{place}.carriers.{name}"
            entry = Entry(name, place, common if name in study.carriers else own)
            entry.lay(entry.key, {"carrier": name}, faults)
            for key, tables in ((common, study.carriers), (own, node.carriers)):
                if name in tables:
                    entry.lay(key, _given(tables[name]), faults)
            yield entry


def _at_each_node(
    study: Schema, places: Mapping[str, Node], group: str, shared: Mapping[str, Any], faults: Faults
) -> Iterator[Entry]:
    """A technology that only a node's table names exists at that node alone."""
    everywhere = getattr(study, group)
    for place, node in places.items():
        here = getattr(node, group)
        for name in everywhere | here:
            common, own = f"{group}.{name}", f"nodes.{place}.{group}.{name}"
            entry = Entry(name, place, common if name in everywhere else own, kind=AT_NODES[group])
            entry.lay("inputs", shared, faults)
            if name in everywhere:
                entry.lay(common, _given(everywhere[name]), faults)
            if name in here:
                entry.lay(own, _given(here[name]), faults)
                entry.own_key = own
            described = entry.priced or study.costs or "capacity" in entry or "existing" in entry
            if name in everywhere or described or group == "markets":
                yield entry
            else:
                hint = did_you_mean(name, everywhere)
                faults.add(f"{own} has no capex, and overrides nothing in [{group}].{hint}")


def _resources(study: Schema, generators: list[Entry]) -> dict[str, tuple[Value, list[int]]]:
    """A technology's limit holds for all nodes together; a node's for that node as well."""
    resources: dict[str, tuple[Value, list[int]]] = {}
    for number, entry in enumerate(generators):
        found = {}
        if common := study.technologies.get(entry.name):
            found[f"{entry.key}.resource_limit"] = common.resource_limit
        if "resource_limit" in entry:
            found[entry.origins["resource_limit"]] = entry.values["resource_limit"]
        for key, limit in found.items():
            if limit is not None:
                resources.setdefault(key, (limit, []))[1].append(number)
    return resources


def _add_costs(study: Schema, inventory: Inventory, faults: Faults) -> None:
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
    keys = {option: entry.values.get(key) for option, key in options.items()}
    found = look_up(entry.name, given=entry.values, row=entry.values.get("costs_row"), **keys)
    flat: dict[str, Any] = {}
    for key, value in found.items():
        points: Any = value.by_year if isinstance(value, ByYear) else {None: value}
        flat |= {key + (f".{year}" if year else ""): number for year, number in points.items()}
    # What a node's own table makes it take is recorded under that table.
    chosen = (f"{entry.own_key}.{key}" for key in ("costs_row", *options.values()))
    differs = any(assumptions.get(f"{entry.key}.{key}", it) != it for key, it in flat.items())
    if entry.own_key and (differs or not set(entry.origins.values()).isdisjoint(chosen)):
        entry.key = entry.own_key
    entry.take_from_files(found)
    assumptions |= {f"{entry.key}.{key}": number for key, number in flat.items()}


def _add_fleet(study: Schema, inventory: Inventory) -> None:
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


def _check_overridden(study: Schema, inventory: Inventory, faults: Faults) -> None:
    """A key that is overridden everywhere does nothing, and varying it would mislead."""
    entries = (*inventory.buses, *inventory.parts)
    used = {origin for entry in entries for origin in entry.origins.values()}
    used |= {*inventory.resources, *(f"inputs.{key}" for key in ("rate", *options_in("system")))}
    tables: dict[str, Section] = {"inputs": study.inputs}
    for group in (*AT_NODES, "carriers"):
        tables |= {f"{group}.{name}": table for name, table in getattr(study, group).items()}
    for place, table in tables.items():
        for key, value in _given(table).items():
            if f"{place}.{key}" in used or not inventory.parts:
                continue
            if is_varied(value):
                faults.add(
                    f"{place}.{key} is varied, but is overridden everywhere, so no case would "
                    "differ. Vary it where it is overridden."
                )
            else:
                inventory.notes.append(f"{place}.{key} is overridden everywhere, so has no effect.")
