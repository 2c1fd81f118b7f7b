"""Find the pattern that a programme repeats in every time step, from its blocks and entries alone.

A *variable* is a column or a row; the rows are numbered after all the columns. The variables of a
block with time steps form *items*. An item is one flow, say, or one bus's balance, in every step.
The other variables belong to the border, except that fixed columns and free rows are left out.

Each entry of the matrix is assigned to the tile of one time step, its *home*. The entry's row and
column must each lie in that step, in the next step, or in the border. The items that are reached in
the next step form the chain. A programme with any other entry is refused.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sweep.kernels.compiler.lanes import LANES
from sweep.scenarios.interior.stretches import Stretches
from sweep.scenarios.programme import Programme

# The kinds of item. UNUSED is a column that is fixed, or a row that is free, in every step.
UNUSED, COLUMN, EQUATION, AT_LEAST, AT_MOST = range(5)


class UnknownShape(Exception):
    """The programme does not have a shape that the interior point method can take."""


def is_inequality(kind: np.ndarray) -> np.ndarray:
    return kind >= AT_LEAST


@dataclass(frozen=True, eq=False)
class Items:
    """A programme's variables, sorted into items and the border."""

    start: np.ndarray  # (item,): its variable in the first time step
    kind: np.ndarray  # (item,)
    bounded: np.ndarray  # (2, item): whether it is a column with a lower bound; with an upper one
    border: np.ndarray  # the border's variables, columns first

    @classmethod
    def of(cls, lp: Programme, steps: int) -> "Items":
        """Sort the variables of ``lp``, which has so many time steps. Raises UnknownShape."""
        starts, kinds, bounded, border = [], [], [], []
        for blocks in lp.columns, lp.rows:
            are_columns = blocks is lp.columns
            offset = 0 if are_columns else lp.columns.count
            bounds = (lp.lower, lp.upper) if are_columns else (lp.row_lower, lp.row_upper)
            for block in blocks.values():
                if "step" not in block.axes:
                    least, most = (block.of(bound).ravel() for bound in bounds)
                    left_out = least == most if are_columns else np.isinf(least) & np.isinf(most)
                    border.append(offset + block.start + np.flatnonzero(~left_out))
                    continue
                if list(block.axes.items())[-1] != ("step", steps):
                    raise UnknownShape
                starts.append(offset + np.arange(block.start, block.stop, steps))
                lower, upper = (block.of(bound).reshape(-1, steps) for bound in bounds)
                differ = lower != upper
                sides = np.array([(np.isfinite(b) & differ).any(axis=1) for b in (lower, upper)])
                bounded.append(sides & are_columns)
                if are_columns:
                    kinds.append(np.where(differ.any(axis=1), COLUMN, UNUSED))
                    continue
                roles = np.array([~differ.all(axis=1), *sides])
                if (roles.sum(axis=0) > 1).any():  # a ranged row, or one that changes its kind
                    raise UnknownShape
                kinds.append(np.array([EQUATION, AT_LEAST, AT_MOST]) @ roles)
        return cls(*map(np.hstack, (starts, kinds, bounded, border)))

    def equals(self, other: "Items") -> bool:
        return all(map(np.array_equal, vars(self).values(), vars(other).values()))


class Runs(NamedTuple):
    """The matrix's entries, in runs. A run is one entry of the pattern, repeated in one stretch.

    Working on runs is much quicker than working on every entry.
    """

    first: np.ndarray  # (run,): its first entry
    length: np.ndarray  # (run,)
    item: np.ndarray  # (2, run): the items of its row and its column, as in ``Repetition.item``
    step: np.ndarray  # (2, run): the time steps of its first entry's row and column, or -1


class Repetition:
    """How a programme's entries map onto the pattern of one tile.

    An entry joins two *ends* in its home tile. The ends are numbered: first the tile's items, then
    the previous tile's items, which are those of the next time step, and then the slots.
    """

    def __init__(self, lp: Programme, items: Items, stretches: Stretches) -> None:
        """Raises UnknownShape if an entry joins time steps that are not neighbours."""
        self.items = items
        self.stretches = stretches
        item_count, border_count = len(items.kind), len(items.border)
        steps = np.arange(len(stretches.tile), dtype=np.int32)
        self.variables = items.start[:, None] + steps  # (item, step)

        # (variable,): its item. After the true items, each variable of the border has a number of
        # its own, and then all that are left out share one.
        self.item = np.full(sum(lp.matrix.shape), item_count + border_count, np.int32)
        self.item[self.variables] = np.arange(item_count)[:, None]
        self.item[items.border] = item_count + np.arange(border_count)
        kind = np.concatenate([items.kind, np.full(border_count, COLUMN), [UNUSED]])
        # (variable,): the time step in whose tile it lies, or -1
        self.step = np.full(len(self.item), -1, np.int32)
        self.step[self.variables] = steps

        rows, columns = lp.matrix.row + np.int32(lp.columns.count), lp.matrix.column
        runs = self._runs(rows, columns)
        # An inequality needs all its entries in one tile, so a ramp moves to the earlier step.
        row_step, column_step = runs.step
        looks_back = (column_step >= 0) & (row_step - column_step == 1)
        ramps = np.unique(runs.item[0, is_inequality(kind[runs.item[0]]) & looks_back])
        if len(ramps):
            self.step[self.variables[ramps]] = np.roll(steps, 1)
            runs = self._runs(rows, columns)
        self.runs = runs

        # An entry is at home with its column, unless that is in the border or its row is an
        # inequality.
        with_row = is_inequality(kind[runs.item[0]]) | (runs.step[1] < 0)
        home = np.where(with_row, *runs.step)
        self.home = self.step[np.where(np.repeat(with_row, runs.length), rows, columns)]  # (entry,)
        used = (kind[runs.item] != UNUSED).all(axis=0)
        self.in_tiles = used & (home >= 0)  # (run,)
        self.in_border = used & (home < 0)  # (run,)
        in_tiles = self.in_tiles
        self._find_ends(runs.item[:, in_tiles], runs.step[:, in_tiles], home[in_tiles])

    def _runs(self, rows: np.ndarray, columns: np.ndarray) -> Runs:
        """Cut the entries into runs, given the variables of their rows and their columns."""
        stretch = np.append(self.stretches.stretch, 0).astype(np.int32)  # The last is for step -1.
        item_and_stretch = self.item * np.int32(stretch.max() + 1) + stretch[self.step]
        row_step, column_step = self.step.take(rows), self.step.take(columns)
        both_have_steps = (row_step | column_step) >= 0
        lag = (row_step - column_step) * both_have_steps
        begins_run = np.ones(len(lag), bool)
        begins_run[1:] = lag[1:] != lag[:-1]
        for variables in rows, columns:
            label = item_and_stretch.take(variables)
            begins_run[1:] |= label[1:] != label[:-1]
        first = np.flatnonzero(begins_run)
        variables = np.array([rows[first], columns[first]])
        length = np.diff(first, append=len(lag))
        return Runs(first, length, self.item[variables], self.step[variables])

    def _find_ends(self, item: np.ndarray, step: np.ndarray, home: np.ndarray) -> None:
        """Set ``chain``, ``separators``, ``slots`` and ``ends``, from the runs in the tiles."""
        stretches = self.stretches
        item_count = len(self.items.kind)
        in_other_step = (step >= 0) & (step != home)
        # The chain in a stretch's first step is a separator, and belongs to the border. So any one
        # entry may reach it, such as the one that closes a store's cycle.
        in_separator = in_other_step & stretches.is_first[step]
        is_single = self.runs.length[self.in_tiles] == 1
        out_of_reach = np.where(in_separator, ~is_single, step != home + 1)
        if (in_other_step & out_of_reach).any():
            raise UnknownShape
        chain = np.unique(item[in_other_step])
        self.chain = chain[self.items.kind[chain].argsort(kind="stable")]  # items, columns first
        chain_position = np.zeros(item_count + len(self.items.border), int)
        chain_position[self.chain] = np.arange(len(chain))

        # The border is numbered here with the separators first, and then ``items.border``.
        self.separators = stretches.packs * LANES * len(chain)
        separator = stretches.stretch[step] * len(chain) + chain_position[item]
        border_node = np.where(step < 0, self.separators + item - item_count, separator)
        side, run = np.nonzero(in_separator | (step < 0))
        stretch = stretches.stretch[home[run]]
        slot = self._assign_slots(stretch, border_node[side, run], item[1 - side, run])
        self.ends = (item + item_count * in_other_step).astype(np.int64)  # (2, run in the tiles)
        self.ends[side, run] = 2 * item_count + slot

    def _assign_slots(self, stretch: np.ndarray, node: np.ndarray, user: np.ndarray) -> np.ndarray:
        """Return the slot of each reference to the border, and set ``slots``.

        A reference is made in a ``stretch``, to a border ``node``, by the item ``user``. Nodes that
        the same item uses in different stretches share a slot, such as a plant's capacity in each
        period. That keeps the tile small.
        """
        # Keep one reference for each stretch and node: the one with the lowest user.
        order = np.lexsort((user, node, stretch))
        is_new = (np.diff([stretch[order], node[order]], prepend=-1) != 0).any(axis=0)
        distinct = order[is_new]
        stretch, node, user = stretch[distinct], node[distinct], user[distinct]

        # A slot is named by a user, and by the node's rank among that user's nodes in the stretch.
        by_user = np.lexsort((node, user, stretch))
        group = (stretch * (user.max(initial=0) + 1) + user)[by_user]
        rank = np.empty_like(by_user)
        rank[by_user] = np.arange(len(group)) - group.searchsorted(group)
        names, slot = np.unique(user * np.int64(len(group)) + rank, return_inverse=True)

        # (stretch, slot): the border's node, or -1 where the stretch does not use the slot
        self.slots = np.full((self.stretches.packs * LANES, len(names)), -1)
        self.slots[stretch, slot] = node
        slot_of_reference = np.empty_like(order)
        slot_of_reference[order] = slot[is_new.cumsum() - 1]
        return slot_of_reference
