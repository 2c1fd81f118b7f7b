"""The interior point method on hard years and large networks, beside the same job done otherwise.

Each optimum is ``total_cost - existing_cost``, from an earlier release or from PyPSA.
"""

import runpy
import time

import numpy as np
import pytest

import sweep
from benchmarks.table import STUDIES
from benchmarks.test_storage_systems import network_in_pypsa, only_case, race
from sweep.scenarios.interior.solver import Solver
from sweep.scenarios.solution import Status
from tests.scenarios.interior.systems import only_interior
from tests.scenarios.interior.varied import varied_year

pytestmark = pytest.mark.filterwarnings("ignore")

HARD_YEARS = {
    "dear_lost_load": "ok",
    "infeasible_leak": "infeasible",
    "infeasible_ramp": "infeasible",
    "alternatives_year": "ok",
}
CONTINENTS = {5: 2.619173849e10, 10: 4.439662521e10, 20: 7.418613187e10, 37: 1.578813771e11}
NETWORKS = {
    "etrago-grid": 14_091_502_497,
    "eur-fr-50.nc": 12_701_140_142,
    "eur-fr-80-week.nc": None,
    "gb-2021": None,
}


def slow(*values):
    return [pytest.param(value, marks=pytest.mark.slow) for value in values]


def new_cost(network):
    case = only_case({"model": "horizon", "network": network})
    return case.total_cost - case.existing_cost


@pytest.mark.parametrize("name", HARD_YEARS)
def test_hard_year(row, shared, name):
    path = shared / "faults" / "solver" / f"{name}.toml"
    made = row(name.replace("_", " "), "a year of hours, with its reason or its ranges")
    case = made.ours(lambda: sweep.run(path).to_pandas().iloc[0], rounds=2)
    assert case.status == HARD_YEARS[name]
    ratio = made.data["ours"] / made.best(lambda: only_case(STUDIES / "clean" / "clean_year.toml"))
    made.note(f"{ratio:.1f} times as long as clean year")
    made.aim("within 10 times clean year", ratio <= 10)


@pytest.mark.slow
def test_varied_years(row, monkeypatch):
    systems = [varied_year(seed) for seed in range(200)]
    iterations, at_first_attempt = [], []
    solve = Solver.solve

    def counted(solver, lp, request, plain):
        answer = solve(solver, lp, request, plain)
        iterations[-1] += solver.iterations
        at_first_attempt[-1] &= not plain
        return answer

    def solve_all():
        for system in systems:
            iterations.append(0)
            at_first_attempt.append(True)
            assert only_interior()(system).status == Status.OK

    monkeypatch.setattr(Solver, "solve", counted)
    made = row("varied years", "200 synthetic systems, none of which may fall to HiGHS")
    made.ours(solve_all, rounds=1)
    made.note(f"{np.mean(at_first_attempt):.1%} solved at the first attempt")
    made.note(f"iterations: median {np.median(iterations):.0f}, most {max(iterations)}")


@pytest.mark.parametrize("nodes", [5, *slow(10, 20, 37)])
def test_continent(row, shared, tmp_path, nodes):
    runpy.run_path(str(shared / "cases" / "scale" / "continent.py"))["write"](nodes, 4, tmp_path)
    made = row(f"continent of {nodes} nodes", "a synthetic year in steps of 4 hours")
    cost = made.ours(lambda: new_cost(tmp_path), rounds=1)
    assert cost == pytest.approx(CONTINENTS[nodes], rel=1e-8)


@pytest.mark.parametrize("name", slow(*NETWORKS))
def test_large_network(row, shared, name):
    path = shared / "data" / "networks" / name
    made = row(name, "from the network's file to the result", target=3, goal=30)
    cost = made.ours(lambda: new_cost(path), rounds=1)
    assert cost == pytest.approx(NETWORKS[name] or cost, rel=1e-6)
    for method in "simplex", "ipm":
        race(
            made, f"PyPSA, {method}", (network_in_pypsa, path, method), 3 * made.data["ours"], cost
        )


@pytest.mark.slow
def test_commitment_over_weather_years(row, shared):
    folder = shared / "cases" / "scale"
    made = row("France, committed", "one set of builds for 18 weather years")
    result = made.ours(lambda: sweep.run(folder / "france_commit.toml"), rounds=1)
    assert result.to_pandas("decision").status[0] == "ok"
    began = time.perf_counter()
    only_case(folder / "france_long.toml")
    ratio = made.data["ours"] / (time.perf_counter() - began)
    made.note(f"{ratio:.1f} times as long as the same years in one series")
    made.aim("within 2 times that series", ratio <= 2)
