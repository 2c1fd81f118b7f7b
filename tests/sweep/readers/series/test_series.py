"""Every file here is synthetic, laid out as the named site lays out its own."""

import numpy as np
import pandas as pd
import pytest

import sweep
from sweep import InputError
from sweep.readers.series.standalone import describe_series

HOUR = pd.Timedelta("1h")


def lines(header, rows):
    return "\n".join([header, *rows]) + "\n"


def berlin(day, periods, step="h"):
    return pd.date_range(day, periods=periods, freq=step, tz="Europe/Berlin")


def german(number):
    return f"{number:,.2f}".translate(str.maketrans(",.", ".,"))


def assert_series(series, times, values):
    assert series.index.tolist() == list(times)
    np.testing.assert_allclose(series, values, rtol=1e-12)


@pytest.mark.parametrize("day", ["2024-03-31", "2024-10-27"])
@pytest.mark.parametrize(
    ("header", "style", "spell"),
    [
        ("Datum von;Datum bis;Netzlast [MWh] Originalauflösungen", "%d.%m.%Y %H:%M", german),
        ("Start date;End date;grid load [MWh] Original resolutions", "%b %d, %Y %I:%M %p", "{:,}"),
    ],
)
def test_smard_quarter_hours_across_a_clock_change(write, day, header, style, spell):
    times, energy = berlin(day, 60, "15min"), 12000 + np.arange(60)
    spell = getattr(spell, "format", spell)
    rows = [
        f"{t:{style}};{t + HOUR / 4:{style}};{spell(e)}" for t, e in zip(times, energy, strict=True)
    ]
    series = sweep.read_series(write("\ufeff" + lines(header, rows)))
    assert_series(series, times, 4 * energy)
    assert (series.attrs["unit"], series.attrs["source"]) == ("MW", "SMARD")


def test_only_a_recognised_source_settles_thousands_points(write):
    rows = [
        "01.01.2021;22:00;23:00;1.423",
        "01.01.2021;23:00;00:00;-",
        "02.01.2021;00:00;01:00;988",
    ]
    known = write(lines("Date;Start;End;Plant [MW] Original resolutions", rows))
    assert_series(sweep.read_series(known), berlin("2021-01-01 22:00", 3), [1423, np.nan, 988])
    unknown = write(lines("Date;Start;End;Plant [MW]", rows))
    with pytest.raises(InputError, match="ambiguous"):
        sweep.read_series(unknown)
    assert sweep.read_series(unknown, decimal=",").iloc[0] == 1423


ENTSOE = '"Time (CET/CEST)","Day-ahead Total Load Forecast [MW] - BZN|FI","Actual Total Load [MW]"'


@pytest.mark.parametrize(
    ("day", "hours", "cells", "values"),
    [
        ("29.03.2020", [0, 1, 2, 3], ["1", "n/e", "", "3"], [1, np.nan, 3]),
        ("25.10.2020", [0, 1, 2, 2, 3], "12345", [1, 2, 3, 4, 5]),
    ],
)
def test_entsoe_skipped_and_doubled_hours(write, day, hours, cells, values):
    rows = [
        f'"{day} {hour:02}:00 - {day} {hour + 1:02}:00","","{cell}"'
        for hour, cell in zip(hours, cells, strict=True)
    ]
    series = sweep.read_series(write(lines(ENTSOE, rows)), column="Actual")
    assert_series(series, berlin(pd.to_datetime(day, dayfirst=True), len(values)), values)


def test_entsoe_with_zones_named_only_at_the_change(write):
    spans = [
        "27/10/2024 01:00:00 - 27/10/2024 02:00:00 (CEST)",
        "27/10/2024 02:00:00 (CEST) - 27/10/2024 02:00:00 (CET)",
        "27/10/2024 02:00:00 (CET) - 27/10/2024 03:00:00",
        "27/10/2024 03:00:00 - 27/10/2024 04:00:00",
    ]
    rows = [f'"{span}","BZN|DE-LU","{number}.50"' for number, span in enumerate(spans)]
    series = sweep.read_series(write(lines("MTU (CET/CEST),Area,Actual Total Load (MW)", rows)))
    assert_series(series, berlin("2024-10-27 01:00", 4), [0.5, 1.5, 2.5, 3.5])


def test_a_resolution_that_changes_is_split_to_the_finer(write):
    rows = ["01.01.2025 00:00;01.01.2025 01:00;40", "01.01.2025 01:00;01.01.2025 01:30;30"]
    series = sweep.read_series(write(lines("Datum von;Datum bis;Last [MWh]", rows)))
    assert_series(series, berlin("2025-01-01", 3, "30min"), [40, 40, 60])


def test_energy_charts_with_units_below_the_header_and_a_wrong_offset(write):
    times = berlin("2015-03-28", 48)
    rows = [f"{t.isoformat(timespec='minutes')},{n},9.5" for n, t in enumerate(times)]
    rows[5] = rows[5].replace("+01:00", "+00:00")
    header = 'Date (GMT+1),Nuclear,Auction\n,Power (MW),"Price (EUR/MWh, EUR/tCO2)"'
    file = write(lines(header, rows))
    series = sweep.read_series(file, column="Nuclear")
    assert_series(series, times, np.arange(48))
    assert series.attrs["unit"] == "MW"
    assert "line 8 has an offset" in series.attrs["notes"][0]
    assert sweep.read_series(file, column="Auction").attrs["unit"] == "EUR/MWh"


def test_ninja_comments_give_zone_and_unit(write):
    header = (
        "# Renewables.ninja Wind (Point API) - 50.0, 8.0\n"
        "# Units: time in UTC, local_time in Europe/Berlin, electricity in kW\n"
        '# {"units": {"time": "UTC"}, "params": {"capacity": "2000", "raw": false}}\n'
        "time,local_time,electricity"
    )
    rows = ["2019-01-01 00:00,2019-01-01 01:00,1.423", "2019-01-01 01:00,2019-01-01 02:00,1500"]
    for time_column in (None, "local_time"):
        series = sweep.read_series(write(lines(header, rows)), time_column=time_column)
        assert_series(series, berlin("2019-01-01 01:00", 2), [1.423, 1500])
        assert series.attrs["unit"] == "kW"


@pytest.mark.parametrize(
    "header",
    [
        "utc_timestamp,cet_cest_timestamp,DE_load_actual,DE_wind_profile",
        "region,,DE,DE\nvariable,,load,wind\nattribute,,actual,profile\nunit,,MW,fraction\n"
        "utc_timestamp,cet_cest_timestamp,,",
    ],
)
def test_open_power_system_data(write, header):
    rows = [
        "2017-12-31T23:00:00Z,2018-01-01T00:00:00+0100,41000,1.02",
        "2018-01-01T00:00:00Z,2018-01-01T01:00:00+0100,,0.5",
    ]
    file = write(lines(header, rows))
    series = sweep.read_series(file, column="DE_load")
    assert_series(series, berlin("2018-01-01", 2), [41000, np.nan])
    assert series.attrs["unit"] == "MW"
    by_start, above = describe_series(file, column="DE_wind")["notes"]
    assert "taken to mean the column 'DE_wind_profile'" in by_start
    assert "above 1 in 1 step" in above


TIMES = pd.date_range("2024-02-01 20:00", periods=30, freq="h")


@pytest.mark.parametrize(
    ("header", "style"),
    [
        *(
            ("time", style)
            for style in (
                *("%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%S.000", "%Y/%m/%d %H:%M", "%Y%m%d:%H%M"),
                *("%Y%m%d%H", "%Y%m%d%H%M", "%d.%m.%y %H:%M", "%d/%m/%Y %H:%M", "%d-%b-%Y %H:%M"),
                *("%m/%d/%Y %I:%M:%S %p", "%A, %B %d, %Y %H:%M", "%Y-%m-%d %H:%M - %Y-%m-%d %H:59"),
            )
        ),
        ("", "%Y-%m-%d %H:%M"),
        ("day;time", "%d.%m.%Y;%H:%M"),
        ("date;hour", "%Y-%m-%d;%H"),
        ("Year;Month;Day;Hour", "%Y;%m;%d;%H"),
    ],
)
def test_spellings_of_time(write, header, style):
    rows = [f"{time:{style}};{number}" for number, time in enumerate(TIMES)]
    assert_series(sweep.read_series(write(lines(f"{header};x", rows))), TIMES, np.arange(30))


def test_times_as_numbers_or_as_the_ends_of_steps(write):
    def read(header, stamps):
        return sweep.read_series(write(lines(f"{header},x", [f"{s},1" for s in stamps]))).index

    seconds = (TIMES - pd.Timestamp("1970-01-01")).total_seconds()
    assert read("date", np.round(seconds / 86400 + 25569, 5)).tolist() == TIMES.tolist()
    assert read("timestamp", seconds.astype(int)).tolist() == TIMES.tz_localize("UTC").tolist()
    assert read("period end", TIMES + HOUR).tolist() == TIMES.tolist()
    endings = [f"{time:%Y-%m-%d},{time.hour + 1}" for time in TIMES]
    assert read("date,hour", endings).tolist() == TIMES.tolist()


@pytest.mark.parametrize("zone", [None, "America/New_York"])
def test_parquet_and_workbooks(tmp_path, zone):
    frame = pd.DataFrame({"x": np.arange(30) + 0.125}, index=TIMES.tz_localize(zone))
    frame.to_parquet(tmp_path / "a.parquet")
    assert_series(sweep.read_series(tmp_path / "a.parquet"), frame.index, frame.x)
    frame.tz_localize(None).to_excel(tmp_path / "a.xlsx")
    assert_series(sweep.read_series(tmp_path / "a.xlsx", timezone=zone), frame.index, frame.x)


def test_newest_first_across_a_clock_change(write):
    times = berlin("2024-10-27", 6)
    rows = [f"{time:%F %R},{number}" for number, time in enumerate(times)]
    assert_series(sweep.read_series(write(lines("time (CET),x", rows[::-1]))), times, range(6))


def test_days_stay_even_across_a_clock_change(write):
    file = write("date,x [GWh]\n2024-03-30,24\n2024-03-31,48\n2024-04-01,72")
    assert sweep.read_series(file, timezone="Europe/Berlin").tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("times", "message", "settled_by"),
    [
        (["01/02/2024 00:00", "01/02/2024 01:00"], "date_order", {"date_order": "dmy"}),
        (["2024-10-27 02:00"] * 2, "line 3 repeats.*timezone", {"timezone": "Europe/Berlin"}),
        (["2024-02-29 00:00", "2024-02-30 00:00"], "line 3.*not a date that exists", None),
        (["2024-01-01 00:00", "soon"], "line 3: 'soon' is not a date", None),
        (["2024-01-01 00:00Z", "2024-01-01 01:00"], "other rows have none", None),
        (["2024-01-01", "2024-02-01", "2024-03-02"], "needs even steps", None),
        (["2024-01-01 00:00:00", "2024-01-01 00:00:01", "2204-01-01"], "more than", None),
        (["2024-01-01", "9024-01-01"], "not a time in the years", None),
    ],
)
def test_doubtful_times_are_refused(write, times, message, settled_by):
    file = write(lines("time,x", [f"{time},1" for time in times]))
    with pytest.raises(InputError, match=message):
        sweep.read_series(file)
    if settled_by:
        assert np.diff(sweep.read_series(file, **settled_by).index) == HOUR


def test_a_value_in_the_hour_that_does_not_exist_is_refused(write):
    file = write("time (CET),x\n2024-03-31 01:00,1\n2024-03-31 02:00,2\n2024-03-31 03:00,3")
    with pytest.raises(InputError, match=r'line 3.*timezone = "\+01:00"'):
        sweep.read_series(file)
    assert sweep.read_series(file, timezone="+01:00").tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("header", "unit", "first"),
    [
        ("x (kWh)", "kW", 100),
        ("x_mwh", "MW", 100),
        ("x in GW total", "GW", 50),
        ("x [MWh/h]", "MW", 50),
        ("x [%]", "fraction", 0.5),
        ("x [€/MWh]", "€/MWh", 50),
        ("x (t/MWh)", "t/MWh", 50),
        ("x per MWh", None, 50),
        ("TW_x", None, 50),
        ("x (North)", None, 50),
    ],
)
def test_units_in_headers(write, header, unit, first):
    series = sweep.read_series(write(f"time,{header}\n2024-01-01 00:00,50\n2024-01-01 00:30,9"))
    assert (series.attrs["unit"], series.iloc[0]) == (unit, first)


def test_percent_is_converted_once(write):
    assert sweep.read_series(write("x [%]\n50%\n0.5%")).tolist() == [0.5, 0.005]
    with pytest.raises(InputError, match='unit = "fraction"'):
        sweep.read_series(write("x [%]\n0.5\n0.2"))
    with pytest.raises(InputError, match="Remove scale"):
        sweep.read_series(write("x [%]\n50\n20"), scale=0.01)


GAPPY = "time,x\n2024-01-01 00:00,1\n2024-01-01 01:00,-\n2024-01-01 03:00,4\n2024-01-01 04:00,7"


@pytest.mark.parametrize(
    ("fill", "gap"), [("interpolate", [2, 3]), ("previous", [1, 1]), (0, [0, 0])]
)
def test_fill(write, fill, gap):
    assert sweep.read_series(write(GAPPY), fill=fill).tolist() == [1, *gap, 4, 7]


def test_description_counts_absent_rows_as_missing(write):
    found = describe_series(write(GAPPY), column="x", unit=None)
    assert [found[key] for key in ("count", "missing", "mean", "max")] == [3, 2, 4, 7]
    assert found["gaps"] == ["from 2024-01-01 01:00 (line 3) to 2024-01-01 02:00"]


def test_without_dates_an_empty_row_is_noted_and_empty_quotes_are_a_gap(write):
    series = sweep.read_series(write('x\n1\n\n2\n""\n3\n'))
    np.testing.assert_array_equal(series, [1, 2, np.nan, 3])
    assert "line 2 is followed by an empty row" in series.attrs["notes"][0]


def test_without_dates_the_step_comes_from_the_clock_or_the_study(write):
    assert sweep.read_series(write("time,x [MWh]\n23:45,5\n00:00,6")).tolist() == [20, 24]
    assert sweep.read_series(write("hour,x\n23,5\n0,6")).tolist() == [5, 6]
    for content in ("hour,x\n0,5\n1,6\n3,7", "time,x\n0,5\n15,6\n30,7", "time,x\nP1,5\nP2,6\nP3,7"):
        with pytest.raises(InputError, match="step_hours"):
            sweep.read_series(write(content), column="x")
        assert sweep.read_series(write(content), column="x", step_hours=2).tolist() == [5, 6, 7]


def test_entsoe_with_the_zone_after_each_interval(write):
    spans = ["01.07.2020 00:00 - 01.07.2020 00:15", "01.07.2020 00:15 - 01.07.2020 00:30"]
    rows = [f'"BZN|DE","{span} (CET/CEST)","5"' for span in spans]
    series = sweep.read_series(write(lines("Area,MTU,Solar - Actual Aggregated [MW]", rows)))
    assert_series(series, berlin("2020-07-01", 2, "15min"), [5, 5])


@pytest.mark.parametrize(("cell", "unit"), [("Load (GW)", "GW"), ("gigawatts", "gigawatts")])
def test_any_words_below_the_header_of_a_series_are_its_unit(write, cell, unit):
    series = sweep.read_series(write(f"time,x\n,{cell}\n2024-01-01,1\n2024-01-02,2"), column="x")
    assert (series.attrs["unit"], series.tolist()) == (unit, [1, 2])


def test_bad_arguments_are_input_errors(write):
    with pytest.raises(InputError, match=r"(?s)no such file.*timezone is 'Mars'"):
        sweep.read_series("absent.csv", timezone="Mars")
    with pytest.raises(InputError, match="Say which with column"):
        sweep.read_series(write("a,b\n1,2"))


def test_the_public_exports(shared):
    for case in pd.read_csv(shared / "cases/expected_series.csv").to_dict("records"):
        found = describe_series(shared / "data" / case["file"], column=case["column"])
        for key in ("count", "missing", "mean", "max"):
            assert found[key] == pytest.approx(case[key], rel=1e-6), (case["file"], key)


def test_the_public_series_agree_with_pandas(shared):
    for name in ("de.csv", "opsd_de_2018.csv"):
        file = shared / "data/series" / name
        frame = pd.read_csv(file, index_col=0, parse_dates=True)
        column = frame.columns[-1]
        assert_series(sweep.read_series(file, column=column), frame.index, frame[column])
