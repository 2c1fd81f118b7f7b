from dataclasses import astuple

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.optimize import linprog

import sweep


def least_cost(demand, offers, costs, lost):
    bounds = [*((0, offer) for offer in offers), (0, None)]
    return linprog([*costs, lost], A_eq=[[1] * len(bounds)], b_eq=[demand], bounds=bounds).fun


@pytest.mark.parametrize("seed", range(25))
def test_dispatch_solves_the_lp(seed):
    """Small whole numbers give ties, idle plants, negative prices and loads on a plant's edge."""
    random = np.random.default_rng(seed)
    plants = random.integers(1, 14)
    costs, capacity = random.integers(-2, 6, plants), random.integers(0, 3, plants)
    available = random.integers(0, 3, (plants, 4)) / 2
    demand, weights = random.integers(1, plants + 2, 4), random.random(4)
    market = sweep.dispatch(
        demand,
        capacity=capacity,
        marginal_cost=costs,
        capacity_factor=available,
        value_of_lost_load=4,
        weights=weights,
    )
    offers = capacity[:, None] * available
    assert ((market.generation >= 0) & (market.generation <= offers)).all()
    assert market.generation.sum(axis=0) + market.lost_load == pytest.approx(demand)
    for step, load in enumerate(demand):
        best, less = (least_cost(load - cut, offers[:, step], costs, 4) for cut in (0, 0.25))
        cost = costs @ market.generation[:, step] + 4 * market.lost_load[step]
        assert cost == pytest.approx(best)
        assert market.price[step] == pytest.approx((best - less) / 0.25)
    profit = (market.price - costs[:, None]) * market.generation
    assert market.rent * offers == pytest.approx(profit)
    yearly = 8760 * profit @ weights / weights.sum()
    assert 1000 * market.annual_rent * capacity == pytest.approx(yearly)


def test_plants_of_equal_cost_share_the_load():
    market = sweep.dispatch(60, capacity=[30, 20, 90], marginal_cost=[5, 1, 5])
    assert market.generation == pytest.approx([10, 20, 30])
    assert (market.price, market.rent.tolist()) == (5, [0, 4, 0])


def test_the_price_at_the_edges():
    plants = {"capacity": [0, 0.7, 0.1, 1], "marginal_cost": [-5, 1, 2, 3]}
    market = sweep.dispatch([0, 0.8, 2, np.nan], **plants)
    np.testing.assert_array_equal(market.price, [1, 2, np.inf, np.nan])
    assert market.lost_load == pytest.approx([0, 0, 0.2, np.nan], nan_ok=True)
    assert np.isnan(sweep.dispatch(1, capacity=5, marginal_cost=[1, np.nan]).generation).all()


def test_the_lectures_plants_earn_their_capital_cost():
    market = sweep.dispatch(
        np.arange(0.5, 1000), capacity=[500, 490], marginal_cost=[2, 12], value_of_lost_load=1012
    )
    assert market.annual_rent == pytest.approx([15 * 8.76, 10 * 8.76])


@pytest.mark.parametrize("kind", [list, pd.Series, lambda x: xr.DataArray(x, dims="time")])
def test_plants_by_name(kind):
    market = sweep.dispatch(
        kind([50, 80, 100]),
        capacity={"gas": 100, "wind": 60},
        marginal_cost={"wind": 0, "gas": 40},
        capacity_factor={"wind": kind([1, 0.5, 0])},
    )
    assert np.asarray(market.price).tolist() == [0, 40, 40]
    assert float(market.annual_rent.loc["wind"]) == pytest.approx(40 * 0.5 / 3 * 8.76)
    value = sweep.market_value(price=market.price, generation=market.generation)
    assert float(value.loc["wind"]) == pytest.approx(15)


def test_cost_scenarios_broadcast_and_stay_lazy():
    demand = xr.DataArray([20, 70, 130], dims="time")
    gas = sweep.grid(gas=[10, 30, 50])["gas"]

    def market(cost):
        costs = {"coal": 30, "gas": cost}
        return sweep.dispatch(demand, capacity=60, marginal_cost=costs, value_of_lost_load=99)

    assert market(gas).price.values.tolist() == [[10, 30, 99], [30, 30, 99], [30, 50, 99]]
    for lazy, eager in zip(astuple(market(gas.chunk(2))), astuple(market(gas)), strict=True):
        assert lazy.chunks
        xr.testing.assert_identical(lazy.compute(), eager)


@pytest.mark.parametrize(
    ("given", "complaint"),
    [
        ({"demand": xr.DataArray([1, 2], dims="hour")}, "needs the dimension 'time'"),
        ({"demand": [-1]}, "demand has a value"),
        ({"demand": []}, "empty along 'time'"),
        ({"capacity": [1, 2, 3]}, "along 'technology'"),
        ({"capacity": 1, "marginal_cost": 2}, "one value for each technology"),
        ({"capacity": {"a": 1, "b": 1}, "marginal_cost": {"a": 1}}, "unknown technology, 'b'"),
        ({"marginal_cost": {}}, "at least one technology"),
        ({"weights": [0, 0]}, "all zero"),
        ({"weights": [1, -1]}, "weights has a value"),
    ],
)
def test_bad_systems_are_refused(given, complaint):
    with pytest.raises(sweep.InputError, match=complaint):
        sweep.dispatch(**{"demand": [1, 2], "capacity": [1, 2], "marginal_cost": [1, 2], **given})


def test_a_duration_curve_is_the_sorted_series():
    load = pd.DataFrame(np.random.default_rng(0).normal(size=(8784, 2)), columns=["a", "b"])
    load.loc[5, "b"] = np.nan
    curves = sweep.duration_curve(load)
    assert curves["a"].tolist() == sorted(load["a"], reverse=True)
    assert curves.index.name == "duration"
    assert curves.index[0] == 0.5 / 8784
    assert curves["b"].isna().all()


def test_a_weight_counts_as_so_many_steps():
    price, output, weights = np.array([30, -5, 80, 10]), np.array([1, 4, 0, 2]), [2, 3, 1, 0]
    long_price, long_output = np.repeat(price, weights), np.repeat(output, weights)
    curve = sweep.duration_curve(price, weights=weights, steps=6)
    assert curve.tolist() == sorted(long_price, reverse=True)
    factor = sweep.capacity_factor(output, capacity=[4, 0], weights=weights)
    assert factor == pytest.approx([long_output.mean() / 4, np.nan], nan_ok=True)
    value = sweep.market_value(price=price, generation=output, weights=weights)
    assert value == pytest.approx(np.average(long_price, weights=long_output), abs=1e-12)


def test_market_value_needs_prices_only_where_the_plant_runs():
    value = sweep.market_value(price=[7, np.nan], generation=[[2, 0], [2, 1], [0, 0]])
    np.testing.assert_array_equal(value, [7, np.nan, np.nan])
