"""Spreadsheets: xlsx, xlsm, xlsb, xls and ods."""

import datetime
import io
import unicodedata
from typing import Any

import numpy as np
from python_calamine import CalamineWorkbook, SheetVisibleEnum

from sweep.errors import InputError, did_you_mean
from sweep.readers.tables.cells import Cells, locate_header, no_header, text_columns
from sweep.readers.tables.header import SAMPLE_ROWS
from sweep.readers.tables.xlsx import marked_cells
from sweep.spec.sources import TableOptions


def read_workbook(data: bytes, name: str, options: TableOptions) -> Cells:
    """Return the header and cells of one sheet, with its numbers also as they are stored."""
    values, marks = _sheet(data, name, options.sheet)
    rows = [[_text(value) for value in row] for row in values]
    for (row, column), mark in marks.items():
        if row >= len(rows) or column >= len(rows[row]):
            continue
        if mark != "%":
            rows[row][column] = mark
        elif type(values[row][column]) is float:
            rows[row][column] = f"{values[row][column] * 100:.15g}%"
    head = rows[: SAMPLE_ROWS + (options.header_row or 0)]
    header = locate_header(head, range(1, len(head) + 1), options.header_row)
    if header is None:
        raise no_header(name, options.header_row)
    width = len(header.names)
    stored = {
        column: np.array([_number(row[column]) for row in values[header.body :]], dtype=float)
        for column in range(width)
    }
    return Cells(
        header.names,
        text_columns(rows[header.body :], width),
        np.arange(header.body, len(rows)) + 1,
        header_line=header.row + 1,
        units=header.units,
        preamble="\n".join(",".join(row) for row in rows[: header.row]),
        stored=stored,
    )


def _sheet(
    data: bytes, name: str, wanted: str | None
) -> tuple[list[list[Any]], dict[tuple[int, int], str]]:
    """Return the values and marked cells of the named sheet, or of the only one with a table."""
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = [
            sheet.name
            for sheet in book.sheets_metadata
            if (
                sheet.name.casefold() == wanted.casefold()
                if wanted is not None
                else sheet.visible == SheetVisibleEnum.Visible
            )
        ]
        marks = {sheet: marked_cells(data, name, sheet) for sheet in names}
        sheets = {n: book.get_sheet_by_name(n).to_python(skip_empty_area=False) for n in names}
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in the Rust library is not an Exception
        raise InputError(f"{name} cannot be read as a workbook ({error}).") from None
    if wanted is not None and not sheets:
        raise InputError(
            f"{name} has no sheet {wanted!r}.{did_you_mean(wanted, book.sheet_names)} "
            f"Its sheets are {', '.join(book.sheet_names)}."
        )
    used = [sheet for sheet, rows in sheets.items() if rows]
    # A sheet in which no cell starts with a digit holds remarks, and not the table.
    tables = [sheet for sheet in used if _has_numbers(sheets[sheet])] or used
    if not tables:
        raise InputError(f"{name} is empty.")
    if len(tables) > 1:
        raise InputError(
            f'{name} has the sheets {", ".join(tables)}. Choose one, as in sheet = "{tables[0]}".'
        )
    return sheets[tables[0]], marks[tables[0]]


def _has_numbers(rows: list[list[Any]]) -> bool:
    return any(_text(value)[:1].isdigit() for row in rows for value in row)


def _number(value: Any) -> float:
    return value if type(value) in (int, float) else np.nan


def _text(value: Any) -> str:
    """Return a cell's value as the text that a CSV file would hold."""
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, datetime.timedelta):  # the time 24:00 is stored as a duration
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, datetime.datetime) and value.year < 9999:
        # Times are stored as fractions of a day, so 01:00 may come back as 00:59:59.999.
        value = (value + datetime.timedelta(seconds=0.5)).replace(microsecond=0)
    return unicodedata.normalize("NFC", str(value).strip())
