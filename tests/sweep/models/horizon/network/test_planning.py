"""The planning keys and the keys on CO2, in a study of a network. Each cost is worked by hand."""

import pytest

import sweep
from tests.sweep.models.horizon.network.conftest import COST, cost, notes, refusal, small

PEAKER = {"bus": "a", "carrier": "oil", "p_nom_extendable": True, "capital_cost": 30.0}
PEAKER |= {"marginal_cost": 90.0}
WIND_CREDIT = {"wind": {"capacity_credit": 0.25}}
# Gas is burnt in a link, which puts its CO2 into a store, as in a sector-coupled network.
WITH_AIR = small(
    buses={"pipe": {"carrier": "fuel"}, "air": {"carrier": "co2"}},
    carriers={"co2": {"co2_emissions": -1.0}},
    generators={
        "turbine": {"bus": "pipe", "carrier": "fuel", "p_nom": 80.0, "capital_cost": 1.0},
        "peaker": PEAKER | {"marginal_cost": 190.0, "capital_cost": 0.0},
    },
    links={
        "burner": {"bus0": "pipe", "bus1": "a", "bus2": "air", "p_nom": 80.0}
        | {"efficiency": 0.5, "efficiency2": 0.2, "carrier": "CCGT"}
    },
    stores={"sky": {"bus": "air", "carrier": "co2", "e_nom": 1e3}},
)


@pytest.mark.parametrize(
    "shedder",
    [
        {"carrier": "load", "p_nom": 1e4, "marginal_cost": 500.0},
        {"carrier": "emergency", "p_nom": 1e4, "marginal_cost": 9000.0},
        {"carrier": "imports", "p_nom": float("inf"), "marginal_cost": 500.0},
    ],
)
def test_shedding_load_is_no_firm_capacity(study, shedder):
    network = small(generators={"peaker": PEAKER, "last": {"bus": "a", **shedder}})
    result = sweep.run(study(network, inputs={"reserve_margin": 0.5}, technologies=WIND_CREDIT))
    case = result.to_pandas().iloc[0]
    # 45 MW are needed, and gas and wind give 40 + 3.
    assert (case.total_cost, case.capacity_price) == pytest.approx((COST + 2 * 30, 0.03))
    assert any("'last' seem to shed load" in note for note in result.notes)


def test_a_plant_with_a_series_must_state_its_credit(study):
    missing = "technologies.wind.capacity_credit is missing"
    assert missing in refusal(study(inputs={"reserve_margin": 0.1}))


def test_a_reserve_sees_what_a_committable_unit_has_online(study):
    unit = {"committable": True, "stand_by_cost": 7.0}
    network = small(generators={"turbine": unit}, loads={"town": {"p_set": [5, 30]}})
    reserves = {"spin": {"amount": 2, "providers": "gas"}}
    assert cost(study(network, reserves=reserves)) == pytest.approx(cost(study(network)) + 7)


def test_flexible_demand_moves_to_the_windy_hour(study):
    keys = study(small(loads={"town": {"p_set": [10, 10]}}))
    waiting = {"flexibility": {"wait": {"share": 0.5, "hours": 1}}}
    assert cost(keys | waiting) == pytest.approx(240 + 80 + 2 * 50)


def test_what_closes_saves_its_fom_cost_alone(study):
    keys = study(small(generators={"turbine": {"fom_cost": 3.0}}))
    closing = {"technologies": {"gas": {"can_retire": True}}}
    case = sweep.run(keys | closing).to_pandas().iloc[0]
    assert (case.total_cost, case.gas_retired) == pytest.approx((COST + 3 * 18, 22))
    assert "can_retire saves nothing" in notes(study() | closing)


def test_a_carrier_takes_the_keys_of_unit_commitment(study):
    gas = {"start_cost": 1, "min_stable": 0.5}
    # 8 MW are online for the first 4, and 10 more are started.
    assert cost(study(technologies={"gas": gas})) == pytest.approx(COST + 10)
    # One unit of 20 MW gives at least 10, so the first hour's wind is lost.
    whole = {"gas": gas | {"unit_size": 20}}
    assert cost(study(technologies=whole)) == pytest.approx(COST + 6 * 50)
    committable = small(generators={"turbine": {"committable": True}})
    assert "committable by PyPSA's rules" in refusal(study(committable, technologies=whole))


def test_an_investment_is_what_is_spent_above_p_nom(study):
    mill = {"p_nom": 4.0, "overnight_cost": 87600.0, "discount_rate": 0.0, "lifetime": 1.0}
    budget = {"quantity": "investment", "technologies": "wind", "bound": 6 * 87600}
    keys = study(small(generators={"mill": mill}), limits={"budget": budget})
    assert sweep.run(keys | {"outputs": ["wind_built"]}).to_pandas().wind_built.item() == (
        pytest.approx(10)
    )
    assert "Give overnight_cost" in refusal(study(limits={"budget": budget}))


def test_a_global_constraint_keeps_its_name(study):
    network = small(global_constraints={"co2": {"sense": "<=", "constant": 99.0}})
    limit = {"quantity": "capacity", "technologies": "wind", "bound": 10}
    assert "takes only a bound" in refusal(study(network, limits={"co2": limit}))
    assert cost(study(network, limits={"land": limit})) == pytest.approx(COST + 2 * (75 - 20))


def test_a_carbon_price_is_paid_on_fuel_and_on_what_enters_a_store(study):
    for network in (small(), WITH_AIR):
        cases = sweep.run(study(network, inputs={"carbon_price": [0, 10]})).to_pandas()
        assert cases.emissions.tolist() == pytest.approx([8.8, 8.8])
        assert cases.total_cost.diff()[1] == pytest.approx(88)


@pytest.mark.parametrize("key", ["co2_cap", "co2_budget"])
def test_a_cap_counts_what_enters_a_store(study, key):
    case = sweep.run(study(WITH_AIR, inputs={key: 4})).to_pandas().iloc[0]
    assert (case.emissions, case.co2_price) == pytest.approx((4, (190 - 100) / 0.4))
    leaky = WITH_AIR | {"stores": {"sky": WITH_AIR["stores"]["sky"] | {"standing_loss": 0.1}}}
    assert "cannot count 'sky'" in refusal(study(leaky, inputs={key: 4}))
