"""A bounded ensemble of hourly years, beside exact solves and beside a loop around PyPSA."""

import os
import time

import pytest

import sweep
from benchmarks.hourly_studies import read_study
from benchmarks.processes import QUICK, command
from benchmarks.table import STUDIES
from benchmarks.test_storage_systems import race, study_in_pypsa

pytestmark = pytest.mark.filterwarnings("ignore")

SAMPLES = 2**12 if QUICK else 2**20
SOLVED = 16 if QUICK else 128  # cases, on which the exact solves are timed
PYPSA_SECONDS = 20  # for one case
KEYS = """
method = "bounded"
outputs = ["total_cost", "gap", "emissions", "wind_built", "solar_built"]
"""


def test_bounded(row, shared, tmp_path):
    source, path = STUDIES / "clean" / "clean_ensemble.toml", tmp_path / "million.toml"
    text = source.read_text().replace("../../../../shared", shared.as_posix())
    path.write_text(KEYS + text.replace("samples = 256", f"samples = {SAMPLES}"))
    job = f"{SAMPLES:,} variations of clean year, each proven within 0.5%, written to Parquet"
    made = row("bounded", job, target=500, goal=5000)
    _, peak = made.ours(lambda: command("run", path, "--out", tmp_path / "out"), 1, warmup=0)
    cases = sweep.open_result(tmp_path / "out").to_pandas()
    assert (cases.status == "ok").all()
    assert cases.gap.max() <= 5e-3
    made.note(
        f"peak memory {peak:.0f} MB; {cases.solved.sum():,} cases needed a solve of their own"
    )
    made.aim("target of 1 GB", peak <= 1000)

    exact = read_study(source) | {"samples": SOLVED}
    sweep.run(exact | {"samples": 2})
    start = time.perf_counter()
    optimum = sweep.run(exact).to_pandas().total_cost
    seconds = (time.perf_counter() - start) * SAMPLES / SOLVED
    made.record(f"our exact solves, scaled from {SOLVED} cases", seconds)
    first = cases.head(SOLVED)
    assert (first.total_cost >= optimum * (1 - 1e-6)).all()
    assert (first.total_cost / (1 + first.gap) <= optimum * (1 + 1e-6)).all()

    loop = row("bounded, PyPSA", job)
    loop.data["ours"] = made.data["ours"]
    year = read_study(STUDIES / "clean" / "clean_year.toml")
    cost = sweep.run(year).to_pandas().total_cost[0]
    name = "a loop around PyPSA on every core, scaled from one case"
    race(loop, name, (study_in_pypsa, year), PYPSA_SECONDS, cost)
    loop.data["others"][0]["seconds"] *= SAMPLES / os.cpu_count()
