"""The interior point method on hard years and large networks, beside the same job done otherwise.

Each optimum is ``total_cost - existing_cost``, from an earlier release or from PyPSA.
"""

import resource
import runpy
import time
import timeit

import numpy as np
import pytest

import sweep
from benchmarks.table import STUDIES, duration
from benchmarks.test_storage_systems import only_case, race_pypsa
from sweep.kernels.lp.interior.central_path import ITERATION
from sweep.scenarios.interior.equations import Equations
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
CONTINENTS = {  # by the number of nodes, and the hours of a step
    (5, 4): 2.619173849e10,
    (10, 4): 4.439662521e10,
    (20, 4): 7.418613187e10,
    (37, 4): 1.578813771e11,
    (50, 1): None,
}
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
    only_interior()(systems[0])  # Loading kernels is not what is measured.
    iterations, at_first_attempt, seconds_a_column = [], [], []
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
            began = time.perf_counter()
            plan = only_interior()(system)
            assert plan.status == Status.OK
            seconds_a_column.append((time.perf_counter() - began) / len(plan.source.values))

    monkeypatch.setattr(Solver, "solve", counted)
    made = row("varied years", "200 synthetic systems, none of which may fall to HiGHS")
    made.ours(solve_all, rounds=1, warmup=0)
    made.note(f"{np.mean(at_first_attempt):.1%} solved at the first attempt")
    made.note(f"iterations: median {np.median(iterations):.0f}, most {max(iterations)}")
    worst = max(seconds_a_column) / np.median(seconds_a_column)
    made.note(f"the worst time for each column is {worst:.1f} times the median")


def blas_speed():
    """Return the operations a second of a large matrix product on all cores, as their peak."""
    matrix = np.random.default_rng(0).random((2, 2000, 2000))
    return 2 * 2000**3 / min(timeit.repeat(lambda: matrix[0] @ matrix[1], number=1, repeat=5))


def dense_operations(layout):
    """Return the operations that one factorisation takes in its dense fronts, without padding."""
    tiling = layout.tilings[0]
    nodes = len(tiling.factor_pattern.sign)
    width, left = nodes - tiling.sparse_pivots, tiling.border_nodes.shape[1]
    return layout.steps * (width**3 - left**3) / 3


@pytest.mark.parametrize(
    "nodes, hours",
    [pytest.param(*size, marks=[pytest.mark.slow] * (size[0] > 5)) for size in CONTINENTS],
)
def test_continent(row, shared, tmp_path, monkeypatch, nodes, hours):
    runpy.run_path(str(shared / "cases/scale/continent.py"))["write"](nodes, hours, tmp_path)
    only_case(STUDIES / "clean" / "clean_year.toml")  # Loading kernels is not what is measured.
    iterate, seconds, operations = Equations.iterate, [], []

    def timed(equations, stages, options):
        began = time.perf_counter()
        errors = iterate(equations, stages, options)
        if stages == ITERATION:
            seconds.append(time.perf_counter() - began)
            operations.append(dense_operations(equations.layout))
        return errors

    monkeypatch.setattr(Equations, "iterate", timed)
    made = row(f"continent of {nodes} nodes", f"a synthetic year in {8760 // hours:,} steps")
    case = made.ours(lambda: only_case({"model": "horizon", "network": tmp_path}), 1, warmup=0)
    cost = case.total_cost - case.existing_cost
    assert case.status == "ok" and cost == pytest.approx(CONTINENTS[nodes, hours] or cost, rel=1e-8)
    made.note(f"{len(seconds)} iterations of {duration(np.mean(seconds))}")
    if any(operations):
        share = sum(operations) / sum(seconds) / blas_speed()
        made.note(f"their dense blocks alone come to {share:.0%} of the processor's peak")
    if hours == 1:  # It is by far the largest job, so the process's peak is its own.
        gigabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
        made.note(f"peak memory {gigabytes:.1f} GB")
        made.aim("25 minutes and 16 GB", made.data["ours"] <= 1500 and gigabytes <= 16)


@pytest.mark.parametrize("name", slow(*NETWORKS))
def test_large_network(row, shared, name):
    path = shared / "data" / "networks" / name
    made = row(name, "from the network's file to the result", target=3, goal=30)
    new_cost(path.with_name("eur-6-week.nc"))  # Loading kernels is not what is measured.
    cost = made.ours(lambda: new_cost(path), rounds=1, warmup=0)
    assert cost == pytest.approx(NETWORKS[name] or cost, rel=1e-6)
    race_pypsa(made, path, 3.03 * made.data["ours"], cost, side_by_side=True)


@pytest.mark.slow
def test_commitment_over_weather_years(row, shared):
    folder = shared / "cases" / "scale"
    made = row("France, committed", "one set of builds for 18 weather years")
    only_case(STUDIES / "clean" / "clean_year.toml")  # Loading kernels is not what is measured.
    result = made.ours(lambda: sweep.run(folder / "france_commit.toml"), rounds=1, warmup=0)
    assert result.to_pandas("decision").status[0] == "ok"
    began = time.perf_counter()
    only_case(folder / "france_long.toml")
    ratio = made.data["ours"] / (time.perf_counter() - began)
    made.note(f"{ratio:.1f} times as long as the same years in one series")
    made.aim("within 2 times that series", ratio <= 2)
