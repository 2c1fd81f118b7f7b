"""What is noted along the central path: iterates to start from again, and whether errors fall."""

from dataclasses import dataclass

import numpy as np

from sweep.scenarios.interior.equations import Equations

_WARM_GAP = 0.16  # a neighbour's iterate at this gap is near, and still has room to move
_SIZED_GAP = 1e-3  # from here on, slacks and duals have about their last sizes
_SHARED_GAP = 1e-6  # down to this, the path is the same with the cost of waste and without
_DEEPEST_FORK = 1e-8  # an iterate that has leapt below this has no room to follow other costs
_MOST_EASE, _EASE_BY_RATIO = 100.0, 4.0
_PROGRESS = 0.8  # the share to which an error must fall, to count

Three = tuple[float, float, float]


@dataclass
class Waypoints:
    """Of one programme. Each is taken when the gap first falls that far."""

    warm: np.ndarray | None = None  # the start for the next programme
    ease: float | None = None  # the factor on the dual proximal term
    fork: np.ndarray | None = None  # the start for this one with another cost of waste

    def note(self, equations: Equations, gap: float, iteration: int) -> None:
        if self.warm is None and gap < _WARM_GAP and iteration > 2:
            self.warm = equations.point.copy()
        if self.ease is None and gap < _SIZED_GAP:
            # That term holds the duals back, and the rounding of its inverse holds the capacities
            # back. So it may be larger where the slacks have further to go than their duals.
            ratio = equations.slacks.mean() / equations.duals.mean()
            self.ease = float(np.clip(_EASE_BY_RATIO * (ratio - 1), 1.0, _MOST_EASE))
        if self.fork is None and gap < _SHARED_GAP and iteration > 2:
            self.fork = self.warm if gap < _DEEPEST_FORK else equations.point.copy()


class Progress:
    """Spared steps keep the residuals up while the gap falls, so each counts on its own."""

    def __init__(self) -> None:
        self.waited, self.arrived = 0, False  # iterations since any fell; whether all are small
        self._marks = [np.inf] * 3

    def note(self, errors: Three, aims: Three) -> None:
        self.waited += 1
        self.arrived = all(error <= aim for error, aim in zip(errors, aims, strict=True))
        for at, size in enumerate(map(max, errors, aims)):
            if size < _PROGRESS * self._marks[at]:
                self._marks[at], self.waited = size, 0
