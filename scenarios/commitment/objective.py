"""What a commitment minimises, and the cuts that one trial of it gives.

The CVaR is the least, over t, of t + mean((cost - t)⁺) / (1 - level) (Rockafellar and Uryasev
2000). Cuts are added up within groups of futures (Trukhanov, Ntaimo and Schaefer 2010), so their
number does not grow with that of the futures.
"""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

GROUPS = 64  # more give fewer trials, and a slower master problem
FEASIBILITY = NONE = -1
_MOST_BARRIERS = 16  # cuts of feasibility from one trial


class Cuts(NamedTuple):
    """``θ[group] + tail × t >= height + slopes · (x - at)``; without θ and t for FEASIBILITY."""

    group: np.ndarray
    future: np.ndarray  # from which it comes; NONE if it is a sum over several
    tail: np.ndarray
    height: np.ndarray
    slopes: np.ndarray


@dataclass(frozen=True, eq=False)
class RiskMeasure:
    """Its value is ``floor`` + the sum of all θ + ``aversion`` × t."""

    minimise: str  # "mean", "cvar", "worst" or "regret"
    level: float
    aversion: float  # the share of the CVaR in a blend with the mean
    weights: np.ndarray  # of the futures; they add up to 1
    foresight: np.ndarray  # the least cost of each

    @property
    def is_maximum(self) -> bool:
        return self.minimise in ("worst", "regret")

    @property
    def groups(self) -> int:
        return 1 if self.is_maximum else min(GROUPS, len(self.weights))

    @cached_property
    def floor(self) -> float:
        """The value if each future were known beforehand."""
        return self.of(self.foresight)

    @cached_property
    def _origin(self) -> float:
        """The cost at which t is zero."""
        return float((self._tail(self.foresight) * self.foresight).sum()) / (self.aversion or 1.0)

    def pieces(self, future: int) -> list[tuple[int, float, float, float]]:
        """Each says ``θ[group] + tail × t >= share × cost + constant``; none if it shares a θ."""
        foresight, weight = self.foresight[future], self.weights[future]
        if self.is_maximum:
            return [(0, 0.0, 1.0, -self.floor - foresight * (self.minimise == "regret"))]
        if self.groups < len(self.weights):
            return []
        mean = (1 - self.aversion) * weight
        tails = [0.0, self.aversion * weight / (1 - self.level)] if self.aversion else [0.0]
        return [(future, t, mean + t, -mean * foresight - t * self._origin) for t in tails]

    def of(self, costs: np.ndarray) -> float:
        """Infinite if any cost is."""
        if self.is_maximum or np.isinf(costs).any():
            return float((costs - self.foresight * (self.minimise == "regret")).max())
        return float((((1 - self.aversion) * self.weights + self._tail(costs)) * costs).sum())

    def _tail(self, costs: np.ndarray) -> np.ndarray:
        """The weight of each future in the CVaR's part."""
        tail = np.zeros(len(costs))
        if self.aversion:
            order = np.argsort(-costs, kind="stable")
            taken = np.minimum(self.weights[order].cumsum() / (1 - self.level), 1.0)
            tail[order] = self.aversion * np.diff(taken, prepend=0.0)
        return tail

    def cuts(self, costs: np.ndarray, slopes: np.ndarray, served: np.ndarray) -> Cuts:
        """For a future that is not ``served``, ``costs`` has the distance from serving it."""
        failed = np.flatnonzero(~served)
        failed = failed[np.argsort(-costs[failed], kind="stable")]
        failed = failed[np.sort(np.unique(slopes[failed], True, axis=0)[1])][:_MOST_BARRIERS]
        kind = np.full(len(failed), FEASIBILITY)
        barriers = Cuts(kind, failed, 0.0 * kind, costs[failed], slopes[failed])
        if len(failed):  # such a future costs at least what it does with foresight
            costs, slopes = np.where(served, costs, self.foresight), slopes * served[:, None]
        bounds = self._greatest(costs, slopes) if self.is_maximum else self._sums(costs, slopes)
        return Cuts(*map(np.concatenate, zip(barriers, bounds, strict=True)))

    def _greatest(self, costs: np.ndarray, slopes: np.ndarray) -> Cuts:
        values = costs - self.foresight * (self.minimise == "regret")
        top = np.argsort(-values, kind="stable")[:GROUPS]
        return Cuts(0 * top, top, 0.0 * top, values[top] - self.floor, slopes[top])

    def _sums(self, costs: np.ndarray, slopes: np.ndarray) -> Cuts:
        """Each cost counts from its foresight cost, to keep it small."""
        tail, mean = self._tail(costs), (1 - self.aversion) * self.weights
        groups = np.arange(self.groups)
        summed = partial(np.add.reduceat, indices=groups * len(costs) // self.groups, axis=0)
        height = summed(mean * (costs - self.foresight) + tail * (costs - self._origin))
        slopes = summed((mean + tail)[:, None] * slopes)
        futures = groups if self.groups == len(costs) else np.full(self.groups, NONE)
        return Cuts(groups, futures, summed(tail), height, slopes)
