"""Solve the windows of one case in turn: small ones in a kernel, and all others with HiGHS."""

from time import monotonic
from typing import NamedTuple

import numpy as np

from sweep.kernels.lp.basis import Sparse, empty_eta_file, empty_sparse
from sweep.kernels.lp.batch_simplex import empty_vertices
from sweep.kernels.lp.dual_choice import REFUTED
from sweep.kernels.lp.dual_face import TOO_LARGE
from sweep.kernels.lp.windows import (
    END,
    START,
    LongLP,
    Settled,
    SpanningRows,
    Timetable,
    Windows,
    cut,
    roll,
    rows_in,
    settle,
)
from sweep.scenarios import watch
from sweep.scenarios.certificate import GAP
from sweep.scenarios.highs import Session
from sweep.scenarios.integers import solve_in_units
from sweep.scenarios.plan import PriceStatus
from sweep.scenarios.prices import MUCH_WORK, level_weighted_duals
from sweep.scenarios.programme import Blocks, Matrix, Programme
from sweep.scenarios.rolling.overdrafts import widened, with_overdrafts
from sweep.scenarios.scaling import LARGEST_COST, PEAK_DEMAND, scale
from sweep.scenarios.solution import Solution, Status

_MOST_ROWS = 600  # of a window for the kernel, which gives up after about as many pivots
_SPARE_ETAS = 50  # room in the eta file for the pivots between two factorisations of the basis
_FREE_MISSES = 4  # The kernel is given up once it has missed so many more than half of its windows.
_WINDOWS_A_CALL = 256  # of the kernel, after which the deadline is checked
_LEVELLING_ENDS = {TOO_LARGE: PriceStatus.TOO_LARGE, REFUTED: PriceStatus.FAILED}


class RollingLP(NamedTuple):
    """The LP of all the steps of one case, in real units, and how it is cut into windows."""

    lp: Programme
    columns: Timetable
    rows: Timetable
    spanning: SpanningRows
    sizes: np.ndarray  # (column,): the values of the columns that have no step, and otherwise 0
    unit_sizes: np.ndarray  # (column,): of which a step's column is a whole multiple, or else 0


class WindowSolver:
    """Solves and settles the windows of one case.

    ``whole`` gives every window to HiGHS. ``tolerance`` is the gap at which a window in whole units
    is proven. With ``price_weights`` (rule, row), each window's prices are levelled. ``money``
    overrides the unit of the costs.
    """

    def __init__(
        self,
        rolling: RollingLP,
        whole: bool,
        tolerance: float,
        price_weights: np.ndarray | None,
        money: np.ndarray | None = None,
    ) -> None:
        self.scaled = scaled = scale(rolling.lp, money)
        lp, spanning = scaled.programme, rolling.spanning
        start, row, _, value = lp.matrix.by_column
        matrix = Sparse(start.astype(np.uint32), row.astype(np.uint32), value)
        row_unit = scaled.row[spanning.row]
        spanning = spanning._replace(
            reserved=spanning.reserved / row_unit, price=spanning.price * row_unit / scaled.money
        )
        sizes = rolling.sizes / scaled.column
        self._windows = Windows(
            LongLP(matrix, lp.cost, lp.lower, lp.upper, lp.row_lower, lp.row_upper),
            rolling.columns,
            rolling.rows,
            spanning,
            Settled(sizes, np.zeros(lp.rows.count), lp.matrix.times(sizes)),
            np.full(lp.rows.count, -1),
        )
        self._unit_sizes = rolling.unit_sizes / scaled.column
        self._is_integer = bool(rolling.unit_sizes.any())
        self._whole = whole
        self._tolerance = tolerance
        self._price_weights = None if price_weights is None else price_weights / scaled.row
        self._session: Session | None = None
        self.window = 0  # the next one to solve; after a failure, the one that failed
        self.gap = 0.0  # the largest of any window
        self.price_status = PriceStatus.AS_FOUND if price_weights is None else PriceStatus.LEVEL

    @property
    def settled(self) -> Settled:
        """The joined solution so far, in scaled units."""
        return self._windows.settled

    def solve(self, deadline: float) -> Status:
        """Solve every window, or stop at the first that has no optimum and return its status."""
        windows = self._windows
        count = len(windows.rows.edges)
        workspace = self._workspace()
        misses = 0
        while self.window < count:
            watch.current().tell()
            if monotonic() > deadline:
                return Status.TIME_LIMIT
            if workspace and misses <= _FREE_MISSES + self.window // 2:
                stop = min(self.window + _WINDOWS_A_CALL, count)
                self.window = roll(windows, self.window, stop, *workspace, GAP, LARGEST_COST)
                if self.window == stop:
                    continue
                misses += 1
            if status := self._ask_highs(deadline):
                return status
            self.window += 1
        return Status.OK

    def current(self) -> tuple[Programme, np.ndarray]:
        """Return the scaled LP of the current window, and the long LP's number for each row."""
        lp = cut(self._windows, self.window)
        columns, rows = Blocks(), Blocks()
        columns.add("window", {"column": lp.cost.shape[1]})
        rows.add("window", {"row": lp.row_lower.shape[1]})
        places = lp.place.astype(np.int32), lp.column.astype(np.int32)
        programme = Programme(
            columns,
            rows,
            Matrix((rows.count, columns.count), *places, lp.entries[0]),
            lp.cost[0],
            lp.lower[0],
            lp.upper[0],
            lp.row_lower[0],
            lp.row_upper[0],
            offset=np.zeros(()),
            power=np.asarray(PEAK_DEMAND),
        )
        return programme, rows_in(self._windows, self.window)

    def _workspace(self) -> tuple | None:
        """Return the kernel's work space for the largest window, or None if it does not suit."""
        windows = self._windows
        row_edges, (members, edges) = windows.rows.edges, windows.columns
        rows = int(
            (row_edges[:, END] - row_edges[:, START] + np.diff(windows.spanning.start)).max()
        )
        needs_highs = self._whole or self._is_integer or self._price_weights is not None
        if needs_highs or rows > _MOST_ROWS:
            return None
        columns = int((edges[:, END] - edges[:, START]).max())
        so_far = np.append(0, np.diff(windows.lp.matrix.start)[members].cumsum(dtype=int))
        entries = int((so_far[edges[:, END]] - so_far[edges[:, START]]).max()) + rows
        return (
            empty_vertices(1, rows, columns),
            empty_sparse(columns + rows, entries),
            empty_sparse(rows, entries),
            empty_eta_file(rows, entries, _SPARE_ETAS),
        )

    def _ask_highs(self, deadline: float) -> Status:
        """Solve the current window with HiGHS, and settle it if it has an optimum.

        A window that cannot be run on its part of a budget takes the least more that it needs.
        """
        lp, rows = self.current()
        lp, solution = self._optimum(lp, deadline)
        if solution.status == Status.INFEASIBLE and len(shared := self.shared_budgets(len(rows))):
            _, least = self._optimum(with_overdrafts(lp, shared), deadline)
            solution = least
            if least.status == Status.OK:
                overdrafts = least.values[lp.columns.count :].reshape(2, -1)
                lp, solution = self._optimum(widened(lp, shared, overdrafts), deadline)
        if solution.status != Status.OK:
            return solution.status
        duals = solution.duals
        if self._price_weights is not None:
            weights = self._price_weights[:, rows].ravel()
            end, duals = level_weighted_duals(
                lp, solution.values, duals, weights, np.array(MUCH_WORK)
            )
            status = _LEVELLING_ENDS.get(int(end), PriceStatus.LEVEL)
            self.price_status = max(self.price_status, status)
        settle(self._windows, self.window, solution.values, duals)
        return Status.OK

    def _optimum(self, lp: Programme, deadline: float) -> tuple[Programme, Solution]:
        """Solve an LP that begins with the current window's columns. Fix its whole units in it."""
        if not self._is_integer:
            self._session = self._session or Session()
            return lp, self._session.solve(lp, deadline=deadline)
        members, edges = self._windows.columns
        sizes = self._unit_sizes[members[edges[self.window, START] : edges[self.window, END]]]
        sizes = np.pad(sizes, (0, lp.columns.count - len(sizes)))
        fixed, solution, gap = solve_in_units(lp, sizes, self._tolerance, deadline)
        self.gap = float(np.fmax(self.gap, gap))
        return fixed, solution

    def shared_budgets(self, rows: int) -> np.ndarray:
        """Return which of the current window's ``rows`` leave part of a budget to later windows."""
        spanning = self._windows.spanning
        listed = slice(spanning.start[self.window], spanning.start[self.window + 1])
        is_shared = (spanning.share[listed] < 1) | (spanning.reserved[listed] != 0)
        return rows - len(is_shared) + np.flatnonzero(is_shared)
