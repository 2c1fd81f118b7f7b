"""Limits of the user's own. The values are worked out by hand."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import sweep
from sweep.scenarios.whole import WholeLP
from tests.sweep.models.horizon.studies import SIMPLE, by_year, changed, only, run

# Each MWh of hydro in place of gas saves 40.
TWO = changed(
    SIMPLE,
    {
        "years.last": 2030,
        "technologies.gas": {"capacity": 200, "variable_om": 50, "emission_factor": 0.5},
        "technologies.hydro": {"capacity": 200, "variable_om": 10},
    },
)
HYDRO = {"quantity": "generation", "technologies": "hydro"}
MARKET = {"technologies.gas": None, "markets.grid": {"price": 50, "capacity": 500}}


def hydro_by_step(result):
    return (
        result.to_pandas("hourly_dispatch").query("technology == 'hydro'").set_index("time").power
    )


@pytest.mark.parametrize("foresight", ["perfect", "myopic"])
def test_each_node_makes_its_own_share_and_is_paid_for_it(foresight):
    terms = [
        {"quantity": "generation", "technologies": "gas"},
        {"quantity": "demand", "weight": -0.7},
    ]
    limit = {"terms": terms, "each": "node", "sense": "at least", "bound": 0}
    changes = {"nodes": {"a": {}, "b": {"demand": 50}}, "limits.own": limit, "foresight": foresight}
    result = run(TWO, changes | {"years.last": 2031})
    assert by_year(result, "gas", "generation") == approx([70 * 8760, 35 * 8760] * 2)
    limits = result.to_pandas("limits")
    assert (limits.node.tolist(), limits.shadow_price.tolist()) == (
        ["a", "b"] * 2,
        approx([-40] * 4),
    )
    assert by_year(result, "gas", "revenue") == approx(by_year(result, "gas", "variable_cost"))
    reason = only(run(TWO, changes | {"nodes.b.technologies.gas.capacity": 5})).reason
    assert "limits.own at b in 2030" in reason


def test_the_short_form_is_one_term_that_pays_nothing():
    short = run(TWO, {"limits.water": HYDRO | {"bound": 1e5}})
    listed = run(TWO, {"limits.water": {"terms": [HYDRO], "bound": 1e5}})
    assert short.to_pandas("limits").equals(listed.to_pandas("limits"))
    assert by_year(listed, "hydro", "limit_revenue") == approx([-40e5])
    assert by_year(short, "hydro", "revenue") == approx([50e5])
    assert by_year(listed, "hydro", "revenue") == approx([10e5])


def test_a_varied_weight_ties_two_sizes():
    store = {"annual_capex": 1, "annual_energy_capex": 1, "lifetime": 9}
    terms = [
        {"quantity": "energy_capacity", "technologies": "store"},
        {"quantity": "capacity", "technologies": "gas", "weight": [-2, -3]},
    ]
    result = run(
        SIMPLE, {"storage.store": store, "limits.tie": {"terms": terms, "sense": "==", "bound": 0}}
    )
    assert by_year(result, "store", "energy_capacity") == approx([200] * 4 + [300] * 4)
    assert result.to_pandas().tie_terms_1_weight.tolist() == [-2, -3]


def test_a_budget_over_the_horizon_counts_the_demand_of_every_year():
    terms = [HYDRO, {"quantity": "demand", "weight": -0.25}]
    changes = {"limits.x": {"terms": terms, "per": "horizon", "bound": 8760}, "years.last": 2033}
    result = run(TWO, changes | {"periods": [2030, 2031], "outputs": ["hydro_generation"]})
    assert only(result).hydro_generation == approx(101 * 8760)
    assert np.dot(by_year(result, "hydro", "limit_revenue"), [1, 3]) == approx(-40 * 101 * 8760)


@pytest.mark.parametrize(
    "limit, power",
    [
        (HYDRO | {"per": "step", "bound": 30}, 30),
        (HYDRO | {"per": "day", "bound": 480}, 20),
        (HYDRO | {"per": "month", "bound": 7440}, 10),  # three days get 3/31 of January's
        (HYDRO | {"per": "step", "bound": [25, *[0] * 11]}, 25),
        ({"quantity": "emissions", "per": "day", "sense": ">=", "bound": 720}, 40),
        (HYDRO | {"quantity": "share", "per": "step", "sense": "<=", "bound": 0.35}, 35),
        (HYDRO | {"quantity": "share_of_demand", "per": "day", "sense": "<=", "bound": 0.35}, 35),
        (
            {
                "terms": [HYDRO, HYDRO | {"quantity": "capacity", "weight": -1.2}],
                "per": "day",
                "bound": 0,
            },
            10,
        ),
        (
            {
                "terms": [HYDRO, HYDRO | {"quantity": "capacity", "weight": -0.1}],
                "per": "step",
                "bound": 0,
            },
            20,
        ),
    ],
)
def test_steps_days_and_months(series, limit, power):
    result = run(
        TWO, {"inputs.demand": series([100] * 36, "2h"), "limits.x": limit, "detail": "hourly"}
    )
    assert hydro_by_step(result).mean() == approx(power)
    price = 80 if limit.get("quantity") == "emissions" else 40
    assert result.to_pandas("hourly_limits").shadow_price.abs().to_numpy() == approx(price)
    assert result.to_pandas("limits").shadow_price.abs().item() == approx(price)
    if "terms" in limit:  # what hydro pays for its output, it earns for its capacity
        assert by_year(result, "hydro", "limit_revenue") == approx([0], abs=1)


def test_a_monthly_budget_stays_on_the_interior_point_method(series, monkeypatch):
    monkeypatch.setattr(WholeLP, "__call__", None)
    budgets = [1000.0 * month for month in range(1, 13)]
    changes = {
        "inputs.demand": series(100 + 20 * np.sin(np.arange(2920)), "3h"),
        "detail": "hourly",
    }
    changes |= {"storage.s": {"annual_capex": 1, "duration": 3}, "technologies.gas.capacity": 100}
    result = run(TWO, changes | {"limits.x": HYDRO | {"per": "month", "bound": budgets}})
    assert (3 * hydro_by_step(result).resample("MS").sum()).tolist() == approx(budgets)


def test_days_begin_on_the_clock_of_the_series(tmp_path):
    times = pd.date_range("2030-03-30", periods=71, freq="h", tz="Europe/Berlin", name="time")
    pd.DataFrame({"load": 100.0}, times.tz_localize(None)).to_csv(tmp_path / "load.csv")
    demand = {"file": str(tmp_path / "load.csv"), "timezone": "Europe/Berlin"}
    limit = HYDRO | {"per": "day", "bound": 480}
    power = hydro_by_step(
        run(TWO, {"inputs.demand": demand, "limits.x": limit, "detail": "hourly"})
    )
    assert power.groupby(times.day.to_numpy()).sum().tolist() == approx([480] * 3)


@pytest.mark.parametrize("header, values", [("water", [240, 480]), ("water (GWh)", [0.24, 0.48])])
def test_a_daily_budget_from_a_file(series, tmp_path, header, values):
    (tmp_path / "water.csv").write_text(
        f"day,{header}\n2030-01-01,{values[0]}\n2030-01-02,{values[1]}\n"
    )
    limit = HYDRO | {"per": "day", "bound": {"file": str(tmp_path / "water.csv")}}
    changes = {"inputs.demand": series([100] * 48), "limits.x": limit, "detail": "hourly"}
    assert hydro_by_step(run(TWO, changes)).resample("D").sum().tolist() == approx([240, 480])


def test_purchases_count_apart_from_sales(series):
    """Hydro runs only in the second step, in which it could sell 100 MW for less than it costs."""
    changes = MARKET | {
        "technologies.hydro.capacity_factor": series([0, 1]),
        "markets.grid.price": 5,
    }
    changes |= {"inputs.value_of_lost_load": 1000}
    net = run(
        TWO, changes | {"limits.x": {"technologies": "grid", "quantity": "generation", "bound": 0}}
    )
    assert only(net).lost_load == approx(0) and 'quantity = "bought"' in " ".join(net.notes)
    gross = run(TWO, changes | {"limits.x": {"quantity": "bought", "bound": 40 * 4380}})
    assert only(gross).lost_load == approx(60 * 4380)
    sales = run(
        TWO, changes | {"markets.grid.price": 50, "limits.x": {"quantity": "sold", "bound": 4380}}
    )
    assert by_year(sales, "hydro", "generation") == approx([101 * 4380])


def test_burning_cannot_raise_a_share_of_demand(series):
    wind = {"annual_capex": 60, "capacity_factor": series([1, 0])}
    store = {"annual_capex": 10, "annual_energy_capex": 120, "charge_efficiency": 0.5}
    changes = {
        "technologies.hydro": wind,
        "storage.store": store,
        "technologies.gas.variable_om": 10,
    }
    limit = HYDRO | {"sense": "at least", "bound": 0.7}
    for quantity, holds in ("share", False), ("share_of_demand", True):
        result = run(TWO, changes | {"limits.x": limit | {"quantity": quantity}})
        assert (by_year(result, "gas", "generation")[0] <= 262_800.01) == holds


def test_consumption_and_flexible_demand(series):
    changes = {"inputs.demand": series([100, 300]), "technologies.gas.capacity": 500}
    changes |= {"flexibility.cars": {"share": 0.5, "hours": 2}}
    limit = {"technologies": "cars", "quantity": "consumption", "bound": 30 * 4380}
    assert by_year(run(TWO, changes | {"limits.x": limit}), "gas", "generation") == approx(
        [70 * 4380]
    )


@pytest.mark.parametrize(
    "limit, message",
    [
        (
            {"terms": [HYDRO, HYDRO | {"quantity": "capacity"}]},
            "generation in MWh/year and capacity in MW",
        ),
        ({"terms": [HYDRO | {"technologies": "hydr"}]}, "terms.0.technologies has 'hydr'"),
        ({"terms": [HYDRO], "nodes": "system"}, "has both terms and nodes"),
        ({"terms": [HYDRO | {"quantity": "share"}]}, "which is no sum"),
        ({"terms": [HYDRO | {"weight": "2 * x"}]}, "must be a number"),
        ({"terms": []}, "limits.x.terms"),
        ({"quantity": "demand"}, "counts only demand"),
        ({"quantity": "sold", "technologies": "gas"}, "has the generator gas"),
        ({"quantity": "bought", "sense": "at least"}, "buying and selling at once"),
        ({"quantity": "energy_capacity", "technologies": "gas"}, "only these kinds: storage"),
        (HYDRO | {"per": "day"}, "steps last up to 8,760 hours"),
        (HYDRO | {"per": "hour"}, 'write "step"'),
        (HYDRO | {"quantity": "built", "per": "month"}, "counts whole years"),
        ({"quantity": "investment"}, "investment in new, but only an annual cost"),
    ],
)
def test_refused(limit, message):
    changes = {"markets.grid.price": 70, "technologies.new.annual_capex": 5}
    with pytest.raises(sweep.InputError) as caught:
        sweep.Study(**changed(TWO, changes | {"limits.x": limit | {"bound": 1}}))
    assert message in str(caught.value)


def test_a_limit_with_terms_appears_in_the_report(tmp_path):
    terms = [HYDRO, {"quantity": "demand", "weight": -0.5}]
    run(TWO, {"limits.water": {"terms": terms, "bound": 1e5}}).report(tmp_path / "report.html")
    assert "100 GWh a year" in (tmp_path / "report.html").read_text("utf-8")
