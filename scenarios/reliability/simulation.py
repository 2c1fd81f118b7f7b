"""Runs the simulation kernel over many years of outages, on all the cores that a solve may use."""

from collections.abc import Callable
from functools import cached_property, partial
from hashlib import blake2b
from typing import TypeVar

import numpy as np

from sweep.kernels.reliability.dispatch import empty_state
from sweep.kernels.reliability.grid import Fleet, Grid
from sweep.kernels.reliability.outages import BLOCK_STEPS, Outages, empty_outages
from sweep.kernels.reliability.years import (
    EVENT_ENERGY,
    Calm,
    Tally,
    Trace,
    simulate_years,
    trace_year,
)
from sweep.scenarios import watch

# A piece of the draws has about this many steps × (buses + arcs + stores)². That takes from some
# hundredths to some tenths of a second, so a run can stop soon and the cores stay evenly busy.
_WORK_A_PIECE = 2e8
_ROOM = 1.25  # for a year's outages, over their expected number; it is seldom too little

R = TypeVar("R")


def key_of(*names: object) -> np.uint64:
    """Return the key of the random numbers that these names stand for, the same on any machine."""
    digest = blake2b("\0".join(map(str, names)).encode(), digest_size=8).digest()
    return np.uint64(int.from_bytes(digest, "little"))


class Simulation:
    """One plan in one period and one weather year. ``key`` names its years of outages."""

    def __init__(self, grid: Grid, fleet: Fleet, key: np.uint64) -> None:
        self.grid = grid
        self.fleet = fleet
        self._key = key

    @property
    def is_random(self) -> bool:
        """Whether any unit can fail. If none can, all years are the same."""
        return len(self.fleet.key) > 0

    def trace(self, draw: int) -> Trace:
        """Return one year of outages, step by step."""
        return self._traced(self.fleet, draw)

    @cached_property
    def calm_year(self) -> Trace:
        """The year in which no unit fails."""
        no_units = Fleet._make([*(column[:0] for column in self.fleet[:-1]), self.fleet.step_at])
        return self._traced(no_units, 0)

    def tally(self, draws: int) -> Tally:
        """Return the sums over the first so many years of outages.

        The draws are cut into pieces that depend on the grid alone, and the pieces are added up in
        their order. So the sums are the same on any number of cores.
        """
        grid = self.grid
        blocks = np.arange(0, len(grid.hours), BLOCK_STEPS)
        calm = Calm(
            self.calm_year.level,
            self.calm_year.slack,
            np.minimum.reduceat(self.calm_year.slack, blocks).T.copy(),
            np.maximum.reduceat(grid.pool_share, blocks).T.copy(),
        )
        parts = len(grid.node) + len(grid.arc_links) + len(grid.start)
        work = len(grid.hours) * parts**2 + 100 * len(self.fleet.key)
        size = max(1, int(_WORK_A_PIECE / work))
        pieces: dict[int, Tally] = {}

        def simulate_piece(first: int) -> None:
            pieces[first] = self._piece(calm, first, min(size, draws - first))

        whole = self._empty_tally()
        watcher = watch.current()
        firsts = range(0, draws, size)
        for done in range(0, len(firsts), watcher.cores):
            watcher.tell()
            together = firsts[done : done + watcher.cores]
            if len(together) > 1:
                watcher.share(simulate_piece, together)
            else:
                simulate_piece(together[0])
            for first in together:
                _add(whole, pieces.pop(first))
        return whole

    def _piece(self, calm: Calm, first: int, draws: int) -> Tally:
        run = partial(simulate_years, self.grid, self.fleet, calm, self._key, first, draws)
        return self._with_room(self.fleet, run, self._empty_tally)

    def _traced(self, fleet: Fleet, draw: int) -> Trace:
        steps, buses = self.grid.demand.shape

        def empty_trace() -> Trace:
            levels = np.empty((steps + 1, len(self.grid.start)))
            slack = np.empty(self.grid.pool_share.shape)
            return Trace(levels, np.empty((steps, buses)), np.empty(steps), np.empty(steps), slack)

        run = partial(trace_year, self.grid, fleet, self._key, draw)
        return self._with_room(fleet, run, empty_trace)

    def _with_room(self, fleet: Fleet, run: Callable[..., bool], empty: Callable[[], R]) -> R:
        """Return what a kernel writes, giving it more room for outages until it has enough."""
        cycle = 1 + fleet.up_scale + fleet.down_scale  # about the ticks between two failures
        expected = 2 * (len(fleet.step_at) / cycle + 1).sum()
        changes = int(_ROOM * (expected + 200))
        while True:
            outages: Outages = empty_outages(fleet, len(self.grid.pool_bus), changes)
            result = empty()
            if run(outages, *empty_state(self.grid), result):
                return result
            changes *= 2

    def _empty_tally(self) -> Tally:
        sums, squares = np.zeros((2, self.grid.node.max() + 2, 2))
        return Tally(sums, squares, np.zeros((len(self.grid.hours), 2)), np.zeros(1), np.zeros(4))


def _add(whole: Tally, piece: Tally) -> None:
    """Add a piece's sums to the whole, and keep the worse of their worst events."""
    for name in ("sums", "squares", "by_step", "short_years"):
        getattr(whole, name)[:] += getattr(piece, name)
    if piece.worst[EVENT_ENERGY] > whole.worst[EVENT_ENERGY]:
        whole.worst[:] = piece.worst
