"""The parts of ``mean_cost``, the energy that is built, and a carrier's own unit."""

import pytest
from pytest import approx

from sweep import InputError
from sweep.results.wording import title
from tests.sweep.models.horizon.studies import SIMPLE, only, run

HYDROGEN = {
    "model": "horizon",
    "years": {"first": 2030, "last": 2031},
    "inputs": {"rate": 0.05, "lifetime": 20},
    "carriers": {"hydrogen": {"demand": 4, "unit": {"name": "kg", "kwh": 40}}},
    "converters": {"stack": {"from": "electricity", "to": {"hydrogen": 0.5}, "annual_capex": 87.6}},
    "markets": {"grid": {"buy_price": 50}},
}


def test_the_parts_of_the_mean_cost_add_up(series):
    parts = ["gas_cost", "battery_cost", "grid_cost", "lost_load_cost"]
    changes = {
        "inputs": {"rate": 0.05, "demand": series([20, 100, 500]), "value_of_lost_load": 400},
        "technologies.gas.max_capacity": 100,
        "storage.battery": {"annual_capex": 5, "duration": 2, "lifetime": 20},
        "markets.grid": {"buy_price": 60, "buy_capacity": 50, "demand_charge": 3},
        "outputs": ["mean_cost", *parts, "battery_built", "battery_energy_built"],
    }
    row = run(SIMPLE, changes).to_pandas().iloc[0]
    assert (row[parts] > 0).all() and row[parts].sum() == approx(row.mean_cost)
    assert row.grid_cost == approx((60 * 50 * 8760 + 3000 * 12 * 50) / (620 / 3 * 8760))
    assert row.battery_energy_built == approx(2 * row.battery_built)


def test_a_technology_does_not_hide_an_output_of_the_system():
    study = SIMPLE | {"technologies": {"total": SIMPLE["technologies"]["gas"]}}
    assert only(run(study)).total_cost == approx(only(run(SIMPLE)).total_cost)


def test_costs_and_amounts_in_kg():
    """A kg takes 80 kWh of power, which costs 50 a MWh, and 10 more for the stack."""
    row = only(run(HYDROGEN))
    assert (row.mean_cost_per_kg, row.stack_generation_kg) == approx((4.8, 2 * 876_000))
    listed = only(run(HYDROGEN, {"outputs": ["stack_cost"]}))
    assert (listed.stack_cost, listed.stack_cost_per_kg) == approx((20, 0.8))


def test_with_other_demand_the_cost_of_a_kg_is_its_shadow_price():
    cases = run(HYDROGEN, {"inputs.demand": 7}).to_pandas()
    assert "mean_cost_per_kg" not in cases
    assert cases.hydrogen_price_per_kg.item() == approx(4.8)


def test_people_read_these_outputs_in_words():
    assert title("mean_cost_per_kg", "EUR/kg", capital=True) == "Mean cost per kg"
    assert title("stack_generation_kg", "kg") == "stack generation"
    assert title("tank_energy_built", "MWh") == "tank energy capacity built"


def test_the_name_of_a_unit_is_one_word():
    with pytest.raises(InputError, match=r"carriers.hydrogen.unit.name is 'k/g'"):
        run(HYDROGEN, {"carriers.hydrogen.unit.name": "k/g"})
