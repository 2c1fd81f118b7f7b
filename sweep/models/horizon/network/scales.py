"""Which of a study's scales holds for each component.

A bus's own table beats the carrier's, which beats ``[inputs]``.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from sweep.cases.batch import Batch
from sweep.errors import Faults, did_you_mean
from sweep.models.horizon.keys.numbers import Numbers
from sweep.models.horizon.network.schema import NetworkKeys
from sweep.readers.pypsa.attributes import SIZES
from sweep.readers.pypsa.network import ComponentTable, Network
from sweep.readers.pypsa.stored import first_few

Masks = dict[str, np.ndarray]  # for each kind of component, a mask of some of them


class ScaleTable(NamedTuple):
    """A table of a study that can hold scales."""

    place: str  # such as "technologies.wind"
    keys: Any
    components: Masks  # the components that the table is about


def technologies(assets: ComponentTable) -> np.ndarray:
    """Return each asset's carrier. One without a carrier goes by its name, or by "transformer"."""
    otherwise = "transformer" if assets.kind == "transformers" else assets.names
    return np.where(assets["carrier"] == "", otherwise, assets["carrier"])


def is_reversible(assets: ComponentTable) -> np.ndarray:
    """Return whether p_min_pu is a rating for the other direction, and never a least output."""
    if "p_min_pu" not in assets.columns:
        return np.zeros(len(assets), bool)
    return ~assets["p_min_pu"].any(lambda share: share > 0)


def _is_ever_nonzero(table: ComponentTable, key: str) -> np.ndarray:
    if key not in table.columns:
        return np.zeros(len(table), bool)
    return table[key].any(lambda value: value != 0)


def _has_size(assets: ComponentTable) -> np.ndarray:
    return assets.extendable | (np.isfinite(assets.size()) & (assets.size() != 0))


def _pays_capital(assets: ComponentTable) -> np.ndarray:
    return _has_size(assets) & (assets["capital"] != 0)


def _pays_to_run(assets: ComponentTable) -> np.ndarray:
    return _is_ever_nonzero(assets, "marginal_cost")


def _has_usable_size(assets: ComponentTable) -> np.ndarray:
    forward = _is_ever_nonzero(assets, f"{SIZES[assets.kind]}_max_pu")
    backward = _is_ever_nonzero(assets, "p_min_pu") & is_reversible(assets)
    return _has_size(assets) & (forward | backward)


def _has_maximum(assets: ComponentTable) -> np.ndarray:
    return assets.extendable & np.isfinite(assets.size("_max")) & (assets.size("_max") != 0)


# For each scale, a test of which assets it can change, and what the others lack.
SCALABLE: dict[str, tuple[Callable[[ComponentTable], np.ndarray], str]] = {
    "capex_scale": (_pays_capital, "a capital cost and a size"),
    "marginal_cost_scale": (_pays_to_run, "a marginal_cost"),
    "availability_scale": (_has_usable_size, "a finite size that it may use"),
    "max_capacity_scale": (_has_maximum, "an extendable size with a finite maximum above 0"),
}


class Scales:
    """A study's scales, each assigned to the components of a network for which it holds."""

    def __init__(
        self, study: NetworkKeys, network: Network, tables: list[ScaleTable], faults: Faults
    ) -> None:
        self._years = network.calendar.year
        self._values: list[Any] = []  # each scale that the study gives
        # By kind and key: for each component, the position of its scale in ``_values``, or -1.
        self._assigned: dict[tuple[str, str], np.ndarray] = {}
        for key, (can_change, needs) in SCALABLE.items():
            if any(getattr(table.keys, key) is not None for table in tables):
                scalable = {assets.kind: can_change(assets) for assets in network.assets}
                self._assign(key, tables, scalable, f"none of its components has {needs}", faults)
        loads = network["loads"]
        loaded_buses = loads.bus[_is_ever_nonzero(loads, "p_set")]
        scalable = {"buses": np.isin(np.arange(len(network["buses"])), loaded_buses)}
        tables = list(_bus_tables(study, network))
        self._assign("demand_scale", tables, scalable, "there is no load", faults)

    def of(self, batch: Batch, table: ComponentTable, key: str) -> np.ndarray:
        """Return (..., component, period): a scale in a batch's cases, or 1 where none is given."""
        ones = np.ones((1, len(self._years)))
        assigned = self._assigned.get((table.kind, key))
        if assigned is None:
            return ones.repeat(len(table), axis=0)
        used, of_component = np.unique(assigned, return_inverse=True)
        values = [ones if i < 0 else batch.by_year(self._values[i], self._years) for i in used]
        return Numbers(batch, self._years).stack(values)[..., of_component, :]

    def _assign(
        self, key: str, tables: list[ScaleTable], scalable: Masks, why_idle: str, faults: Faults
    ) -> None:
        """Give each scalable component the scale ``key`` of the last table that has one for it.

        A scale that reaches no component is a fault.
        """
        assigned = {kind: np.full(len(mask), -1) for kind, mask in scalable.items()}
        positions = {}
        for table in tables:
            value = getattr(table.keys, key)
            if value is None:
                continue
            reached = {kind: mask & table.components[kind] for kind, mask in scalable.items()}
            if not any(mask.any() for mask in reached.values()):
                faults.add(f"{table.place}.{key} scales nothing: {why_idle}.")
                continue
            positions[table.place] = len(self._values)
            self._values.append(value)
            for kind, mask in reached.items():
                assigned[kind][mask] = positions[table.place]
        for place, position in positions.items():
            if not any((column == position).any() for column in assigned.values()):
                faults.add(f"{place}.{key} scales nothing: it is overridden everywhere. Remove it.")
        for kind, column in assigned.items():
            if (column >= 0).any():
                self._assigned[kind, key] = column


def _bus_tables(study: NetworkKeys, network: Network) -> Iterator[ScaleTable]:
    """Yield the tables that can scale demand, the most general first."""
    buses = network["buses"].names
    yield ScaleTable("inputs", study.inputs, {"buses": np.ones(len(buses), bool)})
    for bus, node in study.nodes.items():
        if bus in buses:
            yield ScaleTable(f"nodes.{bus}", node, {"buses": buses == bus})


def asset_tables(study: NetworkKeys, network: Network, faults: Faults) -> Iterator[ScaleTable]:
    """Yield the tables that scale assets or give them planning keys, the most general first."""
    buses = network["buses"].names
    technology = {assets.kind: technologies(assets) for assets in network.assets}
    bus_name = {assets.kind: buses[assets.bus] for assets in network.assets}
    known = dict.fromkeys(name for names in technology.values() for name in names)
    everything = {assets.kind: np.ones(len(assets), bool) for assets in network.assets}
    yield ScaleTable("inputs", study.inputs, everything)

    by_bus: dict[str | None, dict[str, Any]] = {None: study.technologies}
    for name, node in study.nodes.items():
        if name in buses:
            by_bus[name] = node.technologies
        else:
            hint = did_you_mean(name, buses) or f" Its buses are {first_few(buses)}."
            faults.add(f"nodes.{name} names no bus of the network.{hint}")
    for bus, tables in by_bus.items():
        for name, keys in tables.items():
            place = f"technologies.{name}" if bus is None else f"nodes.{bus}.technologies.{name}"
            if [key for key, value in keys if value is not None] == ["set"]:
                continue  # it is checked against the network as it was before the change
            if name not in known:
                hint = did_you_mean(name, known) or (
                    " sweep check lists those that it has. A new plant needs a capex or a "
                    "capacity, in a table [nodes.BUS.technologies.NAME]."
                )
                faults.add(f"{place} names no carrier of the network's components.{hint}")
                continue
            masks = {kind: names == name for kind, names in technology.items()}
            its_buses = np.concatenate([bus_name[kind][mask] for kind, mask in masks.items()])
            if bus is None:
                yield ScaleTable(place, keys, masks)
            elif bus in its_buses:
                here = {kind: mask & (bus_name[kind] == bus) for kind, mask in masks.items()}
                yield ScaleTable(place, keys, here)
            else:
                faults.add(
                    f"{place} names nothing: {name} is at {first_few(dict.fromkeys(its_buses))}. "
                    "A link or a line is at its bus0."
                )
