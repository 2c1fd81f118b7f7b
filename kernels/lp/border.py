"""The border of the Newton equations: the nodes that are left when all tiles are eliminated."""

from typing import NamedTuple

import numpy as np

from sweep.kernels.compiler.jit import leaf
from sweep.kernels.compiler.lanes import LANES
from sweep.kernels.lp.elimination import Fill
from sweep.kernels.lp.newton import Part

RESIDUAL, SIDE = range(2)  # the rows of ``work``


class Border(NamedTuple):
    shape: Fill
    ends: np.ndarray  # (2, entry): of its own entries of K
    values: np.ndarray  # (entry,)
    q: np.ndarray
    u: np.ndarray
    du: np.ndarray
    work: np.ndarray  # (2, node): the residual, and the right-hand side
    matrix: np.ndarray
    proximal: np.ndarray  # the weights of the primal and the dual term, as factorised
    joints: int  # the first nodes, which are the ends of stretches
    steps: int  # in time
    pairs: int  # of a slack and its dual, in all parts


@leaf
def move_border(border: Border, primal: float, dual: float) -> None:
    """Take the steps, and begin its matrix and its residual with its own entries."""
    shape, matrix, u, proximal = border.shape, border.matrix, border.u, border.proximal
    residual, side = border.work[RESIDUAL], border.work[SIDE]
    for at in range(len(matrix)):
        matrix[at] = 0.0
    for at in range(len(u)):
        u[at] += (primal if shape.sign[at] > 0 else dual) * border.du[at]
        residual[at], side[at] = border.q[at], 0.0
        matrix[shape.first[at]] = proximal[0] if shape.sign[at] > 0 else -proximal[1]
    for at in range(len(border.values)):
        one, other, value = border.ends[0, at], border.ends[1, at], border.values[at]
        residual[one] += value * u[other]
        residual[other] += value * u[one]
        matrix[shape.place[one, other]] += value


@leaf
def add_vector(border: Border, part: Part, row: int) -> None:
    """Add what the last pass has left in each pack to a ``row`` of the border's work."""
    for pack in range(len(part.tiles.border)):
        ends, left = part.tiles.border[pack], part.state.work[pack, 1 + row]
        for slot in range(len(ends)):
            for lane in range(LANES):
                border.work[row, ends[slot, lane]] += left[len(left) - len(ends) + slot, lane]


@leaf
def add_matrix(border: Border, part: Part) -> None:
    """Add what elimination has left in each pack's front."""
    shape, place = part.shape, border.shape.place
    for pack in range(len(part.tiles.border)):
        ends, front = part.tiles.border[pack], part.state.front[pack]
        stored = len(shape.sign) - len(ends)
        for left in range(stored, len(shape.sign)):
            for at in range(shape.first[left], shape.first[left + 1]):
                right = shape.neighbour[at]
                for lane in range(LANES):
                    one, other = ends[left - stored, lane], ends[right - stored, lane]
                    both = 2.0 if one == other and left != right else 1.0
                    border.matrix[place[one, other]] += both * front[at, lane]
