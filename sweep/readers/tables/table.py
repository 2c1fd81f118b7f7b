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
from sweep.readers.names import folded, listed, matches, nearest, stem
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
    table = Table(source.file.name, read_cells(source), source.decimal)
    return table.where(source.where) if source.where else table


class Table:
    """Named columns of cells, which become numbers only when asked.

    Whoever recognises the program that wrote the file may set ``thousands`` to the mark with
    which it groups digits. That counts only where no cell shows the decimal mark.
    """

    def __init__(self, name: str, cells: Cells, decimal: str | None = None) -> None:
        self.name = name
        self.cells = cells
        self.notes = cells.notes
        self.thousands: str | None = None
        self._decimal = decimal
        self._whole: Table | None = None  # of which this is some rows
        self._index = _name_columns(cells)
        self._spellings: dict[int, Spelling] = {}
        self.columns = tuple(self._index)
        self.number_formats: dict[str, str] = {}  # how each column was read, and why

    def __len__(self) -> int:
        return len(self.cells.lines)

    def place(self, row: int) -> str:
        return f"{self.name}, {self.cells.line(row)}"

    def where(self, wanted: Mapping[str, Sequence[str]]) -> "Table":
        """The rows that have one of the wanted values in each of the named columns."""
        keep = np.ones(len(self), dtype=bool)
        for name, values in wanted.items():
            column = self.find(name)
            labels = self.labels(column)
            offered = labels.unique().to_pylist()
            plain = {cell: _plain(cell) for cell in offered}
            for value in values:
                if _plain(value) not in plain.values():
                    raise InputError(
                        f"{self.name} has no row whose {column!r} is {value!r:.80}. "
                        f"It has {nearest(value, offered)}."
                    )
            chosen = set(map(_plain, values))
            meant = pa.array([cell for cell in offered if plain[cell] in chosen], pa.string())
            keep &= np.asarray(pc.is_in(labels, meant))
        if not keep.any():
            raise InputError(f"{self.name} has no row that meets all the conditions of where.")
        note = f"{self.name}: where keeps {keep.sum():,} of {len(self):,} rows."
        cells = replace(self.cells.only(keep), notes=[*self.notes, note])
        part = Table(self.name, cells, self._decimal)
        part._whole, part._index, part.columns = self, self._index, self.columns
        return part

    def has(self, name: str) -> bool:
        return bool(self._named(name))

    def _named(self, name: str) -> list[str]:
        found = matches(name, self.columns) or matches(name.lstrip("# "), self.columns)
        return found or [column for column in self.columns if stem(column) == folded(name)]

    def find(self, name: str) -> str:
        """The header that is meant: in any letter case, without its unit, or by its start."""
        if name in self._index:
            return name
        found = self._named(name) or [
            column for column in self.columns if name and folded(column).startswith(folded(name))
        ]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(
                f"{self.name} has several columns that {name!r} could mean: {listed(found)}. "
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
        """A column as the file has it: text, or from Parquet also numbers or timestamps."""
        return self.cells.columns[self._index[self.find(column)]]

    def labels(self, column: str) -> pa.Array:
        return self.raw(column).cast(pa.string()).fill_null("")

    def text(self, column: str) -> list[str]:
        return self.labels(column).to_pylist()

    def unit_cell(self, column: str) -> str:
        """What the row of units, if there is one, says of a column."""
        index = self._index[self.find(column)]
        return self.cells.units[index] if index < len(self.cells.units) else ""

    def check_unit(self, column: str, wanted: str) -> None:
        """Refuse a column whose header states a unit that is plainly not the glossary's."""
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
        """Which cells end in a percent sign, and so have been divided by 100."""
        return np.asarray(pc.ends_with(self.labels(column), "%"))

    def numbers(
        self, column: str, missing: bool = False, rows: np.ndarray | None = None
    ) -> np.ndarray:
        """A column as floats, or only its ``rows``. ``missing`` allows empty cells, as NaN."""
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
        """A column's values, and which of its cells could not be read."""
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
        if index not in self._spellings:
            cells = self.cells.columns[index]
            if index in self.cells.stored:
                cells = pc.if_else(np.isnan(self.cells.stored[index]), cells, "")
            self._spellings[index] = Spelling.of(cells)
        return self._spellings[index]

    def _decimal_mark(self, column: str, spelling: Spelling) -> tuple[str, str]:
        """The decimal mark of a column, and the evidence for it."""
        if self._decimal:
            return self._decimal, "as given"
        if proofs := spelling.proofs():
            mark = min(proofs, key=proofs.__getitem__)
            return mark, f"shown by {self.raw(column)[proofs[mark]].as_py()!r}"
        doubts = spelling.doubts()
        if not doubts.size:
            return ".", ""
        if self._whole and len(shown := self._whole._spelling(self._index[column]).proofs()) == 1:
            return next(iter(shown)), "shown by other rows"
        if len(self._marks_shown) == 1:
            return next(iter(self._marks_shown)), "shown by other columns"
        doubtful = spelling.bare.take(doubts)
        cell = doubtful[0].as_py()
        own, other = (".", ",") if "." in cell else (",", ".")
        if own == self.thousands:
            return other, "as this source writes it"
        commas = "," in self._marks_shown or pc.any(pc.match_substring(doubtful, ",")).as_py()
        if self.cells.separator == "," and not commas:
            return ".", "since commas part the cells"
        raise InputError(
            f"{self.place(doubts[0])}: {column!r} is {cell!r}, which is ambiguous, and nothing in "
            f'the file settles it. Beside the file\'s name, set decimal = "{own}" if it means '
            f'{cell.replace(",", ".")}, or decimal = "{other}" if it means '
            f"{re.sub('[.,]', '', cell)}."
        )

    @cached_property
    def _marks_shown(self) -> set[str]:
        """The decimal marks that the file's columns of numbers prove."""
        if self._whole:
            return self._whole._marks_shown
        marks: set[str] = set()
        for index in self._index.values():
            if pa.types.is_string(self.cells.columns[index].type) and not self._is_text(index):
                marks.update(self._spelling(index).proofs())
        return marks

    def _not_a_number(self, column: str, rows: np.ndarray) -> InputError:
        cell = self.raw(column)[rows[0]].as_py()
        fault = f"{self.place(rows[0])}: {column!r} is {cell!r:.80}"
        if self._spelling(self._index[column]).words[rows[0]]:
            return InputError(f"{fault}, but must be a number{_and_others(rows)}.")
        return InputError(
            f"{fault}, but the column has a {self.number_formats[column]}. "
            "Write all its numbers in one way."
        )


def _plain(cell: str) -> str:
    """A cell as ``where`` compares it: in any letter case, and 2030.0 as 2030."""
    return re.sub(r"^(-?\d+)[.,]00?$", r"\1", folded(cell))


def _and_others(rows: np.ndarray) -> str:
    return f" (likewise in {len(rows) - 1:,} more of its rows)" if len(rows) > 1 else ""


def _name_columns(cells: Cells) -> dict[str, int]:
    """A distinct name for each column, leaving out those with neither name nor content."""
    names = [" ".join(name.split()) for name in cells.names]
    counts, seen = Counter(names), Counter[str]()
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
