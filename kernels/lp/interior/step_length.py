"""The ratio test that chooses a step length, with the worst few time steps ignored as outliers.

Each time step has an *inverse step*: one over the longest step that keeps its slacks, or its duals,
positive. The usual ratio test takes the largest of them. Here a given number of the largest are
outliers, and the next largest sets the step.
"""

import numpy as np

from sweep.kernels.compiler.jit import kernel
from sweep.kernels.lp.interior import settings

# The range of the search. A smaller inverse step allows a full step, and a larger one allows none.
_SMALLEST, _LARGEST = 0.5, 1e30
_WIDENING = 16  # the factor by which the search climbs until it has an upper end
_INDISTINGUISHABLE = 1 + 2e-7  # the ratio of two neighbouring numbers in single precision


@kernel
def step_length(
    inverse_steps: np.ndarray, strict: float, outliers: int, fraction: float, time_steps: int
) -> float:
    """Return a step of at most 1 that goes a ``fraction`` of the way to the boundary.

    ``strict`` is a further inverse step, which is never an outlier. The step is shortened if the
    outliers would overshoot their boundaries too far.
    """
    blocking, fourth_powers = largest_after_outliers(inverse_steps, outliers)
    overshoot = np.sqrt(np.sqrt(fourth_powers / (settings.MAX_OVERSHOOT * time_steps)))
    return 1 / max(max(max(blocking, strict) / fraction, overshoot), 1.0)


@kernel
def largest_after_outliers(inverse_steps: np.ndarray, outliers: int) -> tuple[float, float]:
    """Return the largest value that is no outlier, and the sum of its and the outliers' 4th powers.

    The threshold for outliers is found by bisection, because a dozen counts that vectorise are
    quicker than a heap.
    """
    low, high = _SMALLEST, np.inf
    above_high = 0
    while above_high < outliers and high > low * _INDISTINGUISHABLE and low < _LARGEST:
        middle = min(np.sqrt(low * high), _WIDENING * low)
        count = count_above(inverse_steps, middle)
        if count > outliers:
            low = middle
        else:
            high = middle
            above_high = count
    threshold = np.float32(high)
    largest = 0.0
    fourth_powers = 0.0
    for value in inverse_steps:
        if value > largest:  # This is rare, so the branch is predicted well.
            if value > threshold:
                square = np.float64(value) * value
                fourth_powers += square * square
            else:
                largest = np.float64(value)
    ties = outliers + 1 - above_high  # Outliers that are not above the threshold equal the largest.
    return largest, fourth_powers + ties * (largest * largest) * (largest * largest)


@kernel
def count_above(values: np.ndarray, threshold: float) -> int:
    """Count the single-precision ``values`` above a threshold, in 32 bits so as to vectorise."""
    count = np.int32(0)
    single = np.float32(threshold)
    for i in range(len(values)):
        count = np.int32(count + (values[i] > single))
    return int(count)
