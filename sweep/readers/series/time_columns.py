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
_OF_THE_RECORD = re.compile(
    "publi|issue|update|modif|changed|creat|revis|version|retriev|download|\\brun\\b"
)
_COMPACT = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])([0-3]\d([0-2]\d([0-5]\d)?)?)?")
_YEARLESS = re.compile(r"\d\d?/\d\d? +\d\d?:")
_INTERVAL = r"^(?P<start>.*?)(?: [-–] (?P<end>.*))?$"
_ISO_INTERVAL = r"/(\d{4}-\d\d-\d\dT)"
_ZONE_AFTER = rf" ?(\([A-Z]+/[A-Z]+\)|\b({'|'.join(PREVAILING)})|\[\w+/\w+\])$"
_SAMPLE = 50


@dataclass(frozen=True)
class TimeColumns:
    headers: tuple[str, ...]  # all that tell the time, used or not
    stamps: Stamps
    zone: str | None = None  # as the header or the column's type states it
    durations: np.ndarray | None = None  # on the wall clock, where rows state their end
    marks_ends: bool = False
    step: int | None = None  # of numbered periods
    elapsed: np.ndarray | None = None  # since midnight, by their numbers
    typical: int | None = None  # the year in which months without one are placed
    notes: tuple[str, ...] = ()
    zone_stored: bool = False  # ``zone`` comes from the cells, so it fits their offsets


def read_time_columns(table: Table, source: SeriesSource, export: Export) -> TimeColumns | None:
    """None for a table that has no dates."""
    samples = {column: _sample(table, column) for column in table.columns}
    clocks = [c for c, cells in samples.items() if cells and CLOCK.fullmatch(cells[0])]
    dated = [c for c, cells in samples.items() if c not in clocks and _holds_dates(c, cells)]
    likeliest = (
        [table.find(source.time_column)] if source.time_column else _likeliest(dated, samples)
    )
    column = next(iter(likeliest), None)
    step = None if source.step_hours is None else round(source.step_hours * HOUR)
    if column is None or period_of(next(iter(samples[column]), "")):
        times = _from_parts(table, column, step)
    else:
        times = _from_column(table, column, dated, source.date_order or export.date_order)
    if times is None:
        return None
    headers = tuple(dict.fromkeys([*times.headers, *dated, *clocks]))
    rivals = [
        c for c in likeliest[1:] if times.durations is None and samples[c] != samples[likeliest[0]]
    ]
    note = f"times are taken from {column!r}, not {listed(rivals)}. Set time_column to choose."
    times = replace(times, headers=headers, notes=(note,) if rivals else ())
    days = times.stamps.wall
    if not (times.stamps.months or (days % DAY).any()) and (
        times.durations is None or clocks or times.durations.min() >= DAY
    ):
        values = source.column and table.find(source.column)
        spare = [c for c in table.columns if c not in headers and c != values]
        if found := (
            from_clocks(table, days, clocks) if clocks else from_numbers(table, days, spare, step)
        ):
            times = TimeColumns(
                (*headers, *found.headers),
                times.stamps._replace(wall=days + found.seconds),
                times.zone or zone_in(found.headers[0]),
                found.durations,
                found.marks_ends,
                found.step,
                found.seconds if found.step else None,
                notes=(*times.notes, *filter(None, [found.note])),
            )
    return _with_zone_column(table, times)


def _sample(table: Table, column: str) -> list[str]:
    """The first few cells of a column that are not empty."""
    return list(filter(None, table.raw(column)[:_SAMPLE].cast(pa.string()).to_pylist()))


def _holds_dates(header: str, cells: list[str]) -> bool:
    """Also if the first cell is none, so that a stray row is refused and the dates not lost."""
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
    """Whether numbers advance as only times do: as 2024013123, in Unix time, or in days."""
    if len(set(cells)) < max(len(cells), 4):
        return False
    if len(cells[0]) >= 8 and all(map(_COMPACT.fullmatch, cells)):
        return cells == sorted(cells)
    try:
        counts = np.array([cell.replace(",", ".") for cell in cells], dtype=float)
    except ValueError:
        return False
    in_days = counts[0] < 1e5
    apart = np.diff(counts) * (DAY if in_days else 1 if counts[0] < 1e11 else 1e-3)
    even = any((np.abs(apart - step) < 1).all() for step in (300, 600, 900, 1800, HOUR))
    return even and bool(in_days or counts[0] > 6e8)


def _likeliest(dated: list[str], samples: dict[str, list[str]]) -> list[str]:
    """Times are better than days, UTC than a clock that changes, and a start than an end."""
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
    stamps, ends, shared_zone = _stamps(table, column, order)
    zone = shared_zone or zone_in(column) or zone_in(table.unit_cell(column))
    other = next((c for c in dated if c != column and is_end(c)), None)
    if ends is None and other and not is_end(column) and zone_in(other) in (None, zone_in(column)):
        ends = _stamps(table, other, stamps.date_order or order)[0]
    times = TimeColumns((column,), stamps, zone, zone_stored=shared_zone is not None)
    if ends is not None:
        return replace(times, durations=ends.wall - stamps.wall)
    return replace(times, marks_ends=is_end(column) or stamps.to_24)


def _stamps(
    table: Table, column: str, order: str | None
) -> tuple[Stamps, Stamps | None, str | None]:
    """A column's times; their ends, if its cells are intervals; and any zone that they share."""
    cells = table.raw(column)
    if pa.types.is_timestamp(cells.type):
        return _stored_stamps(table, cells), None, cells.type.tz
    sample = next(iter(_sample(table, column)), "")
    if re.fullmatch(r"\d{5}([.,]\d+)?|\d{9,10}(\.0)?|\d{12,13}", sample) and not _COMPACT.fullmatch(
        sample
    ):
        return _counted_stamps(table, column), None, None
    cells, zone = table.labels(column), None
    if len(cells) > 3 and cells[0].as_py() and not any(cells[1:4].to_pylist()):
        # A date stands only beside the first of its hours, as merged cells leave it.
        cells = pc.fill_null_forward(pc.if_else(pc.equal(cells, ""), None, cells))
    if re.search(_ISO_INTERVAL, sample):
        cells = pc.replace_substring_regex(cells, _ISO_INTERVAL, r" - \1")
        sample = re.sub(_ISO_INTERVAL, r" - \1", sample)
    interval = re.search(r" [-–] ", sample)
    # A zone that covers summer and winter alike may follow every time.
    after = _ZONE_AFTER + (r"| \((UTC|[CEW]ET)\)$" if interval and sample.count("(") == 1 else "")
    if named := re.search(after, sample):
        zone = zone_in(named[0]) or named[0].strip(" []")
        cells = pc.replace_substring_regex(cells, rf"{after}| ?\([A-Z]+\)$", "")
    if not interval:
        return parse_stamps(cells, table.place, order), None, zone
    parts = pc.extract_regex(pc.replace_substring(cells, "\n", " "), _INTERVAL)
    starts = parse_stamps(parts.field("start"), table.place, order)
    ends = parts.field("end")
    if re.fullmatch(r"\d\d?(:\d\d.*)?", ends[0].as_py()):
        ends = pc.binary_join_element_wise("2000-01-01", ends, " ")
        clock = parse_stamps(ends, table.place).wall
        if len(clock) > 1 and not (starts.wall % DAY).any() and np.ptp(clock):  # "date - time"
            return starts._replace(wall=starts.wall + clock % DAY), None, zone
        return starts, Stamps(starts.wall + (clock - starts.wall) % DAY), zone
    return starts, parse_stamps(ends, table.place, starts.date_order or order), zone


def _stored_stamps(table: Table, cells: pa.Array) -> Stamps:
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
    """A spreadsheet's day numbers, or Unix time in seconds or milliseconds."""
    counts = np.clip(table.numbers(column), -1e15, 1e15)
    in_days = counts[0] < 1e5
    if in_days:
        seconds = np.round((np.clip(counts, 0, 1e6) - EXCEL_1970) * 1440) * 60
    else:
        seconds = np.round(counts / (1 if counts[0] < 1e11 else 1000))
    wall = seconds.astype(np.int64)
    check_years(wall, table.labels(column), table.place)
    return Stamps(wall, None if in_days else np.zeros_like(wall))


def _from_parts(table: Table, periods: str | None, step: int | None) -> TimeColumns | None:
    """From columns of year, month and day; or of whole periods, unless a step is given."""
    found = days_in_parts(table)
    if found is None and step is None:
        found = periods_in(table, periods) if periods else find_periods(table)
    return found and TimeColumns(*found, typical=ANY_YEAR if found[1].yearless else None)


def _with_zone_column(table: Table, times: TimeColumns) -> TimeColumns:
    """A column may give each row's zone, as EST or EDT, or one for all."""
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
