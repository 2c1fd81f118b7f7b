"""The Newton equations of an LP that repeats one pattern in time, and how they are stored.

Let u hold the LP's columns and the negated duals of its equations. The conditions of optimality are

    q + K u - Gᵀ z = 0,    G u - s - h = 0,    s z = 0,    s, z >= 0.

The symmetric matrix K holds the equations, and q holds the costs and the equations' negated
right-hand sides. G u >= h holds every inequality and bound, with slacks s and duals z. A Newton
step eliminates ds and dz and solves (K + Gᵀ (z / s) G) du = r. Regularisation by proximal terms
(Friedlander and Orban 2012) makes that matrix quasi-definite, so that it can be factorised in any
order. Each element of u is a *node* of the matrix's graph.

The matrix is block tridiagonal in time, apart from a *border* of nodes that meet many time steps,
such as capacities and limits. It is factorised by the partition method (Wang 1981). Time is cut
into *stretches*, which are eliminated independently, one in each of the processor's vector lanes.
A *pack* is LANES stretches, and a *tile* is one time step from each stretch of a pack. What is left
is a small matrix on the border, which includes the ends of the stretches.

The *chain* of a tile is the nodes that the next tile refers to, such as the equations of storage
levels. A tile numbers its nodes in the order of elimination:

    local nodes | the previous tile's chain | this tile's chain | slots

The first two groups are eliminated, and stored, in the tile. A *slot* stands for a node of the
border, which may be a different one in each lane. A large tile leaves its last pivots to
``dense_front``.
"""

from typing import NamedTuple

import numpy as np

from sweep.kernels.lp.interior.dense_front import DenseFront
from sweep.kernels.lp.interior.elimination import FactorPattern

# The rows of ``TileState.work``. POINT holds u while factorising, and du in back substitution.
POINT, RESIDUAL, RIGHT_SIDE = range(3)
WORK_ROWS = 3

# The rows of ``TileState.totals``. Each has a value for each lane.
SUM_S_Z = 0  # the duality gap
GROSS_COST = 1  # the cost, with negative terms counted as positive
SUM_Z_DS, SUM_S_DZ, SUM_DS_DZ = 2, 3, 4  # these give the gap after a step of any length
MAX_PRIMAL_ERROR, MAX_DUAL_ERROR = 5, 6  # the largest residuals
TOTALS = 7


class TilePattern(NamedTuple):
    """The structure that all tiles share. The entries of K come first, and then those of G."""

    local: int  # the number of local nodes
    chain: int  # the number of nodes in a chain
    node: np.ndarray  # (entry,): the node of its column
    partner: np.ndarray  # (entry of K,): the node of its row
    starts: np.ndarray  # (inequality + 1,): its first entry
    # (2, place): the places of the chain's rows in the frontal matrix, and the places to which
    # they move in the next tile, where the same nodes are the previous tile's chain
    carried: np.ndarray


class TileData(NamedTuple):
    """The numbers of one programme. Those that repeat from tile to tile are stored once."""

    number_row: np.ndarray  # (tile, entry + inequality): the row of ``numbers`` with K, G or h
    numbers: np.ndarray  # (row, lane)
    q: np.ndarray  # (tile, eliminated node, lane)
    # (pack, chain + slot, lane): the node of the border for the last tile's chain and for each slot
    border_nodes: np.ndarray


class TileState(NamedTuple):
    """An iterate, its direction and its factorisation.

    The time goes on reading memory, so what only steers the iteration is in single precision.
    """

    u: np.ndarray  # (tile, eliminated node, lane)
    du: np.ndarray  # as u. After a forward substitution, it holds D⁻¹ L⁻¹ r instead
    s: np.ndarray  # (tile, inequality, lane)
    z: np.ndarray  # as s
    ds: np.ndarray  # as s, float32. After the predictor, it holds about 1 / s instead
    dz: np.ndarray  # as s, float32. After the predictor, it holds about ds dz / s instead
    slack_residual: np.ndarray  # as s, float32: G u - s - h
    factor: np.ndarray  # (tile, place, lane): D⁻¹ and Lᵀ of the pivots that the lanes eliminate
    work: np.ndarray  # (pack, WORK_ROWS, node, lane): vectors over the nodes of the current tile
    front: np.ndarray  # (pack, place, lane): the frontal matrix, which is the current tile's
    totals: np.ndarray  # (pack, TOTALS, lane)
    # (2, tile, lane), float32: the largest -ds / s and the largest -dz / z. Each is one over the
    # longest step that the time step allows.
    inverse_steps: np.ndarray


class TiledSystem(NamedTuple):
    """All that a pass needs to know about a set of tiles with one pattern."""

    pattern: TilePattern
    factor_pattern: FactorPattern
    data: TileData
    state: TileState
    dense: DenseFront
