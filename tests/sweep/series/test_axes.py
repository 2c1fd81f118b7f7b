"""A study over the other dimensions of its series gives what its points give one by one."""

import dask.array
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from distributed import Client

import sweep
from sweep.api.study import prepared
from sweep.cases.layout import Layout
from tests.sweep.series.studies import (
    MODELS,
    SITES,
    TIMES,
    answers,
    horizon,
    plant,
    prices,
    weather,
)

GRID = {"lat": [52.5, 50.1], "lon": [3.0, 4.0, 5.0]}


@pytest.fixture(autouse=True)
def small_slabs(monkeypatch):
    monkeypatch.setattr("sweep.readers.series.arrays._VALUES_A_SLAB", 2 * len(TIMES))


def assert_one_by_one(model, result, wind, price=50.0):
    rows = result.to_pandas()
    assert (rows["status"] == "ok").all()
    for row in rows.to_dict("records"):
        alone = [
            each.sel({dim: row[dim] for dim in each.dims if dim != "time"}).to_series()
            if isinstance(each, xr.DataArray)
            else each
            for each in (wind, price)
        ]
        expected = answers(model(*alone))[0]
        assert [row[name] for name in result.outputs] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("form", ["array", "lazy", "netcdf", "classic", "csv", "frame"])
def test_sites_give_what_they_give_one_by_one(model, form, tmp_path):
    wind = weather(site=SITES)
    wind.to_netcdf(tmp_path / "netcdf", engine="h5netcdf")
    wind.to_netcdf(tmp_path / "classic", engine="scipy")
    wind.to_pandas().assign(source="synthetic").to_csv(tmp_path / "csv")
    source = {
        "array": wind,
        "lazy": wind.chunk(site=1),
        "csv": {"file": tmp_path / "csv", "each_column": "site"},
        "frame": {"file": wind.to_pandas(), "each_column": "site"},
    }.get(form, {"file": tmp_path / form, "variable": "wind"})
    result = sweep.run(model(source, prices()))
    assert result.axes["site"].tolist() == SITES
    assert_one_by_one(model, result, wind, prices())


@pytest.mark.parametrize("model", MODELS)
def test_shared_dimensions_match_by_label_and_others_multiply(model):
    wind = weather(**GRID)
    price = prices(scenario=["low", "high"], **GRID).isel(lat=[1, 0], lon=[2, 0, 1])
    price = price.transpose("lon", "time", "scenario", "lat")
    result = sweep.run(model(wind, price.assign_coords(lat=price.lat.astype("float32"))))
    assert result.manifest["dimensions"] == {"scenario": 2, "lat": 2, "lon": 3}
    assert_one_by_one(model, result, wind, price)


def test_coordinates_reach_every_table(tmp_path):
    wind = weather(site=SITES).assign_coords(lat=("site", [55, 52, 48]), node=("site", [*"abc"]))
    study = horizon(wind, inputs={"rate": {"uniform": [0, 0.1]}}, detail="hourly")
    sweep.run(study | {"samples": 2}, tmp_path / "out")
    result = sweep.run(study | {"samples": 4}, tmp_path / "out")
    assert {"cases", "plan", "summary"} < set(result.tables)
    for name in result.tables:
        table = result.to_pandas(name)
        assert set(table["site"]) == set(SITES)
        if "case" in table:
            assert table["site"].tolist() == [SITES[case // 4] for case in table["case"]]
            assert table["lat"].tolist() == [[55, 52, 48][case // 4] for case in table["case"]]
    assert set(result.to_pandas("plan")["series_node"]) == set("abc")
    assert result.to_xarray()["total_cost"].dims == ("site", "sample")


@pytest.mark.parametrize("model", MODELS)
def test_a_cell_without_data_is_a_case_with_a_status(model):
    wind = weather(**GRID)
    whole = answers(model(wind))
    wind[:, 0, 0] = np.nan
    wind[3, 0, 1] = np.nan
    wind[3, 1, 0] = 1.5
    result = sweep.run(model(wind))
    rows = result.to_pandas()
    too_high = "ok" if model.__name__ == "function" else "out_of_range"
    assert rows["status"].tolist() == ["no_data", "out_of_range", "ok", too_high, "ok", "ok"]
    values = rows[list(result.outputs)].to_numpy()
    assert np.isnan(values[:2]).all()
    np.testing.assert_allclose(values[[2, 4, 5]], whole[[2, 4, 5]], rtol=1e-6)

    repaired = sweep.run(model({"file": wind, "fill": 0.2, "clip": True}))
    assert repaired.to_pandas()["status"].tolist() == ["no_data", *["ok"] * 5]
    assert sum("In 1 of 6 cases" in note and "filled" in note for note in repaired.notes) == 1


def test_each_plant_lacks_data_in_its_own_cells():
    onshore, offshore = weather(site=SITES), weather(1, site=SITES)
    onshore[:, 0] = offshore[:, 1:] = np.nan
    technologies = {"on": {}, "off": {"capacity_factor": offshore}}
    rows = sweep.run(plant(onshore, technologies=technologies)).to_pandas()
    assert rows["status"].tolist() == ["no_data", "ok", "ok", "no_data", "ok", "no_data"]
    assert rows["lcoe"][1] == pytest.approx(answers(plant(offshore[:, 0]))[0, 0])


def test_sites_combine_with_scenarios_and_a_search():
    scenarios = {"cheap": {}, "dear": {"inputs": {"capex": 2000}}}
    study = plant(weather(site=SITES), scenarios=scenarios)
    study["solve"] = {"input": "price", "output": "npv", "equals": 0}
    rows = sweep.run(study).to_pandas()
    assert rows["site"].tolist() == SITES * 2
    np.testing.assert_allclose(rows["price"], rows["lcoe"], rtol=1e-6)


def test_each_site_makes_its_own_commitment():
    wind = weather(site=SITES)
    wind[:, 2] = np.nan
    keys = {
        "inputs": {"demand": {"choice": [80, 120]}},
        "samples": 2,
        "commit": {"minimise": "mean"},
    }
    result = sweep.run(horizon(wind, **keys))
    assert result.to_pandas()["status"].tolist() == ["ok"] * 4 + ["no_data"] * 2
    alone = answers(horizon(wind[:, 1], **keys))
    np.testing.assert_allclose(result.to_pandas()[list(result.outputs)][2:4], alone, rtol=1e-5)


@pytest.mark.parametrize(
    ("wind", "price", "message"),
    [
        (weather(site=SITES), prices(site=SITES[:2]), "only inputs.capacity_factor has 'south'"),
        (weather(lat=[50.0]), prices(lat=[50.001]), "disagree on the dimension 'lat'"),
        (weather(site=[1]), prices(site=["1"]), "disagree on the dimension 'site'"),
        (
            weather(site=[1]).assign_coords(lat=("site", [50])),
            prices(site=[1]).assign_coords(lat=("site", [51])),
            "disagree on the coordinate 'lat'",
        ),
        (weather(site=["a", "a"]), 50, "label 'a' more than once"),
        (weather(lat=[np.nan]), 50, "no finite number"),
        (weather(site=[]), 50, "is empty"),
        (weather(price=[1]), [40, 50], "Rename the dimension"),
        (weather(site=[1, 2]), prices(site=[1, 2]).mean("time"), "only time series can share"),
        (weather(status=[1]), 50, "would name two columns"),
        (weather(site=SITES) * np.nan, 50, "No point has data"),
        (weather(site=SITES) * 100, 50, "out of range"),
        (weather(site=SITES)[[0, 1, 1]], 50, "repeats the time"),
        ({"file": xr.DataArray(np.ones((3, 4)))}, 50, 'Call one of them "time"'),
        ({"file": weather(), "column": "a", "each_column": "b"}, 50, "Keep one"),
    ],
)
def test_bad_dimensions_are_refused(wind, price, message):
    with pytest.raises(sweep.InputError, match=message):
        sweep.Study(**plant(wind, price))


def test_a_file_is_checked_and_must_not_change(tmp_path):
    weather(site=range(9)).to_netcdf(file := tmp_path / "sites.nc", engine="h5netcdf")
    with pytest.raises(sweep.InputError, match="Did you mean 'wind'"):
        sweep.Study(**plant({"file": file, "variable": "wnid"}))
    study = sweep.Study(**plant({"file": file, "variable": "wind"}))
    weather(1, site=range(9)).to_netcdf(file, engine="h5netcdf")
    with pytest.raises(OSError, match=r"sites\.nc has changed"):
        sweep.run(study)
    file.write_bytes(file.read_bytes()[:900])
    with pytest.raises(sweep.InputError, match="cannot be read as NetCDF"):
        sweep.Study(**plant({"file": file, "variable": "wind"}))


def test_a_lazy_array_is_computed_a_slab_at_a_time():
    computed = []

    def block(site):
        computed.append(site)
        return np.full((len(TIMES), 1), 0.01 * (site + 1))

    blocks = [dask.array.from_delayed(dask.delayed(block)(n), (72, 1), float) for n in range(20)]
    wind = weather(site=range(20)).copy(data=dask.array.concatenate(blocks, axis=1))
    study = sweep.Study(**plant(wind))
    computed.clear()
    prepared(study)[0].one_case(7)
    assert sorted(computed) == [6, 7]
    np.testing.assert_allclose(answers(study), answers(plant(np.arange(1, 21) / 100)))


@pytest.mark.parametrize("batch_size", [1, 3, 4, 9, 100])
def test_a_block_holds_whole_sites_or_a_part_of_one(batch_size):
    axes = {"scenario": np.arange(2.0), "site": np.arange(5.0), "rate": np.arange(4.0)}
    words = {"scenario": tuple("ab"), "site": tuple("abcde")}
    layout = Layout(axes, 1, 1, (), False, batch_size, words, ("site",))
    blocks = [layout.block(number).points for number in range(layout.blocks)]
    assert [point for points in blocks for point in points] == list(range(40))
    for points in blocks:
        assert points[0] // 20 == points[-1] // 20
        assert points[0] // 4 == points[-1] // 4 or points.start % 4 == points.stop % 4 == 0


def test_series_reach_the_workers_of_a_cluster(tmp_path):
    weather(site=SITES).to_netcdf(tmp_path / "sites.nc", engine="h5netcdf")
    wind = {"file": tmp_path / "sites.nc", "variable": "wind"}
    demand = {"demand": (weather(3) * 100).to_series()}
    studies = [
        horizon(wind, prices(site=SITES).chunk(site=1), demand),
        plant({"file": weather(**GRID), "scale": [0.5, 1]}, prices().to_series()),
    ]
    options = {"host": "127.0.0.1", "dashboard_address": None, "set_as_default": False}
    with Client(n_workers=1, threads_per_worker=2, **options) as client:
        for study in studies:
            there, here = sweep.run(study, scheduler=client), sweep.run(study, workers=1)
            for table in here.tables:
                pd.testing.assert_frame_equal(there.to_pandas(table), here.to_pandas(table))
