"""The symbolic factorisation: in which order nodes are eliminated, and which entries that fills.

Eliminating a node joins all its remaining neighbours to each other. The new entries are *fill*.

A set of nodes is a Python integer with one bit for each node, so that a union is one operation. A
*graph* is a list with the set of each node's neighbours, and of the node itself. An *upper* pattern
is the same for a matrix's upper triangle: no set has a node that comes before its own.
"""

from heapq import heapify, heappop, heappush

import numpy as np

from sweep.kernels.lp.interior import settings
from sweep.kernels.lp.interior.blocks import BLOCK
from sweep.kernels.lp.interior.elimination import FactorPattern


def graph_of(edges: np.ndarray, nodes: int) -> list[int]:
    """Return the undirected graph with these ``edges``, which are shaped (2, edge)."""
    joined = np.zeros((nodes, nodes), bool)
    joined[edges[0], edges[1]] = True
    return graph_of_matrix(joined)


def graph_of_matrix(joined: np.ndarray) -> list[int]:
    """Return the undirected graph with an edge wherever a square boolean matrix is true."""
    symmetric = joined | joined.T | np.eye(len(joined), dtype=bool)
    packed = np.packbits(symmetric, axis=1, bitorder="little")
    return [int.from_bytes(row.tobytes(), "little") for row in packed]


def minimum_degree(graph: list[int], groups: list[np.ndarray]) -> np.ndarray:
    """Order the nodes of each group in turn, always taking one with the fewest neighbours left."""
    graph = graph.copy()
    order = []
    for group in groups:
        remaining = set(group.tolist())
        queue = [(graph[node].bit_count(), node) for node in remaining]
        heapify(queue)
        while remaining:
            degree, node = heappop(queue)
            if node not in remaining or degree != graph[node].bit_count():
                continue  # This entry of the queue is out of date.
            remaining.remove(node)
            order.append(node)
            itself = 1 << node
            neighbours = graph[node] ^ itself
            for other in _members(neighbours):
                graph[other] = (graph[other] | neighbours) ^ itself
                if other in remaining:
                    heappush(queue, (graph[other].bit_count(), other))
    return np.array(order, np.intp)


def fill_in(graph: list[int], pivots: int) -> list[int]:
    """Return the upper pattern of a graph, with the fill from its first ``pivots`` nodes."""
    upper = [_from_node(neighbours, node) for node, neighbours in enumerate(graph)]
    for node in range(pivots):
        neighbours = upper[node] ^ (1 << node)
        # The lowest neighbour is the node's parent in the elimination tree. A parent that is a
        # pivot passes the fill on to the other neighbours when its own turn comes.
        parent = (neighbours & -neighbours).bit_length() - 1
        for other in [parent] if 0 <= parent < pivots else _members(neighbours):
            upper[other] |= _from_node(neighbours, other)
    return upper


def amalgamated(upper: list[int], pivots: int) -> list[int]:
    """Return ``upper`` with explicit zeros that make the last pivots one dense block.

    Dense rows form supernodes, whose products are cheaper. The block starts at the pivot for which
    the estimated saving is largest, and is empty if no start saves enough.
    """
    union = 0  # the columns of all rows in the block
    sparse_work = 0  # twice the products that its rows take as they are
    best = (settings.MIN_AMALGAMATION_SAVING, pivots, 0)
    blocked_cost = settings.SUPERNODE_PRODUCT_COST
    for size, node in enumerate(reversed(range(pivots)), 1):
        union |= upper[node]
        sparse_work += upper[node].bit_count() ** 2
        # The dense rows' lengths rise one by one. An integral gives the sum of their squares.
        shortest = (union >> pivots).bit_count() + 0.5
        dense_work = ((shortest + size) ** 3 - shortest**3) / 3
        product_cost = blocked_cost + (1 - blocked_cost) / min(size, settings.MAX_SUPERNODE_PIVOTS)
        best = max(best, (sparse_work - dense_work * product_cost, node, union))
    _, start, union = best
    block = [_from_node(union, node) for node in range(start, pivots)]
    return [*upper[:start], *block, *upper[pivots:]]


def relaxed(upper: list[int], first: int) -> list[int]:
    """Return a filled pattern with explicit zeros that join rows from ``first`` on in supernodes.

    A row that reaches the next one takes all its columns, unless that more than doubles it. This
    makes no further fill (Ashcraft and Grimes 1989).
    """
    upper = upper.copy()
    for node in range(len(upper) - 2, first - 1, -1):
        row, next_row = upper[node], upper[node + 1]
        if row >> (node + 1) & 1 and next_row.bit_count() <= 2 * row.bit_count():
            upper[node] = row | next_row
    return upper


def factor_pattern_of(
    upper: list[int],
    pivots: int,
    sign: np.ndarray,
    supernode_pivots: int = settings.MAX_SUPERNODE_PIVOTS,
) -> FactorPattern:
    """Give each entry of a filled upper pattern a place, and group its pivots into supernodes."""
    width = len(upper) // 8 + 1
    packed = np.frombuffer(b"".join(row.to_bytes(width, "little") for row in upper), np.uint8)
    rows, columns = np.unpackbits(packed.reshape(-1, width), axis=1, bitorder="little").nonzero()
    neighbour = columns.astype(np.uint32)
    lengths = [row.bit_count() for row in upper]
    place = np.zeros((len(upper), len(upper)), np.uint32)
    place[rows, neighbour] = place[neighbour, rows] = np.arange(len(rows))
    starts = [0]
    for node in range(1, pivots):
        continues = upper[node - 1] == upper[node] | (1 << (node - 1))
        if not continues or node - starts[-1] == supernode_pivots:
            starts.append(node)
    supernodes = np.array([*starts, pivots] if pivots else [0], np.int64)
    first = np.cumsum([0, *lengths], dtype=np.uint32)
    return FactorPattern(first, neighbour, place, supernodes, sign)


def periodic_fill(
    graph: list[int], local: int, chain: int, sign: np.ndarray
) -> tuple[FactorPattern, np.ndarray]:
    """Return the factor's pattern that serves every tile, and ``TilePattern.carried`` for it.

    A tile's nodes are ``local`` ones, the previous tile's ``chain``, its own chain, and the slots.
    Elimination leaves fill in the rows of the tile's own chain. The next tile inherits that fill,
    which may cause more, so the pattern is grown until it no longer changes.

    If the last pivots are better left to a dense front, the pattern has only the pivots before
    them, and carries nothing.
    """
    pivots = local + chain
    first_slot = pivots + chain

    def in_next_tile(nodes: int) -> int:
        """Renumber a set: the tile's own chain becomes the previous one, and the slots stay."""
        slots = _from_node(nodes, first_slot)
        own_chain = _from_node(nodes, pivots) ^ slots
        return (own_chain >> chain) | slots

    def fixed_point(upper: list[int]) -> list[int]:
        while True:
            upper = fill_in(upper, pivots)
            grown = [upper[row] | in_next_tile(upper[row + chain]) for row in range(local, pivots)]
            if grown == upper[local:pivots]:
                return upper
            upper[local:pivots] = grown

    upper = fixed_point(graph)
    sparse_pivots = _sparse_pivots(upper, local, chain)
    if sparse_pivots < pivots:
        pattern = factor_pattern_of(fill_in(graph, sparse_pivots), sparse_pivots, sign)
        return pattern, np.zeros((2, 0), np.uint32)
    upper = fixed_point(amalgamated(upper, pivots))
    pattern = factor_pattern_of(upper, pivots, sign)
    chain_starts = pattern.first[pivots : first_slot + 1].astype(int)
    sources = np.arange(chain_starts[0], chain_starts[-1])
    next_row = np.repeat(np.arange(local, pivots), np.diff(chain_starts))
    column = pattern.neighbour[sources].astype(int)
    next_column = np.where(column < first_slot, column - chain, column)
    return pattern, np.array([sources, pattern.place[next_row, next_column]], np.uint32)


def _sparse_pivots(upper: list[int], local: int, chain: int) -> int:
    """Return how many of a tile's pivots the lanes should eliminate, before a dense front does.

    A dense front takes the whole chain, and whole blocks of the last local nodes.
    """
    pivots = local + chain
    work = np.cumsum([0.0, *(row.bit_count() ** 2 for row in upper[:pivots])])
    starts = np.arange(local, -1, -BLOCK)
    beyond = len(upper) - pivots + BLOCK  # the columns after the pivots' own, with their padding
    width = beyond + local - starts + -(-chain // BLOCK) * BLOCK
    products = (width**3.0 - beyond**3) / 3 + settings.PANEL_OVERHEAD_PIVOTS * width**2
    dense_work = settings.PANEL_PRODUCT_COST * products
    best = np.argmin(work[starts] + dense_work)
    work_in_lanes = settings.SUPERNODE_PRODUCT_COST * (work[-1] - work[starts[best]])
    return int(starts[best]) if dense_work[best] < work_in_lanes else pivots


def _from_node(nodes: int, first: int) -> int:
    """Return a set without the nodes that come before ``first``."""
    return (nodes >> first) << first


def _members(nodes: int) -> list[int]:
    """List the nodes of a set, from the highest to the lowest."""
    members = []
    while nodes:
        highest = nodes.bit_length() - 1
        members.append(highest)
        nodes ^= 1 << highest
    return members
