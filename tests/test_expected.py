"""Every reference study gives its expected values through ``sweep run``.

To add one, put it in studies/ or a folder below, and its rows in the expected.csv beside it.
``row`` is a pandas query that picks one row of ``table``, and is empty if there is only one.
"""

from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import sweep
from sweep.cli import app

STUDIES = Path(__file__).parent / "studies"
ON_OUTSIDE_DATA = [
    "technology_data",
    "hourly",
    "hourly_storage",
    "hourly_network",
    "hourly_periods",
    "hourly_decades",
    "systems/carriers",
    "systems/arbitrage",
    "planning/reserve_margin",
    "planning/operating_reserve",
    "planning/start_costs",
    "planning/flexible_demand",
    "planning/resource_plan",
    "planning/network_limits",
    "planning/network_changes",
    "reliability/rts79",
    "reliability/battery",
    "reliability/new_unit",
    "projects/cycles",
    "projects/day_ahead",
    "projects/tariff",
    "projects/matching",
    "projects/hybrid",
]


def expected_in(folder):
    """The rows of each study."""
    rows = pd.read_csv(folder / "expected.csv", keep_default_na=False)
    rows = rows if "table" in rows else rows.assign(table="cases")
    return {folder / f"{study}.toml": own for study, own in rows.groupby("study")}


EXPECTED = {
    path: rows
    for file in sorted(STUDIES.rglob("expected.csv"))
    for path, rows in expected_in(file.parent).items()
}


def check(path, expected, out):
    done = CliRunner().invoke(app, ["run", str(path), "--out", str(out)])
    assert done.exit_code == 0, done.output
    result = sweep.open_result(out)
    for line in expected.itertuples():
        table = result.to_pandas(line.table)
        found = (table.query(line.row) if line.row else table)[line.column].item()
        assert found == pytest.approx(line.value, rel=line.relative_tolerance), line
        if "best found" in line.source:
            # Not an optimum, so no plan may be dearer. test_learning.py costs and bounds ours.
            assert round(found / 1e9) == round(line.value / 1e9) and found <= line.value


@pytest.mark.parametrize("path", EXPECTED, ids=lambda path: path.stem)
def test_reference_values(path, tmp_path):
    check(path, EXPECTED[path], tmp_path)


@pytest.mark.parametrize("study", ON_OUTSIDE_DATA)
def test_reference_values_on_outside_data(shared, study, tmp_path):
    path = shared / "cases" / f"{study}.toml"
    check(path, expected_in(path.parent)[path], tmp_path)
