"""One series in its place in a study's time, and its values at the study's steps."""

import datetime
from dataclasses import dataclass

import numpy as np

from sweep.errors import InputError
from sweep.readers.series.calendars import month_of, month_start
from sweep.readers.series.gaps import count_steps, describe_gaps, fill_notes, filled
from sweep.readers.series.profiles import Profile
from sweep.readers.series.quantities import within_range
from sweep.readers.series.timestamps import FIRST_YEAR, LAST_YEAR
from sweep.readers.series.zones import DAY, HOUR, midnight, shown, wall_time
from sweep.vocabulary import ANY_NUMBER, Quantity


@dataclass(frozen=True)
class PlacedSeries:
    """A profile with its role in the study: the input that it is, and when it starts."""

    profile: Profile
    quantity: str
    limits: Quantity
    factor: float  # to the glossary's unit, with the key ``scale``
    start: int | None  # with ``year``, even a series without dates has one
    zone: str | None

    @property
    def step(self) -> int:
        return self.profile.timeline.step

    @property
    def span(self) -> tuple[int, int]:
        """The start and end of the time that the series can supply, in its own calendar."""
        start = self.start or 0
        end = start + self.step * len(self.profile.values)
        if (year := self.profile.source.year) is None or self.profile.timeline.typical:
            return start, end
        first, last = year_span(year, self.zone)
        return max(start, first), min(end, last)


def start_of(profile: Profile) -> int | None:
    """Return when a profile starts, if it has dates or the key ``year`` gives it a start."""
    year = profile.source.year
    timeline = profile.timeline
    if year is None or timeline.typical:
        return timeline.start
    if FIRST_YEAR <= year <= LAST_YEAR:
        first, last = year_span(year, timeline.zone)
        if timeline.start is None:
            return first
        if timeline.start < last and first < timeline.start + timeline.step * len(timeline.rows):
            return timeline.start
    raise InputError(f"year is {year}, but {profile.table.name} has no values in that year.")


def year_span(year: int, zone: str | None) -> tuple[int, int]:
    """Return the start and end of a calendar year in a zone, in UTC."""
    return midnight(datetime.date(year, 1, 1), zone), midnight(datetime.date(year + 1, 1, 1), zone)


def main_year(series: PlacedSeries) -> int:
    """Return the year in which the middle of a series lies."""
    return wall_time(sum(series.span) // 2, series.zone).year


def covers(series: PlacedSeries) -> str:
    """Return the words "runs from ... to ...", for a message."""
    start, end = series.span
    return f"runs from {shown(start, series.zone)} to {shown(end, series.zone)}"


def steps_at(series: PlacedSeries, ticks: np.ndarray, tick: int, notes: list[str]) -> np.ndarray:
    """Return the step of a series in which each of the study's ticks falls.

    ``ticks`` are times ``tick`` seconds apart. A step may lie before the series' first or after its
    last.
    """
    profile = series.profile
    year = profile.year
    if series.start is None:
        if len(profile.values) * series.step != len(ticks) * tick:
            hours = len(profile.values) * series.step / HOUR
            raise InputError(
                f"{profile.label} has no dates, so it must be as long as the study's other series: "
                f"{len(ticks) * tick / HOUR:g} h, not {hours:g} h. "
                "Give it dates, its step_hours, or the year in which it starts."
            )
        return np.arange(len(ticks)) * tick // series.step
    if year is not None:
        in_year = _same_day_in(year, ticks, series.zone)
        if profile.timeline.typical and series.span[1] > year_span(year, series.zone)[1] + DAY:
            # The typical year runs on past December, so its first months lie in the next year.
            in_next_year = _same_day_in(year + 1, ticks, series.zone)
            in_year = np.where(in_year < series.start, in_next_year, in_year)
        if np.mean(in_year != ticks) > 0.5:
            notes.append(f"{profile.label}: each day is taken from the same day of {year}.")
        ticks = in_year
    steps = (ticks - series.start) // series.step
    whole_year = (364 if series.step == 7 * DAY else 365) * DAY
    if profile.timeline.typical and len(profile.values) * series.step >= whole_year:
        return steps % len(profile.values)  # its end joins its start
    return steps


def _same_day_in(year: int, ticks: np.ndarray, zone: str | None) -> np.ndarray:
    """Move times to the same day and hour of ``year``. 28 February stands in for a missing 29th."""
    offset = year_span(year, None)[0] - year_span(year, zone)[0]
    days, seconds = np.divmod(ticks + offset, DAY)
    months = month_of(days * DAY)
    day_of_month = days - month_start(months) // DAY
    moved = 12 * (year - 1970) + months % 12
    first, next_first = month_start(moved) // DAY, month_start(moved + 1) // DAY
    return np.minimum(first + day_of_month, next_first - 1) * DAY + seconds - offset


def sample(series: PlacedSeries, steps: np.ndarray, notes: list[str]) -> np.ndarray:
    """Return a series' values at its ``steps``: filled, converted and checked.

    Filled steps get a note, except where the file lacks the whole row. All its columns share
    those gaps, so the caller reports them once.
    """
    profile = series.profile
    size = len(profile.values)
    seconds_beyond = max(-steps.min(), steps.max() + 1 - size) * series.step
    if seconds_beyond > DAY:
        raise InputError(
            f"{profile.table.name} {covers(series)}, which does not cover the study's time. Change "
            f"window or weather_year, or let one year stand in, as in year = {main_year(series)}."
        )
    inside = (steps >= 0) & (steps < size)
    values = np.where(inside, profile.values.take(steps, mode="clip"), np.nan)
    empty = np.isnan(values)
    if empty.any():
        if profile.source.fill is not None:
            values[empty] = filled(profile.values, steps[empty], profile.source.fill)
        if np.isnan(values).any():
            gaps = np.unique(steps[empty])
            raise InputError(
                f"{profile.label} has no value in {count_steps(len(gaps))}: "
                f"{', '.join(describe_gaps(profile, gaps, most=3))}. Choose other days with "
                'window, or set fill to "interpolate", "previous" or a number.'
            )
        notes += fill_notes(profile, np.unique(steps[empty & ~lacks_rows(series, steps)]))
    with np.errstate(over="ignore", invalid="ignore"):
        limits = ANY_NUMBER if profile.source.scale_varies else series.limits
        values, clip_notes = within_range(
            profile, series.quantity, limits, values * series.factor, steps
        )
    notes += clip_notes
    return values


def on_missing_leap_day(series: PlacedSeries, ticks: np.ndarray, tick: int) -> np.ndarray:
    """Return a mask of the ticks that fall on a 29 February which a series' calendar lacks."""
    leap_steps = series.profile.skipped_steps
    if not leap_steps.size:
        return np.zeros(len(ticks), bool)
    return np.isin(steps_at(series, ticks, tick, []), leap_steps)


def lacks_rows(series: PlacedSeries, steps: np.ndarray) -> np.ndarray:
    """Return a mask of the ``steps`` that lie between a file's rows, but have no row."""
    # The first and last steps always have rows, so steps beyond them are not marked.
    return series.profile.timeline.rows.take(steps, mode="clip") < 0
