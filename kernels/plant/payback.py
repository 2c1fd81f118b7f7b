"""The time from year 0 until a plant's discounted flows first add up to zero.

A year's flow comes in evenly over that year, as when one reads a payback off a cumulative table.
Decommissioning comes after everything else. At a rate of zero this is the simple payback.
"""

import math

import numpy as np

from sweep.kernels.compiler.elementwise import elementwise, read_only
from sweep.kernels.compiler.exponentials import log1p
from sweep.kernels.compiler.jit import kernel
from sweep.kernels.finance.discounting import present_value_factor
from sweep.kernels.plant.description import Plant
from sweep.kernels.plant.flows import Array, Final, times, total
from sweep.kernels.plant.table import after_tax, booked, discount_factors, payable
from sweep.kernels.plant.value import ANNUITY, outlay_and_return
from sweep.kernels.plant.years import years_of

_present_value_factor = present_value_factor.scalar


def payback(plant: Plant, rate: Array) -> np.ndarray:
    """Return the payback in years, which is infinite if it never comes."""
    return crossings(plant, rate)[0]


def crossings(plant: Plant, rate: Array) -> tuple[np.ndarray, np.ndarray]:
    """Return the payback, and the time from which the running sum is never negative again."""
    if plant.fits(ANNUITY):
        first = _level_payback(*outlay_and_return(plant), rate, plant.lifetime)
        return first, first
    bookings = plant.bookings()
    years = years_of(plant, bookings)
    payable_share = payable(plant, years)
    factors = discount_factors(plant, years, rate)
    yearly = []
    final = 0.0
    for booking in bookings:
        amounts = after_tax(plant, booking, booked(plant, booking, years, rate), payable_share)
        if isinstance(booking.flow, Final):
            final = final + times(amounts, factors).sum(axis=-1)
        else:
            yearly.append(amounts)
    values = total(*yearly) * factors

    out = np.empty(np.broadcast_shapes(values.shape[:-1], np.shape(final)))
    rows = read_only(np.broadcast_to(values, (*out.shape, len(years)))).reshape(-1, len(years))
    ends = (read_only(np.broadcast_to(value, out.shape)) for value in (plant.lifetime, final))
    last = np.empty(out.shape)
    _crossings(rows, int(-years[0]), *ends, out.ravel(), last.ravel())
    return out, last


@elementwise
def _level_payback(outlay: float, yearly: float, rate: float, lifetime: float) -> float:
    """Return the payback of an ``outlay`` in year 0 that earns the same amount every year."""
    simple = outlay / yearly
    # The time at which the present value factor equals the simple payback. The payback is in the
    # same year, where it is interpolated linearly.
    exact = simple if abs(rate) < 1e-100 else -log1p(-rate * simple) / log1p(rate)
    start = np.floor(exact)
    end = lifetime if lifetime < start + 1.0 else start + 1.0
    before, after = _present_value_factor(rate, start), _present_value_factor(rate, end)
    time = start + (end - start) * (simple - before) / (after - before) if after > before else exact
    time = time if (yearly > 0.0) & (exact <= lifetime) else math.inf
    time = 0.0 if (outlay == 0.0) & (yearly >= 0.0) else time
    missing = (outlay != outlay) | (yearly != yearly) | (rate != rate) | (lifetime != lifetime)
    return math.nan if missing else time


@kernel
def _crossings(
    values: np.ndarray,
    zero: int,
    lifetimes: np.ndarray,
    finals: np.ndarray,
    firsts: np.ndarray,
    lasts: np.ndarray,
) -> None:
    """Write each case's two `crossings` to ``firsts`` and ``lasts``.

    ``values`` holds a row of yearly present values for each case, with year 0 at the index
    ``zero``. ``finals`` is the present value of what is paid at the end of the lifetime.
    """
    for case in range(len(firsts)):
        row = values[case]
        lifetime = lifetimes[case]
        balance = 0.0
        first = last = math.inf
        for i in range(len(row)):
            start = i - zero - 1.0  # the time at which this year begins
            if start >= 0 and last == math.inf and balance + row[i] >= 0:
                length = lifetime - start if start < lifetime < start + 1 else 1.0
                last = start + (length * -balance / row[i] if balance < 0 else 0.0)
            balance += row[i]
            if start < lifetime <= start + 1:
                balance += finals[case]
                last = min(last, lifetime) if balance >= 0 else last
            first = min(first, last)
            last = last if balance >= 0 else math.inf
        known = not math.isnan(balance + finals[case])
        firsts[case], lasts[case] = (first, last) if known else (math.nan, math.nan)
