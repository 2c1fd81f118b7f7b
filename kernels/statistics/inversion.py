"""Inverse transform sampling, in place: by piecewise polynomials (as in Derflinger, Hörmann and
Leydold, 2010), or for a discrete law by a guide table (Chen and Asau, 1974).
"""

import numpy as np

from sweep.kernels.compiler.jit import kernel

# Each tail is cut into octaves of probability, and each octave into equal pieces. So the
# leading bits of a float64 number its piece, and the others say where in the piece it lies.
OCTAVES = 20
PIECES = 16
DEGREE = 5
_REST = 48
_FIRST = (1022 - OCTAVES) * PIECES


@kernel
def invert_smooth(table: np.ndarray, values: np.ndarray, missed: np.ndarray) -> int:
    """Evaluate ``table[tail, piece]``, polynomials on [-1/2, 1/2] with the constant first.

    Probabilities beyond the table, or in a piece of NaN, stay as they are. Their places
    go to ``missed``, and their number is returned.
    """
    count = 0
    for i in range(len(values)):
        probability = values[i]
        bits = np.float64(min(probability, 1.0 - probability)).view(np.int64)
        piece = np.uint64((bits >> _REST) - _FIRST)
        value = np.nan
        if piece < np.uint64(OCTAVES * PIECES):
            tail = np.uint64(probability > 0.5)
            x = (bits & ((1 << _REST) - 1)) * 2.0**-_REST - 0.5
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
    """The first choice whose cumulative probability is reached.

    ``guide`` has a power of two of entries, and entry k is the answer for k / len(guide).
    """
    for i in range(len(values)):
        place = np.int64(guide[int(values[i] * len(guide))])
        while cumulative[place] < values[i]:
            place += 1
        values[i] = choices[place]
