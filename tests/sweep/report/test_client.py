"""What a client would stumble over: existing plants, false returns, noise, colours, sunk costs."""

import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import matplotlib
import pandas as pd
import pyarrow as pa
import pytest
from matplotlib.figure import Figure

import sweep
from sweep.plot.view import yearly_view
from sweep.report import supply
from sweep.report.page import render
from sweep.report.survey import Survey
from sweep.report.trade_off import cost_against_emissions
from sweep.results.sources import MemoryRows
from sweep.results.stored import manifest_of
from tests.sweep.models.horizon.network.conftest import small
from tests.sweep.models.horizon.network.files import write_folder
from tests.sweep.models.horizon.studies import SIMPLE, changed
from tests.sweep.report.test_page import ROOF, Page

EXISTING_GAS = {"p_nom_extendable": True, "p_nom_min": 40.0}
# 5 of the 12 MW of wind exist, and so do all 40 MW of gas.
EXISTING = small(generators={"turbine": EXISTING_GAS, "mill": {"p_nom": 5.0, "p_nom_min": 5.0}})
# A tonne costs 40 to avoid, and there are 876,000 of them without a cap.
COAL_OR_CLEAN = {
    "model": "horizon",
    "years": {"first": 2030, "last": 2030},
    "inputs": {"rate": 0, "lifetime": 20, "demand": 100},
    "technologies": {
        "coal": {"capacity": 100, "variable_om": 20, "emission_factor": 1},
        "clean": {"capacity": 100, "variable_om": 60},
    },
}
# The owner's flows have the roots -0.4%, 33.3% and 80.4%, and an NPV of -78,327 at 5%.
SEVERAL_ROOTS = {
    "model": "plant",
    "outputs": ["equity_irr", "equity_npv"],
    "inputs": {
        "capex": 1500,
        "capacity_factor": 0.38,
        "fixed_om": 40,
        "lifetime": 25,
        "price": 26,
        "rate": 0.05,
        "tax_rate": 0.25,
        "inflation": 0.025,
        "depreciation": "macrs-5",
        "tax_losses": "refund",
        "investment_credit": 0.3,
        "credit_year": 0,
        "loan": {"rate": 0.06, "years": 18, "share": 0.68},
    },
}


@pytest.fixture
def page(monkeypatch):
    """The page of a study or a result. Each plot is made but not saved, which is the slow part."""
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: None)
    return lambda data: Page(data if isinstance(data, sweep.Result) else sweep.run(data))


@pytest.fixture
def network(tmp_path):
    return lambda parts: {"model": "horizon", "network": write_folder(parts, tmp_path / "network")}


def with_table(result, name, table):
    """The result with one of its tables replaced."""
    rows = result._rows | {name: MemoryRows(table.schema, [table])}
    return sweep.Result(manifest_of(result), rows, None)


def test_a_network_is_said_to_build_only_what_it_adds(page, network):
    result = sweep.run(network(EXISTING) | {"outputs": ["total_cost", "gas_built"]})
    shown = page(result)
    assert "The plan builds 7 MW of wind, and no new gas." in shown.text
    assert "gas capacity, new and existing 40 MW" in shown.text
    assert "capacity built" not in shown.text
    assert shown.plots[:2] == ["New capacity by technology", "Capacity by technology"]

    released = page(with_table(result, "plan", result.to_arrow("plan").drop_columns("added")))
    assert "new and existing capacity, the plan sizes 40 MW of gas and 12 MW of" in released.text
    assert "plan builds" not in released.text and "New capacity by technology" not in released.plots


def test_no_ensemble_or_alternative_builds_what_exists(page, network):
    keys = {"alternatives": ["gas_built", "wind_built"], "samples": 8}
    inputs = {"cost_slack": 0.01, "demand_scale": {"uniform": [0.9, 1.0]}}
    shown = page(network(EXISTING) | keys | {"inputs": inputs})
    assert "every plan needs new wind capacity of at least 6." in shown.verdict
    assert re.search(r"new gas capacity \(from none to [\d.]+ MW\) is a matter of", shown.verdict)
    assert "Every plan builds wind. None builds gas." in shown.text


def test_a_networks_commitment_is_what_it_adds(page, network):
    keys = {"commit": {"minimise": "mean"}, "samples": 4}
    result = sweep.run(
        network(EXISTING) | keys | {"inputs": {"demand_scale": {"uniform": [1, 1.1]}}}
    )
    assert page(result).verdict == "Commit to 7 MW of wind."
    released = result.to_arrow("commitment").drop_columns("added")
    verdict = page(with_table(result, "commitment", released)).verdict
    assert verdict == "Commit to 40 MW of gas and 12 MW of wind (new and existing)."


def test_what_some_plans_build_is_told_apart_from_what_all_do(page):
    costs = [40, 50, 500, 600, 700, 800, 900, 1000]
    clean = {"annual_capex": costs, "lifetime": 20, "max_capacity": 10}
    text = page(changed(SIMPLE, {"technologies.clean": clean})).text
    assert "Every plan builds gas. Of 8 plans, 25% also build clean." in text


def test_a_stores_discharge_through_converters_is_no_source(network):
    link = {"p_nom": 50.0, "efficiency": 0.9}
    parts = small(
        buses={"b": {"carrier": "battery"}},
        loads={"town": {"p_set": [0, 30]}},
        stores={"cells": {"bus": "b", "carrier": "battery", "e_nom": 50.0}},
        links={
            "in": link | {"bus0": "a", "bus1": "b", "carrier": "charger"},
            "out": link | {"bus0": "b", "bus1": "a", "carrier": "discharger"},
        },
    )
    # Wind gives 6 and 12 MWh. The first 6 come back as 4.86, which leaves 13.14 to gas.
    assert list(supply.sentences(Survey(sweep.run(network(parts))), 0)) == [
        "The AC electricity comes from wind (58%) and gas (42%)."
    ]


def test_flexible_demand_is_neither_a_source_nor_a_plant(page, tmp_path):
    hours = pd.date_range("2013", periods=24, freq="h", name="time")
    pd.Series([50.0, 150.0] * 12, hours, name="load").to_csv(tmp_path / "load.csv")
    demand = {"inputs.demand": {"file": tmp_path / "load.csv", "column": "load"}}
    cars = {"flexibility": {"cars": {"share": 0.1, "hours": 2}}, "years.last": 2030}
    text = page(changed(SIMPLE, demand | cars)).text
    assert "The plan builds 135 MW of gas. The electricity comes from gas (100%)." in text
    assert "cars flexible demand Share 10%" in text


def test_an_early_retirement_is_told(page):
    old = {"existing": {2025: 80}, "lifetime": 40, "fixed_om": 900, "can_retire": True}
    text = page(changed(SIMPLE, {"technologies.old": old})).text
    assert "It retires 80 MW of old (first in 2030) early." in text


def test_a_networks_technology_has_one_colour_in_every_plot(network):
    idle = {"bus": "a", "carrier": "gas", "p_nom": 1.0, "marginal_cost": 900.0}
    result = sweep.run(network(small(generators={"turbine": {"carrier": "CCGT"}, "idle": idle})))
    every, alone = Figure().subplots(2)
    sweep.plot.bars(result, "plan.capacity", ax=every)
    names = [label.get_text() for label in every.get_yticklabels()]
    view = yearly_view(result, "plan.capacity", None)
    sweep.plot.bars(replace(view, array=view.array.sel(technology=["CCGT"])), ax=alone)
    assert alone.patches[0].get_facecolor() == every.patches[names.index("CCGT")].get_facecolor()
    assert len({bar.get_facecolor() for bar in every.patches}) == 3


def test_a_return_that_is_one_of_several_roots_never_leads_alone(page):
    result = sweep.run(SEVERAL_ROOTS)
    shown = page(result)
    assert shown.verdict.endswith("does not pay for its owner: its equity NPV is −78,327.")
    assert "The equity IRR may mislead: it is one of several rates" in shown.text
    assert "80.39% It may mislead: the NPV decides." in shown.text

    prices = {"inputs.price": {"uniform": [25.9, 26.1]}, "outputs": ["equity_irr"], "samples": 8}
    alone = page(changed(SEVERAL_ROOTS, prices | {"thresholds": {"equity_irr": 0.1}}))
    assert "may mislead" in alone.verdict and "Judge by the equity NPV" in alone.verdict

    released = manifest_of(result).model_copy(update={"flagged": {}})
    verdict = page(sweep.Result(released, result._rows, None)).verdict
    assert verdict == "The equity IRR is 80.39%. But it does not pay: the equity NPV is −78,327."


@pytest.mark.parametrize(
    ("keys", "shedding"),
    [
        ({}, "in 1 of 2 futures"),
        ({"outputs": ["total_cost"]}, "in 1 of 2 futures"),
        ({"store": "summary"}, "in at least one future"),
    ],
)
def test_a_commitment_names_its_rival_and_admits_to_shedding(page, tmp_path, keys, shedding):
    hours = pd.date_range("2013", "2015", freq="h", inclusive="left", name="time")
    load = pd.Series(100.0, hours, name="load")
    load["2014-06-01 12:00"] = 110.0  # one hour that is not worth a plant
    load.to_csv(tmp_path / "load.csv")
    inputs = {
        "inputs.demand": {"file": tmp_path / "load.csv", "column": "load"},
        "inputs.weather_year": [2013, 2014],
        "inputs.value_of_lost_load": 1000,
    }
    study = {"years.last": 2030, "commit": {"minimise": "mean"}}
    result = sweep.run(changed(SIMPLE, study | inputs | keys))
    shown = page(result)
    assert shown.verdict == (
        f"Commit to 100 MW of gas. It sheds load {shedding}: up to 10 MWh goes unserved."
    )
    for text in (shown.text, " ".join(repr(result).split())):
        assert "the best plan for the weather of 2013 alone" in text and "mean inputs" not in text


def test_prices_and_revenue_are_called_shadow_prices(page, network):
    result = sweep.run(network(small()) | {"detail": "hourly"})
    caption = page(result).text.partition("Price duration")[2].partition("Screening")[0]
    assert "the LP's shadow prices" in caption
    ax = sweep.plot.bars(result, "plan.revenue", ax=Figure().subplots())
    assert "the LP's shadow prices" in ax.get_title()


@pytest.mark.parametrize("samples", [{}, {"samples": 8, "inputs.capex": {"uniform": [700, 900]}}])
def test_a_threshold_that_every_row_misses(page, tmp_path, samples):
    (tmp_path / "rows.csv").write_text("site,h\n" + "".join(f"y{n},{900 + n}\n" for n in range(8)))
    study = {"model": "plant", "outputs": ["lcoe"], "table": tmp_path / "rows.csv", "inputs": ROOF}
    study = changed(study, {"inputs.full_load_hours": {"column": "h"}, "inputs.price": None})
    for limit, side in ((500, "below 500"), (5, "above 5")):
        verdict = page(changed(study, samples | {"thresholds": {"lcoe": limit}})).verdict
        assert verdict == f"In every case, the LCOE is {side} per MWh."


@pytest.mark.parametrize("demand", [100, [90, 100], {"uniform": [90, 100]}])
def test_no_rounding_noise_is_shown(page, demand):
    samples = {"samples": 8} if isinstance(demand, dict) else {}
    result = sweep.run(changed(COAL_OR_CLEAN, {"inputs.demand": demand} | samples))
    cases = result.to_pandas().assign(co2_price=2.9e-13)
    summary = result.summary
    summary.loc[summary["output"] == "co2_price", ["mean", "p50", "p95", "max"]] = 2.9e-13
    for name, frame in (("cases", cases), ("summary", summary)):
        result = with_table(result, name, pa.Table.from_pandas(frame, result.to_arrow(name).schema))
    text = page(result).text
    assert "CO₂ price 0 per t" in text and not re.search(r"\de-\d", text + repr(result))


def test_a_small_output_of_a_users_function_is_no_noise(page):
    study = {"model": lambda x: {"y": x * 1e-13}, "inputs": {"x": 2.9}}
    assert page(study).verdict == "The y is 2.9e-13."


@pytest.mark.parametrize(
    "keys",
    [
        {"store": "summary"},
        {"outputs": ["total_cost"], "store": "summary"},
        {"outputs": ["total_cost"], "technologies.old.capacity": None}
        | {"technologies.old.existing": {2025: 50}, "technologies.old.last_build_year": 2025},
    ],
)
def test_a_sunk_cost_is_not_called_the_driver(page, keys):
    old = {"capacity": 50, "annual_capex": {"uniform": [0, 900]}, "lifetime": 40}
    changes = {"technologies.old": old, "technologies.gas.variable_om": {"uniform": [10, 50]}}
    study = changed(SIMPLE, changes | {"samples": 256, "sensitivity": "sobol"})
    verdict = page(changed(study, keys)).verdict
    assert verdict.startswith("Sunk costs aside, the main driver of total cost is gas variable O&M")
    assert re.search(
        r"old annual capital cost \(\d\d% of the variance\), but that is a sunk", verdict
    )


def test_the_size_of_a_fixed_plant_is_no_sunk_cost(page):
    old = {"capacity": {"uniform": [0, 50]}, "annual_capex": 900, "lifetime": 40}
    study = changed(SIMPLE, {"technologies.old": old, "samples": 64, "sensitivity": "sobol"})
    assert page(study).verdict.startswith("The main driver of total cost is old capacity")


@pytest.mark.parametrize(("samples", "is_wide"), [(16, True), (4096, False)])
def test_a_wide_interval_is_given_with_the_driver(page, samples, is_wide):
    inputs = {"a": {"uniform": [0, 1]}, "b": {"uniform": [0, 1]}}
    study = {"model": lambda a, b: {"y": a + 2 * b}, "inputs": inputs, "sensitivity": "sobol"}
    result = sweep.run(study | {"samples": samples})
    low = result.sensitivity.set_index("input").loc["b", "total_order_low"]
    assert (f"confidence interval runs from {low:.0%} to" in page(result).verdict) == is_wide


def test_a_sweep_of_a_cap_plots_cost_against_emissions(page):
    result = sweep.run(changed(COAL_OR_CLEAN, {"inputs.co2_cap": [0, 4e5, 1e6, 2e6]}))
    assert "Total cost against emissions" in page(result).plots
    (plot,) = cost_against_emissions(Survey(result))
    ax = plot.draw(ax=Figure().subplots())
    emissions, cost = ax.lines[0].get_data()
    assert emissions == pytest.approx([0, 4e5, 876e3, 876e3], abs=1e-3)
    assert cost == pytest.approx(876e3 * 60 - 40 * emissions)
    assert [text.get_text() for text in ax.texts] == ["0 t a year", "400 kt a year", "1 Mt a year"]
    other = page(changed(COAL_OR_CLEAN, {"inputs.demand": [90, 100]}))
    assert "Total cost against emissions" not in other.plots


def test_reports_from_three_threads_are_alike_and_change_no_setting():
    result = sweep.run({"model": "plant", "outputs": ["npv"], "inputs": ROOF})
    with matplotlib.rc_context({"font.size": 17}):
        settings = dict(matplotlib.rcParams.copy())
        with ThreadPoolExecutor(3) as pool:
            pages = set(pool.map(render, [result] * 6))
        assert dict(matplotlib.rcParams.copy()) == settings
    assert pages == {render(result)}


def test_a_report_uses_the_stored_yearly_draws(page, monkeypatch):
    price = {"empirical": [60, 80, 100, 120], "each_year": True}
    result = sweep.run({"model": "plant", "samples": 512, "inputs": ROOF | {"price": price}})
    monkeypatch.delattr("sweep.results.case_inputs._drawn_from_seed")
    assert "Cash flows of a typical case" in page(result).plots


@pytest.mark.parametrize(("case", "stored"), [(100, True), (7, False)])
def test_draws_that_are_not_stored_still_give_cash_flows(case, stored):
    price = {"normal": [100, 20], "each_year": True}
    result = sweep.run({"model": "plant", "samples": 128, "inputs": ROOF | {"price": price}})
    if not stored:
        released = manifest_of(result).model_copy(update={"yearly_draws": {}})
        result = sweep.Result(released, result._rows, None)
    ax = sweep.plot.cash_flows(result, at={"case": case}, ax=Figure().subplots())
    assert ax.lines[0].get_ydata()[-1] == pytest.approx(result.to_pandas()["npv"][case])
