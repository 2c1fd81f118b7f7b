"""The fast path for a batch of small LPs: the simplex method, warm-started along a spanning tree.

A call to HiGHS costs far more than the few pivots that lie between two similar cases. So HiGHS
solves the first case, and a kernel pivots from optimum to optimum. Each answer has the same
certificate as one from HiGHS, and HiGHS takes any case that the kernel cannot solve and prove.
"""

from dataclasses import replace
from time import monotonic

import numpy as np

from sweep.kernels.lp.basis import empty_eta_file, empty_sparse
from sweep.kernels.lp.batch_simplex import Ensemble, Vertices, empty_vertices, solve_in_turn
from sweep.kernels.lp.neighbours import nearest_neighbour_tour, spanning_tree
from sweep.scenarios.certificate import GAP
from sweep.scenarios.constraints import footprint, formulate
from sweep.scenarios.highs import Session, check
from sweep.scenarios.likeness import features
from sweep.scenarios.plan import Plan
from sweep.scenarios.programme import Programme
from sweep.scenarios.scaling import LARGEST_COST, scale
from sweep.scenarios.solution import Status
from sweep.scenarios.system import System

FEWEST_CASES = 32  # A smaller batch does not repay the cost of setting up the kernel.
_MOST_ROWS = 3000  # See ``is_small``.
_SPARE_ETAS = 200  # Room in the eta file for the pivots between two factorisations of the basis.
_FREE_MISSES = 4  # The kernel is given up once it has missed so many more than half of its cases.


def is_small(system: System, steps: int) -> bool:
    """Return whether the kernel suits the system, if it has so many steps in all its periods.

    Beyond a few thousand rows, HiGHS's better pivots outweigh the cost of calling it.
    """
    size = footprint(system)
    # Each column has about one row, except lost load and the second direction of a line.
    rows_a_step = size.columns + size.equations + size.linked - len(system.buses)
    rows_a_step -= int((system.flows.shares >= 0).sum())
    return rows_a_step * steps + len(system.assets) * len(system.periods) <= _MOST_ROWS


def is_worthwhile(system: System, cases: int) -> bool:
    """Return whether so many cases of a system are solved sooner together than one by one."""
    return cases >= FEWEST_CASES and is_small(system, len(system.steps))


def solve_together(system: System, cases: int, time_limit: float = np.inf) -> Plan:
    """Return the plan of a batch, as the whole LP of each case would give it."""
    programme = formulate(system).finish()
    plan = Plan.read(system, programme, *solve_programmes(programme, cases, time_limit))
    return replace(plan, reason=(None,) * cases, detail=(None,) * cases)


def solve_programmes(
    programme: Programme, cases: int, time_limit: float, money: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each case's status, values and duals. ``money`` overrides the unit of the costs."""
    scaled = scale(programme, money)
    lp = scaled.programme
    status, optima = pivot(lp, features(programme, cases), time_limit)
    values, duals = optima.values, optima.duals
    np.clip(values, lp.lower, lp.upper, out=values)
    values[status != Status.OK] = duals[status != Status.OK] = np.nan
    finer_money = scaled.finer_money(values)
    values, duals = scaled.values(values), scaled.duals(duals)
    # A huge cost that is never paid may have pushed the real costs below the tolerances.
    again = np.flatnonzero((finer_money > 0) & (status == Status.OK))
    if len(again):
        exact = solve_programmes(programme.case(again), len(again), time_limit, finer_money[again])
        status[again], values[again], duals[again] = exact
    return status, values, duals


def pivot(
    lp: Programme, points: np.ndarray, time_limit: float, starts: Vertices | None = None
) -> tuple[np.ndarray, Vertices]:
    """Solve a scaled batch, and return the status and the optimal vertex of each case.

    Each case starts from its own basis in ``starts``, which is overwritten. Without ``starts``, it
    starts from the optimum of a case that is near it in ``points`` (feature, case).
    """
    rows, columns = lp.matrix.shape
    cases = points.shape[1]
    lps = _ensemble(lp)
    optima = starts or empty_vertices(cases, rows, columns)
    entries = len(lps.place) + rows
    workspace = (
        empty_sparse(columns + rows, entries),
        empty_sparse(rows, entries),
        empty_eta_file(rows, entries, _SPARE_ETAS),
    )
    session = Session()
    status = np.zeros(cases, np.uint8)
    order, parents = (np.arange(cases), np.arange(cases)) if starts else spanning_tree(points)
    turn = misses = 0
    while True:
        turn = solve_in_turn(lps, order, parents, turn, optima, *workspace, GAP, LARGEST_COST)
        if turn >= cases:
            break
        for_highs = order[turn : turn + 1]
        if misses > _FREE_MISSES + turn // 2:  # The cases lie too far apart for the kernel.
            for_highs = order[turn:][nearest_neighbour_tour(points[:, order[turn:]].copy())]
        for case in for_highs:
            deadline = monotonic() + time_limit
            status[case] = _ask_highs(session, lp.case(case), optima, case, deadline)
        # A case that HiGHS cannot settle either does not count against the kernel.
        if status[order[turn]] in (Status.OK, Status.INFEASIBLE):
            misses += 1
        if turn == 0 and status[order[0]] == Status.INFEASIBLE:
            _start_from_slacks(optima, order[0])
        turn += len(for_highs)
    status[optima.infeasible] = Status.INFEASIBLE
    return status, optima


def _start_from_slacks(optima: Vertices, case: int) -> None:
    """Give a case that has no optimum a basis, so that the kernel can start from it."""
    columns, rows = optima.values.shape[1], optima.duals.shape[1]
    optima.basic[case] = np.arange(columns, columns + rows)
    optima.reduced[case] = 1.0
    optima.at_upper[case] = False
    optima.solved[case] = True


def _ensemble(lp: Programme) -> Ensemble:
    """Return a batch's LP in the types and the layout that the kernel takes."""
    start, row, column, entries = lp.matrix.by_column
    arrays = (entries, lp.cost, lp.lower, lp.upper, lp.row_lower, lp.row_upper)
    return Ensemble(
        start.astype(np.uint32),
        row.astype(np.uint32),
        column.astype(np.uint32),
        *(np.ascontiguousarray(np.atleast_2d(array)) for array in arrays),
    )


def _ask_highs(
    session: Session, lp: Programme, optima: Vertices, case: int, deadline: float
) -> int:
    """Solve one case with HiGHS, store its vertex in ``optima``, and return its status."""
    status, values, duals = session.solve_scaled(lp, deadline)
    if status != Status.OK:
        return status
    optima.values[case], optima.duals[case] = values, duals
    if session.basis is not None and session.basis.valid:
        code, basic = session.highs.getBasicVariables()
        check(code, "give its basis")
        # HiGHS numbers the slack of row r as -1 - r. The kernel puts the slacks after the columns.
        optima.basic[case] = np.where(basic >= 0, basic, len(values) - 1 - basic)
        optima.reduced[case] = np.concatenate([lp.cost - lp.matrix.priced(duals), -duals])
        # A slack is minus its row's activity, so the row's bounds change places.
        activity = lp.matrix.times(values)
        above_lower = np.concatenate([values - lp.lower, lp.row_upper - activity])
        below_upper = np.concatenate([lp.upper - values, activity - lp.row_lower])
        optima.at_upper[case] = below_upper < above_lower
        optima.solved[case] = True
    return status
