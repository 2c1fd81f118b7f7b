"""The hook for a stage before the cases, used by a model that the product does not know."""

from copy import copy

import numpy as np
import pyarrow as pa
import pytest
from distributed import Client

import sweep
from sweep.engine.job import Job
from sweep.models import function, stage
from sweep.models.base import Outcome

ROUNDS = 3
CASES_A_ROUND = 4
SAMPLES = 32


class Survey(stage.Stage):
    """Evaluates the first cases of each variant, a few in each round, and adds up their y."""

    notes = ("The first cases were surveyed.",)
    units = {"survey": {"total": "MW"}}  # noqa: RUF012
    surveyed = []  # noqa: RUF012
    stop_at = None  # the number of surveyed cases at which the run is interrupted

    def __init__(self, cases):
        self.cases = cases

    def run(self, workers, journal, progress):
        layout = self.cases.layout
        firsts = range(0, layout.cases, layout.samples)
        totals = {}
        for first in range(0, ROUNDS * CASES_A_ROUND, CASES_A_ROUND):
            chosen = [start + first + n for start in firsts for n in range(CASES_A_ROUND)]
            missing = [case for case in chosen if str(case) not in journal.entries]
            workers(self.survey, missing, lambda case, entry: journal.record(str(case), entry))
            for case in chosen:
                entry = journal.entries[str(case)]
                variant = int(entry["variant"])
                totals[variant] = totals.get(variant, 0.0) + float(entry["y"])
        return stage.StageResult(totals, {"survey": pa.table({"total": list(totals.values())})})

    def survey(self, case):
        if len(Survey.surveyed) == Survey.stop_at:
            raise KeyboardInterrupt
        Survey.surveyed.append(case)
        ((variant, _, batch),) = self.cases.in_range(self.cases.case(case))
        y = self.cases.models[variant].evaluate(batch).outputs["y"][0, 0]
        return {"variant": np.array(variant), "y": np.array(y)}


class Surveyed(function.FunctionModel, stage.StagedModel):
    """A function's y, less the total that the survey found."""

    batch_size = 8
    total = 0.0

    def stage(self, cases):
        return Survey(cases)

    def after_stage(self, findings):
        model = copy(self)
        model.total = findings
        return model

    def evaluate(self, batch):
        outcome = super().evaluate(batch)
        return Outcome({"y": outcome.outputs["y"] - self.total}, outcome.status)


def line(a, b, u):
    return {"y": a * u + b}


STUDY = {"model": line, "inputs": {"a": 2, "b": 1, "u": {"uniform": [0, 1]}}, "samples": SAMPLES}
SCENARIOS = STUDY | {"scenarios": {"low": {}, "high": {"inputs": {"a": 5}}}}


@pytest.fixture(autouse=True)
def surveyed(monkeypatch):
    """Gives every function the stage, and lists the cases that the stage evaluates."""
    monkeypatch.setattr(function, "FunctionModel", Surveyed)
    monkeypatch.setattr(stage, "SECONDS_BETWEEN_SAVES", 0)
    monkeypatch.setattr(Survey, "surveyed", [])
    return Survey.surveyed


def hashes(study, out, **how):
    return sweep.run(study, out, **how).manifest["files"]


def test_each_variant_is_evaluated_with_what_the_stage_found_for_it():
    result = sweep.run(SCENARIOS)
    rows = result.to_pandas()
    totals = []
    for name, a in (("low", 2), ("high", 5)):
        scenario = rows[rows.scenario == name]
        plain = a * scenario.u.to_numpy() + 1
        totals.append(plain[: ROUNDS * CASES_A_ROUND].sum())
        assert scenario.y.to_numpy() == pytest.approx(plain - totals[-1])
    assert result.to_pandas("survey").total.tolist() == pytest.approx(totals)
    assert result.manifest["table_units"]["survey"] == {"total": "MW"}
    assert "The first cases were surveyed." in result.notes


@pytest.mark.parametrize("study", [STUDY, SCENARIOS])
def test_solve_searches_the_model_that_the_stage_made(study):
    solve = {"input": "b", "output": "y", "equals": 0, "between": [1, 100]}
    result = sweep.run(study | {"solve": solve})
    rows = result.to_pandas()[:SAMPLES]
    # The stage sees b at 1, where the search starts.
    total = (2 * rows.u[: ROUNDS * CASES_A_ROUND] + 1).sum()
    assert result.to_pandas("survey").total[0] == pytest.approx(total)
    assert rows.b.to_numpy() == pytest.approx(total - 2 * rows.u.to_numpy())


def test_a_run_leaves_the_study_as_it_was():
    study = sweep.Study(**SCENARIOS)
    assert sweep.run(study).to_pandas().equals(sweep.run(study).to_pandas())


def test_the_values_are_the_same_on_any_workers(tmp_path):
    one = hashes(SCENARIOS, tmp_path / "one", workers=1)
    assert "survey.parquet" in one
    assert hashes(SCENARIOS, tmp_path / "three", workers=3) == one
    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with Client(processes=False, n_workers=2, set_as_default=False, **local) as client:
        assert hashes(SCENARIOS, tmp_path / "cluster", scheduler=client) == one


def test_an_interrupted_stage_goes_on_within_its_round(surveyed, tmp_path, monkeypatch):
    whole = hashes(STUDY, tmp_path / "whole", workers=1)
    surveyed.clear()
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Survey, "stop_at", CASES_A_ROUND + 2)
        sweep.run(STUDY, tmp_path / "out", workers=1)
    assert len(surveyed) == CASES_A_ROUND + 2
    assert hashes(STUDY, tmp_path / "out", workers=1) == whole
    assert hashes(STUDY, tmp_path / "out", workers=1) == whole
    assert sorted(surveyed) == list(range(ROUNDS * CASES_A_ROUND))  # each case only once
    assert not list((tmp_path / "out").rglob("*.npz"))


@pytest.mark.parametrize("damaged", [False, True])
def test_a_stage_is_repeated_only_if_its_journal_is_damaged(
    damaged, surveyed, tmp_path, monkeypatch
):
    whole = hashes(STUDY, tmp_path / "whole")
    monkeypatch.setattr(stage, "SECONDS_BETWEEN_SAVES", np.inf)
    run = Job.run
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(Job, "run", lambda job, to, chunk: 1 / 0 if chunk else run(job, to, chunk))
        sweep.run(STUDY, tmp_path / "out", workers=1)
    if damaged:
        (journal,) = (tmp_path / "out").rglob("stage.npz")
        journal.write_bytes(journal.read_bytes()[:100])
    surveyed.clear()
    assert hashes(STUDY, tmp_path / "out") == whole
    assert len(surveyed) == (ROUNDS * CASES_A_ROUND if damaged else 0)


def test_more_samples_need_the_leave_of_the_stage(tmp_path, monkeypatch):
    larger = SCENARIOS | {"samples": 2 * SAMPLES}
    sweep.run(SCENARIOS, tmp_path)
    with pytest.raises(sweep.InputError, match="depends on all the samples"):
        sweep.run(larger, tmp_path)
    monkeypatch.setattr(Survey, "why_not_extendable", "")
    extended, fresh = sweep.run(larger, tmp_path), sweep.run(larger)
    for table in ("cases", "survey", "summary"):
        assert extended.to_pandas(table).equals(fresh.to_pandas(table))


def test_variants_that_need_different_stages_are_refused(monkeypatch):
    kinds = iter([Surveyed, type("Other", (Surveyed,), {})])

    class Either(Surveyed):
        def __init__(self, *arguments):
            super().__init__(*arguments)
            self.__class__ = next(kinds)

    monkeypatch.setattr(function, "FunctionModel", Either)
    with pytest.raises(sweep.InputError, match="different kinds of work before their cases"):
        sweep.Study(**SCENARIOS)
