"""Periods, and their time steps. The steps of all periods lie on one axis."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from sweep.scenarios.arrays import Arrays, axes

_LONG = 1000  # steps, beyond which a view is quicker to make than a copy


@dataclass(frozen=True, eq=False)
class Inside(Arrays):
    """The years of each period, where a plant counts by the share of them in which it is alive."""

    weight: np.ndarray = axes("period", "year")  # its share of ``discount``; 0 beyond the period


@dataclass(frozen=True, eq=False)
class Periods(Arrays):
    """The investment periods, each of one or more years."""

    year: np.ndarray = axes("period")  # int: the first year, in which its builds are made
    length: np.ndarray = axes("period")  # years
    discount: np.ndarray = axes("period")  # the sum of its years' discount factors
    inside: Inside | None = None  # None if each period is run as its first year


@dataclass(frozen=True, eq=False)
class Dates(Arrays):
    """The day and the month in which each step starts, on the study's own clock."""

    day: np.ndarray = axes("step")  # int: days since 1970
    month: np.ndarray = axes("step")  # int: months since 1970
    month_hours: np.ndarray = axes("step")  # the length of that whole month

    @classmethod
    def of(cls, wall_times: np.ndarray) -> "Dates":
        month = wall_times.astype("datetime64[M]")
        hours = ((month + 1).astype("datetime64[h]") - month.astype("datetime64[h]")).astype(float)
        return cls(wall_times.astype("datetime64[D]").astype(int), month.astype(int), hours)


@dataclass(frozen=True, eq=False)
class Steps(Arrays):
    """The time steps, sorted by period and, where there is storage, by time within it.

    No period is empty.
    """

    period: np.ndarray = axes("step")  # int
    weight: np.ndarray = axes("step")  # hours a year, for money
    duration: np.ndarray = axes("step")  # real hours, by which storage moves energy
    counted: np.ndarray = axes("step")  # hours a year, for energy; in a study, the same as weight
    # Only where something goes by the day or the month.
    dates: Dates | None = field(default=None, kw_only=True)

    @cached_property
    def counts(self) -> np.ndarray:
        """The number of steps in each period."""
        return np.bincount(self.period)

    @cached_property
    def starts(self) -> np.ndarray:
        """The first step of each period."""
        return self.counts.cumsum() - self.counts

    @cached_property
    def ends(self) -> np.ndarray:
        """The last step of each period."""
        return self.starts + self.counts - 1

    @cached_property
    def is_first(self) -> np.ndarray:
        """For each step, whether it is the first of its period."""
        return np.diff(self.period, prepend=-1) > 0

    def spread(self, values: np.ndarray) -> np.ndarray:
        """Turn (..., period) into (..., step), which may be a view."""
        if len(self.counts) == len(self.period):
            return values
        if len(self.counts) == 1 and len(self.period) > _LONG:
            return np.broadcast_to(values, (*values.shape[:-1], len(self.period)))
        return values.repeat(self.counts, axis=-1)

    def mean(self, values: np.ndarray) -> np.ndarray:
        """Turn (..., step) into (..., period): the mean over the hours of each period."""
        hours = self.yearly(np.ones(len(self)), money=True)
        return self.yearly(values, money=True) / np.where(hours > 0, hours, np.nan)

    def yearly(self, power: np.ndarray, money: bool = False) -> np.ndarray:
        """Turn (..., step) in MW, or in ``money`` an hour, into (..., period) a year."""
        hours = self.weight if money else self.counted
        if len(self.counts) == len(self.period):
            return power * hours
        if (hours == hours[0]).all():
            return np.add.reduceat(power, self.starts, axis=-1) * hours[0]
        return np.add.reduceat(power * hours, self.starts, axis=-1)
