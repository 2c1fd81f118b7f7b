"""The horizon model as the commit stage uses it: the builds, weights and LPs of the futures."""

from collections import Counter

import numpy as np

from sweep.cases.batch import Batch
from sweep.errors import Faults, InputError
from sweep.models.horizon.commit.builds import Build
from sweep.models.horizon.evaluation import HorizonModel
from sweep.models.horizon.keys.schema import SystemKeys
from sweep.models.horizon.solving_keys import SolvingKeys
from sweep.models.horizon.source import Source
from sweep.readers.tables.table import read_table
from sweep.scenarios.commitment.recourse import Recourse
from sweep.scenarios.system import System


class FutureModel(HorizonModel):
    """The model of one variant's futures.

    ``builds`` names all that the variant can build, and ``places`` has the index of each build in
    a flattened array of (asset, period). An asset whose size follows another's has no builds.
    """

    def __init__(self, study: SolvingKeys, source: Source) -> None:
        assert study.commit
        super().__init__(study, source)
        self.study = study
        self.keys = study.commit
        self.weather_year = study.inputs.weather_year if isinstance(study, SystemKeys) else None
        self._row_weights = _row_weights(study)
        assets = source.outline.assets
        labels = _component_labels(source.outline)
        years = source.outline.periods.year.tolist()
        independent = np.flatnonzero(assets.follows < 0)
        self.places = (independent[:, None] * len(years) + np.arange(len(years))).ravel()
        # What stands already of each build, which a network counts as part of what is built.
        self.nominal = assets.nominal.reshape(-1)[self.places]
        self.builds = [
            Build._make([*labels[assets.component[asset]], bool(assets.energy[asset]), year])
            for asset in independent
            for year in years
        ]

    def weights(self, batch: Batch) -> np.ndarray:
        """Return each future's weight from the study's table, or 1 if no column gives weights."""
        if self._row_weights is None:
            return np.ones(len(batch))
        return self._row_weights[batch.values["row"].astype(int)]

    def recourse(self, system: System, cases: int, committed: np.ndarray) -> Recourse:
        """Return the second stage of a group of futures. ``committed`` indexes ``builds``."""
        return Recourse(system, cases, self.places[committed], self.options)


def _component_labels(outline: System) -> list[tuple]:
    """Return the node, technology, name, kind and twin of each component, as in a ``Build``."""
    table = outline.components
    seen: Counter[tuple] = Counter()
    labels = []
    for words in zip(table.node, table.technology, table.name, table.kind, strict=True):
        labels.append((*map(str, words), seen[words]))
        seen[words] += 1
    return labels


def _row_weights(study: SolvingKeys) -> np.ndarray | None:
    """Read the column of the study's table that ``commit.weights`` names, if it names one."""
    assert study.commit
    column = study.commit.weights
    if not isinstance(column, str):
        return None
    if study.table is None:
        raise InputError(f"commit.weights names the column {column!r}, but there is no table = .")
    table = read_table(study.table)
    faults = Faults()
    with faults.at("commit.weights"):
        weights = table.numbers(column)
        for row in np.flatnonzero((weights < 0) | np.isinf(weights)):
            raise InputError(f"{table.place(int(row))} has {weights[row]:g}, which is no weight.")
        if not weights.any():
            raise InputError(f"{column!r} is 0 in every row.")
    faults.raise_any()
    return weights
