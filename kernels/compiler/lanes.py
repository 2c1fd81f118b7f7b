"""Arithmetic on rows of LANES numbers at once, for kernels that do the same to many problems.

A row is loaded from a C-contiguous array of the shape (rows, LANES), takes + - * and / with other
rows and with floats, and stays in the processor's vector registers until it is stored. A loop over
the lanes would need checks for overlap at each turn, and could keep no sum in a register. In the
fallback, a row is a NumPy array. Arithmetic is in float64, also on rows that are stored as float32.
"""

from math import prod

import numpy as np

from sweep.kernels.compiler.internals.instructions import (
    LANES,
    fill_lanes,
    larger_lanes,
    load_lanes,
    prefetch_lanes,
    store_lanes,
)
from sweep.kernels.compiler.jit import instruction

_CACHE_LINE = 64  # bytes
_HALF = LANES // 2


@instruction(load_lanes(LANES))
def load(array: np.ndarray, row: int) -> np.ndarray:
    return array[row].astype(np.float64)


@instruction(store_lanes(LANES))
def store(array: np.ndarray, row: int, value: np.ndarray) -> None:
    for lane in range(LANES):
        array[row, lane] = value[lane]


@instruction(prefetch_lanes)
def prefetch(array: np.ndarray, row: int) -> None:
    """Have the cache fetch a row, which may lie outside the array."""


@instruction(fill_lanes(LANES))
def fill(value: float) -> np.ndarray:
    return np.full(LANES, value)


@instruction(larger_lanes)
def larger(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """``b`` where either is NaN."""
    return np.where(a > b, a, b)


@instruction(load_lanes(_HALF))
def load_half(array: np.ndarray, half: int) -> np.ndarray:
    """Halves are counted through the array, two to a row. Twice as many fit in the registers."""
    return array[half // 2, half % 2 * _HALF : (half % 2 + 1) * _HALF].astype(np.float64)


@instruction(store_lanes(_HALF))
def store_half(array: np.ndarray, half: int, value: np.ndarray) -> None:
    for lane in range(_HALF):
        array[half // 2, half % 2 * _HALF + lane] = value[lane]


@instruction(fill_lanes(_HALF))
def fill_half(value: float) -> np.ndarray:
    return np.full(_HALF, value)


def zeros(*shape: int, dtype: type = np.float64) -> np.ndarray:
    """An array whose rows of lanes each start on a line of the cache."""
    spare: np.ndarray = np.zeros(prod(shape) + _CACHE_LINE, dtype)
    start = -spare.ctypes.data % _CACHE_LINE // spare.itemsize
    return spare[start : start + prod(shape)].reshape(shape)
