"""Solve programmes with HiGHS, each from the previous one's basis, and certify each answer.

A ``Session`` keeps one HiGHS object, and changes only the numbers that differ from the previous
programme. If the warm start gives no certified optimum, the programme is solved from scratch, with
one set of options after another. So only a cold solve ever calls a programme infeasible.
"""

from collections.abc import Callable, Mapping, Sequence
from time import monotonic
from typing import Any

import highspy
import numpy as np
from highspy import HighsModelStatus, HighsStatus

from sweep.scenarios import watch
from sweep.scenarios.certificate import certify
from sweep.scenarios.programme import Matrix, Programme
from sweep.scenarios.scaling import needs_finer_money, scale
from sweep.scenarios.solution import Solution, Status

# One thread: the engine gives each core its own cases.
_OPTIONS = {"output_flag": False, "threads": 1, "small_matrix_value": 1e-12}
# The options that attempts vary, each at the value that an attempt gets unless it sets another.
_DEFAULTS = {
    "solver": "simplex",
    "presolve": "choose",
    "simplex_scale_strategy": 2,
    "simplex_dual_edge_weight_strategy": -1,
}
# The LP is scaled already, and scaling it again costs a fifth more time. From a good basis, Devex
# pricing finishes before steepest edge has set up its weights.
_WARM = _DEFAULTS | {"simplex_scale_strategy": 0, "simplex_dual_edge_weight_strategy": 1}
# These are tried in turn, without a basis, until one gives a status other than UNSOLVED.
_COLD = (
    _DEFAULTS | {"simplex_scale_strategy": 0},
    _DEFAULTS | {"solver": "ipm"},
    _DEFAULTS | {"presolve": "off"},
)
# From this many rows and columns a run may be long, and calling back to Python costs little.
_WATCHED_SIZE = 10_000
_STATUSES = {
    HighsModelStatus.kOptimal: Status.OK,
    HighsModelStatus.kInfeasible: Status.INFEASIBLE,
    HighsModelStatus.kUnbounded: Status.UNBOUNDED,
    HighsModelStatus.kTimeLimit: Status.TIME_LIMIT,
}


class SolverError(RuntimeError):
    """HiGHS refused a call."""


def check(code: HighsStatus, action: str) -> None:
    """Raise SolverError if a call failed. HiGHS reports errors only by its return ``code``."""
    if code == HighsStatus.kError:
        raise SolverError(f"HiGHS could not {action}")


def new_highs(options: Mapping[str, Any] | None = None) -> highspy.Highs:
    """Return a silent HiGHS object with one thread, and with any further ``options``."""
    highs = highspy.Highs()
    set_options(highs, {**_OPTIONS, **(options or {})})
    return highs


def set_options(highs: highspy.Highs, options: Mapping[str, Any]) -> None:
    for name, value in options.items():
        check(highs.setOptionValue(name, value), f"set {name} to {value!r}")


def load(highs: highspy.Highs, programme: Programme) -> None:
    """Pass one case's programme to HiGHS, without scaling it. HiGHS drops its basis."""
    matrix = programme.matrix
    start, row, _, value = matrix.by_column
    code = highs.passModel(
        matrix.shape[1],
        matrix.shape[0],
        len(value),
        int(highspy.MatrixFormat.kColwise),
        int(highspy.ObjSense.kMinimize),
        float(programme.offset),
        programme.cost,
        programme.lower,
        programme.upper,
        programme.row_lower,
        programme.row_upper,
        start,
        row,
        value,
        np.zeros(matrix.shape[1], np.int32),  # no column is integer
    )
    check(code, "load the programme")


def run(highs: Any) -> HighsStatus:
    """Run HiGHS on its loaded model, and report its progress to the thread's watch.

    Raises Abandoned soon after the run that waits for the answer has ended.
    """
    watcher = watch.current()
    watcher.tell()
    if highs.getNumCol() + highs.getNumRow() < _WATCHED_SIZE:
        return _run_with_any_threads(highs)

    def on_iteration(event: Any) -> None:
        if watcher.ended():
            event.interrupt()
        else:
            done = max(event.data_out.simplex_iteration_count, event.data_out.ipm_iteration_count)
            watcher.show(f"HiGHS, iteration {done:,}")

    return _run_watched(highs, (highs.cbSimplexInterrupt, highs.cbIpmInterrupt), on_iteration)


def run_mixed_integer(highs: Any) -> HighsStatus:
    """Do as ``run`` does, for a MILP. That is always watched, as even a small one can be slow."""
    watcher = watch.current()
    watcher.tell()

    def on_node(event: Any) -> None:
        if watcher.ended():
            event.interrupt()
        else:
            gap = event.data_out.mip_gap
            progress = f"gap {gap:.2%}" if np.isfinite(gap) else "no plan yet"
            watcher.show(f"HiGHS, node {event.data_out.mip_node_count:,}, {progress}")

    return _run_watched(highs, (highs.cbMipInterrupt,), on_node)


def _run_watched(highs: Any, events: Sequence[Any], callback: Callable[[Any], None]) -> HighsStatus:
    for event in events:
        event.subscribe(callback)
    try:
        return _run_with_any_threads(highs)
    finally:
        for event in events:
            event.unsubscribe(callback)
        watch.current().tell()


def _run_with_any_threads(highs: Any) -> HighsStatus:
    code = highs.run()
    if code == HighsStatus.kError and highs.getModelStatus() == HighsModelStatus.kNotset:
        # HiGHS refuses to run if other code gave it more threads here. Zero accepts those.
        set_options(highs, {"threads": 0})
        code = highs.run()
    return code


class Session:
    """Solves one programme after another with HiGHS, on one thread.

    ``options`` are options of HiGHS, and override those of every attempt. A ``trusting`` session
    does not certify its answers, and leaves that to its caller.
    """

    def __init__(self, options: Mapping[str, Any] | None = None, trusting: bool = False) -> None:
        self._options = dict(options or {})
        self._trusting = trusting
        self.highs: Any = new_highs(options)  # its type stubs lack some methods
        self.basis: highspy.HighsBasis | None = None  # where the next LP of this shape starts
        self._loaded: Programme | None = None  # the programme that HiGHS holds
        self._holds_basis = False  # whether HiGHS holds ``basis`` too
        self._attempt_options: Mapping[str, Any] = {}  # those that were set last

    def solve(
        self,
        programme: Programme,
        *,
        deadline: float = np.inf,
        basis: highspy.HighsBasis | None = None,
    ) -> Solution:
        """Solve one case, giving up when ``time.monotonic()`` passes ``deadline``.

        The solve starts from ``basis``, or else from the last optimum if that had the same shape.
        """
        with np.errstate(over="ignore", invalid="ignore"):
            scaled = scale(programme)
        status, values, duals = self.solve_scaled(scaled.programme, deadline, basis)
        while status == Status.OK and (money := scaled.finer_money(values)) > 0:
            scaled = scale(programme, money)
            status, values, duals = self.solve_scaled(scaled.programme, deadline)
        if status != Status.OK:
            return Solution.failed(status, programme.matrix.shape)
        values = scaled.values(values)
        objective = float((programme.cost * values).sum() + programme.offset)
        return Solution(status, values, scaled.duals(duals), objective)

    def solve_scaled(
        self, lp: Programme, deadline: float, basis: highspy.HighsBasis | None = None
    ) -> tuple[Status, np.ndarray, np.ndarray]:
        """Solve an LP that is scaled already, and return its status, values and duals."""
        if refused := refusal(lp):
            return refused, np.empty(0), np.empty(0)
        try:
            self._update(lp)
        except SolverError:  # The LP has numbers beyond the range that HiGHS accepts.
            self._loaded = None
            self.basis = None
            self._holds_basis = False
            return Status.UNSOLVED, np.empty(0), np.empty(0)
        if basis is not None:
            self.basis = basis
            self._holds_basis = False
        if self.basis is not None and not self._holds_basis:
            self._holds_basis = self.highs.setBasis(self.basis) != HighsStatus.kError
        if self._holds_basis:
            answer = self._attempt(lp, _WARM, deadline)
            if answer[0] in (Status.OK, Status.TIME_LIMIT):
                return answer
        for options in _COLD:
            check(self.highs.clearSolver(), "drop its basis")
            answer = self._attempt(lp, options, deadline)
            if answer[0] != Status.UNSOLVED:
                break
        return answer

    def _attempt(
        self, lp: Programme, options: Mapping[str, Any], deadline: float
    ) -> tuple[Status, np.ndarray, np.ndarray]:
        """Run HiGHS once with ``options``. An optimum that fails the certificate is UNSOLVED."""
        self._holds_basis = False
        status = self._run(options, deadline)
        if status != Status.OK:
            return status, np.empty(0), np.empty(0)
        answer = self.highs.getSolution()
        values, duals = np.array(answer.col_value), np.array(answer.row_dual)
        if not (self._trusting or _is_acceptable(lp, values, duals)):
            return Status.UNSOLVED, values, duals
        self.basis = self.highs.getBasis()
        self._holds_basis = self.basis.valid
        return status, np.clip(values, lp.lower, lp.upper), duals

    def _run(self, options: Mapping[str, Any], deadline: float) -> Status:
        """Run HiGHS with ``options`` until ``deadline``, and return the status that it claims."""
        seconds_left = deadline - monotonic()
        if seconds_left <= 0:
            return Status.TIME_LIMIT
        # HiGHS compares its time limit with the total time of all the runs of one object.
        limit = {"time_limit": self.highs.getRunTime() + seconds_left}
        if options is not self._attempt_options:
            set_options(self.highs, {**options, **self._options})
        set_options(self.highs, limit)
        self._attempt_options = options
        code = run(self.highs)
        if self.highs.getModelStatus() == HighsModelStatus.kMemoryLimit:
            raise MemoryError("HiGHS ran out of memory")
        if code == HighsStatus.kError:
            return Status.UNSOLVED
        return _STATUSES.get(self.highs.getModelStatus(), Status.UNSOLVED)

    def _update(self, lp: Programme) -> None:
        """Load ``lp``. If its matrix is unchanged, HiGHS keeps the basis and its factors."""
        old = self._loaded
        self._loaded = lp
        if old is None or not _same_matrix(old.matrix, lp.matrix):
            load(self.highs, lp)
            self._holds_basis = False
            if old is not None and old.matrix.shape != lp.matrix.shape:
                self.basis = None
            return
        highs = self.highs
        columns = _indices(old.cost != lp.cost)
        if len(columns):
            check(highs.changeColsCost(len(columns), columns, lp.cost[columns]), "change costs")
        columns = _indices((old.lower != lp.lower) | (old.upper != lp.upper))
        if len(columns):
            lower, upper = lp.lower[columns], lp.upper[columns]
            check(highs.changeColsBounds(len(columns), columns, lower, upper), "change bounds")
        rows = _indices((old.row_lower != lp.row_lower) | (old.row_upper != lp.row_upper))
        if len(rows):
            code = highs.changeRowsBounds(len(rows), rows, lp.row_lower[rows], lp.row_upper[rows])
            check(code, "change row bounds")


def refusal(lp: Programme) -> Status | None:
    """Return the status of an LP that must not be given to a solver, or None for a sound LP.

    HiGHS accepts NaN, and may then call anything optimal. So an LP with a NaN, or with a misplaced
    infinity, is UNSOLVED. An LP with a column whose bounds cross is INFEASIBLE.
    """
    finite = np.isfinite(lp.cost).all() and np.isfinite(lp.matrix.value).all()
    lower_sound = (lp.lower < np.inf).all() and (lp.row_lower < np.inf).all()
    upper_sound = (lp.upper > -np.inf).all() and (lp.row_upper > -np.inf).all()
    if not (finite and lower_sound and upper_sound):
        return Status.UNSOLVED
    return Status.INFEASIBLE if (lp.lower > lp.upper).any() else None


def _is_acceptable(lp: Programme, values: np.ndarray, duals: np.ndarray) -> bool:
    """Whether an optimum is certified, or is feasible and will be solved again with finer money."""
    certificate = certify(lp, values, duals)
    return certificate.holds or (certificate.feasible and needs_finer_money(lp, values))


def _same_matrix(one: Matrix, other: Matrix) -> bool:
    return one is other or (
        one.shape == other.shape
        and np.array_equal(one.value, other.value)
        and np.array_equal(one.row, other.row)
        and np.array_equal(one.column, other.column)
    )


def _indices(mask: np.ndarray) -> np.ndarray:
    """Return the indices at which ``mask`` is true, in the type that HiGHS takes."""
    return np.flatnonzero(mask).astype(np.int32)
