"""A table's rows, placed on even steps of time."""

from dataclasses import dataclass, field, replace

import numpy as np

from sweep.errors import InputError
from sweep.readers.series.calendars import (
    missing_leap_days,
    month_start,
    typical_year,
    whole_months,
)
from sweep.readers.series.clock_changes import Instants, instants
from sweep.readers.series.exports import NINJA, Export
from sweep.readers.series.steps import (
    ExtraRows,
    even_step,
    extra_rows,
    rows_by_step,
    stated_lengths,
    usual_distance,
)
from sweep.readers.series.time_columns import TimeColumns, read_time_columns
from sweep.readers.series.undated import undated_step
from sweep.readers.series.yearless import yearless_start
from sweep.readers.series.zones import DAY, HOUR, PREVAILING, shown, to_utc
from sweep.readers.tables.table import Table
from sweep.spec.sources import SeriesSource, fixed_offset


@dataclass(frozen=True)
class RowTimes:
    """The even steps of a series, and the row of the table that gives each its value."""

    start: int | None  # seconds since 1970, in UTC if there is a zone; None without dates
    step: int  # seconds
    rows: np.ndarray  # for each step the table's row, or -1 if the file has none
    zone: str | None = None
    headers: tuple[str, ...] = ()  # the columns that tell the time
    spans: np.ndarray | None = None  # how many steps each row covers, if not always one
    skipped: np.ndarray | None = None  # which rows have a time that the clock skips
    extra: ExtraRows | None = None
    notes: list[str] = field(default_factory=list)
    months: int = 0  # how many months a row covers, if it covers whole ones; a step is then a day
    typical: int | None = None  # for a typical year, the calendar year in which it is placed
    zone_stated: bool = True  # false if the zone is only known from the file's layout
    borrows_zone: bool = False  # without a zone, it takes that of the study's other series
    # In a calendar of 365 days, the steps of each 29 February.
    leap_steps: np.ndarray = field(default_factory=lambda: np.zeros(0, int))


def read_timeline(table: Table, source: SeriesSource, export: Export) -> RowTimes:
    """Read the times of a table's rows, and place the rows on even steps."""
    times = read_time_columns(table, source, export)
    wanted_step = None if source.step_hours is None else round(source.step_hours * HOUR)
    if times is None:
        return _without_full_dates(table, source, export, wanted_step)
    notes = [f"{table.name}: {note}" for note in times.notes]
    times, zone = _with_zone(table, times, source, export, notes)
    times, starts, months = _row_starts(table, times, zone, source, export, notes)
    zone = starts.zone
    rows = np.flatnonzero(starts.exists)
    if not rows.size:
        raise skipped_time(table, 0, zone)
    if (np.diff(starts.starts[rows]) <= 0).any():
        rows = rows[np.argsort(starts.starts[rows], kind="stable")]
        _refuse_repeats(table, times, rows, starts)
        notes.append(f"{table.name}: the rows are not in order of time, and have been sorted.")

    utc = starts.starts[rows]
    lengths = stated_lengths(times.durations, rows, utc)
    extra = None
    if lengths is None and len(rows) > 1 and source.time_marks != "middle":
        extra = extra_rows(rows, utc, wanted_step or usual_distance(utc), ends=starts.lead > 0)
    if extra:
        rows = rows[~np.isin(rows, extra.rows)]
        utc = starts.starts[rows]
        notes.append(
            f"{table.place(extra.rows.min())} lies between two steps ({len(extra.rows):,} such in "
            "all). Each step takes the mean of its rows, weighted by how long each holds."
        )
    step = DAY if months and not wanted_step else even_step(table, rows, utc, lengths, wanted_step)
    row_of_step, spans = rows_by_step(table, rows, utc, lengths, step, zone)
    if months:
        length = "its month" if months == 1 else f"its {months} months"
        notes.append(f"{table.name}: each value is held over the days of {length}.")
    elif spans is not None:
        notes.append(f"{table.name}: steps differ in length, and are split to {step / HOUR:g} h.")

    has_own_zone = source.timezone or times.zone or times.stamps.offsets is not None
    zone_implied = export.zone_implied and not has_own_zone
    if zone_implied:
        notes.append(_implied_zone_note(table, export, zone))
    return RowTimes(
        start=int(utc[0]),
        step=step,
        rows=row_of_step,
        zone=zone,
        headers=times.headers,
        spans=spans,
        skipped=~starts.exists,
        extra=extra,
        notes=notes,
        months=months,
        typical=times.typical,
        zone_stated=not zone_implied,
        borrows_zone=months > 0,
        leap_steps=missing_leap_days(int(utc[0]), step, row_of_step < 0),
    )


def _implied_zone_note(table: Table, export: Export, zone: str | None) -> str:
    reason = f"is laid out as {export.name}'s files are" if export.name else "names its zone"
    return f"{table.name} {reason}, so is read in {zone}."


def _row_starts(
    table: Table,
    times: TimeColumns,
    zone: str | None,
    source: SeriesSource,
    export: Export,
    notes: list[str],
) -> tuple[TimeColumns, Instants, int]:
    """Work out when each row starts, whichever point of its step its time marks.

    Returns the times with any typical year applied, the starts, and the number of months in a row
    if each row covers whole months.
    """
    marks = source.time_marks or ("end" if times.marks_ends or export.marks_ends else None)
    if times.durations is not None or times.step:
        marks = "start"  # the rows say from when to when they last
    wall = times.stamps.wall
    months = 0
    if calendar := whole_months(times.stamps, marks == "end"):
        first_months, months = calendar
        wall = month_start(first_months)
        marks = "start"
        times = replace(times, durations=month_start(first_months + months) - wall)
    step = times.step or usual_distance(wall) or round((source.step_hours or 1) * HOUR)
    # How long after the start of its step a row is labelled; None if nothing says so.
    lead = {"start": 0, "middle": step // 2, "end": step}[marks] if marks else None
    if not months and (typical := typical_year(wall - (lead or 0), step)):
        wall = typical[0] + (lead or 0)
        times = replace(times, typical=typical[1])
    if times.typical:
        notes.append(
            f"{table.name} is read as a typical year, in the order of its rows. It is dated "
            f"{times.typical}, and stands in for any year."
        )
    times = replace(times, stamps=times.stamps._replace(wall=wall))
    starts = instants(table, times, zone, step, lead, notes)
    if starts.lead and not source.time_marks:
        notes.append(
            f"{table.name}: each time is taken as the end of its step, as its "
            f"{'layout shows' if marks else 'clock changes show'}. Set time_marks if it is not."
        )
    elif marks is None and (doubt := _other_time_mark(wall, step)):
        expected, mark = doubt
        notes.append(
            f"{table.name}: each time is taken as the start of its step, though the first is not "
            f'at {expected}. If they mark the {mark}, set time_marks = "{mark}".'
        )
    return times, starts, months


def _other_time_mark(wall: np.ndarray, step: int) -> tuple[str, str] | None:
    """Return evidence that times mark the end or the middle of their steps, if there is any.

    The evidence is where the first time would lie if it were a start, and the point that it may
    mark.
    """
    first = int(wall.min()) % DAY
    if step < DAY and first == step:
        return "midnight", "end"
    return ("a whole step", "middle") if step <= HOUR and 2 * (first % step) == step else None


def skipped_time(table: Table, row: int, zone: str | None) -> InputError:
    """Return the error for a value at a time that the clock skips in spring."""
    return InputError(
        f"{table.place(row)} has a value at a time that does not exist in {zone}, where the clocks "
        'go forward. If the file ignores summer time, give its offset, as in timezone = "+01:00".'
    )


def _without_full_dates(
    table: Table, source: SeriesSource, export: Export, step: int | None
) -> RowTimes:
    """Take the rows in their order. Months and days, if they have any, make them a typical year."""
    notes: list[str] = []
    headers: tuple[str, ...] = ()
    if step is None:
        headers, step = undated_step(table, notes)
    if step is None:
        notes.append(f"{table.name} has no dates, so each row is an hour. Set step_hours if not.")
        step = HOUR
    rows = np.arange(len(table))
    yearless = yearless_start(table, step, source.year)
    for key in (
        ("date_order", "time_marks") if yearless else ("timezone", "date_order", "time_marks")
    ):
        if getattr(source, key) and source.year is None:
            raise InputError(f"{table.name} has no column of dates, so {key} does not apply.")
    if yearless is None:
        jumps = np.flatnonzero(np.diff(table.cells.lines) > 1)
        if jumps.size and not source.where:
            notes.insert(
                0,
                f"{table.place(jumps[0])} is followed by an empty row, which is skipped, as any "
                'others are. Without dates, a missing value needs a mark such as "-".',
            )
        return RowTimes(None, step, rows, source.timezone, headers, notes=notes)

    notes = [
        f"{table.name} names months and days but no year, so is read as a typical year in steps "
        f"of {step / HOUR:g} h. It is dated {yearless.year}, and stands in for any year."
    ]
    zone = source.timezone or export.zone
    zone_implied = export.zone_implied and not source.timezone
    if zone_implied:
        notes.append(_implied_zone_note(table, export, zone))
    return RowTimes(
        start=int(to_utc(np.array([yearless.wall]), zone or "UTC")[0][0]),
        step=step,
        rows=rows,
        zone=zone,
        headers=(*yearless.headers, *headers),
        notes=notes,
        typical=yearless.year,
        zone_stated=not zone_implied,
        borrows_zone=True,
    )


def _with_zone(
    table: Table, times: TimeColumns, source: SeriesSource, export: Export, notes: list[str]
) -> tuple[TimeColumns, str | None]:
    """Choose the zone: the key's, or else that of the cells' offsets, the header or the source.

    The times are returned too, without their offsets if ``timezone`` overrides an ambiguous
    abbreviation.
    """
    stamps = times.stamps
    if stamps.ambiguous and source.timezone:
        times = replace(times, stamps=stamps._replace(offsets=None))
    elif stamps.ambiguous:
        region = "India" if stamps.ambiguous == "IST" else "North America"
        notes.append(
            f"{table.name}: {stamps.ambiguous} is taken as in {region}. Set timezone if it is not."
        )
    if source.timezone:
        return times, source.timezone
    if times.zone in PREVAILING.values() and stamps.offsets is None:
        notes.append(f"{table.name} is read in {times.zone}. Set timezone if that is not meant.")
    if stamps.offsets is not None and stamps.offsets.any():
        return times, times.zone if times.zone_stored else None
    if export.name == NINJA and "local" in times.headers[0].lower():
        return times, export.units.get(times.headers[0])
    return times, times.zone or export.zone


def _refuse_repeats(table: Table, times: TimeColumns, rows: np.ndarray, starts: Instants) -> None:
    """Refuse two rows with one time, and name the likeliest remedy. ``rows`` are in time order."""
    repeats = np.flatnonzero(np.diff(starts.starts[rows]) == 0)
    if not repeats.size:
        return
    first, second = rows[repeats[0]], rows[repeats[0] + 1]
    others = [column for column in table.columns if column not in times.headers]
    labels = [column for column in others if column in table.text_columns]
    if 4 * len(repeats) >= len(rows):  # far more than clock changes explain
        labels += [column for column in others if _numbers_series(table, column)]
    differing = [c for c in labels if table.raw(c)[first] != table.raw(c)[second]]
    remedy = "Keep one row for each time."
    if differing:
        wanted = f'"{differing[0]}" = "{table.raw(differing[0])[first]!s:.80}"'
        remedy = f"If it holds several series, choose one, as in where = {{ {wanted} }}."
    elif starts.zone is None or fixed_offset(starts.zone) is not None:
        remedy += ' If the clocks went back then, name the zone, as in timezone = "Europe/Berlin".'
    raise InputError(
        f"{table.place(second)} repeats the time {shown(starts.starts[first], starts.zone)} of "
        f"{table.cells.line(first)}. {remedy}"
    )


def _numbers_series(table: Table, column: str) -> bool:
    """Return whether a column may number several series, as weather years or scenarios do.

    It must hold whole numbers, each in a similar number of rows.
    """
    counts = table.labels(column).value_counts()
    labels = counts.field("values").to_pylist()
    sizes = counts.field("counts").to_numpy()
    whole = all(label.removesuffix(".0").isdigit() for label in labels)
    return whole and sizes.min() > 1 and sizes.max() <= 2 * sizes.min()
