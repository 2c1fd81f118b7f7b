"""A note on burning names its cause in PyPSA's words."""

import pytest

import sweep
from tests.sweep.models.horizon.network.conftest import small

BATTERY = {"bus": "a", "carrier": "battery", "p_nom": 40.0, "max_hours": 0.001}


@pytest.mark.parametrize(
    "generators, cause",
    [
        ({"turbine": {"p_min_pu": 0.4}}, "the p_min_pu of gas"),
        ({"turbine": {"marginal_cost": -5.0}}, "the negative marginal_cost of gas"),
    ],
)
def test_the_cause_is_named(study, generators, cause):
    stores = {"cell": BATTERY | {"efficiency_store": 0.5}}
    generators = generators | {"mill": {"p_nom_max": 0.0}}
    result = sweep.run(study(small(generators=generators, storage_units=stores)))
    (note,) = (note for note in result.notes if "burns" in note)
    assert "battery charges and discharges" in note and f"because of {cause}." in note
    assert "variable_om" not in note
