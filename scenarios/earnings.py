"""What a plan's components deliver, and earn at its prices. Sums are for a year of each period."""

import numpy as np

from sweep.scenarios.arrays import summed
from sweep.scenarios.constraints import declared_columns, declared_rows, formulate
from sweep.scenarios.constraints.blocks import Rows, for_own_owners
from sweep.scenarios.plan import Plan
from sweep.scenarios.programme import Builder
from sweep.scenarios.system import Assets, Rated, System

_ROUNDING = 1e-12  # of what is available


def deliveries(plan: Plan, chosen: np.ndarray | slice = slice(None)) -> np.ndarray:
    """Return (..., port, step): the MW that each port adds to its bus, or takes if negative."""
    ports = plan.system.ports
    delivered = plan.dispatch[..., ports.column[chosen], :]
    if ports.value.shapes or (ports.value.base != 1).any():
        delivered *= ports.value.by_step(plan.system.steps)[..., chosen, :]
    return delivered


def by_component(plan: Plan, table: Assets | Rated, values: np.ndarray) -> np.ndarray:
    """Add up (..., row of a table, time) by the component to which each row belongs."""
    return summed(values, table.component, len(plan.system.components))


def net_power(plan: Plan) -> np.ndarray:
    """Return (..., component, step) in MW: a store's discharge less its charge, and so on."""
    flows = plan.system.flows
    return by_component(plan, flows, flows.sign[:, None] * plan.dispatch)


def sales(plan: Plan, delivered: np.ndarray) -> np.ndarray:
    """Return (..., port, period): what each port's deliveries are worth. A purchase is negative."""
    prices = plan.price[..., plan.system.ports.row, :]
    return plan.system.steps.yearly(delivered * prices, money=True)


def revenue(plan: Plan, delivered: np.ndarray) -> np.ndarray:
    """Return (..., component, period): sales less purchases, and all ``payments``.

    For a line, that is its congestion rent.
    """
    system = plan.system
    owner = system.flows.component[system.ports.column]
    for_energy = summed(sales(plan, delivered), owner, len(system.components))
    return sum(payments(plan).values(), for_energy)


def running_cost(plan: Plan) -> np.ndarray:
    """Return (..., component, period): the costs of all its columns, other than of capacity."""
    system, declared = plan.system, declared_columns()
    return np.asarray(
        sum(
            by_component(plan, system.table(declared[name].axes[0]), cost)
            for name, cost in plan.declared_costs.items()
            if name != "lost_load"
        )
    )


def payments(plan: Plan) -> dict[str, np.ndarray]:
    """Return what each block of rows that ``pays`` gives each (..., component, period).

    A component earns a row's price for each unit that its columns add to that row. So a plant is
    paid for the reserve that it holds, and is charged for the reserve that its output calls for.
    """
    paying = [rows for rows in declared_rows(plan.system).values() if rows.pays]
    if not paying:
        return {}
    lp = formulate(plan.system)
    values, owner = plan.as_columns(lp.columns), _component_of_columns(plan.system, lp)
    return {rows.name: _paid_by(rows, plan, lp, values, owner) for rows in paying}


def _component_of_columns(system: System, lp: Builder) -> np.ndarray:
    """Return each column's component. A column that has none gets the number after the last."""
    owner = np.full(lp.columns.count, len(system.components))
    for name, columns in declared_columns(system).items():
        axis = columns.axes[0]
        if name in lp.columns and len(columns.axes) > 1 and axis != "bus":
            block = lp.columns[name]
            block.of(owner)[...] = system.table(axis).component[block.members(axis), None]
    return owner


def _paid_by(
    declared: Rows, plan: Plan, lp: Builder, values: np.ndarray, owner: np.ndarray
) -> np.ndarray:
    system, steps = plan.system, plan.system.steps
    periods, cases = len(system.periods), values.shape[:-1]
    total = np.zeros((*cases, (len(system.components) + 1) * periods))
    if block := lp.rows.get(declared.name):
        hourly = declared.axes[-1] == "step"
        price = for_own_owners(declared.axes, block, plan.dual(declared.name))
        yearly_price = (price * steps.weight if hourly else price).reshape(*cases, -1)
        period = np.resize(steps.period if hourly else np.arange(periods), yearly_price.shape[-1])
        for rows, columns, coefficients in lp.entries:
            rows, columns = np.broadcast_arrays(rows, columns)
            if rows.size and block.start <= rows.flat[0] < block.stop:
                rows = rows - block.start
                paid = yearly_price[..., rows] * values[..., columns] * coefficients
                place = (owner[columns] * periods + period[rows]).ravel()
                for case in np.ndindex(cases):
                    total[case] += np.bincount(place, paid[case].ravel(), total.shape[-1])
    return total.reshape(*cases, -1, periods)[..., :-1, :]


def bus_payments(plan: Plan, power: np.ndarray) -> np.ndarray:
    """Return the yearly worth of (..., bus, step) in MW, such as demand or lost load."""
    return plan.system.steps.yearly(power * plan.price, money=True)


def curtailment(plan: Plan) -> np.ndarray:
    """Return (..., component, period): the MWh that each could have given and did not, or spilt."""
    system, flows = plan.system, plan.system.flows
    curtailed = np.flatnonzero(system.components.curtails[flows.component])
    hours = system.steps.yearly(system.availability[..., curtailed, :])
    available = hours * plan.capacity[..., flows.asset[curtailed], :]
    unused = available - plan.energy[..., curtailed, :]
    unused = np.where(unused <= _ROUNDING * available, 0.0, unused)
    if len(spills := np.flatnonzero(flows.role == "spill")):
        unused = np.concatenate([unused, plan.energy[..., spills, :]], axis=-2)
    return summed(unused, flows.component[np.append(curtailed, spills)], len(system.components))
