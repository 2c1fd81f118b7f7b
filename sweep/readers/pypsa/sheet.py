"""One CSV file of a network, as PyPSA writes it or as a spreadsheet saves it again."""

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sweep.errors import InputError
from sweep.readers.names import folded
from sweep.readers.pypsa.stored import StoredColumn
from sweep.readers.tables.cells import Cells
from sweep.readers.tables.delimited import DECLARED, ends_within_a_row, split_plainly, split_quickly
from sweep.readers.tables.table import Table
from sweep.spec.decoding import decode


class Sheet:
    """A file that is parsed when it is first used. Its columns go by their position.

    White space around a cell is padding, and is dropped. The exceptions are ``keep_spaces_of``:
    names that the network has in several spellings which differ only by such space.
    """

    def __init__(self, path: Path, notes: list[str]) -> None:
        self.name = path.name
        self.keep_spaces_of: Collection[str] = ()
        self._path = path
        self._notes = notes

    @cached_property
    def header(self) -> list[str]:
        names = [self._unpadded(name) for name in self._padded.names]
        if repeated := [name for name, count in Counter(names).items() if count > 1]:
            raise InputError(f"{self.name} has the column {repeated[0]!r} more than once.")
        return names

    @property
    def separator(self) -> str:
        return self._padded.separator or ","

    def first_row(self) -> dict[str, str]:
        """Return the first row by column, or nothing if the file has only a header."""
        if not len(self._padded.lines):
            return {}
        return {name: self.words(position)[0] for position, name in enumerate(self.header)}

    def lookalikes(self) -> set[str]:
        """Return the names that the first column has in spellings which differ by white space."""
        spellings = Counter(name.strip() for name in set(self.verbatim(0)))
        return {name for name, count in spellings.items() if count > 1}

    def verbatim(self, position: int) -> np.ndarray:
        """Return a column's cells with any white space that they have."""
        return self._padded.columns[position].to_numpy(zero_copy_only=False)

    def words(self, position: int) -> np.ndarray:
        if self.keep_spaces_of:
            return np.array([self._unpadded(cell) for cell in self.verbatim(position)], object)
        return self._trimmed[position].to_numpy(zero_copy_only=False)

    def column(self, position: int) -> StoredColumn:
        place = f"{self.name}: {self.header[position]}"
        words = partial(self.words, position)
        return StoredColumn(place, words, parse=partial(self._numbers, position))

    def series_names(self, components: np.ndarray) -> np.ndarray:
        """Return the names of the series in this file, which is about these ``components``."""
        if self.header[0] in components:
            raise InputError(
                f"{self.name} starts with the column of {self.header[0]!r}, but its first column "
                "must number the snapshots."
            )
        return np.array(self.header[1:], object)

    def series(self, snapshots: "Sheet | None") -> np.ndarray:
        """Return (snapshot, series), with a note if ``snapshots`` has another order of rows."""
        labels = self._trimmed[0]
        for expected in snapshots._trimmed[:2] if snapshots else ():
            if labels != expected and labels.sort() == expected.sort():
                self._notes.append(
                    f"{self.name} has its rows in another order than snapshots.csv. They are "
                    "matched by position, as in PyPSA, and not by their labels."
                )
        columns = [self._numbers(position) for position in range(1, len(self.header))]
        return np.array(columns).reshape(len(columns), len(labels)).T

    def _unpadded(self, cell: str) -> str:
        return cell if cell.strip() in self.keep_spaces_of else cell.strip()

    def _numbers(self, position: int) -> np.ndarray:
        cells = self._trimmed[position]
        if self.separator == ",":
            try:
                return cells.cast(pa.float64()).to_numpy()
            except pa.ArrowInvalid:
                pass
        if {word.lower() for word in cells.unique().to_pylist()} & {"true", "false"}:
            return replace(self.column(position), parse=None).numbers()
        return self._table.numbers(self._table.columns[position], missing=True)

    @cached_property
    def _table(self) -> Table:
        """The file as a Table, which reads gaps and decimal commas.

        A Table takes names that differ only by case or spacing to be one, so those are numbered.
        """
        names = [name or "index" for name in self.header]
        counts = Counter(map(folded, names))
        names = [f"{n} ({i})" if counts[folded(n)] > 1 else n for i, n in enumerate(names)]
        return Table(self.name, replace(self._padded, names=names, columns=self._trimmed))

    @property
    def _padded(self) -> Cells:
        return self._parsed[0]

    @property
    def _trimmed(self) -> list[pa.Array]:
        return self._parsed[1]

    @cached_property
    def _parsed(self) -> tuple[Cells, list[pa.Array]]:
        """The cells with their white space, and their columns without it.

        Blank rows are left out, and so are blank columns that have no name.
        """
        cells = self._split(self._text())
        trimmed = [pc.utf8_trim_whitespace(column) for column in cells.columns]
        filled = np.array([np.asarray(pc.binary_length(column)) > 0 for column in trimmed])
        rows = np.asarray(filled.any(axis=0))
        if not rows.all():
            cells = cells.only(rows)
            trimmed = [column.filter(rows) for column in trimmed]
        used = [i for i, n in enumerate(cells.names) if i == 0 or n.strip() or filled[i].any()]
        names = [cells.names[i] for i in used]
        padded = replace(cells, names=names, columns=[cells.columns[i] for i in used])
        return padded, [trimmed[i] for i in used]

    def _text(self) -> str:
        try:
            return unicodedata.normalize("NFC", decode(self._path.read_bytes(), self.name))
        except OSError as error:
            raise InputError(f"{self.name} cannot be read: {error.strerror}.") from None

    def _split(self, text: str) -> Cells:
        """Split a text at the separator that it declares, or else at the header's commonest."""
        declared = DECLARED.match(text)
        from_header = text[declared.end() if declared else 0 :].lstrip("\n")
        header_line = text.count("\n", 0, len(text) - len(from_header)) + 1
        head, _, body = from_header.rstrip("\n").partition("\n")
        if not head.strip():
            raise InputError(f"{self.name} is empty.")
        unquoted = re.sub('"[^"]*"', "", head)
        separator = declared[1] if declared else max(",;\t|", key=unquoted.count)
        width = unquoted.count(separator) + 1
        names = [cell[0].as_py() for cell in split_plainly(head, separator, width, self.name, 0)[0]]
        if f"{separator} " in unquoted and ' "' not in head:  # restore the spaces that start names
            names = next(csv.reader([head], delimiter=separator))
        split = split_quickly(body, separator, width) if body else None
        columns, lines = split or split_plainly(body, separator, width, self.name, header_line)
        self._check_end(text, separator, width)
        return Cells(names, columns, lines + header_line, line_word="line", separator=separator)

    def _check_end(self, text: str, separator: str, width: int) -> None:
        """Refuse a file that ends within a row, and note one that lacks its last line break."""
        if ends_within_a_row(text, separator, width):
            last_line = text.count("\n") + 1
            raise InputError(
                f"{self.name} ends within line {last_line}, which has too few cells, and seems to "
                "be cut short. If it is whole, end it with a line break."
            )
        if not text.endswith("\n"):
            self._notes.append(
                f"{self.name} does not end with a line break, as PyPSA's files do. Check that it "
                "was not cut short."
            )
