"""The part of a plan's cost that falls by learning, and its descent over mixtures of plans.

For this cost, a plan is reduced to its ``amounts``, shaped (2, curve, period). ADDED is the
experience that each period adds. UNLEARNED is what the period's builds would pay for the learnable
part if nothing had been learned. They pay a *share* of that, which falls with experience.

The amounts are linear in the plan, and a mixture of feasible plans is feasible. So the Frank-Wolfe
method can look for the cheapest mixture of the plans it has found, without solving another LP.
"""

import numpy as np

from sweep.kernels.compiler.jit import kernel
from sweep.kernels.plant.learning import mean_share

ADDED, UNLEARNED = 0, 1
# The experience without the plan, by curve and period. Then, by curve: the initial experience, the
# exponent, and whether a build is priced by the curve's integral instead of at its start.
CurveArrays = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]
_mean_share = mean_share.scalar

_TINY_BUILD = 1e-6  # of the experience: below this, a difference quotient would be mostly rounding
_MAX_SHIFTS = 200  # a limit on the work of one descent, which the caller may repeat
# The line search is Armijo's. It interpolates the slope for its first few trials, and then halves.
_SUFFICIENT_DECREASE = 0.1  # the share of the promised saving that a step must bring
_MAX_TRIALS = 40  # after so many, the step is lost in rounding
_SECANT_TRIALS = 4
_MIN_SHRINK, _MAX_SHRINK = 0.01, 0.9  # safeguards on the factor from one trial step to the next


@kernel
def share_and_slopes(
    before: float, added: float, initial: float, exponent: float
) -> tuple[float, float, float]:
    """Return a build's ``mean_share``, and its derivatives by the experience before and after."""
    share = _mean_share(before, added, initial, exponent)
    if abs(added) <= _TINY_BUILD * before:
        slope = -0.5 * exponent * share / before
        return share, slope, slope
    share_before = _mean_share(before, 0.0, initial, exponent)
    share_after = _mean_share(before + added, 0.0, initial, exponent)
    return share, (share - share_before) / added, (share_after - share) / added


@kernel
def shares_and_slopes(
    before: np.ndarray, added: np.ndarray, initial: np.ndarray, exponent: np.ndarray
) -> np.ndarray:
    """Return ``share_and_slopes`` for each element of flat arrays, shaped (3, their length)."""
    out = np.empty((3, len(before)))
    for i in range(len(before)):
        out[0, i], out[1, i], out[2, i] = share_and_slopes(
            before[i], added[i], initial[i], exponent[i]
        )
    return out


@kernel
def learnable_cost(amounts: np.ndarray, curves: CurveArrays, gradient: np.ndarray) -> float:
    """Return what a plan pays for the learnable part, and fill ``gradient`` with its derivatives.

    ``gradient`` is shaped like ``amounts``. Its UNLEARNED half is the share that each period pays.
    """
    experience, initial, exponent, integral = curves
    curve_count, periods = experience.shape
    total = 0.0
    by_earlier = np.empty(periods)  # the derivative of a period's cost by all earlier experience
    for curve in range(curve_count):
        added_so_far = 0.0
        for period in range(periods):
            added, unlearned = amounts[ADDED, curve, period], amounts[UNLEARNED, curve, period]
            before = experience[curve, period] + added_so_far
            share, by_before, by_after = share_and_slopes(
                before, added if integral[curve] else 0.0, initial[curve], exponent[curve]
            )
            total += unlearned * share
            added_so_far += added
            by_earlier[period] = unlearned * (by_before + by_after)
            gradient[ADDED, curve, period] = unlearned * by_after if integral[curve] else 0.0
            gradient[UNLEARNED, curve, period] = share
        effect_on_later = 0.0
        for period in range(periods - 1, -1, -1):
            gradient[ADDED, curve, period] += effect_on_later
            effect_on_later += by_earlier[period]
    return total


@kernel
def _mixture_cost(
    mix: np.ndarray,
    other_costs: np.ndarray,
    amounts: np.ndarray,
    curves: CurveArrays,
    slopes: np.ndarray,
) -> float:
    """Return a mixture's cost, and fill ``slopes`` with its derivative by each plan's weight."""
    flat = amounts.reshape(len(mix), -1)
    mixed, gradient = np.zeros(flat.shape[1]), np.empty(flat.shape[1])
    total = 0.0
    for plan in range(len(mix)):
        total += mix[plan] * other_costs[plan]
        for i in range(len(mixed)):
            mixed[i] += mix[plan] * flat[plan, i]
    shape = amounts.shape[1:]
    total += learnable_cost(mixed.reshape(shape), curves, gradient.reshape(shape))
    for plan in range(len(mix)):
        slopes[plan] = other_costs[plan]
        for i in range(len(mixed)):
            slopes[plan] += gradient[i] * flat[plan, i]
    return total


@kernel
def improve_mixture(
    mix: np.ndarray,
    other_costs: np.ndarray,
    amounts: np.ndarray,
    curves: CurveArrays,
    tolerance: float,
) -> float:
    """Lower the cost of a mixture by pairwise Frank-Wolfe steps, and return that cost.

    ``mix`` has each plan's weight, and is changed in place. ``other_costs`` has each plan's cost
    without the learnable part, and ``amounts`` has an axis of plans in front. Each step shifts
    weight from the plan that is dearest at the margin to the cheapest. The descent stops when no
    shift promises to save more than ``tolerance``. The cost never rises.
    """
    slopes, trial_slopes = np.empty(len(mix)), np.empty(len(mix))
    cost = _mixture_cost(mix, other_costs, amounts, curves, slopes)
    for _ in range(_MAX_SHIFTS):
        cheapest, dearest = 0, -1
        for plan in range(len(mix)):
            if slopes[plan] < slopes[cheapest]:
                cheapest = plan
            if mix[plan] > 0.0 and (dearest < 0 or slopes[plan] > slopes[dearest]):
                dearest = plan
        descent = slopes[dearest] - slopes[cheapest]  # the saving for each unit of weight shifted
        if not descent > tolerance:
            break
        old_weight = mix[dearest]
        pair_weight = mix[dearest] + mix[cheapest]
        step = old_weight
        trial_cost = cost
        for trial in range(_MAX_TRIALS):
            mix[dearest] = old_weight - step
            mix[cheapest] = pair_weight - mix[dearest]
            trial_cost = _mixture_cost(mix, other_costs, amounts, curves, trial_slopes)
            end_slope = trial_slopes[cheapest] - trial_slopes[dearest]
            sufficient = trial_cost <= cost - _SUFFICIENT_DECREASE * step * descent
            if sufficient or (trial_cost <= cost and end_slope <= 0.0):
                break
            use_secant = end_slope > 0.0 and trial < _SECANT_TRIALS
            shrink = descent / (descent + end_slope) if use_secant else 0.5
            step *= min(max(shrink, _MIN_SHRINK), _MAX_SHRINK)
        if trial_cost > cost:
            mix[dearest] = old_weight
            mix[cheapest] = pair_weight - old_weight
            break
        cost = trial_cost
        slopes, trial_slopes = trial_slopes, slopes
    return cost
