"""The keys ``outage_rate``, ``repair_hours`` and ``unit_size``, as rows of a system."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sweep.errors import Faults
from sweep.models.horizon.planning.parts import Parts
from sweep.models.horizon.planning.reader import Reader
from sweep.resolver import Component
from sweep.scenarios.assembly import SystemExtender
from sweep.scenarios.series import Series
from sweep.scenarios.system import System
from sweep.spec.forms import Axis, ByYear, Varied

_HIGHEST_RATE = 1 - 1e-9  # for the outline, in which whatever is varied is 1


class OutageRows:
    """Finds the components that can fail once, and adds their outages to each batch's system."""

    def __init__(
        self, entries: Sequence[Component], is_simulated: bool, parts: Parts, faults: Faults
    ) -> None:
        has_rate = [entry.values.get("outage_rate", 0.0) != 0.0 for entry in entries]
        # A network's store has only MWh, and its power is that of the links beside it.
        self._components = np.flatnonzero(np.array(has_rate, bool) & (parts.power_asset >= 0))
        self._assets = parts.power_asset[self._components]
        self._entries = [entries[component] for component in self._components.tolist()]
        self._is_simulated = is_simulated
        rated = {entry.origins["outage_rate"] for entry in self._entries}
        for entry in (entries[component] for component in np.flatnonzero(has_rate).tolist()):
            origin = entry.origins["outage_rate"]
            table = origin.removesuffix(".outage_rate")
            if origin not in rated:
                faults.add(f"{origin} applies to nothing that has a capacity in MW.")
            elif "unit_size" not in entry:
                faults.add(f"{table}.unit_size is missing. outage_rate needs the MW of one unit.")
            elif is_simulated and "repair_hours" not in entry:
                faults.add(
                    f"{table}.repair_hours is missing. The simulation of outage_rate needs the "
                    "mean hours that a repair takes."
                )

    def check_steps(self, step_hours: float, faults: Faults) -> None:
        """Refuse spells that are shorter than a step, where the study's values show it already."""
        if not self._is_simulated:
            return
        from sweep.scenarios.reliability.fleets import outage_fault, simulated_step

        for entry in self._entries:
            rate = max(_listed(entry.values["outage_rate"]), default=0.0)
            hours = min(_listed(entry.values["repair_hours"]), default=np.inf)
            if fault := outage_fault(rate, hours, simulated_step(step_hours)):
                key = fault.partition(" ")[0]
                faults.add(entry.origins[key] + fault.removeprefix(key))

    def apply(self, system: System, reader: Reader) -> System:
        """Return the system with its table ``outages``, and with the mean outage off its flows."""
        if not self._entries:
            return system
        rate = np.minimum(reader.each(self._entries, "outage_rate").base, _HIGHEST_RATE)
        builder = SystemExtender(system)
        builder.add(
            "outages",
            component=self._components,
            asset=self._assets,
            rate=rate,
            repair_hours=reader.each(self._entries, "repair_hours").base,
            unit_size=reader.each(self._entries, "unit_size").base,
        )
        up_share = np.ones((*rate.shape[:-2], len(system.assets) + 1, rate.shape[-1]))
        up_share[..., self._assets, :] = 1 - rate  # the last row serves flows that have no asset
        flows = system.flows
        factor = Series(up_share[..., flows.asset, :])
        lower, upper = (bound.times(factor, system.steps) for bound in (flows.lower, flows.upper))
        return builder.finish(flows=replace(flows, lower=lower, upper=upper))


def _listed(value: Any) -> list[float]:
    """Return the numbers that a value is known to take, which is none for a random one."""
    if isinstance(value, ByYear):
        return [number for point in value.by_year.values() for number in _listed(point)]
    if isinstance(value, Varied):
        return value.form.values.tolist() if isinstance(value.form, Axis) else []
    return [value]
