"""Order statistics, exact or from sketches. Quantiles are type 7 of Hyndman and Fan (1996)."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from sweep.kernels.statistics.exact import (
    FINITE,
    HIGHEST,
    LEAST,
    LOWEST,
    MOST,
    count_up_to,
    sorted_moments,
    tail_means,
)
from sweep.kernels.statistics.sketch import HIGH, LOW, RANK, SUM, VALUE


class Ranked(ABC):
    """Several rows of values that can be looked up by rank.

    Ranks count from 0. They include infinite values, but not NaN. ``moments`` has a row for each
    row of values, laid out as in kernels.statistics.exact.
    """

    def __init__(self, moments: np.ndarray) -> None:
        self.moments = moments
        self.count = moments[:, FINITE] + moments[:, LOWEST] + moments[:, HIGHEST]

    @abstractmethod
    def at(self, ranks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the values at ``ranks[row, k]``, and bounds on their errors."""

    @abstractmethod
    def finite_up_to(self, edges: np.ndarray) -> np.ndarray:
        """Return how many finite values of each row are at most ``edges[row, k]``."""

    @abstractmethod
    def tail_means(self, share: float) -> np.ndarray:
        """Return, for each row, the means of its lowest and of its highest ``share``."""

    def quantiles(self, probabilities: Sequence[float]) -> tuple[np.ndarray, np.ndarray]:
        """Return each row's quantiles, and bounds on their errors.

        A quantile is linear between ranks, as in ``numpy.quantile``.
        """
        rank = np.maximum(self.count - 1, 0)[:, None] * np.asarray(probabilities)
        share = rank - np.floor(rank)
        low, low_error = self.at(np.floor(rank))
        high, high_error = self.at(np.ceil(rank))
        # Next to an infinite value, the sum gives that infinity; between -inf and inf, NaN.
        between = np.where(np.isfinite(high - low), low + share * (high - low), low + high)
        values = np.where(low == high, low, between)
        return values, np.where(np.isnan(values), np.nan, np.maximum(low_error, high_error))


class SortedRows(Ranked):
    """Exact order statistics, from all the values."""

    def __init__(self, values: np.ndarray) -> None:
        """Sort a copy of ``values`` along its last axis. Any other axes become rows."""
        self._rows = np.array(values, order="C").reshape(-1, values.shape[-1])
        self._rows.sort()
        super().__init__(sorted_moments(self._rows))

    def at(self, ranks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.take_along_axis(self._rows, ranks.astype(np.intp), 1), np.zeros(ranks.shape)

    def finite_up_to(self, edges: np.ndarray) -> np.ndarray:
        return count_up_to(self._rows, edges) - self.moments[:, LOWEST, None]

    def tail_means(self, share: float) -> np.ndarray:
        return tail_means(self._rows, self.count.astype(np.int64), share)


class Sketched(Ranked):
    """Estimated order statistics of one row, from the knots of its finite values.

    kernels.statistics.sketch describes the knots.
    """

    def __init__(self, moments: np.ndarray, knots: np.ndarray) -> None:
        super().__init__(moments[None])
        self._finite, self._lowest, self._highest = moments[[FINITE, LOWEST, HIGHEST]]
        self._knots = knots if len(knots) else np.zeros((2, 5))

    def _reaching(self, column: int, counts: np.ndarray) -> np.ndarray:
        """Return the index of the first knot at which ``column`` reaches each of ``counts``."""
        rising = np.maximum.accumulate(self._knots[:, column])
        return np.clip(np.searchsorted(rising, counts), 1, len(rising) - 1)

    def at(self, ranks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        values = self._knots[:, VALUE]
        counts = ranks - self._lowest + 1  # of the finite values up to each rank
        least = np.nextafter(values[self._reaching(HIGH, counts) - 1], np.inf)
        most = values[self._reaching(LOW, counts)]
        # A step of the distribution function is estimated by a ramp through its middle.
        estimate = np.interp(counts - 0.5, self._knots[:, RANK], values)
        estimate = np.fmin(np.fmax(estimate, least), most)
        error = np.maximum(estimate - least, most - estimate)
        beyond = [np.broadcast_to(self.count == 0, counts.shape), counts < 1, counts > self._finite]
        estimate = np.select(beyond, [np.nan, -np.inf, np.inf], estimate)
        return estimate, np.where(np.isfinite(estimate), error, 0.0)

    def finite_up_to(self, edges: np.ndarray) -> np.ndarray:
        values, ranks = self._knots[:, VALUE], self._knots[:, RANK]
        after = np.clip(np.searchsorted(values, edges), 1, len(values) - 1)
        share = np.clip((edges - values[after - 1]) / (values[after] - values[after - 1]), 0, 1)
        return np.rint(ranks[after - 1] + share * (ranks[after] - ranks[after - 1]))

    def tail_means(self, share: float) -> np.ndarray:
        size = share * self.count[0]
        if not size:
            return np.full((1, 2), np.nan)
        low = (self._sum_to(size) - self._knots[0, SUM]) / size
        high = (self._knots[-1, SUM] - self._sum_to(self._finite - size)) / size
        if self._finite:
            low, high = np.clip([low, high], *self.moments[0, [LEAST, MOST]])
        # A tail is infinite if it holds an infinite value: from its own end, or from the far one.
        reaches_far_end = size > self._finite + np.array([self._lowest, self._highest])
        low += (-np.inf if self._lowest else 0) + (np.inf if reaches_far_end[0] else 0)
        high += (np.inf if self._highest else 0) + (-np.inf if reaches_far_end[1] else 0)
        return np.array([[low, high]])

    def _sum_to(self, count: float) -> float:
        """Return the knots' running sum after the lowest ``count`` finite values."""
        index = int(self._reaching(RANK, np.array(count)))
        before, after = self._knots[index - 1], self._knots[index]
        count_between = after[RANK] - before[RANK]
        sum_between = after[SUM] - before[SUM]
        if count_between <= 0:
            return float(before[SUM])
        # Between two knots the values are taken to rise evenly, so their sum is a quadratic.
        share = np.clip((count - before[RANK]) / count_between, 0, 1)
        floor = count_between * before[VALUE]
        return float(before[SUM] + share * (floor + share * (sum_between - floor)))
