"""A given debt, the lesser of two, and a loan that is sized once."""

import numpy as np
import pytest

import sweep
from sweep.plot.plant_case import flows_of_case

WIND = {"capex": 1500, "capacity_factor": 0.38, "fixed_om": 40, "lifetime": 25, "price": 45}
TERMS = {"rate": 0.06, "years": 18}
WINDY = {"capacity_factor": {"normal": [0.38, 0.03]}}
OUTPUTS = ["debt", "min_dscr", "equity_irr"]


def run(inputs, loan, **keys):
    study = {"model": "plant", "outputs": OUTPUTS, "inputs": WIND | inputs | {"loan": TERMS | loan}}
    return sweep.run(study | keys)


def noted(result, words):
    return any(words in note for note in result.notes)


def test_the_debt_is_the_lesser_of_cover_and_gearing():
    # By hand: 93.152 a kW over 1.3, times the present value factor 10.8276; and 70% of the capex.
    result = run({"price": [40, 60]}, {"dscr": 1.3, "share": 0.7})
    cases = result.to_pandas()
    assert cases.debt.tolist() == pytest.approx([775_856, 1_050_000], abs=1)
    assert cases.min_dscr.tolist() == pytest.approx([1.3, 159.728 * 10.827603 / 1050])
    assert not noted(result, "capped")
    assert sweep.debt(**WIND, loan=TERMS | {"dscr": 1.3, "amount": 5e5}) == pytest.approx(5e5)


@pytest.mark.parametrize("repayment", ["level", "principal"])
def test_an_amount_is_the_share_that_it_comes_to(repayment):
    plant = WIND | {"capacity": 20, "tax_rate": 0.2, "inflation": 0.02}
    loan = TERMS | {"repayment": repayment}
    for metric in (sweep.debt, sweep.min_dscr, sweep.equity_irr):
        by_share = metric(**plant, loan=loan | {"share": [0.3, 0.6]})
        assert metric(**plant, loan=loan | {"amount": [9e6, 18e6]}) == pytest.approx(by_share)


def test_an_amount_above_the_capex_is_lent_with_a_note():
    result = run({}, {"amount": 2e6})
    assert result.to_pandas().debt.item() == 2e6
    assert noted(result, "as large as its capex")


def test_each_draw_serves_the_schedule_of_the_median():
    inputs = WINDY | {"inflation": {"uniform": [0, 0.04]}, "degradation": 0.01, "price": [45, 50]}
    result = run(inputs, {"dscr": 1.3, "sized": "once"}, samples=8)
    years = np.arange(1, 26)

    def earnings(capacity_factor, price, inflation):
        real = 8760 * capacity_factor * 0.99 ** (years - 1) * price - 40_000
        return real * (1 + inflation) ** years

    for case in result.to_pandas().itertuples():
        service = earnings(0.38, case.price, 0.02) / 1.3 * (years <= 18)
        debt = (service / 1.06**years).sum()
        earned = earnings(case.capacity_factor, case.price, case.inflation)
        equity = [debt - 1.5e6, *(earned - service)]
        assert case.debt == pytest.approx(debt)
        assert case.min_dscr == pytest.approx((earned[:18] / service[:18]).min())
        assert case.equity_irr == pytest.approx(sweep.irr(equity))
    flows, _ = flows_of_case(result, {"case": case.case})
    nominal = flows.sel(item="equity") * (1 + case.inflation) ** flows.year
    assert nominal.values == pytest.approx(equity)
    assert not noted(result, "sized anew")


@pytest.mark.parametrize("size", [{"share": 0.6}, {"dscr": 1.4}, {"dscr": 1.1, "share": 0.6}])
def test_the_debt_is_that_of_the_median_whatever_is_drawn(size):
    inputs = {"capex": {"lognormal": {"median": 1500, "sigma": 0.1}}}
    inputs |= {"price": {"normal": [45, 5], "each_year": True}, "capacity": {"uniform": [1, 3]}}
    loan = size | {"sized": "once", "rate": {"uniform": [0.04, 0.08]}}
    debts = run(inputs, loan, samples=16).to_pandas().debt
    assert debts.values == pytest.approx(sweep.debt(**WIND, capacity=2, loan=TERMS | size))


def test_a_median_that_earns_nothing_borrows_nothing():
    result = run({"price": {"uniform": [0, 20]}}, {"dscr": 1.3, "sized": "once"}, samples=8)
    cases = result.to_pandas()
    assert (cases.debt == 0).all() and cases.min_dscr.isna().all()
    assert noted(result, "at its median inputs")


@pytest.mark.parametrize(
    ("inputs", "loan", "resized"),
    [
        (WINDY, {"dscr": 1.3}, True),
        (WINDY, {"dscr": 1.3, "sized": "each_draw"}, False),
        (WINDY, {"share": 0.6}, False),
        ({"capex": {"normal": [1500, 50]}}, {"share": 0.6}, True),
        ({"capex": {"normal": [1500, 50]}}, {"amount": 1e5}, False),
    ],
)
def test_a_loan_that_follows_the_draws_has_a_note(inputs, loan, resized):
    assert noted(run(inputs, loan, samples=4), "sized anew in each draw") == resized


def test_a_solved_price_moves_a_loan_that_is_sized_once():
    solve = {"input": "price", "output": "equity_irr", "equals": 0.09}
    result = run(WINDY, {"dscr": 1.3, "sized": "once"}, samples=4, solve=solve)
    cases = result.to_pandas()
    plant = WIND | {"price": cases.price.values}
    assert cases.debt.values == pytest.approx(sweep.debt(**plant, loan=TERMS | {"dscr": 1.3}))
    assert noted(result, "own solved price")


@pytest.mark.parametrize("group", ["scenarios", "technologies"])
@pytest.mark.parametrize(
    ("first", "later", "merged"),
    [
        ({"share": 0.2}, {"dscr": 1.5}, {"dscr": 1.5}),
        ({"dscr": 3}, {"share": 0.7}, {"share": 0.7}),
        ({"share": 0.2}, {"amount": 7e5}, {"amount": 7e5}),
        ({"share": 0.2, "dscr": 1.2}, {"dscr": 1.5}, {"share": 0.2, "dscr": 1.5}),
        ({"share": 0.2, "dscr": 3}, {"amount": 1e6}, {"amount": 1e6, "dscr": 3}),
    ],
)
def test_a_later_table_replaces_one_size_but_not_one_of_two(group, first, later, merged):
    table = {"inputs": {"loan": later}} if group == "scenarios" else {"loan": later}
    debt = run({}, first, **{group: {"later": table}}).to_pandas().debt.item()
    assert debt == pytest.approx(sweep.debt(**WIND, loan=TERMS | merged))


@pytest.mark.parametrize(
    ("loan", "message"),
    [
        ({"share": 0.5, "amount": 1e5}, "say the same thing"),
        ({"dscr": 1.3, "sized": "once"}, "give loan.amount"),
        ({"share": 0.5, "weights": {"by_year": {1: 1}}}, "has no key 'weights'"),
    ],
)
def test_a_function_refuses_terms_that_it_cannot_use(loan, message):
    with pytest.raises(sweep.InputError, match=message):
        sweep.debt(**WIND, loan=TERMS | loan)


def test_the_median_of_a_scale_on_a_series_sizes_the_loan(tmp_path):
    (tmp_path / "wind.csv").write_text("wind\n0.28\n0.48\n")
    series = {"file": tmp_path / "wind.csv", "column": "wind", "scale": {"uniform": [0.8, 1.2]}}
    cases = run({"capacity_factor": series}, {"dscr": 1.3, "sized": "once"}, samples=8).to_pandas()
    assert cases.debt.values == pytest.approx(sweep.debt(**WIND, loan=TERMS | {"dscr": 1.3}))
    assert cases.min_dscr.min() < 1.2
