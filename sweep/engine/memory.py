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
    def __init__(self, job: Job, manifest: Manifest) -> None:
        self._manifest = manifest
        self._totals = Totals(job.analysis.merge)
        self._tables: dict[int, Mapping[str, list[pa.Table]]] = {}
        self.missing = range(job.layout.chunks)
        self.destination = _InMemory()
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
        rows = {
            name: MemoryRows(
                schema, [t for n in self.missing for t in self._tables[n].get(name, [])]
            )
            for name, schema in job.schemas.items()
        }
        for name, table in job.summaries(self._totals.state).items():
            rows[name] = MemoryRows(table.schema, [table])
        return self._totals.completed(self._manifest, {}), rows, None


class _InMemory:
    ended = False

    def writer(self, chunk: int) -> nullcontext["_Writer"]:
        return nullcontext(_Writer(self, chunk))


class _Writer:
    def __init__(self, destination: _InMemory, chunk: int) -> None:
        self._destination, self._chunk = destination, chunk
        self._tables: dict[str, list[pa.Table]] = {}

    def append(self, tables: Mapping[str, pa.Table]) -> None:
        if self._destination.ended:
            raise RunEnded
        for name, table in tables.items():
            self._tables.setdefault(name, []).append(table)

    def complete(self, tally: Tally, state: State) -> Receipt:
        return Receipt(self._chunk, tally, state=state, tables=self._tables)
