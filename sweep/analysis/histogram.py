"""Histograms whose bins suit the values, however long their tails."""

import numpy as np

from sweep.analysis.ranked import Ranked
from sweep.analysis.statistic import State, StatisticTable
from sweep.kernels.statistics.exact import FINITE, LEAST, LOWEST, MOST

COLUMNS = ("bin_low", "bin_high", "count")
_TAIL = 0.01  # the share of the values, at each end, that may be gathered in one wide bin


def histogram(ranked: Ranked, bins: int) -> State:
    """Return the edges and counts of equal bins over each row's finite values.

    A bin includes its upper edge. A tail that is longer than the middle 98% is wide falls into one
    stretched bin at that end.
    """
    finite, least, most = ranked.moments[:, [FINITE, LEAST, MOST]].T
    ranks = np.rint(np.maximum(finite - 1, 0)[:, None] * [_TAIL, 1 - _TAIL])
    minus_infinities = np.where(finite > 0, ranked.moments[:, LOWEST], 0)
    low, high = ranked.at(ranks + minus_infinities[:, None])[0].T
    span = np.where((high > low) & (bins > 2), high - low, np.inf)
    long_low, long_high = np.greater([low - least, most - high], span)
    start, stop = np.where([long_low, long_high], [low, high], [least, most])
    equal_bins = bins - 1.0 * long_low - long_high
    share = (np.arange(bins + 1) - long_low[:, None]) / equal_bins[:, None]
    edges = np.clip(start[:, None] + (stop - start)[:, None] * share, least[:, None], most[:, None])
    edges[:, 0], edges[:, -1] = least, most
    counts = np.diff(ranked.finite_up_to(np.ascontiguousarray(edges[:, 1:])), prepend=0)
    return {"edges": edges, "bin_counts": np.where(finite[:, None] > 0, counts, 0).astype(np.int64)}


def table(rows: State) -> StatisticTable:
    """Return the table ``histogram``.

    Bins with neither width nor values are left out, so a constant has one bin.
    """
    low, high = rows["edges"][..., :-1], rows["edges"][..., 1:]
    count = rows["bin_counts"]
    keep = (count > 0) | ((high > low) & count.any(axis=-1, keepdims=True))
    return StatisticTable(dict(zip(COLUMNS, (low, high, count), strict=True)), {}, keep)
