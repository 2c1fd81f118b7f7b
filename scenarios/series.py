"""A number for each row of a table in each step, with every time series held once."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from sweep.scenarios.arrays import Arrays, axes, end_to_end, in_any_case, summed
from sweep.scenarios.calendar import Steps


def hourly(fill: float) -> Any:
    """Declare a field that is a ``Series``."""
    return field(metadata={"fill": fill})


@dataclass(frozen=True, eq=False)
class Shapes(Arrays):
    """Terms that each add ``factor`` × a profile to a row. Tables may share their ``profiles``."""

    row: np.ndarray = axes("term")  # int
    profile: np.ndarray = axes("term")  # int
    factor: np.ndarray = axes("term", "period")
    profiles: np.ndarray = axes("profile", "step")


@dataclass(frozen=True, eq=False)
class Series(Arrays):
    """A constant for each row and period, plus any time series that the row follows."""

    base: np.ndarray = axes("row", "period")
    shapes: Shapes | None = None  # None if each row is constant within each period

    @classmethod
    def following(
        cls, profiles: np.ndarray, profile: Sequence[int], factor: np.ndarray
    ) -> "Series":
        """Return the series in which each row is its ``factor`` times its ``profile``."""
        shapes = Shapes(np.arange(len(profile)), np.asarray(profile, int), factor, profiles)
        return cls(np.zeros(factor.shape[-2:]), shapes)

    @classmethod
    def of_steps(cls, values: np.ndarray, steps: Steps) -> "Series":
        """Return the series that has these values, which are (..., row, step)."""
        rows = values.shape[-2]
        return cls.following(values, range(rows), np.ones((rows, len(steps.counts))))

    @classmethod
    def joined(cls, parts: Sequence["Series"], counts: Sequence[int], periods: int) -> "Series":
        """Return the rows of one part after those of another. Each has so many rows."""
        base = end_to_end([part.base for part in parts], [(rows, periods) for rows in counts], 1)
        first_rows = np.cumsum([0, *counts[:-1]])
        shaped = [
            (part.shapes, first)
            for part, first in zip(parts, first_rows, strict=True)
            if part.shapes
        ]
        if not shaped:
            return cls(base)
        pools = {id(shapes.profiles): shapes.profiles for shapes, _ in shaped}
        sizes = [pool.shape[-2:] for pool in pools.values()]
        starts = dict(zip(pools, np.cumsum([0, *(rows for rows, _ in sizes)]), strict=False))
        terms = [(len(shapes.row), periods) for shapes, _ in shaped]
        all_shapes = Shapes(
            np.concatenate([shapes.row + first for shapes, first in shaped]),
            np.concatenate([shapes.profile + starts[id(shapes.profiles)] for shapes, _ in shaped]),
            end_to_end([shapes.factor for shapes, _ in shaped], terms, 1),
            end_to_end(list(pools.values()), sizes, 1) if len(pools) > 1 else shaped[0][0].profiles,
        )
        return cls(base, all_shapes)

    @cached_property
    def nonzero(self) -> np.ndarray:
        """(row,): whether it can be other than zero, in any case."""
        nonzero = in_any_case(self.base.any(axis=-1), 1)
        if self.shapes:
            nonzero[self.shapes.row] = True
        return nonzero

    def by_step(self, steps: Steps) -> np.ndarray:
        """Return the values as (..., row, step), which may be a view."""
        constant, shapes = steps.spread(self.base), self.shapes
        if shapes is None:
            return constant
        cases = max(part.shape[:-2] for part in (constant, shapes.factor, shapes.profiles))
        total = np.empty(cases + constant.shape[-2:])
        total[...] = constant
        factor = steps.spread(shapes.factor)
        terms = zip(shapes.row.tolist(), shapes.profile.tolist(), strict=True)
        for term, (row, profile) in enumerate(terms):
            total[..., row, :] += factor[..., term, :] * shapes.profiles[..., profile, :]
        return total

    def yearly(self, power: np.ndarray, steps: Steps, money: bool = False) -> np.ndarray:
        """Return (..., row, period): the yearly sum of this times ``power`` (..., row, step)."""
        if self.shapes:
            return steps.yearly(self.by_step(steps) * power, money)
        return self.base * steps.yearly(power, money)

    def rows_unlike(self, usual: float) -> np.ndarray:
        """Return the numbers of the rows that can have another value. NaN equals NaN here."""
        same = np.isnan(self.base) if np.isnan(usual) else self.base == usual
        unlike = in_any_case(~same.all(axis=-1), 1)
        if self.shapes:
            unlike[self.shapes.row] = True
        return unlike.nonzero()[0]

    def select(self, rows: np.ndarray) -> "Series":
        """Return these rows, in this order. One may be taken several times."""
        base = self.base[..., rows, :]
        if self.shapes is None:
            return Series(base)
        row, term = np.nonzero(rows[:, None] == self.shapes.row)
        shapes = replace(self.shapes.take(term=term), row=row)
        return Series(base, shapes if len(term) else None)

    def times(self, factor: "Series", steps: Steps) -> "Series":
        """Return the product with another series, which has the same rows or a single one."""
        if factor.shapes:
            return Series.of_steps(self.by_step(steps) * factor.by_step(steps), steps)
        base, shapes = self.base * factor.base, self.shapes
        if shapes:
            of_terms = np.broadcast_to(factor.base, base.shape)[..., shapes.row, :]
            shapes = replace(shapes, factor=shapes.factor * of_terms)
        return Series(base, shapes)

    def plus(self, other: "Series", rows: np.ndarray | None = None) -> "Series":
        """Return the sum with another series, whose rows are added to all rows or to ``rows``."""
        count, periods = self.base.shape[-2:]
        rows = np.arange(count) if rows is None else rows
        both = Series.joined([self, other], [count, len(rows)], periods)
        target = np.concatenate([np.arange(count), rows])
        shapes = both.shapes and replace(both.shapes, row=target[both.shapes.row])
        return Series(summed(both.base, target, count), shapes)

    def total(self) -> "Series":
        """Return one row, which is the sum of all these."""
        shapes = self.shapes and replace(self.shapes, row=np.zeros_like(self.shapes.row))
        return Series(summed(self.base, np.zeros(self.base.shape[-2], int), 1), shapes)
