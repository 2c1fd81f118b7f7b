"""A batch: the cases that a model evaluates in one call."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from sweep.cases.yearly import Paths
from sweep.spec.distributions import Distribution
from sweep.spec.forms import ByYear, Value, Varied


@dataclass(frozen=True)
class Batch:
    """The inputs of the cases that a model evaluates in one call.

    ``values`` holds a float64 array, with one entry a case, for each varied input. A name, such as
    the ``scenario``, is held as its index in the design's ``words``. For an input that is drawn
    each year, ``values`` has the first year.

    ``cases`` numbers the cases. Where technologies form a dimension, each entry stands for one case
    of every technology.
    """

    cases: np.ndarray
    values: Mapping[str, np.ndarray]
    paths: Mapping[str, Paths] = field(default_factory=dict)  # of the inputs drawn each year
    is_dummy: bool = False
    medians: Mapping[str, float] = field(default_factory=dict)  # of the random inputs
    drawn_names: tuple[str, ...] = ()  # the random inputs that choose between variants

    @classmethod
    def dummy(cls) -> "Batch":
        """Return two cases in which every varied input is 1, to learn a model's shape from."""
        return cls(np.arange(2), defaultdict(lambda: np.ones(2)), is_dummy=True)

    def __len__(self) -> int:
        return len(self.cases)

    def __getitem__(self, value: Value) -> float | np.ndarray:
        """Return a fixed input as a float, and a varied input as an array.

        A shared or yearly draw is NaN where it lies outside the range of the key that uses it.
        """
        if not isinstance(value, Varied):
            return value
        values = self.unchecked(value)
        if (value.shared or value.each_year) and not self.is_dummy:
            with np.errstate(invalid="ignore"):  # another key's range may be wider
                return np.where(value.quantity.allows(values), values, np.nan)
        return values

    def unchecked(self, value: Varied) -> np.ndarray:
        """Return a varied input as it was drawn and scaled, whether in range or not."""
        values = self.values[value.name]
        return values if value.scale is None or self.is_dummy else values * value.scale

    def each_year(self, value: Varied, years: int) -> np.ndarray:
        """Return the first ``years`` of an input that is drawn each year, as (cases, years).

        A draw that is out of range is replaced by the median. It changes no answer, because the
        engine fails any case that reads such a year.
        """
        assert isinstance(value.form, Distribution)
        paths = self.paths[value.name].first(years) * value.factor
        if not (allowed := value.quantity.allows(paths)).all():
            paths[~allowed] = value.form.law.quantile(np.array(0.5)) * value.factor
        return paths

    def by_year(self, value: Value | ByYear, years: np.ndarray) -> np.ndarray:
        """Return an input in each of ``years``, shaped (cases, years), or (1, years) if fixed.

        Yearly draws are counted from the first of ``years``.
        """
        if isinstance(value, Varied) and value.each_year and not self.is_dummy:
            years_since_first = (years - years[0]).astype(int)
            return self.each_year(value, years_since_first.max() + 1)[:, years_since_first]
        if not isinstance(value, ByYear):
            column = np.reshape(self[value], (-1, 1))
            return np.broadcast_to(column, (len(column), len(years)))
        given_years = np.array(list(value.by_year), dtype=float)
        points = np.broadcast_arrays(
            *(np.atleast_1d(self[point]) for point in value.by_year.values())
        )
        table = np.stack(points, axis=1)
        position = np.interp(years, given_years, np.arange(len(given_years)))
        before, after = (
            table[:, np.floor(position).astype(int)],
            table[:, np.ceil(position).astype(int)],
        )
        share = position % 1
        with np.errstate(invalid="ignore"):  # an infinite limit times a share of zero
            return np.where(before == after, before, (1 - share) * before + share * after)

    def select(self, rows: np.ndarray | slice) -> "Batch":
        """Return the batch of only the cases in ``rows``."""
        values = {name: array[rows] for name, array in self.values.items()}
        paths = {name: each.select(rows) for name, each in self.paths.items()}
        return replace(self, cases=self.cases[rows], values=values, paths=paths)
