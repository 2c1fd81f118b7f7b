"""Times that only a calendar makes even: months, quarters and years, and typical years."""

import calendar

import numpy as np

from sweep.readers.series.timestamps import Stamps
from sweep.readers.series.zones import DAY, HOUR


def month_of(wall: np.ndarray) -> np.ndarray:
    """Return the month of each wall time, counted from January 1970."""
    return wall.astype("datetime64[s]").astype("datetime64[M]").astype(np.int64)


def month_start(months: np.ndarray) -> np.ndarray:
    """Return the wall time at which each month, counted from January 1970, starts."""
    return months.astype("datetime64[M]").astype("datetime64[s]").astype(np.int64)


def whole_months(stamps: Stamps, marks_ends: bool) -> tuple[np.ndarray, int] | None:
    """If each row stands for whole months, return each row's first month and their number.

    Such rows are all dated on the same day of the month, or all on its last.
    """
    wall = stamps.wall
    if stamps.months:
        return month_of(wall), stamps.months
    if len(wall) < 2 or 0 < abs(wall[1] - wall[0]) < 28 * DAY:
        return None
    months = month_of(wall)
    into_month = wall - month_start(months)
    left_of_month = month_start(months + 1) - wall
    last_days = bool((left_of_month <= DAY).all())
    if not np.ptp(months) or (np.ptp(into_month // DAY) and not last_days):
        return None
    if last_days and ((left_of_month >= HOUR) & (left_of_month <= DAY // 2)).any():
        return None  # as likely the start of the next month, in a zone ahead of the file's
    count = int(np.diff(np.unique(months)).min())
    if last_days:
        return months + 1 - count, count
    return (months - count if marks_ends else months), count


def missing_leap_days(start: int, step: int, absent: np.ndarray) -> np.ndarray:
    """Return the steps of every 29 February if a series has rows for none, and else no steps.

    ``absent`` marks the steps that have no row. The day may have been dropped on another clock
    than the series', so any whole day of absent steps that holds noon of 29 February in UTC counts.
    """
    no_steps = np.zeros(0, int)
    if DAY % step or not absent.any():
        return no_steps
    first_year, last_year = 1970 + month_of(start + step * np.array([0, len(absent)])) // 12
    leap_years = np.array([y for y in range(first_year, last_year + 1) if calendar.isleap(y)], int)
    noons = (month_start((leap_years - 1970) * 12 + 2) - DAY // 2 - start) // step
    edges = np.flatnonzero(np.diff(absent, prepend=False, append=False))
    gap_starts, gap_ends = edges[::2], edges[1::2]
    days = []
    for noon in noons[(noons >= 0) & (noons < len(absent))]:
        gap = np.searchsorted(gap_starts, noon, "right") - 1
        if not absent[noon] or (gap_ends[gap] - gap_starts[gap]) * step != DAY:
            return no_steps
        days.append(np.arange(gap_starts[gap], gap_ends[gap]))
    return np.concatenate([no_steps, *days])


def typical_year(wall: np.ndarray, step: int) -> tuple[np.ndarray, int] | None:
    """If the rows form one year from the months of several, return their times in one, and it.

    The year chosen is the first row's, or the nearest before it with the right length of February.
    """
    changes_year = np.abs(np.diff(wall)) >= 300 * DAY
    if step > DAY or not changes_year.any():
        return None
    months = month_of(wall)
    into_month = wall - month_start(months)
    month_of_year = months % 12
    rows_on_29_february = np.sum((month_of_year == 1) & (into_month >= 28 * DAY))
    leap = rows_on_29_february > (1 if step < DAY else 0)  # one may be 24:00 of the 28th
    year = 1970 + int(months[0]) // 12
    while calendar.isleap(year) != leap:
        year -= 1
    if month_of_year[0] == month_of_year[-1] == 0 < month_of_year[-2]:
        month_of_year[-1] = 12  # the last row is the midnight that ends the year
    moved = month_start((year - 1970) * 12 + month_of_year) + into_month
    distances = np.diff(moved)
    seamless = (distances > 0).all() and (distances[changes_year] == step).all()
    return (moved, year) if seamless else None
