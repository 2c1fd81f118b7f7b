import math
import tracemalloc

import dask
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import sweep
from sweep.labelled.lazy import CHUNK_CELLS, balanced_chunks

AXES = {"lifetime": range(15, 22), "rate": np.linspace(-0.02, 0.1, 13), "capex": [500, 800, 950]}
REST = {"capacity_factor": 0.2, "fixed_om": 20}


def large(*lengths, chunks=None):
    ends = {"rate": (0.01, 0.1), "lifetime": (10, 40), "capex": (1, 9), "capacity_factor": (0.1, 1)}
    axes = {name: np.linspace(*ends[name], n) for name, n in zip(ends, lengths, strict=True)}
    return sweep.grid(**axes, chunks=chunks)


def test_results_keep_the_order_and_units_of_the_axes():
    axes = sweep.grid(**AXES)
    result = sweep.lcoe(**axes, **REST)
    assert result.dims == tuple(AXES)
    assert result.lifetime.attrs == {"units": "years"}
    assert result.sel(lifetime=20, capex=800)[-1] == sweep.lcoe(
        lifetime=20, capex=800, rate=0.1, **REST
    )
    assert (
        sweep.annuity_factor(rate=axes["rate"], lifetime=axes["lifetime"]).dims == result.dims[:2]
    )


def test_a_single_number_adds_no_dimension():
    assert sweep.annuity_factor(**sweep.grid(rate=0.05, lifetime=[10, 20])).dims == ("lifetime",)


@settings(max_examples=10)
@given(st.fixed_dictionaries({}, optional=dict.fromkeys(AXES, st.sampled_from([-1, 2, 5, "auto"]))))
def test_chunked_equals_whole(chunks):
    lazy = sweep.npv(**sweep.grid(**AXES, chunks=chunks), **REST, price=60)
    assert lazy.chunks is not None
    xr.testing.assert_identical(lazy.compute(), sweep.npv(**sweep.grid(**AXES), **REST, price=60))


@given(st.lists(st.integers(1, 10**6), min_size=1, max_size=6))
def test_automatic_chunks_are_sized_for_the_product(lengths):
    cells = math.prod(balanced_chunks(lengths))
    assert min(math.prod(lengths), CHUNK_CELLS / 8) <= cells <= CHUNK_CELLS


def test_a_grid_of_1e11_cells_has_a_modest_graph():
    result = sweep.lcoe(**large(1000, 100, 1000, 1000, chunks="auto")).data
    assert math.prod(result.chunksize) <= CHUNK_CELLS
    assert result.npartitions < 1.2 * 1e11 / CHUNK_CELLS


def test_chunking_one_axis_by_hand_still_gives_chunks_that_fit():
    axes = large(100, 100, 1000, 1000)
    result = sweep.lcoe(**axes | {"rate": axes["rate"].chunk(10)})
    assert math.prod(result.data.chunksize) <= CHUNK_CELLS


def test_a_lazy_grid_reduces_in_the_memory_of_a_few_chunks():
    result = sweep.lcoe(**large(100, 100, 100, 100, chunks="auto")).min("capex").max()
    sweep.lcoe(**large(2, 2, 2, 2))
    tracemalloc.start()
    with dask.config.set(scheduler="synchronous"):
        worst = float(result)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert worst == pytest.approx(sweep.lcoe(rate=0.1, lifetime=10, capex=1, capacity_factor=0.1))
    assert peak < 4 * 8 * CHUNK_CELLS


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"rate": []}, "an axis must be a list"),
        ({"rate": [[0.1]]}, "an axis must be a list"),
        ({"capacity_factor": [20, 30], "chunks": "auto"}, "Did you mean 0.2?"),
        ({"rate": [0.1], "chunks": {"rat": 1}}, "Did you mean 'rate'?"),
        ({"rate": [0.1], "chunks": 0}, "positive length"),
    ],
)
def test_bad_axes_are_refused(arguments, message):
    with pytest.raises(sweep.InputError, match=message):
        sweep.grid(**arguments)
