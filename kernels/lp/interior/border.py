"""The border of the Newton equations: the nodes that are left when all tiles are eliminated.

The border's matrix is a Schur complement. It starts with the entries that join two nodes of the
border, and each pack of tiles adds what its elimination has left. The same goes for its vectors.
"""

from typing import NamedTuple

import numpy as np

from sweep.kernels.compiler.jit import kernel
from sweep.kernels.compiler.lanes import LANES
from sweep.kernels.lp.interior.dense_front import complement_index
from sweep.kernels.lp.interior.elimination import FactorPattern
from sweep.kernels.lp.interior.tiles import RESIDUAL, RIGHT_SIDE, TiledSystem


class Border(NamedTuple):
    """The border's data and state, in the notation of ``tiles``, and the sizes of the whole LP."""

    factor_pattern: FactorPattern
    entry_nodes: np.ndarray  # (2, entry): the row and column of each entry of K within the border
    entry_values: np.ndarray  # (entry,)
    q: np.ndarray  # (node,)
    u: np.ndarray  # (node,)
    du: np.ndarray  # (node,)
    work: np.ndarray  # (WORK_ROWS, node), of which the rows RESIDUAL and RIGHT_SIDE are used
    matrix: np.ndarray  # (place,): the matrix, and then its factor
    regularisation: np.ndarray  # the primal and the dual weight in the current factorisation
    separators: int  # the number of nodes that are the chain at a stretch's end; they come first
    time_steps: int
    inequalities: int  # in the whole LP, each with a slack and a dual


@kernel
def move_border(border: Border, primal_step: float, dual_step: float) -> None:
    """Step the border's point, and reset its matrix and its residual to its own entries."""
    pattern, matrix = border.factor_pattern, border.matrix
    u = border.u
    regularisation = border.regularisation
    residual, right_side = border.work[RESIDUAL], border.work[RIGHT_SIDE]
    for place in range(len(matrix)):
        matrix[place] = 0.0
    for node in range(len(u)):
        is_column = pattern.sign[node] > 0
        u[node] += (primal_step if is_column else dual_step) * border.du[node]
        residual[node] = border.q[node]
        right_side[node] = 0.0
        matrix[pattern.first[node]] = regularisation[0] if is_column else -regularisation[1]
    for entry in range(len(border.entry_values)):
        one, other = border.entry_nodes[0, entry], border.entry_nodes[1, entry]
        value = border.entry_values[entry]
        residual[one] += value * u[other]
        residual[other] += value * u[one]
        matrix[pattern.place[one, other]] += value


@kernel
def add_vector(border: Border, system: TiledSystem, row: int) -> None:
    """Add each pack's contribution to one ``row`` of the border's work: RESIDUAL or RIGHT_SIDE."""
    for pack in range(len(system.data.border_nodes)):
        border_nodes = system.data.border_nodes[pack]
        vector = system.state.work[pack, row]
        eliminated = len(vector) - len(border_nodes)
        for slot in range(len(border_nodes)):
            for lane in range(LANES):
                border.work[row, border_nodes[slot, lane]] += vector[eliminated + slot, lane]


@kernel
def add_matrix(border: Border, system: TiledSystem) -> None:
    """Add to the border's matrix what elimination has left in each pack's frontal matrix."""
    pattern = system.factor_pattern
    border_place = border.factor_pattern.place
    for pack in range(len(system.data.border_nodes)):
        border_nodes = system.data.border_nodes[pack]
        front = system.state.front[pack]
        eliminated = len(pattern.sign) - len(border_nodes)
        for row in range(eliminated, len(pattern.sign)):
            for place in range(pattern.first[row], pattern.first[row + 1]):
                column = pattern.neighbour[place]
                for lane in range(LANES):
                    one = border_nodes[row - eliminated, lane]
                    other = border_nodes[column - eliminated, lane]
                    # Two slots may stand for one node. Their entry and its mirror image, which is
                    # not stored, then both fall on the diagonal.
                    copies = 2.0 if one == other and row != column else 1.0
                    border.matrix[border_place[one, other]] += copies * front[place, lane]
        if len(system.dense.node):
            _add_complements(border, system, pack)


@kernel
def _add_complements(border: Border, system: TiledSystem, pack: int) -> None:
    """Add to the border's matrix the dense complement of each lane of one pack."""
    dense, border_place = system.dense, border.factor_pattern.place
    border_nodes = system.data.border_nodes[pack]
    positions = dense.position[len(dense.position) - len(border_nodes) :]
    for lane in range(dense.lanes):
        complement = dense.complement[pack, lane].reshape(-1)
        for row in range(len(positions)):
            one = border_nodes[row, lane]
            for column in range(row, len(positions)):
                other = border_nodes[column, lane]
                copies = 2.0 if one == other and row != column else 1.0
                entry = complement[complement_index(dense, positions[row], positions[column])]
                border.matrix[border_place[one, other]] += copies * entry
