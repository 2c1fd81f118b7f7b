"""Chooses which cases of a group to solve: first the corners, then where the gaps are worst."""

from collections.abc import Callable
from itertools import product

import numpy as np

from sweep.cases.batch import Batch
from sweep.models.horizon.bounded.anchor_model import AnchorModel
from sweep.models.horizon.bounded.findings import SolvedCases
from sweep.models.stage import NamedArrays
from sweep.scenarios.bounded.variation import Places, Variation, WholeLPs, find_variation

FEWEST_CASES = 128  # in a group; fewer are simply solved
_MOST_SHARE = 0.12  # of a group's cases; so a search that gains nothing costs little
_MOST_ANCHORS = 4096  # the tiny LPs slow down with each one
_MOST_CANDIDATES = 32_768
_PROBES = 128
_MOST_CORNERS = 64
_ROUND = 16  # solves; a round also adds at least an eighth to the anchors
_DRAWN = 20  # candidates for each solve, of which the worst is taken; that spreads the solves out
_NEAR_A_FACE = 0.15  # of an input's range: a solve moves out to the face, where it bounds more
_ROUNDS_TO_JUDGE = 3  # over which the solves must have spared more solves than they took

# Takes some cases, and returns what ``AnchorModel.solve_anchors`` gives for them.
Solve = Callable[[Batch, Variation, WholeLPs], list[NamedArrays]]


class Search:
    """The search in one group of so many ``cases``, of which ``sample`` holds some or all."""

    def __init__(self, model: AnchorModel, sample: Batch, cases: float, solve: Solve) -> None:
        self._model, self._cases, self._solve = model, cases, solve
        self._rng = np.random.default_rng(0)
        self._names = [name for name, values in sample.values.items() if np.ptp(values) > 0]
        self._low = np.array([sample.values[name].min() for name in self._names])
        self._high = np.array([sample.values[name].max() for name in self._names])
        self.candidates = sample.select(self._rng.permutation(len(sample))[:_MOST_CANDIDATES])
        self._points = np.array([self.candidates.values[name] for name in self._names]).T
        self.solved: list[NamedArrays] = []
        self.gaps = np.full(len(self.candidates), np.inf)
        self.obstacle = ""  # why the cases cannot be bounded, or not all of them

    def run(self, report: Callable[["Search"], None]) -> SolvedCases | None:
        """Solve cases for as long as that pays. ``report`` is called after each round."""
        budget = min(int(_MOST_SHARE * self._cases), _MOST_ANCHORS)
        if not self._find_variation():
            self.obstacle = "the costs or the bounds vary in too many ways"
            return None
        places = self._places()
        points = self._corners(budget)
        tried = {point.tobytes() for point in points}
        history = []  # after each round: the solves so far, and the cases that would be left
        while len(points):
            self.solved += self._solve(self._batch(points), self.variation, self.whole)
            solved = SolvedCases.of(self.solved, self.variation, self._same_availability)
            self._update_gaps(solved, places)
            report(self)
            history.append((len(self.solved), self.share_open * self._cases))
            if self._is_hopeless():
                self.obstacle = f"{len(self._names)} inputs are too many for this tolerance"
                break
            if len(history) > _ROUNDS_TO_JUDGE and self.share_open < 0.5:
                (then, left_then), (now, left) = history[-1 - _ROUNDS_TO_JUDGE], history[-1]
                if left_then - left < now - then:
                    break
            count = min(max(_ROUND, len(self.solved) // 8), budget - len(self.solved))
            points = self._worst(min(count, round(history[-1][1] / 2)), tried)
        return solved

    @property
    def share_open(self) -> float:
        """The share of the cases that the solves so far do not settle."""
        return float((self.gaps > self._model.tolerance).mean())

    def _find_variation(self) -> bool:
        """Probe the LP at real cases, and with each input alone at each of its ends."""
        ends = np.tile(self._points[0], (2, len(self._names), 1))
        for place in range(len(self._names)):
            ends[:, place, place] = self._low[place], self._high[place]
        points = np.vstack([*ends, self._points[:_PROBES]])
        probes = self._model.common_system(self._batch(points))
        outcome = probes and find_variation(probes, len(points))
        if not (probes and outcome):
            return False
        self.variation, self.whole = outcome
        self._same_availability = probes.take(step=self.variation.steps).availability.ndim == 2
        return True

    def _places(self) -> Places:
        size, parts = self._model.batch_size, []
        for first in range(0, len(self.candidates), size):
            batch = self.candidates.select(slice(first, first + size))
            system = self._model.common_system(batch)
            assert system is not None, "the ends of every input's range gave one system"
            parts.append(self.variation.places(system, len(batch)))
        return Places(*map(np.concatenate, zip(*parts, strict=True)))

    def _update_gaps(self, solved: SolvedCases, places: Places) -> None:
        """More anchors can only narrow a gap, so only the open candidates are looked at again."""
        rows = np.flatnonzero(self.gaps > self._model.tolerance)
        open_places = Places(*(array[rows] for array in places))
        is_infeasible = solved.anchors.proofs_of_infeasibility(open_places) >= 0
        self.gaps[rows] = np.where(is_infeasible, -1.0, solved.anchors.blends(open_places).gap)

    def _is_hopeless(self) -> bool:
        """A gap falls as solves^(-2 / inputs). Would the typical one take most of the cases?"""
        typical = np.median(self.gaps) / self._model.tolerance
        if len(self.solved) < 4 * _ROUND or not 1 < typical < np.inf:
            return False
        needed = np.log(len(self.solved)) + len(self._names) / 2 * np.log(typical)
        return bool(needed > np.log(min(self._cases, 8 * _MOST_ANCHORS)))

    def _corners(self, budget: int) -> np.ndarray:
        """Return all the corners of the inputs' ranges or, if they are too many, some of them."""
        inputs = len(self._names)
        if 2**inputs <= min(_MOST_CORNERS, budget // 2):
            is_high = np.array(list(product([False, True], repeat=inputs)))
        else:
            is_high = self._rng.random((min(2 * _ROUND, budget // 2), inputs)) < 0.5
            is_high[:2] = [[False], [True]]
        return np.where(is_high, self._high, self._low)

    def _worst(self, count: int, tried: set[bytes]) -> np.ndarray:
        """Return new points near some of the candidates that have the widest gaps."""
        is_open = np.flatnonzero(self.gaps > self._model.tolerance)
        drawn = self._rng.permutation(is_open)[: _DRAWN * max(count, 0)]
        margin = _NEAR_A_FACE * (self._high - self._low)
        points: list[np.ndarray] = []
        for candidate in drawn[np.argsort(-self.gaps[drawn], kind="stable")]:
            own = self._points[candidate]
            moved = np.where(own < self._low + margin, self._low, own)
            moved = np.where(own > self._high - margin, self._high, moved)
            point = own if moved.tobytes() in tried else moved
            if point.tobytes() not in tried and len(points) < count:
                tried.add(point.tobytes())
                points.append(point)
        return np.array(points)

    def _batch(self, points: np.ndarray) -> Batch:
        """Return the cases at some points. They need not be cases of the study."""
        constant = self.candidates.select(np.zeros(len(points), int))
        return Batch(
            constant.cases, {**constant.values, **dict(zip(self._names, points.T, strict=True))}
        )
