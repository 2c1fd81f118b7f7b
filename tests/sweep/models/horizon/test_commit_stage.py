"""The commit stage gives the same values wherever it runs, and however often it is stopped."""

import pytest
from distributed import Client

import sweep
from sweep.models import stage
from sweep.models.horizon.commit import decision, futures

STUDY = {
    "model": "horizon",
    "years": {"first": 2030, "last": 2039},
    "samples": 256,
    "commit": {"until": 2034, "minimise": "cvar", "level": 0.8},
    "inputs": {
        "rate": 0.05,
        "demand": 100,
        "demand_growth": {"uniform": [0, 0.05]},
        "value_of_lost_load": 500,
    },
    "technologies": {
        "gas": {"capex": 500, "variable_om": {"uniform": [20, 90]}, "lifetime": 30},
        "nuclear": {"capex": 9000, "variable_om": 10, "lifetime": 40},
    },
}
MANY_SMALL = STUDY | {"samples": 8, "inputs": STUDY["inputs"] | {"rate": [0.02, 0.05, 0.08]}}


def hashes(study, out, **how):
    return sweep.run(study, out, **how).manifest["files"]


@pytest.mark.parametrize("study", [STUDY, MANY_SMALL])
def test_the_workers_have_no_say(study, tmp_path):
    one = hashes(study, tmp_path / "one", workers=1)
    assert {"decision.parquet", "commitment.parquet"} <= one.keys()
    assert hashes(study, tmp_path / "three", workers=3) == one
    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with Client(processes=False, n_workers=2, set_as_default=False, **local) as client:
        assert hashes(study, tmp_path / "cluster", scheduler=client) == one


@pytest.mark.parametrize("study", [STUDY, MANY_SMALL])
def test_a_stopped_run_goes_on_from_its_last_trial(study, tmp_path, monkeypatch):
    under, allowed, calls = futures.Futures.under, [float("inf")], []

    def counted(*arguments):
        if allowed[0] <= 0:
            raise KeyboardInterrupt
        allowed[0] -= 1
        calls.append(1)
        return under(*arguments)

    monkeypatch.setattr(futures.Futures, "under", counted)
    monkeypatch.setattr(stage, "SECONDS_BETWEEN_SAVES", 0)
    whole, trials = hashes(study, tmp_path / "whole", workers=1), len(calls)
    allowed[0], calls[:] = trials - 2, []
    with pytest.raises(KeyboardInterrupt):
        sweep.run(study, tmp_path / "out", workers=1)
    allowed[0], calls[:] = trials, []
    assert hashes(study, tmp_path / "out", workers=1) == whole
    assert len(calls) == 2 if study is STUDY else 2 <= len(calls) < trials / 2
    allowed[0] = 0
    assert hashes(study, tmp_path / "out") == whole
    assert not list((tmp_path / "out").rglob("*.npz"))


def test_a_pilot_changes_the_way_but_not_the_end(monkeypatch):
    plain = sweep.run(STUDY).to_pandas("decision").iloc[0]
    monkeypatch.setattr(decision, "_FEWEST_FOR_A_PILOT", 0)
    piloted = sweep.run(STUDY).to_pandas("decision").iloc[0]
    assert piloted.status == "ok" and piloted.value == pytest.approx(plain.value, rel=2e-7)
    assert piloted.value_of_hedging == pytest.approx(plain.value_of_hedging, rel=1e-4)


def test_a_damaged_part_is_repaired_and_more_samples_are_refused(tmp_path):
    whole = hashes(STUDY, tmp_path)
    (tmp_path / "plan" / "part-00001.parquet").unlink()
    assert hashes(STUDY, tmp_path) == whole
    with pytest.raises(sweep.InputError, match="for all the futures together"):
        sweep.run(STUDY | {"samples": 512}, tmp_path)
