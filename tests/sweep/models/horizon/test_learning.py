"""Studies with learning, as a user runs them."""

from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import quad

import sweep
from sweep.scenarios.learning import objective
from tests.sweep.models.horizon import lecture_by_hand as by_hand
from tests.sweep.models.horizon.studies import LECTURE, SIMPLE, by_year, changed, only, run

EXAMPLES = Path(sweep.__file__).parent / "examples"
CSP, GAS = "technologies.csp.learning", "technologies.gas.learning"
LEARNING = changed(LECTURE, {CSP: {"exponent": 0.333, "floor": 175.2, "experience": 1000}})
DECADES = changed(LEARNING, {"periods": [2021, 2031, 2041, 2051, 2061]})
# 100 MW are built in the first year, on top of 100 MW of experience.
DOUBLING = changed(SIMPLE, {GAS: {"rate": 0.5, "experience": 100}})
RUNNING = 4 * 8.76e6


def curve(result, technology="csp"):
    table = result.to_pandas("learning")
    return table[table.technology == technology].set_index("year")


def plan_of(result):
    """The plan as `lecture_by_hand` takes it, having checked there that it holds."""
    units = {"built": 1000, "generation": 8760e3}
    names = ("coal", "nuclear", "csp")
    plan = np.ravel([np.divide(by_year(result, n, c), units[c]) for c in units for n in names])
    assert by_hand.holds(plan)
    return plan


@pytest.fixture(scope="module")
def integral():
    return run(LEARNING)


@pytest.fixture(scope="module")
def integral_bound():
    return 1e9 * by_hand.integral_bound(20)


def test_integral_pricing_is_proven(integral, integral_bound):
    case = only(integral)
    assert case.status == "ok"
    assert 0 <= case.gap <= 1e-3
    assert case.total_cost == pytest.approx(1e9 * by_hand.cost(plan_of(integral), 20, "integral"))
    assert integral_bound * (1 - 1e-8) <= case.total_cost <= integral_bound * (1 + 1e-3)
    assert case.total_cost <= 989.7635e9 * (1 + 1e-6)  # the plan that a MILP in HiGHS finds
    assert integral.to_pandas("plan").discounted_cost.sum() == pytest.approx(case.total_cost)


def test_a_build_pays_the_area_under_the_curve(integral):
    for row in curve(integral).query("built > 1").itertuples():
        ends = row.experience, row.experience + row.built
        area = quad(lambda x: 175.2 + (1314 - 175.2) * (x / 1000) ** -0.333, *ends)[0]
        assert row.unit_cost * row.built == pytest.approx(area)
        assert row.lcoe == pytest.approx(row.unit_cost / 8.76)


def test_never_learning_is_among_the_local_optima(integral):
    optima = integral.to_pandas("optima")
    assert optima.total_cost.is_monotonic_increasing
    assert optima.total_cost[0] == pytest.approx(only(integral).total_cost)
    assert len(optima) == only(integral).local_optima
    (never,) = optima[optima.first_year.isna()].itertuples()
    assert (never.built, never.total_cost) == (0, pytest.approx(1147228062480, rel=1e-8))


# The lectures print 1032 and 1020 billion. The finer figures are plans known, not optima: a
# cheaper plan passes, if it holds and its cost is true.
@pytest.mark.parametrize(
    ("counts", "floor", "best"), [("builds", 20, 1031.5196e9), ("capacity_years", 35, 1019.7277e9)]
)
def test_start_of_year_pricing(counts, floor, best, integral_bound):
    keys = {"pricing": "start_of_year", "counts": counts, "floor": 8.76 * floor}
    result = run(LEARNING, {f"{CSP}.{key}": value for key, value in keys.items()})
    case = only(result)
    plan = plan_of(result)
    assert case.total_cost == pytest.approx(1e9 * by_hand.cost(plan, floor, counts))
    assert 1e9 * by_hand.first_order_gain(plan, floor, counts) <= 1e-4 * case.total_cost
    # No build is cheaper than the floor, nor, if builds count, than the area under the curve.
    at_floor = 1e9 * (by_hand.SUNK + by_hand.least(by_hand.linear_costs(floor)))
    bound = integral_bound if counts == "builds" else at_floor
    assert bound <= case.total_cost <= best * (1 + 2e-6)
    assert case.total_cost * (1 - case.gap) <= best
    assert (case.status, case.gap > 1e-3) == ("local", True)
    if counts == "builds":
        assert case.csp_break_even_year == 2034
        assert curve(result).cheapest.idxmax() == 2034


def test_subsidy_is_the_cost_above_the_cheapest_rival_until_break_even(integral):
    csp, case = curve(integral), only(integral)
    expected = np.zeros(50)
    for year, row in csp[csp.index < case.csp_break_even_year].iterrows():
        expected[year - 2021 : year - 2021 + 30] += (row.lcoe - 50) * 8760 * row.built
    assert expected.any()
    assert csp.subsidy.to_numpy() == pytest.approx(expected, abs=1)
    assert case.csp_subsidy == pytest.approx(expected @ 1.05 ** -np.arange(50))
    assert curve(integral, "coal").lcoe.tolist() == pytest.approx([50] * 50)


@pytest.mark.parametrize("demand", [99_000, 100_000, 101_000])
def test_prices_are_the_marginal_cost_of_demand(demand):
    """At 100,000 MW, coal and its budget run out together, and any price between the sides fits."""
    exact = changed(DECADES, {"tolerance": 1e-8})
    less, result, more = (run(exact, {"inputs.demand": demand + step}) for step in (-1, 0, 1))
    discount = (1.05 ** -np.arange(50)).reshape(5, 10).sum(axis=1)
    paid = 8760 * result.to_pandas("prices").mean_price @ discount
    below, above = np.diff([only(each).total_cost for each in (less, result, more)])
    assert below * (1 - 1e-3) <= paid <= above * (1 + 1e-3)
    assert demand == 100_000 or below == pytest.approx(above, rel=1e-3)


def test_the_lectures_example_has_all_five_totals():
    cases = sweep.run(EXAMPLES / "lectures.toml", workers=1).to_pandas()
    assert (cases.total_cost / 1e9).round().tolist() == [2190, 840, 1147, 1032, 1020]
    assert cases.status.tolist() == ["ok"] * 3 + ["local"] * 2


def test_foresight_learns_where_myopia_stays_locked_in():
    cases = sweep.run(EXAMPLES / "lock_in.toml", workers=1).to_pandas()
    assert (cases.status == "ok").all()
    myopic, perfect = (cases[cases.foresight_years == years] for years in (5, 50))
    assert (myopic.csp_built < 1e-6).all()
    learns = (perfect.csp_built > 1).tolist()
    assert learns == sorted(learns)
    assert (learns[0], learns[-1]) == (False, True)
    assert (perfect.total_cost.to_numpy() <= myopic.total_cost.to_numpy() * (1 + 1e-9)).all()


@pytest.mark.parametrize("years", [1, 2, 3, 4])
@pytest.mark.parametrize("counts", ["builds", "capacity_years"])
def test_myopic_plans_pass_on_their_experience(years, counts):
    keys = {f"{GAS}.pricing": "start_of_year", f"{GAS}.counts": counts}
    limits = {"technologies.gas.lifetime": 2, "technologies.gas.max_capacity": 100}
    result = run(DOUBLING, keys | limits | {"inputs.foresight_years": years})
    third = 200 if counts == "builds" else 300
    assert curve(result, "gas").experience[2032] == pytest.approx(third)
    assert only(result).total_cost == pytest.approx(2e7 + 2e7 * 100 / third + RUNNING)
    assert only(result).status == "ok"


def test_more_foresight_changes_the_plan_without_learning_too():
    soon_dear = {"technologies.gas.annual_capex": {"by_year": {2031: 100, 2032: 900}}}
    growth = {"inputs.demand": {"by_year": {2031: 100, 2032: 200}}}
    cases = run(SIMPLE, soon_dear | growth | {"inputs.foresight_years": [1, 2, np.inf]}).to_pandas()
    running = 6 * 8.76e6
    assert cases.total_cost.tolist() == pytest.approx([22e7 + running, *[7e7 + running] * 2])


def test_fixed_om_falls_only_where_it_is_a_share_of_capex():
    gas = {"capex": 2000, "lifetime": 20, "variable_om": 10}
    gas["learning"] = {"rate": 0.5, "experience": 100, "floor": 400}
    capex = 400 + 1600 * np.log(2)
    for keys, upkeep in ({"fixed_om": 40}, 40), ({"fixed_om_share": 0.02}, 0.02 * capex):
        result = run(SIMPLE, {"technologies.gas": gas | keys})
        assert only(result).total_cost == pytest.approx(4e5 * (capex / 20 + upkeep) + RUNNING)
        assert curve(result, "gas").capex[2030] == pytest.approx(capex)


def test_unit_costs_follow_the_two_factor_curve():
    keys = {
        "pricing": "start_of_year",
        "outside_experience": {"by_year": {2030: 0, 2033: 600}},
        "knowledge": {"by_year": {2030: 2, 2033: 8}},
        "initial_knowledge": 1,
        "research_rate": 0.1,
        "floor": 20,
    }
    gas = curve(run(DOUBLING, {f"{GAS}.{key}": value for key, value in keys.items()}), "gas")
    assert gas.experience.tolist() == pytest.approx([100, 400, 600, 800])
    assert gas.unit_cost[2033] == pytest.approx(20 + 80 * 0.5**3 * 0.9**3)


@pytest.mark.parametrize(
    ("store", "learning", "unit_cost", "kept"),
    [
        ({"duration": 2}, {}, 30 * np.log(2), 0),
        ({"duration": 2}, {"floor": 10, "energy_floor": 4}, 18 + 12 * np.log(2), 0),
        ({}, {}, 10 * np.log(2), 10),
        ({}, {"part": "energy"}, 10 * np.log(2), 10),
    ],
)
def test_a_store_learns(series, store, learning, unit_cost, kept):
    """The night's 100 MW for one hour come from a store, and double its experience."""
    sun = {"annual_capex": 1, "lifetime": 9, "capacity_factor": series([1, 0])}
    store = store | {"annual_capex": 10, "annual_energy_capex": 10, "lifetime": 9}
    store["learning"] = {"rate": 0.5, "experience": 100} | learning
    result = run(SIMPLE, {"technologies": {"sun": sun}, "storage.cell": store})
    assert only(result).status == "ok"
    assert only(result).total_cost == pytest.approx(4e5 * (2 + unit_cost + kept))
    assert curve(result, "cell").unit_cost[2030] == pytest.approx(unit_cost)


@pytest.mark.parametrize("stores", [False, True])
def test_hourly_proof_by_cuts_agrees_with_the_whole_lp(series, monkeypatch, stores):
    rng = np.random.default_rng(1)
    sun = {"annual_capex": 160, "lifetime": 3, "capacity_factor": series(rng.random(24) ** 2)}
    sun["learning"] = {"rate": 0.25, "experience": 20}
    changes = {"technologies.sun": sun, "technologies.gas.variable_om": 35, "periods": [2030, 2032]}
    changes |= {"inputs.demand": series(rng.uniform(50, 100, 24)), "inputs.rate": 0.05}
    if stores:
        changes["storage.cell"] = {"annual_capex": 60, "duration": 4, "lifetime": 9}
        changes["storage.cell"]["learning"] = {"rate": 0.3, "experience": 2}
    whole = only(run(SIMPLE, changes | {"tolerance": 1e-5}))
    monkeypatch.setattr(objective, "_MANY_STEPS", 10)
    monkeypatch.setattr("sweep.scenarios.learning.proof.Proof._by_whole_lp", None)
    cut = only(run(SIMPLE, changes))
    assert (whole.status, cut.status, whole.sun_built > 1) == ("ok", "ok", True)
    assert cut.total_cost * (1 - cut.gap) <= whole.total_cost * (1 + 1e-9)
    assert cut.total_cost == pytest.approx(whole.total_cost, rel=1e-3)


def test_out_of_time_the_best_plan_comes_back_with_a_true_gap(integral):
    result = run(LEARNING, {"time_limit": 1e-6})
    case, best = only(result), only(integral).total_cost
    assert case.status == "time_limit"
    assert case.total_cost * (1 - case.gap) <= best <= case.total_cost * (1 + 1e-9)
    assert result.to_pandas("plan").discounted_cost.sum() == pytest.approx(case.total_cost)


@pytest.mark.parametrize(
    "penalty", [{"inputs.value_of_lost_load": 1e15}, {"technologies.dear.annual_capex": 1e16}]
)
def test_a_huge_cost_that_is_never_paid_leaves_the_bound_true(penalty):
    study = changed(DECADES, {"technologies.dear": {"annual_capex": 5000, "lifetime": 9}})
    best, case = only(run(study, {"tolerance": 1e-7})), only(run(study, penalty))
    assert case.status == "ok"
    assert case.total_cost * (1 - case.gap) <= best.total_cost * (1 + 1e-9)
    assert case.total_cost == pytest.approx(best.total_cost, rel=1e-3)


def test_local_search_claims_no_bound(integral):
    case = only(run(LEARNING, {"search": "local"}))
    assert (case.status, np.isnan(case.gap)) == ("local", True)
    assert case.total_cost == pytest.approx(only(integral).total_cost)


def test_an_ensemble_matches_its_cases_run_alone():
    varied = {f"{CSP}.exponent": None, f"{CSP}.rate": [0.0, 0.15, 0.25], "tolerance": 1e-6}
    limits = {f"{CSP}.floor": [2000, 100], "technologies.nuclear.max_capacity": [0, np.inf]}
    study = changed(DECADES, varied | limits | {"technologies.csp.max_capacity": 60_000})
    result = run(study)
    cases = result.to_pandas()
    refused = cases[cases.csp_learning_floor == 2000]
    assert (refused.status == "out_of_range").all()
    assert refused.reason.str.contains("floor is 2000, but must be at most").all()
    rest = cases.drop(refused.index)
    assert (rest[rest.nuclear_max_capacity == 0].status == "infeasible").all()
    optima = result.to_pandas("optima").query("optimum == 0").set_index("case")
    assert len(optima) == 3
    for case in rest[rest.nuclear_max_capacity > 0].itertuples():
        alone = {f"{CSP}.rate": case.csp_learning_rate, f"{CSP}.floor": 100}
        alone = only(run(study, alone | {"technologies.nuclear.max_capacity": None}))
        assert case.total_cost == pytest.approx(alone.total_cost, rel=2e-6)
        assert optima.total_cost[case.case] == pytest.approx(case.total_cost)
    assert cases.equals(sweep.run(study, workers=2).to_pandas())


STORE = {"annual_capex": 1, "annual_energy_capex": 1, "lifetime": 9}
CURVE = {"rate": 0.1, "experience": 1}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({f"{GAS}.rate": 20}, "Did you mean 0.2"),
        ({f"{GAS}.rate": -0.1}, "rate is -0.1, but must be at least 0"),
        ({f"{GAS}.rate": None}, "learning.rate is missing"),
        ({f"{GAS}.exponent": 0.3}, "both rate and exponent"),
        ({f"{GAS}.experience": None}, "experience is missing"),
        ({f"{GAS}.experience": 0}, "experience is 0"),
        ({f"{GAS}.floor": 101}, "floor is 101, but must be at most technologies.gas.annual_capex"),
        (
            {
                f"{GAS}.floor": 60,
                "technologies.gas.annual_capex": {"by_year": {2030: 100, 2033: 40}},
            },
            "which is 40 in 2033",
        ),
        ({f"{GAS}.counts": "capacity_years"}, 'Add pricing = "start_of_year"'),
        ({f"{GAS}.research_rate": 0.1}, "knowledge is missing"),
        ({f"{GAS}.research_rate": 0.1, f"{GAS}.knowledge": 3}, "never changes"),
        ({"technologies.gas.capacity": 100}, "no gas can be built"),
        ({"technologies.gas.annual_capex": 0}, "has no effect"),
        ({GAS: None, "search": "local"}, "nothing in the study learns"),
        ({"tolerance": 0}, "tolerance"),
        ({"foresight": "perfect", "inputs.foresight_years": 2}, "Keep one of them"),
        ({"nodes.a.technologies.gas.learning": CURVE, "nodes.b": {}}, "holds for one node"),
        (
            {f"{GAS}.floor": 1, "nodes.a.technologies.gas.capex": 900, "nodes.b": {}},
            "has no clear unit",
        ),
        ({"storage.s": STORE | {"learning": CURVE | {"part": "both"}}}, "are built apart"),
        (
            {"storage.s": STORE | {"learning": CURVE | {"part": "energy", "floor": 0.5}}},
            "Did you mean energy_floor",
        ),
    ],
)
def test_bad_input_is_refused(changes, words):
    with pytest.raises(sweep.InputError, match=words):
        run(DOUBLING, changes)
