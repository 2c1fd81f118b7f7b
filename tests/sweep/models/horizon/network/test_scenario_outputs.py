"""A carrier that only one scenario's network has gives 0 in the others."""

import pytest

import sweep
from tests.sweep.models.horizon.network.conftest import refusal, small

NUCLEAR = {"bus": "a", "carrier": "nuclear", "p_nom_extendable": True, "capital_cost": 1.0}


@pytest.fixture
def scenarios(study):
    network = study(small(generators={"reactor": NUCLEAR}))["network"]
    return {"without": {}, "with": {"network": network}}


def test_a_carrier_of_one_network(study, scenarios):
    outputs = ["nuclear_built", "nuclear_added"]
    keys = study(scenarios=scenarios, outputs=outputs, alternatives=["nuclear_built"])
    cases = sweep.run(keys | {"inputs": {"cost_slack": 0.0}}).to_pandas()
    for name in (*outputs, "nuclear_built_least", "nuclear_added_most"):
        assert cases[name].tolist() == pytest.approx([0, 30]), name
    assert "does not give" in refusal(study(scenarios=scenarios, outputs=["nucular_built"]))


def test_a_carrier_that_only_one_scenario_scales_is_still_in_the_others(study):
    scenarios = {"base": {}, "half": {"technologies": {"wind": {"max_capacity_scale": 0.5}}}}
    cases = sweep.run(study(scenarios=scenarios, outputs=["total_cost", "wind_built"])).to_pandas()
    assert cases.wind_built.tolist() == pytest.approx([12, 6])
