"""Systems with storage, beside a banded interior point method in NumPy and beside PyPSA.

The rows marked ``slow`` have peers that need minutes: `make bench-slow` runs them.
"""

import logging
import multiprocessing
import os
import runpy
import time
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

import sweep
from benchmarks.hourly_studies import read_study, whole_lp
from benchmarks.network_optima import open_network, optimum
from benchmarks.processes import QUICK
from benchmarks.pypsa_peer import Peer
from benchmarks.table import STUDIES

pytestmark = pytest.mark.filterwarnings("ignore")

BASELINE = "a banded interior point method in NumPy, given the LP"
CLEAN = {
    "year": (1, "one node, two stores, 8,760 hours, a tight CO2 cap"),
    "pair": (2, "the same for two nodes"),
    "ring": (4, "the same for four nodes"),
}
TARGETS = {  # and goals
    **dict.fromkeys(["model-energy.nc", "sector-coupling.nc"], (30, 100)),
    **dict.fromkeys(["earth-11-year.nc", "eur-5-year.nc"], (10, 100)),
}
SMALLER = (
    "ac-dc-meshed.nc storage-hvdc.nc storage-hvdc-csv scigrid-de.nc multi-investment.nc "
    "eur-6-week.nc eur-5-first-week.nc"
)
SECONDS_TO_START = 120  # for another process to import PyPSA


@pytest.fixture(scope="module")
def baseline(shared):
    """Solves the LP with so many nodes, which is built beforehand."""
    code = runpy.run_path(str(shared / "baselines" / "banded_ipm.py"))

    def solver(nodes):
        lp = code["build"](nodes)
        return lambda: code["solve"](*lp)[0]

    return solver


def only_case(study):
    case = sweep.run(study).to_pandas().iloc[0]
    assert case.status == "ok"
    return case


@pytest.mark.parametrize("name", list(CLEAN)[: 1 if QUICK else None])
def test_clean(row, baseline, name):
    (nodes, job), path = CLEAN[name], STUDIES / "clean" / f"clean_{name}.toml"
    made, rounds = row(f"clean {name}", job, target=3, goal=10), 5 if nodes == 1 else 1
    cost = made.ours(lambda: only_case(path).total_cost, rounds=rounds)
    assert made.peer(BASELINE, baseline(nodes), rounds, warmup=0) == pytest.approx(cost, rel=1e-6)


def test_clean_ensemble(row, baseline):
    samples, cores = 16 if QUICK else 256, os.cpu_count()
    study = read_study(STUDIES / "clean" / "clean_ensemble.toml") | {"samples": samples}
    made = row("clean ensemble", f"{samples} variations of clean year", target=5, goal=30)
    only_case(STUDIES / "clean" / "clean_year.toml")
    cases = made.ours(lambda: sweep.run(study).to_pandas(), rounds=3, warmup=0)
    assert (cases.status == "ok").all()
    label = f"{BASELINE}, timed on clean year, scaled to {samples} spread over {cores} cores"
    made.record(label, made.best(baseline(1)) * samples / cores)


@pytest.mark.slow
def test_clean_year_beside_general_solvers(row, shared):
    path = STUDIES / "clean" / "clean_year.toml"
    made, study = row("clean year, general solvers", CLEAN["year"][1]), read_study(path)
    cost = made.ours(lambda: only_case(path).total_cost)
    limit = 100 * made.data["ours"]
    for method in "simplex", "ipm":
        seconds, found = whole_lp(study, method, limit)
        made.record(f"the whole LP in HiGHS, {method}", seconds, cut_off=found is None)
        assert found is None or found == pytest.approx(cost, rel=1e-7)
    race(made, "PyPSA", (study_in_pypsa, study), limit, cost)


@pytest.mark.parametrize(
    "name", [*SMALLER.split(), *(pytest.param(name, marks=pytest.mark.slow) for name in TARGETS)]
)
def test_network(row, shared, name):
    folder = shared / "data" / "networks"
    made = row(name, "from the network's file to the result", *TARGETS.get(name, (2, 10)))
    only_case({"model": "horizon", "network": folder / "eur-6-week.nc"})  # loads the kernels
    study = {"model": "horizon", "network": folder / name}
    case = made.ours(lambda: only_case(study), rounds=1 if "year" in name else 3, warmup=0)
    cost = case.total_cost - case.existing_cost
    expected = pd.read_csv(folder / "expected.csv", index_col="file").cost
    assert cost == pytest.approx(expected.get(name, cost), rel=1e-6)
    limit = 1.01 * made.data["ours"] * made.data["target" if "year" in name else "goal"]
    race_pypsa(made, folder / name, limit, cost, side_by_side="year" in name)


def race_pypsa(made, path, limit, cost, side_by_side):
    """Time PyPSA with both methods of HiGHS. They are serial, so each can have a core."""

    def peer(method):
        race(made, f"PyPSA, {method}", (network_in_pypsa, path, method), limit, cost)

    with ThreadPoolExecutor(2 if side_by_side else 1) as pool:
        list(pool.map(peer, ["simplex", "ipm"]))
    if side_by_side:
        made.note("the peers ran side by side, on a core each")


def study_in_pypsa(study):
    return Peer(study).solve()


def network_in_pypsa(path, method):
    return optimum(open_network(path), solver=method)[1]


def race(made, name, call, limit, cost):
    """Time a peer in a process of its own, which is stopped after ``limit`` seconds."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=timed, args=(theirs, *call))
    process.start()
    try:
        assert ours.poll(SECONDS_TO_START) and ours.recv() == "started"
        seconds, found = ours.recv() if ours.poll(limit) else (limit, None)
        assert found is not None or process.is_alive()
    finally:
        process.kill()
        process.join()
    made.record(name, seconds, cut_off=found is None)
    assert found is None or found == pytest.approx(cost, rel=1e-6)


def timed(pipe, function, *args):
    logging.disable(logging.CRITICAL)
    folder = STUDIES.parents[2] / "shared" / "data" / "networks"
    network_in_pypsa(folder / "ac-dc-meshed.nc", "simplex")  # so that all is imported
    pipe.send("started")
    start = time.perf_counter()
    found = function(*args)
    pipe.send((time.perf_counter() - start, found))
