"""What a user is told of a network: what was read, and which conventions shape the answer."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from sweep.errors import Faults
from sweep.models.horizon.network.compiler import is_unlimited, of_carrier
from sweep.models.horizon.network.scales import REACH, technologies
from sweep.readers.pypsa.attributes import SIZES
from sweep.readers.pypsa.network import Network, Parts

_SHOWN = ("buses", "loads", *SIZES, "global_constraints")
_NEAR_A_YEAR = (8700, 8800)  # hours: with a leap day, or 52 weeks


def overview(network: Network, constraints: list[str]) -> Iterator[str]:
    """The lines of ``sweep check``. ``constraints`` are those that count something."""
    time, by = network.calendar, f", written by PyPSA {network.version}" * bool(network.version)
    yield f"Network: {network.label}{by}"
    yield "  " + ", ".join(
        f"{kind} {len(network[kind]):,}" for kind in _SHOWN if len(network[kind])
    )
    hours = time.weights["objective"].sum()
    periods = f", in the periods {', '.join(map(str, time.year))}" * time.has_periods
    yield f"  snapshots {len(time.period):,}, which stand for {hours:,.6g} hours{periods}"
    if network.unread:
        yield f"  Not read, as PyPSA does not optimise by them: {', '.join(network.unread)}"
    yield "Carriers, with the keys that [technologies.CARRIER] takes:"
    counts: dict[str, list[str]] = defaultdict(list)
    keys: dict[str, set[str]] = defaultdict(set)
    for parts in network.assets:
        names = technologies(parts)
        for name, count in zip(*np.unique(names, return_counts=True), strict=True):
            counts[name].append(f"{parts.kind} {count:,}")
        for key, (reaches, _) in REACH.items():
            for name in set(names[reaches(parts)]):
                keys[name].add(key)
    for name, kinds in counts.items():
        scales = ", ".join(key for key in REACH if key in keys[name]) or "none"
        yield f"  {name} ({', '.join(kinds)}): {scales}"
    limits = network["global_constraints"]
    if constraints:
        yield "Constraints, whose constant [limits.NAME] bound replaces:"
    for at in np.flatnonzero(np.isin(limits.names, constraints)):
        kind, what, sense, bound = (
            limits[k][at] for k in ("type", "carrier_attribute", "sense", "constant")
        )
        yield f"  {limits.names[at]} ({kind} of {what}): {sense} {bound:,.10g}"


def check_assets(network: Network, faults: Faults) -> None:
    if not network.assets:
        faults.add(f"{network.label} has no generator, store, link or line, so nothing to plan.")
    for parts in network.assets:
        grows, letter = parts.size("_extendable"), SIZES[parts.kind]
        if (negative := ~grows & (parts.size() < 0)).any():
            faults.add(f"{parts.named(negative)} have a {letter}_nom below 0.")
        if (turning := grows & (parts.size("_min") < 0) & _has_no_range(parts)).any():
            faults.add(
                f"{parts.named(turning)} could be built to a size below 0, which is not modelled. "
                f"Set their {letter}_nom_min to 0."
            )
    if len(plants := network["generators"]):
        burns = of_carrier(network, plants, "co2_emissions") != 0
        if (endless := burns & plants["efficiency"].any(lambda share: share == 0)).any():
            faults.add(f"{plants.named(endless)} have an efficiency of 0, but burn co2_emissions.")


def _has_no_range(parts: Parts) -> np.ndarray:
    """Otherwise its own bounds, which are shares of its size, keep that from going below 0."""
    letter = SIZES[parts.kind]
    most, least = parts[f"{letter}_max_pu"], parts.columns.get(f"{letter}_min_pu")
    if least is None or parts.kind == "storage_units":
        return ~most.any(lambda share: share > 0)
    apart = most.any(lambda share: share > 0) & ~least.any(lambda share: share > 0)
    return ~apart & (most.first() <= least.first())


def conventions(network: Network, void_loops: int) -> Iterator[str]:
    """The notes. Each is left out where it makes no difference."""
    time, assets = network.calendar, network.assets
    hours = np.bincount(time.period, time.weights["generators"])
    if (odd := hours[(hours < _NEAR_A_YEAR[0]) | (hours > _NEAR_A_YEAR[1])]).size:
        yield (
            f'The snapshots of a period stand for {odd[0]:,.6g} hours. Each figure "a year" is '
            "for that time, and is not scaled to 8,760 hours."
        )
    if (time.years % 1).any():
        yield "The years of some periods are not whole. The column years shows them rounded down."
    if any((parts.size("_extendable") & (parts.size() > 0)).any() for parts in assets):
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
    for parts in assets:
        yield from _of_kind(parts)
    stores = network["stores"]
    rated = {name for parts in assets if parts is not stores for name in technologies(parts)}
    if len(stores) and (mixed := sorted(rated.intersection(technologies(stores)))):
        yield (
            f"Stores share a carrier with other components ({', '.join(mixed)}). Its scales reach "
            "both, but CARRIER_built adds up only MW; the stores' MWh are energy_built in plan."
        )


def _of_kind(parts: Parts) -> Iterator[str]:
    letter = SIZES[parts.kind]
    if parts.kind != "transformers" and (bare := parts["carrier"] == "").any():
        yield f"{parts.named(bare)} have no carrier, so each is a technology under its own name."
    if (unlimited := is_unlimited(parts)).any():
        yield f"{parts.named(unlimited)} have an infinite size, which results show as 0."
    if (unset := ~parts.size("_extendable") & ~np.isnan(parts.size("_set"))).any():
        yield f"{parts.named(unset)} are not extendable, so their {letter}_nom_set has no effect."
    if "bus" in parts.columns and (scaled := np.abs(parts["sign"]) != 1).any():
        yield (
            f"{parts.named(scaled)} have a sign other than 1 or -1. Their capacity is in their own "
            "unit, and their energy in that of the bus."
        )
    if parts.kind == "transformers" and (shifted := parts["phase_shift"] != 0).any():
        yield f"The phase_shift of {parts.named(shifted)} has no effect, as in PyPSA 1.2.4."
