"""The outputs that a project adds: what its contracts pay, and figures in a carrier's own unit."""

from collections.abc import Callable
from functools import partial

import numpy as np

from sweep.kernels.plant.costs import KW_PER_MW
from sweep.models.horizon.keys.inventory import Inventory
from sweep.models.horizon.keys.schema import CarrierUnit
from sweep.models.horizon.outputs import Output, cost_outputs, generation_outputs, mean_cost
from sweep.models.horizon.projects.accounts import item_totals
from sweep.scenarios import earnings
from sweep.scenarios.plan import Plan
from sweep.scenarios.system import System
from sweep.scenarios.terminals import Terminals


def project_outputs(inventory: Inventory, outline: System) -> dict[str, Output]:
    """Return the outputs of a study's contracts, and of its carriers that have a ``unit``."""
    outputs = {
        f"{contract.name}_payments": Output("money", partial(_payments, contract.name), True)
        for contract in inventory.contracts
    }
    for carrier, unit in inventory.units.items():
        outputs |= _in_unit(carrier, unit, outline)
    return outputs


def _payments(contract: str, plan: Plan) -> np.ndarray:
    """Return the present value of what a contract pays to the system."""
    yearly = sum(money for name, _, money in item_totals(plan, "contract") if name == contract)
    return np.sum(yearly * plan.system.periods.discount, axis=-1)


def _in_unit(carrier: str, unit: CarrierUnit, outline: System) -> dict[str, Output]:
    """Return a carrier's amounts and costs in its own unit, such as the kg.

    The mean cost is that of the whole system, so it is given only if nothing else is demanded.
    """
    mwh = unit.kwh / KW_PER_MW
    per_unit = f"money/{unit.name}"
    outputs = {}
    demanded = set(outline.buses.carrier[outline.buses.demand.nonzero])
    if demanded == {carrier}:
        costs = {name: output.of for name, output in cost_outputs(outline).items()}
        for name, cost in (costs | {"mean_cost": mean_cost}).items():
            if name not in ("total_cost", "existing_cost"):  # which a technology cannot take over
                outputs[f"{name}_per_{unit.name}"] = Output(
                    per_unit, _scaled(cost, mwh), default=name == "mean_cost", restates=name
                )
    if carrier in demanded:
        price = _scaled(partial(_price_paid, outline.buses.carrier == carrier), mwh)
        outputs[f"{carrier}_price_per_{unit.name}"] = Output(per_unit, price, len(demanded) > 1)

    terminals = Terminals.of(outline)
    components = outline.components
    generation = generation_outputs(outline)
    supplies = (terminals.carrier[terminals.outlet] == carrier) & (components.kind != "line")
    for name in dict.fromkeys(components.technology[supplies]):
        is_named = components.technology == name
        if supplies[is_named].all():
            in_mwh = f"{name}_generation"
            amount = _scaled(generation[in_mwh].of, 1 / mwh)
            is_plant = components.kind[is_named][0] in ("generator", "converter")
            outputs[f"{in_mwh}_{unit.name}"] = Output(unit.name, amount, is_plant, restates=in_mwh)
    return outputs


def _scaled(of: Callable[[Plan], np.ndarray], factor: float) -> Callable[[Plan], np.ndarray]:
    """Return a function that multiplies an output. Unlike a closure, it can be sent to workers."""
    return partial(_times, of, factor)


def _times(of: Callable[[Plan], np.ndarray], factor: float, plan: Plan) -> np.ndarray:
    return of(plan) * factor


def _price_paid(buses: np.ndarray, plan: Plan) -> np.ndarray:
    """Return the mean shadow price of the demand at some buses, levelised over the years."""
    system = plan.system

    def present_value(yearly: np.ndarray) -> np.ndarray:
        return (yearly[..., buses, :].sum(axis=-2) * system.periods.discount).sum(axis=-1)

    demand = present_value(system.steps.yearly(system.demand, money=True))
    paid = present_value(earnings.bus_payments(plan, system.demand))
    return paid / np.where(demand > 0, demand, np.nan)
