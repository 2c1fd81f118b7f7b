import threading
from fractions import Fraction

import dask
import dask.array as da
import numba
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import sweep
from sweep import InputError
from sweep.labelled import blocks
from sweep.labelled.broadcast import FormulaOutput, broadcast

PLANT = {"capex": 800, "fixed_om": 20, "capacity_factor": 0.2, "rate": 0.05, "lifetime": 20}


def lcoe(**changes):
    return sweep.lcoe(**PLANT | changes)


def plain_lcoe(**changes):
    p = PLANT | changes
    annuity = p["rate"] / (1 - (1 + p["rate"]) ** -p["lifetime"])
    return (annuity * p["capex"] + p["fixed_om"]) / (8.76 * p["capacity_factor"])


def along(dim, values, labels=None):
    return xr.DataArray(values, {dim: values if labels is None else labels}, dim)


def never(*_, **__):
    raise AssertionError("a lazy input was computed")


@pytest.mark.parametrize("capex", [800, np.float32(800), np.array(800), Fraction(800)])
def test_scalars_give_a_float(capex):
    assert type(lcoe(capex=capex)) is float
    assert lcoe(capex=capex) == pytest.approx(plain_lcoe())


@pytest.mark.parametrize("capex", [[700, 800], range(700, 900, 100), np.array([700, 800], ">i2")])
def test_sequences_give_an_array(capex):
    np.testing.assert_allclose(
        lcoe(capex=capex), plain_lcoe(capex=np.array([700, 800])), strict=True
    )


def test_missing_values_of_every_kind_give_nan():
    masked = np.ma.array([800, -999], mask=[False, True])
    for capex in ([800, np.nan], masked, pd.Series([800, None], dtype="Int64")):
        np.testing.assert_allclose(lcoe(capex=capex), [plain_lcoe(), np.nan])


@pytest.mark.parametrize(
    "index", [pd.Index(["b", "a"], name="site"), pd.MultiIndex.from_tuples([(1, 2), (1, 2)])]
)
def test_a_series_keeps_its_index(index):
    capex, rate = pd.Series([700, 900], index), pd.Series([0.03, 0.06], index)
    result = lcoe(capex=capex, rate=rate)
    pd.testing.assert_series_equal(result, plain_lcoe(capex=capex, rate=rate).rename("lcoe"))
    assert result.attrs == {"units": "money/MWh"}


def test_a_frame_keeps_both_axes():
    capex = pd.DataFrame([[700, 800, 900], [600, 500, 400]], ["a", "b"], [2030, 2040, 2050])
    pd.testing.assert_frame_equal(lcoe(capex=capex), plain_lcoe(capex=capex))


def test_data_arrays_broadcast_by_name_and_keep_their_coordinates():
    capex = xr.DataArray(
        [[1, 2, 3], [4, 5, 6]], {"x": [0, 1], "note": ("y", list("abc"))}, ("x", "y")
    )
    inputs = {"capex": capex, "fixed_om": capex.T, "rate": along("rate", [0.03, 0.06])}
    result = lcoe(**inputs)
    xr.testing.assert_allclose(result, plain_lcoe(**inputs).transpose("x", "y", "rate"))
    assert (result.name, result.attrs) == ("lcoe", {"units": "money/MWh"})


def test_variables_broadcast_by_name_too():
    result = lcoe(capex=xr.Variable("x", [700, 900]), fixed_om=xr.Variable("y", [10, 20]))
    assert result.dims == ("x", "y")


def test_a_named_series_joins_data_arrays():
    capex = pd.Series([700, 900], pd.Index(["a", "b"], name="site"))
    result = lcoe(capex=capex, rate=along("rate", [0.03, 0.05]))
    assert result.sel(site="b", rate=0.05) == lcoe(capex=900)


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"capex": along("x", [1, 2]), "fixed_om": along("x", [2, 3])}, "different labels"),
        ({"capex": along("x", [1, 2]), "fixed_om": along("x", [2, 1])}, "1 against 2"),
        ({"capex": along("x", [1, 2]), "fixed_om": xr.DataArray([1], dims="x")}, "2 values along"),
        ({"capex": pd.Series([1, 2]), "fixed_om": pd.Series([1, 2], [1, 0])}, "different labels"),
        ({"capex": pd.Series([1, 2]), "fixed_om": along("x", [1, 2])}, "index with no name"),
        (
            {"capex": along("x", [1, 2]), "fixed_om": along("y", [1, 2]), "lifetime": [9, 8]},
            "place",
        ),
        ({"capex": [1, 2], "fixed_om": [1, 2, 3]}, r"capex \(2,\), fixed_om \(3,\)"),
        ({"capex": "800"}, "capex is '800', but must be a number"),
        ({"capex": True}, "must be a number"),
        ({"capex": [1, None]}, "must be a number"),
        ({"capex": [[1], [1, 2]]}, "must be a number"),
        ({"capex": 1j}, "must be a number"),
        ({"capex": pd.Series(["1"])}, "must hold numbers"),
        ({"capacity_factor": 35}, "is 35, but must be from 0 to 1. Did you mean 0.35?"),
        ({"rate": [0.05, -1]}, "rate has a value that is -1"),
        ({"capex": np.inf, "lifetime": 0}, "(?s)capex is inf.*lifetime is 0"),
    ],
)
def test_bad_input_is_refused(inputs, message):
    with pytest.raises(InputError, match=message):
        lcoe(**inputs)


@pytest.mark.parametrize("function", [sweep.lcoe, sweep.npv, sweep.discounted_payback])
@pytest.mark.parametrize("place", [0, 200_123, -1])
@pytest.mark.parametrize("name", PLANT)
def test_one_bad_value_is_found_in_large_arrays(function, place, name):
    plant = {key: np.full(400_001, float(value)) for key, value in PLANT.items()}
    plant[name][place] = -1.5
    price = {} if function is sweep.lcoe else {"price": 80}
    with pytest.raises(InputError, match=rf"{name} has a value that is -1\.5"):
        function(**plant, **price)


def test_one_array_given_for_two_inputs_is_checked_for_both():
    both = np.full(140_000, 2.0)
    with blocks.on_this_thread(), pytest.raises(InputError, match="capacity_factor"):
        sweep.lcoe(capacity_factor=both, rate=both, capex=1, lifetime=9)


@given(st.lists(st.integers(1, 9), min_size=3, max_size=3), st.integers(1, 40))
def test_blocks_give_the_same_as_the_whole(lengths, block):
    a, b, c = (np.arange(1.0, n + 1) for n in lengths)
    inputs = {"a": a[:, None, None], "b": b[:, None] * c, "c": c}
    result = broadcast(
        lambda a, b, c: a * 1e4 + b * 100 + c, inputs, FormulaOutput("x", ""), block=block
    )
    np.testing.assert_array_equal(result, inputs["a"] * 1e4 + inputs["b"] * 100 + c)


def test_large_grids_and_samples_match_numpy_and_each_other():
    axes = sweep.grid(
        rate=np.linspace(0.01, 0.1, 31),
        capex=np.linspace(500, 900, 29),
        lifetime=range(10, 40),
        capacity_factor=np.linspace(0.1, 0.9, 23),
    )
    on_grid = lcoe(**axes)
    samples = {name: axis.broadcast_like(on_grid).values.ravel() for name, axis in axes.items()}
    np.testing.assert_allclose(on_grid.values.ravel(), plain_lcoe(**samples), rtol=1e-13)
    np.testing.assert_allclose(on_grid.values.ravel(), lcoe(**samples), rtol=1e-15)


def test_memory_calls_use_several_threads_unless_confined(monkeypatch):
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 2)
    meeting = threading.Barrier(2, timeout=30)

    def meet(x):
        meeting.wait()
        return threading.get_ident()

    def threads(function, x):
        return set(
            np.asarray(broadcast(function, {"x": x}, FormulaOutput("id", "", dtype=int), block=1))
        )

    assert len(threads(meet, np.ones(2))) == 2
    here = {threading.get_ident()}
    with blocks.on_this_thread():
        assert threads(lambda x: threading.get_ident(), np.ones(9)) == here
    with dask.config.set(scheduler="synchronous"):
        assert threads(lambda x: threading.get_ident(), da.ones(9)) == here


def test_a_result_beyond_memory_is_refused_with_a_remedy():
    axes = sweep.grid(capex=range(10**5), fixed_om=range(10**5), lifetime=range(1, 10**4))
    with pytest.raises(InputError, match=r'GB.*chunks="auto"'):
        lcoe(**axes)


def test_lazy_input_stays_lazy_and_is_checked_when_computed():
    with dask.config.set(scheduler=never):
        bare = lcoe(capex=da.arange(6, chunks=4), lifetime=np.array([[10], [20]]))
        bad = lcoe(rate=along("x", [0.1, -3]).chunk(1))
    assert isinstance(bare, da.Array)
    np.testing.assert_array_equal(bare, lcoe(capex=range(6), lifetime=[[10], [20]]))
    with pytest.raises(InputError, match="rate has a value that is -3"):
        bad.compute()


def test_lazy_results_of_different_calls_do_not_mix():
    rate = along("rate", [0.03, 0.06]).chunk(1)
    changes = [{}, {"capex": 1}, *({"tax_rate": 0.3, "depreciation": f"macrs-{n}"} for n in (5, 7))]
    together = dask.compute(*(lcoe(rate=rate, **change) for change in changes))
    for result, change in zip(together, changes, strict=True):
        xr.testing.assert_identical(result, lcoe(rate=rate.compute(), **change))


def _total_and_scaled(flows, factor):
    return flows.sum(axis=-1) * factor, flows * factor[..., None]


@pytest.mark.parametrize("lazy", [False, True])
def test_core_dimensions_and_several_outputs(lazy):
    flows = xr.DataArray([[1, 2], [3, 4], [5, 6]], {"year": [0, 1, 2]}, ("year", "site"))
    factor = along("factor", [1.0, 10.0])
    total, scaled = broadcast(
        _total_and_scaled,
        {"flows": flows.chunk(1) if lazy else flows, "factor": factor},
        FormulaOutput("total", "money"),
        FormulaOutput("scaled", "money", {"year": None}),
        core={"flows": ("year",)},
    )
    xr.testing.assert_equal(total, flows.sum("year") * factor)
    xr.testing.assert_equal(scaled, (flows * factor).transpose(..., "year"))
