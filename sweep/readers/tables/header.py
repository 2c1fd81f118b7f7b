"""Where a table starts: below any titles and comments, and any row of units."""

from collections.abc import Sequence
from dataclasses import dataclass

from sweep.readers.numbers import is_missing, looks_numeric
from sweep.readers.tables.cell_kinds import Row, is_unit, is_value, is_word, looks_like_time
from sweep.readers.tables.stacked_header import stacked_header

SAMPLE_ROWS = 120  # the header is sought among this many rows
_TYPICAL_ROWS = 15  # so many of the sample's last rows show what the data look like
_TYPE_NAMES = ("Date", "HE", "String", "Number")  # which some reports put among the units


@dataclass(frozen=True)
class Header:
    """The names and units of a table's columns, and where they stand. Rows count from 0."""

    row: int
    body: int  # the first row of data
    names: list[str]
    units: list[str]
    certain: bool = True  # whether words stand above all the columns of numbers


def header_at(rows: Sequence[Row], row: int, certain: bool = True) -> Header:
    """Return the header in a given row, with the row of units below it if there is one."""
    below = next((i for i in range(row + 1, len(rows)) if any(rows[i])), None)
    if below is not None and _holds_units(rows, below):
        units = ["" if cell in _TYPE_NAMES else cell for cell in rows[below]]
        return Header(row, below + 1, list(rows[row]), units, certain)
    return Header(row, row + 1, list(rows[row]), [], certain)


def _holds_units(rows: Sequence[Row], index: int) -> bool:
    """Return whether the row at ``index`` gives the units of the names above it."""
    row = rows[index]
    after = rows[index + 1] if index + 1 < len(rows) else ()
    cells = [" ".join(cell[:80].split()) for cell in row if not is_missing(cell)]
    if not cells:  # dashes, for columns without a unit
        return not row[0] and set(row) <= {"", "-", "–"}
    if any(map(is_value, cells)) or all(len(cell) == 1 and cell.isalpha() for cell in cells):
        return False
    if not row[0] and after and looks_like_time(after[0]) and _is_full(rows[index - 1], len(after)):
        return True  # words without a time, between the header and a series
    # Some reports start each row of their header with the same letter, such as "H".
    tagged = len(row[0]) == 1 and list(rows[index - 1][:1]) == [row[0]]
    return 2 * sum(is_unit(cell) or (tagged and cell in _TYPE_NAMES) for cell in cells) > len(cells)


def _is_full(row: Row, width: int) -> bool:
    return sum(map(bool, row)) >= width


def find_header(rows: Sequence[Row]) -> Header | None:
    """Return the header among a table's first rows, judged by what the data look like.

    The header is the row that names most of the filled columns and has words above the numbers.
    Failing that, it is the first row that spans the columns, as when they are named by years.
    """
    if stacked := stacked_header(rows):
        return Header(*stacked)
    width = max(map(len, rows), default=0)
    padded = [[*row, *[""] * (width - len(row))] for row in rows]
    filled, valued = _column_kinds(padded)

    def spans(row: Row) -> bool:
        named = [column for column in filled if row[column]]
        return bool(named) and (2 * len(named) > len(filled) or named == filled[1:])

    spanning = None  # the first row that spans the columns
    worded = None  # the best row so far that also has words above the numbers
    for index, row in enumerate(padded):
        if not any(row) or (worded is not None and _holds_units(padded, index)):
            continue
        above_values = [row[column] for column in valued if row[column]]
        all_words = bool(above_values) and all(map(is_word, above_values))
        if spans(row) and all_words:
            if worded is not None and not _is_title(padded, worded, index, len(valued), filled):
                break
            worded = index
        elif worded is not None and above_values and not any(map(is_word, above_values)):
            if not _is_metadata(padded, worded, index):
                break
            worded = None
        # A header may hold a number or two, below a title that is narrower than the table.
        wider = spanning is not None and len(rows[spanning]) <= max(filled) < len(rows[index])
        if spans(row) and (
            spanning is None or (wider and 2 * sum(map(is_word, above_values)) > len(valued))
        ):
            spanning = index
    if worded is not None and worded >= (spanning or 0):
        return header_at(rows, worded)
    if spanning is None or not any(map(is_word, rows[spanning])) or _is_data(rows[spanning]):
        return None
    if any(
        all(map(looks_like_time, cells))
        for cells in zip(*padded[spanning : spanning + 2], strict=True)
    ):
        return None  # it is the first row of a series
    return header_at(rows, spanning, certain=False)


def _is_data(row: Row) -> bool:
    """Return whether a row is mostly numbers, from its first cell on, of which some repeat.

    Columns may be named by numbers, but then each has its own.
    """
    numbers = [cell for cell in row if looks_numeric(cell)]
    mostly_numbers = looks_numeric(row[0]) and 2 * len(numbers) > len(row)
    return mostly_numbers and len(set(numbers)) < len(numbers)


def _is_metadata(rows: Sequence[Row], names: int, values: int) -> bool:
    """Return whether a row of names and one of values only describe the series below them.

    An empty row must set the two apart from the header of that series.
    """
    if values != names + 1 or len(rows) < values + 4 or any(rows[values + 1]):
        return False
    header, first = rows[values + 2], rows[values + 3]
    return is_word(header[0]) and looks_like_time(first[0]) and not looks_like_time(rows[values][0])


def _column_kinds(rows: Sequence[Row]) -> tuple[list[int], list[int]]:
    """Return the columns that the data mostly fill, and those that hold numbers or times."""
    body: list[Row] = []
    for row in reversed(rows):
        if len(body) < _TYPICAL_ROWS and any(map(is_value, row)):
            body.append(row)
    filled, valued = [], []
    for column, cells in enumerate(zip(*(body or [r for r in rows if any(r)]), strict=True)):
        if 2 * sum(map(bool, cells)) > len(cells):
            filled.append(column)
        if 2 * sum(map(is_value, cells)) > sum(not is_missing(cell) for cell in cells):
            valued.append(column)
    return filled or valued, valued


def _is_title(rows: Sequence[Row], upper: int, lower: int, valued: int, filled: list[int]) -> bool:
    """Return whether the upper of two rows of words is a title, and the lower one the header.

    Otherwise the upper row is the header, and the lower one is bad data. ``valued`` counts the
    columns of numbers or times, and ``filled`` lists the columns that hold data.
    """
    names = [cell for cell in rows[lower] if cell]
    if any(name[0].isdigit() for name in names) or (len(names) > 1 and len(set(names)) == 1):
        return False
    return (
        valued > 1
        or len(filled) == 1
        or lower > upper + 1
        or rows[upper][0].endswith(":")
        or sum(map(bool, rows[upper])) < sum(map(bool, rows[lower]))
    )
