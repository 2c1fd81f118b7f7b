"""The sparse LDLᵀ factorisation of a quasi-definite matrix (Vanderbei 1995).

The unknowns are *nodes*: an LP's columns, whose pivots are positive, and its equations, whose
pivots are negative. Since the signs are known, the order of elimination can be fixed in advance,
and there is no pivoting. A pivot that rounding has made too small, or of the wrong sign, is
replaced. ``eliminate_lanes`` partly factorises one matrix in each vector lane, for the tiles.
``eliminate`` and ``substitute`` take a single matrix, for the border.
"""

from typing import NamedTuple

import numpy as np

from sweep.kernels.compiler.jit import inline, kernel
from sweep.kernels.compiler.lanes import (
    LANES,
    fill,
    fill_half,
    larger,
    load,
    load_half,
    store,
    store_half,
)
from sweep.kernels.lp.interior import settings
from sweep.kernels.lp.interior.blocks import (
    BLOCK,
    factorise_panel,
    inverse_pivot,
    pivot_growth,
    subtract_product,
    whole_blocks,
)

# The fill that joins distant time steps dies away towards subnormal numbers, which are slow.
# Adding this and subtracting it again flushes such fill to zero.
FLUSH = 1e-60

Pair = tuple[np.ndarray, np.ndarray]  # two half rows of lanes, for two neighbouring columns


class FactorPattern(NamedTuple):
    """The pattern of a matrix's upper triangle, with all the fill that its elimination makes.

    Entries are stored row by row, with each diagonal first. An entry's index is its *place*. A
    *supernode* is a run of pivots whose rows end in the same columns, and so form a dense block.
    """

    first: np.ndarray  # (node + 1,): the place of each diagonal
    neighbour: np.ndarray  # (place,): the column of each entry
    place: np.ndarray  # (node, node), symmetric: the place of the entry that joins two nodes
    supernodes: np.ndarray  # (supernode + 1,): the first pivot of each
    sign: np.ndarray  # (node,): the sign of its pivot


@kernel
def eliminate_lanes(
    pattern: FactorPattern, front: np.ndarray, factor: np.ndarray, min_pivots: np.ndarray
) -> None:
    """Eliminate the pivots of all supernodes from ``front``, and write D⁻¹ and Lᵀ to ``factor``.

    The other rows of ``front`` become the Schur complement. ``min_pivots`` has the least size of a
    positive pivot and of a negative one.
    """
    first, neighbour, place = pattern.first, pattern.neighbour, pattern.place
    for supernode in range(len(pattern.supernodes) - 1):
        start, stop = pattern.supernodes[supernode], pattern.supernodes[supernode + 1]
        for block in range(start, stop, settings.UNBLOCKED_PIVOTS):
            block_stop = min(block + settings.UNBLOCKED_PIVOTS, stop)
            if block > start:
                _blocked_update(pattern, start, block, block_stop - block, front, factor)
            for node in range(block, block_stop):
                diagonal, end = first[node], first[node + 1]
                sign = pattern.sign[node]
                pivot = load(front, diagonal)
                min_pivot = min_pivots[0] if sign > 0 else min_pivots[1]
                size = larger(larger(pivot, 0.0 - pivot), fill(min_pivot))
                inverse = sign / (size * pivot_growth(sign))
                store(factor, diagonal, inverse)
                for entry in range(diagonal + 1, end):
                    multiplier = load(front, entry) * inverse
                    row = neighbour[entry]
                    store(factor, entry, multiplier)
                    if row < block_stop or stop - start == 1:  # Others await a blocked update.
                        for later in range(entry, end):
                            to = place[row, neighbour[later]]
                            store(front, to, load(front, to) - multiplier * load(front, later))
        if stop - start > 1:
            rows_beyond = np.int64(first[stop] - first[stop - 1]) - 1
            _blocked_update(pattern, start, stop, rows_beyond, front, factor)


@kernel
def _blocked_update(
    pattern: FactorPattern, start: int, stop: int, rows: int, front: np.ndarray, factor: np.ndarray
) -> None:
    """Apply a supernode's pivots ``start`` to ``stop`` to the first ``rows`` rows that they reach.

    This is a dense matrix product. It sums blocks of three rows by two columns, for half the lanes
    at a time, which is what sixteen registers hold. The pivots' rows all end in the same ``width``
    columns, so they are indexed from their ends. A block that overhangs the first of those columns
    reads the entries before it, and its sums there are dropped.
    """
    first, place = pattern.first, pattern.place
    end = np.int64(first[stop])
    width = end - first[stop - 1] - 1
    nodes = pattern.neighbour[end - width : end]
    for row in range(rows - 3, -3, -3):
        for column in range(width - 2, max(row, 0) - 2, -2):
            for half in range(2):
                top = middle = bottom = (fill_half(0.0), fill_half(0.0))
                for after_pivot in range(np.uint32(start + 1), np.uint32(stop + 1)):
                    base = 2 * (first[after_pivot] - width) + half  # counted in half rows
                    in_factor, in_front = base + 2 * row, base + 2 * column
                    entries = load_half(front, in_front), load_half(front, in_front + 2)
                    top = _multiply_add(top, load_half(factor, in_factor), entries)
                    middle = _multiply_add(middle, load_half(factor, in_factor + 2), entries)
                    bottom = _multiply_add(bottom, load_half(factor, in_factor + 4), entries)
                _subtract_pair(place, nodes, front, row, column, half, top)
                _subtract_pair(place, nodes, front, row + 1, column, half, middle)
                _subtract_pair(place, nodes, front, row + 2, column, half, bottom)


@inline
def _multiply_add(sums: Pair, multiplier: np.ndarray, entries: Pair) -> Pair:
    return sums[0] + multiplier * entries[0], sums[1] + multiplier * entries[1]


@inline
def _subtract_pair(
    place: np.ndarray,
    nodes: np.ndarray,
    front: np.ndarray,
    row: int,
    column: int,
    half: int,
    sums: Pair,
) -> None:
    """Subtract ``sums`` from two neighbouring entries, each only if it is in the upper triangle."""
    if 0 <= row <= column:
        to = 2 * np.int64(place[nodes[np.uint32(row)], nodes[np.uint32(column)]]) + half
        store_half(front, to, load_half(front, to) - sums[0])
    if 0 <= row <= column + 1:
        to = 2 * np.int64(place[nodes[np.uint32(row)], nodes[np.uint32(column + 1)]]) + half
        store_half(front, to, load_half(front, to) - sums[1])


@kernel
def eliminate(pattern: FactorPattern, matrix: np.ndarray, min_pivots: np.ndarray) -> None:
    """Replace one matrix by its D⁻¹ and Lᵀ. ``min_pivots`` is as in ``eliminate_lanes``."""
    for supernode in range(len(pattern.supernodes) - 1):
        start, stop = pattern.supernodes[supernode], pattern.supernodes[supernode + 1]
        if stop - start > BLOCK:
            _eliminate_in_blocks(pattern, matrix, start, stop, min_pivots)
        else:
            _eliminate_in_turn(pattern, matrix, start, stop, min_pivots)


@kernel
def _eliminate_in_blocks(
    pattern: FactorPattern, matrix: np.ndarray, start: int, stop: int, min_pivots: np.ndarray
) -> None:
    """Eliminate the supernode from ``start`` to ``stop`` as a panel, as ``blocks`` describes."""
    first, place = pattern.first, pattern.place
    pivots = stop - start
    depth = whole_blocks(pivots)
    later_nodes = pattern.neighbour[first[stop - 1] + 1 : first[stop]]
    strips = (depth + whole_blocks(len(later_nodes))) // BLOCK
    panel = np.zeros((strips * depth // 2, LANES))
    factor = np.zeros((strips * depth // 2, LANES))
    flat_panel, flat_factor = panel.reshape(-1), factor.reshape(-1)
    sign = np.ones(depth)
    for pivot in range(pivots):
        sign[pivot] = pattern.sign[start + pivot]
        row = matrix[first[start + pivot] : first[start + pivot + 1]]
        for entry in range(len(row)):
            flat_panel[_panel_index(pivot, entry, pivots)] = row[entry]
    factorise_panel(panel, factor, sign, strips, min_pivots)
    for pivot in range(pivots):
        row = matrix[first[start + pivot] : first[start + pivot + 1]]
        for entry in range(len(row)):
            row[entry] = flat_factor[_panel_index(pivot, entry, pivots)]

    block = np.zeros((BLOCK * BLOCK // LANES, LANES))
    flat_block = block.reshape(-1)
    for top in range(0, len(later_nodes), BLOCK):
        left = (depth + top) // BLOCK * depth
        for side in range(top, len(later_nodes), BLOCK):
            for i in range(BLOCK):
                store_half(block, i, fill_half(0.0))
            right = (depth + side) // BLOCK * depth
            subtract_product(block, 0, flat_factor, left, panel, right, pivots)
            for i in range(top, min(top + BLOCK, len(later_nodes))):
                for j in range(max(i, side), min(side + BLOCK, len(later_nodes))):
                    change = flat_block[np.uint64((i - top) * BLOCK + j - side)]
                    matrix[place[later_nodes[np.uint64(i)], later_nodes[np.uint64(j)]]] += change


@inline
def _panel_index(pivot: int, entry: int, pivots: int) -> int:
    """Return where a flat panel of so many ``pivots`` has an entry of one pivot's row."""
    depth = whole_blocks(pivots)
    column = pivot + entry
    if column >= pivots:
        column += depth - pivots
    return (column // BLOCK * depth + pivot) * BLOCK + column % BLOCK


@kernel
def _eliminate_in_turn(
    pattern: FactorPattern, matrix: np.ndarray, start: int, stop: int, min_pivots: np.ndarray
) -> None:
    """Eliminate the pivots from ``start`` to ``stop``, one after another."""
    first, neighbour, place = pattern.first, pattern.neighbour, pattern.place
    for node in range(start, stop):
        diagonal, end = first[node], first[node + 1]
        inverse = inverse_pivot(matrix[diagonal], pattern.sign[node], min_pivots)
        matrix[diagonal] = inverse
        for entry in range(diagonal + 1, end):
            multiplier = matrix[entry] * inverse
            row = neighbour[entry]
            if first[row + 1] - first[row] == end - entry:  # The columns match, so need no look-up.
                _subtract_row(matrix[first[row] : first[row + 1]], multiplier, matrix[entry:end])
            else:
                for later in range(entry, end):
                    matrix[place[row, neighbour[later]]] -= multiplier * matrix[later]
            matrix[entry] = multiplier


@kernel
def _subtract_row(row: np.ndarray, multiplier: float, pivot_row: np.ndarray) -> None:
    for i in range(len(row)):
        row[i] -= multiplier * pivot_row[i]


@kernel
def substitute(pattern: FactorPattern, factor: np.ndarray, vector: np.ndarray) -> None:
    """Replace a right-hand side by the solution, given the ``factor`` that ``eliminate`` left."""
    first, neighbour = pattern.first, pattern.neighbour
    for node in range(len(vector)):
        for entry in range(first[node] + 1, first[node + 1]):
            vector[neighbour[entry]] -= factor[entry] * vector[node]
    for node in range(len(vector) - 1, -1, -1):
        value = vector[node] * factor[first[node]]
        for entry in range(first[node] + 1, first[node + 1]):
            value -= factor[entry] * vector[neighbour[entry]]
        vector[node] = value
