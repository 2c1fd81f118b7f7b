"""Contracts and ageing against sums by hand, and together with the other keys of a study."""

import numpy as np
import pytest
from pytest import approx

from sweep import InputError
from tests.sweep.models.horizon.studies import SIMPLE, by_year, changed, only, run

PV, GAS = "technologies.pv.", "technologies.gas."
# One MW that sells all year at 50, for four undiscounted years.
PLANT = {
    "model": "horizon",
    "years": {"first": 2030, "last": 2033},
    "inputs": {"rate": 0},
    "technologies": {"pv": {"capacity": 1}},
    "markets": {"spot": {"price": 50}},
}
PPA = changed(PLANT, {"contracts.ppa": {"technologies": "pv", "price": 80, "years": 3}})
AGEING = changed(SIMPLE, {GAS + "degradation": 0.2})
AGEING_COST = 1e5 * (100 + 120 + 140 + 160) + 4 * 8.76e6  # Each year replaces the lost fifth.
MEAN = {"periods": [2030], "within_period": "mean"}


@pytest.mark.parametrize(
    ("changes", "shares"),
    [
        ({}, [1, 0.9, 0.81, 0.729]),
        ({PV + "lifetime": 2}, [1, 0.9, 0.81, 0.729]),
        ({PV + "lifetime": 2, PV + "capex": 1}, [1, 0.9, 1, 0.9]),
        ({PV + "lifetime": 2.5, PV + "capex": 1}, [1, 0.9, 0.81, 1]),
        ({PV + "capacity": {"by_year": {2031: 1, 2032: 2}}}, [1, 0.9, 1.81, 1.629]),
        (
            {PV + "capacity": None, PV + "existing": {2028: 1, 2031: 2}, PV + "lifetime": 4},
            [0.81, 2.729, 1.8, 1.62],
        ),
        (MEAN, [3.439 / 4]),
    ],
)
def test_each_vintage_has_its_own_age(changes, shares):
    result = run(PLANT, {PV + "degradation": 0.1} | changes)
    assert by_year(result, "pv", "generation") == approx(8760 * np.array(shares))


def test_varied_lifetimes_and_rates_of_degradation():
    cases = run(PLANT, {PV + "degradation": [0, 0.1], PV + "lifetime": [1, 2, 4], PV + "capex": 0})
    cost = cases.to_pandas().set_index(["pv_degradation", "pv_lifetime"]).total_cost.sort_index()
    assert cost.tolist() == approx(-50 * 8760 * np.array([4, 4, 4, 4, 3.8, 3.439]))


@pytest.mark.parametrize("changes", [{}, {"foresight": "myopic"}, {"inputs.foresight_years": 2}])
def test_the_plan_builds_what_age_takes_away(changes):
    result = run(AGEING, changes | {GAS + "capacity_factor": 1})
    assert only(result).total_cost == approx(AGEING_COST)
    assert by_year(result, "gas", "built") == approx([100, 20, 20, 20])
    assert by_year(result, "gas", "curtailment") == approx([0] * 4, abs=1e-3)


def test_ageing_in_a_batch_of_small_lps():
    rates = np.linspace(0, 0.2, 40)
    for foresight in ("perfect", "myopic"):
        cases = run(AGEING, {GAS + "degradation": rates.tolist(), "foresight": foresight})
        assert cases.to_pandas().total_cost.values == approx(4e7 + 6e7 * rates + 4 * 8.76e6)


def test_ageing_with_commit_alternatives_and_learning():
    futures = run(AGEING, {"inputs.demand": {"choice": [50, 100]}, "samples": 4, "commit": {}})
    assert futures.to_pandas().total_cost.max() == approx(AGEING_COST)
    ranged = only(run(AGEING, {"alternatives": ["gas_built"], "inputs.cost_slack": 0}))
    assert (ranged.gas_built_least, ranged.gas_built_most) == approx((160, 160), rel=1e-6)
    learnt = run(AGEING, {GAS + "learning": {"rate": 0.05, "experience": 1000}})
    assert by_year(learnt, "gas", "built") == approx([100, 20, 20, 20], rel=1e-4)


def test_only_usable_capacity_holds_a_reserve():
    result = run(AGEING, {"reserves.spin": {"amount": 50}})
    assert by_year(result, "gas", "built") == approx([150, 30, 30, 30])


def test_a_contract_ends_with_its_term_and_its_price_can_be_solved_for():
    row = only(run(PPA, {"contracts.ppa.share": 0.5}))
    assert row.ppa_payments == approx(3 * 0.5 * 30 * 8760)
    assert row.total_cost == approx(-4 * 50 * 8760 - row.ppa_payments)
    assert only(run(PPA, MEAN)).ppa_payments == approx(3 * 30 * 8760)
    goal = {"input": "ppa_price", "output": "ppa_payments", "equals": 8760 * 3, "between": [0, 99]}
    assert only(run(PPA, {"solve": goal})).ppa_price == approx(51)


def test_each_existing_plant_has_its_own_term():
    plants = {"existing": {2028: 1, 2032: 2}, "lifetime": 20}
    assert only(run(PPA, {"technologies.pv": plants})).ppa_payments == approx(5 * 30 * 8760)


@pytest.mark.parametrize(("pays", "hours"), [(True, 8760), (False, 4380)])
def test_dispatch_knows_whether_negative_prices_are_paid(series, pays, hours):
    changes = {"markets.spot.price": series([0.5, -10]), "contracts.ppa.negative_prices": pays}
    assert by_year(run(PPA, changes), "pv", "generation") == approx([hours] * 3 + [4380])


def test_a_converter_is_paid_for_its_product_at_a_distant_market():
    changes = {
        "technologies.pv.capacity": 0,
        "carriers.hydrogen": {},
        "nodes.a.converters.stack": {"from": "electricity", "to": {"hydrogen": 0.5}, "capacity": 2},
        "nodes.b.markets.hub": {"carrier": "hydrogen", "sell_price": 60},
        "lines.pipe": {"from": "a", "to": "b", "carrier": "hydrogen", "capacity": 9},
        "contracts.ppa": {"technologies": "stack", "price": 110, "years": 1},
    }
    assert only(run(PPA, changes)).total_cost == approx(-(110 - 2 * 50) * 8760)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"periods": [2030, 2032]}, "contracts.ppa pays to the end of the period"),
        ({"periods": [2030, 2033], PV + "degradation": 0.1}, "pv degrades only from one period"),
        ({"contracts.cfd": {"technologies": "pv", "price": 9, "share": 0.5}}, "cover 150%"),
        (
            {"technologies.pv": {"capex": 1, "lifetime": 9, "max_build_rate": 1}},
            "contracts.ppa.years counts from 2030",
        ),
    ],
)
def test_notes(changes, words):
    assert sum(words in note for note in run(PPA, changes).notes) == 1
    assert not run(PPA).notes


@pytest.mark.parametrize(
    ("study", "changes", "message"),
    [
        (PPA, {"contracts.ppa.technologies": "pw"}, "no technology or converter"),
        (PPA, {"markets.other.buy_price": 70}, "contracts.ppa.market is missing"),
        (PPA, {"contracts.ppa.market": "spit"}, "Did you mean"),
        (PPA, {"markets": None, "inputs.demand": 1}, "no market for electricity"),
        (AGEING, {GAS + "can_retire": True}, "cannot be combined with can_retire"),
        (AGEING, {GAS + "unit_size": 9, "unit_commitment": "integer"}, "differ in size"),
        (AGEING, {"inputs.reserve_margin": 0.1}, "capacity_credit is missing"),
        (AGEING, {"years.last": 2030, GAS + "degradation": [0, 0.1]}, "no case would differ"),
    ],
)
def test_faults(study, changes, message):
    with pytest.raises(InputError, match=message):
        run(study, changes)
