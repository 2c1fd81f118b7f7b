"""The store of a run without a folder."""

from collections.abc import Mapping
from contextlib import nullcontext
from typing import Self

import pyarrow as pa

from sweep.analysis.statistic import State
from sweep.engine.chunk import Receipt, RunEnded, Tally, Totals
from sweep.engine.job import Job
from sweep.results.manifest import Manifest
from sweep.results.sources import MemoryRows
from sweep.results.stored import Contents


class MemoryStore:
    """Holds a run's rows and totals in memory. The runner uses it just like a FolderStore."""

    def __init__(self, job: Job, manifest: Manifest) -> None:
        self._manifest = manifest
        self._totals = Totals(job.analysis.merge)
        self._tables: dict[int, Mapping[str, list[pa.Table]]] = {}
        self.missing = range(job.layout.chunks)
        self.destination = _MemoryDestination()
        self.receipts = None
        self.finished = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.destination.ended = True

    def collect(self, receipt: Receipt) -> None:
        self._tables[receipt.chunk] = receipt.tables
        self._totals.add(receipt)

    def finish(self, job: Job) -> Contents:
        """Return the result. ``job`` is the one that ran the chunks, after any stage."""
        rows = {}
        for name, schema in job.schemas.items():
            blocks = [table for n in self.missing for table in self._tables[n].get(name, [])]
            rows[name] = MemoryRows(schema, blocks)
        for name, table in job.summaries(self._totals.state).items():
            rows[name] = MemoryRows(table.schema, [table])
        return self._totals.completed(self._manifest, {}), rows, None


class _MemoryDestination:
    """Hands out writers, which stop working once the run has ``ended``."""

    ended = False

    def writer(self, chunk: int) -> nullcontext["_MemoryWriter"]:
        return nullcontext(_MemoryWriter(self, chunk))


class _MemoryWriter:
    """Keeps a chunk's rows, and returns them in the chunk's receipt."""

    def __init__(self, destination: _MemoryDestination, chunk: int) -> None:
        self._destination = destination
        self._chunk = chunk
        self._tables: dict[str, list[pa.Table]] = {}

    def append(self, tables: Mapping[str, pa.Table]) -> None:
        if self._destination.ended:
            raise RunEnded
        for name, table in tables.items():
            self._tables.setdefault(name, []).append(table)

    def complete(self, tally: Tally, state: State) -> Receipt:
        return Receipt(self._chunk, tally, state=state, tables=self._tables)
