"""The interior point method against HiGHS, on synthetic systems."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import count

import numpy as np
import pytest

from sweep.kernels.lp.interior import settings
from sweep.scenarios import watch
from sweep.scenarios.aggregation.method import Aggregation
from sweep.scenarios.interior import path, run
from sweep.scenarios.interior.method import Interior
from sweep.scenarios.interior.run import End
from sweep.scenarios.learning.method import LearningSearch
from sweep.scenarios.methods import Options, choose
from sweep.scenarios.myopic import Myopic
from sweep.scenarios.solution import Status
from sweep.scenarios.whole import WholeLP
from tests.scenarios.aggregation.systems import TWISTS, hourly_system, impossible
from tests.scenarios.families import AnyRows, install
from tests.scenarios.interior.systems import mixed_system, only_interior
from tests.scenarios.learning.test_bounds import learning_system
from tests.scenarios.optimality import assert_optimal
from tests.scenarios.systems import revenue_and_cost
from tests.scenarios.test_families import Small

LAYOUTS = [(1, 0), (3, 0), (1, 1), (2, 2)]


@pytest.fixture
def method():
    return only_interior()


@pytest.mark.parametrize("twist", TWISTS)
@pytest.mark.parametrize("nodes, stores", LAYOUTS)
def test_equals_the_whole_lp(method, nodes, stores, twist):
    system = twist(hourly_system(0, nodes=nodes, stores=stores, steps=100 // nodes)).system
    assert_optimal(method(system), system)


@pytest.mark.parametrize("seed", range(30))
def test_all_families_together(method, seed):
    system = mixed_system(seed, steps=40)
    whole = WholeLP()(system)
    if whole.status != Status.OK:
        assert method(system).status == whole.status
        return
    plan = method(system)
    assert plan.status == Status.OK and 0 <= plan.gap <= 1e-8
    assert plan.total_cost == pytest.approx(whole.total_cost, rel=1e-8)
    assert not ((plan.built > 0) & (plan.built < 1e-7 * system.demand.max())).any()


@pytest.mark.parametrize("periods, steps", [(1, 3), (2, 17), (9, 20), (19, 6)])
def test_any_number_of_periods_and_steps(method, periods, steps):
    system = mixed_system(3, periods=periods, steps=steps, buses=2)
    assert method(system).total_cost == pytest.approx(WholeLP()(system).total_cost, rel=1e-8)


@pytest.fixture
def four_packs(monkeypatch):
    monkeypatch.setattr(settings, "MIN_STRETCH_STEPS", 1)
    monkeypatch.setattr(settings, "MIN_PACK_VARIABLES", 1)


@pytest.mark.parametrize("periods", [1, 3])
def test_no_bit_depends_on_the_threads_that_share_a_case(four_packs, periods):
    system, plans = mixed_system(3, periods=periods, steps=192, buses=2), []
    for cores in 1, 2, 3, 8:
        with ThreadPoolExecutor(cores) as spare:
            with watch.watching(watch.Watch(cores=cores, spare=spare)):
                plans.append((method := only_interior())(system))
            assert bool(spare._threads) == (cores > 1)
    assert method.solver.layout.repetition.stretches.packs >= 4
    assert plans[0].total_cost == pytest.approx(WholeLP()(system).total_cost, rel=1e-8)
    for plan in plans[1:]:
        assert (plan.dispatch == plans[0].dispatch).all() and (plan.price == plans[0].price).all()


def test_packs_for_threads_give_way_if_their_border_is_too_large(method, four_packs, monkeypatch):
    monkeypatch.setattr(settings, "MAX_NODES", 63)
    system = hourly_system(0, stores=1, steps=200, periods=1, limits=False).system
    assert_optimal(method(system), system)
    assert method.solver.layout.repetition.stretches.packs < 4


def test_a_run_that_is_jammed_gives_way_to_plain_steps(method, monkeypatch):
    monkeypatch.setattr(settings, "JAMMED_STEP", 2.0)
    system = hourly_system(1, stores=1, steps=300, periods=1, limits=False).system
    assert_optimal(method(system), system)
    assert method.solver.ends == [End.STUCK, End.PROVEN]


@pytest.mark.parametrize("nodes, stores", LAYOUTS)
def test_each_case_of_an_ensemble_is_exact(method, nodes, stores):
    base = hourly_system(3, nodes=nodes, stores=stores, steps=100 // nodes, limits=False)
    iterations, solvers = [], set()
    for factor in (1.0, 1.0, 1.001, 1.002, 1.5, 0.4):
        assets = replace(base.assets, capital_cost=base.assets.capital_cost * factor)
        system = replace(base, assets=assets, demand=base.demand * factor**0.1).system
        assert_optimal(method(system), system)
        iterations.append(method.solver.iterations)
        solvers.add(method.solver)
    assert len(solvers) == 1 and max(iterations[1:4]) < 0.8 * iterations[0]


@pytest.mark.parametrize("nodes, stores", LAYOUTS)
def test_what_is_built_earns_its_cost(method, nodes, stores):
    sketch = hourly_system(2, nodes=nodes, stores=stores, steps=150, periods=1, limits=False)
    plan = method(sketch.system)
    revenue, cost = revenue_and_cost(plan)
    line = plan.system.components.kind == "line"
    assert revenue == pytest.approx(cost, rel=1e-7, abs=1e-2)
    assert revenue[line] == pytest.approx(cost[line], abs=1e-2)


@pytest.mark.parametrize("tie_break", [settings.TIE_BREAK_COST, 3e-3])
def test_the_plan_is_clean(method, monkeypatch, tie_break):
    """With power to spare, a store and a line could run both ways at no cost."""
    monkeypatch.setattr(settings, "TIE_BREAK_COST", tie_break)
    sun = np.maximum(np.sin(np.arange(96) * np.pi / 12), 0.0)
    made = Small(np.full(96, 10.0), np.full(96, 5.0))
    made.plant("solar", 500.0, upper=made.series(sun))
    dear = made.plant("dear", capital_cost=1e4, cost=50.0)
    components = made.add("components", technology=["store", "line"], node="a", kind="storage")
    power, energy, line = made.add(
        "assets", component=components[[0, 0, 1]], capital_cost=[[1], [1], [0]]
    )
    flows = made.add("flows", component=components[[0, 0, 1, 1]], asset=[power, power, line, line])
    made.add("ports", column=flows, row=0, value=[[-1], [1], [-1], [1]])
    made.add("ports", column=flows[2:], row=1, value=[[1], [-1]])
    level = made.add("levels", component=components[:1], asset=energy)
    made.add("feeds", column=flows[:2], row=level, value=[[0.9], [-1 / 0.9]])
    plan = method(made.finish())
    charge, discharge, there, back = plan.dispatch[flows]
    assert charge.any() and not (charge * discharge).any() and not discharge[sun > 0.1].any()
    assert there == pytest.approx(5.0) and not back.any()
    assert plan.built[line] == pytest.approx(5.0)  # it is free, so any larger one is optimal too
    assert plan.built[dear] == 0 and not plan.dispatch[dear].any()


@pytest.mark.parametrize("seed", range(8))
def test_a_cost_of_waste_that_changes_the_plan_is_not_believed(method, monkeypatch, seed):
    system = hourly_system(seed, nodes=2, stores=2, steps=80, limits=False).system
    monkeypatch.setattr(settings, "TIE_BREAK_COST", 0.02)
    assert_optimal(method(system), system)


def test_capacities_that_are_not_chosen_stay_out_of_the_border(method):
    made = Small(50 + 20 * np.sin(np.arange(48.0)))
    for number in range(60):
        made.plant(f"plant {number}", 1.5, cost=1.0 + number)
    made.store(10.0)
    system = made.finish()
    assert_optimal(method(system), system)
    assert len(method.solver.layout.border_columns) == 0


@pytest.mark.parametrize("nodes, stores", LAYOUTS[:3])
def test_myopic_foresight(method, nodes, stores):
    system = hourly_system(5, nodes=nodes, stores=stores, steps=60, periods=3, limits=False).system
    plan, whole = Myopic(method)(system), Myopic(WholeLP())(system)
    assert plan.status == Status.OK
    assert plan.total_cost == pytest.approx(whole.total_cost, rel=1e-8)


def test_learning(method):
    system = learning_system(0, integral=True)
    plan, whole = LearningSearch(method, 1e-4)(system), LearningSearch(WholeLP(), 1e-4)(system)
    assert plan.status == Status.OK
    assert plan.total_cost == pytest.approx(whole.total_cost, rel=1e-7)


def test_out_of_time_any_plan_is_feasible_and_within_its_gap(monkeypatch):
    system = hourly_system(1, stores=1, steps=300, periods=1, limits=False).system
    best, gaps = WholeLP()(system).total_cost, []
    for ticks in range(0, 100, 4):
        clock = count()  # each iteration takes one tick
        monkeypatch.setattr(run, "monotonic", clock.__next__)
        plan = only_interior()(system, ticks)
        if plan.status == Status.OK:
            break
        assert plan.status == Status.TIME_LIMIT and next(clock) <= ticks + 3
        if np.isfinite(plan.total_cost):
            supply = system.flows.sign @ plan.dispatch + plan.lost_load
            assert supply == pytest.approx(system.demand)
            assert best * (1 - 1e-9) <= plan.total_cost <= best * (1 + plan.gap + 1e-9)
            assert "gap" in plan.reason
            gaps.append(plan.gap)
    assert plan.status == Status.OK and max(gaps) > 1e-3


def test_an_infeasible_case_is_proven_on_merged_steps(method):
    system = impossible(hourly_system(0, stores=1, steps=2000, periods=1)).system
    plan = method(system)
    assert plan.status == Status.INFEASIBLE and "co2_budget" in plan.reason


def test_a_shortfall_in_a_few_hours_is_proven_on_merged_steps(method):
    made = Small(np.where(np.arange(3000) // 4 == 500, 130.0, 50.0))
    made.plant("plant", 100.0, cost=1.0)
    made.store(100.0)
    assert method(made.finish()).status == Status.INFEASIBLE


def test_an_unbounded_case_is_proven_and_a_broken_one_is_refused(method):
    system = hourly_system(0, stores=1, limits=False)
    free = replace(system.assets, capital_cost=-system.assets.capital_cost - 1e5)
    assert method(replace(system, assets=free).system).status == Status.UNBOUNDED
    broken = replace(system, demand=system.demand * np.nan)
    assert Interior()(broken.system).status == Status.UNSOLVED


@pytest.mark.parametrize("lag, lower", [(5, -np.inf), (1, -2.0)], ids=["far apart", "ranged"])
def test_rows_of_another_shape_go_to_the_whole_lp(monkeypatch, lag, lower):
    def add_rows(lp, system):
        flow = lp.columns["dispatch"].index[1]
        rows = lp.add_rows("slow", {"step": len(flow)}, lower=lower, upper=2.0)
        lp.add_entries(rows, np.array([flow, np.roll(flow, lag)]), [[1.0], [-1.0]])

    install(monkeypatch, AnyRows("slow", add_rows))
    system, method = hourly_system(0, steps=200, periods=1, limits=False).system, Interior()
    assert method(system).total_cost == pytest.approx(WholeLP()(system).total_cost, rel=1e-8)
    assert method.solver is None


@pytest.mark.parametrize(
    "shape, chosen",
    [
        ({"steps": 2000}, Aggregation),
        ({"steps": 4000, "nodes": 2}, Aggregation),
        ({"steps": 700, "nodes": 8}, Interior),
        ({"steps": 700, "stores": 1}, Interior),
        ({"steps": 48, "stores": 1}, WholeLP),
        ({"steps": 24, "nodes": 300, "stores": 40}, WholeLP),
    ],
)
def test_the_choice_of_method(shape, chosen):
    system = hourly_system(0, periods=1, **shape).system
    assert isinstance(choose(system, Options()), chosen)
    assert isinstance(choose(system, Options(whole=True)), WholeLP)


def test_slow_progress_is_not_given_up(method, monkeypatch):
    options = path.StepOptions
    monkeypatch.setattr(path, "StepOptions", lambda mu, _, *rest: options(mu, 0.92, *rest))
    system = hourly_system(1, stores=1, limits=False).system
    assert method(system).total_cost == pytest.approx(WholeLP()(system).total_cost, rel=1e-8)
    assert method.solver.iterations > 100
