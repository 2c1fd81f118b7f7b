"""Which technologies of a cost table make up one store."""

import re
from typing import NamedTuple

from sweep.readers.costs.table import CostTable
from sweep.readers.costs.units import conversion

_BOTH_WAYS, _ENERGY = ("inverter", "bicharger"), ("storage", "store")
_IN, _OUT = ("charger", "charge"), ("discharger", "discharge")
_PART = re.compile(rf"[-_ ]({'|'.join((*_BOTH_WAYS, *_ENERGY, *_IN, *_OUT))})$", re.IGNORECASE)


class StoreRows(NamedTuple):
    power: tuple[str, ...]  # whose costs add up: one for both ways, or a charger and a discharger
    energy: str | None
    charger: str | None = None
    discharger: str | None = None


def store_rows(table: CostTable, name: str, energy: str | None, priced: bool) -> StoreRows:
    """The parts of the store of which ``name`` is the whole or any part.

    ``energy`` is the row that the study names, and ``priced`` says that it gives the power's cost.
    """
    found = _family(table, name)
    own = table.technology(name)
    if own and _holds_energy(table, own):
        return found._replace(energy=energy or own)
    if found.power:
        return found._replace(energy=energy or found.energy)
    if own:
        return StoreRows((own,), energy)
    if energy is None:
        return StoreRows((), None)
    found = _family(table, energy)
    return found._replace(power=() if priced else found.power, energy=energy)


def _family(table: CostTable, name: str) -> StoreRows:
    def part(kinds: tuple[str, ...]) -> str | None:
        bases = (name, _PART.sub("", name))
        names = (f"{base}{mark}{kind}" for base in bases for kind in kinds for mark in " -")
        return next(filter(None, map(table.technology, names)), None)

    both, charger, discharger = part(_BOTH_WAYS), part(_IN), part(_OUT)
    whole = table.technology(_PART.sub("", name))
    energy = part(_ENERGY) or (whole if whole and _holds_energy(table, whole) else None)
    if both and table.technology(name) not in {charger, discharger} - {None}:
        return StoreRows((both,), energy)
    return StoreRows(tuple(filter(None, (charger, discharger))), energy, charger, discharger)


def _holds_energy(table: CostTable, row: str) -> bool:
    return table.has(row, "investment") and bool(
        conversion(table.unit(row, "investment"), "energy_capex")
    )
