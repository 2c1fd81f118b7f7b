"""The wait for the smallest example, once its kernels are cached."""

from benchmarks.processes import command, python
from sweep.examples import write_example


def test_start(row, tmp_path):
    study = write_example("rooftop", tmp_path)[0]
    start = row("start", "second `sweep run` of the smallest example", target=1 / 2, goal=1 / 1.2)
    run = ("run", study, "--out", tmp_path / "out", "--overwrite")
    assert "84.194" in start.ours(lambda: command(*run), rounds=10)[0]
    imports = "import numba, xarray, dask.array, pyarrow"
    start.peer("importing numba, xarray, dask.array, pyarrow", lambda: python(imports), rounds=10)
