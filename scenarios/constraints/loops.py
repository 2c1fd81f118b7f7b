"""Kirchhoff's voltage law: around each loop, reactance × flow adds up to zero.

This is the cycle formulation of linear power flow (Hörsch and others 2018).
"""

from collections import defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from sweep.scenarios.constraints.blocks import Role, Rows
from sweep.scenarios.constraints.family import Family, Footprint, Merging
from sweep.scenarios.programme import Builder
from sweep.scenarios.system import System


class VoltageLaw(Family):
    name = "Kirchhoff's voltage law"
    rows = (
        Rows(
            "loop",
            ("step",),  # a user knows of no single loop, so a reason blames them all together
            "Kirchhoff's voltage law in {years} (reactance)",
            Role.OPERATION,
            network_reason="Kirchhoff's voltage law in {years}",
        ),
    )

    def is_active(self, system: System) -> bool:
        return len(system.loops) > 0

    def add(self, lp: Builder, system: System) -> None:
        loops = system.loops
        over = {"loop": int(loops.row.max()) + 1, "step": len(system.steps)}
        rows = lp.add_rows("loop", over, lower=0.0, upper=0.0)
        dispatch = lp.columns["dispatch"].index
        lp.add_entries(rows[loops.row], dispatch[loops.column], loops.value.by_step(system.steps))

    def merging(self, system: System) -> Merging:
        return Merging.NEVER if system.loops.value.shapes else Merging.ANY

    def footprint(self, system: System) -> Footprint:
        return Footprint(equations=int(system.loops.row.max()) + 1)


def cycle_basis(starts: Sequence[int], ends: Sequence[int]) -> tuple[np.ndarray, ...]:
    """Return a network's independent loops: for each line of each, the loop, line and direction.

    Each line that joins two buses already joined closes a loop, by the shortest way back over the
    earlier lines. Short loops keep the LP sparse.
    """
    neighbours: dict[int, list[tuple[int, int, int]]] = defaultdict(list)  # bus, line, direction
    members: list[tuple[int, int, int]] = []
    buses = max([*starts, *ends], default=0) + 1
    closes_a_loop = _join(starts, ends, list(range(buses)))
    loop = 0
    for line, (start, end) in enumerate(zip(starts, ends, strict=True)):
        if closes_a_loop[line]:
            members.append((loop, line, 1))
            members += [(loop, *passed) for passed in _shortest_way(neighbours, end, start)]
            loop += 1
        neighbours[start].append((end, line, 1))
        neighbours[end].append((start, line, -1))
    return tuple(np.array(members, int).reshape(-1, 3).T)


def _shortest_way(
    neighbours: Mapping[int, list[tuple[int, int, int]]], origin: int, goal: int
) -> Iterator[tuple[int, int]]:
    """Yield each line and its direction on the way between two buses, the last line first."""
    came_from = {origin: (origin, -1, 0)}
    waiting = deque([origin])
    while goal not in came_from:
        bus = waiting.popleft()
        for neighbour, line, direction in neighbours[bus]:
            if neighbour not in came_from:
                came_from[neighbour] = (bus, line, direction)
                waiting.append(neighbour)
    bus = goal
    while bus != origin:
        bus, line, direction = came_from[bus]
        yield line, direction


def islands(starts: np.ndarray, ends: np.ndarray, buses: int) -> np.ndarray:
    """Return, for each bus, the first of the buses to which lines join it."""
    first = list(range(buses))
    _join(starts.tolist(), ends.tolist(), first)
    for bus, earlier in enumerate(first):
        first[bus] = first[earlier]
    return np.array(first)


def _join(starts: Sequence[int], ends: Sequence[int], earlier: list[int]) -> list[bool]:
    """Return whether each line's buses were joined already. ``earlier`` is a union-find forest."""

    def root(bus: int) -> int:
        while earlier[bus] != bus:
            earlier[bus] = earlier[earlier[bus]]
            bus = earlier[bus]
        return bus

    closing = []
    for start, end in zip(starts, ends, strict=True):
        low, high = sorted((root(start), root(end)))
        earlier[high] = low
        closing.append(low == high)
    return closing
