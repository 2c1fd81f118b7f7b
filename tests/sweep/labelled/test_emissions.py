import numpy as np
import pandas as pd
import pytest

import sweep

# The lectures' bills of materials.
FACTORS = {"concrete": 0.18, "steel": 1.9, "aluminium": 8.5, "copper": 4.6, "silicon": 10}
BILLS = pd.DataFrame([[500, 50, 0, 5, 0], [500, 100, 60, 4, 5]], ["wind", "solar"], list(FACTORS))


def test_wind_against_solar():
    plants = pd.DataFrame({"capacity_factor": [0.5, 0.1]}, BILLS.index)
    plants["embodied_emissions"] = sweep.embodied_emissions(
        materials=BILLS, material_factors=dict(reversed(FACTORS.items()))
    )
    intensity = sweep.emissions_intensity(**plants, lifetime=[25, 30])
    payback = sweep.emissions_payback(**plants, grid_emission_factor=0.12)
    assert plants["embodied_emissions"].to_dict() == pytest.approx({"wind": 208, "solar": 858.4})
    assert intensity.tolist() == pytest.approx([1.8995, 32.664], rel=3e-5)
    assert payback.tolist() == pytest.approx([0.3957, 8.166], rel=1e-4)


def test_materials_are_matched_by_name_and_may_vary():
    steel = sweep.grid(steel=[0, 10])["steel"].chunk(1)
    embodied = sweep.embodied_emissions(
        materials={"steel": steel, "silicon": 1},
        material_factors=FACTORS,
        processing=2,
        installation=3,
    )
    assert embodied.chunks
    assert embodied.attrs["units"] == "t/MW"
    assert embodied.values == pytest.approx([15, 34])
    plain = sweep.embodied_emissions(materials={"steel": [0, 10]}, material_factors=FACTORS)
    assert plain == pytest.approx([0, 19])
    with pytest.raises(sweep.InputError, match="no value for the material 'glass'"):
        sweep.embodied_emissions(materials={"glass": 1}, material_factors=FACTORS)


def test_operation_and_fuel_count():
    plant = {"embodied_emissions": 300, "operating_emissions": 20, "emission_factor": 0.4}
    plant["full_load_hours"] = 4000
    intensity = sweep.emissions_intensity(**plant, lifetime=[30, np.inf])
    assert intensity == pytest.approx([1000 * (300 + 30 * (20 + 1600)) / (30 * 4000), 405])
    payback = sweep.emissions_payback(**plant, grid_emission_factor=[0.5, 0.404, 0.1, np.nan])
    assert payback == pytest.approx([300 / 380, np.inf, np.inf, np.nan], nan_ok=True)


def test_a_plant_with_no_output_never_pays_back():
    plant = {"embodied_emissions": [208, np.nan], "capacity_factor": 0}
    for found in (
        sweep.emissions_intensity(**plant, lifetime=25),
        sweep.emissions_payback(**plant, grid_emission_factor=0.12),
    ):
        np.testing.assert_array_equal(found, [np.inf, np.nan])


def test_only_an_avoided_tonne_has_a_cost():
    cost = sweep.abatement_cost(
        lcoe=[80, 35, 80, 35],
        emission_factor=[0.25, 0.25, 0.75, 1],
        reference_lcoe=50,
        reference_emission_factor=0.75,
    )
    np.testing.assert_array_equal(cost, [60, -30, np.nan, np.nan])


def test_bad_input_is_refused():
    with pytest.raises(sweep.InputError, match=r"grid_emission_factor is 120.*t/MWh"):
        sweep.emissions_payback(embodied_emissions=1, capacity_factor=1, grid_emission_factor=120)
    with pytest.raises(sweep.InputError, match="one of capacity_factor and full_load_hours"):
        sweep.emissions_intensity(embodied_emissions=1, lifetime=1)
