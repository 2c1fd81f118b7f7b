"""Rolling dispatch after sizing, with the values of foresight, on networks, and where it fails."""

import numpy as np
import pytest
from pytest import approx

import sweep
from sweep import examples
from sweep.scenarios.constraints.family import Handover
from sweep.scenarios.constraints.ramps import Ramps
from sweep.scenarios.rolling import method
from tests.scenarios.families import AnyRows, install
from tests.sweep.models.horizon.studies import changed

DAILY = {"look_ahead": 48, "keep": 24}
NETWORK = str(examples.paths()[0].with_name("synthetic_network"))


@pytest.fixture
def seasons(series):
    """A synthetic year in steps of 12 hours, with a cheap summer and a dear winter."""
    time = np.arange(730)
    price = 50 + 30 * np.cos(2 * np.pi * time / 730) + np.random.default_rng(0).normal(0, 2, 730)
    return {
        "model": "horizon",
        "years": {"first": 2030, "last": 2030},
        "inputs": {"demand": 10},
        "markets": {"spot": {"price": series(price, "12h"), "capacity": 100}},
    }


@pytest.fixture
def evening_peak(series):
    """Gas alone cannot meet the demand of the sixth hour, so the battery must be charged for it."""
    return {
        "model": "horizon",
        "years": {"first": 2030, "last": 2030},
        "inputs": {"demand": series([5, 5, 5, 5, 10, 14, 5, 5])},
        "technologies": {"gas": {"capacity": 10, "variable_om": 50, "emission_factor": 1}},
        "storage": {"battery": {"capacity": 5, "duration": 1, "charge_efficiency": 0.9}},
    }


def run(study, **dispatch):
    result = sweep.run(study | {"dispatch": dispatch})
    return result.to_pandas().iloc[0], " ".join(result.notes)


def test_a_seasonal_store_needs_the_values_of_foresight(seasons):
    cavern = {"capacity": 5, "duration": 1500, "charge_efficiency": 0.7, "standing_loss": 1e-5}
    study = seasons | {"storage": {"cavern": cavern}}
    without_store = sweep.run(seasons).to_pandas().total_cost.item()
    alone, notes = run(study, **DAILY)
    assert alone.total_cost == approx(without_store, rel=1e-4)
    assert alone.foresight_cost < 0.95 * without_store
    assert "is worth nothing" in notes and 'dispatch.follow = ["cavern"]' in notes
    guided, notes = run(study, **DAILY, follow=["cavern"])
    assert guided.total_cost == approx(alone.foresight_cost, rel=1e-7)
    assert "its value in the plan with foresight" in notes
    assert "is worth nothing" not in notes and "below its level" not in notes


@pytest.mark.parametrize(
    "per, bound", [("year", 20_000), ("month", 1500), ("horizon", 30_000), ("day", 100)]
)
def test_a_limit_is_rationed_unless_it_follows_foresight(seasons, per, bound):
    limit = {"technologies": ["hydro"], "quantity": "generation", "per": per, "bound": bound}
    study = seasons | {"technologies": {"hydro": {"capacity": 10}}, "limits": {"water": limit}}
    study = changed(study, {"years.last": 2031, "inputs.rate": 0.05})
    study["outputs"] = ["hydro_generation", "value_of_foresight"]
    times = {"year": 2, "month": 24, "horizon": 1, "day": 730}[per]
    rationed, notes = run(study, look_ahead=36, keep=12)
    assert rationed.hydro_generation == approx(times * bound)
    assert (rationed.value_of_foresight > 0) == (per != "day")
    assert "its hours' share of what is left of limits.water" in notes
    guided, notes = run(study, look_ahead=36, keep=12, follow=["water"])
    assert guided.hydro_generation == approx(times * bound)
    assert guided.value_of_foresight == 0
    assert "pays that plan's shadow price" in notes


def test_a_limit_that_follows_has_the_shadow_price_of_foresight(seasons):
    gas = {"capacity": 10, "variable_om": 20, "emission_factor": 0.5}
    study = changed(seasons | {"technologies": {"gas": gas}}, {"inputs.co2_cap": 10_030})
    guided, _ = run(study, **DAILY, follow=["co2_cap"])
    assert guided.emissions == approx(10_030)
    assert guided.co2_price == approx(sweep.run(study).to_pandas().co2_price.item(), rel=0.02)


def test_a_demand_charge_and_a_limit_on_cycles_follow_foresight(seasons, series):
    demand = series(np.random.default_rng(1).uniform(5, 15, 730), "12h")
    battery = {"capacity": 5, "duration": 24, "charge_efficiency": 0.95, "max_cycles": 40}
    changes = {"markets.spot.demand_charge": 3, "inputs.demand": demand, "storage.battery": battery}
    study = changed(seasons, changes)
    alone, notes = run(study, **DAILY)
    assert alone.value_of_foresight > 0 and "pays all of demand_charge" in notes
    guided, notes = run(study, **DAILY, follow=["battery", "max_cycles", "demand_charge"])
    assert guided.total_cost == approx(guided.foresight_cost, rel=1e-7)
    assert "only above the peak of the plan with foresight" in notes


def test_plants_that_degrade_roll_as_they_run_with_foresight(evening_peak):
    gas = {"annual_capex": 50, "variable_om": 50, "degradation": 0.05, "lifetime": 20}
    changes = {"technologies.gas": gas, "storage": None, "years.last": 2032, "inputs.rate": 0.1}
    case, _ = run(changed(evening_peak, changes), look_ahead=2)
    assert (case.status, case.value_of_foresight) == ("ok", 0)


def test_sizes_and_their_prices_come_from_foresight(evening_peak):
    study = evening_peak | {
        "technologies": {
            "gas": {"annual_capex": 50, "variable_om": 50},
            "old": {"capacity": 3, "fixed_om": 400, "variable_om": 60, "can_retire": True},
        },
        "storage": {"battery": {"annual_capex": 10, "duration": 1, "capacity_credit": 0.2}},
    }
    study["storage"]["battery"] |= {"max_capacity": 4, "charge_efficiency": 0.9}
    study = changed(study, {"inputs.value_of_lost_load": 1000, "inputs.reserve_margin": -0.2})
    study["outputs"] = ["gas_built", "battery_built", "old_retired", "capacity_price"]
    foreseen = sweep.run(study).to_pandas().iloc[0]
    rolled, notes = run(study | {"outputs": [*study["outputs"], "lost_load"]}, look_ahead=1)
    assert foreseen.capacity_price > 0 and foreseen.old_retired == approx(3)
    assert list(rolled[study["outputs"]]) == approx(list(foreseen[study["outputs"]]))
    assert rolled.lost_load == approx((14 - foreseen.gas_built) * 8760 / 8)
    assert "The sizes are chosen with foresight" in notes


def test_a_network_rolls_and_follows_its_plan():
    study = {"model": "horizon", "network": NETWORK}
    foreseen = sweep.run(study).to_pandas().iloc[0]
    guided, notes = run(study, **DAILY, follow="all")
    assert "battery and cavern" in notes and "limits.co2" in notes
    assert guided.foresight_cost == approx(foreseen.total_cost)
    assert guided.total_cost == approx(foreseen.total_cost, rel=1e-6)
    assert guided.emissions == approx(foreseen.emissions, rel=1e-6)


def test_an_infeasible_window_is_named_with_its_time_and_its_cause(evening_peak):
    assert run(evening_peak, look_ahead=3, keep=1)[0].status == "ok"
    case, _ = run(evening_peak, look_ahead=2, keep=1)
    assert case.status == "infeasible" and np.isnan(case.total_cost)
    assert "window that starts at 2030-01-01 04:00" in case.reason
    assert "cannot meet the demand" in case.reason

    ramped = changed(evening_peak, {"technologies.gas": {"capacity": 20, "max_ramp": 0.1}})
    case, _ = run(ramped, look_ahead=1)
    assert "at 2030-01-01 04:00" in case.reason and "max_ramp of gas, upwards" in case.reason


@pytest.mark.parametrize("units", [{}, {"unit_size": 1, "min_stable": 0.5}], ids=["LP", "MILP"])
def test_a_window_overdraws_its_share_only_as_far_as_it_must(evening_peak, series, units):
    """The first window's share is 20 t, but it needs 24. That leaves 16 t for the second."""
    clean = {"capacity": 4, "variable_om": 90}
    demand = series([10, 10, 10, 10, 5, 5, 5, 5])
    changes = {"storage": None, "technologies.clean": clean, "inputs.demand": demand}
    study = changed(evening_peak, changes | {"inputs.co2_cap": 5 * 8760})
    if units:
        study["technologies"]["gas"] |= units
        study["unit_commitment"] = "integer"
    case, _ = run(study, look_ahead=4)
    assert case.total_cost == approx((40 * 50 + 20 * 90) * 8760 / 8)
    case, _ = run(changed(study, {"inputs.co2_cap": 3.4 * 8760}), look_ahead=4)
    assert "at 2030-01-01 04:00" in case.reason and "co2_cap" in case.reason


def test_a_store_follows_foresight_through_negative_prices(seasons, series):
    price = series(np.random.default_rng(2).normal(0, 30, 100), "12h")
    battery = {"capacity": 5, "duration": 100, "charge_efficiency": 0.9}
    study = changed(seasons, {"markets.spot.price": price, "storage.battery": battery})
    case, _ = run(study, look_ahead=36, keep=12, follow=["battery"])
    assert case.total_cost == approx(case.foresight_cost, rel=1e-7)


def test_fixed_sizes_that_break_a_limit_are_infeasible(evening_peak):
    study = changed(
        evening_peak, {"inputs.reserve_margin": 1, "storage.battery.capacity_credit": 1}
    )
    case, _ = run(study | {"outputs": ["total_cost"]}, look_ahead=4, keep=1)
    assert case.status == "infeasible" and "reserve_margin" in case.reason


def test_the_joined_plan_is_checked(evening_peak, monkeypatch):
    timetable = method.Schedule.timetable

    def without_last_step(self, step):
        return timetable(self, np.where(step == 7, -1, step))

    monkeypatch.setattr(method.Schedule, "timetable", without_last_step)
    study = changed(evening_peak, {"technologies.gas": {"annual_capex": 1}})
    case, _ = run(study, look_ahead=8)
    assert case.status == "unsolved" and "the windows together break" in case.reason


def test_hours_that_end_inside_a_step_are_rounded_up(seasons):
    study = seasons | {"storage": {"battery": {"capacity": 5, "duration": 24}}}
    exact, notes = run(study, **DAILY)
    assert "rounded up" not in notes
    rounded, notes = run(study, look_ahead=40, keep=13)
    assert "rounded up" in notes and rounded.total_cost == exact.total_cost


def test_a_family_that_links_steps_is_refused_until_it_has_a_handover(evening_peak, monkeypatch):
    def add_rising(lp, system):
        gas = lp.columns["dispatch"].index[0]
        rows = lp.add_rows("rising", {"step": len(gas) - 1}, lower=-20.0)
        lp.add_entries(rows, gas[1:], 1.0)
        lp.add_entries(rows, gas[:-1], -1.0)

    family = AnyRows("rising", add_rising)
    install(monkeypatch, family)
    with pytest.raises(sweep.InputError, match="dispatch cannot be combined with some rows"):
        run(evening_peak, look_ahead=4, keep=1)
    family.handover = Handover.STATE
    assert run(evening_peak, look_ahead=4, keep=1)[0].status == "ok"
    monkeypatch.setattr(Ramps, "handover", Handover.NONE)
    with pytest.raises(sweep.InputError, match="with max_ramp"):
        run(changed(evening_peak, {"technologies.gas.max_ramp": 0.5}), look_ahead=4)


@pytest.mark.parametrize(
    "keys, message",
    [
        ({"dispatch.keep": 5}, "keep must be at most look_ahead"),
        ({"dispatch.look_ahead": 0}, "dispatch.look_ahead is 0"),
        ({"dispatch.follow": ["batery"]}, "Did you mean 'battery'"),
        ({"inputs.demand": 5}, "only one step"),
        ({"alternatives": ["emissions"], "inputs.cost_slack": 0.1}, "combined with alternatives"),
        ({"commit": {}, "inputs.carbon_price": [0, 5]}, "dispatch cannot be combined with commit"),
    ],
)
def test_what_cannot_roll_is_refused(evening_peak, keys, message):
    with pytest.raises(sweep.InputError, match=message):
        sweep.run(changed(evening_peak | {"dispatch": {"look_ahead": 4}}, keys))
