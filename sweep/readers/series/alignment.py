"""A study's time series, brought to the same steps by time and not by row."""

import calendar
import datetime
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from sweep import limits
from sweep.errors import Faults, InputError
from sweep.readers.series.placement import (
    Placed,
    covers,
    main_year,
    sample,
    start_of,
    steps_at,
    year_span,
)
from sweep.readers.series.profiles import SeriesFiles
from sweep.readers.series.quantities import unit_factor
from sweep.readers.series.timeline import MOST_STEPS
from sweep.readers.series.timestamps import FIRST_YEAR, LAST_YEAR
from sweep.readers.series.zones import DAY, HOUR, midnight, shown, to_utc
from sweep.spec.sources import SeriesSource, Window


@dataclass(frozen=True)
class AlignedSeries:
    values: dict[str, np.ndarray]
    hours: np.ndarray  # the real duration of each step
    times: np.ndarray | None  # the start of each step; UTC if any series has a zone
    notes: list[str]
    coarsened: bool


class StudySeries:
    """Reads the series of a study once. Each key maps to a source and the input that it is."""

    def __init__(self, sources: Mapping[str, tuple[SeriesSource, str]]) -> None:
        files, faults = SeriesFiles(), Faults()
        self._uses: dict[str, Placed] = {}
        self._notes: list[str] = []
        self._unit_notes: list[str] = []
        for key, (source, quantity) in sources.items():
            with faults.at(key):
                profile = files.read(source)
                factor, notes = unit_factor(profile, quantity)
                self._uses[key] = Placed(
                    profile, quantity, factor, start_of(profile), profile.timeline.zone
                )
                self._notes += profile.notes
                (self._notes if profile.unit else self._unit_notes).extend(notes)
        faults.raise_any()
        self._lend_zones()
        self._dated = [use for use in self._uses.values() if use.start is not None]
        # The first series with a zone lends the study its clock.
        self._zone = next((use.zone for use in self._dated if use.zone), None)
        self._notes += [
            f"{use.profile.table.name} has no time zone and is taken as UTC. Set timezone if not."
            for use in self._dated
            if self._zone and not use.zone
        ]
        if self._dated and not self._dated[0].zone and self._zone:
            self._zone = "UTC"

    def _lend_zones(self) -> None:
        """Months take the zone of the other series. So do all, if no file states a zone."""
        zoned = [use for use in self._uses.values() if use.start is not None and use.zone]
        stated = any(use.profile.timeline.zone_stated for use in zoned)
        for key, use in self._uses.items() if zoned else ():
            if (
                use.start is not None
                and not use.zone
                and (use.profile.timeline.months or not stated)
            ):
                zone = str(zoned[0].zone)
                start = int(to_utc(np.array([use.start]), zone)[0][0])
                self._uses[key] = replace(use, start=start, zone=zone)
                self._notes.append(
                    f"{use.profile.table.name} has no time zone and is taken as {zone}, like "
                    f"{zoned[0].profile.table.name}. Set timezone if not."
                )

    def align(
        self,
        *,
        window: Window | None = None,
        weather_year: int | None = None,
        step_hours: float | None = None,
    ) -> AlignedSeries:
        """The mean of each series over each step of the window."""
        notes = list(self._notes)
        if not self._uses:
            return AlignedSeries({}, np.full(1, 8760.0), None, notes, coarsened=False)
        start, end = self._span(window, weather_year, notes)
        natural, step = self._step(step_hours, notes)
        # A tick divides every step and every shift between the series.
        shifts = [use.start - start for use in self._dated if use.start is not None]
        tick = math.gcd(step, end - start, *shifts, *(use.step for use in self._uses.values()))
        if (end - start) // step > limits.TIME_STEPS or (end - start) // tick > MOST_STEPS:
            raise InputError(
                f"The series have {(end - start) // tick:,} steps of {tick / HOUR:g} h, but the "
                f"limit is {limits.TIME_STEPS:,}. Set a shorter window, or a larger step_hours."
            )
        ticks = np.arange(start, end, tick)
        firsts = np.arange(0, len(ticks), step // tick)
        counts = np.diff(firsts, append=len(ticks))
        values, faults = {}, Faults()
        for key, use in self._uses.items():
            with faults.at(key):
                fine = sample(use, steps_at(use, ticks, tick, notes), notes)
                values[key] = fine if step == tick else np.add.reduceat(fine, firsts) / counts
        faults.raise_any()
        times = ticks[firsts].astype("datetime64[s]") if self._dated else None
        notes += self._unit_notes
        return AlignedSeries(
            values, counts * tick / HOUR, times, [*dict.fromkeys(notes)], step > natural
        )

    def _span(self, window: Window | None, year: int | None, notes: list[str]) -> tuple[int, int]:
        if window is None and year is None:
            if self._dated:
                return self._shared_span(notes)
            return next(iter(self._uses.values())).span
        key = "window" if window else "weather_year"
        if not self._dated:
            raise InputError(
                f"{key} needs a series with dates, and none has any. Remove it, or say in which "
                "year a series starts, as in year = 2011."
            )
        for named in (window.start.year, window.to.year) if year is None and window else (year,):
            if not FIRST_YEAR <= int(named or 0) <= LAST_YEAR:
                raise InputError(f"{key} must lie in the years {FIRST_YEAR} to {LAST_YEAR}.")
        if window is None:
            return year_span(int(year or 0), self._zone)
        first, last = window.start, window.to
        if year is not None:
            first, last = _moved(window, int(year))
        return midnight(first, self._zone), midnight(last, self._zone, days_later=1)

    def _shared_span(self, notes: list[str]) -> tuple[int, int]:
        """The time that all series cover, if to cut them to it loses little or leaves a year."""
        leading = [use for use in self._dated if use.profile.year is None] or self._dated[:1]
        starts, ends = zip(*(use.span for use in leading), strict=True)
        start, end = max(starts), min(ends)
        lost = max(start - min(starts), max(ends) - end)
        if lost == 0:
            return start, end
        span = f"from {shown(start, self._zone)} to {shown(end, self._zone)}"
        if lost < min(DAY, end - start) or end - start >= 364 * DAY:
            notes.append(f"The series are cut to the time that they all cover, {span}.")
            return start, end
        covered = dict.fromkeys(f"{use.profile.table.name} {covers(use)}" for use in leading)
        shared = (
            f"They share only the time {span}. Choose days with window, or" if end > start else ""
        )
        raise InputError(
            f"The series cover different times: {'; '.join(covered)}. "
            f"{shared or 'They share none, so'} let one year of a series stand in for the study's, "
            f"as in year = {main_year(leading[-1])}."
        )

    def _step(self, step_hours: float | None, notes: list[str]) -> tuple[int, int]:
        """The step that the series suggest, and the one to use, in seconds."""
        steps = [use.step for use in self._uses.values()]
        # Finer series are averaged to match coarser ones, but not beyond an hour.
        natural = max(min(steps), min(max(steps), HOUR))
        step = natural
        if step_hours is not None:
            step = round(min(step_hours, 1e9) * HOUR)
            if step <= 0 or step % min(steps):
                raise InputError(
                    f"step_hours is {step_hours:g}, but must be a multiple of the series' step of "
                    f"{min(steps) / HOUR:g} h."
                )
        if step > natural:
            notes.append(
                f"Steps of {natural / HOUR:g} h are averaged to {step / HOUR:g} h, "
                "so the result is an approximation."
            )
        elif min(steps) != max(steps):
            notes.append(
                f"The series have steps from {min(steps) / HOUR:g} to {max(steps) / HOUR:g} h, "
                f"and are averaged or held to steps of {step / HOUR:g} h."
            )
        return natural, step


def _moved(window: Window, year: int) -> tuple[datetime.date, datetime.date]:
    """The window's days in another year. A window that ends with February still does."""
    last_year = min(year + window.to.year - window.start.year, LAST_YEAR)
    first = datetime.date(year, window.start.month, 1) + datetime.timedelta(window.start.day - 1)
    month_ends = (calendar.monthrange(y, window.to.month)[1] for y in (window.to.year, last_year))
    own_end, new_end = month_ends
    day = new_end if window.to.day == own_end else min(window.to.day, new_end)
    last = datetime.date(last_year, window.to.month, day)
    if last < first:
        raise InputError(f"window holds only 29 February, which {year} does not have.")
    return first, last
