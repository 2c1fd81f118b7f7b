"""Headers of several rows, as pandas, Calliope and Open Power System Data write them."""

from collections.abc import Sequence

from sweep.readers.tables.cell_kinds import Row, is_unit, is_value, looks_like_time

_DEEPEST = 12  # rows of one header
_OPSD = ["region", "variable", "attribute"]  # the levels that Open Power System Data's names join
_REMARKS = ("comment", "comments", "description", "note", "notes", "remark", "remarks")
_SENTENCE = 8  # so many words make a remark, not a name


def stacked_header(rows: Sequence[Row]) -> tuple[int, int, list[str], list[str]] | None:
    """Return a stacked header's first row, the first row of data, and the names and units.

    Each row of such a header is a level. The header is recognised by a closing row that names only
    the index columns, or by names that repeat within one level. Returns None for other headers.
    """
    top = next((i for i, row in enumerate(rows) if any(row[1:])), 0)
    data_rows = (i for i, row in enumerate(rows[: top + _DEEPEST]) if row and is_value(row[0]))
    body = next(data_rows, 0)
    width = len(rows[body]) if rows else 0
    stack = [row for row in rows[top:body] if any(row)]
    if len(stack) < 2 or width < 2 or any(len(row) != width for row in stack):
        return None
    *levels, last = stack
    has_empty_row = not all(map(any, rows[top:body]))
    if has_empty_row and (any(last[1:]) or not all(map(all, levels))):
        return None  # the empty row sets a title apart

    index_width = [*last, ""].index("")
    closed = (
        0 < index_width < width and not any(last[index_width:]) and not any(map(is_value, last))
    )
    if not closed:
        levels = [*levels, last]
        index_width = 1
    opsd = [row[0].lower() for row in levels[:3]] == _OPSD
    if not opsd:
        if not all(any(row[index_width:]) and not row[0].endswith(":") for row in levels):
            return None
        if index_width > 1 and not any(any(row[index_width:]) for row in rows[body:]):
            return None  # a plain header, which a spreadsheet has padded to the width of a title
    if not (looks_like_time(rows[body][0]) or (closed and len(levels) > 1)):
        return None

    unit_rows = [row for row in levels[1:] if _holds_units(row, index_width)]
    levels = levels[:3] if opsd else [row for row in levels if row not in unit_rows]
    if not closed and not _names_repeat(levels):
        return None
    index_names = [name or levels[-1][column] for column, name in enumerate(last[:index_width])]
    if opsd:
        names = ["_".join(filter(None, parts)) for parts in zip(*levels, strict=True)][index_width:]
    else:
        names = _column_names(levels, index_width)
    units = [*[""] * index_width, *unit_rows[0][index_width:]] if unit_rows else []
    return top, body, index_names + names, units


def _holds_units(row: Row, index_width: int) -> bool:
    cells = [cell for cell in row[index_width:] if cell]
    return row[0].lower() in ("unit", "units") or 2 * sum(map(is_unit, cells)) > len(cells)


def _names_repeat(levels: list[Row]) -> bool:
    """Return whether names repeat in the level that names the time, or else in the lowest."""
    if len(levels) < 2 or any(is_value(cell) for cell in levels[-1]):
        return False
    row = next((row for row in reversed(levels) if row[0]), levels[-1])
    names = [name for name, lowest in zip(row[1:], levels[-1][1:], strict=True) if lowest]
    return len(set(names)) < len(names)


def _column_names(levels: list[Row], index_width: int) -> list[str]:
    """Name the columns of values. Levels of remarks count only if the others leave names alike."""
    without_remarks = [level[index_width:] for level in levels if not _is_remark(level)]
    if without_remarks:
        names = _joined(without_remarks)
        if len(set(names)) == len(names):
            return names
    return _joined([level[index_width:] for level in levels])


def _is_remark(level: Row) -> bool:
    return level[0].lower() in _REMARKS or any(len(cell.split()) >= _SENTENCE for cell in level)


def _joined(levels: list[Row]) -> list[str]:
    """Join the levels that tell columns apart. An empty cell is merged with the one to its left."""
    filled = [list(level) for level in levels]
    for level in filled[:-1]:
        for column in range(1, len(level)):
            if not level[column] and filled[-1][column]:
                level[column] = level[column - 1]
    distinctive = [level for level in filled if len(set(level)) > 1] or filled[:1]
    return [" ".join(filter(None, parts)) for parts in zip(*distinctive, strict=True)]
