"""A study's periods, and the time steps and series on which each period runs."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sweep import limits
from sweep.errors import Faults, InputError
from sweep.kernels.plant.costs import HOURS_PER_YEAR
from sweep.models.horizon.keys.inventory import Inventory
from sweep.models.horizon.keys.schema import SystemKeys
from sweep.scenarios.calendar import Dates, Steps
from sweep.spec.forms import Axis, Varied
from sweep.spec.sources import SeriesSource


@dataclass(frozen=True, eq=False)
class Weather:
    """The time steps and series of one weather year, which every period repeats.

    ``periods`` is the number of periods, and ``hours`` the length of each step of one period.
    """

    periods: int
    hours: np.ndarray
    series: Mapping[str, np.ndarray]  # by the study key that names the file
    times: np.ndarray | None = None
    zone: str | None = None  # if it is given, the times are UTC and the study's days are local
    in_megawatts: Collection[str] = ()  # the series whose files state a unit of power or energy

    @property
    def steps(self) -> Steps:
        """The steps of all periods, weighted so that each period stands for 8,760 hours."""
        weight = self.hours * (HOURS_PER_YEAR / self.hours.sum())
        period = np.repeat(np.arange(self.periods), len(self.hours))
        weight = np.tile(weight, self.periods)
        return Steps(period, weight, np.tile(self.hours, self.periods), weight)

    @cached_property
    def dates(self) -> Dates:
        """The days and months of all periods. Steps without times start on 1 January."""
        if self.times is None:
            seconds = np.round((self.hours.cumsum() - self.hours) % HOURS_PER_YEAR * 3600)
            wall_times = np.datetime64("2001-01-01", "s") + seconds.astype(int)
        elif self.zone:
            import pandas as pd

            from sweep.readers.series.zones import tzinfo

            local = pd.DatetimeIndex(self.times, tz="UTC").tz_convert(tzinfo(self.zone))
            wall_times = local.tz_localize(None).to_numpy()
        else:
            wall_times = self.times
        return Dates.of(np.tile(wall_times, self.periods))

    @property
    def keys(self) -> list[str]:
        """The study keys of the series, in the order of the rows of ``profiles``."""
        return list(self.series)

    def notes(self, stores: bool) -> list[str]:
        """Return a note if the series are scaled to stand for a year.

        Constant series need none, because they give the same result over any length of time.
        """
        total = self.hours.sum()
        flat = all(np.ptp(values) == 0 for values in self.series.values())
        if flat or np.isclose(total, HOURS_PER_YEAR):
            return []
        within = ""
        remedy = "A window of 365 days needs no scaling."
        if total < HOURS_PER_YEAR:
            if stores:
                within = ", and stores can shift energy only within those hours"
            remedy = "A window of 365 days, in series that long, needs no scaling."
        return [
            f"The time series cover {total:,.6g} hours, and stand for a year of 8,760: costs, "
            f"energy and emissions are scaled by {HOURS_PER_YEAR / total:.4g}{within}. {remedy}"
        ]

    @cached_property
    def profiles(self) -> np.ndarray:
        """The series over the steps of all periods, as (key, step)."""
        return np.tile(list(self.series.values()), self.periods)


class Timeline:
    """A study's periods, and its time series aligned for each weather year.

    ``years`` holds the first year of each period, and ``lengths`` its number of years. ``averages``
    says whether a period takes the mean of its years' values, and ``drawn`` whether the weather
    years become known only with the cases.
    """

    def __init__(self, study: SystemKeys, inventory: Inventory, faults: Faults) -> None:
        first, last = study.years.first, study.years.last
        self.years = np.array(study.periods or range(first, last + 1))
        self.lengths = np.diff(self.years, append=last + 1)
        self.averages = study.within_period == "mean"
        year = study.inputs.weather_year
        self.drawn = isinstance(year, Varied) and not isinstance(year.form, Axis)
        self.notes: list[str] = []
        self._window = study.window
        self._step_hours = study.step_hours
        self._known: dict[int | None, Weather] = {}
        self._series: Any = None  # the StudySeries, if weather years are to be cut on demand
        sources = {
            entry.origins[key]: (value, "conversion" if key.startswith("to.") else key)
            for entry in (*inventory.buses, *inventory.parts)
            for key, value in entry.values.items()
            if isinstance(value, SeriesSource)
        } | study.planning_series()
        if sources:
            with faults.at():
                self._read(sources, year)
            for weather in () if self.drawn else self._known.values():
                self.notes += weather.notes(bool(inventory.stores))
        else:
            self._known[None] = Weather(len(self.years), np.array([HOURS_PER_YEAR]), {})
            self._refuse_time_keys(study, faults)
            self.notes += [
                f"With no time series, {entry.origins[key]} has no effect."
                for entry in inventory.parts
                for key in ("max_ramp", "start_cost", "min_up_hours", "min_down_hours")
                if key in entry
            ] + [
                f"With no time series, flexibility.{name} has no effect."
                for name in study.flexibility
            ]

    @property
    def most_steps(self) -> int:
        """The largest number of steps in one period, over the weather years read so far."""
        return max(len(weather.hours) for weather in self._known.values())

    @property
    def longest_step(self) -> float:
        """The hours of the longest step, over the weather years read so far."""
        return max(float(weather.hours.max()) for weather in self._known.values())

    @property
    def timed(self) -> bool:
        """Whether the steps have timestamps."""
        return all(weather.times is not None for weather in self._known.values())

    @property
    def one_step(self) -> Weather:
        """A weather of a single step, for use where only a system's structure matters."""
        series = next(iter(self._known.values())).series
        return Weather(len(self.years), np.ones(1), dict.fromkeys(series, np.ones(1)))

    def weather(self, year: int | None) -> Weather:
        """Return the weather of a year. Raise InputError if the series do not cover that year."""
        return self._known.get(year) or self._align(year)[0]

    def _read(self, sources: Mapping[str, tuple[SeriesSource, str]], year: object) -> None:
        """Read the series, and align them for each weather year that the study lists."""
        from sweep.readers.series.alignment import StudySeries

        self._series = StudySeries(sources)
        if isinstance(year, Varied):
            listed = year.form.values if isinstance(year.form, Axis) else None
        else:
            listed = None if year is None else np.array([year])
        faults = Faults()
        for weather_year in [None] if listed is None else map(int, listed):
            with faults.at():
                self._known[weather_year], notes = self._align(weather_year)
                self.notes += notes
            if len(faults.found) > 10:
                break
        faults.raise_any()
        if listed is not None:
            self._series = None  # so that the workers are sent only the steps that they need

    def _align(self, year: int | None) -> tuple[Weather, list[str]]:
        """Return the weather of one year, with the notes from aligning its series."""
        assert self._series is not None
        aligned = self._series.align(
            window=self._window, weather_year=year, step_hours=self._step_hours
        )
        if len(aligned.hours) > limits.TIME_STEPS:
            raise InputError(
                f"The time series have {len(aligned.hours):,} steps; the limit is "
                f"{limits.TIME_STEPS:,}. Use fewer days with window, or longer step_hours."
            )
        weather = Weather(
            len(self.years),
            aligned.hours,
            aligned.values,
            aligned.times,
            aligned.zone,
            aligned.in_megawatts,
        )
        return weather, aligned.notes

    @staticmethod
    def _refuse_time_keys(study: SystemKeys, faults: Faults) -> None:
        """Refuse the keys that apply to time series, in a study that has no series."""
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
