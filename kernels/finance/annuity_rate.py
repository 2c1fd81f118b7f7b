"""The rate at which an outlay is repaid by a level flow: PVF(rate, lifetime) = outlay / flow.

With u = log(1 + rate), log PVF falls smoothly in u, and one evaluation gives all its derivatives
for a few more multiplications. So an algebraic first guess and one step of fifth order reach full
precision, with no loop and no branch. The few cases that the step cannot vouch for, such as a
plant that loses most of its outlay, first get Newton steps, which converge from anywhere.
The step is a reversion of the Taylor series (Abramowitz and Stegun, 1964, 3.6.25).

PVF is the present value factor. Below, ``payback`` is outlay / flow: the simple payback, in years.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from sweep.kernels.compiler.elementwise import elementwise, read_only
from sweep.kernels.compiler.exponentials import bare_expm1, bare_log1p, expm1, log
from sweep.kernels.compiler.jit import inline
from sweep.kernels.compiler.ranges import count_outside

_UNSETTLED = -2.0  # marks a case that needs Newton steps; no rate can be this low
_NEWTON_ROUNDS = 100


def settled(
    rates: np.ndarray, flows: Callable[[], tuple[ArrayLike, ArrayLike]], lifetime: ArrayLike
) -> np.ndarray:
    """Finish, in place, the ``rates`` that `in_one_step` left unsettled, and return them.

    ``flows`` returns the outlay and the yearly flow. It is called only if a rate is unsettled.
    """
    if count_outside(read_only(rates), -1.0, math.inf):
        rates = np.asarray(rates)  # one plant's is a scalar
        unsettled = rates == _UNSETTLED
        outlay, flow, years = (
            np.broadcast_to(a, unsettled.shape)[unsettled] for a in (*flows(), lifetime)
        )
        rates[unsettled] = _by_newton(outlay / flow, years)
    return rates


def _by_newton(payback: np.ndarray, lifetime: np.ndarray) -> np.ndarray:
    """Return the rates by Newton steps, each case stopping once `_final_step` can finish it."""
    lifetime = _effective_lifetime(payback, lifetime)
    rates = np.empty(len(payback))
    cases = np.arange(len(payback))  # of the cases that are still unsettled
    u = np.zeros(len(payback))
    for _ in range(_NEWTON_ROUNDS):
        previous_u = u
        u = _newton_step(u, payback, lifetime)
        start = _off_zero(np.expm1(u), 2.0 / (lifetime + 1.0))
        rates[cases] = trial = _final_step(start, payback, lifetime)
        # Close to -100% a rate has too few digits for the final step, and u itself decides.
        stuck = (trial == _UNSETTLED) & ~(np.abs(u - previous_u) > 1e-14 * np.abs(u))
        rates[cases[stuck]] = np.expm1(u[stuck])
        unsettled = (trial == _UNSETTLED) & ~stuck
        cases, u, payback, lifetime = (
            cases[unsettled],
            u[unsettled],
            payback[unsettled],
            lifetime[unsettled],
        )
        if not len(cases):
            break
    rates[cases] = math.nan
    return rates


@elementwise
def _effective_lifetime(payback: float, lifetime: float) -> float:
    """Return the lifetime, capped where a longer one would change no digit of the rate."""
    longest = 100.0 * (payback + 1.0)
    return longest if lifetime > longest else lifetime


@elementwise
def _off_zero(rate: float, scale: float) -> float:
    """Return the rate, moved a little away from zero, where the derivatives of PVF cancel."""
    return 1e-4 * scale if abs(rate) < 1e-4 * scale else rate


_effective_lifetime_of = _effective_lifetime.scalar
_off_zero_of = _off_zero.scalar


@inline
def _first_guess(payback: float, lifetime: float) -> float:
    """Return an estimate of the rate: exact for one year, and to first order at a rate of zero.

    In between it is a rational function, whose constants are a least-squares fit for lifetimes from
    5 to 100 years.
    """
    years = _effective_lifetime_of(payback, lifetime)
    inverse = 1.0 / (years * (years + 1.0))
    used = payback * (years + 1.0) * inverse  # payback / years
    short = 2.0 * years * inverse  # 2 / (years + 1), which is 1 for a life of one year
    above = (1.0 - short) * (0.877 * used + 0.608 * short)
    below = 0.345 + used * (1.442 + used - 1.166 * short)
    repaid = (1.0 - used) * (below + used * ((1.0 - short) * below + (1.0 - used) * above))
    return _off_zero_of(repaid / (below * payback), short)


@elementwise
def _final_step(rate: float, payback: float, lifetime: float) -> float:
    """Return the rate, by one step of fifth order from the estimate ``rate``.

    The result is _UNSETTLED if the estimate is too far off, and NaN if there is no such rate.
    """
    years = _effective_lifetime_of(payback, lifetime)
    w = years * bare_log1p(rate)
    # PVF = payback exactly where these two are equal.
    repaid = -bare_expm1(-w)
    owed = rate * payback
    both = repaid + owed
    inverse = 1.0 / ((repaid * rate) * (both * years))  # one division serves four
    s = (repaid - owed) * (repaid * rate * years) * inverse
    z = s * s
    miss = 2.0 * s * (1.0 + z * (1 / 3 + z * (1 / 5 + z * (1 / 7))))  # log(repaid / owed)

    # The Taylor coefficients of log PVF in w, from a = 1/expm1(w) and b = 1/expm1(u), with
    # h = 1/years and hb = h × b.
    hb = repaid * both * inverse
    h = hb * rate
    a = rate * (both * years) * inverse - 1.0
    p = a * (1.0 + a)
    q = hb * (h + hb)
    h2 = h * h
    p_odd, q_odd = p * (1.0 + 2.0 * a), q * (h + 2.0 * hb)
    per_slope = 1.0 / (a - h - hb)
    c2 = (q - p) * per_slope * (1 / 2)
    c3 = (p_odd - q_odd) * per_slope * (1 / 6)
    c4 = (q * (h2 + 6.0 * q) - p * (1.0 + 6.0 * p)) * per_slope * (1 / 24)
    c5 = (p_odd * (1.0 + 12.0 * p) - q_odd * (h2 + 12.0 * q)) * per_slope * (1 / 120)

    # The inverse of that series, at the Newton step y.
    y = -miss * per_slope
    square = c2 * c2
    d3 = 2.0 * square - c3
    d4 = 5.0 * c2 * (c3 - square) - c4
    d5 = 6.0 * c2 * c4 + 3.0 * c3 * c3 + square * (14.0 * square - 21.0 * c3) - c5
    d = h * y * (1.0 + y * (-c2 + y * (d3 + y * (d4 + y * d5))))
    growth = d * (1.0 + d * (1 / 2 + d * (1 / 6 + d * (1 / 24 + d * (1 / 120 + d * (1 / 720))))))

    # The series reach full precision only for a small step, at a rate that is not extreme.
    near = (y * y < 2.5e-5 * (w * w + 9.0)) & (abs(y * h) < 0.01) & (abs(s) < 0.02)
    moderate = (rate > -0.999) & (rate < 1e30) & (payback < 1e30)
    answer = rate + (1.0 + rate) * growth if near & moderate else _UNSETTLED
    answer = 0.0 if payback == lifetime else answer
    return answer if (payback > 0.0) & (payback < math.inf) & (lifetime > 0.0) else math.nan


_step_from = _final_step.scalar


@elementwise
def in_one_step(outlay: float, flow: float, lifetime: float) -> float:
    """Return the rate at which ``flow`` repays ``outlay``, or a mark for `settled` to replace.

    The rate is NaN unless outlay and flow are finite and of the same sign.
    """
    payback = outlay / flow
    return _step_from(_first_guess(payback, lifetime), payback, lifetime)


@elementwise
def _newton_step(u: float, payback: float, lifetime: float) -> float:
    """Return u = log(1 + rate) after one Newton step on log PVF.

    The steps converge from anywhere, since log PVF is convex in u for a lifetime above one year,
    and concave below.
    """
    size = abs(u)
    lost_in_year = -expm1(-size)
    lost_in_life = -expm1(-size * lifetime)
    # The mean of year - 1, weighted by present value, for u > 0.
    delay = (1.0 - lost_in_year) / lost_in_year - lifetime * (1.0 - lost_in_life) / lost_in_life
    near_zero = size * (lifetime + 1.0) < 1e-6
    total = lifetime if near_zero else lost_in_life / lost_in_year
    delay = (lifetime - 1.0) / 2 if near_zero else delay
    shift = (lifetime + 1.0) / 2 if near_zero else (1.0 if u > 0.0 else lifetime)
    miss = log(total) - log(payback) - shift * u
    return u + miss / (1.0 + delay if u > 0.0 else lifetime - delay)
