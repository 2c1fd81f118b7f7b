"""Series and tables from memory give what their files give."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import sweep
from tests.sweep.series.studies import MODELS, TIMES, answers, horizon, plant, prices, weather

WIND = weather().to_series()
FORMS = {
    "series": lambda: WIND,
    "unnamed": lambda: WIND.rename(None).rename_axis(None),
    "frame": lambda: WIND.to_frame(),
    "column": lambda: {"file": WIND.reset_index().assign(other=1), "column": "wind"},
    "array": weather,
    "lazy": lambda: weather().chunk(time=10),
    "unsorted": lambda: WIND.sample(frac=1, random_state=1),
    "unsorted array": lambda: weather()[::-1],
    "zoned": lambda: WIND.tz_localize("UTC").tz_convert("Asia/Kolkata"),
    "zoned array": lambda: WIND.tz_localize("UTC").tz_convert("America/Denver").to_xarray(),
    "dataset": lambda: {"file": weather().to_dataset(), "variable": "wind"},
    "dates in text": lambda: WIND.set_axis(TIMES.astype(str)),
    "periods": lambda: WIND.to_period(),
    "nullable": lambda: WIND.astype("Float64"),
    "objects": lambda: WIND.astype(object),
    "percent": lambda: (100 * weather()).assign_attrs(units="%"),
    "steps": lambda: WIND.reset_index(drop=True).rename_axis("step"),
    "unlabelled": lambda: xr.DataArray(WIND.to_numpy(), dims="time"),
}


@pytest.fixture
def price_file(tmp_path):
    table = pd.DataFrame({"wind": WIND, "price": prices().to_series()}).tz_localize("UTC")
    table.to_csv(tmp_path / "hours.csv")
    return {"file": tmp_path / "hours.csv", "column": "price"}


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("form", FORMS)
def test_a_series_gives_the_same_from_memory_as_from_a_file(model, form, price_file):
    from_file = answers(model(price_file | {"column": "wind"}, price_file))
    assert np.isfinite(from_file).all()
    np.testing.assert_allclose(answers(model(FORMS[form](), price_file)), from_file, rtol=1e-9)


@pytest.mark.parametrize("index", [pd.date_range("2019", periods=8760, freq="h"), None])
def test_an_hourly_series_is_one_case(index):
    wind = pd.Series(np.random.default_rng(0).uniform(0, 1, 8760), index)
    np.testing.assert_allclose(answers(plant(wind)), answers(plant(wind.mean())), rtol=1e-12)


def test_a_series_that_is_not_along_time_is_still_an_axis():
    assert sweep.Study(**plant(pd.Series([0.2, 0.3], ["poor", "good"]))).cases == 2
    assert sweep.Study(model=lambda hour: hour, inputs=dict(sweep.grid(hour=[1, 2]))).cases == 2
    assert "give them as a pandas Series" in sweep.run(plant(np.linspace(0.1, 1, 8760))).notes[0]


def test_the_notes_are_those_of_a_file(tmp_path):
    load = (WIND * 1e5).rename("load (kW)").iloc[::-1]
    load.to_csv(tmp_path / "load.csv")
    in_memory = sweep.run(horizon(0.3, inputs={"demand": load})).notes
    from_file = sweep.run(horizon(0.3, inputs={"demand": {"file": tmp_path / "load.csv"}})).notes
    assert any("from kW to MW" in note for note in in_memory)
    assert [note.replace("The Series 'load (kW)'", "load.csv") for note in in_memory] == [
        *from_file
    ]


@pytest.mark.parametrize(
    ("study", "message"),
    [
        (plant(pd.concat([WIND, WIND[:1]])), "repeats the time 2019-03-01 00:00"),
        (plant(WIND.mask(WIND.index == TIMES[3])), "has no value in 1 step: at 2019-03-01 03:00"),
        (plant(weather().to_dataset()), "Give one of its variables"),
        (plant(WIND * 100), "out of range"),
        (plant(WIND[:0]), "no rows"),
        (plant(WIND.set_axis([pd.NaT, *TIMES[1:]])), "row 1"),
        (plant(pd.DataFrame({"a": WIND, "b": WIND})), "each_column"),
        (plant(weather().astype(str)), "must hold numbers"),
        (plant({"file": WIND, "sheet": "x"}), "sheet does not apply"),
        (plant(0.3, inputs={"capex": WIND}), "inputs.capex cannot be a time series"),
        (plant({"by_year": {1: WIND}}), "cannot be a time series"),
        (plant({"column": "x"}, table=weather()), "is no table"),
    ],
)
def test_bad_data_are_refused(study, message):
    with pytest.raises(sweep.InputError, match=message):
        sweep.Study(**study)


def test_a_scenario_changes_the_scale_of_a_series_in_memory():
    scenarios = {"base": {}, "calm": {"inputs": {"capacity_factor": {"scale": 0.5}}}}
    lcoe = answers(plant(WIND, scenarios=scenarios))[:, 0]
    assert lcoe[1] == pytest.approx(2 * lcoe[0])


def test_dataframes_serve_as_table_fleet_and_costs(tmp_path):
    costs = [("investment", 700, "EUR/kW"), ("lifetime", 30, "years"), ("VOM", 80, "EUR/MWh")]
    frames = {
        "table": pd.DataFrame({"place": ["a", "b"], "load": [90, 120]}).set_index("place"),
        "fleet": pd.DataFrame(
            {"technology": "gas", "capacity": [30, 20], "build_year": [2020, 2025]}
        ),
        "costs": pd.DataFrame(
            [("gas", *row) for row in costs], columns=["technology", "parameter", "value", "unit"]
        ).set_index(["technology", "parameter"]),
    }
    for name, frame in frames.items():
        frame.to_csv(tmp_path / f"{name}.csv", index=name != "fleet")
    study = horizon(0.3, inputs={"demand": {"column": "load"}}, outputs=["total_cost"])
    study["technologies"] = {"gas": {"fuel_price": 0}}
    in_memory = sweep.run(study | frames).to_pandas()
    from_files = sweep.run(study | {name: tmp_path / f"{name}.csv" for name in frames})
    pd.testing.assert_frame_equal(in_memory, from_files.to_pandas())
    assert in_memory["place"].tolist() == ["a", "b"]


def _changed(data):
    return data.where(data != data.max(), 0.9)


@pytest.mark.parametrize(
    ("make", "change"),
    [
        (WIND.copy, _changed),
        (WIND.copy, lambda wind: wind.shift(1, "h")),
        (WIND.copy, lambda wind: wind.tz_localize("UTC")),
        (weather, _changed),
        (weather, lambda wind: wind.assign_attrs(units="fraction")),
        (lambda: weather(site=[1, 2]).chunk(site=1), _changed),
        (lambda: weather(site=[1, 2]), lambda wind: wind.assign_coords(site=[2, 1])),
    ],
)
def test_only_the_same_data_resume(make, change, tmp_path):
    first = answers(plant(make()), out=tmp_path / "out")
    np.testing.assert_array_equal(answers(plant(make()), out=tmp_path / "out"), first)
    with pytest.raises(sweep.InputError, match=r"'wind' \(in memory\) has changed"):
        sweep.run(plant(change(make())), tmp_path / "out")


def test_a_study_never_runs_on_data_that_were_changed_after_it_was_made(monkeypatch):
    monkeypatch.setattr("sweep.readers.series.arrays._VALUES_A_SLAB", len(TIMES))
    wind, sites = WIND.copy(), weather(site=range(8))
    of_wind, of_sites = (
        sweep.Study(**plant({"file": wind, "year": [2019]})),
        sweep.Study(**plant(sites)),
    )
    wind.iloc[:] = 0.1
    sites[:] = 0.1
    np.testing.assert_array_equal(answers(of_wind), answers(plant(WIND)))
    with pytest.raises(OSError, match="has changed since the study was made"):
        sweep.run(of_sites)


def test_a_function_declares_its_units():
    load = (WIND * 1000).rename("load (kW)")
    result = sweep.run(
        {
            "model": lambda load, tariff: {"bill": load.sum(axis=1) * tariff},
            "inputs": {"load": load, "tariff": [100, 200]},
            "units": {"load": "MW", "tariff": "EUR/MWh", "bill": "EUR/year"},
        }
    )
    assert result.units == {"tariff": "EUR/MWh", "bill": "EUR/year"}
    assert result.to_pandas()["bill"].tolist() == pytest.approx(
        [WIND.sum() * 100, WIND.sum() * 200]
    )
    with pytest.raises(sweep.InputError, match="Did you mean 'output'"):
        sweep.Study(model=lambda x: x, inputs={"x": 1}, units={"outptu": "t"})
