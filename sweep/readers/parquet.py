"""Parquet files, whose columns keep their types."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from sweep.errors import InputError
from sweep.readers.cells import Cells


def read_parquet(data: bytes, name: str) -> Cells:
    try:
        table = pq.ParquetFile(pa.BufferReader(data)).read()
        table.validate(full=True)
        kept = [
            (header, _plain(column.combine_chunks()))
            for header, column in zip(table.column_names, table.columns, strict=True)
            if not pa.types.is_nested(column.type)
        ]
    except (pa.ArrowException, OSError, ValueError) as error:
        raise InputError(f"{name} cannot be read as Parquet ({error}).") from None
    return Cells([header for header, _ in kept], [c for _, c in kept], np.arange(len(table)) + 1)


def _plain(column: pa.Array) -> pa.Array:
    """Numbers and timestamps as they are; all else as text."""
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
