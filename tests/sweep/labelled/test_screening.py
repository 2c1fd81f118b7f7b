import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.optimize import linprog

import sweep

# The lecture's plants cost 15 and 10 for each MW and hour.
PLANTS = {
    "annual_capex": {"a": 15 * 8.76, "b": 10 * 8.76},
    "marginal_cost": {"a": 2, "b": 12},
    "value_of_lost_load": 1012,
}
LOAD = np.arange(0.5, 1000)


def test_the_lectures_example():
    crossings = sweep.crossing_points(**PLANTS)
    assert crossings.lower.to_dict() == pytest.approx({"a": 0.5, "b": 0.01})
    assert crossings.upper.to_dict() == pytest.approx({"a": 1, "b": 0.5})
    mix = sweep.optimal_capacities(LOAD, **PLANTS)
    assert mix.capacity.to_dict() == pytest.approx({"a": 500, "b": 490})
    assert mix.lost_load == pytest.approx(10 - 0.5)  # The highest step is 999.5 MW.
    assert mix.total_cost == pytest.approx(128_772_000)
    fine = sweep.optimal_capacities(np.linspace(1000, 0, 100_001), **PLANTS)
    assert [*fine.capacity, fine.lost_load] == pytest.approx([500, 490, 10])


def test_the_lectures_curves_cross_at_half_load():
    costs = {name: PLANTS[name] for name in ("annual_capex", "marginal_cost")}
    curves = sweep.screening_curves(**costs, **sweep.grid(capacity_factor=[0, 0.5, 1]))
    assert curves.sel(technology="a").values == pytest.approx([15, 16, 17])
    assert curves.sel(technology="b").values == pytest.approx([10, 16, 22])


def least_cost(demand, hours, annual, marginal):
    """Capacities first, then each plant's generation in each step."""
    plants, steps = len(annual), len(demand)
    return linprog(
        np.r_[1000 * annual, np.kron(marginal, hours)],
        A_ub=np.c_[-np.repeat(np.eye(plants), steps, axis=0), np.eye(plants * steps)],
        b_ub=np.zeros(plants * steps),
        A_eq=np.c_[np.zeros((steps, plants)), np.tile(np.eye(steps), plants)],
        b_eq=np.maximum(demand, 0),
    ).fun


def random_costs(random):
    """Small whole numbers give twins, parallel lines and three lines through one point."""
    plants = random.integers(1, 8)
    return 8.76 * random.integers(0, 6, plants), 2.0 * random.integers(-2, 7, plants)


@pytest.mark.parametrize("seed", range(80))
def test_the_mix_solves_the_lp(seed):
    random = np.random.default_rng(seed)
    annual, marginal = random_costs(random)
    demand, weights = random.integers(-2, 9, 4), np.ones(4)
    if seed % 2:
        weights = random.multinomial(8, [0.25] * 4)
    lost = [np.inf, 8, 40][seed % 3]
    given = {"marginal_cost": marginal, "value_of_lost_load": lost, "weights": weights}
    mix = sweep.optimal_capacities(demand, annual_capex=annual / 2, fixed_om=annual / 2, **given)

    hours = 8760 * weights / weights.sum()
    lines = (annual, marginal) if lost == np.inf else (np.r_[annual, 0], np.r_[marginal, lost])
    assert mix.total_cost == pytest.approx(least_cost(demand, hours, *lines), abs=1e-6)
    assert (mix.capacity >= 0).all()
    market = sweep.dispatch(np.maximum(demand, 0), capacity=mix.capacity, **given)
    assert mix.generation == pytest.approx(market.generation @ hours, abs=1e-6)
    assert mix.lost_energy == pytest.approx(market.lost_load @ hours, abs=1e-6)
    assert mix.lost_load == pytest.approx(market.lost_load.max())


@pytest.mark.parametrize("seed", range(40))
def test_crossings_bound_the_cheapest_curve(seed):
    annual, marginal = random_costs(np.random.default_rng(seed))
    costs = {"annual_capex": annual, "marginal_cost": marginal}
    share = (np.arange(97)[:, None] + 0.5**0.5) / 97
    ends = sweep.crossing_points(**costs)
    inside = (ends.lower < share) & (share < ends.upper)
    assert (inside.sum(axis=1) == 1).all()
    best = sweep.cheapest(sweep.screening_curves(**costs, capacity_factor=share))
    assert inside.argmax(axis=1).tolist() == best.tolist()
    assert np.flatnonzero(~np.isnan(ends.lower)).tolist() == sorted(set(best))


def test_a_nan_spoils_only_its_own_case():
    mix = sweep.optimal_capacities(
        [[1, 2], [1, 2], [1, np.nan]], annual_capex=1, marginal_cost=[[1, 2], [1, np.nan], [1, 2]]
    )
    np.testing.assert_array_equal(mix.capacity, [[2, 0], [np.nan] * 2, [np.nan] * 2])
    assert np.isnan(mix.total_cost).tolist() == [False, True, True]


def test_cost_scenarios_broadcast_and_stay_lazy():
    fuel = sweep.grid(fuel=[1, 12, 900])["fuel"].chunk(2)
    costs = {**PLANTS, "marginal_cost": {"a": 2, "b": fuel}}
    capacity = sweep.optimal_capacities(LOAD, **costs).capacity
    assert capacity.chunks
    assert capacity.dims == ("fuel", "technology")
    assert capacity.values == pytest.approx(np.array([[0, 990.5], [500, 490], [985.5, 0]]))


def test_the_cheapest_technology():
    values = [[3, 1, 1], [np.nan, 5, 2], [np.nan, np.inf, np.nan]]
    assert sweep.cheapest(values).tolist() == [1, 2, -1]
    assert sweep.cheapest({"a": 2, "b": 1}) == "b"
    assert sweep.cheapest(pd.DataFrame(values, columns=list("abc"))).tolist() == ["b", "c", ""]
    assert sweep.cheapest(pd.Series({10: 2, 20: 1})) == 20
    cost = xr.DataArray(values, {"technology": list("abc")}, ("cell", "technology")).T
    lazy = sweep.cheapest(cost.chunk(1))
    assert lazy.chunks
    assert lazy.values.tolist() == ["b", "c", ""]
