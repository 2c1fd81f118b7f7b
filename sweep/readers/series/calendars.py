"""Times that only a calendar makes even: months, quarters and years, and typical years."""

import calendar

import numpy as np

from sweep.readers.series.timestamps import Stamps
from sweep.readers.series.zones import DAY, HOUR


def month_of(wall: np.ndarray) -> np.ndarray:
    """Months since 1970."""
    return wall.astype("datetime64[s]").astype("datetime64[M]").astype(np.int64)


def month_start(months: np.ndarray) -> np.ndarray:
    return months.astype("datetime64[M]").astype("datetime64[s]").astype(np.int64)


def whole_months(stamps: Stamps, marks_ends: bool) -> tuple[np.ndarray, int] | None:
    """If each row stands for whole months: the first of them, and how many they are.

    Such rows are dated on one day of the month, or on its last.
    """
    wall = stamps.wall
    if stamps.months:
        return month_of(wall), stamps.months
    if len(wall) < 2 or 0 < abs(wall[1] - wall[0]) < 28 * DAY:
        return None
    months = month_of(wall)
    into, left = wall - month_start(months), month_start(months + 1) - wall
    last_days = bool((left <= DAY).all())
    if not np.ptp(months) or (np.ptp(into // DAY) and not last_days):
        return None
    if last_days and ((left >= HOUR) & (left <= DAY // 2)).any():
        return None  # as likely the start of the next month, in a zone ahead of the file's
    count = int(np.diff(np.unique(months)).min())
    if last_days:
        return months + 1 - count, count
    return months - count * marks_ends, count


def typical_year(wall: np.ndarray, step: int) -> tuple[np.ndarray, int] | None:
    """If the rows run through one year whose months come from several: their times in one."""
    jumps = np.diff(wall)
    if step > DAY or np.abs(jumps).max(initial=0) < 300 * DAY:
        return None
    months = month_of(wall)
    into = wall - month_start(months)
    leap = np.sum((months % 12 == 1) & (into >= 28 * DAY)) > (step < DAY)  # not just 24:00
    year = 1970 + int(months[0]) // 12
    while calendar.isleap(year) != leap:
        year -= 1
    in_year = months % 12
    in_year[-1] += 12 * (in_year[0] == in_year[-1] == 0 < in_year[-2])  # the midnight that ends it
    moved = month_start((year - 1970) * 12 + in_year) + into
    gaps = np.diff(moved)
    seamless = (gaps > 0).all() and (gaps[np.abs(jumps) >= 300 * DAY] == step).all()
    return (moved, year) if seamless else None
