"""Where each number of a programme lies in the tiles and the border of the Newton kernels.

A layout depends on the programme's pattern alone, so the cases of an ensemble share one.

There are two *tilings*: the packs of time steps, and one further tile that holds only the bounds of
the border's columns. A point is one flat vector:

    the border's nodes | each tiling's nodes | each tiling's slacks | each tiling's duals

Every row of the border is an equation, and so is given a slack column that takes its bounds. The
border's nodes are, in order:

    separators | columns | a slack column for each row | rows | padding

The *separators* are the chain at the end of each stretch. The last node of the padding is a
*dummy*, which takes whatever has no place of its own.
"""

from typing import NamedTuple

import numpy as np

from sweep.kernels.compiler.lanes import LANES
from sweep.kernels.lp.interior import settings
from sweep.kernels.lp.interior.elimination import FactorPattern
from sweep.kernels.lp.interior.tiles import TilePattern
from sweep.scenarios.interior.ordering import (
    factor_pattern_of,
    fill_in,
    graph_of_matrix,
    periodic_fill,
    relaxed,
)
from sweep.scenarios.interior.pattern import COLUMN, Items, Repetition, UnknownShape, is_inequality
from sweep.scenarios.interior.stretches import Stretches, packs_for_threads
from sweep.scenarios.interior.tile_structure import TileStructure
from sweep.scenarios.interior.tiling import Tiling
from sweep.scenarios.programme import Programme


class BoundPlaces(NamedTuple):
    """The places of all lower bounds, or of all upper bounds. The border's come last."""

    variable: np.ndarray  # a column; or a row of the border, whose slack column takes the bound
    slack: np.ndarray  # the place of the bound's slack in a point
    coefficient: np.ndarray  # the place of its one entry of G among the coefficients


class VectorLayout:
    """The place of every variable, entry and bound of the programmes that have one pattern.

    ``place`` gives each variable's place in a point: its node or, for an inequality, its slack.
    ``coefficient`` gives each entry's place in a vector of coefficients, which holds the tilings'
    ``entries``, then a dummy, and then the ``border_entries``.
    """

    def __init__(self, lp: Programme, items: Items, counts: np.ndarray) -> None:
        """``counts`` has the number of time steps in each period. Raises UnknownShape."""
        self.items = items
        self.steps = int(counts.sum())
        self._matrix = lp.matrix
        self._counts = counts
        self.border_columns = items.border[items.border < lp.columns.count]
        self.border_rows = items.border[len(self.border_columns) :] - lp.columns.count
        self.repetition, self.border_size = self._partition_time(lp)
        self.dummy = self.border_size - 1

        tile = TileStructure(self.repetition)
        stretches = self.repetition.stretches
        shared_nodes = tile.pattern.chain + self.repetition.slots.shape[1]
        if stretches.packs == 1 and shared_nodes >= settings.MIN_NODES_TO_SPREAD:
            stretches.spread()
        self.tilings = [self._tiling_of_steps(tile), self._tiling_of_border_bounds()]
        self.nodes = self.border_size + sum(tiling.nodes for tiling in self.tilings)
        self.inequalities = sum(tiling.inequalities for tiling in self.tilings)
        self.entries = sum(tiling.entries for tiling in self.tilings)

        # (step,): the places of the first slack and the first coefficient in its tile and lane
        first_slack = self.nodes + stretches.places(len(tile.pattern.starts) - 1)
        first_entry = stretches.places(len(tile.pattern.node))
        self.place = self._place_variables(tile, first_slack)
        self.lower_bounds = self._place_bounds(tile, 0, first_slack, first_entry)
        self.upper_bounds = self._place_bounds(tile, 1, first_slack, first_entry)
        in_border = np.flatnonzero(
            np.repeat(self.repetition.in_border, self.repetition.runs.length)
        )
        self.border_entries = len(in_border)
        self.coefficient = self._place_entries(tile, first_entry, in_border)
        self.border_entry_nodes = self._nodes_of_border_entries(lp, in_border)
        self.border_factor_pattern = self._factorise_border()

    def fits(self, lp: Programme, counts: np.ndarray) -> bool:
        """Whether another programme, with ``counts`` steps in its periods, has the same pattern."""
        old, new = self._matrix, lp.matrix
        pairs = (self._counts, counts), (old.row, new.row), (old.column, new.column)
        same_entries = old.shape == new.shape and all(np.array_equal(*pair) for pair in pairs)
        return same_entries and self.items.equals(Items.of(lp, self.steps))

    def split_nodes(self, vector: np.ndarray) -> list[np.ndarray]:
        """View a vector that begins with all nodes as (tile, node, lane) for each tiling."""
        return self._split(vector[self.border_size : self.nodes], self.tilings[0].nodes)

    def split_inequalities(self, vector: np.ndarray) -> list[np.ndarray]:
        """View a vector over the inequalities as (tile, inequality, lane) for each tiling."""
        return self._split(vector, self.tilings[0].inequalities)

    def split_entries(self, coefficients: np.ndarray) -> list[np.ndarray]:
        """View the coefficients as (tile, entry, lane) for each tiling."""
        return self._split(coefficients[: self.entries], self.tilings[0].entries)

    def _split(self, flat: np.ndarray, first_size: int) -> list[np.ndarray]:
        pieces = zip(np.split(flat, [first_size]), self.tilings, strict=True)
        return [piece.reshape(tiling.tiles, -1, LANES) for piece, tiling in pieces]

    def _partition_time(self, lp: Programme) -> tuple[Repetition, int]:
        """Cut time into stretches, and return the repetition and the size of the border.

        The packs for threads are halved for as long as they make the border too large.
        """
        items = self.items
        packs = packs_for_threads(self.steps, sum(lp.matrix.shape))
        while packs:
            repetition = Repetition(lp, items, Stretches(self._counts, packs))
            unpadded = repetition.separators + len(items.border) + len(self.border_rows)
            border_size = LANES * (unpadded // LANES + 1)
            tile_size = len(items.kind) + repetition.slots.shape[1]
            if max(border_size, tile_size) <= settings.MAX_NODES:
                return repetition, border_size
            packs //= 2
        raise UnknownShape

    def _with_slack_columns(self, nodes: np.ndarray) -> np.ndarray:
        """Convert border nodes from the numbering of ``Repetition``, which has no slack columns."""
        is_row = nodes >= self.repetition.separators + len(self.border_columns)
        return np.where(is_row, nodes + len(self.border_rows), nodes)

    def _tiling_of_steps(self, tile: TileStructure) -> Tiling:
        slots, stretches = self.repetition.slots, self.repetition.stretches
        separators = np.arange(self.repetition.separators).reshape(len(slots), -1)
        slot_nodes = np.where(slots < 0, self.dummy, self._with_slack_columns(slots))
        by_stretch = np.hstack([separators, slot_nodes])
        by_pack = np.full((stretches.packs, by_stretch.shape[1], LANES), self.dummy, np.uint32)
        by_pack[..., : stretches.lanes] = [pack.T for pack in np.split(by_stretch, stretches.packs)]
        tiles = stretches.packs * stretches.length
        return Tiling(tile.pattern, tile.factor_pattern, by_pack, tiles, stretches.lanes)

    def _tiling_of_border_bounds(self) -> Tiling:
        """Return one tile whose slots are the border's columns and slack columns, LANES to a slot.

        Its inequalities are a lower bound for each slot, and then an upper bound for each.
        """
        columns = len(self.items.border)
        slots = -(-columns // LANES)
        border_nodes = np.full(slots * LANES, self.dummy, np.uint32)
        border_nodes[:columns] = self.repetition.separators + np.arange(columns)
        diagonal = [1 << slot for slot in range(slots)]
        factor_pattern, carried = periodic_fill(diagonal, 0, 0, np.ones(slots))
        node = np.tile(np.arange(slots, dtype=np.uint32), 2)
        starts = np.arange(len(node) + 1, dtype=np.uint32)
        pattern = TilePattern(0, 0, node, node[:0], starts, carried)
        return Tiling(pattern, factor_pattern, border_nodes.reshape(1, -1, LANES), 1, LANES)

    def _place_variables(self, tile: TileStructure, first_slack: np.ndarray) -> np.ndarray:
        """Return the place of each variable in a point."""
        repetition, pattern = self.repetition, tile.pattern
        stretches, variables = repetition.stretches, repetition.variables
        eliminated = pattern.local + pattern.chain
        place = np.full(len(repetition.item), self.dummy)

        node = tile.node[: len(self.items.kind)]
        local = np.flatnonzero((node >= 0) & (node < pattern.local))
        first_node = self.border_size + stretches.places(eliminated)
        place[variables[local]] = first_node + LANES * node[local, None]

        # A chain is stored in the next tile, or in the border at the end of a stretch.
        position = np.arange(pattern.chain)[:, None]
        first_node = self.border_size + stretches.places(eliminated, tiles_later=1)
        in_next_tile = first_node + LANES * (pattern.local + position)
        separator = stretches.stretch * pattern.chain + position
        place[variables[repetition.chain]] = np.where(stretches.is_first, separator, in_next_tile)

        inequalities = np.flatnonzero(is_inequality(self.items.kind))
        rows = variables[inequalities]
        offset = LANES * tile.inequality[inequalities, None]
        place[rows] = first_slack[repetition.step[rows]] + offset

        border = repetition.separators + np.arange(len(self.items.border))
        place[self.items.border] = self._with_slack_columns(border)
        return place

    def _place_bounds(
        self, tile: TileStructure, side: int, first_slack: np.ndarray, first_entry: np.ndarray
    ) -> BoundPlaces:
        """Return the places of the lower bounds if ``side`` is 0, and of the upper ones if 1."""
        on_side = tile.bound_side == side
        columns = self.repetition.variables[tile.bound_item[on_side]]
        slacks = first_slack + LANES * tile.bound_inequality[on_side, None]
        coefficients = first_entry + LANES * tile.bound_entry[on_side, None]
        steps, border_bounds = self.tilings
        # In the tile of the border's bounds, each inequality has one entry, with the same index.
        index = side * (border_bounds.inequalities // 2) + np.arange(len(self.items.border))
        return BoundPlaces(
            np.append(columns, self.items.border),
            np.append(slacks, self.nodes + steps.inequalities + index),
            np.append(coefficients, steps.entries + index),
        )

    def _place_entries(
        self, tile: TileStructure, first_entry: np.ndarray, in_border: np.ndarray
    ) -> np.ndarray:
        """Return the place of each entry among the coefficients. Unused ones go to the dummy."""
        repetition = self.repetition
        dummy = self.entries
        offset = np.full(len(repetition.in_tiles), dummy)  # (run,)
        offset[repetition.in_tiles] = LANES * tile.run_entry
        places = first_entry[repetition.home] + np.repeat(offset, repetition.runs.length)
        places = np.minimum(places, dummy).astype(np.int32)
        places[in_border] = dummy + 1 + np.arange(len(in_border))
        return places

    def _nodes_of_border_entries(self, lp: Programme, in_border: np.ndarray) -> np.ndarray:
        """Return the row's and the column's node of the entries ``in_border``, shaped (2, entry).

        One more entry follows for each row of the border, in its slack column.
        """
        rows = np.append(lp.matrix.row[in_border], self.border_rows)
        first_slack_column = self.repetition.separators + len(self.border_columns)
        slack_columns = first_slack_column + np.arange(len(self.border_rows))
        column_nodes = np.append(self.place[lp.matrix.column[in_border]], slack_columns)
        return np.array([self.place[lp.columns.count + rows], column_nodes])

    def _factorise_border(self) -> FactorPattern:
        """Return the pattern of the border's factor: its entries, what the tiles add, and fill."""
        repetition, size = self.repetition, self.border_size
        joined = np.zeros((size, size), bool)
        joined[*self.border_entry_nodes] = True
        for tiling in self.tilings:
            rows, columns = tiling.complement_entries()
            for nodes in np.hstack(list(tiling.border_nodes)).T:
                joined[nodes[rows], nodes[columns]] = True

        sign = np.ones(size)
        chain_sign = np.where(self.items.kind[repetition.chain] == COLUMN, 1.0, -1.0)
        sign[: repetition.separators] = np.tile(chain_sign, len(repetition.slots))
        sign[self.border_entry_nodes[0]] = -1.0
        upper = relaxed(fill_in(graph_of_matrix(joined), size), repetition.separators)
        return factor_pattern_of(upper, size, sign, supernode_pivots=size)
