"""Rows below the header that are not data: empty ones, comments, footnotes and legends."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sweep.errors import InputError
from sweep.readers.tables.cell_kinds import is_value, looks_like_time
from sweep.readers.tables.cells import Cells

_FOOTNOTE = re.compile(
    r"[*©(]|(sources?|notes?|quelle|stand|generated|exported|created|end of)\b", re.IGNORECASE
)
_TOTAL = re.compile(r"((grand )?totals?|sum|summe|gesamt|insgesamt):?", re.IGNORECASE)
SUMMARY = re.compile(rf"{_TOTAL.pattern}|(mean|average|avg|min|max)(imum)?:?", re.IGNORECASE)
_LONGEST_LEGEND = 100  # rows
_SENTENCE = 12  # words; no name has as many
_HEIGHTS = range(10, 501)  # in metres, at which wind is measured or modelled


def without_stray_rows(cells: Cells, name: str) -> Cells:
    """Return the rows of data alone, with the white space around each cell removed."""
    cells = replace(cells, columns=[_trimmed(column) for column in cells.columns])
    cells = cells.only(_data_rows(cells, name))
    return _without_legend(_without_heights(cells, name), name)


def _trimmed(column: pa.Array) -> pa.Array:
    """Strip white space. Most columns have none, which is far quicker to check than to strip."""
    data = np.frombuffer(column.buffers()[2] or b"", np.int8)  # other bytes are negative
    return column if data.min(initial=127) > ord(" ") else pc.utf8_trim_whitespace(column)


def _without_heights(cells: Cells, name: str) -> Cells:
    """Drop a row below the units that gives the height at which each column was measured.

    Columns that share a name are then told apart by their heights, as in "Speed 100".
    """
    if "m/s" not in cells.units or len(cells.lines) < 2:
        return cells
    first, second = ([column[row].as_py() for column in cells.columns] for row in (0, 1))
    if not _are_heights(first, cells.units) or _are_heights(second, cells.units):
        return cells
    names = [
        f"{header} {height}" if cells.names.count(header) > 1 else header
        for header, height in zip(cells.names, first, strict=True)
    ]
    note = f"{name}, {cells.line(0)} is taken as the heights of the columns, and not as data."
    data = cells.only(np.arange(len(cells.lines)) > 0)
    return replace(data, names=names, notes=[*cells.notes, note])


def _are_heights(row: list[str], units: list[str]) -> bool:
    """Return whether a row holds whole metres, with each wind speed's also under another unit."""
    cells = [(cell, unit) for cell, unit in zip(row, units, strict=False) if cell or unit]
    if not all(re.fullmatch(r"\d{1,3}", cell) for cell, _ in cells):
        return False
    of_speeds = {int(cell) for cell, unit in cells if unit == "m/s"}
    of_others = {int(cell) for cell, unit in cells if unit != "m/s"}
    return of_speeds <= of_others and all(height in _HEIGHTS for height in of_speeds)


def _without_legend(cells: Cells, name: str) -> Cells:
    """Move the rows of words below a series into ``legend``, where they may give its units."""
    size = len(cells.lines)
    first_row = [column[0].as_py() for column in cells.columns[:2]] if size else []
    time_column = next((i for i, cell in enumerate(first_row) if looks_like_time(cell)), None)
    if time_column is None:
        return cells
    legend: list[str] = []
    for index in range(size - 1, max(size - _LONGEST_LEGEND, 0), -1):
        row = [column[index].as_py() for column in cells.columns]
        prose = time_column == 0 and row[0].count(" ") > 1 and not is_value(row[0])
        only_words = row[0] and not any(map(is_value, row))
        if not (prose or only_words) or (time_column > 0 and any(row[time_column + 1 :])):
            break
        legend.insert(0, ", ".join(filter(None, row)))
    if not legend:
        return cells
    size -= len(legend)
    note = f"{name}: the words from {cells.line(size)} on are skipped as a legend."
    data = cells.only(np.arange(len(cells.lines)) < size)
    return replace(data, legend="\n".join(legend), notes=[*cells.notes, note])


def _is_closing(words: str) -> bool:
    """Return whether a short row is a sentence without figures, or says that the file ends."""
    sentence = len(words.split()) >= _SENTENCE and not re.search(r"\d", words)
    return sentence or re.search(r"(?i)\bend of (report|file|data)\b", words) is not None


def _data_rows(cells: Cells, name: str) -> np.ndarray:
    """Return a mask of the rows that are not empty, comments, repeated headers or footnotes.

    A closing row of totals is refused, since it would pass for data.
    """
    filled = np.array([pc.binary_length(column).to_numpy() > 0 for column in cells.columns])
    counts = filled.sum(axis=0, dtype=np.int32)
    keep = counts > 0
    if not keep.any():
        return keep
    first_index = int(filled.any(axis=1).argmax())
    first_column = cells.columns[first_index]
    only_first_filled = (counts == 1) & filled[first_index]
    if only_first_filled.any():
        comment = pc.match_substring_regex(first_column, "^(#( |#|$)|//)")
        keep &= ~(only_first_filled & comment.to_numpy(zero_copy_only=False))
    repeats_header = pc.equal(first_column, cells.names[first_index]).to_numpy(zero_copy_only=False)
    if repeats_header.any():
        for column, header in zip(cells.columns, cells.names, strict=True):
            repeats_header = repeats_header & pc.equal(column, header).to_numpy(
                zero_copy_only=False
            )
        keep &= ~repeats_header
    rows = np.flatnonzero(keep)
    starts_with_names = rows.size and not is_value(first_column[rows[0]].as_py())
    starts_with_times = (
        rows.size and first_index == 0 and looks_like_time(first_column[rows[0]].as_py())
    )
    for row in rows[:0:-1]:
        cell = first_column[row].as_py()
        if _TOTAL.fullmatch(cell) and len(rows) > 2:
            raise InputError(
                f"{name}, {cells.line(row)} starts with {cell!r}, so it seems "
                "to sum up the rows above. Delete it, or rename it if it is data."
            )
        remark = _FOOTNOTE.match(cell) or (
            ": " in cell and not (starts_with_names or starts_with_times)
        )
        words = " ".join(column[row].as_py() for column in cells.columns)
        if not (
            (only_first_filled[row] and remark and any(map(str.isalpha, cell)))
            or (counts[row] < counts[rows[0]] and _is_closing(words))
        ):
            break
        keep[row] = False
    return keep
