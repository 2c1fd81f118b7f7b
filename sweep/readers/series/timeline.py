"""A table's rows, placed on even steps of time."""

from dataclasses import dataclass, field, replace

import numpy as np

from sweep import limits
from sweep.errors import InputError
from sweep.readers.series.calendars import month_start, typical_year, whole_months
from sweep.readers.series.clock_changes import Instants, instants
from sweep.readers.series.exports import NINJA, Export
from sweep.readers.series.time_columns import TimeColumns, read_time_columns
from sweep.readers.series.undated import undated_step
from sweep.readers.series.zones import DAY, HOUR, PREVAILING, shown
from sweep.readers.tables.table import Table
from sweep.spec.sources import SeriesSource, fixed_offset

MOST_STEPS = 20 * limits.TIME_STEPS  # a file may be far longer than the window that is used
_RUN = 6  # so many equal, longer steps in a row are another resolution, not gaps


@dataclass(frozen=True)
class RowTimes:
    start: int | None  # seconds since 1970, in UTC if there is a zone; None without dates
    step: int  # seconds
    rows: np.ndarray  # for each step the table's row, or -1
    zone: str | None = None
    headers: tuple[str, ...] = ()
    spans: np.ndarray | None = None  # how many steps each row covers, if not always one
    skipped: np.ndarray | None = None  # which rows have a time that the clock skips
    notes: list[str] = field(default_factory=list)
    months: int = 0  # how many a row covers, if it covers whole ones; a step is then a day
    typical: int | None = None  # the year in which a series is placed that is of no one year
    zone_stated: bool = True  # false if it is only known from the file's layout


def read_timeline(table: Table, source: SeriesSource, export: Export) -> RowTimes:
    times = read_time_columns(table, source, export)
    given = None if source.step_hours is None else round(source.step_hours * HOUR)
    if times is None:
        return _undated(table, source, given)
    notes = [f"{table.name}: {note}" for note in times.notes]
    times, zone = _with_zone(table, times, source, export, notes)
    times, found, months = _starts(table, times, zone, source, export, notes)
    rows, zone = np.flatnonzero(found.exists), found.zone
    if not rows.size:
        raise skipped_time(table, 0, zone)
    if (np.diff(found.starts[rows]) <= 0).any():
        rows = rows[np.argsort(found.starts[rows], kind="stable")]
        _refuse_repeats(table, times, rows, found)
        notes.append(f"{table.name}: the rows are not in order of time, and have been sorted.")
    utc = found.starts[rows]
    lengths = _stated_lengths(times, rows, utc)
    step = DAY if months and not given else _step(table, rows, utc, lengths, given)
    placed, spans = _placed(table, rows, utc, lengths, step, zone)
    if months:
        length = "its month" if months == 1 else f"its {months} months"
        notes.append(f"{table.name}: each value is held over the days of {length}.")
    elif spans is not None:
        notes.append(f"{table.name}: steps differ in length, and are split to {step / HOUR:g} h.")
    implied = export.zone_implied and not (source.timezone or times.zone)
    if implied := implied and times.stamps.offsets is None:
        why = f"is laid out as {export.name}'s files are" if export.name else "names its zone"
        notes.append(f"{table.name} {why}, so is read in {zone}.")
    return RowTimes(
        *(int(utc[0]), step, placed, zone, times.headers, spans, ~found.exists, notes),
        months=months,
        typical=times.typical,
        zone_stated=not implied,
    )


def _starts(
    table: Table,
    times: TimeColumns,
    zone: str | None,
    source: SeriesSource,
    export: Export,
    notes: list[str],
) -> tuple[TimeColumns, Instants, int]:
    """When each row starts, and how many months it covers if it covers whole ones."""
    marks = source.time_marks or ("end" if times.marks_ends or export.marks_ends else None)
    if times.durations is not None or times.step:
        marks = "start"  # the rows say from when to when they last
    wall, months = times.stamps.wall, 0
    if calendar := whole_months(times.stamps, marks == "end"):
        first, months = calendar
        wall, marks = month_start(first), "start"
        times = replace(times, durations=month_start(first + months) - wall)
    step = times.step or _usual_distance(wall) or round((source.step_hours or 1) * HOUR)
    lead = marks and {"start": 0, "middle": step // 2, "end": step}[marks]
    if not months and (typical := typical_year(wall - (lead or 0), step)):
        wall, times = typical[0] + (lead or 0), replace(times, typical=typical[1])
    if times.typical:
        notes.append(
            f"{table.name} is read as a typical year, in the order of its rows. It is dated "
            f"{times.typical}, and stands in for any year."
        )
    times = replace(times, stamps=times.stamps._replace(wall=wall))
    found = instants(table, times, zone, step, lead, notes)
    if found.lead and not source.time_marks:
        notes.append(
            f"{table.name}: each time is taken as the end of its step, as its "
            f"{'layout shows' if marks else 'clock changes show'}. Set time_marks if it is not."
        )
    elif marks is None and (doubt := _doubt(wall, step)):
        notes.append(
            f"{table.name}: each time is taken as the start of its step, though the first is not "
            f'at {doubt[0]}. If they mark the {doubt[1]}, set time_marks = "{doubt[1]}".'
        )
    return times, found, months


def _usual_distance(wall: np.ndarray) -> int:
    distances = np.diff(np.sort(wall, kind="stable"))
    if distances.size and (distances == distances[0]).all():
        return int(distances[0])
    distinct, counts = np.unique(distances[distances > 0], return_counts=True)
    return int(distinct[counts.argmax()]) if distinct.size else 0


def _doubt(wall: np.ndarray, step: int) -> tuple[str, str] | None:
    """Where the first time would be if it started a step, and what else it may mark."""
    first = int(wall.min()) % DAY
    if step < DAY and first == step:
        return "midnight", "end"
    return ("a whole step", "middle") if step <= HOUR and 2 * (first % step) == step else None


def _placed(
    table: Table,
    rows: np.ndarray,
    utc: np.ndarray,
    lengths: np.ndarray | None,
    step: int,
    zone: str | None,
) -> tuple[np.ndarray, np.ndarray | None]:
    """Each step's row, and each row's number of steps if that is not always one."""
    slots = (utc - utc[0]) // step
    spans = np.ones_like(slots) if lengths is None else lengths // step
    if slots[-1] + spans[-1] > MOST_STEPS:
        raise InputError(
            f"{table.name} runs from {shown(utc[0], zone)} to {shown(utc[-1], zone)} in steps of "
            f"{step} s, which is more than {MOST_STEPS:,} steps. Check its first and last dates."
        )
    placed = np.full(slots[-1] + spans[-1], -1)
    if spans.max() == 1:
        placed[slots] = rows
        return placed, None
    within = np.arange(spans.sum()) - np.repeat(np.cumsum(spans) - spans, spans)
    placed[np.repeat(slots, spans) + within] = np.repeat(rows, spans)
    row_spans = np.ones(len(table))
    row_spans[rows] = spans
    return placed, row_spans


def skipped_time(table: Table, row: int, zone: str | None) -> InputError:
    return InputError(
        f"{table.place(row)} has a value at a time that does not exist in {zone}, where the clocks "
        'go forward. If the file ignores summer time, give its offset, as in timezone = "+01:00".'
    )


def _undated(table: Table, source: SeriesSource, step: int | None) -> RowTimes:
    for key in ("timezone", "date_order", "time_marks"):
        if getattr(source, key) and source.year is None:
            raise InputError(f"{table.name} has no column of dates, so {key} does not apply.")
    lines, notes = table.cells.lines, []
    if (jumps := np.flatnonzero(np.diff(lines) > 1)).size and not source.where:
        notes.append(
            f"{table.place(jumps[0])} is followed by an empty row, which is skipped, as any others "
            'are. Without dates, a missing value needs a mark such as "-".'
        )
    headers, step = undated_step(table, notes) if step is None else ((), step)
    if step is None:
        notes.append(f"{table.name} has no dates, so each row is an hour. Set step_hours if not.")
    return RowTimes(
        None, step or HOUR, np.arange(len(table)), source.timezone, headers, notes=notes
    )


def _with_zone(
    table: Table, times: TimeColumns, source: SeriesSource, export: Export, notes: list[str]
) -> tuple[TimeColumns, str | None]:
    """The zone that the user, the header or the source gives, unless the cells know better."""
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


def _refuse_repeats(table: Table, times: TimeColumns, rows: np.ndarray, found: Instants) -> None:
    repeats = np.flatnonzero(np.diff(found.starts[rows]) == 0)
    if not repeats.size:
        return
    first, second = rows[repeats[0]], rows[repeats[0] + 1]
    remedy = "Keep one row for each time."
    labels = [column for column in table.text_columns if column not in times.headers]
    differing = [c for c in labels if table.raw(c)[first] != table.raw(c)[second]]
    if differing:
        wanted = f'"{differing[0]}" = "{table.raw(differing[0])[first]!s:.80}"'
        remedy = f"If it holds several series, choose one, as in where = {{ {wanted} }}."
    elif found.zone is None or fixed_offset(found.zone) is not None:
        remedy += ' If the clocks went back then, name the zone: timezone = "Europe/Berlin".'
    raise InputError(
        f"{table.place(second)} repeats the time {shown(found.starts[first], found.zone)} of "
        f"{table.cells.line(first)}. {remedy}"
    )


def _stated_lengths(times: TimeColumns, rows: np.ndarray, utc: np.ndarray) -> np.ndarray | None:
    """How long each row lasts, where the file says. Ends are unreliable at a clock change."""
    if times.durations is None:
        return None
    lengths = times.durations[rows]
    sound = lengths > 0
    if not sound.any():
        return None
    lengths = np.where(lengths % 60 == 59, lengths + 1, lengths)  # 00:00:00 to 00:59:59
    lengths = np.where(lengths % 300 == 240, lengths + 60, lengths)  # 00:00 to 00:59
    latest_sound = np.maximum.accumulate(np.where(sound, np.arange(len(rows)), sound.argmax()))
    lengths = lengths[latest_sound]
    lengths[:-1] = np.minimum(lengths[:-1], np.diff(utc))
    return lengths


def _step(
    table: Table, rows: np.ndarray, utc: np.ndarray, lengths: np.ndarray | None, given: int | None
) -> int:
    """The length of a step in seconds, of which every distance between rows is a multiple."""
    distances = np.diff(utc)
    if lengths is not None:
        step = int(lengths.min())
    elif given is not None or not distances.size:
        step = given or HOUR
    else:
        step = _usual_distance(utc)
    if given not in (None, step) or (given and distances.size and distances.min() > given):
        raise InputError(
            f"{table.name} does not have steps of {(given or 0) / HOUR:g} h. Remove step_hours "
            "here; for coarser steps, set it at the top of the study."
        )
    uneven = distances % step != 0
    if lengths is not None:
        uneven |= lengths[1:] % step != 0
    elif distances.size >= _RUN and distances.max() > step:
        runs = np.lib.stride_tricks.sliding_window_view(distances, _RUN)
        uneven[: len(runs)] |= (runs == runs[:, :1]).all(axis=1) & (runs[:, 0] > step)
    if uneven.any():
        at = int(uneven.argmax())
        raise InputError(
            f"{table.place(rows[at + 1])} comes {distances[at] / HOUR:.6g} h after the row before "
            f"it, but the file's steps are {step / HOUR:.6g} h. A series needs even steps."
        )
    return step
