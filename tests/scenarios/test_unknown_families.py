"""What a fast path does not know sends a case down the general path, with the right answer."""

from dataclasses import replace

import numpy as np
import pytest

from sweep.scenarios.aggregation.method import Aggregation
from sweep.scenarios.certificate import certify
from sweep.scenarios.constraints import formulate
from sweep.scenarios.constraints.family import Merging
from sweep.scenarios.highs import Session
from sweep.scenarios.learning.method import LearningSearch
from sweep.scenarios.methods import Options, choose, solve_batch
from sweep.scenarios.myopic import Myopic
from sweep.scenarios.solution import Status
from sweep.scenarios.whole import WholeLP
from tests.scenarios.aggregation.systems import hourly_system
from tests.scenarios.families import AnyRows, install
from tests.scenarios.interior.systems import only_interior
from tests.scenarios.learning.test_bounds import learning_system
from tests.scenarios.systems import random_system


def add_minimum_load(lp, system):
    """Each plant runs at 40% of what it could, or more."""
    own = np.flatnonzero(system.kind_of(system.flows) == "generator")
    rows = lp.add_rows("minimum_load", {"flow": own, "step": len(system.steps)}, lower=0.0)
    capacity = lp.columns["capacity"].index[system.flows.asset[own]][:, system.steps.period]
    lp.add_entries(rows, lp.columns["dispatch"].index[own], 1.0)
    lp.add_entries(rows, capacity, -0.4 * system.availability[own])


def add_voltage_law(lp, system):
    """As in a loop, what one line carries is tied to what another does."""
    flows = np.flatnonzero(system.kind_of(system.flows) == "line")
    rows = lp.add_rows("voltage_law", {"step": len(system.steps)}, lower=0.0, upper=0.0)
    lp.add_entries(rows, lp.columns["dispatch"].index[flows], [[1.0], [2.0], [-1.0], [-2.0]])


@pytest.fixture
def add(monkeypatch):
    def add(function, *merging):
        install(monkeypatch, AnyRows(function.__name__.removeprefix("add_"), function, *merging))

    return add


def assert_keeps_every_row(plan, system):
    lp = formulate(system).finish()
    values = plan.as_columns(lp.columns)
    assert certify(lp, values, np.zeros(lp.rows.count)).feasible


@pytest.mark.parametrize("claim", [(), (Merging.ANY,)], ids=["silent", "merges"])
@pytest.mark.parametrize(
    "family, nodes, stores",
    [(add_minimum_load, 1, 0), (add_minimum_load, 1, 1), (add_voltage_law, 3, 0)],
)
def test_aggregation_and_the_interior_point(add, family, nodes, stores, claim):
    system = hourly_system(
        1, nodes=nodes, stores=stores, steps=420 // nodes, periods=1, limits=False
    ).system
    without = WholeLP()(system).total_cost
    add(family, *claim)
    whole = WholeLP()(system).total_cost
    assert whole > without * (1 + 1e-5)
    merges = bool(claim) and nodes == 1 and not stores
    assert isinstance(choose(system, Options()), Aggregation) == merges
    for method in Aggregation(), Myopic(Aggregation()), only_interior():
        plan = method(system)
        assert plan.status == Status.OK
        assert plan.total_cost == pytest.approx(whole, rel=1e-8)
        assert_keeps_every_row(plan, system)


def test_a_family_that_merges_wrongly_is_caught_by_the_bound(add):
    """On merged steps this limit is too tight, so the plan is feasible, and too dear."""

    def add_small_plant(lp, system):
        rows = lp.add_rows("small_plant", {}, upper=1e3 if len(system.steps) == steps else 1.0)
        lp.add_entries(rows, lp.columns["built"].index[best], 1.0)

    system = hourly_system(1, steps=300, periods=1, limits=False).system
    steps, whole = len(system.steps), WholeLP()(system)
    best = whole.built.sum(axis=1).argmax()
    add(add_small_plant, Merging.ANY)
    assert Aggregation()(system).total_cost == pytest.approx(whole.total_cost, rel=1e-8)


@pytest.mark.parametrize("myopic", [False, True])
def test_the_batch_simplex(add, myopic):
    base = hourly_system(1, steps=20, limits=False)
    cost = base.assets.capital_cost * np.linspace(0.5, 2, 32)[:, None, None]
    system = replace(base, assets=replace(base.assets, capital_cost=cost)).system
    without = solve_batch(system, np.arange(32), Options(myopic=myopic)).total_cost
    add(add_minimum_load)
    plan = solve_batch(system, np.arange(32), Options(myopic=myopic))
    assert (np.abs(plan.total_cost / without - 1) > 1e-5).any()
    for case in range(0, 32, 5):
        alone = (Myopic(WholeLP()) if myopic else WholeLP())(system.case(case))
        assert plan.total_cost[case] == pytest.approx(alone.total_cost, rel=1e-8)
        assert_keeps_every_row(plan.case(case), system.case(case))


def test_learning(add):
    system = learning_system(0, integral=True)
    without = LearningSearch(WholeLP(), 1e-4)(system)
    add(add_minimum_load)
    plan = LearningSearch(WholeLP(), 1e-4)(system)
    assert plan.status == Status.OK
    assert plan.total_cost > without.total_cost * (1 + 1e-3)
    assert_keeps_every_row(plan, system)


@pytest.mark.parametrize(
    "flow, ports",
    [({}, [-1.0, 0.5, 0.7]), ({"cost": 3.0}, [-1.0, 1.0]), ({"lower": 0.5}, [1.0]), ({}, [2.0])],
)
def test_a_flow_that_the_dispatch_kernels_do_not_know(flow, ports):
    sketch = hourly_system(1, nodes=3, steps=60, periods=1, limits=False)
    made = sketch.assembly()
    own = made.add("components", technology=["new"], node="n0", kind="converter")
    asset = made.add("assets", component=own, existing=30.0, buildable=False)
    new = made.add("flows", component=own, asset=asset, **flow)
    made.add("ports", row=range(len(ports)), column=new, value=np.array(ports)[:, None])
    system = made.finish()
    plan, whole = Aggregation()(system), WholeLP()(system)
    assert whole.dispatch[new].any()
    assert plan.total_cost == pytest.approx(whole.total_cost, rel=1e-8)
    assert_keeps_every_row(plan, system)


def test_a_cost_that_no_plan_would_count_is_refused(add):
    add(lambda lp, system: lp.add_columns("fines", {}, cost=1.0))
    with pytest.raises(TypeError, match="fines"):
        formulate(random_system(0).system)


def test_a_cost_below_its_bound_is_no_proof():
    lp = formulate(random_system(0, limits=False).system).finish()
    found = Session().solve(lp)
    assert certify(lp, found.values, found.duals).holds
    short = certify(lp, found.values * (1 - 1e-6), found.duals)
    assert short.gap < -1e-7 and not replace(short, feasible=True).holds
