"""Plants close when they no longer earn their fixed O&M. The values are worked out by hand."""

import pytest
from pytest import approx

import sweep
from tests.sweep.models.horizon.studies import SIMPLE, by_year, changed, only, run

OLD = {"existing": {2010: 60, 2020: 40}, "lifetime": 40, "fixed_om": 50, "can_retire": True}


def demand(*values):
    return {"inputs.demand": {"by_year": dict(enumerate(values, 2030))}}


@pytest.mark.parametrize("foresight", ["perfect", "myopic"])
@pytest.mark.parametrize("cases", [1, 32])
def test_what_is_closed_saves_only_its_fixed_om(foresight, cases):
    changes = demand(100, 70, 70, 20) | {"technologies.gas": OLD | {"annual_capex": 10}}
    changes |= {"foresight": foresight, "technologies.gas.lifetime": list(range(40, 40 + cases))}
    result = run(SIMPLE, changes)
    assert by_year(result, "gas", "retired") == approx([0, 30, 0, 50] * cases)
    assert by_year(result, "gas", "fixed_cost") == approx([6e6, 4.5e6, 4.5e6, 2e6] * cases)
    assert result.to_pandas().gas_retired.tolist() == approx([80] * cases)


def test_closing_is_for_good():
    """Myopic planning closes in the dip, and must then build what foresight would have kept."""
    changes = demand(100, 50, 100, 100) | {"technologies.old": OLD}
    assert by_year(run(SIMPLE, changes), "old", "capacity") == approx([100] * 4)
    myopic = run(SIMPLE, changes | {"foresight": "myopic"})
    assert by_year(myopic, "old", "capacity") == approx([100, 50, 50, 50])
    assert by_year(myopic, "gas", "built") == approx([0, 0, 50, 0])


@pytest.mark.parametrize("foresight", ["perfect", "myopic"])
def test_a_new_plant_can_close_too(foresight):
    gas = {"technologies.gas.fixed_om": 30, "technologies.gas.can_retire": True}
    result = run(SIMPLE, demand(100, 100, 40, 40) | gas | {"foresight": foresight})
    assert by_year(result, "gas", "retired") == approx([0, 0, 60, 0])
    assert only(result).total_cost == approx(4e7 + 280 * (30e3 + 10 * 8760))


def test_the_dearest_vintage_closes_and_the_end_of_a_life_is_no_retirement():
    gas = OLD | {"fixed_om": {"by_year": {2010: 20, 2020: 80}}, "lifetime": 22}
    result = run(SIMPLE, demand(60, 60, 0, 0) | {"technologies.gas": gas})
    assert by_year(result, "gas", "retired") == approx([40, 0, 0, 0])
    assert only(result).total_cost == approx(2 * 60 * 20e3)


def test_periods_that_average_their_years():
    changes = {
        "technologies.old": OLD | {"lifetime": 23},
        "inputs.rate": 0.1,
        "inputs.demand": 0.001,
    }
    result = run(SIMPLE, changes | {"periods": [2030, 2032], "within_period": "mean"})
    assert only(result).total_cost == approx(50 * sum(1.1**-year for year in range(4)))


def test_a_max_capacity_can_force_a_closure():
    changes = {"technologies.old": OLD | {"max_capacity": 30}}
    assert only(run(SIMPLE, changes)).old_retired == approx(70)
    futures = run(SIMPLE, changes | {"scenarios": {"a": {}, "b": {}}, "commit": {}})
    assert futures.to_pandas().old_retired.tolist() == approx([70, 70])


def test_whole_units_close():
    changes = {"technologies.gas": OLD | {"unit_size": 20}, "unit_commitment": "integer"}
    assert by_year(run(SIMPLE, demand(100, 70, 70, 20) | changes), "gas", "retired") == approx(
        [0, 20, 0, 60]
    )


@pytest.mark.parametrize(
    "gas, message",
    [
        ({"capacity": {"by_year": {2030: 200, 2033: 100}}}, "List the plants under existing"),
        (
            {"annual_capex": 9, "lifetime": 9, "learning": {"rate": 0.1, "experience": 9}},
            "learning",
        ),
    ],
)
def test_refused(gas, message):
    with pytest.raises(sweep.InputError, match=message):
        sweep.Study(**changed(SIMPLE, {"technologies.gas": gas | {"can_retire": True}}))
