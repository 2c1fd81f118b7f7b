"""Cut time into stretches, one for each vector lane, so that no stretch spans two periods."""

import numpy as np

from sweep.kernels.compiler.lanes import LANES
from sweep.kernels.lp.interior import settings


class Stretches:
    """The stretch and the tile of every time step.

    There are ``packs`` packs, each with stretches of ``length`` tiles in its first ``lanes`` lanes.
    A stretch runs backwards in time, from any padding to its first step. So the equation that a
    storage level enters in the next time step lies in the previous tile.
    """

    def __init__(self, counts: np.ndarray, min_packs: int = 1) -> None:
        """``counts`` has the number of time steps in each period."""
        fewest = max(min_packs, -(-len(counts) // LANES))

        def cost(packs: int) -> float:
            tiles = packs * _shortest_length(counts, packs)
            return tiles * settings.PACK_PENALTY ** (packs / fewest)

        self.packs = min(range(fewest, 3 * fewest + 1), key=cost)
        self.lanes = LANES
        self.length = _shortest_length(counts, self.packs)
        period_start = np.repeat(counts.cumsum() - counts, counts)
        position = (np.arange(counts.sum()) - period_start) % self.length
        self.is_first = position == 0  # (step,): whether it is the earliest of its stretch
        self.stretch = self.is_first.cumsum() - 1  # (step,)
        self.tile = self.length - 1 - position  # (step,): counted within its pack

    def spread(self) -> None:
        """Put the same stretches into twice as many packs, whose other lanes stay empty."""
        self.packs *= 2
        self.lanes //= 2

    def places(self, rows: int, tiles_later: int = 0) -> np.ndarray:
        """Return the flat index of each step's row 0, in an array (pack, tile, row, lane)."""
        pack, lane = np.divmod(self.stretch, self.lanes)
        return (pack * self.length + self.tile + tiles_later) * (rows * LANES) + lane


def packs_for_threads(steps: int, variables: int) -> int:
    """Return the number of packs that a programme is large enough for, as a power of two.

    The number does not depend on the machine's cores, and so no result does.
    """
    most = min(
        settings.MAX_THREAD_PACKS,
        steps // (LANES * settings.MIN_STRETCH_STEPS),
        variables // settings.MIN_PACK_VARIABLES,
    )
    return 2 ** (max(most, 1).bit_length() - 1)


def _shortest_length(counts: np.ndarray, packs: int) -> int:
    """Return the least length of a stretch with which all periods fit in so many packs."""
    stretches = packs * LANES
    length = -(-int(counts.sum()) // stretches)
    while (-(-counts // length)).sum() > stretches:
        length += 1
    return length
