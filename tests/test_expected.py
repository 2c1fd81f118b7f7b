"""Every reference study gives its published value through ``sweep run``."""

import pandas as pd
import pytest
from typer.testing import CliRunner

from sweep.cli import app

STUDIES = [
    "rooftop",
    "technology_data",
    "lecture_plain",
    "lecture_budget",
    "lecture_learning",
    "lecture_learning_2019",
    "lecture_learning_integral",
    "screening",
    "hourly",
    "hourly_storage",
    "hourly_network",
    "hourly_periods",
    "hourly_decades",
]


@pytest.mark.parametrize("study", STUDIES)
def test_reference_values(shared, tmp_path, study):
    path = shared / "cases" / f"{study}.toml"
    done = CliRunner().invoke(app, ["run", str(path), "--out", str(tmp_path)])
    assert done.exit_code == 0, done.output
    rows = pd.read_parquet(tmp_path / "cases")
    expected = pd.read_csv(shared / "cases/expected.csv").fillna("").query("study == @study")
    assert len(expected)
    for line in expected.itertuples():
        found = rows.query(line.row or "case == 0")[line.column].item()
        if "best found" in line.source:
            # Not an optimum: ours are cheaper plans, which test_learning.py costs independently.
            assert round(found / 1e9) == round(line.value / 1e9) and found <= line.value
        else:
            assert found == pytest.approx(line.value, rel=line.relative_tolerance)
