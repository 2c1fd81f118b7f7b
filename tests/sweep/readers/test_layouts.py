"""Layouts that are easily misread or refused. Every file here and in faults/files is synthetic."""

import csv
import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sweep
from sweep import InputError
from sweep.readers.fleet.plant_list import read_fleet
from sweep.readers.series.alignment import StudySeries
from sweep.spec.sources import FleetSource, SeriesSource

FILES = Path(__file__).parent / "faults" / "files"


def lines(header, rows):
    return "\n".join([header, *rows]) + "\n"


def notes_of(series):
    return " ".join(series.attrs["notes"])


def padded(text, separator=","):
    """A file as a spreadsheet saves it again, with every row as wide as the widest."""
    rows = list(csv.reader(io.StringIO(text)))
    width = max(map(len, rows))
    saved = io.StringIO()
    csv.writer(saved, delimiter=separator).writerows(r + [""] * (width - len(r)) for r in rows)
    return saved.getvalue()


@pytest.mark.parametrize(
    ("file", "keys", "minutes", "unit", "values"),
    [
        ("dash_unit/meter.csv", {"column": "Usage", "fill": "previous"}, 15, "kW", [2] * 8),
        ("comment_header/series.csv", {"column": "west"}, 60, None, [20, 21, 22, 23]),
        ("interval_to/meter.csv", {}, 15, "kW", [1] * 4),
        ("interval_spaces/price.csv", {}, 15, "EUR/MWh", [50, 60, 70]),
        ("extra_rows/load.csv", {}, 5, "MW", [100, *[110] * 5]),
        ("day_rows/trace.csv", {}, 30, None, ([0] * 16 + [0.6] * 16 + [0] * 16) * 3),
        (
            "climate_years/pv.csv",
            {"column": "value", "where": {"climate_year": 1992}},
            60,
            None,
            [0.3] * 4,
        ),
    ],
)
def test_series(file, keys, minutes, unit, values):
    series = sweep.read_series(FILES / file, **keys)
    assert (series.tolist(), series.attrs["unit"]) == (values, unit)
    assert set(np.diff(series.index)) == {pd.Timedelta(minutes=minutes)}


@pytest.mark.parametrize(
    ("folder", "output", "value"),
    [
        ("padded_weather", "market_value", [10]),
        ("fence", "lcoe", [20, 70 / 3]),
        ("one_technology", "total_cost", [131_400_000]),
    ],
)
def test_studies(folder, output, value):
    result = sweep.run(FILES / folder / "study.toml")
    assert result.to_pandas()[output].tolist() == pytest.approx(value)


@pytest.mark.parametrize("title", ["", "Downloaded for a test\n"])
@pytest.mark.parametrize("separator", [",", ";"])
def test_the_zone_above_a_header_survives_a_spreadsheet(write, title, separator):
    original = FILES / "padded_weather/unpadded.csv"
    saved = write(padded(title + original.read_text(), separator))
    series = sweep.read_series(saved, column="GHI")
    assert str(series.index[0]) == "2021-06-01 00:00:00-08:00"
    assert series.equals(sweep.read_series(original, column="GHI"))


@pytest.mark.parametrize("separator", [",", ";"])
@pytest.mark.parametrize(
    ("file", "column"),
    [
        ("nsrdb_psm3_tmy.csv", "GHI"),
        ("pvgis_tmy.csv", "G(h)"),
        ("ninja_wind.csv", "electricity"),
        ("energy_charts_2015.csv", "Nuclear"),
    ],
)
def test_public_files_survive_a_spreadsheet(shared, write, file, column, separator):
    original = shared / "data/exports" / file
    expected = sweep.read_series(original, column=column)
    saved = write(padded(original.read_text(encoding="utf-8-sig"), separator))
    series = sweep.read_series(saved, column=column, decimal=".")
    pd.testing.assert_series_equal(series, expected)
    assert series.attrs["unit"] == expected.attrs["unit"]


def test_the_start_of_a_name_cuts_no_number_and_is_reported(table):
    with pytest.raises(InputError, match="has no column 'bus 1'"):
        sweep.run(FILES / "column_start/study.toml")
    read = table("bus 1.5,bus 10 wind,bus 1 wind,Load [MW]\n1,2,3,4")
    assert (read.find("load"), read.notes) == ("Load [MW]", [])
    assert read.find("bus 1") == read.find("bus 1") == "bus 1 wind"
    assert read.notes == ["data.csv: 'bus 1' is taken to mean the column 'bus 1 wind'."]


def test_long_names_are_shown_where_they_differ(write):
    names = [f"{'very ' * 20}long {place}" for place in ("east", "west")]
    with pytest.raises(InputError, match=r"long east'.*long west'"):
        sweep.read_series(write(f"{','.join(names)}\n1,2"))


def test_a_unit_that_only_some_rows_state_is_refused(write):
    with pytest.raises(InputError, match="several units"):
        sweep.read_series(write("time,y,unit\n2024-01-01,1,kWh\n2024-01-02,1,therms"))


def test_a_row_of_heights_is_not_data(write):
    speed = sweep.read_series(FILES / "hub_height/site.srw", column="Speed")
    assert (speed.tolist(), speed.attrs["unit"]) == ([6, 7, 8, 9, 10, 11], "m/s")
    assert "line 5 is taken as the heights" in notes_of(speed)
    header = "Temperature,Speed,Direction,Speed,Direction\nC,m/s,deg,m/s,deg"
    two = write(lines(header, ["2,80,80,100,100", "5,6,180,7,185", "5,8,180,9,185"]))
    assert sweep.read_series(two, column="Speed 100").tolist() == [7, 9]
    none = write(lines("Speed,Direction\nm/s,deg", ["12,180", "13,185"]))
    assert sweep.read_series(none, column="Speed").tolist() == [12, 13]


def test_a_clock_change_names_only_its_region():
    series = sweep.read_series(FILES / "settlement_zone/gb.csv", column="PRICE")
    assert len(series) == 142
    assert "when clocks in Europe do" in notes_of(series)
    assert "Europe/" not in notes_of(series)


def test_years_stacked_in_a_column_are_offered_to_where():
    with pytest.raises(InputError, match='"climate_year" = "1991"') as error:
        sweep.read_series(FILES / "climate_years/pv.csv", column="value")
    assert "timezone" not in str(error.value)


def test_a_file_without_names_is_refused_as_that(write):
    with pytest.raises(InputError, match="EPW weather file, which has no row of names"):
        sweep.read_series(FILES / "epw/town.epw")
    with pytest.raises(InputError, match="no row of names"):
        sweep.read_series(write((FILES / "epw/town.epw").read_bytes()))


@pytest.mark.parametrize("mark", [" to ", "\u00a0to ", "  -  ", " bis "])
def test_ranges_of_clock_times(write, mark):
    rows = [f"2024-01-01,00:{start:02}{mark}00:{start + 15},1" for start in (0, 15)]
    assert sweep.read_series(write(lines("date,time,y (kWh)", rows))).tolist() == [4, 4]


def logged(minutes, header="y (MW)"):
    """A value that equals its minute, at each of ``minutes``."""
    return lines(f"time,{header}", [f"2024-01-01 00:{minute:02},{minute}" for minute in minutes])


def test_extra_rows_count_for_as_long_as_they_hold(write):
    file = write(logged(sorted([*range(0, 60, 5), 6, 9])))
    assert sweep.read_series(file).tolist()[:3] == pytest.approx([0, (5 + 3 * 6 + 9) / 5, 10])
    as_ends = sweep.read_series(file, time_marks="end")
    assert as_ends.tolist()[:4] == pytest.approx([0, 5, (6 + 3 * 9 + 10) / 5, 15])
    assert "line 4 lies between two steps (2 such in all)" in notes_of(as_ends)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (logged([0, 5, 7, 10, 15, 20, 25], "y (kWh)"), "its energy in 'y .kWh.' belongs"),
        (logged([0, 5, 11, 15, 20, 25, 30]), "needs even steps"),
        (logged([*range(0, 48, 2), *range(48, 60)]), "needs even steps"),
    ],
)
def test_rows_that_are_not_merely_extra_are_refused(write, content, message):
    with pytest.raises(InputError, match=message):
        sweep.read_series(write(content))


@pytest.mark.parametrize(
    "labels",
    [
        [f"{n // 2:02}:{n % 2 * 30:02}" for n in range(48)],
        [f"{n // 2 % 24:02}:{n % 2 * 30:02}" for n in range(1, 49)],
        [f"{n // 2:02}:{n % 2 * 30:02}" for n in range(1, 49)],
        [f"HE{n:02}" for n in range(1, 25)],
        [f"Hour {n}" for n in range(24)],
        [str(n) for n in range(1, 97)],
    ],
)
@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".parquet"])
def test_a_day_in_each_row(tmp_path, labels, suffix):
    energy = np.arange(2 * len(labels)).reshape(2, -1) + 0.125
    frame = pd.DataFrame(energy, columns=labels).assign(Total=energy.sum(axis=1))
    frame.insert(0, "Date", ["2024-05-13", "2024-05-14"])
    frame.insert(1, "Unit", "kWh")
    file = tmp_path / f"meter{suffix}"
    save = {".csv": frame.to_csv, ".xlsx": frame.to_excel, ".parquet": frame.to_parquet}[suffix]
    save(file, index=False)
    series = sweep.read_series(file)
    assert series.tolist() == pytest.approx(energy.ravel() * len(labels) / 24)
    assert (str(series.index[0]), series.attrs["unit"]) == ("2024-05-13 00:00:00", "kW")


def test_days_in_rows_through_a_clock_change(write):
    days = {"2024-10-26": 48, "2024-10-27": 50, "2024-10-28": 48}
    rows = [",".join([day, *["1"] * count, *[""] * (50 - count)]) for day, count in days.items()]
    file = write(lines(",".join(["date", *map(str, range(1, 51))]), rows))
    assert sweep.read_series(file, timezone="Europe/London").tolist() == [1] * 146


def yearless(write, header, style, start="2019-01-01", hours=8760):
    """An hourly file without years, whose value is its month in hundredths."""
    times = pd.date_range(start, periods=hours, freq="h")
    rows = [f"{time:{style}};{time.month / 100}" for time in times]
    return write(lines(f"{header};output", rows), "pv.csv")


def align(write, file, start, days, zone=""):
    dates = pd.date_range(start, periods=days)
    price = write(lines("date,price", [f"{date:%F}T00:00{zone},1" for date in dates]), "price.csv")
    sources = {"price": (SeriesSource(file=price), "price")}
    sources["pv"] = (SeriesSource(file=file, column="output"), "capacity_factor")
    return StudySeries(sources).align().values["pv"], np.repeat(dates.month / 100, 24)


@pytest.mark.parametrize(
    ("header", "style", "first_day"),
    [
        ("Month;Day;Hour", "%m;%d;%H", "2019-01-01"),
        ("Month;Day;Hour", "%b;%d;%H", "2019-10-01"),
        ("Day;Month", "%d;%m", "2019-01-01"),
        ("Date/Time", "%m/%d %H:%M", "2019-01-01"),
        ("Time stamp", "%b %d, %I:%M %p", "2019-01-01"),
    ],
)
def test_days_without_a_year_are_matched_by_date(write, header, style, first_day):
    file = yearless(write, header, style, first_day.replace("2019", "2018"))
    values, months = align(write, file, "2023-07-01", 366)
    np.testing.assert_array_equal(values, months)


def test_days_without_a_year_are_on_the_clock_of_the_study(write):
    file = yearless(write, "Month;Day;Hour", "%m;%d;%H", "2018-12-30", hours=96)
    np.testing.assert_array_equal(*align(write, file, "2022-12-30", 4, zone="-08:00"))
    with pytest.raises(InputError, match="does not cover"):
        align(write, file, "2022-07-01", 4)


def test_market_value_of_a_year_that_starts_in_july(write):
    file = yearless(write, "Month;Day;Hour", "%m;%d;%H")
    dates = pd.date_range("2022-07-01", periods=365)
    price = write(lines("date,price (USD/MWh)", [f"{date:%F},{date.month}" for date in dates]))
    inputs = {"lifetime": 25, "price": {"file": price}, "capacity_factor": {"file": file}}
    result = sweep.run({"model": "plant", "outputs": ["market_value"], "inputs": inputs})
    expected = np.average(dates.month, weights=dates.month)
    assert result.to_pandas().market_value[0] == pytest.approx(expected)


@pytest.mark.parametrize(("start", "noted"), [("2022-01-01", False), ("2022-07-01", True)])
def test_a_year_without_any_dates_is_noted_if_it_starts_in_mid_year(write, start, noted):
    dates = pd.date_range(start, periods=365)
    price = write(lines("date,price", [f"{date:%F},1" for date in dates]), "price.csv")
    output = write(lines("hour,output", [f"{hour},0.5" for hour in range(8760)]))
    sources = {"price": (SeriesSource(file=price), "price")}
    sources["pv"] = (SeriesSource(file=output), "capacity_factor")
    assert any("starts on 1 July" in note for note in StudySeries(sources).align().notes) == noted


def test_typical_days_without_a_year_keep_their_order(write):
    rows = [f"{month},15,{hour},{month}" for month in (1, 7) for hour in range(24)]
    series = sweep.read_series(write(lines("Month,Day,Hour,y", rows)), column="y")
    assert (series.index.name, series.tolist()) == ("step", [1] * 24 + [7] * 24)


def test_a_list_of_one_technology(write):
    def capacity(file, technologies, **keys):
        fleet = read_fleet(FleetSource(file=file, **keys), technologies=technologies)
        return {name: sum(sizes.values()) for (_, name), sizes in fleet.existing.items()}

    file = FILES / "one_technology/units.csv"
    assert (
        capacity(file, ["coal"])
        == capacity(file, ["gas", "coal"], technology="Coal")
        == {"coal": 650}
    )
    with pytest.raises(InputError, match='set technology = "'):
        capacity(file, ["gas", "coal"])
    with pytest.raises(InputError, match="Did you mean 'coal'"):
        capacity(file, ["gas", "coal"], technology="cole")
    with pytest.raises(InputError, match="no column 'technology'"):
        capacity(write("Art,capacity,built\ncoal,1,2000\nwind,1,2000"), ["coal"])


def test_full_width_brackets_hold_a_unit(write):
    file = write("technology,Capacity \uff08kW\uff09,built\ngas,5000,2000")
    fleet = read_fleet(FleetSource(file=file), technologies=["gas"])
    assert fleet.existing == {(None, "gas"): {2000: 5}}


def test_absent_leap_days_get_one_note(write):
    days = pd.date_range("2000-01-01", "2016-12-31")
    rows = [f"{day:%F},100,0.5" for day in days if (day.month, day.day) != (2, 29)]
    load, wind = (write(lines("time,load (MW),wind", rows), name) for name in ("a.csv", "b.csv"))
    study = {
        "model": "horizon",
        "years": {"first": 2030, "last": 2030},
        "inputs": {
            "rate": 0.05,
            "weather_year": [2000, 2001, 2004, 2008, 2012, 2016],
            "demand": {"file": load, "column": "load", "fill": "previous"},
        },
        "technologies": {
            name: {
                "capex": 1000,
                "lifetime": 25,
                "capacity_factor": {"file": file, "column": "wind", "fill": "previous"},
            }
            for name, file in (("east", load), ("west", wind))
        },
    }
    (note,) = [note for note in sweep.run(study).notes if "filled" in note]
    assert note.startswith("a.csv, b.csv have no rows for 5 steps: at 2000-02-29")
    assert "2016-02-29" in note


def test_words_around_a_code_fence_are_not_data(table):
    block = "```csv\nsite,y\na,1\nb,2\n```\n"
    read = table(f"Here is the table:\n\n{block}\nAsk if you need more.\n")
    assert (read.numbers("y").tolist(), read.place(0)) == ([1, 2], "data.csv, line 5")
    with pytest.raises(InputError, match="several blocks"):
        table(block + block)
