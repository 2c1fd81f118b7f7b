"""How much experience a plan can gain and still cost less than the best one known.

Demand is no limit: it can pay to build what will never run, for the sake of what it teaches.
"""

import numpy as np

from sweep.scenarios.learning.objective import LearningCost
from sweep.scenarios.learning.underestimators import Box, CostTerms

# The amounts of experience that are tried as limits, in peak demands. Beyond them, there is none.
_TRIAL_LIMITS = 2.0 ** np.arange(-12, 24, 0.25)


def first_box(
    objective: LearningCost, terms: CostTerms, learnable_budget: float, floor_budget: float
) -> Box:
    """Return a box that holds every plan which keeps within two budgets.

    ``learnable_budget`` is for the learnable part of the cost, and ``floor_budget`` for the
    learners' builds at their floor prices.
    """
    most_built = objective.most_built
    largest_limit = _TRIAL_LIMITS[-1] * objective.peak
    # (curve, asset, vintage, period): the experience that one MW has added by the period's end.
    gained = objective.gain.cumsum(axis=-1) * objective.buildable[..., None]
    with np.errstate(divide="ignore", invalid="ignore"):
        allowed = np.where(gained > 0, gained * most_built[..., None], 0.0).sum(axis=(1, 2))
        per_money = np.where(gained > 0, gained / objective.floor_price[..., None], 0.0)
        upper = np.fmin(allowed, floor_budget * per_money.max(axis=(1, 2)))
        upper = np.fmin(upper, _limit_by_area(objective, terms, learnable_budget))
        _limit_capacity_years(objective, terms, gained, learnable_budget, upper)
        upper[upper > largest_limit] = np.inf
        # Experience never falls, so a later limit holds for the earlier periods too.
        upper = np.minimum.accumulate(upper[:, ::-1], axis=1)[:, ::-1].ravel()

        # The rest of the box bounds the weighted sum of builds in each product.
        weighted = np.where(terms.loads > 0, terms.loads * most_built[:, terms.vintages].T, 0.0)
        sums = weighted.sum(axis=1)
        box = Box(np.zeros(len(upper) + len(sums)), np.concatenate([upper, sums]))
        worth = terms.worth[len(terms.worth) - len(sums) :]
        least_share, _ = terms.share_range(box)
        sums = np.fmin(sums, learnable_budget / (worth * least_share))
    sums[sums > largest_limit] = np.inf
    return Box(box.lower, np.concatenate([upper, sums]))


def _limit_by_area(objective: LearningCost, terms: CostTerms, budget: float) -> np.ndarray:
    """Return (curve, period): a limit on the experience from builds that the budget can pay for.

    Builds cost at least the area under the curve, times the least weight of any period so far.
    """
    weight = np.minimum.accumulate(terms.least_weight, axis=1).ravel()
    outside = objective.experience
    below_its_peak = (np.maximum.accumulate(outside, axis=1) - outside).ravel()
    trials = _TRIAL_LIMITS * objective.peak
    entries = np.repeat(np.arange(terms.size), len(trials))
    share = terms.share(entries, below_its_peak[entries], np.tile(trials, terms.size))[0]
    too_dear = weight[:, None] * trials * share.reshape(terms.size, -1) > budget
    limit = np.where(too_dear.any(axis=1), trials[too_dear.argmax(axis=1)], np.inf)
    return np.where(objective.curves.capacity_years[:, None], np.inf, limit.reshape(terms.shape))


def _limit_capacity_years(
    objective: LearningCost, terms: CostTerms, gained: np.ndarray, budget: float, upper: np.ndarray
) -> None:
    """Lower ``upper`` (curve, period) in place, for the curves that count capacity-years.

    The limit on the experience before a period gives a least price for its builds. That price
    limits what the budget can buy, and so the experience before the next period.
    """
    periods = terms.shape[1]
    for curve in np.flatnonzero(objective.curves.capacity_years & objective.active):
        price = objective.weight[curve].copy()
        most_before = np.zeros(1)
        for period in range(periods):
            share = terms.share(np.array([curve * periods + period]), most_before, np.zeros(1))[0]
            price[:, period] *= np.nan_to_num(share)
            gain = gained[curve, :, :, period]
            affordable = budget * np.where(gain > 0, gain / price, 0.0).max()
            most_before[0] = upper[curve, period] = np.fmin(upper[curve, period], affordable)
