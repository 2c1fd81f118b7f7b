"""Which columns of a table tell the time, and what they say."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sweep.readers.names import listed, stem, words
from sweep.readers.series.date_parts import days_in_parts, find_periods, periods_in
from sweep.readers.series.exports import Export
from sweep.readers.series.periods import ANY_YEAR, period_of
from sweep.readers.series.time_of_day import CLOCK, from_clocks, from_numbers, is_end
from sweep.readers.series.timestamps import (
    EXCEL_1970,
    Stamps,
    check_years,
    parse_stamps,
    with_zones,
)
from sweep.readers.series.zones import DAY, HOUR, PREVAILING, zone_in
from sweep.readers.tables.cell_kinds import looks_like_time
from sweep.readers.tables.table import Table
from sweep.spec.sources import SeriesSource, is_zone

TIME_HEADER = re.compile(
    r"(utc |local )?(date ?time|time ?stamp|date|time|datum|zeit|snapshot)s?( utc)?"
)
_DATE_HEADER = re.compile(r"(.* )?(dat[eao]|datum|fecha|day|tag|month|monat|period|yyyymm(dd)?)")
_ZONE_HEADER = re.compile("(time ?zone|tz|utc offset|zeitzone)( (from|start|von))?")
# Headers of times that tell when a row was recorded, and not when it applies.
_OF_THE_RECORD = re.compile(
    "publi|issue|update|modif|changed|creat|revis|version|retriev|download|\\brun\\b"
)
_COMPACT = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])([0-3]\d([0-2]\d([0-5]\d)?)?)?")
_YEARLESS = re.compile(r"\d\d?/\d\d? +\d\d?:")
_INTERVAL = r"^(?P<start>.*?)(?: - (?P<end>.*))?$"
# The ways to part the start of an interval from its end. Python and Arrow both read these.
_ISO_INTERVAL = r"/(\d{4}-\d\d-\d\dT)"
_INTERVAL_MARK = "[\\s\u00a0\u202f]+(?:[-–\u2014]|to|until|bis)[\\s\u00a0\u202f]+"
_ZONE_AFTER = rf" ?(\([A-Z]+/[A-Z]+\)|\b({'|'.join(PREVAILING)})|\[\w+/\w+\])$"
_SAMPLE = 50  # the cells of a column by which it is judged


@dataclass(frozen=True)
class TimeColumns:
    """The time of each row as the file writes it, before any zone is applied."""

    headers: tuple[str, ...]  # all the columns that tell the time, used or not
    stamps: Stamps
    zone: str | None = None  # as the header or the column's type states it
    durations: np.ndarray | None = None  # seconds on the wall clock, where rows state their end
    marks_ends: bool = False
    step: int | None = None  # the seconds in a numbered period
    elapsed: np.ndarray | None = None  # for numbered periods, the seconds since midnight
    typical: int | None = None  # the year in which periods that name none are placed
    notes: tuple[str, ...] = ()
    zone_stored: bool = False  # ``zone`` comes from the cells, so it fits their offsets


def read_time_columns(table: Table, source: SeriesSource, export: Export) -> TimeColumns | None:
    """Find and read the columns that tell the time. Return None if the table has no dates."""
    samples = {column: _sample(table, column) for column in table.columns}
    clocks = [c for c, cells in samples.items() if cells and CLOCK.fullmatch(cells[0])]
    dated = [c for c, cells in samples.items() if c not in clocks and _holds_dates(c, cells)]
    if source.time_column:
        best = [table.find(source.time_column)]
    else:
        best = _best_time_columns(dated, samples)
    column = next(iter(best), None)
    step = None if source.step_hours is None else round(source.step_hours * HOUR)
    if column is None or period_of(next(iter(samples[column]), "")):
        times = _from_parts(table, column, step)
    else:
        times = _from_column(table, column, dated, source.date_order or export.date_order)
    if times is None:
        return None

    times = replace(times, headers=tuple(dict.fromkeys([*times.headers, *dated, *clocks])))
    as_good = [other for other in best[1:] if samples[other] != samples[best[0]]]
    if as_good and times.durations is None:
        note = f"times are taken from {column!r}, not {listed(as_good)}. Set time_column to choose."
        times = replace(times, notes=(note,))
    only_days = not (times.stamps.months or (times.stamps.wall % DAY).any())
    if only_days and (times.durations is None or clocks or times.durations.min() >= DAY):
        times = _with_time_of_day(table, times, clocks, source.column, step)
    return _with_zone_column(table, times)


def _with_time_of_day(
    table: Table, times: TimeColumns, clocks: list[str], value_name: str | None, step: int | None
) -> TimeColumns:
    """Add to bare dates the time of day, if a column of clock times or of numbers gives one."""
    days = times.stamps.wall
    value_column = value_name and table.find(value_name)
    spare = [c for c in table.columns if c not in times.headers and c != value_column]
    of_day = from_clocks(table, days, clocks) if clocks else from_numbers(table, days, spare, step)
    if of_day is None:
        return times
    return TimeColumns(
        headers=(*times.headers, *of_day.headers),
        stamps=times.stamps._replace(wall=days + of_day.seconds),
        zone=times.zone or zone_in(of_day.headers[0]),
        durations=of_day.durations,
        marks_ends=of_day.marks_ends,
        step=of_day.step,
        elapsed=of_day.seconds if of_day.step else None,
        notes=(*times.notes, of_day.note) if of_day.note else times.notes,
    )


def _sample(table: Table, column: str) -> list[str]:
    """Return those of a column's first cells that are not empty."""
    return list(filter(None, table.raw(column)[:_SAMPLE].cast(pa.string()).to_pylist()))


def _holds_dates(header: str, cells: list[str]) -> bool:
    """Return whether a column's first cells are dates.

    A stray word in the first cell does not change the answer, so that its row is refused later and
    the dates are not silently lost.
    """
    if not cells or _YEARLESS.match(cells[0]):
        return False
    if looks_like_time(cells[0]) or (
        looks_like_time(cells[-1]) and 2 * sum(map(looks_like_time, cells)) > len(cells)
    ):
        return True
    if all(map(_COMPACT.fullmatch, cells)) and _DATE_HEADER.fullmatch(words(header)):
        return True
    # Other numbers count as dates only if they are too large to count steps.
    if not re.fullmatch(r"[2-7]\d{4}([.,]\d+)?|\d{8,14}(\.0)?", cells[0]):
        return False
    if stem(header).startswith("timestep") and re.fullmatch(r"[2-7]\d{4}[.,]\d{3,}", cells[-1]):
        return True
    return bool(TIME_HEADER.fullmatch(stem(header))) or _run_like_times(cells)


def _run_like_times(cells: list[str]) -> bool:
    """Return whether numbers advance as only times do: as 2024013123, in Unix time or in days."""
    if len(set(cells)) < max(len(cells), 4):
        return False
    if len(cells[0]) >= 8 and all(map(_COMPACT.fullmatch, cells)):
        return cells == sorted(cells)
    try:
        counts = np.array([cell.replace(",", ".") for cell in cells], dtype=float)
    except ValueError:
        return False
    in_days = counts[0] < 1e5
    seconds_each = 1 if counts[0] < 1e11 else 1e-3  # Unix time, in seconds or milliseconds
    apart = np.diff(counts) * (DAY if in_days else seconds_each)
    even = any((np.abs(apart - step) < 1).all() for step in (300, 600, 900, 1800, HOUR))
    return even and bool(in_days or counts[0] > 6e8)


def _best_time_columns(dated: list[str], samples: dict[str, list[str]]) -> list[str]:
    """Return the columns of dates that rank equally best as the time of the rows.

    In this order, times are preferred to days and to longer periods, the time that a row is for to
    the time of its recording, UTC to other clocks, a start to an end, and any other clock to a
    local one.
    """
    distinct = {column: len(set(samples[column])) for column in dated}
    ranks = {
        column: (
            2 * distinct[column] <= max(distinct.values()),
            period_of(samples[column][0]) is not None,
            _OF_THE_RECORD.search(words(column)) is not None,
            zone_in(column) != "UTC",
            is_end(column),
            "local" in column.lower(),
        )
        for column in dated
    }
    return [column for column in dated if ranks[column] == min(ranks.values())]


def _from_column(table: Table, column: str, dated: list[str], order: str | None) -> TimeColumns:
    """Read the times in ``column``, and their ends from its cells or from another column."""
    stamps, ends, shared_zone = _column_stamps(table, column, order)
    zone = shared_zone or zone_in(column) or zone_in(table.unit_cell(column))
    end_column = next((c for c in dated if c != column and is_end(c)), None)
    if (
        ends is None
        and end_column
        and not is_end(column)
        and zone_in(end_column) in (None, zone_in(column))
    ):
        ends = _column_stamps(table, end_column, stamps.date_order or order)[0]
    times = TimeColumns((column,), stamps, zone, zone_stored=shared_zone is not None)
    if ends is not None:
        return replace(times, durations=ends.wall - stamps.wall)
    return replace(times, marks_ends=is_end(column) or stamps.to_24)


def _column_stamps(
    table: Table, column: str, order: str | None
) -> tuple[Stamps, Stamps | None, str | None]:
    """Return a column's times, their ends if its cells are intervals, and any zone they share."""
    cells = table.raw(column)
    if pa.types.is_timestamp(cells.type):
        return _stored_stamps(table, cells), None, cells.type.tz
    sample = next(iter(_sample(table, column)), "")
    counted = re.fullmatch(r"\d{5}([.,]\d+)?|\d{9,10}(\.0)?|\d{12,13}", sample)
    if counted and not _COMPACT.fullmatch(sample):
        return _counted_stamps(table, column), None, None
    cells = table.labels(column)
    if len(cells) > 3 and cells[0].as_py() and not any(cells[1:4].to_pylist()):
        # A date stands only beside the first of its hours, as merged cells leave it.
        cells = pc.fill_null_forward(pc.if_else(pc.equal(cells, ""), None, cells))
    for pattern, spelling in ((_ISO_INTERVAL, r" - \1"), (_INTERVAL_MARK, " - ")):
        if re.search(pattern, sample):
            cells = pc.replace_substring_regex(cells, pattern, spelling)
            sample = re.sub(pattern, spelling, sample)
    is_interval = " - " in sample

    # A zone that covers summer and winter alike may follow every time.
    zone_after = _ZONE_AFTER
    if is_interval and sample.count("(") == 1:
        zone_after += r"| \((UTC|[CEW]ET)\)$"
    zone = None
    if named := re.search(zone_after, sample):
        zone = zone_in(named[0]) or named[0].strip(" []")
        cells = pc.replace_substring_regex(cells, rf"{zone_after}| ?\([A-Z]+\)$", "")
    if is_interval:
        return *_interval_stamps(table, cells, order), zone
    return parse_stamps(cells, table.place, order), None, zone


def _interval_stamps(
    table: Table, cells: pa.Array, order: str | None
) -> tuple[Stamps, Stamps | None]:
    """Return the starts and ends of cells "start - end". An end may be only a time of day.

    Cells that turn out to be "date - time" are single times, and have no ends.
    """
    parts = pc.extract_regex(pc.replace_substring(cells, "\n", " "), _INTERVAL)
    starts = parse_stamps(parts.field("start"), table.place, order)
    ends = parts.field("end")
    if not re.fullmatch(r"\d\d?(:\d\d.*)?", ends[0].as_py()):
        return starts, parse_stamps(ends, table.place, starts.date_order or order)
    clock = parse_stamps(pc.binary_join_element_wise("2000-01-01", ends, " "), table.place).wall
    if len(clock) > 1 and not (starts.wall % DAY).any() and np.ptp(clock):
        return starts._replace(wall=starts.wall + clock % DAY), None
    return starts, Stamps(starts.wall + (clock - starts.wall) % DAY)


def _stored_stamps(table: Table, cells: pa.Array) -> Stamps:
    """Read a column of Arrow timestamps, to the nearest second. An empty cell is refused."""
    per_second = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}[cells.type.unit]
    ticks = cells.cast(pa.int64())
    seconds = (ticks.fill_null(-(2**62)).to_numpy() + per_second // 2) // per_second
    seconds[ticks.is_null().to_numpy(zero_copy_only=False)] = -(2**62)
    check_years(seconds, ticks, table.place)
    if not cells.type.tz:
        return Stamps(seconds)
    local = pc.local_timestamp(pa.array(seconds, pa.timestamp("s", cells.type.tz)))
    wall = local.cast(pa.int64()).to_numpy()
    return Stamps(wall, wall - seconds)


def _counted_stamps(table: Table, column: str) -> Stamps:
    """Read a spreadsheet's day numbers, or Unix time in seconds or milliseconds."""
    counts = np.clip(table.numbers(column), -1e15, 1e15)
    in_days = counts[0] < 1e5
    if in_days:
        seconds = np.round((np.clip(counts, 0, 1e6) - EXCEL_1970) * 1440) * 60
    else:
        seconds = np.round(counts / (1 if counts[0] < 1e11 else 1000))
    wall = seconds.astype(np.int64)
    check_years(wall, table.labels(column), table.place)
    return Stamps(wall, None if in_days else np.zeros_like(wall))


def _from_parts(table: Table, period_column: str | None, step: int | None) -> TimeColumns | None:
    """Read dates from columns of year, month and day, or else from labels such as 2024-Q1.

    Such labels are not read as dates if the user gives a ``step``.
    """
    dates = days_in_parts(table)
    if dates is None and step is None:
        dates = periods_in(table, period_column) if period_column else find_periods(table)
    if dates is None:
        return None
    headers, stamps = dates
    return TimeColumns(headers, stamps, typical=ANY_YEAR if stamps.yearless else None)


def _with_zone_column(table: Table, times: TimeColumns) -> TimeColumns:
    """Apply a column that gives each row's zone, such as EST or EDT, or one zone for all."""
    column = next((c for c in table.columns if _ZONE_HEADER.fullmatch(words(c))), None)
    if column is None:
        return times
    times = replace(times, headers=(*times.headers, column))
    if times.stamps.offsets is not None or times.zone:
        return times
    cells = table.labels(column)
    if stamps := with_zones(times.stamps, cells):
        return replace(times, stamps=stamps)
    only, *others = cells.unique().to_pylist()
    return times if others else replace(times, zone=only if is_zone(only) else zone_in(only))
