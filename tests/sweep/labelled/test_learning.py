import mpmath
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import sweep

CURVE = {"cost": 150, "initial_experience": 2, "floor": 30}


def plain_cost(experience, exponent):
    return 30 + 120 * (experience / 2) ** -mpmath.mpf(exponent)


def test_swansons_law():
    assert sweep.learning_rate(exponent=0.33) == pytest.approx(0.204, abs=5e-4)


@given(st.floats(-0.99, 0.99))
def test_rate_to_exponent_and_back(rate):
    exponent = sweep.learning_exponent(learning_rate=rate)
    assert sweep.learning_rate(exponent=exponent) == pytest.approx(rate, rel=1e-14, abs=1e-300)
    doubled = sweep.learning_cost(**CURVE, experience=4, learning_rate=rate)
    assert doubled == pytest.approx(30 + 120 * (1 - rate), rel=1e-14)


def test_two_factors_multiply():
    knowledge = {"knowledge": 40, "initial_knowledge": 10, "research_rate": 0.1}
    cost = sweep.learning_cost(**CURVE, experience=16, learning_rate=0.2, **knowledge)
    assert cost == pytest.approx(30 + 120 * 0.8**3 * 0.9**2)


def test_components_add_up_however_they_are_given():
    expected = [800, 100 + 300 * 0.8**2 + 400 * 0.9**2]
    shared = {"initial_experience": 1, "floor": 100}
    plain = sweep.component_cost(
        cost=[300, 400], learning_rate=[0.2, 0.1], experience=[[1], [4]], **shared
    )
    named = sweep.component_cost(
        cost={"module": 300, "mounting": 400},
        learning_rate={"mounting": 0.1, "module": 0.2},
        **sweep.grid(experience=[1, 4]),
        **shared,
    )
    assert plain == pytest.approx(expected)
    assert named.dims == ("experience",)
    assert named.values == pytest.approx(expected)


@pytest.mark.parametrize("exponent", [-0.2, 0, 1e-12, 0.33, 1 - 1e-12, 1, 1 + 1e-9, 2.5])
@pytest.mark.parametrize("experience", [0.5, 2, 2 + 1e-9, 300])
def test_cumulative_cost_is_the_integral(exponent, experience):
    with mpmath.workdps(25):
        area = mpmath.quad(lambda at: plain_cost(at, exponent), [2, experience])
    found = sweep.cumulative_cost(**CURVE, experience=experience, exponent=exponent)
    assert found == pytest.approx(float(area), rel=1e-13, abs=0)


@pytest.mark.parametrize("exponent", [0.2, 0.5, 1, 2])
@pytest.mark.parametrize("competitor", [60, 149])
def test_learning_investment_is_the_excess_up_to_break_even(exponent, competitor):
    race = {**CURVE, "competitor_cost": competitor, "exponent": exponent}
    end = sweep.break_even_experience(**race)
    assert float(plain_cost(end, exponent)) == pytest.approx(competitor, rel=1e-13)
    excess = mpmath.quad(lambda at: plain_cost(at, exponent) - competitor, np.geomspace(2, end, 4))
    assert sweep.learning_investment(**race) == pytest.approx(float(excess), rel=1e-11)


@pytest.mark.parametrize(
    ("competitor", "exponent", "experience", "investment"),
    [
        (150, 0.3, 2, 0),
        (200, 0, 2, 0),
        (20, 0.3, np.inf, np.inf),
        (20, 3, np.inf, np.inf),
        (30, 0.3, np.inf, np.inf),
        (30, 3, np.inf, 120),  # The curve nears its floor so fast that the area is finite.
        (100, 0, np.inf, np.inf),
        (100, -0.1, np.inf, np.inf),
        (200, np.nan, np.nan, np.nan),
        (np.nan, 0, np.nan, np.nan),
    ],
)
def test_break_even_at_once_or_never(competitor, exponent, experience, investment):
    race = {**CURVE, "competitor_cost": competitor, "exponent": exponent}
    found = sweep.break_even_experience(**race), sweep.learning_investment(**race)
    assert found == pytest.approx((experience, investment), nan_ok=True)


def test_a_path_follows_the_curve():
    built, research = np.array([2.0, 0, 5, 1e-9]), np.array([1.0, 3, 0, 2])
    before, known = 2 + built.cumsum() - built, 4 + research.cumsum() - research
    curve = {**CURVE, "learning_rate": 0.2}
    second = {"initial_knowledge": 4, "research_rate": 0.1}
    assert sweep.cost_path(built, research=research, **curve, **second) == pytest.approx(
        sweep.learning_cost(experience=before, knowledge=known, **curve, **second)
    )
    mean = sweep.cost_path(built, pricing="integral", **curve)
    assert mean @ built == pytest.approx(sweep.cumulative_cost(experience=2 + built.sum(), **curve))
    assert mean[1::2] == pytest.approx(sweep.cost_path(built, **curve)[1::2], rel=1e-9)


def test_a_path_runs_in_order_of_years_and_feeds_the_lcoe():
    built = xr.DataArray([4, 1, 2], {"year": [2040, 2030, 2035]}).chunk(1)
    rates = sweep.grid(learning_rate=[0, 0.2])
    capex = sweep.cost_path(built, cost=1000, initial_experience=1, **rates)
    assert capex.chunks
    assert capex.sel(learning_rate=0.2).values == pytest.approx([640, 1000, 800])
    lcoe = sweep.lcoe(capex=capex, fixed_om=20, full_load_hours=1000, rate=0.05, lifetime=20)
    assert float(lcoe.sel(year=2035, learning_rate=0.2)) == pytest.approx(84.194, abs=5e-4)


@pytest.mark.parametrize(
    ("given", "complaint"),
    [
        ({}, "one of learning_rate and exponent"),
        ({"learning_rate": 0.2, "exponent": 0.3}, "one of learning_rate and exponent"),
        ({"learning_rate": 20}, "Did you mean 0.2"),
        ({"exponent": 0.3, "experience": 0}, "experience is 0"),
        ({"exponent": 0.3, "knowledge": 2}, "initial_knowledge and research_rate"),
    ],
)
def test_bad_curves_are_refused(given, complaint):
    with pytest.raises(sweep.InputError, match=complaint):
        sweep.learning_cost(**{**CURVE, "experience": 8, **given})


def test_a_fit_is_scipys_regression_for_each_column():
    random = np.random.default_rng(0)
    experience = pd.Series(np.geomspace(1, 500, 12))
    costs = pd.DataFrame(random.lognormal(0, 0.1, (12, 2)), columns=["a", "b"])
    costs = costs.mul(90 * experience**-0.3, axis=0)
    costs.loc[11, "b"] = np.nan
    fit = sweep.fit_learning_curve(experience=experience, cost=costs, confidence=0.9)
    for name, count in ("a", 12), ("b", 11):
        line = stats.linregress(np.log(experience[:count]), np.log(costs[name][:count]))
        ends = np.array(stats.t.interval(0.9, count - 2, -line.slope, line.stderr))
        assert fit.observations[name] == count
        assert fit.exponent[name] == pytest.approx(-line.slope)
        assert [end[name] for end in fit.exponent_interval] == pytest.approx(ends)
        assert [end[name] for end in fit.learning_rate_interval] == pytest.approx(1 - 2**-ends)
        assert fit.r_squared[name] == pytest.approx(line.rvalue**2)
        latest = fit.initial_experience[name]
        assert fit.cost[name] == pytest.approx(np.exp(line.intercept) * latest**line.slope)


def test_too_few_observations_give_nan():
    two = sweep.fit_learning_curve(experience=[1, 2], cost=[10, 8])
    assert two.learning_rate == pytest.approx(0.2)
    assert np.isnan(two.exponent_interval).all()
    assert np.isnan(sweep.fit_learning_curve(experience=[0.3] * 3, cost=[3, 2, 1]).exponent)
    assert np.isnan(sweep.fit_learning_curve(experience=[], cost=[]).exponent)


def test_solar_modules(shared):
    table = pd.read_csv(shared / "data/learning/solar_modules.csv")
    fit = sweep.fit_learning_curve(experience=table["Cumulative capacity"], cost=table["Unit cost"])
    assert fit.exponent == pytest.approx(0.369754, abs=5e-7)
    assert fit.learning_rate == pytest.approx(0.2261, abs=5e-5)
