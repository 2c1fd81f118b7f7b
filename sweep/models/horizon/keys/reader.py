"""Reads the values of the planning keys, in a study that describes its own system."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sweep.kernels.plant.costs import KW_PER_MW
from sweep.models.horizon.keys.assets import Plants, annual_costs
from sweep.models.horizon.keys.inventory import Entry
from sweep.models.horizon.keys.numbers import Numbers, squeezed
from sweep.models.horizon.keys.periods import BatchCalendar
from sweep.models.horizon.keys.timeline import Weather
from sweep.models.horizon.planning.reader import ExistingPlants, Reader
from sweep.scenarios.calendar import Dates
from sweep.scenarios.series import Series
from sweep.scenarios.system import System


class KeyReader(Reader):
    """``entries`` describe the components of ``system``, in the same order."""

    def __init__(
        self, system: System, entries: Sequence[Entry], calendar: BatchCalendar, weather: Weather
    ) -> None:
        self.assets = system.assets
        self._entries = entries
        self._calendar = calendar
        self._weather = weather

    def by_period(self, value: Any) -> np.ndarray:
        return self.series(value, "").base

    def series(self, value: Any, key: str, money: bool = False) -> Series:
        read = self._calendar.read
        holder = [Entry("", "", key, values={"value": value}, origins={"value": key})]
        shapes = read.shapes(self._weather, holder, {"value": 1.0})
        return self._calendar.mean_series(
            Series(read.without_series(holder, "value"), shapes), money
        )

    def is_power(self, key: str) -> bool:
        return key in self._weather.in_megawatts

    def dates(self) -> Dates:
        return self._weather.dates

    def capex(self, assets: np.ndarray) -> np.ndarray:
        read, costs = self._calendar.at_build, []
        for asset in assets:
            entry = self._entries[self.assets.component[asset]]
            key = "energy_capex" if self.assets.energy[asset] else "capex"
            costs.append(KW_PER_MW * read(entry, key, np.nan if f"annual_{key}" in entry else 0.0))
        return read.stack(costs)

    def existing(self, component: int) -> ExistingPlants | None:
        entry, calendar = self._entries[component], self._calendar
        read = calendar.read
        if "capacity" in entry:
            built, size = read.years[:1], read(entry, "capacity")[:, :1]
            alive = np.ones((1, 1, len(read.years)))
        elif entry.existing:
            built, size, lifetime = Plants.of(entry, read.batch)
            alive = calendar.alive(built, lifetime) * 1.0
        else:
            return None
        _, fixed_om = annual_costs(entry, False, Numbers(read.batch, built))
        return ExistingPlants(
            squeezed(size[:, :, None]),
            calendar.mean(squeezed(alive)),
            calendar.mean(squeezed(alive * fixed_om[:, :, None]), money=True),
        )
