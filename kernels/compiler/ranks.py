"""Finds the index of the largest value in a loop that vectorises.

LLVM vectorises the maximum of integers, but neither the maximum of floats nor its index. Floats
that are not negative have the same order as their bits, read as integers. So a value's rank is its
bits, with the lowest of them replaced by its index, and the highest rank gives the index sought.
"""

import numpy as np

from sweep.kernels.compiler.floats import bits_of
from sweep.kernels.compiler.jit import inline

_INDEX_BITS = (1 << 26) - 1  # the bits that hold the index; seven digits of the value remain
UNRANKED = 0  # below the rank of any positive value, and above that of a negative one


@inline
def rank(value: float, place: int) -> np.int64:
    """Return the rank of the value at index ``place``. Of nearly equal values, the first wins."""
    return (bits_of(value) | _INDEX_BITS) - place


@inline
def place_of(highest: int) -> int:
    """Return the index that the rank ``highest`` holds, or -1 if no value was ranked."""
    return _INDEX_BITS - (highest & _INDEX_BITS) if highest > UNRANKED else -1
