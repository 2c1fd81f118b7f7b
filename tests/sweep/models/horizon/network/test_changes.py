"""A network that a study changes costs what the network with those changes in its file does."""

import numpy as np
import pandas as pd
import pytest

import sweep
from sweep.readers.pypsa.reading import opened
from tests.sweep.models.horizon.network.conftest import COST, SMALL, cost, refusal, small
from tests.sweep.models.horizon.network.files import write_netcdf

HOURS = pd.date_range("2030-01-01", periods=4, freq="12h").astype(str).tolist()
TWO_DAYS = small(
    snapshots={"snapshot": HOURS, **dict.fromkeys(SMALL["snapshots"], [12.0] * 4)},
    loads={"town": {"p_set": [10, 30, 20, 26]}},
    generators={"mill": {"p_max_pu": [0.5, 1, 0.25, 0.75]}},
)
# For the two hours of the small network, this is 10 a MW.
SOLAR = {"annual_capex": 43.8, "max_capacity": 3, "variable_om": 5}


def test_each_case_of_a_varied_attribute_is_the_network_with_that_value(study):
    changes = {"gas": {"set": {"marginal_cost": [5, 50]}}, "wind": {"set": {"p_nom_max": [0, 9]}}}
    cases = sweep.run(study(technologies=changes, inputs={"demand_scale": [1, 1.2]})).to_pandas()
    assert len(cases) == 8
    for case in cases.itertuples():
        turbine = {"marginal_cost": case.gas_marginal_cost}
        network = small(generators={"turbine": turbine, "mill": {"p_nom_max": case.wind_p_nom_max}})
        expected = cost(study(network, inputs={"demand_scale": case.demand_scale}))
        assert case.total_cost == pytest.approx(expected)


def test_a_bus_beats_a_carrier_and_a_number_replaces_a_series(study):
    bus = {"set": {"p_set": 20}, "technologies": {"wind": {"set": {"p_max_pu": 1}}}}
    keys = study(technologies={"wind": {"set": {"p_max_pu": 0.1}}}, nodes={"a": bus})
    assert cost(keys) == pytest.approx(240 + 80 + 2 * 8 * 50)


def test_a_carrier_can_be_switched_off_or_given_emissions(study):
    changes = {"wind": {"set": {"active": False}}, "gas": {"set": {"co2_emissions": 1}}}
    case = sweep.run(study(technologies=changes)).to_pandas().iloc[0]
    assert (case.total_cost, case.emissions) == pytest.approx((80 + 40 * 50, 80))


@pytest.mark.parametrize(
    "keys, message",
    [
        ({"technologies": {"gas": {"set": {"eficiency": 1}}}}, "Did you mean 'efficiency'?"),
        ({"technologies": {"gaz": {"set": {"efficiency": 1}}}}, "Did you mean 'gas'?"),
        ({"technologies": {"gas": {"set": {"committable": 2}}}}, "must be true or false"),
        ({"technologies": {"gas": {"set": {"p_nom": "big"}}}}, "must be a number"),
        ({"nodes": {"a": {"technologies": {"gas": SOLAR}}}}, "A new plant needs a new name"),
        ({"nodes": {"a": {"technologies": {"sun": {"capex": 9, "lifetime": 9}}}}}, "rate is miss"),
        ({"window": {"from": "2030-01-01", "to": "2030-01-01"}}, "window needs dates"),
        ({"step_hours": 0.5}, "are never split"),
    ],
)
def test_a_change_that_cannot_work_is_refused(study, keys, message):
    assert message in refusal(study(**keys))


def test_a_new_plant_pays_for_the_networks_hours_and_may_follow_a_series(study, tmp_path):
    keys = study(nodes={"a": {"technologies": {"sun": SOLAR}}})
    assert cost(keys) == pytest.approx(COST + 3 * (10 - 2 * 45))
    pd.DataFrame({"time": HOURS, "sun": [0, 1, 0, 0.5]}).to_csv(tmp_path / "sun.csv", index=False)
    series = {"capacity_factor": {"file": tmp_path / "sun.csv", "column": "sun"}}
    keys = study(TWO_DAYS, nodes={"a": {"technologies": {"sun": SOLAR | series}}})
    assert cost(keys) == pytest.approx(cost(study(TWO_DAYS)) + 3 * (240 - 18 * 45))


def test_a_new_store_is_a_storage_unit(study):
    network = small(loads={"town": {"p_set": [2, 30]}})
    store = {"annual_capex": 43.8, "duration": 2, "charge_efficiency": 0.8}
    unit = {"bus": "a", "p_nom_extendable": True, "capital_cost": 10.0, "max_hours": 2.0}
    unit |= {"efficiency_store": 0.8, "cyclic_state_of_charge": True}
    expected = cost(study(network | {"storage_units": {"cell": unit}}))
    assert expected < cost(study(network))
    assert cost(study(network, nodes={"a": {"storage": {"cell": store}}})) == pytest.approx(
        expected
    )


def test_a_window_stands_for_all_the_snapshots_and_longer_steps_are_means(study):
    second_day = {"from": "2030-01-02", "to": "2030-01-02"}
    assert cost(study(TWO_DAYS, window=second_day)) == pytest.approx(320 + 24 * 50 * (17 + 17))
    assert cost(study(TWO_DAYS, step_hours=24)) == pytest.approx(320 + 24 * 50 * (11 + 17))


@pytest.mark.parametrize("detail, form", [("yearly", "copy"), ("hourly", "copy.nc")])
def test_a_solved_copy_has_the_inputs_dispatch_and_prices_of_its_case(
    study, tmp_path, detail, form
):
    network = write_netcdf(SMALL, tmp_path / "n.nc") if form.endswith(".nc") else SMALL
    result = sweep.run(
        study(
            network,
            detail=detail,
            inputs={"carbon_price": 10, "demand_scale": [1, 1.2]},
            technologies={"gas": {"set": {"marginal_cost": 60}}, "wind": {"capex_scale": 0.5}},
            nodes={"a": {"technologies": {"sun": SOLAR}}},
        )
    )
    result.write_network(copy := tmp_path / form, case=1, solved=True)
    with opened(copy) as stored:
        generators = stored.tables["generators"]
        assert generators.names.tolist() == ["mill", "turbine", "a sun"]
        assert generators.static["p_nom_opt"].numbers() == pytest.approx([12, 40, 3])
        assert generators.series["p"].numbers() == pytest.approx(np.array([[6, 3, 3], [12, 21, 3]]))
        prices = stored.tables["buses"].series["marginal_price"].numbers()
        assert prices.ravel() == pytest.approx([64, 64])
    assert cost(study(copy)) == pytest.approx(result.to_pandas().total_cost[1])


def test_a_plain_copy_has_the_sizes_of_a_changed_network(study, tmp_path):
    changes = {"wind": {"set": {"p_nom_extendable": False, "p_nom": 7}}}
    result = sweep.run(study(technologies=changes, nodes={"a": {"technologies": {"sun": SOLAR}}}))
    result.write_network(tmp_path / "copy")
    assert pd.read_csv(tmp_path / "copy" / "generators.csv").p_nom_opt.tolist() == [7, 40]
