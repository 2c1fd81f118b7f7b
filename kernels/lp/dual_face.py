"""Find the point of least weighted norm on the face of an LP's optimal duals.

``slackness`` describes the face by equations and sign conditions on a step from one optimal dual.
That is a quadratic programme as large as the LP, but nearly all of it is determined:

1. ``tearing`` solves the equations, in terms of a few parameters.
2. The parameters that the leftover equations hold at zero are dropped. Often none that matters is
   left, and the duals are unique.
3. A dual without weight that is best at one of its own limits is fixed there.
4. ``least_norm`` solves what remains, in a dense tableau with one row for each parameter.
"""

import numpy as np

from sweep.kernels.compiler.jit import inline, kernel
from sweep.kernels.lp.basis import Sparse
from sweep.kernels.lp.least_norm import REMOVED, hold_quantities, least_norm
from sweep.kernels.lp.slackness import (
    FREE,
    HELD,
    NONNEGATIVE,
    NONPOSITIVE,
    DualConditions,
    submatrix,
)
from sweep.kernels.lp.tearing import DualSteps, add_column, add_dual, tear

UNIQUE, MOVED, TOO_LARGE = range(3)  # the outcomes of ``least_norm_duals``

_WORK_PER_ENTRY = 20  # the operations that an entry of a tableau is expected to take
_MAX_ENTRIES = 2**25  # in a tableau, which then takes 270 MB
_TERMS_PER_DUAL = 32  # the room for tearing, on average; most duals have one term or none
_ZERO_SHARE = 0.01  # a dual that ends below this share of its tolerance is rounded to zero


@kernel
def least_norm_duals(
    row: np.ndarray,
    column: np.ndarray,
    entries: np.ndarray,
    conditions: DualConditions,
    weight: np.ndarray,
    wanted: np.ndarray,
    duals: np.ndarray,
    may_move: np.ndarray,
    work: float,
) -> int:
    """Move ``duals`` to the optimal ones with the least sum of (weight × dual)², and return MOVED.

    The duals stay as they are if all those with a positive ``wanted`` are UNIQUE, or if the problem
    is TOO_LARGE for about ``work`` operations. ``may_move`` is set to False for each dual that is
    known to be unique. ``conditions`` is overwritten.
    """
    kind, value, tolerance, scale = conditions
    rows = len(duals)
    columns = len(kind) - rows
    for dual in range(rows):
        may_move[dual] = kind[columns + dual] != HELD
    equations, equations_by_dual = submatrix(row, column, entries, conditions, np.bool_(True))
    steps, leftover, fits = tear(equations, equations_by_dual, may_move, _TERMS_PER_DUAL * rows)
    is_live = np.ones(rows, np.bool_)
    if not (fits and _drop_pinned_parameters(equations, leftover, steps, is_live, work)):
        return TOO_LARGE

    # Find the duals that can still move. One without weight or equations is independent.
    squared = 0
    least_weight = np.inf
    matters = False
    independent = np.zeros(rows, np.bool_)
    for dual in range(rows):
        may_move[dual] = False
        for term in range(steps.begin[dual], steps.end[dual]):
            may_move[dual] |= is_live[steps.parameter[term]]
        matters |= may_move[dual] and wanted[dual] > 0
        if may_move[dual] and weight[dual] > 0:
            squared += 1
            least_weight = min(least_weight, weight[dual] / scale[dual])
        elif may_move[dual]:
            independent[dual] = equations_by_dual.start[dual] == equations_by_dual.start[dual + 1]
    if not (squared and matters):
        return UNIQUE

    # Number the parameters that remain, and list the sign conditions that they touch.
    signed, signed_by_dual = submatrix(row, column, entries, conditions, np.bool_(False))
    step = np.zeros(rows)
    moving = may_move.copy()
    movers = _fix_dominated_duals(signed_by_dual, conditions, independent, moving, step)
    position = np.full(rows, -1)
    parameters = 0
    for dual in range(rows):
        if moving[dual] and steps.parameter[steps.begin[dual]] == dual:
            position[dual] = parameters
            parameters += 1
    constraints = np.empty(columns + rows, np.int64)
    constraint_count = 0
    for j in range(columns + rows):
        constraints[constraint_count] = j
        touched = movers[j] > 0 if j < columns else moving[j - columns]
        constraint_count += kind[j] != FREE and touched
    first_equation = squared + constraint_count
    first_parameter = first_equation + len(leftover)
    if not _fits(parameters * (first_parameter + parameters), work):
        return TOO_LARGE

    # The tableau's quantities are the weighted duals, the sign conditions, the leftover equations
    # and the parameters themselves.
    tableau = np.zeros((parameters, first_parameter + parameters))
    point = np.zeros(first_parameter + parameters)
    allowance = np.empty(constraint_count)
    quantity = 0
    for dual in range(rows):
        if moving[dual] and weight[dual] > 0:
            factor = weight[dual] / scale[dual] / least_weight
            add_dual(tableau[:, quantity], steps, position, dual, factor)
            point[quantity] = factor * value[columns + dual]
            quantity += 1
    for j in constraints[:constraint_count]:
        if j < columns:
            add_column(tableau[:, quantity], steps, position, signed, j, -1.0 * kind[j])
        else:
            add_dual(tableau[:, quantity], steps, position, j - columns, 1.0 * kind[j])
        point[quantity] = max(kind[j] * value[j], 0.0)
        allowance[quantity - squared] = tolerance[j]
        quantity += 1
    for j in leftover:
        add_column(tableau[:, quantity], steps, position, equations, j, 1.0)
        quantity += 1
    for i in range(parameters):
        tableau[i, first_parameter + i] = 1.0
    directions = hold_quantities(tableau, first_equation, first_parameter)
    if not least_norm(tableau, directions, point, squared, allowance, work):
        return TOO_LARGE

    for dual in range(rows):
        for term in range(steps.begin[dual], steps.end[dual]):
            i = position[steps.parameter[term]]
            if i >= 0:
                step[dual] += steps.coefficient[term] * point[first_parameter + i]
        if step[dual] != 0.0:
            scaled = value[columns + dual] + step[dual]
            significant = abs(scaled) > _ZERO_SHARE * tolerance[columns + dual]
            duals[dual] = scaled / scale[dual] if significant else 0.0
    return MOVED


@inline
def _fits(entries: int, work: float) -> bool:
    """Whether a tableau with so many entries fits in memory and in the budget of ``work``."""
    return entries <= min(work / _WORK_PER_ENTRY, _MAX_ENTRIES)


@kernel
def _drop_pinned_parameters(
    equations: Sparse, leftover: np.ndarray, steps: DualSteps, is_live: np.ndarray, work: float
) -> bool:
    """Clear ``is_live`` for each parameter that the ``leftover`` equations hold at zero.

    Returns False if that would take too much ``work``.
    """
    position = np.full(len(is_live), -1)
    count = 0
    for equation in leftover:
        for dual in equations.place[equations.start[equation] : equations.start[equation + 1]]:
            for parameter in steps.parameter[steps.begin[dual] : steps.end[dual]]:
                if position[parameter] < 0:
                    position[parameter] = count
                    count += 1
    if not _fits(count * (count + len(leftover)), work):
        return False
    tableau = np.zeros((count, len(leftover) + count))
    for i in range(len(leftover)):
        add_column(tableau[:, i], steps, position, equations, leftover[i], 1.0)
    for i in range(count):
        tableau[i, len(leftover) + i] = 1.0
    # The directions that are not removed span the null space of the equations.
    kinds = hold_quantities(tableau, np.int64(0), len(leftover))
    for parameter in range(len(is_live)):
        if position[parameter] >= 0:
            quantity = len(leftover) + position[parameter]
            is_live[parameter] = False
            for i in range(count):
                is_live[parameter] |= kinds[i] != REMOVED and tableau[i, quantity] != 0.0
    return True


@kernel
def _fix_dominated_duals(
    by_dual: Sparse,
    conditions: DualConditions,
    independent: np.ndarray,
    moving: np.ndarray,
    step: np.ndarray,
) -> np.ndarray:
    """Fix each ``independent`` dual that is best at one of its own limits, whatever the others do.

    One such is the rent of a plant that is not built, in an hour whose price is settled. A dual is
    best at a limit if moving there relaxes every sign condition that it shares with other moving
    duals. Its ``step`` is then set, ``moving`` is cleared, and the reduced costs are updated.
    Returns the number of moving duals that are left in each column.
    """
    kind, value, _, scale = conditions
    columns = len(kind) - len(scale)
    movers = np.zeros(columns, np.int32)
    for dual in range(len(moving)):
        for entry in range(by_dual.start[dual], by_dual.start[dual + 1]):
            movers[by_dual.place[entry]] += moving[dual]
    for dual in range(len(moving)):
        if not independent[dual]:
            continue
        dual_kind = kind[columns + dual]
        low = -max(value[columns + dual], 0.0) if dual_kind == NONNEGATIVE else -np.inf
        high = max(-value[columns + dual], 0.0) if dual_kind == NONPOSITIVE else np.inf
        rising_helps = falling_helps = False
        for entry in range(by_dual.start[dual], by_dual.start[dual + 1]):
            column = by_dual.place[entry]
            slope = -kind[column] * by_dual.value[entry] / scale[dual]
            limit = -max(kind[column] * value[column], 0.0) / slope
            if movers[column] > 1:
                rising_helps = rising_helps or slope > 0
                falling_helps = falling_helps or slope < 0
            elif slope > 0:
                low = max(low, limit)
            else:
                high = min(high, limit)
        best = high if rising_helps else low if falling_helps else 0.0
        if (rising_helps and falling_helps) or np.isinf(best):
            continue
        step[dual] = best
        moving[dual] = False
        for entry in range(by_dual.start[dual], by_dual.start[dual + 1]):
            value[by_dual.place[entry]] -= best * by_dual.value[entry] / scale[dual]
            movers[by_dual.place[entry]] -= 1
    return movers
