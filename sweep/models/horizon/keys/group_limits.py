"""Which entries each table ``[limits.NAME]`` counts."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Any

from sweep.errors import Faults, did_you_mean
from sweep.models.horizon.keys.inventory import Entry, Inventory
from sweep.models.horizon.limit_keys import LimitKeys, listed
from sweep.models.horizon.schema import Schema

_PLANTS = ("generator", "converter")
_KINDS = {  # those that have each quantity
    "capacity": (*_PLANTS, "storage", "line"),
    "built": (*_PLANTS, "storage", "line"),
    "generation": (*_PLANTS, "storage", "market"),
    "share": _PLANTS,
    "emissions": _PLANTS,
}


@dataclass(frozen=True)
class GroupLimit:
    """Entries are known by their place in ``Inventory.parts``."""

    key: str
    quantity: str
    sense: str
    yearly: bool
    bound: Any
    members: list[int]
    others: list[int]  # for a share: the rest of the whole
    carrier: str  # of the energy that counts


def find_limits(study: Schema, inventory: Inventory, faults: Faults) -> list[GroupLimit]:
    return [
        _resolved(f"limits.{name}", table, inventory, faults)
        for name, table in study.limits.items()
        if _is_complete(f"limits.{name}", table, inventory, faults)
    ]


def _is_complete(key: str, table: LimitKeys, inventory: Inventory, faults: Faults) -> bool:
    found, names = [], dict.fromkeys(entry.name for entry in inventory.parts)
    if table.quantity is None:
        found.append(f"{key}.quantity is missing. Say what is bounded: {listed('quantity')}.")
    if table.technologies is None and table.quantity != "emissions":
        found.append(f"{key}.technologies is missing. List some of {', '.join(names)}.")
    if table.quantity == "share" and table.sense is None:
        found.append(f"{key}.sense is missing. Say whether the share is {listed('sense')} that.")
    if table.quantity == "capacity" and table.per == "horizon":
        found.append(
            f'{key}.per is "horizon", but capacity is what stands in each year. Remove it, or '
            'bound all that is added with quantity = "built".'
        )
    if table.carrier and table.quantity in ("capacity", "built", "emissions"):
        found.append(f"{key}.carrier applies only to generation or a share. Remove it.")
    found += _unknown(f"{key}.technologies", table.technologies or (), names)
    found += _unknown(f"{key}.nodes", table.nodes or (), [node.name for node in inventory.nodes])
    found += _unknown(f"{key}.carrier", filter(None, [table.carrier]), inventory.carrier_names)
    for fault in found:
        faults.add(fault)
    return not found


def _unknown(key: str, given: Iterable[str], known: Collection[str]) -> list[str]:
    return [
        f"{key} has {name!r}, which the study does not."
        + (did_you_mean(name, known) or f" It has {', '.join(known)}.")
        for name in given
        if name not in known
    ]


def _resolved(key: str, table: LimitKeys, inventory: Inventory, faults: Faults) -> GroupLimit:
    what, parts = str(table.quantity), inventory.parts
    names = table.technologies or [entry.name for entry in parts if entry.kind in _PLANTS]
    there = [at for at, entry in enumerate(parts) if _is_at(entry, table.nodes)]
    members = [at for at in there if parts[at].name in names]
    if not members:
        faults.add(f"{key} counts nothing: none of its technologies is at its nodes.")
    for entry in (parts[at] for at in members if parts[at].kind not in _KINDS[what]):
        faults.add(
            f'{key}.technologies has the {entry.kind} {entry.name}, but quantity = "{what}" counts '
            f"only these kinds: {', '.join(_KINDS[what])}."
        )
    carrier, others = "", []
    if what in ("generation", "share"):
        carrier = _carrier(key, table, [parts[at] for at in members], faults)
    if what == "share":
        rest = (at for at in there if parts[at].kind in _PLANTS and parts[at].name not in names)
        others = [at for at in rest if carrier in parts[at].products]
        if any(parts[at].kind == "market" and carrier in parts[at].products for at in there):
            inventory.notes.append(
                f"{key} is a share of the {carrier} that is generated, which leaves out what is "
                'bought in markets. To bound that, add a limit on their "generation".'
            )
    sense, yearly = table.sense or "at most", table.per != "horizon"
    return GroupLimit(key, what, sense, yearly, table.bound, members, others, carrier)


def _is_at(entry: Entry, nodes: Collection[str] | None) -> bool:
    """A line is at both its ends."""
    return (
        not nodes or entry.node in nodes or (entry.kind == "line" and entry.values["to"] in nodes)
    )


def _carrier(key: str, table: LimitKeys, members: list[Entry], faults: Faults) -> str:
    """The one that is named, or else the main product of all the members."""
    main = list(dict.fromkeys(name for entry in members for name in list(entry.products)[:1]))
    if table.carrier is None and len(main) > 1:
        faults.add(
            f"{key} would add up {' and '.join(main)}. Say which counts, as in "
            f'carrier = "{main[0]}", and list only technologies that give it.'
        )
        return main[0]
    carrier = table.carrier or next(iter(main), "energy")
    for entry in members:
        if carrier not in entry.products:
            faults.add(f"{key}.technologies has {entry.name}, which gives no {carrier}.")
    return carrier
