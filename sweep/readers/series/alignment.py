"""A study's time series, brought to the same steps by time and not by row."""

import calendar
import datetime
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from sweep import limits
from sweep.errors import Faults, InputError
from sweep.readers.series.gaps import absent_row_notes
from sweep.readers.series.placement import (
    PlacedSeries,
    covers,
    lacks_rows,
    main_year,
    on_missing_leap_day,
    sample,
    start_of,
    steps_at,
    year_span,
)
from sweep.readers.series.profiles import Profile, SeriesFiles
from sweep.readers.series.quantities import CLIPPED, unit_factor
from sweep.readers.series.stacks import Point
from sweep.readers.series.steps import MOST_STEPS
from sweep.readers.series.timestamps import FIRST_YEAR, LAST_YEAR
from sweep.readers.series.zones import DAY, HOUR, midnight, shown, to_utc, wall_time
from sweep.readers.units import MEGAWATTS
from sweep.spec.sources import SeriesSource, Window
from sweep.vocabulary import ANY_NUMBER, QUANTITIES, Quantity


@dataclass(frozen=True)
class AlignedSeries:
    """A study's series on the same steps, by the study key that names each."""

    values: dict[str, np.ndarray]
    hours: np.ndarray  # the real duration of each step
    times: np.ndarray | None  # the start of each step; UTC if any series has a zone
    notes: list[str]
    coarsened: bool  # whether ``step_hours`` made the steps longer than the series' own
    zone: str | None = None  # the clock on which the study's days and months begin
    in_megawatts: tuple[str, ...] = ()  # the keys whose files state a unit of power or energy
    # Notes on the values of stacks. They hold at this point only, and follow "In 3 cases,".
    point_notes: tuple[str, ...] = ()


class StudySeries:
    """Reads a study's series once, and aligns them for any window or weather year.

    ``sources`` maps each study key to its file and to the name of its quantity in the glossary.
    ``quantities`` has those that the glossary lacks. Stacks are read at ``point``; a caller that
    gives one also applies any varied scale. ``files`` keeps what has been parsed, for other points.
    """

    def __init__(
        self,
        sources: Mapping[str, tuple[SeriesSource, str]],
        quantities: Mapping[str, Quantity] = QUANTITIES,
        point: Point | None = None,
        files: SeriesFiles | None = None,
    ) -> None:
        files = files or SeriesFiles()
        faults = Faults()
        self._series: dict[str, PlacedSeries] = {}
        self._notes: list[str] = []
        self._unit_notes: list[str] = []  # on units that are assumed; these come last
        for key, (source, quantity) in sources.items():
            with faults.at(key):
                if point is None:
                    _refuse_variation(source)
                profile = files.read(source, point)
                allowed = quantities.get(quantity, ANY_NUMBER)
                factor, notes = unit_factor(profile, quantity, allowed.unit)
                self._series[key] = PlacedSeries(
                    profile, quantity, allowed, factor, start_of(profile), profile.timeline.zone
                )
                doubts = profile.doubts if profile.source.axes else ()
                self._notes += [note for note in profile.notes if note not in doubts]
                (self._notes if profile.unit else self._unit_notes).extend(notes)
        faults.raise_any()
        self._lend_zones()
        self._dated = [series for series in self._series.values() if series.start is not None]
        # The study's days are those of its first dated series.
        self._zone = next((series.zone for series in self._dated if series.zone), None)
        self._notes += [
            f"{series.profile.table.name} has no time zone and is taken as UTC. "
            "Set timezone if not."
            for series in self._dated
            if self._zone and not series.zone
        ]
        if self._dated and not self._dated[0].zone and self._zone:
            self._zone = "UTC"

    def _lend_zones(self) -> None:
        """Give series that have no zone the first zone of another, where that is the likely one.

        This holds for months and for days without a year. It holds for all series if every zone
        is known only from a file's layout, as the files are then likely all on local time.
        """
        zoned = [other for other in self._series.values() if other.start is not None and other.zone]
        if not zoned:
            return
        zone = str(zoned[0].zone)
        any_stated = any(other.profile.timeline.zone_stated for other in zoned)
        for key, series in self._series.items():
            if series.start is None or series.zone:
                continue
            if series.profile.timeline.borrows_zone or not any_stated:
                start = int(to_utc(np.array([series.start]), zone)[0][0])
                self._series[key] = replace(series, start=start, zone=zone)
                self._notes.append(
                    f"{series.profile.table.name} has no time zone and is taken as {zone}, like "
                    f"{zoned[0].profile.table.name}. Set timezone if not."
                )

    def align(
        self,
        *,
        window: Window | None = None,
        weather_year: int | None = None,
        step_hours: float | None = None,
    ) -> AlignedSeries:
        """Return the mean of each series over each step of the window or weather year."""
        notes = list(self._notes)
        if not self._series:
            return AlignedSeries({}, np.full(1, 8760.0), None, notes, coarsened=False)
        start, end = self._span(window, weather_year, notes)
        natural_step, step = self._step(step_hours, notes)
        # The series are sampled at ticks, whose distance divides every step and every shift
        # between the series. Each step is then the mean of its ticks.
        shifts = [series.start - start for series in self._dated if series.start is not None]
        tick = math.gcd(
            step, end - start, *shifts, *(series.step for series in self._series.values())
        )
        if (end - start) // step > limits.TIME_STEPS or (end - start) // tick > MOST_STEPS:
            raise InputError(
                f"The series have {(end - start) // tick:,} steps of {tick / HOUR:g} h, but the "
                f"limit is {limits.TIME_STEPS:,}. Set a shorter window, or a larger step_hours."
            )
        ticks = self._without_leap_days(np.arange(start, end, tick), tick, notes)
        first_ticks = np.arange(0, len(ticks), step // tick)
        ticks_per_step = np.diff(first_ticks, append=len(ticks))
        values = {}
        with_absent_rows = []
        point_notes: list[str] = []
        faults = Faults()
        for key, series in self._series.items():
            with faults.at(key):
                steps = steps_at(series, ticks, tick, notes)
                repairs: list[str] = []
                by_tick = sample(series, steps, repairs)
                if series.profile.source.axes:
                    point_notes += _point_notes(key, series.profile, repairs)
                else:
                    notes += repairs
                if lacks_rows(series, steps).any():
                    with_absent_rows.append(series.profile)
                values[key] = (
                    by_tick
                    if step == tick
                    else np.add.reduceat(by_tick, first_ticks) / ticks_per_step
                )
        faults.raise_any()
        times = ticks[first_ticks].astype("datetime64[s]") if self._dated else None
        notes += absent_row_notes(with_absent_rows)
        notes += self._position_notes(start, end)
        notes += self._unit_notes
        return AlignedSeries(
            values,
            ticks_per_step * tick / HOUR,
            times,
            [*dict.fromkeys(notes)],
            step > natural_step,
            self._zone,
            tuple(key for key, one in self._series.items() if one.profile.unit in MEGAWATTS),
            tuple(point_notes),
        )

    def whole_years(self, window: Window | None = None) -> list[int]:
        """Return the calendar years that every dated series covers, with their ``window`` if any.

        A series whose own ``year`` stands in for the study's does not count.
        """
        bounding = [series for series in self._dated if series.profile.year is None]
        if not bounding:
            return []
        starts, ends = zip(*map(_span_of_values, bounding), strict=True)
        start, end = max(starts), min(ends)
        years = []
        for year in range(wall_time(start, self._zone).year, wall_time(end, self._zone).year + 1):
            needed = (*year_span(year, self._zone), *self._span(window, year, []))
            if start <= min(needed) and max(needed) <= end:
                years.append(year)
        return years

    def _without_leap_days(self, ticks: np.ndarray, tick: int, notes: list[str]) -> np.ndarray:
        """Return the study's ticks, less each 29 February that any series' calendar lacks."""
        skipped = np.zeros(len(ticks), bool)
        files = []
        for series in self._dated:
            if (missing := on_missing_leap_day(series, ticks, tick)).any():
                skipped |= missing
                files.append(series.profile.table.name)
        if not files:
            return ticks
        lacking = f"There is no 29 February in {', '.join(dict.fromkeys(files))}"
        if skipped.all():
            raise InputError(f"{lacking}, but window holds no other day.")
        notes.append(f"{lacking}, so every series is read in years of 365 days, without that day.")
        return ticks[~skipped]

    def _position_notes(self, start: int, end: int) -> list[str]:
        """Return a note if a year without dates is matched to one that starts in mid-year."""
        undated = [series.profile.label for series in self._series.values() if series.start is None]
        if not (undated and self._dated) or end - start < 365 * DAY:
            return []
        first_day = wall_time(start, self._zone)
        if (first_day.month, first_day.day) in ((1, 1), (12, 31)):
            return []
        return [
            f"The study's time starts on {first_day.day} {first_day:%B}, and so does the first row "
            f"of each series without dates: {'; '.join(dict.fromkeys(undated))}. If such a series "
            "starts on 1 January, say of which year, as in year = 2019."
        ]

    def _span(self, window: Window | None, year: int | None, notes: list[str]) -> tuple[int, int]:
        """Return the start and end of the study's time, in seconds since 1970."""
        if window is None and year is None:
            if self._dated:
                return self._shared_span(notes)
            return next(iter(self._series.values())).span
        key = "window" if window else "weather_year"
        if not self._dated:
            raise InputError(
                f"{key} needs a series with dates, and none has any. Remove it, or say in which "
                "year a series starts, as in year = 2011."
            )
        years = (window.start.year, window.to.year) if year is None and window else (year,)
        for named in years:
            if not FIRST_YEAR <= int(named or 0) <= LAST_YEAR:
                raise InputError(f"{key} must lie in the years {FIRST_YEAR} to {LAST_YEAR}.")
        if window is None:
            return year_span(int(year or 0), self._zone)
        first, last = window.start, window.to
        if year is not None:
            first, last = _window_in_year(window, int(year))
        return midnight(first, self._zone), midnight(last, self._zone, days_later=1)

    def _shared_span(self, notes: list[str]) -> tuple[int, int]:
        """Return the time that all series cover, if that loses little or leaves a year."""
        # A series whose year stands in for the study's does not bound the study's time.
        bounding = [series for series in self._dated if series.profile.year is None] or self._dated[
            :1
        ]
        starts, ends = zip(*(series.span for series in bounding), strict=True)
        start, end = max(starts), min(ends)
        lost = max(start - min(starts), max(ends) - end)
        if lost == 0:
            return start, end
        span = f"from {shown(start, self._zone)} to {shown(end, self._zone)}"
        if lost < min(DAY, end - start) or end - start >= 364 * DAY:
            notes.append(f"The series are cut to the time that they all cover, {span}.")
            return start, end
        covered = dict.fromkeys(
            f"{series.profile.table.name} {covers(series)}" for series in bounding
        )
        shared = (
            f"They share only the time {span}. Choose days with window, or" if end > start else ""
        )
        raise InputError(
            f"The series cover different times: {'; '.join(covered)}. "
            f"{shared or 'They share none, so'} let one year of a series stand in for the study's, "
            f"as in year = {main_year(bounding[-1])}."
        )

    def _step(self, step_hours: float | None, notes: list[str]) -> tuple[int, int]:
        """Return the step that the series suggest, and the step to use, in seconds."""
        steps = [series.step for series in self._series.values()]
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


def _refuse_variation(source: SeriesSource) -> None:
    """Refuse a series that differs between cases, for a caller that reads it once for all."""
    if source.scale_varies or not isinstance(source.year, int | None) or source.axes:
        raise InputError("this series cannot have further dimensions, or a varied scale or year.")


def _point_notes(key: str, profile: Profile, repairs: list[str]) -> list[str]:
    """Return the notes on one point of a stack, in words that are the same at every point."""
    notes = [
        f"{key} is out of range in some steps, which are clipped."
        if repair.endswith(CLIPPED)
        else f"{key} has gaps, which are filled."
        for repair in repairs
    ]
    if profile.doubts:
        notes.append(
            f"{key} looks like a running total, or has a number such as -9999 that may mark a gap. "
            "It is read as it is."
        )
    return notes


def _span_of_values(series: PlacedSeries) -> tuple[int, int]:
    """Return the time for which a series has values. ``fill`` adds a day at either end."""
    start, end = series.span
    present = np.flatnonzero(~np.isnan(series.profile.values))
    if present.size and not series.profile.source.axes:
        start, end = (
            start + int(present[0]) * series.step,
            start + int(present[-1] + 1) * series.step,
        )
    margin = 0 if series.profile.source.fill is None else DAY
    return start - margin, end + margin


def _window_in_year(window: Window, year: int) -> tuple[datetime.date, datetime.date]:
    """Return the window's days in another year. One that ends with February still does."""
    last_year = min(year + window.to.year - window.start.year, LAST_YEAR)
    first = datetime.date(year, window.start.month, 1) + datetime.timedelta(window.start.day - 1)
    month_ends = (calendar.monthrange(y, window.to.month)[1] for y in (window.to.year, last_year))
    old_end, new_end = month_ends
    day = new_end if window.to.day == old_end else min(window.to.day, new_end)
    last = datetime.date(last_year, window.to.month, day)
    if last < first:
        raise InputError(f"window holds only 29 February, which {year} does not have.")
    return first, last
