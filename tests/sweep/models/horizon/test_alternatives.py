"""The least and the most within a slack on cost, against a plain LP and sums done by hand."""

import html
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import sweep
from sweep.cases.batch import Batch
from sweep.models.horizon.network.schema import NetworkKeys
from sweep.models.horizon.network.source import network_source
from sweep.models.horizon.outputs import sums_of
from sweep.scenarios import alternatives, batch_simplex
from sweep.scenarios.solution import Status
from sweep.scenarios.whole import WholeLP
from tests.sweep.models.horizon.plain_lp import PlainLP
from tests.sweep.models.horizon.studies import LECTURE, SIMPLE, changed, only, run
from tests.sweep.models.horizon.test_mixed_systems import (
    HOURS,
    answers_of,
    random_study,
    solve,  # noqa: F401
)

ASKED = {
    "wind_built": ("built", "wind", None),
    "battery_built": ("built", "battery", None),
    "coal_generation": ("generation", "coal", "electricity"),
    "chp_generation": ("generation", "chp", "electricity"),
    "pump_generation": ("generation", "pump", "heat"),
    "emissions": ("emissions", None, None),
}
GAS = {"alternatives": ["gas_built"], "inputs.cost_slack": 0.1}
NETWORK = Path(__file__).parent / "network" / "tiny"


def plan_of(study):
    source = network_source(NetworkKeys.model_validate({"network": study["network"]}))
    return WholeLP()(next(source.groups(Batch(np.arange(1), {}))).system)


def total(plan, terms, constant):
    return sum((getattr(plan, name) * each).sum() for name, each in terms.items()) + constant


def plain_ranges(study, steps, slack, names):
    lp = PlainLP(study, steps, HOURS)
    least = lp.optimum()
    lp.row([(n, c / 1e4) for n, c in enumerate(lp.cost)], high=(least + slack * abs(least)) / 1e4)
    found = {}
    for name in names:
        what, technology, carrier = ASKED[name]
        summed = np.zeros(len(lp.cost))
        for period, years in lp.years.items():
            for _, owner, made, terms in lp.counted[what, period]:
                for column, each in (
                    terms if technology in (None, owner) and made == carrier else ()
                ):
                    summed[column] += each * (1 if what == "built" else len(years))
        for side, sign in ("least", 1e4), ("most", -1e4):
            lp.cost = sign * summed
            found[f"{name}_{side}"] = approx(lp.optimum() / sign, rel=1e-6, abs=1e-5)
    return found


@pytest.mark.parametrize("seed", range(5))
def test_random_systems(solve, seed):  # noqa: F811
    steps, slack = 4 if seed else 48, [0.02, 0.001, 0.01, 0.1, 0.5][seed]
    study = random_study(seed, steps, merges=not seed, nodes="abc" if seed else "a")
    names = list(ASKED)[:: 1 if seed else 5]
    row = solve(study, {"alternatives": names, "inputs.cost_slack": slack}).to_pandas().iloc[0]
    expected = plain_ranges(study, steps, slack, names)
    assert row[list(expected)].to_dict() == expected


def test_a_batch_is_pivoted_from_each_optimum(solve, monkeypatch):  # noqa: F811
    study, names = random_study(7, 2, nodes="a"), ["wind_built", "chp_generation", "emissions"]
    pivoted = answers_of(batch_simplex, "pivot", monkeypatch)
    drawn = {"inputs.rate": {"uniform": [0, 0.1]}, "inputs.cost_slack": {"uniform": [0, 0.1]}}
    rows = solve(study, drawn | {"alternatives": names, "samples": 64}).to_pandas()
    assert len(pivoted) >= 8 and set(rows.status) == {"ok"}
    for _, row in rows[::13].iterrows():
        own = changed(study, {"inputs.rate": row.rate})
        expected = plain_ranges(own, 2, row.cost_slack, names)
        assert row[list(expected)].to_dict() == expected


@pytest.mark.parametrize("cases", [2, 64])
@pytest.mark.parametrize("penalty", [None, 1e12])
def test_by_hand_beside_infeasible_cases_or_a_huge_penalty(cases, penalty):
    changes = {"inputs.cost_slack": np.linspace(0, 0.2, cases).tolist()}
    if penalty:
        changes["inputs.value_of_lost_load"] = penalty
    else:
        changes["technologies.gas.max_capacity"] = [50, 1e4]
    rows = run(SIMPLE, GAS | changes).to_pandas()
    ok = rows[rows.status == "ok"]
    assert len(ok) == cases and rows.drop(ok.index).gas_built_most.isna().all()
    np.testing.assert_allclose(ok.gas_built_least, 100, rtol=1e-6)
    # The slack buys idle plants in the last year, at 1e5 a MW.
    np.testing.assert_allclose(ok.gas_built_most, 100 + ok.cost_slack * 750.4, rtol=1e-6)


@pytest.mark.parametrize("cases", [1, 40])
def test_what_is_free_has_no_most(cases, tmp_path):
    free = {"technologies.gas.annual_capex": 0, "inputs.demand": list(range(100, 100 + cases))}
    result = run(SIMPLE, GAS | free)
    rows = result.to_pandas()
    assert set(rows.status) == {"ok"} and (rows.gas_built_most == np.inf).all()
    np.testing.assert_allclose(rows.gas_built_least, rows.demand)
    assert any("gas_built_most is infinite" in note for note in result.notes)
    assert "the range has no end" in Path(result.report(tmp_path / "r.html")).read_text("utf-8")


def test_the_slack_of_a_negative_cost_is_a_share_of_its_size():
    result = run(SIMPLE, GAS | {"markets.spot": {"price": 100, "capacity": 500}})
    row = only(result)
    assert row.total_cost < 0 and row.gas_built_most == approx(600 - 0.1 * row.total_cost / 1e5)
    assert any("share of its size" in note for note in result.notes)


@pytest.mark.parametrize("path", sorted(NETWORK.glob("*.nc")), ids=lambda path: path.stem)
def test_the_ranges_of_a_network_hold_its_optimum(path):
    study = {"model": "horizon", "network": str(path)}
    plan = plan_of(study)
    sums = {name: (own, *own.terms(plan.system)) for name, own in sums_of(plan.system).items()}
    totals = {name: total(plan, *rest) for name, (_, *rest) in sums.items()}
    names = [name for name in sums if not np.isnan(totals[name])]
    assert [totals[name] for name in names] == approx([sums[name][0].of(plan) for name in names])
    rows = run(study, {"alternatives": names, "inputs.cost_slack": [0, 0.05]}).to_pandas()
    for name in names:
        ends = [*rows[f"{name}_least"][::-1], totals[name], *rows[f"{name}_most"]]
        assert all(low <= high + 1e-6 * (1 + abs(high)) for low, high in pairwise(ends)), name


def test_emissions_count_the_fuel_that_is_drawn_down():
    plan = plan_of({"model": "horizon", "network": str(NETWORK / "store_initial_loss.nc")})
    rng = np.random.default_rng(0)
    levels, shape = plan.system.levels, plan.system.levels.opens.shape
    more = {name: rng.uniform(size=shape) for name in ("emission_factor", "start", "start_share")}
    for opens in False, True:
        system = replace(plan.system, levels=replace(levels, opens=np.full(shape, opens), **more))
        values = plan.values.mapped(
            lambda it, axes: rng.uniform(size=it.shape) if "level" in axes else it
        )
        own = replace(plan, system=system, values=values)
        assert total(own, *alternatives.emissions(system)) == approx(own.emissions, rel=1e-12)


@pytest.mark.parametrize("listed", [{}, {"outputs": ["total_cost"]}])
@pytest.mark.parametrize("order", [1, -1])
def test_a_scenario_that_lacks_a_technology_has_none_of_it(listed, order):
    coal = {"technologies": {"coal": {"annual_capex": 200, "variable_om": 10, "lifetime": 20}}}
    scenarios = dict([("without", {}), ("with", coal)][::order])
    asked = {"alternatives": ["coal_built"], "scenarios": scenarios}
    rows = run(SIMPLE, GAS | asked | listed).to_pandas().set_index("scenario")
    assert rows.coal_built_most.to_dict() == approx({"without": 0, "with": 37.52})
    assert "emissions_least" not in rows


def test_an_end_without_a_proof_is_a_failure(monkeypatch):
    class Failing(alternatives.Session):
        def solve_scaled(self, *given):
            return Status.UNSOLVED, np.empty(0), np.empty(0)

    monkeypatch.setattr(alternatives, "Session", Failing)
    row = only(run(SIMPLE, GAS))
    assert row.status == "unsolved" and "for gas_built_most" in row.reason
    assert np.isnan(row.gas_built_most) and row.gas_built == approx(100)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"alternatives": ["gas_bilt"]}, "Did you mean .*gas_built"),
        ({"alternatives": ["total_cost"]}, "takes only emissions"),
        ({"alternatives": []}, "does nothing without alternatives"),
        ({"inputs.cost_slack": None}, "needs inputs.cost_slack"),
        ({"inputs.cost_slack": -0.1}, "at least 0"),
        (
            {
                "commit": {"until": 2030, "minimise": "mean"},
                "inputs.demand": {"uniform": [1, 2]},
                "samples": 4,
            },
            "builds of its own",
        ),
        ({"foresight": "myopic"}, "cannot go with myopic"),
        ({"technologies.gas.learning": {"rate": 0.1, "experience": 10}}, "cannot go with learning"),
        ({"markets.m.price": 5, "alternatives": ["m_generation"]}, "can run both ways"),
    ],
)
def test_what_has_no_meaning_is_refused(changes, words):
    with pytest.raises(sweep.InputError, match=words):
        run(changed(SIMPLE, GAS), changes)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({}, "Within 5% of the least cost, every plan needs nuclear generation of at least 30,7"),
        (
            {"samples": 32, "technologies.csp.annual_capex": {"uniform": [400, 1300]}},
            "only some cases need nuclear generation",
        ),
        (
            {"samples": 8, "inputs.cost_slack": {"uniform": [0, 0.1]}},
            "csp generation (from none to",
        ),
        (
            {"inputs.cost_slack": 0.05, "outputs": ["csp_generation_most"]},
            "csp generation (from none to 4,295 TWh) is a matter of choice",
        ),
    ],
)
def test_the_report_says_what_must_be_built(changes, words, tmp_path):
    asked = {"alternatives": ["nuclear_generation", "csp_generation"]}
    result = run(LECTURE, asked | {"inputs.cost_slack": [0.05, 0.01]} | changes)
    page = html.unescape(Path(result.report(tmp_path / "r.html")).read_text("utf-8"))
    assert words in page and "Plot: The range of csp generation" in page
