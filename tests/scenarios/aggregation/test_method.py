"""Aggregation against the whole LP, on synthetic systems."""

from dataclasses import replace
from itertools import count

import numpy as np
import pytest

from sweep.scenarios import highs
from sweep.scenarios.aggregation.method import Aggregation
from sweep.scenarios.aggregation.partition import Groups, Profiles
from sweep.scenarios.methods import Options, choose
from sweep.scenarios.myopic import Myopic
from sweep.scenarios.solution import Status
from sweep.scenarios.whole import WholeLP
from tests.scenarios.aggregation.systems import TWISTS, hourly_system, negative_costs
from tests.scenarios.interior.systems import only_interior
from tests.scenarios.optimality import assert_optimal
from tests.scenarios.systems import revenue_and_cost


@pytest.fixture
def method():
    """Fails instead of turning to the whole LP, which would hide a fault."""
    return Aggregation(lambda system, deadline: pytest.fail("no proof, so it took the whole LP"))


@pytest.mark.parametrize("twist", TWISTS)
@pytest.mark.parametrize("nodes", [1, 3])
def test_equals_the_whole_lp(method, nodes, twist):
    if twist is negative_costs and nodes > 1:  # the kernels cannot burn power in lines
        method.otherwise = only_interior()
    for seed in range(4 if nodes == 1 else 1):
        system = twist(hourly_system(seed, nodes=nodes, steps=100 // nodes))
        assert_optimal(method(system.system), system.system)


@pytest.mark.parametrize("nodes", [1, 3])
def test_each_case_of_an_ensemble_is_exact(method, nodes):
    base = hourly_system(3, nodes=nodes, steps=100 // nodes, limits=False)
    for factor in (1.0, 1.0, 1.001, 1.002, 1.5, 0.4):
        assets = replace(base.assets, capital_cost=base.assets.capital_cost * factor)
        system = replace(base, assets=assets, demand=base.demand * factor**0.1)
        assert_optimal(method(system.system), system.system)


def test_a_neighbour_saves_rounds_and_groups_stay_few(method):
    base = hourly_system(1, steps=3000, periods=1, limits=False)
    rounds, sizes = [], []
    for factor in 1.0 + 0.002 * np.arange(30):
        method(
            replace(
                base, assets=replace(base.assets, fixed_om=base.assets.fixed_om * factor)
            ).system
        )
        rounds.append(method.last.number + 1)
        sizes.append(len(method.last.groups))
    assert np.median(rounds[1:]) < rounds[0] / 2
    assert max(sizes) < 3 * sizes[0] < 600


def test_joined_groups_are_those_that_their_steps_would_form():
    profiles = Profiles(hourly_system(0, steps=100, periods=1).system)
    eighths = np.arange(len(profiles.weight)) * 8 // len(profiles.weight)
    fine, key = Groups.of(profiles, eighths), np.array([1, 0, 1, 2, 3, 4, 4, 3])
    joined, direct = fine.joined(key), Groups.of(profiles, key[fine.of_step])
    assert (joined.of_step == direct.of_step).all()
    assert joined.weight == pytest.approx(direct.weight)
    assert joined.mean == pytest.approx(direct.mean)
    assert key[joined.parents(fine)].tolist() == [0, 1, 2, 3, 4]


@pytest.mark.parametrize("nodes", [1, 2])
def test_joining_leaves_fewer_groups_and_the_same_cost(method, monkeypatch, nodes):
    system = hourly_system(1, nodes=nodes, steps=3000, periods=1, limits=False).system
    cost, groups = method(system).total_cost, len(method.last.groups)
    monkeypatch.setattr("sweep.scenarios.aggregation.dispatch._LAST_JOINING", 0)
    method.last = None
    assert method(system).total_cost == pytest.approx(cost, rel=1e-10)
    assert groups < len(method.last.groups)


def test_duals_that_fail_the_certificate_are_found_afresh(method, monkeypatch):
    def spoilt(*args, **named):
        solution = highs.Session.solve(method._primal, *args, **named)
        return replace(solution, duals=solution.duals * (1 + 1e-5))

    monkeypatch.setattr(method._primal, "solve", spoilt)
    system = hourly_system(1, steps=300, periods=1, limits=False).system
    assert_optimal(method(system), system)


@pytest.mark.parametrize("nodes", [1, 3])
def test_what_is_built_earns_its_cost(method, monkeypatch, nodes):
    monkeypatch.setattr("sweep.scenarios.aggregation.method._MOST_GROUPS", 1.0)
    system = hourly_system(2, nodes=nodes, steps=150, periods=1, limits=False)
    plan = method(system.system)
    assert len(method.last.groups) < len(system.steps)
    revenue, cost = revenue_and_cost(plan)
    line = plan.system.components.kind == "line"
    assert revenue == pytest.approx(cost, rel=1e-7, abs=1e-2)
    assert revenue[line] == pytest.approx(cost[line], abs=1e-2)


def test_a_budget_between_two_merit_orders_is_met_by_a_blend(method):
    """Coal at 20 and 1 t, gas at 50 and 0.4 t: they change places at 50 a tonne."""
    base = hourly_system(0, steps=2000, periods=1, kinds=2, limits=False)
    assets = replace(base.assets, existing=np.full((2, 1), 70.0), buildable=np.zeros((2, 1), bool))
    generators = replace(
        base.generators,
        marginal_cost=np.array([[20.0], [50.0]]),
        emission_factor=np.array([[1.0], [0.4]]),
        availability=np.ones_like(base.generators.availability),
    )
    budget = 0.7 * (base.demand * base.system.step_hours).sum()
    policy = replace(base.policy, co2_budget=np.asarray(budget))
    plan = method(replace(base, assets=assets, generators=generators, policy=policy).system)
    assert plan.co2_prices == pytest.approx([50.0])
    assert plan.emissions == pytest.approx(budget, rel=1e-10)
    assert len(method.last.groups) < 10


@pytest.mark.parametrize("nodes", [1, 3])
def test_myopic_foresight(method, nodes):
    system = hourly_system(5, nodes=nodes, steps=60, periods=3, limits=False).system
    plan, whole = Myopic(method)(system), Myopic(WholeLP())(system)
    assert plan.status == Status.OK
    assert plan.total_cost == pytest.approx(whole.total_cost, rel=1e-8)


def test_out_of_time_any_plan_is_feasible_and_within_its_gap(monkeypatch):
    system = hourly_system(1, steps=300, periods=1, limits=False)
    system = replace(system, policy=replace(system.policy, co2_budget=np.asarray(np.inf))).system
    best, gaps = WholeLP()(system).total_cost, []
    for solves in range(5):
        clock = count(0.0, 1e3)  # each call of the solver takes one tick
        monkeypatch.setattr(highs, "monotonic", clock.__next__)
        monkeypatch.setattr("sweep.scenarios.aggregation.method.monotonic", clock.__next__)
        plan = Aggregation()(system, 1e3 * solves)
        if plan.status == Status.OK:
            break
        assert plan.status == Status.TIME_LIMIT
        if np.isfinite(plan.total_cost):
            supply = system.flows.sign @ plan.dispatch + plan.lost_load
            assert supply == pytest.approx(system.demand)
            assert best <= plan.total_cost <= best * (1 + plan.gap + 1e-9)
            assert "gap" in plan.reason
            gaps.append(plan.gap)
    assert gaps


def test_what_it_cannot_prove_goes_to_the_whole_lp():
    system = hourly_system(0, limits=False)
    free = replace(system.assets, capital_cost=-system.assets.capital_cost - 1e5)
    assert Aggregation()(replace(system, assets=free).system).status == Status.UNBOUNDED
    feeding = hourly_system(0, nodes=2, steps=40, limits=False)
    feeding.demand[0, 3] = -1.0
    assert Aggregation()(feeding.system).status == WholeLP()(feeding.system).status


def test_it_is_chosen_for_many_steps_unless_the_whole_lp_is_asked_for():
    many, few = hourly_system(0, steps=300).system, hourly_system(0, steps=4).system
    assert isinstance(choose(many, Options()), Aggregation)
    assert isinstance(choose(many, Options(whole=True)), WholeLP)
    assert isinstance(choose(few, Options()), WholeLP)
