"""A project's finance under uncertainty: samples, Sobol indices, solve and commit."""

import numpy as np
import pytest

import sweep

OUTPUTS = ["debt", "min_dscr", "equity_irr"]
WIND = {"capacity": 30, "capex": 1300, "fixed_om": 35, "capacity_factor": 0.35, "lifetime": 8}
TERMS = {"rate": 0.05, "years": 6}
PRICE = {"normal": [100, 10]}


def study(loan, price=PRICE, wind=WIND, **keys):
    return {
        "model": "horizon",
        "years": {"first": 2030, "last": 2037},
        "outputs": OUTPUTS,
        "samples": 16,
        "inputs": {"rate": 0.06, "inflation": 0.02, "loan": TERMS | loan},
        "markets": {"spot": {"price": price}},
        "technologies": {"wind": wind},
    } | keys


def noted(result, words):
    return any(words in note for note in result.notes)


@pytest.mark.parametrize("sized", [{}, {"sized": "once"}])
@pytest.mark.parametrize(
    "size", [{"dscr": [1.3, 1.6]}, {"share": 0.6}, {"dscr": 1.3, "share": 0.7}]
)
def test_the_draws_are_those_of_the_plant_model(size, sized):
    price = {"uniform": [85, 115]}
    wind = WIND | {"capex": {"normal": [1300, 100]}, "degradation": 0.01}
    result = sweep.run(study(size | sized, price, wind))
    inputs = {"inflation": 0.02, "loan": TERMS | size | sized, "price": price} | wind
    plant = sweep.run({"model": "plant", "inputs": inputs, "outputs": OUTPUTS, "samples": 16})
    right = pytest.approx(plant.to_pandas()[OUTPUTS].values, nan_ok=True)
    assert result.to_pandas()[OUTPUTS].values == right
    assert noted(result, "sized anew in each draw") == (not sized)


def test_prices_that_are_drawn_each_year_do_not_move_the_debt():
    result = sweep.run(study({"dscr": 1.3, "sized": "once"}, PRICE | {"each_year": True}))
    right = sweep.debt(**WIND, price=100, inflation=0.02, loan=TERMS | {"dscr": 1.3})
    assert result.to_pandas().debt.values == pytest.approx(right)
    least = result.to_pandas("cash_flows").groupby("case").dscr.min()
    assert result.to_pandas().min_dscr.values == pytest.approx(least.values)
    assert least.median() < 1.2


def test_a_median_without_a_plan_leaves_the_loan_undefined():
    keys = study({"share": 0.5, "sized": "once"}, markets={"spot": {"sell_price": 100}})
    keys["inputs"]["demand"] = {"uniform": [0, 40]}
    cases = sweep.run(keys).to_pandas()
    assert set(cases.status) == {"infeasible", "undefined"}
    assert cases[OUTPUTS].isna().all(axis=None)


def test_sobol_indices_of_a_linear_npv():
    wind = WIND | {"capex": {"normal": [1300, 150]}}
    keys = {"outputs": ["npv"], "sensitivity": "sobol", "samples": 256, "store": "summary"}
    indices = sweep.run(study({"share": 0.6}, wind=wind, **keys)).to_pandas("sensitivity")
    of_price = (10 * 8.76 * 0.35 / sweep.annuity_factor(rate=0.06, lifetime=8)) ** 2
    share = of_price / (of_price + 150**2)
    assert indices.set_index("input").total_order["spot_price"] == pytest.approx(share, abs=0.03)


def test_solve_finds_the_strike_price_for_a_return():
    contract = {"technologies": ["wind"], "price": 80}
    solve = {"input": "cfd_price", "output": "equity_irr", "equals": 0.09}
    wind = WIND | {"capacity_factor": {"uniform": [0.3, 0.4]}}
    keys = {"contracts": {"cfd": contract}, "solve": solve, "samples": 4}
    cases = sweep.run(study({"share": 0.6}, 40, wind, **keys)).to_pandas()
    plant = WIND | {"capacity_factor": cases.wind_capacity_factor, "price": cases.cfd_price}
    returns = sweep.equity_irr(**plant, inflation=0.02, loan=TERMS | {"share": 0.6})
    assert np.asarray(returns) == pytest.approx(0.09, abs=1e-6)


def test_a_commitment_is_sized_and_financed_once_and_faces_each_future():
    wind = {key: value for key, value in WIND.items() if key != "capacity"}
    wind |= {"max_capacity": 30, "last_build_year": 2030}
    keys = study({"dscr": 1.3, "sized": "once"}, {"uniform": [60, 120]}, wind, commit={})
    cases = sweep.run(keys | {"outputs": [*OUTPUTS, "npv"]}).to_pandas()
    right = sweep.npv(**WIND, price=cases.spot_price.values, rate=0.06)
    assert cases.npv.values == pytest.approx(right, rel=1e-5) and right.min() < 0
    debt = sweep.debt(**WIND, price=90, inflation=0.02, loan=TERMS | {"dscr": 1.3})
    assert cases.debt.values == pytest.approx(debt, rel=1e-5)


def test_a_simulation_of_outages_keeps_the_finance_and_its_ranks():
    wind = WIND | {"outage_rate": 0.05, "unit_size": 10, "repair_hours": 50}
    keys = study({"dscr": 1.3, "sized": "once"}, {"choice": [0, 100, 101]}, wind, samples=8)
    keys["inputs"]["demand"] = 1
    derated = WIND | {"capacity_factor": 0.35 * 0.95}
    plain = sweep.run(keys | {"technologies": {"wind": derated}})
    simulated = sweep.run(keys | {"reliability": {}, "outputs": [*OUTPUTS, "lole"]})
    right = pytest.approx(plain.to_pandas()[OUTPUTS].values, nan_ok=True)
    assert simulated.to_pandas()[OUTPUTS].values == right
    assert simulated.summary.failed_low[2] == plain.summary.failed_low[2] > 0
