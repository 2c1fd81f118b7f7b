"""A plant under a synthetic day of prices, some of them below zero."""

import pytest

import sweep


def run(outputs, inputs, folder=None, **keys):
    study = {"model": "plant", "outputs": outputs.split(), "inputs": inputs, **keys}
    result = sweep.run(study, folder)
    return result, result.to_pandas(), "\n".join(result.notes)


@pytest.fixture
def solar(tmp_path):
    """Nine hours a day at half its capacity, three of them at a negative price."""
    lines = [
        f"2030-01-01 {hour:02}:00,{-40 if 11 <= hour < 14 else 70},{0.5 * (8 <= hour < 17)}"
        for hour in range(24)
    ]
    (file := tmp_path / "day.csv").write_text("\n".join(["time,price,cf", *lines]))
    series = {"price": "price", "capacity_factor": "cf"}
    series = {key: {"file": str(file), "column": column} for key, column in series.items()}
    return series | {"lifetime": 25, "rate": 0.05, "capex": 600}


@pytest.mark.parametrize(
    ("runs", "npv", "words"),
    [(None, 171_643, "sells 33.3% of its"), (True, 171_643, ""), (False, 480_301, "up 33.3%")],
)
def test_negative_prices(solar, runs, npv, words):
    """The NPVs are 365 days of the day's income over 25 years at 5%, less the capex."""
    _, rows, told = run("npv", solar | {"negative_prices": runs})
    assert rows.npv.item() == pytest.approx(npv, abs=1)
    assert words in told and ("negative prices" in told) == bool(words)


def test_technologies_and_scenarios_stop_on_their_own(solar):
    stops = {"negative_prices": False}
    for keys in (
        {"technologies": {"runs": {}, "stops": stops}},
        {"scenarios": {"runs": {}, "stops": {"inputs": stops}}},
    ):
        assert run("npv", solar, **keys)[1].npv.tolist() == pytest.approx([171_643, 480_301], abs=1)


@pytest.mark.parametrize("output", [0.8, [0.8], {"by_year": {1: 0.8, 25: 0.8}}])
def test_a_level_plant_stops_too(solar, output, tmp_path):
    plant = solar | {"capacity_factor": output, "negative_prices": False}
    result, rows, _ = run("npv energy", plant, tmp_path / "result")
    right = sweep.npv(capex=600, lifetime=25, rate=0.05, price=70, capacity_factor=0.8 * 21 / 24)
    assert (rows.npv.item(), rows.energy.item()) == pytest.approx((right, 0.7 * 8760))
    assert sweep.plot.cash_flows(result, at={"case": 0}).has_data()


def test_a_plant_that_runs_below_its_marginal_cost(solar):
    told = run("npv", solar | {"variable_om": [0, 60, 80]})[2]
    assert "In 1 of 3 cases, the plant runs even in hours whose price is below" in told


def test_the_key_needs_a_series_of_prices(solar):
    told = run("npv", solar | {"price": 50, "negative_prices": False})[2]
    assert "inputs.negative_prices (which needs a time series of prices)" in told
