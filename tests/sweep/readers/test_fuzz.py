"""Whatever a file holds, each reader ends in a sound result or in an InputError."""

import contextlib
import gzip
import io
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sweep import InputError
from sweep.readers.costs.defaults import read_costs
from sweep.readers.fleet.plant_list import read_fleet
from sweep.readers.series.alignment import StudySeries
from sweep.readers.series.standalone import describe_series, read_series
from sweep.readers.tables.table import read_table
from sweep.spec.sources import CostSource, FleetSource, SeriesSource, TableSource

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

FRAME = pd.DataFrame({"x": [1.5, 2, 3]}, pd.date_range("2024-01-01", periods=3, freq="h"))
FRAME.to_excel(WORKBOOK := io.BytesIO())
TEXTS = [
    FRAME.to_csv(),
    "x\n1,5\n2\n3",
    "Datum von;Datum bis;x [MWh]\n27.10.2024 02:00;27.10.2024 03:00;1.423\n"
    "27.10.2024 02:00;27.10.2024 03:00;-\n27.10.2024 03:00;27.10.2024 04:00;5",
    '"MTU (CET/CEST)","x"\n"31/03/2024 01:00 - 31/03/2024 02:00","1"\n'
    '"31/03/2024 02:00 - 31/03/2024 03:00",""',
    "Date (GMT+1),x\n,Power (MW)\n2015-01-01T00:00+01:00,1\n2015-01-01T01:00+01:00,2",
    '# Renewables.ninja\n# Units: x in kW\n# {"capacity": "2"}\ntime,x\n2019-01-01 00:00,1',
    "Date;Start;End;x\nJan 1, 2021;11:00 PM;12:00 AM;1\nJan 2, 2021;12:00 AM;1:00 AM;2",
    "year,month,day,hour,x\n2020,1,1,0,5%\n2020,1,1,1,6%",
    "time,x\n00:00,1\n00:15,2",
    "hour,x\n0,1\n1,2",
    "timestamp,x\n1700000000,1\n1700003600,2",
    "region,,x\nvariable,,\nattribute,,\nunit,,MW\nutc_timestamp,,\n2018-01-01T00:00Z,,1",
    "technology,parameter,value,unit\na,investment,9,EUR/kW\na,FOM,2,%\na,efficiency,1,p.u.",
    "technology,capacity,build_year,node\na,10,1995,n\na,5,2001-01-01,n",
    "technology,capacity,built,DateOut,status,lifetime\na,1,41091,2030,RE,\na,2,1 Jul 12,,OP,9",
    "Date,Settlement Period,x\n27-Oct-24,49,1\n27-Oct-24,50,2\n28-Oct-24,1,3",
    "Date,Hour,Interval,x\n2024-01-01,24,1,1\n2024-01-01,24,2,2\n2024-01-02,1,1,3",
    "Hour Ending,x\n10/31/2020 24:00,1\n11/01/2020 02:00,2\n11/01/2020 02:00 DST,3",
    "Prices in EUR/MWh,,\nDate,Hours,x\n13-01-2020,22 - 23,-1\n13-01-2020,23 - 00,2",
    "time,Time Zone,x\n2024-11-03 01:00,EDT,1\n2024-11-03 01:00,EST,2",
    "Month,x [MWh]\n2023-01,1\nFeb 2023,2\n2023M03,3",
    "Year,Month,x\n2023,Nov,1\n2023,12,2",
    "Year,Month,Day,Hour,Minute,x\n2003,1,31,23,30,1\n1999,2,1,0,30,2",
    "n,x,y\nt,a,a\ntime,,\n20160101:1010,1,2\n20160101:1110,1,2\n\nx: sun, direct (W/m2)",
]
SEEDS = [*(text.encode() for text in TEXTS), WORKBOOK.getvalue(), FRAME.to_parquet()]
SEEDS += [gzip.compress(SEEDS[0], mtime=0), bytes(FRAME.to_xarray().to_netcdf(engine="scipy"))]
PIECES = [
    *(mark.encode() for mark in ',;\t"\n\r .-:%#/09(€\u0663²\u017f\u00a0'),
    *(b"", b"\0", b"\xff", b"1e999", b"1e308", b"nan", b"9" * 30, b"24:00", b"+99:99", b" - "),
]


@st.composite
def damaged(draw):
    data = draw(st.sampled_from(SEEDS))
    for _ in range(draw(st.integers(0, 4))):
        at = draw(st.integers(0, len(data)))
        data = data[:at] + draw(st.sampled_from(PIECES)) + data[at + draw(st.integers(0, 3)) :]
    return data


def read_as_table(file):
    table = read_table(TableSource(file=file))
    for column in table.columns:
        assert len(table.text(column)) == len(table)
        if column not in table.text_columns:
            assert not np.isnan(table.numbers(column)).any()


def read_as_series(file):
    found = describe_series(file, column="x")
    json.dumps(found, allow_nan=False)
    assert read_series(file, column="x").count() == found["count"]
    source = SeriesSource(file=file, column="x", fill="interpolate")
    assert np.isfinite(StudySeries({"x": (source, "demand")}).align().values["x"]).all()


def read_as_costs(file):
    found = read_costs(CostSource(file=file)).defaults("a", given={"fuel_price"})
    assert all(value >= 0 for value in found.values())


def read_as_fleet(file):
    fleet = read_fleet(FleetSource(file=file), technologies=["a"], nodes=["n"])
    assert all(size >= 0 for built in fleet.existing.values() for size in built.values())
    assert all(life >= 0 for plants in fleet.closing.values() for _, life in plants)


def read_in_every_way(file):
    for read in (read_as_table, read_as_series, read_as_costs, read_as_fleet):
        with contextlib.suppress(InputError):
            read(file)


@settings(max_examples=600)
@given(data=damaged() | st.binary(max_size=40))
def test_damaged_files(tmp_path_factory, data):
    file = tmp_path_factory.getbasetemp() / "damaged.csv"
    file.write_bytes(data)
    read_in_every_way(file)


@given(
    values=st.lists(st.integers(-(10**9), 10**9), min_size=1, max_size=5),
    places=st.integers(0, 4),
    marks=st.sampled_from([(".", ","), (",", "."), (",", " "), (".", ""), (",", "")]),
    separator=st.sampled_from(";\t|"),
)
def test_numbers_are_read_right_or_called_ambiguous(
    tmp_path_factory, values, places, marks, separator
):
    numbers = [value / 10**places for value in values]
    respell = str.maketrans({".": marks[0], ",": marks[1]})
    rows = [f"a{separator}{number:,.{places}f}".translate(respell) for number in numbers]
    file = tmp_path_factory.getbasetemp() / "numbers.csv"
    file.write_text("\n".join([f"name{separator}x", *rows]))
    assert read_table(TableSource(file=file, decimal=marks[0])).numbers("x").tolist() == numbers
    try:
        assert read_table(TableSource(file=file)).numbers("x").tolist() == numbers
    except InputError as error:
        assert "ambiguous" in str(error)
