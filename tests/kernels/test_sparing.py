import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sweep.kernels.lp.sparing import above, spare

BLOCK = st.floats(0, 2.0**40, width=32) | st.sampled_from([0.0, 1.0, 2.5])


@given(st.lists(BLOCK, min_size=21, max_size=200), st.integers(0, 20))
def test_it_agrees_with_sorting(values, spared):
    blocks = np.array(values, np.float32)
    largest = np.sort(blocks.astype(float))[::-1][: spared + 1]
    block, power = spare(blocks, spared)
    assert max(block, 0.6) == pytest.approx(max(largest[-1], 0.6), rel=1e-6)
    assert power == pytest.approx((largest**4).sum(), rel=1e-5, abs=21 * (block < 0.6) * 0.6**4)
    assert above(blocks, 1.0) == (blocks > 1).sum()


def test_it_ends_on_blocks_without_bound():
    assert spare(np.full(40, np.inf, np.float32), 3)[0] == np.inf
