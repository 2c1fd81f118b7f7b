"""A set of tiles with one pattern: its sizes, and the memory of its dense front."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sweep.kernels.compiler.lanes import LANES, zeros
from sweep.kernels.lp.interior.blocks import BLOCK
from sweep.kernels.lp.interior.dense_front import DenseFront
from sweep.kernels.lp.interior.elimination import FactorPattern
from sweep.kernels.lp.interior.tiles import TilePattern


class Tiling(NamedTuple):
    """A set of tiles with one pattern. Its sizes count all tiles and lanes."""

    pattern: TilePattern
    factor_pattern: FactorPattern
    border_nodes: np.ndarray  # (pack, chain + slot, lane), as in ``TileData``
    tiles: int  # in all packs
    lanes: int  # those of each pack that are in use

    @property
    def nodes(self) -> int:
        """The number of nodes that are eliminated in the tiles."""
        return self.tiles * LANES * (self.pattern.local + self.pattern.chain)

    @property
    def inequalities(self) -> int:
        return self.tiles * LANES * (len(self.pattern.starts) - 1)

    @property
    def entries(self) -> int:
        return self.tiles * LANES * len(self.pattern.node)

    @property
    def sparse_pivots(self) -> int:
        """The number of a tile's pivots that the lanes eliminate, before any dense front."""
        return int(self.factor_pattern.supernodes[-1])

    @property
    def has_dense_front(self) -> bool:
        return self.sparse_pivots < self.pattern.local + self.pattern.chain

    @property
    def factor_entries(self) -> int:
        return self.tiles * LANES * int(self.factor_pattern.first[self.sparse_pivots])

    def complement_entries(self) -> tuple[np.ndarray, ...]:
        """Return the row and the column, among the chain and the slots, of what is left over."""
        size = self.border_nodes.shape[1]
        if self.has_dense_front:
            return np.triu_indices(size)
        starts = self.factor_pattern.first[self.sparse_pivots :].astype(int)
        rows = np.repeat(np.arange(size), np.diff(starts))
        return rows, self.factor_pattern.neighbour[starts[0] :] - self.sparse_pivots

    def new_dense_front(self) -> DenseFront:
        """Return the dense front with all its memory. It is empty if the lanes take every pivot."""
        local, chain = self.pattern.local, self.pattern.chain
        sign = self.factor_pattern.sign
        limits = [self.sparse_pivots, local, local + chain, local + 2 * chain, len(sign)]
        if not self.has_dense_front:
            limits = [0] * len(limits)
        groups = [
            np.append(np.arange(start, stop), np.full((start - stop) % BLOCK, -1))
            for start, stop in pairwise(limits)
        ]
        node = np.concatenate(groups)
        position = np.zeros(len(sign), np.int64)
        position[node[node >= 0]] = np.flatnonzero(node >= 0)
        depth = len(groups[0]) + len(groups[1])
        packs = len(self.border_nodes)
        panel_rows = depth * len(node) // LANES
        return DenseFront(
            node=node.astype(np.int64),
            position=position,
            sign=sign[node[:depth]],
            chain=chain,
            lanes=self.lanes,
            factor=zeros(self.tiles, self.lanes, panel_rows, LANES),
            complement=zeros(packs, self.lanes, (len(node) - depth) ** 2 // LANES, LANES),
            panel=zeros(packs, panel_rows, LANES),
            vector=zeros(packs, len(node) // LANES + 1, LANES),
            sums=zeros(packs, depth * BLOCK // LANES, LANES),
        )
