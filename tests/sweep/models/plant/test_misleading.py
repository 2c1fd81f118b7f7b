"""Figures that mean something other than they seem. The plants and the prices are synthetic."""

import numpy as np
import pytest

import sweep
from sweep.labelled.root_counts import Roots, rate_and_roots

WIND = {"capex": 1500, "capacity_factor": 0.38, "fixed_om": 40, "lifetime": 25}
OWNER = WIND | {
    "price": 26, "tax_rate": 0.25, "inflation": 0.025, "depreciation": "macrs-5",
    "tax_losses": "refund", "investment_credit": 0.3, "credit_year": 0,
    "loan": {"rate": 0.06, "years": 18, "share": 0.68},
}  # fmt: skip
SEVERAL = "is one of several rates"


def run(outputs, inputs, folder=None, **keys):
    study = {"model": "plant", "outputs": outputs.split(), "inputs": inputs, **keys}
    result = sweep.run(study, folder)
    return result, result.to_pandas(), "\n".join(result.notes)


def test_the_roots_of_a_single_case_are_listed():
    _, rows, told = run("equity_irr equity_npv", OWNER | {"rate": 0.05})
    assert rows.equity_npv.item() == pytest.approx(-78_327, abs=1)
    assert rows.equity_irr.item() == sweep.equity_irr(**OWNER)
    assert f"equity_irr of the plant {SEVERAL}" in told and "(-0.4%, 33.3% and 80.4%)" in told


def test_cases_with_several_roots_are_counted():
    _, _, told = run("roi", WIND | {"price": 50, "decommissioning": [0, 50, 500, 900]})
    assert f"In 2 of 4 cases, the roi of the plant {SEVERAL}" in told


def test_a_bid_on_one_of_several_roots():
    solve = {"input": "price", "output": "equity_irr", "equals": 0.85}
    _, rows, told = run("equity_irr", OWNER, solve=solve)
    assert rows.status.item() == "ok" and SEVERAL in told and "and 85.0%)" in told


@pytest.mark.parametrize("name", ["roi", "equity_irr"])
@pytest.mark.parametrize("tax_losses", ["refund", "carry_forward"])
def test_roots_against_a_search_of_every_case(name, tax_losses):
    draw = np.random.default_rng(0).uniform
    plant = OWNER | {
        "price": draw(10, 70, 3000), "replacement_cost": draw(0, 900, 3000),
        "replacement_interval": 8, "decommissioning": draw(-100, 100, 3000),
        "construction_years": 1 + (name == "roi"), "tax_losses": tax_losses,
        "loan": OWNER["loan"] | {"share": draw(0, 1, 3000)} if name != "roi" else None,
    }  # fmt: skip
    plant = {key: value for key, value in plant.items() if value is not None}
    flows = sweep.cash_flows(**plant, rate=0).sel(item="net" if name == "roi" else "equity").values
    counts = sweep.irr_count(flows)
    rates, roots = rate_and_roots(name, plant)
    np.testing.assert_array_equal(rates, getattr(sweep, name)(**plant))
    np.testing.assert_array_equal(roots == Roots.SEVERAL, counts > 1)
    np.testing.assert_array_equal(roots == Roots.BORROWING, (counts == 1) & (flows[:, 0] > 0))
    assert 0 < (counts > 1).sum() < 3000


@pytest.mark.parametrize(
    "more",
    [
        {"lifetime": 24.5, "decommissioning": 0},
        {"lifetime": 24.5, "decommissioning": 900},
        {"lifetime": 24.5, "replacement_cost": 400, "replacement_interval": 9},
        {"lifetime": np.inf, "price_escalation": 0.01},
        {"lifetime": np.inf, "om_escalation": 0.01},
        {"lifetime": np.inf, "replacement_cost": 400, "replacement_interval": 9},
    ],
)
def test_roots_of_fractional_and_endless_lives(more):
    plant = WIND | {"price": 60} | more
    lowest = 0.0101 if more["lifetime"] == np.inf else -0.9
    signs = np.sign(sweep.npv(**plant, rate=np.linspace(lowest, 0.9, 2000)))
    assert (SEVERAL in run("roi", plant)[2]) == (np.count_nonzero(np.diff(signs)) > 1)


def test_a_rate_at_which_the_owner_borrows():
    loan = {"rate": 0.06, "years": 25, "share": 0.9}
    plant = WIND | {"investment_credit": 0.3, "loan": loan, "price": [35, 60]}
    assert "In 1 of 2 cases, the equity_irr of the plant is a cost" in run("equity_irr", plant)[2]


def test_a_cover_ratio_that_decommissioning_sets():
    loan = {"rate": 0.06, "years": 25, "share": 0.6}
    plant = WIND | {"inflation": 0.025, "price": 50, "decommissioning": [0, 150], "loan": loan}
    _, rows, told = run("min_dscr", plant)
    assert rows.min_dscr.tolist() == pytest.approx([1.8408, -0.62], abs=5e-3)
    assert "In 1 of 2 cases, the min_dscr of the plant is that of a year with decomm" in told
    assert "would be up to 1.84" in told
    told = run("min_dscr", plant | {"replacement_cost": 10, "replacement_interval": 9})[2]
    assert "with decommissioning" in told and "with a replacement" not in told
    assert "decomm" not in run("min_dscr", plant | {"loan": loan | {"years": 24}})[2]


def test_a_plant_that_cannot_borrow_has_no_cover_ratio():
    plant = WIND | {"price": [5, 50], "loan": {"rate": 0.06, "years": 18, "dscr": 1.3}}
    np.testing.assert_array_equal(sweep.min_dscr(**plant), [np.nan, 1.3])
    result, rows, told = run("min_dscr debt", plant | {"price": 5}, thresholds={"min_dscr": 1.2})
    assert np.isnan(rows.min_dscr.item()) and (rows.debt.item(), rows.status.item()) == (
        0,
        "no_debt",
    )
    assert "can borrow nothing" in told and "loses money in a year" not in told
    drawn = plant | {"price": {"choice": [5, 50]}}
    result, _, _ = run("min_dscr", drawn, thresholds={"min_dscr": 1.2}, samples=64)
    assert result.summary.probability_above.item() == 0.5


@pytest.mark.parametrize(
    ("outputs", "inputs", "words"),
    [
        ("payback", {"capex": None, "annual_capex": 90}, "no outlay to measure payback"),
        ("min_dscr", {"loan": {"rate": 0, "years": 9, "share": [0, 0.5]}}, "no debt to cover"),
        ("emissions_payback", {"embodied_emissions": 900, "grid_emission_factor": [0.01, 0.1]},
            "In 1 of 2 cases, the emissions_payback of the plant is longer"),
    ],
)  # fmt: skip
def test_other_figures_that_need_a_note(outputs, inputs, words):
    assert words in run(outputs, WIND | {"price": 50} | inputs)[2]
