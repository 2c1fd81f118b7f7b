"""Dynamic programming for one store gives the optimum of the whole LP, or leaves the case."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import sweep
from sweep.scenarios.interior.effort import Effort
from sweep.scenarios.interior.method import Interior

STEPS = 96


def random_study(seed, folder):
    """Return a synthetic site whose sizes are all fixed. Whole numbers give it many ties."""
    rng = np.random.default_rng(seed)
    columns = {
        "price": rng.integers(-3, 12, STEPS) * 10,
        "sun": np.maximum(rng.integers(-4, 5, STEPS), 0) / 4,
        "load": rng.integers(0, 6, STEPS),
    }
    times = pd.date_range("2030-01-01", periods=STEPS, freq=f"{rng.integers(1, 3)}h", name="time")
    pd.DataFrame(columns, times).to_csv(folder / "site.csv")
    price, sun, load = ({"file": str(folder / "site.csv"), "column": name} for name in columns)

    def some_of(**keys):
        return {key: value for key, value in keys.items() if rng.random() < 0.5}

    battery = {"capacity": 3, "duration": int(rng.integers(1, 6))}
    battery |= some_of(charge_efficiency=0.9, discharge_efficiency=0.8, variable_om=4)
    battery |= some_of(standing_loss=0.01, min_level=0.2, degradation=0.1)
    return {
        "model": "horizon",
        "years": {"first": 2030, "last": 2031},
        "detail": "hourly",
        "inputs": {"rate": 0.05, "demand": load, "value_of_lost_load": 500},
        "markets": {"grid": {"price": price} | some_of(capacity=4, buy_fee=20, sell_capacity=2)},
        "technologies": {
            "pv": {"capacity": 8, "capacity_factor": sun},
            "gas": {"capacity": 1, "variable_om": 60} | some_of(min_output=0.5),
        },
        "storage": {"battery": battery},
    }


@pytest.fixture(autouse=True)
def even_if_small(monkeypatch):
    monkeypatch.setattr(Effort, "is_worthwhile", True)


@pytest.mark.parametrize("seed", range(25))
def test_it_finds_the_optimum_of_the_whole_lp(seed, tmp_path, monkeypatch):
    study = random_study(seed, tmp_path)
    expected = sweep.run(study | {"method": "whole"}, workers=1)
    monkeypatch.setattr(Interior, "__call__", None)
    result = sweep.run(study, workers=1)
    for table, column in ("cases", "total_cost"), ("hourly_prices", "price"):
        values = result.to_pandas(table)[column].values
        assert values == approx(expected.to_pandas(table)[column].values, rel=1e-7, abs=1e-6)


def test_a_free_surplus_is_not_burnt_in_the_store(tmp_path):
    study = random_study(0, tmp_path) | {"markets": {}}
    study["technologies"]["gas"] = {"capacity": 1, "variable_om": 60}
    study["storage"]["battery"] = {"capacity": 3, "duration": 1, "charge_efficiency": 0.8}
    result = sweep.run(study, workers=1)
    power = result.to_pandas("hourly_dispatch").query("technology == 'battery'").power
    battery = result.to_pandas("plan").query("technology == 'battery'")
    assert battery.generation.sum() == approx(power.clip(lower=0).sum() * 8760 / STEPS)


@pytest.mark.parametrize(
    ("changes", "status"),
    [
        ({"inputs": {"rate": 0.05, "demand": 99}, "markets": {}}, "infeasible"),
        ({"markets": {"cheap": {"price": 1}, "dear": {"price": 2}}}, "unbounded"),
    ],
)
def test_a_case_without_an_optimum_goes_to_another_method(changes, status, tmp_path):
    assert sweep.run(random_study(0, tmp_path) | changes).to_pandas().status.item() == status
