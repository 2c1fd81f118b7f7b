"""A price on the CO2 of a network, and caps on it. Each counts what the output ``emissions`` does.

That is the fuel of generators, and what is drawn from stores whose carrier has co2_emissions.
"""

from dataclasses import replace

import numpy as np

from sweep.errors import Faults
from sweep.models.horizon.network.schema import NetworkInputs
from sweep.models.horizon.planning.reader import Reader
from sweep.scenarios.arrays import in_any_case, summed
from sweep.scenarios.assembly import SystemExtender
from sweep.scenarios.series import Series
from sweep.scenarios.system import System

_CAPS = ("co2_cap", "co2_budget")


def check_carbon(inputs: NetworkInputs, system: System, faults: Faults, notes: list[str]) -> None:
    """Refuse the keys on CO2 where they cannot be counted, and note where they count nothing."""
    levels = system.levels
    holds_co2 = in_any_case(levels.emission_factor.any(axis=-1), 1)
    leaks = holds_co2 & (levels.decay.nonzero | levels.inflow.nonzero)
    for key in ("carbon_price", *_CAPS):
        if getattr(inputs, key) is None:
            continue
        if leaks.any():
            store = system.components.name[levels.component[leaks][0]]
            faults.add(
                f"inputs.{key} cannot count {store!r}, "
                "a store whose carrier has co2_emissions, as it has a standing_loss or an inflow. "
                "Give the network a global constraint of the type primary_energy."
            )
        elif not (holds_co2.any() or system.flows.emission_factor.nonzero.any()):
            notes.append(f"inputs.{key} has no effect, as no carrier in use has co2_emissions.")
        elif key in _CAPS:
            own = [name for name in system.limits.name[system.limits.co2] if name not in _CAPS]
            notes += [
                f"inputs.{key} holds beside the network's constraint {name.removeprefix('limits.')}"
                f", and co2_price adds up both. To lift that one, set {name}.bound = inf."
                for name in own
            ]


def with_carbon_price(system: System, inputs: NetworkInputs, reader: Reader) -> System:
    """Return the system in which each flow also pays for its CO2."""
    if inputs.carbon_price is None:
        return system
    price = Series(reader.by_period(inputs.carbon_price))
    paid = _co2_per_mwh(system, system.steps.weight).times(price, system.steps)
    cost = _added(system.flows.cost, paid, np.arange(len(system.flows)))
    return replace(system, flows=replace(system.flows, cost=cost))


def with_carbon_caps(system: System, inputs: NetworkInputs, reader: Reader) -> System:
    """Return the system with a limit for co2_cap, and one for co2_budget."""
    for key in _CAPS:
        if (bound := getattr(inputs, key)) is None:
            continue
        builder = SystemExtender(system)
        upper = reader.by_period(bound)
        limit = builder.add("limits", name=[key], yearly=key == "co2_cap", co2=True, upper=upper)
        co2 = _co2_per_mwh(system, system.steps.counted)
        emitting = np.flatnonzero(co2.nonzero)
        builder.add("limited_flows", column=emitting, row=limit, value=co2.select(emitting))
        system = builder.finish()
    return system


def _co2_per_mwh(system: System, hours: np.ndarray) -> Series:
    """Return each flow's tonnes for each MWh, where a step counts for so many ``hours``.

    A store moves energy by the step's duration, whatever those hours are.
    """
    feeds, steps = system.feeds, system.steps
    factor = system.levels.emission_factor[..., feeds.row, :]
    counted = np.flatnonzero(in_any_case(factor.any(axis=-1), 1))
    if not len(counted):
        return system.flows.emission_factor
    drawn = feeds.value.select(counted).times(Series(-factor[..., counted, :]), steps)
    if not np.array_equal(hours, steps.duration):
        ratio = steps.duration / np.where(hours > 0, hours, np.inf)
        drawn = drawn.times(Series.of_steps(ratio[None], steps), steps)
    return _added(system.flows.emission_factor, drawn, feeds.column[counted])


def _added(series: Series, more: Series, rows: np.ndarray) -> Series:
    """Return a series with each row of ``more`` added to one of its ``rows``."""
    count, periods = series.base.shape[-2:]
    both = Series.joined([series, more], [count, len(rows)], periods)
    target = np.append(np.arange(count), rows)
    shapes = both.shapes and replace(both.shapes, row=target[both.shapes.row])
    return Series(summed(both.base, target, count), shapes)
