"""The cases in which every random input is at its median, for which a loan may be sized."""

from dataclasses import dataclass, replace

import numpy as np

from sweep.cases.batch import Batch
from sweep.cases.yearly import Paths


@dataclass(frozen=True)
class _SameEachYear:
    """Stands in for a table of yearly draws, with one path that never changes."""

    value: float

    def table(self, years: int) -> np.ndarray:
        return np.full((years, 1), self.value)


def at_medians(batch: Batch) -> tuple[Batch, np.ndarray]:
    """Return a batch of the cases at the medians, and each original case's row in that batch.

    Axes and table columns keep their values, so there is one such case for each of their points.
    """
    begins_point = np.zeros(len(batch), bool)
    begins_point[0] = True
    for name, values in batch.values.items():
        if name not in batch.medians:
            begins_point[1:] |= values[1:] != values[:-1]
    points = batch.select(np.flatnonzero(begins_point))
    medians = {name: np.full(len(points), median) for name, median in batch.medians.items()}
    first_path = np.zeros(len(points), int)
    paths = {
        name: Paths(_SameEachYear(batch.medians[name]), first_path)
        for name in batch.paths.keys() & medians.keys()
    }
    points = replace(points, values={**points.values, **medians}, paths={**points.paths, **paths})
    return points, np.cumsum(begins_point) - 1
