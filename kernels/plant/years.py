"""Which of a plant's years are listed one by one, and the series that stand for the rest."""

import math

import numpy as np

from sweep.kernels.plant.description import CREDIT_YEARS, Booking, Plant
from sweep.kernels.plant.flows import (
    Array,
    Final,
    Listed,
    Recurring,
    Running,
    Scheduled,
    along_years,
    largest,
)

LONGEST = 1000  # years that are ever listed one by one

# A geometric series, as `series_rates` takes it: amount, start, interval, growth and count.
Series = tuple[Array, ...]


def years_of(plant: Plant, bookings: list[Booking], last: float | None = None) -> np.ndarray:
    """Return the years to list: those of every schedule and loan, and all up to ``last``.

    By default ``last`` is the longest lifetime, but at most LONGEST.
    """
    last = min(largest(plant.lifetime), LONGEST) if last is None else last
    flows = [booking.flow for booking in bookings if isinstance(booking.flow, Scheduled)]
    ends = [end for flow in flows for end in (flow.first, flow.first + len(flow.shares) - 1)]
    ends += [flow.amounts.shape[-1] - 1 for _, flow, _ in bookings if isinstance(flow, Listed)]
    ends += [0, 1, math.ceil(last), len(plant.depreciation or ())]
    if plant.loan is not None:
        ends.append(int(largest(plant.loan.years)))
    return np.arange(min(ends), max(ends) + 1.0)


def last_listed_year(plant: Plant, bookings: list[Booking]) -> float:
    """Return the last year that a ledger must list.

    It covers every lifetime of up to LONGEST years. For a longer one, it is a year after which the
    flows change only by their growth.
    """
    ordinary = largest(np.where(plant.lifetime <= LONGEST, plant.lifetime, 0.0))
    if largest(plant.lifetime) <= LONGEST:
        return ordinary
    if plant.carries_losses:  # the tax then depends on all earlier years, and makes no series
        return LONGEST
    running = [booking.flow for booking in bookings if isinstance(booking.flow, Running)]
    return max(ordinary, CREDIT_YEARS, *(flow.last_change for flow in running))


def unlisted(plant: Plant, bookings: list[Booking], last: float, after_tax: Array) -> list[Series]:
    """Return the series for a part year, and for all flows after the year ``last``.

    ``after_tax`` is the share of a taxed flow that is left after tax.
    """
    lifetime = plant.lifetime
    whole_years = np.floor(lifetime)
    goes_on = largest(lifetime) > last
    series: list[Series] = []
    part_year = 0.0
    for booking in bookings:
        flow = booking.flow
        net_share = after_tax if booking.taxed else 1.0
        if isinstance(flow, Running):
            next_amount = (
                net_share * flow.full_years(along_years(np.minimum(whole_years, last) + 1))[..., 0]
            )
            part_year = part_year + next_amount * (
                (flow.duration > whole_years) & (lifetime <= last)
            )
            if goes_on:
                growth = 0.0 if flow.growth is None else flow.growth
                series.append((next_amount, last + 1, 1.0, growth, flow.duration - last))
        elif isinstance(flow, Recurring) and goes_on:
            listed_count = np.floor(last / flow.interval)
            count = np.ceil(lifetime / flow.interval) - 1 - listed_count
            series.append(
                (
                    net_share * flow.amount,
                    (listed_count + 1) * flow.interval,
                    flow.interval,
                    0.0,
                    count,
                )
            )
        elif isinstance(flow, Final):
            off_list = ((lifetime > whole_years) | (lifetime > last)) & (lifetime < np.inf)
            series.append((net_share * flow.amount, lifetime, 1.0, 0.0, 1.0 * off_list))
    part = np.where(lifetime == np.inf, 0.0, lifetime - whole_years)
    return [*series, (part_year, whole_years + 1, 1.0, 0.0, part)]
