"""The rate at which an outlay is repaid by a level flow: PVF(rate, lifetime) = outlay / flow.

With u = log(1 + rate), log PVF falls smoothly in u, and one evaluation gives all its derivatives
for a few more multiplications. So an algebraic first guess and one step of fifth order reach full
precision, with no loop and no branch. The few cases that the step cannot vouch for, such as a
plant that loses most of its outlay, first get Newton steps, which converge from anywhere.
The step is a reversion of the Taylor series (Abramowitz and Stegun, 1964, 3.6.25).
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from sweep.kernels.compiler.elementwise import elementwise, read_only
from sweep.kernels.compiler.exponentials import bare_expm1, bare_log1p, expm1, log
from sweep.kernels.compiler.jit import inline
from sweep.kernels.compiler.ranges import count_outside

_UNSETTLED = -2.0  # no rate can be this
_NEWTON_ROUNDS = 100


def settled(
    rates: np.ndarray, flows: Callable[[], tuple[ArrayLike, ArrayLike]], lifetime: ArrayLike
) -> np.ndarray:
    """Finish in place what `in_one_step` left open. Only then are outlay and flow asked for."""
    if count_outside(read_only(rates), -1.0, math.inf):
        rates = np.asarray(rates)  # one plant's is a scalar
        left = rates == _UNSETTLED
        outlay, flow, years = (np.broadcast_to(a, left.shape)[left] for a in (*flows(), lifetime))
        rates[left] = _by_newton(outlay / flow, years)
    return rates


def _by_newton(payback: np.ndarray, lifetime: np.ndarray) -> np.ndarray:
    lifetime = _felt_lifetime(payback, lifetime)
    rates, places = np.empty(len(payback)), np.arange(len(payback))
    u = np.zeros(len(payback))
    for _ in range(_NEWTON_ROUNDS):
        before, u = u, _newton_step(u, payback, lifetime)
        start = _off_zero(np.expm1(u), 2.0 / (lifetime + 1.0))
        rates[places] = found = _final_step(start, payback, lifetime)
        # Close to -100% a rate has too few digits for the final step, and u itself decides.
        stuck = (found == _UNSETTLED) & ~(np.abs(u - before) > 1e-14 * np.abs(u))
        rates[places[stuck]] = np.expm1(u[stuck])
        left = (found == _UNSETTLED) & ~stuck
        places, u, payback, lifetime = places[left], u[left], payback[left], lifetime[left]
        if not len(places):
            break
    rates[places] = math.nan
    return rates


@elementwise
def _felt_lifetime(payback: float, lifetime: float) -> float:
    """A flow that lasts much longer than this has the same rate to the last digit."""
    longest = 100.0 * (payback + 1.0)
    return longest if lifetime > longest else lifetime


@elementwise
def _off_zero(rate: float, scale: float) -> float:
    """The derivatives cancel at a rate of zero, so the final step starts a little away from it."""
    return 1e-4 * scale if abs(rate) < 1e-4 * scale else rate


_felt, _off_zero_of = _felt_lifetime.scalar, _off_zero.scalar


@inline
def _first_guess(payback: float, lifetime: float) -> float:
    """Exact for one year, and to first order at a rate of zero.

    The constants are a least-squares fit to the rest, for lifetimes from 5 to 100 years.
    """
    years = _felt(payback, lifetime)
    inverse = 1.0 / (years * (years + 1.0))
    used, short = payback * (years + 1.0) * inverse, 2.0 * years * inverse
    above = (1.0 - short) * (0.877 * used + 0.608 * short)
    below = 0.345 + used * (1.442 + used - 1.166 * short)
    repaid = (1.0 - used) * (below + used * ((1.0 - short) * below + (1.0 - used) * above))
    return _off_zero_of(repaid / (below * payback), short)


@elementwise
def _final_step(rate: float, payback: float, lifetime: float) -> float:
    years = _felt(payback, lifetime)
    w = years * bare_log1p(rate)
    repaid, owed = -bare_expm1(-w), rate * payback
    both = repaid + owed
    inverse = 1.0 / ((repaid * rate) * (both * years))  # one division serves four
    s = (repaid - owed) * (repaid * rate * years) * inverse
    z = s * s
    miss = 2.0 * s * (1.0 + z * (1 / 3 + z * (1 / 5 + z * (1 / 7))))  # log(repaid / owed)

    # The Taylor coefficients of log PVF in w, from a = 1/expm1(w) and b = 1/expm1(u).
    hb = repaid * both * inverse
    h, a = hb * rate, rate * (both * years) * inverse - 1.0
    p, q, h2 = a * (1.0 + a), hb * (h + hb), h * h
    p_odd, q_odd = p * (1.0 + 2.0 * a), q * (h + 2.0 * hb)
    per_slope = 1.0 / (a - h - hb)
    c2 = (q - p) * per_slope * (1 / 2)
    c3 = (p_odd - q_odd) * per_slope * (1 / 6)
    c4 = (q * (h2 + 6.0 * q) - p * (1.0 + 6.0 * p)) * per_slope * (1 / 24)
    c5 = (p_odd * (1.0 + 12.0 * p) - q_odd * (h2 + 12.0 * q)) * per_slope * (1 / 120)

    # The inverse of that series, at the Newton step y.
    y, square = -miss * per_slope, c2 * c2
    d3 = 2.0 * square - c3
    d4 = 5.0 * c2 * (c3 - square) - c4
    d5 = 6.0 * c2 * c4 + 3.0 * c3 * c3 + square * (14.0 * square - 21.0 * c3) - c5
    d = h * y * (1.0 + y * (-c2 + y * (d3 + y * (d4 + y * d5))))
    growth = d * (1.0 + d * (1 / 2 + d * (1 / 6 + d * (1 / 24 + d * (1 / 120 + d * (1 / 720))))))

    near = (y * y < 2.5e-5 * (w * w + 9.0)) & (abs(y * h) < 0.01) & (abs(s) < 0.02)
    usual = (rate > -0.999) & (rate < 1e30) & (payback < 1e30)
    answer = rate + (1.0 + rate) * growth if near & usual else _UNSETTLED
    answer = 0.0 if payback == lifetime else answer
    return answer if (payback > 0.0) & (payback < math.inf) & (lifetime > 0.0) else math.nan


_step_from = _final_step.scalar


@elementwise
def in_one_step(outlay: float, flow: float, lifetime: float) -> float:
    """The rate, or a mark for `settled` to replace.

    NaN where there is no such rate: unless outlay and flow are finite and of the same sign.
    """
    payback = outlay / flow
    return _step_from(_first_guess(payback, lifetime), payback, lifetime)


@elementwise
def _newton_step(u: float, payback: float, lifetime: float) -> float:
    """On log PVF, which is convex in u for a lifetime above one year, and concave below."""
    size = abs(u)
    one, every = -expm1(-size), -expm1(-size * lifetime)
    delay = (1.0 - one) / one - lifetime * (1.0 - every) / every  # the mean of year - 1, for u > 0
    level = size * (lifetime + 1.0) < 1e-6
    total = lifetime if level else every / one
    delay = (lifetime - 1.0) / 2 if level else delay
    shift = (lifetime + 1.0) / 2 if level else (1.0 if u > 0.0 else lifetime)
    miss = log(total) - log(payback) - shift * u
    return u + miss / (1.0 + delay if u > 0.0 else lifetime - delay)
