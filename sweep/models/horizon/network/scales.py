"""Which of a study's scales holds for each component.

A bus's own table beats the carrier's, which beats ``[inputs]``.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from sweep.cases.batch import Batch
from sweep.errors import Faults, did_you_mean
from sweep.models.horizon.keys.numbers import Numbers
from sweep.models.horizon.network.schema import NetworkKeys
from sweep.readers.pypsa.attributes import SIZES
from sweep.readers.pypsa.network import Network, Parts
from sweep.readers.pypsa.stored import some


def _differs(parts: Parts, key: str) -> np.ndarray:
    known = key in parts.columns
    return parts[key].any(lambda value: value != 0) if known else np.zeros(len(parts), bool)


def _sized(parts: Parts) -> np.ndarray:
    return parts.size("_extendable") | (np.isfinite(parts.size()) & (parts.size() != 0))


def _rated(parts: Parts) -> np.ndarray:
    backward = _differs(parts, "p_min_pu") & reverses(parts)
    return _sized(parts) & (_differs(parts, f"{SIZES[parts.kind]}_max_pu") | backward)


def _capped(parts: Parts) -> np.ndarray:
    return parts.size("_extendable") & np.isfinite(parts.size("_max")) & (parts.size("_max") != 0)


# For each scale, the components that it can change, and what the others lack.
REACH: dict[str, tuple[Callable[[Parts], np.ndarray], str]] = {
    "capex_scale": (lambda p: _sized(p) & (p["capital"] != 0), "a capital cost and a size"),
    "marginal_cost_scale": (lambda p: _differs(p, "marginal_cost"), "a marginal_cost"),
    "availability_scale": (_rated, "a finite size that it may use"),
    "max_capacity_scale": (_capped, "an extendable size with a finite maximum above 0"),
}


def reverses(parts: Parts) -> np.ndarray:
    """Whether p_min_pu is a rating for the other direction, and never a least output."""
    if "p_min_pu" not in parts.columns:
        return np.zeros(len(parts), bool)
    return ~parts["p_min_pu"].any(lambda share: share > 0)


def technologies(parts: Parts) -> np.ndarray:
    """Their carriers. One that has none goes by its own name, bar a transformer."""
    other = "transformer" if parts.kind == "transformers" else parts.names
    return np.where(parts["carrier"] == "", other, parts["carrier"])


class Scales:
    def __init__(self, study: NetworkKeys, network: Network, faults: Faults) -> None:
        self._years = network.calendar.year
        self._values: list[Any] = []
        self._owners: dict[tuple[str, str], np.ndarray] = {}  # a value's number, or -1
        assets = [(parts, technologies(parts)) for parts in network.assets]
        tables = list(_tables(study, network, assets, faults))
        for key, (reaches, needs) in REACH.items():
            given = [(f"{p}.{key}", getattr(t, key), own) for p, t, own in tables]
            if given := [each for each in given if each[1] is not None]:
                reached = {parts.kind: reaches(parts) for parts, _ in assets}
                self._lay(key, given, reached, f"none of its components has {needs}", faults)
        loads, buses = network["loads"], network["buses"].names
        loaded = np.isin(np.arange(len(buses)), loads.bus[_differs(loads, "p_set")])
        places = [("inputs", study.inputs, np.ones(len(buses), bool))]
        places += [(f"nodes.{n}", t, buses == n) for n, t in study.nodes.items() if n in buses]
        given = [
            (f"{place}.demand_scale", table.demand_scale, {"buses": own})
            for place, table, own in places
            if table.demand_scale is not None
        ]
        self._lay("demand_scale", given, {"buses": loaded}, "there is no load", faults)

    def of(self, batch: Batch, parts: Parts, key: str) -> np.ndarray:
        """(..., component, period)"""
        ones = np.ones((1, len(self._years)))
        if (owners := self._owners.get((parts.kind, key))) is None:
            return ones.repeat(len(parts), axis=0)
        used, place = np.unique(owners, return_inverse=True)
        values = [ones if at < 0 else batch.by_year(self._values[at], self._years) for at in used]
        return Numbers(batch, self._years).stack(values)[..., place, :]

    def _lay(
        self, key: str, given: list[Any], reached: dict[str, np.ndarray], why: str, faults: Faults
    ) -> None:
        owners = {kind: np.full(len(own), -1) for kind, own in reached.items()}
        placed = {}
        for place, value, chosen in given:
            hits = {kind: own & chosen[kind] for kind, own in reached.items()}
            if not any(own.any() for own in hits.values()):
                faults.add(f"{place} scales nothing: {why}.")
                continue
            for kind, own in hits.items():
                owners[kind][own] = placed[place] = len(self._values)
            self._values.append(value)
        for place, number in placed.items():
            if not any((own == number).any() for own in owners.values()):
                faults.add(f"{place} scales nothing: it is overridden everywhere. Remove it.")
        self._owners |= {(kind, key): own for kind, own in owners.items() if (own >= 0).any()}


def _tables(
    study: NetworkKeys, network: Network, assets: list[tuple[Parts, np.ndarray]], faults: Faults
) -> Iterator[tuple[str, Any, dict[str, np.ndarray]]]:
    """Each table of scales, most general first, with the components of each kind that it names."""
    known = dict.fromkeys(name for _, names in assets for name in names)
    buses = network["buses"].names
    yield "inputs", study.inputs, {parts.kind: np.ones(len(parts), bool) for parts, _ in assets}
    tables: list[tuple[str, str | None, dict[str, Any]]] = [("", None, study.technologies)]
    for bus, node in study.nodes.items():
        if bus in buses:
            tables.append((f"nodes.{bus}.", bus, node.technologies))
        else:
            hint = did_you_mean(bus, buses) or f" Its buses are {some(buses)}."
            faults.add(f"nodes.{bus} names no bus of the network.{hint}")
    for prefix, at, group in tables:
        for name, table in group.items():
            place = f"{prefix}technologies.{name}"
            if name not in known:
                hint = did_you_mean(name, known) or " sweep check lists those that it has."
                faults.add(f"{place} names no carrier of the network's components.{hint}")
                continue
            chosen = {parts.kind: names == name for parts, names in assets}
            homes = np.concatenate([buses[parts.bus[chosen[parts.kind]]] for parts, _ in assets])
            if at is None:
                yield place, table, chosen
            elif at in homes:
                yield (
                    place,
                    table,
                    {p.kind: chosen[p.kind] & (buses[p.bus] == at) for p, _ in assets},
                )
            else:
                faults.add(
                    f"{place} names nothing: {name} is at {some(list(dict.fromkeys(homes)))}. "
                    "A link or a line is at its bus0."
                )
