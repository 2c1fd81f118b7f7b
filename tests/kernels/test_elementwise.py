import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sweep.kernels.compiler.elementwise import _plan, elementwise
from sweep.kernels.compiler.ranges import checked_in_passing


@elementwise
def digits(hundreds, tens, ones):
    return 1e10 * hundreds + 1e5 * tens + ones


# Lengths on both sides of a tile, and of the shortest run that is filled rather than gathered.
SHAPES = st.lists(
    st.sampled_from([1, 2, 3, 7, 8, 33, 171, 342, 1024, 1025, 2100]), max_size=4
).filter(lambda shape: np.prod(shape) < 50_000)


@pytest.fixture(scope="module", params=["tiles", "rows"])
def walk(request):
    with pytest.MonkeyPatch.context() as patch:
        if request.param == "rows":
            patch.setattr("sweep.kernels.compiler.elementwise._LARGE", 0)
            patch.setattr("sweep.kernels.compiler.elementwise._LONG_ROW", 1)
        _plan.cache_clear()
        yield
    _plan.cache_clear()


@settings(max_examples=300)
@given(SHAPES, st.data())
def test_every_pattern_of_broadcasting_matches_numpy(walk, shape, data):
    operands = []
    for _ in range(3):
        own = [length if data.draw(st.booleans()) else 1 for length in shape]
        own = own[data.draw(st.integers(0, len(own))) if data.draw(st.booleans()) else 0 :]
        operands.append(np.arange(1.0, np.prod(own) + 1).reshape(own))
    expected = 1e10 * operands[0] + 1e5 * operands[1] + operands[2]
    np.testing.assert_array_equal(digits(*operands), expected, strict=True)
    np.testing.assert_array_equal(
        digits(*operands, out=np.empty(shape)), expected + np.zeros(shape)
    )


def test_strided_frozen_and_whole_number_arrays():
    table = np.arange(12).reshape(3, 4)
    frozen = np.broadcast_to(2.0, (4, 3))
    assert (digits(table.T, frozen, table[::-1, 0]) == 1e10 * table.T + 2e5 + [8, 4, 0]).all()


def test_an_empty_axis_gives_an_empty_result():
    assert digits(np.empty((0, 1)), np.ones(3), 1).shape == (0, 3)


def test_inputs_are_not_copied_to_the_size_of_the_result():
    column, row, out = np.ones((1000, 1)), np.ones(1000), np.empty((1000, 1000))
    digits(column, row, 1, out=out)
    tracemalloc.start()
    digits(column, row, 1, out=out)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < out.nbytes / 50


@pytest.mark.parametrize("out", [np.empty(1), np.empty(6)[::2], np.empty(3, np.float32)])
def test_an_unfit_result_array_is_refused(out):
    with pytest.raises(ValueError, match="out must be"):
        digits(np.ones(3), 1, 1, out=out)


def test_too_few_operands_are_refused():
    with pytest.raises(TypeError, match="takes 3"):
        digits(1, 2)


def test_long_operands_with_short_rows_match_numpy():
    long, column, row = np.arange(70_001.0 * 3).reshape(-1, 3), np.ones((70_001, 1)), np.arange(3.0)
    np.testing.assert_array_equal(digits(row, long, column), 1e10 * row + 1e5 * long + column)


@pytest.mark.parametrize("place", [0, 150_001, -1])
@pytest.mark.parametrize(
    ("value", "cleared"),
    [(1, True), (np.nan, True)]
    + [(value, False) for value in (-1, 2, -5e-324, 1 + 2**-52, -np.inf, np.inf)],
)
def test_a_large_operand_is_checked_in_passing(place, value, cleared):
    long = np.zeros(300_003)
    long[place] = value
    with checked_in_passing({id(long): (0, 1)}) as left:
        digits(5, long, 7)
    assert (not left) == cleared
