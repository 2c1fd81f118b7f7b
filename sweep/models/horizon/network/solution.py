"""One case's inputs and results, under PyPSA's names for its components and their attributes."""

from typing import Any

import numpy as np

from sweep.cases.batch import Batch
from sweep.errors import InputError
from sweep.models.horizon.network.compiler import as_series
from sweep.models.horizon.network.components import availability_scales, port_rates
from sweep.models.horizon.network.recipe import Recipe
from sweep.models.horizon.table_values import RowLayout
from sweep.readers.pypsa.attributes import PASSIVE_BRANCHES, SIZES, defaults_of
from sweep.readers.pypsa.capacities import Sizes
from sweep.readers.pypsa.network import ComponentTable, Hourly, Network
from sweep.scenarios.arrays import summed

# Each column is (component,), or (component, snapshot) if it may change.
Columns = dict[str, Any]
_RUNNING = 1e-6  # MW above which a plant of no known size counts as on


def optimal_sizes(network: Network, plan: Any) -> Sizes:
    """Return each asset's size from a case's plan, whose every period lists them in their order."""
    names = [name for assets in network.assets for name in assets.names]
    periods = len(network.calendar.year)
    if plan["name"].tolist()[: len(names)] != names:
        raise InputError("The table plan does not list the network's components.")
    sizes = {}
    start = 0
    for assets in network.assets:
        built = plan["energy_built" if assets.kind == "stores" else "built"].to_numpy()
        built = built.reshape(periods, -1)[:, start : start + len(assets)].sum(axis=0)
        optimal = np.where(assets.extendable, built, assets.size())
        sizes[assets.kind] = dict(zip(assets.names, optimal, strict=True))
        start += len(assets)
    return sizes


class SolvedNetwork:
    """Joins the recipe of a study in which nothing is varied to the tables of its result."""

    def __init__(self, recipe: Recipe, plan: Any, dispatch: Any, prices: Any) -> None:
        case = Batch(np.zeros(1, int), {})
        self._recipe = recipe
        self._network = recipe.network
        self._compiler = recipe.compiler(case)
        self._system = system = recipe.system(case)
        self._steps = steps = system.steps
        self._plan = plan
        self._sizes = optimal_sizes(self._network, plan)
        self._prices = prices["price"].to_numpy().reshape(len(steps), -1).T

        # The hourly table has a row for each bus of a component. That of its input tells its flow.
        layout = RowLayout.of(system)
        terminals = layout.terminals
        rows = layout.hourly_terminals.searchsorted(terminals.inlet)
        self._hourly = {
            key: dispatch[key].to_numpy().reshape(len(steps), -1).T[rows]
            for key in dispatch.columns.intersection(["power", "level", "online"])
        }
        forward = system.flows.sign[system.ports.column, None] > 0
        gain = summed(
            system.ports.value.by_step(steps) * forward, terminals.of_port, len(terminals)
        )
        gain = np.where(layout.is_line[:, None], 1.0, gain[terminals.inlet])
        self._power = self._hourly["power"] / np.where(gain != 0, gain, np.inf)

    def tables(self) -> dict[str, list[ComponentTable]]:
        """Return the components of each kind, in one table or several."""
        network = self._network
        columns = {
            kind: self._inputs(table) for kind, table in network.tables.items() if len(table)
        }
        for assets in network.assets:
            columns[assets.kind] |= self._scaled(assets) | self._results(assets)
        if "loads" in columns:
            loads = network["loads"]
            scale = self._compiler.scale(network["buses"], "demand_scale")[loads.bus]
            demand = as_series(loads["p_set"], scale).by_step(self._steps)
            columns["loads"] |= {"p_set": demand, "p": demand}
        columns["buses"]["marginal_price"] = self._prices
        if "global_constraints" in columns:
            constraints = network["global_constraints"]
            stated = zip(constraints.names, constraints["constant"], strict=True)
            bounds = [self._recipe.bounds.get(name, constant) for name, constant in stated]
            columns["global_constraints"]["constant"] = np.array(bounds)
        tables = {
            kind: [ComponentTable(kind, network[kind].names, columns[kind])] for kind in columns
        }
        for component in range(sum(map(len, network.assets)), len(self._system.components)):
            added = self._added(component)
            tables.setdefault(added.kind, []).append(added)
        return tables

    def _by_step(self, values: Hourly, factor: np.ndarray | None = None) -> np.ndarray:
        series = self._compiler.unscaled(values) if factor is None else as_series(values, factor)
        return series.by_step(self._steps)

    def _inputs(self, table: ComponentTable) -> Columns:
        """Return all the attributes that are read, with the buses by their names again."""
        bus_names = np.append(self._network["buses"].names, "")
        columns = {}
        derived = ("alive", "capital", "x_pu", "r_pu")
        defaults = defaults_of(table.kind, table.columns)
        for key, column in table.columns.items():
            if key in derived or not self._network.release.knows(key):
                continue
            if isinstance(column, Hourly):
                column = self._by_step(column) if len(column.rows) else column.static
            elif key.startswith("bus") and isinstance(defaults.get(key), str):
                column = bus_names[column]
            columns[key] = column
        return columns

    def _scaled(self, assets: ComponentTable) -> Columns:
        """Return the attributes that the study's scales and its price on CO2 change."""
        compiler, letter = self._compiler, SIZES[assets.kind]
        capex_scale = compiler.scale_at_build(assets, "capex_scale")[:, 0]
        most_scale = compiler.scale_at_build(assets, "max_capacity_scale")[:, 0]
        reverse_scale, scale = availability_scales(compiler, assets)
        columns = {key: assets[key] * capex_scale for key in ("capital_cost", "overnight_cost")}
        columns[f"{letter}_nom_max"] = assets.size("_max") * most_scale
        columns[f"{letter}_max_pu"] = self._by_step(assets[f"{letter}_max_pu"], scale)
        if "p_min_pu" in assets.columns:
            columns["p_min_pu"] = self._by_step(assets["p_min_pu"], reverse_scale)
        if "marginal_cost" in assets.columns:
            cost = self._system.flows.cost.select(compiler.rows[assets.kind].flow)
            columns["marginal_cost"] = cost.by_step(self._steps)
        return columns

    def _results(self, assets: ComponentTable) -> Columns:
        component = self._compiler.rows[assets.kind].component
        power = self._power[component]
        sizes = np.array(list(self._sizes[assets.kind].values()))
        columns: Columns = {f"{SIZES[assets.kind]}_nom_opt": sizes}
        if assets.kind in PASSIVE_BRANCHES:
            return columns | {"p0": power, "p1": -power}
        columns["p"] = power
        if assets.kind == "stores":
            columns["e"] = self._hourly["level"][component]
        elif assets.kind == "storage_units":
            columns |= self._storing(component)
        elif assets.kind != "generators":
            for port, rate in port_rates(assets).items():
                is_used = assets[f"bus{port}"][:, None] >= 0
                columns[f"p{port}"] = np.where(is_used, -self._by_step(rate) * power, 0.0)
        if "committable" in assets.columns and assets["committable"].any():
            columns |= self._switching(component)
        return columns

    def _storing(self, component: np.ndarray) -> Columns:
        power = self._power[component]
        return {
            "p_dispatch": np.maximum(power, 0.0),
            "p_store": np.maximum(-power, 0.0),
            "state_of_charge": self._hourly["level"][component],
        }

    def _switching(self, component: np.ndarray) -> Columns:
        """Return the status, starts and stops of some components, in modules."""
        plants = self._system.committables
        chosen = np.isin(plants.component, component)
        owner = plants.component[chosen]
        status = 1.0 * (np.abs(self._power[owner]) > _RUNNING)
        if "online" in self._hourly:
            modules = self._hourly["online"][owner] / self._steps.spread(plants.module[chosen])
            status = np.where(plants.unit[chosen, None] >= 0, modules, status)
        change = np.diff(status, prepend=plants.was_on[chosen, None], axis=1)
        columns = {}
        for key, values in ("status", status), ("start_up", change), ("shut_down", -change):
            columns[key] = np.full((len(component), len(self._steps)), 1.0 * (key == "status"))
            columns[key][component.searchsorted(owner)] = np.maximum(values, 0.0)
        return columns

    def _added(self, component: int) -> ComponentTable:
        """Return what the study added as a generator or a storage unit, with one for each period.

        Each has the size and the mean cost of its period. Flexible demand is a generator.
        """
        system, steps = self._system, self._steps
        years = system.periods.year
        flows = system.flows
        is_store = system.components.kind[component] == "storage"
        output = np.flatnonzero((flows.component == component) & (flows.sign > 0))[:1]
        node, technology = (
            system.components.node[component],
            system.components.technology[component],
        )
        plan = self._plan.iloc[component :: len(system.components)]
        size = plan["capacity"].to_numpy()
        per_mw = 1 / np.where(size > 0, size, np.inf)
        names = [f"{node} {technology}" + (f" {year}" if len(years) > 1 else "") for year in years]
        hourly = {
            "p": self._power[[component]],
            "marginal_cost": flows.cost.select(output).by_step(steps),
        }
        columns: Columns = {
            "bus": node,
            "carrier": technology,
            "p_nom": size,
            "p_nom_opt": size,
            "capital_cost": plan["fixed_cost"].to_numpy() * per_mw,
            "build_year": years,
            "lifetime": np.diff(years, append=np.inf),
        }
        if flows.asset[output[0]] >= 0:
            hourly["p_max_pu"] = flows.upper.select(output).by_step(steps)
        if is_store:
            hourly |= self._storing(np.array([component]))
            feeds = system.feeds.value.base[flows.component[system.feeds.column] == component]
            columns |= {
                "max_hours": plan["energy_capacity"].to_numpy() * per_mw,
                "efficiency_store": feeds[0],
                "efficiency_dispatch": -1 / feeds[1],
                "cyclic_state_of_charge": True,
            }
        columns = {key: np.broadcast_to(value, len(years)) for key, value in columns.items()}
        in_period = steps.period == np.arange(len(years))[:, None]
        columns |= {key: values * in_period for key, values in hourly.items()}
        kind = "storage_units" if is_store else "generators"
        return ComponentTable(kind, np.array(names, object), columns)
