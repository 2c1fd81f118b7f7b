"""The cells of a file, as each file format hands them to a Table."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa

from sweep.errors import InputError
from sweep.readers.tables.cell_kinds import Row
from sweep.readers.tables.header import Header, find_header, header_at


@dataclass(frozen=True)
class Cells:
    """A file's column names and columns of data, with what stood above and below them."""

    names: list[str]
    columns: list[pa.Array]
    lines: np.ndarray  # each row's place in the file, counted from 1
    line_word: str = "row"  # what messages call such a place
    header_line: int | None = None
    units: list[str] = field(default_factory=list)
    preamble: str = ""  # the titles and comments above the header
    legend: str = ""  # the words below the last row of a series
    separator: str | None = None
    notes: list[str] = field(default_factory=list)
    # By column, a workbook's true numbers, NaN elsewhere: no decimal mark applies to them.
    stored: dict[int, np.ndarray] = field(default_factory=dict)

    def line(self, row: int) -> str:
        """Return a row's place in the file, such as "line 7"."""
        return f"{self.line_word} {self.lines[row]}"

    def only(self, keep: np.ndarray) -> "Cells":
        """Return the rows for which ``keep`` is true."""
        if keep.all():
            return self
        return replace(
            self,
            columns=[column.filter(keep) for column in self.columns],
            lines=self.lines[keep],
            stored={column: values[keep] for column, values in self.stored.items()},
        )


def text_columns(rows: Sequence[Row], width: int) -> list[pa.Array]:
    """Turn rows into ``width`` columns of text. A short row is padded with empty cells."""
    return [
        pa.array([row[column] if column < len(row) else "" for row in rows], pa.string())
        for column in range(width)
    ]


def locate_header(rows: Sequence[Row], lines: Sequence[int], line: int | None) -> Header | None:
    """Return the header on the ``line`` that the user names, or else the likeliest one.

    ``lines`` has the line on which each of the rows starts.
    """
    if line is None:
        return find_header(rows)
    if line not in lines or not any(rows[lines.index(line)]):
        return None
    return header_at(rows, lines.index(line))


def no_header(name: str, line: int | None) -> InputError:
    """Return the error for a file in which ``locate_header`` found nothing."""
    if line is not None:
        return InputError(f"{name} has nothing in row {line}, which header_row names.")
    if name.lower().endswith(".epw"):
        return InputError(
            f"{name} is an EPW weather file, which has no row of names for its columns. Save the "
            "year, month, day, hour and the values that you need as CSV, under such a row."
        )
    return InputError(
        f"{name} has no row of names that spans its columns. Add one, or say where it is with "
        'header_row = 1 and what parts the cells with separator = ";".'
    )
