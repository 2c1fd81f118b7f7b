"""Which technologies of a cost table make up one store."""

import re
from typing import NamedTuple

from sweep.readers.costs.table import CostTable
from sweep.readers.costs.units import conversion

# The endings by which technology-data names the parts of a store.
_BOTH_WAYS = ("inverter", "bicharger")
_ENERGY = ("storage", "store")
_CHARGING = ("charger", "charge")
_DISCHARGING = ("discharger", "discharge")
_PART = re.compile(
    rf"[-_ ]({'|'.join((*_BOTH_WAYS, *_ENERGY, *_CHARGING, *_DISCHARGING))})$", re.IGNORECASE
)


class StoreRows(NamedTuple):
    """The table's names for the parts of one store."""

    power: tuple[str, ...]  # one part for both ways, or a charger and a discharger
    energy: str | None
    charger: str | None = None
    discharger: str | None = None


def store_rows(table: CostTable, name: str, energy: str | None, priced: bool) -> StoreRows:
    """Return the parts of a store. ``name`` is that of the whole store or of any one part.

    ``energy`` is the study's ``energy_costs_row``, and ``priced`` says that the study gives the
    cost of the power itself.
    """
    parts = _parts_named_like(table, name)
    technology = table.technology(name)
    if technology and _holds_energy(table, technology):
        return parts._replace(energy=energy or technology)
    if parts.power:
        return parts._replace(energy=energy or parts.energy)
    if technology:
        return StoreRows((technology,), energy)
    if energy is None:
        return StoreRows((), None)
    parts = _parts_named_like(table, energy)
    return parts._replace(power=() if priced else parts.power, energy=energy)


def _parts_named_like(table: CostTable, name: str) -> StoreRows:
    """Return the parts whose names are ``name``, or its base, with an ending for a part."""

    def part(kinds: tuple[str, ...]) -> str | None:
        bases = (name, _PART.sub("", name))
        names = (f"{base}{mark}{kind}" for base in bases for kind in kinds for mark in " -")
        return next(filter(None, map(table.technology, names)), None)

    both = part(_BOTH_WAYS)
    charger = part(_CHARGING)
    discharger = part(_DISCHARGING)
    whole = table.technology(_PART.sub("", name))
    energy = part(_ENERGY) or (whole if whole and _holds_energy(table, whole) else None)
    if both and table.technology(name) not in {charger, discharger} - {None}:
        return StoreRows((both,), energy)
    return StoreRows(tuple(filter(None, (charger, discharger))), energy, charger, discharger)


def _holds_energy(table: CostTable, row: str) -> bool:
    """Return whether a technology's investment is priced per unit of energy."""
    return table.has(row, "investment") and bool(
        conversion(table.unit(row, "investment"), "energy_capex")
    )
