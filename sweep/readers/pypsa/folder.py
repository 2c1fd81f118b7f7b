"""A network as a folder of CSV files. The first column of each names its rows."""

import re
import unicodedata
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from functools import cache, cached_property, partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sweep.errors import InputError
from sweep.readers.pypsa.attributes import CALENDAR, KINDS
from sweep.readers.pypsa.stored import Column, Stored, StoredTable, as_times
from sweep.readers.series.timestamps import parse_stamps
from sweep.readers.tables.cell_kinds import looks_like_time
from sweep.readers.tables.cells import Cells
from sweep.readers.tables.delimited import DECLARED, ends_within_a_row, split_plainly, split_quickly
from sweep.readers.tables.table import Table
from sweep.spec.decoding import decode


def read_folder(folder: Path) -> Stored:
    notes: list[str] = []
    sheets = {p.stem: Sheet(p, notes) for p in sorted(folder.glob("*.csv")) if p.is_file()}
    if "buses" not in sheets:
        raise InputError(f"{folder.name} is not a PyPSA network: it has no buses.csv.")
    attributes = sheets.pop("network").first_row() if "network" in sheets else {}
    tables, times = {}, None
    for kind, sheet in sheets.items():
        if kind in KINDS or kind in CALENDAR:
            first = 0 if kind == "snapshots" else 1  # a period or a date may stand first
            columns = {
                name: sheet.column(at) for at, name in enumerate(sheet.header) if at >= first
            }
            tables[kind] = StoredTable(sheet.words(0), columns)
            if kind in KINDS and not len(tables[kind].names):
                notes.append(f"{sheet.name} has only a header, and may have been cut short.")
        elif "-" not in kind:  # it may be no table at all, so is opened only if it must be
            tables[kind] = StoredTable(np.array([kind], object))
    for name, sheet in sheets.items():
        kind, _, key = name.partition("-")
        if key and kind in tables:
            block = cache(partial(sheet.block, sheets.get("snapshots")))
            components = partial(sheet.components, tables[kind].names)
            tables[kind].series[key] = Column(sheet.name, block, components)
        elif key and kind in KINDS:
            raise InputError(f"{folder.name} has {sheet.name}, but no {kind}.csv.")
    if snapshots := tables.get("snapshots"):
        labels = snapshots.static.get("timestep") or snapshots.static.get("snapshot")
        times = _times(labels.words() if labels else snapshots.names)
    return Stored(folder.name, attributes, tables, times, notes=notes)


def _times(labels: np.ndarray) -> np.ndarray | None:
    """A spreadsheet may have saved them in its own way."""
    if (times := as_times(labels)) is None and looks_like_time(labels[0]):
        with suppress(InputError):
            return (1000 * parse_stamps(pa.array(labels), str).wall).astype("datetime64[ms]")
    return times


class Sheet:
    """One file, as PyPSA writes it or as a spreadsheet saves it again."""

    def __init__(self, path: Path, notes: list[str]) -> None:
        self._path, self.name, self._notes = path, path.name, notes

    @property
    def header(self) -> list[str]:
        return self._cells.names

    @property
    def separator(self) -> str:
        return self._cells.separator or ","

    def components(self, known: np.ndarray) -> np.ndarray:
        if self.header[0] in known:
            raise InputError(
                f"{self.name} starts with the column of {self.header[0]!r}, but its first column "
                "must number the snapshots."
            )
        return np.array(self.header[1:], object)

    def first_row(self) -> dict[str, str]:
        rows = len(self._cells.lines)
        return {name: self.words(at)[0] for at, name in enumerate(self.header) if rows}

    def words(self, at: int) -> np.ndarray:
        return self._cells.columns[at].to_numpy(zero_copy_only=False)

    def column(self, at: int) -> Column:
        place = f"{self.name}: {self.header[at]}"
        return Column(place, partial(self.words, at), parse=partial(self._numbers, at))

    def block(self, snapshots: "Sheet | None") -> np.ndarray:
        own = self._cells.columns[0]
        for labels in snapshots._cells.columns[:2] if snapshots else ():
            if own != labels and own.sort() == labels.sort():
                self._notes.append(
                    f"{self.name} has its rows in another order than snapshots.csv. They are "
                    "matched by position, as in PyPSA, and not by their labels."
                )
        columns = [self._numbers(at) for at in range(1, len(self.header))]
        return np.array(columns).reshape(len(columns), len(self._cells.lines)).T

    def _numbers(self, at: int) -> np.ndarray:
        cells = self._cells.columns[at]
        if self.separator == ",":
            try:
                return cells.cast(pa.float64()).to_numpy()
            except pa.ArrowInvalid:
                pass
        if {word.lower() for word in cells.unique().to_pylist()} & {"true", "false"}:
            return Column(f"{self.name}: {self.header[at]}", partial(self.words, at)).numbers()
        return self._table.numbers(self._table.columns[at], missing=True)

    @cached_property
    def _table(self) -> Table:
        """For gaps and decimal commas. It needs a header that differs in more than letter case."""
        names = [name or "index" for name in self.header]
        counts = Counter(name.casefold() for name in names)
        names = [f"{n} ({at})" if counts[n.casefold()] > 1 else n for at, n in enumerate(names)]
        return Table(self.name, replace(self._cells, names=names, line_word="line"))

    @cached_property
    def _cells(self) -> Cells:
        try:
            text = unicodedata.normalize("NFC", decode(self._path.read_bytes(), self.name))
        except OSError as error:
            raise InputError(f"{self.name} cannot be read: {error.strerror}.") from None
        declared = DECLARED.match(text)
        rest = text[declared.end() if declared else 0 :].lstrip("\n")
        above = text.count("\n", 0, len(text) - len(rest)) + 1
        head, _, body = rest.rstrip("\n").partition("\n")
        bare = re.sub('"[^"]*"', "", head)
        separator = declared[1] if declared else max(",;\t|", key=bare.count)
        width = bare.count(separator) + 1
        if not head.strip():
            raise InputError(f"{self.name} is empty.")
        header = [
            c[0].as_py().strip() for c in split_plainly(head, separator, width, self.name, 0)[0]
        ]
        columns, lines = (body and split_quickly(body, separator, width)) or split_plainly(
            body, separator, width, self.name, above
        )
        if ends_within_a_row(text, separator, width):
            raise InputError(
                f"{self.name} ends within line {text.count(chr(10)) + 1}, which has too few cells, "
                "and seems to be cut short. If it is whole, end it with a line break."
            )
        if not text.endswith("\n"):
            self._notes.append(
                f"{self.name} does not end with a line break, as PyPSA's files do. Check that it "
                "was not cut short."
            )
        columns = [pc.utf8_trim_whitespace(column) for column in columns]
        filled = np.array([np.asarray(pc.binary_length(column)) > 0 for column in columns])
        if not (rows := filled.any(axis=0)).all():
            columns, lines = [column.filter(rows) for column in columns], lines[rows]
        kept = [at for at, name in enumerate(header) if at == 0 or name or filled[at].any()]
        names = [header[at] for at in kept]
        if repeated := [name for name, count in Counter(names).items() if count > 1]:
            raise InputError(f"{self.name} has the column {repeated[0]!r} more than once.")
        return Cells(names, [columns[at] for at in kept], lines + above, separator=separator)
