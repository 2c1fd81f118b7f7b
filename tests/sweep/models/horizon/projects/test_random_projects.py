"""Random projects cost what a plain LP says, and their accounts add up to that cost."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from sweep.models.horizon.keys.periods import BatchCalendar
from sweep.models.horizon.keys.source import KeySource
from sweep.models.horizon.projects.accounts import plant_purchases, running_money
from sweep.scenarios.interior.effort import Effort
from sweep.scenarios.whole import WholeLP
from tests.sweep.models.horizon.projects.plain_project import PlainProject
from tests.sweep.models.horizon.studies import only, run

TIMES = pd.date_range("2030-01-30", periods=18, freq="4h")  # in two months


def random_project(seed):
    """Return a synthetic study whose series are arrays."""
    rng = np.random.default_rng(seed)

    def some_of(**keys):
        return {key: value for key, value in keys.items() if rng.random() < 0.6}

    def hourly(low, high):
        return rng.uniform(low, high, len(TIMES)).round(2)

    def size():
        return [{"capacity": 4}, {"existing": {2029: 2, 2031: 1}}, {}][rng.integers(3)]

    prices = [
        {"price": hourly(-20, 150), "sell_capacity": 3},
        {"buy_price": hourly(-20, 250), "sell_price": 30, "sell_capacity": 3},
        {"buy_price": 120, "sell_price": hourly(-20, 80), "sell_capacity": 3},
        {"buy_price": hourly(0, 250)},
    ][seed % 4]
    tariff = some_of(buy_fee=15, buy_capacity=12, demand_charge=9, emission_factor=hourly(0.1, 0.6))
    life = {"lifetime": int(rng.integers(2, 5))}
    wind = {"capex": 500, "fixed_om": 20, "capacity_factor": hourly(0.05, 1), **life, **size()}
    battery = {"capex": 20, "energy_capex": 10, "duration": 6, "charge_efficiency": 0.9}
    study = {
        "model": "horizon",
        "years": {"first": 2030, "last": 2033},
        "inputs": {"rate": 0.05, "demand": hourly(2, 10)},
        "markets": {"grid": prices | tariff},
        "technologies": {
            "wind": wind | some_of(degradation=0.08),
            "fuel": {"capex": 300, "variable_om": 170, "capacity_factor": 0.9, **life},
        },
        "storage": {
            "battery": battery
            | life
            | size()
            | some_of(degradation=0.1, max_cycles=90, min_level=0.2)
        },
    }
    if "emission_factor" in tariff:
        study["inputs"] |= some_of(carbon_price=40, co2_cap=3000)
    if rng.random() < 0.6:
        terms = {"share": 0.3, "price": 70, "years": 3, "negative_prices": bool(seed % 3)}
        study["contracts"] = {"ppa": {"technologies": ["wind"], **terms}}
    return study


def with_files(table, series):
    if isinstance(table, dict):
        return {key: with_files(value, series) for key, value in table.items()}
    return series(table, "4h", TIMES[0]) if isinstance(table, np.ndarray) else table


@pytest.fixture
def accounts(monkeypatch):
    """The running money and the purchases of each batch that is solved."""
    recorded = []

    def flags(source, plan, batch):
        calendar = BatchCalendar(source._timeline, source._inputs.rate, batch)
        arguments = plan, source._inventory.parts, calendar
        recorded.append((running_money(*arguments), plant_purchases(*arguments)))
        return {}

    monkeypatch.setattr(KeySource, "flags", flags)
    return recorded


@pytest.mark.parametrize("seed", range(20))
def test_cost_is_that_of_the_plain_lp(seed, series):
    study = random_project(seed)
    expected = PlainProject(study, TIMES).total_cost()
    assert only(run(with_files(study, series))).total_cost == approx(expected, rel=1e-7)


@pytest.mark.parametrize("seed", range(20, 32))
def test_the_interior_point_method_takes_every_key(seed, series, monkeypatch):
    study = with_files(random_project(seed), series)
    expected = only(run(study)).total_cost
    monkeypatch.setattr(Effort, "is_worthwhile", True)
    monkeypatch.setattr(WholeLP, "__call__", None)
    assert only(run(study)).total_cost == approx(expected, rel=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_accounts_add_up_to_the_cost_if_lives_end_with_the_horizon(seed, series, accounts):
    study = with_files(random_project(seed), series)
    changes = {"technologies.fuel.capex": None, "technologies.fuel.annual_capex": 40}
    for table in (study["technologies"]["wind"], study["storage"]["battery"]):
        table.pop("existing", None)
        table |= (
            {"lifetime": 2} if "capacity" in table else {"lifetime": 4, "last_build_year": 2030}
        )
    row = only(run(study, changes))
    ((money, purchases),) = accounts
    discount = 1.05 ** -np.arange(4)
    npv = (
        sum(money.values())[0] @ discount / 1.05 - sum(one.capex for one in purchases)[0] @ discount
    )
    assert npv == approx(-row.total_cost / 1.05, rel=1e-9)


def test_accounts_by_hand(series, accounts):
    """Half the year it sells 6 MW at 50, and half the year it buys 4 MW at 100 and a fee."""
    study = {
        "model": "horizon",
        "years": {"first": 2030, "last": 2032},
        "inputs": {"rate": 0.05, "demand": 4},
        "markets": {"grid": {"buy_price": 100, "sell_price": 50, "buy_fee": 7, "demand_charge": 2}},
        "contracts": {"ppa": {"technologies": "pv", "price": 80, "share": 0.5, "years": 2}},
        "technologies": {
            "pv": {"capacity": 10, "capex": 600, "lifetime": 2, "fixed_om": 9, "variable_om": 1}
            | {"capacity_factor": series([1, 0])}
        },
    }
    row = only(run(study))
    ((money, (purchase,)),) = accounts
    payments = np.array([1, 1, 0]) * 0.5 * 30 * 43_800
    expected = {
        ("contract", "ppa"): payments,
        ("sales", "grid"): 6 * 4380 * 50,
        ("purchases", "grid"): -4 * 4380 * 100,
        ("fees", "grid"): -4 * 4380 * 7,
        ("demand_charges", "grid"): -4000 * 2 * 12,
        ("variable_cost", "pv"): -43_800,
        ("fixed_om", "pv"): -90_000,
    }
    assert money.keys() == expected.keys()
    for account, amount in expected.items():
        assert money[account][0] == approx(amount * np.ones(3))
    assert purchase.capex[0] == approx([6e6, 0, 6e6])
    assert row.ppa_payments == approx(payments @ 1.05 ** -np.arange(3))
