import pytest

from sweep import InputError
from sweep.readers.fleet.plant_list import read_fleet
from sweep.spec.sources import FleetSource

FLEET = "name,technology,capacity,build_year\nA,coal,1200,1995\nB,gas,450.5,2005\nC,coal,800,1995\n"
EXISTING = {(None, "coal"): {1995: 2000}, (None, "gas"): {2005: 450.5}}


@pytest.fixture
def fleet(write):
    def fleet(content, nodes=(), **keys):
        source = FleetSource(file=write(content), **keys)
        return read_fleet(source, technologies=["coal", "gas"], nodes=nodes)

    return fleet


@pytest.mark.parametrize(
    "content",
    [
        FLEET,
        "Fueltype;Capacity (MW);DateIn\nCOAL;1.200;1995,0\nGas;450,5;1.7.2005\ncoal;800;1.995",
        "carrier,capacity_kw,Build Year\ncoal,2000000,1995-03-01\ngas,450500,2005.0",
    ],
)
def test_plants_are_summed_by_technology_and_year(fleet, content):
    assert fleet(content).existing == EXISTING


def test_rows_without_a_year_are_reported(fleet):
    content = FLEET + "D,gas,100,\nE,gas,50,n/a\n"
    with pytest.raises(InputError, match=r"150 MW have no build year, in lines 5, 6.*missing_year"):
        fleet(content)
    skipped = fleet(content, missing_year="skip")
    assert skipped.existing == EXISTING
    assert "left out" in skipped.notes[0]
    assert fleet(content, missing_year=2000).existing[None, "gas"] == {2000: 150, 2005: 450.5}


def test_names_that_the_study_lacks_are_mapped_or_ignored_on_request(fleet):
    content = FLEET.replace("A,coal", "A,Hard Coal") + "D,waste,unknown,\n"
    with pytest.raises(InputError, match=r"line 2.*'Hard Coal'.*Nor has it 'waste'"):
        fleet(content)
    assert fleet(content, rename={"hard coal": "coal"}, ignore=["waste"]).existing == EXISTING


def test_nodes_and_named_columns(fleet):
    content = "Land,Art,Leistung,Jahr\nDE,coal,1.5,1990\nGB,coal,2,1990"
    columns = {"node": "Land", "technology": "Art", "capacity": "Leistung", "build_year": "Jahr"}
    found = fleet(content, nodes=["de", "gb"], columns=columns, unit="GW")
    assert found.existing == {("de", "coal"): {1990: 1500}, ("gb", "coal"): {1990: 2000}}
    with pytest.raises(InputError, match="no node 'GB'"):
        fleet(content, nodes=["de"], columns=columns)
    with pytest.raises(InputError, match="no column 'node'"):
        fleet(FLEET, nodes=["de", "gb"])
    assert fleet(FLEET, nodes=["de"]).existing["de", "gas"] == {2005: 450.5}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (FLEET.replace("800", "-800"), "line 4.*at least 0"),
        (FLEET.replace("2005", "05"), "line 3.*four digits"),
        (FLEET.replace("capacity", "capacity [MWh]"), "is in MWh"),
        ("technology,capacity,unit,year\ncoal,1,GW,1990", "column of units"),
    ],
)
def test_faults(fleet, content, message):
    with pytest.raises(InputError, match=message):
        fleet(content)


@pytest.mark.parametrize(
    ("cell", "year"),
    [
        *((cell, 2012) for cell in ("1 Jul 2012", "41091", "20120701", "2012-07", "Jul 2012")),
        *((cell, 2012) for cell in ("July 1, 2012", "1-Jul-12", "7/1/12 0:00", "2012,4")),
        *((cell, 2012) for cell in ("1341100800", "2012-07-01T00:00:00+0200", "2011.99999999999")),
        ("01.07.65", 1965),
    ],
)
def test_a_build_year_in_any_form(fleet, cell, year):
    found = fleet(f"technology;capacity;built\ncoal;5;{cell}\ngas;1;2000")
    assert found.existing[None, "coal"] == {year: 5}


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        *((name, "2030") for name in ("DateOut", "Retired year", "Planned Retirement Year")),
        ("Datum der endgültigen Stilllegung", "31.12.2030"),
        ("decommissioning_date", "2030-06-30"),
        ("lifetime", "40"),
    ],
)
def test_a_plant_may_have_an_end_of_its_own(fleet, header, cell):
    found = fleet(f"technology,capacity,built,{header}\ncoal,5,1990,{cell}\ncoal,7,1990,")
    assert found.closing == {(None, "coal"): {(1990, 40): 5}}
    assert found.existing == {(None, "coal"): {1990: 7}}
    assert header in found.notes[0]


TRACKER = """\
Type,Country/area,Capacity (MW),Status,Start year,Planned retire,Retired year,Heat rate
coal,Spain,1,operating,1990,,,9
coal,Spain,2,operating,1990,2035,,9
coal,Spain,4,retired,1990,2035,2020,9
coal,Spain,8,retired,1990,2035,not found,9
coal,Spain,16,mothballed,1990,,,9
oil,Spain,,cancelled - inferred 4 y,,,,
gas,Spain,32,pre-construction,2029,,,
gas,Spain,64,construction,2028,,,
gas,Spain,128,construction,,,,
gas,Italy,256,dormant,2001,,,
"""


def test_a_status_decides_unless_a_year_does(fleet):
    found = fleet(TRACKER)
    assert found.existing == {(None, "coal"): {1990: 1}, (None, "gas"): {2001: 256, 2028: 64}}
    assert found.closing == {(None, "coal"): {(1990, 45): 2, (1990, 30): 4}}
    notes = " ".join(found.notes)
    for told in ("leaves out 5 of 10", "'dormant' are taken to run", "no use is made of 'Heat"):
        assert told in notes


def test_where_keeps_rows_and_overrules_the_status(fleet):
    found = fleet(TRACKER, where={"status": ["Mothballed", "dormant"], "Country": "spain"})
    assert (found.existing, found.closing) == ({(None, "coal"): {1990: 16}}, {})


def test_status_codes(fleet):
    codes = ["OP", "(SB) Standby/Backup", "In Betrieb", "RE", "(OS) Out of service", "P", "CN"]
    codes += ["Endgültig stillgelegt", "Vorübergehend stillgelegt", "In Planung", "non-operational"]
    rows = [f"gas,{2**n},2000,{code}" for n, code in enumerate(codes)]
    header = "Technology,Nameplate Capacity (MW),Operating Year,Status"
    assert fleet("\n".join([header, *rows])).existing == {(None, "gas"): {2000: 7}}


def test_a_name_to_ignore_that_matches_nothing_is_noted(fleet):
    assert "'coall' to ignore. Did you mean 'coal'" in fleet(FLEET, ignore=["coall"]).notes[0]


TWO = "technology,capacity_mw,build_year,{}\ncoal,100,2000,{}\ncoal,10,2000,{}\n"


@pytest.mark.parametrize(
    "header", ["exit_year", "End", "Decomm. date", "StopYear", "year_end", "Deactivation Date"]
)
def test_a_closing_year_under_other_names(fleet, header):
    assert fleet(TWO.format(header, 2020, "")).closing == {(None, "coal"): {(2000, 20): 100}}


@pytest.mark.parametrize(
    "cells",
    [
        ("status", "Inoperative", "Operating (planned retirement)"),
        ("active", "False", "True"),
        ("in_service", "no", "yes"),
        ("status", "0", "1"),
        ("Development Status (short)", "Abandoned", "Operational"),
    ],
)
def test_a_status_in_other_words(fleet, cells):
    assert fleet(TWO.format(*cells)).existing == {(None, "coal"): {2000: 10}}


@pytest.mark.parametrize(
    "cells", [("final", 2020, ""), ("bis", "31.12.2020", "n/a"), ("phase", "retired", "running")]
)
def test_a_column_that_may_tell_of_closing_is_mentioned_whatever_its_name(fleet, cells):
    assert f"no use is made of {cells[0]!r}" in fleet(TWO.format(*cells)).notes[-1]
    assert not fleet(TWO.format("town", "Bath", "Wells")).notes


@pytest.mark.parametrize(
    "statuses",
    [
        ("Withdrawn - Permanent", "Announced Withdrawal"),
        ("Formerly operating", "Planned retirement"),
        ("Never commissioned", "Operating (permit renewed)"),
        ("Fuera de servicio", "En operación"),
    ],
)
def test_a_status_that_holds_the_opposite_word(fleet, statuses):
    assert fleet(TWO.format("status", *statuses)).existing == {(None, "coal"): {2000: 10}}


def test_any_unused_number_is_mentioned_unless_it_names_or_places_the_plant(fleet):
    assert "no use is made of 'units'" in fleet(TWO.format("units", 3, 1)).notes[-1]
    assert not fleet(TWO.format("plant_id", 3, 1)).notes + fleet(TWO.format("lat", 3, 1)).notes


@pytest.mark.parametrize(
    "content",
    [
        "technology,capacity (kWp),built\ngas,5000,2001",
        "technology,capacity (kW-AC),built\ngas,5000,2001",
        "Plants, in kW\n\ntechnology,capacity,built\ngas,5000,2001",
        "Year,technology,capacity,COD\n2024,gas,5,2001",
        "technology,capacity,built,retired\ngas,5,2001,1899-12-30\ngas,0,2001,2030-01-01",
    ],
)
def test_size_and_year_among_distractions(fleet, content):
    assert fleet(content).existing[None, "gas"] == {2001: 5}


@pytest.mark.parametrize("cells", [("lifetime (months)", 360, 240), ("lifetime", 2035, 2040)])
def test_a_lifetime_that_is_not_in_years_is_refused(fleet, cells):
    with pytest.raises(InputError, match="not seem to be a number of years"):
        fleet(TWO.format(*cells))
