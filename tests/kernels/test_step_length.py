"""The ratio test with outliers, against sorting."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sweep.kernels.lp.interior.step_length import count_above, largest_after_outliers

INVERSE_STEP = st.floats(0, 2.0**40, width=32) | st.sampled_from([0.0, 1.0, 2.5])


@given(st.lists(INVERSE_STEP, min_size=21, max_size=200), st.integers(0, 20))
def test_the_bisection_agrees_with_sorting(values, outliers):
    inverse_steps = np.array(values, np.float32)
    largest = np.sort(inverse_steps.astype(float))[::-1][: outliers + 1]
    blocking, fourth_powers = largest_after_outliers(inverse_steps, outliers)
    assert max(blocking, 0.6) == pytest.approx(max(largest[-1], 0.6), rel=1e-6)
    unresolved = 21 * 0.6**4 if blocking < 0.6 else 0  # Such small values allow a full step.
    assert fourth_powers == pytest.approx((largest**4).sum(), rel=1e-5, abs=unresolved)
    assert count_above(inverse_steps, 1.0) == (inverse_steps > 1).sum()


def test_the_bisection_ends_on_infinite_values():
    assert largest_after_outliers(np.full(40, np.inf, np.float32), 3)[0] == np.inf
