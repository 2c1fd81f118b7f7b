"""Compiles a network's components to the tables of a system, a whole kind at a time."""

from typing import Any

import numpy as np

from sweep.models.horizon.network.compiler import (
    Compiler,
    SystemRows,
    as_series,
    is_unlimited,
    of_carrier,
)
from sweep.models.horizon.network.scales import is_reversible
from sweep.models.horizon.network.storage import add_storage_units, add_stores
from sweep.readers.pypsa.attributes import ports_of
from sweep.readers.pypsa.network import ComponentTable, Hourly

SWITCHING_RAMPS = ("ramp_limit_start_up", "ramp_limit_shut_down")


def add_components(compiler: Compiler) -> None:
    """Add the buses and all the assets of the compiler's network."""
    network = compiler.network
    _add_buses(compiler, network["buses"], network["loads"])
    adders = {
        "generators": _add_generators,
        "storage_units": add_storage_units,
        "stores": add_stores,
        "links": _add_converters,
        "processes": _add_converters,
        "lines": _add_lines,
        "transformers": _add_lines,
    }
    for assets in network.assets:
        compiler.rows[assets.kind] = adders[assets.kind](compiler, assets)


def per_output(generators: ComponentTable, per_fuel: np.ndarray) -> Hourly:
    """Turn an amount for each MWh of fuel, such as CO2, into that for each MWh of output."""
    return generators["efficiency"].map(
        lambda efficiency, amount: np.where(amount, amount / efficiency, 0.0), per_fuel
    )


def ramp_limits(table: ComponentTable) -> list[Hourly]:
    """Return the limits on ramping up and down, as shares of the size, and infinite for none.

    As in PyPSA, a limit on starting or stopping alone makes the ordinary limit 1.
    """

    def filled(limit: np.ndarray, default: np.ndarray, unlimited: np.ndarray) -> np.ndarray:
        return np.where(unlimited, np.inf, np.where(np.isnan(limit), default, limit))

    limits = []
    for direction, switching in zip(("up", "down"), SWITCHING_RAMPS, strict=True):
        default = np.where(np.isnan(table[switching]), np.inf, 1.0)
        limits.append(table[f"ramp_limit_{direction}"].map(filled, default, is_unlimited(table)))
    return limits


def availability_scales(compiler: Compiler, table: ComponentTable) -> tuple[np.ndarray, np.ndarray]:
    """Return the study's factors on p_min_pu and on p_max_pu, as (..., component, period)."""
    scale = compiler.scale(table, "availability_scale")
    return np.where(is_reversible(table)[:, None], scale, 1), scale


def _add_buses(compiler: Compiler, buses: ComponentTable, loads: ComponentTable) -> None:
    """Add each bus, with the sum of its loads as its demand."""
    load = loads["p_set"].map(lambda power, sign: -sign * power, loads["sign"])
    constant_load = compiler.unscaled(load).base[:, 0]
    static = np.bincount(loads.bus, constant_load, len(buses)).astype(float)
    varying_buses, profile_of_load = np.unique(loads.bus[load.rows], return_inverse=True)
    profiles = static[varying_buses, None].repeat(len(compiler.steps), axis=1)
    for row, profile in zip(profile_of_load, load.profiles, strict=True):
        profiles[row] += profile
    scale = compiler.scale(buses, "demand_scale")
    demand = as_series(Hourly(static, varying_buses, profiles), scale)
    compiler.add("buses", node=buses.names, carrier=buses["carrier"], demand=demand)


def _add_generators(compiler: Compiler, generators: ComponentTable) -> SystemRows:
    is_variable = np.isin(np.arange(len(generators)), generators["p_max_pu"].rows)
    curtails = is_variable & ~is_unlimited(generators)
    co2 = per_output(generators, of_carrier(compiler.network, generators, "co2_emissions"))
    rows = _add_dispatched(
        compiler, generators, "generator", curtails, emission_factor=compiler.unscaled(co2)
    )
    compiler.add("ports", column=rows.flow, row=generators.bus, value=generators["sign"][:, None])
    return rows


def port_rates(table: ComponentTable) -> dict[int, Hourly]:
    """Return, by the number of each port, the MW that it gives for each MW of a link or process."""
    ports = ports_of(table.columns)
    if table.kind == "processes":
        return {port: table[f"rate{port}"] for port in ports}
    rates = {0: Hourly.constant(np.full(len(table), -1.0)), 1: table["efficiency"]}
    return rates | {port: table[f"efficiency{port}"] for port in ports[2:]}


def _add_converters(compiler: Compiler, table: ComponentTable) -> SystemRows:
    """Add links or processes. Run backwards, each keeps its efficiency and earns its cost."""
    kind = np.where(_only_transports(table, compiler.network["buses"]), "line", "converter")
    rows = _add_dispatched(compiler, table, kind)
    for port, rate in port_rates(table).items():
        bus = table[f"bus{port}"]
        used = bus >= 0
        value = compiler.unscaled(rate[used])
        compiler.add("ports", column=rows.flow[used], row=bus[used], value=value)
    return rows


def _only_transports(table: ComponentTable, buses: ComponentTable) -> np.ndarray:
    """Return whether each is a link that only moves energy, and so counts as a line in results."""
    if table.kind != "links":
        return np.zeros(len(table), bool)
    start = buses["carrier"][table["bus0"]]
    end = buses["carrier"][table["bus1"]]
    one_carrier = (start == end) & (table["carrier"] == start)
    electric = [np.isin(carrier, ("AC", "DC")) for carrier in (start, end, table["carrier"])]
    transports = one_carrier | np.all(electric, axis=0)
    for port in ports_of(table.columns)[2:]:
        transports &= table[f"bus{port}"] < 0
    return transports & ~table["efficiency"].any(lambda efficiency: efficiency > 1)


def _add_dispatched(
    compiler: Compiler, table: ComponentTable, kind: Any, curtails: Any = False, **columns: Any
) -> SystemRows:
    """Add an asset and a flow for each generator, link or process, but none of its ports."""
    rating, asset = compiler.add_assets(table, kind, curtails)
    # The rows of unit commitment hold a committable unit's least output, and its ramps.
    is_unit = table["committable"]
    least = table["p_min_pu"].map(lambda pu, unit: np.where(unit & (pu > 0), 0.0, pu), is_unit)
    most = table["p_max_pu"].map(lambda pu, unit: np.where(unit & (pu < 0), 0.0, pu), is_unit)
    ramp_up, ramp_down = (
        compiler.unscaled(limit.map(lambda share, unit: np.where(unit, np.inf, share), is_unit))
        for limit in ramp_limits(table)
    )
    reverse_scale, scale = availability_scales(compiler, table)
    flow = compiler.add(
        "flows",
        **rating,
        lower=compiler.bound(table, least, reverse_scale),
        upper=compiler.bound(table, most, scale),
        cost=compiler.marginal_cost(table),
        setpoint=compiler.setpoint(table, "p_set"),
        ramp_up=ramp_up,
        ramp_down=ramp_down,
        **columns,
    )
    return SystemRows(rating["component"], asset, flow)


def _add_lines(compiler: Compiler, branches: ComponentTable) -> SystemRows:
    """Add lines or transformers, each as one lossless flow that can run both ways."""
    rating, asset = compiler.add_assets(branches, "line")
    scale = compiler.scale(branches, "availability_scale")
    flow = compiler.add(
        "flows",
        **rating,
        lower=compiler.bound(branches, branches["s_max_pu"], -scale),
        upper=compiler.bound(branches, branches["s_max_pu"], scale),
    )
    compiler.add("ports", column=flow, row=branches["bus0"], value=-1.0)
    compiler.add("ports", column=flow, row=branches["bus1"])
    return SystemRows(rating["component"], asset, flow)
