"""Opens the stacks among a study's series, and makes one set of axes of all their dimensions."""

from collections.abc import Iterable

from sweep.errors import Faults, InputError
from sweep.readers.numbers import is_missing, looks_numeric
from sweep.readers.series.exports import recognise
from sweep.readers.series.profiles import SeriesFiles
from sweep.readers.series.stacks import ColumnStack, SeriesAxis, Stack
from sweep.readers.tables.formats import TEXT_AND_SHEET_OPTIONS, refuse_options
from sweep.readers.tables.table import Table, read_table
from sweep.spec.in_memory import InMemory
from sweep.spec.sources import SeriesSource, TableOptions

_CELLS_JUDGED = 20  # of a column with words in it, to tell labels from values with a stray word


class SeriesDimensions:
    """The dimensions of all the ``sources``, each of which comes after its dotted key.

    ``axes`` has those with text labels first, as the cases are numbered.
    """

    def __init__(self, sources: Iterable[tuple[str, SeriesSource]]) -> None:
        stacks: dict[tuple, Stack] = {}
        axes: dict[str, SeriesAxis] = {}
        first_keys: dict[str, str] = {}  # by axis, the first series that has it
        faults = Faults()
        for key, source in sources:
            if not _is_stack(source) or _identity(source) in stacks:
                continue
            with faults.at(key):
                stack = stacks[_identity(source)] = _open(source)
                for axis in stack.axes:
                    axis.check(source.file.name)
                    owners = (first_keys.setdefault(axis.name, key), key)
                    known = axes.get(axis.name)
                    axes[axis.name] = known.joined(axis, owners) if known else axis
        faults.raise_any()
        self.axes = dict(sorted(axes.items(), key=lambda item: not item[1].words))
        self._stacks = {identity: stack.along(self.axes) for identity, stack in stacks.items()}

    def opened(self, source: SeriesSource) -> SeriesSource:
        """Return one of the sources with its stack, if it is one."""
        return source.with_stack(self._stacks[_identity(source)]) if _is_stack(source) else source


def _is_array(source: SeriesSource) -> bool:
    return isinstance(source.file, InMemory) and source.file.is_array


def _is_stack(source: SeriesSource) -> bool:
    return bool(source.variable or source.each_column) or _is_array(source)


def _identity(source: SeriesSource) -> tuple:
    """Return what two sources have in common if they are the same stack."""
    keys = ("variable", "each_column", "column", "time_column", *TableOptions.model_fields)
    return (source.file, *(repr(getattr(source, key)) for key in keys))


def _open(source: SeriesSource) -> Stack:
    if source.each_column and not _is_array(source):
        return _column_stack(source, source.each_column)
    from sweep.readers.series.arrays import open_array, open_variable

    for_tables = (
        *TEXT_AND_SHEET_OPTIONS,
        "decimal",
        "where",
        "column",
        "each_column",
        "time_column",
    )
    if not isinstance(source.file, InMemory):
        refuse_options(source, "read by variable", *for_tables)
        return open_variable(source.file, str(source.variable))
    refuse_options(source, "in memory", "variable")
    refuse_options(source, "an array", *for_tables)
    return open_array(source.file)


def _column_stack(source: SeriesSource, axis: str) -> Stack:
    """Return the stack of all a table's columns of values."""
    table = read_table(source)
    table.thousands = recognise(table).thousands
    times = SeriesFiles().timeline(source.model_copy(update={"year": 2001}), table).headers
    columns = [name for name in table.columns if name not in times and _has_values(table, name)]
    if not columns:
        raise InputError(f"{table.name} has no column of values, beside its times.")
    return ColumnStack(table, columns, axis)


def _has_values(table: Table, column: str) -> bool:
    """Return whether a column is for numbers, even if it is empty or has a stray word."""
    cells = table.labels(column)[:_CELLS_JUDGED].to_pylist()
    return all(map(is_missing, cells)) or any(map(looks_numeric, cells))
