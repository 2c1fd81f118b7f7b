import numpy as np
import pandas as pd
import pytest

import sweep
from sweep import InputError
from sweep.readers.series.alignment import StudySeries
from sweep.spec.sources import SeriesSource, Window


@pytest.fixture
def source(tmp_path):
    """Writes a synthetic series that starts at ``start``, and returns its source."""

    def source(values, start="2024-01-01", step="h", zone=None, header="x", **options):
        file = tmp_path / f"series{len(list(tmp_path.iterdir()))}.csv"
        times = start and pd.date_range(start, periods=len(values), freq=step, tz=zone)
        pd.DataFrame({header: values}, index=times).to_csv(file, index=start is not None)
        return SeriesSource(file=file, **options)

    return source


def align(*demands, days=None, **options):
    series = StudySeries({f"key{n}": (demand, "demand") for n, demand in enumerate(demands)})
    window = days and Window.model_validate({"from": days[0], "to": days[1]})
    return series.align(window=window, **options)


def availability(source):
    return StudySeries({"wind": (source, "capacity_factor")}).align()


def test_steps_and_zones_are_aligned_as_pandas_aligns_them(source):
    fine, coarse = np.random.default_rng(0).random((2, 400))
    steps = align(
        source(fine, "2024-03-30", "15min", "Europe/Berlin"),
        source(coarse, "2024-03-29", "h", "UTC"),
        days=("2024-03-31", "2024-04-01"),
    )
    local = pd.Series(fine, pd.date_range("2024-03-30", periods=400, freq="15min", tz="CET"))
    expected = local.resample("h").mean()["2024-03-31":"2024-04-01"]
    utc = pd.Series(coarse, pd.date_range("2024-03-29", periods=400, freq="h", tz="UTC"))
    assert steps.hours.tolist() == [1] * 47
    assert not steps.coarsened
    np.testing.assert_array_equal(steps.times, expected.index.tz_convert(None))
    np.testing.assert_allclose(steps.values["key0"], expected)
    np.testing.assert_allclose(steps.values["key1"], utc[expected.index])


def test_steps_that_start_at_half_past_are_averaged(source):
    steps = align(source([0, 2, 4, 6], "2024-01-01 00:30"), source([1] * 3, "2024-01-01 01:00"))
    assert steps.values["key0"].tolist() == [1, 3, 5]


def test_a_daily_series_does_not_flatten_an_hourly_one(source):
    steps = align(source(range(48)), source([5, 7], step="D"))
    assert steps.values["key0"].tolist() == list(range(48))
    assert steps.values["key1"].tolist() == [5] * 24 + [7] * 24


def test_a_zones_worth_of_difference_is_cut_off_with_a_note(source):
    steps = align(source(range(48), zone="Europe/Berlin"), source(range(48)))
    assert steps.values["key0"].tolist() == list(range(1, 48))
    assert steps.values["key1"].tolist() == list(range(47))
    assert any("cut to the time" in note for note in steps.notes)
    assert any("taken as UTC" in note for note in steps.notes)


@pytest.mark.parametrize("start", ["2024-01-04 23:00", "2024-01-03", "2019-01-01"])
def test_series_of_different_times_are_never_joined_in_silence(source, start):
    with pytest.raises(InputError, match="cover different times"):
        align(source(range(96)), source(range(96), start))


def test_another_year_can_stand_in_and_february_28_serves_twice(source):
    day_numbers = np.arange(8760) // 24
    steps = align(
        source(np.ones(8784), zone="Europe/Berlin"),
        source(day_numbers, "2019-01-01", zone="UTC", year=2019),
    )
    values = steps.values["key1"]
    assert values[0] == 364  # Berlin's new year starts on 31 December in UTC
    assert values[1::24][57:61].tolist() == [57, 58, 58, 59]


def test_weather_years(source):
    series = source(np.arange(731 * 4), "2011-01-01", "6h")
    assert align(series, weather_year=2011).hours.sum() == 8760
    leap = align(series, weather_year=2012)
    assert (leap.hours.sum(), leap.values["key0"][0]) == (8784, 365 * 4)
    february = align(series, weather_year=2012, days=("2011-02-01", "2011-02-28"))
    assert (str(february.times[0]), february.hours.sum()) == ("2012-02-01T00:00:00", 29 * 24)
    winter = align(series, weather_year=2011, days=("1999-12-31", "2000-01-01"))
    assert str(winter.times[-1]) == "2012-01-01T18:00:00"
    with pytest.raises(InputError, match=r"key0: .* runs from 2011-01-01"):
        align(series, weather_year=2013)


def test_coarser_steps_keep_the_energy_and_say_that_they_approximate(source):
    steps = align(source(range(10)), step_hours=4)
    assert steps.hours.tolist() == [4, 4, 2]
    assert steps.values["key0"].tolist() == [1.5, 5.5, 8.5]
    assert steps.coarsened
    assert "approximation" in steps.notes[0]
    with pytest.raises(InputError, match="multiple"):
        align(source(range(10)), step_hours=1.5)


def test_a_gap_matters_only_inside_the_window(source):
    values = np.arange(48.0)
    values[30:32] = np.nan
    assert len(align(source(values), days=("2024-01-01", "2024-01-01")).hours) == 24
    with pytest.raises(InputError, match=r"2 steps: from 2024-01-02 06:00 \(line 32\).*fill"):
        align(source(values))
    steps = align(source(values, fill="interpolate"))
    assert steps.values["key0"].tolist() == list(range(48))
    assert "2 steps filled" in steps.notes[0]


def test_fill_does_not_invent_days_beyond_the_file(source):
    with pytest.raises(InputError, match="does not cover"):
        align(source(range(48), fill=0), days=("2024-01-01", "2024-01-31"))


def test_series_without_dates(source):
    steps = align(source([3, 4], None, step_hours=12))
    assert (steps.times, steps.hours.tolist()) == (None, [12, 12])
    assert align(source([3, 4], None), source([1, 2])).values["key0"].tolist() == [3, 4]
    dated = align(source(range(48), None, year=2011), days=("2011-01-02", "2011-01-02"))
    assert dated.values["key0"][0] == 24
    with pytest.raises(InputError, match="must be as long"):
        align(source([3, 4], None), source([1, 2, 3], None))
    with pytest.raises(InputError, match="window needs a series with dates"):
        align(source([3, 4], None), days=("2011-01-02", "2011-01-02"))


def test_demand_becomes_megawatts(source):
    assert align(source([2, 3], header="x [GW]", scale=2)).values["key0"].tolist() == [4e3, 6e3]
    assert align(source([500, 250], step="30min", unit="kWh")).values["key0"].tolist() == [1, 0.5]
    with pytest.raises(InputError, match="not a unit of demand"):
        align(source([2, 3], header="x [EUR/MWh]"))
    with pytest.raises(InputError, match="Remove scale"):
        align(source([2, 3], header="x [GW]", scale=1000))
    with pytest.raises(InputError, match="below 0 with -3"):
        align(source([2, -3]))


def test_availability_above_one_is_reported(source):
    with pytest.raises(InputError, match=r"wind: .*above 1 with 1.02 at .* 01:00 \(line 3\).*clip"):
        availability(source([0.5, 1.02]))
    with pytest.raises(InputError, match="scale"):
        availability(source([500, 800], header="x [MW]"))
    clipped = availability(source([0.5, 1.02], clip=True))
    assert clipped.values["wind"].tolist() == [0.5, 1]
    assert "clipped" in clipped.notes[0]


def test_a_simulated_plant_is_divided_by_its_capacity(write):
    file = write(
        "# Renewables.ninja\n# Units: time in UTC, electricity in kW\n"
        '# {"params": {"capacity": "2000"}}\ntime,electricity\n2019-01-01 00:00,500'
    )
    assert availability(SeriesSource(file=file)).values["wind"].tolist() == [0.25]


def study(demand, wind, **keys):
    return {
        "model": "horizon",
        "years": {"first": 2030, "last": 2030},
        "inputs": {"rate": 0, "demand": demand},
        "technologies": {
            "gas": {"annual_capex": 0, "lifetime": 1, "variable_om": 50},
            "wind": {"capacity": 8000, "capacity_factor": wind},
        },
        **keys,
    }


def test_a_study_on_two_public_exports(shared):
    demand = {"file": shared / "data/exports/entsoe_load_2020.csv", "column": "Actual"}
    wind = {"file": shared / "data/exports/ninja_wind.csv", "year": 2014}
    result = sweep.run(study(demand, wind, window={"from": "2020-06-01", "to": "2020-06-07"}))

    # Summer time: the week starts at 22:00 UTC on 31 May.
    load = pd.read_csv(demand["file"], index_col=0).iloc[:, 1]
    load = load[load.index.str.match(r"0[1-7]\.06\.2020")].to_numpy()
    output = pd.read_csv(wind["file"], skiprows=3, index_col=0).electricity
    burnt = np.maximum(load - 8000 * output["2014-05-31 22:00":].to_numpy()[:168], 0)
    assert result.to_pandas().total_cost[0] == pytest.approx(50 * 8760 * burnt.mean())


def test_a_study_on_synthetic_exports(write):
    quarters = pd.date_range("2024-01-01 01:00", periods=8, freq="15min")
    rows = [f"{t:%d.%m.%Y;%H:%M};{'2.000' if t.hour == 1 else '2.500'}" for t in quarters]
    demand = write("\n".join(["Datum;Anfang;Last [MWh]", *rows]), "smard.csv")
    wind = write("# Renewables.ninja\ntime,electricity\n2024-01-01 00:00,1\n2024-01-01 01:00,0.5")
    result = sweep.run(study({"file": demand}, {"file": wind}))
    assert result.to_pandas().total_cost[0] == pytest.approx(50 * 8760 * (0 + 6000) / 2)
