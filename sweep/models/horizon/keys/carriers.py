"""Checks of a study's carriers and converters."""

from collections.abc import Iterator

from sweep.errors import Faults, did_you_mean
from sweep.models.horizon.keys.inventory import ELECTRICITY, Entry, Inventory
from sweep.models.horizon.keys.markets import trades
from sweep.models.horizon.keys.schema import SystemKeys


def check_carriers(study: SystemKeys, inventory: Inventory, faults: Faults) -> None:
    """Add what is wrong with the carriers to ``faults``, and doubts to the inventory's notes."""
    known = inventory.carrier_names
    for entry in inventory.parts:
        for key, name in _named_by(entry):
            if name not in known:
                hint = did_you_mean(name, known) or f" Add a table [carriers.{name}]."
                faults.add(f"{key} names the carrier {name!r}, but there is no such one.{hint}")
    for entry in inventory.converters:
        _check_converter(entry, faults)
    _check_balances(study, inventory, faults)


def _named_by(entry: Entry) -> Iterator[tuple[str, str]]:
    """Yield (study key, carrier) for each carrier that an entry's keys name."""
    if "carrier" in entry:
        yield entry.origins["carrier"], entry.carrier
    if entry.kind == "converter" and "start" in entry:
        yield entry.origins["start"].removesuffix("start") + "from", entry.carrier
    for key in entry.table("to"):
        yield entry.origins[key], key.removeprefix("to.")


def _check_converter(entry: Entry, faults: Faults) -> None:
    """Check that a converter has an input, and outputs that differ from the input."""
    if "start" not in entry:
        faults.add(f'{entry.key}.from is missing. Name its input, as in from = "{ELECTRICITY}".')
    elif (key := f"to.{entry.carrier}") in entry:
        faults.add(
            f"{entry.origins[key]} is the converter's own input. Leave it out, and give the other "
            "efficiencies for each MWh that is taken on balance."
        )
    if "to" not in entry and not entry.table("to"):
        faults.add(
            f"{entry.key}.to is missing. Give each output with its efficiency, as in "
            "to = { hydrogen = 0.7 }, or to = {} for one that only takes."
        )


def _check_balances(study: SystemKeys, inventory: Inventory, faults: Faults) -> None:
    """Check that each carrier is used, and that something supplies each converter's input."""
    supplied = {name for entry in inventory.parts if _is_source(entry) for name in entry.products}
    used = {name for entry in inventory.parts for _, name in _named_by(entry)}
    for entry in inventory.carriers:
        declared = entry.name in study.carriers or entry.name in study.nodes[entry.node].carriers
        if declared and entry.name == ELECTRICITY:
            faults.add(
                f"{entry.key} is always there. Give its demand in [inputs], or in a node's table."
            )
        elif declared and entry.name not in used:
            text = f"{entry.key} is the carrier of no technology, store, converter or market."
            others = set(inventory.carrier_names) - {entry.name}
            if "demand" in entry and "value_of_lost_load" not in entry:
                faults.add(f"{text} Its demand cannot be met.{did_you_mean(entry.name, others)}")
            else:
                inventory.notes.append(text)
        for key in ("demand_growth", "demand_scale", "value_of_lost_load"):
            if getattr(study.inputs, key) is not None and "demand" in entry and key not in entry:
                inventory.notes.append(
                    f"inputs.{key} holds for electricity alone. For {entry.name}, set "
                    f"carriers.{entry.name}.{key}."
                )
    for entry in inventory.converters:
        if entry.carrier not in supplied:
            inventory.notes.append(
                f"Nothing supplies {entry.carrier}, so {entry.name} cannot run. Add a technology "
                f'or a market with carrier = "{entry.carrier}".'
            )


def _is_source(entry: Entry) -> bool:
    """Return whether a component can bring energy into a carrier, rather than only move it."""
    filled = "inflow" in entry or "initial_level" in entry
    return filled or entry.kind in ("generator", "converter") or trades(entry, "buy")
