"""A programme's numbers in the form that the Newton kernels take, and the current iterate.

The kernels see equations, in K and q, and inequalities G u >= h; ``kernels/lp/interior/tiles.py``
has the notation. Every tile must have the same pattern. So an inequality that does not apply in
some time step, because its bound is infinite or its column is fixed, becomes 0 >= -1 there.
"""

from functools import partial
from itertools import groupby
from typing import NamedTuple

import numpy as np

from sweep.kernels.compiler.lanes import LANES, zeros
from sweep.kernels.lp.interior import central_path
from sweep.kernels.lp.interior.border import Border
from sweep.kernels.lp.interior.central_path import StepOptions
from sweep.kernels.lp.interior.preparation import append_changed_rows, scatter_scaled
from sweep.kernels.lp.interior.tiles import TOTALS, WORK_ROWS, TileData, TiledSystem, TileState
from sweep.scenarios import watch
from sweep.scenarios.interior.layout import VectorLayout
from sweep.scenarios.programme import Programme

_ALWAYS_MET = -1.0  # the h of an inequality that does not apply, and so has no entries


class Errors(NamedTuple):
    """How far an iterate is from optimal, in the scaled programme."""

    gap: float  # the sum of the products s z
    gross_cost: float  # the cost, with negative terms counted as positive: the scale for the gap
    primal: float  # the largest primal residual
    dual: float  # the largest dual residual

    @property
    def usable(self) -> bool:
        """Whether the iterate is still interior and finite."""
        return self.gap > 0 and sum(self) < np.inf


class Equations:
    """Holds all the memory of a solve, which serves every programme that fits the ``layout``.

    ``point`` is the iterate (u, s, z), of which ``slacks`` and ``duals`` are views. ``q_and_h`` has
    q at the places of the nodes, and h at the places of the slacks.
    """

    def __init__(self, layout: VectorLayout) -> None:
        self.layout = layout
        nodes, inequalities = layout.nodes, layout.inequalities
        sizes = [nodes + 2 * inequalities, nodes, nodes + inequalities, 3 * inequalities // 2]
        sizes += [tiling.factor_entries for tiling in layout.tilings]
        # One large array gets large pages of memory, which are quicker to map and to look up.
        arrays = np.split(zeros(sum(sizes)), np.cumsum(sizes[:-1]))
        self.point, self._du, self.q_and_h, singles, *factors = arrays
        self.slacks, self.duals = self.point[nodes:].reshape(2, -1)
        self._singles = singles.view(np.float32).reshape(3, -1)  # ds, dz and the slacks' residuals
        self._states = [self._new_state(index, factor) for index, factor in enumerate(factors)]
        self._dense_fronts = [tiling.new_dense_front() for tiling in layout.tilings]
        self._inverse_steps = self._states[0].inverse_steps.reshape(2, -1)
        self._coefficients = np.zeros(layout.entries + 1 + layout.border_entries)
        # Room for coefficients and h that change in every tile. Most of it is never touched.
        self._numbers = zeros((layout.entries + inequalities) // LANES, LANES)
        size = layout.border_size
        self._border = Border(
            factor_pattern=layout.border_factor_pattern,
            entry_nodes=layout.border_entry_nodes,
            entry_values=np.zeros(layout.border_entry_nodes.shape[1]),
            q=self.q_and_h[:size],
            u=self.point[:size],
            du=self._du[:size],
            work=np.zeros((WORK_ROWS, size)),
            matrix=np.zeros(layout.border_factor_pattern.first[-1]),
            regularisation=np.zeros(2),
            separators=int(layout.repetition.separators),
            time_steps=layout.steps,
            inequalities=int(inequalities),
        )

    def load(self, lp: Programme, cost_unit: float) -> None:
        """Take in all of ``lp`` but its costs, which ``set_costs`` must add.

        Columns are scaled to units of ``lp.power``, costs to ``cost_unit``, and each row by the
        largest entry of its item. Fixed columns move to the right-hand side.
        """
        layout, matrix = self.layout, lp.matrix
        columns = lp.columns.count
        self.cost_unit = cost_unit
        self._lp = lp
        self._is_free = lp.lower != lp.upper
        self._fixed_values = np.where(self._is_free, 0.0, lp.lower)
        self._is_inequality = layout.place[columns:] >= layout.nodes  # (row,): if it is a row of G
        row_scale = self._row_scales(lp)
        lower, upper = self._scaled_bounds(lp, row_scale)
        row_lower, row_upper = lower[columns:], upper[columns:]

        # A row with only an upper bound is negated, to say "at least". A free row gets the sign 0.
        has_lower, has_upper = np.isfinite(row_lower), np.isfinite(row_upper)
        sign = np.where(has_lower, 1.0, -has_upper.astype(float))
        right_side = np.where(has_lower, row_lower, np.where(has_upper, -row_upper, _ALWAYS_MET))
        # An inequality of the border becomes the equation "row - slack column = 0".
        rows = layout.border_rows
        uses_slack = (row_lower[rows] != row_upper[rows]) & (sign[rows] != 0)
        sign[rows] = np.abs(sign[rows])
        right_side[rows] = np.where(uses_slack, 0.0, right_side[rows])
        self._row_factor = sign / row_scale

        coefficients = self._coefficients
        coefficients[:] = 0.0
        entries = matrix.row, matrix.column, matrix.value
        column_factor = self._is_free.astype(float)
        scatter_scaled(*entries, self._row_factor, column_factor, layout.coefficient, coefficients)
        in_border = coefficients[layout.entries + 1 :]
        self._border.entry_values[:] = np.append(in_border, -uses_slack.astype(float))

        self.q_and_h[: layout.nodes] = 0.0
        self.q_and_h[layout.nodes :] = _ALWAYS_MET
        q = -right_side * np.abs(sign)
        self.q_and_h[layout.place[columns:]] = np.where(self._is_inequality, right_side, q)
        self._load_bounds(lower, upper)
        self._systems = self._tiled_systems()

    def set_costs(self, extra: np.ndarray | float) -> None:
        """Set each column's cost to the programme's plus ``extra``, which is in ``cost_unit``."""
        costs = (self._lp.cost / self.cost_unit + extra) * self._is_free
        self.q_and_h[self.layout.place[: len(costs)]] = costs
        self.q_and_h[self.layout.dummy] = 0.0

    def move_to(self, point: np.ndarray) -> None:
        """Make ``point`` the iterate, and clear the direction."""
        self.point[:] = point
        self._du[:] = 0.0
        self._singles[:] = 0.0

    def values(self) -> np.ndarray:
        """Return the iterate's columns, in the programme's own units."""
        values = self.point[self.layout.place[: len(self._is_free)]] * self._lp.power
        return np.where(self._is_free, values, self._fixed_values)

    def row_duals(self, after_full_step: bool = False) -> np.ndarray:
        """Return the rows' duals in the programme's own units, now or after a step of length 1."""
        place = self.layout.place[len(self._is_free) :]
        # The dual of an inequality lies a fixed distance after its slack.
        duals = self.point[place + self._is_inequality * self.layout.inequalities]
        if after_full_step:
            dz = self._singles[1]
            duals += np.append(self._du, dz)[place]
        duals *= self._row_factor * self.cost_unit
        return np.where(self._is_inequality, duals, -duals)  # u has the equations' duals negated

    def release_negative_duals(self, rounding: float) -> int:
        """Make inactive each inequality whose dual a full step takes below zero, and count them."""
        negative = self.duals + self._singles[1] < -rounding
        self.duals[negative] = rounding**2
        self.slacks[negative] = 1.0
        return int(negative.sum())

    def iterate(self, stages: tuple[int, ...], options: StepOptions) -> tuple[float, float, Errors]:
        """Take the ``stages``. Return the primal and the dual step length, and the new errors.

        If the run lends this solve several cores, they share the packs in each pass.
        """
        scalars = np.zeros(central_path.SCALARS)
        packs = np.arange(self.layout.repetition.stretches.packs)
        arguments = *self._systems, self._border, options, self._inverse_steps, scalars
        take_stages = partial(central_path.iterate, *arguments)
        watcher = watch.current()
        threads = min(watcher.cores, len(packs))
        if threads == 1:
            take_stages(np.array(stages), packs)
        else:
            shares = np.array_split(packs, threads)
            for are_passes, group in groupby(stages, lambda stage: stage < central_path.PASSES):
                work = partial(take_stages, np.array(list(group)))
                watcher.share(work, shares if are_passes else [packs])
        primal_step, dual_step, *errors = scalars[: central_path.DUAL_ERROR + 1].tolist()
        return primal_step, dual_step, Errors(*errors)

    def _new_state(self, index: int, factor: np.ndarray) -> TileState:
        """Return the state of one of the layout's tilings, as views of the shared vectors."""
        layout = self.layout
        tiling = layout.tilings[index]
        packs, pattern = len(tiling.border_nodes), tiling.factor_pattern
        ds, dz, slack_residual = self._singles
        return TileState(
            u=layout.split_nodes(self.point)[index],
            du=layout.split_nodes(self._du)[index],
            s=layout.split_inequalities(self.slacks)[index],
            z=layout.split_inequalities(self.duals)[index],
            ds=layout.split_inequalities(ds)[index],
            dz=layout.split_inequalities(dz)[index],
            slack_residual=layout.split_inequalities(slack_residual)[index],
            factor=factor.reshape(tiling.tiles, int(pattern.first[tiling.sparse_pivots]), LANES),
            work=zeros(packs, WORK_ROWS, len(pattern.sign), LANES),
            front=zeros(packs, int(pattern.first[-1]), LANES),
            totals=zeros(packs, TOTALS, LANES),
            inverse_steps=zeros(2, tiling.tiles, LANES, dtype=np.float32),
        )

    def _row_scales(self, lp: Programme) -> np.ndarray:
        """Return, for each row, the largest entry that its item has in any time step, or else 1."""
        items, repetition = self.layout.items, self.layout.repetition
        in_run = np.maximum.reduceat(np.abs(lp.matrix.value), repetition.runs.first)
        largest = np.zeros(len(items.kind) + len(items.border) + 1)
        np.maximum.at(largest, repetition.runs.item[0], in_run)
        return np.where(largest > 0, largest, 1.0)[repetition.item[lp.columns.count :]]

    def _scaled_bounds(self, lp: Programme, row_scale: np.ndarray) -> list[np.ndarray]:
        """Return the scaled lower and upper bounds of all columns, and then of all rows."""
        fixed_activity = lp.matrix.times(self._fixed_values) if self._fixed_values.any() else 0.0
        return [
            np.append(of_columns, (of_rows - fixed_activity) / row_scale) / lp.power
            for of_columns, of_rows in ((lp.lower, lp.row_lower), (lp.upper, lp.row_upper))
        ]

    def _load_bounds(self, lower: np.ndarray, upper: np.ndarray) -> None:
        """Write the bounds into G and h, as x >= lower and -x >= -upper."""
        sides = (self.layout.lower_bounds, lower, 1), (self.layout.upper_bounds, upper, -1)
        for places, bounds, sign in sides:
            bound = bounds[places.variable]
            applies = np.isfinite(bound) & (lower[places.variable] != upper[places.variable])
            self._coefficients[places.coefficient] = sign * applies
            self.q_and_h[places.slack] = np.where(applies, sign * bound, _ALWAYS_MET)

    def _tiled_systems(self) -> list[TiledSystem]:
        """Compress the loaded numbers, most of which repeat in every tile, for each tiling."""
        layout = self.layout
        systems = []
        stored = 0  # the rows of ``_numbers`` that are in use
        for index, tiling in enumerate(layout.tilings):
            coefficients = layout.split_entries(self._coefficients)[index]
            h = layout.split_inequalities(self.q_and_h[layout.nodes :])[index]
            number_rows = []
            for numbers in coefficients, h:
                number_rows.append(np.empty(numbers.shape[:2], np.uint32))
                stored = append_changed_rows(numbers, self._numbers, stored, number_rows[-1])
            q = layout.split_nodes(self.q_and_h)[index]
            data = TileData(np.hstack(number_rows), self._numbers, q, tiling.border_nodes)
            state, dense = self._states[index], self._dense_fronts[index]
            systems.append(TiledSystem(tiling.pattern, tiling.factor_pattern, data, state, dense))
        return systems
