"""Checks of a study's contracts and of its keys for ageing, made before any case runs."""

from sweep.errors import Faults
from sweep.models.horizon.keys.inventory import Entry, Inventory, is_varied
from sweep.models.horizon.keys.schema import SystemKeys
from sweep.models.horizon.projects.contracts import find_covers, oversold
from sweep.spec.sources import SeriesSource


def check_project(study: SystemKeys, inventory: Inventory, faults: Faults) -> None:
    """Add what is wrong with those keys to ``faults``, and doubts to the inventory's notes."""
    inventory.notes += oversold(find_covers(inventory, faults), inventory.parts)
    for entry in inventory.assets:
        if "degradation" in entry:
            _check_degradation(study, entry, inventory.notes, faults)
    for store in inventory.stores:
        least, initial = (store.values.get(key) for key in ("min_level", "initial_level"))
        if isinstance(least, float) and isinstance(initial, float) and initial < least:
            faults.add(
                f"{store.origins['initial_level']} is {initial:g}, but must be at least the "
                f"store's min_level, {least:g}."
            )


def _check_degradation(study: SystemKeys, entry: Entry, notes: list[str], faults: Faults) -> None:
    origin = entry.origins["degradation"]
    if study.years.first == study.years.last and not entry.existing:
        text = f"{origin} has no effect, as {entry.name} is new in the study's only year."
        if is_varied(entry.values["degradation"]):
            faults.add(f"{text} It is varied, but no case would differ.")
        else:
            notes.append(text)
    has_one_vintage = not entry.buildable and len(entry.existing) <= 1
    if entry.values.get("can_retire") and not has_one_vintage:
        faults.add(
            f"{origin} cannot be combined with can_retire where {entry.name} has several "
            "vintages, as closing one would change the age of the rest. Describe each existing "
            "vintage under a name of its own."
        )
    if not entry.buildable:
        return
    if study.unit_commitment == "integer" and "unit_size" in entry:
        faults.add(
            f'{origin} cannot be combined with unit_commitment = "integer" where the plan builds '
            f"{entry.name}, as its units would differ in size. Fix its size, or remove one."
        )
    margins = [study.inputs.reserve_margin, *(node.reserve_margin for node in study.nodes.values())]
    has_margin = any(margin is not None for margin in margins)
    # The reserve margin itself asks for the credit of a store, or of a plant that has a series.
    is_steady = not isinstance(entry.values.get("capacity_factor"), SeriesSource)
    if has_margin and is_steady and entry.kind != "storage" and "capacity_credit" not in entry:
        faults.add(
            f"{entry.key}.capacity_credit is missing. The reserve margin needs it, as the "
            "availability falls with age. Give the share of the capacity that counts as firm."
        )
