"""What the planning keys need of a network: each component's keys, and a reader of values."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from sweep.errors import Faults
from sweep.kernels.plant.costs import HOURS_PER_YEAR
from sweep.models.horizon.keys.inventory import Entry
from sweep.models.horizon.keys.periods import BatchCalendar
from sweep.models.horizon.keys.reader import KeyReader
from sweep.models.horizon.keys.timeline import Weather
from sweep.models.horizon.network.committables import committable_tables, has_unknown_size
from sweep.models.horizon.network.compiler import Compiler, is_unlimited
from sweep.models.horizon.network.scales import ScaleTable, technologies
from sweep.models.horizon.network.schema import PLANNING_KEYS, NetworkKeys
from sweep.models.horizon.planning.parts import ELECTRIC
from sweep.models.horizon.planning.plants import COMMITMENT_KEYS
from sweep.models.horizon.planning.reader import ExistingPlants
from sweep.readers.pypsa.network import ComponentTable, Network
from sweep.scenarios.calendar import Dates
from sweep.scenarios.system import System

_DISPATCHED = ("generators", "links", "processes")
_OUTAGE_KEYS = ("outage_rate", "repair_hours", "unit_size")
_FOR_STORAGE = ("capacity_credit", *_OUTAGE_KEYS)  # the keys that storage units and lines take too
_SHEDDING = re.compile(r"(^|[^a-z]|load)shed|^load$|lost.?load|unserved|not.served|\bvoll\b", re.I)
_SHEDDING_PRICE = 1000.0  # money/MWh: in euros or dollars, no fuel costs as much


def has_margin(study: NetworkKeys) -> bool:
    tables: list[Any] = [study.inputs, *study.nodes.values()]
    return any(table.reserve_margin is not None for table in tables)


def carrier_entries(network: Network, tables: list[ScaleTable], faults: Faults) -> list[Entry]:
    """Return the planning keys that hold for each of a network's components, in their order."""
    entries = {
        assets.kind: [Entry(name, "", f"technologies.{name}") for name in technologies(assets)]
        for assets in network.assets
    }
    for table in tables[1:]:  # the first is [inputs]
        for key in PLANNING_KEYS:
            if (value := getattr(table.keys, key)) is None:
                continue
            is_used = False
            is_for_outages = key in _OUTAGE_KEYS and any(one.keys.outage_rate for one in tables[1:])
            for assets in network.assets:
                reached = table.components[assets.kind] & _can_take(assets, key)
                if value is not False and not is_for_outages:
                    _check_key(f"{table.place}.{key}", assets.where(reached), faults)
                for row in np.flatnonzero(reached):
                    entries[assets.kind][row].lay(table.place, {key: value}, faults)
                    is_used = True
            if not is_used:
                kinds = "generator or link" if key not in _FOR_STORAGE else "component in MW"
                faults.add(
                    f"{table.place}.{key} reaches nothing: it needs a {kinds} of finite size."
                )
    return [entry for of_kind in entries.values() for entry in of_kind]


def _can_take(assets: ComponentTable, key: str) -> np.ndarray:
    """Return whether a planning key has a meaning for each asset."""
    suits = assets.kind != "stores" if key in _FOR_STORAGE else assets.kind in _DISPATCHED
    return suits & ~is_unlimited(assets)


def _check_key(place: str, assets: ComponentTable, faults: Faults) -> None:
    """Refuse a planning key for assets whose own attributes say the same in another way."""
    key = place.rpartition(".")[2]
    is_unit = assets.columns.get("committable", np.zeros(len(assets), bool))
    if key != "capacity_credit" and is_unit.any():
        faults.add(
            f"{place} cannot apply to {assets.named(is_unit)}, which are committable by PyPSA's "
            'rules. Change their attributes with set, or add relax = ["committable"].'
        )
    elif key in COMMITMENT_KEYS and len(assets):
        reverses = assets["p_min_pu"].any(lambda share: share < 0)
        if reverses.any():
            faults.add(f"{place} cannot apply to {assets.named(reverses)}, which run both ways.")


def never_firm(network: Network, entries: Sequence[Entry], notes: list[str]) -> list[int]:
    """Return the components that shed load or have no finite size, and say so in a note."""
    masks = [is_unlimited(assets) for assets in network.assets]
    generators = network["generators"]
    if len(generators):  # they are the first components
        credited = np.array(["capacity_credit" in entry for entry in entries[: len(generators)]])
        masks[0] = masks[0] | (sheds_load(network) & ~credited)
        on_grid = np.isin(network["buses"]["carrier"][generators.bus], ELECTRIC)
        if (named := masks[0] & on_grid & (generators["sign"] > 0)).any():
            notes.append(
                f"{generators.named(named)} seem to shed load or have no finite size, so they are "
                "no firm capacity and hold no reserve. A capacity_credit makes a finite one count."
            )
    return np.flatnonzero(np.concatenate(masks)).tolist()


def sheds_load(network: Network) -> np.ndarray:
    """Return whether each generator stands for lost load, by its name or by its costs.

    By its costs, it is the dearest to run, is free to have, and can meet any load at its bus.
    """
    generators, loads = network["generators"], network["loads"]
    labels = zip(generators.names, generators["carrier"], strict=True)
    by_name = np.array([any(map(_SHEDDING.search, pair)) for pair in labels])
    unit = np.abs(generators["sign"])
    price = generators["marginal_cost"].first() / np.where(unit > 0, unit, np.inf)
    load = loads["p_set"]
    peaks = load.static.copy()
    peaks[load.rows] = load.profiles.max(axis=1, initial=0.0)
    peak = np.bincount(loads.bus, peaks, len(network["buses"]))[generators.bus]
    size = np.where(generators.extendable, generators.size("_max"), generators.size()) * unit
    is_dearest = price >= max(price.max(), _SHEDDING_PRICE)
    return by_name | (is_dearest & (generators["capital"] == 0) & (size >= peak))


def planning_faults(study: NetworkKeys, network: Network) -> Iterator[str]:
    """Yield what keeps the study's reserves from working on this network."""
    for assets in committable_tables(network):
        unsized = assets["committable"] & has_unknown_size(assets)
        for name, reserve in study.reserves.items():
            provides = (
                np.isin(technologies(assets), reserve.providers) if reserve.providers else True
            )
            if (unsized & provides).any():
                yield (
                    f"reserves.{name} cannot tell how much of {assets.named(unsized & provides)} "
                    "is online, as they are committable and can have any size. Set their "
                    "p_nom_mod, or leave them out of providers."
                )


def retirement_notes(network: Network, entries: Sequence[Entry]) -> Iterator[str]:
    """Yield a note for each can_retire under which closing saves nothing."""
    savings: dict[str, float] = {}
    fixed_om = np.concatenate([assets["fom_cost"] for assets in network.assets])
    for entry, saving in zip(entries, fixed_om, strict=False):
        if entry.values.get("can_retire"):
            key = entry.origins["can_retire"]
            savings[key] = max(savings.get(key, 0.0), saving)
    for key in (key for key, saving in savings.items() if saving <= 0):
        yield (
            f"{key} saves nothing, as those components have no fom_cost, and their capital_cost is "
            "paid even if they close. Give them a fom_cost with set."
        )


class NetworkReader(KeyReader):
    """Reads a study's values on the snapshots of a network.

    The network's components are those of ``compiler``. The study's own follow them in ``entries``.
    """

    def __init__(
        self,
        system: System,
        entries: Sequence[Entry],
        calendar: BatchCalendar,
        weather: Weather,
        compiler: Compiler,
    ) -> None:
        super().__init__(system, entries, calendar, weather)
        self._compiler = compiler
        self._network = compiler.network
        self._first_added = sum(map(len, self._network.assets))

    def dates(self) -> Dates:
        """Return the snapshots' dates. Without any, each period starts on 1 January."""
        if (times := self._network.calendar.times) is not None:
            return Dates.of(times)
        steps = self._compiler.steps
        hours = steps.duration.cumsum() - steps.duration
        seconds = np.round((hours - steps.spread(hours[steps.starts])) * 3600).astype(int)
        return Dates.of(np.datetime64("2001-01-01", "s") + seconds)

    def capex(self, assets: np.ndarray) -> np.ndarray:
        """Return the overnight_cost of the network's assets, which is 0 if they cost nothing."""
        costs: dict[int, np.ndarray] = {}
        for table in self._network.assets:
            overnight = np.where(table["capital"] == 0, 0.0, table["overnight_cost"])
            scaled = overnight[:, None] * self._compiler.scale_at_build(table, "capex_scale")
            rows = np.moveaxis(scaled.reshape(-1, len(table), 1), 1, 0)
            costs |= dict(zip(self._compiler.rows[table.kind].asset.tolist(), rows, strict=True))
        periods = len(self._compiler.periods)
        for asset in assets[self.assets.component[assets] >= self._first_added]:
            costs[asset] = super().capex(np.array([asset])).reshape(-1, periods)
        free = np.zeros((1, 1))  # the energy of a storage unit
        return self._calendar.at_build.stack([costs.get(asset, free) for asset in assets])

    def existing(self, component: int) -> ExistingPlants | None:
        if component >= self._first_added:
            plants = super().existing(component)
            hours = self._compiler.steps.yearly(np.ones(len(self._compiler.steps)), money=True)
            return plants and plants._replace(fixed_om=plants.fixed_om * hours / HOURS_PER_YEAR)
        asset = np.flatnonzero(self.assets.component == component)[:1]
        standing = self.assets.existing[..., asset, :]
        if not standing.any():
            return None
        alive = 1.0 * (standing > 0)
        size = standing.max(axis=-1, keepdims=True)
        return ExistingPlants(size, alive, alive * self.assets.fixed_om[..., asset, :])
