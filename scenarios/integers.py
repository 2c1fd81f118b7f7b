"""Systems in which some columns come in whole units: HiGHS solves the MILP, and an LP prices it.

A MILP has no duals. The prices are those of the LP in which the integers are fixed at their
optimum (O'Neill and others 2005), so they need not cover the cost of what is indivisible.
"""

from dataclasses import replace
from time import monotonic
from typing import Any, NamedTuple

import numpy as np
from highspy import HighsModelStatus, HighsVarType

from sweep.scenarios.arrays import end_to_end
from sweep.scenarios.constraints import declared_columns, formulate
from sweep.scenarios.constraints.blocks import for_own_owners
from sweep.scenarios.highs import Session, check, load, new_highs, refusal, run_mixed_integer
from sweep.scenarios.plan import Plan
from sweep.scenarios.programme import Programme
from sweep.scenarios.scaling import scale
from sweep.scenarios.solution import Solution, Status
from sweep.scenarios.system import System

_INDIVISIBLE = (
    "No plan meets the limits in whole units, though one with fractions of units does. Use a "
    'smaller {size}, or unit_commitment = "linear".'
)


class _Incumbent(NamedTuple):
    """The best solution that branch and bound found, and the bound that it proved on the cost."""

    status: Status
    values: np.ndarray | None = None
    bound: float = np.nan


class MixedInteger:
    """``tolerance`` is the relative gap at which a plan counts as proven."""

    def __init__(self, tolerance: float) -> None:
        self._tolerance = tolerance

    def __call__(self, system: System, deadline: float = np.inf) -> Plan:
        lp = formulate(system).finish()
        fixed, solution, gap = solve_in_units(lp, unit_sizes(system, lp), self._tolerance, deadline)
        if np.isnan(solution.objective):
            feasible_in_fractions = (
                solution.status == Status.INFEASIBLE
                and Session().solve(lp, deadline=deadline).status == Status.OK
            )
            size = "p_nom_mod" if system.from_network else "unit_size"
            reason = _INDIVISIBLE.format(size=size) if feasible_in_fractions else None
            return Plan.failed(system, solution.status, reason)
        plan = Plan.read(system, fixed, Status.OK, solution.values, solution.duals)
        plan = replace(plan, gap=np.asarray(gap))
        return plan if solution.status == Status.OK else Plan.out_of_time(system, plan)


def solve_in_units(
    lp: Programme, sizes: np.ndarray, tolerance: float, deadline: float
) -> tuple[Programme, Solution, float]:
    """Solve the MILP. Return the LP with its integers fixed, the solution of that, and the gap.

    A solution with the status TIME_LIMIT has the best values that were found, if any were.
    """
    status, values, bound = _branch_and_bound(lp, sizes, tolerance, deadline)
    if values is None:
        return lp, Solution.failed(status, lp.matrix.shape), np.nan
    whole = sizes > 0
    values[whole] = np.round(values[whole] / sizes[whole]) * sizes[whole]
    lp = replace(
        lp, lower=np.where(whole, values, lp.lower), upper=np.where(whole, values, lp.upper)
    )
    # With its integers fixed the LP is quick, so it may run past the deadline.
    solution = Session().solve(lp)
    if solution.status != Status.OK:
        return lp, Solution.failed(Status.UNSOLVED, lp.matrix.shape), np.nan
    gap = max(solution.objective - bound, 0.0) / (abs(solution.objective) or 1.0)
    return lp, replace(solution, status=status), gap


def unit_sizes(system: System, lp: Programme) -> np.ndarray:
    """Return the size of which each column is a whole multiple, or 0 where it is continuous."""
    declared, parts = declared_columns(), []
    for name, block in lp.columns.items():
        columns = declared.get(name)
        if columns is None or columns.unit_size is None:
            parts.append(np.zeros(()))
            continue
        sizes = for_own_owners(columns.axes, block, columns.unit_size(system))
        parts.append(system.steps.spread(sizes) if columns.axes[-1] == "step" else sizes)
    return end_to_end(parts, [block.shape for block in lp.columns.values()])


def in_units(lp: Programme, sizes: np.ndarray) -> Programme:
    """Return the programme in which each column that has a size counts its units."""
    factor = np.where(sizes > 0, sizes, 1.0)
    return replace(
        lp,
        matrix=replace(lp.matrix, value=lp.matrix.value * factor[lp.matrix.column]),
        cost=lp.cost * factor,
        lower=lp.lower / factor,
        upper=lp.upper / factor,
    )


def _branch_and_bound(
    lp: Programme, sizes: np.ndarray, tolerance: float, deadline: float
) -> _Incumbent:
    if refused := refusal(lp):
        return _Incumbent(refused)
    if (seconds := deadline - monotonic()) <= 0:
        return _Incumbent(Status.TIME_LIMIT)
    scaled = scale(lp)
    money, scaled_sizes = float(scaled.money), sizes / scaled.column
    highs: Any = new_highs({"mip_rel_gap": tolerance, "time_limit": seconds})
    load(highs, replace(in_units(scaled.programme, scaled_sizes), offset=lp.offset / money))
    whole = np.flatnonzero(sizes).astype(np.int32)
    kinds = np.full(len(whole), int(HighsVarType.kInteger), np.uint8)
    check(highs.changeColsIntegrality(len(whole), whole, kinds), "mark the integers")
    run_mixed_integer(highs)
    status = {
        HighsModelStatus.kOptimal: Status.OK,
        HighsModelStatus.kInfeasible: Status.INFEASIBLE,
        HighsModelStatus.kUnbounded: Status.UNBOUNDED,
        HighsModelStatus.kTimeLimit: Status.TIME_LIMIT,
    }.get(highs.getModelStatus())
    if status is None:  # such as "unbounded or infeasible", which the LP tells apart
        return _Incumbent(Session().solve(lp, deadline=deadline).status or Status.UNSOLVED)
    solution = highs.getSolution()
    if status not in (Status.OK, Status.TIME_LIMIT) or not solution.value_valid:
        return _Incumbent(status)
    values = np.array(solution.col_value) * np.where(sizes > 0, sizes, scaled.column)
    info = highs.getInfo()
    bound = info.mip_dual_bound if len(whole) else info.objective_function_value
    return _Incumbent(status, values, bound * money)
