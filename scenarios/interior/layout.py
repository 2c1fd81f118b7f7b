"""Where each number of a programme lies in the tiles and the border of the Newton kernels.

It depends on the programme's pattern alone, so the cases of an ensemble share one.
"""

from typing import NamedTuple

import numpy as np

from sweep.kernels.compiler.lanes import LANES
from sweep.kernels.lp.elimination import Fill
from sweep.kernels.lp.newton import Pattern
from sweep.scenarios.interior.ordering import (
    amalgamated,
    fill_in,
    minimum_degree,
    pattern_of,
    stored,
)
from sweep.scenarios.interior.pattern import (
    AT_LEAST,
    COLUMN,
    EQUATION,
    Items,
    Repetition,
    Unfit,
)
from sweep.scenarios.interior.stretches import Stretches, packs_for_threads
from sweep.scenarios.programme import Programme

_MOST_NODES = 8000  # of a tile or the border: their tables of places grow as the square of this


class Tiling(NamedTuple):
    """The packs of stretches; or the bounds of the border, as one tile that has only slots."""

    pattern: Pattern
    shape: Fill
    border: np.ndarray  # (pack, chain + slot, lane)
    tiles: int  # of all packs

    @property
    def sizes(self) -> np.ndarray:
        """Its eliminated nodes, inequalities, entries and factor's entries, over all lanes."""
        pattern = self.pattern
        rows = (pattern.own + pattern.chain, len(pattern.starts) - 1, len(pattern.node))
        return self.tiles * LANES * np.array([*rows, self.shape.first[rows[0]]])


class Layout:
    """A vector is the border's nodes, then all parts' nodes, their slacks, and their duals.

    The border is the last chain of each stretch, the programme's other columns, a slack column for
    each of its other rows, those rows, and a spare node that takes whatever has no place.
    """

    def __init__(self, lp: Programme, items: Items, counts: np.ndarray) -> None:
        self.items, self._matrix, self._counts = items, lp.matrix, counts
        self.steps = int(counts.sum())
        self.border_columns = items.border[items.border < lp.columns.count]
        self.border_rows = items.border[len(self.border_columns) :] - lp.columns.count
        own = len(items.border)  # the columns and the slacks
        for packs in dict.fromkeys([packs_for_threads(self.steps, sum(lp.matrix.shape)), 1]):
            self.found = found = Repetition(lp, items, Stretches(counts, packs))
            self.border_size = LANES * ((found.joints + own + len(self.border_rows)) // LANES + 1)
            if max(self.border_size, len(items.kind) + found.slots.shape[1]) <= _MOST_NODES:
                break
        else:
            raise Unfit
        self.spare = self.border_size - 1
        self._order_tile()
        self.parts = [self._packs(), self._bounds_of_border(own)]
        self.nodes, self.pairs, self.entries, _ = np.sum(
            [part.sizes for part in self.parts], axis=0
        )
        self.slacks = self.border_size + self.nodes  # where they start
        self._place_variables()
        self._order_border(lp)

    def fits(self, lp: Programme, counts: np.ndarray) -> bool:
        old, new = self._matrix, lp.matrix
        pairs = (self._counts, counts), (old.row, new.row), (old.column, new.column)
        same = old.shape == new.shape and all(np.array_equal(*pair) for pair in pairs)
        return same and self.items.same(Items.of(lp, self.steps))

    def of_nodes(self, vector: np.ndarray) -> list[np.ndarray]:
        """Each part's (tile, eliminated node, lane)."""
        return self._split(vector[self.border_size : self.slacks], 0)

    def of_pairs(self, slacks: np.ndarray) -> list[np.ndarray]:
        """Each part's (tile, inequality, lane)."""
        return self._split(slacks, 1)

    def of_entries(self, numbers: np.ndarray) -> list[np.ndarray]:
        """Each part's (tile, entry, lane)."""
        return self._split(numbers[: self.entries], 2)

    def _split(self, flat: np.ndarray, kind: int) -> list[np.ndarray]:
        own = np.split(flat, np.cumsum([part.sizes[kind] for part in self.parts[:-1]]))
        return [it.reshape(part.tiles, -1, LANES) for it, part in zip(own, self.parts, strict=True)]

    def _order_tile(self) -> None:
        """Number a tile's nodes, inequalities and entries, and find what elimination fills."""
        found, kind, count = self.found, self.items.kind, len(self.items.kind)
        chain, slots = found.chain, found.slots.shape[1]
        own = np.setdiff1d(np.flatnonzero((kind == COLUMN) | (kind == EQUATION)), chain)
        ends = np.concatenate([own, count + chain, chain, 2 * count + np.arange(slots)])
        node = np.full(2 * count + slots, -1)
        node[ends] = np.arange(len(ends))
        # A bound is an inequality with one entry. Such rows are numbered after all ends.
        sides, bounded = self.items.bounded.nonzero()
        bounds = len(node) + np.arange(len(bounded))
        row, column = np.append(found.ends[0], bounds), np.append(found.ends[1], bounded)
        unequal = np.append(node, np.full(len(bounds), -1))[row] < 0
        span = len(node) + len(bounds)
        keys, entry = np.unique((unequal * span + row) * span + column, return_inverse=True)
        self._entry, self._bound_entry = np.split(entry, [found.ends.shape[1]])
        row, column, equal = keys // span % span, keys % span, int((keys < span * span).sum())
        rows = np.union1d(row[equal:], np.flatnonzero(kind >= AT_LEAST))
        starts = equal + np.append(row[equal:].searchsorted(rows), len(row) - equal)
        self._inequality = rows.searchsorted(np.arange(span))
        self._bounds = sides, bounded, self._inequality[bounds]

        links = [node[np.array([row[:equal], column[:equal]])]]
        for apart in range(1, int(np.diff(starts).max(initial=0))):  # within an inequality
            at = equal + np.flatnonzero(row[equal:-apart] == row[equal + apart :])
            links.append(node[column[np.array([at, at + apart])]])
        joined = pattern_of(np.hstack(links), len(ends))
        groups = [np.flatnonzero(kind[own] == first) for first in (COLUMN, EQUATION)]
        order = np.append(minimum_degree(joined, groups), np.arange(len(own), len(ends)))
        ends, joined = ends[order], pattern_of(order.argsort()[np.hstack(links)], len(ends))
        node[ends] = np.arange(len(ends))
        sign = np.where((ends < 2 * count) & (kind[ends % count] == EQUATION), -1.0, 1.0)
        self._node = node
        self.shape, carried = _steady_fill(joined, len(own), len(chain), sign)
        nodes = (node[column].astype(np.uint32), node[row[:equal]].astype(np.uint32))
        self.pattern = Pattern(len(own), len(chain), *nodes, starts.astype(np.uint32), carried)

    def _packs(self) -> Tiling:
        found = self.found
        joints = np.arange(found.joints).reshape(len(found.slots), -1)
        rows = found.slots >= found.joints + len(self.border_columns)  # these follow their slacks
        slots = np.where(found.slots < 0, self.spare, found.slots + rows * len(self.border_rows))
        border = np.hstack([joints, slots]).astype(np.uint32)
        packs = np.stack([pack.T for pack in np.split(border, found.stretches.packs)]).copy()
        return Tiling(self.pattern, self.shape, packs, len(packs) * found.stretches.length)

    def _bounds_of_border(self, columns: int) -> Tiling:
        slots = -(-columns // LANES)
        border = np.full(slots * LANES, self.spare, np.uint32)
        border[:columns] = self.found.joints + np.arange(columns)
        shape, carried = _steady_fill([1 << at for at in range(slots)], 0, 0, np.ones(slots))
        node = np.tile(np.arange(slots, dtype=np.uint32), 2)
        pattern = Pattern(0, 0, node, node[:0], np.arange(len(node) + 1, dtype=np.uint32), carried)
        return Tiling(pattern, shape, border.reshape(1, -1, LANES), 1)

    def _place_variables(self) -> None:
        found, pattern, kind = self.found, self.pattern, self.items.kind
        stretches, count, rows = found.stretches, len(kind), len(pattern.starts) - 1
        at_node = self.border_size + stretches.places(pattern.own + pattern.chain)
        at_slack = self.slacks + stretches.places(rows)
        at_entry = stretches.places(len(pattern.node))

        # (variable,): its node, or the slack of an inequality
        self.place = place = np.full(len(found.item), self.spare)
        own = np.flatnonzero((self._node[:count] >= 0) & (self._node[:count] < pattern.own))
        place[found.variables[own]] = at_node + LANES * self._node[own, None]
        later = self.border_size + stretches.places(pattern.own + pattern.chain, later=1)
        rank = np.arange(pattern.chain)[:, None]
        place[found.variables[found.chain]] = np.where(
            stretches.opens,
            stretches.stretch * pattern.chain + rank,
            later + LANES * (pattern.own + rank),
        )
        own = np.flatnonzero(kind >= AT_LEAST)
        homes = found.step[found.variables[own]]
        place[found.variables[own]] = at_slack[homes] + LANES * self._inequality[own, None]
        border, columns = np.arange(len(self.items.border)), len(self.border_columns)
        place[self.items.border] = (
            found.joints + border + (border >= columns) * len(self.border_rows)
        )

        # (entry,): its coefficient. After those of the tiles come a spare one, and the border's.
        entry = np.full(len(found.used), self.entries)
        entry[found.used] = LANES * self._entry
        self.coefficient = at_entry[found.home] + np.repeat(entry, found.runs.length)
        self.coefficient = np.minimum(self.coefficient, self.entries).astype(np.int32)

        # For each side: the columns that may have a bound there, its slack and its coefficient.
        # The slack of a row of the border is numbered as that row's variable.
        self.bounds, last = [], self.parts[-1].sizes[1]
        for side in range(2):
            here = self._bounds[0] == side
            own = border + side * last // 2 - last
            local = (
                found.variables[self._bounds[1][here]],
                at_slack + LANES * self._bounds[2][here, None],
                at_entry + LANES * self._bound_entry[here, None],
            )
            others = (self.items.border, self.slacks + self.pairs + own, self.entries + own)
            self.bounds.append(tuple(map(np.append, local, others)))

    def _order_border(self, lp: Programme) -> None:
        found, runs, slacks = self.found, self.found.runs, np.arange(len(self.border_rows))
        within = np.flatnonzero(np.repeat(found.within, runs.length))
        self.border_entries = len(within)
        self.coefficient[within] = self.entries + 1 + np.arange(len(within))
        rows = np.append(lp.matrix.row[within], self.border_rows)
        columns = self.place[lp.matrix.column[within]]
        # (2, entry): the row's node and the column's; the slacks' entries come last
        self.border_ends = np.array(
            [
                self.place[lp.columns.count + rows],
                np.append(columns, found.joints + len(self.border_columns) + slacks),
            ]
        )
        links = [self.border_ends]
        for pattern, shape, border, _ in self.parts:
            kept = pattern.own + pattern.chain
            left = np.repeat(np.arange(border.shape[1]), np.diff(shape.first[kept:].astype(int)))
            right = shape.neighbour[shape.first[kept] :] - kept
            links += [pack[np.array([left, right])].reshape(2, -1) for pack in border]
        distinct = np.unique(np.array([self.border_size, 1]) @ np.hstack(links))
        joined = pattern_of(np.array(np.divmod(distinct, self.border_size)), self.border_size)
        sign, chain = np.ones(self.border_size), self.items.kind[found.chain]
        sign[: found.joints] = np.tile(np.where(chain == COLUMN, 1.0, -1.0), len(found.slots))
        sign[self.border_ends[0]] = -1.0
        self.border_shape = stored(fill_in(joined, len(sign)), 0, sign)


def _steady_fill(
    joined: list[int], own: int, chain: int, sign: np.ndarray
) -> tuple[Fill, np.ndarray]:
    """The fill of a tile that inherits the fill of one like it, and the places that pass it on."""
    kept = own + chain

    def inherited(bits: int) -> int:
        return (bits >> kept & (1 << chain) - 1) << own | bits >> kept + chain << kept + chain

    def settled(upper: list[int]) -> list[int]:
        while True:
            upper = fill_in(upper, kept)
            heirs = [upper[at] | inherited(upper[at + chain]) for at in range(own, kept)]
            if heirs == upper[own:kept]:
                return upper
            upper[own:kept] = heirs

    shape = stored(settled(amalgamated(settled(joined), kept)), kept, sign)
    first = shape.first[kept : kept + chain + 1].astype(int)
    places, row = np.arange(first[0], first[-1]), np.repeat(np.arange(own, kept), np.diff(first))
    other = shape.neighbour[places].astype(int)
    heirs = shape.place[row, other - chain * (other < kept + chain)]
    return shape, np.array([places, heirs], np.uint32)
