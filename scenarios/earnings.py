"""What a plan's components deliver, and earn at its prices. Sums are for a year of each period."""

import numpy as np

from sweep.scenarios.arrays import summed
from sweep.scenarios.constraints import declared_columns, declared_rows, formulate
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


def declared_cost(plan: Plan, time: str) -> np.ndarray:
    """Return (..., component, period): the costs of its columns over each "step", or "period"."""
    system, declared = plan.system, declared_columns()
    costs = [
        by_component(plan, system.table(declared[name].axes[0]), cost)
        for name, cost in plan.declared_costs.items()
        if name != "lost_load" and declared[name].axes[-1] == time
    ]
    return sum(costs, np.zeros(system.shape(("component", "period"))))


def payments(plan: Plan) -> dict[str, np.ndarray]:
    """Return what the rows that pay give each (..., component, period), by the kind of payment.

    A component earns a row's price for each unit that its columns add to that row. So a plant is
    paid for the reserve that it holds, and is charged for the reserve that its output calls for.
    """
    system = plan.system
    paying = [rows for rows in declared_rows(system).values() if rows.pays_in(system)]
    if not paying:
        return {}
    lp = formulate(system)
    values = plan.as_columns(lp.columns)
    component, period = _places_of_columns(system, lp)
    cases, periods = values.shape[:-1], len(system.periods)
    slots = (len(system.components) + 1) * periods
    totals = {declared.pays: np.zeros((*cases, slots)) for declared in paying}
    for declared in (rows for rows in paying if rows.name in lp.rows):
        block, prices = lp.rows[declared.name], plan.dual(declared.name)
        for rows, columns, coefficients in lp.entries:
            if not (rows.size and block.start <= rows.flat[0] < block.stop):
                continue
            rows, columns = np.broadcast_arrays(rows - block.start, columns)
            price, when = declared.earnings(system, block, prices, rows, period[columns])
            paid = price * values[..., columns] * coefficients
            slot = (component[columns] * periods + when).ravel()
            for case in np.ndindex(cases):
                totals[declared.pays][case] += np.bincount(slot, paid[case].ravel(), slots)
    return {kind: total.reshape(*cases, -1, periods)[..., :-1, :] for kind, total in totals.items()}


def _places_of_columns(system: System, lp: Builder) -> tuple[np.ndarray, np.ndarray]:
    """Return each column's component and period. No component counts as one after the last."""
    component = np.full(lp.columns.count, len(system.components))
    period = np.zeros(lp.columns.count, int)
    declared = declared_columns(system)
    for name, block in lp.columns.items():
        axes = declared[name].axes
        hourly = axes[-1] == "step"
        block.of(period)[...] = system.steps.period if hourly else np.arange(len(system.periods))
        if len(axes) > 1 and axes[0] != "bus":
            block.of(component)[...] = system.table(axes[0]).component[block.members(axes[0]), None]
    return component, period


def bus_payments(plan: Plan, power: np.ndarray) -> np.ndarray:
    """Return the yearly worth of (..., bus, step) in MW, such as demand or lost load."""
    return plan.system.steps.yearly(power * plan.price, money=True)


def curtailment(plan: Plan) -> np.ndarray:
    """Return (..., component, period): the MWh that each could have given and did not, or spilt."""
    system, flows = plan.system, plan.system.flows
    curtailed = np.flatnonzero(system.components.curtails[flows.component])
    hours = system.steps.yearly(system.availability[..., curtailed, :])
    available = hours * plan.usable[..., flows.asset[curtailed], :]
    unused = available - plan.energy[..., curtailed, :]
    unused = np.where(unused <= _ROUNDING * available, 0.0, unused)
    if len(spills := np.flatnonzero(flows.role == "spill")):
        unused = np.concatenate([unused, plan.energy[..., spills, :]], axis=-2)
    return summed(unused, flows.component[np.append(curtailed, spills)], len(system.components))
