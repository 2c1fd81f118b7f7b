"""Estimates from sums over samples, with bootstrap intervals that need no stored rows.

Samples are dealt at random into at most 128 lots, and it is the lots that are resampled. With
fewer samples than that, this is the ordinary bootstrap (Efron, 1979). An interval is the normal
one, from the bootstrap's standard error.
"""

from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property
from statistics import NormalDist

import numpy as np

from sweep.analysis.statistic import BlockOutputs, Columns, Mergeable, State, joined, status
from sweep.cases.points import Points, stream_key
from sweep.kernels.statistics.sensitivity import deal
from sweep.spec.schema import StudySchema

COUNTS = ("count", "failed", "status")
_LOTS = 128  # enough for a steady standard error, and few enough for a small state
_SHARED_TERMS = 5  # the most terms, of any estimator, that belong to no single input
_SUMS_AT_ONCE = 2**20  # bounds the memory that the resampled sums take


class Bootstrapped(Mergeable):
    """A statistic that follows from sums over samples, such as of values and of their squares.

    Each kind of sum is a *term*. A running state holds ``sums[series, lot, term]``. The values in
    them are measured from ``centres[series, ...]``, so that a large mean does not cost digits.
    """

    terms: int
    count_terms: int = 1  # how many leading terms count samples: one in all, or one for each item

    def __init__(self, study: StudySchema, names: Sequence[str], samples: int) -> None:
        self.names = tuple(names)
        self.samples = samples
        self._seed = study.seed
        self._resamples = study.resamples
        self._confidence = study.confidence
        self._lots = min(_LOTS, samples)

    @abstractmethod
    def add_up(
        self, outputs: np.ndarray, observed: BlockOutputs, lots: np.ndarray, sums: np.ndarray
    ) -> np.ndarray:
        """Add outputs shaped (series, samples, runs) to ``sums``, and return the centres.

        ``lots`` has the lot of each sample.
        """

    @abstractmethod
    def recentred(self, sums: np.ndarray, by: np.ndarray) -> np.ndarray:
        """Return what ``sums`` would be if ``by`` had been added to each value."""

    @abstractmethod
    def estimate(self, sums: np.ndarray, centres: np.ndarray) -> Columns:
        """Return the estimates by name, each shaped (series, resamples, items).

        ``sums`` is shaped (series, resamples, terms).
        """

    def _summed(self, outputs: np.ndarray, observed: BlockOutputs) -> State:
        """Return the running state of outputs that are shaped (series, samples, runs)."""
        lots = deal(
            stream_key(self._seed, "lots"), observed.first_member, outputs.shape[1], self._lots
        )
        sums = np.zeros((len(outputs), self._lots, self.terms))
        centres = self.add_up(np.ascontiguousarray(outputs), observed, lots, sums)
        return {"sums": sums, "centres": centres}

    def state_size(self, members: float, input_share: float) -> float:
        used = min(self._lots, members) * (
            input_share * self.terms + (1 - input_share) * _SHARED_TERMS
        )
        return self._lots * self.terms if input_share == 1 else used

    def start(self, observed: BlockOutputs) -> State:
        return joined([self._summed(output[:, 0], observed) for output in observed.outputs], 0)

    def combine(self, earlier: State, later: State) -> State:
        has_samples = earlier["sums"][..., : self.count_terms].any(axis=1)
        centres = np.where(has_samples, earlier["centres"], later["centres"])
        moved = self.recentred(later["sums"], (later["centres"] - centres)[:, None])
        return {"sums": earlier["sums"] + moved, "centres": centres}

    def finished_rows(self, observed: BlockOutputs) -> State:
        groups_at_once = max(1, _SUMS_AT_ONCE // (max(self._resamples, self._lots) * self.terms))
        series = []
        for output in observed.outputs:
            for groups in output:
                parts = (
                    groups[first : first + groups_at_once]
                    for first in range(0, len(groups), groups_at_once)
                )
                rows = joined([self.close(self._summed(part, observed)) for part in parts], 0)
                series.append({key: array.swapaxes(0, 1) for key, array in rows.items()})
        return joined(series, 0)

    def close(self, state: State) -> State:
        """Return each estimate and, under ``NAME_sd``, its standard deviation over resamples."""
        sums = self._weights @ state["sums"]
        rows = {"count": sums[:, :1, : self.count_terms].copy()}
        for name, values in self.estimate(sums, state["centres"][:, None]).items():
            rows[name] = np.where(rows["count"] > 1, values[:, :1], np.nan)
            valid = np.isfinite(values[:, 1:])  # a resample may happen to be constant
            count = valid.sum(axis=1, keepdims=True)
            deviations = np.where(valid, values[:, 1:] - rows[name], 0)
            squares = (deviations**2).sum(axis=1, keepdims=True) - deviations.sum(axis=1)[
                :, None
            ] ** 2 / count
            rows[f"{name}_sd"] = np.sqrt(np.maximum(squares, 0) / (count - 1))
        return rows

    @cached_property
    def _weights(self) -> np.ndarray:
        """How often each resample takes each lot. Row 0, the sample itself, takes each once."""
        picks = self._resamples * self._lots
        stream = Points("random", int(stream_key(self._seed, "resamples")), picks, 1)
        lot = (stream.coordinate(0, range(picks)) * self._lots).astype(np.intp)
        resample = np.arange(picks) // self._lots
        times_picked = np.bincount(resample * self._lots + lot, minlength=picks)
        return np.vstack([np.ones(self._lots), times_picked.reshape(-1, self._lots)])

    def with_interval(self, rows: State, name: str) -> Columns:
        """Return the columns of the estimate ``name`` and of its confidence interval."""
        half_width = -NormalDist().inv_cdf((1 - self._confidence) / 2) * rows[f"{name}_sd"]
        return {
            name: rows[name],
            f"{name}_low": rows[name] - half_width,
            f"{name}_high": rows[name] + half_width,
        }

    def counts(self, rows: State, constant: np.ndarray | bool) -> Columns:
        """Return the columns in COUNTS. ``constant`` marks the outputs that never vary."""
        count = rows["count"].astype(np.int64)
        failed = self.samples - count
        return {"count": count, "failed": failed, "status": status(count, failed, constant)}


def interval_columns(*names: str) -> tuple[str, ...]:
    """Return each name, followed by the names of the two ends of its interval."""
    return tuple(name + end for name in names for end in ("", "_low", "_high"))
