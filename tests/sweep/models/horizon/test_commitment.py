"""Commitments, against the extensive form. All the data is synthetic."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import sweep
from sweep.scenarios import batch_simplex
from sweep.scenarios.commitment import l_shaped, master, objective
from sweep.scenarios.interior.effort import Effort
from tests.sweep.models.horizon import extensive_form as plain
from tests.sweep.models.horizon.studies import LECTURE, SIMPLE, changed

OBJECTIVES = [
    {"minimise": "mean"},
    {"minimise": "cvar", "level": 0.7},
    {"minimise": "cvar", "level": 0.5, "aversion": 0.3},
    {"minimise": "worst"},
    {"minimise": "regret"},
]
PROFILES = Path(sweep.__file__).parent / "examples" / "synthetic_profiles.csv"


def random_study(seed, folder, commit):
    """Without lost load, or with plants that must run, some builds fail in some futures."""
    draw = np.random.default_rng(seed)
    ranges = {"demand": (80, 120), "growth": (-0.02, 0.08), "fuel": (20, 120), "dear": (300, 700)}
    ranges |= {"life": (3, 9), "budget": (1e6, 6e6), "most": (40, 90), "p": (0, 1)}
    count = draw.integers(3, 12)
    rows = pd.DataFrame({name: draw.uniform(*ends, count) for name, ends in ranges.items()})
    rows = rows.round(3).assign(life=rows.life.round())
    rows.to_csv(folder / "futures.csv", index=False)
    at = {name: {"column": name} for name in ranges}
    study = {
        "model": "horizon",
        "years": {"first": 2030, "last": 2037},
        "table": folder / "futures.csv",
        "commit": {"until": int(draw.integers(2030, 2038)), **commit},
        "inputs": {"rate": 0.06, "demand": at["demand"], "demand_growth": at["growth"]},
        "technologies": {
            "gas": {"annual_capex": 60, "variable_om": at["fuel"], "emission_factor": 0.5},
            "nuclear": {"annual_capex": at["dear"], "variable_om": 10, "lifetime": 30},
            "hydro": {"annual_capex": 400, "lifetime": 5},
        },
    }
    options = {
        "inputs.value_of_lost_load": 400,
        "inputs.co2_budget": at["budget"],
        "technologies.nuclear.min_output": 0.5,
        "technologies.hydro.max_capacity": at["most"],
        "technologies.gas.max_build_rate": at["most"],
        "commit.weights": "p",
    }
    chosen = {key: value for key, value in options.items() if draw.random() < 0.5}
    chosen["technologies.gas.lifetime"] = at["life"] if draw.random() < 0.5 else 6
    return changed(study, chosen), rows


def decision(result):
    (row,) = result.to_pandas("decision").itertuples()
    return row


def builds(result):
    table = result.to_pandas("commitment")
    return {(row.technology, row.year): row.built for row in table.itertuples()}


def gas_study(folder, changes=(), **columns):
    pd.DataFrame(columns).to_csv(folder / "futures.csv", index=False)
    base = {"table": folder / "futures.csv", "commit": {"until": 2031}}
    return changed(SIMPLE, base | {"inputs.demand": {"column": "demand"}} | dict(changes))


@pytest.mark.parametrize("seed", range(30))
def test_random_studies_match_the_extensive_form(seed, tmp_path, monkeypatch):
    monkeypatch.setattr(objective, "GROUPS", (2, 64)[seed % 2])
    if seed % 3:  # cuts alone; or futures held whole from the start
        monkeypatch.setattr(l_shaped, ("_ROWS_AT_FIRST", "_FEW_TRIALS")[seed % 3 - 1], 0)
    study, table = random_study(seed, tmp_path, OBJECTIVES[seed % 5])
    rows = table.to_dict("records")
    weights = table.p if "weights" in study["commit"] else None
    result = sweep.run(study, workers=1)
    found, cases, (value, _) = (
        decision(result),
        result.to_pandas(),
        plain.best(study, rows, weights),
    )
    assert found.value == approx(value, rel=1e-6)
    assert found.status == "ok" and found.gap <= 1e-7 and (cases.status == "ok").all()
    assert plain.best(study, rows, weights, builds(result))[0] == approx(value, rel=1e-6)
    assert list(cases.foresight_cost) == approx([plain.foresight(study, r) for r in rows], rel=1e-8)
    assert list(cases.regret) == approx(list(cases.total_cost - cases.foresight_cost), abs=10)
    assert found.expected_cost == approx(np.average(cases.total_cost, weights=weights), rel=1e-8)
    assert found.greatest_regret == approx(cases.regret.max(), rel=1e-6)
    plan = result.to_pandas("plan").query(f"year <= {found.until} and kind == 'generator'")
    assert list(plan.built) == approx(
        [builds(result)[r.technology, r.year] for r in plan.itertuples()]
    )
    mean = {name: np.average(table[name], weights=weights) for name in table}
    unhedged = plain.best(study, rows, weights, plain.best(study, [mean])[1])[0]
    if study["commit"]["minimise"] != "regret":  # whose plain LP has other optima for one future
        assert found.value_of_hedging == approx(unhedged - value, rel=1e-5, abs=1e-6 * value)
    if study["commit"]["minimise"] == "mean":
        assert found.value_of_information == approx(np.average(cases.regret, weights=weights))
    assert any("not weighted" in note for note in result.notes) == (weights is not None)


def test_a_long_commitment_without_lost_load_takes_few_trials(monkeypatch):
    monkeypatch.setattr(l_shaped, "_MOST_TRIALS", 30)
    changes = {"commit": {}, "samples": 16, "inputs.demand_growth": {"uniform": [0, 0.015]}}
    changes["inputs.co2_budget"] = {"uniform": [4e9, 2e10]}
    assert decision(sweep.run(changed(LECTURE, changes))).status == "ok"


def test_each_other_axis_has_a_decision_of_its_own(tmp_path):
    study, table = random_study(3, tmp_path, {"minimise": "cvar", "level": [0.2, 0.8]})
    study = changed(study, {"inputs.rate": [0.0, 0.1], "commit.until": [2030, 2034]})
    study["commit"].pop("weights", None)
    result = sweep.run(study)
    found = result.to_pandas("decision")
    assert len(found) == 8
    for row in found.itertuples():
        one = {"inputs.rate": row.rate, "commit.until": row.until, "commit.level": row.level}
        assert (row.until, row.level) == (row.commit_until, row.commit_level)
        assert row.value == approx(plain.best(changed(study, one), table.to_dict("records"))[0])
    means = result.to_pandas().groupby(list(found.columns[:3])).total_cost.mean()
    assert list(means) == approx(list(found.expected_cost))
    assert len(result.to_pandas("commitment")) == 4 * 3 * (1 + 5)


def test_samples_and_scenarios_are_futures(tmp_path):
    study, _ = random_study(0, tmp_path, {"minimise": "mean"})
    study = changed(study, {"table": None, "samples": 4, "commit.weights": {"a": 3, "b": 1}})
    study["inputs"] = {"rate": 0.05, "demand": {"uniform": [80, 120]}, "value_of_lost_load": 300}
    study["technologies"] = {
        "gas": {"annual_capex": 60, "variable_om": 30, "lifetime": 20},
        "nuclear": {"annual_capex": 400, "lifetime": 20},
    }
    scenarios = {"a": {}, "b": {"technologies": {"gas": {"variable_om": 90}}}}
    result = sweep.run(study | {"scenarios": scenarios})
    cases = result.to_pandas()
    rows = [
        {"demand": c.demand, "fuel": 30 if c.scenario == "a" else 90} for c in cases.itertuples()
    ]
    at = {"inputs.demand": {"column": "demand"}, "technologies.gas.variable_om": {"column": "fuel"}}
    study, weights = changed(study, at), [3] * 4 + [1] * 4
    value = plain.best(study, rows, weights)[0]
    assert (decision(result).futures, decision(result).value) == (8, approx(value))
    unhedged = plain.best(study, [{"demand": cases.demand.mean(), "fuel": 45}])[1]
    hedging = plain.best(study, rows, weights, unhedged)[0] - value
    assert decision(result).value_of_hedging == approx(hedging, rel=1e-5)


def test_what_a_scenario_lacks_is_not_committed():
    cheap = {"technologies": {"fusion": {"annual_capex": 1, "lifetime": 20}}}
    result = sweep.run(SIMPLE | {"commit": {"until": 2031}, "scenarios": {"no": {}, "yes": cheap}})
    assert builds(result) == approx(
        {("gas", 2030): 100, ("gas", 2031): 0} | {("fusion", y): 0 for y in (2030, 2031)}
    )
    assert any("fusion" in note for note in result.notes)
    assert result.to_pandas().regret[0] == 0 < result.to_pandas().regret[1]


def test_the_plan_for_the_mean_can_fail(tmp_path):
    found = decision(sweep.run(gas_study(tmp_path, demand=[50, 100])))
    assert found.value_of_hedging == np.inf
    assert found.value_of_information == approx(50 * 4e5 / 2)


@pytest.mark.parametrize(("minimise", "rows"), [("mean", 0), ("cvar", 1000)])
def test_futures_that_conflict_are_named(minimise, rows, tmp_path, monkeypatch):
    monkeypatch.setattr(l_shaped, "_ROWS_AT_FIRST", rows)
    changes = {"technologies.gas.min_output": 0.5, "commit.minimise": minimise}
    result = sweep.run(gas_study(tmp_path, changes, demand=[70, 45, 80, 100, 60]), tmp_path / "out")
    found, cases = decision(result), result.to_pandas()
    assert (found.status, found.value, found.failed) == ("infeasible", np.inf, 5)
    assert "No builds serve cases 1 and 3 at once." in found.reason
    assert (cases.status == "infeasible").all() and (cases.reason == found.reason).all()
    assert cases.total_cost.isna().all() and cases.foresight_cost.notna().all()
    assert result.to_pandas("commitment").empty
    assert "cases 1 and 3" in repr(result)


def test_futures_that_fail_alone_are_named_beside_those_that_conflict(tmp_path):
    changes = {"technologies.gas.max_capacity": {"column": "most"}}
    result = sweep.run(gas_study(tmp_path, changes, demand=[50, 90, 100], most=[60, 80, 200]))
    reason = decision(result).reason
    assert "Even alone, case 1 is infeasible." in reason and "cases 0 and 2 at once" in reason
    assert "max_capacity" in result.to_pandas().reason[1]


def test_draws_out_of_range_are_no_futures():
    changes = {
        "samples": 16,
        "commit": {},
        "technologies.gas.capacity_factor": {"normal": [0.9, 0.1]},
    }
    result = sweep.run(changed(SIMPLE, changes))
    cases = result.to_pandas().query("status == 'ok'")
    assert decision(result).futures == len(cases) < 16
    assert builds(result)["gas", 2030] == approx(100 / cases.gas_capacity_factor.min())


def test_yearly_draws_are_futures():
    changes = {"samples": 8, "commit": {"until": 2033}, "inputs.value_of_lost_load": 30}
    changes["inputs.demand"] = {"uniform": [50, 150], "each_year": True}
    result = sweep.run(changed(SIMPLE, changes))
    assert decision(result).value == approx(result.to_pandas().total_cost.mean())
    assert 0 < decision(result).value_of_hedging < np.inf


def test_an_open_gap_is_never_called_proven(tmp_path, monkeypatch):
    study, _ = random_study(0, tmp_path, {"minimise": "mean"})
    study["inputs"]["value_of_lost_load"] = 400
    study["technologies"] = {"gas": study["technologies"]["gas"]}
    best = decision(sweep.run(study)).value
    assert decision(sweep.run(study | {"tolerance": 0.2})).gap <= 0.2
    monkeypatch.setattr(l_shaped, "_MOST_TRIALS", 1)
    found = decision(sweep.run(study))
    assert found.status == "local" and found.value > best >= found.value * (1 - found.gap)


@pytest.mark.parametrize(
    "more",
    [
        {"inputs.value_of_lost_load": 3000},
        {"storage.battery": {"capex": 160, "energy_capex": 40, "lifetime": 15}},
        {"storage.battery": {"capex": 160, "energy_capex": 40, "lifetime": 15, "duration": 4}},
        {"step_hours": 12, "inputs.value_of_lost_load": 3000},
    ],
)
def test_hourly_futures(more, tmp_path):
    """With all builds shared and one merit order, running costs are as good as their mean."""

    def series(column):
        return {"file": PROFILES, "column": column}

    study = {
        "model": "horizon",
        "years": {"first": 2030, "last": 2030 + ("storage.battery" not in more)},
        "inputs": {"rate": 0.05, "demand": series("coast_load")},
        "technologies": {
            "gas": {"capex": 800, "lifetime": 30, "variable_om": 80},
            "wind": {"capex": 1240, "lifetime": 25, "capacity_factor": series("coast_wind")},
        },
    }
    study = changed(study, more)
    prices = {n: {"technologies": {"gas": {"variable_om": p}}} for n, p in (("a", 30), ("b", 130))}
    result, mean = sweep.run(study | {"commit": {}, "scenarios": prices}), sweep.run(study)
    found = decision(result)
    assert found.status == "ok" and (result.to_pandas().status == "ok").all()
    assert found.value == approx(mean.to_pandas().total_cost[0], rel=2e-7)
    assert found.value_of_information > 0.01 * found.value
    assert found.value_of_hedging == approx(0, abs=2e-7 * found.value)
    if "storage.battery" in more:
        own = result.to_pandas("commitment").query("kind == 'storage'")
        plan = result.to_pandas("plan").query("kind == 'storage' and case == 1")
        assert list(own.energy_built) == approx(list(plan.energy_built)) and own.energy_built.any()


@pytest.mark.parametrize("lost", [None, 3000])
def test_futures_of_many_hours_by_cuts_alone(lost, monkeypatch):
    """As for whole years: by the interior point method, with none of them held by the master."""
    series = {name: {"file": PROFILES, "column": f"coast_{name}"} for name in ("load", "wind")}
    study = {
        "model": "horizon",
        "years": {"first": 2030, "last": 2030},
        "window": {"from": "2030-04-01", "to": "2030-04-05"},
        "samples": 2,
        "commit": {},
        "inputs": {"rate": 0.05, "lifetime": 25, "demand": series["load"]},
        "technologies": {
            "gas": {"capex": 800, "variable_om": {"uniform": [30, 200]}},
            "wind": {"capex": 1240, "capacity_factor": series["wind"]},
            "fusion": {"capex": 1e5},
        },
        "storage": {"battery": {"capex": 160, "energy_capex": 40, "charge_efficiency": 0.9}},
    }
    study["inputs"] |= {"demand_scale": {"uniform": [0.8, 1.2]}}
    study["inputs"] |= {"value_of_lost_load": lost} if lost else {}
    monkeypatch.setattr(l_shaped, "_FEW_TRIALS", 0)
    whole = decision(sweep.run(study))
    monkeypatch.setattr(batch_simplex, "_MOST_ROWS", 0)
    monkeypatch.setattr(Effort, "is_worthwhile", True)
    monkeypatch.setattr(l_shaped, "_MOST_TRIALS", 50)
    monkeypatch.delattr(master.Master, "hold")
    result = sweep.run(study)
    assert decision(result).status == "ok" and (result.to_pandas().status == "ok").all()
    assert decision(result).value == approx(whole.value, rel=2e-7)
    assert builds(result)["fusion", 2030] == 0


def test_weather_years_are_futures(tmp_path):
    times = pd.date_range("2011-01-01", "2012-12-31 23:00", freq="h")
    load = np.where(times.year == 2011, 80, 100) + 20 * np.sin(np.arange(len(times)) / 4)
    pd.DataFrame({"time": times, "load": load}).to_csv(tmp_path / "load.csv", index=False)
    changes = {"inputs.demand": {"file": tmp_path / "load.csv", "column": "load"}, "commit": {}}
    changes |= {"inputs.weather_year": [2011, 2012], "inputs.rate": [0, 0.05], "years.last": 2030}
    result = sweep.run(changed(SIMPLE, changes | {"inputs.value_of_lost_load": 110}))
    # The last MW costs 1e5, and saves 100 for each hour in which it is needed: 1,000 hours.
    level = np.quantile(load, 1 - 1000 / 8760)
    assert list(result.to_pandas("decision").futures) == [2, 2]
    assert list(result.to_pandas("decision").rival_weather_year) == [2011, 2011]
    assert list(result.to_pandas("commitment").built) == approx([level] * 2, rel=1e-3)


def test_a_stored_commitment_on_other_futures(tmp_path):
    first = gas_study(tmp_path, {"commit.minimise": "worst"}, demand=[80, 100])
    promised = decision(sweep.run(first, tmp_path / "first")).value
    tested = {"commit": {"builds": tmp_path / "first"}}
    result = sweep.run(gas_study(tmp_path, tested, demand=[90, 110, 60, 120]))
    found = decision(result)
    assert (found.futures, found.failed, found.value, found.promised) == (4, 2, np.inf, promised)
    assert (found.until, found.minimise, found.status) == (2031, "worst", "infeasible")
    assert found.value_where_served == approx(4 * (1e7 + 90 * 87600))
    assert list(result.to_pandas().status) == ["ok", "infeasible", "ok", "infeasible"]
    assert "2 of 4" in repr(result)
    again = decision(sweep.run(gas_study(tmp_path, tested, demand=[80, 100])))
    assert (again.status, again.value) == ("ok", approx(promised))
    other = decision(
        sweep.run(gas_study(tmp_path, tested | {"commit.minimise": "mean"}, demand=[1]))
    )
    assert np.isnan(other.promised)


def test_stored_decisions_are_matched_by_their_axes(tmp_path):
    axis = {"technologies.gas.capacity_factor": [0.5, 1.0]}
    first = sweep.run(gas_study(tmp_path, axis, demand=[80, 100]), tmp_path / "first")
    tested = {"commit": {"builds": tmp_path / "first"}}
    found = sweep.run(gas_study(tmp_path, axis | tested, demand=[80, 100])).to_pandas("decision")
    assert (
        list(found.promised) == list(first.to_pandas("decision").value) == approx(list(found.value))
    )
    with pytest.raises(sweep.InputError, match="repeats a build"):
        sweep.Study(**gas_study(tmp_path, tested, demand=[80]))
    tested["commit"]["builds"] = {"file": tmp_path / "first", "where": {"gas_capacity_factor": 1}}
    assert decision(sweep.run(gas_study(tmp_path, tested, demand=[80]))).promised == found.value[1]


def test_a_table_of_builds(tmp_path):
    (tmp_path / "builds.csv").write_text("Technology;Year;Built (MW)\ngas;2030;120,5\n")
    changes = {"commit": {"builds": tmp_path / "builds.csv"}}
    changes["technologies.gas.max_build_rate"] = {"column": "most"}
    result = sweep.run(gas_study(tmp_path, changes, demand=[100, 100], most=[200, 110]))
    assert list(result.to_pandas().status) == ["ok", "infeasible"]
    assert result.to_pandas().regret[0] == approx(20.5 * 4e5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("technology,year,built\ngaz,2030,1", "Did you mean 'gas'"),
        ("technology,year,built\ngas,2020,1\ngas,2030,1", "a year in which no period starts"),
        ("technology,year,built\ngas,2030,-1", "at least 0"),
        ("technology,built\ngas,1", "no column 'year'"),
        ("technology,year,built (GW)\ngas,2030,1", "is in GW"),
    ],
)
def test_bad_tables_of_builds(text, message, tmp_path):
    (tmp_path / "builds.csv").write_text(text)
    with pytest.raises(sweep.InputError, match=f"commit.builds: .*{message}"):
        sweep.Study(**SIMPLE, commit={"builds": tmp_path / "builds.csv"})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"foresight": "myopic"}, "combined with myopic foresight"),
        ({"technologies.gas.learning": {"rate": 0.1, "experience": 10}}, "combined with learning"),
        ({"sensitivity": "sobol"}, "combined with sensitivity"),
        (
            {"solve": {"input": "rate", "output": "total_cost", "equals": 1, "between": [0, 0.1]}},
            "combined with solve",
        ),
        ({"alternatives": ["gas_built"], "inputs.cost_slack": 0.1}, "combined with alternatives"),
        ({"commit.until": 2020}, "nothing can be built before 2030"),
        ({"commit.until": {"choice": [2030, 2031]}}, "a number or a list"),
        ({"commit.level": 0.9}, 'applies only to minimise = "cvar"'),
        ({"commit.minimise": "cvar", "commit.level": 95}, "Did you mean 0.95"),
        ({"commit.minimise": "median"}, "commit.minimise"),
        ({"commit.weights": "p"}, "there is no table"),
        ({"commit.weights": {"a": -1}}, "at least 0"),
        ({"commit.weights": {"a": 1}, "scenarios": {"a": {}, "b": {}}}, "lacks the scenario 'b'"),
        ({"scenarios": {"a": {"commit": {"until": 2031}}}}, "cannot differ by scenario"),
        ({"commit.builds": "."}, "has no commitment.parquet"),
        (
            {"storage.b": {"capex": 1, "lifetime": 9, "duration": {"uniform": [1, 4]}}},
            "the duration of b differs",
        ),
    ],
)
def test_what_has_no_meaning_is_refused(changes, message):
    base = {"commit": {"until": 2030}, "samples": 8, "inputs.demand": {"uniform": [80, 120]}}
    with pytest.raises(sweep.InputError, match=re.escape(message)):
        sweep.run(changed(SIMPLE, base | changes))
