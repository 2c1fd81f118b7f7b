"""Number the nodes, inequalities and entries of one tile, and find what its elimination fills.

Columns and equations become nodes, and the equations' entries form K. Each inequality, and each
bound of a column, becomes a row of G. In the Newton matrix K + Gᵀ (z / s) G, an entry of K joins
two nodes, and a row of G joins all its columns to each other.
"""

import numpy as np

from sweep.kernels.lp.interior.tiles import TilePattern
from sweep.scenarios.interior.ordering import graph_of, minimum_degree, periodic_fill
from sweep.scenarios.interior.pattern import COLUMN, EQUATION, Repetition, is_inequality


class TileStructure:
    """The kernels' ``pattern`` and ``factor_pattern`` for a tile, and where each item is in them.

    Rows and columns are given here as the *ends* that ``Repetition`` numbers. A bound is an
    inequality with one entry, and such rows are numbered after all the ends.
    """

    def __init__(self, repetition: Repetition) -> None:
        items, chain = repetition.items, repetition.chain
        kind = items.kind
        item_count = len(kind)
        first_slot, slot_count = 2 * item_count, repetition.slots.shape[1]
        local = np.setdiff1d(np.flatnonzero((kind == COLUMN) | (kind == EQUATION)), chain)
        slots = first_slot + np.arange(slot_count)
        node_ends = np.concatenate([local, item_count + chain, chain, slots])
        # (end,): its node, or -1. The local nodes are renumbered below, once they are ordered.
        self.node = np.full(first_slot + slot_count, -1)
        self.node[node_ends] = np.arange(len(node_ends))
        row, column, starts = self._number_entries(repetition)
        k_entries = starts[0]

        # The local columns are eliminated before the local equations, as in normal equations.
        edges = self.node[_joined_ends(row, column, starts)]
        groups = [np.flatnonzero(kind[local] == group) for group in (COLUMN, EQUATION)]
        local_order = minimum_degree(graph_of(edges, len(node_ends)), groups)
        free_columns = np.setdiff1d(groups[0], self.node[column[k_entries:]])
        local_order = _after_an_equation(local_order, free_columns, edges[:, :k_entries])
        order = np.append(local_order, np.arange(len(local), len(node_ends)))
        node_ends = node_ends[order]
        self.node[node_ends] = np.arange(len(node_ends))
        graph = graph_of(order.argsort()[edges], len(node_ends))

        is_equation = (node_ends < first_slot) & (kind[node_ends % item_count] == EQUATION)
        sign = np.where(is_equation, -1.0, 1.0)
        self.factor_pattern, carried = periodic_fill(graph, len(local), len(chain), sign)
        self.pattern = TilePattern(
            local=len(local),
            chain=len(chain),
            node=self.node[column].astype(np.uint32),
            partner=self.node[row[:k_entries]].astype(np.uint32),
            starts=starts.astype(np.uint32),
            carried=carried,
        )

    def _number_entries(self, repetition: Repetition) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Sort the tile's distinct entries: those of K, and then those of G, row by row.

        Returns the row and the column of each entry, and the first entry of each inequality.
        """
        items = repetition.items
        # (bound,): 0 for a lower bound and 1 for an upper one; and the item that it bounds
        self.bound_side, self.bound_item = items.bounded.nonzero()
        bound_rows = len(self.node) + np.arange(len(self.bound_item))
        row = np.append(repetition.ends[0], bound_rows)
        column = np.append(repetition.ends[1], self.bound_item)
        in_g = np.append(self.node, np.full(len(bound_rows), -1))[row] < 0

        span = len(self.node) + len(bound_rows)
        shape = (2, span, span)
        keys = np.ravel_multi_index((in_g, row, column), shape)
        keys, entry = np.unique(keys, return_inverse=True)
        # (run in the tiles,) and (bound,): its entry
        self.run_entry, self.bound_entry = np.split(entry, [repetition.ends.shape[1]])
        matrix, row, column = np.unravel_index(keys, shape)

        k_entries = int((matrix == 0).sum())
        g_rows = row[k_entries:]
        inequalities = np.union1d(g_rows, np.flatnonzero(is_inequality(items.kind)))
        starts = k_entries + np.append(g_rows.searchsorted(inequalities), len(g_rows))
        self.inequality = inequalities.searchsorted(np.arange(span))  # (row,): its row of G
        self.bound_inequality = self.inequality[bound_rows]  # (bound,)
        return row, column, starts


def _joined_ends(row: np.ndarray, column: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Return the pairs of ends, shaped (2, pair), that have an entry in the Newton matrix."""
    k_entries = starts[0]
    pairs = [np.array([row[:k_entries], column[:k_entries]])]
    longest_inequality = int(np.diff(starts).max(initial=0))
    for distance in range(1, longest_inequality):
        same_row = row[k_entries:-distance] == row[k_entries + distance :]
        entry = k_entries + np.flatnonzero(same_row)
        pairs.append(column[np.array([entry, entry + distance])])
    return np.hstack(pairs)


def _after_an_equation(order: np.ndarray, columns: np.ndarray, entries: np.ndarray) -> np.ndarray:
    """Return ``order`` with each of the free ``columns`` just after the first of its equations.

    A free column, such as a store's net dispatch, has only the regularisation on its diagonal.
    Dividing by that would round away all else in its equations. Once one of them is eliminated,
    the column has a true pivot. ``entries`` has the nodes of K's rows and columns.
    """
    rank = order.argsort().astype(float)
    equation, column = entries[:, np.isin(entries[1], columns) & (entries[0] < len(order))]
    rank[column] = np.inf
    np.minimum.at(rank, column, rank[equation] + 0.5)
    return rank.argsort(kind="stable")
