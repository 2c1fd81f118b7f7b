"""The pipeline, against loops over the cases."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sweep
from sweep.models.function import FunctionModel


def blend(a, b, c, u):
    return {"y": a + 10 * b + 100 * c + u, "z": a * u}


@pytest.fixture
def study(tmp_path):
    (tmp_path / "sites.csv").write_text("site,case,c\nnorth,x,1\nsouth,y,2\n")
    inputs = {"a": [1, 2, 3], "b": [4, 5], "c": {"column": "c"}, "u": {"uniform": [0, 1]}}
    return {"model": blend, "inputs": inputs, "samples": 16, "table": tmp_path / "sites.csv"}


@pytest.mark.parametrize("batch_size", [4, 40, 1000])
def test_cases_are_grid_by_table_by_samples(study, batch_size, monkeypatch):
    monkeypatch.setattr(FunctionModel, "batch_size", batch_size)
    rows = sweep.run(study).to_pandas()
    draws = rows.u[:16]
    assert draws.nunique() == 16
    expected = [
        (a, b, row, ["north", "south"][row], "xy"[row], sample, u, blend(a, b, row + 1, u)["y"])
        for a, b, row, (sample, u) in itertools.product([1, 2, 3], [4, 5], [0, 1], enumerate(draws))
    ]
    columns = ["a", "b", "row", "site", "table_case", "sample", "u", "y"]
    assert list(rows[columns].itertuples(index=False, name=None)) == expected
    assert rows.case.tolist() == list(range(192))


def test_values_depend_on_the_study_alone(study, tmp_path, monkeypatch):
    monkeypatch.setattr(FunctionModel, "batch_size", 4)
    one = sweep.run(study, tmp_path / "one", workers=1)
    for other in sweep.run(study, tmp_path / "five", workers=5), sweep.run(study, workers=3):
        for table in one.tables:
            pd.testing.assert_frame_equal(
                other.to_pandas(table), one.to_pandas(table), check_exact=True
            )
    assert sweep.open_result(tmp_path / "five").manifest["files"] == one.manifest["files"]


def test_a_summary_without_rows_is_the_same(study, tmp_path):
    result = sweep.run(study | {"store": "summary"}, tmp_path / "out")
    pd.testing.assert_frame_equal(result.summary, sweep.run(study).summary)
    assert not (tmp_path / "out" / "cases").exists()
    with pytest.raises(sweep.InputError, match='store = "summary"'):
        result.to_pandas()


def test_a_draw_out_of_range_fails_only_the_technologies_that_use_it():
    result = sweep.run(
        {
            "model": "plant",
            "outputs": ["lcoe"],
            "samples": 64,
            "inputs": {
                "rate": 0.05,
                "lifetime": 20,
                "capex": {"normal": [100, 200]},
                "capacity_factor": 0.5,
            },
            "technologies": {
                "shared": {},
                "own": {"capex": 900},
                "wild [new]": {"capex": 900, "capacity_factor": {"normal": [0.9, 0.2]}},
            },
        }
    )
    rows = result.to_pandas()
    negative = (rows.technology == "shared") & (rows.capex < 0)
    above_one = (rows.technology == "wild [new]") & (rows["wild [new]_capacity_factor"] > 1)
    assert negative.any() and above_one.any()
    assert ((rows.status == "out_of_range") == (negative | above_one)).all()
    assert (rows.lcoe.isna() == (negative | above_one)).all()
    counts = {"capex": negative.sum(), "wild [new]_capacity_factor": above_one.sum()}
    assert result.manifest["out_of_range"] == counts
    assert f"capex was out of range in {negative.sum()} of 192" in " ".join(result.notes)
    assert result.summary.failed.tolist() == [negative.sum(), 0, above_one.sum()]


def test_a_table_value_out_of_range_names_its_line(tmp_path):
    (tmp_path / "t.csv").write_text("name,cf\na,0.3\nb,35\n")
    inputs = {"rate": 0, "lifetime": 20, "capex": 1, "capacity_factor": {"column": "cf"}}
    with pytest.raises(sweep.InputError, match=r"line 3: cf is 35, but must be from 0 to 1"):
        sweep.Study(model="plant", inputs=inputs, table=tmp_path / "t.csv")


def test_a_function_may_take_scipy_inputs_fail_and_work_in_place():
    def root(x):
        x -= 1
        return np.sqrt(np.where(x < 0, np.nan, x))

    rows = sweep.run({"model": root, "inputs": {"x": stats.expon()}, "samples": 64}).to_pandas()
    assert ((rows.status == "undefined") == (rows.x < 1)).all()
    np.testing.assert_array_equal(rows.output, np.sqrt((rows.x - 1).where(rows.x >= 1)))


@pytest.mark.parametrize(
    ("function", "said"),
    [
        (lambda y: y, "do not fit"),
        (lambda x: {"y": x.sum()}, "one for each case"),
        (lambda x: {"y": x * 1j}, "real numbers"),
        (lambda x: {"x": x}, "two columns"),
        (lambda x: {"status": x}, "two columns"),
        (lambda x: {}, "no outputs"),
    ],
)
def test_a_function_that_does_not_fit_is_refused(function, said):
    with pytest.raises(sweep.InputError, match=said):
        sweep.Study(model=function, inputs={"x": [1, 2]})


@pytest.mark.parametrize("folder", [False, True])
def test_a_run_that_cannot_fit_is_refused(tmp_path, folder):
    study = {"model": lambda x: x, "inputs": {"x": {"uniform": [0, 1]}}, "samples": 10**13}
    with pytest.raises(sweep.InputError, match=r'TB.* free.*store = "summary"'):
        sweep.run(study, tmp_path / "out" if folder else None)


def test_a_column_in_another_unit_needs_a_scale(tmp_path):
    (tmp_path / "t.csv").write_text("name,capex [EUR/MW]\na,876000\n")
    inputs = {"rate": 0, "lifetime": 20, "capacity_factor": 1, "capex": {"column": "capex"}}
    study = {"model": "plant", "inputs": inputs, "table": tmp_path / "t.csv"}
    with pytest.raises(sweep.InputError, match="scale"):
        sweep.run(study)
    inputs["capex"]["scale"] = 0.001
    assert sweep.run(study).to_pandas().lcoe[0] == pytest.approx(5)
