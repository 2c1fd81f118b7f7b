"""The horizon model of a study with ``commit``: each case runs with its decision's builds fixed."""

import os
from collections.abc import Iterator
from copy import copy

import numpy as np

from sweep.cases.batch import Batch
from sweep.errors import Faults, InputError
from sweep.models.base import HIGHEST, LOWEST, Model, Outcome, gathered
from sweep.models.horizon.commit.builds import LEFT_OUT, CommittedBuilds
from sweep.models.horizon.commit.future_model import FutureModel
from sweep.models.horizon.commit.stage import CommitStage
from sweep.models.horizon.keys.schema import SystemKeys
from sweep.models.horizon.solving_keys import SolvingKeys
from sweep.models.horizon.source import Group, Source
from sweep.models.stage import Stage, StagedModel, StudyCases
from sweep.scenarios.certificate import GAP
from sweep.scenarios.commitment.recourse import with_builds
from sweep.scenarios.solution import Status
from sweep.scenarios.system import System
from sweep.vocabulary import GAINS

_MOST_CASES = 256  # in a batch: with the builds fixed, a larger batch is no faster
_OUTPUTS = ("foresight_cost", "regret")  # which only a study with commit has
# Keys of a study that cannot be combined with commit, and why not.
_INCOMPATIBLE = {
    "sensitivity": "its runs are not futures, and would all weigh on the decision. Use "
    "first_order() of the result",
    "solve": "each case would move an input on which the one decision depends",
    "alternatives": "they give each future builds of its own",
}


class CommitModel(FutureModel, StagedModel):
    """Runs each future with the builds that the stage chose, and adds the future's regret."""

    _committed: CommittedBuilds  # only the copy that ``after_stage`` returns can evaluate cases

    def __init__(self, study: SolvingKeys, source: Source) -> None:
        _refuse_incompatible_keys(study, source.outline)
        # The regret needs total_cost, so that output is always given.
        asked = study.outputs and tuple(dict.fromkeys(("total_cost", *study.outputs)))
        ordinary = asked and tuple(name for name in asked if name not in _OUTPUTS)
        super().__init__(study.model_copy(update={"outputs": ordinary}), source)
        units = {"total_cost": "money", **dict.fromkeys(_OUTPUTS, "money"), **self.outputs}
        self.outputs = {name: units[name] for name in asked or units}
        self.batch_size = min(self.batch_size, _MOST_CASES)

    def stage(self, cases: StudyCases) -> Stage:
        return CommitStage(cases)

    def after_stage(self, findings: CommittedBuilds) -> Model:
        model = copy(self)
        model._committed = findings
        return model

    def groups(self, batch: Batch) -> Iterator[Group]:
        """Yield the systems of a batch, with the committed builds fixed.

        A future that has no plan even with builds of its own is run without the commitment, so
        that its reason names the real cause.
        """
        committed = self._committed
        for rows, system, times in self.source.groups(batch):
            if not isinstance(system, str):
                cases = batch.cases[rows]
                builds = committed.builds[committed.decision[cases]]
                builds[np.isnan(committed.foresight_cost[cases])] = np.nan
                all_same = np.array_equal(builds[1:], builds[:-1], equal_nan=True)
                system = with_builds(system, self.places, builds[0] if all_same else builds)
            yield Group(rows, system, times)

    def evaluate(self, batch: Batch) -> Outcome:
        committed = self._committed
        status = committed.status[batch.cases]
        foresight_cost = committed.foresight_cost[batch.cases]
        has_no_optimum = np.isin(status, (Status.INFEASIBLE, Status.UNBOUNDED))
        fails_alone = np.isnan(foresight_cost) & has_no_optimum
        # The stage has already shown that the other cases fail, so they are not solved again.
        is_run = fails_alone | np.isin(status, (Status.OK, LEFT_OUT))
        rows = np.flatnonzero(is_run)
        parts = [(rows, super().evaluate(batch.select(rows)))] if len(rows) else []
        outcome = gathered(self, parts, len(batch))
        assert isinstance(outcome.reasons, list) and isinstance(outcome.places, dict)
        outcome.status[0, ~is_run] = status[~is_run]
        for row in np.flatnonzero(~is_run):
            outcome.reasons[row] = committed.reasons[committed.decision[batch.cases[row]]]

        regret = outcome.outputs["total_cost"] - foresight_cost
        regret[np.abs(regret) <= GAP * np.abs(foresight_cost)] = 0.0  # the solver's own error
        for name, values in zip(_OUTPUTS, (foresight_cost, regret), strict=True):
            if name in self.outputs:
                outcome.outputs[name][:] = values
        for name in self.outputs.keys() & {"total_cost", "mean_cost", *_OUTPUTS}:
            place = outcome.places.setdefault(name, np.full(regret.shape, np.nan))
            place[outcome.status == Status.INFEASIBLE] = HIGHEST
        for name in self.outputs.keys() & set(GAINS):
            outcome.places.setdefault(name, np.full(regret.shape, np.nan))
            outcome.places[name][outcome.status == Status.INFEASIBLE] = LOWEST
        return outcome

    def write_mps(self, batch: Batch, path: str | os.PathLike[str]) -> None:
        raise InputError(
            "commit joins the futures, so a case has no LP of its own. Remove commit to write "
            "that of one future."
        )


def _refuse_incompatible_keys(study: SolvingKeys, outline: System) -> None:
    reasons = {key: why for key, why in _INCOMPATIBLE.items() if getattr(study, key, None)}
    if study.myopic:
        reasons["myopic foresight"] = "a commitment is chosen by looking at all the years"
    if outline.learning is not None:
        reasons["learning"] = "it makes the cost non-convex, so no gap could be proven"
    if isinstance(study, SystemKeys) and any(
        line.may_close_a_loop for line in study.lines.values()
    ):
        reasons["a new line that has a reactance"] = (
            "whether it is built changes Kirchhoff's law, which is not convex. Give it an "
            "existing capacity or a min_capacity"
        )
    faults = Faults()
    for key, reason in reasons.items():
        faults.add(f"commit cannot be combined with {key}: {reason}.")
    faults.raise_any()
