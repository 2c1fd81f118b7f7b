"""Learning curves: cost = floor + (cost0 - floor) × (experience / initial) ^ -exponent."""

import math

from sweep.kernels.compiler.elementwise import elementwise
from sweep.kernels.compiler.exponentials import exp, expm1, log, log1p
from sweep.kernels.compiler.jit import inline

_LN2 = math.log(2.0)


@elementwise
def learning_exponent(learning_rate: float) -> float:
    """Return the exponent at which each doubling of experience cuts cost by ``learning_rate``."""
    return -log1p(-learning_rate) / _LN2


@elementwise
def learning_rate(exponent: float) -> float:
    """Return the share by which each doubling of experience cuts cost, at this exponent."""
    return -expm1(-exponent * _LN2)


@elementwise
def log_growth(stock: float, initial: float) -> float:
    """Return log(stock / initial), to full precision also where the two are close."""
    gain = (stock - initial) / initial
    return log1p(gain) if gain > -0.5 else log(stock / initial)


@elementwise
def remaining_share(growth: float, exponent: float) -> float:
    """Return the share of the cost above the floor that is left after a `log_growth`."""
    return exp(0.0 if (exponent == 0.0) & (growth == growth) else -exponent * growth)


@elementwise
def cost_at_share(cost: float, floor: float, share: float) -> float:
    """Return the cost once only ``share`` of its part above the floor is left."""
    return floor + (cost - floor) * share


_log_growth = log_growth.scalar
_remaining_share = remaining_share.scalar
_cost_at_share = cost_at_share.scalar


@elementwise
def learning_cost(
    cost: float, experience: float, initial: float, exponent: float, floor: float
) -> float:
    """Return the cost of one more unit at ``experience``."""
    return _cost_at_share(cost, floor, _remaining_share(_log_growth(experience, initial), exponent))


@inline
def _area(growth: float, exponent: float) -> float:
    """Return the integral of u^-exponent from 1 to exp(growth), smooth through exponent 1."""
    return growth if exponent == 1.0 else expm1((1.0 - exponent) * growth) / (1.0 - exponent)


@elementwise
def cumulative_cost(
    cost: float, experience: float, initial: float, exponent: float, floor: float
) -> float:
    """Return the area under the curve from ``initial`` to ``experience``."""
    learnable = (cost - floor) * initial * _area(_log_growth(experience, initial), exponent)
    return learnable + floor * (experience - initial)


@elementwise
def mean_share(before: float, added: float, initial: float, exponent: float) -> float:
    """Return the mean `remaining_share` while experience grows from ``before`` by ``added``."""
    share = _remaining_share(_log_growth(before, initial), exponent)
    gain = added / before
    return share if gain == 0.0 else share * _area(log1p(gain), exponent) / gain


@inline
def _growth_to_break_even(cost: float, target: float, exponent: float, floor: float) -> float:
    """Return the `log_growth` that brings the cost down to ``target``; inf if none does."""
    growth = log1p((cost - target) / (target - floor)) / exponent
    growth = math.inf if (target <= floor) | (exponent <= 0.0) else growth
    growth = 0.0 if cost <= target else growth
    return math.nan if math.isnan(cost + target + exponent + floor) else growth


@elementwise
def break_even_experience(
    cost: float, target: float, initial: float, exponent: float, floor: float
) -> float:
    """Return the least experience, from ``initial`` on, that brings cost to ``target``; or inf."""
    return initial * exp(_growth_to_break_even(cost, target, exponent, floor))


@elementwise
def learning_investment(
    cost: float, target: float, initial: float, exponent: float, floor: float
) -> float:
    """Return the area between the curve and ``target``, up to break-even."""
    growth = _growth_to_break_even(cost, target, exponent, floor)
    excess = (cost - floor) * (exponent * _area(growth, exponent) + expm1(-exponent * growth))
    endless = (growth == math.inf) & ((target < floor) | (exponent <= 0.0))
    return initial * (math.inf if endless else excess)
