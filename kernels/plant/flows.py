"""The shapes that a plant's cash flows take. Each knows its present value and its yearly amounts.

Year 0 is the moment at which operation starts, and year t ends t years later. If the lifetime is
n + f years, the flows of year n + 1 count with the present value factor of f years. That is the
one rule under which level flows give the closed form at every lifetime.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add, mul
from typing import Any

import numpy as np

from sweep.kernels.compiler.elementwise import elementwise
from sweep.kernels.finance.capital import power_series, real_rate
from sweep.kernels.finance.discounting import discount_factor, present_value_factor

Array = Any  # a float or a float64 array

_discount = discount_factor.scalar
_present_value_factor = present_value_factor.scalar
_real_rate = real_rate.scalar


def along_years(value: Array) -> np.ndarray:
    """Return the value with a last axis of length 1, so that it broadcasts along years."""
    return np.asarray(value)[..., None]


def largest(value: Array) -> float:
    """Return the largest entry that is not NaN, or 0 if none is positive."""
    return float(np.fmax.reduce(value, axis=None, initial=0.0))


def total(*terms: Array | None) -> Array:
    """Return the sum of the terms that are not None, or 0 if all are.

    The smallest arrays are added first, so that few additions are as large as the result.
    """
    present = [term for term in terms if term is not None] or [0.0]
    return reduce(add, sorted(present, key=np.size)) if len(present) > 1 else present[0]


@dataclass(frozen=True)
class Path:
    """An input with values at rising calendar years: linear between them, and flat outside."""

    years: tuple[int, ...]
    values: tuple[Array, ...]
    start: Array  # the calendar year that is year 1 of operation

    def in_years(self, years: np.ndarray) -> np.ndarray:
        """Return the value in each of these years of operation, along a last axis."""
        table = np.stack(np.broadcast_arrays(*self.values), axis=-1)
        position = np.interp(
            along_years(self.start) + years - 1, self.years, range(len(self.years))
        )
        axes = max(table.ndim, position.ndim)
        table = np.array(table, ndmin=axes, copy=None)
        position = np.array(position, ndmin=axes, copy=None)
        before, after = (
            np.take_along_axis(table, np.nan_to_num(side(position)).astype(np.intp), axis=-1)
            for side in (np.floor, np.ceil)
        )
        return before + position % 1 * np.where(before == after, 0.0, after - before)

    @property
    def last_change(self) -> int:
        """A year of operation after which the value stays the same."""
        return math.ceil(largest(self.years[-1] - self.start))


@elementwise
def times(amount: float, factor: float) -> float:
    """Return amount × factor, where an endless flow of nothing is worth nothing: 0 × inf = 0."""
    return 0.0 if (amount == 0.0) & (factor == math.inf) else amount * factor


@elementwise
def year_weight(rate: float, duration: float, year: float) -> float:
    """Return the present value of the part of a flow of 1 a year that falls in ``year``.

    The flow lasts for ``duration`` years, so its last year may count in part.
    """
    part = duration - (year - 1.0)
    weight = _discount(rate, year - 1.0) * _present_value_factor(rate, 1.0 if part > 1.0 else part)
    return 0.0 if part <= 0.0 else weight


@elementwise
def _growing_factor(rate: float, growth: float, duration: float) -> float:
    """Return the present value of 1 in year 1, 1 + growth in year 2, and so on."""
    net_rate = _real_rate(rate, growth)
    whole_years = np.floor(duration)
    part_year = _discount(net_rate, whole_years) * _present_value_factor(
        rate, duration - whole_years
    )
    return _present_value_factor(net_rate, whole_years) / (1.0 + growth) + (
        part_year if duration > whole_years else 0.0
    )


@dataclass(frozen=True)
class Running:
    """A yearly flow from year 1 to ``duration``: the product of ``factors``.

    From year 2 on it grows by the share ``growth`` a year.
    """

    factors: Sequence[Array | Path]
    growth: Array | None
    duration: Array

    @property
    def last_change(self) -> int:
        """A year after which the flow changes only by its growth."""
        return max((f.last_change for f in self.factors if isinstance(f, Path)), default=0)

    def full_years(self, years: np.ndarray) -> np.ndarray:
        """Return the amount in each of ``years``, as if the flow never ended."""
        steady = reduce(mul, [f for f in self.factors if not isinstance(f, Path)], 1.0)
        changing = [f.in_years(years) for f in self.factors if isinstance(f, Path)]
        if self.growth is not None:
            changing.append(discount_factor(along_years(self.growth), 1.0 - years))
        return reduce(mul, changing, along_years(steady))

    def present_value(self, rate: Array) -> Array:
        # The first ``head`` years are summed one by one, and the tail is a geometric series.
        head = math.ceil(min(self.last_change, largest(self.duration)))
        years = np.arange(1.0, head + 2)
        amounts = self.full_years(years)
        rest = np.maximum(self.duration - head, 0.0) if head else self.duration
        if self.growth is None:
            tail = times(amounts[..., -1], present_value_factor(rate, rest))
        else:
            tail = times(amounts[..., -1], _growing_factor(rate, self.growth, rest))
        if not head:
            return tail
        weights = year_weight(along_years(rate), along_years(self.duration), years[:-1])
        tail = times(tail, discount_factor(rate, head))
        return np.einsum("...t,...t", amounts[..., :-1], weights) + tail


@dataclass(frozen=True)
class Scheduled:
    """Shares of an amount in consecutive years from ``first``, whatever the lifetime.

    With ``inflation`` they are fixed in the money of year 0, and so lose value.
    """

    amount: Array
    shares: Sequence[Array]
    first: int
    inflation: Array = 0.0

    def in_years(self, years: np.ndarray) -> np.ndarray:
        padded = np.stack(np.broadcast_arrays(0.0, *self.shares, 0.0), axis=-1)
        columns = np.clip(years - self.first + 1, 0, len(self.shares) + 1).astype(int)
        shares = padded[..., columns]
        deflator = discount_factor(along_years(self.inflation), years)
        return along_years(self.amount) * times(shares, deflator)

    def present_value(self, rate: Array) -> Array:
        if self.first == 0 and len(self.shares) == 1:
            return self.amount * self.shares[0]
        factor = 1.0 / ((1.0 + rate) * (1.0 + self.inflation))
        return self.amount * (power_series(self.shares, factor) * factor**self.first)


@elementwise
def _recurring_factor(rate: float, interval: float, lifetime: float) -> float:
    """Return the present value of 1 every ``interval`` years, before the end of the lifetime."""
    count = np.ceil(lifetime / interval) - 1.0
    # One payment is worth as much as this level flow over the interval before it.
    as_level_flow = _discount(rate, interval) / _present_value_factor(rate, interval)
    return (
        0.0
        if (count == 0.0) & (rate == rate)
        else as_level_flow * _present_value_factor(rate, count * interval)
    )


@dataclass(frozen=True)
class Recurring:
    """An amount every ``interval`` whole years, but not at the end of the lifetime."""

    amount: Array
    interval: Array
    lifetime: Array

    def in_years(self, years: np.ndarray) -> np.ndarray:
        since = years % along_years(self.interval)
        due = (since == 0) & (years > 0) & (years < along_years(self.lifetime))
        return along_years(self.amount) * (due + 0.0 * since)  # a missing interval stays NaN

    def present_value(self, rate: Array) -> Array:
        return times(self.amount, _recurring_factor(rate, self.interval, self.lifetime))


@elementwise
def _final_value(amount: float, rate: float, lifetime: float) -> float:
    """Return the present value of an amount at the end of the lifetime, which may never come."""
    return 0.0 * amount if lifetime == math.inf else amount * _discount(rate, lifetime)


@dataclass(frozen=True)
class Final:
    """An amount at the end of the lifetime; never, if that is infinite."""

    amount: Array
    lifetime: Array

    def in_years(self, years: np.ndarray) -> np.ndarray:
        return along_years(self.amount) * (years == along_years(np.ceil(self.lifetime)))

    def present_value(self, rate: Array) -> Array:
        return _final_value(self.amount, rate, self.lifetime)


@dataclass(frozen=True)
class Listed:
    """An amount for each year from 0, along the last axis, such as a dispatched plant earns."""

    amounts: np.ndarray

    def in_years(self, years: np.ndarray) -> np.ndarray:
        last = self.amounts.shape[-1] - 1
        columns = np.clip(years, 0, last).astype(int)
        return np.where(columns == years, self.amounts[..., columns], 0.0)

    def present_value(self, rate: Array) -> Array:
        years = np.arange(self.amounts.shape[-1], dtype=float)
        return (self.amounts * discount_factor(along_years(rate), years)).sum(axis=-1)


Flow = Running | Scheduled | Recurring | Final | Listed
