"""Cut time into stretches, one to a lane, so that no stretch spans two periods."""

import numpy as np

from sweep.kernels.compiler.lanes import LANES

_WASTE = 1.15  # the padding at which a further pack of lanes, with its larger border, pays
# A large programme has more packs than it needs, so that threads can share them. Each must be long
# beside its part of the border, and large beside the time that it takes to wake a thread.
_MOST_PACKS, _SHORTEST, _FEWEST_VARIABLES = 4, 64, 100_000


class Stretches:
    """Each *pack* is LANES stretches of ``length`` tiles. A stretch runs backwards in time, from
    any padding to its first step, so that a level refers to an equation in the tile before."""

    def __init__(self, counts: np.ndarray, packs: int = 1) -> None:
        """``counts`` has the steps of each period. There are at least so many ``packs``."""
        least = max(packs, -(-len(counts) // LANES))
        options = [(packs, _length(counts, packs)) for packs in range(least, 3 * least + 1)]
        self.packs, self.length = min(
            options, key=lambda it: it[0] * it[1] * _WASTE ** (it[0] / least)
        )
        within = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
        self.opens = within % self.length == 0  # (step,): it is the first of its stretch
        self.stretch = self.opens.cumsum() - 1
        self.tile = self.length - 1 - within % self.length

    def places(self, rows: int, later: int = 0) -> np.ndarray:
        """(step,): where row 0 lies in an array (pack, tile, row, lane), so many tiles later."""
        pack, lane = np.divmod(self.stretch, LANES)
        return (pack * self.length + self.tile + later) * (rows * LANES) + lane


def packs_for_threads(steps: int, variables: int) -> int:
    """A power of two. It does not depend on the cores, and so no result does."""
    most = min(_MOST_PACKS, steps // (LANES * _SHORTEST), variables // _FEWEST_VARIABLES)
    return 1 << max(most, 1).bit_length() - 1


def _length(counts: np.ndarray, packs: int) -> int:
    """The shortest with which all periods fit."""
    length = -(-int(counts.sum()) // (packs * LANES))
    while (-(-counts // length)).sum() > packs * LANES:
        length += 1
    return length
