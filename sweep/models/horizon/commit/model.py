"""The horizon model of a study with ``commit``: each case runs with its decision's builds fixed."""

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sweep.cases.batch import Batch
from sweep.errors import Faults, InputError
from sweep.models.base import HIGHEST, Outcome, gathered
from sweep.models.horizon.evaluation import HorizonModel
from sweep.models.horizon.schema import Schema, SolvingKeys
from sweep.models.horizon.source import Group, Source
from sweep.readers.tables.table import read_table
from sweep.scenarios.certificate import GAP
from sweep.scenarios.commitment.recourse import Recourse, with_builds
from sweep.scenarios.solution import Status
from sweep.scenarios.system import System

LEFT_OUT = 255  # the status of a case that is out of range, and so is no future
_MOST_CASES = 256  # in a batch: with the builds fixed, a larger one is no faster
_OUTPUTS = ("foresight_cost", "regret")
_MEANINGLESS = {
    "sensitivity": "its runs are not futures, and would all weigh on the decision. Use "
    "first_order() of the result",
    "solve": "each case would move an input on which the one decision depends",
    "alternatives": "they give each future builds of its own",
}


class Build(NamedTuple):
    """What is the same thing in every scenario."""

    node: str
    technology: str
    name: str
    kind: str
    twin: int  # how many components before it have all those words too
    energy: bool
    year: int


@dataclass(frozen=True)
class Settled:
    """What the decisions hold for the cases. The first three run over all the study's cases."""

    decision: np.ndarray
    status: np.ndarray  # under the commitment
    foresight: np.ndarray  # NaN if the future has no plan even alone
    builds: np.ndarray  # (decision, build of this model); NaN where it is left open
    reasons: Sequence[str]  # by decision: why a case fails that would not alone


class CommitModel(HorizonModel):
    settled: Settled  # set by the decision stage, from the study alone

    def __init__(self, study: SolvingKeys, source: Source) -> None:
        assert study.commit
        _refuse_the_meaningless(study, source.outline)
        asked = study.outputs and tuple(dict.fromkeys(("total_cost", *study.outputs)))
        plain = asked and tuple(name for name in asked if name not in _OUTPUTS)
        super().__init__(study.model_copy(update={"outputs": plain}), source)
        units = {"total_cost": "money", **dict.fromkeys(_OUTPUTS, "money"), **self.outputs}
        self.outputs = {name: units[name] for name in asked or units}
        self.batch_size = min(self.batch_size, _MOST_CASES)
        self.study, self.keys = study, study.commit
        self.weather_year = study.inputs.weather_year if isinstance(study, Schema) else None
        self._row_weights = _row_weights(study)
        parts, assets = source.outline.components, source.outline.assets
        seen, labels = Counter[tuple](), []
        for words in zip(parts.node, parts.technology, parts.name, parts.kind, strict=True):
            labels.append((*map(str, words), seen[words]))
            seen[words] += 1
        years, free = source.outline.periods.year.tolist(), np.flatnonzero(assets.follows < 0)
        self.places = (free[:, None] * len(years) + np.arange(len(years))).ravel()
        self.builds = [
            Build._make([*labels[assets.component[at]], bool(assets.energy[at]), year])
            for at in free
            for year in years
        ]

    def weights(self, batch: Batch) -> np.ndarray:
        if self._row_weights is None:
            return np.ones(len(batch))
        return self._row_weights[batch.values["row"].astype(int)]

    def recourse(self, system: System, cases: int, chosen: np.ndarray) -> Recourse:
        """``chosen`` are the numbers of the builds that are committed."""
        return Recourse(system, cases, self.places[chosen], self.options)

    def groups(self, batch: Batch) -> Iterator[Group]:
        """A future that fails even alone runs without the commitment, to tell why."""
        settled = self.settled
        for rows, system, times in self.source.groups(batch):
            if not isinstance(system, str):
                cases = batch.cases[rows]
                builds = settled.builds[settled.decision[cases]]
                builds[np.isnan(settled.foresight[cases])] = np.nan
                alike = np.array_equal(builds[1:], builds[:-1], equal_nan=True)
                system = with_builds(system, self.places, builds[0] if alike else builds)
            yield Group(rows, system, times)

    def evaluate(self, batch: Batch) -> Outcome:
        settled = self.settled
        known, foresight = settled.status[batch.cases], settled.foresight[batch.cases]
        hopeless = np.isnan(foresight) & np.isin(known, (Status.INFEASIBLE, Status.UNBOUNDED))
        runs = hopeless | np.isin(known, (Status.OK, LEFT_OUT))
        rows = np.flatnonzero(runs)
        parts = [(rows, super().evaluate(batch.select(rows)))] if len(rows) else []
        outcome = gathered(self, parts, len(batch))
        assert isinstance(outcome.reasons, list) and isinstance(outcome.places, dict)
        outcome.status[0, ~runs] = known[~runs]
        for at in np.flatnonzero(~runs):
            outcome.reasons[at] = settled.reasons[settled.decision[batch.cases[at]]]
        regret = outcome.outputs["total_cost"] - foresight
        regret[np.abs(regret) <= GAP * np.abs(foresight)] = 0.0
        for name, values in zip(_OUTPUTS, (foresight, regret), strict=True):
            if name in self.outputs:
                outcome.outputs[name][:] = values
        for name in self.outputs.keys() & {"total_cost", "mean_cost", *_OUTPUTS}:
            place = outcome.places.setdefault(name, np.full(regret.shape, np.nan))
            place[outcome.status == Status.INFEASIBLE] = HIGHEST
        return outcome

    def write_mps(self, batch: Batch, path: str | os.PathLike[str]) -> None:
        raise InputError(
            "commit joins the futures, so a case has no LP of its own. Remove commit to write "
            "that of one future."
        )


def _refuse_the_meaningless(study: SolvingKeys, outline: System) -> None:
    faults, why = Faults(), {k: v for k, v in _MEANINGLESS.items() if getattr(study, k, None)}
    if study.myopic:
        why["myopic foresight"] = "a commitment is chosen by looking at all the years"
    if outline.learning is not None:
        why["learning"] = "it makes the cost non-convex, so no gap could be proven"
    if isinstance(study, Schema) and _has_optional_loops(study):
        why["a new line that has a reactance"] = (
            "whether it is built changes Kirchhoff's law, which is not convex. Give it an "
            "existing capacity or a min_capacity"
        )
    for key, reason in why.items():
        faults.add(f"commit cannot be combined with {key}: {reason}.")
    faults.raise_any()


def _has_optional_loops(study: Schema) -> bool:
    def is_new(line: object) -> bool:
        return not any(getattr(line, key) for key in ("existing", "capacity", "min_capacity"))

    return any(line.reactance is not None and is_new(line) for line in study.lines.values())


def _row_weights(study: SolvingKeys) -> np.ndarray | None:
    if not (study.commit and isinstance(column := study.commit.weights, str)):
        return None
    if study.table is None:
        raise InputError(f"commit.weights names the column {column!r}, but there is no table = .")
    faults, table = Faults(), read_table(study.table)
    with faults.at("commit.weights"):
        weights = table.numbers(column)
        for row in np.flatnonzero((weights < 0) | np.isinf(weights)):
            raise InputError(f"{table.place(int(row))} has {weights[row]:g}, which is no weight.")
        if not weights.any():
            raise InputError(f"{column!r} is 0 in every row.")
    faults.raise_any()
    return weights
