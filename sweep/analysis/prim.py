"""The patient rule induction method, PRIM: boxes of inputs in which the cases of interest gather.

Friedman and Fisher (1999), "Bump hunting in high-dimensional data"; Bryant and Lempert (2010),
"Thinking inside the box". Slices are peeled off a box, one at a time, which gives a trajectory of
ever smaller boxes. Those authors let a person pick one. Here a score picks it, less a charge for
each limit that the box has. Pasting then moves, adds or drops single limits.

A *hit* is a case of interest. A box's *mass* is the weight of its cases, its *density* the share
of hits among them, and its *coverage* its share of all hits.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

_MOST_BINS = 1024  # of an input, so that a limit is placed to about 0.1% of the cases
_PEELED = 0.05  # the share of a box's mass that each step peels off
_CHARGE = 0.03  # what a limit must add to the score to be worth stating
_CHANCE = 2.0  # cases whose worth a limit could gain by luck, and so must add as well
_MOST_PASTES = 8  # rounds of pasting; two or three usually settle a box
_MOST_BOXES = 4  # more would not make a readable sentence
_ENOUGH = 0.8  # the coverage at which no further box is sought
_LEAST_ADDED = 0.08  # the coverage that a further box must add
_LEAST_CORRELATION = 0.3  # below this a box explains less than a tenth of the variance
_LEAST_Z = 2.5  # standard errors of the correlation; noise passes once in 160 times

Box = dict[int, np.ndarray]  # for each input that it limits, which of its bins lie inside


@dataclass(frozen=True)
class Binned:
    """An input whose values are sorted into bins. ``bins`` has the bin of each case.

    The last bin holds the cases that lack a value, and has no entry in ``starts`` and ``ends``.
    """

    bins: np.ndarray
    starts: np.ndarray  # the least value in each bin, or its name
    ends: np.ndarray  # the greatest value in each bin

    @classmethod
    def of(cls, values: np.ndarray, known: np.ndarray) -> "Binned":
        """Sort ``values`` into bins of about equal count. ``known`` marks the cases with one."""
        ordered = np.sort(values[known])
        starts = np.unique(ordered)
        if len(starts) > _MOST_BINS and values.dtype != object:
            starts = np.unique(ordered[np.arange(_MOST_BINS) * len(ordered) // _MOST_BINS])
        bins = np.full(len(values), len(starts))
        bins[known] = starts.searchsorted(values[known], "right") - 1
        return cls(bins, starts, ordered[np.roll(ordered.searchsorted(starts), -1) - 1])

    @property
    def named(self) -> bool:
        """Whether the input holds names, which have no order, and not numbers."""
        return self.starts.dtype == object

    def all_bins(self) -> np.ndarray:
        """Return the mask of bins that sets no limit on this input."""
        return np.ones(len(self.starts) + 1, bool)

    def limits(self, kept: np.ndarray) -> int:
        """Return how many limits it takes to describe the mask of bins ``kept``."""
        if kept.all():
            return 0
        return 1 if self.named else max(1, int(not kept[0]) + int(not kept[-2]))


@dataclass(frozen=True)
class Sample:
    """The cases that are searched, or those on which a box is checked."""

    inputs: Sequence[Binned]
    hit: np.ndarray  # whether a case is of interest
    weight: np.ndarray  # how many of the study's cases each one stands for
    unit: np.ndarray  # cases with the same number share their draws

    def take(self, chosen: np.ndarray) -> "Sample":
        """Return the sample of only the ``chosen`` cases."""
        inputs = [replace(each, bins=each.bins[chosen]) for each in self.inputs]
        return Sample(inputs, self.hit[chosen], self.weight[chosen], self.unit[chosen])

    def inside(self, *boxes: Box) -> np.ndarray:
        """Return whether each case lies in any of the boxes."""
        in_any = np.zeros(len(self.hit), bool)
        for box in boxes:
            in_box = np.ones(len(self.hit), bool)
            for index, kept in box.items():
                in_box &= kept[self.inputs[index].bins]
            in_any |= in_box
        return in_any

    def sums(self, chosen: np.ndarray | slice = slice(None)) -> np.ndarray:
        """Return the weight of the ``chosen`` cases, and the weight of the hits among them."""
        weight = self.weight[chosen]
        return np.array([weight.sum(), weight[self.hit[chosen]].sum()])

    def histogram(self, index: int, chosen: np.ndarray) -> np.ndarray:
        """Return the two `sums` of the ``chosen`` cases in each bin of the input ``index``."""
        binned = self.inputs[index]
        weight = self.weight[chosen]
        parts = weight, weight * self.hit[chosen]
        return np.array(
            [np.bincount(binned.bins[chosen], w, len(binned.starts) + 1) for w in parts]
        )

    def measure(self, *boxes: Box) -> tuple[float, float]:
        """Return the coverage and the density of the boxes together."""
        mass, hits = self.sums(self.inside(*boxes))
        return float(hits / self.sums()[1]), float(hits / mass)


def find_boxes(searched: Sample, unseen: Sample) -> list[Box]:
    """Return the boxes in which the hits gather.

    Each box is sought among the ``searched`` cases that the boxes before it leave out. It is
    accepted only if it also holds on the ``unseen`` cases.
    """
    boxes: list[Box] = []
    hits = unseen.sums()[1]
    while len(boxes) < _MOST_BOXES and unseen.sums()[1] > (1 - _ENOUGH) * hits:
        box = _best_box(searched)
        inside = unseen.inside(box)
        if not _holds(unseen, inside) or unseen.sums(inside)[1] < _LEAST_ADDED * hits:
            break
        boxes.append(box)
        searched = searched.take(~searched.inside(box))
        unseen = unseen.take(~inside)
    return boxes


def _correlation(inside: np.ndarray, totals: np.ndarray) -> np.ndarray:
    """Return the correlation (phi) between lying in a box and being a hit.

    ``inside`` has the `Sample.sums` of one box or of several, and ``totals`` those of all the
    cases.
    """
    mass, hits = inside / totals[0]
    rate = totals[1] / totals[0]
    variance = mass * (1 - mass) * rate * (1 - rate)
    return (hits - mass * rate) / np.sqrt(np.where(variance > 1e-30, variance, np.inf))


def _score(inside: np.ndarray, totals: np.ndarray) -> np.ndarray:
    """Return the mean of the correlation and of F1, the harmonic mean of coverage and density.

    Neither would do alone. Where hits are common, F1 favours a box with no limit, and the
    correlation favours a box that covers few of them.
    """
    return _correlation(inside, totals) / 2 + inside[1] / (inside[0] + totals[1])


def _holds(sample: Sample, inside: np.ndarray) -> bool:
    """Return whether the cases ``inside`` a box correlate with the hits strongly and significantly.

    In the test of significance, cases that share their draws count as one.
    """
    box_sums = sample.sums(inside)
    totals = sample.sums()
    if _correlation(box_sums, totals) < _LEAST_CORRELATION:
        return False
    products = (
        sample.weight * (inside - box_sums[0] / totals[0]) * (sample.hit - totals[1] / totals[0])
    )
    by_unit = np.bincount(np.unique(sample.unit, return_inverse=True)[1], products)
    return bool(by_unit.sum() >= _LEAST_Z * np.sqrt((by_unit**2).sum()))


def _best_box(sample: Sample) -> Box:
    """Return the better of two pasted boxes: from the best peeled box, and from no limits."""
    fewest = min(len(np.unique(sample.unit[sample.hit == side])) for side in (False, True))
    if not fewest:
        return {}
    charge = _CHARGE + _CHANCE / fewest
    totals = sample.sums()

    def score(box: Box) -> float:
        limits = sum(sample.inputs[index].limits(kept) for index, kept in box.items())
        return float(_score(sample.sums(sample.inside(box)), totals)) - charge * limits

    peeled = max(_trajectory(sample), key=lambda step: float(_score(step[1], totals)))[0]
    return max((_pasted(sample, start, charge) for start in ({}, peeled)), key=score)


def _trajectory(sample: Sample) -> Iterator[tuple[Box, np.ndarray]]:
    """Yield ever smaller boxes, each with its `Sample.sums`.

    Each step peels off the slice that gains the most density for the mass that it loses.
    """
    box: Box = {}
    rows = np.arange(len(sample.hit))
    while True:
        mass, hits = sums = sample.sums(rows)
        yield box, sums
        best_gain = 0.0
        chosen = None
        for index, binned in enumerate(sample.inputs):
            histogram = sample.histogram(index, rows)
            for kept in _peels(binned, box.get(index, binned.all_bins()), histogram):
                mass_left, hits_left = histogram[:, kept].sum(axis=1)
                if not 0 < mass_left < mass:
                    continue
                gain = (hits_left / mass_left - hits / mass) / (mass - mass_left)
                if gain > best_gain:
                    best_gain = gain
                    chosen = index, kept
        if chosen is None or sample.hit[rows].all():
            return
        index, kept = chosen
        box = box | {index: kept}
        rows = rows[kept[sample.inputs[index].bins[rows]]]


def _peels(binned: Binned, kept: np.ndarray, histogram: np.ndarray) -> Iterator[np.ndarray]:
    """Yield the masks of bins that one peel of an input can leave.

    A peel takes off the name with the least density, or the lowest or the highest slice of numbers.
    """
    mass, hits = histogram[:, :-1]
    if len(filled := np.flatnonzero(mass)) < 2:
        return
    bin_number = np.arange(len(kept))
    kept = kept & (bin_number < len(mass))
    if binned.named:
        yield kept & (bin_number != filled[np.argmin(hits[filled] / mass[filled])])
        return
    slice_mass = _PEELED * mass.sum()
    yield kept & (bin_number > mass.cumsum().searchsorted(slice_mass))
    yield kept & (bin_number < len(mass) - 1 - mass[::-1].cumsum().searchsorted(slice_mass))


def _pasted(sample: Sample, box: Box, charge: float) -> Box:
    """Return ``box`` after giving each input in turn its best limits, or none.

    Meanwhile the limits on the other inputs stay as they are. Each limit costs ``charge``.
    """
    totals = sample.sums()
    for _ in range(_MOST_PASTES):
        moves = []
        for index, binned in enumerate(sample.inputs):
            others = {other: kept for other, kept in box.items() if other != index}
            histogram = sample.histogram(index, sample.inside(others))
            old = box.get(index, binned.all_bins())
            options = [old, binned.all_bins(), *_best_limits(binned, old, histogram, totals)]
            scores = [
                _score(histogram[:, kept].sum(axis=1), totals) - charge * binned.limits(kept)
                for kept in options
            ]
            if (gain := max(scores) - scores[0]) > 1e-9:
                kept = options[int(np.argmax(scores))]
                moves.append((gain, others if kept.all() else box | {index: kept}, index in box))
                if index in box:
                    box = moves[-1][1]
        if not moves:
            break
        if not any(made for _, _, made in moves):  # a new input comes in alone, the best first
            box = max(moves, key=lambda move: move[0])[1]
    return box


def _best_limits(
    binned: Binned, old: np.ndarray, histogram: np.ndarray, totals: np.ndarray
) -> Iterator[np.ndarray]:
    """Yield the best masks of bins for one input, whose present mask is ``old``.

    For names, this is the best set of the densest ones. For numbers, one end of the range stays
    where it is or is opened, and the other end moves to its best place.
    """

    def best_prefix(order: np.ndarray) -> np.ndarray:
        """Return the mask of the best-scoring first few of the bins in ``order``."""
        scores = _score(histogram[:, order].cumsum(axis=1), totals)
        ties = np.flatnonzero(scores == scores.max())  # empty bins tie, and are split evenly
        kept = np.zeros(len(old), bool)
        kept[order[: ties[0 if binned.named else (len(ties) - 1) // 2] + 1]] = True
        return kept

    mass, hits = histogram[:, :-1]
    count = len(binned.starts)
    if binned.named:
        yield best_prefix(np.argsort(-hits / np.maximum(mass, 1.0), kind="stable"))
        return
    inside = np.flatnonzero(old[:-1])
    yield from (best_prefix(np.arange(low, count)) for low in sorted({0, inside[0]}))
    yield from (best_prefix(np.arange(high, -1, -1)) for high in sorted({count - 1, inside[-1]}))
