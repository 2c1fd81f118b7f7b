"""What each key of a horizon study does. The expected values are worked out in the tests."""

import numpy as np
import pytest
from pytest import approx

import sweep
from tests.sweep.models.horizon.studies import LECTURE, SIMPLE, by_year, only, run

CHEAP = {"annual_capex": 50, "lifetime": 20}


def test_the_lectures_totals():
    cases = run(LECTURE, {"inputs.rate": [0, 0.05], "inputs.co2_budget": [np.inf, 8.76e9]})
    cost = cases.to_pandas().total_cost / 1e9
    assert cost[[0, 2, 3]].tolist() == approx([2190, 839.59001193, 1147.22806248], rel=1e-10)


def test_existing_plants_pay_the_cost_of_their_build_year_while_they_live():
    result = run(
        SIMPLE,
        {
            "technologies.gas.annual_capex": {"by_year": {2010: 300, 2030: 100}},
            "technologies.gas.lifetime": 11.5,
            "technologies.gas.existing": {1990: 500, 2020: 60, 2033: 10},
        },
    )
    assert only(result).existing_cost == approx(2 * 60 * 200e3 + 10 * 100e3)
    assert by_year(result, "gas", "built") == approx([40, 0, 60, 0])
    assert by_year(result, "gas", "capacity") == approx([100, 100, 100, 110])


def test_a_period_runs_as_its_first_year_and_counts_for_all_of_them():
    result = run(
        SIMPLE,
        {
            "periods": [2030, 2031],
            "inputs.rate": 0.1,
            "inputs.demand_growth": 0.2,
            "technologies.gas.emission_factor": 0.5,
        },
    )
    later = 1.1**-1 + 1.1**-2 + 1.1**-3
    assert only(result).total_cost == approx(18.76e6 * (1 + 1.2 * later))
    assert only(result).emissions == approx(0.5 * 876_000 * (1 + 3 * 1.2))
    assert by_year(result, "gas", "years") == [1, 3]


def test_costs_are_those_of_the_plant_model_at_the_technologys_own_rate():
    plant = {"capex": 900, "fixed_om_share": 0.02, "lifetime": 25, "rate": 0.08, "variable_om": 3}
    plant |= {"fuel_price": 20, "efficiency": 0.5, "capacity_factor": 0.8}
    result = run(
        SIMPLE,
        {
            "outputs": ["mean_cost"],
            "inputs.rate": 0.03,
            "inputs.carbon_price": 50,
            "inputs.efficiency": 0.9,
            "technologies.gas": plant | {"co2_intensity": 0.2},
        },
    )
    expected = sweep.lcoe(**plant, emission_factor=0.4, carbon_price=50)
    assert only(result).mean_cost == approx(expected)


@pytest.mark.parametrize(
    "limit, expected",
    [
        ({"max_capacity": 30}, [30, 30, 30, 30]),
        ({"max_capacity": {"by_year": {2030: 10, 2033: 40}}}, [10, 20, 30, 40]),
        ({"max_build_rate": 15}, [15, 30, 45, 60]),
        ({"max_build_rate": 15, "last_build_year": 2031}, [15, 30, 30, 30]),
        ({"last_run_year": 2031, "lifetime": 2}, [100, 100, 0, 0]),
        ({"min_capacity": 20, "annual_capex": 900}, [20, 20, 20, 20]),
        ({"capacity": 25}, [25, 25, 25, 25]),
        ({"capacity": 40, "full_load_hours": 4380}, [20, 20, 20, 20]),
    ],
)
def test_limits_on_a_technology(limit, expected):
    result = run(SIMPLE, {"technologies.gas.lifetime": 1, "technologies.wind": CHEAP | limit})
    assert np.divide(by_year(result, "wind", "generation"), 8760) == approx(expected)


def test_a_closed_plant_still_pays():
    closed = {"annual_capex": 50, "lifetime": 20, "existing": {2025: 100}, "last_run_year": 2029}
    assert only(run(SIMPLE, {"technologies.coal": closed})).total_cost == approx(4 * 23.76e6)


def test_a_build_rate_counts_every_year_of_a_period():
    wind = CHEAP | {"max_build_rate": 10}
    result = run(SIMPLE, {"periods": [2030, 2033], "technologies.wind": wind})
    assert by_year(result, "wind", "built")[0] == approx(30)


def test_a_resource_limit_holds_for_all_nodes_together_and_a_nodes_own_as_well():
    result = run(
        SIMPLE,
        {
            "technologies.wind": CHEAP | {"resource_limit": 4e6},
            "nodes.a.technologies.wind": {"resource_limit": 1e6, "annual_capex": 10},
            "nodes.b": {},
        },
    )
    wind = result.to_pandas("plan").query("technology == 'wind'")
    assert wind.groupby("node", observed=True).generation.sum().tolist() == approx([1e6, 3e6])


def test_a_cap_has_a_price_in_each_year_that_it_binds():
    result = run(
        SIMPLE,
        {
            "inputs.rate": 0.1,
            "inputs.co2_cap": {"by_year": {2031: 1e6, 2032: 1e5}},
            "technologies.gas": {"capacity": 100, "variable_om": 10, "emission_factor": 0.5},
            "technologies.bio": {"capacity": 100, "variable_om": 40},
        },
    )
    assert result.to_pandas("prices").co2_price.tolist() == approx([0, 0, 60, 60])
    assert by_year(result, "gas", "emissions") == approx([438e3, 438e3, 1e5, 1e5])


@pytest.mark.parametrize("step", ["15min", "1h", "6h"])
@pytest.mark.parametrize("rate, periods", [(0, None), (0.07, [2030, 2031]), (-0.02, [2030])])
def test_a_spare_plant_sets_the_price(series, step, rate, periods):
    result = run(
        SIMPLE,
        {
            "detail": "hourly",
            "periods": periods,
            "inputs": {"rate": rate, "demand": series([60, 90, 70, 80], step)},
            "technologies.gas": {"capacity": 500, "variable_om": 50},
        },
    )
    for table, column in (
        ("hourly_prices", "price"),
        ("prices", "mean_price"),
        ("plan", "market_value"),
    ):
        np.testing.assert_allclose(result.to_pandas(table)[column], 50)
    assert only(result).total_cost == approx(
        75 * 8760 * 50 * sum((1 + rate) ** -t for t in range(4))
    )


@pytest.mark.parametrize("method", ["auto", "whole"])
def test_the_screening_kernel_agrees(series, method):
    demand = np.random.default_rng(0).uniform(200, 1000, 300)
    capital, running = [290.0, 101.0, 43.0, 400.0], [8.0, 37.0, 91.0, 30.0]
    names = ["base", "mid", "peak", "dear"]
    result = run(
        SIMPLE,
        {
            "method": method,
            "years.last": 2030,
            "inputs": {"demand": series(demand), "value_of_lost_load": 700},
            "technologies": {
                name: {"annual_capex": c, "variable_om": o}
                for name, c, o in zip(names, capital, running, strict=True)
            },
        },
    )
    expected = sweep.optimal_capacities(
        demand=demand, annual_capex=capital, marginal_cost=running, value_of_lost_load=700
    )
    assert result.to_pandas("plan").capacity[:4].tolist() == approx(expected.capacity)
    assert only(result).total_cost == approx(expected.total_cost)
    assert only(result).lost_load == approx(expected.lost_energy)


@pytest.mark.parametrize("duration, power", [(None, 125), (1, 375), (12, 125)])
def test_storage_moves_energy_by_the_steps_real_duration(series, duration, power):
    battery = {"annual_capex": 1, "annual_energy_capex": 2, "lifetime": 9, "duration": duration}
    battery |= {"discharge_efficiency": 0.8}
    sun = CHEAP | {"capacity_factor": series([1, 0], "3h")}
    result = run(SIMPLE, {"technologies": {"sun": sun}, "storage.battery": battery})
    assert by_year(result, "battery", "capacity") == approx([power] * 4)
    assert by_year(result, "battery", "energy_capacity") == approx(
        [max(375, 125 * (duration or 0))] * 4
    )
    assert by_year(result, "sun", "capacity") == approx([225] * 4)


def test_an_existing_line_loses_energy_and_retires():
    result = run(
        SIMPLE,
        {
            "inputs.demand": None,
            "technologies.gas": {"capacity": 500, "variable_om": 10},
            "nodes.a.demand": 10,
            "nodes.b": {"demand": 100, "technologies": {"gas": {"variable_om": 50}}},
            "lines.ba": {
                "from": "b",
                "to": "a",
                "existing": {2022: 40},
                "lifetime": 10,
                "losses": 0.1,
            },
        },
    )
    assert by_year(result, "ba", "transmitted") == approx([350_400, 350_400, 0, 0])
    assert by_year(result, "ba", "congestion_rent")[0] == approx(350_400 * (0.9 * 50 - 10))


def test_myopic_foresight_builds_what_later_proves_too_dear():
    changes = {
        "inputs.carbon_price": {"by_year": {2030: 0, 2031: 100}},
        "technologies.gas.emission_factor": 1,
        "technologies.wind": {"annual_capex": 200, "lifetime": 20},
    }
    assert only(run(SIMPLE, changes)).total_cost == approx(4 * 20e6)
    myopic = only(run(SIMPLE, changes | {"foresight": "myopic"}))
    assert myopic.total_cost == approx(18.76e6 + 3 * 30e6)


def test_weather_years_differ_in_length_but_each_counts_for_8760_hours(series):
    load = series([100] * 365 + [200] * 366, "24h", start="2019-01-01")
    changes = {"inputs.demand": load, "inputs.weather_year": [2020, 2019], "detail": "hourly"}
    result = run(SIMPLE, changes | {"inputs.demand_scale": [1, 2]})
    assert result.to_pandas().total_cost.tolist() == approx(np.array([2, 4, 1, 2]) * 4 * 18.76e6)
    steps = result.to_pandas("hourly_prices").groupby("case").size()
    assert steps.tolist() == [4 * 366, 4 * 366, 4 * 365, 4 * 365]


def test_a_drawn_weather_year_that_is_missing_fails_only_its_cases(series):
    changes = {
        "samples": 8,
        "inputs.demand": series([100] * 365, "24h", start="2019-01-01"),
        "inputs.weather_year": {"choice": [2019, 2005]},
    }
    cases = run(SIMPLE, changes).to_pandas()
    assert set(zip(cases.weather_year, cases.status, strict=True)) == {
        (2019, "ok"),
        (2005, "out_of_range"),
    }


def test_coarser_steps_are_called_an_approximation(series):
    result = run(SIMPLE, {"inputs.demand": series([50, 150, 100, 100]), "step_hours": 2})
    assert only(result).total_cost == approx(4 * 18.76e6)
    assert any("approximation" in note for note in result.notes)


def test_a_cost_table_and_a_fleet_fill_in_what_the_study_leaves_out(tmp_path):
    (tmp_path / "costs.csv").write_text(
        "technology,parameter,value,unit\ngas turbine,investment,1000,EUR/kW\n"
        "gas turbine,lifetime,10,years\ngas turbine,VOM,99,EUR/MWh\n"
        "gas turbine,efficiency,0.5,per unit\ngas,fuel,20,EUR/MWh_th\n"
    )
    (tmp_path / "fleet.csv").write_text("technology,capacity,build_year\nccgt,30,2022\n")
    result = run(
        SIMPLE,
        {
            "costs": str(tmp_path / "costs.csv"),
            "fleet": str(tmp_path / "fleet.csv"),
            "inputs.variable_om": 5,
            "technologies": {"ccgt": {"costs_row": "gas turbine", "fuel": "gas"}},
        },
    )
    assert only(result).total_cost == approx(4 * (1e7 + 45 * 876_000))
    assert by_year(result, "ccgt", "built") == approx([70, 0, 30, 0])
