"""Years of outages of the IEEE Reliability Test System, with a battery.

To show assetra too, set ASSETRA_PYTHON to a Python in which it is installed.
"""

import os
import runpy
import subprocess
from pathlib import Path

import pytest

import sweep
from benchmarks.hourly_studies import read_study
from benchmarks.processes import QUICK

YEARS = 20_000 if QUICK else 200_000
PEER_YEARS = 2_000 if QUICK else 10_000  # each year takes the same time, so its time is scaled up


def test_outages(row, shared):
    path = shared / "cases" / "reliability" / "battery.toml"
    study = read_study(path) | {"outputs": ["lole", "eue"], "reliability": {"draws": YEARS}}
    made = row("reliability", f"{YEARS:,} years of 32 units and a battery", target=20, goal=100)
    (case,) = made.ours(lambda: sweep.run(study), rounds=3).to_pandas().itertuples()

    baseline = runpy.run_path(str(shared / "baselines" / "outages.py"))
    load = baseline["LOAD"]
    years = []
    seconds = made.best(
        lambda: years.append(baseline["simulate"](load, PEER_YEARS, 200, 800, 0.85)), rounds=1
    )
    made.record(f"NumPy, scaled from {PEER_YEARS:,} years", seconds * YEARS / PEER_YEARS)
    for ours, theirs in zip((case.lole, case.eue), years[0], strict=True):
        error = theirs.std() / PEER_YEARS**0.5
        assert ours * len(load) / 8760 == pytest.approx(theirs.mean(), abs=4 * error)

    if python := os.environ.get("ASSETRA_PYTHON"):
        command = [python, Path(__file__).with_name("assetra_peer.py"), path, "200"]
        a_year = float(subprocess.run(command, capture_output=True, check=True).stdout)
        made.record("assetra, without repair times, scaled from 200", a_year * YEARS, judged=False)
