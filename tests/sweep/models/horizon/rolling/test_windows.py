"""What each window hands on to the next, beside a plain LP for each window."""

import numpy as np
import pytest
from pytest import approx

import sweep
from sweep.scenarios.rolling import solver
from tests.sweep.models.horizon.rolling.plain_windows import Site
from tests.sweep.models.horizon.studies import changed

STEPS = 60
UNITS = {"start_cost": 25, "min_stable": 0.6}
FEATURES = {
    "levels": {},
    "initial_level": {"initial_level": 0.5, "standing_loss": 0.02},
    "ramps": {"max_ramp": 0.15},
    "starts": UNITS,
    "least_times": UNITS | {"min_up_hours": 6, "min_down_hours": 5},
    "whole_units": UNITS | {"min_up_hours": 4, "unit_size": 40},
    "owed": {"flexible_share": 0.2},
    "limit": {"gas_limit": 1000},
    "peak": {"demand_charge": 90},
}


@pytest.fixture
def site(series):
    """``site(features)`` gives a study on synthetic series, and the same as a ``Site``."""
    rng, time = np.random.default_rng(1), np.arange(STEPS)
    demand = 100 + rng.normal(0, 10, STEPS)
    price = 52 + 25 * np.sin(time / 2.7) + rng.normal(0, 8, STEPS)
    gas_cost = rng.normal(50, 1, STEPS)

    def make(features):
        study = {
            "model": "horizon",
            "years": {"first": 2030, "last": 2030},
            "detail": "hourly",
            "inputs": {"demand": series(demand)},
            "markets": {"spot": {"price": series(price), "capacity": 200}},
            "technologies": {"gas": {"capacity": 80, "variable_om": series(gas_cost)}},
            "storage": {"battery": {"capacity": 20, "duration": 3}},
        }
        study["storage"]["battery"] |= {"charge_efficiency": 0.9, "discharge_efficiency": 0.9}
        for key, value in features.items():
            if key in ("initial_level", "standing_loss"):
                study["storage"]["battery"][key] = value
            elif key == "flexible_share":
                study["flexibility"] = {"cars": {"share": value, "hours": 4, "variable_om": 1.5}}
            elif key == "demand_charge":  # The steps stand for all twelve months.
                study["markets"]["spot"][key] = value * 8760 / STEPS / 12 / 1000
            elif key == "gas_limit":
                limit = {"technologies": ["gas"], "quantity": "generation", "per": "year"}
                study["limits"] = {"fuel": limit | {"bound": value * 8760 / STEPS}}
            else:
                study["technologies"]["gas"][key] = value
        if "unit_size" in features:
            study |= {"unit_commitment": "integer", "tolerance": 1e-9}
        return study, Site(demand, price, gas_cost, **features)

    return make


def hourly(result, technology, column):
    rows = result.to_pandas("hourly_dispatch")
    return rows[rows.technology == technology][column].to_numpy()


@pytest.mark.parametrize("look_ahead, keep", [(7, 3), (5, 5)])
@pytest.mark.parametrize("feature", FEATURES)
def test_each_window_starts_from_what_the_last_one_kept(site, feature, look_ahead, keep):
    study, plain = site(FEATURES[feature])
    result = sweep.run(study | {"dispatch": {"look_ahead": look_ahead, "keep": keep}})
    cost, kept = plain.rolled(look_ahead, keep)
    case = result.to_pandas().iloc[0]
    assert case.total_cost == approx(cost, rel=1e-7)
    assert hourly(result, "gas", "power") == approx(kept["gas"], abs=1e-5)
    assert hourly(result, "battery", "level") == approx(kept["level"], abs=1e-5)
    assert case.foresight_cost == approx(sweep.run(study).to_pandas().total_cost.item())
    assert case.value_of_foresight == approx(case.total_cost - case.foresight_cost)


@pytest.mark.parametrize("keys", [{}, {"method": "whole"}, {"level_prices": True}])
def test_prices_and_revenue_are_those_of_the_kept_steps(site, keys):
    study, plain = site(FEATURES["ramps"])
    result = sweep.run(study | keys | {"dispatch": {"look_ahead": 9, "keep": 4}})
    _, kept = plain.rolled(9, 4)
    assert result.to_pandas("hourly_prices").price.to_numpy() == approx(kept["price"])
    revenue = result.to_pandas("plan").set_index("technology").revenue
    assert revenue["gas"] == approx(kept["gas"] @ kept["price"] * 8760 / STEPS)
    assert result.to_pandas("prices").levelled.item() == ("level_prices" in keys)


def test_small_windows_never_reach_highs(site, monkeypatch):
    monkeypatch.setattr(solver, "Session", None)
    study, plain = site(FEATURES["least_times"] | FEATURES["owed"] | FEATURES["limit"])
    result = sweep.run(study | {"dispatch": {"look_ahead": 12, "keep": 5}})
    assert result.to_pandas().total_cost.item() == approx(plain.rolled(12, 5)[0], rel=1e-7)


def test_both_numbers_can_be_varied(site):
    study, plain = site(FEATURES["initial_level"])
    dispatch = {"look_ahead": [4, 8, np.inf], "keep": [2, 6]}
    cases = sweep.run(study | {"dispatch": dispatch}).to_pandas()
    assert list(cases.status) == ["ok", "out_of_range", "ok", "ok", "ok", "ok"]
    for case in cases.query("status == 'ok'").itertuples():
        hours = int(min(case.dispatch_look_ahead, STEPS)), int(case.dispatch_keep)
        assert case.total_cost == approx(plain.rolled(*hours)[0], rel=1e-7)
    assert list(cases.value_of_foresight[-2:]) == [0, 0]


def test_each_period_rolls_from_its_own_start(site):
    study, plain = site(FEATURES["ramps"] | FEATURES["limit"] | FEATURES["owed"])
    study = changed(study, {"years.last": 2032, "inputs.rate": 0.1})
    for foresight in "perfect", "myopic":
        keys = {"dispatch": {"look_ahead": 8, "keep": 3}, "foresight": foresight}
        cost = sweep.run(study | keys).to_pandas().total_cost.item()
        assert cost == approx(plain.rolled(8, 3)[0] * (1 + 1 / 1.1 + 1 / 1.21), rel=1e-7)


def test_reserves_are_held_and_priced_in_the_kept_steps(site):
    study, plain = site({})
    study["reserves"] = {"spinning": {"amount": 30, "providers": ["gas"]}}
    result = sweep.run(study | {"dispatch": {"look_ahead": 7, "keep": 3}})
    assert hourly(result, "gas", "power") == approx(50.0 * (plain.price > plain.gas_cost))
    prices = result.to_pandas("hourly_reserves").price.to_numpy()
    assert prices == approx(np.maximum(plain.price - plain.gas_cost, 0))


def test_a_huge_cost_that_is_never_paid_changes_nothing(site):
    study, plain = site({})
    study = changed(study, {"inputs.value_of_lost_load": 1e14})
    result = sweep.run(study | {"dispatch": {"look_ahead": 7, "keep": 3}})
    assert result.to_pandas().total_cost.item() == approx(plain.rolled(7, 3)[0], rel=1e-7)
