"""Modelling to generate alternatives: the least and the most of a sum, within a slack on cost.

Brill, Chang and Hopkins (1982); for energy systems, Neumann and Brown (2021). The cost becomes a
row of the LP, and each sum in turn its objective. The optimum of the cost satisfies that row, so
the primal simplex method goes on from its basis.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from time import monotonic
from typing import Any

import numpy as np
from highspy import HighsBasis, HighsBasisStatus
from numpy.typing import ArrayLike

from sweep.kernels.lp.batch_simplex import Vertices
from sweep.scenarios import batch_simplex
from sweep.scenarios.arrays import end_to_end, summed
from sweep.scenarios.constraints import formulate
from sweep.scenarios.highs import Session
from sweep.scenarios.likeness import features
from sweep.scenarios.plan import Plan
from sweep.scenarios.programme import Matrix, Programme
from sweep.scenarios.scaling import LARGEST_COST, scale
from sweep.scenarios.solution import Status
from sweep.scenarios.system import System

# Coefficients by block of columns, and a constant.
Sum = tuple[dict[str, ArrayLike], ArrayLike]

_LEAST_SLACK = 1e-10  # so that rounding cannot shut out the optimum itself
_OVERSPENT = 1e-7  # of the costs: the certificate measures a row by its largest entry, paid or not
_PROHIBITIVE = 1e12  # times the largest cost that is paid; HiGHS refuses an entry of 1e15
_ZERO = 1e-9  # scaled values below this are rounding
_AT_BOUND = 1e-8
_STATUSES = np.array([HighsBasisStatus(code) for code in range(3)], object)  # lower, basic, upper
_PRIMAL = {"simplex_strategy": 4}


def built(assets: np.ndarray, system: System) -> Sum:
    """Of the assets in a mask."""
    return {"built": assets[:, None] * 1.0}, 0.0


def generation(ports: np.ndarray, system: System) -> Sum:
    """What these ports deliver. One that takes counts nothing, and one that can do both is NaN."""
    flows, own = system.flows, system.ports.column[ports]
    value = system.ports.value.by_step(system.steps)[..., ports, :]
    ends = [
        value * share.by_step(system.steps)[..., own, :] for share in (flows.lower, flows.upper)
    ]
    gives, takes = np.maximum(*ends) > 0, np.minimum(*ends) < 0
    each = np.where(gives, np.where(takes, np.nan, value), 0.0) * system.step_hours
    return {"dispatch": summed(each, own, len(flows))}, 0.0


def emissions(system: System) -> Sum:
    """As ``Plan.emissions``: those of flows, and of the fuel that each period draws down."""
    levels, steps = system.levels, system.steps
    terms: dict[str, ArrayLike] = {
        "dispatch": system.flows.emission_factor.by_step(steps) * system.step_hours
    }
    if not levels.emission_factor.any():
        return terms, 0.0
    factor, step = levels.emission_factor * system.periods.length, np.arange(len(steps))
    opening, last = factor * levels.opens, (steps.starts + steps.counts - 1)[:, None] == step
    before = (levels.before(steps)[..., None] == step) & ~levels.opens[..., None]
    terms["level"] = (factor[..., None] * (1.0 * before - last)).sum(axis=-2)
    sized = np.flatnonzero(levels.asset >= 0)
    shares = (opening * levels.start_share)[..., sized, :]
    terms["capacity"] = summed(shares, levels.asset[sized], len(system.assets))
    return terms, (opening * levels.start).sum(axis=(-2, -1))


def extremes(
    plan: Plan,
    slack: np.ndarray,
    sums: Sequence[Callable[[System], Sum]],
    time_limit: float = np.inf,
) -> tuple[np.ndarray, np.ndarray]:
    """The status and the value, (sum, least or most, case), for a batch of optimal plans.

    ``slack`` is a share of the size of each case's cost. What has no bound is infinite.
    """
    system, cases = plan.system, len(slack)
    builder = formulate(system)
    whole = builder.finish()
    scaled, shapes = scale(whole), [block.shape for block in whole.columns.values()]
    optimum = plan.as_columns(whole.columns) / scaled.column
    cost = whole.cost * scaled.column
    paid = np.abs(cost * (np.abs(optimum) > _ZERO)).max(axis=-1)
    paid = np.where(paid > 0, paid, _largest(cost))
    cost = np.minimum(cost / paid[:, None], _PROHIBITIVE)
    size = np.abs(cost * optimum).sum(axis=-1)
    room = np.maximum(slack * np.abs(plan.total_cost) / paid, _LEAST_SLACK * size)
    budget = (cost * optimum).sum(axis=-1) + room

    within = _with_row(scaled.programme, cost, budget)
    objectives, constants = [], []
    for terms, constant in (each(system) for each in sums):
        joined = end_to_end([terms.get(name, 0.0) for name in whole.columns], shapes)
        objectives += [joined * scaled.column] * 2
        constants += [constant] * 2
    signs = np.resize([1.0, -1.0], len(objectives))
    aims = [
        sign * LARGEST_COST * each / _largest(each)[..., None]
        for sign, each in zip(signs, objectives, strict=True)
    ]
    status, found = np.zeros((len(aims), cases), np.uint8), np.empty((len(aims), cases))

    def keep(aim: int, case: int | slice, verdict: ArrayLike, values: np.ndarray) -> None:
        values = np.where(np.abs(values) < _ZERO, 0.0, values)
        terms = cost[case] * values
        over = terms.sum(axis=-1) - budget[case] > _OVERSPENT * np.abs(terms).sum(axis=-1)
        wrong = np.equal(verdict, Status.INFEASIBLE) | (np.equal(verdict, Status.OK) & over)
        status[aim, case] = np.where(wrong, Status.UNSOLVED, verdict)
        found[aim, case] = (np.broadcast_to(objectives[aim], cost.shape)[case] * values).sum(
            axis=-1
        )

    if batch_simplex.is_worthwhile(system, cases):
        points = features(whole, cases)
        free = _with_row(replace(scaled.programme, cost=cost * LARGEST_COST), cost, np.inf)
        _, optima = batch_simplex.pivot(free, points, time_limit)
        for aim, objective in enumerate(aims):
            starts = Vertices(*(array.copy() for array in optima))
            lp = replace(within, cost=objective)
            verdicts, ends = batch_simplex.pivot(lp, points, time_limit, starts)
            keep(aim, slice(None), verdicts, np.clip(ends.values, lp.lower, lp.upper))
    else:
        session = Session(_PRIMAL)
        for case in range(cases):
            deadline, one = monotonic() + time_limit, within.case(case)
            cheapest = replace(one, cost=cost[case] * LARGEST_COST)
            session.solve_scaled(cheapest, deadline, _basis_at(one, optimum[case]))
            basis = session.basis
            for aim, objective in enumerate(aims):
                lp = replace(one, cost=np.broadcast_to(objective, cost.shape)[case])
                verdict, values, _ = session.solve_scaled(lp, deadline, basis)
                keep(aim, case, verdict, values if verdict == Status.OK else optimum[case])

    found += np.array([np.broadcast_to(constant, cases) for constant in constants])
    unbounded = status == Status.UNBOUNDED
    found = np.select([unbounded, status == Status.OK], [-signs[:, None] * np.inf, found], np.nan)
    status[unbounded] = Status.OK
    return status.reshape(-1, 2, cases), found.reshape(-1, 2, cases)


def _basis_at(lp: Programme, values: np.ndarray) -> HighsBasis:
    """A plan found by merging hours has none. What is off its bounds is basic; HiGHS mends it."""

    def statuses(at: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> list[Any]:
        near = _AT_BOUND * (1 + np.abs(at))
        return _STATUSES[np.select([at <= lower + near, at >= upper - near], [0, 2], 1)].tolist()

    basis = HighsBasis()
    basis.col_status = statuses(values, lp.lower, lp.upper)
    basis.row_status = statuses(lp.matrix.times(values), lp.row_lower, lp.row_upper)
    basis.alien = True
    return basis


def _largest(values: np.ndarray) -> np.ndarray:
    size = np.abs(values).max(axis=-1)
    return np.where(size > 0, size, 1.0)


def _with_row(lp: Programme, entries: np.ndarray, upper: ArrayLike) -> Programme:
    """With one more row, whose ``entries`` are (case, column)."""
    matrix, used = lp.matrix, np.flatnonzero(entries.any(axis=0)).astype(np.int32)
    rows, columns = matrix.shape
    longer = Matrix(
        (rows + 1, columns),
        np.append(matrix.row, np.full(len(used), rows, np.int32)),
        np.append(matrix.column, used),
        end_to_end([matrix.value, entries[:, used]], [matrix.row.shape, used.shape]),
    )
    return replace(
        lp,
        matrix=longer,
        row_lower=end_to_end([lp.row_lower, -np.inf], [(rows,), ()]),
        row_upper=end_to_end([lp.row_upper, upper], [(rows,), ()]),
    )
