"""Compiles a network's stores and storage units."""

from typing import Any

import numpy as np

from sweep.models.horizon.network.compiler import Compiler, Rows, is_unlimited, of_carrier, series
from sweep.readers.pypsa.network import Parts

# Of each kind of store: its starting level, and whether it is cyclic. Each has a "_per_period" too.
ENDS = {
    "storage_units": ("state_of_charge_initial", "cyclic_state_of_charge"),
    "stores": ("e_initial", "e_cyclic"),
}


def add_stores(to: Compiler, parts: Parts) -> Rows:
    own, asset = to.add_assets(parts, "storage")
    level = _add_levels(
        to,
        parts,
        own,
        lower=to.bound(parts, parts["e_min_pu"], np.ones(parts["alive"].shape)),
        upper=to.bound(parts, parts["e_max_pu"], to.scale(parts, "availability_scale")),
        setpoint=to.setpoint(parts, "e_set"),
    )
    flow = to.add(
        "flows",
        **own | {"asset": -1},
        lower=-np.inf,
        upper=np.inf,
        cost=series(parts["marginal_cost"], to.scale(parts, "marginal_cost_scale")),
        setpoint=to.setpoint(parts, "p_set"),
    )
    to.add("ports", column=flow, row=parts.bus, value=parts["sign"][:, None])
    to.add("feeds", column=flow, row=level, value=-1.0)
    return Rows(asset, flow, level)


def add_storage_units(to: Compiler, parts: Parts) -> Rows:
    own, asset = to.add_assets(parts, "storage")
    scale, sign = to.scale(parts, "availability_scale"), parts["sign"][:, None]
    level = _add_levels(
        to,
        parts,
        own | _add_energy(to, parts, own["component"], asset),
        inflow=series(parts["inflow"], 1.0 * parts["alive"]),
        setpoint=to.setpoint(parts, "state_of_charge_set"),
    )
    charge = to.add(
        "flows",
        **own,
        role="charge",
        sign=-1.0,
        upper=to.bound(parts, parts["p_min_pu"], -scale),
        setpoint=to.setpoint(parts, "p_store_set"),
    )
    discharge = to.add(
        "flows",
        **own,
        role="discharge",
        upper=to.bound(parts, parts["p_max_pu"], scale),
        cost=series(parts["marginal_cost"], to.scale(parts, "marginal_cost_scale")),
        setpoint=to.setpoint(parts, "p_dispatch_set"),
    )
    drawn = parts["efficiency_dispatch"].map(lambda share: -1 / share)
    for flow, way, fed in ((charge, -1, parts["efficiency_store"]), (discharge, 1, drawn)):
        to.add("ports", column=flow, row=parts.bus, value=way * sign)
        to.add("feeds", column=flow, row=level, value=to.plain(fed))
    _add_spill(to, parts, own["component"], level)
    _add_net_power(to, parts, own["component"], charge, discharge)
    return Rows(asset, discharge, level)


def _add_energy(
    to: Compiler, parts: Parts, component: np.ndarray, power: np.ndarray
) -> dict[str, Any]:
    """The asset of max_hours × p_nom, and the columns by which a level is rated on it."""
    hours, grows, sizes = parts["max_hours"], parts.size("_extendable"), to.sizes(parts)
    endless = (np.isinf(hours) & (grows | (parts.size() > 0))) | (is_unlimited(parts) & (hours > 0))
    hours = np.where(np.isinf(hours), 0.0, hours)[:, None]
    sizes["existing"] = sizes["existing"] * hours
    sizes["nominal"] = sizes["nominal"] * hours
    asset = to.add(
        "assets",
        component=component,
        energy=True,
        follows=np.where(sizes["buildable"].any(axis=1), power, -1),
        ratio=hours,
        **sizes,
    )
    return {
        "asset": np.where(endless, -1, asset),
        "upper": np.where(endless, np.inf, 1.0)[:, None],
    }


def _add_spill(to: Compiler, parts: Parts, component: np.ndarray, level: np.ndarray) -> None:
    """No more can be spilt than flows in at the time."""
    wet = parts["inflow"].any(lambda inflow: inflow > 0)
    spill = to.add(
        "flows",
        component=component[wet],
        role="spill",
        sign=0.0,
        running=parts["alive"][wet],
        upper=to.plain(parts["inflow"][wet].map(lambda inflow: np.maximum(inflow, 0.0))),
        cost=to.plain(parts["spill_cost"][wet]),
    )
    to.add("feeds", column=spill, row=level[wet], value=-1.0)


def _add_net_power(
    to: Compiler, parts: Parts, component: np.ndarray, charge: np.ndarray, discharge: np.ndarray
) -> None:
    """p_set holds for discharge less charge, which a loop ties to a flow of its own."""
    if not (held := parts["p_set"].any(lambda power: ~np.isnan(power))).any():
        return
    wanted = to.setpoint(parts.where(held), "p_set")
    free = {"lower": -np.inf, "upper": np.inf, "role": "net", "sign": 0.0}
    net = to.add("flows", component=component[held], setpoint=wanted, **free)
    loop = to.loop_count + np.arange(len(net))
    to.loop_count += len(net)
    for flow, value in ((discharge[held], 1.0), (charge[held], -1.0), (net, -1.0)):
        to.add("loops", row=loop, column=flow, value=value)


def _add_levels(to: Compiler, parts: Parts, own: dict[str, Any], **more: Any) -> np.ndarray:
    (initial, cyclic), alive = ENDS[parts.kind], parts["alive"]
    first, count = alive.cumsum(axis=1) * alive == 1, alive.sum(axis=1, keepdims=True)
    wraps, restarts = (
        parts[f"{key}_per_period"][:, None] & to.network.calendar.has_periods
        for key in (cyclic, initial)
    )
    opens = ~alive | (~wraps & (restarts | (first & ~parts[cyclic][:, None])))
    co2 = of_carrier(to.network, parts, "co2_emissions") * ~parts[cyclic]
    return to.add(
        "levels",
        **own,
        **more,
        cost=to.plain(parts["marginal_cost_storage"]),
        decay=to.plain(parts["standing_loss"]),
        opens=opens,
        start=parts[initial][:, None] * (opens & alive),
        lag=np.where(opens | wraps, 0, np.where(first, 1 - count, 1)),
        emission_factor=co2[:, None] * alive,
    )
