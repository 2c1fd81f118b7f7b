"""One column of a file as values on even steps, with NaN in its gaps."""

import re
from dataclasses import dataclass
from itertools import islice

import numpy as np

from sweep.errors import InputError
from sweep.readers.names import listed, words
from sweep.readers.series.exports import Export, recognise
from sweep.readers.series.timeline import RowTimes, read_timeline, skipped_time
from sweep.readers.series.undated import refuse_time_across
from sweep.readers.series.zones import HOUR, shown
from sweep.readers.tables.table import Table, read_table
from sweep.readers.units import MEGAWATTS, spelled, unit_around, unit_of
from sweep.spec.sources import SeriesSource, TableSource

_NO_DATA = (-999, -999.9, -999.99, -9999, -9999.9, -99999, -9900)  # as weather files mark it
_METER = re.compile("cumul|kumul|reading|register|zählerstand")
_UNITS = re.compile("(?:(.*) )?(?:units?|einheit|unité|unidad|uom|unit of measure)")
_TIME_KEYS = ("time_column", "timezone", "date_order", "time_marks", "step_hours", "year")


@dataclass(frozen=True)
class Profile:
    """``values`` are in ``unit``, not yet scaled or filled; energy a step has become power."""

    source: SeriesSource
    table: Table
    column: str
    export: Export
    timeline: RowTimes
    values: np.ndarray
    unit: str | None
    notes: list[str]

    @property
    def label(self) -> str:
        return f"{self.table.name}, column {self.column!r}"

    @property
    def year(self) -> int | None:
        """The year of the file that stands in for the study's, if one does."""
        return self.timeline.typical or self.source.year

    def when(self, step: int) -> str:
        """The start of a step, for a message."""
        start = self.timeline.start
        if start is None:
            return f"step {step + 1}"
        return shown(start + step * self.timeline.step, self.timeline.zone)

    def where(self, step: int) -> str:
        """The line of a step in brackets, with a leading space; nothing if it has no row."""
        rows = self.timeline.rows
        if not 0 <= step < len(rows) or rows[step] < 0:
            return ""
        return f" ({self.table.cells.line(rows[step])})"


class SeriesFiles:
    """Reads profiles, parsing each file and its times once however many columns are used."""

    def __init__(self) -> None:
        self._tables: dict[tuple, tuple[Table, Export]] = {}
        self._timelines: dict[tuple, RowTimes] = {}

    def read(self, source: SeriesSource) -> Profile:
        file_key = tuple(repr(getattr(source, key)) for key in TableSource.model_fields)
        if file_key not in self._tables:
            table = read_table(source)
            self._tables[file_key] = table, recognise(table)
        table, export = self._tables[file_key]
        table.thousands = export.thousands
        time_key = file_key + tuple(getattr(source, key) for key in _TIME_KEYS)
        try:
            if source.column is not None:
                table.find(source.column)
            if time_key not in self._timelines:
                self._timelines[time_key] = read_timeline(table, source, export)
            timeline = self._timelines[time_key]
            column = _value_column(source, table, timeline)
        except InputError:
            refuse_time_across(table, in_doubt=True)
            raise
        if timeline.start is None and source.step_hours is None:
            refuse_time_across(table, in_doubt=False)
        return _profile(source, table, column, export, timeline)


def _profile(
    source: SeriesSource, table: Table, column: str, export: Export, timeline: RowTimes
) -> Profile:
    values = table.numbers(column, missing=True)
    if np.isinf(values).any():
        raise InputError(f"{table.place(int(np.isinf(values).argmax()))}: {column!r} is infinite.")
    if timeline.skipped is not None and (stray := timeline.skipped & ~np.isnan(values)).any():
        raise skipped_time(table, int(stray.argmax()), timeline.zone)
    notes = [*table.notes, *timeline.notes]
    stated = _stated_unit(source, table, column, export, values, notes)
    marks = (np.isin(values, _NO_DATA) & (values == np.fmin.reduce(values))) | (
        np.abs(values) > 1e30
    )
    if marks.any():
        notes.append(
            f"{table.place(int(marks.argmax()))}: {column!r} is {values[marks][0]:g}, which is "
            "read as a number. If it marks a missing value, empty such cells."
        )
    if _METER.search(words(column)) and len(values) > 2 and (np.diff(values) >= 0).all():
        notes.append(
            f"{table.name}: {column!r} never falls, but is not read as a running total. If it is "
            "one, give the difference from row to row."
        )
    unit = spelled(stated) if stated else None
    if unit == "%":
        values, unit = _fractions(source, table, column, values, notes), "fraction"
    elif unit and unit.endswith("h") and unit[:-1] in MEGAWATTS:
        hours = timeline.step / HOUR
        with np.errstate(over="ignore"):
            values = values / (hours if timeline.spans is None else hours * timeline.spans)
        if hours != 1 or timeline.start is None:
            span = f"{hours:g} h" if timeline.spans is None else "the time of each row"
            notes.append(f"{table.name}: {column!r} is read as {unit[:-1]}, from {unit} in {span}.")
        unit = unit[:-1]
    placed = np.where(timeline.rows >= 0, values[timeline.rows], np.nan)
    return Profile(source, table, column, export, timeline, placed, unit, notes)


def _stated_unit(
    source: SeriesSource,
    table: Table,
    column: str,
    export: Export,
    values: np.ndarray,
    notes: list[str],
) -> str | None:
    """By the key, the header or the layout; else by a column of units, the legend or the title."""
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
    """From a column of units that is named for this one, or that can mean no other."""
    for at, other in enumerate(table.columns):
        if not (named := _UNITS.fullmatch(words(other))) or other == column:
            continue
        beside = table.columns[max(at - 1, 0)] == column or "value" in words(column)
        only = not beside and set(table.columns) - set(table.text_columns) == {column}
        if named[1] == words(column) or (not named[1] and (beside or only)):
            cells = filter(None, table.labels(other).unique().to_pylist())
            units = {unit_of(f"{column} ({cell})") for cell in islice(cells, 50)}
            if len(units) > 1 and None not in units:
                raise InputError(
                    f"{table.name}: {other!r} has several units ({listed(sorted(map(str, units)))})"
                    f'. Keep the rows of one, as in where = {{ "{other}" = "..." }}.'
                )
            return units.pop() if len(units) == 1 else None
    return None


def _fractions(
    source: SeriesSource, table: Table, column: str, values: np.ndarray, notes: list[str]
) -> np.ndarray:
    """The values of a column that is said to be in percent."""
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
    if source.column is not None:
        return table.find(source.column)
    offered = [column for column in table.columns if column not in timeline.headers]
    if len(offered) > 1:
        offered = [column for column in offered if column not in table.text_columns] or offered
    if len(offered) != 1:
        has = f"the columns {listed(offered)}. Say which with column" if offered else "only times"
        raise InputError(f"{table.name} has {has}.")
    return offered[0]
