"""The numbers of a study's entries, for a whole batch of cases at once.

Each is first worked out as (cases, years), or (1, years) if it does not vary.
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
    """Reads an entry's keys for a batch, in some years."""

    batch: Batch
    years: np.ndarray

    def __call__(self, entry: Entry, key: str, default: float = 0.0) -> np.ndarray:
        if isinstance(value := entry.values.get(key, default), float):
            return np.full((1, len(self.years)), value)
        return self.batch.by_year(value, self.years)

    def each(self, entries: Sequence[Entry], key: str, default: float = 0.0) -> np.ndarray:
        return self._of([entry.values.get(key, default) for entry in entries])

    def stack(self, parts: Sequence[np.ndarray]) -> np.ndarray:
        """(cases, parts, years), without the case axis if none of the parts varies."""
        joined = np.empty((max(map(len, parts)), len(parts), len(self.years)))
        for at, part in enumerate(parts):
            joined[:, at] = part
        return squeezed(joined)

    def level(self, entries: Sequence[Entry], key: str, default: float = 0.0) -> np.ndarray:
        """As ``each``, with zero for an entry that has a time series."""
        values = [entry.values.get(key, default) for entry in entries]
        return self._of([0.0 if isinstance(value, SeriesSource) else value for value in values])

    def shapes(
        self, weather: Weather, entries: Sequence[Entry], factors: Mapping[str, np.ndarray | float]
    ) -> Shapes | None:
        """The time series of these keys, each times its factor (..., entry, year)."""
        terms = [
            (at, key)
            for key in factors
            for at, entry in enumerate(entries)
            if isinstance(entry.values.get(key), SeriesSource)
        ]
        if not terms:
            return None
        ones = np.ones((1, len(entries), len(self.years)))
        whole = {key: factor * ones for key, factor in factors.items()}
        return Shapes(
            np.array([at for at, _ in terms]),
            np.array([weather.keys.index(entries[at].origins[key]) for at, key in terms]),
            self.stack([whole[key][:, at] for at, key in terms]),
            weather.profiles,
        )

    def _of(self, values: Sequence[Any]) -> np.ndarray:
        if all(isinstance(value, float | int) for value in values):
            return np.array(values, float)[:, None].repeat(len(self.years), axis=1)
        return self.stack([self.batch.by_year(value, self.years) for value in values])


def squeezed(array: np.ndarray) -> np.ndarray:
    return array[0] if len(array) == 1 else array
