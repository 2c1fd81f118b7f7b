"""Hourly studies beside their whole LP in HiGHS, and beside PyPSA."""

import os
import time

import pytest

import sweep
from benchmarks.hourly_studies import case_of, ensemble_of, read_study, whole_lp
from benchmarks.processes import QUICK
from benchmarks.pypsa_peer import Peer

METHODS = {"simplex": "simplex", "ipm": "IPM"}
WHOLE = 'the whole LP in HiGHS, by method = "whole"'
LONGEST = 1.0 if QUICK else 90.0  # seconds that one method of HiGHS may take
DECADES_COST = 459999454625.6  # from the whole LP in HiGHS, left to finish


def total_cost(study):
    (case,) = sweep.run(study).to_pandas().itertuples()
    assert case.status == "ok"
    return case.total_cost


def race_whole_lp(made, study, cost, limit):
    for method, name in METHODS.items():
        seconds, found = whole_lp(study, method, min(limit, LONGEST))
        made.record(f"the whole LP in HiGHS, {name}", seconds, cut_off=found is None)
        assert found is None or found == pytest.approx(cost, rel=1e-8)


def race_pypsa(made, study, cost, rounds):
    warm_up = study | {"window": {"from": "2011-04-01", "to": "2011-04-01"}}
    Peer(warm_up).solve()
    found = made.peer("PyPSA", lambda: Peer(study).solve(), rounds, warmup=0)
    assert found == pytest.approx(cost, rel=1e-7)


def test_hourly(row, shared):
    path = shared / "cases" / "hourly.toml"
    made = row("hourly", "one node, 8,760 hours, a CO2 budget", target=170, goal=300)
    cost = made.ours(lambda: total_cost(path), rounds=10)
    race_whole_lp(made, read_study(path), cost, LONGEST)
    if not QUICK:
        race_pypsa(made, read_study(path), cost, rounds=1)


def test_decades(row, shared):
    path = shared / "cases" / "hourly_decades.toml"
    made = row("decades", "one node, six periods of 8,760 hours", target=300, goal=2000)
    cost = made.ours(lambda: total_cost(path), rounds=10)
    assert cost == pytest.approx(DECADES_COST, rel=1e-9)
    race_whole_lp(made, read_study(path), cost, 1.01 * made.data["goal"] * made.data["ours"])


JOBS = {
    "storage": "one node and a battery, 672 hours",
    "network": "two nodes and a line, 672 hours",
}


@pytest.mark.parametrize("name", JOBS)
def test_one_case(row, shared, name):
    path = shared / "cases" / f"hourly_{name}.toml"
    made, study = row(name, JOBS[name]), read_study(path)
    cost = made.ours(lambda: total_cost(path))
    race_pypsa(made, study, cost, rounds=1 if QUICK else 2)
    whole = made.best(lambda: total_cost(study | {"method": "whole"}))
    made.record(WHOLE, whole)


@pytest.mark.parametrize("name", JOBS)
def test_ensemble(row, shared, name):
    samples, timed = (16, 1) if QUICK else (100, 5)
    base = read_study(shared / "cases" / f"hourly_{name}.toml")
    made, study = (
        row(f"{name} ensemble", f"{samples} variations of {name}"),
        ensemble_of(base, samples),
    )
    cases = made.ours(lambda: sweep.run(study).to_pandas(), rounds=1 if QUICK else 2)
    assert (cases.status == "ok").all()

    start = time.perf_counter()
    whole = sweep.run(study | {"method": "whole"}).to_pandas()
    made.record(WHOLE, time.perf_counter() - start)
    assert cases.total_cost.to_numpy() == pytest.approx(whole.total_cost.to_numpy(), rel=1e-8)

    Peer(base).solve()
    some, cores = cases.head(timed), os.cpu_count()
    start = time.perf_counter()
    costs = [Peer(case_of(base, case)).solve() for _, case in some.iterrows()]
    each = (time.perf_counter() - start) / timed
    assert costs == pytest.approx(some.total_cost.tolist(), rel=1e-7)
    label = f"PyPSA, timed on {timed} cases, scaled to {samples} spread over {cores} cores"
    made.record(label, each * samples / cores)


def test_storage_over_a_year(row, shared):
    study = read_study(shared / "cases" / "hourly_storage.toml")
    study["window"] = {"from": "2011-01-01", "to": "2011-02-28" if QUICK else "2011-12-31"}
    made = row("storage year", "one node and a battery, 8,760 hours")
    cost = made.ours(lambda: total_cost(study), rounds=2)
    race_whole_lp(made, study, cost, 25.0)


def test_ensemble_of_decades(row, shared):
    samples = 32 if QUICK else 1000
    base = read_study(shared / "cases" / "hourly_decades.toml")
    made = row("decades ensemble", f"{samples:,} variations of decades, five inputs")
    study = ensemble_of(base, samples) | {"outputs": ["total_cost", "gap"]}
    total_cost(base)
    cases = made.ours(lambda: sweep.run(study).to_pandas(), rounds=1, warmup=0)
    assert (cases.status == "ok").all()
    for _, case in cases.tail(3).iterrows():
        assert total_cost(case_of(base, case)) == pytest.approx(case.total_cost, rel=1e-9)
    made.note(f"largest proven gap: {cases.gap.max():.0e}")
