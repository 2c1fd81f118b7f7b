import json
import os
import subprocess
import sys

import pandas as pd
import pytest
from typer.testing import CliRunner

import sweep
from sweep.cli import app
from sweep.examples import descriptions


@pytest.fixture
def call(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(line, status=0):
        done = CliRunner().invoke(app, line.split(), catch_exceptions=False)
        assert done.exit_code == status, done.output
        return done

    return call


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "sweep", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported and "example" in done.stdout
    assert not imported & {"numba", "xarray", "numpy", "pandas", "dask", "pyarrow"}


@pytest.mark.parametrize("name", descriptions())
def test_each_example_runs_and_reports(call, tmp_path, name):
    assert name in call("example").stdout
    call(f"example {name}")
    assert "Expected size on disk" in call(f"check {name}.toml").stdout
    done = call(f"run {name}.toml --out out")
    assert "100%" in done.stderr and "100%" not in done.stdout
    statuses = sweep.open_result("out").manifest["statuses"]
    assert statuses.get("ok", 0) + statuses.get("local", 0) > 0.9 * sum(statuses.values())
    call("report out")
    assert "<svg" in (page := (tmp_path / "out/report.html").read_text("utf-8")) or "<img" in page


def test_an_example_does_not_replace_the_users_changes(call, tmp_path):
    (tmp_path / "rooftop.toml").write_text("mine")
    assert "differs" in call("example rooftop", 2).stderr
    assert (tmp_path / "rooftop.toml").read_text() == "mine"
    assert "Did you mean 'rooftop'" in call("example roftop", 2).stderr


def test_bad_input_exits_with_2_before_any_work(call, tmp_path):
    (tmp_path / "bad.toml").write_text('model = "plant"\n[inputs]\nrate = 5\n"\\u001b[2J" = 1')
    done = call("run bad.toml --out out", 2)
    assert done.stdout == "" and len(done.stderr.splitlines()) == 2 and "\x1b" not in done.stderr
    assert not (tmp_path / "out").exists()
    assert "cannot be read" in call("check none.toml", 2).stderr
    with pytest.raises(sweep.InputError):
        call("check bad.toml --debug")


def test_any_other_failure_exits_with_1(call, monkeypatch):
    monkeypatch.setattr(sweep, "run", lambda *_, **__: 1 / 0)
    call("example rooftop")
    assert "Traceback" not in (said := call("run rooftop.toml", 1).stderr) and "--debug" in said


def test_export_picks_rows_and_columns(call):
    call("example rooftop")
    call("run rooftop.toml --out out --workers 1")
    call(
        "export out x.csv --columns rate,lcoe --where rate=0.05 --where capex=800 --where status=ok"
    )
    assert pd.read_csv("x.csv").round(3).values.tolist() == [[0.05, 84.194]]
    assert "must end in" in call("export out x.txt", 2).stderr


def test_series_shows_what_was_read(call, tmp_path):
    (tmp_path / "x.csv").write_text(
        "time;load [MW]\n2030-01-01 00:00;1.000\n2030-01-01 01:00;3.000"
    )
    assert "decimal" in call("series x.csv --column load", 2).stderr
    found = json.loads(call("series x.csv --column load --json --set decimal=,").stdout)
    assert [found[k] for k in ("count", "missing", "mean", "max", "unit")] == [2, 0, 2e3, 3e3, "MW"]
    assert "2000" in call("series x.csv --set decimal=,").stdout


def test_mps_writes_the_case_that_was_asked_for(call):
    import highspy

    call("example lecture_ensemble")
    call("mps lecture_ensemble.toml case.mps --case 7")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel("case.mps")
    highs.run()
    cost = sweep.run("lecture_ensemble.toml").to_pandas(where={"case": 7}).total_cost[0]
    assert highs.getObjectiveValue() == pytest.approx(cost, rel=1e-7)


def compile_a_few(**settings):
    code = (
        "import sweep.cli; from sweep.kernels.compiler import cache, manifest as m;"
        "cache.INSTALLED /= 'none'; few = [e for e in m.entries() if 'sorted_moments' in e[0]];"
        "m.entries = lambda: few; sweep.cli.main()"
    )
    command = [sys.executable, "-c", code, "compile"]
    return subprocess.run(command, env=os.environ | settings, capture_output=True, text=True)


def test_compile_leaves_machine_code(tmp_path):
    done = compile_a_few(NUMBA_CACHE_DIR=str(tmp_path))
    assert (done.returncode, done.stdout) == (0, "The kernels are compiled.\n")
    assert done.stderr.startswith("Compiling kernels") and done.stderr.count("\n") == 1
    assert list(tmp_path.rglob("*sorted_moments*.kernel"))


@pytest.mark.parametrize("setting", ["NUMBA_DISABLE_JIT", "NUMBA_CACHE_DIR"])
def test_compile_fails_if_it_leaves_no_machine_code(tmp_path, setting):
    (tmp_path / "file").touch()  # a file in the folder's place stops even root
    value = "1" if setting == "NUMBA_DISABLE_JIT" else str(tmp_path / "file")
    done = compile_a_few(**{setting: value})
    assert (done.returncode, done.stdout) == (2, "")
    assert setting in done.stderr.splitlines()[-1]
