"""The report of a project."""

import pytest

import sweep
from sweep.plot.project import accounts_of
from tests.sweep.report.test_answers import page

PLOTS = ["Cash flows", "Cover by year", "Revenue by source", "Costs", "Storage levels"]


@pytest.fixture
def study(tmp_path):
    (tmp_path / "day.csv").write_text("price\n20\n90\n40\n130\n")
    return {
        "model": "horizon",
        "years": {"first": 2030, "last": 2037},
        "detail": "hourly",
        "inputs": {"rate": 0.06, "tax_rate": 0.2, "lifetime": 8, "depreciation": "straight-8"}
        | {"loan": {"rate": 0.05, "years": 6, "share": 0.6}},
        "markets": {"spot": {"price": {"file": tmp_path / "day.csv", "column": "price"}}},
        "contracts": {"cfd": {"technologies": ["wind"], "price": 90, "share": 0.5}},
        "technologies": {"wind": {"capacity": 30, "capex": 1300, "capacity_factor": 0.35}},
        "storage": {"battery": {"capacity": 5, "duration": 2, "capex": 300}},
    }


def test_samples_lead_with_the_p50_and_the_p90_of_the_return(study):
    study["technologies"]["wind"]["capacity_factor"] = {"uniform": [0.3, 0.4]}
    result = sweep.run(study | {"samples": 32, "thresholds": {"min_dscr": 1.5}})
    p50, p90 = result.summary.set_index("output").loc["equity_irr", ["p50", "p10"]]
    assert p90 == pytest.approx(result.to_pandas().equity_irr.quantile(0.1), rel=0.03)
    text = page(result)
    assert (
        f"32 samples The equity IRR is {100 * p50:.3g}% at P50 and {100 * p90:.3g}% at P90." in text
    )
    assert all(title in text for title in PLOTS)
    assert not any(words in text for words in ("negative cost is", "builds anything", "left out"))


def test_one_case_leads_with_its_return_and_its_accounts_add_up(study):
    result = sweep.run(study)
    text = page(result)
    assert "one case The equity IRR is" in text and "the loan pays 60% of that" in text
    revenue, costs = accounts_of(result, 0)
    earned = (revenue.sum(axis=1) / 1.06**revenue.index).sum()
    assert earned - costs.sum() == pytest.approx(result.to_pandas().npv.item())


def test_a_site_without_finance_shows_its_costs_and_levels(study):
    text = page(sweep.run(study | {"inputs": {"rate": 0.06, "lifetime": 8, "demand": 20}}))
    assert "Costs by technology" in text and "Storage levels" in text and "Cash flows" not in text


def test_a_commitment_comes_after_the_return(study):
    wind = study["technologies"]["wind"]
    wind |= {"max_capacity": wind.pop("capacity"), "capacity_factor": {"uniform": [0.3, 0.4]}}
    text = page(sweep.run(study | {"samples": 8, "commit": {}, "detail": "yearly"}))
    assert "8 samples The equity IRR is" in text and "P90. Commit to 30 MW of wind" in text
    assert "sized anew" not in text
