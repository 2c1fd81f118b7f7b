"""Running summaries of a series that is too long to sort at once.

A summary is a quantile sketch, with moments that are merged by the pairwise update of Chan, Golub
and LeVeque (1983).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from sweep.kernels.statistics import sketch
from sweep.kernels.statistics.exact import (
    FINITE,
    LEAST,
    LOWEST,
    MEAN,
    MOST,
    SQUARES,
    sorted_moments,
)
from sweep.kernels.statistics.sketch import COUNT

# More knots give tighter quantiles, and a larger state to store with each chunk.
_EVEN_KNOTS = 256  # over the whole range, where blocks are alike
_KNOTS_PER_QUANTILE = 64  # and then these around each quantile that is asked for
_DRIFTING_KNOTS = 1280  # over the whole range, where blocks differ
_COUNT_FROM = 2**15  # values in a block; fewer are as quickly sorted as counted into cells
_PILOT = 512  # values that are sorted first, to place the cells
_LARGEST_CELL = 1 / 400  # the share of the values that one cell may hold, unless they are equal
_SORTED_CELLS = 4096  # about how many cells the values of a sorted block are cut into


@dataclass(frozen=True)
class Sketch:
    """The summary of one series: exact moments, and knots of its distribution function."""

    moments: np.ndarray  # see kernels.statistics.exact
    knots: np.ndarray  # see kernels.statistics.sketch


class Sketcher:
    """Makes sketches with a bounded number of knots, closest together in the tails.

    If the blocks are ``alike``, as blocks of samples are, each block's ``quantiles`` lie near those
    of the whole series, and more knots are spent there. The blocks of a grid drift, and need knots
    everywhere.
    """

    def __init__(self, quantiles: Sequence[float], alike: bool) -> None:
        even = _EVEN_KNOTS if alike else _DRIFTING_KNOTS
        shares = [np.sin(np.linspace(0, np.pi / 2, even + 1)) ** 2]
        offsets = 0.04 * np.sinh(np.linspace(-3, 3, _KNOTS_PER_QUANTILE + 1)) / np.sinh(3)
        shares += [p + np.sqrt(p * (1 - p)) * offsets for p in quantiles if alike]
        outer = np.geomspace(1e-12, shares[0][1], 24, endpoint=False)
        all_shares = np.unique(np.concatenate([*shares, outer, 1 - outer]).round(14))
        self._knot_shares = all_shares[(all_shares > 0) & (all_shares < 1)]
        self.size = 3 * len(self._knot_shares)  # about how many numbers a sketch holds

    def of(self, values: np.ndarray) -> Sketch:
        """Return the sketch of one block's values."""
        counted = _by_counting(values) if len(values) >= _COUNT_FROM else None
        moments, cells = counted or _by_sorting(values)
        return Sketch(moments, self._thinned(sketch.knots_of(cells)))

    def merge(self, first: Sketch, second: Sketch) -> Sketch:
        """Return the sketch of the values of two sketches together."""
        knots = self._thinned(sketch.add(first.knots, second.knots))
        return Sketch(_pooled(first.moments, second.moments), knots)

    def _thinned(self, knots: np.ndarray) -> np.ndarray:
        """Return only the knots that best serve the wanted shares of the distribution."""
        if len(knots) <= len(self._knot_shares):
            return knots
        keep = sketch.best_knots(knots, self._knot_shares)
        keep[1] = keep[-2] = True
        return knots.take(np.flatnonzero(keep), axis=0)


def _by_sorting(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the moments of ``values``, and cells of equal count from sorting them."""
    ordered = np.sort(values)
    moments = sorted_moments(ordered[None])[0]
    finite = ordered[int(moments[LOWEST]) :][: int(moments[FINITE])]
    return moments, sketch.sorted_cells(finite, max(1, len(finite) // _SORTED_CELLS))


def _by_counting(values: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """Return the moments of ``values``, and cells from counting them, which beats sorting.

    A small pilot sample places the cells. Return None if they would be too coarse, or if the
    variance would lose too many digits.
    """
    pilot = np.sort(values[_pilot_indices(len(values))])
    pilot = pilot[np.isfinite(pilot)]
    if len(pilot) < _PILOT // 4 or pilot[0] == pilot[-1]:
        return None
    centre, scale, expected_fullest = sketch.place_cells(pilot)
    if not expected_fullest <= _LARGEST_CELL:  # as with a very skewed output; spare the pass
        return None
    cells, (total, squares, lowest, highest, fullest) = sketch.count_cells(values, centre, scale)
    count = cells[:, COUNT].sum()
    squares_about_mean = squares - total * (total / count)
    if fullest > _LARGEST_CELL * count or not 1e-3 * squares <= squares_about_mean:
        return None
    ends = cells[0, sketch.LEAST], cells[-1, sketch.MOST]
    return np.array(
        [count, centre + total / count, squares_about_mean, lowest, highest, *ends]
    ), cells


@lru_cache(maxsize=8)
def _pilot_indices(count: int) -> np.ndarray:
    """Return indices in steps of the golden ratio, which match the period of no grid."""
    return (np.arange(_PILOT) * 0.6180339887 % 1 * count).astype(np.intp)


def _pooled(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return the moments of two sets of values together (Chan, Golub and LeVeque)."""
    pooled = first + second
    if first[FINITE] and second[FINITE]:
        step = second[MEAN] - first[MEAN]
        weight = second[FINITE] / pooled[FINITE]
        pooled[MEAN] = first[MEAN] + step * weight
        pooled[SQUARES] += step * step * first[FINITE] * weight
    pooled[LEAST], pooled[MOST] = min(first[LEAST], second[LEAST]), max(first[MOST], second[MOST])
    return pooled
