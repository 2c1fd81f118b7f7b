"""A result as an Excel workbook for a colleague, written a row at a time with XlsxWriter."""

import json
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from math import isfinite, isnan
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError, FileSizeError

from sweep.engine.progress import progress_bar
from sweep.errors import InputError
from sweep.report.assumptions import all_cards
from sweep.report.cash_flow_sheet import Heading, SheetRow, cash_flow_rows
from sweep.results.atomic_write import new_file
from sweep.results.display import headline
from sweep.results.selection import chosen_columns
from sweep.results.stored import Columns, StoredResult, manifest_of, schema_of
from sweep.results.wording import title

# What a sheet and a cell can hold.
SHEET_ROWS = 1_048_576
SHEET_COLUMNS = 16_384
_CELL_LETTERS = 32_767
# Python's zipfile writes a member near 2 GiB in a form of ZIP64 that Excel asks to repair.
SHEET_BYTES = 2_000_000_000
# Upper bounds on the XML of a sheet, in bytes.
_ROW_BYTES = 24
_NUMBER_BYTES = 60
_TEXT_BYTES = 90  # without the text itself
_ESCAPE_BYTES = 7  # of one character, as in _x001F_
_UNASKED_ROWS = 100_000  # of a detail table; an hourly one would take many minutes
_CELLS_AT_ONCE = 1 << 16  # that are held as Python objects
_QUICK_CELLS = 500_000  # take a few seconds; more get a warning and a progress bar
_WIDTHS = 14, 40  # of a column, in letters
_CALCULATION_WIDTH = 16
_FIRST = ("summary", "sensitivity")
_SHARES = ("probability_", "cheapest_share", "first_order", "total_order", "second_order")
_LEGEND = (
    "An empty cell has no answer, and inf and -inf stand for infinity.",
    "Figures in summary, sensitivity and histogram have the unit of their row's output, apart "
    "from counts, probabilities and shares. In summary, p05 is the value that 5% of the cases lie "
    "below. Cases under failed_low and failed_high have no answer, but rank lowest or highest: "
    "quantiles and probabilities count them, and the mean does not.",
)


def write_workbook(
    result: StoredResult,
    path: str | os.PathLike[str],
    table: str,
    columns: Columns,
    where: Any,
    overwrite: bool,
    case: int | None = None,
) -> None:
    """Write a result's tables and notes, after the cash flows of any ``case``.

    ``columns`` and ``where`` choose from ``table`` only.
    """
    if (table, columns, where) != ("cases", None, None):
        result.batches(table, columns=columns, where=where)  # refuses a bad choice at once
    cash_flows = [] if case is None else cash_flow_rows(result, case)
    with new_file(path, overwrite) as staged, TemporaryDirectory(None, ".", staged.parent) as spare:
        book = _Book(staged, spare)
        if cash_flows:
            book.calculation(f"case_{case}", cash_flows)
        _fill(book, result, table, columns, where)
        book.close()


def _fill(book: "_Book", result: StoredResult, table: str, columns: Columns, where: Any) -> None:
    """Write every sheet of the workbook."""
    manifest = manifest_of(result)
    cuts = []

    def say(cut: str) -> None:  # at once, so that nobody waits for a file that they do not want
        cuts.append(cut)
        print(f"Note: {cut}", file=sys.stderr)

    tables = sorted(result.tables, key=lambda name: name in manifest.row_tables)
    for name in [name for name in tables if name not in ("cases", table)]:
        if (
            name in manifest.row_tables
            and _count(result, name, None, _UNASKED_ROWS) > _UNASKED_ROWS
        ):
            tables.remove(name)
            say(f"The large table {name} is left out. Export it with --table {name}.")
    first = [name for name in _FIRST if name in tables]
    for name in dict.fromkeys([*first, "assumptions", "notes", "units", *tables, "study"]):
        book.add(name)
    units: list[tuple[str, ...]] = []
    for name in tables:
        chosen, rows = (columns, where) if name == table else (None, None)
        names = chosen_columns(schema_of(result, name), chosen)
        known = result.units | manifest.table_units.get(name, {})
        for cut in _table(book, result, name, names, rows, known):
            say(cut)
        if name == "summary" or name in manifest.row_tables:
            listed = result.outputs if name == "summary" else names
            units += [(name, n, known[n], title(n, known[n])) for n in listed if n in known]
    book.words("units", ("sheet", "name", "unit", "meaning"), units, (14, 28, 24, 40))
    book.words(
        "assumptions", ("of", "input", "value", "source"), _assumptions(result), (20, 32, 70, 14)
    )
    if where is not None:
        cuts.append(f"The sheet {table} has only the rows with {where}.")
    book.words("notes", ("note",), ([note] for note in _notes(result, cuts)), (120,))
    text = manifest.study_text or json.dumps(manifest.study, indent=2, ensure_ascii=False)
    book.words("study", (manifest.study_file or "study",), ([t] for t in text.split("\n")), (120,))


def _count(result: StoredResult, table: str, where: Any, enough: float = np.inf) -> int:
    """Count the chosen rows of a table, stopping once there are more than ``enough``."""
    count = 0
    for batch in result.batches(table, columns=schema_of(result, table).names[0], where=where):
        if (count := count + len(batch)) > enough:
            break
    return count


def _rows_that_fit(result: StoredResult, table: str, names: list[str], where: Any) -> int:
    """Return how many rows of these columns fit within a sheet's limits on rows and bytes."""
    schema = schema_of(result, table)
    texts = [name for name in names if schema.field(name).type == pa.string()]
    least_row = _ROW_BYTES + _NUMBER_BYTES * (len(names) - len(texts)) + _TEXT_BYTES * len(texts)
    rows = 0
    room = SHEET_BYTES
    for batch in result.batches(table, columns=texts or names[0], where=where):
        sizes = np.full(len(batch), least_row)
        for name in texts:
            text = batch[name].fill_null("")
            escaped = pc.count_substring_regex(text, r"[&<>_\x00-\x1f]").to_numpy()
            sizes += pc.binary_length(text).to_numpy() + _ESCAPE_BYTES * escaped
        fitting = int((sizes.cumsum() <= room).sum())
        rows += fitting
        room -= sizes.sum()
        if fitting < len(batch) or rows >= SHEET_ROWS:
            break
    return min(rows, SHEET_ROWS - 1)  # one row is the header


def _table(
    book: "_Book",
    result: StoredResult,
    name: str,
    names: list[str],
    where: Any,
    units: dict[str, str],
) -> Iterator[str]:
    """Write a table's sheet. Before that, yield a note on anything that has to be cut."""
    manifest = manifest_of(result)
    if len(names) > SHEET_COLUMNS:
        yield f"The sheet {name} is cut to the first {SHEET_COLUMNS:,} of {len(names):,} columns."
        names = names[:SHEET_COLUMNS]
    narrowest, widest = _WIDTHS
    book.head(name, names, [min(max(len(each) + 4, narrowest), widest) for each in names])
    is_every_case = name == "cases" and where is None and result.complete
    total = manifest.cases if is_every_case else _count(result, name, where)
    count = _rows_that_fit(result, name, names, where)
    if count < total:
        limit = "a sheet can" if count == SHEET_ROWS - 1 else "fit in a sheet of 2 GB"
        yield (
            f"The sheet {name} is cut: it holds the first {count:,} of {total:,} rows, "
            f"which is all that {limit}. The statistics cover every case. For all the "
            "rows, export to .csv; or choose some with --where."
        )
    slow = count * len(names) > _QUICK_CELLS
    if slow:
        print(
            f"Writing {count:,} rows to the sheet {name}. That is slow in a workbook; "
            "--columns or --where choose fewer, and .csv is far quicker.",
            file=sys.stderr,
        )
    written = 0
    styles = None
    step = max(1, _CELLS_AT_ONCE // len(names))
    with progress_bar(count, 0, shown=slow and name == "cases") as advance:
        for batch in result.batches(name, columns=names, where=where):
            if styles is None:  # a column of statistics mixes outputs, so each cell has its own
                alike = name in manifest.row_tables
                styles = [_style(n, units.get(n, ""), batch[n] if alike else None) for n in names]
            fitting = batch[: count - written]
            for start in range(0, len(fitting), step):
                piece = fitting[start : start + step]
                for cells in zip(*(column.to_pylist() for column in piece.columns), strict=True):
                    written += 1
                    book.row(name, written, cells, styles)
                advance(len(piece))
            if written == count:
                break
    book.filter(name, written, len(names) - 1)


def _style(name: str, unit: str, column: pa.Array | None) -> str | None:
    """Return a column's number format, or None if each cell's size is to decide."""
    if unit == "year":
        return "0"
    if unit.startswith("fraction") or (not unit and column is None and name.startswith(_SHARES)):
        return "0.00%"
    if column is None or not pa.types.is_floating(column.type):
        return None
    sizes = np.abs(column.to_numpy(zero_copy_only=False))
    sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
    return _by_size(float(np.median(sizes))) if len(sizes) else None


def _by_size(size: float) -> str:
    """Return a number format with about four significant digits, and all before the point."""
    if size == 0 or 1000 <= size < 1e15:
        return "#,##0"
    if 0.001 <= size < 1000:
        return "#,##0.00" if size >= 10 else "0.000" if size >= 1 else "0.0000"
    return "0.000E+00"


def _assumptions(result: StoredResult) -> Iterator[tuple[str, ...]]:
    for card in all_cards(manifest_of(result)):
        for line in card.lines:
            yield card.title, line.name, line.with_draw, "input file" if line.from_file else "study"


def _notes(result: StoredResult, cuts: list[str]) -> Iterator[str]:
    manifest = manifest_of(result)
    yield headline(manifest)
    if not result.complete:
        yield "This result is incomplete: it holds only some of its cases."
    yield from (*cuts, *result.notes)
    if not manifest.row_tables:
        yield 'There is no sheet of cases, since the study has store = "summary".'
    elif (runs := manifest.dimensions.get("run", 1)) > 1:
        yield (
            f"The sensitivity design makes {runs} runs of each sample. Only run 0 is the plain "
            "draw: filter the cases on it for statistics of your own."
        )
    yield from (f"The study file was run with --set {each}" for each in manifest.overrides)
    yield from _LEGEND
    yield f"Made by energy-sweep {manifest.release()}, with the seed {manifest.seed}."


class _Book:
    """Sheets whose rows go to disk as they come. Text is never read as anything else."""

    def __init__(self, path: Path, spare: str) -> None:
        self._book = Workbook(path, {"constant_memory": True, "tmpdir": spare})
        self._sheets: dict[str, Any] = {}
        self._numbers: dict[str, Any] = {}
        # With the prefix, a cell stays text even when somebody edits it.
        text: dict[str, Any] = {"quote_prefix": True}
        self._text = self._book.add_format(text)
        self._prose = self._book.add_format(text | {"text_wrap": True, "valign": "top"})
        self._header = self._book.add_format(text | {"bold": True, "bottom": 1})
        self._infinite = self._book.add_format(text | {"align": "right"})

    def add(self, sheet: str) -> None:
        self._sheets[sheet] = self._book.add_worksheet(sheet[:31])

    def head(self, sheet: str, names: Sequence[str], widths: Sequence[int]) -> None:
        """Write a sheet's header row, and set the widths of its columns."""
        self._sheets[sheet].freeze_panes(1, 0)
        for column, (name, width) in enumerate(zip(names, widths, strict=True)):
            self._sheets[sheet].set_column(column, column, width)
            self._write(sheet, 0, column, name, self._header)

    def filter(self, sheet: str, last_row: int, last_column: int) -> None:
        self._sheets[sheet].autofilter(0, 0, last_row, last_column)

    def words(
        self, sheet: str, names: Sequence[str], rows: Iterable[Sequence[str]], widths: Sequence[int]
    ) -> None:
        """Write a whole sheet of text."""
        self.head(sheet, names, widths)
        for row, cells in enumerate(rows, 1):
            for column, text in enumerate(cells):
                self._write(sheet, row, column, text, self._prose)

    def row(self, sheet: str, row: int, cells: Sequence[Any], styles: Sequence[str | None]) -> None:
        """Write one row of a table. NaN is an empty cell, and infinity is text."""
        write_number = self._sheets[sheet].write_number
        for column, (cell, style) in enumerate(zip(cells, styles, strict=True)):
            if isinstance(cell, int) or (isinstance(cell, float) and isfinite(cell)):
                style = style or ("0" if isinstance(cell, int) else _by_size(abs(cell)))
                write_number(row, column, cell, self._numbers.get(style) or self._format(style))
            elif isinstance(cell, float):
                if not isnan(cell):
                    self._write(sheet, row, column, str(cell), self._infinite)
            elif cell is not None:
                self._write(sheet, row, column, str(cell), self._text)

    def calculation(self, sheet: str, rows: Sequence[SheetRow]) -> None:
        """Add a whole sheet, in which a `Cell` may have a formula. All else is text."""
        self.add(sheet)
        self._sheets[sheet].set_column(0, max(map(len, rows)), _CALCULATION_WIDTH)
        for row, cells in enumerate(rows):
            text_style = self._header if isinstance(cells, Heading) else self._text
            for column, cell in enumerate(cells):
                if isinstance(cell, str):
                    self._write(sheet, row, column, cell, text_style)
                elif cell and cell.formula:
                    style = self._format(cell.style)
                    self._sheets[sheet].write_formula(row, column, cell.formula, style, cell.value)
                elif cell:
                    self.row(
                        sheet, row, [None] * column + [cell.value], [cell.style] * (column + 1)
                    )

    def _format(self, style: str) -> Any:
        """Return the workbook's format for a number format such as "0.00%"."""
        if style not in self._numbers:
            self._numbers[style] = self._book.add_format({"num_format": style})
        return self._numbers[style]

    def _write(self, sheet: str, row: int, column: int, text: str, style: Any) -> None:
        text = text.encode("utf-8", "replace").decode()
        if len(text) > _CELL_LETTERS:
            text = f"{text[: _CELL_LETTERS - 1]}…"
        if text.startswith("<r>") and text.endswith("</r>"):  # some releases copy that as XML
            self._sheets[sheet].write_rich_string(row, column, "<", "r", text[2:], style)
        elif text:
            self._sheets[sheet].write_string(row, column, text, style)

    def close(self) -> None:
        try:
            self._book.close()
        except FileCreateError as error:
            raise error.args[0] from None  # the OSError, such as a full disk
        except FileSizeError:
            raise InputError(
                "The workbook would be over 2 GB, which Excel could not open without a repair. "
                "Export to .csv, or choose less with --columns or --where."
            ) from None
