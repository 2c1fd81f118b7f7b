"""A project's cash flows and returns, against the plant model and against flows by hand."""

import numpy as np
import pytest

import sweep

OUTPUTS = ["npv", "roi", "equity_irr", "equity_npv", "debt", "min_dscr"]
WIND = {"capacity": 30, "capex": 1300, "fixed_om": 35, "capacity_factor": 0.35, "lifetime": 12}
TERMS = {"rate": 0.05, "years": 9}
TAX = {"tax_rate": 0.25, "inflation": 0.02, "depreciation": "macrs-5"}


def study(inputs, years=12, **keys):
    return {
        "model": "horizon",
        "years": {"first": 2030, "last": 2029 + years},
        "inputs": {"rate": 0.06} | inputs,
        "markets": {"spot": {"price": 70}},
        "technologies": {"wind": WIND},
    } | keys


def noted(result, words):
    return any(words in note for note in result.notes)


@pytest.mark.parametrize(
    "inputs",
    [
        {"loan": TERMS | {"share": 0.6}},
        TAX | {"loan": TERMS | {"share": 0.6, "repayment": "principal"}},
        TAX | {"loan": TERMS | {"dscr": 1.4}, "tax_losses": "carry_forward"},
        TAX | {"loan": TERMS | {"dscr": 1.1, "share": 0.5}, "production_credit": 12},
        TAX | {"loan": TERMS | {"amount": 2e7}, "investment_credit": 0.3, "credit_year": 1},
        TAX | {"loan": {"rate": 0.05, "years": 15, "share": 0.5}, "depreciation": "straight-20"},
    ],
)
def test_one_plant_at_a_flat_price_is_the_plant_model(inputs):
    plant = WIND | {"degradation": 0.01, "variable_om": 3}
    result = sweep.run(study(inputs, technologies={"wind": plant}, outputs=OUTPUTS))
    plant |= inputs | {"price": 70, "rate": 0.06}
    right = sweep.run({"model": "plant", "inputs": plant, "outputs": OUTPUTS}).to_pandas()
    assert result.to_pandas()[OUTPUTS].values == pytest.approx(right[OUTPUTS].values, rel=1e-9)
    flows = result.to_pandas("cash_flows").set_index("year")
    items = ["income", "investment", "tax", "credits", "net", "present_value", "interest", "equity"]
    right = sweep.cash_flows(**plant).to_pandas()
    assert flows[items].values == pytest.approx(right[items].values, rel=1e-9, abs=1e-3)
    assert flows.dscr.min() == pytest.approx(result.to_pandas().min_dscr.item())
    assert not noted(result, "book value")


@pytest.mark.parametrize("periods", [{}, {"periods": [2030, 2036]}])
def test_without_tax_the_npv_is_the_discounted_total_cost(periods, tmp_path):
    (tmp_path / "day.csv").write_text("price,sun\n20,0\n90,0.5\n-5,0.9\n130,0\n")
    price, sun = ({"file": tmp_path / "day.csv", "column": name} for name in ("price", "sun"))
    solar = {"capex": 500, "lifetime": 12, "capacity_factor": sun, "max_capacity": 80}
    battery = {"capacity": 10, "duration": 1, "capex": 100, "energy_capex": 150, "lifetime": 6}
    keys = {
        "technologies": {"wind": WIND, "solar": solar | {"last_build_year": 2030}},
        "storage": {"battery": battery | {"degradation": 0.02}},
        "markets": {"spot": {"price": price, "capacity": 60, "buy_fee": 4}},
        "contracts": {"ppa": {"technologies": ["solar"], "price": 65, "share": 0.5, "years": 6}},
        "outputs": ["npv", "total_cost", "solar_built"],
    }
    result = sweep.run(study({"rate": [0.0, 0.04, 0.08], "demand": 5}, **keys, **periods))
    cases = result.to_pandas()
    assert (cases.solar_built > 0).all()
    assert cases.npv.values == pytest.approx(-cases.total_cost / (1 + cases.rate), rel=1e-9)
    by_account = result.to_pandas("accounts").groupby(["case", "year"]).amount.sum()
    assert by_account.values == pytest.approx(result.to_pandas("cash_flows").net.values)


def test_a_replacement_is_the_owners_and_is_written_off_at_its_nominal_cost():
    inputs = {"tax_rate": 0.3, "inflation": 0.05, "depreciation": "straight-4"}
    inputs |= {"loan": TERMS | {"share": 0.5}, "investment_credit": 0.1, "production_credit": 5}
    wind = WIND | {"lifetime": 11, "capex": 2000}
    result = sweep.run(study(inputs, years=13, technologies={"wind": wind}))

    years = np.arange(14)
    level = 1.05**years
    energy = 30 * 8760 * 0.35 * (years > 0)
    earnings = (70 * energy - 35 * 30_000 * (years > 0)) * level
    bought = 60e6 * np.isin(years, [0, 11]) * level
    written_off = np.convolve(0.95 * bought, [0, 0.25, 0.25, 0.25, 0.25])[:14]
    credits = 0.1 * bought + 5 * energy * level * (years != 11)  # the first plant's eleventh year
    net = earnings - 0.3 * (earnings - written_off) - bought + credits
    service = 30e6 * sweep.annuity_factor(rate=0.05, lifetime=9) * ((years > 0) & (years <= 9))
    interest = np.zeros(14)
    balance = 30e6
    for year in range(1, 10):
        interest[year] = 0.05 * balance
        balance += interest[year] - service[year]
    equity = net - service + 0.3 * interest + 30e6 * (years == 0)

    flows = result.to_pandas("cash_flows")
    assert (flows.net * flows.price_level).values == pytest.approx(net)
    assert (flows.equity * flows.price_level).values == pytest.approx(equity)
    case = result.to_pandas().iloc[0]
    assert case.debt == 30e6
    assert case.min_dscr == pytest.approx(earnings[1] / service[1])
    assert case.npv == pytest.approx((net / level / 1.06**years).sum())
    assert noted(result, f"book value of {60e6 * 9 / 11:,.0f}")
    assert case.equity_irr == pytest.approx(sweep.irr(equity))


def test_several_roots_are_noted_and_a_mere_replacement_is_not():
    result = sweep.run(
        study({"tax_rate": 0}, years=14, technologies={"wind": WIND | {"capex": 1000}})
    )
    rates = sweep.irr_roots(result.to_pandas("cash_flows").net.values)
    assert len(rates) == 1 and not noted(result, "several rates")
    falling = {"spot": {"price": {"by_year": {2040: 70, 2041: 5}}}}
    result = sweep.run(study({"tax_rate": 0}, markets=falling))
    low, high = sweep.irr_roots(result.to_pandas("cash_flows").net.values)
    assert result.to_pandas().roi.item() == pytest.approx(high)
    assert noted(result, f"several rates at which the NPV is zero ({low:.1%} and {high:.1%})")


def test_each_component_has_its_own_credit_and_depreciation():
    own = {"wind": {"production_credit": 10}, "solar": {"investment_credit": 0.3}}
    own["solar"] |= {"depreciation": "straight-10", "capex": 600, "capacity_factor": 0.15}
    technologies = {name: WIND | keys for name, keys in own.items()}
    result = sweep.run(study(TAX, technologies=technologies))
    apart = [sweep.npv(**TAX | plant, price=70, rate=0.06) for plant in technologies.values()]
    assert result.to_pandas().npv.item() == pytest.approx(sum(apart))


def test_a_converter_earns_its_credit_on_its_product():
    converter = {"from": "electricity", "to": {"hydrogen": 0.5}, "production_credit": 40}
    keys = {"carriers": {"hydrogen": {"demand": 2}}, "converters": {"cell": converter}}
    keys["converters"]["cell"]["capacity"] = 10
    credits = sweep.run(study({}, **keys)).to_pandas("cash_flows").credits
    assert credits.tolist() == pytest.approx([0, *[40 * 2 * 8760] * 10, 0, 0])


def test_a_later_build_is_paid_in_its_year_and_no_loan_pays_for_it():
    wind = {key: value for key, value in WIND.items() if key != "capacity"}
    wind |= {"max_capacity": {"by_year": {2031: 0, 2032: 30}}, "lifetime": 10}
    result = sweep.run(study({"loan": TERMS | {"share": 0.6}}, technologies={"wind": wind}))
    flows = result.to_pandas("cash_flows")
    assert flows.investment.tolist() == pytest.approx([0, 0, -39e6, *[0] * 10])
    right = sweep.roi(**WIND | {"lifetime": 10}, price=70)
    assert result.to_pandas()[["roi", "debt"]].values[0] == pytest.approx([right, 0])
    assert noted(result, "borrows nothing") and noted(result, "before tax, credits and debt")


def test_failed_cases_have_a_status_and_a_rank():
    keys = {"markets": {"spot": {"sell_price": {"choice": [5, 70, 90]}}}, "samples": 32}
    inputs = {"loan": TERMS | {"dscr": 1.3}, "demand": {"choice": [0, 0, 0, 50]}}
    result = sweep.run(study(inputs, **keys))
    cases = result.to_pandas()
    assert set(cases.status) == {"ok", "no_root", "infeasible"}
    summary = result.summary.set_index("output")
    hopeless = (cases.spot_sell_price == 5) | (cases.demand == 50)
    assert summary.failed_low[["roi", "equity_irr", "min_dscr"]].tolist() == [hopeless.sum()] * 3
    assert summary.failed_high["equity_irr"] == (cases.debt == 39e6).sum() > 0  # all is borrowed
    assert set(result.to_pandas("cash_flows").case) == set(cases.case[cases.npv.notna()])


def test_a_scenario_without_a_loan_stands_beside_one_with():
    geared = {"inputs": {"loan": TERMS | {"share": 0.5}}}
    cases = sweep.run(study({}, scenarios={"own": {}, "geared": geared})).to_pandas()
    assert cases.debt.tolist() == [0, 19.5e6]
    assert cases.equity_irr[0] == pytest.approx(cases.roi[0])
    assert cases.min_dscr[0] == np.inf


@pytest.mark.parametrize(
    ("inputs", "keys", "message"),
    [
        ({"demand": 5}, {"markets": {}, "outputs": ["npv"]}, "npv cannot .* has no market"),
        ({"demand": 5, "tax_rate": 0.2}, {"markets": {}}, "has no market"),
        ({}, {"outputs": ["debt"]}, "inputs.loan is missing"),
        ({}, {"outputs": ["irr"]}, "Did you mean 'roi'"),
        ({"loan": {"rate": 0.05, "share": 0.5}}, {}, "loan.years is missing"),
        ({"credit_year": 1}, {}, "credit_year needs investment_credit"),
        (
            {},
            {"storage": {"tank": {"capacity": 1, "duration": 1, "investment_credit": 0.3}}},
            "storage.tank.investment_credit acts on a capex",
        ),
    ],
)
def test_what_has_no_meaning_is_refused(inputs, keys, message):
    with pytest.raises(sweep.InputError, match=message):
        sweep.run(study(inputs, **keys))
