"""On random systems with stores, lines and limits, nothing that a proof rests on is too high."""

from dataclasses import replace

import numpy as np
import pytest

from sweep.scenarios.constraints import formulate
from sweep.scenarios.learning import method
from sweep.scenarios.learning.curves import Curves
from sweep.scenarios.learning.frank_wolfe import Descent
from sweep.scenarios.learning.initial_bounds import first_box
from sweep.scenarios.learning.objective import LearningCost
from sweep.scenarios.learning.relaxation import Relaxation
from sweep.scenarios.learning.underestimators import Box, CostTerms
from sweep.scenarios.solution import Status
from sweep.scenarios.whole import WholeLP
from tests.scenarios.systems import random_system


def learning_system(seed, integral=None):
    """One generator and the store learn. Costs and lifetimes differ by node and period."""
    rng = np.random.default_rng(seed)
    system = random_system(seed, steps=3)
    system = replace(system, value_of_lost_load=np.minimum(system.value_of_lost_load, 3000))
    capital, names = system.assets.capital_cost, np.array(system.assets.technology)
    learns = np.array([names == "g0", names == "s0"])
    teaches = learns.copy()
    teaches[:, system.system.assets.energy] = False
    if not system.stores.tied[0]:
        learns = teaches
    integral = rng.random(2) < 0.6 if integral is None else np.full(2, integral)
    initial = rng.uniform(1, 40, 2)
    curves = Curves(
        names=("g0", "s0"),
        learns=learns,
        adds_experience=teaches,
        integral=integral,
        capacity_years=~integral & (rng.random(2) < 0.5),
        exponent=rng.choice([0.1, 0.4, 1.0, 1.4], 2),
        initial=initial,
        experience=initial[:, None] + rng.uniform(0, 30, (2, 3)) * rng.integers(2),
        research=rng.uniform(0.7, 1.1, (2, 3)),
        floor=capital * rng.choice([0, 0.3]),
        upkeep=system.assets.fixed_om / capital * rng.integers(2),
        annuity=np.full(capital.shape, np.nan),
    )
    return replace(system.system, learning=curves)


def some_plans(objective, count):
    """Corners of the feasible set, some of which build far more than is needed."""
    rng, descent = np.random.default_rng(0), Descent(objective, WholeLP())
    for _ in range(count):
        shape = objective.most_built.shape
        surcharge = objective.weight.sum(axis=0) * rng.uniform(-0.4, 1, shape)
        plan = descent.solve(surcharge, np.inf, rng.uniform(0, 100, shape))
        if plan.status == Status.OK:
            yield descent.costed(plan)


def entries(terms, point):
    loads = (terms.loads * point.plan.built[:, terms.vintages].T).sum(axis=1)
    return np.concatenate([point.amounts[0].cumsum(axis=1).ravel(), loads])


@pytest.mark.parametrize("seed", [*range(7), *range(8, 13)])  # 7 is infeasible
def test_terms_add_up_to_the_cost_and_no_box_is_estimated_too_high(seed):
    objective, rng = LearningCost(learning_system(seed)), np.random.default_rng(seed)
    terms = CostTerms(objective)
    floor_cost = WholeLP()(objective.floor).total_cost
    relaxation = Relaxation(formulate(objective.floor), objective, terms, floor_cost)
    points = list(some_plans(objective, 6))
    assert points
    for point in points:
        assert point.cost == pytest.approx(objective.exact(point.plan).total_cost)
        at, learnable = entries(terms, point), point.cost - point.at_floor
        summed = terms.concave(at[: terms.size]).sum() + terms.worth @ terms.lifted(at)
        assert summed == pytest.approx(learnable, abs=1e-9 * point.cost)

        paid = (objective.floor_price * point.plan.built)[
            objective.curves.adds_experience.any(axis=0)
        ]
        reach = first_box(objective, terms, point.cost - floor_cost, paid.sum())
        assert (at <= reach.upper * (1 + 1e-6) + 1e-6).all()
        for width in (1e-3, 0.3, np.inf):
            lower = at * np.maximum(1 - width * rng.random(len(at)), 0)
            found = relaxation.solve(Box(lower, at + width * (at + 1)), None, np.inf)
            if found is not Status.UNBOUNDED or np.isfinite(width):
                assert found.bound <= point.cost * (1 + 1e-7)


@pytest.mark.parametrize("seed", range(6))
def test_the_gradient_is_that_of_the_cost(seed):
    objective, rng = LearningCost(learning_system(seed)), np.random.default_rng(seed)
    built = rng.uniform(0, 50, objective.most_built.shape) * rng.integers(0, 2, 3)
    step = 1e-5 * rng.random(built.shape)
    cost, gradient = objective.learnable(objective.amounts(built))
    rise = objective.learnable(objective.amounts(built + step))[0] - cost
    assert rise == pytest.approx((objective.surcharge(gradient) * step).sum(), rel=1e-3)


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 4, 6, 8, 10])
def test_the_proof_finds_the_optimum_without_good_starts(seed, monkeypatch):
    system = learning_system(seed, integral=True)
    full = method.LearningSearch(WholeLP(), 1e-4)(system)
    starts = method.starts
    monkeypatch.setattr(
        method, "starts", lambda objective, few: iter([next(starts(objective, few))])
    )
    monkeypatch.setattr("sweep.scenarios.learning.frank_wolfe._MOST_STEPS", 1)
    bare = method.LearningSearch(WholeLP(), 1e-4)(system)
    assert (full.status, bare.status) == (Status.OK, Status.OK)
    assert bare.total_cost == pytest.approx(full.total_cost, rel=1e-4)
    cheapest = min(full.total_cost, *(point.cost for point in some_plans(LearningCost(system), 10)))
    assert bare.total_cost * (1 - bare.gap) <= cheapest * (1 + 1e-8)


def test_experience_without_any_limit_is_not_called_proven():
    """With no floor and an exponent above 1, endless builds cost a finite sum."""
    system = learning_system(5, integral=True)
    assert system.learning.exponent.max() > 1
    assert not system.learning.floor.any()
    plan = method.LearningSearch(WholeLP(), 1e-4)(system)
    assert plan.status == Status.LOCAL
    cheapest = min(point.cost for point in some_plans(LearningCost(system), 10))
    assert plan.total_cost * (1 - plan.gap) <= min(cheapest, plan.total_cost)
