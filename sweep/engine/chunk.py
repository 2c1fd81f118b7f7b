"""What passes between a worker and a store for one chunk."""

from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
import pyarrow as pa

from sweep.analysis.statistic import State
from sweep.engine.environment import noting_others
from sweep.models.base import Flag
from sweep.results.manifest import FileMark, Manifest


@dataclass
class Tally:
    """What is counted over some cases, for the manifest and its notes."""

    statuses: Counter[str] = field(default_factory=Counter)  # cases, by status
    out_of_range: Counter[str] = field(default_factory=Counter)  # cases, by the input at fault
    flagged: Counter[str] = field(default_factory=Counter)  # cases, by a note's sentence
    largest: dict[str, float] = field(default_factory=dict)  # a note's largest finite amount
    made_with: set[str] = field(default_factory=set)  # libraries and processors

    def add(self, other: "Tally") -> None:
        self.statuses += other.statuses
        self.out_of_range += other.out_of_range
        self.made_with |= other.made_with
        self.flagged += other.flagged
        for sentence, amount in other.largest.items():
            self._keep_largest(sentence, amount)

    def count(self, flags: Mapping[str, Flag]) -> None:
        """Count the cases to which each of an outcome's notes applies."""
        for sentence, flag in flags.items():
            cases = int(np.count_nonzero(flag.where))
            if not cases:
                continue
            self.flagged[sentence] += cases
            if flag.amount is not None:
                amounts = np.broadcast_to(flag.amount, flag.where.shape)[flag.where]
                finite = amounts[np.isfinite(amounts)]
                if len(finite):
                    self._keep_largest(sentence, float(finite.max()))

    def _keep_largest(self, sentence: str, amount: float) -> None:
        self.largest[sentence] = max(amount, self.largest.get(sentence, amount))


@dataclass(frozen=True)
class Receipt:
    """The record of a finished chunk.

    In a run with a folder, a worker writes the chunk's statistics and rows there. Otherwise they
    come back in ``state`` and ``tables``.
    """

    chunk: int
    tally: Tally
    files: Mapping[str, FileMark] = field(default_factory=dict)
    state: State | None = None
    tables: Mapping[str, list[pa.Table]] = field(default_factory=dict)


class ChunkWriter(Protocol):
    """Takes the rows of one chunk, on a worker."""

    def append(self, tables: Mapping[str, pa.Table]) -> None:
        """Add one block's rows. Raises RunEnded if nobody waits for them any more."""

    def complete(self, tally: Tally, state: State) -> Receipt:
        """End the chunk, with the counts and the running statistics of all its blocks."""


class Destination(Protocol):
    """The part of a store that goes to the workers."""

    def writer(self, chunk: int) -> AbstractContextManager[ChunkWriter]: ...


class RunEnded(OSError):
    """The run that asked for a chunk is over."""


class Totals:
    """The statistics, counts and files of the finished chunks.

    Chunks are folded in by the order of their numbers, so that rounding never depends on timing.
    """

    def __init__(self, merge: Callable[[State, State], State]) -> None:
        self._merge = merge
        self._early: dict[int, Receipt] = {}  # those that wait for a chunk with a lower number
        self.chunks = 0  # folded so far
        self.tally = Tally()
        self._files: dict[str, FileMark] = {}
        self.state: State = {}

    def add(self, receipt: Receipt) -> None:
        self._early[receipt.chunk] = receipt
        while ready := self._early.pop(self.chunks, None):
            assert ready.state is not None
            self.state = self._merge(self.state, ready.state) if self.chunks else ready.state
            self.tally.add(ready.tally)
            self._files |= ready.files
            self.chunks += 1

    def as_receipt(self) -> Receipt:
        """Return one merged receipt that stands for all the chunks folded so far."""
        return Receipt(self.chunks - 1, self.tally, self._files, self.state)

    def start_from(self, merged: Receipt) -> None:
        """Take up the totals of an earlier run from its merged receipt."""
        assert merged.state is not None
        self.chunks = merged.chunk + 1
        self.tally = merged.tally
        self.state = merged.state
        self._files = dict(merged.files)

    def replace_files(self, receipt: Receipt) -> None:
        """Record the new files of a chunk that was counted already, and has been written again."""
        self._files |= receipt.files
        self.tally.made_with |= receipt.tally.made_with

    def completed(self, manifest: Manifest, summaries: Mapping[str, FileMark]) -> Manifest:
        """Return the manifest of the finished result.

        ``manifest`` may already have counts: those of the cases that were kept from a run with
        fewer samples.
        """
        assert self.chunks == len(manifest.chunk_starts)
        tally = Tally(out_of_range=Counter(manifest.out_of_range))
        for sentence, (cases, largest) in manifest.flagged.items():
            tally.flagged[sentence] = cases
            if largest is not None:
                tally.largest[sentence] = largest
        tally.add(self.tally)
        return noting_others(manifest, self.tally.made_with).model_copy(
            update={
                "complete": True,
                "statuses": dict(self.tally.statuses.most_common()),
                "out_of_range": dict(tally.out_of_range),
                "flagged": {
                    sentence: (cases, tally.largest.get(sentence))
                    for sentence, cases in tally.flagged.items()
                },
                "files": {**self._files, **summaries},
            }
        )
