"""Which cases get level prices, and what a result and its report say of the others."""

import tomllib
from pathlib import Path

import numpy as np
import pytest

import sweep
from sweep.models.horizon import levelling
from sweep.plot import details
from sweep.report.survey import Survey
from tests.sweep.models.horizon.studies import LECTURE, SIMPLE, changed, only, run

TWENTY_YEARS = tomllib.loads((Path(__file__).parents[3] / "studies/level_prices.toml").read_text())
RANDOM = {"samples": 256, "technologies.plant.annual_capex": {"uniform": [400, 500]}}


def doubts(result):
    return [note for note in result.notes if "one choice of many" in note]


@pytest.fixture
def large(monkeypatch):
    """Any study of more than a few cases counts as too large to level throughout."""
    monkeypatch.setattr(levelling, "_MOST_COLUMNS", 0)
    monkeypatch.setattr(levelling, "_ONE_IN", 16)
    monkeypatch.setattr(levelling, "_MOST_SAMPLES", 32)


def test_twenty_like_years_have_one_price():
    result = run(TWENTY_YEARS)
    prices = result.to_pandas("prices")
    assert prices.mean_price.tolist() == pytest.approx([438_000 / 8760] * 20, rel=1e-12)
    assert prices.levelled.all() and not doubts(result)


def test_a_study_that_declines_is_told_so_unless_it_shows_no_prices():
    result = run(TWENTY_YEARS, {"level_prices": False})
    assert not result.to_pandas("prices").levelled.any()
    assert "level_prices = true" in doubts(result)[0]
    assert not doubts(run(TWENTY_YEARS, {"level_prices": False, "detail": "none"}))


@pytest.mark.parametrize("detail", ["yearly", "none"])
def test_a_budget_that_is_just_met_has_no_price(detail):
    """One more tonne saves nothing, though one less would cost much."""
    clean = {"annual_capex": 500, "lifetime": 20}
    just = {"inputs.co2_budget": 4 * 876_000, "technologies.gas.emission_factor": 1}
    assert only(run(SIMPLE, just | {"technologies.clean": clean, "detail": detail})).co2_price == 0


def test_a_cap_and_a_budget_that_say_the_same_share_one_price():
    """Clean power costs (500 - 100) / 8.76 - 10 more for each MWh, and so for each tonne."""
    limits = {"inputs.co2_budget": 4 * 438_000, "inputs.co2_cap": 438_000}
    plants = {
        "technologies.gas.emission_factor": 1,
        "technologies.clean": {"annual_capex": 500, "lifetime": 20},
    }
    prices = run(SIMPLE, limits | plants).to_pandas("prices")
    assert prices.co2_price.tolist() == pytest.approx([400 / 8.76 - 10] * 4)


@pytest.mark.parametrize("cases", [2, 40])
def test_a_rolling_horizon_levels_the_years_in_view(cases):
    """The first five years pay for the plant; after that it is there, and costs nothing to run."""
    changes = {"inputs.foresight_years": 5, "inputs.demand": list(range(100, 100 + cases))}
    prices = run(TWENTY_YEARS, changes).to_pandas("prices")
    assert prices.levelled.all()
    assert prices.mean_price.tolist() == pytest.approx(([50] + [0] * 19) * cases)


def test_with_learning():
    learning = {"exponent": 0.2, "floor": 100, "experience": 100}
    prices = run(TWENTY_YEARS, {"technologies.plant.learning": learning}).to_pandas("prices")
    assert prices.levelled.all() and np.ptp(prices.mean_price) < 1e-9
    # The marginal plant is built when experience has doubled.
    assert prices.mean_price[0] == pytest.approx((100 + 338 * 2**-0.2) / 8.76)


def test_an_ensemble_has_the_prices_of_its_cases_run_alone():
    budgets = np.linspace(4e9, 25e9, 40).tolist()
    prices = run(LECTURE, {"inputs.co2_budget": budgets}).to_pandas("prices")
    for case in (0, 17, 39):
        alone = run(LECTURE, {"inputs.co2_budget": budgets[case]}).to_pandas("prices")
        for column in ("mean_price", "co2_price"):
            own = prices[prices.case == case][column]
            np.testing.assert_allclose(own, alone[column], rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("grid", [{}, {"inputs.demand": [100, 200, 300]}])
def test_a_large_ensemble_levels_the_samples_that_its_report_shows(large, tmp_path, grid):
    sweep.run(changed(TWENTY_YEARS, RANDOM | grid), tmp_path / "out")
    result, points = sweep.open_result(tmp_path / "out"), 3 if grid else 1
    first = result.to_pandas("prices").query("levelled").case.unique()
    fair = [256 * point + at for point in range(points) for at in range(16 if grid else 32)]
    middle = range(256 * (points // 2), 256 * (points // 2) + 32)
    assert set(first) == {*fair, *middle}
    assert doubts(result)[0].startswith(f"In {256 * points - len(first)} of {256 * points} cases")
    (shown,) = Survey(result).plans
    assert shown in middle
    assert details.priced_cases(result, None)[0].tolist() == fair
    assert np.ptp(sweep.plot.fan(result, "mean_price").lines[0].get_ydata()) < 1e-9


def test_a_large_grid_levels_the_plans_that_its_report_shows(large):
    result = run(TWENTY_YEARS, {"inputs.demand": [100 + (7 * at) % 400 for at in range(400)]})
    level, others = details.levelled(result, range(400))
    assert set(Survey(result).plans) <= set(level) and len(others) > 300


def test_a_large_study_can_ask_for_all(large):
    result = run(TWENTY_YEARS, RANDOM | {"level_prices": True})
    assert result.to_pandas("prices").levelled.all() and not doubts(result)


def test_too_many_choices_are_noted(monkeypatch):
    monkeypatch.setattr(levelling, "SOME_WORK", 10.0)
    result = run(TWENTY_YEARS)
    assert "too many choices" in doubts(result)[0]
    assert not result.to_pandas("prices").levelled.any()


NET_ZERO = {
    "inputs.co2_cap": 0,
    "technologies.gas.emission_factor": 1,
    "technologies.clean": {"annual_capex": 500, "lifetime": 20},
}


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"detail": "none"},
        {"inputs.demand": list(range(100, 140))},
        {"inputs.co2_cap": np.inf, "inputs.co2_budget": 0},
        {"technologies.clean.learning": {"exponent": 0, "experience": 100}},
    ],
)
def test_at_net_zero_co2_costs_what_the_first_tonnes_save(changes):
    """Gas saves (500 - 100) / 8.76 - 10 on each MWh, and so on each tonne."""
    result = run(SIMPLE, NET_ZERO | changes)
    np.testing.assert_allclose(result.to_pandas().co2_price, 400 / 8.76 - 10)
    assert not doubts(result)


@pytest.mark.parametrize(
    "detail, named",
    [("yearly", "prices, co2_price and the shadow prices of the limits"), ("none", "co2_price")],
)
def test_the_note_names_the_prices_that_are_in_doubt(detail, named):
    (note,) = doubts(run(SIMPLE, NET_ZERO | {"level_prices": False, "detail": detail}))
    assert f"{named} may be one choice" in note
