"""The rows of one table of a result, in Parquet files or in memory, read a piece at a time."""

from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from sweep.errors import InputError
from sweep.results.location import Location
from sweep.sizes import free_memory, in_words

if TYPE_CHECKING:
    from pyarrow.compute import Expression

_CELLS_A_PIECE = 1 << 23  # so that a table of hundreds of columns is read in flat memory too


class RowSource(ABC):
    """The rows of one table, in the order of their cases. Text is plain, not a dictionary."""

    @property
    @abstractmethod
    def schema(self) -> pa.Schema: ...

    @abstractmethod
    def pieces(self, columns: list[str], where: "Expression | None") -> Iterator[pa.Table]:
        """Yield these columns of the rows that pass the filter, in pieces of bounded size."""

    @abstractmethod
    def span(self, column: str, cases: range) -> pa.ChunkedArray:
        """Return one column of consecutive rows, from a table that has a row for each case."""

    def read(self, columns: list[str], where: "Expression | None") -> pa.Table:
        pieces = list(self.pieces(columns, where))
        return pa.concat_tables(pieces or [self.schema.empty_table().select(columns)])


class MemoryRows(RowSource):
    """The rows of a result that has no folder."""

    def __init__(self, schema: pa.Schema, tables: Sequence[pa.Table]) -> None:
        self._table = pa.concat_tables(tables or [schema.empty_table()])
        # Dictionary-encoded numbers take their full room only when they are read.
        self._encoded = {
            f.name for f in schema if f.type == pa.dictionary(pa.int32(), pa.float64())
        }

    @cached_property
    def schema(self) -> pa.Schema:
        return pa.schema(
            field.with_type(field.type.value_type) if pa.types.is_dictionary(field.type) else field
            for field in self._table.schema
        )

    def pieces(self, columns: list[str], where: "Expression | None") -> Iterator[pa.Table]:
        wanted = pa.schema(map(self.schema.field, columns))
        tested = pa.schema(
            [] if where is None else map(self.schema.field, self._filter_columns(where))
        )
        rows = _rows_a_piece(len({*columns, *tested.names}))
        for batch in self._table.select(list({*columns, *tested.names})).to_batches(rows):
            piece = pa.Table.from_batches([batch])
            if where is not None:
                keys = piece.select(tested.names).cast(tested)
                passing = keys.append_column("", pa.array(np.arange(len(piece)))).filter(where)[""]
                if not len(passing):
                    continue
                piece = piece.select(columns).take(passing)
            yield piece.select(columns).cast(wanted)

    def _filter_columns(self, where: "Expression") -> list[str]:
        """Return the columns that a filter may need, leaving out encoded ones if it can.

        An Arrow expression does not list its columns, so the filter is tried on an empty table.
        """
        plain = [name for name in self.schema.names if name not in self._encoded]
        try:
            self.schema.empty_table().select(plain).filter(where)
        except pa.ArrowInvalid:
            return self.schema.names
        return plain

    def read(self, columns: list[str], where: "Expression | None") -> pa.Table:
        need = 8 * len(self._table) * len(self._encoded.intersection(columns))
        if where is None and need and need > (free := free_memory()):
            raise InputError(
                f"These {len(columns):,} columns need about {in_words(need)} of memory, and "
                f"{in_words(free)} is free. Choose some with columns= or where=, or use batches()."
            )
        return super().read(columns, where)

    def span(self, column: str, cases: range) -> pa.ChunkedArray:
        return self._table[column][cases.start : cases.stop].cast(self.schema.field(column).type)


class ParquetRows(RowSource):
    """The rows in a table's Parquet files. ``starts`` has the first case of each file."""

    def __init__(self, location: Location, files: Sequence[str], starts: Sequence[int]) -> None:
        self._location, self._files, self._starts = location, files, starts

    @cached_property
    def schema(self) -> pa.Schema:
        if not self._files:
            raise InputError(f"{self._location.name} holds no finished rows of this table.")
        with self._open(self._files[0]) as file:
            return pq.read_schema(file)

    def _open(self, name: str) -> Any:
        path = self._location.path(name)
        return pa.OSFile(path) if self._location.local else self._location.fs.open(path, "rb")

    def pieces(self, columns: list[str], where: "Expression | None") -> Iterator[pa.Table]:
        rows = _rows_a_piece(len(columns))
        for name in self._files:
            with self._open(name) as file:
                if where is None:
                    parquet = pq.ParquetFile(file)
                    for group in range(parquet.num_row_groups):
                        if parquet.metadata.row_group(group).num_rows <= rows:
                            yield parquet.read_row_group(group, columns).select(columns)
                        else:
                            for batch in parquet.iter_batches(rows, [group], columns):
                                yield pa.Table.from_batches([batch]).select(columns)
                else:
                    from pyarrow.dataset import ParquetFileFormat

                    for part in ParquetFileFormat().make_fragment(file).split_by_row_group(where):
                        yield from _scan(file, part, columns, where, rows)

    def span(self, column: str, cases: range) -> pa.ChunkedArray:
        arrays = []
        first = bisect_right(self._starts, cases.start) - 1
        for number in range(first, bisect_right(self._starts, cases.stop - 1)):
            with self._open(self._files[number]) as file:
                parquet = pq.ParquetFile(file)
                start = self._starts[number]
                for group in range(parquet.num_row_groups):
                    stop = start + parquet.metadata.row_group(group).num_rows
                    if start < cases.stop and cases.start < stop:
                        whole = parquet.read_row_group(group, [column], use_threads=False)[column]
                        arrays += whole[max(cases.start - start, 0) : cases.stop - start].chunks
                    start = stop
        return pa.chunked_array(arrays)


def _rows_a_piece(columns: int) -> int:
    return max(1, _CELLS_A_PIECE // max(1, columns))


def _scan(
    file: Any, fragment: Any, columns: list[str], where: "Expression", rows: int
) -> Iterator[pa.Table]:
    """Yield the rows of one row group that pass a filter, reading at most ``rows`` at a time."""
    from pyarrow.compute import any as any_true
    from pyarrow.compute import field

    # As fields, since Arrow would read a dot in a plain name as a path into a nested column.
    fields = {name: field(name) for name in columns}
    if fragment.row_groups[0].num_rows <= rows:
        yield fragment.to_table(columns=fields, filter=where)
        return
    # Arrow's scanner would decode the whole row group at once, so it gets only the filter.
    keep = fragment.to_table(columns={"keep": where})["keep"]
    start = 0
    if not any_true(keep).as_py():
        return
    for batch in pq.ParquetFile(file).iter_batches(rows, [fragment.row_groups[0].id], columns):
        piece = pa.Table.from_batches([batch]).select(columns)
        yield piece.filter(keep[start : start + len(batch)])
        start += len(batch)
