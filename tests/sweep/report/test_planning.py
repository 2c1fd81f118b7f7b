"""What a report says of reserve margins, reserves, limits, starts and revenue."""

import pandas as pd
import pytest

import sweep
from sweep.report import constraints, earnings
from sweep.report.assumptions import all_cards
from sweep.report.limit_words import limit_lines
from sweep.report.survey import Survey
from sweep.results.stored import manifest_of
from tests.sweep.report.test_answers import EXAMPLES, page

# A kW of "firm" costs 50 a year, and a MWh from it 80. A MWh from "cheap" costs 20.
BASE = {
    "model": "horizon",
    "currency": "EUR",
    "years": {"first": 2030, "last": 2031},
    "inputs": {"rate": 0.05, "lifetime": 1, "demand": 100},
    "technologies": {
        "firm": {"annual_capex": 50, "variable_om": 80},
        "cheap": {"annual_capex": 60, "variable_om": 20},
    },
}
HOURS = pd.date_range("2019-01-01", periods=4, freq="h")


def rows(part, result):
    (table,) = part(Survey(result), 0)
    headings = [column.heading for column in table.columns]
    cells = ([cell for cell, _ in row] for row in table.rows)
    return {row[0]: dict(zip(headings[1:], row[1:], strict=True)) for row in cells}


def with_inputs(study, **inputs):
    return study | {"inputs": study["inputs"] | inputs}


def test_a_margin_is_priced_at_the_cheapest_firm_capacity_and_pays_for_it():
    result = sweep.run(with_inputs(BASE, reserve_margin=0.2))
    assert rows(constraints.price_table, result) == {
        "Reserve margin": {"Binds": "yes", "Unit": "EUR/kW/year", "2030": "50", "2031": "50"}
    }
    money = rows(earnings.revenue_table, result)
    assert list(money["firm"]) == ["Energy", "Capacity", "Revenue", "Cost", "Profit"]
    assert list(money["firm"].values()) == ["0.00", "1.00", "1.00", "1.00", "0.00"]
    assert list(money["cheap"].values()) == ["18.52", "5.00", "23.52", "23.52", "0.00"]
    text = page(result)
    assert "The reserve margin binds, at a price of up to 50 EUR per kW a year." in text
    assert "Revenue and cost (EUR/year, millions)" in text


def test_a_plant_that_earns_its_cost_in_one_year_of_two_shows_no_profit():
    study = with_inputs(BASE, lifetime=2, reserve_margin={"by_year": {2030: 0.2, 2031: 0.1}})
    result = sweep.run(study)
    assert rows(constraints.price_table, result)["Reserve margin"]["Binds"] == "in 2030"
    assert {row["Profit"] for row in rows(earnings.revenue_table, result).values()} == {"0.00"}


@pytest.mark.parametrize(
    ("limit", "unit", "price"),
    [  # one MW of "cheap" in place of "firm" saves 60 × 8,760 − 10,000 a year
        ({"quantity": "capacity", "bound": 50}, "EUR/MW/year", "515,600"),
        ({"quantity": "built", "bound": 50}, "EUR/MW", "515,600"),
        ({"quantity": "generation", "bound": 438_000}, "EUR/MWh", "58.9"),
        ({"quantity": "generation", "bound": 50, "per": "step"}, "EUR/MWh", "58.9"),
        ({"quantity": "generation", "bound": 1200, "per": "day"}, "EUR/MWh", "58.9"),
        ({"quantity": "share", "bound": 0.5, "sense": "at most"}, "EUR/MWh", "58.9"),
    ],
)
def test_a_limits_price_is_in_the_unit_that_is_shown(limit, unit, price):
    slack = {"technologies": "firm", "quantity": "capacity", "bound": 1e4}
    limits = {"cap": limit | {"technologies": "cheap"}, "slack": slack}
    result = sweep.run(with_inputs(BASE, demand=pd.Series(100.0, HOURS)) | {"limits": limits})
    table = rows(constraints.price_table, result)
    assert table["Limit cap"] == {"Binds": "yes", "Unit": unit, "2030": price, "2031": price}
    assert table["Limit slack"]["Binds"] == "no"


@pytest.mark.parametrize("count", [2, 6])
def test_a_few_nodes_get_a_row_each_and_many_share_one(count):
    nodes = {f"n{k}": {"demand": 100 if k else 10} for k in range(count)}
    limit = {"technologies": "cheap", "quantity": "capacity", "bound": 50, "each": "node"}
    inputs = {"rate": 0.05, "lifetime": 1}
    result = sweep.run(BASE | {"inputs": inputs, "nodes": nodes, "limits": {"cap": limit}})
    table = rows(constraints.price_table, result)
    if count == 2:
        assert {name: row["Binds"] for name, row in table.items()} == {
            "Limit cap at n0": "no",
            "Limit cap at n1": "yes",
        }
    else:
        row = table["Limit cap at each of 6 nodes"]
        assert row["2030"] == "0 to 515,600"
        assert row["Binds"] == "yes, at 5 nodes"


@pytest.mark.parametrize("commitment", ["linear", "integer"])
def test_starts_and_the_hours_in_which_a_reserve_has_a_price(commitment):
    plant = {"annual_capex": 50, "variable_om": 80, "start_cost": 1, "min_stable": 0.9}
    study = with_inputs(BASE, demand=pd.Series([45.0, 45, 90, 45], HOURS)) | {
        "technologies": {"firm": plant | ({"unit_size": 50} if commitment == "integer" else {})},
        "reserves": {"spin": {"demand_share": 1 / 9}},
        "unit_commitment": commitment,
        "detail": "hourly",
    }
    result = sweep.run(study)
    # One of two units starts once in four hours, which is 2,190 times a year.
    assert rows(earnings.operation_table, result)["firm"]["Starts a year"] == "1,095"
    text = page(result)
    assert "starts a year is 1,095 for firm" in text
    assert ("the whole units held fixed" in text) == (commitment == "integer")
    priced = result.to_pandas("hourly_reserves").price.abs().gt(1e-6).mean()
    binds = rows(constraints.price_table, result)["Reserve spin"]["Binds"]
    assert binds.endswith(f"in {priced:.0%} of all hours" if priced else "no price")


def test_a_scenario_without_the_planning_keys_has_no_prices():
    result = sweep.run(BASE | {"scenarios": {"a": {}, "b": {"inputs": {"reserve_margin": 0.2}}}})
    assert page(result).count("Prices of the constraints") == 1


def test_scenarios_of_which_only_one_has_a_limit_at_each_node():
    cap = {"quantity": "capacity", "technologies": "cheap", "bound": 50}
    scenarios = {"a": {"limits": {"cap": cap}}, "b": {"limits": {"cap": cap | {"each": "node"}}}}
    result = sweep.run(BASE | {"scenarios": scenarios})
    assert result.to_pandas("limits").node.tolist() == ["", "", "system", "system"]
    assert page(result).count("Limit cap yes") == 2


def test_a_networks_limit_on_emissions_is_in_tonnes():
    network = {"model": "horizon", "network": EXAMPLES / "synthetic_network"}
    result = sweep.run(network | {"limits": {"co2": {"bound": [1e6, 5e6]}}})
    assert result.units["co2_bound"] == "t"
    assert rows(constraints.price_table, result)["Limit co2"]["Unit"] == "money/t"
    text = page(result)
    assert "co2 bound 1 Mt" in text and "Limit on emissions Bound 1 Mt and 5 Mt" in text
    assert "†" not in text


def test_terms_read_as_a_sum():
    terms = [
        {"quantity": "generation", "technologies": ["firm", "cheap"]},
        {"quantity": "demand", "weight": -0.7},
    ]
    limit = {"terms": terms, "each": "node", "sense": "at least", "bound": 0}
    cards = all_cards(manifest_of(sweep.run(BASE | {"limits": {"own": limit}})))
    (card,) = (card for card in cards if card.title == "own")
    assert [(line.name, line.value) for line in card.lines] == [
        ("Limit on", "generation of firm and cheap − 0.7 × demand"),
        ("Holds", "in each year, at each node"),
        ("At least", "0 MWh a year"),
    ]


def test_twelve_bounds_read_by_month_only_where_they_are_months():
    water = {"quantity": "generation", "technologies": ["hydro"], "bound": [9e4, *[8e4] * 10, 500]}
    assert dict(limit_lines(water | {"per": "month"}, None))["At most"] == (
        "Jan: 90 GWh; Feb to Nov: 80 GWh a month; Dec: 500 MWh"
    )
    assert "Jan" not in dict(limit_lines(water, None))["At most"]
