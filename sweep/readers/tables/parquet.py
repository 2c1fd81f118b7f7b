"""Parquet files, whose columns keep their types."""

import json

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from sweep.errors import InputError
from sweep.readers.tables.cells import Cells
from sweep.sizes import in_words, total_memory

_TEXT = (pa.string(), pa.binary(), pa.large_string(), pa.large_binary())


def read_parquet(data: bytes, name: str) -> Cells:
    """Return a Parquet file's columns."""
    try:
        return cells_of(_read_within_memory(data, name))
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError) as error:
        raise InputError(f"{name} cannot be read as Parquet ({error}).") from None


def cells_of(table: pa.Table) -> Cells:
    """Return an Arrow table's columns, leaving out those that hold lists or records."""
    columns = [
        _column(field, column.combine_chunks())
        for field, column in zip(table.schema, table.columns, strict=True)
        if not pa.types.is_nested(column.type)
    ]
    return Cells(
        [header for header, _ in columns],
        [cells for _, cells in columns],
        np.arange(len(table)) + 1,
    )


def _read_within_memory(data: bytes, name: str) -> pa.Table:
    """Read the table, but refuse one that would fill more than half the machine's memory.

    A few bytes of Parquet can stand for any number of rows, and for a long text in each.
    """

    def check(size: int) -> None:
        if size > (most := total_memory() // 2):  # it is held twice while it is read
            raise InputError(
                f"{name} unpacks to {in_words(size)}, more than the limit of half this machine's "
                f"memory, {in_words(most)}. Save the rows and columns that you need on their own."
            )

    metadata = pq.read_metadata(pa.BufferReader(data))
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    parts = [
        group.column(column_index)
        for group in groups
        for column_index in range(metadata.num_columns)
    ]
    size = sum(max(part.total_uncompressed_size, 8 * part.num_values) for part in parts)
    check(size)
    texts = list({part.path_in_schema for part in parts if part.physical_type == "BYTE_ARRAY"})
    table = pq.ParquetFile(pa.BufferReader(data), read_dictionary=texts).read()
    table.validate(full=True)
    for chunk in (chunk for column in table.columns for chunk in column.chunks):
        if pa.types.is_dictionary(chunk.type) and chunk.type.value_type in _TEXT:
            size += pc.sum(pc.binary_length(chunk.dictionary).take(chunk.indices)).as_py() or 0
    check(size)
    return table


def _column(field: pa.Field, column: pa.Array) -> tuple[str, pa.Array]:
    """Return a column's header and cells, decoding the periods and durations that pandas stores."""
    if pa.types.is_duration(field.type) and field.name.startswith(("time", "__index")):
        return "time (s)", column.cast(pa.duration("s"), safe=False).cast(pa.int64())
    extension = (field.metadata or {}).get(b"ARROW:extension:metadata", b"")
    frequency = getattr(field.type, "freq", None)
    if frequency or extension.startswith(b'{"freq"'):
        import pandas as pd

        counts = getattr(column, "storage", column).to_numpy()
        periods = pd.PeriodIndex.from_ordinals(
            counts, freq=frequency or json.loads(extension)["freq"]
        )
        header = "period" if field.name.startswith("__index") else field.name
        return header, pa.array(list(map(str, periods)), pa.string())
    return field.name, _as_numbers_or_text(column)


def _as_numbers_or_text(column: pa.Array) -> pa.Array:
    """Return numbers and timestamps as they are, and any other column as text."""
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    kind = column.type
    if pa.types.is_decimal(kind):
        return column.cast(pa.float64())
    if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_timestamp(kind):
        return column
    try:
        return column.cast(pa.string()).fill_null("")
    except pa.ArrowException:
        return pa.array(["(binary)"] * len(column), pa.string())
