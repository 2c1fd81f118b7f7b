"""The cases that a folder already has, served to a run with more samples.

Stored rows take the place of the model's answers, so that statistics and rows are made just as in a
fresh run, from the same blocks.
"""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sweep.cases.batch import Batch
from sweep.cases.layout import Layout
from sweep.engine.ranges import RangeGuard
from sweep.errors import InputError
from sweep.models.base import HIGHEST, LOWEST, Outcome
from sweep.results.location import Location
from sweep.results.manifest import Manifest, part_file, summary_file
from sweep.results.sources import ParquetRows

# Two answers count as the same within this share of their block's largest, as LPs are no closer.
_SAME = 1e-6


class OtherValues(InputError):
    """A stored case does not have the value that it gets now."""


@dataclass(frozen=True)
class EarlierResult:
    """A finished result, seen from the ``layout`` of the same study with more samples."""

    location: Location
    manifest: Manifest
    layout: Layout

    @property
    def samples(self) -> int:
        return self.manifest.dimensions["sample"]

    @property
    def _cases_per_sample(self) -> int:
        return self.layout.runs * self.layout.width

    def find(self, batch: Batch) -> tuple[np.ndarray, range]:
        """Return a mask of a block's stored entries, and their cases in the earlier result."""
        point, within = np.divmod(batch.cases, self.layout.samples * self._cases_per_sample)
        stored = within < self.samples * self._cases_per_sample
        first = int(point[0] * self.samples * self._cases_per_sample + within[0])
        return stored, range(first, first + int(stored.sum()) * self.layout.width)

    def rows(self, table: str = "cases", cases: range | None = None) -> ParquetRows:
        """Return a stored table, or only the parts of it that hold these cases."""
        starts = self.manifest.chunk_starts
        chunks = range(len(starts))
        if cases is not None:
            first, last = np.searchsorted(starts, [cases[0], cases[-1]], "right") - 1
            chunks = chunks[first : last + 1]
        files = [part_file(table, n) for n in chunks]
        return ParquetRows(self.location, files, [starts[n] for n in chunks])

    def column(self, name: str, cases: range) -> np.ndarray:
        """Return a column of the table ``cases``, shaped (technologies or 1, entries)."""
        values = self.rows("cases", cases).span(name, cases).to_numpy()
        return values.reshape(-1, self.layout.width).T

    def details(self, name: str, schema: pa.Schema, cases: range) -> pa.Table:
        """Return some cases' rows of a detail table, under the cases' new numbers."""
        where = (pc.field("case") >= cases.start) & (pc.field("case") < cases.stop)
        table = self.rows(name, cases).read(schema.names, where)
        point, within = np.divmod(table["case"].to_numpy(), self.samples * self._cases_per_sample)
        numbers = pa.array(point * self.layout.samples * self._cases_per_sample + within)
        return table.set_column(0, "case", numbers).cast(schema)

    def places(self) -> dict[str, float]:
        """Return where each output's failed cases rank, if the summary shows that they agree."""
        summary = ParquetRows(self.location, [summary_file("summary")], [0])
        counts = ["failed", "failed_low", "failed_high"]
        if not set(counts) <= set(summary.schema.names):
            return {}
        sums = summary.read(["output", *counts], None).group_by("output")
        places = {}
        for row in sums.aggregate([(name, "sum") for name in counts]).to_pylist():
            failed, low, high = (row[f"{name}_sum"] for name in counts)
            if not low and not high:
                places[row["output"]] = np.nan
            elif failed in (low, high):
                places[row["output"]] = LOWEST if low else HIGHEST
        return places


class Replay(ABC):
    """Evaluates the blocks of a run with more samples, some of whose cases a folder has."""

    def __init__(self, earlier: EarlierResult) -> None:
        self._earlier = earlier

    @abstractmethod
    def evaluate(self, guard: RangeGuard, batch: Batch) -> tuple[Outcome, Counter[str]]:
        """Return what ``guard.evaluate(batch)`` returns in a fresh run."""


class Checking(Replay):
    """Evaluates every case, and refuses to go on if a stored case gets another value."""

    def evaluate(self, guard: RangeGuard, batch: Batch) -> tuple[Outcome, Counter[str]]:
        outcome, out_of_range = guard.evaluate(batch)
        stored, cases = self._earlier.find(batch)
        for name in self._earlier.manifest.outputs if cases else ():
            was = self._earlier.column(name, cases).T.ravel()
            now = outcome.outputs[name][:, stored].T.ravel()
            size = np.abs(was[np.isfinite(was)]).max(initial=1.0)
            same = np.isclose(was, now, rtol=0, atol=_SAME * size, equal_nan=True)
            if not same.all():
                first = int(same.argmin())
                raise OtherValues(
                    f"{self._earlier.location.name} cannot be extended, and is left as it was: "
                    f"{name} of case {cases[first]} is {was[first]:.9g} there, and "
                    f"{now[first]:.9g} now. Choose another folder, or start afresh with "
                    "--overwrite (overwrite=True)."
                )
        return outcome, out_of_range


class Keeping(Replay):
    """Evaluates only the new cases, so flags and draws out of range are counted only for them."""

    def __init__(self, earlier: EarlierResult) -> None:
        super().__init__(earlier)
        self._places = earlier.places()

    def evaluate(self, guard: RangeGuard, batch: Batch) -> tuple[Outcome, Counter[str]]:
        stored, cases = self._earlier.find(batch)
        if not cases:
            return guard.evaluate(batch)
        old = self._stored(guard, batch.select(stored), cases)
        if stored.all():
            return old, Counter()
        new, out_of_range = guard.evaluate(batch.select(~stored))
        return _joined(old, new, stored), out_of_range

    def _stored(self, guard: RangeGuard, batch: Batch, cases: range) -> Outcome:
        """Return the outcome of stored cases, as read from their rows."""
        earlier = self._earlier
        rows = earlier.rows("cases", cases)
        outputs = {name: earlier.column(name, cases) for name in guard.model.outputs}
        codes = pc.index_in(rows.span("status", cases), pa.array(guard.statuses))
        status = codes.to_numpy().astype(np.uint8).reshape(len(batch), -1).T
        tables = {
            name: earlier.details(name, table.schema, cases)
            for name, table in guard.model.tables.items()
        }
        reasons = rows.span("reason", cases).to_pylist() if guard.model.explains else None
        return Outcome(outputs, status, tables, reasons, places=self._placed(guard, batch, outputs))

    def _placed(
        self, guard: RangeGuard, batch: Batch, outputs: Mapping[str, np.ndarray]
    ) -> dict[str, np.ndarray]:
        """Return where the failed ones among stored cases rank.

        Rows do not record this. If the summary does not settle it either, the failed cases are
        evaluated again.
        """
        places = {
            name: np.full(values.shape, self._places.get(name, np.nan))
            for name, values in outputs.items()
        }
        unknown = [name for name in outputs if name not in self._places]
        failed = np.zeros(len(batch), bool)
        for name in unknown:
            failed |= np.isnan(outputs[name]).any(axis=0)
        # Of the runs of a sensitivity design, statistics rank only each sample's first.
        failed &= np.arange(len(batch)) % self._earlier.layout.runs == 0
        if failed.any():
            again = guard.evaluate(batch.select(failed))[0].places
            for name in again.keys() & unknown:
                places[name][:, failed] = again[name]
        return places


def _joined(old: Outcome, new: Outcome, stored: np.ndarray) -> Outcome:
    """Return a block's outcome from those of its ``stored`` entries and of its new ones."""

    def both(old_values: np.ndarray, new_values: Any) -> np.ndarray:
        joined = np.empty((len(old_values), len(stored)), old_values.dtype)
        joined[:, stored], joined[:, ~stored] = old_values, new_values
        return joined

    reasons = None
    if old.reasons is not None:
        reasons = both(np.array([old.reasons], object), new.reasons)[0].tolist()
    tables = {
        name: pa.concat_tables([rows, new.tables[name]]).sort_by("case")
        if name in new.tables
        else rows
        for name, rows in old.tables.items()
    }
    return Outcome(
        {name: both(array, new.outputs[name]) for name, array in old.outputs.items()},
        both(old.status, new.status),
        tables,
        reasons,
        new.flags,
        {name: both(array, new.places.get(name, np.nan)) for name, array in old.places.items()},
    )
