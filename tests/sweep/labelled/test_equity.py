"""Loans and tax losses, against accounts that are kept year by year in nominal money."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import sweep

WIND = {"capex": 1400, "capacity_factor": 0.35, "lifetime": 25, "fixed_om": 35, "price": 55}
TAX = {"tax_rate": 0.21, "depreciation": [0.2, 0.32, 0.192, 0.1152, 0.1152, 0.0576]}
CARRY = {"tax_losses": "carry_forward"}
LEVEL = {"rate": 0.055, "years": 18, "share": 0.7}
SCULPTED = {"rate": 0.055, "years": 18, "dscr": 1.35}
LOANS = [LEVEL, LEVEL | {"repayment": "principal"}, SCULPTED, SCULPTED | {"dscr": 0.5}]
MORE = [
    {},
    {"inflation": 0.025, "degradation": 0.005, "price_escalation": -0.01},
    {"inflation": 0.02, "investment_credit": 0.3, "credit_year": 2, "construction_factor": 1.1},
    {"production_credit": 20, "replacement_cost": 300, "replacement_interval": 10},
    {"construction_years": 3, "decommissioning": 200, "inflation": 0.03},
    {"price": {"by_year": {1: 20, 8: 80}}, "lifetime": 15},
    {"lifetime": 4, "price": 200},
]


def accounts(loan=None, **p):
    """The years, the owner's nominal flows for 1 MW, the debt and the least cover."""
    get = lambda key: p.get(key, 0)  # noqa: E731
    life, building = p["lifetime"], p.get("construction_years", 1)
    years = range(1 - building, max(life, 18) + 1)
    index = {t: (1 + get("inflation")) ** t for t in years}
    capex = 1000 * p["capex"] * p.get("construction_factor", 1)
    points = p["price"]["by_year"] if isinstance(p["price"], dict) else {1: p["price"]}
    earned, credit = dict.fromkeys(years, 0.0), dict.fromkeys(years, 0.0)
    for t in range(1, life + 1):
        mwh = 8760 * p["capacity_factor"] * (1 - get("degradation")) ** (t - 1)
        price = np.interp(t, [*points], [*points.values()])
        cost = p["fixed_om"] + get("decommissioning") * (t == life)
        cost += get("replacement_cost") * (t % p.get("replacement_interval", 1) == 0 and t < life)
        price *= (1 + get("price_escalation")) ** (t - 1)
        earned[t] = index[t] * (mwh * price - 1000 * cost)
        credit[t] = index[t] * mwh * get("production_credit") * (t <= 10)
    credit[get("credit_year")] += capex * get("investment_credit")

    loan = loan or LEVEL | {"share": 0}
    i, term = loan["rate"], range(1, loan["years"] + 1)
    if "dscr" in loan:
        wanted = sum(max(earned[t], 0) / loan["dscr"] / (1 + i) ** t for t in term)
    debt = balance = min(wanted, capex) if "dscr" in loan else loan["share"] * capex
    flows, covers, losses = [], [np.inf], 0.0
    for t in years:
        interest = service = 0.0
        if t in term:
            interest = i * balance
            if "dscr" in loan:
                service = max(earned[t], 0) / loan["dscr"] * debt / wanted
            elif loan.get("repayment") == "principal":
                service = debt / len(term) + interest
            else:
                service = debt * i / (1 - (1 + i) ** -len(term))
            balance -= service - interest
            covers += [earned[t] / service] if service else []
        share = dict(enumerate(p.get("depreciation", ()), 1)).get(t, 0)
        income = earned[t] - interest - share * capex * (1 - get("investment_credit") / 2)
        if get("tax_losses") == "carry_forward":
            income, losses = max(income - losses, 0), max(losses - income, 0)
        spent = capex / building * index[t] * (t <= 0) - debt * (t == 0)
        flows.append(earned[t] + credit[t] - get("tax_rate") * income - service - spent)
    assert balance == pytest.approx(0, abs=1e-6)
    return np.array(years), np.round(flows, 7), debt, min(covers)


@pytest.mark.parametrize("tax", [{}, TAX, TAX | CARRY])
@pytest.mark.parametrize("more", MORE)
def test_against_accounts_by_year(tax, more):
    plant = WIND | tax | more
    index = 1 + plant.get("inflation", 0)
    for loan in LOANS:
        years, flows, debt, cover = accounts(**plant, loan=loan)
        found = [f(**plant, loan=loan) for f in (sweep.equity_irr, sweep.debt, sweep.min_dscr)]
        assert found == pytest.approx([sweep.irr(flows), debt, cover], rel=1e-9, nan_ok=True)
        worth = flows @ (1.07 * index) ** -years
        assert sweep.equity_npv(**plant, loan=loan, rate=0.07) == pytest.approx(worth, rel=1e-10)
        table = sweep.cash_flows(**plant, loan=loan, rate=0.07).to_pandas()
        np.testing.assert_allclose(table.equity * index**table.index, flows, atol=1e-6)

    years, flows, *_ = accounts(**plant)
    real = flows * index ** -(1.0 * years)
    assert sweep.npv(**plant, rate=0.07) == pytest.approx(real @ 1.07**-years, rel=1e-10)
    assert sweep.roi(**plant) == pytest.approx(sweep.irr(real), rel=1e-9)
    np.testing.assert_allclose(table.net, real, atol=1e-6)
    paid = np.argmax(real.cumsum() >= 0)
    time = years[paid] - real.cumsum()[paid] / real[paid] if paid else np.inf
    assert sweep.payback(**plant) == pytest.approx(time)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    more=st.sampled_from(MORE),
    lifetime=st.sampled_from([0.5, 3.5, 9.25, 17.5, 30, np.inf]),
    loan=st.sampled_from(LOANS[:3]),
    tax=st.sampled_from([TAX, TAX | CARRY, CARRY | {"tax_rate": 0.6, "depreciation": [1]}]),
    rate=st.floats(0.03, 0.15),
)
def test_identities_at_any_lifetime(more, lifetime, loan, tax, rate):
    plant = WIND | tax | more | {"lifetime": lifetime}
    costs = {key: value for key, value in plant.items() if key != "price"} | {"rate": rate}
    assert sweep.npv(**costs, price=sweep.lcoe(**costs)) == pytest.approx(0, abs=1e-3)
    inflation = plant.get("inflation", 0)
    level = {k: v for k, v in costs.items() if k != "price_escalation"} | {"inflation": inflation}
    fading = {"price": sweep.nominal_lcoe(**level) / (1 + inflation)}
    fading["price_escalation"] = 1 / (1 + inflation) - 1
    if lifetime == np.floor(lifetime):  # a nominal price counts a part year at its own rate
        assert sweep.npv(**level, **fading) == pytest.approx(0, abs=1e-3)
    if -0.2 < (roi := sweep.roi(**plant)) < 1:
        assert sweep.npv(**plant, rate=roi) == pytest.approx(0, abs=1e-2)
    if -0.2 < (real := (1 + sweep.equity_irr(**plant, loan=loan)) / (1 + inflation) - 1) < 1:
        assert sweep.equity_npv(**plant, loan=loan, rate=real) == pytest.approx(0, abs=1e-2)
    npv = sweep.npv(**plant, rate=rate)
    assert sweep.equity_npv(**plant, rate=rate) == pytest.approx(npv, abs=1e-3)
    table = sweep.cash_flows(**plant, loan=loan, rate=rate, last_year=1000).to_pandas()
    assert table.present_value.sum() == pytest.approx(npv, abs=1e-2)
    owned = sweep.equity_npv(**plant, loan=loan, rate=rate)
    assert table.equity @ table.discount_factor == pytest.approx(owned, abs=1e-2)


@pytest.mark.parametrize("lifetime", [12, 12.5, np.inf])
def test_losses_that_are_never_used_are_lost(lifetime):
    plant = WIND | {"price": 5, "lifetime": lifetime, "rate": 0.05, "decommissioning": 50}
    assert sweep.npv(**plant, **TAX, **CARRY) == pytest.approx(sweep.npv(**plant), rel=1e-12)


@pytest.mark.parametrize("size", ["share", "dscr"])
@pytest.mark.parametrize("name", ["equity_irr", "equity_npv", "debt", "min_dscr", "energy", "lcoe"])
def test_an_array_equals_its_cases_and_nan_stays_in_its_own(name, size):
    random, cases = np.random.default_rng(0), 70
    whole = lambda low, high: random.integers(low, high, cases) * 1.0  # noqa: E731
    arrays = {
        "lifetime": whole(20, 60) / 2,
        "credit_year": whole(0, 3),
        "construction_years": whole(0, 4),
        "replacement_interval": whole(5, 15),
        "degradation": whole(0, 3) / 100,
        "price": whole(40, 90),
        "loan rate": whole(0, 9) / 100,
        "loan years": whole(1, 30),
        "loan size": whole(5, 10) / 10 + (size == "dscr"),
    }
    for at, values in enumerate(arrays.values()):
        values[at] = np.nan

    def answer(values):
        *own, rate, years, amount = values
        plant = WIND | TAX | CARRY | dict(zip(arrays, own, strict=False))
        plant |= {"investment_credit": 0.1, "replacement_cost": 50, "inflation": 0.02}
        plant |= {"rate": 0.05} if name in ("equity_npv", "lcoe") else {}
        if name == "lcoe":
            return sweep.lcoe(**{key: value for key, value in plant.items() if key != "price"})
        plant["price"] = {"by_year": {1: plant["price"], 10: 50}}
        return getattr(sweep, name)(**plant, loan={"rate": rate, "years": years, size: amount})

    together = answer(arrays.values())
    some = [*range(14), 63, 64, 69]
    alone = [answer(values[at] for values in arrays.values()) for at in some]
    np.testing.assert_allclose(together[some], alone, rtol=1e-9)
    missing = {"energy": [0, 4], "lcoe": slice(5)}.get(name, slice(9))
    assert np.isnan(together[missing]).all()


def test_many_cases_without_a_proof_of_their_root():
    price = np.linspace(0, 60, 5000)
    plant = WIND | TAX | {"price": price, "loan": LEVEL | {"share": 1}}
    flows = sweep.cash_flows(**plant, rate=0).sel(item="equity").values
    np.testing.assert_allclose(sweep.equity_irr(**plant), sweep.irr(flows), rtol=1e-8)


def test_a_loan_on_a_lazy_grid():
    axes = sweep.grid(share=[0, 0.5, 0.7], years=[10, 18], chunks=1)
    found = sweep.equity_irr(**WIND, loan=LEVEL | axes)
    assert isinstance(found, xr.DataArray) and found.chunks and found.dims == ("share", "years")
    right = [sweep.roi(**WIND), sweep.equity_irr(**WIND, loan=LEVEL)]
    assert found.sel(share=[0, 0.7], years=18).values == pytest.approx(right)


def test_energy_is_the_mean_of_the_years():
    assert sweep.energy(**WIND, capacity=2, degradation=0.01) == pytest.approx(
        2 * 8760 * 0.35 * np.mean(0.99 ** np.arange(25))
    )
    endless = sweep.energy(full_load_hours=900, lifetime=np.inf, degradation=[0, 0.01])
    assert endless == pytest.approx([900, 0])


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"loan": 0.7}, "loan is 0.7, but must be like"),
        ({"loan": {"rate": 0.05}}, "loan.years is missing.\nloan.share or loan.dscr is missing"),
        ({"loan": LEVEL | {"yeas": 3}}, "Did you mean 'years'"),
        ({"loan": LEVEL | {"amount": 1e5}}, "loan.share and loan.amount"),
        ({"loan": LEVEL | {"share": 70}}, "Did you mean 0.7"),
        ({"loan": LEVEL | {"years": 2.5}}, "whole number"),
        ({"loan": LEVEL | {"repayment": "sculpted"}}, "give dscr"),
        ({"loan": SCULPTED, "price": None}, "loan.dscr needs price"),
        ({"capex": None, "annual_capex": 90}, "needs capex"),
        ({"tax_losses": "carry"}, '"refund" or "carry_forward"'),
        ({"credit_year": 1}, "needs investment_credit"),
    ],
)
def test_what_has_no_meaning_is_refused(change, fault):
    with pytest.raises(sweep.InputError, match=fault):
        sweep.debt(**WIND | {"loan": LEVEL} | change)
