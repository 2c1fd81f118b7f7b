"""Each convention that changes an answer has a note, and one that changes nothing has none."""

import tomllib
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from tests.sweep.models.horizon.studies import SIMPLE, changed, only, run

CONVENTIONS = Path(__file__).parent / "conventions"
MEAN = {"within_period": "mean"}
HALVES = {"periods": [2030, 2032]}
NODES = {"inputs.demand": None, "nodes.a.demand": 50, "nodes.b.demand": 50}
GAS, WIND = "technologies.gas.", "technologies.wind"
CHEAP = {"annual_capex": 50, "lifetime": 20}


def study(name):
    return tomllib.loads((CONVENTIONS / f"{name}.toml").read_text())


def path(**points):
    return {"by_year": {int(year[1:]): value for year, value in points.items()}}


def saying(result, *words):
    return [note for note in result.notes if all(word in note for word in words)]


@pytest.mark.parametrize(
    "name, words, tonnes",
    [
        ("period_life", ["100 MW of existing coal", "in 2030", "2030-2039"], 0.876e6),
        ("period_committed", ["100 MW of nuclear", "2031"], 3.8544e6),
        ("period_cap", ["co2_cap", "2050"], 9.198e6),
    ],
)
def test_means_give_the_emissions_of_the_yearly_run(name, words, tonnes):
    assert len(saying(run(study(name)), "within_period", *words)) == 1
    for changes in (MEAN, {"periods": None}):
        result = run(study(name), changes)
        assert only(result).emissions == approx(tonnes)
        assert not saying(result, "within_period")


def test_with_means_cost_is_continuous_in_lifetime():
    (note,) = run(study("period_longer_life")).notes
    assert all(word in note for word in ("2 of 3 cases", "new plant", "2040-2049", "within_period"))
    lives = {"technologies.plant.lifetime": {"from": 8, "to": 22, "steps": 281}}
    cost = run(study("period_longer_life"), MEAN | lives).to_pandas().total_cost
    assert cost.pct_change().abs().max() < 0.01  # the annuity alone moves by up to 0.5% a step


def test_with_means_costs_are_weighted_by_discounting():
    changes = {"inputs.rate": 0.2, GAS + "variable_om": path(y2030=0, y2033=90)}
    changes |= {"technologies.old": CHEAP | {"existing": {2011: 10}, "max_capacity": 10}}
    changes |= {"technologies.old.last_build_year": 2000, "technologies.old.variable_om": 999}
    yearly = only(run(SIMPLE, changes)).total_cost
    assert only(run(SIMPLE, changes | MEAN | {"periods": [2030]})).total_cost == approx(yearly)


@pytest.mark.parametrize("lifetime", [13, 40])
def test_with_means_a_plant_runs_until_it_closes(lifetime):
    coal = {"existing": {2020: 100}, "lifetime": lifetime, "last_run_year": 2031}
    changes = {"technologies.coal": coal | {"emission_factor": 1}, "periods": [2030]}
    assert only(run(SIMPLE, changes | MEAN)).emissions == approx(2 * 876_000)


@pytest.mark.parametrize(("lifetime", "idle_years"), [(12, 0), (13, 1), (40, 2)])
def test_with_means_the_notes_see_a_period_that_is_partly_closed(lifetime, idle_years):
    coal = {"existing": {2020: 100}, "lifetime": lifetime, "last_run_year": 2031}
    changes = {"technologies.coal": coal | {"annual_capex": 900}, "inputs.rate": 0}
    result = run(SIMPLE, changes | MEAN | {"periods": [2030]})
    words = f"adds {90_000_000 * idle_years:,} " if idle_years else ""
    assert len(saying(result, "goes on paying", words)) == bool(idle_years)
    assert bool(saying(result, "changes inside the period")) == (lifetime < 14)
    assert not saying(run(SIMPLE, changes | MEAN | HALVES), "changes inside the period")


def test_burning():
    result = run(study("burning"))
    case, (note,) = only(result), result.notes
    burnt = case.wind_generation - 50 * 8760
    assert f"battery charges and discharges at once, and so burns {burnt:,.0f} MWh" in note


def test_burning_in_a_line():
    line = {"from": "a", "to": "b", "capacity": 100, "losses": 0.1}
    paid = {GAS + "variable_om": -50, "lines.ab": line, "nodes.b.technologies.gas.max_capacity": 0}
    back = (0.9 * 100 - 50) / 1.9  # so that b gets its 50 MW; as much is lost each way
    words = "line ab sends power both ways", f"{0.2 * back * 8760:,.0f} MWh"
    assert saying(run(SIMPLE, NODES | paid), *words)
    assert not run(SIMPLE, NODES | paid | {GAS + "variable_om": 0}).notes


@pytest.mark.parametrize(
    "name, words",
    [
        ("past_life", ["100 MW of existing coal", "lifetime"]),
        ("old_efficiency", ["older plants of gas", "efficiency"]),
        ("each_node", ["technologies.hydro.capacity", "each of 2 nodes"]),
        ("each_node", ["technologies.solar.max_capacity", "each of 2 nodes"]),
        ("each_node", ["inputs.demand", "each of 2 nodes"]),
    ],
)
def test_silent_conventions(name, words):
    assert len(saying(run(study(name)), *words)) == 1


OLD = CHEAP | {"existing": {2011: 10}}
DIRTY = {GAS + "emission_factor": 1, WIND: {"annual_capex": 300, "lifetime": 20}}
IDLE = {"existing": {2020: 5}, "annual_capex": 900, "lifetime": 40, "variable_om": 99}
SLOW = {"fuel_price": 10, "efficiency": path(y2030=0.4, y2033=0.6)}
LIMIT = {"technologies": "gas", "quantity": "generation"}


@pytest.mark.parametrize(
    "changes, words, harmless",
    [
        (HALVES | {WIND: OLD}, "existing wind end their life in 2030", {WIND + ".lifetime": 21}),
        (
            HALVES | {WIND: {"existing": {2011: 10}, "annual_capex": 0, "lifetime": 20}},
            "existing wind",
            {WIND + ".variable_om": 999},
        ),
        (HALVES | {GAS + "lifetime": 3}, "100 MW of new gas", {GAS + "lifetime": 2}),
        ({GAS + "lifetime": 2.5}, "rounded up", {GAS + "lifetime": 4.5}),
        (HALVES | {"inputs.demand_growth": 0.1}, "demand_growth", {"periods": None}),
        (
            HALVES | {"inputs.demand": path(y2030=50, y2031=70)},
            "inputs.demand changes between 2030 and 2031",
            {"inputs.demand": path(y2031=50, y2032=70)},
        ),
        (
            HALVES | DIRTY | {"inputs.co2_cap": path(y2032=9e5, y2033=8e5)},
            "co2_cap changes",
            {"inputs.co2_cap": path(y2032=9e6, y2033=8e6)},
        ),
        (
            HALVES | DIRTY | {"limits.x": LIMIT | {"bound": path(y2032=9e5, y2033=8e5)}},
            "limits.x.bound changes",
            {"limits.x.bound": path(y2032=9e6, y2033=8e6)},
        ),
        (
            HALVES | {GAS + "max_capacity": path(y2032=200, y2033=90)},
            "max_capacity changes",
            {GAS + "max_capacity": path(y2032=200, y2033=110)},
        ),
        (
            HALVES | {"inputs.carbon_price": path(y2030=0, y2033=9), GAS + "emission_factor": 1},
            "inputs.carbon_price changes",
            {GAS + "emission_factor": None},
        ),
        (
            HALVES | {WIND: CHEAP | {"last_run_year": 2032}, GAS + "annual_capex": 900},
            "beyond its last_run_year, 2032",
            {WIND + ".last_run_year": 2033},
        ),
        (
            {WIND: OLD | {"lifetime": 30, "last_run_year": 2029}},
            "adds 2,000,000 to total_cost",
            {WIND + ".last_run_year": 2040},
        ),
        ({WIND: IDLE | {"fixed_om": 3}}, "nothing retires early", {WIND + ".variable_om": 0}),
        ({WIND: IDLE | {"fixed_om": 3}}, "Set can_retire", {WIND + ".can_retire": True}),
        (
            {GAS + key: value for key, value in SLOW.items()},
            "older plants of gas",
            {GAS + "lifetime": 1},
        ),
        (
            DIRTY | {"foresight": "myopic", "inputs.co2_budget": 2e6},
            "rations co2_budget",
            {"inputs.co2_budget": 4e6},
        ),
        (
            DIRTY | {"inputs.foresight_years": 2, GAS + "resource_limit": 2e6},
            "rations technologies.gas.resource_limit",
            {"inputs.foresight_years": 4},
        ),
        (NODES | {GAS + "max_capacity": 60}, "each of 2 nodes", {GAS + "max_capacity": 100}),
        (NODES | {GAS + "min_capacity": 60}, "each of 2 nodes", {GAS + "min_capacity": 40}),
        (NODES | {GAS + "max_build_rate": 60}, "each of 2 nodes", {GAS + "max_build_rate": 100}),
        (
            {WIND: CHEAP | {"capacity_factor": 0.3, "min_output": 0.4}},
            "rules out any capacity",
            {WIND + ".min_output": 0.2},
        ),
        (
            {WIND: {"capacity": path(y2030=1, y2033=9), "annual_capex": path(y2030=9, y2033=1)}},
            "pays the annual_capex of 2030",
            {WIND + ".annual_capex": 9},
        ),
    ],
)
def test_a_note_only_where_it_matters(changes, words, harmless):
    noted = changed(SIMPLE, changes)
    assert len(saying(run(noted), words)) == 1
    assert not run(noted, harmless).notes


def test_varied_numbers_give_one_note_that_counts_its_cases():
    result = run(
        SIMPLE, HALVES | {WIND: OLD | {"lifetime": [10, 19, 20, 21, 22], "max_capacity": 10}}
    )
    assert saying(result, "In 2 of 5 cases, up to 10 MW of existing wind end their life, but")
    assert saying(result, "In 2 of 5 cases, up to 10 MW of existing wind are past")


@pytest.mark.parametrize("steps, step, noted", [(4, "6h", True), (365, "24h", False)])
def test_series_that_are_scaled_to_a_year(series, steps, step, noted):
    result = run(SIMPLE, {"inputs.demand": series(np.arange(steps), step) | {"unit": "MW"}})
    assert len(saying(result, "24 hours", "scaled by 365.")) == len(result.notes) == noted


def test_a_drawn_leap_year_is_scaled(series):
    load = series(np.arange(731), "24h", start="2019-01-01")
    changes = {"samples": 8, "inputs.demand": load, "inputs.weather_year": {"choice": [2019, 2020]}}
    (note,) = saying(run(SIMPLE, changes), "series cover")
    assert note.startswith("In 4 of 8 cases, the time series cover 8,784 hours")


DIRTY = {GAS + "emission_factor": 0.5, WIND: CHEAP | {"variable_om": 40}}
# With tables, the full connection would have a note of its own, on the prices in those tables.
IMPORTS = {"markets.grid": {"price": 30, "capacity": 100}, "detail": "none"}
FUEL = {
    "carriers.methane": {},
    "markets.hub": {"carrier": "methane", "price": 1},
    "converters.ccgt": CHEAP | {"from": "methane", "to": {"electricity": 0.5}},
    "converters.ccgt.emission_factor": 0.2,
}


@pytest.mark.parametrize(
    "changes, words, harmless",
    [
        (
            {"limits.co2": {"quantity": "emissions", "bound": 1e5}},
            "not in co2_price",
            {"limits.co2.bound": 1e6},
        ),
        ({"inputs.co2_cap": 1e5, "inputs.carbon_price": 5}, "on top of", {"inputs.co2_cap": 1e6}),
        (IMPORTS | {"inputs.co2_cap": 1e5}, "free of emissions", {"inputs.co2_cap": 1e6}),
        (IMPORTS | {"inputs.carbon_price": 30}, "free of emissions", {"markets.grid.price": 90}),
    ],
)
def test_what_the_figures_on_carbon_leave_out(changes, words, harmless):
    noted = changed(SIMPLE, DIRTY | changes)
    assert len(saying(run(noted), words)) == 1
    assert not run(noted, harmless).notes


def test_a_fuel_that_emits_when_burnt_is_not_free_of_emissions():
    result = run(SIMPLE, FUEL | {"inputs.carbon_price": 5})
    assert only(result).emissions > 0 and not result.notes


def test_converters_that_undo_each_other_burn_energy():
    """Of 100 MW, 70 become hydrogen and 35 come back."""
    loop = {
        "carriers.h2": {},
        "markets.spot.price": [-20, 20],
        "converters.split": {"from": "electricity", "to": {"h2": 0.7}, "capacity": 100},
        "converters.cell": {"from": "h2", "to": {"electricity": 0.5}, "capacity": 100},
    }
    (note,) = saying(run(SIMPLE, loop | {GAS + "max_capacity": 0}), "undo each other")
    assert note.startswith("In 1 of 2 cases, split and cell") and f"{65 * 8760:,} MWh" in note


def test_scenarios_of_other_years_do_not_compare():
    for last in (2031, 2033):
        result = run(SIMPLE, {"scenarios": {"all": {}, "some": {"years": {"last": last}}}})
        assert (
            len(saying(result, "2030 to 2033; 2030 to 2031")) == len(result.notes) == (last < 2033)
        )
