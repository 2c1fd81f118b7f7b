"""One-way markets, tariffs and the emissions of purchases, against sums by hand."""

import numpy as np
import pytest
from pytest import approx

from sweep import InputError
from tests.sweep.models.horizon.studies import by_year, only, run

GRID = "markets.grid."
BOUGHT, SOLD = 4 * 4380, 6 * 4380  # MWh a year, if the site's plant always runs


@pytest.fixture
def site(series):
    """A load of 4 MW, and a plant of 10 MW that runs for half of the year."""
    return {
        "model": "horizon",
        "years": {"first": 2030, "last": 2030},
        "inputs": {"demand": 4},
        "technologies": {"pv": {"capacity": 10, "capacity_factor": series([1, 0])}},
        "markets": {"grid": {"buy_price": 100, "sell_price": 50}},
    }


def has_note(result, words):
    return any(words in note for note in result.notes)


def test_two_one_way_markets_are_not_resold(site):
    markets = {"retail": {"buy_price": 300, "capacity": 10}, "feed_in": {"sell_price": 80}}
    result = run(site, {"markets": markets})
    assert only(result).total_cost == approx(300 * BOUGHT - 80 * SOLD)
    assert not has_note(result, "resold")


def test_a_household_with_a_retail_and_a_feed_in_market(site, series):
    """It buys 1 MW for half of the year, and sells 1.4 MW and 0.2 MW for a quarter each."""
    changes = {
        "inputs.demand": 1,
        "technologies.pv": {"capacity": 3, "capacity_factor": series([0, 0.8, 0.4, 0], "6h")},
        "markets": {"retail": {"buy_price": 300}, "feed_in": {"sell_price": 80, "capacity": 10}},
    }
    assert only(run(site, changes)).total_cost == approx(1_033_680)


def test_the_lesser_capacity_holds_and_can_be_varied(site):
    cases = run(site, {GRID + "capacity": 5, GRID + "sell_capacity": [0, 2, 9]}).to_pandas()
    assert cases.total_cost.tolist() == approx(100 * BOUGHT - 50 * 4380 * np.array([0, 2, 5]))


def test_a_connection_that_is_too_small_is_named(site):
    row = only(run(site, {GRID + "sell_price": None, GRID + "buy_capacity": 3}))
    assert row.status == "infeasible" and "the capacity of market grid" in row.reason


def test_a_limit_in_just_one_direction_is_named(site):
    assert "buy_capacity of market grid" in only(run(site, {GRID + "buy_capacity": 3})).reason
    must_run = {"technologies.pv": {"capacity": 10, "min_output": 1}, GRID + "sell_capacity": 3}
    assert "sell_capacity of market grid" in only(run(site, must_run)).reason


def test_emissions_in_grams_are_refused(site, series):
    with pytest.raises(InputError, match="from 0 to 10"):
        run(site, {GRID + "emission_factor": series([300, 400])})


@pytest.mark.parametrize("hourly", [False, True])
def test_a_sell_price_above_the_buy_price_earns_nothing_from_buying(site, series, hourly):
    result = run(site, {GRID + "sell_price": series([130, 130]) if hourly else 130})
    assert only(result).total_cost == approx(100 * BOUGHT - 100 * SOLD)
    assert has_note(result, f"leaves out {30 * SOLD:,} a year")


def test_that_note_is_only_for_the_cases_that_it_touches(site):
    assert has_note(run(site, {GRID + "sell_price": [50, 130]}), "In 1 of 2 cases, the sell price")
    assert not has_note(run(site, {GRID + "sell_price": 130, GRID + "buy_fee": 30}), "sell price")


def test_each_calendar_month_pays_for_its_own_peak(site, series):
    demand = np.ones(365)
    demand[[30, 31, 364]] = (
        5,
        3,
        2,
    )  # the last day of January, the first of February, and 31 December
    changes = {
        "technologies": None,
        "inputs.demand": series(demand, "24h"),
        GRID + "demand_charge": 7,
    }
    assert by_year(run(site, changes), "grid", "fixed_cost") == approx([7000 * (5 + 3 + 2 + 9)])


@pytest.mark.parametrize("prices", [{"price": 100}, {"buy_price": 100}])
def test_only_purchases_emit_and_pay_for_carbon(site, prices):
    site["markets"]["grid"] = prices | {"emission_factor": 0.5}
    result = run(site, {"inputs.carbon_price": [0, 40]})
    cases = result.to_pandas()
    assert cases.emissions.tolist() == approx([0.5 * BOUGHT] * 2)
    assert cases.total_cost.diff()[1] == approx(20 * BOUGHT)
    assert not has_note(result, "free of emissions")


def test_free_purchases_are_not_overstated_by_the_interior_point_method(site, series, monkeypatch):
    monkeypatch.setattr("sweep.scenarios.interior.effort.Effort.is_worthwhile", True)
    monkeypatch.setattr("sweep.scenarios.whole.WholeLP.__call__", None)
    site["markets"]["grid"] = {"price": series([90, 100]), "emission_factor": 0.5}
    assert only(run(site)).emissions == approx(0.5 * BOUGHT)


@pytest.mark.parametrize(
    "cap", [{"inputs.co2_cap": 4380}, {"limits.co2": {"quantity": "emissions", "bound": 4380}}]
)
def test_a_cap_holds_purchases_down(site, cap):
    row = only(run(site, cap | {GRID + "emission_factor": 0.5, "inputs.value_of_lost_load": 900}))
    assert (row.emissions, row.lost_load) == approx((4380, BOUGHT / 2))


def test_a_limit_may_ask_for_trade_in_a_one_way_market(site):
    markets = {"retail": {"buy_price": 100}, "feed_in": {"sell_price": -5}}
    for quantity, more, cost in ("bought", BOUGHT + 1000, 100_000), ("sold", 1000, 5000):
        limit = {"quantity": quantity, "sense": "at least", "bound": more}
        row = only(run(site, {"markets": markets, "limits.take": limit}))
        assert row.total_cost == approx(100 * BOUGHT + cost)
        with pytest.raises(InputError, match="buying and selling at once"):
            run(site, {"limits.take": limit})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({GRID + "price": 9}, "has both price and buy_price"),
        ({"markets.grid": {"capacity": 9}}, "markets.grid.price is missing"),
        ({GRID + "buy_price": None, GRID + "demand_charge": 1}, "demand_charge has no effect"),
        ({GRID + "sell_price": None, GRID + "sell_capacity": 1}, "cannot sell"),
        ({GRID + "emission_factor": -0.1}, "must be from 0 to 10"),
        ({GRID + "carbon_price": 9}, "the market has none"),
        (
            {GRID + "emission_factor": 1, "alternatives": ["emissions"], "inputs.cost_slack": 0.1},
            "buying and selling at once",
        ),
    ],
)
def test_faults(site, changes, message):
    with pytest.raises(InputError, match=message):
        run(site, changes)
