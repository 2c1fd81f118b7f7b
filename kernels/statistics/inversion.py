"""Inverse transform sampling, which turns probabilities into values in place.

A continuous distribution is inverted by piecewise polynomials (as in Derflinger, Hörmann and
Leydold, 2010), and a discrete one by a guide table (Chen and Asau, 1974).
"""

import numpy as np

from sweep.kernels.compiler.jit import kernel

# Each tail is cut into octaves of probability, and each octave into equal pieces. So the
# leading bits of a float64 number its piece, and the others say where in the piece it lies.
OCTAVES = 20
PIECES = 16
DEGREE = 5
_POSITION_BITS = 48  # the 52 bits of a mantissa, less the 4 that number the piece
_FIRST_PIECE = (1022 - OCTAVES) * PIECES  # the leading bits of the least probability in the table


@kernel
def invert_smooth(table: np.ndarray, values: np.ndarray, missed: np.ndarray) -> int:
    """Replace each probability in ``values`` by its quantile, and return how many were missed.

    ``table[tail, piece]`` is a polynomial on [-1/2, 1/2], with the constant first. A probability
    beyond the table, or in a piece of NaN, is missed: it stays as it is, and its index goes to
    ``missed``.
    """
    count = 0
    for i in range(len(values)):
        probability = values[i]
        bits = np.float64(min(probability, 1.0 - probability)).view(np.int64)
        piece = np.uint64((bits >> _POSITION_BITS) - _FIRST_PIECE)
        value = np.nan
        if piece < np.uint64(OCTAVES * PIECES):
            tail = np.uint64(probability > 0.5)
            position = bits & ((1 << _POSITION_BITS) - 1)
            x = position * 2.0**-_POSITION_BITS - 0.5
            value = table[tail, piece, DEGREE]
            for power in range(DEGREE - 1, -1, -1):
                value = value * x + table[tail, piece, power]
        if value == value:
            values[i] = value
        else:
            missed[count] = i
            count += 1
    return count


@kernel
def invert_steps(
    choices: np.ndarray, cumulative: np.ndarray, guide: np.ndarray, values: np.ndarray
) -> None:
    """Replace each probability in ``values`` by the first choice whose ``cumulative`` reaches it.

    The length of ``guide`` is a power of two, and its entry k is the index of the choice for the
    probability k / len(guide).
    """
    for i in range(len(values)):
        index = np.int64(guide[int(values[i] * len(guide))])
        while cumulative[index] < values[i]:
            index += 1
        values[i] = choices[index]
