"""CSV and its relatives: find the separator and the header, then split the rest."""

import csv
import re
import unicodedata
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.csv

from sweep.errors import InputError
from sweep.readers.tables.cell_kinds import is_value
from sweep.readers.tables.cells import Cells, locate_header, no_header, text_columns
from sweep.readers.tables.header import SAMPLE_ROWS, Header
from sweep.spec.decoding import decode_noting
from sweep.spec.sources import TableOptions

_SEPARATORS = "\t;|,"  # the comma last, since it also occurs in numbers and names
_NO_SEPARATOR = "\x1f"  # for a file of one column
_MOST_GROUPS = 6  # into which commas may cut one number, as in 1,000,000
DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)  # as Excel takes it
_LINE = re.compile(r"[^\n]*\n|[^\n]+")
_CODE_FENCE = re.compile(r"(?m)^ *```[a-zA-Z]* *$")  # around a table copied from Markdown
_COMMENT = re.compile(r'"?(#[^,;\t|]|//)')

Record = tuple[int, int, list[str]]  # first line, last line, cells


class _Layout(NamedTuple):
    """One way to read a file's first lines: a separator, and the header that it gives."""

    separator: str
    header: Header
    sample: list[Record]
    split_rows: int  # how many of the sample's rows of data the separator splits


def read_delimited(data: bytes, name: str, options: TableOptions) -> Cells:
    """Return the header and cells of a text file."""
    text, notes = decode_noting(data, name, options.encoding)
    text = unicodedata.normalize("NFC", text)
    if "```" in text:
        text = _without_code_fence(text, name)
    if not text or text.isspace():
        raise InputError(f"{name} is empty.")
    declared = DECLARED.match(text)
    if declared:
        text = text[declared.end() - 1 :]
    head = list(islice(_lines(text), 4 * SAMPLE_ROWS + (options.header_row or 0)))
    separator, header, sample, _ = _find_layout(
        head, name, options.separator or (declared[1] if declared else None), options.header_row
    )
    header_line = sample[header.row][0]
    lines_above = sample[header.body - 1][1]  # the number of lines above the data
    # Most files are their text, byte for byte, and need not be encoded again.
    start = sum(map(len, head[:lines_above]))
    unchanged = (
        text.isascii() and len(text) == len(data) and not options.encoding and b"\r" not in data
    )
    body = _without_last_breaks(data, start) if unchanged else text[start:].rstrip("\n").encode()
    width = len(header.names)
    if width == 1:  # quotes tell a missing value from an empty line
        body = re.sub(b'(?m)^""$', b"-", body)
    columns, lines = split_quickly(body, separator, width) or split_plainly(
        body.decode(), separator, width, name, lines_above
    )
    last_row = [column[-1].as_py() for column in columns] if len(lines) else []
    if ends_within_a_row(text, separator, width) and any(map(is_value, last_row)):
        notes.append(
            f"{name} ends within line {lines[-1] + lines_above}, and may have been cut short."
        )
    return Cells(
        header.names,
        columns,
        lines + lines_above,
        line_word="line",
        header_line=header_line,
        units=header.units,
        preamble="".join(head[: header_line - 1]),
        separator=separator,
        notes=notes,
    )


def _without_code_fence(text: str, name: str) -> str:
    """Empty the line that opens a Markdown code fence, and drop all from the one that closes it."""
    parts = _CODE_FENCE.split(text)
    if len(parts) > 3:
        raise InputError(f"{name} has several blocks between ``` lines. Keep only the table.")
    return "".join(parts[:2])


def ends_within_a_row(text: str, separator: str, width: int) -> bool:
    """Return whether the last line has too few cells and no line break, as if cut off."""
    last = text[text.rfind("\n") + 1 :]
    return bool(last.strip()) and last.count(separator) + 1 < width and last.count('"') % 2 == 0


def _without_last_breaks(data: bytes, start: int) -> bytes:
    """Return the bytes from ``start`` on, without closing line breaks."""
    return data[start : len(data) - data.endswith(b"\n")].rstrip(b"\n")  # copies only once


def _lines(text: str) -> Iterator[str]:
    return (match[0] for match in _LINE.finditer(text))


def _records(lines: Iterator[str], separator: str, strict: bool = False) -> Iterator[Record]:
    """Yield each CSV record with its first and last line, which differ if a cell has breaks."""
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)
    last = 0
    for row in reader:
        yield last + 1, reader.line_num, row
        last = reader.line_num


def _find_layout(
    head: list[str], name: str, separator: str | None, header_row: int | None
) -> _Layout:
    """Return the separator under which the first lines look most like a table, and its header."""
    start = next((i for i, line in enumerate(head) if line.strip() and not _COMMENT.match(line)), 0)
    # Comments need not be valid CSV, so they are hidden, unless the header is one of them.
    views = [["\n"] * start + head[start:]] if header_row is None else [head]
    if start and header_row is None:
        views.append(["\n"] * (start - 1) + [head[start - 1].lstrip("# "), *head[start:]])
    fallback = None
    for lines in views:
        layout = _best_layout(lines, separator, header_row)
        if layout and layout.header.certain:
            return layout
        fallback = fallback or layout
    if fallback is None:
        raise no_header(name, header_row)
    return fallback


def _best_layout(lines: list[str], separator: str | None, header_row: int | None) -> _Layout | None:
    """Try each separator. Of those that split most rows, prefer one with a certain header."""
    if separator:
        return _layout_with(lines, separator, header_row)
    joined = "".join(lines)
    tried = [_layout_with(lines, mark, header_row) for mark in _SEPARATORS if mark in joined]
    layouts = [layout for layout in tried if layout and len(layout.header.names) > 1]
    if not layouts:
        last_line = joined.rstrip().rpartition("\n")[2]
        if sum(map(is_value, re.split(f"[{_SEPARATORS}]", last_line))) > _MOST_GROUPS:
            return None  # it has many columns, but no names for them
        return _layout_with(lines, _NO_SEPARATOR, header_row)
    most = max(layout.split_rows for layout in layouts)
    good = [layout for layout in layouts if layout.split_rows >= 0.9 * most]
    return max(good, key=lambda layout: layout.header.certain)


def _layout_with(lines: list[str], separator: str, header_row: int | None) -> _Layout | None:
    """Return the layout that one separator gives, or None if it gives no header."""
    try:
        sample = list(islice(_records(iter(lines), separator), SAMPLE_ROWS + (header_row or 0)))
    except csv.Error:
        return None
    rows = [[cell.strip() for cell in row] for *_, row in sample]
    header = locate_header(rows, [first for first, *_ in sample], header_row)
    if header is None:
        return None
    return _Layout(separator, header, sample, sum(len(row) > 1 for row in rows[header.body :]))


def split_quickly(
    body: str | bytes, separator: str, width: int
) -> tuple[list[pa.Array], np.ndarray] | None:
    """Split with Arrow's reader, and return the columns and each row's line in the body.

    Returns None unless every line is one full row. ``split_plainly`` reads the other files.
    """
    data = body.encode() if isinstance(body, str) else body
    if separator == " " or (b'"' in data and (b' "' in data or data.count(b'"') % 2)):
        return None
    names = [str(column) for column in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(data),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=len(data) > 4_000_000),
            pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()), check_utf8=False
            ),
        )
        # A quote left open shows in the count of rows, unless it is in the last line.
        list(csv.reader([data[data.rfind(b"\n") + 1 :].decode()], delimiter=separator, strict=True))
        columns = [c.chunk(0) if c.num_chunks == 1 else c.combine_chunks() for c in table.columns]
    except (pa.ArrowInvalid, pa.ArrowCapacityError, csv.Error):
        return None
    if len(table) != np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")) + 1:
        return None
    return columns, np.arange(1, len(table) + 1)


def split_plainly(
    body: str, separator: str, width: int, name: str, above: int
) -> tuple[list[pa.Array], np.ndarray]:
    """Split with Python's reader, which allows short rows and cells of several lines.

    Returns the columns and each row's line in the body. ``above`` is the number of lines above the
    body, for messages.
    """
    rows: list[list[str]] = []
    lines = []
    for first, _, row in _closed_records(body, separator, name, above):
        if row and row[0].startswith("# ") and len(row) != width:
            continue
        if len(row) > width and _is_prose(row) and not (rows and _is_prose(rows[0])):
            row = [separator.join(row)]
        if any(cell.strip() for cell in row[width:]):
            raise InputError(
                f"{name}, line {first + above} has {len(row)} cells, but the header has {width}. "
                f"Put quotes around any cell that contains {separator!r}."
            )
        rows.append(row)
        lines.append(first)
    return text_columns(rows, width), np.array(lines, dtype=np.int64)


def _is_prose(row: list[str]) -> bool:
    """Return whether a row is a line of a legend or a footnote, whose commas part no cells."""
    return bool(row) and (row[0].count(" ") > 1 or ": " in row[0]) and not any(map(is_value, row))


def _closed_records(body: str, separator: str, name: str, above: int) -> list[Record]:
    """Return all records, but refuse a stray quote that would swallow the lines after it."""
    records: list[Record] = []
    try:
        records.extend(_records(_lines(body), separator, strict=True))
    except csv.Error:
        line = (records[-1][1] if records else 0) + 1 + above
        try:
            records = list(_records(_lines(body + "\n\n"), separator))
            if all(first == last for first, last, _ in records):
                return records[:-1]
        except csv.Error:
            pass
        raise InputError(
            f"{name}, line {line} has a quote that is not closed, or a cell that is too long."
        ) from None
    return records
