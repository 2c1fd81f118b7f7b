"""The synthetic files in faults/, each of a kind that is easily misread."""

import tomllib
from pathlib import Path

import pandas as pd
import pytest

import sweep
from sweep import InputError
from sweep.readers.costs.defaults import read_costs
from sweep.spec.sources import CostSource

FAULTS = Path(__file__).parent / "faults"


@pytest.fixture
def run(monkeypatch):
    """Runs a study with more keys in some of its tables."""
    monkeypatch.chdir(FAULTS)

    def run(name, **tables):
        study = tomllib.loads(Path(f"{name}.toml").read_text(encoding="utf-8"))
        return sweep.run(study | {key: study[key] | more for key, more in tables.items()})

    return run


def noted(result, words):
    return any(words in note for note in result.notes)


def test_closing_years_decide(run):
    row = run("closing").to_pandas().iloc[0]
    assert (row.emissions, row.total_cost) == pytest.approx((0.876e6, 97.52e6))


@pytest.mark.parametrize(
    ("name", "keys", "megawatts", "note"),
    [
        ("countries", {}, 400, "ignore leaves out 1 of 2"),
        ("countries", {"ignore": [], "where": {"Country": "Germany"}}, 400, "where keeps 1 of 2"),
        ("mastr", {}, 11, "taken as kW"),
        ("wri", {}, 150, "has no capex"),
        ("blank", {"missing_capacity": "skip"}, 500, "no value in line 2"),
        ("noyear", {}, 500, "built in 2020"),
    ],
)
def test_fleets(run, name, keys, megawatts, note):
    result = run(name, fleet=keys)
    assert result.to_pandas("plan").capacity.sum() == pytest.approx(megawatts)
    assert noted(result, note)


def test_a_fleets_fault_has_no_false_one_in_its_wake(run):
    with pytest.raises(InputError, match='missing_capacity = "skip"') as error:
        run("blank")
    assert len(error.value.faults) == 1


@pytest.mark.parametrize(
    ("study", "name", "keys", "round_trip", "capex"),
    [
        ("h2_name", "Hydrogen", {}, 0.35, 1900),
        ("h2_rows", "x", {"row": "Hydrogen-charger", "energy_row": "Hydrogen-store"}, 0.35, 1900),
        ("iron_air", "iron", {"energy_row": "iron-air battery"}, 0.42, 0),
    ],
)
def test_stores(run, study, name, keys, round_trip, capex):
    costs = read_costs(CostSource(file=FAULTS / "h2_costs.csv"))
    found = costs.storage_defaults(name, given=() if capex else {"capex"}, **keys)
    assert found["charge_efficiency"] * found["discharge_efficiency"] == pytest.approx(round_trip)
    assert found.get("capex", 0) == capex
    assert noted(run(study), "is assembled from")


def test_a_stores_rows_in_another_letter_case(run):
    assert run("bat_caps").to_pandas().total_cost[0] == pytest.approx(28.5e6)


def test_a_unit_in_another_spelling_is_refused(run):
    with pytest.raises(InputError, match="is in money/MW, but the input is in money/kW/year"):
        run("genx")


def test_monthly_energy_is_held_as_power(run):
    result = run("monthly")
    assert result.to_pandas("plan").capacity.sum() == pytest.approx(100)
    assert noted(result, "held over the days of its month")


def test_an_assumed_step_is_noted(run):
    assert noted(run("undated"), "each row is an hour")


@pytest.mark.parametrize(
    ("file", "column", "start", "minutes", "values"),
    [
        ("calliope.csv", "north", "2005-01-01 00:00", 60, [100, 101, 102, 103]),
        ("aemo.csv", "TOTALDEMAND", "2024-01-01 00:00+10:00", 5, [6005, 6010, 6015]),
        ("tmy.csv", None, "2003-01-31 22:30", 60, [1, 2, 3, 4]),
        ("pvgis.csv", "Gb(i)", "2016-01-01 10:10+00:00", 60, [100.5, 200.5, 150.5]),
        ("neso.csv", None, "2024-01-01 00:00+00:00", 30, [*range(20001, 20049)] * 2),
        ("nordpool.csv", "DK1", "2020-01-13 00:00+01:00", 60, [31.5 + n for n in range(24)]),
        ("ercot_nov.csv", None, "2020-10-31 23:00-05:00", 60, [*range(30001, 30006)]),
        ("eia930.csv", None, "2022-04-18 23:00-07:00", 60, [30000, 29000, 28000]),
        ("dots.csv", None, "2002-01-01 01:00", 60, [30000, 29000]),
        ("load.csv.gz", None, "2024-01-01 00:00", 60, [1, 2]),
    ],
)
def test_series(file, column, start, minutes, values):
    series = sweep.read_series(FAULTS / file, column=column)
    assert series.tolist() == values
    assert series.index[0].isoformat(" ", "minutes") == start
    assert (series.index[1] - series.index[0]).total_seconds() == 60 * minutes


def test_a_held_tail_is_not_called_interpolation():
    (note,) = sweep.read_series(FAULTS / "tail.csv", fill="interpolate").attrs["notes"]
    assert "216 steps held at the last value" in note
    assert "interpol" not in note


@pytest.mark.parametrize("column", [None, "Precio marginal en el sistema español"])
def test_time_across_the_columns_is_named_as_the_fault(column):
    with pytest.raises(InputError, match="time must run down the rows"):
        sweep.read_series(FAULTS / "omie.txt", column=column)


@pytest.mark.parametrize(
    ("file", "column", "count"),
    [
        ("neso_demanddata_2024.csv", "ND", 17568),
        ("ercot_native_load_2020.xlsx", "ERCOT", 8784),
        ("pvgis_tmy.csv", "G(h)", 8760),
        ("nsrdb_psm3_tmy.csv", "GHI", 8760),
        ("nordpool_2020.csv", "DK1", 6863),
        ("aemo_202401_NSW1.csv", "RRP", 8928),
        ("henry_hub_monthly.csv", "Price", 355),
    ],
)
def test_public_files_read_whole_and_in_their_order(shared, file, column, count):
    file = shared / "data/exports" / file
    if file.suffix == ".xlsx":
        frame = pd.read_excel(file, engine="calamine")
    else:
        above = {"pvgis": 17, "nordp": 2}.get(file.name[:5], 0)
        frame = pd.read_csv(file, skiprows=above, encoding_errors="replace")
    series = sweep.read_series(file, column=column)
    assert len(series) == count
    assert series.tolist() == pytest.approx(frame[column].dropna().tolist())
