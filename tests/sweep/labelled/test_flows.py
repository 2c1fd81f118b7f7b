import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import sweep

ROOFTOP = [-80_000] + [8_000] * 20
whole_flows = st.lists(st.integers(-1000, 1000), min_size=1, max_size=40)


def by_year(values, years):
    return xr.DataArray(values, {"year": years}, "year")


@pytest.mark.parametrize(
    ("flows", "rate", "value"),
    [  # From the lectures.
        ([0, 0, 0, 1000], 0.05, 863.84),
        ([0, 0, 0, 0, 0, 1300], 0.05, 1018.58),
        ([-500_000, 200_000, 300_000, 200_000], 0.1, 80_015.03),
        ([0, -500_000, 200_000, 300_000, 200_000], 0.1, 72_740.93),  # As a spreadsheet counts.
        (ROOFTOP, 0.05, 19_697.68),
        (ROOFTOP, 0.08, -1_454.82),
    ],
)
def test_worked_present_values(flows, rate, value):
    assert sweep.present_value(flows, rate=rate) == pytest.approx(value, abs=0.005)


@pytest.mark.parametrize(
    ("flows", "roots", "irr"),
    [  # Roots of the polynomials, to eight places.
        ([-50, -100, 600, 300, -100], [-0.76889547, 1.85441783], 1.85441783),
        ([-100, 230, -132], [0.1, 0.2], 0.2),
        ([100, -230, 132], [0.1, 0.2], 0.1),
        ([87.17] * 12 + [-86.43], [-0.50207326], -0.50207326),
        ([-10_000] + [327.24625] * 16, [-0.06765411], -0.06765411),
        ([0, -100, 110], [0.1], 0.1),
        ([10, 20, 30], [], np.nan),
        ([-100, 250, -160], [], np.nan),
    ],
)
def test_worked_irrs(flows, roots, irr):
    assert sweep.irr(flows) == pytest.approx(irr, abs=5e-9, nan_ok=True)
    assert sweep.irr_roots(flows) == pytest.approx(roots, abs=5e-9)
    assert sweep.irr_count(flows) == len(roots)


def test_the_rooftop_plant_returns_its_roi():
    assert sweep.irr(ROOFTOP) == pytest.approx(0.077547, abs=5e-7)


@given(whole_flows, st.floats(-0.9, 5))
def test_present_value_is_the_plain_sum(flows, rate):
    terms = [flow / (1 + rate) ** t for t, flow in enumerate(flows)]
    error = 1e-13 * sum(map(abs, terms))
    assert sweep.present_value(flows, rate=rate) == pytest.approx(sum(terms), abs=error)


@given(whole_flows)
def test_present_value_is_zero_at_every_root(flows):
    roots = sweep.irr_roots(flows)
    size = sweep.present_value(np.abs(flows), rate=roots)
    assert (abs(sweep.present_value(flows, rate=roots)) <= 1e-10 * size).all()


def test_selling_at_the_lcoe_breaks_even():
    random = np.random.default_rng(0)
    costs, energy, rate = random.random((4, 1, 9)), random.random((3, 9)), [0, -0.2, 0.07]
    lcoe = sweep.lcoe_from_flows(costs=costs, energy=energy, rate=rate)
    npv = sweep.present_value(lcoe[..., None] * energy - costs, rate=rate)
    assert npv == pytest.approx(np.zeros((4, 3)), abs=1e-13)
    assert sweep.lcoe_from_flows(costs=[1, 1], energy=[0, 0], rate=0.05) == np.inf


@pytest.mark.parametrize(
    "flows",
    [
        by_year([-100, 121], [2030, 2032]),
        by_year([121, -100], [2032, 2030]),
        by_year([121, -100], [2032, 2030]).drop_indexes("year"),
        by_year([0, 121, -100], [1, 2, 0]),
        by_year([121, -100], [2.0, 0.0]),
        by_year([121, -100], ["2032", "2030"]),
        by_year([121, -100], pd.to_datetime(["2032-12-31", "2030-12-31"])),
        pd.Series({2032: 121, 2030: -100}),
        pd.Series({2: 121, 0: -100}).rename_axis("Year"),
        pd.Series([-100, 0, 121], index=[17, 18, 19]),
        pd.Series([-100, 121], pd.PeriodIndex(["2030", "2032"], freq="Y")),
    ],
)
def test_labels_say_when_a_flow_falls(flows):
    assert float(sweep.irr(flows)) == pytest.approx(0.1)
    assert np.asarray(sweep.irr_roots(flows)) == pytest.approx([0.1])
    assert float(sweep.present_value(flows, rate=0.05)) == pytest.approx(121 / 1.05**2 - 100)
    lcoe = sweep.lcoe_from_flows(costs=(flows < 0) * 100, energy=(flows > 0) * 1, rate=0.1)
    assert float(lcoe) == pytest.approx(121)


def test_the_base_year():
    def value(years, **base):
        return float(sweep.present_value(by_year([100, 100], years), rate=0.1, **base))

    assert value([3, 5]) == pytest.approx(100 / 1.1**3 + 100 / 1.1**5)
    assert value([-1, 0]) == value([2029, 2030], base_year=2030) == pytest.approx(210)
    with pytest.raises(sweep.InputError, match="calendar years for both"):
        value([0, 1], base_year=2030)
    with pytest.raises(sweep.InputError, match="one whole year"):
        value([0, 1], base_year=0.5)


@pytest.mark.parametrize(
    ("flows", "complaint"),
    [
        (by_year([-1, 2], [2030, 2030]), "2030 more than once"),
        (by_year([-1, 2], [0, 0.5]), "where a year should be"),
        (by_year([-1, 2], [0, np.nan]), "where a year should be"),
        (by_year([-1, 2], [0, 10**9]), "spans"),
        (pd.Series([-1, 2], pd.to_datetime(["2030-01-01", "2030-02-01"])), "whole years apart"),
        (pd.Series([-1, 2], [4, 1]), "row numbers"),
        (pd.DataFrame({"a": [-1, 2], "b": [-1, 3]}), "where a year should be"),
        (pd.DataFrame([[-1, -1], [2, 3]], index=[2030, 2031]), "years in the index"),
        (xr.DataArray([-1, 2], dims="period"), "needs the dimension 'year'"),
        ([], "empty"),
        (np.tile([-1, 2], 10_000), "too many to search"),
        (5, "last axis"),
        ([-1, np.inf], "finite"),
        ([[-1, 2], [3]], "array of numbers"),
    ],
)
def test_flows_that_could_be_misread_are_refused(flows, complaint):
    with pytest.raises(sweep.InputError, match=complaint):
        sweep.irr(flows)


def test_a_table_of_projects():
    table = pd.DataFrame({"a": [-100, 230, -132], "b": [-100, 110, 0], "c": [0, 0, 0]})
    for flows in table.T, table.rename_axis("year"):
        assert sweep.irr(flows)[["a", "b"]].tolist() == pytest.approx([0.2, 0.1])
        np.testing.assert_array_equal(sweep.irr_count(flows), [2, 1, np.nan])
        assert sweep.irr_roots(flows).loc["b"].tolist() == pytest.approx([0.1, np.nan], nan_ok=True)


def test_lazy_flows_stay_lazy_and_give_the_same_values():
    values = np.random.default_rng(0).normal(size=(4, 50))
    flows = xr.DataArray(values, {"year": [2031, 2030, 2035, 2033]}, ("year", "project"))
    rate = xr.DataArray([0.02, 0.05], dims="rate")
    calls = [
        sweep.irr,
        sweep.irr_count,
        lambda flows: sweep.irr_roots(flows).isel(root=[0, 1]),
        lambda flows: sweep.present_value(flows, rate=rate),
        lambda flows: sweep.lcoe_from_flows(costs=flows, energy=abs(flows), rate=rate),
    ]
    for call in calls:
        with dask.config.set(scheduler=lambda *_, **__: pytest.fail("computed")):
            lazy = call(flows.chunk(year=2, project=7))
        assert lazy.chunks
        xr.testing.assert_identical(lazy.compute(), call(flows))
