"""How tables are encoded. docs/results.md gives the measurements behind these choices."""

from collections.abc import Collection
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from sweep.models.base import WORDS

ROW_GROUP = 1 << 20
_COUNTERS = ("case", "row", "sample")
_TIMES = ("year", "step")


def parquet_writer(
    file: Any, schema: pa.Schema, filtered: Collection[str] = ()
) -> pq.ParquetWriter:
    """Return a writer for a table of a result.

    ``filtered`` names the columns, beside the counters, by which readers skip row groups. Only
    those columns get statistics.
    """
    integers = [field.name for field in schema if pa.types.is_integer(field.type)]
    counters = [name for name in integers if name in _COUNTERS]
    times = [name for name in integers if name in _TIMES]
    words = [field.name for field in schema if field.type in (WORDS, pa.string())]
    return pq.ParquetWriter(
        file,
        schema,
        compression="zstd",
        compression_level=-1,
        use_dictionary=words,
        column_encoding=dict.fromkeys(counters + times, "DELTA_BINARY_PACKED"),
        write_statistics=[name for name in schema.names if name in counters or name in filtered],
        write_batch_size=1 << 14,
        store_schema=False,  # so that words are read as plain text by every reader
    )
