"""Outages and reliability in a study of a network. Each figure is worked by hand."""

import pytest
from pytest import approx

import sweep
from tests.sweep.models.horizon.network.conftest import refusal, small

GAS = {"gas": {"unit_size": 20, "outage_rate": 0.1, "repair_hours": 3}}
DRAWS = {"draws": 200_000}
# With 12 MW of wind, the two hours need 4 and 18 MW of gas. They lack that if both units are down.
LOLE, EUE = 8760 * 0.01, 8760 * 0.01 * (4 + 18) / 2


def case_of(keys):
    result = sweep.run(keys, workers=1)
    return result.to_pandas().iloc[0], "\n".join(result.notes)


@pytest.mark.parametrize("turbine", [{}, {"committable": True, "p_min_pu": 0.05}])
def test_the_outages_of_a_carrier(study, turbine):
    network = small(generators={"turbine": turbine})
    case, notes = case_of(study(network, technologies=GAS, reliability=DRAWS))
    assert (case.lole, case.eue) == approx((LOLE, EUE), rel=0.06)
    assert ("leaves out unit commitment" in notes) == bool(turbine)


def test_shedding_load_is_lost_load(study):
    shedder = {"bus": "a", "carrier": "load", "p_nom": 1e4, "marginal_cost": 500.0}
    network = small(generators={"last": shedder})
    case, notes = case_of(study(network, technologies=GAS, reliability=DRAWS))
    assert case.lole == approx(LOLE, rel=0.06)
    assert "takes the generators of load for lost load" in notes


def test_lines_and_storage_units_fail(study):
    """In the second hour, the far town needs both the line and the battery."""
    battery = {"bus": "b", "carrier": "battery", "p_nom": 5.0, "max_hours": 4.0}
    network = small(
        buses={"b": {"carrier": "AC"}},
        loads={"far": {"bus": "b", "p_set": [0, 12]}},
        lines={"wire": {"bus0": "a", "bus1": "b", "carrier": "AC", "s_nom": 10.0, "x": 0.1}},
        storage_units={"cell": battery | {"state_of_charge_initial": 20.0}},
    )
    failing = {"unit_size": 10, "outage_rate": 0.1, "repair_hours": 2}
    keys = study(network, technologies={"AC": failing, "battery": failing}, reliability=DRAWS)
    case, _ = case_of(keys)
    assert case.eue == approx(4380 * (0.09 * 7 + 0.09 * 2 + 0.01 * 12), rel=0.02)


def test_a_store_behind_a_link(study):
    """Only the 8 MWh in the tank, of which half arrive, serve the 10 and 30 MW beside the wind."""
    network = small(
        buses={"pipe": {"carrier": "H2"}},
        generators={"turbine": {"p_nom": 0.0}, "mill": {"p_nom_extendable": False, "p_nom": 12.0}},
        links={"cell": {"bus0": "pipe", "bus1": "a", "p_nom": 50.0, "efficiency": 0.5}},
        stores={"tank": {"bus": "pipe", "carrier": "H2", "e_nom": 8.0}},
    )
    case, _ = case_of(study(network, reliability={}, outputs=["lole", "eue"]))
    assert (case.lole, case.eue) == approx((4380, 4380 * 18))


def test_a_network_is_planned_to_a_standard_without_a_milp(study):
    peaker = {"bus": "a", "carrier": "gas", "p_nom_extendable": True, "capital_cost": 30.0}
    network = small(generators={"peaker": peaker | {"marginal_cost": 90.0}})
    standard = {"draws": 100_000, "target": {"eue": 500}}
    case, notes = case_of(study(network, technologies=GAS, reliability=standard))
    assert 350 < case.eue <= 500
    assert case.reliability_cost > 0
    assert "MILP" not in notes


def test_a_network_has_no_weather_years(study):
    assert "no meaning with a network" in refusal(study(reliability={"weather_years": [2001]}))
    assert "weather_years" in refusal(study(reliability={"weather_years": "all"}))
