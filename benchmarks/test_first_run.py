"""Each shipped example with an empty kernel cache, as in a new container, against its next run."""

import os
import shutil
import subprocess
import sys
import time

import pytest

from benchmarks.processes import QUICK, command, python
from benchmarks.table import ROOT
from sweep.examples import descriptions, write_example

TARGET, GOAL = 3, 1.5
# Each row's install, and what pip is told for it.
INSTALLS = {
    "first run": ("after `pip install`", {}),
    "first run, moved": ("installed on another kind of processor", {"NUMBA_CPU_NAME": "generic"}),
    "first run, bare": ("installed without its kernels", {"NUMBA_DISABLE_JIT": "1"}),
}


def timed(function, *arguments, **named):
    start = time.perf_counter()
    return function(*arguments, **named), time.perf_counter() - start


def install(folder, settings):
    """The seconds that pip takes for the package alone, into ``folder / "site"``."""
    skipped = shutil.ignore_patterns(".*", "__pycache__", "compiled", "build", "*.egg-info", "demo")
    source = shutil.copytree(ROOT, folder / "source", symlinks=True, ignore=skipped)
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "-t", folder / "site"]
    return timed(subprocess.run, [*pip, source], env=os.environ | settings, check=True)[1]


@pytest.mark.parametrize("title", INSTALLS)
def test_first_run(row, title, tmp_path, monkeypatch):
    how, settings = INSTALLS[title]
    first = row(title, f"each shipped example in turn, each with an empty kernel cache, {how}")
    installing, times = install(tmp_path, settings), {}
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"))
    assert python("import sweep; print(sweep.__file__)")[0].startswith(str(tmp_path))

    def each():
        for name in ["rooftop"] if QUICK else descriptions():
            monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / f"{name}-kernels"))
            run = ("run", write_example(name, tmp_path)[0], "--out", tmp_path / name, "--overwrite")
            (cold, cold_seconds), (warm, warm_seconds) = timed(command, *run), timed(command, *run)
            assert cold[0] == warm[0]
            times[name] = cold_seconds, warm_seconds

    first.ours(each, rounds=1, warmup=0)
    first.data["ours"] = sum(cold for cold, _ in times.values())
    first.record("their second runs", sum(warm for _, warm in times.values()))
    ratios = sorted(((cold / warm, name) for name, (cold, warm) in times.items()), reverse=True)
    worst = (f"`{name}` {ratio:.1f}× ({times[name][0]:.1f} s)" for ratio, name in ratios[:3])
    first.note(f"the most beside its second run: {', '.join(worst)}")
    first.note(f"the install took {installing:.0f} s, without the dependencies")
    for aim in TARGET, GOAL:
        first.aim(f"each within {aim}×", ratios[0][0] <= aim)
