"""The terms of a limit: which ports, flows, assets or buses each of them adds up."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sweep.errors import Faults
from sweep.models.horizon.planning.limit_keys import BUILDS, SHARES, STOCKS
from sweep.models.horizon.planning.parts import PLANTS, Parts, some_of

_SIZED = (*PLANTS, "storage", "line")
# The kinds of component that have each quantity.
_KINDS = {
    "capacity": _SIZED,
    "built": _SIZED,
    "investment": _SIZED,
    "energy_capacity": ("storage",),
    "generation": (*PLANTS, "storage", "market", "flexibility"),
    "consumption": ("converter", "storage", "flexibility"),
    "share": PLANTS,
    "share_of_demand": PLANTS,
    "emissions": (*PLANTS, "market"),
    "bought": ("market",),
    "sold": ("market",),
}
_ALL_BY_DEFAULT = ("emissions", "investment", "bought", "sold", "demand")


@dataclass(frozen=True)
class Term:
    """A sum over some ``members`` of one of the system's tables, which depends on the quantity.

    Each counts ``weight`` × (``constant`` + ``per_share`` × the limit's bound). That turns a share
    into a sum which is bounded by zero.
    """

    quantity: str
    members: np.ndarray  # assets for sizes, buses for demand, flows for emissions, and else ports
    weight: Any = 1.0
    constant: float = 1.0
    per_share: float = 0.0


@dataclass(frozen=True)
class Selection:
    """One term as the study states it, once its names are known to exist."""

    key: str
    quantity: str
    named: np.ndarray  # (component,): whether the term names it
    nodes: Collection[str] | None
    carrier: str  # of the energy that counts, if it counts energy
    weight: Any

    def terms(self, parts: Parts, node: str | None = None) -> list[Term]:
        """Return the sums that make up the selection, or its part at one node."""
        if node and self.nodes and node not in self.nodes:
            return []
        nodes, system, quantity = [node] if node else self.nodes, parts.system, self.quantity
        if quantity in STOCKS or quantity in BUILDS:
            counted = (self.named & parts.components_at(nodes))[system.assets.component]
            if quantity != "investment":
                counted &= system.assets.energy == (quantity == "energy_capacity")
            return self._sums((quantity, counted))
        if quantity == "emissions":
            counted = self.named & parts.components_at(nodes)
            return self._sums((quantity, counted[system.flows.component]))
        demand = parts.buses_at(nodes) & (system.buses.carrier == self.carrier) & parts.has_demand
        if quantity == "demand":
            return self._sums((quantity, demand))
        there = parts.ports_at(nodes) & (parts.port_carrier == self.carrier)
        there &= parts.is_input if quantity == "consumption" else parts.is_output
        members = there & self.named[parts.port_component]
        if quantity not in SHARES:
            return self._sums((quantity, members))
        others = there & ~members & np.isin(parts.port_kind, PLANTS)
        if quantity == "share":  # (1 - s) × the members' generation - s × the others'
            if not members.any():
                return []
            return self._sums(("generation", members, 1, -1), ("generation", others, 0, -1))
        if not demand.any():
            return []
        markets = there & (parts.port_kind == "market")  # (1 - s) × demand - all other supply
        return self._sums(
            ("demand", demand, 1, -1), ("generation", others, -1, 0), ("bought", markets, -1, 0)
        )

    def _sums(self, *sums: tuple[Any, ...]) -> list[Term]:
        return [
            Term(quantity, np.flatnonzero(mask), self.weight, *factors)
            for quantity, mask, *factors in sums
            if mask.any()
        ]


def select(key: str, keys: Any, parts: Parts, faults: Faults) -> Selection | None:
    """Return what a term's keys select, or None after adding their faults.

    A term for demand that names no carrier is left without one, for ``with_carriers`` to fill in.
    """
    quantity, before = keys.quantity, len(faults.found)
    if keys.technologies is None and quantity not in _ALL_BY_DEFAULT:
        faults.add(f"{key}.technologies is missing. List some of {some_of(parts.technology)}.")
    if keys.technologies and quantity == "demand":
        faults.add(
            f'{key}.technologies does not apply to demand. For what they take, use "consumption".'
        )
    counts_energy = quantity not in (*STOCKS, *BUILDS, "emissions")
    if keys.carrier and not counts_energy:
        faults.add(
            f"{key}.carrier applies only to energy, such as generation or a share. Remove it."
        )
    carriers = keys.carrier and [keys.carrier]
    parts.check_names(
        key, faults, technologies=keys.technologies, nodes=keys.nodes, carrier=carriers
    )
    if len(faults.found) > before:
        return None
    kinds = _KINDS.get(quantity, ())
    has_quantity = np.isin(parts.kind, kinds)
    named = np.isin(parts.technology, keys.technologies) if keys.technologies else has_quantity
    named = named & parts.components_at(keys.nodes)
    wrong = named & ~has_quantity
    for kind, name in dict.fromkeys(zip(parts.kind[wrong], parts.technology[wrong], strict=True)):
        faults.add(
            f'{key}.technologies has the {kind} {name}, but quantity = "{quantity}" counts only '
            f"these kinds: {', '.join(kinds)}."
        )
    if wrong.any():
        return None
    carrier = keys.carrier or ""
    if counts_energy and quantity != "demand":
        carrier = _carrier(key, keys, named, parts, faults)
    weight = getattr(keys, "weight", None)
    return Selection(key, quantity, named, keys.nodes, carrier, 1.0 if weight is None else weight)


def _carrier(key: str, keys: Any, named: np.ndarray, parts: Parts, faults: Faults) -> str:
    """Return the carrier that is named, or else the one that all the components mainly deal in."""
    takes = keys.quantity == "consumption"
    verb = "take" if takes else "give"
    usual = list(dict.fromkeys((parts.input_carrier if takes else parts.main_carrier)[named]))
    if keys.carrier is None and len(usual) > 1:
        faults.add(
            f"{key} would add up {' and '.join(usual)}. Say which counts, as in "
            f'carrier = "{usual[0]}", and list only technologies that {verb} it.'
        )
        return str(usual[0])
    carrier = keys.carrier or next(iter(usual), "")
    ports = (parts.is_input if takes else parts.is_output) & (parts.port_carrier == carrier)
    able = set(parts.technology[parts.port_component[ports]])
    for name in dict.fromkeys(parts.technology[named]) if keys.technologies else ():
        if name not in able:
            faults.add(f"{key}.technologies has {name}, which {verb}s no {carrier}.")
    return str(carrier)


def with_carriers(selections: list[Selection], parts: Parts, faults: Faults) -> list[Selection]:
    """Give each demand that names no carrier that of the other terms, or else the usual one."""
    others = {selection.carrier for selection in selections} - {""}
    carrier = others.pop() if len(others) == 1 else parts.demand_carrier()
    completed = []
    for selection in selections:
        lacks_one = selection.quantity == "demand" and not selection.carrier
        if lacks_one and carrier is None and parts.has_demand.any():
            demanded = some_of(parts.system.buses.carrier[parts.has_demand])
            faults.add(f"{selection.key}.carrier is missing. There is demand for {demanded}.")
        completed.append(replace(selection, carrier=carrier or "") if lacks_one else selection)
    return completed
