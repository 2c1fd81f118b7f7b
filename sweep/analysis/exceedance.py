"""Exceedance probabilities, and how often a technology is the cheapest, by exact counts."""

from collections.abc import Sequence

import numpy as np

from sweep.analysis.statistic import Columns
from sweep.errors import Faults, did_you_mean
from sweep.spec.schema import StudySchema
from sweep.vocabulary import THRESHOLDS

# The tallies of a series: cases above and below its threshold, cases in which its technology is
# the cheapest, and cases in which any technology has a cost.
_ABOVE, _BELOW, _WINS, _CONTESTS = _TALLIES = range(4)


class Exceedance:
    """Counts the cases on each side of a threshold, and those that each technology wins.

    ``width`` is the number of technologies, or 1. ``columns`` names what the summary gains.
    """

    def __init__(self, study: StudySchema, outputs: tuple[str, ...], width: int) -> None:
        faults = Faults()
        named = [("thresholds", name) for name in study.thresholds]
        for key, name in [*named, ("cheapest", study.cheapest)]:
            if name is not None and name not in outputs:
                hint = did_you_mean(name, outputs) or f" They are: {', '.join(outputs)}."
                faults.add(f"{key} names {name!r}, which is not one of the outputs.{hint}")
        if study.cheapest is not None and width < 2:
            faults.add("cheapest is given, but the study has no technologies to compare.")
        faults.raise_any()

        thresholds = THRESHOLDS | study.thresholds
        self._thresholds = np.array([thresholds.get(name, np.nan) for name in outputs])
        cost = study.cheapest or "lcoe"
        self._cost_index = outputs.index(cost) if cost in outputs and width > 1 else None
        if study.solve and study.solve.output == cost and not study.cheapest:
            self._cost_index = None  # a cost that is solved for is the same for every technology
        self._width = width
        self.columns: tuple[str, ...] = ()
        if not np.isnan(self._thresholds).all():
            self.columns += ("threshold", "probability_above", "probability_below")
        if self._cost_index is not None:
            self.columns += ("cheapest_share",)

    def tally(self, outputs: Sequence[np.ndarray]) -> np.ndarray:
        """Return the tallies, shaped (series, groups, tallies), which add up across blocks.

        Each of ``outputs`` is shaped (technologies or 1, groups, members).
        """
        kinds = len(_TALLIES) if self.columns else 0
        tallies = np.zeros((len(outputs), *outputs[0].shape[:2], kinds))
        for tally, values, threshold in zip(tallies, outputs, self._thresholds, strict=True):
            if not np.isnan(threshold):
                tally[..., _ABOVE] = _count(values > threshold)
                tally[..., _BELOW] = _count(values < threshold)
        if self._cost_index is not None:
            costs = outputs[self._cost_index]
            tally = tallies[self._cost_index]
            least = np.fmin.reduce(costs, axis=0)
            wins = costs == least
            tally[..., _WINS] = _count(wins)
            tally[..., _CONTESTS] = _count(~np.isnan(least))
            if (tally[..., _WINS].sum(axis=0) > tally[0, :, _CONTESTS]).any():  # ties share a win
                shares = 1 / np.maximum(1, wins.sum(axis=0, dtype=np.int32))
                tally[..., _WINS] = [(won * shares).sum(axis=-1) for won in wins]
        return np.concatenate(list(tallies))

    def shares(self, tallies: np.ndarray, count: np.ndarray) -> Columns:
        """Return the summary's columns, with NaN for the outputs to which they do not apply.

        ``count`` is the number of cases that have an answer or a rank.
        """
        columns = {}
        if "threshold" in self.columns:
            threshold = self._thresholds.repeat(self._width)[:, None, None]
            columns["threshold"] = np.broadcast_to(threshold, count.shape)
            answered = np.where(np.isnan(threshold), np.nan, count)
            columns["probability_above"] = tallies[..., _ABOVE, None] / answered
            columns["probability_below"] = tallies[..., _BELOW, None] / answered
        if self._cost_index is not None:
            columns["cheapest_share"] = tallies[..., _WINS, None] / tallies[..., _CONTESTS, None]
        return columns


def _count(mask: np.ndarray) -> np.ndarray:
    """Count the true entries along the last axis.

    NumPy counts quickly only without ``axis``, so long rows are counted one at a time.
    """
    if mask.shape[-1] < 2048:
        return mask.sum(axis=-1)
    rows = mask.reshape(-1, mask.shape[-1])
    return np.reshape([np.count_nonzero(row) for row in rows], mask.shape[:-1])
