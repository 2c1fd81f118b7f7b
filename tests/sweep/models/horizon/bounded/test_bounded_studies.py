"""Bounded ensembles, beside the exact solves of the same cases."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import sweep
from sweep import examples
from sweep.cli import app
from sweep.models.horizon.bounded import anchor_model
from sweep.models.horizon.bounded.model import BoundedModel
from sweep.scenarios.certificate import certify
from sweep.scenarios.constraints import formulate

TIMES = pd.date_range("2030-03-01", periods=24, freq="2h")


def uniform(low, high):
    return {"uniform": [low, high]}


def system(seed=0, samples=400, inputs=(), wind=(), storage=True, **keys):
    """A small system with synthetic series, an uncertain cost and an uncertain cap."""
    random = np.random.default_rng(seed)
    load, weather = (pd.Series(random.uniform(a, b, 24), TIMES) for a, b in [(60, 140), (0, 0.8)])
    common = {"rate": 0.05, "lifetime": 20, "demand": load, "value_of_lost_load": 2000}
    battery = {"capex": 300, "energy_capex": 200, "charge_efficiency": 0.9}
    return {
        "model": "horizon",
        "years": {"first": 2030, "last": 2030},
        "method": "bounded",
        "samples": samples,
        "seed": seed,
        "inputs": {
            name: value
            for name, value in (common | {"co2_cap": uniform(4e4, 2e5)} | dict(inputs)).items()
            if value is not None
        },
        "technologies": {
            "gas": {"capex": 600, "variable_om": 20, "emission_factor": 0.4},
            "wind": {"capex": uniform(900, 1500), "capacity_factor": weather} | dict(wind),
        },
        **({"storage": {"battery": battery}} if storage else {}),
        **keys,
    }


def exact(study):
    return sweep.run({key: value for key, value in study.items() if key != "method"})


def with_scaled_demand(study):
    study["inputs"]["demand"] = {"file": study["inputs"]["demand"], "scale": uniform(0.8, 1.2)}
    return study


STUDIES = {
    "a cost and a cap": system(),
    "no store": system(1, samples=1200, storage=False),
    "a rate over periods": system(
        2,
        inputs={"rate": uniform(0.03, 0.08), "co2_cap": None, "co2_budget": uniform(1e6, 3e6)},
        wind={"capex": 1200, "existing": {2018: 40}},
        years={"first": 2030, "last": 2049},
        periods=[2030, 2040],
        samples=800,
    ),
    "a limit on capacity": system(
        3, inputs={"co2_cap": 1e5}, wind={"max_capacity": uniform(150, 300)}
    ),
    "a market": system(
        4, inputs={"co2_cap": 1e5}, markets={"spot": {"price": uniform(30, 70), "capacity": 30}}
    ),
    "a scale on demand": with_scaled_demand(system(7, inputs={"co2_cap": 1e5})),
    "a reserve, a demand charge and hydrogen": system(
        8,
        samples=200,
        inputs={"co2_cap": 1e5},
        reserves={"spinning": {"demand_share": 0.1}},
        markets={"grid": {"buy_price": 60, "buy_capacity": 50, "demand_charge": 5}},
        carriers={"hydrogen": {"demand": 20}},
        converters={"electrolyser": {"from": "electricity", "to": {"hydrogen": 0.7}, "capex": 600}},
    ),
    "an axis that changes the matrix": system(5, wind={"emission_factor": [0.0, 0.02]}),
    "an infeasible region": system(
        6,
        inputs={"value_of_lost_load": None, "co2_cap": uniform(5e4, 3e5)},
        wind={"capex": 1200, "max_capacity": 150},
    ),
}


@pytest.mark.parametrize("name", STUDIES)
def test_every_optimum_lies_between_the_bounds(name):
    found, optimum = sweep.run(STUDIES[name]).to_pandas(), exact(STUDIES[name]).to_pandas()
    assert found.status.tolist() == optimum.status.tolist()
    assert ("infeasible" in set(found.status)) == (name == "an infeasible region")
    assert found.solved.mean() < 0.25
    found, optimum = found[found.status == "ok"], optimum[found.status == "ok"]
    assert (found.gap <= 5e-3).all()
    assert (found.total_cost >= optimum.total_cost * (1 - 1e-6)).all()
    assert (found.total_cost / (1 + found.gap) <= optimum.total_cost * (1 + 1e-6)).all()


def test_a_blended_plan_keeps_its_cap_and_its_costs_add_up():
    result = sweep.run(STUDIES["a cost and a cap"])
    cases, plan = result.to_pandas(), result.to_pandas("plan")
    assert (cases.emissions <= cases.co2_cap * (1 + 1e-6)).all()
    assert plan.groupby("case").discounted_cost.sum().to_numpy() == pytest.approx(cases.total_cost)
    prices = result.to_pandas("prices")
    assert prices.demand.to_numpy() == pytest.approx(system()["inputs"]["demand"].mean() * 8760)
    assert prices.mean_price.isna().tolist() == (~cases.solved).tolist()
    accuracy = result.to_pandas("accuracy").set_index("output")
    assert 0 <= accuracy.largest_error["total_cost"] <= 5.1e-3
    assert any("solved as a check" in note for note in result.notes)


@pytest.mark.parametrize("name", ["a cost and a cap", "a limit on capacity", "a scale on demand"])
def test_no_blended_plan_breaks_a_row_of_the_whole_lp(name, monkeypatch):
    plans, checked = {}, []
    cost_values, blended = anchor_model.cost_values, BoundedModel._blended

    def keep_the_plan(plan, lp, whole):
        plans[plan.built.tobytes()] = plan.as_columns(lp.columns)
        return cost_values(plan, lp, whole)

    def check(model, solved, system, cases, where, blends):
        columns = blends.of(np.array([plans[built.tobytes()] for built in solved.results["built"]]))
        for case in range(0, len(cases), 10):
            lp, values = formulate(system.case(case)).finish(), columns[case]
            assert certify(lp, values, np.zeros(lp.rows.count)).feasible
            assert lp.cost @ values + lp.offset == pytest.approx(blends.cost[case], rel=1e-7)
            checked.append(case)
        return blended(model, solved, system, cases, where, blends)

    monkeypatch.setattr(anchor_model, "cost_values", keep_the_plan)
    monkeypatch.setattr(BoundedModel, "_blended", check)
    sweep.run(STUDIES[name])
    assert len(checked) >= 30


def test_the_builds_of_a_blend_can_be_run_at_no_more_than_its_cost():
    study = system(storage=False, inputs={"co2_cap": uniform(1e5, 2e5)})
    study["outputs"] = ["total_cost", "gas_built", "wind_built"]
    cases = sweep.run(study).to_pandas()
    for case in cases[~cases.solved].head(5).itertuples():
        fixed = system(storage=False, inputs={"co2_cap": case.co2_cap * (1 + 1e-7)})
        del fixed["samples"], fixed["seed"]
        fixed["technologies"]["wind"]["capex"] = case.wind_capex
        for name, keys in fixed["technologies"].items():
            size = getattr(case, f"{name}_built")
            keys |= {"min_capacity": size, "max_capacity": size}
        assert exact(fixed).to_pandas().total_cost[0] <= case.total_cost * (1 + 1e-6)


def test_a_network_is_bounded_too():
    network = {
        "model": "horizon",
        "network": Path(examples.__file__).with_name("synthetic_network"),
        "method": "bounded",
        "samples": 200,
        "seed": 1,
        "technologies": {"solar": {"capex_scale": uniform(0.8, 1.2)}},
    }
    result = sweep.run(network)
    solved = exact(network)
    found, optimum = result.to_pandas(), solved.to_pandas()
    np.testing.assert_allclose(result.to_pandas("prices").demand, solved.to_pandas("prices").demand)
    assert found.solved.mean() < 0.25
    assert (found.total_cost >= optimum.total_cost * (1 - 1e-6)).all()
    assert (found.total_cost / (1 + found.gap) <= optimum.total_cost * (1 + 1e-6)).all()
    costs = result.to_pandas("plan").groupby("case").discounted_cost.sum()
    assert costs.to_numpy() == pytest.approx(found.total_cost)


def test_the_values_depend_on_the_study_alone(tmp_path):
    one = sweep.run(system(), workers=1).to_pandas()
    pd.testing.assert_frame_equal(one, sweep.run(system(), tmp_path / "out", workers=2).to_pandas())


def test_a_run_that_is_stopped_in_its_stage_goes_on_from_there(tmp_path, monkeypatch):
    solve, calls = anchor_model.AnchorModel.solve_anchors, []

    def counted(*arguments):
        calls.append(None)
        if len(calls) == stop_at:
            raise KeyboardInterrupt
        return solve(*arguments)

    monkeypatch.setattr(anchor_model.AnchorModel, "solve_anchors", counted)
    monkeypatch.setattr("sweep.models.stage.SECONDS_BETWEEN_SAVES", 0)
    stop_at = 0
    whole, tasks = sweep.run(system(), workers=1).to_pandas(), len(calls)
    stop_at = tasks + 3
    with pytest.raises(KeyboardInterrupt):
        sweep.run(system(), tmp_path / "out", workers=1)
    calls.clear()
    pd.testing.assert_frame_equal(sweep.run(system(), tmp_path / "out").to_pandas(), whole)
    assert len(calls) < tasks


def test_more_samples_give_what_one_run_gives(tmp_path):
    sweep.run(system(), tmp_path / "out")
    more = sweep.run(system(samples=800), tmp_path / "out").to_pandas()
    pd.testing.assert_frame_equal(more, sweep.run(system(samples=800)).to_pandas())


def test_a_summary_alone_can_be_stored(tmp_path):
    result = sweep.run(system(store="summary"), tmp_path / "out")
    summary = result.to_pandas("summary").set_index("output")
    mean = sweep.run(system()).to_pandas().total_cost.mean()
    assert summary["mean"]["total_cost"] == pytest.approx(mean)


def test_sobol_indices_are_those_of_exact_solves():
    study = system(samples=128, sensitivity="sobol", outputs=["total_cost"])
    found, expected = (
        result.to_pandas("sensitivity").query("output == 'total_cost'").select_dtypes("number")
        for result in (sweep.run(study), exact(study))
    )
    np.testing.assert_allclose(found, expected, atol=0.03)


def test_morris_effects_are_those_of_exact_solves():
    study = system(samples=128, sensitivity="morris", outputs=["total_cost"])
    found, expected = (
        result.to_pandas("sensitivity").query("output == 'total_cost'").mu_star
        for result in (sweep.run(study), exact(study))
    )
    np.testing.assert_allclose(found, expected, rtol=0.05)


def test_solve_finds_an_input_within_the_tolerance():
    study = system(samples=64, wind={"capex": uniform(1100, 1200)}, inputs={"co2_cap": None})
    middle = system(samples=64, wind={"capex": uniform(1100, 1200)}, inputs={"co2_cap": 6e4})
    cost = exact(middle).to_pandas().total_cost.mean()
    study["solve"] = {
        "input": "co2_cap",
        "output": "total_cost",
        "equals": cost,
        "between": [1e4, 2e5],
    }
    found = sweep.run(study).to_pandas()
    assert (found.status == "ok").all()
    assert found.total_cost.to_numpy() == pytest.approx(cost, rel=5e-3)


def test_with_too_many_inputs_the_cases_are_solved_after_a_short_search():
    study = system(samples=600, storage=False, tolerance=1e-6)
    for name in "abcdef":
        study["technologies"][name] = {"capex": uniform(300, 900), "variable_om": uniform(40, 90)}
    result = sweep.run(study)
    assert result.to_pandas().gap.max() <= 1e-6
    assert any("14 inputs are too many" in note for note in result.notes)


def test_a_few_cases_are_simply_solved():
    result = sweep.run(system(samples=8))
    assert result.to_pandas().solved.all()
    assert any("gained little" in note for note in result.notes)


@pytest.mark.parametrize(
    ("study", "message"),
    [
        (system(wind={"emission_factor": uniform(0, 0.1)}), "emission_factor is random"),
        (system(detail="hourly"), "no hourly arrays"),
        (system(inputs={"cost_slack": 0.05}, alternatives=["gas_built"]), "alternatives"),
        (system(wind={"unit_size": 5}, unit_commitment="integer"), "whole units"),
    ],
)
def test_what_cannot_be_bounded_is_refused(study, message):
    with pytest.raises(sweep.InputError, match=message):
        sweep.run(study)


def test_a_long_run_is_told_of_the_method(tmp_path, capsys):
    study = examples.write_example("bounded", tmp_path)[0]
    text = study.read_text("utf-8").replace('method = "bounded"', "")
    for samples, is_told in ("64", False), ("1_048_576", True):
        study.write_text(text.replace("16_384", samples), "utf-8")
        output = CliRunner().invoke(app, ["check", str(study)]).output
        assert ('"bounded"' in output) == is_told


def test_the_report_states_the_check(tmp_path):
    sweep.run(system(), tmp_path / "out").report()
    assert "solved as a check" in (tmp_path / "out" / "report.html").read_text("utf-8")
