"""Tables with a row for each day and a column for each step of the day, as meters write them."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sweep.readers.names import stem
from sweep.readers.numbers import MISSING
from sweep.readers.series.date_parts import DAY_HEADER, MONTH_HEADER, column_named
from sweep.readers.series.periods import period_of
from sweep.readers.series.time_of_day import CLOCK, PER_DAY
from sweep.readers.tables.cell_kinds import looks_like_time
from sweep.readers.tables.table import Table
from sweep.readers.units import unit_of

VALUE = "value"  # the header of the values, once they stand in one column
_NUMBERED = re.compile(r"(?:h|he|hr|hour|hour ending|hh|tp|sp|p|period|interval)? ?(\d{1,3})")
# A day may have columns for one more hour, which are used when the clocks go back.
_USUAL_STEPS = {count + spare: count for count in PER_DAY for spare in (0, count // 24)}


def one_row_a_step(table: Table) -> Table | None:
    """Return a table of days rearranged with one row for each step; None for any other table.

    The other columns are repeated. The time of day is in a new column, and the values in ``VALUE``.
    """
    time_header, labels = _step_columns(table)
    others = [column for column in table.columns if column not in labels]
    if not labels or not _has_days(table, others):
        return None
    units = {unit_of(column, table.unit_cell(column)) for column in labels}
    if len(units) > 1:
        return None
    others = [column for column in others if stem(column) not in (time_header, VALUE)]

    # For each new row: the row of its day, and the position of its step among the step columns.
    days, steps = np.divmod(np.arange(len(table) * len(labels)), len(labels))
    in_column_order = steps * len(table) + days
    values = pa.concat_arrays([table.labels(column) for column in labels]).take(in_column_order)
    stored = np.concatenate([table.stored_numbers(column) for column in labels])[in_column_order]
    note = f"{table.name} is read as a day in each row, with its {len(labels)} steps across."
    cells = replace(
        table.cells,
        names=[time_header, VALUE, *others],
        units=["", units.pop() or "", *map(table.unit_cell, others)],
        columns=[
            pa.array(list(labels.values())).take(steps),
            values,
            *(table.raw(column).take(days) for column in others),
        ],
        lines=table.cells.lines[days],
        stored={} if np.isnan(stored).all() else {1: stored},
        notes=[*table.notes, note],
    )
    empty = np.asarray(pc.is_in(pc.utf8_lower(values), pa.array(sorted(MISSING))))
    unused_spare = empty & (steps >= _USUAL_STEPS[len(labels)])
    return table.with_cells(cells.only(~unused_spare))


def _step_columns(table: Table) -> tuple[str, dict[str, str]]:
    """Return a header for the time of day, and the clock time or number of each step's column."""
    clocks = {column: stem(column) for column in table.columns if CLOCK.fullmatch(stem(column))}
    if len(clocks) in _USUAL_STEPS:
        return "time", clocks
    numbered = {column: _NUMBERED.fullmatch(stem(column)) for column in table.columns}
    numbers = {column: int(match[1]) for column, match in numbered.items() if match}
    count = len(numbers)
    counts_up = list(numbers.values()) in (list(range(count)), list(range(1, count + 1)))
    if count not in _USUAL_STEPS or not counts_up:
        return "", {}
    return "period", {column: str(number) for column, number in numbers.items()}


def _has_days(table: Table, columns: list[str]) -> bool:
    """Return whether some of ``columns`` give each row's date."""
    if column_named(table, MONTH_HEADER) and column_named(table, DAY_HEADER):
        return True
    first_row = (table.labels(column)[0].as_py() for column in columns)
    return any(
        (looks_like_time(cell) or re.fullmatch(r"(19|20)\d{6}", cell))
        and not (period_of(cell) or CLOCK.fullmatch(cell))
        for cell in first_row
    )
