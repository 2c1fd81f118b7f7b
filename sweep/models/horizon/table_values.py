"""The numbers in the detail tables of a horizon study, worked out from a batch of plans."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from sweep.kernels.plant.costs import KW_PER_MW
from sweep.models.base import DetailTable
from sweep.models.horizon.family_results import FamilyResults
from sweep.models.horizon.limit_results import LimitResults
from sweep.models.horizon.outputs import added_capacity
from sweep.models.horizon.planning.parts import ELECTRIC
from sweep.scenarios import earnings
from sweep.scenarios.arrays import summed
from sweep.scenarios.plan import Plan, PriceStatus
from sweep.scenarios.system import System
from sweep.scenarios.terminals import Terminals

Columns = dict[str, np.ndarray]  # each broadcasts to (case, row, period or step)


@dataclass(frozen=True, eq=False)
class RowLayout:
    """The parts of a system that have rows in the tables."""

    terminals: Terminals
    hourly_terminals: np.ndarray  # all but the far ends of lines: a line shows what it sends
    is_line: np.ndarray  # (component,)
    shedding_buses: np.ndarray  # each has a row for its lost load, after the components
    limits: LimitResults
    families: FamilyResults

    @classmethod
    def of(cls, outline: System) -> "RowLayout":
        terminals = Terminals.of(outline)
        is_line = outline.components.kind == "line"
        is_inlet = np.arange(len(terminals)) == terminals.inlet[terminals.component]
        hourly = np.flatnonzero(is_inlet | ~is_line[terminals.component])
        shedding = np.flatnonzero(outline.buses.sheds)
        return cls(
            terminals, hourly, is_line, shedding, LimitResults(outline), FamilyResults(outline)
        )


class TableValues:
    """The columns of numbers that the ``described`` tables have for one batch of plans."""

    def __init__(self, plan: Plan, layout: RowLayout, described: Mapping[str, DetailTable]) -> None:
        self._plan = plan
        self._layout = layout
        self._plan_columns = described["plan"].units
        # The tables ``plan`` and ``balance`` share these sums, each (case, terminal, period).
        delivered = earnings.deliveries(plan)
        yearly = plan.system.steps.yearly
        self._generation = self._by_terminal(yearly(np.maximum(delivered, 0.0)))
        self._revenue = self._by_terminal(earnings.sales(plan, delivered))
        if "consumption" in self._plan_columns or "balance" in described:
            self._consumption = self._by_terminal(yearly(np.maximum(-delivered, 0.0)))
        self._lost_load_revenue = earnings.bus_payments(plan, plan.lost_load)

    def of(self, table: str) -> Columns:
        """Return the columns of the table with this name."""
        families, rows = self._layout.families, table.removeprefix("hourly_")
        if rows in families.price_units:
            return families.prices(rows, self._plan, hourly=rows != table)
        return {
            "plan": self._components,
            "prices": self._prices,
            "balance": self._balance,
            "limits": lambda: {"shadow_price": self._layout.limits.yearly(self._plan)},
            "hourly_limits": lambda: {"shadow_price": self._layout.limits.hourly(self._plan)},
            "hourly_dispatch": self._hourly_dispatch,
            "hourly_prices": self._hourly_prices,
        }[table]()

    def _by_terminal(self, by_port: np.ndarray) -> np.ndarray:
        terminals = self._layout.terminals
        return summed(by_port, terminals.of_port, len(terminals))

    def _by_component(self, values: np.ndarray, like: np.ndarray | None = None) -> np.ndarray:
        """Add up values over each component's terminals.

        ``like`` names one terminal of each component, and only those of its carrier then count.
        """
        terminals = self._layout.terminals
        if like is not None and not (same_carrier := terminals.like(like)).all():
            values = values * same_carrier[:, None]
        return summed(values, terminals.component, len(self._layout.is_line))

    def _with_lost_load(self, values: np.ndarray, by_bus: np.ndarray | None = None) -> np.ndarray:
        """Append the rows of lost load to (case, row, time). They hold ``by_bus``, or else zero."""
        buses = self._layout.shedding_buses
        rows, times = values.shape[-2:]
        # The memory is laid out as the table is, so that it need not be copied again.
        column = np.empty((len(self._plan.status), times, rows + len(buses))).swapaxes(1, 2)
        column[:, :rows] = values
        column[:, rows:] = 0.0 if by_bus is None else by_bus[:, buses]
        return column

    def _balance(self) -> Columns:
        return {
            "generation": self._with_lost_load(self._generation, self._plan.lost_energy),
            "consumption": self._with_lost_load(self._consumption),
            "revenue": self._with_lost_load(self._revenue, self._lost_load_revenue),
        }

    def _components(self) -> Columns:
        """Return the columns of the table ``plan``."""
        plan = self._plan
        system = plan.system
        terminals = self._layout.terminals
        is_line = self._layout.is_line[:, None]
        total = partial(earnings.by_component, plan)

        delivered = self._by_component(self._generation, like=terminals.outlet)
        flow_emissions = total(system.flows, plan.yearly_emissions)
        sales = self._by_component(self._revenue)
        payments = earnings.payments(plan)
        values = self._sizes() | {
            "generation": delivered * ~is_line,
            "curtailment": earnings.curtailment(plan),
            "emissions": flow_emissions + total(system.levels, plan.level_emissions),
            "fixed_cost": total(system.assets, plan.fixed_cost)
            + earnings.declared_cost(plan, "period"),
            "variable_cost": earnings.declared_cost(plan, "step"),
            "revenue": sum(payments.values(), sales),
        }
        values |= self._layout.families.plan_columns(plan, payments)
        if "consumption" in self._plan_columns:  # what a line passes on is neither made nor used
            taken = self._by_component(self._consumption, like=terminals.inlet)
            values["consumption"] = np.maximum(taken - delivered * is_line, 0.0)
        if "transmitted" in self._plan_columns:
            values["transmitted"] = system.steps.yearly(np.abs(earnings.net_power(plan))) * is_line
            values["congestion_rent"] = np.where(is_line, sales, 0.0)

        of_lost_load = {
            "generation": plan.lost_energy,
            "variable_cost": plan.lost_load_cost,
            "revenue": self._lost_load_revenue,
        }
        columns = {key: self._with_lost_load(values[key], of_lost_load.get(key)) for key in values}
        cost = columns["fixed_cost"] + columns["variable_cost"]
        columns["discounted_cost"] = cost * system.periods.discount[..., None, :]
        for_energy = self._with_lost_load(sales, self._lost_load_revenue)
        columns["market_value"] = _per_mwh(for_energy, columns["generation"])
        return columns

    def _sizes(self) -> Columns:
        """Return each component's MW, and a store's MWh in columns that start with ``energy_``."""
        plan = self._plan
        assets = plan.system.assets
        is_energy = assets.energy[:, None]
        sizes = {"built": plan.built, "added": added_capacity(plan), "capacity": plan.capacity}
        columns = {}
        for name, size in sizes.items():
            columns[name] = earnings.by_component(plan, assets, size * ~is_energy)
            if f"energy_{name}" in self._plan_columns:
                columns[f"energy_{name}"] = earnings.by_component(plan, assets, size * is_energy)
        return columns

    def _prices(self) -> Columns:
        plan = self._plan
        steps = plan.system.steps
        demand = plan.system.demand
        hours = steps.yearly(np.ones(len(steps)), money=True)
        paid = earnings.bus_payments(plan, demand)
        return self._capacity_prices() | {
            "demand": steps.yearly(demand),
            "mean_price": _per_mwh(steps.yearly(plan.price, money=True), hours),
            "demand_weighted_price": _per_mwh(paid, steps.yearly(demand, money=True)),
            "co2_price": plan.co2_prices[:, None, :],
            "levelled": (plan.price_status == PriceStatus.LEVEL)[:, None, None],
        }

    def _capacity_prices(self) -> Columns:
        """Return what a firm kW earns at each bus: the system's price, and that of its node."""
        plan = self._plan
        buses, margins = plan.system.buses, plan.system.margins
        if margins is None:
            return {}
        counts = (margins.node == "") | (margins.node == buses.node[:, None])
        counts &= np.isin(buses.carrier, ELECTRIC)[:, None]
        return {"capacity_price": (1.0 * counts) @ plan.dual("reserve_margin") / KW_PER_MW}

    def _hourly_dispatch(self) -> Columns:
        plan = self._plan
        inlet = self._layout.terminals.inlet
        is_line = self._layout.is_line
        shown = self._layout.hourly_terminals
        power = self._by_terminal(earnings.deliveries(plan))
        if is_line.any():
            power[:, inlet[is_line]] = earnings.net_power(plan)[:, is_line]
        row_of_level = shown.searchsorted(inlet[plan.system.levels.component])
        columns = {
            "power": self._with_lost_load(power[:, shown], plan.lost_load),
            "level": self._with_lost_load(summed(plan.level, row_of_level, len(shown))),
        }
        for name, values in self._layout.families.hourly_columns(plan).items():
            by_row = summed(values, shown.searchsorted(inlet), len(shown))
            columns[name] = self._with_lost_load(by_row)
        return columns

    def _hourly_prices(self) -> Columns:
        plan = self._plan
        system = plan.system
        return {"hours": system.steps.weight[None], "demand": system.demand, "price": plan.price}


def _per_mwh(money: np.ndarray, energy: np.ndarray) -> np.ndarray:
    """Divide money by energy, with NaN where there is no energy."""
    return np.divide(money, energy, out=np.full_like(money, np.nan), where=energy > 0)
