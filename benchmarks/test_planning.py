"""What the planning keys add to the time of a year of hours."""

import pytest

import sweep
from benchmarks.hourly_studies import read_study, whole_lp
from benchmarks.processes import QUICK


def total_cost(study):
    (case,) = sweep.run(study).to_pandas().itertuples()
    assert case.status == "ok"
    return case.total_cost


def test_resource_plan(row, shared):
    window = {"from": "2011-01-01", "to": "2011-01-31" if QUICK else "2011-12-31"}
    plain, planned = (
        read_study(shared / "cases" / "planning" / f"{name}.toml") | {"window": window}
        for name in ("plain", "resource_plan")
    )
    made = row("resource plan", "8,760 hours with a margin, a reserve, starts and flexible demand")
    cost = made.ours(lambda: total_cost(planned), rounds=3)
    made.peer("the same year without those keys", lambda: total_cost(plain), judged=False)
    factor = made.data["ours"] / made.data["others"][-1]["seconds"]
    made.note(f"{factor:.1f} times as long as without them")
    made.aim("within 5× of the plain year", factor <= 5)
    for method, name in {"simplex": "simplex", "ipm": "IPM"}.items():
        seconds, found = whole_lp(planned, method, 1.0 if QUICK else 30.0)
        made.record(f"the whole LP in HiGHS, {name}", seconds, cut_off=found is None)
        assert found is None or found == pytest.approx(cost, rel=1e-8)
