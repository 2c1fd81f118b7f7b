"""The disk and the memory that a run will take, from its study alone."""

from dataclasses import dataclass

import pyarrow as pa

from sweep.engine.job import Job
from sweep.engine.receipts import MERGE_FROM
from sweep.results.manifest import Manifest

_NUMBER = 8  # bytes
# Measured on result folders: what Parquet and a receipt add to their numbers.
_BYTES_A_FILE = 500
_BYTES_A_COLUMN = 130  # in each row group
_BYTES_A_RECEIPT = 2500
_BYTES_A_MARK = 70  # a file's size and hash, in the manifest
_BYTES_A_REPEAT = 4  # for Zstandard to say that a draw repeats for all the technologies
# The least share of the outputs that takes room: Zstandard's quickest level misses many repeats.
_LEAST_FRESH = 0.5
# Detail tables hold many zeros and repeats; measured on the plans of the lecture's ensemble.
_BYTES_A_DETAIL = 1.5
_LAST_MERGE = 0.75  # the share of a run that is done at the last merge: from a half to all
_COPIES = 3  # of a block's numbers or a running state that exist at once: two, and their merger


@dataclass(frozen=True)
class Footprint:
    """Estimates of the room that a job takes. Every method returns bytes."""

    job: Job
    manifest: Manifest

    def on_disk(self, workers: int = 2) -> int:
        """Return the most that the result folder holds at any time."""
        return self.finished() + self.receipts(workers)

    def finished(self) -> int:
        """Return the size of the finished result folder."""
        tables = len(self.job.analysis.tables) * _BYTES_A_FILE
        columns, numbers = self.job.analysis.table_sizes(self._reach)
        summaries = tables + columns * _BYTES_A_COLUMN + numbers * _NUMBER
        return int(self.parts() + summaries + len(self.manifest.to_bytes()))

    def parts(self) -> float:
        """Return the size of the Parquet parts that the chunks write."""
        job = self.job
        layout = job.layout
        total = 0.0
        for name, schema in job.schemas.items():
            if name == "cases":
                # Counters, axes and words compress to next to nothing; a draw is stored once
                # for all technologies, and most of a sensitivity design's runs repeat it.
                inputs = len(job.design.random) * min(1, 2 / layout.runs)
                inputs += len(job.design.columns) / layout.samples
                repeats = layout.width * layout.runs > 1
                bytes_a_draw = _NUMBER + _BYTES_A_REPEAT if repeats else _NUMBER
                # An output repeats in the runs that move other technologies' inputs.
                fresh_share = max(_LEAST_FRESH, self._reach, min(1, 2 / layout.runs))
                outputs = _NUMBER * len(job.model.outputs) * fresh_share
                bytes_a_case = bytes_a_draw * inputs / layout.width + outputs + 0.5
            else:
                floats = sum(map(pa.types.is_floating, schema.types))
                bytes_a_case = job.model.tables[name].rows_per_case * _BYTES_A_DETAIL * floats
            total += bytes_a_case * layout.cases + layout.blocks * len(schema) * _BYTES_A_COLUMN
            total += layout.chunks * (_BYTES_A_FILE + _BYTES_A_MARK)
        return total

    def receipts(self, workers: int) -> int:
        """Return the most that the receipts take at once.

        That is the unmerged receipts, the merged one, and its successor while that is being
        written.
        """
        chunks = self.job.layout.chunks

        def size(share: float) -> float:
            """Return the size of a receipt for this share of the cases."""
            return _BYTES_A_RECEIPT + _NUMBER * self.job.analysis.state_size(share, self._reach)

        one_chunk = size(1 / chunks)
        if chunks * one_chunk < MERGE_FROM or chunks == 1:
            return int(chunks * one_chunk)
        # Where a merged receipt grows with its chunks, each is about twice the last.
        old, new = size(_LAST_MERGE / 2), size(_LAST_MERGE)
        waiting = max(MERGE_FROM, old) + (min(workers, chunks) - 1) * one_chunk
        return int(waiting + (old if chunks > 2 else 0) + new)

    def held(self) -> int:
        """Return the memory of the rows, in a run without a folder."""
        return int(self._bytes_a_case * self.job.layout.cases)

    def statistics(self) -> int:
        """Return the memory of the running totals, and of the tables that are made from them."""
        analysis = self.job.analysis
        return int(_COPIES * _NUMBER * (analysis.state_size(1, 1) + analysis.table_sizes(1)[1]))

    def a_worker(self) -> int:
        """Return a worker's memory: the model's own, and one block's numbers and statistics."""
        job = self.job
        layout = job.layout
        numbers = len(job.model.outputs) + len(job.design.names) / layout.width
        bytes_a_case = _COPIES * _NUMBER * numbers + self._bytes_a_case
        state = _COPIES * _NUMBER * job.analysis.state_size(1 / layout.chunks, 1)
        cases = len(layout.cases_of(layout.block(0)))
        return int(job.model.working_bytes + bytes_a_case * cases + state)

    @property
    def _bytes_a_case(self) -> float:
        """The memory of one case's rows in all the tables."""
        job = self.job
        total = 0.0
        for name, schema in job.schemas.items():
            if name == "cases":
                spread = len(job.rows.spread)
                total += _NUMBER * (len(schema) - spread + spread / job.layout.width)
            else:
                total += _NUMBER * len(schema) * job.model.tables[name].rows_per_case
        return total

    @property
    def _reach(self) -> float:
        """The share of the random inputs that a technology uses, on average."""
        return self.job.guard.reach
