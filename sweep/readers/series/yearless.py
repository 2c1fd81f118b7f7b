"""Series whose rows name a month and a day but no year, as simulated years often do."""

import datetime
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sweep.readers.series.date_parts import DAY_HEADER, MONTH_HEADER, column_named
from sweep.readers.series.periods import ANY_YEAR, day_or_month
from sweep.readers.series.timestamps import FIRST_YEAR, LAST_YEAR, days_since_1970
from sweep.readers.series.zones import DAY, HOUR
from sweep.readers.tables.table import Table

# The month and day, in either order, that start a label such as "01/31 13:00" or "Jan 31, 1:00".
_MONTH_AND_DAY = r"^(?P<a>\d\d?|\pL{3,11})[-./ ]+(?P<b>\d\d?|\pL{3,11})\.?(?:$|[, ])"
# A common year, a leap year, and the year before a leap year for rows that run past December.
_YEARS = (ANY_YEAR, ANY_YEAR - 1, ANY_YEAR - 2)


class YearlessStart(NamedTuple):
    """The time at which a series without years starts, once it is placed in some year."""

    headers: tuple[str, ...]  # the columns that name the month and the day
    wall: int  # seconds since 1970, on the file's clock

    @property
    def year(self) -> int:
        return (datetime.date(1970, 1, 1) + datetime.timedelta(seconds=self.wall)).year


def yearless_start(table: Table, step: int, year: int | None) -> YearlessStart | None:
    """Return when the rows start, if even steps of ``step`` seconds fit their months and days.

    The rows are placed in ``year`` if its calendar fits them. Returns None for rows that skip days
    or last more than a year, and if the order of month and day cannot be told.
    """
    if step > DAY or len(table) * step > 366 * DAY:
        return None
    years = (year, *_YEARS) if year and FIRST_YEAR <= year < LAST_YEAR else _YEARS
    starts = set()
    for headers, months, days in _readings(table):
        fitting = (_start_in(candidate, months, days, step) for candidate in years)
        wall = next((start for start in fitting if start is not None), None)
        if wall is not None:
            starts.add(YearlessStart(headers, wall))
    return starts.pop() if len(starts) == 1 else None


def _readings(table: Table) -> Iterator[tuple[tuple[str, ...], np.ndarray, np.ndarray]]:
    """Yield each way to read a month and a day from every row, after the columns that it uses."""
    month = column_named(table, MONTH_HEADER)
    day = column_named(table, DAY_HEADER)
    if month and day:
        yield (month, day), _numbers(table.labels(month)), _numbers(table.labels(day))
        return
    for column in table.text_columns:
        parts = pc.extract_regex(table.labels(column), _MONTH_AND_DAY)
        if not parts.null_count:
            first, second = _numbers(parts.field("a")), _numbers(parts.field("b"))
            yield (column,), first, second
            yield (column,), second, first
            return


def _numbers(cells: pa.Array) -> np.ndarray:
    """Return the number of each day or month, and 0 for a cell that names none."""
    coded = pc.utf8_lower(cells).dictionary_encode()
    labels = (label.removesuffix(".0") for label in coded.dictionary.to_pylist())
    numbers = [
        day_or_month(label) if label.isdecimal() or label.isalpha() else 0 for label in labels
    ]
    return np.array([min(number, 99) for number in numbers])[coded.indices.to_numpy()]


def _start_in(year: int, months: np.ndarray, days: np.ndarray, step: int) -> int | None:
    """Return the start of the first row in ``year``, or None if that calendar does not fit."""
    new_years = np.cumsum(np.diff(months, prepend=months[0]) < 0)
    dates, exist = days_since_1970(year + new_years, months, days)
    if not exist.all():
        return None
    midnights = dates * DAY
    first_day_rows = int(np.sum(dates == dates[0]))
    if first_day_rows == len(dates) and first_day_rows * step != DAY:
        return None  # the rows may be any part of their one day
    start = int(midnights[0]) + DAY - first_day_rows * step
    into_day = start + step * np.arange(len(dates)) - midnights
    margin = HOUR if step <= HOUR else 0  # for rows that follow summer time
    if ((into_day < -margin) | (into_day >= DAY + margin)).any():
        return None
    # Rows from 01:00 on the first day to a lone 00:00 on the last are labelled by their ends.
    if step < DAY and start % DAY == step and np.sum(dates == dates[-1]) == 1:
        return start - step
    return start
