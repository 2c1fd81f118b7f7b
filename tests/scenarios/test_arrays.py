import numpy as np
import pytest

from sweep.scenarios.arrays import summed


@pytest.mark.parametrize("shape", [(7, 3), (2, 7, 3), (7, 500), (0, 3)])
def test_rows_are_summed_by_their_owner(shape):
    values = np.random.default_rng(0).integers(0, 99, shape).astype(float)
    owner = np.array([3, 0, 3, 1, 0, 3, 1])[: shape[-2]]
    expected = (owner == np.arange(5)[:, None]) @ values
    np.testing.assert_array_equal(summed(values, owner, 5), expected)
