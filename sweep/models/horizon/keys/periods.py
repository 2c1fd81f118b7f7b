"""A batch's periods, and how the numbers of single years become theirs."""

from dataclasses import replace

import numpy as np

from sweep.cases.batch import Batch
from sweep.kernels.finance.discounting import discount_factor
from sweep.models.horizon.keys.numbers import Numbers, squeezed
from sweep.models.horizon.keys.timeline import Timeline
from sweep.scenarios.calendar import Inside, Periods
from sweep.scenarios.series import Series
from sweep.spec.forms import Value


class Calendar:
    """``at_build`` reads each period's first year. ``read`` reads the years that count for its
    operation, which are the same unless ``within_period`` is "mean"; ``mean`` gives the period's.
    """

    def __init__(self, timeline: Timeline, rate: Value | None, batch: Batch) -> None:
        first, lengths = timeline.years[0], timeline.lengths
        every, self._starts = np.arange(lengths.sum()), timeline.years - first
        factors = squeezed(discount_factor(np.reshape(batch[rate or 0.0], (-1, 1)), every))
        discount = np.add.reduceat(factors, self._starts, axis=-1)
        self.at_build = self.read = Numbers(batch, timeline.years)
        self.averages, inside = timeline.averages, None
        if self.averages:
            self.read = Numbers(batch, first + every)
            self._weight = factors / discount.repeat(lengths, axis=-1)
            padded = np.zeros((*discount.shape, lengths.max()))
            padded[..., np.arange(lengths.max()) < lengths[:, None]] = self._weight
            inside = Inside(padded)
        self.periods = Periods(timeline.years, lengths, discount, inside)

    def mean(self, values: np.ndarray, money: bool = False) -> np.ndarray:
        """Turn (..., row, year) into (..., row, period). ``money`` is weighted by discounting."""
        if not self.averages:
            return values
        first, lengths = values[..., self._starts], self.periods.length
        level = values == first.repeat(lengths, axis=-1)
        if level.all():  # so that it stays exact, and the same for cases that differ in their rate
            return first
        weight = self._weight[..., None, :] if money else 1 / lengths.repeat(lengths)
        means = np.add.reduceat(values * weight, self._starts, axis=-1)
        return np.where(np.logical_and.reduceat(level, self._starts, axis=-1), first, means)

    def mean_series(self, series: Series, money: bool = False) -> Series:
        shapes = series.shapes
        shapes = shapes and replace(shapes, factor=self.mean(shapes.factor, money))
        return Series(self.mean(series.base, money), shapes)

    def alive(self, built: np.ndarray, lifetime: np.ndarray) -> np.ndarray:
        """(cases, plant, year): how far plants count in the years that are read."""
        age, lifetime = self.read.years - built[:, None], lifetime[:, :, None]
        return (age >= 0) * (np.clip(lifetime - age, 0.0, 1.0) if self.averages else age < lifetime)
