"""Receipts: the proof that chunks are whole, with their running statistics.

A worker writes a receipt for each chunk. The run folds the receipts in order as they come, and now
and then replaces the folded ones by one merged receipt, so that their room on disk does not grow
with the chunks. A receipt holds plain arrays and a header in JSON, and is read without pickle.
"""

import io
import json
import zipfile
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sweep.analysis.statistic import State
from sweep.engine.chunk import Receipt, Tally, Totals
from sweep.results.location import Location, StagedFile
from sweep.results.manifest import FileMark

WORK = ".sweep"
RECEIPTS = f"{WORK}/receipts"
MERGED = f"{RECEIPTS}/merged"
MERGE_FROM = 250_000  # bytes of receipts; fewer are not worth a write
# An array with a smaller share of non-zeros is stored sparsely. Such arrays arise where each input
# reaches only one technology.
_SPARSE_BELOW = 0.5

_HEADER = "__receipt__"
_PLACES = "@places"  # ends the name of the array that says where a sparse one's values belong
# What reading a damaged file can raise.
_DAMAGE = (zipfile.BadZipFile, EOFError, KeyError, ValueError, NotImplementedError, RuntimeError)


def receipt_file(chunk: int) -> str:
    return f"{RECEIPTS}/{chunk:05}.npz"


@dataclass(frozen=True)
class Receipts:
    """Writes and reads the receipts in a folder. Each bears the fingerprint of its study."""

    location: Location
    stage: str  # this run's own folder for unfinished files; it goes when the run ends
    fingerprint: str

    def write(self, name: str, receipt: Receipt) -> int:
        """Write a receipt under a file name, and return its size in bytes."""
        assert receipt.state is not None
        arrays = dict(receipt.state)
        shapes = {}
        tally = receipt.tally
        for key, array in receipt.state.items():
            if array.dtype == float and 0 < array.size < 2**32:
                non_zero = array.ravel().view(np.int64) != 0  # by its bits, which keeps -0.0
                if np.count_nonzero(non_zero) < _SPARSE_BELOW * array.size:
                    places = np.flatnonzero(non_zero).astype(np.uint32)
                    arrays |= {key: array.ravel()[places], key + _PLACES: places}
                    shapes[key] = array.shape
        header = {"of": [self.fingerprint, name], "chunk": receipt.chunk, "files": receipt.files}
        header |= vars(tally) | {"made_with": sorted(tally.made_with), "sparse": shapes}
        arrays[_HEADER] = np.frombuffer(json.dumps(header).encode(), np.uint8)
        data = io.BytesIO()
        np.savez(data, allow_pickle=False, **arrays)
        with StagedFile(self.location, self.stage, name) as file:
            file.write(data.getbuffer())
            return file.publish(durable=name == MERGED)[0]

    def read(self, name: str) -> tuple[Receipt, int] | None:
        """Return a receipt and its size; None if it is missing, damaged or another study's."""
        try:
            data = self.location.read(name)
            with np.lib.npyio.NpzFile(io.BytesIO(data), allow_pickle=False) as archive:
                state = dict(archive)
            header = json.loads(state.pop(_HEADER).tobytes())
            if header["of"] != [self.fingerprint, name]:
                return None
            for key, shape in header["sparse"].items():
                values = state[key]
                state[key] = np.zeros(shape)
                state[key].put(state.pop(key + _PLACES), values)
            tally = Tally(
                statuses=Counter(header["statuses"]),
                out_of_range=Counter(header["out_of_range"]),
                flagged=Counter(header["flagged"]),
                largest=dict(header["largest"]),
                made_with=set(header["made_with"]),
            )
            files = {file: tuple(mark) for file, mark in header["files"].items()}
            return Receipt(header["chunk"], tally, files, state), len(data)
        except (FileNotFoundError, IndexError, *_DAMAGE):
            return None


class FolderTotals:
    """The totals of a folder's finished chunks. A receipt that comes early waits on disk."""

    def __init__(self, receipts: Receipts, merge: Callable[[State, State], State]) -> None:
        self._receipts = receipts
        self.totals = Totals(merge)
        self._waiting: set[int] = set()
        self._folded: dict[str, int] = {}  # the sizes of receipts that a merged one can replace
        self._merged_size = 0

    def recover(self, chunks: range, files_of: Callable[[int], list[str]]) -> list[int]:
        """Take up what an earlier run left, and return the chunks that are still to do."""
        receipts = self._receipts
        marks: dict[str, FileMark] = {}
        if stored := receipts.read(MERGED):
            merged, self._merged_size = stored
            self.totals.start_from(merged)
            marks |= merged.files
        done = set(range(self.totals.chunks))
        present = receipts.location.sizes(RECEIPTS)
        for chunk in chunks[self.totals.chunks :]:
            if receipt_file(chunk) in present and (stored := receipts.read(receipt_file(chunk))):
                done.add(chunk)
                marks |= stored[0].files
        flawed = receipts.location.flaws(marks, hashed=True)
        done = {chunk for chunk in done if flawed.keys().isdisjoint(files_of(chunk))}
        self._waiting = {chunk for chunk in done if chunk >= self.totals.chunks}
        return [chunk for chunk in chunks if chunk not in done]

    def add(self, receipt: Receipt) -> None:
        """Take in a chunk that a worker has finished."""
        if receipt.chunk < self.totals.chunks:  # counted already, but its part was damaged
            self.totals.replace_files(receipt)
            # This size forces a new merged receipt, which has the new part's hash.
            self._folded[receipt_file(receipt.chunk)] = self._merged_size
        else:
            self._waiting.add(receipt.chunk)
        self.fold()

    def fold(self) -> None:
        """Fold the waiting receipts that are next in order, and merge them if that pays."""
        receipts = self._receipts
        while self.totals.chunks in self._waiting:
            name = receipt_file(self.totals.chunks)
            stored = receipts.read(name)
            if not stored:
                raise OSError(f"{receipts.location.name} lost {name} during the run.")
            receipt, self._folded[name] = stored
            self.totals.add(receipt)
        # Merging waits until the receipts are as large as the last merged one, so it at most
        # doubles the bytes that are written.
        if sum(self._folded.values()) >= max(MERGE_FROM, self._merged_size):
            self._merged_size = receipts.write(MERGED, self.totals.as_receipt())
            receipts.location.remove(self._folded)
            self._folded = {}
