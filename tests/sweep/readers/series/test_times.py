"""Time as markets and weather services write it. Every file is synthetic, and made with pandas."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

import sweep
from sweep import InputError
from sweep.cli import app
from sweep.readers.series.alignment import StudySeries
from sweep.spec.sources import SeriesSource

HOUR = pd.Timedelta("1h")
CHANGES = {
    "Europe/London": ("2024-03-31", "2024-10-27"),
    "Europe/Madrid": ("2019-03-31", "2019-10-27"),
    "America/Chicago": ("2020-03-08", "2020-11-01"),
    "America/New_York": ("2006-04-02", "2006-10-29"),
    "Pacific/Auckland": ("2023-04-02", "2023-09-24"),
}


def period(time, step):
    return (time - time.normalize()) // step + 1


def wall_end(time, step):
    end = time.tz_localize(None) + step
    return f"{time:%m/%d/%Y} 24:00" if end == end.normalize() else f"{end:%m/%d/%Y %H:%M}"


# By header: the minutes of a step, and how a row that starts at some time is labelled.
LAYOUTS = {
    "time": (15, lambda t, s: f"{t:%F %R}"),
    "stamp": (60, lambda t, s: f"{t:%F %I:%M %p %Z}"),
    "Time Stamp,Time Zone": (30, lambda t, s: f"{t:%F %T},{t:%Z}"),
    "SettlementDate,SettlementPeriod": (30, lambda t, s: f"{t:%d-%b-%y},{period(t, s)}"),
    "day,code": (15, lambda t, s: f"{t:%Y/%m/%d},{period(t, s)}"),
    "Data,Ora": (60, lambda t, s: f"{t:%Y%m%d},{period(t, s)}"),
    "Year,Month,Day,Period": (60, lambda t, s: f"{t:%Y,%m,%d},{period(t, s)}"),
    "Data,Godzina": (60, lambda t, s: f"{t:%Y%m%d},{t.hour + 1}{'A' * t.fold}"),
    "Date,Time": (30, lambda t, s: f"{t:%F},{t:%H%M}"),
    "MESS_DATUM": (60, lambda t, s: f"{t:%Y%m%d%H}"),
    "Date,HE": (60, lambda t, s: f"{t:%F},{t.hour + 1:02}{'X' * t.fold}"),
    "Date,Hour Ending": (60, lambda t, s: f"{t:%F},{t.hour + 1:02}:00"),
    "Date,Delivery Hour,Delivery Interval": (
        15,
        lambda t, s: f"{t:%F},{t.hour + 1},{t.minute // 15 + 1}",
    ),
    "Date,Hours": (60, lambda t, s: f"{t:%F},{t.hour:02}\u00a0-\u00a0{(t.hour + 1) % 24:02}"),
    "HourEnding": (60, lambda t, s: wall_end(t, s) + " DST" * t.fold),
    "Interval End": (15, lambda t, s: f"{t + s:%F %R}"),
    "Data Date,Local Time at End of Hour": (60, lambda t, s: f"{t:%F},{t + s:%F %R}"),
}


def written(header, times):
    step, label = pd.Timedelta(minutes=LAYOUTS[header][0]), LAYOUTS[header][1]
    return "\n".join([f"{header},x", *(f"{label(t, step)},{n}.5" for n, t in enumerate(times))])


@pytest.mark.parametrize("header", LAYOUTS)
@settings(max_examples=12)
@given(
    zone=st.sampled_from(list(CHANGES)),
    season=st.integers(0, 1),
    before=st.integers(1, 2),
    after=st.integers(1, 2),
    named=st.booleans(),
)
def test_every_layout_runs_evenly_through_a_clock_change(
    tmp_path_factory, header, zone, season, before, after, named
):
    day = pd.Timestamp(CHANGES[zone][season])
    ends = (day - before * 24 * HOUR, day + after * 24 * HOUR)
    times = pd.date_range(*ends, freq=f"{LAYOUTS[header][0]}min", tz=zone, inclusive="left")
    file = tmp_path_factory.getbasetemp() / "layout.csv"
    file.write_text(written(header, times), encoding="utf-8")
    dates = {"date_order": "mdy"} if header == "HourEnding" else {}
    series = sweep.read_series(file, column="x", timezone=zone if named else None, **dates)
    assert series.tolist() == [n + 0.5 for n in range(len(times))]
    if series.index.tz is None:
        assert series.index[0] == ends[0]
        assert series.attrs["notes"]
    else:
        assert series.index.tolist() == times.tolist()


def test_clock_changes_show_that_unmarked_times_are_ends(write):
    rows = [f"2014-11-02 0{hour}:00,{n}" for n, hour in enumerate([1, 2, 2, 3])]
    series = sweep.read_series(write("\n".join(["Datetime,x", *rows])))
    assert (str(series.index[0]), series.tolist()) == ("2014-11-02 00:00:00", [0, 1, 2, 3])
    assert "as its clock changes show" in series.attrs["notes"][1]


def test_a_gap_on_another_day_stays_a_gap(write):
    file = write("time,x\n2024-03-30 00:00,1\n2024-03-30 01:00,2\n2024-03-30 03:00,3")
    assert sweep.read_series(file).isna().sum() == 1


def test_24_hours_on_a_short_day_are_refused(write):
    file = write("\n".join(["Date,Hour,x", *(f"2024-03-10,{n},5" for n in range(1, 25))]))
    with pytest.raises(InputError, match="does not exist in America/Toronto"):
        sweep.read_series(file, timezone="America/Toronto")


@pytest.mark.parametrize(("marks", "start"), [("start", 60), ("middle", 30), ("end", 0)])
def test_a_key_says_what_a_time_marks(write, marks, start):
    file = write("period end,x\n2024-01-01 01:00,1\n2024-01-01 02:00,2")
    first = sweep.read_series(file, time_marks=marks).index[0]
    assert first == pd.Timestamp("2024-01-01") + pd.Timedelta(minutes=start)


@pytest.mark.parametrize("midnight", ["24:00", "00:00"])
def test_days_that_close_with_midnight_have_ends(write, midnight):
    clocks = [*(f"{hour:02}:00" for hour in range(1, 24)), midnight]
    rows = [f"0{day}.01.2024;{clock};7" for day in (1, 2) for clock in clocks]
    series = sweep.read_series(write("\n".join(["Datum;Zeit;x", *rows])))
    assert series.index.tolist() == pd.date_range("2024-01-01", periods=48, freq="h").tolist()


@pytest.mark.parametrize(
    ("header", "suffix", "keys", "offset"),
    [
        ("time (EST)", "", {}, -5),
        ("datetime_beginning_ept", "", {}, -4),
        ("HourUTC", "", {}, 0),
        ("time", " PT", {}, -7),
        ("time", " AEST", {}, 10),
        ("time", " CST", {}, -6),
        ("time", " CST", {"timezone": "Asia/Shanghai"}, 8),
    ],
)
def test_abbreviations_of_zones(write, header, suffix, keys, offset):
    series = sweep.read_series(write(f"{header},x\n2024-07-01 00:00{suffix},1"), **keys)
    assert series.index[0] == pd.Timestamp("2024-07-01", tz="UTC") - offset * HOUR


def test_periods_of_unknown_length_need_a_step(write):
    file = write("Date,Period,x\n2024-01-01,1,5\n2024-01-01,2,6")
    with pytest.raises(InputError, match="Set step_hours"):
        sweep.read_series(file)
    assert sweep.read_series(file, step_hours=0.25).index[1].minute == 15


def test_the_command_takes_where(write):
    file = write("time,area,x\n2024-01-01,A,1\n2024-01-01,B,2")
    done = CliRunner().invoke(app, ["series", str(file), "--set", "where.area=B", "--json"])
    assert json.loads(done.stdout)["mean"] == 2


def test_several_series_in_one_column_are_parted_by_where(write):
    rows = [f"2024-01-01 0{h}:00,{area},{h + n}" for h in (0, 1) for n, area in enumerate("AB")]
    file = write("\n".join(["time,area,x", *rows]))
    with pytest.raises(InputError, match=r'where = { "area" = "A" }'):
        sweep.read_series(file)
    assert sweep.read_series(file, where={"area": "b"}).tolist() == [1, 2]


@pytest.mark.parametrize(
    ("header", "style", "anchor"),
    [
        *(
            ("Month", style, "MS")
            for style in ("%Y-%m", "%b %Y", "%b-%y", "%m/%Y", "%YM%m", "%Y%m")
        ),
        ("Year,Month", "%Y,%m", "MS"),
        ("Year,Month", "%Y,%B", "MS"),
        ("date", "%F", "MS"),
        ("date", "%F", "ME"),
        ("date", "%b 15 %Y", "MS"),
    ],
)
@settings(max_examples=4)
@given(first=st.integers(0, 400), count=st.integers(2, 30), newest_first=st.booleans())
def test_months_keep_their_energy(
    tmp_path_factory, header, style, anchor, first, count, newest_first
):
    months = pd.date_range("1995-01-01", periods=first + count, freq=anchor)[first:]
    rows = [f"{month:{style}},{24 * month.days_in_month * n}" for n, month in enumerate(months)]
    file = tmp_path_factory.getbasetemp() / "months.csv"
    file.write_text("\n".join([f"{header},x [MWh]", *rows[:: -1 if newest_first else 1]]))
    series = sweep.read_series(file)
    assert series.tolist() == list(range(count))
    assert series.index.tolist() == [month.replace(day=1) for month in months]


@pytest.mark.parametrize(
    ("header", "labels", "hours"),
    [
        ("Year", ["2023", "2024"], [8760, 8784]),
        ("quarter", ["2023-Q1", "2023-Q2"], [2160, 2184]),
        ("week", ["2023-W52", "2024-W01"], [168, 168]),
        ("Month", ["Jan", "Feb"], [744, 672]),
        ("day", ["1", "2"], [24, 24]),
    ],
)
def test_long_steps_are_never_taken_for_hours(write, header, labels, hours):
    rows = [f"{label},{3 * length}" for label, length in zip(labels, hours, strict=True)]
    assert sweep.read_series(write("\n".join([f"{header},x [MWh]", *rows]))).tolist() == [3, 3]


def test_a_missing_month_is_a_gap(write):
    file = write("Month,x\n2023-01,1\n2023-02,2\n2023-04,4")
    np.testing.assert_array_equal(sweep.read_series(file), [1, 2, np.nan, 4])
    assert sweep.read_series(file, fill="interpolate").tolist() == [1, 2, 3, 4]


def test_with_step_hours_months_are_only_labels(write):
    file = write("Month,x [MWh]\n2023-01,730\n2023-02,1460")
    assert sweep.read_series(file, column="x", step_hours=730).tolist() == [1, 2]


def align(**series):
    sources = {key: (SeriesSource(file=file), key) for key, file in series.items()}
    return StudySeries(sources).align()


def hourly(times):
    return pd.Series(1, times, name="x [MW]").to_csv()


@pytest.mark.parametrize(
    ("unit", "factor"),
    [("EUR/MWh", 1), ("ct/kWh", 10), ("€/kWh", 1000), ("$/MMBtu", 3.41214), ("p/therm", 0.341214)],
)
def test_a_monthly_price_is_held_and_converted(write, unit, factor):
    times = pd.date_range("2024-01-01", "2024-03-01", freq="h", tz="CET", inclusive="left")
    prices = write(f"Month,x [{unit}]\n2024-01,-2\n2024-02,3", "prices.csv")
    steps = align(demand=write(hourly(times)), fuel_price=prices)
    expected = np.where(times.month == 1, -2, 3) * factor
    np.testing.assert_allclose(steps.values["fuel_price"], expected, rtol=1e-5)


@pytest.mark.parametrize("unit", ["MW", "USD/t"])
def test_a_price_in_another_kind_of_unit_is_refused(write, unit):
    with pytest.raises(InputError, match=f"is in {unit}"):
        align(price=write(f"x [{unit}]\n5"))


def test_an_assumed_unit_is_noted(write):
    assert "states no unit, and is taken as MW" in align(demand=write("hour,x\n0,5\n1,6")).notes[0]


@pytest.mark.parametrize("ends", [False, True])
@settings(max_examples=3)
@given(years=st.lists(st.integers(1990, 2020), min_size=10, max_size=10))
def test_a_typical_year_stands_in_for_any(tmp_path_factory, ends, years):
    years = np.array([2008, 1996, *years])
    times = pd.date_range("2001-01-01", "2001-12-31 18:00", freq="6h")
    rows = [
        f"{t:%m/%d}/{years[t.month - 1]},{t.hour + 6 * ends:02}:00,{n}" for n, t in enumerate(times)
    ]
    typical, demand = (tmp_path_factory.getbasetemp() / name for name in ("tmy.csv", "load.csv"))
    typical.write_text("\n".join(["Date,Time,x", *rows]))
    demand.write_text(hourly(pd.date_range("2011-01-01", periods=len(times), freq="6h")))
    assert align(demand=demand, price=typical).values["price"].tolist() == list(range(len(times)))


def test_52_weeks_stand_in_for_a_year(write):
    weeks = write("week,x\n" + "".join(f"W{n:02},{n}\n" for n in range(1, 53)), "weeks.csv")
    steps = align(demand=write(hourly(pd.date_range("2023", periods=365))), price=weeks)
    assert steps.values["price"].tolist() == [n // 7 % 52 + 1 for n in range(365)]


def test_a_missing_year_makes_no_typical_year(write):
    file = write("time,x\n2019-12-31 22:00,1\n2019-12-31 23:00,2\n2021-01-01 00:00,3")
    assert sweep.read_series(file).isna().sum() == 8784


def test_a_series_without_a_zone_shares_one_that_is_only_implied(write):
    market = write("REGION,SETTLEMENTDATE,x\nA,2024/01/01 01:00,1\nA,2024/01/01 02:00,2", "a.csv")
    steps = align(demand=write(hourly(pd.date_range("2024", periods=2, freq="h"))), price=market)
    assert steps.values["price"].tolist() == [1, 2]


@pytest.mark.parametrize(
    ("content", "column", "start", "unit"),
    [
        (
            "Source,City,Latitude,Time Zone\nNSRDB,-,40.5,-7\nYear,Month,Day,Hour,Minute,GHI\n"
            "2019,1,1,0,0,1\n2019,1,1,1,0,2",
            *("GHI", "2019-01-01 00:00:00-07:00", None),
        ),
        (
            '700000,"PLACE",WA,-8.0,46.2,-119.1,136\nDate (MM/DD/YYYY),Time (HH:MM),ETRN (W/m^2)\n'
            "01/31/1999,23:00,1\n01/31/1999,24:00,2",
            *("ETRN", "1999-01-31 22:00:00-08:00", None),
        ),
        (
            '"C","Hourly Report"\n"H","Date","Hour Ending","Total Load"\n"H","Date","HE","MWh"\n'
            '"D","07/20/2024","01",1\n"D","07/20/2024","02",2\n"T","2 lines"',
            *("Total Load", "2024-07-20 00:00:00", "MW"),
        ),
        (
            "time,P\n20200101:0000,1\n20200101:0100,2\n\nP: power, of all panels, as built (W)\n"
            "PVGIS (c) Somebody, 2001-2024",
            *("P", "2020-01-01 00:00:00+00:00", "W"),
        ),
        (
            "node,a,,b\ntech,wind,sun,wind\nunit,kW,GW,MW\ntime,,,\n2024-01-01,0,1,0\n2024-01-02,0,2,0",
            *("a sun", "2024-01-01 00:00:00", "GW"),
        ),
        (
            "latitude,utc_offset_seconds,timezone\n52.5,3600,CET\n\ntime,sun,wind (km/h)\n"
            "2024-01-01T00:00,0,1\n2024-01-01T01:00,0,2",
            *("wind", "2024-01-01 00:00:00+01:00", None),
        ),
        (
            "Datum;von;Zeitzone von;bis;x\n27.10.2024;02:45;CEST;02:00;1\n"
            "27.10.2024;02:00;CET;02:15;2",
            *("x", "2024-10-27 01:45:00+01:00", None),  # 02:45 in summer time
        ),
        (
            ",a,b\n,wind,wind\n2024-01-01,0,1\n2024-01-02,0,2",
            *("b", "2024-01-01 00:00:00", None),
        ),
    ],
)
def test_what_surrounds_a_series(write, content, column, start, unit):
    series = sweep.read_series(write(content), column=column)
    assert (series.tolist(), str(series.index[0]), series.attrs["unit"]) == ([1, 2], start, unit)


def test_a_stray_first_row_does_not_lose_the_dates(write):
    file = write("when,x\nbefore,0\n2024-01-01 00:00,1\n2024-01-01 00:15,2")
    with pytest.raises(InputError, match="line 2: 'before' is not a date"):
        sweep.read_series(file)


def test_a_column_for_each_hour_is_read_beside_dates_and_else_refused(write):
    hours = ",".join(f"HE{hour}" for hour in range(1, 25))
    days = write(f"Date,{hours}\n2024-01-01{',5' * 24}\n2024-01-02{',6' * 24}")
    assert sweep.read_series(days).tolist() == [5] * 24 + [6] * 24
    with pytest.raises(InputError, match="time must run down the rows"):
        sweep.read_series(write(f"Site,{hours}\nnorth{',5' * 24}\nsouth{',6' * 24}"))


@pytest.mark.parametrize(
    ("header", "labels", "hours"),
    [
        ("Year,Week", ["2021,51", "2021,52", "2022,1", "2022,2", "2023,1"], 168),
        ("Month,Day", ["1,30", "1,31", "2,1", "2,2", "3,1"], 24),
        ("YEAR,DOY", ["2021,364", "2021,365", "2022,1"], 24),
        ("minute", ["0", "15", "30"], 0.25),
    ],
)
def test_a_count_gives_the_step_even_where_it_starts_again(write, header, labels, hours):
    file = write(f"{header},Inflow [MWh]\n" + "".join(f"{label},168\n" for label in labels))
    assert set(sweep.read_series(file, column="Inflow")) == {168 / hours}


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        *((header, "kW") for header in ("load.kw", "Load-kW", "Load {kW}", "Load / kW")),
        ("load_wh", "W"),
        ("Energy kWh/15min", "kWh/15min"),
        ("Heat (GJ)", "GJ"),
        ("Demand (万kW)", "万kW"),
    ],
)
def test_a_unit_is_seen_however_it_is_joined_on(write, header, unit):
    assert sweep.read_series(write(f"time,{header}\n2024-01-01 00:00,1")).attrs["unit"] == unit
