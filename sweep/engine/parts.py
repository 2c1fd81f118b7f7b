"""A chunk's files in a result folder: a Parquet part for each table, then its receipt.

The receipt is written last, so a chunk that has one is whole.
"""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass

import pyarrow as pa

from sweep.analysis.statistic import State
from sweep.engine.chunk import Receipt, RunEnded, Tally
from sweep.engine.parquet import ROW_GROUP, parquet_writer
from sweep.engine.receipts import Receipts, receipt_file
from sweep.results.location import StagedFile
from sweep.results.manifest import part_file


@dataclass(frozen=True)
class PartDestination:
    """What a worker needs to write chunks to a result folder."""

    receipts: Receipts
    schemas: Mapping[str, pa.Schema]
    axes: tuple[str, ...]

    def check_live(self) -> None:
        """Raise RunEnded if the run is over, or if this worker cannot reach the run's folder."""
        location = self.receipts.location
        if not location.is_live(self.receipts.stage):
            raise RunEnded(
                f"A worker cannot see this run in {location.name}. Every worker must reach "
                "the result folder by the same path or URL."
            )

    @contextmanager
    def writer(self, chunk: int) -> Iterator["_PartWriter"]:
        self.check_live()
        with ExitStack() as stack:
            yield _PartWriter(self, chunk, stack)


class _PartWriter:
    """Writes a chunk's parts as staged files, and publishes them when the chunk is complete."""

    def __init__(self, destination: PartDestination, chunk: int, stack: ExitStack) -> None:
        self._destination = destination
        self._chunk = chunk
        self._stack = stack
        self._files = []
        self._writers = {}
        for table, schema in destination.schemas.items():
            self._files.append(self._staged(part_file(table, chunk)))
            self._writers[table] = parquet_writer(self._files[-1], schema, destination.axes)
            stack.callback(self._close_quietly, table)

    def _staged(self, name: str) -> StagedFile:
        receipts = self._destination.receipts
        return self._stack.enter_context(StagedFile(receipts.location, receipts.stage, name))

    def _close_quietly(self, table: str) -> None:
        """Close a table's writer without hiding the error that ended the chunk, if one did."""
        with suppress(OSError):
            self._writers[table].close()
        self._writers[table].is_open = False

    def append(self, tables: Mapping[str, pa.Table]) -> None:
        self._destination.check_live()
        for name, table in tables.items():
            if len(table):
                self._writers[name].write_table(table, row_group_size=ROW_GROUP)

    def complete(self, tally: Tally, state: State) -> Receipt:
        for writer in self._writers.values():
            writer.close()
        files = {file.name: file.publish() for file in self._files}
        self._destination.receipts.write(
            receipt_file(self._chunk), Receipt(self._chunk, tally, files, state)
        )
        return Receipt(self._chunk, tally, files)
