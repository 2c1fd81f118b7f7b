"""Checks the ranges of large arrays, with no temporary arrays and few passes over memory."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from sweep.kernels.compiler.jit import kernel

# The lowest and the highest value allowed in each array, by the array's `id`.
Ranges = dict[int, tuple[float, float]]

# The ranges that no loop has checked yet, inside a `checked_in_passing` block.
unchecked: ContextVar[Ranges | None] = ContextVar("unchecked", default=None)


@contextmanager
def checked_in_passing(ranges: Mapping[int, tuple[float, float]]) -> Iterator[Ranges]:
    """Have elementwise loops check the ranges of arrays while they read those arrays anyway.

    Yields a copy of ``ranges``, from which the loops remove each array that they find in range.
    The caller must check the arrays that remain.
    """
    remaining = dict(ranges)
    token = unchecked.set(remaining)
    try:
        yield remaining
    finally:
        unchecked.reset(token)


@kernel
def count_outside(values: np.ndarray, low: float, high: float) -> int:
    """Count the values of a flat array that are below ``low`` or above ``high``. NaN is neither."""
    count = 0
    for i in range(values.size):
        count += (values[i] < low) | (values[i] > high)
    return count
