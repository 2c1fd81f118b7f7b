"""The dense end of a large tile's elimination, which is done one lane at a time.

In a network, the last pivots of a tile are joined to nearly every store and capacity. Sixteen such
matrices side by side do not fit in a core's cache, and one does. So the lanes eliminate only the
sparse pivots. What those leave is handed to a dense matrix for each lane, which ``blocks``
eliminates. Its rows and columns are *positions*, in four groups that each start a new block:

    the last local nodes | the previous tile's chain | this tile's chain | slots

The first two groups are the pivots of a panel. The rest is the lane's Schur *complement*, whose
rows of the chain move into the next tile's panel.
"""

from typing import NamedTuple

import numpy as np

from sweep.kernels.compiler.jit import inline, kernel
from sweep.kernels.compiler.lanes import fill, fill_half, load_half, store, store_half
from sweep.kernels.lp.interior.blocks import (
    BLOCK,
    factorise_panel,
    solve_backward,
    solve_forward,
    subtract_product,
    whole_blocks,
)
from sweep.kernels.lp.interior.elimination import FLUSH, FactorPattern


class DenseFront(NamedTuple):
    """The structure and the memory of the dense elimination. A small tile has no positions."""

    node: np.ndarray  # (position,): the tile's node, or -1 for padding
    position: np.ndarray  # (node,): the inverse, for the nodes that have one
    sign: np.ndarray  # (pivot,): its sign, so that the length is the panel's depth
    chain: int  # the number of nodes in a chain
    lanes: int  # the number of each pack's lanes that are in use
    factor: np.ndarray  # (tile, lane in use, row, LANES): each panel's D⁻¹ and Lᵀ
    # (pack, lane, row, LANES): blocks by their row and their column. Only the upper ones are used.
    complement: np.ndarray
    panel: np.ndarray  # (pack, row, LANES): room for one panel
    vector: np.ndarray  # (pack, row, LANES): room for a number for each position
    sums: np.ndarray  # (pack, row, LANES): room for ``solve_backward``


@kernel
def clear_complement(dense: DenseFront, pack: int) -> None:
    """Set each lane's complement to zero, before the first tile of a pack."""
    strips = (len(dense.node) - len(dense.sign)) // BLOCK
    for lane in range(dense.lanes):
        complement = dense.complement[pack, lane]
        for row in range(strips):
            for half in range((row * strips + row) * BLOCK, (row + 1) * strips * BLOCK):
                store_half(complement, half, fill_half(0.0))


@kernel
def eliminate_dense(
    dense: DenseFront,
    pattern: FactorPattern,
    pack: int,
    tile: int,
    front: np.ndarray,
    min_pivots: np.ndarray,
    right_side: np.ndarray,
    du: np.ndarray,
) -> None:
    """Eliminate one tile's dense pivots, and substitute forward while the factor is in the cache.

    ``front`` is as the sparse pivots left it. Its rows of the tile's own chain are taken out, and
    those of the slots stay there for the border.
    """
    depth = len(dense.sign)
    strips = (len(dense.node) - depth) // BLOCK  # of the complement
    pivots = depth - whole_blocks(dense.chain) + dense.chain  # without the padding
    panel = dense.panel[pack]
    for lane in range(dense.lanes):
        complement, factor = dense.complement[pack, lane], dense.factor[tile, lane]
        _start_panel(dense, panel, complement)
        _add_front(dense, pattern, front, lane, panel.reshape(-1), complement.reshape(-1))
        factorise_panel(panel, factor, dense.sign, len(dense.node) // BLOCK, min_pivots)
        flat_factor = factor.reshape(-1)
        for row in range(strips):
            left = (depth // BLOCK + row) * depth
            for column in range(row, strips):
                block = (row * strips + column) * BLOCK
                right = (depth // BLOCK + column) * depth
                subtract_product(complement, block, flat_factor, left, panel, right, pivots)
        _forward_lane(dense, pack, tile, lane, right_side, du)
    for place in range(pattern.first[len(du)], pattern.first[len(du) + dense.chain]):
        store(front, place, fill(0.0))


@kernel
def _start_panel(dense: DenseFront, panel: np.ndarray, complement: np.ndarray) -> None:
    """Clear the panel, and move into it what the previous tile has added to its chain."""
    depth = len(dense.sign)
    strips = (len(dense.node) - depth) // BLOCK
    chain_strips = whole_blocks(dense.chain) // BLOCK
    local_strips = depth // BLOCK - chain_strips
    for row in range(len(panel)):
        store(panel, row, fill(0.0))
    for row in range(chain_strips):
        for column in range(row, strips):
            strip = local_strips + column + (0 if column < chain_strips else chain_strips)
            source = (row * strips + column) * BLOCK
            target = strip * depth + (local_strips + row) * BLOCK
            for i in range(BLOCK):
                store_half(panel, target + i, load_half(complement, source + i) + FLUSH - FLUSH)
                store_half(complement, source + i, fill_half(0.0))


@kernel
def _add_front(
    dense: DenseFront,
    pattern: FactorPattern,
    front: np.ndarray,
    lane: int,
    flat_panel: np.ndarray,
    flat_complement: np.ndarray,
) -> None:
    """Add one lane's sparse rows of the dense pivots to the panel, and of the chain to the rest."""
    depth = len(dense.sign)
    for row in range(depth + dense.chain):
        node = dense.node[row]
        if node < 0:
            continue
        for place in range(pattern.first[node], pattern.first[node + 1]):
            column = dense.position[pattern.neighbour[place]]
            if row < depth:
                index = (column // BLOCK * depth + row) * BLOCK + column % BLOCK
                flat_panel[np.uint64(index)] += front[place, lane]
            else:
                flat_complement[complement_index(dense, row, column)] += front[place, lane]


@inline
def complement_index(dense: DenseFront, row: int, column: int) -> int:
    """Return where a flat complement has the entry that joins two positions."""
    depth = len(dense.sign)
    strips = (len(dense.node) - depth) // BLOCK
    block = (row - depth) // BLOCK * strips + (column - depth) // BLOCK
    return (block * BLOCK + row % BLOCK) * BLOCK + column % BLOCK


@kernel
def forward_dense(
    dense: DenseFront, pack: int, tile: int, right_side: np.ndarray, du: np.ndarray
) -> None:
    """Add D⁻¹ L⁻¹ ``right_side`` to ``du`` for the dense pivots, and update the later nodes."""
    for lane in range(dense.lanes):
        _forward_lane(dense, pack, tile, lane, right_side, du)


@kernel
def _forward_lane(
    dense: DenseFront, pack: int, tile: int, lane: int, right_side: np.ndarray, du: np.ndarray
) -> None:
    depth = len(dense.sign)
    factor = dense.factor[tile, lane]
    flat_factor, vector = factor.reshape(-1), dense.vector[pack].reshape(-1)
    for position, node in enumerate(dense.node):
        vector[position] = right_side[node, lane] if node >= 0 else 0.0
    solve_forward(factor, depth, dense.vector[pack])
    for position, node in enumerate(dense.node):
        if node >= 0 and position < depth:
            diagonal = (position // BLOCK * depth + position) * BLOCK + position % BLOCK
            du[node, lane] += vector[position] * flat_factor[diagonal]
        elif node >= 0:
            right_side[node, lane] = vector[position]


@kernel
def backward_dense(
    dense: DenseFront, pack: int, tile: int, du: np.ndarray, direction: np.ndarray
) -> None:
    """Set the dense pivots' ``direction``, from their ``du`` and the later nodes' direction."""
    depth = len(dense.sign)
    vector = dense.vector[pack].reshape(-1)
    for lane in range(dense.lanes):
        for position, node in enumerate(dense.node):
            if node < 0:
                vector[position] = 0.0
            else:
                vector[position] = du[node, lane] if position < depth else direction[node, lane]
        solve_backward(dense.factor[tile, lane], depth, dense.vector[pack], dense.sums[pack])
        for position, node in enumerate(dense.node[:depth]):
            if node >= 0:
                direction[node, lane] = vector[position]
