"""Arithmetic on rows of LANES numbers at once, for kernels that do the same to many problems.

A row is loaded from a C-contiguous array of the shape (rows, LANES), takes + - * and / with other
rows and with floats, and stays in the processor's vector registers until it is stored. A loop over
the lanes would need checks for overlap at each turn, and could keep no sum in a register.
Arithmetic is in float64, also on rows that are stored as float32. With NUMBA_DISABLE_JIT, a row
is a NumPy array.
"""

from math import prod

import numpy as np

from sweep.kernels.compiler.jit import instruction
from sweep.kernels.compiler.lane_intrinsics import (
    CACHE_LINE,
    LANES,
    fill_lanes,
    larger_lanes,
    load_lanes,
    prefetch_lanes,
    store_lanes,
)

_HALF = LANES // 2


@instruction(load_lanes(LANES))
def load(array: np.ndarray, row: int) -> np.ndarray:
    """Return a row of the array, as float64."""
    return array[row].astype(np.float64)


@instruction(store_lanes(LANES))
def store(array: np.ndarray, row: int, value: np.ndarray) -> None:
    """Write ``value`` to a row of the array."""
    for lane in range(LANES):
        array[row, lane] = value[lane]


@instruction(prefetch_lanes)
def prefetch(array: np.ndarray, row: int) -> None:
    """Ask the processor to fetch a row into its cache. The row may lie outside the array."""


@instruction(fill_lanes(LANES))
def fill(value: float) -> np.ndarray:
    """Return a row with ``value`` in every lane."""
    return np.full(LANES, value)


@instruction(larger_lanes)
def larger(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return the larger of two rows in each lane, and ``b`` where either is NaN."""
    return np.where(a > b, a, b)


@instruction(load_lanes(_HALF))
def load_half(array: np.ndarray, half: int) -> np.ndarray:
    """Return half of a row, of which twice as many fit in the registers.

    ``half`` counts through the whole array, two to a row.
    """
    return array[half // 2, half % 2 * _HALF : (half % 2 + 1) * _HALF].astype(np.float64)


@instruction(store_lanes(_HALF))
def store_half(array: np.ndarray, half: int, value: np.ndarray) -> None:
    """Write ``value`` to half of a row, which is counted as in `load_half`."""
    for lane in range(_HALF):
        array[half // 2, half % 2 * _HALF + lane] = value[lane]


@instruction(fill_lanes(_HALF))
def fill_half(value: float) -> np.ndarray:
    """Return half of a row with ``value`` in every lane."""
    return np.full(_HALF, value)


def zeros(*shape: int, dtype: type = np.float64) -> np.ndarray:
    """Return an array of zeros that starts on a cache line, as its rows of lanes then do."""
    padded: np.ndarray = np.zeros(prod(shape) + CACHE_LINE, dtype)
    start = -padded.ctypes.data % CACHE_LINE // padded.itemsize
    return padded[start : start + prod(shape)].reshape(shape)
