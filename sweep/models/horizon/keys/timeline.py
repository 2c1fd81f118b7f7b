"""A study's periods, and the time steps and series that each period is run on."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sweep import limits
from sweep.errors import Faults, InputError
from sweep.kernels.plant.costs import HOURS_PER_YEAR
from sweep.models.horizon.keys.inventory import Inventory
from sweep.models.horizon.schema import Schema
from sweep.scenarios.calendar import Steps
from sweep.spec.forms import Axis, Varied
from sweep.spec.sources import SeriesSource


@dataclass(frozen=True, eq=False)
class Weather:
    """The steps of one period, and of all the ``periods``, which each run on the same series."""

    periods: int
    hours: np.ndarray
    series: Mapping[str, np.ndarray]  # by the study key that names the file
    times: np.ndarray | None = None

    @property
    def steps(self) -> Steps:
        weight = self.hours * (HOURS_PER_YEAR / self.hours.sum())
        period = np.repeat(np.arange(self.periods), len(self.hours))
        weight = np.tile(weight, self.periods)
        return Steps(period, weight, np.tile(self.hours, self.periods), weight)

    @property
    def keys(self) -> list[str]:
        return list(self.series)

    def notes(self, stores: bool) -> list[str]:
        """Series that never change are the same over any length of time."""
        total, flat = self.hours.sum(), all(np.ptp(own) == 0 for own in self.series.values())
        if flat or np.isclose(total, HOURS_PER_YEAR):
            return []
        within, remedy = "", "A window of 365 days needs no scaling."
        if total < HOURS_PER_YEAR:
            within = ", and stores can shift energy only within those hours" * stores
            remedy = "A window of 365 days, in series that long, needs no scaling."
        return [
            f"The time series cover {total:,.6g} hours, and stand for a year of 8,760: costs, "
            f"energy and emissions are scaled by {HOURS_PER_YEAR / total:.4g}{within}. {remedy}"
        ]

    @cached_property
    def profiles(self) -> np.ndarray:
        """(key, step)"""
        return np.tile(list(self.series.values()), self.periods)


class Timeline:
    def __init__(self, study: Schema, inventory: Inventory, faults: Faults) -> None:
        first, last = study.years.first, study.years.last
        self.years = np.array(study.periods or range(first, last + 1))
        self.lengths = np.diff(self.years, append=last + 1)
        self.averages = study.within_period == "mean"
        year = study.inputs.weather_year
        self.drawn = isinstance(year, Varied) and not isinstance(year.form, Axis)
        self.notes: list[str] = []
        self._window, self._step_hours = study.window, study.step_hours
        self._known: dict[int | None, Weather] = {}
        self._series: Any = None  # the StudySeries, if weather years are to be cut on demand
        sources = {
            entry.origins[key]: (value, "conversion" if key.startswith("to.") else key)
            for entry in (*inventory.buses, *inventory.parts)
            for key, value in entry.values.items()
            if isinstance(value, SeriesSource)
        }
        if sources:
            with faults.at():
                self._read(sources, year)
            for weather in () if self.drawn else self._known.values():
                self.notes += weather.notes(bool(inventory.stores))
        else:
            self._known[None] = Weather(len(self.years), np.array([HOURS_PER_YEAR]), {})
            self._refuse_time_keys(study, faults)
            self.notes += [
                f"With no time series, {entry.origins['max_ramp']} has no effect."
                for entry in inventory.parts
                if "max_ramp" in entry
            ]

    @property
    def most_steps(self) -> int:
        """In one period."""
        return max(len(weather.hours) for weather in self._known.values())

    @property
    def timed(self) -> bool:
        return all(weather.times is not None for weather in self._known.values())

    @property
    def one_step(self) -> Weather:
        """Stands in where only a system's structure matters."""
        series = next(iter(self._known.values())).series
        return Weather(len(self.years), np.ones(1), dict.fromkeys(series, np.ones(1)))

    def weather(self, year: int | None) -> Weather:
        """Raises InputError for a year, drawn or read from a table, that the series lack."""
        return self._known.get(year) or self._align(year)[0]

    def _read(self, sources: Mapping[str, tuple[SeriesSource, str]], year: object) -> None:
        from sweep.readers.series.alignment import StudySeries

        self._series = StudySeries(sources)
        if isinstance(year, Varied):
            listed = year.form.values if isinstance(year.form, Axis) else None
        else:
            listed = None if year is None else np.array([year])
        faults = Faults()
        for each in [None] if listed is None else map(int, listed):
            with faults.at():
                self._known[each], notes = self._align(each)
                self.notes += notes
            if len(faults.found) > 10:
                break
        faults.raise_any()
        if listed is not None:
            self._series = None  # so that the workers are sent only the steps that they need

    def _align(self, year: int | None) -> tuple[Weather, list[str]]:
        assert self._series is not None
        found = self._series.align(
            window=self._window, weather_year=year, step_hours=self._step_hours
        )
        if len(found.hours) > limits.TIME_STEPS:
            raise InputError(
                f"The time series have {len(found.hours):,} steps; the limit is "
                f"{limits.TIME_STEPS:,}. Use fewer days with window, or longer step_hours."
            )
        return Weather(len(self.years), found.hours, found.values, found.times), found.notes

    @staticmethod
    def _refuse_time_keys(study: Schema, faults: Faults) -> None:
        keys = {
            "window": study.window,
            "step_hours": study.step_hours,
            "inputs.weather_year": study.inputs.weather_year,
        }
        for key, value in keys.items():
            if value is not None:
                faults.add(
                    f"{key} applies to time series, but the study has none. Remove it, or give "
                    'one, as in demand = { file = "load.csv", column = "load" }.'
                )
