"""Choose the least-norm duals among the optimal ones, for many LPs, and certify each choice.

A degenerate LP has many optimal duals, and which of them a solver returns is an accident. The
choice here follows a list of *rules*, in lexicographic order. Each rule gives weights to some rows,
and minimises their sum of (weight × dual)². Those duals are then held while the next rule is
applied. The new duals replace the old ones only if they pass the certificate.
"""

from typing import NamedTuple

import numpy as np

from sweep.kernels.compiler.jit import kernel
from sweep.kernels.lp.batch_simplex import of_case
from sweep.kernels.lp.certificate import add_products, verdict
from sweep.kernels.lp.dual_face import MOVED, TOO_LARGE, UNIQUE, least_norm_duals
from sweep.kernels.lp.slackness import HELD, DualConditions, fill_conditions

REFUTED = 3  # an outcome beside those of ``least_norm_duals``: the certificate refused the duals


class SolvedLPs(NamedTuple):
    """LPs of one pattern, and their optimal values. An array has a row for each case or for all."""

    entries: np.ndarray
    cost: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    row_lower: np.ndarray
    row_upper: np.ndarray
    values: np.ndarray  # always a row for each case
    # (case, 3): the unit of a value, the unit of a cost, and what is added to the gross cost when
    # the gap is taken as a share of it
    units: np.ndarray
    weights: np.ndarray  # the first rule's weight for each row, then the second rule's, and so on


@kernel
def choose_duals_in_turn(
    row: np.ndarray,
    column: np.ndarray,
    lps: SolvedLPs,
    duals: np.ndarray,
    work: np.ndarray,
    first_matters: bool,
    max_gap: float,
) -> np.ndarray:
    """Replace each case's ``duals`` by the least-norm ones, and return each case's outcome.

    The outcome is UNIQUE, MOVED, TOO_LARGE or REFUTED, and only MOVED changes the duals. ``row``
    and ``column`` locate the matrix's entries. ``work`` has each case's budget of operations, and a
    case with none is skipped. If ``first_matters`` is false, only the last rule's duals will be
    read, so a case is left alone if they are unique.
    """
    columns, rows = lps.values.shape[1], duals.shape[1]
    outcomes = np.zeros(len(duals), np.uint8)
    size = columns + rows
    kind = np.empty(size, np.int8)
    conditions = DualConditions(kind, np.empty(size), np.empty(size), np.empty(rows))
    for case in range(len(duals)):
        if not work[case] > 0:
            continue
        entries, values = of_case(lps.entries, case), lps.values[case]
        lp = of_case(lps.cost, case), of_case(lps.lower, case), of_case(lps.upper, case)
        row_bounds = of_case(lps.row_lower, case), of_case(lps.row_upper, case)
        unit, unit_cost, base_cost = lps.units[case, 0], lps.units[case, 1], lps.units[case, 2]
        weights = of_case(lps.weights, case)
        rules = len(weights) // rows
        new_duals = duals[case].copy()
        may_move = np.ones(rows, np.bool_)
        for rule in range(rules + 1):  # The extra turn certifies, and needs the same sums.
            weight = weights[rule * rows : (rule + 1) * rows]
            has_choice = False
            for i in range(len(weight)):
                has_choice |= may_move[i] and weight[i] > 0
            if not (has_choice or (rule == rules and outcomes[case] == MOVED)):
                continue
            by_row, by_column = np.zeros((rows, 3)), np.zeros((columns, 2))
            matrix = row[None, :], column[None, :], entries[None, :]
            add_products(*matrix, values, new_duals, by_row, by_column)
            solution = (by_row, by_column, *lp, *row_bounds, values, new_duals, unit, unit_cost)
            if rule == rules:
                feasible, gap, gross_cost = verdict(*solution)
                if feasible and abs(gap) <= max_gap * (gross_cost + base_cost):
                    for i in range(rows):
                        duals[case, i] = new_duals[i]
                else:
                    outcomes[case] = REFUTED
                break
            fill_conditions(*solution, conditions)
            for earlier_rule in range(rule):
                for i in range(rows):
                    if weights[earlier_rule * rows + i] > 0:
                        kind[columns + i] = HELD
            wanted = weight if first_matters else weights[(rules - 1) * rows :]
            outcome = least_norm_duals(
                row, column, entries, conditions, weight, wanted, new_duals, may_move, work[case]
            )
            if outcome != UNIQUE:
                outcomes[case] = outcome
            if outcome == TOO_LARGE:
                break
    return outcomes
