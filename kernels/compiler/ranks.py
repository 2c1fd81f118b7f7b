"""Find the place of the largest value in a loop that vectorises.

LLVM vectorises the greatest of whole numbers, but neither that of floats nor its place. Floats
that are not negative are in the order of their bits, and the last of those can hold the place.
"""

import numpy as np

from sweep.kernels.compiler.exponentials import bits_of
from sweep.kernels.compiler.jit import inline

_PLACES = (1 << 26) - 1  # which leaves seven digits of the value
UNRANKED = 0  # below the rank of any positive value, and above that of a negative one


@inline
def rank(value: float, place: int) -> np.int64:
    """Of values that differ only in those bits, the first has the highest."""
    return (bits_of(value) | _PLACES) - place


@inline
def place_of(highest: int) -> int:
    """-1 for UNRANKED."""
    return _PLACES - (highest & _PLACES) if highest > UNRANKED else -1
