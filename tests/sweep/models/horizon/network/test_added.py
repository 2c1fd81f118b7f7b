"""What a plan adds is kept apart from what stands already. The sizes are worked out by hand."""

import pytest

import sweep
from tests.sweep.models.horizon.network.conftest import SMALL, small

MILL = SMALL["generators"]["mill"]
KEPT_GAS = {"p_nom_extendable": True, "p_nom_min": 40.0}
RANGES = {"inputs": {"cost_slack": 0.1}}


def test_added_is_the_size_above_p_nom(study):
    battery = {"bus": "a", "carrier": "battery", "p_nom": 1.0, "max_hours": 4.0}
    battery |= {"p_nom_extendable": True, "p_nom_min": 3.0, "capital_cost": 99.0}
    generators = {
        "mill": {"p_nom": 5.0},
        "turbine": KEPT_GAS,
        "dear mill": MILL | {"p_nom": 9.0, "capital_cost": 999.0},  # it is given up
    }
    network = small(generators=generators, storage_units={"battery": battery})
    result = sweep.run(study(network, outputs=["wind_built", "wind_added", "gas_added"]))
    case, plan = result.to_pandas().iloc[0], result.to_pandas("plan")
    assert [case.wind_built, case.wind_added, case.gas_added] == pytest.approx([12, 7, 0])
    assert plan.built.tolist() == pytest.approx([12, 40, 0, 3])
    assert plan.added.tolist() == pytest.approx([7, 0, 0, 2])
    assert plan.energy_added.tolist() == pytest.approx([0, 0, 0, 8])
    # With a single future, the commitment is that future's own plan.
    committed = sweep.run(study(network, commit={})).to_pandas("commitment")
    for column in ("added", "energy_added"):
        by_technology = committed.groupby("technology")[column].sum()
        expected = plan.groupby("technology")[column].sum()
        assert by_technology[by_technology > 0].to_dict() == pytest.approx(
            expected[expected > 0].to_dict()
        )


def test_what_stands_already_counts_in_the_first_period_of_its_life(study):
    mill = {"p_nom": 5.0, "build_year": 2031, "capital_cost": 1.0}
    network = small(snapshots={"period": [2030, 2031]}, generators={"mill": mill})
    plan = sweep.run(study(network)).to_pandas("plan", where={"technology": "wind"})
    assert plan.added.tolist() == pytest.approx([0, 7])


@pytest.mark.parametrize("asked", ["gas_built", "gas_added"])
def test_alternatives_need_not_add_what_exists(study, asked):
    network = small(generators={"turbine": KEPT_GAS})
    result = sweep.run(study(network, alternatives=[asked], **RANGES))
    case = result.to_pandas().iloc[0]
    # The slack of 142 buys 71 MW at 2 each.
    assert [case.gas_added, case.gas_added_least, case.gas_added_most] == pytest.approx([0, 0, 71])
    assert case.get("gas_built_least") == (pytest.approx(40) if asked == "gas_built" else None)
    assert not any("are net" in note for note in result.notes)


def test_a_range_says_when_one_plant_shrinks_while_another_grows(study):
    network = small(generators={"dear mill": MILL | {"p_nom": 2.0, "capital_cost": 999.0}})
    result = sweep.run(study(network, alternatives=["wind_built"], **RANGES))
    case = result.to_pandas().iloc[0]
    assert case.wind_added_least == pytest.approx(case.wind_built_least - 2)
    assert sum("are net" in note for note in result.notes) == 1


def test_a_public_network_adds_no_gas_plant(shared):
    network = shared / "data" / "networks" / "eur-5-first-week.nc"
    outputs = ["CCGT_built", "CCGT_added"]
    case = sweep.run({"model": "horizon", "network": network, "outputs": outputs}).to_pandas()
    assert case.CCGT_built.item() == pytest.approx(39_900, abs=50) and case.CCGT_added.item() == 0
