"""What the labels beside a series say of its steps and unit. Every file is synthetic."""

import datetime
import io

import pandas as pd
import pytest

import sweep
from sweep import InputError

HALVES, QUARTERS, MONTHS = [4344, 4416], [2160, 2184], [744, 672]


def read(write, header, labels, hours, **keys):
    """Of a flat 3 MW, written as the energy of each row."""
    rows = [f"{label};{3 * length}" for label, length in zip(labels, hours, strict=True)]
    file = write("\n".join([f"{header};load [MWh]", *rows]))
    return sweep.read_series(file, column="load", **keys)


@pytest.mark.parametrize(
    ("header", "labels", "hours"),
    [
        *(
            ("x", labels, HALVES)
            for labels in (["2023-S1", "2023-S2"], ["H1 2023", "H2 2023"], ["1H23", "2H23"])
        ),
        *(
            ("x", labels, QUARTERS)
            for labels in (["Q1", "Q2"], ["1Q2023", "2Q2023"], ["2023 T1", "2023 T2"])
        ),
        ("Year;Quarter", ["2023;1", "2023;2"], QUARTERS),
        ("Jahr;x", ["2023;H1", "2023;H2"], HALVES),
        ("x", ["W01", "W02"], [168] * 2),
        ("x", ["KW 1 2023", "KW 2 2023"], [168] * 2),
        ("x", ["janv. 2023", "févr. 2023"], MONTHS),
        ("x", ["enero", "febrero"], MONTHS),
        ("x", ["01.2023", "02.2023"], MONTHS),
        ("TIME_PERIOD", ["2023", "2024"], [8760, 8784]),
        ("Année;Mois;Jour", ["2023;1;31", "2023;2;1"], [24] * 2),
        ("x", ["1 février 2023", "2 février 2023"], [24] * 2),
        ("x", ["2023年1月1日0時00分", "2023年1月1日0時30分"], [0.5] * 2),
        ("x", [f"2023-01-01T00:{m}/2023-01-01T00:{m + 15}" for m in (15, 30)], [0.25] * 2),
        ("x", [1672531200 + 900 * n for n in range(4)], [0.25] * 4),
        ("x", [f"{44927 + n / 48:.6f}" for n in range(4)], [0.5] * 4),
        ("x", [202301010000 + 10 * n for n in range(6)], [0.166666666667] * 6),
        ("time (s)", [0, 900, 1800], [0.25] * 3),
        ("time_h", [0, 0.5, 1], [0.5] * 3),
        ("Settlement Period", [47, 48, 1], [0.5] * 3),
        ("Month;Day;n", [f"1;{1 + n // 48};{n % 48}" for n in range(96)], [0.5] * 96),
        ("Date/Time", ["01/31  23:30:00", "01/31  24:00:00", "02/01  00:30:00"], [0.5] * 3),
        ("x", ["t0001", "t0002"], [1] * 2),
        ("x", [f"2030_h{n}" for n in range(1, 25)], [1] * 24),
        ("x", ["day", "night"], [1] * 2),
    ],
)
def test_labels_give_the_length_of_each_row(write, header, labels, hours):
    assert read(write, header, labels, hours).tolist() == pytest.approx([3] * len(labels))


@pytest.mark.parametrize(
    "labels",
    [
        ["H1", "H2"],
        ["2020-21", "2021-22"],
        ["Q1 FY23", "Q2 FY23"],
        ["Day 1", "Day 2"],
        ["Mon", "Tue"],
        ["Winter", "Summer"],
        ["h1", "h2", "Mean"],
    ],
)
def test_labels_that_are_not_hours_need_a_step(write, labels):
    hours = [5] * len(labels)
    with pytest.raises(InputError, match="set step_hours"):
        read(write, "x", labels, hours)
    assert set(read(write, "x", labels, hours, step_hours=5)) == {3}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x,y\n2008-09,1\n2009-10,2", "fiscal year"),
        ("date,y\n23.01.14,1\n23.01.15,2", "start with its year"),
        ("2023-01-01 00:00,DE,1\n2023-01-01 01:00,DE,2", "no row of names"),
        ("time,value,unit\n2023-01-01,1,kWh\n2023-01-02,2,MWh", "several units"),
    ],
)
def test_what_would_be_misread_is_refused(write, content, message):
    with pytest.raises(InputError, match=message):
        sweep.read_series(write(content))


@pytest.mark.parametrize(
    ("header", "row", "start"),
    [
        ("PublishTime,StartTime", "2023-01-01 1{0}:00,2023-01-01 0{0}:00", "05:00:00"),
        ("Interval,GMTIntervalEnd", "2023-01-01 0{0}:00,2023-01-01 1{0}:00", "14:00:00+00:00"),
        ("Heure de fin", "2023-01-01 0{0}:00", "04:00:00"),
        ("time (Europe/Madrid)", "2023-01-01 0{0}:00", "05:00:00+01:00"),
        ("# Timezone: UTC+10\ntime", "2023-01-01 0{0}:00", "05:00:00+10:00"),
        ("C,TITLE,OF,IT\nI,5,PRICE,SETTLEMENTDATE", "D,5,PRICE,2023/01/01 0{0}:00", "05:00:00"),
    ],
)
def test_the_right_time_is_taken(write, header, row, start):
    file = write("\n".join([f"{header},y", *(f"{row.format(n)},{n}" for n in (5, 6, 7))]))
    series = sweep.read_series(file, column="y")
    assert (series.tolist(), str(series.index[0])) == ([5, 6, 7], f"2023-01-01 {start}")


@pytest.mark.parametrize(
    ("header", "cell", "value", "unit"),
    [
        ("y,units", "5,kWh", 20, "kW"),
        ("y,other,y-units", "5,1,megawatthours", 20, "MW"),
        ("y,unit", "5,Block A", 5, None),
        ("y (kW·h)", "5", 20, "kW"),
        ("y (МВт·ч)", "5", 20, "MW"),
        ("y Euro je MWh", "5", 5, "Euro je MWh"),
        ("y day ahead price (MWh)", "5", 5, "money/MWh"),
        ("y_RS_MWh", "5", 20, "MW"),
        ("y", '"1,23,456"', 123456, None),
    ],
)
def test_units_and_numbers_of_other_places(write, header, cell, value, unit):
    file = write(f"time,{header}\n2023-01-01 00:00,{cell}\n2023-01-01 00:15,{cell}")
    series = sweep.read_series(file, column="y")
    assert (series.tolist(), series.attrs["unit"]) == ([value] * 2, unit)


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("y,z\n1,2\n3,4\n5", "ends within line 4"),
        ("y\n1\n-999.9\n2", "marks a missing value"),
        ("y meter reading\n1\n2\n4", "running total"),
        ("a,b,y\n2023-01-01,2023-02-01,1\n2023-01-02,2023-02-02,1", "from 'a', not 'b'"),
    ],
)
def test_a_doubt_is_noted(write, content, note):
    assert note in " ".join(sweep.read_series(write(content), column="y").attrs["notes"])


def test_a_workbook_with_merged_dates_and_hours_up_to_24(write):
    openpyxl = pytest.importorskip("openpyxl")
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Date", "Time", "MW"])
    for n in range(48):
        day = None if n % 24 else datetime.date(2023, 1, 1 + n // 24)
        book.active.append([day, datetime.timedelta(hours=n % 24 + 1), n])
    book.save(saved)
    series = sweep.read_series(write(saved.getvalue()))
    assert (series.tolist(), str(series.index[0])) == (list(range(48)), "2023-01-01 00:00:00")


@pytest.mark.parametrize(
    ("index", "hours"),
    [
        (pd.period_range("2023-01", periods=2, freq="M"), MONTHS),
        (pd.timedelta_range(0, periods=2, freq="15min"), [0.25] * 2),
    ],
)
def test_the_index_of_pandas_in_parquet(write, index, hours):
    file = write(pd.DataFrame({"MWh": hours}, index).to_parquet())
    assert sweep.read_series(file).tolist() == [1, 1]


@pytest.mark.parametrize(
    ("header", "wanted", "clashes"),
    [
        *((h, "money/kW", True) for h in ("capex $/Wp", "usd_per_watt", "TEUR/kW", "'000 USD/kW")),
        ("fom ($/kW-month)", "money/kW/year", True),
        ("lifetime (months)", "years", True),
        ("rate (bps)", "fraction", True),
        ("coal $/t", "money/MWh", True),
        ("carbon $/kg", "money/t", True),
        ("carbon $/t", "money/t", False),
        ("capex w/o grid ($/kW)", "money/kW", False),
    ],
)
def test_other_units_in_a_case_table(table, header, wanted, clashes):
    cases = table(f"a,{header}\n1,2")
    if clashes:
        with pytest.raises(InputError, match="scale"):
            cases.check_unit(header, wanted)
    else:
        assert cases.check_unit(header, wanted) is None
