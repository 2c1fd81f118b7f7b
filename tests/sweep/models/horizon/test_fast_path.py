"""Hourly studies on the interior point method, against the same studies solved by HiGHS."""

import numpy as np
import pandas as pd
import pytest

import sweep
from sweep.kernels.lp.interior import settings
from sweep.models.horizon import size
from sweep.scenarios import highs
from sweep.scenarios.commitment import l_shaped
from sweep.scenarios.interior import effort


@pytest.fixture
def study(tmp_path):
    """Two synthetic weather years in long steps, with wind, gas and a battery."""
    rng = np.random.default_rng(0)
    years = [pd.date_range(f"{year}-01-01", periods=8760, freq="h") for year in (2010, 2011)]
    hour = np.arange(2 * 8760)
    wind = np.clip(0.35 + 0.3 * np.sin(hour / 57) + rng.normal(0, 0.1, len(hour)), 0, 1)
    load = 100 + 20 * np.sin(hour * np.pi / 12)
    path = str(tmp_path / "weather.csv")
    pd.DataFrame({"time": years[0].append(years[1]), "load": load, "wind": wind}).to_csv(
        path, index=False
    )
    wind_keys = {"annual_capex": 100, "capacity_factor": {"file": path, "column": "wind"}}
    return {
        "model": "horizon",
        "years": {"first": 2030, "last": 2030},
        "step_hours": 12,
        "inputs": {
            "rate": 0.05,
            "lifetime": 25,
            "weather_year": 2010,
            "value_of_lost_load": 3000,
            "demand": {"file": path, "column": "load"},
        },
        "technologies": {"wind": wind_keys, "gas": {"annual_capex": 60, "variable_om": 90}},
        "storage": {
            "battery": {"annual_capex": 10, "annual_energy_capex": 5, "charge_efficiency": 0.9}
        },
    }


def run(study, **keys):
    return sweep.run(study | keys, workers=1, progress=False)


def without_highs(monkeypatch):
    monkeypatch.setattr(highs.Session, "solve_scaled", lambda *_: pytest.fail("HiGHS was asked"))


def test_alternatives(study, monkeypatch):
    study["inputs"]["cost_slack"] = 0.05
    study["alternatives"] = ["wind_built", "gas_generation"]
    expected = run(study, method="whole").to_pandas().filter(regex="_least|_most")
    without_highs(monkeypatch)
    ends = run(study, level_prices=False).to_pandas()[expected.columns]
    assert expected.shape == (1, 4)
    assert ends.to_numpy() == pytest.approx(expected.to_numpy(), rel=1e-6, abs=1e-4)


def test_a_commitment_over_weather_years_is_one_lp(study, monkeypatch):
    study["inputs"]["weather_year"] = [2010, 2011]
    study["commit"] = {"minimise": "mean"}
    expected = run(study, method="whole").to_pandas("decision").iloc[0]
    monkeypatch.setattr(l_shaped, "_MOST_TRIALS", 1)
    decision = run(study).to_pandas("decision").iloc[0]
    assert decision.status == "ok" and decision.gap < 2e-8
    assert decision.value == pytest.approx(expected.value, rel=2e-7)


def test_a_tolerance_gives_a_feasible_plan_with_its_gap(study):
    least = run(study).to_pandas().total_cost[0]
    result = run(study, tolerance=0.01, outputs=["total_cost", "gap"])
    case = result.to_pandas().iloc[0]
    assert case.status == "ok" and 1e-8 < case.gap <= 0.01
    assert least <= case.total_cost <= least * (1 + case.gap)
    assert "stopped at tolerance" in " ".join(result.notes)
    assert "level_prices" not in " ".join(result.notes)


def test_the_cases_that_fall_to_highs_are_counted(study, monkeypatch):
    monkeypatch.setattr(settings, "MAX_ITERATIONS", 2)
    monkeypatch.setattr(effort, "_NOTICEABLE_SECONDS", 0.0)
    study["inputs"]["rate"] = [0.04, 0.05]
    result = run(study)
    (note,) = (note for note in result.notes if "HiGHS had to solve" in note)
    assert "2" in note and (result.to_pandas().status == "ok").all()


def test_running_out_of_memory_is_a_status(study, monkeypatch):
    out_of_memory = highs.HighsModelStatus.kMemoryLimit
    monkeypatch.setattr(highs, "run", lambda _: highs.HighsStatus.kError)
    monkeypatch.setattr(highs.highspy.Highs, "getModelStatus", lambda _: out_of_memory)
    case = run(study, method="whole").to_pandas().iloc[0]
    assert case.status == "unsolved" and "out of memory" in case.reason


def test_a_large_network_is_refused_before_it_runs_out_of_memory(shared, monkeypatch):
    monkeypatch.setattr(size, "total_memory", lambda: 6.5e9)
    with pytest.raises(sweep.InputError, match=r"needs about .* has 6\.5 GB"):
        sweep.Study(model="horizon", network=shared / "data/networks/kr-after.nc")


def test_only_ramps_that_can_bind_count_in_the_estimate_of_memory(study, monkeypatch):
    monkeypatch.setattr(size, "_BYTES_A_RAMP_ROW", 1e12)
    study["technologies"]["gas"]["max_ramp"] = 1.0
    sweep.Study(**study, method="whole")
    study["technologies"]["gas"]["max_ramp"] = 0.5
    with pytest.raises(sweep.InputError, match="needs about"):
        sweep.Study(**study, method="whole")
