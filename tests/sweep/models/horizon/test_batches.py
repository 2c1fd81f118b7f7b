"""Many cases at once give what each gives alone."""

import pickle
import tomllib

import highspy
import numpy as np
import pandas as pd
import pytest
from pytest import approx

import sweep
from sweep.cases.batch import Batch
from sweep.models.horizon.model import build
from sweep.models.horizon.schema import Schema
from tests.sweep.models.horizon.studies import LECTURE, SIMPLE, changed, only, run

RANGES = {
    "inputs.rate": (0.0, 0.1),
    "inputs.co2_budget": (1e6, 9e6),
    "inputs.co2_cap.by_year.2035": (2e5, 9e5),
    "inputs.demand_growth": (-0.02, 0.05),
    "inputs.value_of_lost_load": (100, 3000),
    "technologies.gas.capex.by_year.2040": (300, 900),
    "technologies.gas.lifetime": (3, 25),
    "technologies.gas.efficiency": (0.3, 0.6),
    "technologies.gas.co2_intensity": (0.1, 0.3),
    "technologies.gas.capacity_factor": (0.7, 1),
    "technologies.wind.resource_limit": (1e6, 2e7),
    "technologies.wind.max_build_rate": (10, 80),
    "nodes.a.technologies.gas.existing.2025": (0, 90),
    "nodes.b.demand": (20, 200),
    "storage.battery.duration": (1, 6),
    "storage.battery.charge_efficiency": (0.7, 1),
    "lines.ab.losses": (0, 0.1),
}


@pytest.fixture
def rich(series):
    """Two nodes, a store and a line, over three periods of four steps."""
    return {
        "model": "horizon",
        "years": {"first": 2030, "last": 2044},
        "periods": [2030, 2033, 2040],
        "technologies": {
            "gas": {"capex": {"by_year": {"2030": 600}}, "fuel_price": 25},
            "wind": {
                "capex": 1000,
                "lifetime": 12,
                "capacity_factor": series([0.9, 0.1, 0.0, 0.6]),
            },
        },
        "storage": {"battery": {"capex": 90, "energy_capex": 20, "lifetime": 8}},
        "nodes": {"a": {"demand": series([80, 100, 140, 90])}},
        "lines": {"ab": {"from": "a", "to": "b", "capex": 50, "lifetime": 40}},
    }


def model_of(study):
    return build(Schema.model_validate({k: v for k, v in study.items() if k != "model"}))


@pytest.mark.parametrize("samples", [8, 512])
def test_any_number_can_be_varied(rich, samples):
    random = {key: {"uniform": list(ends)} for key, ends in RANGES.items()}
    result = run(rich, random | {"samples": samples})
    cases = result.to_pandas()
    assert (cases.status == "ok").all()
    silent = {"inputs", "technologies", "nodes", "storage", "lines", "by_year"}
    for _, case in cases.sample(6, random_state=0).iterrows():
        fixed = {k: case["_".join(w for w in k.split(".") if w not in silent)] for k in RANGES}
        alone = only(run(rich, fixed))
        assert case.total_cost == approx(alone.total_cost, rel=1e-9)
        assert case.co2_price == approx(alone.co2_price, rel=1e-6, abs=1e-6)


def test_the_tables_add_up(rich):
    middle = {key: np.mean(ends) for key, ends in RANGES.items()}
    result = run(rich, middle | {"inputs.value_of_lost_load": [70, 3000], "detail": "hourly"})
    cases, plan, prices = (result.to_pandas(name) for name in ("cases", "plan", "prices"))

    def total(table, values):
        return values.groupby(table.case).sum().tolist()

    assert cases.lost_load[0] > 0
    assert total(plan, plan.discounted_cost) == approx(cases.total_cost.tolist())
    assert total(plan, plan.emissions * plan.years) == approx(cases.emissions.tolist())
    assert total(plan, plan.generation - plan.consumption) == approx(total(prices, prices.demand))
    paid = prices.demand * prices.demand_weighted_price
    assert total(plan, plan.revenue) == approx(total(prices, paid))
    wind = plan[plan.technology == "wind"]
    np.testing.assert_allclose(wind.generation + wind.curtailment, wind.capacity * 0.4 * 8760)
    hourly = result.to_pandas("hourly_dispatch").query("technology == 'wind'")
    assert total(hourly, hourly.power * 2190) == approx(total(wind, wind.generation))
    assert hourly.time.iloc[2] == pd.Timestamp("2030-01-01 01:00")


@pytest.mark.parametrize("steps", [4, 400])
def test_an_infeasible_case_is_a_row(steps):
    most = {"from": 50, "to": 149, "steps": steps}
    result = run(SIMPLE, {"technologies.gas.max_capacity": most})
    cases = result.to_pandas()
    short = cases.gas_max_capacity < 100
    assert cases.status.tolist() == np.where(short, "infeasible", "ok").tolist()
    assert cases[list(result.outputs)][short].isna().all(axis=None)
    assert cases.reason[short].notna().all()
    np.testing.assert_allclose(cases.total_cost[~short], 4 * 18.76e6)
    assert set(result.to_pandas("plan").case) == set(cases.case[~short])


def test_a_case_out_of_time_is_a_row():
    case = only(run(LECTURE, {"time_limit": 1e-9}))
    assert case.status == "time_limit"
    assert np.isnan(case.total_cost)


def test_values_do_not_depend_on_workers_or_earlier_batches():
    study = changed(LECTURE, {"samples": 512, "inputs.rate": {"uniform": [0.02, 0.1]}})
    study = sweep.Study(**changed(study, {"inputs.co2_budget": {"uniform": [4e9, 2e10]}}))
    one, two = (sweep.run(study, workers=workers) for workers in (1, 2))
    for table in "cases", "plan", "prices":
        pd.testing.assert_frame_equal(one.to_pandas(table), two.to_pandas(table), check_exact=True)


def test_the_mps_file_has_the_total_cost_as_its_optimum(rich, tmp_path):
    study = changed(rich, {key: np.mean(ends) for key, ends in RANGES.items()})
    study["technologies"]["lüft wind"] = study["technologies"].pop("wind")
    model = pickle.loads(pickle.dumps(model_of(study)))
    model.write_mps(Batch(np.arange(1), {}), tmp_path / "case.txt")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str((tmp_path / "case.txt").rename(tmp_path / "case.mps")))
    highs.run()
    assert highs.getObjectiveValue() == approx(only(run(study)).total_cost, rel=1e-9)
    assert "built(b,l%C3%BCft%20wind,2033)" in highs.getLp().col_names_


@pytest.mark.parametrize(
    "name",
    [
        "lecture_plain",
        "lecture_budget",
        "screening",
        "hourly_storage",
        "hourly_network",
        "hourly_periods",
    ],
)
def test_the_whole_lp_gives_the_reference_values(shared, name, monkeypatch):
    monkeypatch.chdir(shared / "cases")
    study = tomllib.loads((shared / "cases" / f"{name}.toml").read_text())
    cases = run(study, {"method": "whole"}).to_pandas()
    expected = pd.read_csv("expected.csv").query("study == @name")
    assert len(expected)
    for _, row in expected.iterrows():
        (value,) = (cases if pd.isna(row.row) else cases.query(row.row))[row.column]
        assert value == approx(row.value, rel=row.relative_tolerance)


@pytest.mark.parametrize("steps", [2, 512])
@pytest.mark.parametrize(
    "penalty",
    [
        {"inputs.value_of_lost_load": 1e9},
        {"inputs.value_of_lost_load": 1e15},
        {"technologies.fusion": {"annual_capex": 1e16, "lifetime": 40}},
    ],
)
def test_a_huge_cost_that_is_never_paid_does_not_drown_the_others(penalty, steps):
    axis = {"technologies.nuclear.annual_capex": {"from": 300, "to": 900, "steps": steps}}
    expected, cases = (run(LECTURE, axis | each).to_pandas() for each in ({}, penalty))
    np.testing.assert_allclose(cases.total_cost, expected.total_cost, rtol=1e-9)
