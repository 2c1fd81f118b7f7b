"""What the families of constraints declare for the results, beyond energy and its prices."""

import numpy as np

from sweep.scenarios import earnings
from sweep.scenarios.constraints import declared_columns, declared_rows, formulate
from sweep.scenarios.constraints.blocks import Columns, Rows
from sweep.scenarios.plan import Plan
from sweep.scenarios.system import System

_WITH_OWN_TABLES = ("balance", "limit", "step_limit", "span_limit")


class FamilyResults:
    """Gives columns for ``plan`` and ``hourly_dispatch``, and a table for each kind of price."""

    def __init__(self, outline: System) -> None:
        shown = [one for one in declared_columns(outline).values() if one.reported or one.summary]
        if shown:  # a family may leave out a block that it declares
            with np.errstate(all="ignore"):
                present = formulate(outline).columns
            shown = [columns for columns in shown if columns.name in present]
        self._shown = [columns.name for columns in shown]
        self.plan_units = {one.name: one.unit for one in shown if one.reported}
        self.hourly_units = {
            one.name: one.unit for one in shown if one.reported and "step" in one.axes
        }
        self.plan_units |= {one.summary.name: one.summary.unit for one in shown if one.summary}
        declared = declared_rows(outline).values()
        paying = [rows for rows in declared if rows.pays_in(outline)]
        self.plan_units |= {f"{rows.pays}_revenue": "money/year" for rows in paying}

        # By the name of each table of prices: its columns of words, and the unit of its price.
        priced = [
            rows for rows in declared if rows.price_unit and rows.name not in _WITH_OWN_TABLES
        ]
        self.hourly_prices = [rows.name for rows in priced if "step" in rows.axes]
        self.labels = {rows.name: _labels(outline, rows) for rows in priced}
        self.labels |= {f"hourly_{name}": self.labels[name] for name in self.hourly_prices}
        self.price_units = {rows.name: rows.price_unit for rows in priced}

    def plan_columns(self, plan: Plan, payments: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        """Return arrays (case, component, period). What goes by the step is given as its mean."""
        columns = {f"{kind}_revenue": money for kind, money in payments.items()}
        declared = declared_columns()
        for block in (declared[name] for name in self._shown):
            values = plan.value(block.name)
            if block.reported:
                yearly = plan.system.steps.mean(values) if "step" in block.axes else values
                columns[block.name] = _of_components(plan, block, yearly)
            if summary := block.summary:
                columns[summary.name] = _of_components(plan, block, summary.of(plan.system, values))
        return columns

    def hourly_columns(self, plan: Plan) -> dict[str, np.ndarray]:
        """Return arrays (case, component, step)."""
        declared = declared_columns()
        return {
            name: _of_components(plan, declared[name], plan.value(name))
            for name in self.hourly_units
        }

    def prices(self, name: str, plan: Plan, hourly: bool) -> dict[str, np.ndarray]:
        """Return the column of one table of prices, as (case, owner, step or period)."""
        prices = plan.dual(name) * declared_rows()[name].price_factor
        prices = prices[:, None] if prices.ndim == 2 else prices
        wants_mean = name in self.hourly_prices and not hourly
        return {"price": plan.system.steps.mean(prices) if wants_mean else prices}


def _of_components(plan: Plan, block: Columns, values: np.ndarray) -> np.ndarray:
    return earnings.by_component(plan, plan.system.table(block.axes[0]), values)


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
    if hasattr(table, "node"):
        return {"node": [node or "system" for node in table.node]}
    return {axis: list(table.name)}
