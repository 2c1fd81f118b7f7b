"""A series' scale and year, and the weather year: as axes, as draws, and drawn each year."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import sweep
from sweep.api.study import prepared
from tests.sweep.series.studies import MODELS, answers, horizon, plant, prices, weather

DAYS = pd.date_range("2010-07-01", "2014-02-01", freq="D")
WIND = weather(times=DAYS).to_series()
PRICE = prices(times=DAYS).to_series()
NO_LEAP = WIND[(DAYS.month != 2) | (DAYS.day != 29)]
EACH_YEAR = {"choice": "all", "each_year": True}


def draws(study, name, years):
    """The yearly draws of an input, as (case, year)."""
    job, _ = prepared(sweep.Study(**study))
    return job.design.samplers[0].paths(range(job.layout.samples))[name].first(years)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    ("key", "form", "more"),
    [
        ("scale", [0.5, 1.2], {}),
        ("scale", {"uniform": [0.5, 1.2]}, {}),
        ("scale", [1, 2], {"clip": True}),
        ("year", [2011, 2012], {}),
        ("year", "all", {}),
        ("year", {"choice": "all"}, {}),
    ],
)
def test_a_varied_series_gives_what_each_value_gives(model, key, form, more):
    samples = {"samples": 4} if isinstance(form, dict) else {}
    result = sweep.run(model({"file": WIND, key: form} | more, PRICE["2013"], **samples))
    (column,) = result.inputs
    rows = result.to_pandas()
    assert column.endswith(f"_{key}") and rows[column].nunique() > 1
    for value, got in zip(rows[column], rows[list(result.outputs)].to_numpy(), strict=True):
        source = {"file": WIND, key: int(value) if key == "year" else value} | more
        np.testing.assert_allclose(got, answers(model(source, PRICE["2013"]))[0], rtol=1e-6)
    assert sum("same day" in note for note in result.notes) == (key == "year")


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("form", ["all", {"choice": "all"}])
def test_all_weather_years_are_the_whole_ones(model, form):
    samples = {"samples": 8} if isinstance(form, dict) else {}
    result = sweep.run(model(WIND, PRICE, {"weather_year": form}, **samples))
    rows = result.to_pandas()
    assert set(rows["weather_year"]) == {2011, 2012, 2013}
    for year, part in rows.groupby("weather_year"):
        alone = answers(model(WIND[f"{year:g}"], PRICE[f"{year:g}"]))
        np.testing.assert_allclose(
            part[list(result.outputs)], alone.repeat(len(part), 0), rtol=1e-6
        )


@pytest.mark.parametrize("model", [plant, horizon])
def test_a_drawn_scale_out_of_range_fails_its_case(model):
    result = sweep.run(model({"file": WIND, "scale": {"uniform": [0.5, 2]}}, samples=8))
    rows = result.to_pandas()
    too_far = rows[result.inputs[0]] * WIND.max() > 1
    assert rows["status"].tolist() == ["out_of_range" if far else "ok" for far in too_far]
    assert 0 < too_far.sum() < 8


@pytest.mark.parametrize("model", [plant, horizon])
def test_a_shared_series_has_one_column(model):
    shared = {"wind": {"file": WIND, "scale": [0.5, 1.0], "year": [2011, 2012]}}
    result = sweep.run(model({"use": "wind", "scale": 0.5}, shared=shared))
    assert result.inputs == ("wind_scale", "wind_year")
    direct = model({"file": WIND, "scale": [0.25, 0.5], "year": [2011, 2012]})
    np.testing.assert_allclose(result.to_pandas()[list(result.outputs)], answers(direct), rtol=1e-6)


@pytest.mark.parametrize("stops", [False, True])
@pytest.mark.parametrize("wind", [WIND, 0.4], ids=["series", "flat"])
def test_a_plant_has_new_weather_in_each_year_of_its_life(wind, stops):
    price = {"file": PRICE, "scale": {"uniform": [0.5, 1.5], "each_year": True}}
    inputs = {"weather_year": EACH_YEAR, "lifetime": 6, "negative_prices": not stops}
    study = plant(wind, price, inputs, samples=4)
    years, scales = (draws(study, name, 6) for name in ("weather_year", "price_scale"))
    assert len(np.unique(years[0])) > 1
    output = wind * ((PRICE >= 0) | (not stops))
    energy, revenue = (8760 * each.groupby(DAYS.year).mean() for each in (output, output * PRICE))
    discount = 1.05 ** -np.arange(1, 7)
    lcoe = [1.2e6 / (energy[drawn].to_numpy() @ discount) for drawn in years]
    earned = (np.array([revenue[drawn] for drawn in years]) * scales) @ discount
    flat = answers(plant(0.5, 100, {"lifetime": 6}))[0, 1]
    money = flat / (0.5 * 8760 * 100 * discount.sum() - 1.2e6)  # the unit of npv, for each MW
    np.testing.assert_allclose(answers(study), np.c_[lcoe, (earned - 1.2e6) * money], rtol=1e-9)


def test_a_horizon_has_new_weather_in_each_period():
    def study(weather_year, scale, last, **keys):
        years = {"first": 2030, "last": last}
        inputs = {"weather_year": weather_year, "lifetime": 1, "rate": 0}
        wind = {"file": WIND, "scale": scale}
        keys = horizon(wind, PRICE, inputs, years=years, outputs=["total_cost"], **keys)
        keys["technologies"]["wind"]["capex"] = 90
        return keys

    drawn = study(
        EACH_YEAR, {"choice": [0.5, 1], "each_year": True}, 2032, samples=4, detail="hourly"
    )
    years, scales = (
        draws(drawn, name, 3) for name in ("weather_year", "wind_capacity_factor_scale")
    )
    alone = np.vectorize(lambda year, scale: answers(study(year, scale, 2030))[0, 0])
    result = sweep.run(drawn)
    assert (years == 2012).any()
    np.testing.assert_allclose(
        result.to_pandas()["total_cost"], alone(years, scales).sum(1), rtol=1e-6
    )
    hourly = next(name for name in result.tables if "time" in result.to_pandas(name))
    times = result.to_pandas(hourly).groupby(["case", "year"])["time"].min()
    assert times.dt.year.tolist() == years.ravel().tolist()


def test_a_period_takes_the_mean_of_its_years_scales():
    keys = {"years": {"first": 2030, "last": 2032}, "periods": [2030], "within_period": "mean"}
    wind = {"file": WIND, "scale": {"uniform": [0.5, 1], "each_year": True}}
    study = horizon(wind, samples=2, **keys)
    means = draws(study, "wind_capacity_factor_scale", 3).mean(axis=1)
    np.testing.assert_allclose(
        answers(study), answers(horizon(wind | {"scale": means}, **keys)), rtol=1e-6
    )


@pytest.mark.parametrize("zone", ["UTC", "Europe/Berlin", "America/Denver"])
def test_whole_years_are_those_of_the_studys_clock(zone):
    hours = pd.date_range("2011", "2013-12-31 23:00", freq="h", tz="UTC")
    wind = pd.Series(0.3, hours[(hours.month != 2) | (hours.day != 29)].tz_convert(zone))
    result = sweep.run(plant(wind, inputs={"weather_year": "all"}))
    whole = {
        "UTC": [2011, 2012, 2013],
        "Europe/Berlin": [2012, 2013],
        "America/Denver": [2011, 2012],
    }
    assert result.axes["weather_year"].tolist() == whole[zone]


def test_a_scale_can_be_solved_for():
    solve = {"input": "price_scale", "output": "npv", "equals": 0}
    scale = sweep.run(plant(WIND, {"file": PRICE, "scale": 1}, solve=solve)).to_pandas()[
        "price_scale"
    ]
    assert answers(plant(WIND, PRICE * scale[0]))[0, 1] == pytest.approx(0, abs=1e-2)


@pytest.mark.parametrize("model", MODELS)
def test_a_calendar_of_365_days_is_read_as_it_is(model):
    result = sweep.run(model(NO_LEAP, PRICE, {"weather_year": "all"}))
    assert sum("29 February" in note for note in result.notes) == 1
    undated = (
        {"file": each[NO_LEAP.index]["2012"].reset_index(drop=True), "step_hours": 24}
        for each in (WIND, PRICE)
    )
    got = result.to_pandas()[list(result.outputs)].to_numpy()[1]
    np.testing.assert_allclose(got, answers(model(*undated))[0], rtol=1e-6)


@pytest.mark.parametrize("key", ["column", "variable"])
def test_a_netcdf_calendar_without_leap_years(key, tmp_path):
    attributes = {"units": "days since 1850-7-1 00:00:00", "calendar": "noleap"}
    time = ("time", 160 * 365 + np.arange(len(NO_LEAP)), attributes)
    file = tmp_path / "climate.nc"
    xr.Dataset({"wind": ("time", NO_LEAP.to_numpy())}, {"time": time}).to_netcdf(file)
    assert sweep.read_series(file).index.tolist() == NO_LEAP.index.tolist()
    years = {"weather_year": "all"}
    from_file = answers(plant({"file": file, key: "wind"}, inputs=years))
    np.testing.assert_array_equal(from_file, answers(plant(NO_LEAP, inputs=years)))


@pytest.mark.parametrize(
    ("study", "message"),
    [
        (plant(WIND[:400], inputs={"weather_year": "all"}), "no whole calendar year"),
        (plant(0.3, inputs={"weather_year": 2011}), "there is none for it to act on"),
        (plant(WIND, inputs={"weather_year": [2011, 2020]}), "does not cover"),
        (plant({"file": WIND, "year": [2011, 2020]}), "no values in that year"),
        (plant({"file": WIND, "year": [2011.5]}), "has a year that"),
        (plant({"file": WIND, "scale": [1, 2]}), "out of range once it is scaled"),
        (plant({"file": WIND, "scale": {"by_year": {1: 1}}}), "cannot change by year"),
        (plant(WIND.drop(pd.Timestamp("2012-03-01"))), "has no value in 1 step"),
        (plant(NO_LEAP, window={"from": "2012-02-29", "to": "2012-02-29"}), "no other day"),
    ],
)
def test_bad_years_and_scales_are_refused(study, message):
    with pytest.raises(sweep.InputError, match=message):
        sweep.Study(**study)


def test_the_french_studies_load(shared):
    commit, long = (shared / f"cases/scale/france_{name}.toml" for name in ("commit", "long"))
    job, manifest = prepared(sweep.Study.from_file(commit))
    assert (manifest.cases, job.model.source.most_steps) == (18, 8760)
    assert sum("29 February" in note for note in manifest.notes) == 1
    assert prepared(sweep.Study.from_file(long))[0].model.source.most_steps == 157_680
