"""Compiles a network's stores and storage units."""

from typing import Any

import numpy as np

from sweep.models.horizon.network.compiler import (
    Compiler,
    SystemRows,
    as_series,
    is_unlimited,
    of_carrier,
)
from sweep.readers.pypsa.network import ComponentTable
from sweep.readers.pypsa.unmodelled import has_p_set

# For each kind of storage, the attribute of its initial level, and that which makes it cyclic.
# Each has a twin that ends in "_per_period".
INITIAL = {"storage_units": "state_of_charge_initial", "stores": "e_initial"}
CYCLIC = {"storage_units": "cyclic_state_of_charge", "stores": "e_cyclic"}


def add_stores(compiler: Compiler, stores: ComponentTable) -> SystemRows:
    """Add each store as an asset in MWh, a level, and one flow of unlimited power either way."""
    rating, asset = compiler.add_assets(stores, "storage")
    scale = compiler.scale(stores, "availability_scale")
    level = _add_levels(
        compiler,
        stores,
        **rating,
        lower=compiler.bound(stores, stores["e_min_pu"], np.ones(stores["alive"].shape)),
        upper=compiler.bound(stores, stores["e_max_pu"], scale),
        setpoint=compiler.setpoint(stores, "e_set"),
    )
    flow = compiler.add(
        "flows",
        **rating | {"asset": -1},
        lower=-np.inf,
        upper=np.inf,
        cost=compiler.marginal_cost(stores),
        setpoint=compiler.setpoint(stores, "p_set"),
    )
    compiler.add("ports", column=flow, row=stores.bus, value=stores["sign"][:, None])
    compiler.add("feeds", column=flow, row=level, value=-1.0)
    return SystemRows(rating["component"], asset, flow, level)


def add_storage_units(compiler: Compiler, units: ComponentTable) -> SystemRows:
    """Add each storage unit as assets of power and energy, a level, and a flow each way."""
    rating, asset = compiler.add_assets(units, "storage")
    component = rating["component"]
    scale = compiler.scale(units, "availability_scale")
    level = _add_levels(
        compiler,
        units,
        **rating | _add_energy_assets(compiler, units, component, asset),
        inflow=as_series(units["inflow"], 1.0 * units["alive"]),
        setpoint=compiler.setpoint(units, "state_of_charge_set"),
    )
    charge = compiler.add(
        "flows",
        **rating,
        role="charge",
        sign=-1.0,
        upper=compiler.bound(units, units["p_min_pu"], -scale),
        setpoint=compiler.setpoint(units, "p_store_set"),
    )
    discharge = compiler.add(
        "flows",
        **rating,
        role="discharge",
        upper=compiler.bound(units, units["p_max_pu"], scale),
        cost=compiler.marginal_cost(units),
        setpoint=compiler.setpoint(units, "p_dispatch_set"),
    )
    sign = units["sign"][:, None]
    drawn = units["efficiency_dispatch"].map(lambda efficiency: -1 / efficiency)
    for flow, to_bus, to_level in (
        (charge, -sign, units["efficiency_store"]),
        (discharge, sign, drawn),
    ):
        compiler.add("ports", column=flow, row=units.bus, value=to_bus)
        compiler.add("feeds", column=flow, row=level, value=compiler.unscaled(to_level))
    _add_spill(compiler, units, component, level)
    _add_net_power(compiler, units, component, charge, discharge)
    return SystemRows(component, asset, discharge, level)


def _add_energy_assets(
    compiler: Compiler, units: ComponentTable, component: np.ndarray, power_asset: np.ndarray
) -> dict[str, Any]:
    """Add the assets of max_hours × p_nom, and return the columns that rate a level on them."""
    hours = units["max_hours"]
    has_power = units.extendable | (units.size() > 0)
    infinite = (np.isinf(hours) & has_power) | (is_unlimited(units) & (hours > 0))
    hours = np.where(np.isinf(hours), 0.0, hours)[:, None]
    sizes = compiler.sizes(units)
    for key in ("existing", "nominal"):
        sizes[key] = sizes[key] * hours
    asset = compiler.add(
        "assets",
        component=component,
        energy=True,
        follows=np.where(sizes["buildable"].any(axis=1), power_asset, -1),
        ratio=hours,
        **sizes,
    )
    return {
        "asset": np.where(infinite, -1, asset),
        "upper": np.where(infinite, np.inf, 1.0)[:, None],
    }


def _add_spill(
    compiler: Compiler, units: ComponentTable, component: np.ndarray, level: np.ndarray
) -> None:
    """Let each unit with an inflow spill, but no more than flows in at the time."""
    has_inflow = units["inflow"].any(lambda inflow: inflow > 0)
    inflow = units["inflow"][has_inflow].map(lambda inflow: np.maximum(inflow, 0.0))
    spill = compiler.add(
        "flows",
        component=component[has_inflow],
        role="spill",
        sign=0.0,
        running=units["alive"][has_inflow],
        upper=compiler.unscaled(inflow),
        cost=compiler.unscaled(units["spill_cost"][has_inflow]),
    )
    compiler.add("feeds", column=spill, row=level[has_inflow], value=-1.0)


def _add_net_power(
    compiler: Compiler,
    units: ComponentTable,
    component: np.ndarray,
    charge: np.ndarray,
    discharge: np.ndarray,
) -> None:
    """Hold discharge less charge at p_set, through a loop that ties both to a flow of their net."""
    is_set = has_p_set(units)
    if not is_set.any():
        return
    net = compiler.add(
        "flows",
        component=component[is_set],
        role="net",
        sign=0.0,
        lower=-np.inf,
        upper=np.inf,
        setpoint=compiler.setpoint(units.where(is_set), "p_set"),
    )
    loop = compiler.new_loops(len(net))
    for flow, value in ((discharge[is_set], 1.0), (charge[is_set], -1.0), (net, -1.0)):
        compiler.add("loops", row=loop, column=flow, value=value)


def _add_levels(compiler: Compiler, storage: ComponentTable, **columns: Any) -> np.ndarray:
    """Add a level with these columns for each component, and say where each period starts from.

    A period starts where it ends, if the storage is cyclic per period; or from the initial level;
    or else where the period before it ends, which for cyclic storage's first is its last.
    """
    initial = INITIAL[storage.kind]
    cyclic = storage[CYCLIC[storage.kind]][:, None]
    alive = storage["alive"]
    has_periods = compiler.network.calendar.has_periods
    cyclic_per_period = storage[f"{CYCLIC[storage.kind]}_per_period"][:, None] & has_periods
    restarts = storage[f"{initial}_per_period"][:, None] & has_periods
    is_first = alive & (alive.cumsum(axis=1) == 1)
    periods_alive = alive.sum(axis=1, keepdims=True)
    opens = ~alive | (~cyclic_per_period & (restarts | (is_first & ~cyclic)))
    co2 = of_carrier(compiler.network, storage, "co2_emissions")[:, None] * ~cyclic
    return compiler.add(
        "levels",
        **columns,
        cost=compiler.unscaled(storage["marginal_cost_storage"]),
        decay=compiler.unscaled(storage["standing_loss"]),
        opens=opens,
        start=storage[initial][:, None] * (opens & alive),
        lag=np.where(opens | cyclic_per_period, 0, np.where(is_first, 1 - periods_alive, 1)),
        emission_factor=co2 * alive * compiler.network.calendar.stretch,
    )
