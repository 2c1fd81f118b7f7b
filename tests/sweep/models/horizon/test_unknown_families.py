"""A family that the product does not know works throughout, or is refused by name."""

import numpy as np
import pytest
from pytest import approx

import sweep
from tests.scenarios.families import (
    CarriedGrowth,
    Modules,
    SecretGrowth,
    Standby,
    SteadyGrowth,
    install,
)

HOURS = 8760


def study(last=2030, inputs=(), gas=(), coal=(), **keys):
    """Coal serves 100 MW for 100 + 8.76 × 10 a kW. Gas would cost 40 + 8.76 × 50."""
    return {
        "model": "horizon",
        "years": {"first": 2030, "last": last},
        "inputs": {"rate": 0.0, "lifetime": 30, "demand": 100} | dict(inputs),
        "technologies": {
            "coal": {"annual_capex": 100, "variable_om": 10} | dict(coal),
            "gas": {"annual_capex": 40, "variable_om": 50} | dict(gas),
        },
    } | keys


COAL = 100 * (100_000 + 10 * HOURS)
STANDBY = 30 * (40_000 + 3 * HOURS)  # gas holds 30 MW
RISING = {"demand": {"by_year": {2030: 100, 2031: 150}}}


@pytest.fixture
def standby(monkeypatch):
    install(monkeypatch, Standby(["gas"]))


@pytest.mark.parametrize(
    "keys, years",
    [
        ({}, 1),
        ({"method": "whole"}, 1),
        ({"last": 2032, "foresight": "myopic"}, 3),
        ({"inputs": {"lifetime": list(range(10, 50))}}, 1),  # the kernel for small LPs
        ({"last": 2032, "foresight": "myopic", "inputs": {"lifetime": list(range(10, 50))}}, 3),
        ({"inputs": {"lifetime": [20, 30]}, "scenarios": {"a": {}, "b": {}}, "commit": {}}, 1),
    ],
)
def test_standby_is_planned_priced_and_paid(standby, keys, years):
    result = sweep.run(study(**keys, level_prices=True))
    assert result.to_pandas().total_cost.to_numpy() == approx(years * (COAL + STANDBY))
    gas = result.to_pandas("plan").query("technology == 'gas'")
    assert gas.held.to_numpy() == approx(30)
    assert gas.variable_cost.to_numpy() == approx(30 * 3 * HOURS)
    assert gas.standby_revenue.to_numpy() == approx(gas.revenue.to_numpy())
    if "commit" not in keys:  # where builds are fixed or sunk, prices need not cover them
        assert gas.query("year == 2030").revenue.to_numpy() == approx(STANDBY)
        prices = result.to_pandas("standby").query("year == 2030").price
        assert prices.to_numpy() == approx(STANDBY / 30 / HOURS)


def test_standby_with_alternatives(standby):
    keys = study(inputs={"cost_slack": 0.01}, alternatives=["gas_built"])
    case = sweep.run(keys).to_pandas().iloc[0]
    assert case.gas_built_least == approx(30)
    assert case.gas_built_most == approx(30 + 0.01 * (COAL + STANDBY) / 40_000)


def test_standby_with_learning(standby):
    """Along an exponent of 0.5, the first 30 MW after 10 cost as much as 20 unlearned ones."""
    result = sweep.run(study(gas={"learning": {"exponent": 0.5, "experience": 10}}))
    assert result.to_pandas().total_cost[0] == approx(COAL + 20 * 40_000 + 30 * 3 * HOURS)
    assert result.to_pandas("plan").held.sum() == approx(30)


@pytest.mark.parametrize(
    "storage", [{}, {"battery": {"annual_capex": 5, "annual_energy_capex": 5}}]
)
def test_standby_through_the_hourly_methods(standby, storage, tmp_path):
    """Without a store the steps are merged, and with one the interior point method runs."""
    load = 100 + 30 * np.sin(np.arange(2190) / 4) + 10 * np.sin(np.arange(2190) / 50)
    np.savetxt(tmp_path / "load.csv", load, header="load", comments="")
    keys = study(inputs={"demand": {"file": str(tmp_path / "load.csv")}}, storage=storage)
    result, whole = sweep.run(keys | {"detail": "hourly"}), sweep.run(keys | {"method": "whole"})
    assert result.to_pandas().total_cost[0] == approx(whole.to_pandas().total_cost[0], rel=1e-8)
    plan = result.to_pandas("plan")
    assert plan.revenue.to_numpy() == approx(plan.discounted_cost.to_numpy(), rel=1e-6, abs=1)
    held = result.to_pandas("hourly_dispatch").query("technology == 'gas'").held
    assert held.to_numpy() == approx(0.3 * load, rel=1e-6)
    assert result.to_pandas("hourly_standby").price.min() == approx(3)


def test_standby_is_named_in_a_reason(standby):
    reason = sweep.run(study(gas={"max_capacity": 20})).to_pandas().reason[0]
    assert reason == "These cannot all hold: standby in 2030; max_capacity of gas in 2030."


def test_a_family_that_is_not_used_changes_nothing(monkeypatch):
    plain = sweep.run(study())
    install(monkeypatch, Standby(["oil"]))
    monkeypatch.setattr(Standby, "add", None)
    monkeypatch.setattr(Standby, "merging", None)
    assert sweep.run(study()).to_pandas("plan").equals(plain.to_pandas("plan"))


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"inputs": RISING | {"lifetime": list(range(10, 50))}},
        {"scenarios": {"a": {}, "b": {}}, "commit": {}},
        {"gas": {"learning": {"exponent": 0.1, "experience": 1e4}}},
        {"inputs": RISING | {"cost_slack": 0.0}, "alternatives": ["coal_built"]},
    ],
)
def test_steady_growth_makes_coal_early(monkeypatch, keys):
    install(monkeypatch, SteadyGrowth("coal", 20.0))
    result = sweep.run(study(2031, **{"inputs": RISING} | keys))
    coal = result.to_pandas("plan").query("technology == 'coal'")
    assert coal.built.to_numpy().reshape(-1, 2) == approx(np.tile([130, 20], (len(coal) // 2, 1)))
    assert result.to_pandas().total_cost.to_numpy() == approx(280e5 + 250 * 10 * HOURS)


def test_steady_growth_is_named_in_a_reason(monkeypatch):
    install(monkeypatch, SteadyGrowth("coal", 20.0))
    limited = {"max_capacity": {"by_year": {2030: 100, 2031: 500}}}
    keys = study(2031, RISING, gas={"max_capacity": 0}, coal=limited)
    assert "the growth of coal in 2031" in sweep.run(keys).to_pandas().reason[0]


def test_myopic_foresight_refuses_what_it_cannot_carry(monkeypatch):
    install(monkeypatch, SteadyGrowth("coal", 20.0))
    with pytest.raises(sweep.InputError, match="cannot be combined with steady growth"):
        sweep.run(study(2031, RISING, foresight="myopic"))


@pytest.mark.parametrize("cases", [1, 40])
def test_myopic_foresight_carries_a_period_forward(monkeypatch, cases):
    install(monkeypatch, CarriedGrowth("coal", 20.0))
    inputs = RISING | {"lifetime": list(range(10, 10 + cases))}
    plan = sweep.run(study(2031, inputs, foresight="myopic")).to_pandas("plan")
    assert plan.built.tolist() == approx([100, 0, 20, 30] * cases)


@pytest.mark.parametrize("cases", [1, 40])
def test_a_joined_plan_that_breaks_a_constraint_is_not_ok(monkeypatch, cases):
    install(monkeypatch, SecretGrowth("coal", 20.0))
    inputs = RISING | {"lifetime": list(range(10, 10 + cases))}
    rows = sweep.run(study(2031, inputs, foresight="myopic")).to_pandas()
    assert (rows.status == "unsolved").all() and rows.total_cost.isna().all()
    assert "break steady growth" in rows.reason[0]


def test_whole_modules(monkeypatch):
    """A fourth module of coal costs less than gas for the last 10 MW."""
    install(monkeypatch, Modules("coal", 30.0))
    case = sweep.run(study(outputs=["coal_built", "total_cost", "gap"])).to_pandas().iloc[0]
    assert (case.coal_built, case.total_cost) == approx((120, COAL + 20 * 100_000))
    assert case.gap <= 1e-4
    with pytest.raises(sweep.InputError, match="alternatives cannot be combined with modules"):
        sweep.run(study(inputs={"cost_slack": 0.01}, alternatives=["gas_built"]))
