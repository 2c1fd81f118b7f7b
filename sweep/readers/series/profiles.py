"""One column of a file as values on even steps, with NaN in its gaps."""

import re
from dataclasses import dataclass

import numpy as np

from sweep.errors import InputError
from sweep.readers.names import listed, words
from sweep.readers.numbers import is_missing
from sweep.readers.series.day_rows import VALUE, one_row_a_step
from sweep.readers.series.exports import Export, recognise
from sweep.readers.series.stacks import Point
from sweep.readers.series.timeline import RowTimes, read_timeline, skipped_time
from sweep.readers.series.undated import refuse_time_across
from sweep.readers.series.zones import HOUR, shown
from sweep.readers.tables.table import Table, read_table
from sweep.readers.units import MEGAWATTS, spelled, unit_around, unit_of
from sweep.spec.sources import SeriesSource, TableOptions

_GAP_MARKERS = (-999, -999.9, -999.99, -9999, -9999.9, -99999, -9900)  # usual in weather files
_RUNNING_TOTAL = re.compile("cumul|kumul|reading|register|zählerstand")
_UNIT_COLUMN = re.compile("(?:(.*) )?(?:units?|einheit|unité|unidad|uom|unit of measure)")
# The keys on which a file's timeline depends.
_TIME_KEYS = ("time_column", "timezone", "date_order", "time_marks", "step_hours")


@dataclass(frozen=True)
class Profile:
    """One column of a file, with a value for each even step.

    ``values`` are in ``unit``, and not yet scaled or filled. Energy per step has become power.
    """

    source: SeriesSource
    table: Table
    column: str
    export: Export
    timeline: RowTimes
    values: np.ndarray
    unit: str | None
    notes: list[str]
    doubts: list[str]  # those of the notes that are about its values, and not about the file

    @property
    def label(self) -> str:
        return f"{self.table.name}, column {self.column!r}"

    @property
    def year(self) -> int | None:
        """The year of the file that stands in for the study's, if one does."""
        return self.timeline.typical or self.source.year

    @property
    def skipped_steps(self) -> np.ndarray:
        """The steps of each 29 February that the calendar lacks, unless ``fill`` makes them up."""
        return self.timeline.leap_steps[: None if self.source.fill is None else 0]

    def when(self, step: int) -> str:
        """Return the start of a step, for a message."""
        start = self.timeline.start
        if start is None:
            return f"step {step + 1}"
        return shown(start + step * self.timeline.step, self.timeline.zone)

    def where(self, step: int) -> str:
        """Return the line of a step as " (line 7)", or "" if the step has no row."""
        rows = self.timeline.rows
        if not 0 <= step < len(rows) or rows[step] < 0:
            return ""
        return f" ({self.table.cells.line(rows[step])})"


class SeriesFiles:
    """Reads profiles, parsing each file and its times once however many columns are used."""

    def __init__(self) -> None:
        self._tables: dict[tuple, tuple[Table, Export]] = {}
        self._timelines: dict[tuple, RowTimes] = {}

    def read(self, source: SeriesSource, point: Point | None = None) -> Profile:
        """Return the profile of a source, or that at one ``point`` of a source that is a stack."""
        if source.stack is not None:
            table, column = source.stack.column_at(point or {})
            source = source.model_copy(update={"column": column})
            export = self._table(source, table)[1]
            return _read_profile(source, table, column, export, self.timeline(source, table))
        table, export = self._table(source)
        if source.column is None and (by_step := one_row_a_step(table)):
            source = source.model_copy(update={"column": VALUE})
            timeline = read_timeline(by_step, source, export)
            if timeline.start is None:
                refuse_time_across(table, in_doubt=True)
            return _read_profile(source, by_step, VALUE, export, timeline)
        table.thousands = export.thousands
        try:
            if source.column is not None:
                table.find(source.column)  # a wrong name is reported before any fault in the times
            timeline = self.timeline(source, table)
            column = _value_column(source, table, timeline)
        except InputError:
            refuse_time_across(table, in_doubt=True)
            raise
        if timeline.start is None and source.step_hours is None:
            refuse_time_across(table, in_doubt=False)
        return _read_profile(source, table, column, export, timeline)

    def timeline(self, source: SeriesSource, table: Table) -> RowTimes:
        """Return the times of a source's table. Only those without a year depend on ``year``."""
        any_year = (*_file_key(source), *(getattr(source, key) for key in _TIME_KEYS))
        this_year = (*any_year, source.year)
        timeline = self._timelines.get(any_year) or self._timelines.get(this_year)
        if timeline is None:
            timeline = read_timeline(table, source, self._table(source, table)[1])
            has_years = timeline.start is not None and not timeline.typical
            self._timelines[any_year if has_years else this_year] = timeline
        return timeline

    def _table(self, source: SeriesSource, table: Table | None = None) -> tuple[Table, Export]:
        """Return a source's table, which is read unless it is given, and the site it came from."""
        key = _file_key(source)
        if key not in self._tables:
            table = read_table(source) if table is None else table
            self._tables[key] = table, recognise(table)
        return self._tables[key]


def _file_key(source: SeriesSource) -> tuple:
    """Return what two sources have in common if they read the same table."""
    options = (repr(getattr(source, key)) for key in TableOptions.model_fields)
    return (source.file, source.variable, *options)


def _read_profile(
    source: SeriesSource, table: Table, column: str, export: Export, timeline: RowTimes
) -> Profile:
    """Read a column's numbers, convert percent and energy, and place them on the steps."""
    values = table.numbers(column, missing=True)
    if np.isinf(values).any():
        raise InputError(f"{table.place(int(np.isinf(values).argmax()))}: {column!r} is infinite.")
    if timeline.skipped is not None and (stray := timeline.skipped & ~np.isnan(values)).any():
        raise skipped_time(table, int(stray.argmax()), timeline.zone)
    notes = [*table.notes, *timeline.notes]
    stated = _stated_unit(source, table, column, export, values, notes)
    doubts = _doubtful_value_notes(table, column, values)
    notes += doubts
    unit = spelled(stated) if stated else None
    if unit == "%":
        values = _fractions(source, table, column, values, notes)
        unit = "fraction"
    elif unit and unit.endswith("h") and unit[:-1] in MEGAWATTS:
        values = _as_power(table, column, timeline, values, unit, notes)
        unit = unit[:-1]
    if timeline.extra:
        values = timeline.extra.averaged_in(values)
    by_step = np.where(timeline.rows >= 0, values[timeline.rows], np.nan)
    return Profile(source, table, column, export, timeline, by_step, unit, notes, doubts)


def _doubtful_value_notes(table: Table, column: str, values: np.ndarray) -> list[str]:
    """Return notes on numbers that may mark gaps, and on a column that may be a running total."""
    notes = []
    is_lowest = values == np.fmin.reduce(values)
    markers = (np.isin(values, _GAP_MARKERS) & is_lowest) | (np.abs(values) > 1e30)
    if markers.any():
        notes.append(
            f"{table.place(int(markers.argmax()))}: {column!r} is {values[markers][0]:g}, which is "
            "read as a number. If it marks a missing value, empty such cells."
        )
    if _RUNNING_TOTAL.search(words(column)) and len(values) > 2 and (np.diff(values) >= 0).all():
        notes.append(
            f"{table.name}: {column!r} never falls, but is not read as a running total. If it is "
            "one, give the difference from row to row."
        )
    return notes


def _as_power(
    table: Table, column: str, timeline: RowTimes, energy: np.ndarray, unit: str, notes: list[str]
) -> np.ndarray:
    """Divide each row's energy by the hours that the row lasts."""
    if timeline.extra:
        raise InputError(
            f"{table.place(timeline.extra.rows.min())} lies between two steps, so the time to "
            f"which its energy in {column!r} belongs is unclear. Give one row for each step."
        )
    hours = timeline.step / HOUR
    if hours != 1 or timeline.start is None:
        span = f"{hours:g} h" if timeline.spans is None else "the time of each row"
        notes.append(f"{table.name}: {column!r} is read as {unit[:-1]}, from {unit} in {span}.")
    with np.errstate(over="ignore"):
        return energy / (hours if timeline.spans is None else hours * timeline.spans)


def _stated_unit(
    source: SeriesSource,
    table: Table,
    column: str,
    export: Export,
    values: np.ndarray,
    notes: list[str],
) -> str | None:
    """Return a column's unit, from the first place that states one.

    The places are the key ``unit``, the header, the site's layout, a column of units, the legend
    and the title.
    """
    stated = source.unit or unit_of(column, table.unit_cell(column)) or export.units.get(column)
    if stated or export.units or source.scale != 1:  # a scale may be the conversion
        return stated
    stated = _unit_in_rows(table, column)
    # A title speaks for all columns, so it gives way to any sign that this one differs.
    if not stated and (table.cells.legend or (np.abs(values) > 1).any()):
        stated = unit_around(column, table.cells.preamble, table.cells.legend)
    if stated:
        notes.append(f"{table.name}: {column!r} is taken to be in {stated}, as the file says.")
    return stated


def _unit_in_rows(table: Table, column: str) -> str | None:
    """Return the unit that a column of units gives to ``column``, skipping missing cells."""
    unit_column = _unit_column(table, column)
    if unit_column is None:
        return None
    cells = [
        cell for cell in table.labels(unit_column).unique().to_pylist() if not is_missing(cell)
    ]
    units = {unit_of(f"{column} ({cell})") for cell in cells[:50]}
    if len(units) > 1:
        raise InputError(
            f"{table.name}: {unit_column!r} has several units ({listed(sorted(cells))}). "
            f'Keep the rows of one, as in where = {{ "{unit_column}" = "..." }}, or set unit.'
        )
    return units.pop() if units else None


def _unit_column(table: Table, column: str) -> str | None:
    """Return the column of units that is named for ``column``, or that can mean no other."""
    for position, other in enumerate(table.columns):
        header = _UNIT_COLUMN.fullmatch(words(other))
        if not header or other == column:
            continue
        if header[1]:  # it names its column, as "load unit" does
            if header[1] == words(column):
                return other
        elif (
            table.columns[max(position - 1, 0)] == column
            or "value" in words(column)
            or set(table.columns) - set(table.text_columns) == {column}
        ):
            return other
    return None


def _fractions(
    source: SeriesSource, table: Table, column: str, values: np.ndarray, notes: list[str]
) -> np.ndarray:
    """Return as fractions the values of a column that is said to be in percent."""
    bare = ~table.percent_cells(column) & ~np.isnan(values)
    if source.unit is None and 0 < np.abs(values[bare]).max(initial=0) <= 1:
        raise InputError(
            f"{table.name}: {column!r} is headed percent, but no value is above 1. "
            'Say which it is, with unit = "%" or unit = "fraction".'
        )
    if source.scale == 0.01:
        raise InputError(f"{table.name}: {column!r} is converted from percent. Remove scale.")
    notes.append(f"{table.name}: {column!r} is in percent, and is read as a fraction.")
    return np.where(bare, values / 100, values)


def _value_column(source: SeriesSource, table: Table, timeline: RowTimes) -> str:
    """Return the column that the key ``column`` names, or else the only column of values."""
    if source.column is not None:
        return table.find(source.column)
    offered = [column for column in table.columns if column not in timeline.headers]
    if len(offered) > 1:
        offered = [column for column in offered if column not in table.text_columns] or offered
    if len(offered) != 1:
        has = f"the columns {listed(offered)}. Say which with column" if offered else "only times"
        several = ' To make each a case, name their axis, as in each_column = "site".'
        raise InputError(f"{table.name} has {has}.{several if offered else ''}")
    return offered[0]
