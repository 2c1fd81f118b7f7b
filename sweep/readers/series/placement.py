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


@dataclass(frozen=True)
class Placed:
    """A profile in its place in the study."""

    profile: Profile
    quantity: str
    factor: float
    start: int | None  # with ``year``, even a series without dates has one
    zone: str | None

    @property
    def step(self) -> int:
        return self.profile.timeline.step

    @property
    def span(self) -> tuple[int, int]:
        """From when to when it can serve, in its own calendar."""
        start = self.start or 0
        end = start + self.step * len(self.profile.values)
        if (year := self.profile.source.year) is None or self.profile.timeline.typical:
            return start, end
        first, last = year_span(year, self.zone)
        return max(start, first), min(end, last)


def start_of(profile: Profile) -> int | None:
    year, timeline = profile.source.year, profile.timeline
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
    return midnight(datetime.date(year, 1, 1), zone), midnight(datetime.date(year + 1, 1, 1), zone)


def main_year(use: Placed) -> int:
    return wall_time(sum(use.span) // 2, use.zone).year


def covers(use: Placed) -> str:
    start, end = use.span
    return f"runs from {shown(start, use.zone)} to {shown(end, use.zone)}"


def steps_at(use: Placed, ticks: np.ndarray, tick: int, notes: list[str]) -> np.ndarray:
    """Which of a series' steps each tick falls in. They may lie before or after it."""
    profile, year = use.profile, use.profile.year
    if use.start is None:
        if len(profile.values) * use.step != len(ticks) * tick:
            raise InputError(
                f"{profile.label} has no dates, so it must be as long as the study's other series: "
                f"{len(ticks) * tick / HOUR:g} h, not {len(profile.values) * use.step / HOUR:g} h. "
                "Give it dates, its step_hours, or the year in which it starts."
            )
        return (ticks - ticks[0]) // use.step
    if year is not None:
        in_year = _same_day_in(year, ticks, use.zone)
        if np.mean(in_year != ticks) > 0.5:
            notes.append(f"{profile.label}: each day is taken from the same day of {year}.")
        ticks = in_year
    steps = (ticks - use.start) // use.step
    whole_year = (364 if use.step == 7 * DAY else 365) * DAY
    if profile.timeline.typical and len(profile.values) * use.step >= whole_year:
        return steps % len(profile.values)  # its end joins its start
    return steps


def _same_day_in(year: int, ticks: np.ndarray, zone: str | None) -> np.ndarray:
    """Times moved to the same day and hour of ``year``, where 28 February may serve twice."""
    ahead = year_span(year, None)[0] - year_span(year, zone)[0]
    days, seconds = np.divmod(ticks + ahead, DAY)
    months = month_of(days * DAY)
    day_of_month = days - month_start(months) // DAY
    moved = 12 * (year - 1970) + months % 12
    first, after = month_start(moved) // DAY, month_start(moved + 1) // DAY
    return np.minimum(first + day_of_month, after - 1) * DAY + seconds - ahead


def sample(use: Placed, steps: np.ndarray, notes: list[str]) -> np.ndarray:
    """A series' values at its ``steps``: filled, converted and checked."""
    profile, fill = use.profile, use.profile.source.fill
    size = len(profile.values)
    beyond = max(-steps.min(), steps.max() + 1 - size) * use.step
    if beyond > DAY:
        raise InputError(
            f"{profile.table.name} {covers(use)}, which does not cover the study's time. Change "
            f"window or weather_year, or let one year stand in, as in year = {main_year(use)}."
        )
    values = np.where(
        (steps >= 0) & (steps < size), profile.values.take(steps, mode="clip"), np.nan
    )
    empty = np.isnan(values)
    if empty.any():
        gaps = np.unique(steps[empty])
        if fill is not None:
            values[empty] = filled(profile.values, steps[empty], fill)
        if np.isnan(values).any():
            raise InputError(
                f"{profile.label} has no value in {count_steps(len(gaps))}: "
                f"{', '.join(describe_gaps(profile, gaps, most=3))}. Choose other days with "
                'window, or set fill to "interpolate", "previous" or a number.'
            )
        notes += fill_notes(profile, gaps)
    with np.errstate(over="ignore", invalid="ignore"):
        values, clipped = within_range(profile, use.quantity, values * use.factor, steps)
    notes += clipped
    return values
