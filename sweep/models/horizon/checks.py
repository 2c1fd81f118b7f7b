"""What a horizon study must satisfy across its keys, and what its user should be told."""

from collections import Counter
from itertools import pairwise

from sweep.errors import Faults, did_you_mean
from sweep.models.horizon.inventory import LOST_LOAD, Entry, Inventory, is_varied
from sweep.models.horizon.schema import Schema
from sweep.study.sources import SeriesSource


def check_study(study: Schema, inventory: Inventory, faults: Faults) -> None:
    """Adds to ``faults``, and to the inventory's notes."""
    _check_horizon(study, faults)
    _check_names(study, inventory, faults)
    _check_nodes(study, inventory, faults)
    if not (study.costs and any(fault.startswith("costs") for fault in faults.found)):
        for entry in inventory.assets:
            _check_investment(study, entry, inventory.notes, faults)
    for entry in inventory.generators:
        _check_running(entry, inventory, faults)
    for entry in inventory.stores:
        _check_store(entry, faults)


def _check_horizon(study: Schema, faults: Faults) -> None:
    first, last = study.years.first, study.years.last
    if study.inputs.rate is None and last > first:
        faults.add("inputs.rate is missing. It discounts the years; write rate = 0 for none.")
    if study.foresight == "perfect" and study.inputs.foresight_years is not None:
        faults.add('inputs.foresight_years limits foresight, which is "perfect". Keep one of them.')
    if not study.periods:
        return
    if study.periods[0] != first:
        faults.add(f"periods starts in {study.periods[0]}, but must start in years.first, {first}.")
    for before, after in pairwise(study.periods):
        if after <= before:
            faults.add(f"periods has {after} after {before}, but its years must rise.")
            return
    if study.periods[-1] > last:
        faults.add(f"periods has {study.periods[-1]}, which is after years.last, {last}.")


def _check_names(study: Schema, inventory: Inventory, faults: Faults) -> None:
    if not study.technologies and not any(node.technologies for node in study.nodes.values()):
        faults.add("technologies is missing. Add a table such as [technologies.gas].")
    groups = (inventory.generators, inventory.stores, inventory.lines)
    uses = Counter(name for group in groups for name in {entry.name for entry in group})
    for entry in inventory.assets:
        if entry.name == LOST_LOAD:
            faults.add(
                f"{entry.key} takes the name that results keep for unserved demand. Rename it; "
                "to allow lost load, set value_of_lost_load."
            )
        elif uses[entry.name] > 1:
            faults.add(
                f"{entry.key} shares its name with another technology, store or line. Rename one."
            )


def _check_nodes(study: Schema, inventory: Inventory, faults: Faults) -> None:
    empty = [entry for entry in inventory.nodes if "demand" not in entry]
    if len(empty) == len(inventory.nodes):
        faults.add(f"{empty[0].key}.demand is missing. Give it in MW, or as a time series.")
    inventory.notes += [f"{entry.key} has no demand." for entry in empty]
    for name, line in study.lines.items():
        for key, end in (("from", line.start), ("to", line.to)):
            if end not in study.nodes:
                hint = did_you_mean(end, study.nodes) or f" Add a table [nodes.{end}]."
                faults.add(f"lines.{name}.{key} is {end!r}, but there is no such node.{hint}")
        if line.start == line.to:
            faults.add(f"lines.{name} starts and ends at {line.to!r}, but must join two nodes.")
    if len(study.nodes) < 2:
        return
    for group in ("technologies", "storage"):
        for name, table in getattr(study, group).items():
            if table.existing:
                faults.add(
                    f"{group}.{name}.existing does not say at which node the plants stand. "
                    f"Move it to a table such as [nodes.{next(iter(study.nodes))}.{group}.{name}]."
                )


def _check_investment(study: Schema, entry: Entry, notes: list[str], faults: Faults) -> None:
    annuity = "capex" in entry or "energy_capex" in entry
    if not (entry.priced or entry.existing or "capacity" in entry):
        elsewhere = any(
            own.existing or own.capacity is not None
            for node in study.nodes.values()
            if (own := (node.technologies | node.storage).get(entry.name))
        )
        if not (elsewhere or study.fleet):
            faults.add(
                f"{entry.key} needs capex (money/kW) or annual_capex (money/kW/year), or else a "
                "fixed capacity."
            )
    if not entry.priced and "capacity" not in entry:
        notes.append(f"{entry.key} has no capex, so no more of it can be built.")
    ages = entry.existing or (entry.buildable and study.years.last > study.years.first)
    if "lifetime" not in entry and (annuity or ages):
        faults.add(f"{entry.key}.lifetime is missing. Give it in years, or as inf.")
    if annuity and "rate" not in entry and study.years.last == study.years.first:
        faults.add("inputs.rate is missing. It turns capex into an annual cost.")
    if "fixed_om_share" in entry and (not annuity or "annual_capex" in entry):
        faults.add(
            f"{entry.origins['fixed_om_share']} is a share of capex, but {entry.key} has no "
            "capex. Give it fixed_om, in money/kW/year."
        )
    if not annuity and entry.origins.get("rate", "inputs.rate") != "inputs.rate":
        faults.add(
            f"{entry.origins['rate']} only turns capex into an annual cost, and there is no "
            "capex. Remove it, or give capex."
        )


def _check_running(entry: Entry, inventory: Inventory, faults: Faults) -> None:
    thermal = [key for key in ("fuel_price", "co2_intensity") if entry.values.get(key, 0) != 0]
    if thermal and "efficiency" not in entry:
        inventory.notes.append(
            f"{entry.key} has no efficiency, so its {thermal[0]} is per MWh of electricity."
        )
    own = entry.origins.get("efficiency", "inputs.efficiency") != "inputs.efficiency"
    if own and not thermal and is_varied(entry.values["efficiency"]):
        faults.add(
            f"{entry.origins['efficiency']} is varied, but acts only on fuel_price and "
            "co2_intensity, and there is neither."
        )
    if entry.values.keys() & {"capacity_factor", "full_load_hours"}:
        return
    unused = 0 in (entry.values.get("max_capacity"), entry.values.get("capacity"))
    for other in inventory.generators:
        series = isinstance(other.values.get("capacity_factor"), SeriesSource)
        if other.name == entry.name and series and not unused:
            inventory.notes.append(
                f"{entry.name} follows a time series at {other.node}, but has no capacity_factor "
                f"at {entry.node}, where it is always available. Set max_capacity = 0 there to "
                "rule it out."
            )
            return


def _check_store(entry: Entry, faults: Faults) -> None:
    if "duration" in entry:
        return
    if entry.existing or "capacity" in entry:
        faults.add(f"{entry.key}.duration is missing. It gives the MWh of the MW that are there.")
        return
    for key, unit in (("capex", "kW"), ("energy_capex", "kWh")):
        if entry.priced and key not in entry and f"annual_{key}" not in entry:
            faults.add(
                f"{entry.key}.{key} is missing. Give it in money/{unit} (0 if it is free), or tie "
                "energy to power with duration."
            )
