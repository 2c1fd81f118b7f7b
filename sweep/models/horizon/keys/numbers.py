"""The values of a study's keys as arrays, for a whole batch of cases at once.

A value is an array of (case, year), or of (1, year) if it is the same in all cases.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sweep.cases.batch import Batch
from sweep.models.horizon.keys.inventory import Entry
from sweep.models.horizon.keys.timeline import Weather
from sweep.scenarios.series import Shapes
from sweep.spec.sources import SeriesSource


@dataclass(frozen=True)
class Numbers:
    """A reader of entries' keys for the cases of ``batch``, in the calendar years ``years``."""

    batch: Batch
    years: np.ndarray

    def __call__(self, entry: Entry, key: str, default: float = 0.0) -> np.ndarray:
        """Return one key of one entry, as (case, year)."""
        if isinstance(value := entry.values.get(key, default), float):
            return np.full((1, len(self.years)), value)
        return self.batch.by_year(value, self.years)

    def each(self, entries: Sequence[Entry], key: str, default: float = 0.0) -> np.ndarray:
        """Return one key of several entries, as (..., entry, year)."""
        return self._by_year([entry.values.get(key, default) for entry in entries])

    def stack(self, parts: Sequence[np.ndarray]) -> np.ndarray:
        """Stack arrays of (case, year) to (case, part, year), with no case axis if none varies."""
        joined = np.empty((max(map(len, parts)), len(parts), len(self.years)))
        for row, part in enumerate(parts):
            joined[:, row] = part
        return squeezed(joined)

    def without_series(
        self, entries: Sequence[Entry], key: str, default: float = 0.0
    ) -> np.ndarray:
        """Return what ``each`` does, but with zero where the key is a time series."""
        values = [entry.values.get(key, default) for entry in entries]
        return self._by_year(
            [0.0 if isinstance(value, SeriesSource) else value for value in values]
        )

    def shapes(
        self, weather: Weather, entries: Sequence[Entry], factors: Mapping[str, np.ndarray | float]
    ) -> Shapes | None:
        """Return the time series that the entries give for the keys of ``factors``, if any.

        Each series is multiplied by its key's factor, which is a number or (..., entry, year),
        and by its scale if that is varied.
        """
        terms = [
            (row, key)
            for key in factors
            for row, entry in enumerate(entries)
            if isinstance(entry.values.get(key), SeriesSource)
        ]
        if not terms:
            return None
        ones = np.ones((1, len(entries), len(self.years)))
        per_entry = {key: factor * ones for key, factor in factors.items()}
        return Shapes(
            np.array([row for row, _ in terms]),
            np.array([weather.keys.index(entries[row].origins[key]) for row, key in terms]),
            self.stack(
                [
                    per_entry[key][:, row] * self._scale(entries[row].values[key])
                    for row, key in terms
                ]
            ),
            weather.profiles,
        )

    def _scale(self, source: SeriesSource) -> np.ndarray | float:
        """Return the scale that the values of a series have yet to be given, as (case, year)."""
        applied = source.clip or not source.scale_varies
        return 1.0 if applied else self.batch.by_year(source.scale, self.years)

    def _by_year(self, values: Sequence[Any]) -> np.ndarray:
        if all(isinstance(value, float | int) for value in values):
            return np.array(values, float)[:, None].repeat(len(self.years), axis=1)
        return self.stack([self.batch.by_year(value, self.years) for value in values])


def squeezed(array: np.ndarray) -> np.ndarray:
    """Drop an array's case axis if its length is 1."""
    return array[0] if len(array) == 1 else array
