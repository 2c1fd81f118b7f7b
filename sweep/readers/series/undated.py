"""Series without dates: how long their steps are, and whether time runs down the rows at all."""

import re
from itertools import groupby, pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sweep.errors import InputError
from sweep.readers.names import folded, listed, stem
from sweep.readers.numbers import looks_numeric
from sweep.readers.series.date_parts import DAY_HEADER, MONTH_HEADER
from sweep.readers.series.periods import YEAR, period_of
from sweep.readers.series.time_columns import TIME_HEADER
from sweep.readers.series.time_of_day import CLOCK, HOURS, PER_DAY, clock_times
from sweep.readers.series.zones import DAY, HOUR
from sweep.readers.tables.cell_kinds import MONTH, is_value, looks_like_time
from sweep.readers.tables.stray_rows import SUMMARY
from sweep.readers.tables.table import Table
from sweep.readers.units import unit_of

# What a column may count, and the step that this implies.
_COUNTS = {
    **dict.fromkeys(HOURS, HOUR),
    **dict.fromkeys(("half hour", "settlement period"), 1800),
    "quarter hour": 900,
    "step": None,
    "t": None,
}
_DAYS = f"{DAY_HEADER}|doy|day of year"
# Likewise for longer steps. Months have no one length.
_LONG_COUNTS = {_DAYS: DAY, "week|woche|semaine": 7 * DAY, MONTH_HEADER: 0}
_ELAPSED = re.compile(
    r"(?:(?:time|t|zeit|elapsed)\W+(?:in )?(h|hr|min|s|sec|d|day)s?"
    r"|(?:(?:time|t|elapsed)\W+)?(hour|minute|second)s?)\W*"
)
_SECONDS = {"d": DAY, "h": HOUR, "m": 60, "s": 1}
_NUMBERED = re.compile(r"(?:h|he|hr|hour|tp|sp)?[ _]?(\d\d?)", re.IGNORECASE)
_NUMBERED_STEP = r"(?i)(?:.*[^a-z])?(?:h|hr|hour|t|ts|step)[-_ ]?(\d{1,9})"
_OF_A_YEAR = re.compile(rf"{YEAR.pattern}|\bFY ?\d\d")
_LONG = re.compile(rf"(?i)\b((day|week|month) ?\d+|\d+ days?|mon(day)?|{MONTH})\b")
_SEASON = re.compile(r"(?i)\b(winter|spring|summer|autumn|fall|sommer|hiver|été)\b")
_CLOCK_WITHIN = r"(?i)(?P<clock>\d\d?:\d\d(?::\d\d)?(?: ?[ap]m)?)"

TimeColumnStep = tuple[
    tuple[str, ...], int | None
]  # the column that counts time, and any step it shows


def undated_step(table: Table, notes: list[str]) -> TimeColumnStep:
    """Return the column that counts time and the step in seconds, as far as the table shows them.

    Raises InputError for labels which show that the rows are uneven, or longer than hours.
    """
    columns = table.columns if len(table.columns) > 1 else ()
    for find in (
        _from_rows_a_day,
        _from_elapsed_time,
        _from_count,
        _from_count_of_days,
        _from_labels,
    ):
        for column in columns:
            if column_and_step := find(table, column):
                _, step = column_and_step
                if step and find in (_from_rows_a_day, _from_labels):
                    notes.append(
                        f"{table.name} is read without dates, in steps of {step / HOUR:g} h "
                        f"as {column!r} shows. Set step_hours if that is wrong."
                    )
                return column_and_step
    return (), None


def _from_rows_a_day(table: Table, column: str) -> TimeColumnStep | None:
    """Find the step from days that all have 48 rows, or as many as another short step gives."""
    if not re.fullmatch(_DAYS, stem(column)):
        return None
    runs = {len(list(rows)) for _, rows in groupby(table.text(column))}
    return ((column,), DAY // max(runs)) if len(runs) == 1 and runs <= {*PER_DAY[1:]} else None


def _from_elapsed_time(table: Table, column: str) -> TimeColumnStep | None:
    """Find the step from hours, minutes or seconds since the start."""
    if not (unit := _ELAPSED.fullmatch(folded(column))) or column in table.text_columns:
        return None
    counts = np.clip(table.numbers(column, missing=True), -1e18, 1e18)
    apart = np.unique(np.round(np.diff(counts) * _SECONDS[(unit[1] or unit[2])[0]]))
    return ((column,), int(apart[0])) if len(apart) == 1 and 1 <= apart[0] <= DAY else None


def _from_count(table: Table, column: str) -> TimeColumnStep | None:
    """Find the step from times of day, or from a count of hours or steps."""
    sample = next(filter(None, table.labels(column)[:20].to_pylist()), "")
    name = stem(column)
    if CLOCK.fullmatch(sample):
        return _from_clock(table, column, table.labels(column))
    if not (TIME_HEADER.fullmatch(name) or name in _COUNTS):
        return None
    if column in table.text_columns:
        if re.search(_CLOCK_WITHIN, sample) and not YEAR.search(sample):
            return None
        row = int(np.argmin([looks_numeric(cell) for cell in table.text(column)]))
        fault = f"{table.text(column)[row]!r:.80} is not a date such as 2024-01-31 13:00"
        raise _needs_step_hours(table, row, fault)
    distances = np.diff(np.clip(table.numbers(column), -1e18, 1e18))
    at_midnight = 1 - DAY // (_COUNTS.get(name) or HOUR)  # as from hour 23 to hour 0
    _refuse_uneven(table, column, (distances != 1) & (distances != at_midnight))
    return (column,), _COUNTS.get(name)


def _from_clock(table: Table, column: str, cells: pa.Array) -> TimeColumnStep:
    distances = np.diff(clock_times(table, column, cells)[0]) % DAY
    step = int(distances[0]) if distances.size else None
    _refuse_uneven(table, column, (distances != step) | (distances == 0))
    return (column,), step


def _refuse_uneven(table: Table, column: str, uneven: np.ndarray) -> None:
    if uneven.any():
        fault = f"{column!r} does not advance by one step"
        raise _needs_step_hours(table, int(uneven.argmax()) + 1, fault)


def _from_count_of_days(table: Table, column: str) -> TimeColumnStep | None:
    """Find the step from a count of days or weeks."""
    step = next((s for name, s in _LONG_COUNTS.items() if re.fullmatch(name, stem(column))), None)
    if step is None or len(table) < 2 or len(column) < 3:  # mm and dd are weather too
        return None
    if step and _counts_up(table.text(column), r"(\d{1,9})", anew=True):
        return (column,), step
    if len(table.raw(column).unique()) == len(table):
        raise _names_no_dates(table, column)
    return None


def _from_labels(table: Table, column: str) -> TimeColumnStep | None:
    """Find the step from labels that differ from row to row, if they hold a time of day.

    Labels that seem to name days or longer periods are refused.
    """
    if column not in table.text_columns:
        return None
    if 2 * len(table.raw(column).unique()) <= max(len(table), 2):
        return None
    labels = table.text(column)
    first = labels[0]
    if re.search(_CLOCK_WITHIN, first):
        clocks = pc.extract_regex(table.labels(column), _CLOCK_WITHIN).field("clock")
        return _from_clock(table, column, clocks)
    if SUMMARY.fullmatch(labels[-1]) and re.search(r"\d", first):
        raise _needs_step_hours(
            table, len(table) - 1, f"{labels[-1]!r} seems to sum up the rows above"
        )
    if _outlast_hours(table, labels):
        raise _names_no_dates(table, column)
    return None


def _outlast_hours(table: Table, labels: list[str]) -> bool:
    """Return whether labels that were not understood seem to name days or longer periods."""
    first = labels[0]
    size = len(labels)
    if [label.lower() for label in labels] in (["h1", "h2"], ["s1", "s2"]):
        return True
    if size in (8760, 8784):  # the hours of a year
        return False
    if len(re.findall(r"\d\d?", first)) > 4:  # as many figures as a date and its hour have
        return False
    if re.fullmatch(_NUMBERED_STEP, first) and (size >= 24 or _counts_up(labels, _NUMBERED_STEP)):
        return False
    if _SEASON.search(first):  # which may stand for typical hours, unless they hold energy
        return any(str(unit_of(column)).endswith("Wh") for column in table.columns)
    whole_days = size > 24 and size % 24 == 0
    return bool(
        _OF_A_YEAR.search(first) or period_of(first) or (_LONG.search(first) and not whole_days)
    )


def _names_no_dates(table: Table, column: str) -> InputError:
    return _needs_step_hours(
        table, 0, f"{column!r} names no dates such as 2024-01-31, 2024-01 or 2024-Q1"
    )


def _needs_step_hours(table: Table, row: int, fault: str) -> InputError:
    return InputError(
        f"{table.place(row)}: {fault}. To read the rows in order all the same, set step_hours."
    )


def refuse_time_across(table: Table, in_doubt: bool) -> None:
    """Refuse a table that has a column for each hour, day or month.

    Columns may be numbered for other reasons, so the rows must be few and have labels in words.
    Twelve such columns are enough if ``in_doubt`` says that the table could not be read anyway.
    """
    if len(table.columns) < 4:
        return
    first_row = [
        table.raw(column)[:1].cast(pa.string())[0].as_py() or "" for column in table.columns
    ]
    label = table.raw(table.columns[0])[-1:].cast(pa.string())[0].as_py()
    labelled = bool(label) and not is_value(label) and len(table) < 2 * len(table.columns)
    # Below a header of its own, the first row may hold the times if it has no label.
    for row in [table.columns] if first_row[0] else [table.columns, first_row]:
        times = [c for c in row if looks_like_time(c) or _names_time(c)]
        numbered = [c for c in row if _NUMBERED.fullmatch(c)]
        if len(numbered) >= (3 if labelled else 23) and _counts_up(numbered, _NUMBERED):
            times = numbered
        if len(times) >= 3 and (labelled or (in_doubt and len(times) >= 12)):
            raise InputError(
                f"{table.name} seems to have its times across the columns ({listed(times, 3)}), "
                "but time must run down the rows. Rearrange it with one row for each step."
            )


def _names_time(cell: str) -> bool:
    return bool(CLOCK.fullmatch(cell) or re.fullmatch(MONTH, cell.lower()))


def _counts_up(cells: list[str], pattern: str | re.Pattern[str], anew: bool = False) -> bool:
    """Return whether all cells match a pattern whose group rises by one from cell to cell.

    With ``anew``, the count may start again from 1, as days do in each month.
    """
    numbers = [int(number[1]) for cell in cells if (number := re.fullmatch(pattern, cell))]
    rising = all(b == a + 1 or (anew and b == 1 < a) for a, b in pairwise(numbers))
    return rising and len(numbers) == len(cells)
