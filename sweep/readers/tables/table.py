"""One reader for every table: cases, costs, fleets and time series."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sweep.errors import InputError, did_you_mean
from sweep.readers.names import folded, listed, matches, nearest, starts_with, stem
from sweep.readers.numbers import (
    Spelling,
    is_missing,
    looks_numeric,
    plain_numbers,
    starts_with_commas,
)
from sweep.readers.tables.cells import Cells
from sweep.readers.tables.formats import read_cells
from sweep.readers.tables.unit_clashes import clashing_unit
from sweep.spec.sources import TableSource

MARK_NAMES = {".": "decimal point", ",": "decimal comma"}


def read_table(source: TableSource) -> "Table":
    """Read a file's table, and keep the rows that the key ``where`` asks for."""
    table = Table(source.file.name, read_cells(source), source.decimal)
    return table.where(source.where) if source.where else table


class Table:
    """Named columns of cells, which become numbers only when asked.

    A caller that recognises the program that wrote the file may set ``thousands`` to the mark with
    which that program groups digits. It is used only where no cell shows the decimal mark.
    ``notes`` grows as columns are looked up, so read it last.
    """

    def __init__(self, name: str, cells: Cells, decimal: str | None = None) -> None:
        self.name = name
        self.cells = cells
        self.notes = cells.notes
        self.thousands: str | None = None
        self._decimal = decimal
        self._unfiltered: Table | None = None  # the table from which ``where`` took these rows
        self._index = _name_columns(cells)
        self._spellings: dict[int, Spelling] = {}
        self.columns = tuple(self._index)
        self.number_formats: dict[str, str] = {}  # how each column was read, and why

    def __len__(self) -> int:
        return len(self.cells.lines)

    def place(self, row: int) -> str:
        """Return the file and line of a row, for a message."""
        return f"{self.name}, {self.cells.line(row)}"

    def with_cells(self, cells: Cells) -> "Table":
        """Return a table of other cells from the same file, to be read in the same way."""
        return Table(self.name, cells, self._decimal)

    def where(self, wanted: Mapping[str, Sequence[str]]) -> "Table":
        """Return the rows that have one of the wanted values in each of the named columns."""
        keep = np.ones(len(self), dtype=bool)
        for name, values in wanted.items():
            column = self.find(name)
            labels = self.labels(column)
            offered = labels.unique().to_pylist()
            comparable = {cell: _comparable(cell) for cell in offered}
            for value in values:
                if _comparable(value) not in comparable.values():
                    raise InputError(
                        f"{self.name} has no row whose {column!r} is {value!r:.80}. "
                        f"It has {nearest(value, offered)}."
                    )
            chosen = set(map(_comparable, values))
            kept_cells = pa.array(
                [cell for cell in offered if comparable[cell] in chosen], pa.string()
            )
            keep &= np.asarray(pc.is_in(labels, kept_cells))
        if not keep.any():
            raise InputError(f"{self.name} has no row that meets all the conditions of where.")
        note = f"{self.name}: where keeps {keep.sum():,} of {len(self):,} rows."
        cells = replace(self.cells.only(keep), notes=[*self.notes, note])
        part = self.with_cells(cells)
        part._unfiltered = self
        part._index = self._index  # a column stays even if it is empty in these rows
        part.columns = self.columns
        return part

    def has(self, name: str) -> bool:
        """Return whether a column has this name, in any letter case, with or without its unit."""
        return bool(self._named(name))

    def _named(self, name: str) -> list[str]:
        """Return the columns that have this whole name, with or without their unit."""
        columns = matches(name, self.columns) or matches(name.lstrip("# "), self.columns)
        return columns or [column for column in self.columns if stem(column) == folded(name)]

    def find(self, name: str) -> str:
        """Return the header that a name means: in any letter case, without its unit, or cut short.

        A name that is only the start of a header is reported in ``notes``.
        """
        if name in self._index:
            return name
        named = self._named(name)
        candidates = named or [column for column in self.columns if starts_with(column, name)]
        if len(candidates) == 1:
            note = f"{self.name}: {name!r} is taken to mean the column {candidates[0]!r}."
            if not named and note not in self.notes:
                self.notes.append(note)
            return candidates[0]
        if candidates:
            raise InputError(
                f"{self.name} has several columns that {name!r} could mean: {listed(candidates)}. "
                "Give more of the name."
            )
        fault = f"{self.name} has no column {name!r}.{did_you_mean(name, self.columns)}"
        fault += f" Its columns are {nearest(name, self.columns)}."
        if (self.cells.header_line or 1) > 1:
            fault += f" If row {self.cells.header_line} is not its header, set header_row."
        if not (name + "".join(self.columns)).isascii():
            fault += ' If letters look wrong, name the code page, as in encoding = "cp1250".'
        raise InputError(fault)

    def raw(self, column: str) -> pa.Array:
        """Return a column as the file has it: text, or from a binary file also numbers or times."""
        return self.cells.columns[self._index[self.find(column)]]

    def labels(self, column: str) -> pa.Array:
        """Return a column as Arrow strings, with "" for a missing cell."""
        return self.raw(column).cast(pa.string()).fill_null("")

    def text(self, column: str) -> list[str]:
        return self.labels(column).to_pylist()

    def stored_numbers(self, column: str) -> np.ndarray:
        """Return the cells of a column that the file stores as numbers, and NaN for its text."""
        cells = self.raw(column)
        if pa.types.is_integer(cells.type) or pa.types.is_floating(cells.type):
            return np.array(cells.to_numpy(zero_copy_only=False), dtype=float)
        return self.cells.stored.get(self._index[self.find(column)], np.full(len(self), np.nan))

    def unit_cell(self, column: str) -> str:
        """Return a column's cell in the row of units, or "" if there is no such row."""
        index = self._index[self.find(column)]
        return self.cells.units[index] if index < len(self.cells.units) else ""

    def check_unit(self, column: str, wanted: str) -> None:
        """Refuse a column whose header states a unit that is plainly not ``wanted``."""
        column = self.find(column)
        stated = clashing_unit(column, self.unit_cell(column), wanted)
        if stated and not self.percent_cells(column).all():
            remedy = "scale = 0.01" if stated == "%" else "scale"
            raise InputError(
                f"{self.name}: {column!r} is in {stated}, but the input is in {wanted}. Convert it "
                f"with {remedy}, or set scale = 1 if the numbers are right as they are."
            )

    @cached_property
    def text_columns(self) -> tuple[str, ...]:
        """The columns in which some cell is neither a number nor missing."""
        return tuple(column for column, index in self._index.items() if self._is_text(index))

    def _is_text(self, index: int) -> bool:
        cells = self.cells.columns[index]
        if not pa.types.is_string(cells.type):
            return pa.types.is_timestamp(cells.type)
        if any(not (is_missing(c) or looks_numeric(c)) for c in cells[:20].to_pylist()):
            return True
        return plain_numbers(cells) is None and bool(self._spelling(index).words.any())

    def percent_cells(self, column: str) -> np.ndarray:
        """Return a mask of the cells that end in a percent sign, which are divided by 100."""
        return np.asarray(pc.ends_with(self.labels(column), "%"))

    def numbers(
        self, column: str, missing: bool = False, rows: np.ndarray | None = None
    ) -> np.ndarray:
        """Return a column, or only its ``rows``, as floats. ``missing`` allows gaps, as NaN."""
        column = self.find(column)
        values, unread = self._read(column)
        rows_read = np.arange(len(self)) if rows is None else rows
        values = values if rows is None else values[rows]
        if unread is not None and unread[rows_read].any():
            raise self._not_a_number(column, rows_read[unread[rows_read]])
        if not missing and np.isnan(values).any():
            empty = rows_read[np.isnan(values)]
            raise InputError(
                f"{self.place(empty[0])}: {column!r} has no value{_and_others(empty)}. "
                "Fill it in, or delete the row."
            )
        return values

    def _read(self, column: str) -> tuple[np.ndarray, np.ndarray | None]:
        """Return a column's values, and a mask of any cells that could not be read."""
        index = self._index[column]
        cells = self.cells.columns[index]
        if pa.types.is_timestamp(cells.type):
            raise InputError(f"{self.name}: {column!r} holds times, not numbers.")
        if not pa.types.is_string(cells.type):
            self.number_formats[column] = "stored as numbers"
            return np.array(cells.to_numpy(zero_copy_only=False), dtype=float), None
        stored = self.cells.stored.get(index)
        if stored is None and (plain := plain_numbers(cells, self._decimal)) is not None:
            comma = starts_with_commas(cells)
            self.number_formats[column] = MARK_NAMES[","] if comma else "plain numbers"
            return plain, None
        spelling = self._spelling(index)
        mark, reason = self._decimal_mark(column, spelling)
        self.number_formats[column] = f"{MARK_NAMES[mark]}, {reason}" if reason else "plain numbers"
        values = spelling.values(mark)
        if stored is not None:
            values = np.where(np.isnan(stored), values, stored)
        return values, ~(spelling.fits[mark] | spelling.missing)

    def _spelling(self, index: int) -> Spelling:
        """Return the ways to read a column's text, leaving out cells stored as numbers."""
        if index not in self._spellings:
            cells = self.cells.columns[index]
            if index in self.cells.stored:
                cells = pc.if_else(np.isnan(self.cells.stored[index]), cells, "")
            self._spellings[index] = Spelling.of(cells)
        return self._spellings[index]

    def _decimal_mark(self, column: str, spelling: Spelling) -> tuple[str, str]:
        """Return the decimal mark of a column, and the evidence for it in words."""
        if self._decimal:
            return self._decimal, "as given"
        if proofs := spelling.proofs():
            mark = min(proofs, key=proofs.__getitem__)
            return mark, f"shown by {self.raw(column)[proofs[mark]].as_py()!r}"
        doubts = spelling.doubts()
        if not doubts.size:
            return ".", ""
        if self._unfiltered:
            proofs = self._unfiltered._spelling(self._index[column]).proofs()
            if len(proofs) == 1:
                return next(iter(proofs)), "shown by other rows"
        if len(self._marks_shown) == 1:
            return next(iter(self._marks_shown)), "shown by other columns"
        doubtful = spelling.bare.take(doubts)
        cell = doubtful[0].as_py()
        mark_in_cell, other_mark = (".", ",") if "." in cell else (",", ".")
        if mark_in_cell == self.thousands:
            return other_mark, "as this source writes it"
        commas = "," in self._marks_shown or pc.any(pc.match_substring(doubtful, ",")).as_py()
        if self.cells.separator == "," and not commas:
            return ".", "since commas part the cells"
        raise InputError(
            f"{self.place(doubts[0])}: {column!r} is {cell!r}, which is ambiguous, and nothing in "
            f'the file settles it. Beside the file\'s name, set decimal = "{mark_in_cell}" if it '
            f'means {cell.replace(",", ".")}, or decimal = "{other_mark}" if it means '
            f"{re.sub('[.,]', '', cell)}."
        )

    @cached_property
    def _marks_shown(self) -> set[str]:
        """The decimal marks that the file's columns of numbers prove."""
        if self._unfiltered:
            return self._unfiltered._marks_shown
        marks: set[str] = set()
        for index in self._index.values():
            if pa.types.is_string(self.cells.columns[index].type) and not self._is_text(index):
                marks.update(self._spelling(index).proofs())
        return marks

    def _not_a_number(self, column: str, rows: np.ndarray) -> InputError:
        """Return the error for ``rows`` that hold words, or numbers with the other decimal mark."""
        cell = self.raw(column)[rows[0]].as_py()
        fault = f"{self.place(rows[0])}: {column!r} is {cell!r:.80}"
        if self._spelling(self._index[column]).words[rows[0]]:
            return InputError(f"{fault}, but must be a number{_and_others(rows)}.")
        return InputError(
            f"{fault}, but the column has a {self.number_formats[column]}. "
            "Write all its numbers in one way."
        )


def _comparable(cell: str) -> str:
    """Return a cell as ``where`` compares it: in lower case, and with 2030.0 as 2030."""
    return re.sub(r"^(-?\d+)[.,]00?$", r"\1", folded(cell))


def _and_others(rows: np.ndarray) -> str:
    return f" (likewise in {len(rows) - 1:,} more of its rows)" if len(rows) > 1 else ""


def _name_columns(cells: Cells) -> dict[str, int]:
    """Map a distinct name to each column's position, omitting columns that are wholly empty."""
    names = [" ".join(name.split()) for name in cells.names]
    counts = Counter(names)
    seen = Counter[str]()
    index: dict[str, int] = {}
    for position, (name, column) in enumerate(zip(names, cells.columns, strict=True)):
        seen[name] += 1
        if name:
            name = name if counts[name] == 1 else f"{name} ({seen[name]})"
        elif pa.types.is_string(column.type) and not pc.max(pc.binary_length(column)).as_py():
            continue
        name = name or f"column {position + 1}"
        while name in index:
            name += "'"
        index[name] = position
    return index
