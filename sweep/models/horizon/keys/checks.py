"""Checks that span several keys of a horizon study, made before any case runs."""

from collections import Counter
from itertools import pairwise

import numpy as np

from sweep.errors import Faults, did_you_mean
from sweep.models.horizon.keys.carriers import check_carriers
from sweep.models.horizon.keys.inventory import AT_NODES, LOST_LOAD, Entry, Inventory, is_varied
from sweep.models.horizon.keys.markets import check_markets
from sweep.models.horizon.keys.schema import SystemKeys
from sweep.resolver import with_rivals
from sweep.spec.forms import Axis, ByYear, Varied
from sweep.spec.sources import SeriesSource

# A year whose discount factor is below this share of another's is lost in the solver's tolerance.
_LEAST_YEAR_WEIGHT = 1e-7


def check_study(study: SystemKeys, inventory: Inventory, faults: Faults) -> None:
    """Add what is wrong with the study to ``faults``, and doubts to the inventory's notes."""
    _check_horizon(study, faults)
    _note_steep_discounting(study, inventory.notes)
    _check_names(study, inventory, faults)
    _check_nodes(study, inventory, faults)
    check_carriers(study, inventory, faults)
    check_markets(study, inventory, faults)
    check_components(study, inventory, faults)


def check_components(study: SystemKeys, inventory: Inventory, faults: Faults) -> None:
    """Check that each component has the keys that it needs, whatever system it stands in."""
    project_keys = ("degradation", "min_level")
    if study.contracts or any(key in entry for entry in inventory.assets for key in project_keys):
        from sweep.models.horizon.projects.checks import check_project

        check_project(study, inventory, faults)
    if not all(entry.complete for entry in inventory.assets):
        return  # a key that seems to be missing may be one that the cost table would give
    present = {e.name for e in inventory.assets if e.priced or e.existing or "capacity" in e}
    for entry in inventory.assets:
        if entry.name not in present:
            faults.add(
                f"{entry.key} needs capex (money/kW) or annual_capex (money/kW/year), or else "
                "existing plants or a fixed capacity."
            )
        _check_investment(study, entry, inventory.notes, faults)
    for entry in inventory.generators:
        _check_running(entry, inventory.notes, faults)
    _note_missing_series(inventory.generators, inventory.notes)
    _note_repeated(inventory)
    for entry in inventory.stores:
        _check_store(entry, faults)


def _check_horizon(study: SystemKeys, faults: Faults) -> None:
    """Check the discount rate, the foresight, and that the periods rise within the years."""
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


def _note_steep_discounting(study: SystemKeys, notes: list[str]) -> None:
    """Note a rate so high that the solver cannot resolve the years that count least."""
    rate = study.inputs.rate or 0.0
    if isinstance(rate, Varied):  # of random rates, assume that some are as high as is usual
        rates = rate.form.values if isinstance(rate.form, Axis) else np.array([0.1])
    else:
        rates = np.array([rate])
    log_weight_ratio = np.abs(np.log1p(rates)).max() * (study.years.last - study.years.first)
    if log_weight_ratio > -np.log(_LEAST_YEAR_WEIGHT):
        notes.append(
            f"Discounting can make some years count less than {_LEAST_YEAR_WEIGHT:g} of others. "
            "That leaves total_cost right, but the solver may not resolve the plan, prices and "
            "emissions of those years."
        )


def _check_names(study: SystemKeys, inventory: Inventory, faults: Faults) -> None:
    """Check that something supplies energy, and that components have distinct names."""
    filled = any("inflow" in entry or "initial_level" in entry for entry in inventory.stores)
    described = study.technologies or any(node.technologies for node in study.nodes.values())
    if not (described or inventory.markets or filled):
        faults.add("technologies is missing. Add a table such as [technologies.gas].")
    uses = Counter(name for name, _ in {(entry.name, entry.kind) for entry in inventory.parts})
    for entry in inventory.parts:
        if entry.name == LOST_LOAD:
            faults.add(
                f"{entry.key} takes the name that results keep for unserved demand. Rename it; "
                "to allow lost load, set value_of_lost_load."
            )
        elif uses[entry.name] > 1:
            faults.add(
                f"{entry.key} shares its name with another technology, store, line, converter or "
                "market. Rename one."
            )


def _check_nodes(study: SystemKeys, inventory: Inventory, faults: Faults) -> None:
    """Check that there is demand, that lines join two nodes, and that plants have a node."""
    with_demand = {entry.node for entry in inventory.buses if "demand" in entry}
    with_demand |= {entry.node for entry in inventory.markets}
    without_demand = [entry for entry in inventory.nodes if entry.node not in with_demand]
    if not (with_demand or inventory.markets):
        faults.add(
            f"{without_demand[0].key}.demand is missing. Give it in MW, or as a time series."
        )
    inventory.notes += [f"{entry.key} has no demand." for entry in without_demand]
    for name, line in study.lines.items():
        for key, end in (("from", line.start), ("to", line.to)):
            if end not in study.nodes:
                hint = did_you_mean(end, study.nodes) or f" Add a table [nodes.{end}]."
                faults.add(f"lines.{name}.{key} is {end!r}, but there is no such node.{hint}")
        if line.start == line.to:
            faults.add(f"lines.{name} starts and ends at {line.to!r}, but must join two nodes.")
    if len(study.nodes) < 2:
        return
    for group in AT_NODES:
        for name, table in getattr(study, group).items():
            if getattr(table, "existing", None):
                faults.add(
                    f"{group}.{name}.existing does not say at which node the plants stand. "
                    f"Move it to a table such as [nodes.{next(iter(study.nodes))}.{group}.{name}]."
                )


def _check_investment(study: SystemKeys, entry: Entry, notes: list[str], faults: Faults) -> None:
    """Check that an asset has the keys that its annual cost needs, and none that is unused."""
    annuity = "capex" in entry or "energy_capex" in entry
    if not entry.priced and "capacity" not in entry:
        at_one_of_several = len(study.nodes) > 1 and entry.name not in study.lines
        where = f" at {entry.node}" if at_one_of_several else ""
        notes.append(f"{entry.key} has no capex, so no more of it can be built{where}.")
    if isinstance(entry.values.get("capacity"), ByYear):
        notes += [
            f"{entry.origins['capacity']} pays the {key} of {study.years.first} in all years. For "
            "each plant to pay that of its own year, list them under existing."
            for key in with_rivals(("capex", "energy_capex", "fixed_om"))
            if isinstance(entry.values.get(key), ByYear) and study.years.last > study.years.first
        ]
    existing_retires = len(entry.existing) > len(entry.own_lifetimes)
    new_retires = entry.buildable and study.years.last > study.years.first
    if "lifetime" not in entry and (annuity or existing_retires or new_retires):
        faults.add(f"{entry.key}.lifetime is missing. Give it in years, or as inf.")
    if annuity and "rate" not in entry and study.years.last == study.years.first:
        faults.add("inputs.rate is missing. It turns capex into an annual cost.")
    if entry.values.get("can_retire") and isinstance(entry.values.get("capacity"), ByYear):
        faults.add(
            f"{entry.origins['can_retire']} needs to know when each plant was built, but "
            f"{entry.origins['capacity']} goes by year. List the plants under existing."
        )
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


def _check_running(entry: Entry, notes: list[str], faults: Faults) -> None:
    """Check that a generator's efficiency and the keys of its fuel come together."""
    fuel_keys = [key for key in ("fuel_price", "co2_intensity") if entry.values.get(key, 0) != 0]
    if fuel_keys and "efficiency" not in entry:
        notes.append(
            f"{entry.key} has no efficiency, so its {fuel_keys[0]} is per MWh of {entry.carrier}."
        )
    sets_efficiency = entry.origins.get("efficiency", "inputs.efficiency") != "inputs.efficiency"
    if sets_efficiency and not fuel_keys and is_varied(entry.values["efficiency"]):
        faults.add(
            f"{entry.origins['efficiency']} is varied, but acts only on fuel_price and "
            "co2_intensity, and there is neither."
        )


def _note_missing_series(generators: list[Entry], notes: list[str]) -> None:
    """Note a generator that follows the weather at one node, but is always available at another."""
    node_with_series = {
        entry.name: entry.node
        for entry in generators
        if isinstance(entry.values.get("capacity_factor"), SeriesSource)
    }
    for entry in generators:
        limited = "capacity_factor" in entry or "full_load_hours" in entry
        unused = 0 in (entry.values.get("max_capacity"), entry.values.get("capacity"))
        if entry.name in node_with_series and not (limited or unused):
            notes.append(
                f"{entry.name} follows a time series at {node_with_series[entry.name]}, but has no "
                f"capacity_factor at {entry.node}, where it is always available. Set "
                "max_capacity = 0 there to rule it out."
            )


def _note_repeated(inventory: Inventory) -> None:
    """Note an amount that is written once but holds at each of several nodes."""
    uses = Counter(
        entry.origins[key]
        for entry in (*inventory.buses, *inventory.parts)
        for key in ("demand", "capacity", "inflow")
        if entry.values.get(key, 0) != 0
    )
    inventory.notes += [
        f"{origin} is written once but holds at each of {count} nodes, and not for their sum. "
        "To give each node its own, write it in the tables under [nodes.NAME]."
        for origin, count in uses.items()
        if count > 1
    ]


def _check_store(entry: Entry, faults: Faults) -> None:
    """Check that a store can be filled, and that its energy has a size or a cost."""
    filled = "inflow" in entry or "initial_level" in entry
    if entry.values.get("charge_efficiency") == 0 and not filled:
        faults.add(
            f"{entry.origins['charge_efficiency']} is 0, so nothing would ever fill the store. It "
            "must be above 0, unless there is an inflow or an initial_level."
        )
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
