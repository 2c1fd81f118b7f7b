"""The learnable cost as a sum of simple terms, each with linear estimates from below on a box.

With X the plan's own experience at the end of a period, and F the area under the curve, integral
pricing costs Σ weight × (F(X) - F(X before)). Summed by parts, that is Σ (weight - next weight) ×
F(X): *concave* where the weight falls, and a chord lies under it. Where the weight rises (rising
costs, a negative rate, unequal periods) a *convex* term is left, and tangents lie under that.

What a build pays beyond the least weight of its period (a dearer node, a store's energy), and all
that it pays at start-of-year prices, is a *product* of a weighted sum of builds W and the share
of the cost that is not yet learned. The envelopes of McCormick (1976) lie under it.

The box bounds one vector: every X, then every W.
"""

from dataclasses import dataclass

import numpy as np

from sweep.kernels.lp.experience import shares_and_slopes
from sweep.scenarios.learning.objective import LearningCost

PLANES = 4  # under each convex term and each product
_ROUNDING = 1e-12  # Weights that differ by less than this share are equal.


@dataclass(frozen=True, eq=False)
class Box:
    """Bounds on every X, and then on every W. Each of those is an *entry* of the box."""

    lower: np.ndarray
    upper: np.ndarray

    def clip(self, point: np.ndarray) -> np.ndarray:
        return np.minimum(np.maximum(point, self.lower), self.upper)


class CostTerms:
    """The terms of one case's learnable cost. Arrays over X are flat, by curve and then period."""

    def __init__(self, objective: LearningCost) -> None:
        curves = objective.curves
        self.shape = count, periods = objective.experience.shape
        self.size = count * periods
        self._outside = objective.experience.ravel()
        _, initial, exponent, _ = objective.arrays
        self._initial = np.repeat(initial, periods)
        self._exponent = np.repeat(exponent, periods)

        weight = objective.onto_leaders(objective.weight, curves.adds_experience)
        adding = curves.adds_experience[..., None] & objective.buildable
        self.least_weight = np.where(adding, weight, np.inf).min(axis=1)
        least = _filled_backwards(self.least_weight) * curves.integral[:, None]
        self._weight = least.ravel()
        next_weight = _next(least, 0.0).ravel()
        self._next_outside = _next(objective.experience, objective.experience[:, -1]).ravel()
        # The concave term takes as much of the next period's weight as leaves it concave for every
        # X. What is left of that weight makes a convex term.
        curvature_ratio = np.minimum(self._next_outside / self._outside, 1.0) ** (
            self._exponent + 1
        )
        self._next_weight = np.minimum(next_weight, self._weight * curvature_ratio)
        convex_weight = next_weight - self._next_weight
        self._convex = np.flatnonzero(convex_weight > _ROUNDING * next_weight)

        excess = np.maximum(weight - least[:, None] * adding, 0.0)
        excess[excess <= _ROUNDING * weight] = 0.0
        largest = excess.max(axis=1).ravel()
        self._products = products = np.flatnonzero(largest)  # the X of each product's period
        self._integral = np.repeat(curves.integral, periods)[products]
        # Each W is Σ loads × builds of one vintage, in MW, and each MW is worth ``largest``.
        self.vintages = products % periods
        self.loads = excess[products // periods, :, self.vintages] / largest[products, None]
        self._first = self.vintages == 0
        self._before = np.where(self._first, products, products - 1)  # the X of the period before

        # A size for each entry of the box, against which a change in it is small or large.
        self.reference = np.append(self._outside, np.full(len(products), 0.01 * objective.peak))

        # Convex terms and products are *lifted*: each is a column that lies above its planes. It
        # costs its ``worth``, and depends on three ``arguments``, which are entries of the box.
        self.worth = np.concatenate([convex_weight[self._convex], largest[products]])
        sums = self.size + np.arange(len(products))
        of_convex_terms = np.repeat(self._convex[:, None], 3, axis=1)
        of_products = np.stack([self._before, products, sums], axis=1)
        self.arguments = np.concatenate([of_convex_terms, of_products])

    def share(
        self, entries: np.ndarray | slice, before: np.ndarray, added: np.ndarray
    ) -> np.ndarray:
        """Return the mean unlearned share while X grows from ``before`` by ``added``.

        Two more rows have its slopes by the experience before and after.
        """
        start = self._outside[entries] + before
        return shares_and_slopes(start, added, self._initial[entries], self._exponent[entries])

    def concave(self, x: np.ndarray) -> np.ndarray:
        """Return the exact value of each concave term."""
        return x * self._mean_slope(np.zeros(self.size), x)

    def chords(self, box: Box) -> tuple[np.ndarray, np.ndarray]:
        """Return the slope and the intercept of a line under each concave term.

        The terms rise, so a horizontal line serves where the box has no upper bound.
        """
        lower, upper = box.lower[: self.size], box.upper[: self.size]
        bounded = np.isfinite(upper)
        slope = self._mean_slope(lower, np.where(bounded, upper - lower, 0.0)) * bounded
        return slope, self.concave(lower) - slope * lower

    def lifted(self, point: np.ndarray) -> np.ndarray:
        """Return the exact value of each convex term and product, in units of its ``worth``."""
        area = self._area(point[self._convex])[0]
        return np.concatenate([-area, point[self.size :] * self._product_share(point)[0]])

    def planes(self, box: Box, near: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the slopes (term, plane, argument) and intercepts (term, plane) of the planes.

        Some of each term's planes touch it at the point ``near``.
        """
        near = box.clip(near)
        far = np.where(np.isfinite(box.upper), box.upper, 4 * near)
        geometric_mean = np.sqrt((box.lower + self.reference) * (far + self.reference))
        centre = box.clip(geometric_mean - self.reference)
        slopes = np.zeros((len(self.worth), PLANES, 3))
        intercepts = np.zeros((len(self.worth), PLANES))

        convex = len(self._convex)
        if convex:
            for plane, point in enumerate((box.lower, centre, near, far)):
                x = point[self._convex]
                area, share = self._area(x)
                slopes[:convex, plane, 0] = -share
                intercepts[:convex, plane] = share * x - area

        if len(self._products):
            least, most = self.share_range(box)
            low, high = box.lower[self.size :], box.upper[self.size :]
            bounded = np.isfinite(high)
            corners = (low, least), (np.where(bounded, high, low), np.where(bounded, most, least))
            for number, point in enumerate((centre, near)):
                share, by_before, by_after = self._product_share(point)
                at_zero = share - by_before * point[self._before] - by_after * point[self._products]
                # (W - corner's W) × (share - corner's share) >= 0, and the share is convex, so its
                # tangent at the point can stand in for it.
                for plane, (corner_w, corner_share) in enumerate(corners, start=2 * number):
                    by_argument = [corner_w * by_before, corner_w * by_after, corner_share]
                    slopes[convex:, plane] = np.stack(by_argument, axis=1)
                    intercepts[convex:, plane] = corner_w * (at_zero - corner_share)
        return slopes, intercepts

    def share_range(self, box: Box) -> tuple[np.ndarray, np.ndarray]:
        """Return the least and the most that each product's share can be in the box."""
        unbounded = np.isinf(box.upper)
        least = self._product_share(np.where(unbounded, box.lower, box.upper))[0]
        can_vanish = unbounded[self._before] & ~self._first
        can_vanish |= unbounded[self._products] & self._integral
        return np.where(can_vanish, 0.0, least), self._product_share(box.lower)[0]

    def loosest_arguments(self, box: Box) -> np.ndarray:
        """Return, for each lifted term, the entry whose range most loosens the term's planes."""
        lower, upper = box.lower, box.upper
        # By what share the unlearned cost, or W, can differ across the box.
        ratio = (self._outside + lower[: self.size]) / (self._outside + upper[: self.size])
        x_spread = 1 - ratio ** np.maximum(self._exponent, 0.5)
        most_w = upper[self.size :]
        w_spread = (1 - lower[self.size :] / np.maximum(most_w, 1e-300)) * (most_w > 0)
        spreads = [
            np.where(self._first, 0.0, x_spread[self._before]),
            np.where(self._integral, x_spread[self._products], 0.0),
            0.25 * w_spread,
        ]
        choice = np.concatenate([np.zeros(len(self._convex), int), np.argmax(spreads, axis=0)])
        return self.arguments[np.arange(len(choice)), choice]

    def _mean_slope(self, x: np.ndarray, added: np.ndarray) -> np.ndarray:
        """Return the mean slope of each concave term from ``x`` to ``x + added``."""
        now = self.share(slice(None), x, added)[0]
        later = shares_and_slopes(self._next_outside + x, added, self._initial, self._exponent)[0]
        return self._weight * now - self._next_weight * later

    def _area(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the area under each convex term's curve up to ``x``, and its slope there."""
        outside = self._next_outside[self._convex]
        curve = self._initial[self._convex], self._exponent[self._convex]
        mean = shares_and_slopes(outside, x, *curve)[0]
        return x * mean, shares_and_slopes(outside + x, np.zeros(len(x)), *curve)[0]

    def _product_share(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return each product's share at a point, and its slopes by X before and after."""
        before = np.where(self._first, 0.0, point[self._before])
        added = np.where(self._integral, point[self._products] - before, 0.0)
        share, by_before, by_after = self.share(self._products, before, added)
        # With start-of-year pricing, both ends of the interval move with the X before.
        by_before = np.where(self._integral, by_before, by_before + by_after)
        return share, np.where(self._first, 0.0, by_before), np.where(self._integral, by_after, 0.0)


def _filled_backwards(weight: np.ndarray) -> np.ndarray:
    """Give each period without builds, whose weight is infinite, the next period's weight.

    Any weight would be valid there, and this one adds no term.
    """
    filled = np.pad(weight, ((0, 0), (0, 1)))
    for period in reversed(range(weight.shape[1])):
        missing = np.isinf(filled[:, period])
        filled[missing, period] = filled[missing, period + 1]
    return filled[:, :-1]


def _next(array: np.ndarray, last: float | np.ndarray) -> np.ndarray:
    """Return the next period's values of an array (curve, period), with ``last`` at the end."""
    shifted = np.roll(array, -1, axis=1)
    shifted[:, -1] = last
    return shifted
