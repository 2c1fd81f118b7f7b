"""Level prices against a dense QP, and from every method and start, on synthetic systems."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog, minimize

from sweep.kernels.lp.dual_face import TOO_LARGE
from sweep.kernels.lp.interior import settings
from sweep.scenarios import batch_simplex, prices
from sweep.scenarios.aggregation.method import Aggregation
from sweep.scenarios.certificate import certify
from sweep.scenarios.constraints import formulate
from sweep.scenarios.highs import Session
from sweep.scenarios.interior.effort import Effort
from sweep.scenarios.plan import Plan, PriceStatus
from sweep.scenarios.prices import Levelling, level_duals
from sweep.scenarios.series import Series
from sweep.scenarios.solution import Status
from sweep.scenarios.whole import WholeLP
from tests.scenarios.aggregation.systems import (
    TWISTS,
    all_alike,
    fixed_capacities,
    hourly_system,
    no_lost_load,
)
from tests.scenarios.interior.systems import only_interior
from tests.scenarios.interior.varied import Year
from tests.scenarios.systems import random_system, revenue_and_cost
from tests.scenarios.test_batch_simplex import CASES, varied

level = Levelling()


def degenerate(seed, **shape):
    """Demand takes two values and assets last, so one capacity binds in many steps."""
    system = all_alike(random_system(seed, **shape))
    assets = replace(system.assets, lifetime=np.maximum(system.assets.lifetime, 12))
    plants = replace(system.generators, availability=np.ceil(system.generators.availability))
    demand = np.where(system.demand > 40, 60.0, 20.0)
    return replace(system, assets=assets, generators=plants, demand=demand).system


def assert_same_prices(one, other):
    assert np.all(one.price_status == PriceStatus.LEVEL) and np.all(
        other.price_status == PriceStatus.LEVEL
    )
    np.testing.assert_allclose(one.price, other.price, rtol=1e-7, atol=1e-6)
    np.testing.assert_allclose(one.shadow_price, other.shadow_price, rtol=1e-7, atol=1e-6)


class DenseFace:
    """The optimal duals by complementary slackness: ``equal`` y = c and ``below`` y <= c.

    The unknowns are the duals over their rows' typical size, which for a balance is the price.
    """

    def __init__(self, plan):
        system, lp, values = plan.source[:3]
        matrix = np.zeros(lp.matrix.shape)
        np.add.at(matrix, (lp.matrix.row, lp.matrix.column), lp.matrix.value)
        largest, self.hours = np.abs(matrix).max(axis=1), system.step_discount
        self.size = self.hours.mean() / np.where(largest > 0, largest, 1.0)
        self.balance = lp.rows["balance"].index
        self.size[self.balance] = self.hours
        rows = np.vstack([matrix.T * self.size / self.hours.mean(), -np.eye(len(matrix))])
        cost = np.append(lp.cost / self.hours.mean(), np.zeros(len(matrix)))
        at = np.append(values, matrix @ values)
        low = np.isclose(at, np.append(lp.lower, lp.row_lower), rtol=1e-9, atol=1e-7)
        high = np.isclose(at, np.append(lp.upper, lp.row_upper), rtol=1e-9, atol=1e-7)
        sign = np.where(low, 1.0, -1.0)[low != high]
        self.equal = rows[~low & ~high], cost[~low & ~high]
        self.below = rows[low != high] * sign[:, None], cost[low != high] * sign
        self.start = plan.source.duals / self.size

    def least(self, cost, price=None):
        """The least of a linear function, at given prices if there are any."""
        bounds = np.tile([-np.inf, np.inf], (len(cost), 1))
        if price is not None:
            bounds[self.balance] = price[..., None] + [-1e-9, 1e-9]
        found = linprog(cost, *self.below, *self.equal, bounds=bounds)
        assert found.status == 0, found.message
        return found.fun

    def level_prices(self):
        weight = np.zeros(len(self.start))
        weight[self.balance] = self.hours / self.hours.mean()
        _, values, vectors = np.linalg.svd(self.equal[0])
        free = vectors[(values > 1e-10).sum() :].T
        rows, slack = self.below[0] @ free, self.below[1] - self.below[0] @ self.start
        found = minimize(
            lambda z: weight @ (self.start + free @ z) ** 2 / 2,
            np.zeros(free.shape[1]),
            jac=lambda z: (weight * (self.start + free @ z)) @ free,
            constraints={
                "type": "ineq",
                "fun": lambda z: slack + 1e-8 - rows @ z,
                "jac": lambda _: -rows,
            },
            method="SLSQP",
            options={"ftol": 1e-12, "maxiter": 1000},
        )
        return (self.start + free @ found.x)[self.balance]


def test_equals_a_dense_qp():
    moved = 0
    for seed in range(6):
        found = WholeLP()(degenerate(seed, nodes=1, stores=seed % 2, steps=3, limits=False))
        plan = level(found)
        np.testing.assert_allclose(plan.price, DenseFace(found).level_prices(), atol=1e-3)
        moved += not np.allclose(plan.price, found.price)
    assert moved >= 4


@pytest.mark.parametrize("seed", range(24))
def test_no_optimal_duals_do_better_by_either_rule(seed):
    """A convex function is least where its gradient finds no lower point."""
    system = degenerate(seed, nodes=1 + seed % 2, stores=seed % 3)
    if (found := WholeLP()(system)).status != Status.OK:
        assert level(found).price_status == PriceStatus.AS_FOUND
        return
    plan, face, lp = level(found), DenseFace(found), found.source.programme
    _, duals = level_duals(found.source, np.array(1e9))
    assert plan.price_status == PriceStatus.LEVEL and certify(lp, found.source.values, duals).holds
    slope = np.zeros(len(duals))
    slope[face.balance] = plan.price * face.hours / face.hours.sum()
    assert face.least(slope) == pytest.approx(slope @ (duals / face.size), rel=1e-7, abs=1e-6)

    _, place, years = system.limit_rows
    rows, slope = lp.rows["limit"].index[place], np.zeros(len(duals))
    np.add.at(slope, rows, -plan.shadow_price * years * face.size[rows])
    least = face.least(slope, plan.price)
    assert least == pytest.approx(slope @ (duals / face.size), rel=1e-6, abs=1e-4)


@pytest.mark.parametrize("seed", range(12))
def test_the_same_from_any_start_and_from_inside_the_faces(seed):
    system = degenerate(seed, nodes=2, stores=seed % 2, limits=seed % 3 > 0)
    lp, warm = formulate(system).finish(), WholeLP()
    if (cold := WholeLP()(system)).status != Status.OK:
        return
    warm(replace(system, assets=replace(system.assets, fixed_om=system.assets.fixed_om[::-1] * 9)))
    plans = [cold, warm(system)]
    for options in (
        {"solver": "ipm"},
        {"simplex_strategy": 4, "presolve": "off", "random_seed": 7},
    ):
        found = Session(options).solve(lp)
        plans.append(Plan.read(system, lp, found.status, found.values, found.duals))
    values, duals = (np.mean([plan.source[part] for plan in plans], axis=0) for part in (2, 3))
    # As an interior point method leaves it: near its bounds, but not on them.
    near = values + 1e-9 * (values == lp.lower) * (values < lp.upper)
    plans += [Plan.read(system, lp, Status.OK, each, duals) for each in (values, near)]
    for plan in plans[1:]:
        assert_same_prices(level(plan), level(cold))


@pytest.mark.parametrize("what", [("costs",), ("costs", "bounds", "matrix")])
def test_a_batch_in_any_order_equals_its_cases(what):
    sketch = all_alike(random_system(3))
    system = varied(replace(sketch, demand=np.full_like(sketch.demand, 50.0)), 1, what).system
    order = np.random.default_rng(0).permutation(CASES)
    together = level(batch_simplex.solve_together(system.case(order), CASES))
    assert (together.status == Status.OK).sum() > CASES // 2
    for at in np.flatnonzero(together.status == Status.OK):
        assert_same_prices(together.case(at), level(WholeLP()(system.case(order[at]))))


@pytest.mark.parametrize("twist", TWISTS)
@pytest.mark.parametrize("nodes, stores", [(1, 0), (2, 0), (1, 1)])
def test_other_methods_give_the_prices_of_the_whole_lp(nodes, stores, twist):
    system = twist(hourly_system(1, nodes=nodes, stores=stores, steps=80 // nodes)).system
    if (whole := WholeLP()(system)).status == Status.OK:
        for method in only_interior(), Aggregation():
            assert_same_prices(level(method(system)), level(whole))


def test_the_aggregated_lp_stands_in_only_if_it_has_all_the_prices():
    sketch = no_lost_load(fixed_capacities(hourly_system(2, periods=1, limits=False)))
    plants = replace(sketch.generators, availability=np.ones_like(sketch.generators.availability))
    sketch = replace(
        sketch, generators=plants, policy=replace(sketch.policy, co2_budget=np.array(np.inf))
    )
    assert Aggregation()(sketch.system).source.steps is not None
    # Two plants just meet this demand, so its price lies anywhere between two costs.
    sketch.demand[0, ::7] = 70.0
    found = Aggregation()(system := replace(sketch).system)
    assert found.source.steps is None
    assert_same_prices(plan := level(found), level(WholeLP()(system)))
    assert plan.price[0, ::7] == pytest.approx(np.sort(plants.marginal_cost[:, 0])[1])


def flat_demand(steps, cost_of_wind):
    """Gas that is always available, and wind that is not built."""
    sketch = no_lost_load(hourly_system(2, steps=steps, periods=1, kinds=2, limits=False))
    plants = replace(sketch.generators, marginal_cost=np.array([[0.0], [10.0]]))
    costs = {"capital_cost": np.array([[cost_of_wind], [438e3]]), "fixed_om": np.zeros((2, 1))}
    return replace(
        sketch,
        generators=plants,
        assets=replace(sketch.assets, **costs),
        policy=replace(sketch.policy, co2_budget=np.array(np.inf)),
        demand=np.full_like(sketch.demand, 50.0),
    ).system


def test_a_capacity_that_binds_in_thousands_of_like_hours():
    plan = level(Aggregation()(flat_demand(8000, 1e6)))
    assert plan.price_status == PriceStatus.LEVEL and plan.price == pytest.approx(438e3 / 8760 + 10)


def test_a_plant_that_all_but_pays_keeps_the_price_down_when_it_could_run():
    system = flat_demand(100, 1e5)
    plan = level(Aggregation()(system))
    assert plan.built[0] == 0 and np.ptp(plan.price) > 1
    assert_same_prices(plan, level(WholeLP()(system)))


@pytest.mark.parametrize("seed", range(4))
def test_hours_with_a_capacity_factor_of_almost_zero(seed):
    class NeverQuiteCalm(Year):
        def series(self, values):
            return Series.following(np.maximum(values, 1e-9)[None], [0], np.ones((1, 1)))

    system = NeverQuiteCalm(seed, steps=200, buses=1, features=["shortage"], lost_load=500).finish()
    plan = level(only_interior()(system))
    assert plan.price_status == PriceStatus.LEVEL
    assert_same_prices(plan, level(WholeLP()(system)))


@pytest.mark.parametrize("prover", ["HiGHS", "interior", "HiGHS, once interior fails"])
def test_a_store_that_is_not_built_is_set_aside(monkeypatch, prover):
    sketch = no_lost_load(hourly_system(4, stores=1, steps=60, limits=False))
    cost = sketch.assets.capital_cost.copy()
    cost[-2:] *= 1e4
    sketch.demand[:, 5::20], sketch.generators.availability[:, 5::20] = 100.0, 0.5
    assets = replace(sketch.assets, capital_cost=cost, lifetime=np.full_like(cost, np.inf))
    found = WholeLP()(replace(sketch, assets=assets).system)
    assert not found.built[-2:].any() and not np.allclose(level(found).price, found.price)
    assert level_duals(found.source, np.array(1e7))[0] == TOO_LARGE
    monkeypatch.setattr(prices, "_WORK_A_COLUMN", 0)
    monkeypatch.setattr(Effort, "is_worthwhile", prover != "HiGHS")
    if prover == "interior":
        monkeypatch.setattr(prices, "Session", None)
    else:
        monkeypatch.setattr(settings, "MAX_ITERATIONS", 1)
    assert_same_prices(Levelling(1e7)(found), level(found))


@pytest.mark.parametrize("seed", range(4))
def test_what_is_built_earns_its_cost(seed):
    plan = level(WholeLP()(system := degenerate(seed, limits=False)))
    revenue, cost = (part @ system.periods.discount for part in revenue_and_cost(plan))
    assert plan.price_status == PriceStatus.LEVEL and revenue == pytest.approx(
        cost, rel=1e-7, abs=1e-2
    )


def test_a_plan_that_is_not_levelled_keeps_its_prices(monkeypatch):
    found = WholeLP()(degenerate(0, nodes=1, stores=0, steps=3, limits=False))
    assert not np.allclose(level(found).price, found.price)
    plans = {
        PriceStatus.AS_FOUND: Levelling(0.0)(found),
        PriceStatus.TOO_LARGE: Levelling(10.0)(found),
    }
    monkeypatch.setattr(prices, "GAP", -1.0)
    for verdict, plan in (plans | {PriceStatus.FAILED: level(found)}).items():
        assert plan.price_status == verdict and plan.source is None
        assert np.array_equal(plan.price, found.price)
        assert np.array_equal(plan.shadow_price, found.shadow_price)
