"""Spatial branch and bound (Falk and Soland 1969) on the experience of each period, over warm LPs.

The underestimators are exact at the edges of a box, and the narrower the box, the better they are
inside it. So the first box is *shaved*: its outer parts are tried one by one, and cut off if they
hold no better plan. When that stops paying, boxes are split at their optima. Experience never
falls, so a split in one period also narrows all the earlier periods, or all the later ones.
"""

from dataclasses import dataclass
from heapq import heappop, heappush
from itertools import count
from time import monotonic

import numpy as np

from sweep.scenarios.learning.relaxation import BoxOptimum, Relaxation
from sweep.scenarios.learning.underestimators import Box
from sweep.scenarios.solution import Status

_SHAVED_PERIODS = 16  # One round shaves about so many periods, and the next round takes others.
_WORTHWHILE = 0.97  # Shaving goes on while a round leaves no more than this share of the gap.
_NARROW = 0.02  # An edge within this share of the experience from the optimum is not shaved.
_MOST_GROWTH = 1e4  # An edge that is farther away, or infinite, counts as so many times as far out.
_SPLIT_MARGIN = 0.1  # With planes, a split keeps this share of the range away from either edge.
_ROUNDING = 1e-10  # A plan must be cheaper by this share to count as better.


@dataclass(frozen=True)
class SearchLimits:
    """When a search for a proof ends."""

    tolerance: float  # the relative gap that counts as closed
    solves: float  # the most LPs
    deadline: float  # on the clock of ``time.monotonic``


class Tree:
    """A search that starts from a plan that costs ``cost``, and from a known lower ``bound``."""

    def __init__(
        self, relaxation: Relaxation, cost: float, bound: float, limits: SearchLimits
    ) -> None:
        self.cost = cost
        self.bound = bound
        self.best: np.ndarray | None = None  # the columns of a plan that beat the first
        self.solves = 0
        self._relaxation = relaxation
        self._terms = relaxation.terms
        self._limits = limits
        self._pruned_bound = np.inf  # the least bound of all the boxes that were set aside
        self._rounds = count()

    def search(self, box: Box) -> None:
        """Raise ``bound`` and lower ``cost`` until they meet, or a limit is reached."""
        serial = count()  # Breaks ties in the heap, since boxes cannot be compared.
        heap: list[tuple[float, int, Box, BoxOptimum | None]] = [(-np.inf, -1, box, None)]
        while heap and max(heap[0][0], self.bound) < self._cutoff() and not self._must_stop():
            bound, _, box, parent = heappop(heap)
            optimum = self._solve(box, parent)
            gap = np.inf
            while isinstance(optimum, BoxOptimum) and not self._prune(optimum):
                bound = max(bound, optimum.bound)
                box = self._narrowed(box, optimum)
                shaving_pays = parent is None and self.cost - bound <= _WORTHWHILE * gap
                if not shaving_pays or self._must_stop():
                    for half in self._halves(box, optimum):
                        heappush(heap, (bound, next(serial), half, optimum))
                    break
                gap = self.cost - bound
                box = self._shaved(box, optimum)
                optimum = self._solve(box, optimum)
            if isinstance(optimum, Status) and not self._prune(optimum):
                # The solver gave no answer, so the box keeps the bound that it came with.
                self._pruned_bound = min(self._pruned_bound, bound)
        least = min(self._pruned_bound, heap[0][0] if heap else np.inf)
        self.bound = min(max(self.bound, least), self.cost)

    def _cutoff(self) -> float:
        """Return the bound above which a box holds no plan that is better beyond the tolerance."""
        return self.cost - self._limits.tolerance * abs(self.cost)

    def _must_stop(self) -> bool:
        return self.solves >= self._limits.solves or monotonic() >= self._limits.deadline

    def _solve(self, box: Box, parent: BoxOptimum | None) -> BoxOptimum | Status:
        """Solve a box's relaxation, and keep its plan if that is the best so far."""
        self.solves += 1
        optimum = self._relaxation.solve(box, parent, self._limits.deadline)
        to_beat = self.cost - _ROUNDING * abs(self.cost)
        if isinstance(optimum, BoxOptimum) and optimum.cost < to_beat:
            self.cost = optimum.cost
            self.best = optimum.values
        return optimum

    def _prune(self, optimum: BoxOptimum | Status) -> bool:
        """Return whether a box needs no more work, and if so, remember its bound."""
        if isinstance(optimum, Status):
            return optimum == Status.INFEASIBLE
        if optimum.bound >= self._cutoff():
            self._pruned_bound = min(self._pruned_bound, optimum.bound)
            return True
        return False

    def _narrowed(self, box: Box, optimum: BoxOptimum) -> Box:
        """Return the box without what the reduced costs show to be dearer than the best plan."""
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            reach = optimum.point + (self.cost - optimum.bound) / optimum.reduced
        upper = np.where(optimum.reduced > 0, np.minimum(box.upper, reach), box.upper)
        lower = np.where(optimum.reduced < 0, np.maximum(box.lower, reach), box.lower)
        return self._monotone(lower, upper)

    def _shaved(self, box: Box, optimum: BoxOptimum) -> Box:
        """Return the box after one round of shaving, first from above and then from below."""
        stride = max(1, self._terms.shape[1] // _SHAVED_PERIODS)
        entries = range(next(self._rounds) % stride, len(optimum.point), stride)
        for above, order in (True, entries), (False, entries[::-1]):
            for entry in order:
                if self._must_stop():
                    return box
                box = self._shave_edge(box, entry, optimum.point[entry], above)
        return box

    def _shave_edge(self, box: Box, entry: int, best_value: float, above: bool) -> Box:
        """Return the box without an outer part of one entry's range, if that has no better plan."""
        low, high = box.lower[entry], box.upper[entry]
        value = min(max(best_value, low), high)
        size = value + self._terms.reference[entry]
        edge = high if above else low
        if abs(edge - value) < _NARROW * size:
            return box
        # The cut is halfway to the edge: geometrically above the value, and arithmetically below.
        growth = np.sqrt(min(1 + (edge - value) / size, _MOST_GROWTH))
        cut = value + size * (growth - 1) if above else (value + edge) / 2
        lower_part, upper_part = self._split(box, entry, cut)
        outer = upper_part if above else lower_part
        optimum = self._solve(outer, None)
        if not self._prune(optimum):
            if isinstance(optimum, Status):
                return box
            outer = self._narrowed(outer, optimum)
            cut = outer.upper[entry] if above else outer.lower[entry]
        if not np.isfinite(cut):
            return box
        lower_part, upper_part = self._split(box, entry, cut)
        return lower_part if above else upper_part

    def _halves(self, box: Box, optimum: BoxOptimum) -> tuple[Box, Box]:
        """Split the box near its optimum, in the entry whose cost is most underestimated."""
        entry = int(optimum.error.argmax())
        low, high = box.lower[entry], box.upper[entry]
        cut = optimum.point[entry]
        margin = 0.0
        # Planes, unlike chords, can be wrong at an edge, and a split there would gain nothing.
        if len(self._terms.worth):
            margin = _SPLIT_MARGIN * min(high - low, 4 * (cut + self._terms.reference[entry]))
        return self._split(box, entry, min(max(cut, low + margin), high - margin))

    def _split(self, box: Box, entry: int, cut: float) -> tuple[Box, Box]:
        """Return the parts of the box in which an entry is below and above ``cut``."""
        upper, lower = box.upper.copy(), box.lower.copy()
        upper[entry] = lower[entry] = cut
        return self._monotone(box.lower.copy(), upper), self._monotone(lower, box.upper.copy())

    def _monotone(self, lower: np.ndarray, upper: np.ndarray) -> Box:
        """Return the box of these bounds, tightened in place because experience never falls."""
        size, shape = self._terms.size, self._terms.shape
        forwards = lower[:size].reshape(shape)
        forwards[:] = np.maximum.accumulate(forwards, axis=1)
        backwards = upper[:size].reshape(shape)[:, ::-1]
        backwards[:] = np.minimum.accumulate(backwards, axis=1)
        return Box(lower, np.maximum(upper, lower))
