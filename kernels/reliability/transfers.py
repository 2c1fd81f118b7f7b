"""Moves as much power as possible between buses, over arcs that lose or gain some of it.

This is a generalised maximum flow. It is found by sending power along the path with the highest
gain, again and again (Onaga 1966). A path may also take back what an arc carries already.
"""

from typing import NamedTuple

import numpy as np

from sweep.kernels.compiler.jit import kernel, uncounted
from sweep.kernels.reliability.grid import NEGLIGIBLE

_BETTER = 1 + 1e-12  # gains that differ by a smaller factor are the same


class Routes(NamedTuple):
    """The arcs in one step. Arc k is the *edge* 2k, and taking back its flow the edge 2k + 1."""

    origin: np.ndarray  # (edge,): the bus from which it leads; its twin's is where it ends
    room: np.ndarray  # (edge,): MW that can still enter it
    gain: np.ndarray  # (edge,)
    best_gain: np.ndarray  # (bus,): of a path from any bus that offers power
    last_edge: np.ndarray  # (bus,): of that path, or -1 if the path starts here


@uncounted
def _lies_on_path(routes: Routes, bus: int, end: int) -> bool:
    """Return whether a bus is on the best path to the bus ``end``."""
    while end != bus and routes.last_edge[end] >= 0:
        end = routes.origin[routes.last_edge[end]]
    return end == bus


@uncounted
def _find_paths(routes: Routes, offered: np.ndarray) -> None:
    """Find the path with the highest gain to each bus, by the method of Bellman and Ford.

    No path visits a bus twice, even where a cycle would gain power.
    """
    best_gain = routes.best_gain
    for bus in range(len(offered)):
        best_gain[bus] = 1.0 if offered[bus] > NEGLIGIBLE else 0.0
        routes.last_edge[bus] = -1
    for _ in range(len(offered) - 1):
        improved = False
        for edge in range(len(routes.origin)):
            start, end = routes.origin[edge], routes.origin[edge ^ 1]
            gain = best_gain[start] * routes.gain[edge]
            is_better = routes.room[edge] > NEGLIGIBLE and gain > best_gain[end] * _BETTER
            if is_better and not _lies_on_path(routes, end, start):
                best_gain[end] = gain
                routes.last_edge[end] = edge
                improved = True
        if not improved:
            return


@uncounted
def _send(routes: Routes, offered: np.ndarray, wanted: np.ndarray, end: int) -> None:
    """Send as much as the bus ``end`` wants and its best path allows."""
    arriving = wanted[end]
    gain = 1.0
    bus = end
    while routes.last_edge[bus] >= 0:
        edge = routes.last_edge[bus]
        gain *= routes.gain[edge]
        arriving = min(arriving, routes.room[edge] * gain)
        bus = routes.origin[edge]
    arriving = min(arriving, offered[bus] * gain)
    wanted[end] -= arriving
    bus = end
    while routes.last_edge[bus] >= 0:
        edge = routes.last_edge[bus]
        routes.room[edge ^ 1] += arriving
        arriving /= routes.gain[edge]
        routes.room[edge] = max(routes.room[edge] - arriving, 0.0)
        bus = routes.origin[edge]
    offered[bus] = max(offered[bus] - arriving, 0.0)


@kernel
def transfer(routes: Routes, offered: np.ndarray, wanted: np.ndarray) -> None:
    """Meet as much of ``wanted`` as can be from ``offered``, and reduce both by what is moved."""
    buses = len(offered)
    # Each round exhausts an offer, a want or an edge. The bound only guards against rounding.
    for _ in range(buses * (len(routes.origin) + 2) + 2):
        _find_paths(routes, offered)
        highest = 0.0
        for bus in range(buses):
            if wanted[bus] > NEGLIGIBLE:
                highest = max(highest, routes.best_gain[bus])
        if highest == 0.0:
            return
        for bus in range(buses):
            if wanted[bus] > NEGLIGIBLE and routes.best_gain[bus] * _BETTER >= highest:
                _send(routes, offered, wanted, bus)
