"""The key ``reliability`` in whole studies: its tables, notes and errors, and standards."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import sweep
from sweep.models.horizon import evaluation
from tests.sweep.models.horizon.reliability.small_systems import fixed, units
from tests.sweep.models.horizon.studies import SIMPLE, changed, only, run

LOAD = 100 + 30 * np.sin(np.arange(96) / 4)
GAS = {"annual_capex": 50, "variable_om": 50, "unit_size": 10, "outage_rate": 0.1}
GAS |= {"repair_hours": 5, "lifetime": 30}


@pytest.fixture
def fleet(series):
    return fixed(series(LOAD), {"gas": units(150, 25, 0.05, 5)})


@pytest.fixture
def planned(series):
    return changed(fixed(series(LOAD), {"gas": GAS}, draws=2000), {"outputs": None})


@pytest.fixture
def three_years(series):
    """Daily demand whose peak is 90, 105 and 120 MW for the first ten days of 2001 to 2003."""
    days = pd.date_range("2001", "2003-12-31")
    load = np.where(days.day_of_year <= 10, 90 + 15 * (days.year - 2001), 50)
    return series(load, "24h", "2001-01-01")


def has_note(result, words):
    return any(words in note for note in result.notes)


def test_a_fixed_system_solves_no_lp(fleet, monkeypatch):
    monkeypatch.setattr(evaluation, "solve_batch", None)
    result = run(fleet, {"technologies.gas.capacity": 100})
    assert only(result).status == "ok"
    assert "plan" not in result.tables


def test_the_lp_takes_the_mean_outage_off_availability_and_credit():
    outages = {"technologies.gas.outage_rate": 0.2, "technologies.gas.unit_size": 10}
    outages["outputs"] = ["gas_built"]
    assert only(run(SIMPLE, outages)).gas_built == approx(125)
    assert only(run(SIMPLE, outages | {"inputs.reserve_margin": 0.2})).gas_built == approx(150)


def test_a_plan_is_as_reliable_as_the_same_fixed_fleet(planned, series):
    plan = only(run(planned, {"inputs.reserve_margin": 0.1}))
    fleet = {"gas": units(LOAD.max() * 1.1 / 0.9, 10, 0.1, 5)}
    assert plan.eue == approx(only(run(fixed(series(LOAD), fleet, draws=2000))).eue, rel=1e-6)


def test_cases_share_their_draws_and_the_seed_changes_them(fleet):
    sizes = {"technologies.gas.capacity": [150, 150.01, 150.02, 150.03]}
    eue = run(fleet, sizes).to_pandas().eue
    assert (np.diff(eue) < 0).all()
    assert eue[0] == only(run(fleet)).eue
    assert eue[0] != only(run(fleet, {"seed": 5})).eue


def test_the_tables_add_up_to_the_worst_period(fleet):
    two_periods = {"years.last": 2031, "inputs.rate": 0, "inputs.demand_growth": 0.05}
    result = run(fleet, two_periods)
    case, table = only(result), result.to_pandas("reliability")
    assert table.year.tolist() == [2030, 2031]
    assert table.eue[0] < table.eue[1] == case.eue
    assert table.lole_error[1] == case.lole_error
    assert result.to_pandas("reliability_risk").groupby("year").lole.sum().tolist() == approx(
        table.lole.tolist()
    )
    event = result.to_pandas("reliability_event").query("year == 2030")
    assert event.unserved.tolist() == approx(
        (event.demand - 150 + event.on_outage).clip(0).tolist()
    )
    assert event.unserved.max() > 0


@pytest.mark.parametrize("years", ["all", [2001, 2002, 2003]])
def test_a_plan_for_one_weather_year_in_all_of_them(three_years, years):
    study = fixed(three_years, {"gas": {"annual_capex": 10}})
    result = run(study, {"inputs.weather_year": 2001, "reliability.weather_years": years})
    table = result.to_pandas("reliability")
    assert table.weather_year.tolist() == [2001, 2002, 2003]
    assert table.eue.tolist() == approx([0, 240 * 15, 240 * 30], abs=1e-3)
    assert (only(result).lole, only(result).lole_error) == approx((160, 0))


def test_a_commitment_is_tested_in_each_future(three_years):
    gas = GAS | {"repair_hours": 48}
    study = fixed(three_years, {"gas": gas}) | {"commit": {"minimise": "mean"}}
    result = run(study, {"inputs.weather_year": "all"})
    same_fleet = fixed(three_years, {"gas": units(120 / 0.9, 10, 0.1, 48)})
    table = run(same_fleet, {"reliability.weather_years": "all"}).to_pandas("reliability")
    assert result.to_pandas().eue.tolist() == approx(table.eue.tolist(), rel=1e-4)


def test_scenarios_with_a_standard_and_without(planned):
    scenarios = {"plain": {}, "safe": {"reliability": {"target": {"lole": 100}}}}
    result = run(planned, {"scenarios": scenarios, "outputs": ["lole", "reliability_cost"]})
    plain, safe = result.to_pandas().itertuples()
    assert safe.lole < 100 < plain.lole
    assert safe.reliability_cost > plain.reliability_cost == 0
    assert result.to_pandas("reliability").case.tolist() == [0, 1]


def test_solve_finds_the_capacity_that_meets_a_standard(fleet):
    wanted = only(run(fleet, {"technologies.gas.capacity": 160})).eue
    solve = {"input": "gas_capacity", "output": "eue", "equals": wanted, "between": [140, 200]}
    assert only(run(fleet, {"solve": solve})).gas_capacity == approx(160, rel=1e-4)


def test_no_events_give_an_upper_bound(fleet):
    outputs = ["lole", "lole_error", "gas_elcc", "spare_elcc"]
    ample = {"technologies.gas.capacity": 600, "technologies.spare.capacity": 1, "outputs": outputs}
    result = run(fleet, ample)
    assert (only(result).lole, only(result).lole_error) == (0, 5 / 1000)
    assert has_note(result, "upper bound on the chance that a year has one is 0.299")
    assert has_note(result, "spare has no ELCC")
    assert np.isnan(only(result).spare_elcc) and only(result).gas_elcc > 400


def test_few_events_are_noted(fleet):
    assert has_note(run(fleet, {"reliability.draws": 20}), "too few events")
    assert not has_note(run(fleet, {"reliability.draws": 5000}), "too few events")


def test_what_is_not_simulated_is_named(fleet):
    more = {"technologies.gas.max_ramp": 0.5, "technologies.gas.emission_factor": 1}
    result = run(fleet, more | {"inputs.co2_cap": 1e9, "markets.grid": {"price": 9, "capacity": 5}})
    assert has_note(result, "leaves out limits on ramping, co2_cap")
    assert has_note(result, "from grid is always delivered")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"technologies.gas.outage_rate": 1}, "outage_rate is 1, but must be"),
        ({"technologies.gas.unit_size": None}, "technologies.gas.unit_size is missing"),
        ({"technologies.gas.repair_hours": None}, "technologies.gas.repair_hours is missing"),
        ({"step_hours": 6}, "gas.repair_hours is 5, which is shorter than a step of 6 hours"),
        ({"technologies.gas.repair_hours": [0.5, 2]}, "repair_hours is 0.5, which is shorter"),
        ({"technologies.gas.outage_rate": 0.9}, "runs for 0.556 hours between outages"),
        ({"reliability.draws": 0}, "reliability.draws is 0"),
        ({"reliability.target": {"lole": 1, "eue": 1}}, "must have one of lole"),
        ({"reliability.weather_years": [2030, 2030]}, "has 2030 more than once"),
        ({"reliability.weather_years": "every"}, 'must be a list of years, or "all"'),
        ({"reliability.weather_years": [1999]}, "reliability.weather_years"),
        ({"reliability.target": {"lole": 1}, "commit": {}}, "cannot be combined with commit"),
        ({"reliability": None}, "outputs has 'lole'"),
    ],
)
def test_bad_keys(fleet, changes, message):
    with pytest.raises(sweep.InputError, match=message):
        run(fleet, changes)


def test_a_drawn_repair_that_is_too_short_fails_its_case(fleet):
    drawn = {"technologies.gas.repair_hours": {"uniform": [0.5, 1.5]}, "samples": 4}
    cases = run(fleet, drawn | {"reliability.draws": 10}).to_pandas()
    assert ((cases.status == "out_of_range") == (cases.gas_repair_hours < 1)).all()
    assert cases.reason.str.contains("shorter than a step").sum() == 2


@pytest.mark.parametrize("target", [{"lole": 30}, {"eue": 200}])
def test_a_plan_meets_its_standard_without_much_to_spare(planned, target):
    cheapest = only(run(planned))
    case = only(run(planned, {"reliability.target": target, "reliability.draws": 10_000}))
    ((measure, most),) = target.items()
    assert 0.7 * most < getattr(case, measure) <= most < getattr(cheapest, measure)
    assert case.reliability_cost == approx(case.total_cost - cheapest.total_cost, rel=1e-6)


def test_a_standard_that_is_met_already_costs_nothing(planned):
    case = only(run(planned, {"reliability.target.lole": 5000}))
    assert (case.reliability_cost, case.total_cost) == (0, only(run(planned)).total_cost)


def test_a_standard_builds_where_the_shortfall_is(three_years):
    """The far plant is cheaper even with its line, and neither is of use without the other."""
    study = fixed(0, {}) | {"outputs": ["eue", "far_built", "line_built", "near_built"]}
    near = {"base": {"capacity": 90}, "near": {"annual_capex": 50}}
    study["nodes"] = {
        "town": {"demand": three_years, "technologies": near},
        "hills": {"technologies": {"far": {"annual_capex": 10}}},
    }
    study["lines"] = {"line": {"from": "hills", "to": "town", "annual_capex": 10}}
    study["reliability"] = {"weather_years": "all", "target": {"eue": 400}}
    case = only(run(study, {"inputs.weather_year": 2001}))
    assert case.eue <= 400
    assert (case.far_built, case.line_built, case.near_built) == approx((25, 25, 0), abs=1)


@pytest.mark.parametrize("foresight", ["perfect", "myopic"])
def test_each_period_meets_the_standard(planned, foresight):
    years = {"years.last": 2031, "inputs.rate": 0.05, "inputs.demand_growth": 0.2}
    result = run(
        planned,
        years | {"foresight": foresight, "reliability.target.lole": 50, "reliability.draws": 6000},
    )
    assert result.to_pandas("reliability").lole.between(35, 52).all()


def test_a_standard_that_cannot_be_met(planned, fleet):
    case = only(run(planned, {"reliability.target.lole": 1, "technologies.gas.max_capacity": 150}))
    assert case.status == "infeasible"
    assert "reliability.target" in case.reason
    assert has_note(run(fleet, {"reliability.target.lole": 1}), "has nothing that could be built")
