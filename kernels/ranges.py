"""Checks a large array's range in one pass, with no temporary arrays."""

import numpy as np

from kernels.jit import kernel


@kernel
def count_outside(values: np.ndarray, low: float, high: float) -> int:
    """How many of a flat array's values are below ``low`` or above ``high``. NaN is neither."""
    count = 0
    for i in range(values.size):
        count += (values[i] < low) | (values[i] > high)
    return count
