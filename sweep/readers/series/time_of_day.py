"""The time of day beside a date: a clock, a range of hours, or a numbered hour or period."""

import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sweep.errors import InputError
from sweep.readers.names import folded, stem, words
from sweep.readers.numbers import plain_numbers
from sweep.readers.series.timestamps import ends_at_24, parse_stamps, refuse
from sweep.readers.series.zones import DAY, HOUR
from sweep.readers.tables.table import Table

CLOCK = re.compile(
    r"\d\d?[ab]?:\d\d(:\d\d(\.\d+)?)?( ?[ap]m)?(\s*([-–]|to|bis)\s*\d\d?[ab]?:\d\d.*)?"
    r"|\d\d? ?[ap]\.?m\.?"
    r"|[012]?\dh[0-5]\d|[012]\d\s?[-–]\s?[012]\d|[012]?\d\s[-–]\s[012]?\d",
    re.IGNORECASE,
)
HOURS = ("hour", "stunde", "hr", "he", "hour ending", "hour of day")
_MARKET = "((settlement|trading|delivery|dispatch|market|operating|opr|time) ?)?"
_HOUR = re.compile(
    rf"{_MARKET}(hours?|hr|he|stunde|hora|ora|heure|uur)"
    "( (ending|end|beginning|starting|of day|number|no))?"
)
_PERIOD = re.compile(
    rf"{_MARKET}(period[eo]?|interval|block|slot|(half|quarter) ?hour|quarter|sp|ptu|isp)"
    "( (no|number|id))?"
)
_END = re.compile(
    r"\b(end|ende|ending|bis|to|until|till|he|fin|fine|fim|hasta|einde?|slut)\b|^end|end(time|date)?\b"
)
# The dates as which a spreadsheet shows the time 24:00.
_SPREADSHEET_24 = "^(1900-01-01|1899-12-31)( 00:00:00)?$"
PER_DAY = (24, 48, 96, 144, 288)  # the periods into which markets cut a day


class TimeOfDay(NamedTuple):
    """Each row's seconds since midnight, and the columns that give them."""

    headers: tuple[str, ...]
    seconds: np.ndarray
    durations: np.ndarray | None = None
    marks_ends: bool = False
    step: int | None = None  # of numbered periods, which may count on through a clock change
    note: str | None = None


def is_end(header: str) -> bool:
    """Return whether a header says that its times end their steps."""
    return bool(_END.search(words(header)) or re.search(r"\bend(ing| of)\b", folded(header)))


def clock_times(table: Table, column: str, cells: pa.Array) -> tuple[np.ndarray, np.ndarray | None]:
    """Return each cell's seconds since midnight, and those of its end if the cells are ranges."""
    cells = pc.replace_substring_regex(cells, r"[\s\x{a0}]+", " ")
    cells = pc.replace_substring_regex(cells, "to|bis", "-")
    cells = pc.replace_substring_regex(cells, _SPREADSHEET_24, "24:00")
    parts = pc.extract_regex(cells, "^(?P<start>[^-–]*?)(?: ?[-–] ?(?P<end>.*))?$")

    def seconds(cells: pa.Array) -> np.ndarray:
        sound = pc.match_substring_regex(cells, r"^([01]?\d|2[0-4])(\D|$)")
        refuse(~np.asarray(sound), cells, table.place, f"is no time of day, in {column!r}.")
        return parse_stamps(pc.binary_join_element_wise("1970-01-01", cells, " "), table.place).wall

    starts, ends = parts.field("start"), parts.field("end")
    return seconds(starts), seconds(ends) if pc.min(pc.binary_length(ends)).as_py() else None


def from_clocks(table: Table, days: np.ndarray, clocks: list[str]) -> TimeOfDay:
    """Read the time of day from columns of clock times, preferring starts to ends."""
    column = min(clocks, key=is_end)
    starts, ends = clock_times(table, column, table.labels(column))
    end_column = next((c for c in clocks if c != column and is_end(c)), None)
    if ends is None and end_column and not is_end(column):
        ends = clock_times(table, end_column, table.labels(end_column))[0]
    if ends is not None:
        lengths = (ends - starts) % DAY
        lengths[(ends < starts) & (lengths >= 23 * HOUR) & (ends > 0)] = 0  # the clock went back
        return TimeOfDay((column,), starts, lengths)
    # Meters write the midnight that closes a day as 00:00 of that day.
    closing = np.r_[False, (starts[1:] == 0) & (starts[:-1] >= 22 * HOUR) & (np.diff(days) == 0)]
    starts = starts + DAY * closing
    return TimeOfDay((column,), starts, marks_ends=is_end(column) or ends_at_24(starts))


def from_numbers(
    table: Table, days: np.ndarray, spare: list[str], step: int | None
) -> TimeOfDay | None:
    """Read the time of day from those ``spare`` columns that number hours or periods, if any."""
    hour = next((c for c in spare if stem(c) in HOURS), None)
    period = None
    if len(np.unique(days)) < len(days):  # several rows a day, so other headers are tried too
        hour = hour or next((c for c in spare if _HOUR.fullmatch(words(c))), None)
        period = next((c for c in spare if _PERIOD.fullmatch(words(c))), None)
        if not (hour or period):
            if of_day := next(filter(None, (_bare_clock(table, c) for c in spare)), None):
                return of_day
            period = next((c for c in spare if _counts_rows_of_each_day(table, c, days)), None)
    if hour is None:
        return _from_periods(table, days, period, step) if period else None
    of_day = _from_hours(table, hour)
    if minute := next((c for c in spare if stem(c) in ("minute", "min", "minuto")), None):
        seconds = of_day.seconds + whole_numbers(table, minute, 0, 59) * 60
        return TimeOfDay((hour, minute), seconds, note=of_day.note)
    if period is None or (np.diff(days + of_day.seconds) == 0).mean() < 0.3:
        return of_day
    # The hours repeat, so the periods number the parts either of each hour or of each day.
    parts = whole_numbers(table, period, 1, max(PER_DAY) + 12)
    if parts.max() > 12:
        return _from_periods(table, days, period, step)._replace(headers=(hour, period))
    step = step or HOUR // int(parts.max())
    return TimeOfDay(
        (hour, period), of_day.seconds + (parts - 1) * step, step=step, note=of_day.note
    )


def _bare_clock(table: Table, column: str) -> TimeOfDay | None:
    """Read times of day without a colon, such as 0930, if the column holds such."""
    if stem(column) not in ("time", "zeit", "uhrzeit", "hhmm", "hrmn"):
        return None
    numbers = plain_numbers(table.labels(column))
    if numbers is None or not 100 <= numbers.max() <= 2400 or (numbers % 100 > 59).any():
        return None
    hours, minutes = np.divmod(whole_numbers(table, column, 0, 2400), 100)
    seconds = hours * HOUR + minutes * 60
    return TimeOfDay((column,), seconds, marks_ends=ends_at_24(seconds))


def _counts_rows_of_each_day(table: Table, column: str, days: np.ndarray) -> bool:
    """Return whether a column, whatever its name, counts the rows of each day from 1.

    A clock change may skip or repeat one number. If there is only one day, it must be whole.
    """
    numbers = plain_numbers(_without_marks(table.labels(column)[:600]))
    if numbers is None or numbers.max() < 23:
        return False
    new_day = np.diff(days[: len(numbers)]) != 0
    miscounts = numbers[1:] - np.where(new_day, 1, numbers[:-1] + 1)
    whole = new_day.any() or (numbers[0] == 1 and numbers[-1] in PER_DAY)
    return bool(whole and np.abs(miscounts).sum() <= 1)


def _without_marks(cells: pa.Array) -> pa.Array:
    """Return the bare numbers of labels such as HE02 and 02X."""
    return pc.replace_substring_regex(cells, r"(?i)^(?:he? ?)?(\d+) ?[x*ab]?$", r"\1")


def _from_hours(table: Table, column: str) -> TimeOfDay:
    """Read numbered hours. Counted from 0 they follow the clock, and from 1 they name ends."""
    hours = whole_numbers(table, column, 0, 25)
    hours[1:][(hours[1:] == 25) & (hours[:-1] == 2)] = 2  # a number for the repeated hour
    whole_day = hours.max() >= 24 or (hours.min(), hours.max(), hours[0]) == (1, 23, 1)
    if hours.min() == 0 or not (whole_day or is_end(column) or "number" in folded(column)):
        return TimeOfDay((column,), hours * HOUR, marks_ends=is_end(column))
    note = f"{column!r} counts from 1, so hour 1 is taken to start at midnight."
    step = HOUR if (np.diff(hours) == 1).any() else None
    return TimeOfDay((column,), (hours - 1) * HOUR, step=step, note=note)


def _from_periods(table: Table, days: np.ndarray, column: str, step: int | None) -> TimeOfDay:
    """Read periods that are numbered from midnight. Their count a day implies their length."""
    numbers = whole_numbers(table, column, 0, 1500)
    first = min(int(numbers.min()), 1)
    most = int(numbers.max()) + 1 - first
    if step is None:
        # A day of a clock change is an hour shorter or longer.
        count = next((n for n in PER_DAY if most in (n - n // 24, n, n + n // 24)), None)
        if count is None and np.ptp(days) and DAY % most == 0:
            count = most
        if count is None and most < 48 and re.match("settlement|trading", words(column)):
            count = 48
        if count is None:
            raise InputError(
                f"{table.name}: {column!r} counts up to {most}, which does not show how long a "
                "period is. Set step_hours."
            )
        step = DAY // count
    note = f"{column!r} is taken to count periods of {step / 60:g} minutes from midnight."
    return TimeOfDay((column,), (numbers - first) * step, step=step, note=note)


def whole_numbers(table: Table, column: str, low: int, high: int) -> np.ndarray:
    """Return a column's whole numbers from ``low`` to ``high``, ignoring marks as in 02X."""
    cells = table.labels(column)
    if column in table.text_columns:
        bare = _without_marks(cells)
        sound = pc.match_substring_regex(bare, r"^\d{1,9}$")
        values = pc.if_else(sound, bare, "-1").cast(pa.int64()).to_numpy()
    else:
        values = table.numbers(column)
    rule = f"in {column!r} must be a whole number from {low} to {high}."
    refuse(
        (values < low) | (values > high) | (values != np.round(values)), cells, table.place, rule
    )
    return values.astype(np.int64)
