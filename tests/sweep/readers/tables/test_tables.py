import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from sweep import InputError
from sweep.readers.tables.delimited import split_plainly, split_quickly

CLEAN = "site,capex,rate\nKöln,1200,0.05\nAix,950.5,0.071\nOslo,2100,-0.01\n"
GERMAN = "site;capex;rate\nKöln;1.200;5%\nAix;950,5;7,1 %\nOslo;2.100;−1%\n"
SAVED_AS = {
    "clean": CLEAN,
    "german": GERMAN,
    "cp1252": CLEAN.encode("cp1252"),
    "unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "decomposed accents": CLEAN.replace("ö", "o\u0308"),
    "pipes": CLEAN.replace(",", "|"),
    "declared separator": "sep=;\n" + GERMAN,
    "spaces after commas": CLEAN.replace(",", ", ").replace("Aix", '"Aix"'),
    "capitals": CLEAN.replace("site,capex,rate", " SITE,Capex ,RATE"),
    "title": "Sites, as of May\n\n" + CLEAN,
    "padded title": "Sites;;\n;;\n" + GERMAN,
    "details": "Exported:,2024-05-01\nBy:,planning\n\n" + CLEAN,
    "comments": '# a "note, with; marks\n' + CLEAN.replace("Aix", "# checked\nAix"),
    "header in a comment": "# " + CLEAN,
    "empty rows": "\n" + CLEAN.replace("Aix", "\n,,\n  \nAix") + ",,\n\n",
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "pandas index": pd.read_csv(io.StringIO(CLEAN)).to_csv(),
    "units": CLEAN.replace("rate\n", "rate\n,EUR/kW,-\n"),
    "dashes for units": CLEAN.replace("rate\n", "rate\n,-,-\n"),
    "footnote": CLEAN + "\nSource: our own estimates\n",
    "joined files": CLEAN.replace("Oslo", "site,capex,rate\nOslo"),
    "as shown": 'site,capex,rate\nKöln,"$1,200",5%\nAix,$950.50,7.1%\nOslo,"$2,100",(0.01)\n',
    "grouped by spaces": GERMAN.replace("1.200", "1\u00a0200").replace("2.100", "2 100"),
    "parquet": pd.read_csv(io.StringIO(CLEAN)).astype({"site": "category"}).to_parquet(),
}


def assert_sites(table):
    assert table.text("site") == ["Köln", "Aix", "Oslo"]
    assert table.numbers("capex").tolist() == [1200, 950.5, 2100]
    assert table.numbers("rate").tolist() == [0.05, 0.071, -0.01]
    assert table.text_columns == (table.find("site"),)


def workbook(formats=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    for cell, number_format in formats:
        sheet[cell].number_format = number_format
    book.save(saved := io.BytesIO())
    return saved.getvalue()


@pytest.mark.parametrize("form", SAVED_AS)
def test_a_table_reads_alike_however_it_was_saved(table, form):
    assert_sites(table(SAVED_AS[form]))


def test_a_workbook_with_a_title_and_numbers_kept_as_text(table):
    rows = [["Sites"], [], ["site", "capex", "rate"], ["Köln", 1200, "5%"], []]
    rows += [["Aix", "950,5", 0.071], ["Oslo", 2100, -0.01]]
    sites = table(workbook(about=[["Our estimates"]], sites=rows))
    assert_sites(sites)
    assert sites.place(1) == "data.csv, row 6"


def test_a_workbooks_own_numbers_are_never_ambiguous(table):
    assert table(workbook(a=[["x"], [1.423], ["2,5"]])).numbers("x").tolist() == [1.423, 2.5]


def test_a_workbook_tells_which_cells_show_percent(table):
    rows = [["x"], [0.05], [0.033], [7.5]]
    read = table(workbook([("A2", "0%"), ("A3", "0.0%"), ("A4", '0.0"%"')], a=rows))
    assert read.numbers("x").tolist() == [0.05, 0.033, 7.5]
    assert read.percent_cells("x").tolist() == [True, True, False]


def test_one_of_several_sheets_must_be_chosen(table):
    book = workbook(low=[["x"], [1]], high=[["x"], [2]])
    assert table(book, sheet="High").numbers("x").tolist() == [2]
    with pytest.raises(InputError, match='sheet = "low"'):
        table(book)
    with pytest.raises(InputError, match="Did you mean 'high'"):
        table(book, sheet="hihg")


def test_a_stray_cell_far_away_is_refused_before_it_fills_memory(table):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1000000"] = "x", 1
    book.save(saved := io.BytesIO())
    with pytest.raises(InputError, match="16,384 columns"):
        table(saved.getvalue())


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("n,x\na,1.423\nb,988", [1.423, 988]),
        ("n;x\na;1.423\nb;0.988", [1.423, 0.988]),
        ("n;x\na;1.423\nb;1.000.000", [1423, 1e6]),
        ("y;x\n0,5;1.423\n1;988", [1423, 988]),
        ("y;x\n0.5;1.423\n1;988", [1.423, 988]),
        ('y,x\n0.5,"1,423"\n1,988', [1423, 988]),
        ("x\n999,5\n998,5", [999.5, 998.5]),
        ("x, MW;y, MW\n1,5;2,5\n3,5;4,5", [1.5, 3.5]),
        ("n,x\na;b;1,1e3\nc,inf", [1000, np.inf]),
    ],
)
def test_evidence_settles_the_decimal_mark(table, content, expected):
    assert table(content).numbers("x").tolist() == expected


@pytest.mark.parametrize(
    "content",
    ["n;x\na;1.423\nb;1500", "x\n1.423\n988", 'n,x\na,"1,423"', "n\tx\n01.02.2024\t1.423"],
)
def test_without_evidence_the_study_settles_it(table, content):
    with pytest.raises(InputError, match=r'line 2.*ambiguous.*decimal = ","'):
        table(content).numbers("x")
    assert {table(content, decimal=mark).numbers("x")[0] for mark in ".,"} == {1.423, 1423}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("n,x\n", "no rows of data"),
        ("1\n2\n3", "no row of names"),
        ("n,x\na,1\n\nb,\nc,3", "line 4: 'x' has no value"),
        ("n,x\na,tbd\nb,2\nc,3", "line 2: 'x' is 'tbd', but must be a number"),
        ('n,x\n"a\nb",1\nc,2\nd,3 MW', "line 5: 'x' is '3 MW'"),
        ("n;x\na;1.5\nb;2,5", "line 3.*decimal point, shown by '1.5'"),
        ("n,x\na,€1\nb,$2", r"line 3: 'x' is '\$2'"),
        ("n,x\ntbd,tbd\n1,2\n3,4", "line 2: 'x' is 'tbd'"),
        ("n,x\na,1\nsite: b,", "line 3: 'x' has no value"),
        ("n,x\na,1,5\nb,2\nc,3", "line 2 has 3 cells"),
        ('x,n\n1,a\n2,"b\n3,c\n4,d', "line 3 has a quote that is not closed"),
        ('x,n\n1,a\n2,"b\n3,c\n4,"d', "line 3 has a quote that is not closed"),
        ("n,x\na,1\nb,2\nTotal,3", "line 4 starts with 'Total'"),
        ("x,x\n1,2", "several columns"),
        ("n,y\na,1", "no column 'x'.*'n', 'y'"),
        (b"PK\x03\x04broken", "cannot be read as a workbook"),
        (b"PAR1\0broken", "cannot be read as Parquet"),
    ],
)
def test_faults_name_their_place(table, content, message):
    with pytest.raises(InputError, match=message):
        table(content).numbers("x")


def test_a_column_is_found_by_its_name_before_its_start(table):
    read = table("Load incl. pumps [MW],Load [MW],Wind_Onshore\n1,2,3")
    assert read.find("load") == "Load [MW]"
    assert read.find("Load i") == "Load incl. pumps [MW]"
    assert read.find("wind on") == "Wind_Onshore"
    with pytest.raises(InputError, match="several columns"):
        read.find("Lo")


def test_options_override_what_is_detected(table):
    assert table("2030 2040\n1  2", header_row=1, separator=" ").numbers("2040").tolist() == [2]
    polish = "site,x\nŁódź,1".encode("cp1250")
    assert table(polish, encoding="cp1250").text("site") == ["Łódź"]
    assert "Set encoding" in table(polish).notes[0]
    with pytest.raises(InputError, match="sheet does not apply"):
        table(CLEAN, sheet="a")


def test_a_unit_that_differs_from_the_inputs_is_refused(table):
    read = table("loss (%),rate (%),capex [EUR/MW],om_usd_per_kw_yr,size_kw\n0.5,5%,1,2,3")
    for column, wanted in [("loss", "fraction"), ("capex", "money/kW"), ("size", "MW")]:
        with pytest.raises(InputError, match="scale"):
            read.check_unit(column, wanted)
    read.check_unit("rate", "fraction/year")
    read.check_unit("om", "money/kW/year")


@example('1","')
@given(st.text('ab1,,"\n\n ', min_size=1, max_size=30))
def test_the_quick_splitter_agrees_with_the_plain_one(body):
    body = f"a,b\n{body}".rstrip("\n")
    if quick := split_quickly(body, ",", 2):
        plain = split_plainly(body, ",", 2, "a", 0)
        for ours, theirs in zip(quick[0], plain[0], strict=True):
            assert [c.strip() for c in ours.to_pylist()] == [c.strip() for c in theirs.to_pylist()]
        assert quick[1].tolist() == plain[1].tolist()


@pytest.mark.parametrize(
    ("wanted", "refused", "taken"),
    [
        (
            "money/kW",
            "capex_perMW|USD per megawatt|costPerMW|€ / MWel|kEUR/kW",
            "€/kWp|a 5 MW plant",
        ),
        ("money/kW/year", "Inv_Cost_per_MWyr|om ($/MW-yr)|eur_mw_a", "per_kWyr|$/kW-year"),
        ("money/MWh", "price [ct/kWh]|cost_per_kwh|fuel ($/MMBtu)", "Var_OM_Cost_per_MWh|vom"),
        ("MW", "size (kilowatts)|CapacityKW", "Existing_Cap_MW|load [MWh]|network"),
        ("MMBtu/MWh", "Btu/kWh", "heat_rate_mmbtu_per_mwh|heat_rate_mmbtu"),
        ("t/MWh", "co2 (kg/MWh)", "tCO2/MWh"),
        ("fraction", "loss_pct", "share"),
    ],
)
def test_units_in_any_spelling(table, wanted, refused, taken):
    for header in refused.split("|"):
        with pytest.raises(InputError, match="scale"):
            table(f"n,{header}\na,1").check_unit(header, wanted)
    for header in taken.split("|"):
        table(f"n,{header}\na,1").check_unit(header, wanted)


def test_a_workbooks_error_is_named(table):
    with pytest.raises(InputError, match="row 3: 'x' is '#DIV/0!'"):
        table(workbook(a=[["n", "x"], ["a", 1], ["b", "#DIV/0!"], ["c", 2]])).numbers("x")


def test_the_nearest_columns_are_listed_first(table):
    names = [*(f"a{number}" for number in range(30)), "DE_wind_onshore", "DE_wind_offshore"]
    with pytest.raises(InputError, match="columns are 'DE_wind_onshore', 'DE_wind_offshore'"):
        table(",".join(names) + "\n" + ",".join("1" * 32)).find("wind")


def test_where_keeps_rows_and_the_evidence_of_the_others(table):
    content = "site;year;x\na;2030,0;1.423\nb;2030,0;0,5\na;2040,0;7"
    kept = table(content, where={"site": "A", "year": 2030})
    assert (kept.numbers("x").tolist(), kept.place(0)) == ([1423], "data.csv, line 2")
    with pytest.raises(InputError, match=r"no row whose 'site' is 'c'\. It has 'a', 'b'"):
        table(content, where={"site": ["a", "c"]})
    with pytest.raises(InputError, match="all the conditions"):
        table(content, where={"site": "b", "year": 2040})
