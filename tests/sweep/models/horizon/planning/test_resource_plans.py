"""Margins, reserves, unit commitment and flexible demand, beside a plain LP and by hand."""

import numpy as np
import pytest
from pytest import approx

import sweep
from sweep.scenarios.whole import WholeLP
from tests.sweep.models.horizon.planning.plain_plan import Plain
from tests.sweep.models.horizon.studies import SIMPLE, by_year, changed, only, run

RESERVE = {"amount": 3, "demand_share": 0.05, "generation_share": {"wind": 0.1}, "hours": 1}
FEATURES = {
    "margin": {"inputs.reserve_margin": 0.3},
    "reserves": {
        "reserves.fast": RESERVE | {"providers": ["base", "battery"]},
        "reserves.slow": RESERVE | {"providers": ["base", "peaker", "battery"], "hours": 3},
        "reserves.down": RESERVE | {"providers": ["base", "battery"], "direction": "down"},
    },
    "starts": {"technologies.base.start_cost": 60, "technologies.base.min_stable": 0.5},
    "flexibility": {
        "flexibility.cars": {"share": 0.2, "hours": 6, "capacity": 15, "variable_om": 2}
    },
}
EVERYTHING = {key: value for feature in FEATURES.values() for key, value in feature.items()}
LEAST_TIMES = {
    "technologies.base.start_cost": 0,
    "technologies.base.min_stable": 0.9,
    "technologies.base.min_up_hours": 9,
    "technologies.base.min_down_hours": 7,
}


@pytest.fixture
def plan(series):
    """``plan(steps, hours)`` gives a study on synthetic series, and a function that reads those."""

    def make(steps, hours=1, seed=0):
        rng, time = np.random.default_rng(seed), np.arange(steps)
        demand = 100 + 35 * np.sin(time / 3.8) + rng.normal(0, 6, steps)
        wind = np.clip(0.4 + 0.4 * np.sin(time / 2.3 + seed) + rng.normal(0, 0.1, steps), 0, 1)
        files = {series(values, f"{hours}h")["file"]: values for values in (demand, wind)}
        demand, wind = ({"file": file, "column": "value"} for file in files)
        battery = {"annual_capex": 45, "duration": 3, "capacity_credit": 0.6}
        study = {
            "model": "horizon",
            "years": {"first": 2030, "last": 2030},
            "inputs": {"demand": demand},
            "technologies": {
                "base": {"annual_capex": 90, "variable_om": 40},
                "peaker": {"annual_capex": 40, "variable_om": 120},
                "wind": {"annual_capex": 110, "capacity_factor": wind, "capacity_credit": 0.1},
            },
            "storage": {
                "battery": battery | {"charge_efficiency": 0.9, "discharge_efficiency": 0.8}
            },
        }
        return study, lambda key: files[key["file"]] if isinstance(key, dict) else [key] * steps

    return make


@pytest.mark.parametrize("hours", [1, 2])
@pytest.mark.parametrize(
    "changes", [*FEATURES.values(), EVERYTHING, LEAST_TIMES, EVERYTHING | LEAST_TIMES]
)
def test_against_a_plain_lp(plan, changes, hours):
    study, values = plan(36, hours, seed=hours)
    cost = only(run(study, changes)).total_cost
    assert cost == approx(Plain(changed(study, changes), values, hours).optimum(), rel=1e-8)
    assert cost != approx(only(run(study)).total_cost, rel=1e-5)


def test_whole_units_against_a_plain_milp(plan):
    study, values = plan(14)
    changes = LEAST_TIMES | FEATURES["starts"] | {"technologies.base.unit_size": 35}
    changes |= {"unit_commitment": "integer", "tolerance": 1e-8, "detail": "hourly"}
    changes |= {"technologies.wind.annual_capex": 300}
    result = run(study, changes)
    assert only(result).total_cost == approx(Plain(changed(study, changes), values, 1).optimum())
    online = result.to_pandas("hourly_dispatch").query("technology == 'base'").online / 35
    assert online.to_numpy() == approx(online.round()) and online.max() > 0
    assert only(result).gap <= 1e-8 and "units fixed" in " ".join(result.notes)


def test_the_interior_point_method_solves_it_and_plants_earn_their_cost(plan, monkeypatch):
    study, _ = plan(600)
    whole = only(run(study, EVERYTHING | {"method": "whole"})).total_cost
    monkeypatch.setattr(WholeLP, "__call__", None)
    result = run(study, EVERYTHING | {"detail": "hourly"})
    assert only(result).total_cost == approx(whole, rel=1e-8)
    rows = result.to_pandas("plan").query("kind != 'flexibility'")
    assert rows.revenue.to_numpy() == approx(rows.discounted_cost.to_numpy(), rel=1e-6, abs=10)
    credits = [1, 1, 0.1, 0.6]
    paid = 1000 * only(result).capacity_price * rows.capacity * credits
    assert rows.capacity_revenue.to_numpy() == approx(paid.to_numpy()) and paid.sum() > 0
    assert rows.query("technology == 'wind'").reserve_revenue.item() < 0
    prices = result.to_pandas("hourly_reserves").groupby("reserve", observed=True).price.mean()
    assert result.to_pandas("reserves").set_index("reserve").price.to_dict() == approx(dict(prices))


def test_a_key_that_needs_highs_is_noted(plan):
    study, _ = plan(500)
    result = run(study, LEAST_TIMES | {"time_limit": 0.01})
    assert any("min_up_hours ties together steps" in note for note in result.notes)


@pytest.mark.parametrize(
    "key, values",
    [
        ("inputs.reserve_margin", [0.1, 0.5]),
        ("technologies.wind.capacity_credit", [0.0, 0.3]),
        ("reserves.fast.generation_share.wind", [0.0, 0.3]),
        ("reserves.slow.hours", [1, 4]),
        ("technologies.base.start_cost", [0, 90]),
        ("technologies.base.min_up_hours", [1, 8]),
        ("technologies.base.min_down_hours", [2, 9]),
        ("flexibility.cars.share", [0.0, 0.3]),
        ("flexibility.cars.hours", [2, 7.5]),
    ],
)
@pytest.mark.parametrize("cases", [2, 32])  # enough for the kernel for small LPs
def test_a_varied_key_gives_what_its_values_give(plan, key, values, cases):
    study = changed(plan(16)[0], EVERYTHING)
    costs = run(study, {key: np.linspace(*values, cases).tolist()}).to_pandas().total_cost
    alone = [only(run(study, {key: value})).total_cost for value in values]
    assert costs.iloc[[0, -1]].tolist() == approx(alone, rel=1e-8)


def test_with_myopic_foresight_commit_and_alternatives(plan):
    study = changed(plan(16)[0], EVERYTHING | {"inputs.rate": 0, "inputs.lifetime": 9})
    year = only(run(study)).total_cost
    assert only(run(study, {"years.last": 2031, "foresight": "myopic"})).total_cost == approx(
        2 * year
    )
    futures = run(study, {"scenarios": {"a": {}, "b": {}}, "commit": {}})
    assert futures.to_pandas().total_cost.tolist() == approx([year] * 2, rel=1e-4)
    ends = only(run(study, {"alternatives": ["wind_built"], "inputs.cost_slack": 0.01}))
    assert ends.wind_built_least < ends.wind_built < ends.wind_built_most


def test_a_margin_at_a_node_and_over_the_system():
    """Of the 180 MW that the system needs, 150 must stand in the north, where they cost more."""
    nodes = {"north": {"reserve_margin": 0.5, "technologies": {"gas": {"annual_capex": 130}}}}
    nodes |= {"south": {"demand": 20}}
    result = run(SIMPLE, {"nodes": nodes, "inputs.reserve_margin": 0.5})
    assert by_year(result, "gas", "capacity")[:2] == approx([150, 30])
    assert result.to_pandas("reserve_margin").price.tolist()[:2] == approx([100, 30])
    assert result.to_pandas("prices").capacity_price.tolist()[:2] == approx([130, 100])
    assert by_year(result, "gas", "capacity_revenue")[:2] == approx([150 * 130e3, 30 * 100e3])


def test_a_converter_counts_with_its_output():
    fuel = {"carriers.fuel": {}, "markets.well": {"carrier": "fuel", "price": 1}}
    turbine = {"from": "fuel", "to": {"electricity": 0.5}, "annual_capex": 1, "lifetime": 9}
    changes = fuel | {"converters.turbine": turbine}
    for needs in {"inputs.reserve_margin": 0.2}, {"reserves.spare.demand_share": 0.2}:
        assert by_year(run(SIMPLE, changes | needs), "turbine", "capacity") == approx([240] * 4)


@pytest.mark.parametrize(
    "changes, words",
    [
        ({"inputs.reserve_margin": 0.2}, "reserve_margin in 20"),
        ({"reserves.spinning.amount": 20}, "reserves.spinning in 20"),
        (
            {"reserves.r": {"amount": 60, "direction": "down"}, "technologies.gas.min_stable": 0.5},
            "reserves.r in",
        ),
    ],
)
def test_reasons(changes, words):
    case = only(run(SIMPLE, changes | {"technologies.gas.max_capacity": 110}))
    assert case.status == "infeasible" and words in case.reason


def test_least_times_and_whole_units_are_reasons(series):
    gas = {"capacity": 100, "min_stable": 0.8, "min_down_hours": 2}
    changes = {"years.last": 2030, "inputs.demand": series([100, 0, 100]), "technologies.gas": gas}
    reason = only(run(SIMPLE, changes)).reason
    assert "min_stable of gas" in reason and "min_down_hours of gas" in reason
    gas = {"capacity": 150, "min_stable": 0.8, "unit_size": 150}
    assert (
        "in whole units"
        in only(run(SIMPLE, {"technologies.gas": gas, "unit_commitment": "integer"})).reason
    )


@pytest.mark.parametrize(
    "changes, words",
    [
        ({"technologies.gas.capacity_credit": 0.5}, "no effect without a reserve_margin"),
        ({"technologies.gas.unit_size": 50}, 'no effect without unit_commitment = "integer"'),
        ({"technologies.gas.start_cost": 50}, "start_cost has no effect"),
        (
            {"technologies.gas": {"capacity": 130, "unit_size": 50, "min_stable": 0.1}}
            | {"unit_commitment": "integer"},
            "30 MW never run",
        ),
    ],
)
def test_noted(changes, words):
    assert any(words in note for note in run(SIMPLE, changes).notes)


@pytest.mark.parametrize(
    "changes, message",
    [
        (
            {"inputs.reserve_margin": 0.1, "storage.s": {"capacity": 1, "duration": 1}},
            "storage.s.capacity_credit is missing",
        ),
        ({"technologies.gas.capacity_credit": [0.5, 1]}, "no case would differ"),
        ({"reserves.r.hours": 1}, "calls for nothing"),
        ({"reserves.r": {"amount": 1, "providers": ["gass"]}}, "Did you mean 'gas'?"),
        ({"reserves.r.generation_share.wind": 0.1}, "has 'wind', which the study does not"),
        (
            {"reserves.r": {"amount": 1, "providers": "m"}, "markets.m.price": 1},
            "no plant or store",
        ),
        ({"flexibility.gas": {"share": 0.1, "hours": 2}}, "shares its name"),
        ({"flexibility": {name: {"share": 0.6, "hours": 2} for name in "ab"}}, "more than all"),
        (
            {"unit_commitment": "integer", "technologies.gas.min_stable": 0.2},
            "unit_size is missing",
        ),
        (
            {"unit_commitment": "integer", "technologies.gas.unit_size": 9}
            | {"commit": {}, "scenarios": {"a": {}, "b": {}}},
            "commit cannot be combined with builds in whole units",
        ),
    ],
)
def test_refused(changes, message):
    with pytest.raises(sweep.InputError) as caught:
        sweep.Study(**changed(SIMPLE, changes))
    assert message in str(caught.value)
