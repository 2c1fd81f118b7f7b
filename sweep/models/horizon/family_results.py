"""What the families of constraints declare for the results, beyond energy and its prices."""

import numpy as np

from sweep.scenarios import earnings
from sweep.scenarios.constraints import declared_columns, declared_rows
from sweep.scenarios.constraints.blocks import Rows
from sweep.scenarios.plan import Plan
from sweep.scenarios.system import System

_WITH_OWN_TABLES = ("balance", "limit")


class FamilyResults:
    """Gives columns for ``plan`` and ``hourly_dispatch``, and a table for each kind of price."""

    def __init__(self, outline: System) -> None:
        reported = [block for block in declared_columns(outline).values() if block.reported]
        self._axes = {block.name: block.axes for block in reported}
        priced = [
            rows
            for rows in declared_rows(outline).values()
            if rows.price_unit and rows.name not in _WITH_OWN_TABLES
        ]
        self.plan_units = {block.name: block.unit for block in reported}
        self.plan_units |= {f"{rows.name}_revenue": "money/year" for rows in priced if rows.pays}
        self.hourly_units = {block.name: block.unit for block in reported if "step" in block.axes}
        # By the name of a table: its columns of words, and the unit of its price.
        self.labels = {rows.name: _labels(outline, rows) for rows in priced}
        self.labels |= {f"hourly_{name}": labels for name, labels in self.labels.items()}
        self.price_units = {rows.name: rows.price_unit for rows in priced}
        self.hourly_prices = [rows.name for rows in priced if "step" in rows.axes]

    def plan_columns(self, plan: Plan, payments: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        """Return arrays (case, component, period). What goes by the step is given as its mean."""
        columns = {name: self._of_components(plan, name) for name in self._axes}
        columns |= {name: _mean(plan.system, columns[name]) for name in self.hourly_units}
        none = np.zeros(plan.status.shape + plan.system.shape(("component", "period")))
        paid = {f"{name}_revenue": money for name, money in payments.items()}
        return dict.fromkeys(self.plan_units, none) | columns | paid

    def hourly_columns(self, plan: Plan) -> dict[str, np.ndarray]:
        """Return arrays (case, component, step)."""
        return {name: self._of_components(plan, name) for name in self.hourly_units}

    def prices(self, name: str, plan: Plan, hourly: bool) -> dict[str, np.ndarray]:
        """Return the column of one table of prices, as (case, owner, step or period)."""
        prices = plan.dual(name)
        prices = prices[:, None] if prices.ndim == 2 else prices
        wants_mean = name in self.hourly_prices and not hourly
        return {"price": _mean(plan.system, prices) if wants_mean else prices}

    def _of_components(self, plan: Plan, name: str) -> np.ndarray:
        table = plan.system.table(self._axes[name][0])
        return earnings.by_component(plan, table, plan.value(name))


def _mean(system: System, values: np.ndarray) -> np.ndarray:
    """Return the mean over each period's hours of (..., step)."""
    hours = system.steps.yearly(np.ones(len(system.steps)), money=True)
    return system.steps.yearly(values, money=True) / np.where(hours > 0, hours, np.nan)


def _labels(outline: System, rows: Rows) -> dict[str, list[str]]:
    """Return the columns of words that tell the owners of a block apart."""
    if len(rows.axes) == 1:
        return {"name": [rows.name]}
    axis, table = rows.axes[0], outline.table(rows.axes[0])
    if axis == "bus":
        return {"node": list(table.node), "carrier": list(table.carrier)}
    if hasattr(table, "component"):
        nodes = outline.components.node[table.component]
        return {"node": list(nodes), "technology": list(outline.technology_of(table))}
    return {axis: list(table.name)}
