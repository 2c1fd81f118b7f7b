"""Modelling to generate alternatives: the least and the most of a sum, within a slack on cost.

Brill, Chang and Hopkins (1982); for energy systems, Neumann and Brown (2021). The cost becomes a
row of the LP, and each sum in turn its objective. The optimum of the cost satisfies that row, so
the primal simplex method goes on from its basis. A large LP goes to the interior point method
instead, for which that row is one more node of the border.
"""

from collections.abc import Callable, Sequence
from copy import copy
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
from sweep.scenarios.interior.attempts import InteriorSession
from sweep.scenarios.interior.solver import Request
from sweep.scenarios.interior.unbounded import has_ray
from sweep.scenarios.likeness import features
from sweep.scenarios.plan import Plan
from sweep.scenarios.programme import Matrix, Programme
from sweep.scenarios.scaling import LARGEST_COST, scale
from sweep.scenarios.solution import Status
from sweep.scenarios.system import System

# A linear function of a plan: its coefficients by block of columns, and a constant.
Sum = tuple[dict[str, ArrayLike], ArrayLike]

_LEAST_SLACK = 1e-10  # This share of the costs keeps rounding from shutting out the optimum itself.
# A plan that exceeds the budget by this share of its costs is refused. The certificate may miss
# that, since it measures a row by its largest entry, even if that cost is never paid.
_OVERSPENT = 1e-7
_PROHIBITIVE = 1e12  # Costs are cut to so many times the largest that is paid: HiGHS refuses 1e15.
_ZERO = 1e-9  # Scaled values below this are rounding.
_AT_BOUND = 1e-8  # A scaled value this near to a bound starts as nonbasic.
_PRIMAL = {"simplex_strategy": 4}


def built(assets: np.ndarray, system: System) -> Sum:
    """Return the sum of all the builds of the assets in a mask."""
    return {"built": assets[:, None] * 1.0}, 0.0


def generation(ports: np.ndarray, system: System) -> Sum:
    """Return the sum of the energy that these ports deliver to their buses.

    A port that only draws counts nothing. One that can both deliver and draw has the coefficient
    NaN, since what it delivers is not linear in its flow.
    """
    flows = system.flows
    port_flows = system.ports.column[ports]
    value = system.ports.value.by_step(system.steps)[..., ports, :]
    at_lower = value * flows.lower.by_step(system.steps)[..., port_flows, :]
    at_upper = value * flows.upper.by_step(system.steps)[..., port_flows, :]
    delivers = np.maximum(at_lower, at_upper) > 0
    draws = np.minimum(at_lower, at_upper) < 0
    by_port = np.where(delivers, np.where(draws, np.nan, value), 0.0) * system.step_hours
    return {"dispatch": summed(by_port, port_flows, len(flows))}, 0.0


def emissions(system: System) -> Sum:
    """Return ``Plan.emissions`` as a sum: over flows, and over the fuel that stores draw down."""
    levels, steps = system.levels, system.steps
    terms: dict[str, ArrayLike] = {
        "dispatch": system.flows.emission_factor.by_step(steps) * system.step_hours
    }
    if not levels.emission_factor.any():
        return terms, 0.0
    # A period draws down the level that it starts from, less the level of its last step.
    factor = levels.emission_factor * system.periods.length
    step = np.arange(len(steps))
    is_last = (steps.starts + steps.counts - 1)[:, None] == step
    is_before = (levels.before(steps)[..., None] == step) & ~levels.opens[..., None]
    terms["level"] = (factor[..., None] * (1.0 * is_before - is_last)).sum(axis=-2)
    # A period that opens starts from a share of the capacity plus a constant instead.
    opening_factor = factor * levels.opens
    sized = np.flatnonzero(levels.asset >= 0)
    shares = (opening_factor * levels.start_share)[..., sized, :]
    terms["capacity"] = summed(shares, levels.asset[sized], len(system.assets))
    return terms, (opening_factor * levels.start).sum(axis=(-2, -1))


def extremes(
    plan: Plan,
    slack: np.ndarray,
    sums: Sequence[Callable[[System], Sum]],
    time_limit: float = np.inf,
    interior: bool = False,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the status and the value of each sum's extremes, for a batch of optimal plans.

    Both arrays are shaped (sum, least or most, case). ``slack`` is the share by which each case's
    cost may rise. A sum that has no bound is infinite. With ``interior``, the interior point method
    is tried before HiGHS.
    """
    system = plan.system
    cases = len(slack)
    whole = formulate(system).finish()
    scaled = scale(whole)
    optimum = plan.as_columns(whole.columns) / scaled.column
    cost, budget = _cost_row(whole.cost * scaled.column, optimum, slack * np.abs(plan.total_cost))
    within_budget = _with_row(scaled.programme, cost, budget)

    # Each sum has two *aims*: it is minimised, and then maximised.
    shapes = [block.shape for block in whole.columns.values()]
    coefficients, constants = [], []
    for terms, constant in (make_sum(system) for make_sum in sums):
        joined = end_to_end([terms.get(name, 0.0) for name in whole.columns], shapes)
        coefficients += [joined * scaled.column] * 2
        constants += [constant] * 2
    signs = np.resize([1.0, -1.0], len(coefficients))
    objectives = [
        sign * LARGEST_COST * each / _largest(each)[..., None]
        for sign, each in zip(signs, coefficients, strict=True)
    ]
    status = np.zeros((len(objectives), cases), np.uint8)
    totals = np.empty((len(objectives), cases))

    def record(aim: int, case: int | slice, verdict: ArrayLike, values: np.ndarray) -> None:
        """Store an answer. "Infeasible" is a failure, as the optimum is within the budget."""
        values = np.where(np.abs(values) < _ZERO, 0.0, values)
        spent = cost[case] * values
        overspent = spent.sum(axis=-1) - budget[case] > _OVERSPENT * np.abs(spent).sum(axis=-1)
        wrong = np.equal(verdict, Status.INFEASIBLE) | (np.equal(verdict, Status.OK) & overspent)
        status[aim, case] = np.where(wrong, Status.UNSOLVED, verdict)
        terms = np.broadcast_to(coefficients[aim], cost.shape)[case] * values
        totals[aim, case] = terms.sum(axis=-1)

    if not interior and batch_simplex.is_worthwhile(system, cases):
        points = features(whole, cases)
        # The cheapest plans are found again with the extra row, for their bases.
        cheapest = _with_row(replace(scaled.programme, cost=cost * LARGEST_COST), cost, np.inf)
        _, optima = batch_simplex.pivot(cheapest, points, time_limit)
        for aim, objective in enumerate(objectives):
            starts = Vertices(*(array.copy() for array in optima))
            lp = replace(within_budget, cost=objective)
            verdicts, vertices = batch_simplex.pivot(lp, points, time_limit, starts)
            record(aim, slice(None), verdicts, np.clip(vertices.values, lp.lower, lp.upper))
    else:
        session = Session(_PRIMAL)
        interior_session = InteriorSession()
        for case in range(cases):
            deadline = monotonic() + time_limit
            cheapest = replace(within_budget.case(case), cost=cost[case] * LARGEST_COST)
            basis = None
            for aim, objective in enumerate(objectives):
                lp = replace(cheapest, cost=np.broadcast_to(objective, cost.shape)[case])
                if interior:
                    counts = system.steps.counts
                    record(aim, case, *_by_interior(interior_session, lp, counts, deadline))
                    if status[aim, case] != Status.UNSOLVED:
                        continue
                if basis is None:
                    session.solve_scaled(cheapest, deadline, _basis_at(cheapest, optimum[case]))
                    basis = session.basis
                verdict, values, _ = session.solve_scaled(lp, deadline, basis)
                record(aim, case, verdict, values if verdict == Status.OK else optimum[case])

    totals += np.array([np.broadcast_to(constant, cases) for constant in constants])
    unbounded = status == Status.UNBOUNDED
    totals = np.select([unbounded, status == Status.OK], [-signs[:, None] * np.inf, totals], np.nan)
    status[unbounded] = Status.OK
    return status.reshape(-1, 2, cases), totals.reshape(-1, 2, cases)


def _by_interior(
    session: InteriorSession, lp: Programme, counts: np.ndarray, deadline: float
) -> tuple[Status, np.ndarray]:
    """Return the status and the values of one aim by the interior point method."""
    request = Request(deadline)
    solution = session.optimum(lp, counts, request)
    # The LP is feasible, as the cheapest plan is within the budget, so a ray is proof enough.
    if solution.status == Status.UNSOLVED and has_ray(lp, counts, request):
        return Status.UNBOUNDED, solution.values
    return solution.status, solution.values


def _cost_row(
    cost: np.ndarray, optimum: np.ndarray, extra_money: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the entries (case, column) and the upper bound of the row that limits the cost.

    The row is scaled so that the largest cost which the ``optimum`` pays is 1.
    """
    unit = np.abs(cost * (np.abs(optimum) > _ZERO)).max(axis=-1)
    unit = np.where(unit > 0, unit, _largest(cost))
    entries = np.minimum(cost / unit[:, None], _PROHIBITIVE)
    spent = entries * optimum
    room = np.maximum(extra_money / unit, _LEAST_SLACK * np.abs(spent).sum(axis=-1))
    return entries, spent.sum(axis=-1) + room


def _basis_at(lp: Programme, values: np.ndarray) -> HighsBasis:
    """Guess a basis for a solution that came without one, as a plan from merged hours does.

    Whatever is off its bounds is basic. HiGHS repairs a basis that has the wrong size.
    """
    kinds = HighsBasisStatus.kLower, HighsBasisStatus.kUpper, HighsBasisStatus.kBasic
    by_code = np.array(kinds, object)

    def statuses(value: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> list[Any]:
        near = _AT_BOUND * (1 + np.abs(value))
        codes = np.select([value <= lower + near, value >= upper - near], [0, 1], 2)
        return by_code[codes].tolist()

    basis = HighsBasis()
    basis.col_status = statuses(values, lp.lower, lp.upper)
    basis.row_status = statuses(lp.matrix.times(values), lp.row_lower, lp.row_upper)
    basis.alien = True
    return basis


def _largest(values: np.ndarray) -> np.ndarray:
    """Return the largest size along the last axis, or 1 where all the values are zero."""
    size = np.abs(values).max(axis=-1)
    return np.where(size > 0, size, 1.0)


def _with_row(lp: Programme, entries: np.ndarray, upper: ArrayLike) -> Programme:
    """Return the LP with one more row, whose ``entries`` are shaped (case, column)."""
    matrix = lp.matrix
    used = np.flatnonzero(entries.any(axis=0)).astype(np.int32)
    rows, columns = matrix.shape
    longer = Matrix(
        (rows + 1, columns),
        np.append(matrix.row, np.full(len(used), rows, np.int32)),
        np.append(matrix.column, used),
        end_to_end([matrix.value, entries[:, used]], [matrix.row.shape, used.shape]),
    )
    blocks = copy(lp.rows)
    blocks.add("cost_budget", {"budget": 1})
    return replace(
        lp,
        rows=blocks,
        matrix=longer,
        row_lower=end_to_end([lp.row_lower, -np.inf], [(rows,), ()]),
        row_upper=end_to_end([lp.row_upper, upper], [(rows,), ()]),
    )
