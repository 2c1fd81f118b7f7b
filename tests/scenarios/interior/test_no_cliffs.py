"""Hard years stay with the interior point method, whether they have an optimum or not."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from sweep.kernels.lp.interior import settings
from sweep.scenarios import highs, watch
from sweep.scenarios.constraints import formulate
from sweep.scenarios.infeasibility import explain
from sweep.scenarios.interior import effort, run
from sweep.scenarios.interior.method import Interior
from sweep.scenarios.interior.run import End
from sweep.scenarios.interior.unbounded import is_unbounded
from sweep.scenarios.solution import Status
from sweep.scenarios.whole import WholeLP
from tests.scenarios.interior.systems import mixed_system, only_interior
from tests.scenarios.interior.varied import Year, varied_year
from tests.scenarios.test_families import Small


def assert_same_cost(plan, system):
    assert plan.status == Status.OK and 0 <= plan.gap <= 1e-8
    assert plan.total_cost == pytest.approx(WholeLP()(system).total_cost, rel=1e-8)


@pytest.mark.parametrize("seed", range(12))
def test_varied_years_equal_the_whole_lp(seed):
    system = varied_year(seed, steps=96, buses=1 + seed % 3)
    assert_same_cost(only_interior()(system), system)


@pytest.mark.parametrize("lost_load", [1e4, 1e6, 1e9, 1e12])
def test_a_shortage_is_solved_at_any_value_of_lost_load(lost_load):
    method = only_interior()
    system = varied_year(145, features=["leak", "shortage"], lost_load=lost_load)
    plan = method(system)
    assert plan.status == Status.OK and plan.lost_load.any()
    assert method.solver.iterations < 120
    assert method(system).total_cost == pytest.approx(plan.total_cost, rel=1e-8)
    assert End.DIVERGED not in method.solver.ends  # The next case knows how large prices are.


@pytest.mark.parametrize("seed, lost_load", [(138, 1e9), (18, 1e9), (40, 1e11), (23, 1e12)])
def test_ordinary_costs_are_resolved_beside_very_dear_lost_load(seed, lost_load):
    system = varied_year(seed, steps=500, features=["leak", "shortage"], lost_load=lost_load)
    method = only_interior()
    assert method(system).status == Status.OK
    assert End.STUCK not in method.solver.ends and method.solver.iterations < 140


def test_the_free_dispatch_of_stores_does_not_jam_the_end():
    method, system = only_interior(), varied_year(198)
    assert np.isneginf(formulate(system).finish().lower).any()
    assert method(system).status == Status.OK
    assert End.STUCK not in method.solver.ends


@pytest.mark.parametrize("seed", range(5))
def test_capacity_factors_from_1e_7_to_1e_11_are_solved_in_one_run(seed):
    system = varied_year(seed, steps=150, buses=1, features=["shortage", "faint hours"])
    method = only_interior()
    assert_same_cost(method(system), system)
    assert [end for end in method.solver.ends if end != End.DIVERGED] == [End.PROVEN]


def test_an_hour_with_almost_no_demand_sheds_none_of_it():
    class AlmostIdle(Year):
        def series(self, values):
            return super().series(values * (np.arange(len(values)) % 3 > 0))

    system = AlmostIdle(2, steps=150, buses=1, features=["faint hours"], lost_load=1e7).finish()
    plan = only_interior()(system)
    assert 0 < system.demand.min() < 1e-8 and not plan.lost_load.any()
    assert_same_cost(plan, system)


def test_a_dispatch_with_a_huge_and_dear_plant_of_last_resort():
    made = Small(50 + 20 * np.sin(np.arange(200.0)))
    for number in range(5):
        made.plant(f"plant {number}", 15.0, cost=10.0 + number)
    made.plant("last resort", 1e12, cost=5e8)
    made.store(10.0)
    system, method = made.finish(), only_interior()
    assert_same_cost(method(system), system)
    assert method.solver.ends == [End.PROVEN] and method.solver.iterations < 30


def test_duals_that_the_token_cost_leaves_negative_are_mended():
    method = only_interior()
    assert method(varied_year(4)).status == Status.OK
    assert method.solver.ends == [End.PROVEN]


@pytest.mark.parametrize(
    "feature", ["leak", "ramps", "hydro", "reserves", "units", "monthly limit"]
)
def test_an_infeasible_year_gets_the_reason_that_highs_finds(monkeypatch, feature):
    features = ["shortage", "zero cap", "leak", feature]
    system = varied_year(1, steps=150, buses=1, features=features, lost_load=np.inf)
    assert WholeLP()(system).status == Status.INFEASIBLE
    (expected,) = explain(system, 1)
    monkeypatch.setattr(highs, "run", lambda _: pytest.fail("HiGHS was asked"))
    plan = only_interior()(system)
    assert plan.status == Status.INFEASIBLE
    for limit in "demand", "co2_cap", "max_capacity of wind and solar":
        assert limit in plan.reason and limit in expected


def test_a_ray_is_no_proof_that_an_infeasible_lp_is_unbounded():
    def with_subsidy(features):
        system = varied_year(1, steps=100, buses=1, features=features, lost_load=np.inf)
        subsidised = np.where(system.assets.energy[:, None], -1.0, system.assets.capital_cost)
        system = replace(system, assets=replace(system.assets, capital_cost=subsidised))
        return formulate(system).finish(), system.steps.counts, np.inf

    assert is_unbounded(*with_subsidy(["leak"]))
    assert not is_unbounded(*with_subsidy(["leak", "shortage", "zero cap"]))


@pytest.mark.parametrize("periods, buses", [(1, 1), (1, 3), (3, 3)])
def test_dense_fronts_give_the_optimum(monkeypatch, periods, buses):
    monkeypatch.setattr(settings, "PANEL_PRODUCT_COST", 1e-6)
    monkeypatch.setattr(settings, "MIN_STRETCH_STEPS", 1)
    monkeypatch.setattr(settings, "MIN_PACK_VARIABLES", 1)
    system, method = mixed_system(3, periods=periods, steps=90, buses=buses), only_interior()
    assert_same_cost(method(system), system)
    assert method.solver.layout.tilings[0].has_dense_front


@pytest.mark.parametrize("product_cost", [1e-6, 1e6])
def test_one_pack_of_large_tiles_is_spread_for_two_threads(monkeypatch, product_cost):
    monkeypatch.setattr(settings, "PANEL_PRODUCT_COST", product_cost)
    monkeypatch.setattr(settings, "MIN_NODES_TO_SPREAD", 1)
    system, plans = mixed_system(3, periods=2, steps=45, buses=3), []
    for cores in 1, 2:
        with ThreadPoolExecutor(1) as spare, watch.watching(watch.Watch(cores=cores, spare=spare)):
            plans.append((method := only_interior())(system))
    assert_same_cost(plans[0], system)
    assert (plans[0].dispatch == plans[1].dispatch).all()
    tiling = method.solver.layout.tilings[0]
    assert (len(tiling.border_nodes), tiling.has_dense_front) == (2, product_cost < 1)


@pytest.mark.parametrize("tolerance", [1e-2, 1e-4])
def test_a_tolerance_stops_early_with_a_proven_gap(tolerance):
    system = varied_year(4, steps=300, buses=3)
    exact, early = only_interior(), Interior(tolerance)
    least, plan = exact(system).total_cost, early(system)
    assert plan.status == Status.OK and 1e-8 < plan.gap <= tolerance
    assert least <= plan.total_cost <= least * (1 + plan.gap)
    assert early.solver.iterations < exact.solver.iterations


def test_a_case_that_falls_to_highs_says_why_at_once(monkeypatch):
    monkeypatch.setattr(settings, "MAX_ITERATIONS", 3)
    monkeypatch.setattr(effort, "_NOTICEABLE_SECONDS", 0.0)
    system, news = varied_year(2, steps=50, buses=1), []
    with watch.watching(watch.Watch(show=news.append)):
        plan = Interior()(system)
    assert_same_cost(plan, system)
    assert "could prove no answer" in plan.fallback
    assert f"As {plan.fallback}: HiGHS starts" in news


def test_a_feasible_plan_is_kept_if_highs_then_runs_out_of_time(monkeypatch):
    monkeypatch.setattr(run, "certified", lambda *args, check=run.certified: check(*args[:3], -1.0))
    system, method = varied_year(2, steps=50, buses=1), Interior()
    method.whole = lambda system, deadline: WholeLP()(system, 0.0)
    plan = method(system)
    assert plan.status == Status.TIME_LIMIT
    assert plan.total_cost == pytest.approx(WholeLP()(system).total_cost, rel=1e-7)
