"""What people read of scenarios, named options, yearly draws and the currency."""

import html
import re
from pathlib import Path

import pytest

import sweep

PLANT = {"capex": 800, "full_load_hours": 2000, "lifetime": 20, "rate": 0.05, "price": 60}
SCENARIOS = {"calm": {}, "<b>storm": {"inputs": {"capex": 1200}}}


def page(tmp_path, study):
    result = sweep.run(study)
    text = (tmp_path / "r.html").read_text() if result.report(tmp_path / "r.html") else ""
    assert "<b>storm" not in text
    text = re.sub(r"(?s)<style>.*?</style>|<pre.*?</pre>|<[^>]+>", " ", text)
    text = " ".join(html.unescape(text).split())
    assert "is left out" not in text
    return result, text


def test_scenarios_stand_side_by_side_in_the_currency(tmp_path):
    inputs = PLANT | {"tax_rate": 0.2, "depreciation": {"choice": ["macrs-5", "straight-20"]}}
    inputs["price"] = {"use": "power", "scale": 0.9}
    study = {"model": "plant", "samples": 256, "currency": "EUR", "scenarios": SCENARIOS}
    shared = {"power": {"normal": [50, 15], "each_year": True, "persistence": 0.6}}
    result, text = page(tmp_path, study | {"inputs": inputs, "shared": shared})
    assert re.search(r"The chance of a loss.*?% for calm and .*?% for <b>storm", text)
    assert "Investment cost 800 EUR per kW 1,200 EUR per kW" in text
    assert "drawn anew each year, with persistence 0.6" in text
    assert "macrs-5 and straight-20 drawn once for the life" in text
    assert not re.search(r"(?i)(?<!losing )money", text + repr(result))
    assert result.units["lcoe"] == result.to_xarray().lcoe.units == "EUR/MWh"
    assert sweep.plot.cash_flows(result, at={"scenario": "<b>storm"}).get_ylabel().count("EUR")


@pytest.mark.parametrize("more", [{}, {"rate": [0.03, 0.05, 0.07]}])
def test_a_grid_is_told_by_scenario(tmp_path, more):
    study = {"model": "plant", "outputs": ["lcoe"], "scenarios": SCENARIOS, "inputs": PLANT | more}
    _, text = page(tmp_path, study)
    told = "26.9 to 37.8 per MWh for calm" if more else "32.1 per MWh for calm and 48.15"
    assert told in text


def test_a_cost_table_in_another_currency_is_refused(tmp_path):
    rows = "technology,parameter,value,unit\nwind,investment,1000,USD/kW\nwind,lifetime,20,years\n"
    (tmp_path / "c.csv").write_text(rows)
    study = {"model": "plant", "technologies": {"wind": {"rate": 0, "full_load_hours": 1000}}}
    costs = {"file": tmp_path / "c.csv"}
    with pytest.raises(sweep.InputError, match="is in USD, but the study's currency is €"):
        sweep.Study(**study, currency="€", costs=costs)
    converted = study | {"currency": "€", "costs": costs | {"exchange_rates": {"USD": 0.9}}}
    assert sweep.run(converted).to_pandas().lcoe[0] == pytest.approx(45)


def test_the_example_leads_with_each_scenarios_winner(tmp_path):
    _, text = page(tmp_path, Path(sweep.__file__).parent / "examples" / "three_futures.toml")
    assert re.search(r"technologies Which has the lowest LCOE depends on the scenario: wind", text)
    assert re.search(r"gas in cheap_gas \(\d+% of the cases\)", text)


def test_plans_are_never_pooled_over_scenarios(tmp_path):
    study = {
        "model": "horizon",
        "years": {"first": 2030, "last": 2031},
        "samples": 8,
        "inputs": {"rate": 0.05, "lifetime": 20, "demand": {"uniform": [90, 110]}},
        "technologies": {"gas": {"capex": 500, "fuel_price": 50}},
        "scenarios": {"a": {}, "b": {"technologies": {"hydro": {"capex": 600}}}},
    }
    _, text = page(tmp_path, study)
    assert "Every plan in a builds gas." in text
    assert "Every plan in b builds hydro. None builds gas." in text
    assert "Across all the plans in b" in text
