import math
import pickle

import numpy as np
import pandas as pd
import pytest

import sweep
from sweep.labelled.plant_options import METRICS
from sweep.models.plant.schema import PlantInputs

ROOF = {"capex": 800, "fixed_om": 20, "full_load_hours": 1000, "lifetime": 20, "rate": 0.05}
FINANCING = {"debt_share": 0.8, "debt_rate": 0.035, "equity_rate": 0.05}
FACTORS = {"concrete": 0.18, "steel": 1.9, "aluminium": 8.5, "copper": 4.6, "silicon": 10}


def run(inputs, **keys):
    return sweep.run({"model": "plant", "inputs": inputs, **keys})


def rows(inputs, **keys):
    table = run(inputs, **keys).to_pandas()
    return table.set_index("technology") if "technology" in table else table


def without(plant, *names):
    return {key: value for key, value in plant.items() if key not in names}


def cost_table(path, investment=1000, fuel=20):
    path.write_text(
        "technology,parameter,value,unit\n"
        f"CCGT,investment,{investment},EUR/kW\nCCGT,FOM,3,%/year\nCCGT,VOM,4,EUR/MWh\n"
        "CCGT,lifetime,25,years\nCCGT,efficiency,0.5,per unit\n"
        f"gas,fuel,{fuel},EUR/MWh_th\ngas,CO2 intensity,0.2,tCO2/MWh_th\n"
    )
    return str(path)


def test_every_option_of_the_functions_is_a_key():
    assert {name for metric in METRICS.values() for name in metric.accepts} <= set(
        PlantInputs.model_fields
    )


def test_each_metric_equals_its_function():
    plant = ROOF | {
        "price": {"by_year": {2030: 150, 2040: 110}},
        "build_year": 2032,
        "fuel_price": 5,
        "efficiency": 0.5,
        "degradation": 0.005,
        "construction_schedule": [0.6, 0.4],
        "tax_rate": 0.2,
        "inflation": 0.02,
        "depreciation": "macrs-7",
        "loan": {"rate": 0.05, "years": 15, "share": 0.6},
    }
    lifetimes = [18, 25.5, math.inf]
    table = rows(plant | {"lifetime": lifetimes}, outputs=list(METRICS))
    for name, metric in METRICS.items():
        arguments = {
            k: v for k, v in (plant | {"lifetime": lifetimes}).items() if k in metric.accepts
        }
        np.testing.assert_allclose(table[name], getattr(sweep, name)(**arguments), rtol=1e-13)


def test_default_outputs_follow_the_keys():
    assert run(ROOF).outputs == ("lcoe",)
    assert run(ROOF | {"price": 90}).outputs == ("lcoe", "npv", "roi")
    bill = {"embodied_emissions": 208, "lifetime": 25, "capacity_factor": 0.5}
    assert run(bill).outputs == ("emissions_intensity",)


def test_a_case_with_no_root_keeps_its_other_outputs():
    table = rows(ROOF | {"price": [10, 100]})
    assert table.status.tolist() == ["no_root", "ok"]
    assert table.roi.isna().tolist() == [True, False]
    assert table.npv[0] == pytest.approx(sweep.npv(**ROOF, price=10))


def test_own_keys_beat_shared_ones_in_any_of_their_forms():
    own = {
        "shared": {},
        "same_key": {"capex": 500},
        "hours": {"capacity_factor": 0.3},
        "annual": {"annual_capex": 50},
        "share": {"fixed_om_share": 0.01},
        "financed": FINANCING,
    }
    expected = [
        sweep.lcoe(**ROOF),
        sweep.lcoe(**ROOF | {"capex": 500}),
        sweep.lcoe(**ROOF | {"full_load_hours": 2628}),
        70,
        sweep.lcoe(**ROOF | {"fixed_om": 8}),
        sweep.lcoe(**ROOF | {"rate": 0.038}),
    ]
    np.testing.assert_allclose(rows(ROOF, technologies=own).lcoe, expected)


def test_a_bad_draw_fails_only_the_technologies_that_use_it():
    inputs = without(ROOF, "full_load_hours") | {"capacity_factor": {"normal": [0.9, 0.2]}}
    own = {"shared": {}, "own": {"full_load_hours": 1000}}
    table = rows(inputs, technologies=own, samples=64)
    assert set(table.status["own"]) == {"ok"}
    assert set(table.status["shared"]) == {"ok", "out_of_range"}


def test_a_shared_escalation_passes_over_plants_with_no_fuel():
    table = rows(
        ROOF | {"fuel_escalation": 0.02}, technologies={"pv": {}, "gas": {"fuel_price": 9}}
    )
    expected = [sweep.lcoe(**ROOF), sweep.lcoe(**ROOF, fuel_price=9, fuel_escalation=0.02)]
    np.testing.assert_allclose(table.lcoe, expected)


def test_the_study_beats_the_cost_table(tmp_path):
    own = {
        "CCGT": {"fuel": "gas"},
        "mine": {"costs_row": "CCGT", "fuel": "gas", "fixed_om": 9, "emission_factor": 0},
    }
    inputs = {"rate": 0.07, "capacity_factor": 0.5, "carbon_price": 100, "lifetime": 30}
    costs = cost_table(tmp_path / "costs.csv")
    plant = inputs | {"capex": 1000, "variable_om": 44}
    expected = [
        sweep.lcoe(**plant, fixed_om=30, emission_factor=0.4),
        sweep.lcoe(**plant, fixed_om=9),
    ]
    np.testing.assert_allclose(rows(inputs, technologies=own, costs=costs).lcoe, expected)


def test_cost_tables_by_year_fix_the_plant_when_built_but_not_its_fuel(tmp_path):
    files = {2030: cost_table(tmp_path / "a.csv"), 2050: cost_table(tmp_path / "b.csv", 600, 40)}
    keys = {"technologies": {"CCGT": {"fuel": "gas"}}, "costs": {"by_year": files}}
    inputs = {"rate": 0.07, "capacity_factor": 0.5}
    plant = {"capex": 800, "fixed_om": 24, "variable_om": 4, "lifetime": 25, "efficiency": 0.5}
    expected = sweep.lcoe(**inputs, **plant, fuel_price={"by_year": {1: 30, 11: 40}})
    assert rows(inputs | {"build_year": 2040}, **keys).lcoe.item() == pytest.approx(expected)
    with pytest.raises(sweep.InputError, match="needs a build_year"):
        run(inputs, **keys)


def test_capex_by_year_is_read_in_the_build_year():
    capex = {"by_year": {2030: 900, 2050: [500, 700]}}
    table = rows(ROOF | {"capex": capex, "build_year": [2020, 2040]})
    np.testing.assert_allclose(table.lcoe, sweep.lcoe(**ROOF | {"capex": [900, 700, 900, 800]}))


def test_the_rate_can_follow_from_the_financing():
    inputs = FINANCING | {"inflation": 0.02}
    table = rows(inputs, outputs=["wacc", "nominal_wacc"])
    assert table.loc[0, ["wacc", "nominal_wacc"]].tolist() == pytest.approx([0.018 / 1.02, 0.038])


def test_learning_lowers_capex():
    curve = {"initial_experience": 1, "experience": [1, 8]}
    own = {"pv": {"learning": {"rate": 0.2, "floor": 100}}}
    table = rows(ROOF | {"learning": curve}, technologies=own, outputs=["learned_capex", "lcoe"])
    np.testing.assert_allclose(table.learned_capex, [800, 100 + 700 * 0.512])
    np.testing.assert_allclose(table.lcoe, sweep.lcoe(**ROOF | {"capex": table.learned_capex}))


def test_the_worked_life_cycle_emissions():
    wind = {"concrete": 500, "steel": 50, "copper": 5}
    solar = {"concrete": 500, "steel": 100, "aluminium": 60, "copper": 4, "silicon": 5}
    own = {
        "wind": {"materials": wind, "lifetime": 25, "capacity_factor": 0.5},
        "solar": {"materials": solar, "lifetime": 30, "capacity_factor": 0.1},
    }
    outputs = ["embodied_emissions", "emissions_intensity", "emissions_payback"]
    inputs = {"material_factors": FACTORS, "grid_emission_factor": 0.12}
    table = rows(inputs, technologies=own, outputs=outputs)[outputs]
    np.testing.assert_allclose(table, [[208, 1.8995, 0.3957], [858.4, 32.664, 8.166]], rtol=1e-4)


def test_degradation_spreads_emissions_over_less_energy():
    inputs = {"embodied_emissions": 300, "lifetime": 2, "full_load_hours": 1000, "degradation": 0.5}
    assert rows(inputs).emissions_intensity.item() == pytest.approx(200)


def test_abatement_cost_leaves_out_the_carbon_price():
    coal = {"annual_capex": 30, "co2_intensity": 0.3, "efficiency": 0.4}
    inputs = ROOF | {"carbon_price": 80}
    table = rows(inputs, technologies={"pv": {"annual_capex": 60}, "coal": coal}, reference="coal")
    assert table.abatement_cost["pv"] == pytest.approx((80 - 50) / 0.75)
    assert table.status.tolist() == ["ok", "no_abatement"]
    given = {"reference_lcoe": 50, "reference_emission_factor": 0.75}
    assert rows(inputs | given).abatement_cost.item() == pytest.approx(34.19407 / 0.75)


def test_hourly_prices_give_the_market_value(tmp_path):
    file = tmp_path / "hours.csv"
    times = pd.date_range("2030-01-01", periods=48, freq="h", name="time")
    pd.DataFrame({"price": [40, 200] * 24, "sun": [0.3, 0.1] * 24}, times).to_csv(file)
    price, sun = ({"file": str(file), "column": name} for name in ("price", "sun"))
    own = {"pv": {"capacity_factor": sun}, "base": {}}
    table = rows(ROOF | {"price": price}, technologies=own)
    np.testing.assert_allclose(table.market_value, [80, 120])
    expected = sweep.npv(**ROOF | {"full_load_hours": [1752, 1000]}, price=[80, 120])
    np.testing.assert_allclose(table.npv, expected)


def test_notes_name_idle_keys_and_surprising_defaults():
    assert not run(ROOF | {"price": 90}).notes
    changes = {"price": 90, "carbon_price": 50, "fuel_price": 9, "tax_rate": 0.2}
    notes = " ".join(run(ROOF | changes, outputs=["lcoe"]).notes)
    assert "none of the outputs: inputs.price, inputs.carbon_price." in notes
    assert "no efficiency" in notes
    assert "no depreciation" in notes


def test_the_model_pickles():
    study = sweep.Study(model="plant", inputs=ROOF | {"price": [90, 100]})
    job = study._job
    answers = pickle.loads(pickle.dumps(job.model)).evaluate(job.one_case(1))
    assert answers.outputs["npv"].item() == pytest.approx(196976.83)


@pytest.mark.parametrize(
    ("changes", "keys", "message"),
    [
        ({"rate": None}, {}, "inputs.rate is missing, and is needed for lcoe"),
        ({}, {"outputs": ["npv", "roi"]}, "inputs.price is missing, and is needed for npv, roi"),
        ({}, {"outputs": ["irr"]}, "Did you mean 'roi'"),
        ({}, {"outputs": ["market_value"]}, "price must be a time series"),
        ({}, {"outputs": ["abatement_cost"]}, "reference_lcoe is missing"),
        ({}, {"reference": "coal"}, "none of the technologies"),
        ({}, {"technologies": {"a": {"fuel": "gas"}}}, "the study has no costs"),
        ({}, {"window": {"from": "2030-01-01", "to": "2030-01-02"}}, "the study has none"),
        ({"capacity_factor": 0.2}, {}, "inputs.capacity_factor and inputs.full_load_hours set"),
        (FINANCING, {}, "inputs.rate and inputs.debt_share set the same"),
        ({"rate": None, "debt_share": 0.5}, {}, "inputs.debt_rate is missing"),
        ({"fuel_escalation": 0.1}, {}, "fuel_escalation needs fuel_price"),
        ({"depreciation": "macrs-4"}, {}, "inputs.depreciation is 'macrs-4'"),
        ({"capex": {"by_year": {2030: 9}}}, {}, "by_year needs build_year"),
        ({"fixed_om": {"by_year": {2030: 9}}}, {}, "needs build_year"),
        ({"learning": {"rate": 0.2}}, {}, "learning.initial_experience is missing"),
        ({"materials": {"stel": 1}, "material_factors": FACTORS}, {}, "Did you mean 'steel'"),
        (
            {"investment_credit": 0.3},
            {"technologies": {"a": {"annual_capex": 9}}},
            "technologies.a: investment_credit needs capex",
        ),
    ],
)
def test_faults_name_their_place(changes, keys, message):
    inputs = {key: value for key, value in (ROOF | changes).items() if value is not None}
    with pytest.raises(sweep.InputError, match=message):
        sweep.Study(model="plant", inputs=inputs, **keys)


ATB_COLUMNS = {
    "capex": ["occ_usd_per_kw", "gcc_usd_per_kw"],
    "construction_factor": "construction_finance_factor",
    "lifetime": "crp_years",
    "capacity_factor": "capacity_factor",
    "fixed_om": "fom_usd_per_kw_yr",
    "variable_om": "vom_usd_per_mwh",
    "heat_rate": "heat_rate_mmbtu_per_mwh",
    "fuel_price_mmbtu": "fuel_usd_per_mmbtu",
    "debt_share": "debt_fraction",
    "debt_rate": "interest_rate_nominal",
    "equity_rate": "equity_return_nominal",
    "inflation": "inflation",
    "tax_rate": "tax_rate",
    "investment_credit": "itc",
    "production_credit": "derived_ptc_10yr_usd_per_mwh",
}


def test_every_lcoe_of_the_annual_technology_baseline(shared):
    file = shared / "data/costs/atb2024.parquet"
    inputs = {key: {"column": column} for key, column in ATB_COLUMNS.items()}
    outputs = ["lcoe", "wacc", "nominal_wacc"]
    result = run(inputs | {"depreciation": "macrs-5"}, table=str(file), outputs=outputs)
    ours, published = result.to_pandas().sort_values("row"), pd.read_parquet(file)
    assert len(ours) == 50_382
    np.testing.assert_allclose(ours.lcoe, published.published_lcoe_usd_per_mwh, rtol=1e-9)
    np.testing.assert_allclose(ours.wacc, published.published_wacc_real, rtol=1e-9)
    np.testing.assert_allclose(ours.nominal_wacc, published.published_wacc_nominal, rtol=1e-9)
