"""A study's periods, and the time steps and series on which each period runs."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep import limits
from sweep.cases.batch import Batch
from sweep.errors import Faults, InputError
from sweep.kernels.plant.costs import HOURS_PER_YEAR
from sweep.models.horizon.keys.inventory import Inventory
from sweep.models.horizon.keys.schema import SystemKeys
from sweep.scenarios.calendar import Dates, Steps
from sweep.spec.sources import SeriesSource

if TYPE_CHECKING:
    from sweep.models.series import CaseSeries
    from sweep.readers.series.alignment import AlignedSeries


@dataclass(frozen=True, eq=False)
class Weather:
    """The time steps and series of one weather year, which every period repeats.

    ``periods`` is the number of periods, and ``hours`` the length of each step of one period.
    If the periods run on different years, the arrays span them all, and ``period_steps`` says how
    many steps each has.
    """

    periods: int
    hours: np.ndarray
    series: Mapping[str, np.ndarray]  # by the study key that names the file
    times: np.ndarray | None = None
    zone: str | None = None  # if it is given, the times are UTC and the study's days are local
    in_megawatts: Collection[str] = ()  # the series whose files state a unit of power or energy
    period_steps: Sequence[int] = ()

    @classmethod
    def of(cls, parts: Sequence["AlignedSeries"], periods: int) -> "Weather":
        """Return the weather of one year's series for all periods, or of one for each period."""
        first = parts[0]
        weather = cls(
            periods, first.hours, first.values, first.times, first.zone, first.in_megawatts
        )
        if len(parts) == 1:
            return weather
        times = [part.times for part in parts if part.times is not None]
        return replace(
            weather,
            hours=np.concatenate([part.hours for part in parts]),
            series={
                key: np.concatenate([part.values[key] for part in parts]) for key in first.values
            },
            times=np.concatenate(times) if times else None,
            period_steps=[len(part.hours) for part in parts],
        )

    def _for_all_periods(self, values: Any) -> np.ndarray:
        """Return values whose last axis is like that of ``hours`` over the steps of all periods."""
        return np.tile(values, 1 if self.period_steps else self.periods)

    @property
    def steps(self) -> Steps:
        """The steps of all periods, weighted so that each period stands for 8,760 hours."""
        years = np.split(self.hours, np.cumsum(self.period_steps, dtype=int)[:-1])
        weight = np.concatenate([hours * (HOURS_PER_YEAR / hours.sum()) for hours in years])
        weight = self._for_all_periods(weight)
        period = np.repeat(np.arange(self.periods), self.period_steps or len(self.hours))
        return Steps(period, weight, self._for_all_periods(self.hours), weight)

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
        return Dates.of(self._for_all_periods(wall_times))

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
        return self._for_all_periods(list(self.series.values()))


class Timeline:
    """A study's periods, and its time series aligned for each case.

    ``years`` holds the first year of each period, and ``lengths`` its number of years. ``averages``
    says whether a period takes the mean of its years' values.
    """

    def __init__(self, study: SystemKeys, inventory: Inventory, faults: Faults) -> None:
        first, last = study.years.first, study.years.last
        self.years = np.array(study.periods or range(first, last + 1))
        self.lengths = np.diff(self.years, append=last + 1)
        self.averages = study.within_period == "mean"
        self.notes: list[str] = []
        self._tried: list[Weather] = []  # one for each year that the study lists
        self._has_stores = bool(inventory.stores)
        self._series: CaseSeries | None = None
        sources = {
            entry.origins[key]: (value, _quantity_of(key))
            for entry in (*inventory.buses, *inventory.parts)
            for key, value in entry.values.items()
            if isinstance(value, SeriesSource)
        } | study.planning_series()
        if sources:
            with faults.at():
                self._read(sources, study)
        else:
            self._tried = [Weather(len(self.years), np.array([HOURS_PER_YEAR]), {})]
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
        """The largest number of steps in one period, over the weather years of the study."""
        return max(len(weather.hours) for weather in self._tried)

    @property
    def longest_step(self) -> float:
        """The hours of the longest step, over the weather years of the study."""
        return max(float(weather.hours.max()) for weather in self._tried)

    @property
    def timed(self) -> bool:
        """Whether the steps have timestamps."""
        return all(weather.times is not None for weather in self._tried)

    @property
    def one_step(self) -> Weather:
        """A weather of a single step, for use where only a system's structure matters."""
        series = self._tried[0].series
        return Weather(len(self.years), np.ones(1), dict.fromkeys(series, np.ones(1)))

    def weathers(self, batch: Batch) -> Iterator[tuple[np.ndarray, Weather | str]]:
        """Yield the rows of the cases that share a weather, with it or with why they have none."""
        series = self._series
        if series is None or not series.varies:
            yield np.arange(len(batch)), self._tried[0]
            return
        choices, numbers = series.choices(batch, self.years)
        sequences, sequence_of_case = np.unique(numbers, axis=0, return_inverse=True)
        for number, sequence in enumerate(sequences):
            rows = np.flatnonzero(sequence_of_case == number)
            try:
                parts = [series.aligned(choices[choice]) for choice in sequence]
            except InputError as error:
                yield rows, str(error)
                continue
            for key in series.scales:
                too_far = self._scaled_too_far(series, key, parts, batch.select(rows))
                if too_far.any():
                    yield rows[too_far], series.scale_fault(key)
                    rows = rows[~too_far]
            if rows.size:
                yield rows, Weather.of(parts, len(self.years))

    def case_notes(self, batch: Batch) -> list[str]:
        """Return the notes on the one weather of a batch that could not be given beforehand."""
        series = self._series
        if series is None or not series.varies:
            return []
        notes: list[str] = []
        for part in map(series.aligned, series.choices(batch.select(slice(1)), self.years)[0]):
            notes += part.point_notes
            if series.draws_years:
                scaling = Weather.of([part], 1).notes(self._has_stores)
                notes += [note[0].lower() + note[1:] for note in scaling]
        return notes

    def _scaled_too_far(
        self, series: "CaseSeries", key: str, parts: Sequence["AlignedSeries"], batch: Batch
    ) -> np.ndarray:
        """Return the cases whose scale takes a series out of its range in any year that is read."""
        extremes = np.array([(part.values[key].min(), part.values[key].max()) for part in parts])
        years = self.years
        if self.averages:
            years = years[0] + np.arange(self.lengths.sum())
            extremes = extremes.repeat(self.lengths, axis=0) if len(parts) > 1 else extremes
        scales = batch.by_year(series.scales[key], years)
        return np.asarray(series.scaled_too_far(key, extremes, scales).any(axis=1))

    def _read(self, sources: Mapping[str, tuple[SeriesSource, str]], study: SystemKeys) -> None:
        """Read the series, and align them for each year that the study lists."""
        from sweep.models.series import CaseSeries

        self._series = series = CaseSeries(
            sources,
            weather_year=study.inputs.weather_year,
            window=study.window,
            step_hours=study.step_hours,
        )
        self._tried = [Weather.of([aligned], len(self.years)) for aligned in series.tried.values()]
        if self.most_steps > limits.TIME_STEPS:
            raise InputError(
                f"The time series have {self.most_steps:,} steps; the limit is "
                f"{limits.TIME_STEPS:,}. Use fewer days with window, or longer step_hours."
            )
        self.notes += series.notes
        for weather in () if series.draws_years else self._tried:
            self.notes += weather.notes(self._has_stores)
        if series.each_year and self.averages and self.lengths.max() > 1:
            self.notes.append(
                "Each period runs on the series that are drawn for its first year, as a mean of "
                "several years' weather would have no lulls."
            )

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


def _quantity_of(key: str) -> str:
    """Return the option that gives the unit and the range of a time series at an entry's key."""
    if key.startswith("to."):
        return "conversion"
    return "purchase_emissions" if key == "emission_factor" else key
