import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from sweep.kernels.compiler.jit import kernel
from sweep.kernels.compiler.ranks import UNRANKED, place_of, rank


@kernel
def _largest(values):
    highest = UNRANKED
    for at in range(len(values)):
        highest = max(highest, rank(values[at], at))
    return place_of(highest)


@given(st.lists(st.floats(1e-300, np.inf) | st.floats(-np.inf, -1e-300), max_size=200))
def test_it_finds_the_largest_positive_value_to_seven_digits(values):
    found = _largest(np.array(values, float))
    if max(values, default=-1) < 0:
        assert found == -1
    else:
        assert values[found] >= max(values) * (1 - 2e-8)


def test_the_first_of_equal_values_wins_however_far_along():
    values = np.ones(3_000_000)
    values[[2_500_001, 2_900_000]] = 2.0, np.nextafter(2.0, 3.0)
    assert _largest(values) == 2_500_001
