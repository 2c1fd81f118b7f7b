"""A programme's numbers in its layout, and the Newton equations of an iterate."""

from functools import partial
from itertools import groupby
from typing import NamedTuple

import numpy as np

from sweep.kernels.compiler.lanes import LANES, zeros
from sweep.kernels.lp import newton
from sweep.kernels.lp.activity import add_scaled, keep_changes
from sweep.kernels.lp.border import Border
from sweep.kernels.lp.central_path import DUAL_ERROR, NOTES, SOLVE, Course, iterate
from sweep.kernels.lp.newton import Part, State, Tiles
from sweep.scenarios import watch
from sweep.scenarios.interior.layout import Layout
from sweep.scenarios.programme import Programme


class Errors(NamedTuple):
    gap: float  # the sum of the products s z
    turnover: float  # the cost, with negative parts counted as positive
    primal: float  # the largest residual
    dual: float

    @property
    def usable(self) -> bool:
        return self.gap > 0 and sum(self) < np.inf


class Equations:
    """Holds all the memory of a solve, which serves every programme that fits the ``layout``."""

    def __init__(self, layout: Layout) -> None:
        self.layout, nodes, pairs = layout, layout.slacks, layout.pairs
        sizes = [nodes + 2 * pairs, nodes, nodes + pairs, 3 * pairs // 2]
        sizes += [part.sizes[3] for part in layout.parts]
        # As one large array it gets large pages, which are quicker to map and to look up.
        own = np.split(zeros(sum(sizes)), np.cumsum(sizes[:-1]))
        self.point, self._du, self.data = own[:3]  # (u, s, z), du and (q, h)
        self.slacks, self.duals = self.point[nodes:].reshape(2, -1)
        self._steering = own[3].view(np.float32).reshape(3, -1)  # ds, dz and what is missed
        self._states = [
            State(
                u,
                du,
                s,
                z,
                ds,
                dz,
                missed,
                factor.reshape(part.tiles, -1, LANES),
                zeros(len(part.border), 3, len(part.shape.sign), LANES),
                zeros(len(part.border), int(part.shape.first[-1]), LANES),
                zeros(len(part.border), newton.SUMS, LANES),
                zeros(2, part.tiles, LANES, dtype=np.float32),
            )
            for part, factor, u, du, s, z, ds, dz, missed in zip(
                layout.parts,
                own[4:],
                *map(layout.of_nodes, (self.point, self._du)),
                *map(layout.of_pairs, (self.slacks, self.duals, *self._steering)),
                strict=True,
            )
        ]
        self._numbers = np.zeros(layout.entries + 1 + layout.border_entries)
        self._kept = zeros((layout.entries + pairs) // LANES, LANES)  # mostly never touched
        self._blocks, size = self._states[0].blocks.reshape(2, -1), layout.border_size
        self._border = Border(
            layout.border_shape,
            layout.border_ends,
            np.zeros(layout.border_ends.shape[1]),
            self.data[:size],
            self.point[:size],
            self._du[:size],
            np.zeros((2, size)),
            np.zeros(layout.border_shape.first[-1]),
            np.zeros(2),
            int(layout.found.joints),
            layout.steps,
            int(pairs),
        )

    def load(self, lp: Programme, money: float) -> None:
        """All but its costs. Columns are in units of ``lp.power``, and costs of ``money``."""
        layout, matrix, data, runs = self.layout, lp.matrix, self.data, self.layout.found.runs
        columns, self._lp = lp.columns.count, lp
        lower, upper = np.append(lp.lower, lp.row_lower), np.append(lp.upper, lp.row_upper)
        self._free = lp.lower != lp.upper
        self._fixed = np.where(self._free, 0.0, lp.lower)
        if self._fixed.any():
            settled = matrix.times(self._fixed)
            lower[columns:] -= settled
            upper[columns:] -= settled
        largest = np.zeros(len(layout.items.kind) + len(layout.items.border) + 1)
        np.maximum.at(largest, runs.item[0], np.maximum.reduceat(np.abs(matrix.value), runs.first))
        unit = np.where(largest > 0, largest, 1.0)[layout.found.item[columns:]]
        lower[columns:] /= unit
        upper[columns:] /= unit
        lower, upper = lower / lp.power, upper / lp.power

        # Each row becomes an equation or says "at least". Those of the border have a slack column.
        below, above = np.isfinite(lower[columns:]), np.isfinite(upper[columns:])
        sign = np.where(below, 1.0, -1.0 * above)
        side = np.where(below, lower[columns:], np.where(above, -upper[columns:], -1.0))
        rows, self._unequal = layout.border_rows, layout.place[columns:] >= layout.slacks
        slack = (lower[columns + rows] != upper[columns + rows]) & (sign[rows] != 0)
        sign[rows], side[rows] = np.abs(sign[rows]), np.where(slack, 0.0, side[rows])
        self._row_factor = sign / unit
        numbers, factors = self._numbers, (self._row_factor, self._free.astype(float))
        numbers[:] = 0.0
        add_scaled(matrix.row, matrix.column, matrix.value, *factors, layout.coefficient, numbers)
        self._border.values[:] = np.append(numbers[layout.entries + 1 :], -1.0 * slack)

        data[: layout.slacks], data[layout.slacks :] = 0.0, -1.0  # what has no entries holds
        data[layout.place[columns:]] = np.where(self._unequal, side, -side * np.abs(sign))
        for (own, place, entry), bound, to in zip(
            layout.bounds, (lower, upper), (1, -1), strict=True
        ):
            holds = np.isfinite(bound[own]) & (lower[own] != upper[own])
            numbers[entry], data[place] = to * holds, np.where(holds, to * bound[own], -1.0)
        self.money = money
        self._parts = tuple(
            Part(part.pattern, part.shape, tiles, state)
            for part, tiles, state in zip(layout.parts, self._in_tiles(), self._states, strict=True)
        )

    def set_costs(self, extra: np.ndarray | float) -> None:
        """Set each column's cost to its own and this, which is in units of ``money``."""
        lp, layout = self._lp, self.layout
        self.data[layout.place[: len(lp.cost)]] = (lp.cost / self.money + extra) * self._free
        self.data[layout.spare] = 0.0

    def move_to(self, point: np.ndarray) -> None:
        self.point[:], self._du[:], self._steering[:] = point, 0.0, 0.0

    def _in_tiles(self) -> list[Tiles]:
        """Most numbers are the same in every step, and are then kept once."""
        layout, tiles, count = self.layout, [], 0
        data = layout.of_nodes(self.data), layout.of_pairs(self.data[layout.slacks :])
        for part, q, *own in zip(
            layout.parts, data[0], layout.of_entries(self._numbers), data[1], strict=True
        ):
            found = [np.empty(it.shape[:2], np.uint32) for it in own]
            for rows, places in zip(own, found, strict=True):
                count = keep_changes(rows, self._kept, count, places)
            tiles.append(Tiles(np.hstack(found), self._kept, q, part.border))
        return tiles

    def values(self) -> np.ndarray:
        """The point's columns, in the programme's own units."""
        found = self.point[self.layout.place[: len(self._free)]] * self._lp.power
        return np.where(self._free, found, self._fixed)

    def row_duals(self, ahead: bool = False) -> np.ndarray:
        """In the programme's own units; ``ahead`` by a whole step along the direction."""
        place = self.layout.place[len(self._free) :]
        found = self.point[place + self._unequal * self.layout.pairs]
        if ahead:
            found += np.append(self._du, self._steering[1])[place]
        found *= self._row_factor * self.money
        return np.where(self._unequal, found, -found)

    def iterate(self, stages: tuple[int, ...], course: Course) -> tuple[float, float, Errors]:
        """The primal and the dual step that were taken, and the errors after them."""
        notes, packs = np.zeros(NOTES), np.arange(self.layout.found.stretches.packs)
        take = partial(iterate, *self._parts, self._border, course, self._blocks, notes)
        run = watch.current()
        if (threads := min(run.cores, len(packs))) == 1:
            take(np.array(stages), packs)
        else:
            shares = np.array_split(packs, threads)
            for passes, own in groupby(stages, lambda stage: stage < SOLVE):
                run.share(partial(take, np.array([*own])), shares if passes else [packs])
        primal, dual, *errors = notes[: DUAL_ERROR + 1].tolist()
        return primal, dual, Errors(*errors)
