"""Headers of several rows, as pandas, Calliope and Open Power System Data write them."""

from collections.abc import Sequence

from sweep.readers.tables.cell_kinds import Row, is_unit, is_value, looks_like_time

_DEEPEST = 12
_OPSD = ["region", "variable", "attribute"]


def stacked_header(rows: Sequence[Row]) -> tuple[int, int, list[str], list[str]] | None:
    """The first row of such a header and of its body, and the names and units of the columns.

    It shows by a closing row that names only the index, or by names that one row leaves alike.
    """
    top = next((i for i, row in enumerate(rows) if sum(map(bool, row[1:]))), 0)
    starts = (i for i, row in enumerate(rows[: top + _DEEPEST]) if row and is_value(row[0]))
    body = next(starts, 0)
    width = len(rows[body]) if rows else 0
    stack = [row for row in rows[top:body] if any(row)]
    if len(stack) < 2 or width < 2 or any(len(row) != width for row in stack):
        return None
    *levels, last = stack
    if not all(map(any, rows[top:body])) and (any(last[1:]) or not all(map(all, levels))):
        return None  # an empty row sets a title apart
    index = [*last, ""].index("")
    closed = 0 < index < width and not any(last[index:]) and not any(map(is_value, last))
    if not closed:
        levels, index = [*levels, last], 1
    opsd = [row[0].lower() for row in levels[:3]] == _OPSD
    if not (opsd or all(any(row[index:]) and not row[0].endswith(":") for row in levels)):
        return None
    if not (looks_like_time(rows[body][0]) or (closed and len(levels) > 1)):
        return None
    unit_rows = [row for row in levels[1:] if _holds_units(row, index)]
    levels = levels[:3] if opsd else [row for row in levels if row not in unit_rows]
    if not closed and not _needs_all(levels):
        return None
    leading = [name or levels[-1][at] for at, name in enumerate(last[:index])]
    if opsd:
        names = ["_".join(filter(None, parts)) for parts in zip(*levels, strict=True)][index:]
    else:
        names = _joined([row[index:] for row in levels])
    return top, body, leading + names, [*[""] * index, *unit_rows[0][index:]] if unit_rows else []


def _holds_units(row: Row, index: int) -> bool:
    cells = [cell for cell in row[index:] if cell]
    return row[0].lower() in ("unit", "units") or 2 * sum(map(is_unit, cells)) > len(cells)


def _needs_all(levels: list[Row]) -> bool:
    """Whether the row that has the time's name, or else the lowest, has names that repeat."""
    if len(levels) < 2 or any(is_value(cell) for cell in levels[-1]):
        return False
    row = next((row for row in reversed(levels) if row[0]), levels[-1])
    names = [name for name, lowest in zip(row[1:], levels[-1][1:], strict=True) if lowest]
    return len(set(names)) < len(names)


def _joined(levels: list[Row]) -> list[str]:
    """Names from the levels that tell columns apart. A merged cell reaches to its right."""
    filled = [list(level) for level in levels]
    for level in filled[:-1]:
        for at in range(1, len(level)):
            level[at] = level[at] or level[at - 1] * bool(filled[-1][at])
    telling = [level for level in filled if len(set(level)) > 1] or filled[:1]
    return [" ".join(filter(None, parts)) for parts in zip(*telling, strict=True)]
