"""The bounds on sums that a network sets through attributes of its buses, carriers and assets."""

from collections.abc import Iterator

import numpy as np

from sweep.errors import Faults
from sweep.models.horizon.network.compiler import Compiler
from sweep.models.horizon.network.components import SWITCHING_RAMPS, ramp_limits
from sweep.models.horizon.network.sums import LinearSum, add_limit, capacity_of
from sweep.readers.pypsa.attributes import BUS_LIMIT
from sweep.readers.pypsa.network import ComponentTable, Network
from sweep.scenarios.series import Series


def add_attribute_limits(compiler: Compiler, faults: Faults, notes: list[str]) -> None:
    """Add every limit of the compiler's network that is no global constraint."""
    _add_bus_limits(compiler, notes)
    if compiler.network.calendar.has_periods:
        _add_growth_limits(compiler, notes)
    for assets in compiler.network.assets:
        if "e_sum_max" in assets.columns:
            _add_energy_sums(compiler, assets)
        if "p_init" in assets.columns:
            _add_first_ramps(compiler, assets, faults, notes)


def _add_bus_limits(compiler: Compiler, notes: list[str]) -> None:
    """Bound a carrier's capacity at a bus, by columns such as nom_max_wind or nom_min_wind_2030."""
    network = compiler.network
    buses = network["buses"]
    one_ports = [assets for assets in network.assets if "bus" in assets.columns]
    for key, sense, carrier, periods in _bus_columns(network, notes):
        for bus in np.flatnonzero(~np.isnan(buses[key])).tolist():
            total = capacity_of(compiler, one_ports, carrier, bus, periods)
            if total.terms:
                add_limit(compiler, f"{key} at {buses.names[bus]}", total, sense, buses[key][bus])


def _bus_columns(network: Network, notes: list[str]) -> Iterator[tuple[str, str, str, np.ndarray]]:
    """Yield the name, sense, carrier and mask of periods of each column of limits of the buses."""
    carriers = network["carriers"].names
    year = network.calendar.year
    for match in filter(None, map(BUS_LIMIT.fullmatch, network["buses"].columns)):
        key, side, subject = match.group(0, 1, 2)
        sense = ">=" if side == "min" else "<="
        carrier, _, period = subject.rpartition("_")
        if subject in carriers:
            yield key, sense, subject, np.ones(len(year), bool)
        elif network.calendar.has_periods and carrier in carriers and period in year.astype(str):
            yield key, sense, carrier, year == int(period)
        else:
            notes.append(f"buses.{key} names none of the network's carriers, so it has no effect.")


def _add_growth_limits(compiler: Compiler, notes: list[str]) -> None:
    """Bound a carrier's new capacity by max_growth + max_relative_growth × the last period's."""
    network = compiler.network
    carriers = network["carriers"]
    limited = np.flatnonzero(carriers["max_growth"] != np.inf)
    if len(limited) > 1 and network.release.mixes_growth_limits:
        notes.append(
            f"Each carrier keeps to its own max_growth. PyPSA {network.release.name} bounds each "
            "by the limits of the other carriers too, so its optimum can be dearer."
        )
    for row in limited:
        carrier = carriers.names[row]
        relative = max(carriers["max_relative_growth"][row], 0.0)
        totals = [LinearSum() for _ in network.calendar.year]
        for assets in network.assets:
            is_new = _counts_as_new(network, assets, carrier, notes)
            weights = 1.0 * is_new
            weights[:, 1:] -= relative * is_new[:, :-1]
            asset = compiler.rows[assets.kind].asset
            for total, weight in zip(totals, weights.T, strict=True):
                total.add("limited_builds", asset[weight != 0], weight[weight != 0, None])
        for total, year in zip(totals, network.calendar.year, strict=True):
            if total.terms:
                name = f"max_growth of {carrier} in {year}"
                add_limit(compiler, name, total, "<=", carriers["max_growth"][row])


def _counts_as_new(
    network: Network, assets: ComponentTable, carrier: str, notes: list[str]
) -> np.ndarray:
    """Return (component, period): whether an asset counts against a carrier's growth limit."""
    limited = assets.extendable & (assets["carrier"] == carrier)
    is_new = (assets["alive"].cumsum(axis=1) == 1) & limited[:, None]
    if not network.release.counts_retired_growth:
        return is_new & assets["alive"]
    if (retired := (is_new & ~assets["alive"]).any(axis=1)).any():
        notes.append(
            f"{assets.named(retired)} are active in one period alone. As in PyPSA before 1.4, "
            "which wrote the network, they count against max_growth in each later period too."
        )
    return is_new


def _add_energy_sums(compiler: Compiler, generators: ComponentTable) -> None:
    """Bound each generator's output over all snapshots, in which every period counts once."""
    per_year = 1 / compiler.network.calendar.years
    for key, side, bounded in (
        ("e_sum_min", "lower", generators["e_sum_min"] > -np.inf),
        ("e_sum_max", "upper", generators["e_sum_max"] < np.inf),
    ):
        names = f"{key} of " + generators.names[bounded]
        limit = compiler.add("limits", name=names, **{side: generators[key][bounded, None]})
        flow = compiler.rows[generators.kind].flow[bounded]
        compiler.add("limited_flows", column=flow, row=limit, value=per_year)


def _add_first_ramps(
    compiler: Compiler, assets: ComponentTable, faults: Faults, notes: list[str]
) -> None:
    """Bound the ramps from p_init to the first snapshot.

    In some releases, a unit with no up_time_before starts from zero instead, and cannot ramp up.
    If others of its kind are committable, those releases treat it as one that is just started.
    """
    network = compiler.network
    stopped = (assets["up_time_before"] < 1) & network.release.ramps_from_standstill
    before = np.where(assets["committable"], np.nan, np.where(stopped, 0.0, assets["p_init"]))
    has_status = assets["committable"] & (~assets.extendable | (assets.size("_mod") > 0))
    if (unbuilt := ~assets["alive"][:, 0] & (np.abs(before) > 0)).any():
        notes.append(
            f"{assets.named(unbuilt)} are not active in the first period, so their p_init has no "
            "effect. PyPSA ramps them from it to zero all the same, which can need capacity."
        )
    is_known = ~np.isnan(before) & assets["alive"][:, 0]
    if not is_known.any():
        return
    rows = compiler.rows[assets.kind]
    is_first_period = np.arange(len(network.calendar.year)) == 0
    weights = network.calendar.weights["generators"]
    for direction, ramp_limit in zip((1.0, -1.0), ramp_limits(assets), strict=True):
        share = ramp_limit.first()
        limited = is_known & np.isfinite(share)
        if not limited.any():
            continue
        if not weights[0]:
            faults.add(
                f"{assets.named(limited)} ramp from p_init, so the first snapshot needs a "
                "generators weighting above 0."
            )
            return
        if has_status.any():
            start, stop = (np.nan_to_num(assets[key], nan=1.0) for key in SWITCHING_RAMPS)
            share = np.where(stopped, start if direction > 0 else share - stop, share)
        elif direction > 0 and (limited & stopped).any():
            share = np.where(stopped, 0.0, share)
            notes.append(
                f"{assets.named(limited & stopped)} have a ramp limit and no up_time_before, so "
                f"they cannot run in the first snapshot, as in PyPSA {network.release.name}, which "
                "wrote the network. From 1.4 on that holds only for committable units."
            )
        # direction × power - share × capacity <= direction × the power before
        limit = compiler.add(
            "limits",
            name="the ramp from p_init of " + assets.names[limited],
            yearly=True,
            upper=np.where(is_first_period, direction * before[limited, None], np.inf),
        )
        # A limit counts MWh, so this profile picks the MW of the first snapshot.
        first_power = np.eye(1, len(weights)) / weights[0]
        factor = np.full((len(limit), len(is_first_period)), direction)
        power = Series.following(first_power, [0] * len(limit), factor)
        compiler.add("limited_flows", column=rows.flow[limited], row=limit, value=power)
        per_mw = -share[limited, None] * is_first_period
        compiler.add("limited_capacities", column=rows.asset[limited], row=limit, value=per_mw)
