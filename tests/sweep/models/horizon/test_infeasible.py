"""What the user reads when a case has no plan."""

import numpy as np
import pytest

from tests.sweep.models.horizon.studies import SIMPLE, only, run

GAS, DIRTY = "technologies.gas.", {"technologies.gas.emission_factor": 1}
WIND = {"annual_capex": 200, "lifetime": 20, "capacity_factor": 0.5}
ALL = "These cannot all hold: "
DEMAND = ALL + "demand in {}, with no value_of_lost_load; "
REASONS = [
    (DIRTY | {"inputs.co2_budget": 1e6}, DEMAND.format("2030-2033") + "co2_budget."),
    (
        DIRTY
        | {
            "inputs.co2_cap": {"by_year": {2030: 1e6, 2033: 1e5}},
            "technologies.wind": WIND | {"max_capacity": 50, "max_build_rate": 500},
        },
        DEMAND.format("2032-2033") + "co2_cap in 2032-2033; max_capacity of wind in 2032-2033.",
    ),
    (
        {GAS + "max_build_rate": 40},
        DEMAND.format("2030-2031") + "max_build_rate of gas in 2030-2031.",
    ),
    (
        {GAS + "last_run_year": 2031, "periods": [2030, 2032]},
        DEMAND.format("2032-2033") + "gas cannot run in 2032-2033 (last_run_year).",
    ),
    (
        {GAS + "lifetime": 2, GAS + "last_build_year": 2031},
        DEMAND.format("2033")
        + "gas cannot be built in 2032-2033 (last_build_year, a fixed capacity or no capex).",
    ),
    (
        {GAS + "resource_limit": 1e6},
        DEMAND.format("2030-2033") + "technologies.gas.resource_limit.",
    ),
    (
        {GAS + "existing": {2012: 300}, GAS + "max_capacity": [200]},
        ALL + "the capacity that gas already has in 2030-2031; max_capacity of gas in 2030-2031.",
    ),
    (
        {"technologies.wind": WIND | {"min_capacity": 25, "max_build_rate": 20}},
        ALL + "min_capacity of wind in 2030; max_build_rate of wind in 2030.",
    ),
    (
        {GAS + "max_build_rate": 100, "inputs.demand_growth": 0.5, "foresight": "myopic"},
        "With myopic foresight, the plan fails in 2033. "
        + DEMAND.format("2033")
        + "max_build_rate of gas in 2033.",
    ),
    (
        {
            "inputs.demand": None,
            "nodes.a.demand": 0,
            "nodes.b": {"demand": 100, "technologies": {"gas": {"max_capacity": 10}}},
            "lines.ab": {
                "from": "a",
                "to": "b",
                "annual_capex": 1,
                "lifetime": 9,
                "max_capacity": 5,
            },
        },
        ALL + "demand at b in 2030-2033, with no value_of_lost_load; "
        "max_capacity of gas at b and line ab in 2030-2033.",
    ),
]


@pytest.mark.parametrize("changes, reason", REASONS)
def test_the_reason_names_the_limits_and_their_years(changes, reason):
    case = only(run(SIMPLE, changes))
    assert (case.status, case.reason) == ("infeasible", reason)


def test_each_case_of_a_large_ensemble_has_its_own_reason():
    changes = DIRTY | {
        "inputs.co2_budget": {"from": 1e6, "to": 5e6, "steps": 40},
        GAS + "max_capacity": {"from": 52, "to": 152, "steps": 21},
    }
    cases = run(SIMPLE, changes).to_pandas()
    dirty, small = cases.co2_budget < 4 * 876_000, cases.gas_max_capacity < 100
    assert ((cases.status == "infeasible") == (dirty | small)).all()
    budget = cases.reason == DEMAND.format("2030-2033") + "co2_budget."
    size = cases.reason == DEMAND.format("2030-2033") + "max_capacity of gas in 2030-2033."
    assert ((budget | size) == (dirty | small)).all()
    assert dirty[budget].all() and small[size].all()


@pytest.mark.parametrize("method", ["auto", "whole"])
def test_a_few_dark_hours_are_found(tmp_path, method):
    sun = np.where(np.arange(480) % 100 == 7, 0.0, 0.5)
    (tmp_path / "sun.csv").write_text("sun\n" + "\n".join(map(str, sun)))
    series = {"file": str(tmp_path / "sun.csv"), "column": "sun"}
    case = only(run(SIMPLE, {GAS + "capacity_factor": series, "method": method}))
    assert case.status == "infeasible"
    assert case.reason.startswith("Demand cannot be met in 2030")
