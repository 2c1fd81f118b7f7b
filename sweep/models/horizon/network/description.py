"""What a user is told of a network: what was read, and which conventions shape the answer."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from sweep.errors import Faults
from sweep.models.horizon.network.compiler import is_unlimited, of_carrier
from sweep.models.horizon.network.scales import SCALABLE, technologies
from sweep.readers.pypsa.attributes import SIZES
from sweep.readers.pypsa.network import ComponentTable, Network
from sweep.readers.pypsa.releases import NEWEST_NAME

_COUNTED_KINDS = ("buses", "loads", *SIZES, "global_constraints")
_NEAR_A_YEAR = (8700, 8800)  # hours: with a leap day, or 52 weeks


def overview(network: Network, constraints: list[str]) -> Iterator[str]:
    """Yield the lines of ``sweep check``. ``constraints`` names those that count a component."""
    calendar = network.calendar
    if network.release.name:
        yield f"Network: {network.label}, written by PyPSA {network.release.name}"
    else:
        yield f"Network: {network.label}, which names no release and is read as PyPSA {NEWEST_NAME}"
    kinds = [kind for kind in _COUNTED_KINDS if len(network[kind])]
    yield "  " + ", ".join(f"{kind} {len(network[kind]):,}" for kind in kinds)
    hours = calendar.weights["objective"].sum()
    snapshots = f"  snapshots {len(calendar.period):,}, which stand for {hours:,.6g} hours"
    if calendar.has_periods:
        snapshots += f", in the periods {', '.join(map(str, calendar.year))}"
    yield snapshots
    if network.unread:
        yield f"  Not read, as PyPSA does not optimise by them: {', '.join(network.unread)}"
    yield "Carriers, with the scales that [technologies.CARRIER] takes:"
    yield from _carrier_lines(network)
    if constraints:
        yield "Constraints, whose constant [limits.NAME] bound replaces:"
    table = network["global_constraints"]
    for row in np.flatnonzero(np.isin(table.names, constraints)):
        subject = f"{table['type'][row]} of {table['carrier_attribute'][row]}"
        bound = f"{table['sense'][row]} {table['constant'][row]:,.10g}"
        yield f"  {table.names[row]} ({subject}): {bound}"


def _carrier_lines(network: Network) -> Iterator[str]:
    """Yield a line for each carrier, with its counts of components and the scales it takes."""
    counts: dict[str, list[str]] = defaultdict(list)
    scales: dict[str, set[str]] = defaultdict(set)
    for assets in network.assets:
        names = technologies(assets)
        for name, count in zip(*np.unique(names, return_counts=True), strict=True):
            counts[name].append(f"{assets.kind} {count:,}")
        for key, (can_change, _) in SCALABLE.items():
            for name in set(names[can_change(assets)]):
                scales[name].add(key)
    for name, kinds in counts.items():
        keys = ", ".join(key for key in SCALABLE if key in scales[name]) or "none"
        yield f"  {name} ({', '.join(kinds)}): {keys}"


def check_assets(network: Network, faults: Faults) -> None:
    """Refuse a network without assets, and assets that a system cannot hold."""
    if not network.assets:
        faults.add(f"{network.label} has no generator, store, link or line, so nothing to plan.")
    for assets in network.assets:
        letter = SIZES[assets.kind]
        if (negative := ~assets.extendable & (assets.size() < 0)).any():
            faults.add(f"{assets.named(negative)} have a {letter}_nom below 0.")
        may_be_negative = assets.extendable & (assets.size("_min") < 0) & _has_no_range(assets)
        if may_be_negative.any():
            faults.add(
                f"{assets.named(may_be_negative)} could be built to a size below 0, which is not "
                f"modelled. Set their {letter}_nom_min to 0."
            )
    generators = network["generators"]
    if len(generators):
        emits = of_carrier(network, generators, "co2_emissions") != 0
        infinite = emits & generators["efficiency"].any(lambda efficiency: efficiency == 0)
        if infinite.any():
            faults.add(
                f"{generators.named(infinite)} have an efficiency of 0, but burn co2_emissions."
            )


def _has_no_range(assets: ComponentTable) -> np.ndarray:
    """Return whether an asset's upper per-unit bound may never lie above its lower one.

    Wherever it does, the two bounds alone keep the asset's size from going below 0.
    """
    letter = SIZES[assets.kind]
    most = assets[f"{letter}_max_pu"]
    least = assets.columns.get(f"{letter}_min_pu")
    can_run = most.any(lambda share: share > 0)
    if least is None or assets.kind == "storage_units":
        return ~can_run
    has_range = can_run & ~least.any(lambda share: share > 0)
    return ~has_range & (most.first() <= least.first())


def conventions(network: Network, void_loops: int) -> Iterator[str]:
    """Yield a note on each of PyPSA's conventions that makes a difference in this network."""
    calendar = network.calendar
    hours = np.bincount(calendar.period, calendar.weights["generators"])
    unlike_a_year = hours[(hours < _NEAR_A_YEAR[0]) | (hours > _NEAR_A_YEAR[1])]
    if unlike_a_year.size:
        yield (
            f"The snapshots of a period stand for {unlike_a_year[0]:,.6g} hours. Each figure "
            '"a year" is for that time, and is not scaled to 8,760 hours.'
        )
    if (calendar.years % 1).any():
        yield "The years of some periods are not whole. The column years shows them rounded down."
    if any((assets.extendable & (assets.size() > 0)).any() for assets in network.assets):
        yield (
            "Some extendable components have a size already. As in PyPSA, that is no lower bound. "
            "Their whole optimal size counts as built, and total_cost pays for all of it; added is "
            "the part above the size that they have."
        )
    if void_loops:
        yield (
            f"The lines of {void_loops:,} loops have no impedance, so Kirchhoff's voltage law does "
            'not bind there. As in PyPSA, it takes x where buses have the carrier "AC", and else r.'
        )
    for assets in network.assets:
        yield from _conventions_of(assets)
    stores = network["stores"]
    in_mw = {
        name for table in network.assets if table is not stores for name in technologies(table)
    }
    if len(stores) and (mixed := sorted(in_mw.intersection(technologies(stores)))):
        yield (
            f"Stores share a carrier with other components ({', '.join(mixed)}). Its scales reach "
            "both, but CARRIER_built adds up only MW; the stores' MWh are energy_built in plan."
        )


def _conventions_of(assets: ComponentTable) -> Iterator[str]:
    """Yield the notes on the assets of one kind."""
    letter = SIZES[assets.kind]
    if assets.kind != "transformers" and (bare := assets["carrier"] == "").any():
        yield f"{assets.named(bare)} have no carrier, so each is a technology under its own name."
    if (unlimited := is_unlimited(assets)).any():
        yield f"{assets.named(unlimited)} have an infinite size, which results show as 0."
    if (fixed := ~assets.extendable & ~np.isnan(assets.size("_set"))).any():
        yield f"{assets.named(fixed)} are not extendable, so their {letter}_nom_set has no effect."
    if "bus" in assets.columns and (scaled := np.abs(assets["sign"]) != 1).any():
        yield (
            f"{assets.named(scaled)} have a sign other than 1 or -1. Their capacity is in their "
            "own unit, and their energy in that of the bus."
        )
