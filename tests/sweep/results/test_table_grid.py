"""Any table on its dimensions, and with its cases' inputs, against the plain rows."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import sweep
from sweep.results import table_grid
from tests.sweep.report.test_systems import HEAT
from tests.sweep.series.studies import SITES, horizon, plant, weather

EXAMPLES = Path(sweep.__file__).parent / "examples"
FOLDERS = sorted(path.parent for path in Path(__file__).parent.glob("format_1/*/manifest.json"))


@pytest.fixture(scope="module")
def sites():
    """Three sites, of which "east" has no data, and an axis named like a column of ``prices``."""
    wind = weather(site=SITES).assign_coords(lat=("site", [55.0, 50.0, 45.0]))
    wind.loc[{"site": "east"}] = np.nan
    return sweep.run(horizon(wind, inputs={"demand": [100, 200]}, detail="hourly"))


def assert_holds_every_row(result, table):
    """Each stored number is found at its row's labels, and there are no other numbers."""
    data = result.to_xarray(table)
    rows = result.to_pandas(table, inputs=True)
    if {"bin", "component"} & {*data.dims}:
        at = None
    else:
        at = {dim: xr.DataArray(rows[dim].to_numpy(), dims="_") for dim in data.dims}
    assert data.data_vars
    for name, array in data.items():
        if array.dtype.kind == "f":
            stored = rows[name].to_numpy(float)
            values = array.values
            assert sorted(values[~np.isnan(values)]) == sorted(stored[~np.isnan(stored)])
            if at:
                np.testing.assert_array_equal(array.sel(at), stored)
    return data


def test_every_table_of_a_study_over_sites(sites, tmp_path):
    for table in sites.tables:
        data = assert_holds_every_row(sites, table)
        if table != "cases":
            sites.export(tmp_path / f"{table}.nc", table)
            back = xr.load_dataset(tmp_path / f"{table}.nc", decode_timedelta=False)
            xr.testing.assert_equal(back, data)


def test_dimensions_coordinates_units_and_gaps(sites):
    plan = sites.to_xarray("plan")
    assert plan.built.dims == ("site", "demand", "year", "node", "technology")
    assert (plan.built.units, plan.demand.units) == ("MW", "MW")
    assert plan.lat.values.tolist() == sites.to_xarray().lat.values.tolist() == [55, 50, 45]
    assert plan.kind.sel(technology="grid").item() == "market"
    assert plan.built.sel(site="east").isnull().all()
    wind = plan.built.sel(technology="wind").squeeze(drop=True)
    np.testing.assert_allclose(wind, sites.to_xarray().wind_built)
    hours = sites.to_xarray("hourly_prices")
    assert hours.time.dims == ("step",)
    assert hours.time[1] == np.datetime64("2019-03-01T01")
    assert hours.demand.sel(site="north", input_demand=200).mean() == 200


def test_where_picks_by_inputs_and_keeps_the_gaps(sites):
    where = {"lat": slice(50, None), "demand": 200, "technology": "wind"}
    part = sites.to_xarray("plan", columns="built", where=where)
    whole = sites.to_xarray("plan")[["built"]]
    xr.testing.assert_identical(part, whole.sel(site=SITES[:2], demand=[200], technology=["wind"]))
    assert sites.to_xarray("plan", where={"demand": 7}).built.size == 0
    assert sites.to_xarray(where={"site": "north"}).total_cost.shape == (1, 2)
    with pytest.raises(sweep.InputError, match=r"no column 'demnd'\. Did you mean"):
        sites.to_xarray("plan", where={"demnd": 100})


def test_inputs_beside_a_table(sites):
    cases = sites.to_pandas(columns=["case", "demand"]).rename(columns={"demand": "input_demand"})
    expected = sites.to_pandas("prices").merge(cases)
    joined = sites.to_pandas("prices", inputs=True)
    pd.testing.assert_frame_equal(joined, expected, check_like=True)
    part = sites.to_pandas("plan", columns="built", where={"demand": 200}, inputs=True)
    assert sorted(part) == ["built", "case", "demand", "lat", "site"]
    assert part.case.unique().tolist() == [1, 5]
    pd.testing.assert_frame_equal(sites.to_pandas(inputs=True), sites.to_pandas(), check_like=True)


def test_a_dimension_of_a_series_that_is_named_like_a_key():
    result = sweep.run(horizon(weather(node=["a", "b"])))
    assert assert_holds_every_row(result, "plan").built.dims[:3] == ("series_node", "year", "node")


def test_lost_load_of_two_carriers_at_one_node():
    result = sweep.run(HEAT | {"inputs": HEAT["inputs"] | {"value_of_lost_load": 900}})
    for table in result.tables[1:]:
        assert_holds_every_row(result, table)
    lost = result.to_xarray("plan").generation.sel(technology="lost_load", carrier="heat")
    np.testing.assert_allclose(lost, 50 * 8760)


def test_a_networks_components_share_one_dimension():
    result = sweep.run({"model": "horizon", "network": EXAMPLES / "synthetic_network"})
    assert_holds_every_row(result, "balance")
    plan = assert_holds_every_row(result, "plan")
    assert plan.capacity.dims == ("year", "component")
    assert plan.indexes["component"].is_unique
    by_technology = plan.capacity.groupby("technology").sum().sum("year").to_series()
    expected = result.to_pandas("plan").groupby("technology").capacity.sum()
    assert by_technology.to_dict() == pytest.approx(expected.to_dict())


def test_tables_of_samples_and_of_a_commitment():
    drawn = {"capex": {"uniform": [900, 1500]}, "rate": [0.03, 0.06], "price": {"normal": [50, 5]}}
    result = sweep.run(plant(0.3, inputs=drawn, samples=16, sensitivity="sobol"))
    for table in result.tables[1:]:
        assert_holds_every_row(result, table)
    summary = result.to_xarray("summary")
    assert summary["mean"].dims == ("output", "rate")
    assert summary.output_unit.values.tolist() == ["money/MWh", "money"]
    inputs = {"demand": {"uniform": [80, 120]}, "rate": [0.03, 0.06]}
    result = sweep.run(horizon(0.4, inputs=inputs, samples=4, commit={"until": 2030}))
    for table in result.tables[1:]:
        assert_holds_every_row(result, table)
    assert result.to_xarray("plan").demand.dims == ("sample",)


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_the_tables_of_released_folders(folder):
    result = sweep.open_result(folder)
    for table in {*result.tables} - {"cases"}:
        assert_holds_every_row(result, table)


def test_a_table_too_large_for_memory_is_refused(sites, monkeypatch):
    monkeypatch.setattr(table_grid, "free_memory", lambda: 100_000)
    with pytest.raises(sweep.InputError, match=r"3 site × 2 demand .* 72 step.*columns= or where="):
        sites.to_xarray("hourly_dispatch")
    assert sites.to_xarray("hourly_dispatch", where={"case": 0}).power.size == 72 * 3
