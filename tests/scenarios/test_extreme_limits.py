"""A limit that cannot be tighter gets its least shadow price, on synthetic systems."""

from dataclasses import replace

import numpy as np
import pytest

from sweep.kernels.lp.interior import settings
from sweep.scenarios import batch_simplex, extreme_limits, prices
from sweep.scenarios.aggregation.method import Aggregation
from sweep.scenarios.certificate import certify
from sweep.scenarios.interior.effort import Effort
from sweep.scenarios.plan import PriceStatus
from sweep.scenarios.prices import Levelling
from sweep.scenarios.whole import WholeLP
from tests.scenarios.aggregation.systems import hourly_system
from tests.scenarios.interior.systems import only_interior
from tests.scenarios.test_prices import DenseFace, assert_same_prices, level


def with_budget(tonnes, seed, **shape):
    """Every second plant emits, and is cheap to build."""
    sketch = hourly_system(seed, limits=False, periods=1, **shape)
    factor = np.zeros_like(sketch.generators.emission_factor)
    factor[1::2] = 0.4
    plants = replace(sketch.generators, emission_factor=factor)
    policy = replace(sketch.policy, co2_budget=np.array(tonnes, float))
    return replace(sketch, generators=plants, policy=policy).system


@pytest.mark.parametrize("seed", range(8))
def test_no_optimal_duals_have_a_lower_price(seed):
    found = WholeLP()(with_budget(0, seed, stores=seed % 2, steps=12))
    lp, face = found.source.programme, DenseFace(found)
    _, duals = level._choose_duals(found.source, np.array(True))
    assert certify(lp, found.source.values, duals).holds
    rows, slope = lp.rows["limit"].index, np.zeros(len(duals))
    slope[rows] = -face.size[rows]
    assert -duals[rows].sum() == pytest.approx(face.least(slope), rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("seed, stores", [(0, 0), (1, 0), (2, 1), (3, 1)])
def test_every_method_gives_the_saving_from_the_first_tonnes(seed, stores):
    system, tonnes = with_budget(0, seed, stores=stores), 1.0
    whole = level(WholeLP()(system))
    saved = whole.total_cost - WholeLP()(with_budget(tonnes, seed, stores=stores)).total_cost
    assert saved > 0 and whole.co2_price == pytest.approx(saved / tonnes, rel=1e-4)
    for method in only_interior(), Aggregation():
        assert_same_prices(level(method(system)), whole)


def test_a_batch_equals_its_cases():
    system = with_budget([0, 1e4, 0, 1e9], 1, stores=1, steps=12)
    wanted = np.array([True, True, False, True])
    together = Levelling(cases=wanted)(batch_simplex.solve_together(system, 4))
    assert together.price_status[2] == PriceStatus.AS_FOUND
    for case in np.flatnonzero(wanted):
        assert_same_prices(together.case(case), level(WholeLP()(system.case(case))))


def test_a_limit_with_room_takes_no_second_solve(monkeypatch):
    monkeypatch.setattr(extreme_limits, "loosened", None)
    assert level(WholeLP()(with_budget(1e-2, 1, steps=12))).price_status == PriceStatus.LEVEL


def test_a_large_lp_is_solved_again_only_if_more_time_is_allowed(monkeypatch):
    found = WholeLP()(with_budget(0, 1, steps=12))
    monkeypatch.setattr(prices, "_WORK_A_COLUMN", prices.MUCH_WORK / len(found.source.values) / 2)
    assert Levelling()(found).price_status == PriceStatus.TOO_LARGE
    assert Levelling(prices.MUCH_WORK)(found).price_status == PriceStatus.LEVEL


def test_a_second_solve_that_fails_is_not_left_to_highs_if_that_is_slow(monkeypatch):
    found = WholeLP()(with_budget(0, 2, stores=1))
    monkeypatch.setattr(Effort, "is_worthwhile", True)
    monkeypatch.setattr(Effort, "is_long_in_highs", True)
    monkeypatch.setattr(settings, "MAX_ITERATIONS", 1)
    monkeypatch.setattr(prices, "Session", None)
    assert level(found).price_status == PriceStatus.FAILED


def test_a_price_that_belongs_to_a_looser_limit_is_refused(monkeypatch):
    found = WholeLP()(with_budget(0, 1, steps=12))
    least = level(found).co2_price
    monkeypatch.setattr(prices, "_LOOSENINGS", (1.0,))
    plan = level(found)
    assert plan.price_status == PriceStatus.FAILED and plan.co2_price >= least * (1 - 1e-9) > 0
