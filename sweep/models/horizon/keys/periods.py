"""A batch's periods, and how the values of single years become the values of periods."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sweep.cases.batch import Batch
from sweep.kernels.finance.discounting import discount_factor
from sweep.models.horizon.keys.inventory import Entry
from sweep.models.horizon.keys.numbers import Numbers, squeezed
from sweep.models.horizon.keys.timeline import Timeline, Weather
from sweep.scenarios.calendar import Inside, Periods
from sweep.scenarios.series import Series
from sweep.spec.forms import Value


class BatchCalendar:
    """The periods of a batch of cases, with readers of the study's keys in their years.

    ``at_build`` reads the first year of each period, in which capacity is built. ``read`` reads the
    years that count for operation: the same years, or every year if ``within_period`` is "mean".
    ``mean`` turns what ``read`` returns into one value for each period.
    """

    def __init__(self, timeline: Timeline, rate: Value | None, batch: Batch) -> None:
        first = timeline.years[0]
        lengths = timeline.lengths
        offsets = np.arange(lengths.sum())
        self.all_years = first + offsets
        self._starts = timeline.years - first
        factors = squeezed(discount_factor(np.reshape(batch[rate or 0.0], (-1, 1)), offsets))
        discount = np.add.reduceat(factors, self._starts, axis=-1)
        self.at_build = self.read = Numbers(batch, timeline.years)
        self.averages = timeline.averages
        inside = None
        if self.averages:
            self.read = Numbers(batch, self.all_years)
            self._weight = factors / discount.repeat(lengths, axis=-1)
            padded = np.zeros((*discount.shape, lengths.max()))
            padded[..., np.arange(lengths.max()) < lengths[:, None]] = self._weight
            inside = Inside(padded)
        self.periods = Periods(timeline.years, lengths, discount, inside)

    def mean(self, values: np.ndarray, money: bool = False) -> np.ndarray:
        """Average (..., row, year) to (..., row, period), weighted by discounting if ``money``."""
        if not self.averages:
            return values
        first = values[..., self._starts]
        lengths = self.periods.length
        constant = values == first.repeat(lengths, axis=-1)
        # A constant is not averaged, so it stays exact, and shared by cases with different rates.
        if constant.all():
            return first
        weight = self._weight[..., None, :] if money else 1 / lengths.repeat(lengths)
        means = np.add.reduceat(values * weight, self._starts, axis=-1)
        return np.where(np.logical_and.reduceat(constant, self._starts, axis=-1), first, means)

    def mean_series(self, series: Series, money: bool = False) -> Series:
        """Apply ``mean`` to the constant part of a series and to the factors of its shapes."""
        shapes = series.shapes
        shapes = shapes and replace(shapes, factor=self.mean(shapes.factor, money))
        return Series(self.mean(series.base, money), shapes)

    def by_period(
        self, entries: Sequence[Entry], key: str, default: float = 0.0, money: bool = False
    ) -> np.ndarray:
        """Return one key of each entry as (..., entry, period)."""
        return self.mean(self.read.each(entries, key, default), money)

    def hourly(
        self,
        weather: Weather,
        entries: Sequence[Entry],
        key: str,
        default: float = 0.0,
        factor: np.ndarray | float = 1.0,
        money: bool = False,
    ) -> Series:
        """Return a key that may be a time series, times ``factor`` (..., entry, year)."""
        base = self.read.without_series(entries, key, default) * factor
        series = Series(base, self.read.shapes(weather, entries, {key: factor}))
        return self.mean_series(series, money)

    def alive(self, built: np.ndarray, lifetime: np.ndarray) -> np.ndarray:
        """Return the share of each year of ``read`` in which each plant stands.

        The result is (case, plant, year). It is 0 or 1 unless periods average their years.
        """
        age = self.read.years - built[:, None]
        lifetime = lifetime[:, :, None]
        return (age >= 0) * (np.clip(lifetime - age, 0.0, 1.0) if self.averages else age < lifetime)
