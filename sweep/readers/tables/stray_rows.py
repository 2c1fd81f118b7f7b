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
_LONGEST_LEGEND = 100
_SENTENCE = 12  # words; no name has as many


def without_stray_rows(cells: Cells, name: str) -> Cells:
    cells = replace(cells, columns=[_trimmed(column) for column in cells.columns])
    return _without_legend(cells.only(_data_rows(cells, name)), name)


def _trimmed(column: pa.Array) -> pa.Array:
    """Most columns hold only visible ASCII, which is far quicker to see than to trim."""
    data = np.frombuffer(column.buffers()[2] or b"", np.int8)  # other bytes are negative
    return column if data.min(initial=127) > ord(" ") else pc.utf8_trim_whitespace(column)


def _without_legend(cells: Cells, name: str) -> Cells:
    """Below the last time of a series, rows of words explain it, and may give its units."""
    size = len(cells.lines)
    first_row = [column[0].as_py() for column in cells.columns[:2]] if size else []
    timed = next((at for at, cell in enumerate(first_row) if looks_like_time(cell)), None)
    legend: list[str] = []
    for at in range(size - 1, max(size - _LONGEST_LEGEND, 0), -1) if timed is not None else ():
        row = [column[at].as_py() for column in cells.columns]
        prose = row[0].count(" ") > 1 and not timed and not is_value(row[0])
        remark = prose or (row[0] and not any(map(is_value, row)))
        if not remark or (timed and any(row[timed + 1 :])):
            break
        legend.insert(0, ", ".join(filter(None, row)))
    if not legend:
        return cells
    size -= len(legend)
    note = f"{name}: the words from {cells.line(size)} on are skipped as a legend."
    kept = cells.only(np.arange(len(cells.lines)) < size)
    return replace(kept, legend="\n".join(legend), notes=[*cells.notes, note])


def _is_closing(words: str) -> bool:
    """Whether a short row is a sentence without figures, or says that the file ends."""
    sentence = len(words.split()) >= _SENTENCE and not re.search(r"\d", words)
    return sentence or re.search(r"(?i)\bend of (report|file|data)\b", words) is not None


def _data_rows(cells: Cells, name: str) -> np.ndarray:
    """Which rows hold data. A closing row of totals is refused, lest it pass for data."""
    filled = np.array([pc.binary_length(column).to_numpy() > 0 for column in cells.columns])
    counts = filled.sum(axis=0, dtype=np.int32)
    keep = counts > 0
    if not keep.any():
        return keep
    lead = int(filled.any(axis=1).argmax())
    first = cells.columns[lead]
    alone = (counts == 1) & filled[lead]
    if alone.any():
        comment = pc.match_substring_regex(first, "^(#( |#|$)|//)")
        keep &= ~(alone & comment.to_numpy(zero_copy_only=False))
    repeats = pc.equal(first, cells.names[lead]).to_numpy(zero_copy_only=False)
    if repeats.any():
        for column, header in zip(cells.columns, cells.names, strict=True):
            repeats = repeats & pc.equal(column, header).to_numpy(zero_copy_only=False)
        keep &= ~repeats
    rows = np.flatnonzero(keep)
    labelled = rows.size and not is_value(first[rows[0]].as_py())
    timed = rows.size and lead == 0 and looks_like_time(first[rows[0]].as_py())
    for row in rows[:0:-1]:
        cell = first[row].as_py()
        if _TOTAL.fullmatch(cell) and len(rows) > 2:
            raise InputError(
                f"{name}, {cells.line(row)} starts with {cell!r}, so it seems "
                "to sum up the rows above. Delete it, or rename it if it is data."
            )
        remark = _FOOTNOTE.match(cell) or (": " in cell and not (labelled or timed))
        words = " ".join(column[row].as_py() for column in cells.columns)
        if not (
            (alone[row] and remark and any(map(str.isalpha, cell)))
            or (counts[row] < counts[rows[0]] and _is_closing(words))
        ):
            break
        keep[row] = False
    return keep
