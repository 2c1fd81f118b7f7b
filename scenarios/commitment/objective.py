"""The measure of risk that a commitment minimises, and the cuts that one trial gives for it.

The CVaR is the least value, over a threshold t, of t + mean((cost - t)⁺) / (1 - level) (Rockafellar
and Uryasev 2000). The master problem has a column for t, and a column θ for each group of futures,
which bounds that group's part of the measure. Cuts are added up within a group (Trukhanov, Ntaimo
and Schaefer 2010), so their number does not grow with the number of futures.
"""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

GROUPS = 64  # more groups give fewer trials, but a slower master problem
FEASIBILITY = -1  # the group of a feasibility cut
NO_FUTURE = -1  # the future of a row that does not come from a single one
_MOST_FEASIBILITY_CUTS = 16  # from one trial


class Cuts(NamedTuple):
    """The inequalities ``θ[group] + tail × t >= height + slopes · (builds - trial's builds)``.

    In a feasibility cut, whose group is FEASIBILITY, the left side is zero.
    """

    group: np.ndarray
    future: np.ndarray  # from which the cut comes; NO_FUTURE if it is a sum over several
    tail: np.ndarray
    height: np.ndarray
    slopes: np.ndarray


class CostRow(NamedTuple):
    """The inequality ``θ[group] + tail × t >= share × (one future's cost) + constant``."""

    group: int
    tail: float
    share: float
    constant: float


@dataclass(frozen=True, eq=False)
class RiskMeasure:
    """One number for the costs of all the futures.

    In the master problem, the measure is ``floor`` + the sum of all θ + ``aversion`` × t.
    """

    minimise: str  # "mean", "cvar", "worst" or "regret"
    level: float  # the CVaR's confidence level
    aversion: float  # the share of the CVaR in a blend with the mean
    weights: np.ndarray  # of the futures; they add up to 1
    foresight: np.ndarray  # each future's cost with the builds that suit it best

    @property
    def is_maximum(self) -> bool:
        """Whether the measure is that of the worst future, and not a weighted sum."""
        return self.minimise in ("worst", "regret")

    @property
    def groups(self) -> int:
        """The number of θ columns."""
        return 1 if self.is_maximum else min(GROUPS, len(self.weights))

    @cached_property
    def floor(self) -> float:
        """The measure if each future were known beforehand, which no commitment can beat."""
        return self.of(self.foresight)

    @cached_property
    def _threshold_origin(self) -> float:
        """The cost from which t is counted, to keep t small: the CVaR with foresight."""
        tail = self._tail_weights(self.foresight)
        return float((tail * self.foresight).sum()) / (self.aversion or 1.0)

    @cached_property
    def _baseline(self) -> np.ndarray:
        """What is subtracted from each future's cost before the worst future is picked."""
        return self.foresight if self.minimise == "regret" else np.zeros(len(self.foresight))

    def of(self, costs: np.ndarray) -> float:
        """Return the measure of the futures' costs, which is infinite if any cost is."""
        if self.is_maximum or np.isinf(costs).any():
            return float((costs - self._baseline).max())
        weights = (1 - self.aversion) * self.weights + self._tail_weights(costs)
        return float((weights * costs).sum())

    def cost_rows(self, future: int) -> list[CostRow]:
        """Return the rows that tie θ to the exact cost of a future that the master holds whole.

        There are none if the future's θ is a sum over several futures.
        """
        if self.is_maximum:
            return [CostRow(0, 0.0, 1.0, -self.floor - self._baseline[future])]
        if self.groups < len(self.weights):
            return []
        weight = self.weights[future]
        mean_weight = (1 - self.aversion) * weight
        tails = [0.0]  # one row for a cost below the threshold, and one for a cost above it
        if self.aversion:
            tails.append(self.aversion * weight / (1 - self.level))
        constant = -mean_weight * self.foresight[future]
        return [
            CostRow(future, tail, mean_weight + tail, constant - tail * self._threshold_origin)
            for tail in tails
        ]

    def cuts(self, costs: np.ndarray, slopes: np.ndarray, served: np.ndarray) -> Cuts:
        """Return a trial's feasibility cuts, the deepest first, and then its optimality cuts.

        ``slopes`` are those of ``costs`` in the builds. For a future that the builds have not
        ``served``, ``costs`` has their distance from the nearest builds that would serve it.
        """
        feasibility = _feasibility_cuts(costs, slopes, np.flatnonzero(~served))
        if not served.all():  # a future without a plan costs at least what it does with foresight
            costs = np.where(served, costs, self.foresight)
            slopes = slopes * served[:, None]
        if self.is_maximum:
            optimality = self._cuts_of_worst_futures(costs, slopes)
        else:
            optimality = self._cuts_of_groups(costs, slopes)
        return Cuts(*map(np.concatenate, zip(feasibility, optimality, strict=True)))

    def _tail_weights(self, costs: np.ndarray) -> np.ndarray:
        """Return each future's weight in the CVaR, times the CVaR's share of the measure."""
        tail = np.zeros(len(costs))
        if self.aversion:
            dearest_first = np.argsort(-costs, kind="stable")
            filled = np.minimum(self.weights[dearest_first].cumsum() / (1 - self.level), 1.0)
            tail[dearest_first] = self.aversion * np.diff(filled, prepend=0.0)
        return tail

    def _cuts_of_worst_futures(self, costs: np.ndarray, slopes: np.ndarray) -> Cuts:
        """Return a cut on the single θ from each of the worst futures, the worst first."""
        values = costs - self._baseline
        worst = np.argsort(-values, kind="stable")[:GROUPS]
        return Cuts(
            group=np.zeros_like(worst),
            future=worst,
            tail=np.zeros(len(worst)),
            height=values[worst] - self.floor,
            slopes=slopes[worst],
        )

    def _cuts_of_groups(self, costs: np.ndarray, slopes: np.ndarray) -> Cuts:
        """Return one cut for each group. Costs count from those with foresight, to stay small."""
        tail = self._tail_weights(costs)
        mean = (1 - self.aversion) * self.weights
        groups = np.arange(self.groups)
        sum_by_group = partial(np.add.reduceat, indices=groups * len(costs) // self.groups, axis=0)
        height = mean * (costs - self.foresight) + tail * (costs - self._threshold_origin)
        return Cuts(
            group=groups,
            future=groups if self.groups == len(costs) else np.full(self.groups, NO_FUTURE),
            tail=sum_by_group(tail),
            height=sum_by_group(height),
            slopes=sum_by_group((mean + tail)[:, None] * slopes),
        )


def _feasibility_cuts(distances: np.ndarray, slopes: np.ndarray, failed: np.ndarray) -> Cuts:
    """Return cuts from the failed futures that are farthest from a plan.

    Of futures that have the same slopes only the farthest counts, since its cut implies the others.
    """
    failed = failed[np.argsort(-distances[failed], kind="stable")]
    _, first_with_slopes = np.unique(slopes[failed], return_index=True, axis=0)
    failed = failed[np.sort(first_with_slopes)][:_MOST_FEASIBILITY_CUTS]
    return Cuts(
        group=np.full(len(failed), FEASIBILITY),
        future=failed,
        tail=np.zeros(len(failed)),
        height=distances[failed],
        slopes=slopes[failed],
    )
